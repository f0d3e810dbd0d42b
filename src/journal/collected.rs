//! The journal of a collector: many sites' batches, and how far each site's have come.

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::{Context, Result};
use jiff::Timestamp;
use rusqlite::{Connection, TransactionBehavior, params};
use serde::Deserialize;

use super::{
    Batch, changes, file,
    load::Loader,
    read,
    rows::Statements,
    salvage,
    store::Store,
    trim::{self, Limits},
};
use crate::{
    model::{
        identifiers::{Identifiers, Network},
        raised::Raised,
        record::{Record, Sighting},
        span::Span,
    },
    warning::Plmn,
};

/// A site's rows are trimmed with its first batch, and then after so many records.
const TRIM_EVERY: usize = 1000;
/// Of one site. Each run that keeps no journal of its own has a new identity.
const MOST_JOURNALS: i64 = 16;
/// Of one site, which has one for each run with a wrong clock.
const MOST_SKEWS: i64 = 1000;
/// A cell counts as heard now if it was within this time of the site's latest.
const RECENT_US: i64 = 60_000_000;

/// What came of one batch.
#[derive(Debug, Default)]
pub struct Taken {
    pub records: u64,
    /// The records that could not be read, or could not be true.
    pub refused: u64,
    /// Each, and whether the journal did not have its alert.
    pub sightings: Vec<(Sighting, bool)>,
    /// The site's alerts are not what they were.
    has_changed_alerts: bool,
    /// The changes after this number are missing, up to where the batch begins.
    pub missing_after: Option<i64>,
}

/// What the journal holds of one site.
#[derive(Clone, Debug, Default)]
pub struct SiteSummary {
    /// When a batch last came.
    pub heard: Option<Timestamp>,
    /// Its recent cells, and their operators.
    pub cells: usize,
    pub plmns: Vec<Plmn>,
    pub alerts: u64,
    pub latest_alert: Option<Arc<Raised>>,
}

pub struct CollectedJournal {
    path: PathBuf,
    connection: Connection,
    file_identity: Option<(u64, u64)>,
    /// The user's own rows, which apply over the meaning that each site gave its alerts.
    identifiers: Identifiers,
    records_since_trim: HashMap<String, usize>,
    pub(super) limits: Limits,
}

impl CollectedJournal {
    pub fn open(path: &Path, identifiers: Identifiers) -> Result<Self> {
        let connection = file::open_to_write(path, None)
            .with_context(|| format!("cannot open the journal {}", path.display()))?;
        Ok(Self {
            path: path.to_owned(),
            connection,
            file_identity: file::identity_of(path),
            identifiers,
            records_since_trim: HashMap::new(),
            limits: Limits::COLLECTED_SITE,
        })
    }

    /// Opens whatever is at its path now.
    pub fn reopen(&mut self) -> Result<()> {
        *self = Self::open(&self.path, self.identifiers.clone())?;
        Ok(())
    }

    /// The sightings of the last day, the oldest first.
    pub fn latest_sightings(&self, now: Timestamp) -> Result<Vec<(Arc<str>, Sighting)>> {
        read::sightings_around(&self.connection, now)
    }

    pub fn identity(&self) -> Result<String> {
        changes::identity(&self.connection)
    }

    /// Whether its file has been deleted or replaced. SQLite would go on writing into it without a word.
    pub fn is_gone(&self) -> bool {
        self.file_identity != file::identity_of(&self.path)
    }

    /// Whether it has all of a site's changes up to the end of this batch, and no later ones.
    pub fn holds(&self, site: &str, batch: &Batch) -> bool {
        !self.is_gone()
            && held_upto(&self.connection, site, batch).is_ok_and(|it| it == Some(batch.upto))
    }

    /// Commits batches, each with its site's name, all together or not at all.
    pub fn take(&mut self, batches: &[(&str, &Batch)], now: Timestamp) -> Result<Vec<Taken>> {
        self.try_take(batches, now).with_context(|| format!("cannot write {}", self.path.display()))
    }

    fn try_take(&mut self, batches: &[(&str, &Batch)], now: Timestamp) -> Result<Vec<Taken>> {
        let journal = self.connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
        let mut results = Vec::new();
        for &(site, batch) in batches {
            let mut taken = take_batch(&journal, site, batch, &self.identifiers, now)?;
            let count = self.records_since_trim.entry(site.to_owned()).or_insert(TRIM_EVERY);
            *count += batch.records.len();
            // A monitor that writes to this journal itself has numbered its events, and keeps its own limits.
            let is_local =
                || journal.find("SELECT 1 FROM sites WHERE name = ? AND last_seq > 0", [site]);
            if *count >= TRIM_EVERY && !batch.records.is_empty() && is_local()?.is_none() {
                trim::trim(&journal, site, self.limits)?;
                (*count, taken.has_changed_alerts) = (0, true);
            }
            results.push(taken);
        }
        journal.commit()?;
        Ok(results)
    }

    /// During a site's `run`, by its own clock, this has to be added to its times. It takes the place of what
    /// was noted for those times or later ones, as before the clock was set back.
    pub fn note_skew(&self, site: &str, run: Span, skew_us: i64) -> Result<()> {
        let outdated = "DELETE FROM skews WHERE site = ?1 AND (end_us >= ?2
            OR rowid IN (SELECT rowid FROM skews WHERE site = ?1 ORDER BY rowid DESC LIMIT -1 OFFSET ?3))";
        let journal = self.connection.unchecked_transaction()?;
        journal.run(outdated, params![site, run.start_us, MOST_SKEWS])?;
        if skew_us != 0 {
            journal.run(
                "INSERT INTO skews VALUES (?, ?, ?, ?)",
                params![site, run.start_us, run.end_us, skew_us],
            )?;
        }
        Ok(journal.commit()?)
    }

    /// Keeps a damaged file beside a new one that has its sound rows, and gives the words for that.
    /// `None` if the error is of another kind.
    pub fn rescue(path: &Path, error: &anyhow::Error) -> Option<String> {
        salvage::is_damage(error).then(|| salvage::replace(path).ok()).flatten()
    }

    pub fn site_names(&self) -> Result<Vec<String>> {
        let mut query = self.connection.prepare("SELECT DISTINCT site FROM collected")?;
        Ok(query.query_map([], |row| row.get(0))?.collect::<Result<_, _>>()?)
    }

    pub fn summary(&self, site: &str) -> Result<SiteSummary> {
        let mut summary = SiteSummary::default();
        let everything = Taken { records: 1, has_changed_alerts: true, ..Taken::default() };
        self.update_summary(site, &everything, &mut summary).map(|()| summary)
    }

    /// Reads again only what a batch has changed, since every site sends one every few seconds.
    pub fn update_summary(
        &self,
        site: &str,
        taken: &Taken,
        summary: &mut SiteSummary,
    ) -> Result<()> {
        let journal = &self.connection;
        let heard = "SELECT heard_us FROM collected WHERE site = ? ORDER BY heard_us DESC";
        summary.heard =
            journal.find(heard, [site])?.map(Timestamp::from_microsecond).transpose()?;
        if taken.records > 0 {
            let mut recent = journal.prepare_cached(
                "SELECT plmn FROM cells WHERE site = ?1 AND plmn IS NOT NULL
                    AND last_us > (SELECT max(last_us) FROM cells WHERE site = ?1) - ?2 ORDER BY plmn",
            )?;
            let recent =
                recent.query_map(params![site, RECENT_US], |row| row.get::<_, String>(0))?;
            summary.plmns = recent.filter_map(|plmn| plmn.ok()?.parse().ok()).collect();
            summary.cells = summary.plmns.len();
            summary.plmns.dedup();
        }
        if taken.has_changed_alerts {
            let mut latest = journal.prepare_cached(
                "SELECT alerts.id, max(time_us), count(*) FROM cells JOIN alerts ON alerts.cell = cells.id
                 WHERE site = ? AND withdrawn_us IS NULL",
            )?;
            let (id, _, count): (Option<i64>, Option<i64>, i64) =
                latest.query_row([site], |row| row.try_into())?;
            summary.alerts = count.unsigned_abs();
            let mut loader = Loader::new(journal, &self.identifiers);
            summary.latest_alert = id.and_then(|id| loader.alert(id).ok());
        }
        Ok(())
    }
}

/// How far the changes have come of the journal that this batch is from.
fn held_upto(journal: &Connection, site: &str, batch: &Batch) -> Result<Option<i64>> {
    let query = "SELECT upto FROM collected WHERE site = ? AND journal = ?";
    Ok(journal.find(query, [site, &batch.journal])?)
}

/// The records are taken even after a gap, since they are true whatever is missing. Only what would
/// vouch for the gap waits until it is filled: the periods of listening, and the number that says
/// "all up to here".
fn take_batch(
    journal: &Connection,
    site: &str,
    batch: &Batch,
    identifiers: &Identifiers,
    now: Timestamp,
) -> Result<Taken> {
    journal.run("INSERT OR IGNORE INTO sites VALUES (?, 0)", [site])?;
    let store = Store { journal, site };
    // A monitor may write to the collector's own journal, which then lacks nothing.
    let is_own = batch.journal == changes::identity(journal)?;
    let held = if is_own { batch.upto } else { held_upto(journal, site, batch)?.unwrap_or(0) };
    let mut taken =
        Taken { missing_after: (batch.after > held).then_some(held), ..Taken::default() };
    for value in batch.records.iter().filter(|_| !is_own) {
        match Record::deserialize(value) {
            Ok(Record::Period { .. }) if taken.missing_after.is_some() => {}
            Ok(mut record) if record.is_plausible() => {
                if let Record::Sighting(sighting) = &mut record {
                    let raised = Arc::make_mut(&mut sighting.alert);
                    raised.alert.apply(identifiers, &Network::all_of(raised.cell.plmn()));
                    raised.site = Some(site.into());
                }
                let has_new_alert = store.add(&record)?;
                taken.records += 1;
                if let Record::Sighting(sighting) = record {
                    taken.has_changed_alerts |=
                        has_new_alert || sighting.alert.withdrawn_us.is_some();
                    taken.sightings.push((sighting, has_new_alert));
                }
            }
            _ => taken.refused += 1,
        }
    }
    // It may also step back, as when a site's journal is restored from a copy.
    let upto = taken.missing_after.unwrap_or(batch.upto);
    let values = params![site, batch.journal, upto, now.as_microsecond()];
    journal.run("REPLACE INTO collected VALUES (?, ?, ?, ?)", values)?;
    journal.run(
        "DELETE FROM collected WHERE rowid IN
            (SELECT rowid FROM collected WHERE site = ? ORDER BY rowid DESC LIMIT -1 OFFSET ?)",
        params![site, MOST_JOURNALS],
    )?;
    Ok(taken)
}
