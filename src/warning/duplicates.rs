//! The upper layer's duplicate detection (23.041 8.2).

use std::{collections::VecDeque, sync::Arc, time::Duration};

use super::{Content, HOUR, Label, Message, Place};

/// The countries whose phones forget a message after an hour: both of Japan's codes.
const FORGETFUL_MCCS: [u16; 2] = [440, 441];

/// Remembers the messages that were shown, for a day; in Japan, for an hour.
///
/// `Note` is whatever its owner keeps with each.
#[derive(Clone, Debug)]
pub struct Duplicates<Note = ()> {
    /// The oldest first.
    shown: VecDeque<Shown<Note>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Shown<Note> {
    pub message: Arc<Message>,
    pub content: Content,
    /// `None` if it was heard before any SIB1.
    pub place: Option<Place>,
    /// When it stops making others duplicates.
    pub until: Duration,
    pub note: Note,
}

impl<Note> Default for Duplicates<Note> {
    fn default() -> Self {
        Self { shown: VecDeque::new() }
    }
}

impl Duplicates {
    /// The messages that are remembered. Past it the oldest is forgotten, and may be shown again.
    pub const MOST_REMEMBERED: usize = 4096;

    /// Says whether `message` is new in this `place`, and if so takes it as shown now.
    ///
    /// Networks reuse serial numbers, so a known pair with other content is new. An unknown place
    /// matches any.
    pub fn admit(&mut self, now: Duration, message: &Message, place: Option<Place>) -> bool {
        let content = Content::of(message);
        let is_new = self.repeated_by(now, message, content, place).next().is_none();
        if is_new {
            let (message, until) =
                (Arc::new(message.clone()), now.saturating_add(duplicate_window(place)));
            self.remember(Shown { message, content, place, until, note: () });
        }
        is_new
    }
}

impl<Note> Duplicates<Note> {
    /// The showings that make this message a duplicate, the latest first. One that came before any
    /// SIB1 is taken to have been in this place.
    pub(crate) fn repeated_by(
        &mut self,
        now: Duration,
        message: &Message,
        content: Content,
        place: Option<Place>,
    ) -> impl Iterator<Item = &mut Shown<Note>> {
        let same = self.shown.iter_mut().rev().filter(move |shown| shown.is(message, content));
        same.filter_map(move |shown| {
            if shown.place.is_none() {
                let shortening = duplicate_window(None) - duplicate_window(place);
                (shown.place, shown.until) = (place, shown.until.saturating_sub(shortening));
            }
            shown.covers(now, place).then_some(shown)
        })
    }

    /// All that was shown under a label, wherever and whenever, the latest first.
    pub(crate) fn under(&self, label: Label) -> impl Iterator<Item = &Shown<Note>> {
        self.shown.iter().rev().filter(move |shown| shown.message.label() == label)
    }

    /// The latest first.
    pub(crate) fn notes(&mut self) -> impl Iterator<Item = &mut Note> {
        self.shown.iter_mut().rev().map(|shown| &mut shown.note)
    }

    pub(crate) fn remember(&mut self, shown: Shown<Note>) {
        if self.shown.len() == Duplicates::MOST_REMEMBERED {
            self.shown.pop_front();
        }
        self.shown.push_back(shown);
    }

    /// Says whether it had been shown.
    pub(crate) fn forget(&mut self, message: &Message) -> bool {
        let (content, before) = (Content::of(message), self.shown.len());
        self.shown.retain(|shown| !shown.is(message, content));
        self.shown.len() < before
    }
}

impl<Note> Shown<Note> {
    /// A cell may leave the area out, so that counts only where both have one.
    pub fn is(&self, message: &Message, content: Content) -> bool {
        let (own, other) = (&self.message.area, &message.area);
        self.content == content
            && self.message.label() == message.label()
            && (own.is_empty() || other.is_empty() || own == other)
    }

    /// Whether it counts as shown at this time and in this place.
    pub fn covers(&self, now: Duration, place: Option<Place>) -> bool {
        let scope = self.message.pair.scope();
        now < self.until && self.place.zip(place).is_none_or(|(own, it)| own.is_within(scope, &it))
    }
}

/// How long a message that was shown in this place makes its repeats duplicates.
pub(crate) fn duplicate_window(place: Option<Place>) -> Duration {
    match place {
        Some(place) if FORGETFUL_MCCS.contains(&place.plmn.mcc()) => HOUR,
        _ => 24 * HOUR,
    }
}
