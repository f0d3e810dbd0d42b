//! The duplicate detection that early versions of the RRC procedure had, for SIB10 and SIB11.

use std::time::Duration;

use super::{Kind, Label, Place, Plmn};

/// How long a partial message and a stored pair last.
pub(super) const THREE_HOURS: Duration = Duration::from_secs(3 * 3600);
/// Two pairs of each kind, for 16 networks.
const MOST_STORED: usize = 64;

/// Of the three hours that ran from `start`.
pub(crate) const fn time_left(start: Duration, now: Duration) -> Duration {
    THREE_HOURS.saturating_sub(now.saturating_sub(start))
}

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
struct StoredPair {
    label: Label,
    plmn: Option<Plmn>,
    heard: Duration,
}

/// The pairs that have gone up, the earliest first.
#[derive(Clone, Debug)]
pub(crate) struct StoredPairs {
    pub procedure: Procedure,
    stored: Vec<StoredPair>,
}

impl StoredPairs {
    pub const fn new(procedure: Procedure) -> Self {
        Self { procedure, stored: Vec::new() }
    }

    /// Only two-pairs tells networks apart.
    fn owner(&self, place: Option<Place>) -> Option<Plmn> {
        place.filter(|_| self.procedure == Procedure::TwoPairs).map(|place| place.plmn)
    }

    fn find(&mut self, label: Label, place: Option<Place>) -> Option<&mut StoredPair> {
        let plmn = self.owner(place);
        self.stored.iter_mut().find(|stored| stored.label == label && stored.plmn == plmn)
    }

    /// What was heard before the first SIB1 belongs to the network that it names.
    pub fn enter(&mut self, place: Place) {
        let owner = self.owner(Some(place));
        for stored in &mut self.stored {
            stored.plmn = stored.plmn.or(owner);
        }
    }

    /// Notes a segment, and says whether its pair is stored.
    pub fn note_heard(&mut self, now: Duration, label: Label, place: Option<Place>) -> bool {
        self.stored.retain(|stored| now.saturating_sub(stored.heard) < THREE_HOURS);
        if self.procedure == Procedure::OnePair {
            self.stored.retain(|stored| stored.label.kind != label.kind || stored.label == label);
        }
        self.find(label, place).map(|stored| stored.heard = now).is_some()
    }

    /// Says whether a complete message goes up, and if so stores its pair.
    pub fn lets_up(&mut self, now: Duration, label: Label, place: Option<Place>) -> bool {
        if self.procedure == Procedure::Standard || label.kind == Kind::Cmas {
            return true;
        }
        if self.find(label, place).is_some() {
            return false;
        }
        let plmn = self.owner(place);
        let is_peer = |stored: &StoredPair| stored.label.kind == label.kind && stored.plmn == plmn;
        if self.stored.iter().filter(|stored| is_peer(stored)).count() >= 2
            && let Some(earliest) = self.stored.iter().position(is_peer)
        {
            self.stored.remove(earliest);
        } else if self.stored.len() == MOST_STORED {
            self.stored.remove(0);
        }
        self.stored.push(StoredPair { label, plmn, heard: now });
        true
    }

    /// Each pair, and the time until it is forgotten.
    pub fn timers(&self, now: Duration) -> impl Iterator<Item = (Label, Duration)> {
        self.stored.iter().map(move |stored| (stored.label, time_left(stored.heard, now)))
    }

    /// What went up under this label was not what the cell sends.
    pub fn forget(&mut self, label: Label) {
        self.stored.retain(|stored| stored.label != label);
    }
}
