//! NR's downlink polar code (38.212 5.3.1 and 5.4.1), which protects the PBCH and the PDCCH.
//!
//! A transform turns a power of two of inputs into as many coded bits. Decoded in their order, some
//! inputs are nearly certain and others nearly unknowable. The word goes into the most reliable, and
//! the rest are frozen at zero. The codeword is then repeated or cut to the length that is sent.

mod decoder;
mod tables;
#[cfg(test)]
mod tests;

use std::ops::Range;

pub use decoder::PolarDecoder;
use tables::{BY_RELIABILITY, INTERLEAVER, SUB_BLOCKS};

use crate::kernels::{LONGEST_CODEWORD, PolarPlan};

/// The bits of a PDCCH of 16 CCEs.
const MOST_SENT: usize = 1728;

/// The code for one length of word, and one number of bits sent.
#[derive(Clone, Debug)]
pub struct PolarCode {
    /// The bits in a codeword, before rate matching.
    length: usize,
    sent: usize,
    /// How many bits are left out at the start of the reordered codeword. They may be anything.
    punctured: usize,
    /// The bits left out at its end. They are always zero.
    shortened: Range<usize>,
    /// Each input that is not frozen, in order, and its bit of the word, counted from the lowest.
    carriers: Vec<(usize, usize)>,
    plan: PolarPlan,
}

impl PolarCode {
    /// For words of `k` bits, CRC included, sent as `e` bits.
    ///
    /// # Panics
    /// Unless `k` is from 25 to 128, and `e` from `k` to 1728.
    pub fn new(k: usize, e: usize) -> Self {
        assert!((25..=128).contains(&k) && (k..=MOST_SENT).contains(&e), "no code of {k} in {e}");
        let length = codeword_length(k, e);
        let left_out = length.saturating_sub(e);
        let is_low_rate = 16 * k <= 7 * e;
        let punctured = if is_low_rate { left_out } else { 0 };
        let shortened = length - (left_out - punctured)..length;

        // Clause 5.4.1.1: inputs that rate matching spoils are frozen, however reliable otherwise.
        let mut is_usable = vec![true; length];
        for index in (0..punctured).chain(shortened.clone()) {
            is_usable[reordered(index, length)] = false;
        }
        if punctured > 0 {
            is_usable[..weakened_by_puncturing(length, e)].fill(false);
        }
        let best_first = BY_RELIABILITY.iter().rev().map(|&input| usize::from(input));
        let mut inputs: Vec<usize> =
            best_first.filter(|&input| input < length && is_usable[input]).take(k).collect();
        inputs.sort_unstable();

        // Clause 5.3.1.1: a shorter word lines up with the end of the longest.
        let from_the_end = INTERLEAVER.iter().map(|&bit| INTERLEAVER.len() - 1 - usize::from(bit));
        let plan = PolarPlan::new(length, &inputs);
        let carriers = inputs.into_iter().zip(from_the_end.filter(|&bit| bit < k)).collect();
        Self { length, sent: e, punctured, shortened, carriers, plan }
    }

    /// The bits to send for `word`, whose first bit is its highest.
    pub fn encode(&self, word: u128) -> Vec<u8> {
        let codeword = self.codeword(word);
        let indices = (self.punctured..).take(self.sent);
        indices.map(|index| codeword.get(reordered(index % self.length, self.length))).collect()
    }

    fn codeword(&self, word: u128) -> Bits {
        let mut inputs = Bits::default();
        for &(input, bit) in &self.carriers {
            inputs.set(input, (word >> bit) as u8 & 1);
        }
        inputs.transformed()
    }

    /// The word that has these coded bits, if one has.
    fn word_of(&self, coded: Bits) -> Option<u128> {
        let inputs = coded.transformed();
        let carried =
            self.carriers.iter().map(|&(input, bit)| u128::from(inputs.get(input)) << bit);
        let word: u128 = carried.sum();
        let are_frozen_zero = word.count_ones() == inputs.count_ones();
        are_frozen_zero.then_some(word)
    }
}

/// Clause 5.3.1: the power of two above `e`, or the one just below, for a rate of about 1/8 or more.
fn codeword_length(k: usize, e: usize) -> usize {
    let above = e.next_power_of_two();
    let is_just_over_half = 16 * e <= 9 * above && 16 * k < 9 * e;
    let fitting = if is_just_over_half { above / 2 } else { above };
    fitting.min((8 * k).next_power_of_two()).min(LONGEST_CODEWORD)
}

/// Clause 5.4.1.1: how many of the first inputs are frozen in a punctured code.
fn weakened_by_puncturing(length: usize, e: usize) -> usize {
    if 4 * e >= 3 * length { 3 * length / 4 - e / 2 } else { 9 * length / 16 - e / 4 }
}

/// Clause 5.4.1.1: the place in the codeword of the bit that is at `index` once it is reordered.
fn reordered(index: usize, length: usize) -> usize {
    let size = length / SUB_BLOCKS.len();
    SUB_BLOCKS[index / size] * size + index % size
}

/// The inputs or the bits of a codeword, first bit lowest, with zeros after a short one.
#[derive(Clone, Copy, Default)]
struct Bits([u64; LONGEST_CODEWORD / 64]);

impl Bits {
    fn get(&self, index: usize) -> u8 {
        (self.0[index / 64] >> (index % 64)) as u8 & 1
    }

    fn set(&mut self, index: usize, bit: u8) {
        self.0[index / 64] |= u64::from(bit) << (index % 64);
    }

    fn count_ones(&self) -> u32 {
        self.0.iter().map(|part| part.count_ones()).sum()
    }

    /// Clause 5.3.1.2: in every block of 2, 4, 8 and so on, the second half is added to the first.
    /// The transform is its own inverse.
    fn transformed(mut self) -> Self {
        for half in [1, 2, 4, 8, 16, 32] {
            // 0x5555..., 0x3333..., 0x0f0f... and so on.
            let first_halves = u64::MAX / ((1 << half) + 1);
            for part in &mut self.0 {
                *part ^= *part >> half & first_halves;
            }
        }
        for half in [1, 2, 4] {
            for first in (0..self.0.len()).filter(|part| part & half == 0) {
                self.0[first] ^= self.0[first + half];
            }
        }
        self
    }
}
