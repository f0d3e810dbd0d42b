//! One constituent decoder of the turbo code (36.212 5.1.3.2): max-log-MAP, the 8 states in the
//! lanes.
//!
//! A forward sweep stores, for each step, the metric of the best path from the start to each state.
//! A backward sweep does the same from the end. Joined at a step, they give the best whole path
//! with a 0 there and the best with a 1. The difference, less what was known of that bit already,
//! is its extrinsic value. State 0's metric is subtracted at every step, which keeps all within 16
//! bits.

use fearless_simd::{i16x8, prelude::*, u8x16};

use super::Kernels;

/// The largest soft bit from the channel.
pub const TURBO_SOFT_LIMIT: i16 = 255;
/// The largest extrinsic value. With the two limits, no metric overflows.
const EXTRINSIC_LIMIT: i16 = 767;
/// A trellis starts and ends in state 0. The others are too low to win, and too high to overflow.
const KNOWN_STATE: [i16; 8] = [0, -8000, -8000, -8000, -8000, -8000, -8000, -8000];

/// The constituent encoder. A state holds its three registers, the newest highest.
pub struct Trellis;

impl Trellis {
    /// The next state and the parity bit.
    pub const fn step(state: u8, bit: u8) -> (u8, u8) {
        let feedback = bit ^ Self::tail_bit(state);
        (feedback << 2 | state >> 1, (feedback ^ state >> 2 ^ state) & 1)
    }

    /// The input that moves `state` towards zero.
    pub const fn tail_bit(state: u8) -> u8 {
        (state >> 1 ^ state) & 1
    }
}

/// For each state, its neighbour along the branch with input 0 and with input 1, and the sign of
/// the first branch's parity bit. The second branch has the opposite one.
struct Branches {
    neighbours: [[u8; 8]; 2],
    signs: [i16; 8],
}

const fn branches(incoming: bool) -> Branches {
    let mut table = Branches { neighbours: [[0; 8]; 2], signs: [0; 8] };
    let mut i = 0;
    while i < 16 {
        let from = i / 2;
        let bit = i % 2;
        let (to, parity) = Trellis::step(from, bit);
        let (state, neighbour) = if incoming { (to, from) } else { (from, to) };
        table.neighbours[bit as usize][state as usize] = neighbour;
        table.signs[state as usize] = 1 - 2 * (parity ^ bit) as i16;
        i += 1;
    }
    table
}

const INCOMING: Branches = branches(true);
const OUTGOING: Branches = branches(false);

impl Kernels {
    /// Writes each bit's extrinsic value, scaled by 3/4 to offset the max-log approximation.
    /// `inputs` holds the systematic plus a priori value and the parity value of each step, the
    /// three tail steps included. `forward` is scratch, and like `extrinsic` is as long.
    pub(crate) fn turbo_pass(
        self,
        inputs: &[[i16; 2]],
        forward: &mut [[i16; 8]],
        extrinsic: &mut [i16],
    ) {
        let forward = &mut forward[..inputs.len()];
        let extrinsic = &mut extrinsic[..inputs.len()];
        dispatch!(self, plain, simd(inputs, forward, extrinsic));
    }
}

/// Branch metrics count each soft bit twice, hence 3/8.
#[inline(always)]
fn scaled(best_zero: i16, best_one: i16, systematic: i16) -> i16 {
    let doubled = i32::from(best_zero) - i32::from(best_one) - 2 * i32::from(systematic);
    (doubled * 3 / 8).clamp((-EXTRINSIC_LIMIT).into(), EXTRINSIC_LIMIT.into()) as i16
}

fn plain(inputs: &[[i16; 2]], forward: &mut [[i16; 8]], extrinsic: &mut [i16]) {
    let extend =
        |metrics: [i16; 8], table: &Branches, [systematic, parity]: [i16; 2]| -> [[i16; 8]; 2] {
            [0, 1].map(|bit| {
                std::array::from_fn(|state| {
                    let branch = (systematic + table.signs[state] * parity) * (1 - 2 * bit as i16);
                    metrics[usize::from(table.neighbours[bit][state])] - metrics[0] + branch
                })
            })
        };
    let survivors =
        |[zero, one]: [[i16; 8]; 2]| std::array::from_fn(|state| zero[state].max(one[state]));
    let mut metrics = KNOWN_STATE;
    for (stored, &input) in forward.iter_mut().zip(inputs) {
        *stored = metrics;
        metrics = survivors(extend(metrics, &INCOMING, input));
    }
    metrics = KNOWN_STATE;
    for ((stored, &input), out) in forward.iter().zip(inputs).zip(extrinsic).rev() {
        let paths = extend(metrics, &OUTGOING, input);
        let [zero, one] = paths
            .map(|path| (0..8).map(|state| stored[state] + path[state]).fold(i16::MIN, i16::max));
        *out = scaled(zero, one, input[0]);
        metrics = survivors(paths);
    }
}

/// The metric of `states[n]` in lane `n`.
#[inline(always)]
fn pick<S: Simd>(metrics: i16x8<S>, states: [u8; 8]) -> i16x8<S> {
    let bytes = u8x16::from_fn(
        metrics.token(),
        #[inline(always)]
        |i| 2 * states[i / 2] + i as u8 % 2,
    );
    metrics.swizzle_dyn_within_blocks(bytes)
}

/// Each state's metric along its branch with input 0, and along that with input 1.
#[inline(always)]
fn extend<S: Simd>(
    metrics: i16x8<S>,
    table: &Branches,
    [systematic, parity]: [i16; 2],
) -> [i16x8<S>; 2] {
    let branch = i16x8::load_array(metrics.token(), table.signs) * parity + systematic;
    let base = pick(metrics, [0; 8]);
    [
        pick(metrics, table.neighbours[0]) + branch - base,
        pick(metrics, table.neighbours[1]) - branch - base,
    ]
}

#[inline(always)]
fn simd<S: Simd>(simd: S, inputs: &[[i16; 2]], forward: &mut [[i16; 8]], extrinsic: &mut [i16]) {
    let mut metrics = i16x8::load_array(simd, KNOWN_STATE);
    for (stored, &input) in forward.iter_mut().zip(inputs) {
        metrics.store_array(stored);
        let [zero, one] = extend(metrics, &INCOMING, input);
        metrics = zero.max(one);
    }
    metrics = i16x8::load_array(simd, KNOWN_STATE);
    for ((stored, &input), out) in forward.iter().zip(inputs).zip(extrinsic).rev() {
        let [zero, one] = extend(metrics, &OUTGOING, input);
        let stored = i16x8::load_array_ref(simd, stored);
        *out = scaled((stored + zero).reduce_max(), (stored + one).reduce_max(), input[0]);
        metrics = zero.max(one);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::soft_bits;

    #[test]
    fn matches_the_reference_exactly_up_to_the_limits() {
        for (seed, steps) in [(1, 43), (2, 59), (3, 331), (4, 2243)] {
            let systematic = soft_bits(seed, steps, TURBO_SOFT_LIMIT + EXTRINSIC_LIMIT);
            let parity = soft_bits(seed + 9, steps, TURBO_SOFT_LIMIT);
            let inputs: Vec<_> = systematic.into_iter().zip(parity).map(<[i16; 2]>::from).collect();
            let [fast, slow] = [Kernels::detect(), Kernels::PLAIN].map(|kernels| {
                let mut extrinsic = vec![0; steps];
                kernels.turbo_pass(&inputs, &mut vec![[0; 8]; steps], &mut extrinsic);
                extrinsic
            });
            assert_eq!(fast, slow);
        }
    }
}
