//! The tail-biting Viterbi decoder for 36.212 5.1.3.1, with the 64 states in the lanes.
//!
//! A state holds the last six input bits, the newest lowest. States `j` and `j + 32` both lead to
//! `2j` and `2j + 1`. Each step keeps the better of the two paths into each state, and notes
//! which it was; the word is then read backwards from the best last state. A tail-biting word has
//! no known first state, but it is a circle. So decoding starts some way before the word and runs
//! on past it, and only the middle is kept.

use fearless_simd::{i16x16, prelude::*};

use super::Kernels;

/// 133, 171 and 165 octal, reversed so that the newest bit is lowest.
pub const GENERATORS: [u8; 3] = [0b110_1101, 0b100_1111, 0b101_0111];
/// The most bits in a word.
pub const LONGEST_WORD: usize = 48;
/// The largest soft bit. With it, no path metric overflows.
pub const VITERBI_SOFT_LIMIT: i16 = 63;
/// The steps run before and after the word, around its circle: six times the encoder's memory, by
/// when the surviving paths have nearly always merged.
const OVERLAP: usize = 36;
const MOST_STEPS: usize = LONGEST_WORD + 2 * OVERLAP;

/// For each output, its sign on the branch from state `j` to `2j`.
const SIGNS: [[i16; 32]; 3] = {
    let mut signs = [[0; 32]; 3];
    let mut i = 0;
    while i < 96 {
        let parity = ((2 * (i % 32)) as u8 & GENERATORS[i / 32]).count_ones() % 2;
        signs[i / 32][i % 32] = 1 - 2 * parity as i16;
        i += 1;
    }
    signs
};

impl Kernels {
    /// The likeliest word, first bit highest, for three soft bits (positive for 0) an input bit.
    pub(crate) fn viterbi(self, soft: &[[i16; 3]]) -> u64 {
        let mut decisions = [0; MOST_STEPS];
        let decisions = &mut decisions[..soft.len() + 2 * OVERLAP];
        let metrics = dispatch!(self, plain, simd(soft, decisions));
        let best = metrics.iter().copied().max().unwrap_or(0);
        let mut state = metrics.iter().position(|&metric| metric == best).unwrap_or(0);
        let mut word = 0;
        for decision in decisions[OVERLAP..].iter().rev() {
            word = (word >> 1) | ((state as u64 & 1) << 63);
            let from_upper = (decision >> (state / 2 + 32 * (state % 2))) & 1;
            state = state / 2 + 32 * from_upper as usize;
        }
        word >> (64 - soft.len())
    }
}

/// The steps round and round, from `OVERLAP` before the first.
#[inline(always)]
fn around(soft: &[[i16; 3]]) -> impl Iterator<Item = &[i16; 3]> {
    soft[soft.len() - OVERLAP % soft.len()..].iter().chain(soft.iter().cycle())
}

/// Bit `j` of a decision is for state `2j`, and bit `32 + j` for state `2j + 1`.
fn plain(soft: &[[i16; 3]], decisions: &mut [u64]) -> [i16; 64] {
    let mut metrics = [0; 64];
    for (decision, soft) in decisions.iter_mut().zip(around(soft)) {
        let old = metrics;
        for j in 0..32 {
            let branch: i16 = (0..3).map(|output| SIGNS[output][j] * soft[output]).sum();
            for (bit, branch) in [branch, -branch].into_iter().enumerate() {
                let lower = old[j] + branch;
                let upper = old[j + 32] - branch;
                metrics[2 * j + bit] = lower.max(upper);
                *decision |= u64::from(upper > lower) << (j + 32 * bit);
            }
        }
    }
    metrics
}

#[inline(always)]
fn simd<S: Simd>(simd: S, soft: &[[i16; 3]], decisions: &mut [u64]) -> [i16; 64] {
    let mut metrics = [i16x16::splat(simd, 0); 4];
    for (decision, soft) in decisions.iter_mut().zip(around(soft)) {
        let old = metrics;
        for half in 0..2 {
            let mut branch = i16x16::splat(simd, 0);
            for output in 0..3 {
                branch +=
                    i16x16::from_slice(simd, &SIGNS[output][16 * half..][..16]) * soft[output];
            }
            let even_lower = old[half] + branch;
            let even_upper = old[half + 2] - branch;
            let odd_lower = old[half] - branch;
            let odd_upper = old[half + 2] + branch;
            *decision |= even_upper.simd_gt(even_lower).to_bitmask() << (16 * half);
            *decision |= odd_upper.simd_gt(odd_lower).to_bitmask() << (16 * half + 32);
            let (low, high) = even_lower.max(even_upper).interleave(odd_lower.max(odd_upper));
            metrics[2 * half] = low;
            metrics[2 * half + 1] = high;
        }
    }
    bytemuck::cast([
        metrics[0].to_array(),
        metrics[1].to_array(),
        metrics[2].to_array(),
        metrics[3].to_array(),
    ])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::soft_bits;

    #[test]
    fn matches_the_reference_exactly() {
        for seed in 0..200 {
            let soft = soft_bits(seed, 3 * (24 + seed as usize % 25), VITERBI_SOFT_LIMIT);
            let soft = soft.as_chunks().0;
            assert_eq!(Kernels::detect().viterbi(soft), Kernels::PLAIN.viterbi(soft));
        }
    }

    #[test]
    fn the_largest_input_does_not_overflow() {
        let soft = [[VITERBI_SOFT_LIMIT; 3]; LONGEST_WORD];
        assert_eq!([Kernels::detect().viterbi(&soft), Kernels::PLAIN.viterbi(&soft)], [0, 0]);
    }
}
