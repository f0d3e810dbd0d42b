//! The journal: one SQLite file of alerts, sightings, cells, and periods of listening and deafness.

pub mod coverage;
pub mod read;
mod writer;

use std::{
    env,
    fs::{self, File},
    io::Read,
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::{Context, Result, ensure};
use rusqlite::{Connection, OpenFlags};
pub use writer::Writer;

/// "CWRN", in the file's header.
const APPLICATION_ID: u32 = 0x4357_524E;
/// A later format adds a migration from this one, and keeps `tests/fixtures/journal-v1.sqlite` opening.
const VERSION: u32 = 1;
const SCHEMA: &str = include_str!("schema.sql");
const BUSY_TIMEOUT: Duration = Duration::from_secs(1);

/// In the user's data folder.
pub fn default_path() -> Result<PathBuf> {
    let absolute =
        |name: &str| env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let folder = absolute("XDG_DATA_HOME").or_else(|| Some(absolute("HOME")?.join(".local/share")));
    Ok(folder
        .context(
            "there is no data folder, since HOME is not set; give --journal FILE or --no-journal",
        )?
        .join("cellwarn/journal.sqlite"))
}

fn check_version(version: u32) -> Result<()> {
    ensure!(
        version <= VERSION,
        "it has format {version}, from a newer cellwarn, and this one reads up to {VERSION}. Upgrade, or name another file with --journal"
    );
    Ok(())
}

/// Looks at the header without SQLite, which would write to some files just by opening them.
fn check_header(path: &Path) -> Result<()> {
    const NO_JOURNAL: &str =
        "it is no cellwarn journal, and is left as it is. Name another file with --journal";
    ensure!(path.is_file(), NO_JOURNAL);
    let mut header = Vec::new();
    File::open(path)?.take(100).read_to_end(&mut header)?;
    let field = |at: usize| {
        header
            .get(at..)
            .and_then(|rest| rest.first_chunk())
            .map_or(0, |&bytes| u32::from_be_bytes(bytes))
    };
    ensure!(
        header.is_empty()
            || header.starts_with(b"SQLite format 3\0") && field(68) == APPLICATION_ID,
        NO_JOURNAL
    );
    check_version(field(60))
}

fn connect(path: &Path, flags: OpenFlags) -> Result<(Connection, u32)> {
    if path.exists() {
        check_header(path)?;
    }
    // An absolute path is never taken for one of SQLite's special names.
    let connection = Connection::open_with_flags(std::path::absolute(path)?, flags)?;
    connection.busy_timeout(BUSY_TIMEOUT)?;
    let version = connection.pragma_query_value(None, "user_version", |row| row.get(0))?;
    check_version(version)?;
    Ok((connection, version))
}

fn create_tables(connection: &Connection) -> rusqlite::Result<()> {
    connection.execute_batch(&format!("BEGIN IMMEDIATE; {SCHEMA} PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {VERSION}; COMMIT;"))
}

fn open_to_write(path: &Path) -> Result<Connection> {
    let open = || {
        fs::create_dir_all(path.parent().unwrap_or(Path::new("")))?;
        let (connection, version) =
            connect(path, OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE)?;
        if version == 0 {
            create_tables(&connection)?;
        }
        // The log lets `history` read meanwhile, and a full sync makes a commit survive a power cut.
        connection.execute_batch("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON; PRAGMA journal_size_limit = 8000000;")?;
        anyhow::Ok(connection)
    };
    open().with_context(|| format!("cannot open the journal {}", path.display()))
}

pub fn open_to_read(path: &Path) -> Result<Connection> {
    let open = || {
        ensure!(
            path.exists(),
            "it does not exist. `cellwarn monitor` writes one, and --journal FILE names another"
        );
        // Opened for writing where that is allowed, since only then can SQLite recover from a crash.
        let (mut connection, version) = connect(path, OpenFlags::SQLITE_OPEN_READ_WRITE)?;
        if version == 0 {
            connection = Connection::open_in_memory()?;
            create_tables(&connection)?;
        }
        // One transaction gives all queries the same view.
        connection.execute_batch("PRAGMA query_only = ON; BEGIN;")?;
        Ok(connection)
    };
    open().with_context(|| format!("cannot open the journal {}", path.display()))
}

#[cfg(test)]
mod tests;
