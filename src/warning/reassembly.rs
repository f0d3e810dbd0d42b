//! One cell's buffers behind its procedure, as a phone has them.

use std::time::Duration;

use super::{Buffers, Kind, Place, Procedure, Segment, Step, StoredPairs, buffers};

/// Puts one cell's segments together, in whatever order they come.
#[derive(Clone, Debug)]
pub struct Reassembler {
    stored_pairs: StoredPairs,
    buffers: Buffers,
}

impl Reassembler {
    /// The SIB12 messages that are assembled side by side.
    pub const MOST_MESSAGES: usize = buffers::MOST_MESSAGES;
    /// The octets in one message, its area included.
    pub const LARGEST_MESSAGE: usize = buffers::LARGEST_MESSAGE;

    /// Empty buffers.
    pub const fn new(procedure: Procedure) -> Self {
        Self { stored_pairs: StoredPairs::new(procedure), buffers: Buffers::new(procedure) }
    }

    /// Takes a segment. One with a number above 63 is ignored.
    pub fn accept(&mut self, now: Duration, segment: Segment) -> Vec<Step> {
        let Segment { kind, pair, .. } = segment;
        let plmn = self.buffers.place().map(|place| place.plmn);
        if self.stored_pairs.is_repeat(now, kind, pair, plmn) {
            return self.expire(now);
        }
        let steps = self.buffers.accept(now, segment, Vec::new());
        if matches!(steps.last(), Some(Step::Complete(_))) {
            self.stored_pairs.went_up(now, kind, pair, plmn);
        }
        steps
    }

    /// Takes what a SIB1 says: the cell's place, and the kinds of warning that it schedules.
    pub fn read_sib1(&mut self, place: Place, scheduled: &[Kind]) -> Vec<Step> {
        self.stored_pairs.enter(place.plmn);
        self.buffers.read_sib1(place, |kind| scheduled.contains(&kind))
    }

    /// Drops what is too old. [`accept`](Self::accept) does this too.
    pub fn expire(&mut self, now: Duration) -> Vec<Step> {
        self.buffers.expire(now)
    }
}
