//! A stretch of time, as the journal and the verdicts have it.

use std::time::Duration;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

/// In microseconds since 1970, UTC. Both ends are in it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(from = "[i64; 2]", into = "[i64; 2]")]
pub struct Span {
    pub start_us: i64,
    pub end_us: i64,
}

pub const SECOND_US: i64 = 1_000_000;
pub const MINUTE_US: i64 = 60 * SECOND_US;
pub const HOUR_US: i64 = 60 * MINUTE_US;

pub const fn micros(length: Duration) -> i64 {
    length.as_micros() as i64
}

/// Only a damaged journal has a time that is out of range.
pub fn timestamp(time_us: i64) -> Timestamp {
    Timestamp::from_microsecond(time_us).unwrap_or_default()
}

impl Span {
    pub const fn new(start_us: i64, end_us: i64) -> Self {
        Self { start_us, end_us }
    }

    pub const fn at(time_us: i64) -> Self {
        Self::new(time_us, time_us)
    }

    /// It is open at an end that is `None`.
    pub fn between(from: Option<Timestamp>, until: Option<Timestamp>) -> Self {
        let (from, until) = (from.unwrap_or(Timestamp::MIN), until.unwrap_or(Timestamp::MAX));
        Self::new(from.as_microsecond(), until.as_microsecond())
    }

    pub const fn length_us(self) -> i64 {
        self.end_us - self.start_us
    }

    /// From the earlier start to the later end.
    pub fn joined(self, other: Self) -> Self {
        Self::new(self.start_us.min(other.start_us), self.end_us.max(other.end_us))
    }

    pub const fn widened(self, by_us: i64) -> Self {
        Self::new(self.start_us - by_us, self.end_us + by_us)
    }

    pub const fn shifted(self, by_us: i64) -> Self {
        Self::new(self.start_us + by_us, self.end_us + by_us)
    }

    /// With its end put off, if it is shorter.
    pub fn at_least(self, length_us: i64) -> Self {
        self.joined(Self::at(self.start_us + length_us))
    }

    pub const fn overlaps(self, other: Self) -> bool {
        self.start_us <= other.end_us && other.start_us <= self.end_us
    }

    /// The time between the two, which is zero if they overlap.
    pub fn gap_us(self, other: Self) -> i64 {
        (self.start_us.max(other.start_us) - self.end_us.min(other.end_us)).max(0)
    }

    pub fn shared_with(self, other: Self) -> Option<Self> {
        let shared = Self::new(self.start_us.max(other.start_us), self.end_us.min(other.end_us));
        self.overlaps(other).then_some(shared)
    }
}

impl From<[i64; 2]> for Span {
    fn from([start_us, end_us]: [i64; 2]) -> Self {
        Self::new(start_us, end_us)
    }
}

impl From<Span> for [i64; 2] {
    fn from(span: Span) -> Self {
        [span.start_us, span.end_us]
    }
}
