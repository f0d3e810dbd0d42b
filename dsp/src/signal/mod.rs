//! Samples and the operations on them that know nothing of LTE.

mod aligned;
mod chirp_z;
mod fft;
mod format;
mod front_end;
mod history;
mod level;
mod resample;
mod spectrum;
mod wiener;

use std::f64::consts::TAU;

pub use aligned::Aligned;
pub use chirp_z::ChirpZ;
pub use fft::{Fft, Planner};
pub use format::Format;
pub use history::History;
pub use level::Level;
use rand::RngExt;
pub use resample::Resampler;
pub use spectrum::spectrum;
pub use wiener::{MOST_TAPS, Wiener};

use crate::Iq;

pub type Random = rand::rngs::Xoshiro256PlusPlus;

/// The point on the unit circle after so many cycles.
pub fn phasor(cycles: f64) -> Iq {
    Iq::cis(((cycles - (cycles as i64) as f64) * TAU) as f32)
}

/// The angle of `value` in cycles.
pub fn cycles(value: Iq) -> f64 {
    f64::from(value.arg()) / TAU
}

/// The Hann window at `position`, from 0 to 1.
pub fn hann(position: f64) -> f32 {
    0.5 - 0.5 * phasor(position).re
}

/// Complex noise of unit power.
pub fn gaussian(random: &mut Random) -> Iq {
    let normal = rand_distr::StandardNormal;
    Iq::new(random.sample(normal), random.sample(normal)) * std::f32::consts::FRAC_1_SQRT_2
}

pub fn decibels(power: f32) -> f32 {
    10.0 * power.max(1e-20).log10()
}
