//! The warnings that the site has shown: its duplicate filter, and the incidents that they make up.

use std::{sync::Arc, time::Duration};

use jiff::{SignedDuration, Timestamp};

use crate::model::cell::Rat;
use crate::warning::{
    ABSENCE, ACROSS_OPERATORS, DuplicateList, Fingerprint, Kind, Message, Pair, Partial, Place,
    RETURNS_AFTER, Remembered, are_other_operators, duplicate_window,
};

/// The earlier texts under one pair that a new one is kept apart from.
const MOST_TEXTS_UNDER_A_PAIR: usize = 8;

/// An alert that an earlier run raised. Its times count from this run's `t` = 0, and are later than
/// that if a recording is decoded a second time.
pub struct EarlierAlert {
    pub message: Message,
    pub place: Option<Place>,
    pub incident: String,
    pub raised: SignedDuration,
    pub last_heard: SignedDuration,
    /// The cells that sent it, and for how long each has since been heard without it.
    pub senders: Vec<(Place, Duration)>,
    /// Some cell has sent all of it twice.
    pub is_confirmed: bool,
    /// The number of the segment that completed it.
    pub closing: Option<u8>,
    /// It was withdrawn, or has been gone for so long that it would be news again.
    pub is_over: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Novelty {
    New,
    /// The same text was shown before, in another place or in a broadcast that is over.
    NewAgain,
    /// A duplicate, which this run hears for the first time.
    ShownByEarlierRun,
    Duplicate,
}

impl Novelty {
    pub const fn is_new(self) -> bool {
        matches!(self, Self::New | Self::NewAgain)
    }
}

/// What the site makes of a complete message.
pub struct Admission {
    pub novelty: Novelty,
    /// Its identifier and serial number were shown with other content.
    pub reuses_pair: bool,
    /// Some cell has sent all of it twice.
    pub is_confirmed: bool,
    pub incident: String,
}

struct Showing {
    /// Showings are counted from 1.
    number: u64,
    message: Arc<Message>,
    /// What it came over, unless an earlier run raised it.
    rat: Option<Rat>,
    incident: String,
    raised: SignedDuration,
    last_heard: SignedDuration,
    is_heard_in_this_run: bool,
    /// Some cell has sent all of it twice.
    is_confirmed: bool,
    is_withdrawn: bool,
    /// The number of the segment that completed it in an earlier run.
    earlier_closing: Option<u8>,
    earlier_senders: Vec<(Place, Duration)>,
}

pub struct ShownWarnings {
    list: DuplicateList<Showing>,
    /// The number of the latest showing.
    count: u64,
    /// The UTC of `t` = 0.
    start: Option<Timestamp>,
}

fn signed(t: Duration) -> SignedDuration {
    t.try_into().unwrap_or(SignedDuration::MAX)
}

impl ShownWarnings {
    pub fn new(start: Option<Timestamp>, earlier: Vec<EarlierAlert>) -> Self {
        let mut shown = Self { list: DuplicateList::default(), count: 0, start };
        for alert in earlier {
            shown.restore(alert);
        }
        shown
    }

    pub const fn set_start(&mut self, start: Option<Timestamp>) {
        self.start = start;
    }

    fn restore(&mut self, alert: EarlierAlert) {
        let window = duplicate_window(alert.place);
        let is_current = !alert.is_over && alert.raised.unsigned_abs() < window;
        let until = if is_current {
            (alert.raised + signed(window)).unsigned_abs()
        } else {
            Duration::ZERO
        };
        let incident = if alert.incident.is_empty() {
            self.name_incident(alert.raised, alert.message.pair)
        } else {
            alert.incident
        };
        let fingerprint = Fingerprint::of(&alert.message);
        self.count += 1;
        let note = Showing {
            number: self.count,
            message: Arc::new(alert.message),
            rat: None,
            incident,
            raised: alert.raised,
            last_heard: alert.last_heard,
            is_heard_in_this_run: false,
            is_confirmed: alert.is_confirmed,
            earlier_closing: alert.closing,
            is_withdrawn: false,
            earlier_senders: if is_current { alert.senders } else { Vec::new() },
        };
        self.list
            .remember(Duration::ZERO, Remembered { fingerprint, place: alert.place, until, note });
    }

    pub const fn count(&self) -> u64 {
        self.count
    }

    /// What has been shown since there were `count` showings, and would be a duplicate in this cell.
    /// The latest comes first.
    pub fn covering_since(
        &self,
        count: u64,
        t: Duration,
        cell: Place,
    ) -> impl Iterator<Item = &Arc<Message>> {
        self.list
            .latest_first()
            .take_while(move |shown| shown.note.number > count)
            .filter(move |shown| shown.place.is_some() && shown.covers(t, Some(cell)))
            .map(|shown| &shown.note.message)
    }

    /// What earlier runs heard from this cell, and for how long they then heard it without.
    pub fn sent_in_earlier_runs(
        &self,
        cell: Place,
    ) -> impl Iterator<Item = (&Arc<Message>, Duration)> {
        self.list.latest_first().rev().filter_map(move |shown| {
            let (_, quiet) =
                shown.note.earlier_senders.iter().find(|(sender, _)| *sender == cell)?;
            Some((&shown.note.message, *quiet))
        })
    }

    /// What an earlier run has lately raised from this cell and heard only once, the latest first.
    /// Each comes with its incident and the number of the segment that completed it.
    pub fn unconfirmed_in_earlier_runs(
        &self,
        t: Duration,
        cell: Place,
    ) -> impl Iterator<Item = (&Arc<Message>, &str, u8)> {
        self.list.latest_first().filter_map(move |shown| {
            let note = &shown.note;
            let unheard = signed(t).saturating_sub(note.last_heard);
            let is_recent = (SignedDuration::ZERO..signed(ABSENCE)).contains(&unheard);
            let is_open = is_recent && t < shown.until && !note.is_confirmed;
            let closing = note.earlier_closing.filter(|_| is_open && shown.place == Some(cell))?;
            Some((&note.message, &*note.incident, closing))
        })
    }

    fn under_pair(&self, kind: Kind, pair: Pair) -> impl Iterator<Item = &Remembered<Showing>> {
        self.list.latest_first().filter(move |shown| shown.fingerprint.is_under(kind, pair))
    }

    /// The latest texts that were shown under a pair within a day, anywhere.
    pub fn texts_under(&self, t: Duration, kind: Kind, pair: Pair) -> Vec<Arc<Message>> {
        let mut texts: Vec<&Remembered<Showing>> = Vec::new();
        for shown in self.under_pair(kind, pair) {
            let is_recent =
                signed(t).saturating_sub(shown.note.last_heard) < signed(duplicate_window(None));
            if is_recent && texts.iter().all(|text| text.fingerprint != shown.fingerprint) {
                texts.push(shown);
            }
            if texts.len() == MOST_TEXTS_UNDER_A_PAIR {
                break;
            }
        }
        texts.into_iter().map(|shown| shown.note.message.clone()).collect()
    }

    /// Whether these segments could be those of a warning that counted as shown when they came.
    pub fn has_shown(&self, partial: &Partial, place: Option<Place>) -> bool {
        self.under_pair(partial.kind(), partial.pair())
            .filter(|shown| shown.covers(partial.last_heard(), place))
            .take(MOST_TEXTS_UNDER_A_PAIR)
            .any(|shown| partial.could_be(&shown.note.message))
    }

    /// The incident of this very message, if it counts as shown anywhere. It is noted as heard.
    pub fn incident_showing(&mut self, t: Duration, message: &Message) -> Option<String> {
        let shown = self.showings(message).find(|shown| t < shown.until)?;
        shown.note.last_heard = shown.note.last_heard.max(signed(t));
        Some(shown.note.incident.clone())
    }

    fn showings(&mut self, message: &Message) -> impl Iterator<Item = &mut Remembered<Showing>> {
        let fingerprint = Fingerprint::of(message);
        self.list
            .latest_first_mut()
            .filter(move |shown| shown.fingerprint.is_same_message(&fingerprint))
    }

    /// Judges a complete message, and takes it as shown if it is new.
    pub fn admit(
        &mut self,
        t: Duration,
        message: &Arc<Message>,
        place: Option<Place>,
        rat: Rat,
    ) -> Admission {
        let fingerprint = Fingerprint::of(message);
        let reuses_pair = self.under_pair(message.kind, message.pair).any(|shown| {
            let is_in_window =
                signed(t).saturating_sub(shown.note.raised) < signed(duplicate_window(shown.place));
            let is_other_text =
                !shown.fingerprint.is_same_message(&fingerprint) && !shown.note.is_withdrawn;
            is_other_text && is_in_window && shown.is_in_scope(place)
        });
        if let Some(Remembered { note, .. }) = self.list.find(t, &fingerprint, place) {
            let novelty = if note.is_heard_in_this_run {
                Novelty::Duplicate
            } else {
                Novelty::ShownByEarlierRun
            };
            note.is_heard_in_this_run = true;
            note.last_heard = note.last_heard.max(signed(t));
            return Admission {
                novelty,
                reuses_pair,
                is_confirmed: note.is_confirmed,
                incident: note.incident.clone(),
            };
        }
        let is_confirmed = self.showings(message).any(|shown| shown.note.is_confirmed);
        let incident = self
            .incident_of(t, &fingerprint, place, rat)
            .unwrap_or_else(|| self.name_incident(signed(t), message.pair));
        self.count += 1;
        let note = Showing {
            number: self.count,
            message: message.clone(),
            rat: Some(rat),
            incident: incident.clone(),
            raised: signed(t),
            last_heard: signed(t),
            is_heard_in_this_run: true,
            is_confirmed,
            is_withdrawn: false,
            earlier_closing: None,
            earlier_senders: Vec::new(),
        };
        let until = t.saturating_add(duplicate_window(place));
        self.list.remember(t, Remembered { fingerprint, place, until, note });
        let novelty = if is_confirmed { Novelty::NewAgain } else { Novelty::New };
        Admission { novelty, reuses_pair, is_confirmed, incident }
    }

    pub fn confirm(&mut self, message: &Message) {
        for shown in self.showings(message) {
            shown.note.is_confirmed = true;
        }
    }

    /// Takes a text back, unless some cell has confirmed it or that has been done. If it is heard
    /// whole again, it is a new alert.
    pub fn withdraw(&mut self, t: Duration, message: &Message) -> bool {
        let mut is_withdrawn = false;
        for shown in self.showings(message) {
            if !shown.note.is_confirmed && t < shown.until {
                shown.note.is_withdrawn = true;
                shown.until = t;
                is_withdrawn = true;
            }
        }
        is_withdrawn
    }

    /// A cell in this place has long been heard without the message. Unless another cell has gone on
    /// sending it, it stops being a duplicate there. Says whether it did so now.
    pub fn retire(&mut self, t: Duration, message: &Message, place: Option<Place>) -> bool {
        let mut is_retired = false;
        for shown in self.showings(message) {
            let unheard = signed(t).saturating_sub(shown.note.last_heard);
            if shown.covers(t, place) && unheard >= signed(RETURNS_AFTER) {
                shown.until = t;
                is_retired = true;
            }
        }
        is_retired
    }

    /// The incident that a new message belongs to, if it belongs to one.
    ///
    /// Within ten minutes of a message's last hearing, it is joined by its family and by the same
    /// words from another operator or RAT. After that only its own operator's updates still join it,
    /// since the same serial number may by then stand for something else. A message that has
    /// returned never joins what was raised before it left.
    fn incident_of(
        &self,
        t: Duration,
        new: &Fingerprint,
        place: Option<Place>,
        rat: Rat,
    ) -> Option<String> {
        let left = self
            .list
            .latest_first()
            .filter(|shown| shown.fingerprint.is_same_message(new) && shown.is_in_scope(place))
            .find(|shown| !shown.note.is_withdrawn)
            .map(|shown| shown.note.last_heard.saturating_add(signed(RETURNS_AFTER)));
        let belongs_with = |shown: &&Remembered<Showing>| {
            let old = &shown.fingerprint;
            let is_other_operator = are_other_operators(shown.place, place);
            let unheard = signed(t).saturating_sub(shown.note.last_heard).unsigned_abs();
            if left.is_some_and(|left| shown.note.raised < left) {
                false
            } else if unheard <= ACROSS_OPERATORS {
                let is_other_rat = shown.note.rat.is_some_and(|old| old != rat);
                old.is_same_family(new)
                    || (is_other_operator || is_other_rat) && old.words == new.words
            } else {
                let is_update = old.is_same_family(new) && old.pair.update() != new.pair.update();
                is_update && !is_other_operator && unheard < duplicate_window(place)
            }
        };
        Some(self.list.latest_first().find(belongs_with)?.note.incident.clone())
    }

    /// After its first message and the time of that: `4352-3010-20260910T090001Z`.
    fn name_incident(&self, t: SignedDuration, pair: Pair) -> String {
        let when = match self.start.and_then(|start| start.checked_add(t).ok()) {
            Some(time) => time.strftime("%Y%m%dT%H%M%SZ").to_string(),
            None => format!("{}s", t.as_secs()),
        };
        format!("{}-{:04X}-{when}", pair.message_id, pair.serial)
    }
}
