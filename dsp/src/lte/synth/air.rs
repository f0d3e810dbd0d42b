//! From resource grids to the samples that a radio would deliver.

use rand::SeedableRng;

use super::{Fading, Transmitter, fading::Propagation};
use crate::{
    Cell, Format, Iq, Kernels,
    lte::{SUBCARRIER_HZ, SUBFRAME_S},
    signal::{ChirpZ, Planner, Random, gaussian},
};

/// The way from one cell to the radio.
pub struct Path {
    /// The cell's amplitude.
    pub gain: f32,
    /// The carrier's offset from the centre of the capture, the crystal's error included.
    pub offset_hz: f64,
    /// How much later than the air's subframes its own start, less than one subframe.
    pub delay_s: f64,
    ports: Vec<Propagation>,
    modulator: ChirpZ,
}

/// Sums cells and noise, one subframe at a time.
pub struct Air {
    /// A resource element of unit power over the noise in one subcarrier.
    pub snr_db: f32,
    /// The root mean square of a sample when one such element is on every subcarrier of the capture.
    pub level: f32,
    kernels: Kernels,
    rate: f64,
    /// The samples in one of the cells' seconds.
    true_rate: f64,
    subframes: u64,
    /// The samples from the current subframe's first on.
    pending: Vec<Iq>,
    random: Random,
}

impl Air {
    /// The air of a radio whose crystal runs `ppm` fast.
    pub fn new(rate: f64, ppm: f64, snr_db: f32, seed: u64) -> Self {
        let pending = vec![Iq::ZERO; (2.5 * SUBFRAME_S * rate) as usize];
        let (true_rate, random) = (rate * (1.0 + ppm * 1e-6), Random::seed_from_u64(seed));
        Self {
            snr_db,
            level: 0.15,
            kernels: Kernels::detect(),
            rate,
            true_rate,
            subframes: 0,
            pending,
            random,
        }
    }

    /// A path for `cell`, with unit gain and no offset or delay.
    pub fn path(&mut self, cell: &Cell, fading: Option<Fading>) -> Path {
        let (half, length) = (cell.subcarriers() as i32 / 2, self.true_rate / SUBCARRIER_HZ);
        let modulator = ChirpZ::new(
            &mut Planner::new(),
            -half..half + 1,
            0..(1.25 * length) as i32 + 2,
            length.recip(),
        );
        let ports = (0..cell.ports)
            .map(|_| Propagation::new(fading, cell.subcarriers(), &mut self.random))
            .collect();
        Path { gain: 1.0, offset_hz: 0.0, delay_s: 0.0, ports, modulator }
    }

    /// The first sample at or after a time within the current subframe.
    fn sample(&self, seconds: f64) -> f64 {
        ((self.subframes as f64 * SUBFRAME_S + seconds) * self.true_rate).ceil()
    }

    /// Adds the subframe that `transmitter` made last.
    pub fn add(&mut self, transmitter: &mut Transmitter, path: &mut Path) {
        let (cell, length) = (transmitter.cell, self.true_rate / SUBCARRIER_HZ);
        let half = cell.subcarriers() / 2;
        let mut start_s = path.delay_s;
        for symbol in 0..cell.symbols() {
            let body_s = path.delay_s + cell.prefix.body_start(symbol);
            let end_s = body_s + SUBCARRIER_HZ.recip();
            let (first, end) =
                (self.sample(std::mem::replace(&mut start_s, end_s)), self.sample(end_s));
            let now_s = self.subframes as f64 * SUBFRAME_S + body_s;

            let subcarriers = path.modulator.input();
            subcarriers.fill(Iq::ZERO);
            for (grid, port) in transmitter.grids.iter_mut().zip(&path.ports) {
                port.carry(self.kernels, now_s, grid.symbol(symbol), &mut subcarriers[..2 * half]);
            }
            subcarriers[half..].rotate_right(1);
            // The radio's filter keeps out what lies beyond the capture.
            let is_outside = |index: usize| {
                ((index as f64 - half as f64) * SUBCARRIER_HZ + path.offset_hz).abs()
                    > self.rate / 2.0
            };
            subcarriers
                .iter_mut()
                .enumerate()
                .filter(|(index, _)| is_outside(*index))
                .for_each(|(_, value)| *value = Iq::ZERO);
            let step = (first - now_s * self.true_rate) / length;
            self.kernels.rotate(subcarriers, -step * half as f64, step);

            let samples = &mut path.modulator.run(self.kernels)[..(end - first) as usize];
            self.kernels.rotate(
                samples,
                path.offset_hz / self.rate * first,
                path.offset_hz / self.rate,
            );
            let at = (first - self.sample(0.0)) as usize;
            self.kernels.add_scaled(
                &mut self.pending[at..at + samples.len()],
                samples,
                path.gain / length.sqrt() as f32,
            );
        }
    }

    /// Ends the subframe: adds noise, and appends its samples to `bytes`.
    pub fn capture(&mut self, format: Format, bytes: &mut Vec<u8>) {
        let count = (self.sample(SUBFRAME_S) - self.sample(0.0)) as usize;
        let noise = 10f32.powf(-self.snr_db / 20.0);
        // As a gain control would, keep strong noise within the converter's range.
        let level = self.level / noise.max(1.0);
        let samples = &mut self.pending[..count];
        samples
            .iter_mut()
            .for_each(|sample| *sample = (*sample + gaussian(&mut self.random) * noise) * level);
        format.encode(samples, bytes);
        samples.fill(Iq::ZERO);
        self.pending.rotate_left(count);
        self.subframes += 1;
    }
}
