//! Cuts a narrow band out of the history, at a lower rate.

use std::f64::consts::PI;

use super::{History, hann};
use crate::Iq;

const PHASES: usize = 32;
/// The filter's length in output samples.
const SPAN: f64 = 8.0;
/// Outputs made at once, so that their input stays in the cache.
const BATCH: usize = 128;

pub struct Resampler {
    /// Input samples for each output sample.
    pub ratio: f64,
    length: usize,
    taps: Vec<[f32; 2]>,
    input: Vec<Iq>,
}

impl Resampler {
    pub fn new(ratio: f64) -> Self {
        let length = ((SPAN * ratio) as usize).next_multiple_of(4);
        let tap = |index: usize| {
            let fraction = ((index / length) as f64 + 0.5) / PHASES as f64;
            let offset = (index % length) as f64 + 1.0 - (length / 2) as f64 - fraction;
            let angle = PI * offset / ratio;
            [(angle.sin() / angle / ratio) as f32 * hann(0.5 + offset / length as f64); 2]
        };
        let input = vec![Iq::ZERO; (BATCH as f64 * ratio) as usize + length + 1];
        Self { ratio, length, taps: (0..PHASES * length).map(tap).collect(), input }
    }

    /// Fills `out` with the band around `centre_hz`, from position `first` on.
    pub fn run(&mut self, history: &History, first: i64, centre_hz: f64, out: &mut [Iq]) {
        let step = -centre_hz / history.rate;
        for (batch, out) in out.chunks_mut(BATCH).enumerate() {
            let start = (batch * BATCH) as f64 * self.ratio;
            let base = start as i64 + 1 - self.length as i64 / 2;
            history.read(first + base, &mut self.input);
            history.kernels.rotate(&mut self.input, step * base as f64, step);
            let fraction = start.fract();
            for (index, out) in out.iter_mut().enumerate() {
                let position = ((fraction + index as f64 * self.ratio) * PHASES as f64) as usize;
                let taps = &self.taps[position % PHASES * self.length..][..self.length];
                *out = history.kernels.filter(&self.input[position / PHASES..], taps);
            }
        }
    }
}
