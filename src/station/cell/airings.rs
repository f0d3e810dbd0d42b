//! What one cell is sending under each label, and for how long it has been heard without it.

use std::{sync::Arc, time::Duration};

use super::clock::{Clock, LEAST_PATIENCE, Rhythm};
use crate::{
    account::SHORTEST_PARTING_US,
    model::{
        cell::CellKey,
        record::{Record, Segments, Sighting},
        span::{HOUR_US, Span, micros},
    },
    warning::{HOUR, Kind, Label, Message, Segment},
};

const MOST_LABELS: usize = 256;
const MOST_TEXTS: usize = 8;

/// A cell's segments under one label.
pub struct Airing {
    /// What its record has: all since the last pause that could part two broadcasts.
    span: Span,
    pub segments: Segments,
    /// The cell had been heard without it before that began.
    pub follows_silence: bool,
    rhythm: Rhythm,
    /// On the cell's clock, when its message last gained a segment.
    pub last_progress: Duration,
    /// Its message has gained nothing since it was found to be unfinished.
    pub is_stuck: bool,
    /// The cell has been heard without it for long enough.
    pub has_stopped: bool,
    /// The latest first.
    texts: Vec<Text>,
}

/// A text that the cell has completed, and its latest sighting.
struct Text {
    message: Arc<Message>,
    sighting: Sighting,
    rhythm: Rhythm,
}

/// The one that was heard last comes last.
#[derive(Default)]
pub struct Airings(Vec<Airing>);

impl Airings {
    pub fn iter(&self) -> impl Iterator<Item = &Airing> {
        self.0.iter()
    }

    pub fn get(&mut self, label: Label) -> Option<&mut Airing> {
        self.0.iter_mut().rfind(|airing| airing.segments.label() == label)
    }

    pub fn note_segment(
        &mut self,
        now_us: i64,
        clock: &Clock,
        segment: &Segment,
        si_period: Duration,
    ) {
        let Segment { kind, pair, number, is_last, .. } = *segment;
        let none = Segments { kind, pair, numbers: 0, last_number: None, is_unfinished: false };
        let known = self.0.iter().position(|airing| airing.segments.label() == none.label());
        // A longer pause is no rhythm: what follows it is another broadcast.
        let longest_us = if kind == Kind::EtwsPrimary { SHORTEST_PARTING_US } else { HOUR_US };
        let known = known
            .map(|at| self.0.remove(at))
            .filter(|it| micros(it.rhythm.pause(clock)) <= longest_us);
        let mut airing = known.unwrap_or_else(|| Airing {
            span: Span::at(now_us),
            segments: none,
            follows_silence: clock.now() >= LEAST_PATIENCE,
            rhythm: Rhythm::new(clock, si_period),
            last_progress: clock.now(),
            is_stuck: false,
            has_stopped: false,
            texts: Vec::new(),
        });
        if airing.span.gap_us(Span::at(now_us)) > SHORTEST_PARTING_US {
            airing.follows_silence = airing.rhythm.pause(clock) >= LEAST_PATIENCE;
            (airing.span, airing.segments) = (Span::at(now_us), none);
        }
        airing.span.end_us = airing.span.end_us.max(now_us);
        airing.segments.numbers |= 1 << (number % 64);
        airing.segments.last_number =
            is_last.then_some(number % 64).or(airing.segments.last_number);
        airing.rhythm.beat(clock);
        airing.has_stopped = false;
        if self.0.len() == MOST_LABELS {
            self.0.remove(0);
        }
        self.0.push(airing);
    }

    /// Marks what has been waited for long enough. If the cell can be heard no more, what it
    /// `has_dropped` from its schedule is not waited for, unless it is known to come back slowly.
    pub fn review(&mut self, clock: &Clock, has_dropped: impl Fn(Label) -> bool) {
        for airing in self.0.iter_mut().filter(|airing| !airing.has_stopped) {
            let is_quick = airing.rhythm.patience() == LEAST_PATIENCE;
            airing.has_stopped = airing.rhythm.is_overdue(clock)
                || airing.rhythm.pause(clock) > HOUR
                || is_quick && has_dropped(airing.segments.label());
        }
    }

    /// Whatever comes next begins new records, since the clock has been set.
    pub fn begin_new_records(&mut self, now_us: i64) {
        for airing in &mut self.0 {
            (airing.span, airing.follows_silence) = (Span::at(now_us), false);
            airing.texts.clear();
        }
    }
}

impl Airing {
    pub const fn note_progress(&mut self, clock: &Clock) {
        (self.last_progress, self.is_stuck, self.segments.is_unfinished) =
            (clock.now(), false, false);
    }

    pub const fn record(&self, cell: CellKey) -> Record {
        Record::Segments { cell, span: self.span, segments: self.segments }
    }

    /// The sighting that a further completion of this message adds to, if it goes on.
    pub fn sighting_continued(
        &self,
        now_us: i64,
        clock: &Clock,
        message: &Message,
    ) -> Option<&Sighting> {
        let at = self.texts.iter().position(|text| text.is(message))?;
        let Text { sighting, rhythm, .. } = &self.texts[at];
        let was_replaced = at > 0 && rhythm.is_overdue(clock);
        let has_paused = sighting.span.gap_us(Span::at(now_us)) > SHORTEST_PARTING_US;
        (!was_replaced && !has_paused).then_some(sighting)
    }

    pub fn note_sighting(&mut self, clock: &Clock, message: &Arc<Message>, sighting: Sighting) {
        let known =
            self.texts.iter().position(|text| text.is(message)).map(|at| self.texts.remove(at));
        let mut rhythm = known.map_or(Rhythm::new(clock, Duration::ZERO), |text| text.rhythm);
        rhythm.beat(clock);
        self.texts.truncate(MOST_TEXTS - 1);
        self.texts.insert(0, Text { message: message.clone(), sighting, rhythm });
    }
}

impl Text {
    fn is(&self, message: &Message) -> bool {
        let own = &self.message;
        (&own.bytes, own.dcs, &own.area) == (&message.bytes, message.dcs, &message.area)
    }
}
