//! The alerts and withdrawals that a broker or a hook has yet to get, each at least once.
//!
//! A new alert comes straight from the bus, so a slow or full disk cannot hold it up. With a journal,
//! the outbox also takes from there what earlier runs left undelivered and what found no room here,
//! and notes there what has been delivered.

use std::{
    collections::{HashSet, VecDeque},
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};

use super::AlertsLost;
use crate::{
    journal::{Ledger, Letter, Receipt},
    model::alert::Level,
    process::SharedClock,
    text::phrase::count,
};

/// The alerts that are held in memory.
const CAPACITY: usize = 1024;
/// A journal that could not be used is left alone for this long.
const RETRY_AFTER: Duration = Duration::from_millis(200);
/// How often the end of a run tries to write its last receipts, which the journal may be too busy for.
const LAST_TRIES: usize = 10;

pub struct Outbox {
    ledger: Option<Ledger>,
    /// An alert below it counts as delivered at once, so that no later run is owed it.
    least_level: Level,
    letters: VecDeque<Letter>,
    /// Those in `letters`, and those that were taken and whose receipt is not in the journal.
    held: HashSet<Receipt>,
    unwritten: Vec<Receipt>,
    /// The journal may hold alerts that are owed and not here.
    is_behind: bool,
    /// The latest alert that found no room, until the journal has handed it back.
    turned_away: Option<Receipt>,
    next_try: Instant,
    clock: SharedClock,
}

impl Outbox {
    pub fn new(ledger: Option<Ledger>, least_level: Level, clock: SharedClock) -> Self {
        let mut outbox = Self {
            is_behind: ledger.is_some(),
            ledger,
            least_level,
            letters: VecDeque::new(),
            held: HashSet::new(),
            unwritten: Vec::new(),
            turned_away: None,
            next_try: clock.now(),
            clock,
        };
        outbox.sync();
        outbox
    }

    pub fn is_full(&self) -> bool {
        self.letters.len() >= CAPACITY
    }

    pub fn is_empty(&self) -> bool {
        self.letters.is_empty()
    }

    /// Without a journal, it is an error if there is no room.
    pub fn push(&mut self, letter: Letter) -> Result<()> {
        if !self.is_full() || !self.wants(&letter) {
            self.hold(letter);
            return Ok(());
        }
        ensure!(
            self.ledger.is_some(),
            AlertsLost(format!(
                "{CAPACITY} alerts are waiting, and newer ones are lost. With --journal, they would wait there"
            ))
        );
        self.is_behind = true;
        self.turned_away = Some(letter.receipt);
        Ok(())
    }

    fn wants(&self, letter: &Letter) -> bool {
        letter.event.alert().is_none_or(|alert| alert.level >= self.least_level)
    }

    fn hold(&mut self, letter: Letter) {
        if !self.wants(&letter) {
            self.settle(&letter);
        } else if self.held.insert(letter.receipt) {
            self.letters.push_back(letter);
        }
    }

    /// The oldest alert that may go now. It has to be settled, put back or given up.
    pub fn take(&mut self, may_go: impl Fn(&Letter) -> bool) -> Option<Letter> {
        let index = self.letters.iter().position(may_go)?;
        self.letters.remove(index)
    }

    pub fn put_back(&mut self, letter: Letter) {
        self.letters.push_front(letter);
    }

    /// It has been delivered.
    pub fn settle(&mut self, letter: &Letter) {
        if self.ledger.is_some() && self.unwritten.len() < 4 * CAPACITY {
            self.unwritten.push(letter.receipt);
        } else {
            self.held.remove(&letter.receipt);
        }
    }

    /// It stays owed in the journal, for the next run.
    pub fn give_up(&mut self, letter: &Letter) {
        self.held.remove(&letter.receipt);
    }

    /// Writes the receipts, and fetches what is owed. A failure loses nothing, and the journal's own
    /// output tells of its cause.
    pub fn sync(&mut self) {
        if self.clock.now() >= self.next_try
            && let Err(error) = self.write_receipts().and(self.fetch_owed())
        {
            tracing::debug!("the journal's deliveries cannot be used now: {error:#}");
            self.next_try = self.clock.now() + RETRY_AFTER;
        }
    }

    fn write_receipts(&mut self) -> Result<()> {
        if let Some(ledger) = &self.ledger
            && !self.unwritten.is_empty()
        {
            ledger.note_delivered(&self.unwritten)?;
            for receipt in self.unwritten.drain(..) {
                self.held.remove(&receipt);
            }
        }
        Ok(())
    }

    fn fetch_owed(&mut self) -> Result<()> {
        let Some(ledger) = &mut self.ledger else { return Ok(()) };
        // Nothing is fetched until the outbox is half empty, so that each query brings many alerts.
        let room = CAPACITY.saturating_sub(self.letters.len());
        if !self.is_behind || room < CAPACITY / 2 {
            return Ok(());
        }
        let owed = ledger.next_owed(room)?;
        let is_all = owed.len() < room;
        for letter in owed {
            self.turned_away.take_if(|receipt| *receipt == letter.receipt);
            self.hold(letter);
        }
        self.is_behind = !is_all || self.turned_away.is_some();
        if is_all && self.is_behind {
            // The journal has yet to commit it.
            self.next_try = self.clock.now() + RETRY_AFTER;
        }
        Ok(())
    }

    /// Whether alerts of this run are waiting, here or in the journal.
    pub fn has_more(&self) -> bool {
        !self.letters.is_empty() || self.turned_away.is_some()
    }

    /// Ends the run. It is an error if alerts are left, of which `fate` says what did not become.
    pub fn close(&mut self, fate: &str) -> Result<()> {
        for _ in 0..LAST_TRIES {
            if self.write_receipts().is_ok() {
                break;
            }
        }
        if !self.has_more() {
            return Ok(());
        }
        let at_least = if self.turned_away.take().is_some() { "more than " } else { "" };
        let withdrawals =
            self.letters.iter().filter(|letter| !letter.event.is_alert()).count() as u64;
        let letters = match (self.letters.len() as u64 - withdrawals, withdrawals) {
            (alerts, 0) => count(alerts, "alert"),
            (0, _) => count(withdrawals, "withdrawal"),
            (alerts, _) => {
                format!("{} and {}", count(alerts, "alert"), count(withdrawals, "withdrawal"))
            }
        };
        let left = format!("{at_least}{letters} {fate}");
        self.letters.clear();
        self.is_behind = false;
        ensure!(
            self.ledger.is_some(),
            AlertsLost(format!("{left}. With --journal, the next run would deliver them"))
        );
        anyhow::bail!("{left}. They are in the journal, and the next run delivers them")
    }
}
