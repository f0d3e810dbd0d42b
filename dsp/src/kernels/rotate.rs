//! Mixing: products with an oscillator or with a stored sequence.

use fearless_simd::prelude::*;

use super::{Kernels, lanes};
use crate::sample::{Iq, phasor};

impl Kernels {
    /// Turns `values[n]` by `phase + n * step` cycles. Rounding grows with the length, so keep it
    /// to some thousands.
    pub(crate) fn rotate(self, values: &mut [Iq], phase: f64, step: f64) {
        dispatch!(self, plain_rotate, simd_rotate(None, values, phase, step));
    }

    /// The same, from `source` to `values`, which saves a copy.
    pub(crate) fn rotate_into(self, source: &[Iq], values: &mut [Iq], phase: f64, step: f64) {
        let source = Some(&source[..values.len()]);
        dispatch!(self, plain_rotate, simd_rotate(source, values, phase, step));
    }

    /// Multiplies `values` by `factors`, one by one.
    pub(crate) fn multiply(self, values: &mut [Iq], factors: &[Iq]) {
        let factors = &factors[..values.len()];
        dispatch!(self, plain_multiply, simd_multiply(values, factors));
    }
}

fn plain_rotate(source: Option<&[Iq]>, values: &mut [Iq], phase: f64, step: f64) {
    if let Some(source) = source {
        values.copy_from_slice(source);
    }
    let mut turn = phasor(phase);
    let step = phasor(step);
    for value in values {
        *value *= turn;
        turn *= step;
    }
}

#[inline(always)]
fn simd_rotate<S: Simd>(simd: S, source: Option<&[Iq]>, values: &mut [Iq], phase: f64, step: f64) {
    let first = phasor(phase);
    // The turns over so many values.
    let one = phasor(step);
    let two = one * one;
    let four = lanes::repeat(simd, one.powu(4));
    let sixteen = lanes::repeat(simd, phasor(16.0 * step));
    // Four oscillators side by side hide the latency of each one's update.
    let mut turns = [lanes::load(simd, &[first, first * one, first * two, first * two * one]); 4];
    for index in 1..4 {
        turns[index] = lanes::product(turns[index - 1], four);
    }
    let (blocks, tail) = values.as_chunks_mut::<16>();
    // Without a source these are empty, and each block is its own input.
    let (sources, tail_source) = source.unwrap_or_default().as_chunks::<16>();
    for (index, block) in blocks.iter_mut().enumerate() {
        let input: [lanes::Four; 4] = bytemuck::cast(*sources.get(index).unwrap_or(block));
        for ((out, input), turn) in block.as_chunks_mut().0.iter_mut().zip(&input).zip(&mut turns) {
            *out = lanes::store(lanes::product(*turn, lanes::load(simd, input)));
            *turn = lanes::product(*turn, sixteen);
        }
    }
    tail[..tail_source.len()].copy_from_slice(tail_source);
    plain_multiply(tail, turns.map(lanes::store).as_flattened());
}

fn plain_multiply(values: &mut [Iq], factors: &[Iq]) {
    for (value, factor) in values.iter_mut().zip(factors) {
        *value *= factor;
    }
}

#[inline(always)]
fn simd_multiply<S: Simd>(simd: S, values: &mut [Iq], factors: &[Iq]) {
    let (values, tail) = values.as_chunks_mut();
    let (factors, tail_factors) = factors.as_chunks();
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
                let mut rotated = noise(1, length);
                let mut multiplied = noise(1, length);
                kernels.rotate_into(&noise(3, length), &mut rotated, 0.1, 0.0021);
                kernels.rotate(&mut rotated, 0.3, -0.0173);
                kernels.multiply(&mut multiplied, &noise(2, length));
                [rotated, multiplied].concat()
            });
            assert_close(&fast, &slow);
        }
    }
}
