//! A Fourier transform whose period is no whole number of samples.
//!
//! It stands in for a resampler: a symbol that is not a whole number of samples long goes straight
//! to its subcarriers, with no filter to roll off the carrier's edges.
//!
//! The window is padded with zeros to at least one and a half times its length, so that an ordinary
//! FFT gives the spectrum on a finer grid than is needed. Each wanted bin is then interpolated from
//! the four nearest. To interpolate a spectrum is to taper the window, and for a Kaiser-Bessel
//! kernel that taper is known, so the input is divided by it beforehand. The error that remains is
//! some 50 dB down. (This is "gridding": Beatty, Nishimura and Pauly, IEEE Trans. Med. Imaging 24,
//! 2005.)

use std::{f64::consts::PI, ops::Range};

use super::{
    aligned::Aligned,
    fft::{Fft, Planner, fast_size},
};
use crate::{
    kernels::{Kernels, REGRID_TAPS, RegridWeights},
    sample::{Iq, phasor},
};

const LEAST_OVERSAMPLING: f64 = 1.5;
/// The spectrum is moved up by so many bins of the FFT, so that the first bin has neighbours below.
const MARGIN: usize = REGRID_TAPS / 2;
/// Enough of the Bessel function's series for any shape that is used here.
const BESSEL_TERMS: u32 = 24;

/// Computes `out[k] = sum(input[n] * phasor(-k * (n - centre) / period))`, for `k` from 0 on.
pub struct FractionalFft {
    fft: Fft,
    /// The FFT's values, and after them the first few again, since a spectrum is a circle.
    work: Aligned,
    size: usize,
    /// Where the input lies in `work`: around the FFT's middle.
    window: Range<usize>,
    factors: Vec<Iq>,
    starts: Vec<u32>,
    weights: Vec<RegridWeights>,
}

impl FractionalFft {
    /// For so many `inputs`, and no more `bins` than the period has samples.
    pub fn new(planner: &mut Planner, inputs: usize, period: f64, bins: usize) -> Self {
        let size = 2 * fast_size((LEAST_OVERSAMPLING * inputs as f64 / 2.0).ceil() as usize);
        let kernel = KaiserBessel::new(size as f64 / inputs as f64);
        let factor = |n: usize| {
            let time = (n as f64 - (inputs / 2) as f64) / size as f64;
            phasor(MARGIN as f64 * time) / kernel.taper(time) as f32
        };
        let place = |bin: usize| MARGIN as f64 + bin as f64 * size as f64 / period;
        let start = |bin: usize| place(bin) as usize + 1 - REGRID_TAPS / 2;
        let weights = |bin: usize| {
            RegridWeights(std::array::from_fn(|tap| {
                let index = start(bin) + tap;
                // A window around the FFT's middle has every second value negated.
                let sign = if index.is_multiple_of(2) { 1.0 } else { -1.0 };
                [sign * kernel.weight(place(bin) - index as f64) as f32; 2]
            }))
        };
        let first = size / 2 - inputs / 2;
        Self {
            fft: Fft::forward(planner, size),
            work: Aligned::zeros(size + REGRID_TAPS),
            size,
            window: first..first + inputs,
            factors: (0..inputs).map(factor).collect(),
            starts: (0..bins).map(|bin| start(bin) as u32).collect(),
            weights: (0..bins).map(weights).collect(),
        }
    }

    /// The input that phases are measured from.
    pub fn centre(&self) -> usize {
        self.window.len() / 2
    }

    /// What the caller must multiply the input by. That is free for one who mixes it anyway.
    pub fn factors(&self) -> &[Iq] {
        &self.factors
    }

    /// Where to put the input of the next run.
    pub fn input(&mut self) -> &mut [Iq] {
        &mut self.work[self.window.clone()]
    }

    /// Transforms what was put in [`Self::input`], into the start of `bins`.
    pub fn run(&mut self, kernels: Kernels, bins: &mut [Iq]) {
        self.work[..self.window.start].fill(Iq::ZERO);
        self.work[self.window.end..].fill(Iq::ZERO);
        self.fft.run(&mut self.work[..self.size]);
        self.work.copy_within(..REGRID_TAPS, self.size);
        kernels.regrid(&self.work, &self.starts, &self.weights, &mut bins[..self.starts.len()]);
    }
}

struct KaiserBessel {
    shape: f64,
}

impl KaiserBessel {
    const WIDTH: f64 = REGRID_TAPS as f64;

    /// The shape with the least error, by Beatty's equation 5.
    fn new(oversampling: f64) -> Self {
        Self { shape: PI * ((Self::WIDTH * (1.0 - 0.5 / oversampling)).powi(2) - 0.8).sqrt() }
    }

    /// At a distance in bins: the Bessel function I0, by its series.
    fn weight(&self, distance: f64) -> f64 {
        let quarter_square = self.shape.powi(2) * (0.25 - (distance / Self::WIDTH).powi(2));
        let mut term = 1.0;
        let mut sum = 1.0;
        for n in 1..BESSEL_TERMS {
            term *= quarter_square / f64::from(n * n);
            sum += term;
        }
        sum
    }

    /// Its Fourier transform, at a time from the centre in lengths of the FFT.
    fn taper(&self, time: f64) -> f64 {
        let root = (self.shape.powi(2) - (PI * Self::WIDTH * time).powi(2)).sqrt();
        Self::WIDTH * root.sinh() / root
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::noise;

    #[test]
    fn is_within_48_db_of_the_direct_sum() {
        let kernels = Kernels::detect();
        for period in [128.01, 136.53, 169.99, 533.33, 1333.33f64] {
            let input = noise(1, period.ceil() as usize);
            let bins = period as usize;
            let mut transform = FractionalFft::new(&mut Planner::new(), input.len(), period, bins);
            let centre = transform.centre() as f64;
            let mut prepared = input.clone();
            kernels.multiply(&mut prepared, transform.factors());
            // The second run must not see what the first left behind.
            for _ in 0..2 {
                transform.input().copy_from_slice(&prepared);
                let mut out = vec![Iq::ZERO; bins];
                transform.run(kernels, &mut out);
                let mut error = 0.0;
                for (k, bin) in out.iter().enumerate() {
                    let turn = |n: usize| phasor(-(k as f64) * (n as f64 - centre) / period);
                    let direct: Iq = input.iter().enumerate().map(|(n, x)| x * turn(n)).sum();
                    error += (bin - direct).norm_sqr();
                }
                let error_db = 10.0 * (error / kernels.energy(&input) / bins as f32).log10();
                assert!(error_db < -48.0, "{error_db} dB for {period}");
            }
        }
    }
}
