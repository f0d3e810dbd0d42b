//! The duplicate detection that early versions of the RRC procedure had, for SIB10 and SIB11.

use std::time::Duration;

use super::{Kind, Pair, Plmn};

/// How long a partial message and a stored pair last.
pub(super) const THREE_HOURS: Duration = Duration::from_secs(3 * 3600);
/// Two pairs of each kind, for 16 networks.
const MOST_STORED: usize = 64;

/// The version of the RRC procedure.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Procedure {
    /// Every completed message goes up.
    #[default]
    Standard,
    /// The pair that was heard last is stored, and goes up once.
    OnePair,
    /// The last two pairs that went up are stored for each PLMN, and do not go up again.
    TwoPairs,
}

#[derive(Clone, Debug)]
struct Stored {
    kind: Kind,
    pair: Pair,
    plmn: Option<Plmn>,
    heard: Duration,
}

/// The pairs that have gone up, the earliest first.
#[derive(Clone, Debug)]
pub(super) struct Memory {
    pub procedure: Procedure,
    plmn: Option<Plmn>,
    stored: Vec<Stored>,
}

impl Memory {
    pub const fn new(procedure: Procedure) -> Self {
        Self { procedure, plmn: None, stored: Vec::new() }
    }

    pub fn enter(&mut self, plmn: Plmn) {
        if self.procedure == Procedure::TwoPairs {
            self.plmn = Some(plmn);
            // What was heard before the first SIB1 belongs to this network.
            self.stored.iter_mut().for_each(|stored| stored.plmn = stored.plmn.or(self.plmn));
        }
    }

    /// Notes that a segment was heard, and says whether it is to be discarded.
    pub fn is_repeat(&mut self, now: Duration, kind: Kind, pair: Pair) -> bool {
        let is_replaced = |stored: &Stored| {
            self.procedure == Procedure::OnePair && stored.kind == kind && stored.pair != pair
        };
        self.stored.retain(|stored| {
            now.saturating_sub(stored.heard) < THREE_HOURS && !is_replaced(stored)
        });
        let same = self
            .stored
            .iter_mut()
            .find(|stored| (stored.kind, stored.pair, stored.plmn) == (kind, pair, self.plmn));
        same.map(|stored| stored.heard = now).is_some()
    }

    pub fn went_up(&mut self, now: Duration, kind: Kind, pair: Pair) {
        if self.procedure == Procedure::Standard || kind == Kind::Cmas {
            return;
        }
        let mut peers = (0..self.stored.len()).filter(|&index| {
            (self.stored[index].kind, self.stored[index].plmn) == (kind, self.plmn)
        });
        if let (Some(earliest), Some(_)) = (peers.next(), peers.next()) {
            self.stored.remove(earliest);
        } else if self.stored.len() == MOST_STORED {
            self.stored.remove(0);
        }
        self.stored.push(Stored { kind, pair, plmn: self.plmn, heard: now });
    }
}
