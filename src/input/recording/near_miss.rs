//! Files that people take for recordings, and what to do with each.

use crate::input::compressed::Compression;

/// Qualcomm's, Samsung's, HiSilicon's and MediaTek's.
const MODEM_LOG_EXTENSIONS: [&str; 9] =
    ["qmdl", "qmdl2", "dlf", "isf", "hdf", "mi2log", "sdm", "lpd", "muxz"];
/// Ends each frame of a Qualcomm modem's log.
const FRAME_END: u8 = 0x7E;
const TAR_SIGNATURE_AT: usize = 257;
/// Fewer characters than this may be printable by chance.
const SHORTEST_TEXT: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NearMiss {
    #[error(
        "it is a raw modem log. Convert it to GSMTAP with SCAT, as in `scat -t qc -d FILE -F out.pcap`, or with QCSuper"
    )]
    ModemLog,
    #[error(
        "it is text, such as CSV. Record in binary (in bladeRF-cli, `format=bin`), or convert the numbers to cs16 or cf32. For a dump of packets, use `text2pcap`"
    )]
    Text,
    #[error(
        "it is a MATLAB or HDF5 file. Save the samples raw, as in `fwrite(f, [real(x(:)) imag(x(:))].', 'single')`, and give --format cf32 and --rate"
    )]
    Matlab,
    #[error(
        "it is a NumPy file. Save the samples raw, as in `x.astype('complex64').tofile('x.cf32')`, and give --rate"
    )]
    NumPy,
    #[error(
        "it is an archive, or compressed by another tool than gzip, xz or zstd, or twice; unpack it first"
    )]
    Archive,
    #[error("it is a PortaPack's note; name the .C8 or .C16 file beside it")]
    PortaPackNote,
}

impl NearMiss {
    /// `head` is the file's first bytes, and `extension` is in lower case.
    pub fn of(head: &[u8], extension: &str) -> Option<Self> {
        let starts = |signatures: &[&[u8]]| signatures.iter().any(|it| head.starts_with(it));
        let is_tar = head.get(TAR_SIGNATURE_AT..).is_some_and(|rest| rest.starts_with(b"ustar"));
        if starts(&[b"PK\x03\x04", b"BZh", b"7z\xBC\xAF", b"Rar!", b"\x04\x22\x4D\x18"])
            || is_tar
            || Compression::of(head).is_some()
        {
            Some(Self::Archive)
        } else if starts(&[b"MATLAB ", b"Octave-1-", b"\x89HDF"]) || extension == "mat" {
            Some(Self::Matlab)
        } else if starts(&[b"\x93NUMPY"]) {
            Some(Self::NumPy)
        } else if MODEM_LOG_EXTENSIONS.contains(&extension) || has_log_frames(head) {
            Some(Self::ModemLog)
        } else if starts(&[b"center_frequency=", b"sample_rate="]) {
            Some(Self::PortaPackNote)
        } else {
            is_text(head).then_some(Self::Text)
        }
    }
}

/// A frame of a log starts with the command 0x10, a zero, and its length twice over. With two SIMs,
/// eight bytes come before that.
fn has_log_frames(head: &[u8]) -> bool {
    let is_log = |frame: &&[u8]| matches!(frame, [0x10, 0, a, b, c, d, ..] if (a, b) == (c, d));
    let frames = head.split(|&byte| byte == FRAME_END).map(|frame| match frame {
        [0x98, 1, _, _, _, _, _, _, inner @ ..] => inner,
        _ => frame,
    });
    frames.filter(is_log).count() >= 2
}

/// Samples swing around zero or around 128, so half of their bytes are beyond ASCII. A heading may
/// have a few.
fn is_text(head: &[u8]) -> bool {
    let (text, ..) = encoding_rs::UTF_8.decode(head);
    let length = text.chars().count();
    length >= SHORTEST_TEXT
        && text.chars().all(|letter| !letter.is_ascii_control() || letter.is_ascii_whitespace())
        && 10 * text.chars().filter(|letter| !letter.is_ascii()).count() < length
        && text.chars().any(|letter| letter.is_ascii_digit())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_is_known_by_its_content_or_its_name() {
        let frames = b"\x10\0\x20\0\x20\0\xC0\xB0 some bytes\x7E".repeat(3);
        let utf16: Vec<u8> = "\u{FEFF}12, -7\r\n130, 44\r\n-5, 9\r\n"
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect();
        for (head, extension, expected) in [
            (&frames[..], "bin", Some(NearMiss::ModemLog)),
            (b"\x7F\x01", "sdm", Some(NearMiss::ModemLog)),
            (b"I;Q\n0,25;-0,5\n0,125;1e-3\n", "dat", Some(NearMiss::Text)),
            ("I,Q,µs\n0.25,-0.5,1\n0.125,1e-3,2\n".as_bytes(), "csv", Some(NearMiss::Text)),
            (&utf16, "csv", Some(NearMiss::Text)),
            (b"MATLAB 5.0 MAT-file, Platform: GLNXA64", "bin", Some(NearMiss::Matlab)),
            (b"\x93NUMPY\x01\0", "", Some(NearMiss::NumPy)),
            (b"BZh91AY&SY", "coco", Some(NearMiss::Archive)),
            (&[0x7E; 64], "cu8", None),
            (&[0x10, 0, 3, 0, 3, 0, 0xFE, 0xFF], "cs16", None),
        ] {
            assert_eq!(NearMiss::of(head, extension), expected, "{extension}");
        }
    }
}
