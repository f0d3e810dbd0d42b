//! The turbo code with its rate matching (36.212 5.1.3.2 and 5.1.4.1), for one code block.
//!
//! A block is sent as its own bits and the parities of two encoders, the second of which sees the
//! bits interleaved. The three streams fill a circular buffer, and a redundancy version says where
//! in it a transmission starts. Decoding runs the two constituent decoders in turn, each taking
//! what the other has learnt as its prior, and stops at the first pass after which the CRC holds.

use super::{
    bits_of,
    crc::{CRC24_BITS, crc24},
    fold, quantiser, subblock,
};
use crate::kernels::{Kernels, TURBO_SOFT_LIMIT, Trellis};

/// The bytes of the largest broadcast block.
pub const LONGEST_BLOCK: usize = 2216 / 8;
const MOST_BITS: usize = 8 * LONGEST_BLOCK + CRC24_BITS;
/// The length of the longest circular buffer, without its dummy bits.
pub const LONGEST_CIRCLE: usize = 3 * (MOST_BITS + 4);
/// The root mean square of the quantised soft bits: a fifth of their limit, so very few are
/// clipped.
const SOFT_LEVEL: f32 = 48.0;
/// A short block can wander for long and still come to its code word, and its passes are cheap.
/// So each block gets the same work, in trellis steps, within these bounds on its passes.
const MOST_STEPS: usize = 16_000;
const LEAST_PASSES: usize = 16;
const MOST_PASSES: usize = 128;
/// Two iterations: a clean block needs no more.
const BRIEF_PASSES: usize = 4;
/// So many tries would pass a CRC by chance now and then. A block that was sent agrees with the
/// soft bits by 0.7 or more; a wrong one, whose parity goes astray at its first error, by far less.
const LEAST_AGREEMENT: f32 = 0.6;
/// No block is sent at a higher code rate (36.213 7.1.7). With fewer soft bits, any word would agree.
const HIGHEST_RATE: f32 = 0.93;

/// K, f1 and f2 from table 5.1.3-3, for the sizes that a broadcast grant can name.
#[rustfmt::skip]
const INTERLEAVERS: [(usize, usize, usize); 49] = [
    (56, 19, 42), (64, 7, 16), (80, 11, 20), (96, 11, 24), (112, 41, 84),
    (128, 15, 32), (144, 17, 108), (160, 21, 120), (168, 101, 84), (200, 13, 50),
    (232, 85, 58), (248, 33, 62), (280, 103, 210), (304, 37, 76), (320, 21, 120),
    (352, 21, 44), (360, 133, 90), (400, 151, 40), (416, 25, 52), (464, 247, 58),
    (480, 89, 180), (512, 31, 64), (528, 17, 66), (576, 65, 96), (608, 37, 76),
    (624, 41, 234), (656, 185, 82), (704, 155, 44), (720, 79, 120), (768, 217, 48),
    (800, 17, 80), (864, 17, 48), (928, 15, 58), (992, 65, 124), (1024, 31, 64),
    (1088, 171, 204), (1152, 35, 72), (1184, 19, 74), (1216, 39, 76), (1248, 19, 78),
    (1280, 199, 240), (1312, 21, 82), (1408, 43, 88), (1504, 49, 846), (1632, 25, 102),
    (1760, 27, 110), (1824, 29, 114), (1888, 45, 354), (2240, 209, 420),
];

/// How long a decode goes on without success.
#[derive(Clone, Copy)]
pub enum Patience {
    /// For a try that has a better one to fall back on.
    Brief,
    Full,
}

/// The code for one size of transport block at a time, with all the room that any size needs.
pub struct TurboCode {
    interleaver: Vec<u16>,
    /// For each place in the circular buffer: 3 * step + stream.
    order: Vec<u16>,
    /// Where each redundancy version starts in the circular buffer.
    starts: [usize; 4],
    /// Each step's soft bits: systematic, first parity and second parity. The tails follow.
    streams: Vec<[i16; 3]>,
    /// The arguments of [`Kernels::turbo_pass`].
    inputs: Vec<[i16; 2]>,
    forward: Vec<[i16; 8]>,
    extrinsic: Vec<i16>,
    /// What the last pass learnt of each bit, and its decision, in the block's own order.
    prior: Vec<i16>,
    bits: Vec<u8>,
    bytes: Vec<u8>,
}

impl TurboCode {
    pub fn new() -> Self {
        let steps = MOST_BITS + 4;
        Self {
            interleaver: Vec::with_capacity(steps),
            order: Vec::with_capacity(LONGEST_CIRCLE),
            starts: [0; 4],
            streams: vec![[0; 3]; steps],
            inputs: vec![[0; 2]; steps],
            forward: vec![[0; 8]; steps],
            extrinsic: vec![0; steps],
            prior: vec![0; steps],
            bits: vec![0; steps],
            bytes: Vec::with_capacity(steps / 8),
        }
    }

    /// Prepares for blocks of `block_bits`, one of the broadcast sizes, and returns the length of
    /// their circular buffer.
    pub fn select(&mut self, block_bits: usize) -> usize {
        let (size, f1, f2) =
            INTERLEAVERS[INTERLEAVERS.partition_point(|entry| entry.0 < block_bits + CRC24_BITS)];
        if size == self.interleaver.len() {
            return self.order.len();
        }
        self.interleaver.clear();
        self.interleaver
            .extend((0..size).map(|i| (((f1 + f2 * i % size) * i) as u32 % size as u32) as u16));

        let stream = |stream: usize| {
            subblock::turbo(size + 4, stream / 2).map(move |step| Some(3 * step? + stream))
        };
        // k0 of 5.1.4.1.2, which counts the dummy bits too.
        let starts = [0, 1, 2, 3].map(|version| subblock::rows(size + 4) * (24 * version + 2));
        self.order.clear();
        // The systematic stream comes first, and then the two parities by turns.
        let circle = stream(0).chain(stream(1).zip(stream(2)).flat_map(<[_; 2]>::from));
        // Nested iterators run faster under `for_each` than under `for`.
        circle.enumerate().for_each(|(place, index)| {
            if let Some(version) = starts.iter().position(|&start| start == place) {
                self.starts[version] = self.order.len();
            }
            if let Some(index) = index {
                self.order.push(index as u16);
            }
        });
        self.order.len()
    }

    /// The coded bits of `block` in a redundancy version, repeating without end.
    #[cfg(feature = "synth")]
    pub fn encode(&mut self, block: &[u8], version: u8) -> impl Iterator<Item = u8> {
        let circle = self.circle_of(block);
        circle.into_iter().cycle().skip(self.starts[usize::from(version)])
    }

    /// The circular buffer of `block`, whose size it selects.
    pub fn circle_of(&mut self, block: &[u8]) -> Vec<u8> {
        self.select(8 * block.len());
        let bits = block
            .iter()
            .flat_map(|&byte| bits_of(byte.into(), 8))
            .chain(bits_of(crc24(block).into(), CRC24_BITS));
        // For each step: the bit itself, and each constituent encoder's parity.
        let mut streams: Vec<[u8; 3]> = bits.map(|bit| [bit, 0, 0]).collect();
        let mut tails = Vec::new();
        for encoder in 0..2 {
            let mut state = 0;
            for (step, &interleaved) in self.interleaver.iter().enumerate() {
                let source = if encoder == 0 { step } else { interleaved.into() };
                let (next, parity) = Trellis::step(state, streams[source][0]);
                streams[step][1 + encoder] = parity;
                state = next;
            }
            for _ in 0..3 {
                let bit = Trellis::tail_bit(state);
                let (next, parity) = Trellis::step(state, bit);
                tails.extend([bit, parity]);
                state = next;
            }
        }
        let coded = [streams.as_flattened(), &tails].concat();
        self.order.iter().map(|&index| coded[usize::from(index)]).collect()
    }

    /// Adds a transmission of the selected size to a circular buffer.
    pub fn add(&self, circle: &mut [f32], version: u8, soft: &[f32]) {
        fold(circle, self.starts[usize::from(version)], soft);
    }

    /// Decodes a circular buffer of the selected size, and says whether its CRC came to hold.
    pub fn decode(&mut self, kernels: Kernels, circle: &[f32], patience: Patience) -> bool {
        let size = self.interleaver.len();
        let heard = circle.iter().filter(|&&soft| soft != 0.0).count();
        if size as f32 > HIGHEST_RATE * heard as f32 {
            return false;
        }
        let quantise = quantiser(kernels, circle, SOFT_LEVEL, TURBO_SOFT_LIMIT);
        let streams = self.streams.as_flattened_mut();
        for (&index, &value) in self.order.iter().zip(circle) {
            streams[usize::from(index)] = quantise(value);
        }
        self.prior[..size].fill(0);
        let passes = match patience {
            Patience::Brief => BRIEF_PASSES,
            Patience::Full => (MOST_STEPS / size).clamp(LEAST_PASSES, MOST_PASSES),
        };
        for pass in 0..passes {
            self.pass(kernels, pass % 2);
            self.bytes.clear();
            let bytes = self.bits[..size].as_chunks::<8>().0.iter();
            self.bytes.extend(bytes.map(|bits| bits.iter().fold(0, |byte, bit| byte << 1 | bit)));
            // Silence decodes to zeros, and so does their CRC.
            if crc24(&self.bytes) == 0
                && self.bytes.iter().any(|&byte| byte != 0)
                && self.agreement() > LEAST_AGREEMENT
            {
                return true;
            }
        }
        false
    }

    /// How far the code word of the hard decisions agrees with the soft bits, from -1 to 1.
    fn agreement(&self) -> f32 {
        let mut states = [0; 2];
        let mut agreeing = 0;
        // It starts at 1 so that silence does not divide by zero.
        let mut all = 1;
        for ((soft, &bit), &interleaved) in
            self.streams.iter().zip(&self.bits).zip(&self.interleaver)
        {
            let interleaved_bit = self.bits[usize::from(interleaved)];
            let (first_state, first_parity) = Trellis::step(states[0], bit);
            let (second_state, second_parity) = Trellis::step(states[1], interleaved_bit);
            states = [first_state, second_state];
            for (&soft, bit) in soft.iter().zip([bit, first_parity, second_parity]) {
                agreeing += i32::from(soft) * (1 - 2 * i32::from(bit));
                all += i32::from(soft.abs());
            }
        }
        agreeing as f32 / all as f32
    }

    /// The block that was last decoded, without its CRC.
    pub fn block(&self) -> &[u8] {
        &self.bytes[..self.bytes.len().saturating_sub(3)]
    }

    /// Runs constituent decoder 0 or 1, and updates the a priori values and the hard decisions.
    fn pass(&mut self, kernels: Kernels, decoder: usize) {
        let size = self.interleaver.len();
        let positions = self
            .interleaver
            .iter()
            .enumerate()
            .map(|(step, &at)| if decoder == 0 { step } else { at.into() });
        for (step, at) in positions.clone().enumerate() {
            self.inputs[step] =
                [self.streams[at][0] + self.prior[at], self.streams[step][1 + decoder]];
        }
        let tail = &self.streams[size + 2 * decoder..][..2];
        self.inputs[size..size + 3].as_flattened_mut().copy_from_slice(tail.as_flattened());
        kernels.turbo_pass(&self.inputs[..size + 3], &mut self.forward, &mut self.extrinsic);
        for ((at, &extrinsic), input) in positions.zip(&self.extrinsic).zip(&self.inputs) {
            self.prior[at] = extrinsic;
            // The decision takes the extrinsic value at its full size, before the kernel scaled it.
            self.bits[at] = u8::from(input[0] + extrinsic * 4 / 3 < 0);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::noisy;

    #[test]
    fn every_size_and_version_survives_noise() {
        let mut code = TurboCode::new();
        for (index, (size, ..)) in INTERLEAVERS.into_iter().enumerate() {
            let block: Vec<u8> = (0..size / 8 - 3).map(|i| (i * 37 + size) as u8).collect();
            let version = index as u8 % 4;
            let soft = noisy(code.encode(&block, version).take(4 * size), size as u64, 1.0);
            let mut circle = vec![0.0; code.select(size - 24)];
            code.add(&mut circle, version, &soft);
            assert!(code.decode(Kernels::detect(), &circle, Patience::Full), "K = {size}");
            assert_eq!(code.block(), block);
        }
    }

    #[test]
    fn silence_and_nan_are_no_block() {
        let mut code = TurboCode::new();
        let length = code.select(144);
        for value in [0.0, f32::NAN, f32::INFINITY] {
            assert!(!code.decode(Kernels::detect(), &vec![value; length], Patience::Full));
        }
    }
}
