//! Each step of a warning's way in plain words, with the clause that lays it down.

use std::{collections::VecDeque, time::Duration};

use super::phrase::{self, message_name};
use crate::{
    model::{
        cell::{CellAddress, CellKey, Rat},
        event::{Body, Event},
        record::Record,
        schedule::CellSchedule,
    },
    warning::{Kind, Pair},
};

const MOST_REMEMBERED: usize = 64;

#[derive(Clone, Debug, PartialEq)]
pub struct Remark {
    pub t: Duration,
    pub words: String,
    pub clause: &'static str,
}

/// It remembers enough to say each thing once.
#[derive(Clone, Default)]
pub struct Commentator {
    /// The warnings' SIBs in each cell's latest schedule.
    listings: VecDeque<(CellAddress, Vec<u8>)>,
    /// The messages whose duplicates have been remarked on.
    repeating: VecDeque<(Kind, Pair)>,
}

type Said = (String, &'static str);

const fn by_rat(rat: Rat, of_lte: &'static str, of_nr: &'static str) -> &'static str {
    match rat {
        Rat::Lte => of_lte,
        Rat::Nr => of_nr,
    }
}

/// What a phone does with a SIB of this kind.
const fn clause_of(rat: Rat, kind: Kind) -> &'static str {
    match kind {
        Kind::EtwsPrimary => by_rat(rat, "36.331 5.2.2.17", "38.331 5.2.2.4.7"),
        Kind::EtwsSecondary => by_rat(rat, "36.331 5.2.2.18", "38.331 5.2.2.4.8"),
        Kind::Cmas => by_rat(rat, "36.331 5.2.2.19", "38.331 5.2.2.4.9"),
    }
}

impl Commentator {
    /// `None` if the event is no step.
    pub fn remark(&mut self, event: &Event) -> Option<Remark> {
        let cell = event.cell?;
        let (mut words, clause) = self.say(cell, &event.body)?;
        if let Some(pci) = cell.pci.filter(|_| self.listings.len() > 1) {
            words = format!("PCI {pci}: {words}");
        }
        Some(Remark { t: event.t, words, clause })
    }

    fn say(&mut self, cell: CellKey, body: &Body) -> Option<Said> {
        let rat = cell.rat;
        match body {
            Body::Cell(_) => Some((
                "A cell is found by its synchronisation signals, and its MIB is read.".to_owned(),
                by_rat(rat, "36.213 4.1", "38.213 4.1"),
            )),
            Body::Schedule(schedule) => self.of_schedule(cell, schedule),
            Body::Paging { page, is_news: true, .. } if page.etws || page.cmas => {
                Some(of_page(rat, page.etws))
            }
            &Body::Segment { kind, pair, number, last } => {
                let name = message_name(rat, kind, pair);
                let last = if last { ", and is marked as the last" } else { "" };
                let words = format!("Segment {number} of {name} goes into the buffer{last}.");
                Some((words, clause_of(rat, kind)))
            }
            Body::Alert(alert) => {
                // An ETWS warning takes the place of the one before, whose return is a step again.
                let is_replaced = |pair| pair == alert.pair || alert.kind != Kind::Cmas;
                self.repeating.retain(|&(kind, pair)| kind != alert.kind || !is_replaced(pair));
                let name = message_name(rat, alert.kind, alert.pair);
                let words = if alert.kind == Kind::EtwsPrimary {
                    format!(
                        "{name}, the primary notification, is one block, so it goes up at once."
                    )
                } else {
                    format!("Every segment of {name} is held, so its text goes up and is shown.")
                };
                Some((words, clause_of(rat, alert.kind)))
            }
            Body::Reassembly(progress) if !progress.is_repeat => {
                let name = message_name(rat, progress.kind, progress.pair);
                let why = progress.unfinished.as_ref()?;
                let fate = if progress.is_dropped { "is emptied" } else { "is kept, unfinished" };
                Some((
                    format!("The buffer of {name} {fate}: {why}."),
                    clause_of(rat, progress.kind),
                ))
            }
            Body::Record(Record::Sighting(it)) => {
                self.of_duplicate(rat, it.label().kind, it.label().pair)
            }
            _ => None,
        }
    }

    fn of_schedule(&mut self, cell: CellKey, schedule: &CellSchedule) -> Option<Said> {
        let sibs = Kind::ALL.map(|kind| cell.rat.sib(kind));
        let listed: Vec<u8> = sibs.into_iter().filter(|&sib| schedule.si.broadcasts(sib)).collect();
        let known = self.listings.iter().position(|(address, _)| *address == cell.address());
        let before = known.and_then(|index| self.listings.remove(index)).map(|(_, sibs)| sibs);
        self.listings.truncate(MOST_REMEMBERED - 1);
        self.listings.push_front((cell.address(), listed.clone()));
        if before.as_ref() == Some(&listed) {
            return None;
        }
        if listed.is_empty() {
            let words = "SIB1 lists no warning. An idle phone sleeps between its paging occasions.";
            return Some((words.to_owned(), by_rat(cell.rat, "36.304 7.1", "38.304 7.1")));
        }
        let names = phrase::list(listed.iter().map(|sib| format!("SIB{sib}")), " and ");
        let words = format!("SIB1's new schedule lists {names}, so a phone knows when to listen.");
        Some((words, by_rat(cell.rat, "36.331 5.2.3", "38.331 5.2.2.3.2")))
    }

    fn of_duplicate(&mut self, rat: Rat, kind: Kind, pair: Pair) -> Option<Said> {
        if self.repeating.contains(&(kind, pair)) {
            return None;
        }
        self.repeating.truncate(MOST_REMEMBERED - 1);
        self.repeating.push_front((kind, pair));
        let name = message_name(rat, kind, pair);
        let words =
            format!("{name} comes again, for phones that missed it. The duplicate is discarded.");
        Some((words, "23.041 8.2"))
    }
}

fn of_page(rat: Rat, is_etws: bool) -> Said {
    let sign = match (rat, is_etws) {
        (Rat::Lte, true) => "A page carries the ETWS indication",
        (Rat::Lte, false) => "A page carries the CMAS indication",
        (Rat::Nr, _) => "A page, here a short message, has its warning bit set",
    };
    let words = format!("{sign}, so every phone wakes and reads SIB1.");
    (words, by_rat(rat, "36.331 5.3.2.3", "38.331 5.2.2.2.2"))
}
