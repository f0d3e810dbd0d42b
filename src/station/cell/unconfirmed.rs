//! A text that has been shown, and whose segments have been heard only once.
//!
//! If the cell changed its text while the segments were being gathered, the first ones are the old
//! text's and the later ones the new text's. Only the next round can tell:
//!
//! - If every segment comes again unchanged, the text is confirmed.
//! - In a splice, the segment that closed it is the new text's, and so comes again. If that one differs,
//!   the cell has just gone on to its next text.
//! - If another differs and the closing one comes again, it is contradicted.
//! - If another differs and the closing one is not heard, a text that was joined in the middle of a round
//!   is too doubtful to stand.

use std::{sync::Arc, time::Duration};

use super::clock::Clock;
use crate::{
    model::alert::Alert,
    warning::{HOUR, Message, Partial, Segment},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Open,
    Contradicted,
    /// It is confirmed, or nothing more can be learnt.
    Closed,
}

/// Its times are on the cell's clock.
pub struct Unconfirmed {
    pub message: Arc<Message>,
    pub incident: String,
    /// `None` if an earlier run heard them. Only the text that they made is known then.
    segments: Option<Partial>,
    /// The number of the segment that came last.
    closing: u8,
    /// The numbers of the segments that have not come again.
    unrepeated: Vec<u8>,
    /// When a segment first differed.
    changed: Option<Duration>,
    last_heard: Duration,
}

impl Unconfirmed {
    pub fn new(clock: &Clock, message: Arc<Message>, incident: &str, segments: Partial) -> Self {
        Self {
            message,
            incident: incident.to_owned(),
            closing: segments.closing(),
            unrepeated: segments.held().collect(),
            segments: Some(segments),
            changed: None,
            last_heard: clock.now(),
        }
    }

    /// `None` if it was heard in one round.
    pub fn from_earlier_run(clock: &Clock, alert: &Alert) -> Option<Self> {
        Some(Self {
            message: Arc::new(alert.message()),
            incident: alert.incident.clone(),
            segments: None,
            closing: alert.closing?,
            unrepeated: vec![alert.closing?],
            changed: None,
            last_heard: clock.now(),
        })
    }

    fn is_from_one_round(&self) -> bool {
        self.segments.as_ref().is_some_and(Partial::is_from_one_round)
    }

    /// Whether it was not heard in one round, and has waited this long since a change for the closing
    /// segment that could clear it.
    pub fn has_been_in_doubt_for(&self, length: Duration, clock: &Clock) -> bool {
        !self.is_from_one_round()
            && self.changed.is_some_and(|changed| clock.since(changed) >= length)
    }

    /// What comes after a pause may be a new broadcast, which is too little to doubt a text that was
    /// heard in one round.
    pub fn hear(&mut self, clock: &Clock, segment: &Segment, patience: Duration) -> Outcome {
        if segment.label() != self.message.label() {
            return Outcome::Open;
        }
        let pause = clock.since(std::mem::replace(&mut self.last_heard, clock.now()));
        if pause >= if self.is_from_one_round() { patience } else { HOUR } {
            return Outcome::Closed;
        }
        let differs = match &self.segments {
            Some(segments) => segments.conflicts_with(segment),
            None => !segment.could_be_from(&self.message),
        };
        if differs {
            self.changed.get_or_insert(clock.now());
        } else {
            self.unrepeated.retain(|&number| number != segment.number);
        }
        if self.changed.is_none() {
            // The closing segment is the latest, and needs no second hearing.
            let is_whole = self.segments.is_some()
                && self.unrepeated.iter().all(|&number| number == self.closing);
            return if is_whole { Outcome::Closed } else { Outcome::Open };
        }
        let is_closing_gone =
            segment.number == self.closing || segment.is_last && segment.number < self.closing;
        if differs && is_closing_gone {
            Outcome::Closed
        } else if !self.unrepeated.contains(&self.closing) {
            Outcome::Contradicted
        } else {
            Outcome::Open
        }
    }
}
