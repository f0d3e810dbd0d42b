//! Finds a cell's row.

use rusqlite::{Connection, Result, params};

use super::rows::Statements;
use crate::model::{cell::CellKey, json_name, span::Span};

/// A cell has no name until its SIB1 is read. One that is named within this time of its last sign is
/// taken to be the same cell.
const NAMED_WITHIN_US: i64 = 60_000_000;

/// The row of a cell, which is made or brought up to date.
pub fn row_of(journal: &Connection, site: &str, key: &CellKey, span: Span) -> Result<i64> {
    let plmn = key.plmn().map(|plmn| plmn.to_string());
    let tac = key.identity.and_then(|identity| identity.tac);
    let cell_id = key.identity.map(|identity| identity.cell_id as i64);
    let rat = json_name(&key.rat);
    let values =
        params![site, rat, key.channel, key.pci, plmn, tac, cell_id, span.start_us, span.end_us];
    let update = "UPDATE cells SET first_us = min(first_us, ?8), last_us = max(last_us, ?9)
         WHERE site = ?1 AND rat = ?2 AND earfcn IS ?3 AND pci IS ?4
            AND plmn IS ?5 AND tac IS ?6 AND cell_id IS ?7
         RETURNING id";
    let insert = "INSERT INTO cells (site, rat, earfcn, pci, plmn, tac, cell_id, first_us, last_us)
         VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)";
    let id = journal.find(update, values)?.map_or_else(|| journal.insert(insert, values), Ok)?;
    if key.identity.is_some() {
        adopt_nameless(journal, id, site, key, span.start_us)?;
    }
    Ok(id)
}

/// What was heard just before the first SIB1 belongs to the cell that it names. The channel
/// number may have changed with the band that it names.
fn adopt_nameless(
    journal: &Connection,
    id: i64,
    site: &str,
    key: &CellKey,
    time_us: i64,
) -> Result<()> {
    let query = "SELECT id FROM cells
        WHERE cell_id IS NULL AND pci IS ?4 AND site IS ?1 AND rat = ?2
            AND (earfcn IS ?3 OR pci IS NOT NULL) AND abs(last_us - ?5) < ?6
        ORDER BY earfcn IS ?3 DESC";
    let rat = json_name(&key.rat);
    let values = params![site, rat, key.channel, key.pci, time_us, NAMED_WITHIN_US];
    let Some(nameless) = journal.find(query, values)? else { return Ok(()) };
    for table in ["alerts", "sightings", "pages", "segments", "lapses"] {
        let update = format!("UPDATE {table} SET cell = ?2 WHERE cell = ?1");
        journal.run(&update, [nameless, id])?;
    }
    journal.run("DELETE FROM cells WHERE id = ?", [nameless])
}
