//! From stream time to the time under which records are filed.

use std::time::Duration;

use jiff::Timestamp;

use crate::model::{
    cell::CellKey,
    event::{Body, Event},
    span::{SECOND_US, micros, timestamp},
};

/// A radio's crystal drifts by seconds a day, and its samples come a little early or late. A greater
/// change than this at once is the clock being set.
const GREATEST_DRIFT_US: i64 = 2 * SECOND_US;

#[derive(Clone, Copy, Debug, Default)]
pub struct Calendar {
    /// Of `t` = 0.
    start_us: i64,
    /// If not, the input is filed under the time of its decoding.
    pub is_dated: bool,
}

impl Calendar {
    pub fn new(start: Timestamp, is_dated: bool) -> Self {
        Self { start_us: start.as_microsecond(), is_dated }
    }

    pub const fn time_us(self, t: Duration) -> i64 {
        self.start_us + micros(t)
    }

    /// The stream time of a moment, or zero if that was before the start.
    pub fn stream_time(self, time_us: i64) -> Duration {
        Duration::from_micros((time_us - self.start_us).max(0).unsigned_abs())
    }

    /// By how much the clock has been set, if it reads `now` at `t`.
    pub fn step_us(self, t: Duration, now: Timestamp) -> Option<i64> {
        Some(now.as_microsecond() - self.time_us(t)).filter(|step| step.abs() > GREATEST_DRIFT_US)
    }

    pub fn set(&mut self, t: Duration, now: Timestamp) {
        *self = Self { start_us: now.as_microsecond() - micros(t), is_dated: true };
    }

    pub fn event(self, t: Duration, cell: Option<CellKey>, body: Body) -> Event {
        let time = self.is_dated.then(|| timestamp(self.time_us(t)));
        Event { time, ..Event::new(t, cell, body) }
    }

    /// As it stands in an incident's name: `20260910T090001Z`, or with no date `61s`.
    pub fn name(self, t: Duration) -> String {
        if self.is_dated {
            timestamp(self.time_us(t)).strftime("%Y%m%dT%H%M%SZ").to_string()
        } else {
            format!("{}s", t.as_secs())
        }
    }
}
