//! What becomes of segments and of partial messages.

use std::fmt;

use super::{Message, Partial};

/// What became of a segment, or of a message that was held.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Step {
    /// A new segment is held. If it was the last one missing, `Complete` follows: at once, or if
    /// the later segments were held through a pause, once they have had their turn to come again.
    Held(Partial),
    /// A message is complete, and has left the buffer.
    Complete(Message),
    /// A message is complete, and the [`Procedure`](super::Procedure) keeps it from going up.
    Discarded(Message),
    /// A message is no longer on the air. It is kept in case it returns.
    Stalled(Partial),
    /// A message was given up.
    Dropped(Partial, Reason),
}

/// Why a partial message was given up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// SIB11 went on to another pair.
    Replaced,
    /// A segment came again with other bytes.
    Changed,
    /// Three hours have passed since its first segment.
    Expired,
    /// SIB1 now names another cell.
    OtherCell,
    /// SIB1 stopped scheduling it, under [`Procedure::TwoPairs`](super::Procedure::TwoPairs).
    Unscheduled,
    /// It passed [`LARGEST_MESSAGE`](super::Reassembler::LARGEST_MESSAGE), or was the oldest past
    /// [`MOST_MESSAGES`](super::Reassembler::MOST_MESSAGES).
    NoRoom,
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Replaced => "another message replaced it",
            Self::Changed => "a segment came again with other bytes",
            Self::Expired => "it was unfinished after three hours",
            Self::OtherCell => "the cell's identity changed",
            Self::Unscheduled => "SIB1 stopped scheduling it",
            Self::NoRoom => "there was no room for it",
        })
    }
}
