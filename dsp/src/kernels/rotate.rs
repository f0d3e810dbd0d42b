//! Mixing: products with an oscillator or with a stored sequence.

use fearless_simd::prelude::*;

use super::{Kernels, lanes};
use crate::{Iq, signal::phasor};

impl Kernels {
    /// Turns `values[n]` by `phase + n * step` cycles. Rounding grows with the length, so keep it
    /// to some thousands.
    #[doc(hidden)]
    pub fn rotate(self, values: &mut [Iq], phase: f64, step: f64) {
        dispatch!(self, plain_rotate, simd_rotate(values, phase, step));
    }

    /// Multiplies `values` by `factors`, one by one.
    #[doc(hidden)]
    pub fn multiply(self, values: &mut [Iq], factors: &[Iq]) {
        let factors = &factors[..values.len()];
        dispatch!(self, plain_multiply, simd_multiply(values, factors));
    }
}

fn plain_rotate(values: &mut [Iq], phase: f64, step: f64) {
    let (mut turn, step) = (phasor(phase), phasor(step));
    for value in values {
        *value *= turn;
        turn *= step;
    }
}

#[inline(always)]
fn simd_rotate<S: Simd>(simd: S, values: &mut [Iq], phase: f64, step: f64) {
    let (first, one) = (phasor(phase), phasor(step));
    let two = one * one;
    let four = two * two;
    let eight = lanes::repeat(simd, four * four);
    // Two oscillators side by side hide the latency of each one's update.
    let low = lanes::load(simd, &[first, first * one, first * two, first * two * one]);
    let mut turns = [low, lanes::product(low, lanes::repeat(simd, four))];
    let (eights, tail) = values.as_chunks_mut::<8>();
    for values in eights {
        for (values, turn) in values.as_chunks_mut::<4>().0.iter_mut().zip(&mut turns) {
            *values = lanes::store(lanes::product(*turn, lanes::load(simd, values)));
            *turn = lanes::product(*turn, eight);
        }
    }
    let turns = [lanes::store(turns[0]), lanes::store(turns[1])];
    plain_multiply(tail, turns.as_flattened());
}

fn plain_multiply(values: &mut [Iq], factors: &[Iq]) {
    for (value, factor) in values.iter_mut().zip(factors) {
        *value *= factor;
    }
}

#[inline(always)]
fn simd_multiply<S: Simd>(simd: S, values: &mut [Iq], factors: &[Iq]) {
    let ((values, tail), (factors, tail_factors)) = (values.as_chunks_mut(), factors.as_chunks());
    for (values, factors) in values.iter_mut().zip(factors) {
        *values =
            lanes::store(lanes::product(lanes::load(simd, values), lanes::load(simd, factors)));
    }
    plain_multiply(tail, tail_factors);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{LENGTHS, assert_close, noise};

    #[test]
    fn match_the_references() {
        for length in LENGTHS {
            let [fast, slow] = [Kernels::detect(), Kernels::PLAIN].map(|kernels| {
                let (mut rotated, mut multiplied) = (noise(1, length), noise(1, length));
                kernels.rotate(&mut rotated, 0.3, -0.0173);
                kernels.multiply(&mut multiplied, &noise(2, length));
                [rotated, multiplied].concat()
            });
            assert_close(&fast, &slow);
        }
    }
}
