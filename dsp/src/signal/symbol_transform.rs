//! One OFDM symbol's window of the history to its subcarriers, at any sample rate.
//!
//! The stream is never resampled. The window is read at the radio's own rate, and mixed as it is read
//! so that the lowest subcarrier lands on the first bin. Where a symbol is a whole number of samples,
//! an FFT gives the subcarriers. Elsewhere (20 Msps makes it 1333.3) an FFT's bins would miss them, so
//! a fractional one evaluates the spectrum at exact multiples of their spacing.

use super::{Aligned, Fft, Planner, Position, SampleHistory, fractional_fft::FractionalFft};
use crate::{kernels::Kernels, sample::Iq};

/// A symbol this near a whole number of samples is taken as whole: no subcarrier is then further
/// from its bin than half this share of the spacing.
const WHOLE_TOLERANCE: f64 = 1e-3;

enum Method {
    /// A symbol is a whole number of samples.
    Whole(Fft),
    /// It is not, and the window is the next whole number.
    Fractional(Box<FractionalFft>),
}

pub struct SymbolTransform {
    /// The samples in a symbol's body.
    length: f64,
    method: Method,
    /// The oscillator over one window, which also scales the transform and applies its factors.
    mixer: Aligned,
}

impl SymbolTransform {
    /// For symbols whose body is `length` samples, and for at least so many `bins` if it has as many.
    pub fn new(planner: &mut Planner, length: f64, bins: usize) -> Self {
        let is_whole = (length - length.round()).abs() < WHOLE_TOLERANCE;
        let size = if is_whole { length.round() } else { length.ceil() } as usize;
        let method = if is_whole {
            Method::Whole(Fft::forward(planner, size))
        } else {
            let bins = bins.min(length as usize);
            Method::Fractional(Box::new(FractionalFft::new(planner, size, length, bins)))
        };
        Self { length, method, mixer: Aligned::zeros(size) }
    }

    /// The samples in a window.
    pub fn size(&self) -> usize {
        self.mixer.len()
    }

    /// The samples in which the second bin makes one cycle.
    pub fn period(&self) -> f64 {
        match self.method {
            Method::Whole(_) => self.size() as f64,
            Method::Fractional(_) => self.length,
        }
    }

    /// The cycles by which it turns each bin more than the one below it.
    pub fn turn(&self) -> f64 {
        match &self.method {
            Method::Whole(_) => 0.0,
            Method::Fractional(fft) => fft.centre() as f64 / self.length,
        }
    }

    /// From now on each window is turned by `step` cycles a sample, from zero at its start.
    pub fn tune(&mut self, kernels: Kernels, step: f64) {
        self.mixer.fill(Iq::from(self.length.sqrt().recip() as f32));
        kernels.rotate(&mut self.mixer, 0.0, step);
        if let Method::Fractional(fft) = &self.method {
            kernels.multiply(&mut self.mixer, fft.factors());
        }
        // Trim both ends, so that the window is exactly one symbol long.
        let last = self.size() - 1;
        let excess = self.size() as f64 - self.length;
        for end in [0, last] {
            self.mixer[end] *= 1.0 - excess as f32 / 2.0;
        }
    }

    /// Puts the bins of the window that begins at `first` in `bins`, which is as long as a window.
    pub fn run(&mut self, history: &SampleHistory, first: Position, bins: &mut [Iq]) {
        match &mut self.method {
            Method::Whole(fft) => {
                history.read(first, Some(&self.mixer), bins);
                fft.run(bins);
            }
            Method::Fractional(fft) => {
                history.read(first, Some(&self.mixer), fft.input());
                fft.run(history.kernels, bins);
            }
        }
    }
}
