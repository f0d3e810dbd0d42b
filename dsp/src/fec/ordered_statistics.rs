//! The likeliest words of a short linear code, from however few of its bits were heard.
//!
//! Each coded bit is the sum, modulo 2, of some bits of the word. So each soft bit is an equation that
//! is probably true, and so is a hunch about a single bit of the word. Gaussian elimination solves the
//! surest equations that are independent. Any other word breaks some of those, so the next likeliest
//! come from breaking the least sure of them, and the remaining equations say how well each fits.
//! (Fossorier and Lin, IEEE Trans. Information Theory 41, 1995.)

use std::f32::consts::LN_2;

use arrayvec::ArrayVec;

/// Only the surest so many equations are used.
const MOST_EQUATIONS: usize = u128::BITS as usize;
const LONGEST_WORD: usize = u64::BITS as usize;

/// How far a search goes.
#[derive(Clone, Copy)]
pub struct Reach {
    /// Among the solved equations. Errors that cost `x` happen about once in `exp(x)` times.
    pub costliest_errors: f32,
    /// This bounds the work.
    pub most_tries: u32,
}

/// The logarithm of the chance that a soft bit has the right sign: `-ln(1 + exp(-|soft|))`, within 0.01.
pub fn log_chance(soft: f32) -> f32 {
    -LN_2 * (1.0 - soft.abs() / 7.0).max(0.0).powi(5)
}

/// The evidence of a word that broke no equation: the logarithm of how much likelier the soft bits are
/// under it than by chance, which gets each sign right half the time. Any word has this, less its cost.
pub fn most_evidence(soft: &[f32]) -> f32 {
    soft.iter().map(|&soft| LN_2 + log_chance(soft)).sum()
}

/// The sum of some of a word's bits is probably 0 or 1.
#[derive(Clone, Copy)]
pub struct Equation {
    pub bits: u64,
    /// The logarithm of the odds that it is 0.
    pub soft: f32,
}

impl Equation {
    /// What a word pays for breaking it.
    pub fn cost(self, word: u64) -> f32 {
        let is_one = (word & self.bits).count_ones() % 2 == 1;
        if is_one == (self.soft < 0.0) { 0.0 } else { self.soft.abs() }
    }
}

/// A word, or a change to one, with a bit for each equation that it breaks or turns.
#[derive(Clone, Copy)]
struct Pattern {
    word: u64,
    equations: u128,
}

impl Pattern {
    const NONE: Self = Self { word: 0, equations: 0 };

    const fn with(self, change: Self) -> Self {
        Self { word: self.word ^ change.word, equations: self.equations ^ change.equations }
    }
}

/// Gives `take` the words of `length` bits that cost less than `budget`, with their costs.
pub fn cheap_words(
    equations: &mut [Equation],
    length: usize,
    budget: f32,
    reach: Reach,
    take: &mut impl FnMut(u64, f32),
) {
    equations.sort_unstable_by(|a, b| b.soft.abs().total_cmp(&a.soft.abs()));
    let equations = &equations[..equations.len().min(MOST_EQUATIONS)];
    let (solution, changes) = solve(equations, length);
    let mut search = Search { equations, budget, tries_left: reach.most_tries };
    search.go_on(solution, &changes, budget.min(reach.costliest_errors), take);
}

/// The word that keeps the first independent equations. For each of those it also gives the change
/// that breaks it alone, and the cost of that. A change that no equation sees is free.
fn solve(
    equations: &[Equation],
    length: usize,
) -> (Pattern, ArrayVec<(Pattern, f32), LONGEST_WORD>) {
    let mut solution = Pattern::NONE;
    let mut changes: ArrayVec<(Pattern, f32), LONGEST_WORD> =
        (0..length).map(|bit| (Pattern { word: 1 << bit, equations: 0 }, 0.0)).collect();
    for (index, equation) in equations.iter().enumerate() {
        solution.equations |= u128::from(equation.soft < 0.0) << index;
        let mut bits = equation.bits;
        while bits != 0 {
            changes[bits.trailing_zeros() as usize].0.equations |= 1 << index;
            bits &= bits - 1;
        }
    }
    for solved in 0..length {
        let surest = |change: &usize| changes[*change].0.equations.trailing_zeros();
        let next = (solved..length).min_by_key(surest).unwrap_or(solved);
        changes.swap(solved, next);
        let pivot = changes[solved].0;
        let index = pivot.equations.trailing_zeros() as usize;
        let Some(equation) = equations.get(index) else { break };
        let only: u128 = 1 << index;
        for pattern in changes.iter_mut().map(|(change, _)| change).chain([&mut solution]) {
            // A branch would be mispredicted half the time.
            let is_turned = pattern.equations & only != 0;
            *pattern = pattern.with([Pattern::NONE, pivot][usize::from(is_turned)]);
        }
        changes[solved] = (pivot, equation.soft.abs());
    }
    (solution, changes)
}

struct Search<'a> {
    equations: &'a [Equation],
    budget: f32,
    tries_left: u32,
}

impl Search<'_> {
    /// Tries a word, and each that some of `changes` make of it for less than `spare`. The changes
    /// stand in the order of their costs, the dearest first.
    fn go_on(
        &mut self,
        pattern: Pattern,
        changes: &[(Pattern, f32)],
        spare: f32,
        take: &mut impl FnMut(u64, f32),
    ) {
        self.tries_left -= 1;
        if let Some(cost) = self.cost(pattern) {
            take(pattern.word, cost);
        }
        for (index, &(change, cost)) in changes.iter().enumerate().rev() {
            if cost >= spare || self.tries_left == 0 {
                break;
            }
            self.go_on(pattern.with(change), &changes[index + 1..], spare - cost, take);
        }
    }

    /// `None` if it is over the budget.
    fn cost(&self, pattern: Pattern) -> Option<f32> {
        let (mut broken, mut cost) = (pattern.equations, 0.0);
        // Nearly every word breaks too many, even if each were the least sure.
        let least = self.equations.last().map_or(0.0, |equation| equation.soft.abs());
        if broken.count_ones() as f32 * least >= self.budget {
            return None;
        }
        while broken != 0 && cost < self.budget {
            cost += self.equations[broken.trailing_zeros() as usize].soft.abs();
            broken &= broken - 1;
        }
        (cost < self.budget).then_some(cost)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::noisy;

    #[test]
    fn it_finds_the_same_words_as_trying_them_all() {
        const LENGTH: usize = 8;
        for (seed, count) in [(1, 5), (2, 12), (3, 30)] {
            let bits = |index: u32| (index + seed).wrapping_mul(2_654_435_761) >> (32 - LENGTH);
            let bits = |index: u32| u64::from(bits(index));
            let sent = (0..count).map(|index| (bits(index) & 0xA7).count_ones() as u8 & 1);
            let soft = noisy(sent, seed.into(), 0.6);
            let mut equations: Vec<Equation> =
                (0..).zip(soft).map(|(index, soft)| Equation { bits: bits(index), soft }).collect();
            let is_cheap =
                |word: &u64| equations.iter().map(|it| it.cost(*word)).sum::<f32>() < 3.0;
            let expected: Vec<u64> = (0..1 << LENGTH).filter(is_cheap).collect();
            let mut found = Vec::new();
            cheap_words(
                &mut equations,
                LENGTH,
                3.0,
                Reach { costliest_errors: 3.0, most_tries: 512 },
                &mut |word, _| found.push(word),
            );
            found.sort_unstable();
            assert!(found.contains(&0xA7));
            assert_eq!(found, expected);
        }
    }
}
