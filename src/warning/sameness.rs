//! When two messages are the same warning. The duplicate filter, incidents, coverage and the
//! dashboard all ask here.

use std::time::Duration;

use sha2::{Digest, Sha256};

use super::{Category, Kind, Message, Pair, Place};

/// Operators get a warning from the authority at once, and send it within this time of each other.
pub(crate) const ACROSS_OPERATORS: Duration = Duration::from_secs(10 * 60);

/// A warning that returns after its cell was heard without it for this long is a new one.
pub(crate) const RETURNS_AFTER: Duration = Duration::from_secs(5 * 60);

/// Enough of a message to compare it with others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Fingerprint {
    pub words: Words,
    pub pair: Pair,
    dcs: Option<u8>,
    area: Option<ShortHash>,
}

/// What a warning keeps from one operator to the next. Each gives it a serial number of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Words {
    pub kind: Kind,
    message_id: u16,
    bytes: ShortHash,
}

/// Half of a SHA-256.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct ShortHash([u8; 16]);

impl ShortHash {
    fn of(bytes: &[u8]) -> Self {
        let whole = Sha256::digest(bytes);
        Self(std::array::from_fn(|index| whole[index]))
    }
}

impl Fingerprint {
    pub fn of(message: &Message) -> Self {
        Self {
            words: Words {
                kind: message.kind,
                message_id: message.pair.message_id,
                bytes: ShortHash::of(&message.bytes),
            },
            pair: message.pair,
            dcs: message.dcs,
            area: (!message.area.is_empty()).then(|| ShortHash::of(&message.area)),
        }
    }

    pub fn is_under(&self, kind: Kind, pair: Pair) -> bool {
        self.pair == pair && self.words.kind == kind
    }

    /// Whether one is a repeat of the other. Content counts, because networks reuse serial numbers.
    /// A cell may leave the area out, so it counts only where both have one.
    pub fn is_same_message(&self, other: &Self) -> bool {
        let is_same_area = self.area.is_none() || other.area.is_none() || self.area == other.area;
        self.pair == other.pair
            && self.words == other.words
            && self.dcs == other.dcs
            && is_same_area
    }

    /// Whether showing it in one place shows it for the other. An unknown place matches any.
    pub fn reaches(&self, from: Option<Place>, to: Option<Place>) -> bool {
        match (from, to) {
            (Some(from), Some(to)) => from.is_within(self.pair.scope(), &to),
            _ => true,
        }
    }

    /// Whether they are parts of one alert: a primary and its secondary, two languages, or two
    /// updates. Those share their class, and the serial number without its update number.
    pub fn is_same_family(&self, other: &Self) -> bool {
        let category = self.pair.category();
        let is_same_class = match category {
            Category::Unknown => self.pair.message_id == other.pair.message_id,
            _ => category == other.pair.category(),
        };
        is_same_class && self.pair.serial >> 4 == other.pair.serial >> 4
    }

    /// Whether it is a later update of the other. Update numbers count modulo 16, and up to eight
    /// ahead is later (23.041 9.4.1.2.1).
    pub fn supersedes(&self, other: &Self) -> bool {
        let ahead = self.pair.update().wrapping_sub(other.pair.update()) % 16;
        self.is_same_family(other) && (1..=8).contains(&ahead)
    }
}

/// Between such places, the same words within [`ACROSS_OPERATORS`] are the same warning.
pub(crate) fn are_other_operators(a: Option<Place>, b: Option<Place>) -> bool {
    matches!((a, b), (Some(a), Some(b)) if a.plmn != b.plmn)
}
