//! The forms of the commonest short pages (36.331 6.2.2), padded with zeros (8.5).
//!
//! Evidence is weighed against noise, but the rival of a faint page is another page, and some identities
//! make a page's coded bits much like those of one with a flag. So flags are solved for only in blocks that
//! are too small for an identity. In any other, a flag needs its CRC.

use crate::fec::short_block::Form;

/// A wrong page with no flag does no harm, since its identity is dropped unread.
const QUIET_EVIDENCE: f32 = 12.0;
/// A wrong flag would announce a warning. Noise gives this much less than once in 8 million tries.
const FLAG_EVIDENCE: f32 = 16.0;

/// A record with an S-TMSI and its domain, after the bit that says that there is one.
const ONE_PHONE: Form =
    Form { bytes: 7, ones: 0x40 << 48, open: ((1 << 41) - 1) << 3, least_evidence: QUIET_EVIDENCE };

/// With no record, the first byte has the flags of a change, of ETWS and, behind two extensions, of CMAS.
const fn flags_alone(bytes: usize) -> Form {
    Form { bytes, ones: 0, open: 0x3B << (8 * (bytes - 1)), least_evidence: FLAG_EVIDENCE }
}

pub const FORMS: [Form; 3] = [flags_alone(4), flags_alone(5), ONE_PHONE];

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        Kernels,
        fec::{
            short_block::ShortBlockDecoder,
            turbo::{Patience, TurboCode},
        },
        testing::noisy,
    };

    /// The pages that the turbo decoder fails on, and what then becomes of them.
    #[derive(Debug, Default)]
    struct Outcomes {
        failed: u64,
        saved: u64,
        wrong_identity: u64,
        wrong_flags: u64,
    }

    fn outcomes(pages: u64, deviation: f32, page: impl Fn(u64) -> Vec<u8>) -> Outcomes {
        let mut code = TurboCode::new();
        let mut short = ShortBlockDecoder::new(&mut code, &FORMS);
        let mut outcomes = Outcomes::default();
        for seed in 1..=pages {
            let page = page(seed.wrapping_mul(0x9E37_79B9_7F4A_7C15));
            let mut circle = noisy(code.circle_of(&page).into_iter(), seed, deviation);
            circle.iter_mut().for_each(|soft| *soft *= 2.0 / deviation.powi(2));
            if code.decode(Kernels::detect(), &circle, Patience::Full) {
                continue;
            }
            outcomes.failed += 1;
            match short.decode(&circle).then(|| short.block()) {
                Some(block) if block == page => outcomes.saved += 1,
                Some(&[0x40, ..]) if page[0] == 0x40 => outcomes.wrong_identity += 1,
                Some(_) => outcomes.wrong_flags += 1,
                None => {}
            }
        }
        outcomes
    }

    /// Seven bytes that begin so, and have random bits where a record would.
    fn with_record(first_byte: u8, random: u64) -> Vec<u8> {
        let page = u64::from(first_byte) << 48 | random >> 23 << 3;
        page.to_be_bytes()[1..].to_vec()
    }

    #[test]
    fn most_pages_that_the_turbo_decoder_loses_are_saved() {
        let etws = outcomes(120, 1.2, |_| vec![0x10, 0, 0, 0]);
        let cmas = outcomes(120, 1.2, |_| vec![0x0B, 0, 0, 0, 0]);
        let phone = outcomes(120, 1.2, |random| with_record(0x40, random));
        for it in [etws, cmas, phone] {
            assert!(it.failed > 15 && 2 * it.saved > it.failed && it.wrong_flags == 0, "{it:?}");
        }
    }

    #[test]
    fn a_page_with_a_record_and_a_flag_needs_its_crc() {
        let it = outcomes(60, 1.25, |random| with_record(0x50, random));
        assert!(it.failed > 10 && it.saved + it.wrong_flags == 0, "{it:?}");
    }

    #[test]
    fn a_faint_page_for_the_identity_zero_gains_no_flag() {
        let it = outcomes(10_000, 2.0, |_| with_record(0x40, 0));
        assert!(it.failed > 9_000 && it.wrong_flags == 0, "{it:?}");
    }

    #[test]
    #[ignore = "long"]
    fn no_snr_gives_a_wrong_flag() {
        // A change of system information, and one of the barring that a later extension has.
        for page in [[0x20, 0, 0, 0], [0x0A, 0xC0, 0, 0]] {
            for bytes in [4, 5] {
                for deviation in [1.3, 1.6, 2.0] {
                    let it = outcomes(30_000, deviation, |_| {
                        [&page[..], &[0]].concat()[..bytes].to_vec()
                    });
                    assert_eq!(it.wrong_flags, 0, "{page:?} in {bytes} at {deviation}: {it:?}");
                }
            }
        }
    }
}
