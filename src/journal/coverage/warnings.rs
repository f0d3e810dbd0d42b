//! Gathers the journal's alerts into warnings: one for all the cells and operators that sent it.

use std::{
    collections::{BTreeMap, HashMap},
    time::Duration,
};

use anyhow::Result;
use jiff::Timestamp;
use rusqlite::Connection;

use super::{
    Sighting, WarningIndex,
    cells::{CellIndex, Cells, Interval},
};
use crate::{
    journal::{alerts::Filter, rows},
    warning::{
        ACROSS_OPERATORS, Fingerprint, Kind, Message, Pair, Place, RETURNS_AFTER, Words,
        are_other_operators, duplicate_window,
    },
};

/// The earlier warnings with the same words that a new alert is compared with. It bounds the cost of
/// a flood, and is more than a country has operators.
const MOST_COMPARED: usize = 16;

pub struct Warning {
    /// From its first sighting anywhere to its last.
    pub on_air: Interval,
    pub is_withdrawn: bool,
    first_alert: AlertRow,
    sightings: BTreeMap<CellIndex, Tally>,
}

#[derive(Clone, Copy)]
struct AlertRow {
    time_us: i64,
    place: Option<Place>,
    fingerprint: Fingerprint,
    is_withdrawn: bool,
}

#[derive(Clone, Copy)]
struct Tally {
    heard: Interval,
    count: u32,
}

impl Warning {
    pub const fn kind(&self) -> Kind {
        self.first_alert.fingerprint.words.kind
    }

    pub const fn pair(&self) -> Pair {
        self.first_alert.fingerprint.pair
    }

    /// When each cell sent it, from its first sighting to its last.
    pub fn hearings(&self) -> impl Iterator<Item = (CellIndex, Interval)> {
        self.sightings.iter().map(|(&cell, tally)| (cell, tally.heard))
    }

    pub fn count(&self, cell: CellIndex) -> u32 {
        self.sightings.get(&cell).map_or(0, |tally| tally.count)
    }

    pub fn senders(&self) -> impl Iterator<Item = CellIndex> {
        self.sightings.keys().copied()
    }

    pub fn is_sent_by(&self, cell: CellIndex) -> bool {
        self.sightings.contains_key(&cell)
    }

    pub fn sighting(&self, cell: CellIndex) -> Option<Sighting> {
        let tally = self.sightings.get(&cell)?;
        Some(Sighting {
            first: Timestamp::from_microsecond(tally.heard.start_us).ok()?,
            last: Timestamp::from_microsecond(tally.heard.end_us).ok()?,
            count: tally.count,
            delay_s: (tally.heard.start_us - self.on_air.start_us) as f64 / 1e6,
        })
    }

    fn add_sighting(&mut self, cell: CellIndex, heard: Interval, count: u32) {
        let tally = self.sightings.entry(cell).or_insert(Tally { heard, count: 0 });
        tally.heard = tally.heard.joined(heard);
        tally.count = tally.count.saturating_add(count);
        self.on_air = self.on_air.joined(heard);
    }

    /// Whether an alert with the same message is of this broadcast: within a day, and not a return.
    fn is_repeated_by(&self, alert: &AlertRow) -> bool {
        let has_returned = alert.fingerprint.reaches(self.first_alert.place, alert.place)
            && alert.time_us - self.on_air.end_us >= RETURNS_AFTER.as_micros() as i64;
        self.is_withdrawn == alert.is_withdrawn
            && !has_returned
            && is_within(&self.first_alert, alert, duplicate_window(None))
    }

    /// Whether an alert with the same words is another operator's version of it.
    fn is_relayed_by(&self, alert: &AlertRow) -> bool {
        are_other_operators(self.first_alert.place, alert.place)
            && is_within(&self.first_alert, alert, ACROSS_OPERATORS)
    }
}

fn is_within(earlier: &AlertRow, later: &AlertRow, length: Duration) -> bool {
    later.time_us - earlier.time_us <= length.as_micros() as i64
}

/// The warnings so far, with what it takes to find an alert's without looking at them all.
#[derive(Default)]
struct Gathering {
    /// One for each operator's version.
    warnings: Vec<Warning>,
    /// An earlier and a later version of one warning.
    relays: Vec<[usize; 2]>,
    by_pair: HashMap<(Words, Pair), Vec<usize>>,
    by_words: HashMap<Words, Vec<usize>>,
}

impl Gathering {
    /// Alerts come in the order of their times.
    fn warning_for(&mut self, alert: AlertRow) -> usize {
        let Fingerprint { words, pair, .. } = alert.fingerprint;
        let same_pair = self.by_pair.entry((words, pair)).or_default();
        // Only the latest with the same message can go on: an earlier one has returned as that.
        let mut latest = same_pair.iter().rev().take(MOST_COMPARED);
        let is_same = |&&index: &&usize| {
            self.warnings[index].first_alert.fingerprint.is_same_message(&alert.fingerprint)
        };
        if let Some(&index) = latest.find(is_same)
            && self.warnings[index].is_repeated_by(&alert)
        {
            return index;
        }
        let new = self.warnings.len();
        let same_words = self.by_words.entry(words).or_default();
        for &earlier in same_words.iter().rev().take(MOST_COMPARED) {
            if self.warnings[earlier].is_relayed_by(&alert) {
                self.relays.push([earlier, new]);
            }
        }
        same_pair.push(new);
        same_words.push(new);
        let on_air = Interval { start_us: alert.time_us, end_us: alert.time_us };
        self.warnings.push(Warning {
            on_air,
            is_withdrawn: alert.is_withdrawn,
            first_alert: alert,
            sightings: BTreeMap::new(),
        });
        new
    }

    /// Credits each version with the sightings of the other operators' versions, and puts the alerts
    /// of a later version down to the earliest.
    fn join_operators(mut self, warning_of_alert: &mut HashMap<i64, WarningIndex>) -> Vec<Warning> {
        let own: Vec<BTreeMap<CellIndex, Tally>> = if self.relays.is_empty() {
            Vec::new()
        } else {
            self.warnings.iter().map(|warning| warning.sightings.clone()).collect()
        };
        let mut earliest: Vec<usize> = (0..self.warnings.len()).collect();
        for [earlier, later] in self.relays {
            earliest[later] = earliest[later].min(earlier);
            for (to, from) in [(earlier, later), (later, earlier)] {
                for (&cell, tally) in &own[from] {
                    self.warnings[to].add_sighting(cell, tally.heard, tally.count);
                }
            }
        }
        for WarningIndex(index) in warning_of_alert.values_mut() {
            *index = earliest[*index];
        }
        self.warnings
    }
}

/// The warnings in and around the filter's times, and the warning of each alert.
pub fn read(
    journal: &Connection,
    filter: &Filter,
    cells: &Cells,
) -> Result<(Vec<Warning>, HashMap<i64, WarningIndex>)> {
    let (gathering, mut warning_of_alert) = gather(journal, filter, cells)?;
    let warnings = gathering.join_operators(&mut warning_of_alert);
    Ok((warnings, warning_of_alert))
}

/// The same, with each operator's version kept apart.
pub fn read_versions(
    journal: &Connection,
    filter: &Filter,
    cells: &Cells,
) -> Result<(Vec<Warning>, HashMap<i64, WarningIndex>)> {
    let (gathering, warning_of_alert) = gather(journal, filter, cells)?;
    Ok((gathering.warnings, warning_of_alert))
}

fn gather(
    journal: &Connection,
    filter: &Filter,
    cells: &Cells,
) -> Result<(Gathering, HashMap<i64, WarningIndex>)> {
    let mut alerts = journal.prepare(
        "SELECT id, time_us, cell, kind, message_id, serial, bytes, area, withdrawn_us IS NOT NULL FROM alerts
        WHERE time_us BETWEEN ?1 - ?3 AND ?2 + ?3 ORDER BY time_us, id",
    )?;
    let mut sightings =
        journal.prepare("SELECT cell, first_us, last_us, count FROM sightings WHERE alert = ?")?;
    let [since_us, until_us] = filter.span_us();
    let mut rows = alerts.query([since_us, until_us, duplicate_window(None).as_micros() as i64])?;
    let mut gathering = Gathering::default();
    let mut warning_of_alert = HashMap::new();
    while let Some(row) = rows.next()? {
        let id: i64 = row.get(0)?;
        let message = Message {
            kind: rows::named(row, 3)?,
            pair: Pair { message_id: row.get(4)?, serial: row.get(5)? },
            bytes: row.get(6)?,
            // Cells that disagree on the coding scheme alone have still sent the same warning.
            dcs: None,
            area: row.get(7)?,
            first_heard: Duration::ZERO,
        };
        let index = gathering.warning_for(AlertRow {
            time_us: row.get(1)?,
            place: cells.index_of(row.get(2)?).and_then(|cell| cells.key(cell).identity),
            fingerprint: Fingerprint::of(&message),
            is_withdrawn: row.get(8)?,
        });
        warning_of_alert.insert(id, WarningIndex(index));

        let mut seen = sightings.query([id])?;
        while let Some(sighting) = seen.next()? {
            if let Some(cell) = cells.index_of(sighting.get(0)?) {
                let heard = Interval { start_us: sighting.get(1)?, end_us: sighting.get(2)? };
                gathering.warnings[index].add_sighting(cell, heard, sighting.get(3)?);
            }
        }
    }
    Ok((gathering, warning_of_alert))
}
