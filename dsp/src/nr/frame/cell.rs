//! A cell, as its SS/PBCH block describes it.

use std::ops::Range;

use super::{
    spacing::{SUBCARRIERS, Spacing},
    ssb::{SSB_CENTRE, SsbCase},
};

/// From here on, `k_SSB` says that the cell has no SIB1 (38.213 4.1).
const NO_SIB1: u8 = 24;
/// The bands whose 30 kHz blocks follow case B: n5, n24 and n66 (38.104 table 5.4.3.3-1).
const CASE_B_HZ: [Range<f64>; 3] = [869e6..894e6, 1525e6..1559e6, 2110e6..2200e6];
/// Band n79 begins here. It and those above it use tables 13-5 and 13-6.
const WIDE_BANDS_HZ: f64 = 4400e6;

/// What a MIB says that does not change from frame to frame (38.331 6.2.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mib {
    /// `subCarrierSpacingCommon`: that of all but the SS/PBCH blocks.
    pub spacing: Spacing,
    /// How far the block lies above the start of a common resource block, in steps of 15 kHz.
    pub k_ssb: u8,
    /// `dmrs-TypeA-Position`: 2 or 3.
    pub first_pilot_symbol: usize,
    /// `controlResourceSetZero`.
    pub coreset_zero: u8,
    /// `searchSpaceZero`.
    pub search_space_zero: u8,
}

/// All that a receiver needs to find a cell's SIB1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cell {
    /// Its physical identity, 0 to 1007.
    pub pci: u16,
    /// The pattern of its SS/PBCH blocks.
    pub case: SsbCase,
    /// What its MIB says.
    pub mib: Mib,
    /// `None` if it has no SIB1.
    pub coreset_zero: Option<CoresetZero>,
}

/// The control region of SIB1. All broadcasts keep to its width, so resource blocks are counted from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CoresetZero {
    /// Its resource blocks.
    pub width: usize,
    /// Its length.
    pub symbols: usize,
    /// Its resource blocks below the one in which the SS/PBCH block begins.
    pub offset: usize,
}

/// Widths, lengths and offsets. A table's rows are each length with each offset, width after width.
type Table = &'static [(usize, &'static [usize], &'static [usize])];

/// 38.213 tables 13-1 to 13-6.
const fn table(ssb: Spacing, common: Spacing, is_wide_band: bool) -> Table {
    use Spacing::{Khz15, Khz30};
    match (ssb, common, is_wide_band) {
        (Khz15, Khz15, _) => {
            &[(24, &[2, 3], &[0, 2, 4]), (48, &[1, 2, 3], &[12, 16]), (96, &[1, 2, 3], &[38])]
        }
        (Khz15, Khz30, _) => &[(24, &[2, 3], &[5, 6, 7, 8]), (48, &[1, 2, 3], &[18, 20])],
        (Khz30, Khz15, false) => &[(48, &[1, 2, 3], &[2, 6]), (96, &[1, 2, 3], &[28])],
        (Khz30, Khz30, false) => &[(24, &[2, 3], &[0, 1, 2, 3, 4]), (48, &[1, 2], &[12, 14, 16])],
        (Khz30, Khz15, true) => &[(48, &[1, 2, 3], &[4]), (96, &[1, 2, 3], &[0, 56])],
        (Khz30, Khz30, true) => &[(24, &[2, 3], &[0, 4]), (48, &[1, 2, 3], &[0, 28])],
    }
}

impl Cell {
    /// Some of a cell's layout follows from its band. With no frequency, the likeliest is taken.
    pub fn new(pci: u16, ssb_spacing: Spacing, mib: Mib, ssb_hz: Option<f64>) -> Self {
        let is_fdd_band = match ssb_hz {
            Some(hz) => CASE_B_HZ.iter().any(|band| band.contains(&hz)),
            None => mib.spacing == Spacing::Khz15,
        };
        let case = match ssb_spacing {
            Spacing::Khz15 => SsbCase::A,
            Spacing::Khz30 if is_fdd_band => SsbCase::B,
            Spacing::Khz30 => SsbCase::C,
        };
        let is_wide_band = ssb_hz.is_some_and(|hz| hz >= WIDE_BANDS_HZ);
        let table = table(ssb_spacing, mib.spacing, is_wide_band);
        let mut rows = table.iter().flat_map(|&(width, lengths, offsets)| {
            lengths.iter().flat_map(move |&symbols| {
                offsets.iter().map(move |&offset| CoresetZero { width, symbols, offset })
            })
        });
        let coreset_zero = rows.nth(mib.coreset_zero.into()).filter(|_| mib.k_ssb < NO_SIB1);
        Self { pci, case, mib, coreset_zero }
    }

    /// The width of a resource block.
    pub const fn block_hz(&self) -> f64 {
        SUBCARRIERS as f64 * self.mib.spacing.hz()
    }

    /// Half the width of its SS/PBCH block.
    pub(crate) const fn ssb_half_hz(&self) -> f64 {
        SSB_CENTRE as f64 * self.case.spacing().hz()
    }

    /// The first subcarrier of CORESET 0, from the centre of the SS/PBCH block (38.211 7.4.3.1).
    pub(crate) fn grid_start_hz(&self) -> f64 {
        let offset = self.coreset_zero.map_or(0, |coreset| coreset.offset);
        -self.ssb_half_hz() - f64::from(self.mib.k_ssb) * 15e3 - offset as f64 * self.block_hz()
    }

    /// What a capture has to hold, from the centre of the SS/PBCH block: that block, and CORESET 0.
    pub fn band_hz(&self) -> Range<f64> {
        let half_hz = self.ssb_half_hz();
        let Some(coreset) = self.coreset_zero else { return -half_hz..half_hz };
        let start_hz = self.grid_start_hz();
        start_hz..half_hz.max(start_hz + coreset.width as f64 * self.block_hz())
    }

    /// The first of a beam's two slots for SIB1's grant, counted from an even frame, and the first
    /// symbol of the grant in each (38.213 table 13-11).
    pub(crate) fn sib1_occasion(&self, beam: usize) -> (usize, usize) {
        let index = usize::from(self.mib.search_space_zero);
        let offset_ms = [0, 0, 2, 2, 5, 5, 7, 7, 0, 5, 0, 0, 2, 2, 5, 5][index % 16];
        let length = self.coreset_zero.map_or(0, |coreset| coreset.symbols);
        let (slot, symbol) = match index {
            1 | 3 | 5 | 7 => (beam / 2, beam % 2 * length),
            8 | 9 => (2 * beam, 0),
            10 | 12 | 14 => (beam, 1),
            11 | 13 | 15 => (beam, 2),
            _ => (beam, 0),
        };
        (offset_ms * self.mib.spacing.slots() + slot, symbol)
    }
}
