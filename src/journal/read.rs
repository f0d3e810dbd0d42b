//! What readers want of journals: their alerts, and the account of all their records.

use std::{collections::HashSet, path::PathBuf, sync::Arc};

use anyhow::{Context, Result};
use jiff::Timestamp;
use rusqlite::Connection;
use strum::VariantArray;

use super::{
    JournalReader,
    load::{Loader, Table},
};
use crate::{
    account::Account,
    model::{
        alert::Alert,
        cell::CellKey,
        identifiers::Identifiers,
        raised::Raised,
        record::{Record, Sighting},
        span::{HOUR_US, Span, micros},
    },
    warning::{Category, Duplicates, Plmn, duplicate_window},
};

/// Which alerts are wanted. An empty list lets all through.
#[derive(Clone, Debug, Default)]
pub struct Filter {
    pub since: Option<Timestamp>,
    pub until: Option<Timestamp>,
    pub plmns: Vec<Plmn>,
    pub categories: Vec<Category>,
    /// The user's own rows. They apply to each alert that is read, before its category is asked for.
    pub identifiers: Identifiers,
}

impl Filter {
    pub fn includes_cell(&self, cell: &CellKey) -> bool {
        self.plmns.is_empty() || cell.plmn().is_some_and(|plmn| self.plmns.contains(&plmn))
    }

    /// Whenever it was sent.
    pub fn includes(&self, cell: &CellKey, alert: &Alert) -> bool {
        self.includes_cell(cell)
            && (self.categories.is_empty() || self.categories.contains(&alert.category))
    }

    pub fn span(&self) -> Span {
        Span::between(self.since, self.until)
    }
}

/// Journals as one, in which nothing stands twice.
pub struct Reading {
    /// Those that are wanted, the earliest first.
    pub alerts: Vec<Arc<Raised>>,
    pub account: Account,
}

impl Reading {
    /// With an empty account.
    pub fn of_alerts(paths: &[PathBuf], filter: &Filter) -> Result<Self> {
        Self::of_tables(paths, filter, &[])
    }

    pub fn whole(paths: &[PathBuf], filter: &Filter) -> Result<Self> {
        Self::of_tables(paths, filter, Table::VARIANTS)
    }

    fn of_tables(paths: &[PathBuf], filter: &Filter, tables: &[Table]) -> Result<Self> {
        let mut reading = Self { alerts: Vec::new(), account: Account::unbounded() };
        let mut sightings = Vec::new();
        for path in paths {
            reading
                .add(&*JournalReader::open(path)?, filter, tables, &mut sightings)
                .with_context(|| format!("cannot read the journal {}", path.display()))?;
        }
        // An earlier copy of a journal may have an alert that a later one has withdrawn.
        let name = |(site, it): &(Arc<str>, Sighting)| {
            (site.clone(), it.alert.alert.time_us, it.alert.content)
        };
        let withdrawn: HashSet<_> =
            sightings.iter().filter(|(_, it)| it.alert.withdrawn_us.is_some()).map(name).collect();
        sightings.retain(|seen| {
            withdrawn.is_empty()
                || seen.1.alert.withdrawn_us.is_some()
                || !withdrawn.contains(&name(seen))
        });
        sightings.sort_by(|(a, first), (b, second)| {
            (first.span.start_us, a, first.cell, first.label()).cmp(&(
                second.span.start_us,
                b,
                second.cell,
                second.label(),
            ))
        });
        for (site, sighting) in sightings {
            reading.account.apply(&site, &Record::Sighting(sighting));
        }
        Ok(reading)
    }

    /// Sightings are set aside, since those of all the journals have to be folded in order.
    fn add(
        &mut self,
        journal: &Connection,
        filter: &Filter,
        tables: &[Table],
        sightings: &mut Vec<(Arc<str>, Sighting)>,
    ) -> Result<()> {
        let mut loader = Loader::new(journal, &filter.identifiers);
        let mut ids = journal.prepare(
            "SELECT id FROM alerts WHERE time_us >= ? AND time_us < ? ORDER BY time_us, id",
        )?;
        for id in ids.query_map(<[i64; 2]>::from(filter.span()), |row| row.get(0))? {
            self.alerts
                .extend(Some(loader.alert(id?)?).filter(|it| filter.includes(&it.cell, &it.alert)));
        }
        for site in journal.prepare("SELECT name FROM sites")?.query_map([], |row| row.get(0))? {
            self.account.sites.entry(site?).or_default();
        }
        for &table in tables {
            loader.each(table, "", [], |site, record| {
                match record {
                    Record::Sighting(sighting) => sightings.push((site.clone(), sighting)),
                    other => self.account.apply(site, &other),
                }
                Ok(())
            })?;
        }
        Ok(())
    }
}

/// The latest sightings that a fold which begins at `time` has to know of, the oldest first.
pub(super) fn sightings_around(
    journal: &Connection,
    time: Timestamp,
) -> Result<Vec<(Arc<str>, Sighting)>> {
    let around = Span::at(time.as_microsecond()).widened(micros(duplicate_window(None)) + HOUR_US);
    let clause = "WHERE alert IN (SELECT id FROM alerts WHERE time_us BETWEEN ? AND ?)
         ORDER BY start_us DESC, id DESC LIMIT ?";
    let values = [around.start_us, around.end_us, Duplicates::MOST_REMEMBERED as i64];
    let mut sightings = Vec::new();
    Loader::new(journal, &Identifiers::default()).each(
        Table::Sightings,
        clause,
        values,
        |site, record| {
            if let Record::Sighting(sighting) = record {
                sightings.push((site.clone(), sighting));
            }
            Ok(())
        },
    )?;
    sightings.reverse();
    Ok(sightings)
}
