//! How hard the converter is driven.

use num_complex::Complex64;

use crate::sample::{Format, decibels};

/// A value within this share of full scale counts as clipped: not every converter reaches its last
/// code.
const CLIPPING_SHARE: f32 = 0.99;

/// The level of a stretch of samples.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Level {
    /// The mean power without DC, in decibels relative to full scale.
    pub dbfs: f32,
    /// The share of samples with I or Q at full scale.
    pub clipped: f32,
}

impl Level {
    /// Measures `bytes`, from a converter whose largest value is `full_scale`.
    pub fn measure(format: Format, full_scale: f32, bytes: &[u8]) -> Self {
        Moments::measure(format, full_scale, bytes).level(full_scale)
    }
}

/// The means that describe a stretch of raw samples.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Moments {
    pub count: f64,
    pub mean: Complex64,
    /// The mean of `|x|²` about the mean.
    pub power: f64,
    /// The mean of `x²` about the mean: zero unless I and Q are out of balance.
    pub square: Complex64,
    pub clipped: f64,
}

impl Moments {
    pub fn measure(format: Format, full_scale: f32, bytes: &[u8]) -> Self {
        let mut sums = Self::default();
        let zero = format.zero();
        let limit = CLIPPING_SHARE * full_scale;
        format.each_raw(bytes, |x| {
            if !x.is_finite() {
                return;
            }
            sums.clipped += f64::from((x.re - zero).abs().max((x.im - zero).abs()) >= limit);
            let x = Complex64::new(x.re.into(), x.im.into());
            sums.count += 1.0;
            sums.mean += x;
            sums.power += x.norm_sqr();
            sums.square += x * x;
        });
        let count = sums.count.max(1.0);
        let mean = sums.mean / count;
        let power = (sums.power / count - mean.norm_sqr()).max(0.0);
        Self {
            count: sums.count,
            mean,
            power,
            square: sums.square / count - mean * mean,
            clipped: sums.clipped / count,
        }
    }

    /// Averages `newer` in, remembering about `memory` samples.
    pub fn absorb(&mut self, newer: &Self, memory: f64) {
        self.count = (self.count + newer.count).min(memory);
        let weight = (newer.count / self.count).min(1.0);
        self.mean += (newer.mean - self.mean) * weight;
        self.power += (newer.power - self.power) * weight;
        self.square += (newer.square - self.square) * weight;
        self.clipped += (newer.clipped - self.clipped) * weight;
    }

    pub fn level(&self, full_scale: f32) -> Level {
        Level {
            dbfs: decibels((self.power / f64::from(full_scale).powi(2)) as f32),
            clipped: self.clipped as f32,
        }
    }
}
