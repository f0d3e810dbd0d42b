//! The recent past of the stream, as native samples. Every cell reads it through its own cursor.
//!
//! Samples stay in a ring as the radio's own bytes. Only those that someone reads are turned into
//! floats, with the radio's faults taken out in the same pass. Those faults are learnt from short
//! stretches at fixed positions. A stream that is stored elsewhere, as in a file, need not be
//! copied into the ring at all: what someone reads is then fetched from there.

use std::{
    ops::Range,
    sync::{Mutex, PoisonError},
    time::Duration,
};

use super::{aligned::Aligned, calibration::Calibration, level::Level, position::Position};
use crate::{
    kernels::Kernels,
    sample::{Format, Iq},
};

/// Enough to find a cell, combine its MIB, and still go back to where the search began.
const DEPTH_S: f64 = 0.16;
/// Bounds the memory at the highest rates, where the history is then shorter.
const MOST_BYTES: usize = 40 << 20;
/// The most that is taken in at once: it is still in the cache when it is read.
const INTAKE_BYTES: usize = 256 << 10;
/// The ring is whole pages long, and so holds whole samples of every format.
const PAGE_BYTES: usize = 4096;
/// Not a divisor of a frame, so that measurements fall on all parts of it.
const MEASURE_EVERY_S: f64 = 0.004_07;
/// The first measurements are long, so that the correction is good by the first search.
const FIRST_MEASUREMENTS: u32 = 4;
const FIRST_MEASUREMENT_SAMPLES: i64 = 32_768;
/// The later ones go on for ever and only follow a drift, so they are short.
const LATER_MEASUREMENT_SAMPLES: i64 = 384;
/// The most that is fetched at once: one symbol at 30.72 Msps, even in floats.
const FETCH_BYTES: usize = 16 << 10;

/// Fills a buffer with the stream's bytes, from so many after its first on.
pub type Fetch = Box<dyn Fn(u64, &mut [u8]) + Send + Sync>;

/// Readers see only what lies before `now`, which moves from one due task to the next. What they
/// see therefore does not depend on the size of the blocks that came in.
pub struct SampleHistory {
    pub kernels: Kernels,
    pub rate: f64,
    /// The stream time of [`Position::START`].
    epoch: Duration,
    format: Format,
    ring: Aligned<u8>,
    /// If there is one, the ring is never read.
    fetch: Option<Fetch>,
    /// Room for what is fetched, which would otherwise be cleared for each symbol.
    fetched: Mutex<Aligned<u8>>,
    bytes_written: u64,
    /// The first sample after the last gap.
    start: Position,
    now: Position,
    /// The samples that are kept before `now`.
    depth: i64,
    calibration: Calibration,
    measurements: u32,
    next_measurement: Position,
}

impl SampleHistory {
    pub fn new(kernels: Kernels, format: Format, rate: f64, epoch: Duration) -> Self {
        let depth = ((DEPTH_S * rate) as usize).min(MOST_BYTES / format.size());
        let period = (MEASURE_EVERY_S * rate) as usize;
        // While no task is due, `now` stays up to one period behind the newest sample.
        let ring_bytes = (depth + period + 1) * format.size() + INTAKE_BYTES;
        Self {
            kernels,
            rate,
            epoch,
            format,
            ring: Aligned::zeros(ring_bytes.next_multiple_of(PAGE_BYTES)),
            fetch: None,
            fetched: Mutex::new(Aligned::zeros(FETCH_BYTES)),
            bytes_written: 0,
            start: Position::START,
            now: Position::START,
            depth: depth as i64,
            calibration: Calibration::new(format),
            measurements: 0,
            next_measurement: Position::START + period as i64,
        }
    }

    pub const fn format(&self) -> Format {
        self.format
    }

    /// The samples in so many seconds, at the nominal rate.
    pub fn samples(&self, seconds: f64) -> i64 {
        (seconds * self.rate) as i64
    }

    /// The stream time of a position.
    pub fn time(&self, position: Position) -> Duration {
        let samples = (position - Position::START).max(0);
        self.epoch + Duration::from_secs_f64(samples as f64 / self.rate)
    }

    /// Room for more bytes. It is empty while work on earlier ones is still due.
    pub fn spare(&mut self) -> &mut [u8] {
        let kept = (self.bytes_written - self.bytes_before(self.oldest()) as u64) as usize;
        let free = self.ring.len() - kept;
        let at = (self.bytes_written % self.ring.len() as u64) as usize;
        let length = free.min(INTAKE_BYTES).min(self.ring.len() - at);
        &mut self.ring[at..at + length]
    }

    /// Takes the first `bytes` of [`Self::spare`].
    pub fn commit(&mut self, bytes: usize) {
        self.bytes_written += bytes.min(self.spare().len()) as u64;
    }

    /// Gets all bytes from `fetch`, so that those committed need not have been written.
    pub fn fetch_from(&mut self, fetch: Fetch) {
        self.fetch = Some(fetch);
    }

    /// Skips lost samples. Nothing before them can be read any more.
    pub fn gap(&mut self, samples: i64) {
        self.start = self.end() + samples;
        self.now = self.start;
        self.bytes_written = self.bytes_before(self.start) as u64;
        self.next_measurement = self.start + self.samples(MEASURE_EVERY_S);
    }

    /// The position after the last whole sample.
    pub fn end(&self) -> Position {
        Position::START + (self.bytes_written / self.format.size() as u64) as i64
    }

    /// No sample from this position on can be read.
    pub fn now(&self) -> Position {
        self.now
    }

    /// Once `now` is here, the samples have their final scale.
    pub fn first_measurement(&self) -> Position {
        Position::START + self.samples(MEASURE_EVERY_S)
    }

    /// The first sample that can be read.
    pub fn oldest(&self) -> Position {
        self.start.max(self.now - self.depth)
    }

    /// Moves `now` on to `position`, learning the radio's faults on the way. It may pass the end of a
    /// stream that is over, since a task that finds its time not come would stay due for ever.
    pub fn advance(&mut self, position: Position) {
        while self.next_measurement <= position.min(self.end()) {
            self.measure();
        }
        self.now = self.now.max(position);
    }

    /// Moves `now` as far as it can go without passing a position that a block's size decides.
    pub fn idle(&mut self) {
        while self.next_measurement <= self.end() {
            self.measure();
        }
    }

    /// Learns from the samples just before the next measurement's position, and moves `now` there.
    fn measure(&mut self) {
        let period = self.samples(MEASURE_EVERY_S);
        let length = if self.measurements < FIRST_MEASUREMENTS {
            FIRST_MEASUREMENT_SAMPLES
        } else {
            LATER_MEASUREMENT_SAMPLES
        };
        let end = self.next_measurement;
        let [before_wrap, _] = self.pieces(end - length.min(period)..end);
        if let Some(fetch) = &self.fetch {
            // The idle ring serves as scratch, always at its start so that the rest is not touched.
            let first = self.bytes_before(end - length.min(period)) as u64;
            let bytes = &mut self.ring[..before_wrap.len()];
            fetch(first, bytes);
            self.calibration.learn(bytes);
        } else {
            self.calibration.learn(&self.ring[before_wrap]);
        }
        self.measurements = self.measurements.saturating_add(1);
        self.now = self.now.max(end);
        self.next_measurement += period;
    }

    /// Fills `out` with corrected samples from `first` on, each times its factor if there are any,
    /// and with zeros where none can be read.
    pub fn read(&self, first: Position, factors: Option<&[Iq]>, out: &mut [Iq]) {
        let index = |position: Position| (position - first).clamp(0, out.len() as i64) as usize;
        let from = index(self.oldest());
        let to = index(self.now.min(self.end()));
        out[..from].fill(Iq::ZERO);
        out[to..].fill(Iq::ZERO);
        let correction = &self.calibration.correction;
        let mut at = from;
        self.with_bytes(first + from as i64..first + to as i64, |bytes| {
            let part = at..at + bytes.len() / self.format.size();
            at = part.end;
            let factors = factors.map(|factors| &factors[part.clone()]);
            self.kernels.convert(self.format, bytes, correction, factors, &mut out[part]);
        });
    }

    /// Gives `take` the bytes of some positions, in one piece after another.
    fn with_bytes(&self, positions: Range<Position>, mut take: impl FnMut(&[u8])) {
        let Some(fetch) = &self.fetch else {
            for piece in self.pieces(positions) {
                take(&self.ring[piece]);
            }
            return;
        };
        let mut buffer = self.fetched.lock().unwrap_or_else(PoisonError::into_inner);
        let end = self.bytes_before(positions.end);
        for first in (self.bytes_before(positions.start)..end).step_by(FETCH_BYTES) {
            let piece = &mut buffer[..FETCH_BYTES.min((end - first) as usize)];
            fetch(first as u64, piece);
            take(piece);
        }
    }

    pub fn level(&self) -> Level {
        self.calibration.level()
    }

    fn bytes_before(&self, position: Position) -> i64 {
        (position - Position::START) * self.format.size() as i64
    }

    /// The ring's bytes for some positions, before and after it wraps.
    fn pieces(&self, positions: Range<Position>) -> [Range<usize>; 2] {
        let at = self.bytes_before(positions.start).rem_euclid(self.ring.len() as i64) as usize;
        let end = at + ((positions.end - positions.start) * self.format.size() as i64) as usize;
        [at..end.min(self.ring.len()), 0..end.saturating_sub(self.ring.len())]
    }
}
