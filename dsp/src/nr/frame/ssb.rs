//! The SS/PBCH block (38.211 7.4.2 and 7.4.3): four symbols of 240 subcarriers.
//!
//! The first symbol has only the PSS, in its middle. The third has the SSS there. The PBCH takes the
//! second and the fourth, and the ends of the third, with a pilot on every fourth subcarrier. A cell
//! sends one block for each of its beams, all within a half frame.

use std::ops::Range;

use super::spacing::{SYMBOLS, Spacing};
use crate::{
    cellular::gold::{gold, qpsk, sign},
    sample::Iq,
};

pub const SSB_SYMBOLS: usize = 4;
pub const SSB_WIDTH: usize = 240;
/// The subcarrier that lies on the synchronisation raster.
pub const SSB_CENTRE: usize = SSB_WIDTH / 2;
pub const SYNC_LENGTH: usize = 127;
pub const SYNC_SUBCARRIERS: Range<usize> = 56..56 + SYNC_LENGTH;
pub const SSS_SYMBOL: usize = 2;
pub const MOST_BEAMS: usize = 8;
/// The values of the identity's two parts: PCI = 3 x group + sector.
pub const SECTORS: u16 = 3;
pub const GROUPS: u16 = 336;

pub type SsbGrid = [[Iq; SSB_WIDTH]; SSB_SYMBOLS];

/// Where the blocks lie in their half frame (38.213 4.1). A band has one case for each spacing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SsbCase {
    /// At 15 kHz.
    A,
    /// At 30 kHz, in the FDD bands n5, n24 and n66.
    B,
    /// At 30 kHz, in the TDD bands.
    C,
}

impl SsbCase {
    /// That of the blocks.
    pub const fn spacing(self) -> Spacing {
        match self {
            Self::A => Spacing::Khz15,
            Self::B | Self::C => Spacing::Khz30,
        }
    }

    /// The subframe of a beam's block in the half frame, and its first symbol in that subframe.
    pub(crate) const fn place(self, beam: usize) -> (usize, usize) {
        let symbol = match self {
            Self::A | Self::C => [2, 8][beam % 2] + 14 * (beam / 2),
            Self::B => [4, 8, 16, 20][beam % 4] + 28 * (beam / 4),
        };
        let in_a_subframe = SYMBOLS * self.spacing().slots();
        (symbol / in_a_subframe, symbol % in_a_subframe)
    }
}

/// A sequence of 127 bits, first bit lowest, in which bit `i + 7` is bit `i` plus bit `i + tap`.
const fn m_sequence(first_bits: u128, tap: usize) -> u128 {
    let mut bits = first_bits;
    let mut i = 0;
    while i + 7 < SYNC_LENGTH {
        bits |= ((bits >> i ^ bits >> (i + tap)) & 1) << (i + 7);
        i += 1;
    }
    bits
}

fn shifted(sequence: u128, index: usize) -> f32 {
    sign((sequence >> (index % SYNC_LENGTH)) as u8 & 1)
}

/// Clause 7.4.2.2.1.
pub fn pss(sector: u16) -> [f32; SYNC_LENGTH] {
    const X: u128 = m_sequence(0b111_0110, 4);
    std::array::from_fn(|n| shifted(X, n + 43 * usize::from(sector)))
}

/// Clause 7.4.2.3.1.
pub fn sss(pci: u16) -> [f32; SYNC_LENGTH] {
    const X0: u128 = m_sequence(1, 4);
    const X1: u128 = m_sequence(1, 1);
    let group = usize::from(pci / SECTORS);
    let m0 = 15 * (group / 112) + 5 * usize::from(pci % SECTORS);
    let m1 = group % 112;
    std::array::from_fn(|n| shifted(X0, n + m0) * shifted(X1, n + m1))
}

/// The symbol and the subcarrier of each element of the PBCH, pilots included, in their order.
fn pbch_area() -> impl Iterator<Item = (usize, usize)> {
    let parts = [(1, 0..SSB_WIDTH), (2, 0..48), (2, 192..SSB_WIDTH), (3, 0..SSB_WIDTH)];
    parts.into_iter().flat_map(|(symbol, subcarriers)| subcarriers.map(move |k| (symbol, k)))
}

/// Those that carry its bits.
pub fn pbch_elements(pci: u16) -> impl Iterator<Item = (usize, usize)> {
    pbch_area().filter(move |&(_, k)| k % 4 != usize::from(pci % 4))
}

/// The SSS and the PBCH's pilots (7.4.1.4.1), with zeros elsewhere. `pilot_index` is the beam's
/// index; where a band has only four beams, 4 is added in the second half of a frame.
pub fn pilots(pci: u16, pilot_index: usize) -> SsbGrid {
    let mut grid = [[Iq::ZERO; SSB_WIDTH]; SSB_SYMBOLS];
    let index = pilot_index as u32 + 1;
    let seed = ((index * (u32::from(pci) / 4 + 1)) << 11) + (index << 6) + u32::from(pci) % 4;
    let places = pbch_area().filter(|&(_, k)| k % 4 == usize::from(pci % 4));
    for ((symbol, k), pilot) in places.zip(qpsk(gold(seed))) {
        grid[symbol][k] = pilot;
    }
    grid[SSS_SYMBOL][SYNC_SUBCARRIERS].copy_from_slice(&sss(pci).map(Iq::from));
    grid
}
