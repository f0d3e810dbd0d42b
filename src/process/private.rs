//! Files that are their owner's: a journal tells where its radio has been, and samples hold other
//! people's traffic.
//!
//! A folder with the set-group-ID bit is one that its owner shares with a group, as the service does its
//! own. That group may read what is made there.

use std::{
    fs::{self, DirBuilder, File, Permissions},
    io,
    os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt},
    path::Path,
};

const SET_GROUP_ID: u32 = 0o2000;

fn is_shared(path: &Path) -> io::Result<bool> {
    let path = std::path::absolute(path)?;
    let folder = path.ancestors().skip(1).find_map(|folder| folder.metadata().ok());
    Ok(folder.is_some_and(|folder| folder.mode() & SET_GROUP_ID != 0))
}

fn file_mode(path: &Path) -> io::Result<u32> {
    Ok(if is_shared(path)? { 0o640 } else { 0o600 })
}

/// With those above it that are missing. One that exists is left as it is.
pub fn create_folder(path: &Path) -> io::Result<()> {
    if path.as_os_str().is_empty() {
        return Ok(());
    }
    let mode = if is_shared(path)? { 0o750 } else { 0o700 };
    DirBuilder::new().recursive(true).mode(mode).create(path)
}

/// It is an error if it exists.
pub fn create_file(path: &Path) -> io::Result<File> {
    File::options().write(true).create_new(true).mode(file_mode(path)?).open(path)
}

/// For a file that was made in another way. Some file systems have no permissions, which is no error.
pub fn restrict(path: &Path) {
    let _ =
        file_mode(path).and_then(|mode| fs::set_permissions(path, Permissions::from_mode(mode)));
}
