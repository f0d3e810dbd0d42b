//! The upper layer's duplicate detection (23.041 8.2).

use std::{collections::VecDeque, time::Duration};

use super::{Kind, Message, Pair, Place};

/// A message that was shown.
#[derive(Clone, Debug)]
pub(crate) struct Shown {
    pub kind: Kind,
    pub pair: Pair,
    pub digest: [u8; 32],
    /// `None` if it was heard before any SIB1.
    pub place: Option<Place>,
    /// When it stops making others duplicates.
    pub until: Duration,
}

impl Shown {
    fn is_here(&self, place: Option<Place>) -> bool {
        self.place.zip(place).is_none_or(|(shown, here)| shown.is_within(self.pair.scope(), &here))
    }
}

/// Remembers the messages that were shown, for a day; in Japan, for an hour.
#[derive(Clone, Debug, Default)]
pub struct Duplicates {
    /// The oldest first.
    shown: VecDeque<Shown>,
}

impl Duplicates {
    /// The messages that are remembered. Past it the oldest is forgotten, and may be shown again.
    pub const MOST_REMEMBERED: usize = 4096;

    pub(crate) fn window(place: Option<Place>) -> Duration {
        let hours =
            if place.is_some_and(|place| matches!(place.plmn.mcc(), 440 | 441)) { 1 } else { 24 };
        Duration::from_secs(3600 * hours)
    }

    /// Says whether `message` is new in this `place`, and if so takes it as shown now.
    ///
    /// Networks reuse serial numbers, so a known pair with other content is new. An unknown place
    /// matches any.
    pub fn admit(&mut self, now: Duration, message: &Message, place: Option<Place>) -> bool {
        self.shown.retain(|shown| now < shown.until);
        let digest = message.digest();
        if let Some(shown) =
            self.shown.iter_mut().find(|shown| shown.digest == digest && shown.is_here(place))
        {
            if shown.place.is_none() {
                (shown.place, shown.until) =
                    (place, shown.until.saturating_sub(Self::window(None) - Self::window(place)));
            }
            return false;
        }
        self.remember(Shown {
            kind: message.kind,
            pair: message.pair,
            digest,
            place,
            until: now.saturating_add(Self::window(place)),
        });
        true
    }

    pub(crate) fn remember(&mut self, shown: Shown) {
        if self.shown.len() == Self::MOST_REMEMBERED {
            self.shown.pop_front();
        }
        self.shown.push_back(shown);
    }

    /// The digests of what was shown here under this pair.
    pub(crate) fn shown(
        &self,
        now: Duration,
        kind: Kind,
        pair: Pair,
        place: Option<Place>,
    ) -> impl Iterator<Item = &[u8; 32]> {
        let same = self.shown.iter().filter(move |shown| {
            (shown.kind, shown.pair) == (kind, pair) && now < shown.until && shown.is_here(place)
        });
        same.map(|shown| &shown.digest)
    }
}
