//! What has changed in a site's journal, in batches for a collector.
//!
//! Triggers give a row the next number whenever it changes, and take its old number away. So "all
//! after number n" is each row that has changed since, once, as it is now. A batch says which
//! numbers it covers, which lets a collector see that one is missing and ask for it again.

use std::sync::Arc;

use anyhow::Result;
use rusqlite::{Connection, params};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use strum::VariantArray;

use super::{
    load::{Loader, Table},
    rows::Statements,
};
use crate::model::{identifiers::Identifiers, record::Record};

/// Other sites' changes are passed over, and only so many at a time.
const MOST_CHANGES: i64 = 5000;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Batch {
    /// The identity of the site's journal.
    pub journal: String,
    /// It has the changes whose numbers are above `after`, and not above `upto`.
    pub after: i64,
    pub upto: i64,
    /// Each is read by itself, so that a kind from a later release costs only that record.
    pub records: Vec<Value>,
}

impl Batch {
    /// Of its records, unless the broker takes less.
    pub const FULL_BYTES: usize = 128 << 10;
    /// The largest message that a collector takes.
    pub const MOST_BYTES: usize = 256 << 10;
}

pub(super) fn install_triggers(journal: &Connection) -> Result<()> {
    for table in Table::VARIANTS {
        let forget = format!("DELETE FROM changes WHERE table_name = '{table}' AND row");
        let renumber = format!(
            "{forget} = new.rowid; INSERT INTO changes (table_name, row) VALUES ('{table}', new.rowid);"
        );
        journal.execute_batch(&format!(
            "CREATE TRIGGER IF NOT EXISTS {table}_added AFTER INSERT ON {table} BEGIN {renumber} END;
            CREATE TRIGGER IF NOT EXISTS {table}_changed AFTER UPDATE ON {table} BEGIN {renumber} END;
            CREATE TRIGGER IF NOT EXISTS {table}_deleted AFTER DELETE ON {table} BEGIN {forget} = old.rowid; END;"
        ))?;
    }
    Ok(journal.execute_batch(
        "CREATE TRIGGER IF NOT EXISTS alerts_changed AFTER UPDATE OF cell, withdrawn_us ON alerts
        WHEN (old.cell, old.withdrawn_us) IS NOT (new.cell, new.withdrawn_us)
        BEGIN UPDATE sightings SET count = count WHERE alert = new.id; END;",
    )?)
}

/// One site's changes.
pub struct ChangeLog<'a> {
    journal: &'a Connection,
    site: &'a str,
}

impl<'a> ChangeLog<'a> {
    pub(super) const fn new(journal: &'a Connection, site: &'a str) -> Self {
        Self { journal, site }
    }

    pub fn identity(&self) -> Result<String> {
        identity(self.journal)
    }

    /// The number of the latest change.
    pub fn latest(&self) -> Result<i64> {
        let query = "SELECT seq FROM sqlite_sequence WHERE name = 'changes'";
        Ok(self.journal.find(query, [])?.unwrap_or(0))
    }

    /// The next batch. If nothing has changed it is empty, and says that much. Only its first record
    /// may take it past `most_bytes`.
    pub fn batch_after(&self, after: i64, most_bytes: usize) -> Result<Batch> {
        // Another run may write meanwhile.
        let _one_view = self.journal.unchecked_transaction()?;
        let mut batch =
            Batch { journal: self.identity()?, after, upto: after, records: Vec::new() };
        let mut statement = self.journal.prepare_cached(
            "SELECT number, table_name, row FROM changes WHERE number > ? ORDER BY number",
        )?;
        let mut changes = statement.query([after])?;
        let as_stored = Identifiers::default();
        let mut loader = Loader::new(self.journal, &as_stored);
        let mut bytes = 0;
        for _ in 0..MOST_CHANGES {
            let Some(change) = changes.next()? else {
                batch.upto = self.latest()?;
                break;
            };
            let table: Table = change.get_ref(1)?.as_str()?.parse()?;
            let mut own = None;
            loader.each(table, "WHERE id = ?", [change.get::<_, i64>(2)?], |site, record| {
                if **site == *self.site {
                    own = Some(serde_json::to_value(as_own(site, record))?);
                }
                Ok(())
            })?;
            bytes += own.as_ref().map_or(0, |record| record.to_string().len() + 1);
            if bytes > most_bytes && !batch.records.is_empty() {
                break;
            }
            batch.records.extend(own);
            batch.upto = change.get(0)?;
        }
        Ok(batch)
    }

    /// The number up to which a broker has acknowledged them. `None` if no collector has asked through it.
    pub fn published(&self, output: &str) -> Result<Option<i64>> {
        Ok(self.journal.find("SELECT upto FROM published WHERE output = ?", [output])?)
    }

    pub fn note_published(&self, output: &str, upto: i64) -> Result<()> {
        Ok(self.journal.run("REPLACE INTO published VALUES (?, ?)", params![output, upto])?)
    }
}

/// Where sites share a journal, another may have raised the alert of a sighting. For this one, it then
/// begins with the sighting.
fn as_own(site: &Arc<str>, mut record: Record) -> Record {
    if let Record::Sighting(sighting) = &mut record
        && sighting.alert.site.as_ref() != Some(site)
    {
        let raised = Arc::make_mut(&mut sighting.alert);
        (raised.cell, raised.alert.time_us, raised.seq) =
            (sighting.cell, sighting.span.start_us, 0);
    }
    record
}

pub(super) fn identity(journal: &Connection) -> Result<String> {
    Ok(journal.prepare_cached("SELECT id FROM identity")?.query_row([], |row| row.get(0))?)
}
