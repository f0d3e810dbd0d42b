//! One layer of an LDPC decoder: min-sum with a correction, the layer's checks in the lanes.
//!
//! A check's bits add up to zero, so it can advise each on what the others make of it. It first
//! takes its last advice out of their beliefs, so as not to hear its own echo. The new advice has
//! the sign that makes the sum even, and the size of the weakest of the others, less a correction
//! where two are about as weak. Without that correction, codes of low rate lose much.

use fearless_simd::{i16x16, prelude::*};

use super::Kernels;

/// The checks that are done at once.
pub const LDPC_LANES: usize = 16;
/// The most bits in a check of base graph 2.
pub const LDPC_MOST_EDGES: usize = 10;
/// A log-likelihood ratio of 1. At this scale the parabola in [`combine`] fits best.
pub const LDPC_SOFT_UNIT: i16 = 48;
/// The largest soft bit from the channel. One check can overrule it.
pub const LDPC_SOFT_LIMIT: i16 = 640;
/// The largest advice. A bit is in at most 23 checks, so no belief overflows.
const ADVICE_LIMIT: i16 = 1000;
/// The correction's parabola falls to zero over this distance, and is divided by 2 to this power.
const REACH: i16 = 128;
const FLATNESS: u32 = 9;

impl Kernels {
    /// Updates `beliefs` and `advice`, and returns how many of the `checks` failed beforehand.
    ///
    /// Check `n` has the bits at `n` past each of `starts`, of which there are two to ten. `advice`
    /// holds, for each 16 checks, 16 values for each start. Both need room for whole sixteens, and
    /// what lies in that room after the last check is spoilt.
    pub(crate) fn ldpc_layer(
        self,
        beliefs: &mut [i16],
        starts: &[usize],
        checks: usize,
        advice: &mut [i16],
    ) -> usize {
        let (advice, _) = advice.as_chunks_mut();
        dispatch!(self, plain, simd(beliefs, starts, checks, advice))
    }
}

/// How sure the sum of two bits is, from how sure each is. Exactly, that is
/// `min(a, b) - f(|a - b|) + f(a + b)` with `f(x) = ln(1 + exp(-x))`. A parabola stands in for `f`.
fn combine(a: i16, b: i16) -> i16 {
    let parabola = |x: i16| (REACH - x).max(0).pow(2);
    a.min(b) - ((parabola((a - b).abs()) - parabola(a + b)) >> FLATNESS)
}

/// For each of `sizes`, combines all the others: those before it with those after it.
#[inline(always)]
fn combine_others<T: Copy>(sizes: &[T], others: &mut [T], combine: impl Fn(T, T) -> T) {
    let last = sizes.len() - 1;
    others[1] = sizes[0];
    for edge in 1..last {
        others[edge + 1] = combine(others[edge], sizes[edge]);
    }
    let mut after = sizes[last];
    for edge in (1..last).rev() {
        others[edge] = combine(others[edge], after);
        after = combine(after, sizes[edge]);
    }
    others[0] = after;
}

fn plain(
    beliefs: &mut [i16],
    starts: &[usize],
    checks: usize,
    advice: &mut [[i16; LDPC_LANES]],
) -> usize {
    let mut failures = 0;
    for check in 0..checks {
        let advice = &mut advice[check / LDPC_LANES * starts.len()..];
        let lane = check % LDPC_LANES;
        let [mut inputs, mut sizes, mut others] = [[0; LDPC_MOST_EDGES]; 3];
        let mut belief_signs = 0;
        let mut input_signs = 0;
        for (edge, start) in starts.iter().enumerate() {
            let belief = beliefs[start + check];
            inputs[edge] = belief - advice[edge][lane];
            sizes[edge] = inputs[edge].abs().min(ADVICE_LIMIT);
            belief_signs ^= belief;
            input_signs ^= inputs[edge];
        }
        failures += usize::from(belief_signs < 0);
        combine_others(&sizes[..starts.len()], &mut others, combine);
        for (edge, start) in starts.iter().enumerate() {
            let is_one = input_signs ^ inputs[edge] < 0;
            advice[edge][lane] = if is_one { -others[edge] } else { others[edge] };
            beliefs[start + check] = inputs[edge] + advice[edge][lane];
        }
    }
    failures
}

#[inline(always)]
fn combine_lanes<S: Simd>(a: i16x16<S>, b: i16x16<S>) -> i16x16<S> {
    let reach = i16x16::splat(a.token(), REACH);
    let near = (reach - (a - b).abs()).max(0);
    let far = (reach - (a + b)).max(0);
    a.min(b) - ((near * near - far * far) >> FLATNESS)
}

/// With the number of edges a constant, the loops unroll and the vectors stay in registers.
#[inline(always)]
fn simd<S: Simd>(
    simd: S,
    beliefs: &mut [i16],
    starts: &[usize],
    checks: usize,
    advice: &mut [[i16; LDPC_LANES]],
) -> usize {
    match starts.len() {
        3 => unrolled(simd, beliefs, &starts[..3], checks, advice),
        4 => unrolled(simd, beliefs, &starts[..4], checks, advice),
        5 => unrolled(simd, beliefs, &starts[..5], checks, advice),
        _ => unrolled(simd, beliefs, starts, checks, advice),
    }
}

#[inline(always)]
fn unrolled<S: Simd>(
    simd: S,
    beliefs: &mut [i16],
    starts: &[usize],
    checks: usize,
    advice: &mut [[i16; LDPC_LANES]],
) -> usize {
    let zero = i16x16::splat(simd, 0);
    let lanes = i16x16::from_fn(
        simd,
        #[inline(always)]
        |lane| lane as i16,
    );
    let [mut inputs, mut sizes, mut others] = [[zero; LDPC_MOST_EDGES]; 3];
    let mut failures = zero;
    for (first, advice) in
        (0..checks).step_by(LDPC_LANES).zip(advice.chunks_exact_mut(starts.len()))
    {
        let mut belief_signs = zero;
        let mut input_signs = zero;
        for (edge, start) in starts.iter().enumerate() {
            let belief = i16x16::from_slice(simd, &beliefs[start + first..][..LDPC_LANES]);
            inputs[edge] = belief - i16x16::load_array_ref(simd, &advice[edge]);
            sizes[edge] = inputs[edge].abs().min(ADVICE_LIMIT);
            belief_signs ^= belief;
            input_signs ^= inputs[edge];
        }
        // A shift by 15 gives -1 for a negative number, and 0 for any other.
        let is_check = (lanes - (checks - first) as i16) >> 15;
        failures -= (belief_signs >> 15) & is_check;
        combine_others(
            &sizes[..starts.len()],
            &mut others,
            #[inline(always)]
            |a, b| combine_lanes(a, b),
        );
        for (edge, start) in starts.iter().enumerate() {
            let is_one = (input_signs ^ inputs[edge]) >> 15;
            let new = (others[edge] ^ is_one) - is_one;
            new.store_array(&mut advice[edge]);
            (inputs[edge] + new).store_slice(&mut beliefs[start + first..][..LDPC_LANES]);
        }
    }
    failures.as_slice().iter().sum::<i16>() as usize
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::soft_bits;

    #[test]
    fn matches_the_reference_exactly_up_to_the_limits() {
        for edges in 2..=LDPC_MOST_EDGES {
            for (checks, limit) in
                [(7, 20), (16, 150), (72, 300), (72, 16_000), (320, ADVICE_LIMIT)]
            {
                let starts: Vec<_> = (0..edges).map(|edge| 341 * edge).collect();
                let [fast, slow] = [Kernels::detect(), Kernels::PLAIN].map(|kernels| {
                    let mut beliefs = soft_bits(1, 341 * edges, limit);
                    let mut advice = soft_bits(2, 320 * edges, limit.min(ADVICE_LIMIT));
                    // The second run shows what advice the first has left.
                    let failures = [(); 2]
                        .map(|()| kernels.ldpc_layer(&mut beliefs, &starts, checks, &mut advice));
                    let used: Vec<_> =
                        starts.iter().map(|&start| beliefs[start..][..checks].to_vec()).collect();
                    (failures, used)
                });
                assert_eq!(fast, slow);
            }
        }
    }

    #[test]
    fn combining_is_close_to_the_exact_rule() {
        let unit = f64::from(LDPC_SOFT_UNIT);
        let tanh = |size: i16| (f64::from(size) / unit / 2.0).tanh();
        for a in 0..400 {
            for b in 0..400 {
                let exact = 2.0 * (tanh(a) * tanh(b)).atanh();
                assert!((f64::from(combine(a, b)) / unit - exact).abs() < 0.12, "{a} and {b}");
                assert!((0..=a.min(b)).contains(&combine(a, b)));
            }
        }
    }
}
