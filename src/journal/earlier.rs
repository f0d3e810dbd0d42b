//! What a run needs to know of the runs before it.

use std::time::Duration;

use anyhow::Result;
use jiff::Timestamp;
use rusqlite::{Connection, OptionalExtension, Row};

use super::{
    alerts,
    rows::{self, AFTER_CELL, CELL_COLUMNS},
};
use crate::{
    station::EarlierAlert,
    warning::{Duplicates, Message, Place, duplicate_window},
};

/// Of one alert. The cells that sent it last are kept.
const MOST_SENDERS: i64 = 16;

#[derive(Default)]
pub struct EarlierRuns {
    /// For the duplicate filter, the oldest first.
    pub alerts: Vec<EarlierAlert>,
    /// The highest sequence number that the site may have used.
    pub last_seq: u64,
}

/// For a run whose `t` = 0 is `start`. Later alerts count too, so that a recording that is decoded
/// twice adds none.
pub fn read(journal: &Connection, site: &str, start: Timestamp) -> Result<EarlierRuns> {
    let last_seq: Option<i64> = journal
        .query_row("SELECT last_seq FROM sites WHERE name = ?", [site], |row| row.get(0))
        .optional()?;
    let mut statement = journal.prepare(&format!(
        "SELECT {CELL_COLUMNS}, alerts.id AS alert, time_us, event, bytes, area, closing_number,
            EXISTS (SELECT 1 FROM sightings WHERE alert = alerts.id AND sightings.last_us > sightings.first_us)
                AS is_confirmed,
            coalesce((SELECT max(last_us) FROM sightings WHERE alert = alerts.id), time_us) AS last_heard_us,
            coalesce(withdrawn_us <= ?1, 0) OR coalesce(gone_us <= ?1, 0) AS is_over
        FROM alerts JOIN cells ON cells.id = alerts.cell
        WHERE time_us BETWEEN ?1 - ?2 AND ?1 + ?2 ORDER BY time_us DESC, alerts.id DESC LIMIT ?3"
    ))?;
    let window_us = duplicate_window(None).as_micros() as i64;
    let mut rows =
        statement.query([start.as_microsecond(), window_us, Duplicates::MOST_REMEMBERED as i64])?;
    let mut alerts = Vec::new();
    while let Some(row) = rows.next()? {
        alerts.push(earlier_alert(journal, row, start)?);
    }
    alerts.reverse();
    Ok(EarlierRuns { alerts, last_seq: last_seq.unwrap_or(0).unsigned_abs() })
}

fn earlier_alert(journal: &Connection, row: &Row<'_>, start: Timestamp) -> Result<EarlierAlert> {
    let since_start = |column: &str| -> Result<_> {
        Ok(Timestamp::from_microsecond(row.get(column)?)?.duration_since(start))
    };
    let id = row.get("alert")?;
    let alert = alerts::parse(id, row.get_ref("event")?.as_str()?)?;
    Ok(EarlierAlert {
        // The JSON of format 1 lacks some of the bytes.
        message: Message { bytes: row.get("bytes")?, area: row.get("area")?, ..alert.message() },
        place: rows::cell_key(row)?.identity,
        incident: alert.incident,
        raised: since_start("time_us")?,
        last_heard: since_start("last_heard_us")?,
        senders: senders(journal, id, start)?,
        is_confirmed: row.get("is_confirmed")?,
        closing: row.get("closing_number")?,
        is_over: row.get("is_over")?,
    })
}

/// Each with the time for which it was watched between its last sighting and `start`.
fn senders(journal: &Connection, alert: i64, start: Timestamp) -> Result<Vec<(Place, Duration)>> {
    let mut statement = journal.prepare_cached(&format!(
        "SELECT {CELL_COLUMNS},
            (SELECT total(max(min(end_us, ?2) - max(start_us, sightings.last_us), 0)) FROM periods
                WHERE periods.cell = cells.id AND end_us > sightings.last_us)
        FROM sightings JOIN cells ON cells.id = sightings.cell
        WHERE alert = ?1 ORDER BY sightings.last_us DESC LIMIT ?3"
    ))?;
    let mut rows = statement.query([alert, start.as_microsecond(), MOST_SENDERS])?;
    let mut senders = Vec::new();
    while let Some(row) = rows.next()? {
        if let Some(identity) = rows::cell_key(row)?.identity {
            senders.push((identity, Duration::from_micros(row.get::<_, f64>(AFTER_CELL)? as u64)));
        }
    }
    Ok(senders)
}
