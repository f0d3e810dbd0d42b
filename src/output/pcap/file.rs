//! The file behind `--pcap`: it has one writer, is added to, and gives way to a new one when full.
//!
//! Only quiet traffic is ever overwritten. A file that holds no warning is closed with a seal that says
//! so, and a file without one is evidence, or somebody else's.

use std::{
    fs::{self, File, TryLockError},
    io::{Read, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, bail, ensure};
use pcap_file::pcapng::{
    PcapNgReader, PcapNgWriter,
    blocks::{
        name_resolution::{NameResolutionBlock, NameResolutionOption},
        opt_common::CommonOption,
    },
};

use crate::failure;

/// A crash can leave no more than this of an unfinished block.
const LARGEST_BLOCK: u64 = 8192;

/// The comment in the last block. Its length is a multiple of four, so it has no padding.
const SEAL: &str = "cellwarn heard no warning in this file, and may overwrite it";
/// What follows that comment: the end of the options, and the block's length.
const AFTER_SEAL: usize = 8;

pub struct CaptureFile {
    path: PathBuf,
    /// `None` while it cannot be created.
    file: Option<File>,
    /// `None` for a pipe or a device, which has no size to limit.
    size: Option<u64>,
    pub holds_evidence: bool,
}

impl CaptureFile {
    /// Also gives a writer that goes on where the file ends. A full disk is no error here.
    pub fn open(path: &Path) -> Result<(Self, PcapNgWriter<Vec<u8>>)> {
        let mut opened =
            Self { path: path.to_owned(), file: None, size: Some(0), holds_evidence: false };
        let mut writer = PcapNgWriter::new(Vec::new())?;
        let file = match open_locked(path) {
            Err(error) if failure::is_full_disk(&error) => return Ok((opened, writer)),
            result => result?,
        };
        if !file.metadata()?.is_file() {
            opened.size = None;
        } else if file.metadata()?.len() > 0 {
            writer = resume(path, &file).with_context(|| {
                format!(
                    "{} exists and cannot be added to; choose another name for --pcap",
                    path.display()
                )
            })?;
            opened.size = Some(file.metadata()?.len());
            opened.holds_evidence = !is_sealed(path);
        }
        opened.file = Some(file);
        Ok((opened, writer))
    }

    pub const fn size(&self) -> Option<u64> {
        self.size
    }

    /// Takes from `bytes` all that it can write.
    pub fn write(&mut self, bytes: &mut Vec<u8>) -> Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            closed => {
                let file = open_locked(&self.path)?;
                ensure!(
                    file.metadata()?.len() == 0,
                    "another program has made {}",
                    self.path.display()
                );
                closed.insert(file)
            }
        };
        while !bytes.is_empty() {
            let written = file.write(bytes).context("cannot write")?;
            ensure!(written > 0, "it takes no more bytes");
            bytes.drain(..written);
            self.size = self.size.map(|size| size + written as u64);
        }
        Ok(())
    }

    /// Ends it with all that `writer` holds, and with the seal if it is quiet.
    pub fn finish(&mut self, writer: &mut PcapNgWriter<Vec<u8>>) -> Result<()> {
        self.write(writer.get_mut())?;
        if self.size.is_some() && !self.holds_evidence && !is_sealed(&self.path) {
            let options = vec![NameResolutionOption::Common(CommonOption::Comment(SEAL.into()))];
            writer.write_pcapng_block(NameResolutionBlock { records: Vec::new(), options })?;
        }
        self.write(writer.get_mut())
    }

    /// Renames it to the first of `NAME.1`, `NAME.2` and so on that is free or sealed. The next write begins
    /// a new file.
    pub fn rotate(&mut self) -> Result<()> {
        let mut names = (1..u32::MAX).map(|number| {
            let mut name = self.path.clone().into_os_string();
            name.push(format!(".{number}"));
            PathBuf::from(name)
        });
        let older = names
            .find(|name| !name.is_symlink() && (!name.exists() || is_sealed(name)))
            .context("no name is free")?;
        // One that was moved away needs no renaming.
        if self.path.exists() {
            fs::rename(&self.path, &older)
                .with_context(|| format!("cannot rename it to {}", older.display()))?;
        }
        (self.file, self.size, self.holds_evidence) = (None, Some(0), false);
        Ok(())
    }
}

fn is_sealed(path: &Path) -> bool {
    let mut end = [0; SEAL.len() + AFTER_SEAL];
    let mut read_end = || {
        let mut file = File::open(path)?;
        file.seek(SeekFrom::End(-(end.len() as i64)))?;
        file.read_exact(&mut end)
    };
    path.is_file() && read_end().is_ok() && end.starts_with(SEAL.as_bytes())
}

fn open_locked(path: &Path) -> Result<File> {
    let opened = File::options().create(true).append(true).open(path);
    let file = opened.with_context(|| format!("cannot create {}", path.display()))?;
    // A file system that has no locks is no reason to refuse.
    if file.metadata()?.is_file() && matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
        bail!("another cellwarn is writing {}; give each its own --pcap", path.display());
    }
    Ok(file)
}

/// A writer that goes on where an earlier run stopped. It stays in the same section, since Wireshark
/// 4.0 names the interfaces of a second one wrongly. A block that a crash left unfinished is cut off.
fn resume(path: &Path, file: &File) -> Result<PcapNgWriter<Vec<u8>>> {
    let mut reader = PcapNgReader::new(File::open(path)?).context("it is no pcapng file")?;
    let mut whole = reader.bytes_parsed();
    while let Some(Ok(_)) = reader.next_raw_block() {
        whole = reader.bytes_parsed();
    }
    ensure!(file.metadata()?.len().saturating_sub(whole) < LARGEST_BLOCK, "it is damaged");
    file.set_len(whole)?;
    let mut writer = PcapNgWriter::with_endianness(Vec::new(), reader.section().endianness)?;
    for interface in reader.interfaces() {
        writer.write_pcapng_block(interface.clone())?;
    }
    writer.get_mut().clear();
    Ok(writer)
}
