//! The upper layer's duplicate detection (23.041 8.2).

use std::{collections::VecDeque, time::Duration};

use super::{Fingerprint, Message, Place};

const HOUR: Duration = Duration::from_secs(3600);
/// The countries whose phones forget a message after an hour: both of Japan's codes.
const FORGETFUL_MCCS: [u16; 2] = [440, 441];

/// Remembers the messages that were shown, for a day; in Japan, for an hour.
#[derive(Clone, Debug, Default)]
pub struct Duplicates(DuplicateList<()>);

impl Duplicates {
    /// The messages that are remembered. Past it the oldest is forgotten, and may be shown again.
    pub const MOST_REMEMBERED: usize = 4096;

    /// Says whether `message` is new in this `place`, and if so takes it as shown now.
    ///
    /// Networks reuse serial numbers, so a known pair with other content is new. An unknown place
    /// matches any.
    pub fn admit(&mut self, now: Duration, message: &Message, place: Option<Place>) -> bool {
        let fingerprint = Fingerprint::of(message);
        let is_new = self.0.find(now, &fingerprint, place).is_none();
        if is_new {
            let until = now.saturating_add(duplicate_window(place));
            self.0.remember(now, Remembered { fingerprint, place, until, note: () });
        }
        is_new
    }
}

/// How long a message that was shown in this place makes its repeats duplicates.
pub(crate) fn duplicate_window(place: Option<Place>) -> Duration {
    match place {
        Some(place) if FORGETFUL_MCCS.contains(&place.plmn.mcc()) => HOUR,
        _ => 24 * HOUR,
    }
}

/// A message that was shown, with whatever the list's owner keeps about it.
#[derive(Clone, Debug)]
pub(crate) struct Remembered<Note> {
    pub fingerprint: Fingerprint,
    /// `None` if it was heard before any SIB1.
    pub place: Option<Place>,
    /// When it stops making others duplicates.
    pub until: Duration,
    pub note: Note,
}

impl<Note> Remembered<Note> {
    /// Whether it counts as shown at this time and in this place.
    pub fn covers(&self, now: Duration, place: Option<Place>) -> bool {
        now < self.until && self.is_in_scope(place)
    }

    pub fn is_in_scope(&self, place: Option<Place>) -> bool {
        self.fingerprint.reaches(self.place, place)
    }
}

/// The messages that were shown, the oldest first.
#[derive(Clone, Debug)]
pub(crate) struct DuplicateList<Note>(VecDeque<Remembered<Note>>);

impl<Note> Default for DuplicateList<Note> {
    fn default() -> Self {
        Self(VecDeque::new())
    }
}

impl<Note> DuplicateList<Note> {
    /// The latest showing that makes this message a duplicate. One that came before any SIB1 is
    /// taken to have been in this place.
    pub fn find(
        &mut self,
        now: Duration,
        fingerprint: &Fingerprint,
        place: Option<Place>,
    ) -> Option<&mut Remembered<Note>> {
        let shown = self.0.iter_mut().rfind(|shown| {
            shown.fingerprint.is_same_message(fingerprint) && shown.covers(now, place)
        })?;
        if shown.place.is_none() {
            let shortening = duplicate_window(None) - duplicate_window(place);
            shown.place = place;
            shown.until = shown.until.saturating_sub(shortening);
        }
        Some(shown)
    }

    pub fn remember(&mut self, now: Duration, shown: Remembered<Note>) {
        if self.0.len() == Duplicates::MOST_REMEMBERED {
            self.0.retain(|shown| now < shown.until);
        }
        if self.0.len() == Duplicates::MOST_REMEMBERED {
            self.0.pop_front();
        }
        self.0.push_back(shown);
    }

    pub fn latest_first(&self) -> impl DoubleEndedIterator<Item = &Remembered<Note>> {
        self.0.iter().rev()
    }

    pub fn latest_first_mut(&mut self) -> impl Iterator<Item = &mut Remembered<Note>> {
        self.0.iter_mut().rev()
    }
}
