//! What one output is owed, and what it has delivered.

use std::{
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::Result;
use jiff::Timestamp;
use rusqlite::{Connection, TransactionBehavior, params};

use super::{file, load::Loader};
use crate::model::{
    alert::Alert,
    event::Event,
    identifiers::Identifiers,
    notice::{NoticeKind, Subject},
};

/// An output must not be held up by the journal, and asks again later.
const BUSY_TIMEOUT: Duration = Duration::from_millis(20);

/// The alerts that are meant for the output `?1`, with `?2` as the earliest time within its age limit.
/// Runs share a journal, so an alert of a run that did not name the output has to be real and recent.
const MEANT_FOR_OUTPUT: &str = "alerts JOIN cells ON cells.id = alerts.cell
    JOIN outputs ON outputs.name = ?1 AND outputs.site = cells.site
    WHERE alerts.id > after_alert AND stored_us >= ?2
        AND (aired_us >= ?2 OR ?1 IN (SELECT value FROM json_each(named_outputs)))";

/// Names an alert both before and after it is committed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Receipt {
    seq: i64,
    digest: [u8; 32],
}

/// A withdrawal is named by its `seq` alone.
const WITHDRAWAL_DIGEST: [u8; 32] = [0; 32];

/// An alert, or its withdrawal, on its way to an output.
#[derive(Clone, Debug)]
pub struct Letter {
    pub event: Box<Event>,
    pub receipt: Receipt,
}

impl Letter {
    pub fn is_made_of(event: &Event) -> bool {
        event.is_alert() || event.is_notice(NoticeKind::Withdrawn)
    }

    pub fn of(event: &Event) -> Option<Self> {
        let digest = event.alert().map_or(WITHDRAWAL_DIGEST, |alert| alert.message().digest());
        let receipt = Receipt { seq: event.seq as i64, digest };
        Self::is_made_of(event).then(|| Self { event: Box::new(event.clone()), receipt })
    }

    /// What it withdraws.
    pub fn withdrawn(&self) -> Option<&Subject> {
        self.event.as_notice()?.subject.as_deref()
    }

    /// Whether it withdraws an earlier alert, or replaces that with an update or another text.
    pub fn outdates(&self, earlier: &Self) -> bool {
        let Some(old) = earlier.event.alert() else { return false };
        let replaces = |new: &Alert| {
            new.kind == old.kind
                && (new.pair.is_update_of(old.pair) || new.pair == old.pair && new.text != old.text)
        };
        self.event.seq > earlier.event.seq
            && self.incident() == earlier.incident()
            && (self.event.alert().is_some_and(replaces)
                || self.withdrawn().is_some_and(|it| it.is(&old.message())))
    }

    pub fn incident(&self) -> Option<&str> {
        let alerted = self.event.alert().map(|alert| &alert.incident);
        alerted.or_else(|| self.withdrawn()?.incident.as_ref()).map(String::as_str)
    }
}

pub struct Ledger {
    path: PathBuf,
    output: String,
    /// An alert that was stored longer ago than this is no longer owed.
    age_limit: Duration,
    /// The id of the last alert that was handed out.
    handed_out: i64,
    /// The `seq` of the last withdrawal that was handed out.
    last_withdrawal: i64,
}

impl Ledger {
    pub fn new(path: &Path, output: &str, age_limit: Duration) -> Self {
        Self {
            path: path.to_owned(),
            output: output.to_owned(),
            age_limit,
            handed_out: 0,
            last_withdrawal: -1,
        }
    }

    /// Each use has a connection of its own, so that it finds a journal that has been begun anew.
    /// It must not open the file by other means: closing that would drop the writer's POSIX locks.
    fn connect(&self) -> Result<Connection> {
        let connection = file::open_existing(&self.path)?;
        connection.busy_timeout(BUSY_TIMEOUT)?;
        Ok(connection)
    }

    /// The next alerts that are owed, the oldest first, and then their withdrawals. None is handed out twice.
    pub fn next_owed(&mut self, most: usize) -> Result<Vec<Letter>> {
        let journal = self.connect()?;
        let mut statement = journal.prepare(&format!(
            "SELECT alerts.id, seq, digest
            FROM {MEANT_FOR_OUTPUT} AND alerts.id > ?3
                AND NOT EXISTS (SELECT 1 FROM deliveries
                    WHERE output = ?1 AND deliveries.seq = alerts.seq AND deliveries.digest = alerts.digest)
            ORDER BY alerts.id LIMIT ?4"
        ))?;
        let oldest_us = Timestamp::now().as_microsecond() - self.age_limit.as_micros() as i64;
        let mut rows =
            statement.query(params![self.output, oldest_us, self.handed_out, most as i64])?;
        let mut letters = Vec::new();
        let mut handed_out = self.handed_out;
        let as_stored = Identifiers::default();
        let mut loader = Loader::new(&journal, &as_stored);
        while let Some(row) = rows.next()? {
            handed_out = row.get(0)?;
            let receipt = Receipt { seq: row.get(1)?, digest: row.get(2)? };
            // One that is damaged must not hold up the others.
            let letter = loader.alert(handed_out).ok().and_then(|alert| Letter::of(&alert.event()));
            letters.extend(letter.map(|letter| Letter { receipt, ..letter }));
        }
        letters.extend(self.next_withdrawals(&journal, oldest_us, most - letters.len())?);
        self.handed_out = handed_out;
        Ok(letters)
    }

    fn next_withdrawals(
        &mut self,
        journal: &Connection,
        oldest_us: i64,
        most: usize,
    ) -> Result<Vec<Letter>> {
        let mut statement = journal.prepare(&format!(
            "SELECT DISTINCT withdrawal_seq, withdrawal_event FROM {MEANT_FOR_OUTPUT} AND withdrawal_seq > ?3
                AND NOT EXISTS (SELECT 1 FROM deliveries
                    WHERE output = ?1 AND deliveries.seq = withdrawal_seq AND deliveries.digest = ?4)
            ORDER BY withdrawal_seq LIMIT ?5"
        ))?;
        let values =
            params![self.output, oldest_us, self.last_withdrawal, WITHDRAWAL_DIGEST, most as i64];
        let lines =
            statement.query_map(values, |row| row.get(1))?.collect::<Result<Vec<String>, _>>()?;
        let letters: Vec<Letter> =
            lines.iter().filter_map(|line| Letter::of(&serde_json::from_str(line).ok()?)).collect();
        self.last_withdrawal = letters.last().map_or(self.last_withdrawal, |last| last.receipt.seq);
        Ok(letters)
    }

    pub fn note_delivered(&self, receipts: &[Receipt]) -> Result<()> {
        let mut journal = self.connect()?;
        // A receipt that a power cut takes costs only a second delivery, so it is not synced.
        journal.pragma_update(None, "synchronous", "NORMAL")?;
        let transaction = journal.transaction_with_behavior(TransactionBehavior::Immediate)?;
        for Receipt { seq, digest } in receipts {
            transaction
                .prepare_cached("INSERT OR IGNORE INTO deliveries VALUES (?, ?, ?, ?)")?
                .execute(params![self.output, seq, digest, Timestamp::now().as_microsecond()])?;
        }
        Ok(transaction.commit()?)
    }
}
