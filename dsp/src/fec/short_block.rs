//! A last try for a block of a few bytes on which the turbo decoder has failed.
//!
//! Half of such a block is its CRC, its header and its padding, and the turbo decoder spends signal on finding
//! them. But where the block has a known [`Form`], they follow from the open bits, as every coded bit does. So
//! only those are solved for, by [ordered statistics](super::ordered_statistics). That leaves no CRC to check
//! the result by, so it is weighed: noise reaches an evidence of `x` less than once in `exp(x)` tries.

use std::f32::consts::LN_2;

use arrayvec::ArrayVec;

use super::{
    ordered_statistics::{self, Equation, Reach, most_evidence},
    turbo::TurboCode,
};

const REACH: Reach = Reach { costliest_errors: 10.0, most_tries: 20_000 };
/// The search sees only the surer equations, and a true word has many of its errors in the others.
const SHARE_OF_BUDGET: f32 = 2.0 / 3.0;

type Block = ArrayVec<u8, { size_of::<u64>() }>;

/// A block with some bits left open. The masks end with its last bit, and the bits in neither are zeros.
#[derive(Clone, Copy)]
pub struct Form {
    pub bytes: usize,
    pub ones: u64,
    pub open: u64,
    pub least_evidence: f32,
}

/// The blocks of one form, as a linear function of their open bits.
struct Coding {
    form: Form,
    /// Each place in the circular buffer, as an equation for a soft bit of 1.
    coded_bits: Vec<Equation>,
}

pub struct ShortBlockDecoder {
    codings: Vec<Coding>,
    equations: Vec<Equation>,
    block: Block,
}

impl Form {
    /// With the bits of `word` in its open places.
    fn filled(self, word: u64) -> Block {
        let places = (0..u64::BITS).filter(|place| self.open >> place & 1 == 1);
        let bits = places.enumerate().map(|(index, place)| (word >> index & 1) << place);
        let block = bits.fold(self.ones, |block, bit| block | bit);
        block.to_be_bytes().into_iter().skip(size_of::<u64>() - self.bytes).collect()
    }
}

impl Coding {
    /// From encoding each open bit on its own.
    fn new(code: &mut TurboCode, form: Form) -> Self {
        let bare = code.circle_of(&form.filled(0));
        let equation = |&bit: &u8| Equation { bits: 0, soft: 1.0 - 2.0 * f32::from(bit) };
        let mut coded_bits: Vec<Equation> = bare.iter().map(equation).collect();
        for bit in 0..form.open.count_ones() {
            let changes = code.circle_of(&form.filled(1 << bit)).into_iter().zip(&bare);
            for (equation, (with_it, without)) in coded_bits.iter_mut().zip(changes) {
                equation.bits |= u64::from(with_it ^ without) << bit;
            }
        }
        Self { form, coded_bits }
    }

    /// The likeliest block, if it has enough evidence. `equations` is scratch.
    fn solve(&self, circle: &[f32], equations: &mut Vec<Equation>) -> Option<Block> {
        let length = self.form.open.count_ones() as usize;
        // It costs so much to pick one block of all that have this form.
        let budget = most_evidence(circle) - length as f32 * LN_2 - self.form.least_evidence;
        if budget.is_nan() || budget <= 0.0 {
            return None;
        }
        let heard = || {
            let pairs = self.coded_bits.iter().zip(circle);
            pairs.map(|(bit, soft)| Equation { bits: bit.bits, soft: bit.soft * soft })
        };
        equations.clear();
        equations.extend(heard());
        let (mut least_cost, mut best) = (budget, None);
        let mut weigh = |word: u64, _| {
            let cost: f32 = heard().map(|it| it.cost(word)).sum();
            if cost < least_cost {
                (least_cost, best) = (cost, Some(word));
            }
        };
        let budget = SHARE_OF_BUDGET * budget;
        ordered_statistics::cheap_words(equations, length, budget, REACH, &mut weigh);
        best.map(|word| self.form.filled(word))
    }
}

impl ShortBlockDecoder {
    pub fn new(code: &mut TurboCode, forms: &[Form]) -> Self {
        let codings: Vec<Coding> = forms.iter().map(|&form| Coding::new(code, form)).collect();
        let longest = codings.iter().map(|coding| coding.coded_bits.len()).max().unwrap_or(0);
        Self { codings, equations: Vec::with_capacity(longest), block: ArrayVec::new() }
    }

    /// For a circular buffer whose soft bits are logarithms of odds. It says whether there is a block.
    pub fn decode(&mut self, circle: &[f32]) -> bool {
        let mut codings = self.codings.iter().filter(|it| it.coded_bits.len() == circle.len());
        let found = codings.find_map(|coding| coding.solve(circle, &mut self.equations));
        self.block = found.unwrap_or_default();
        // As from the turbo decoder, zeros are no block.
        self.block.iter().any(|&byte| byte != 0)
    }

    pub fn block(&self) -> &[u8] {
        &self.block
    }
}
