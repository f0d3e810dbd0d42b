//! The shared channel, as broadcasts use it: QPSK and one code block (36.211 6.3 and 6.4).
//!
//! A block's soft bits are descrambled, added into the turbo code's circular buffer from where
//! their redundancy version starts, and decoded. There are up to three tries: on the first symbols
//! only if the cell is strong, then on the whole block, then together with its earlier repeats. A page
//! has no repeats, and if it is short, it is solved for instead. That has no CRC, so no warning's text
//! ever comes from it.

use std::ops::Range;

use super::{dci::Grant, pbch, short_pages, soft_combining::SoftCombiner};
use crate::{
    fec::{
        crc::CRC24_BITS,
        short_block::ShortBlockDecoder,
        turbo::{LONGEST_CIRCLE, Patience, TurboCode},
    },
    lte::{
        frame::{
            cell::Cell,
            grid::{Element, MOST_ELEMENTS, PrbSet},
            schedule::SiWindow,
            sequences,
        },
        tracking::{downlink::Downlink, estimate::Effort},
    },
    report::Channel,
    signal::SampleHistory,
    stopwatch::Stopwatch,
};

/// An early try goes once round the circular buffer, wherever its version starts.
const EARLY_REDUNDANCY: usize = 3;
/// About the bits in one symbol of a resource block: QPSK on the ten elements that pilots leave.
pub const BITS_A_PRB_SYMBOL: usize = 2 * 10;
/// An early try that would save fewer symbols than this is not worth the risk of decoding twice.
const LEAST_SYMBOLS_SAVED: usize = 2;
const VERSIONS: u8 = 4;

/// The seed of a block's scrambling.
pub fn seed(cell: &Cell, subframe: usize, channel: Channel) -> u32 {
    (u32::from(channel.rnti()) << 14) + ((subframe as u32) << 9) + u32::from(cell.pci)
}

/// Replaces `elements` by those of `prbs` in some symbols of a subframe, in the order they are
/// filled.
pub fn list_elements(
    cell: &Cell,
    subframe: usize,
    symbols: Range<usize>,
    prbs: [PrbSet; 2],
    elements: &mut Vec<Element>,
) {
    elements.clear();
    let slot = cell.prefix.slot();
    for symbol in symbols {
        let has_sync = cell.sync_symbols().contains(&(subframe % 5 * cell.symbols() + symbol));
        let has_pbch = subframe == 0 && pbch::symbols(cell).contains(&symbol);
        let taken = if has_sync || has_pbch { cell.centre() } else { 0..0 };
        let pilots = cell.pilot_mask(cell.ports, symbol);
        for run in prbs[symbol / slot].runs() {
            let free = (12 * run.start..12 * run.end).filter(|subcarrier| {
                pilots >> (subcarrier % 12) & 1 == 0 && !taken.contains(subcarrier)
            });
            elements.extend(free.map(|subcarrier| Element::new(symbol, subcarrier)));
        }
    }
}

/// A block to decode.
pub struct BlockJob {
    pub channel: Channel,
    pub grant: Grant,
    pub symbols: Range<usize>,
    /// For system information, if the schedule is known.
    pub window: Option<SiWindow>,
}

impl BlockJob {
    /// The redundancy version that the grant names, or else the one that the window implies.
    fn version(&self) -> u8 {
        let implied = self.window.map_or(0, |window| window.version);
        self.grant.version.unwrap_or(implied)
    }
}

pub struct PdschDecoder {
    code: TurboCode,
    elements: Vec<Element>,
    circle: Vec<f32>,
    combiner: SoftCombiner,
    short: ShortBlockDecoder,
    /// It was that which decoded the last block.
    is_short: bool,
}

impl PdschDecoder {
    pub fn new() -> Self {
        let mut code = TurboCode::new();
        Self {
            short: ShortBlockDecoder::new(&mut code, &short_pages::FORMS),
            code,
            elements: Vec::with_capacity(MOST_ELEMENTS),
            circle: vec![0.0; LONGEST_CIRCLE],
            combiner: SoftCombiner::new(),
            is_short: false,
        }
    }

    /// Tries a grant on its first few symbols. Broadcasts are coded for the edge of the cell, so a
    /// strong signal needs only a part of them, and the rest need never be demodulated.
    pub fn try_early(
        &mut self,
        downlink: &mut Downlink,
        history: &SampleHistory,
        stopwatch: &mut Stopwatch,
        job: &BlockJob,
    ) -> bool {
        let kernels = downlink.kernels;
        let bits_a_symbol = BITS_A_PRB_SYMBOL * job.grant.allocation.length;
        let needed =
            (EARLY_REDUNDANCY * (job.grant.block_bits + CRC24_BITS)).div_ceil(bits_a_symbol);
        let symbols = job.symbols.start..job.symbols.start + needed;
        if symbols.end + LEAST_SYMBOLS_SAVED > job.symbols.end {
            return false;
        }
        downlink.load(history, stopwatch, symbols.clone());
        let soft = soft_bits(downlink, job, symbols, &mut self.elements);
        let circle = &mut self.circle[..self.code.select(job.grant.block_bits)];
        circle.fill(0.0);
        self.code.add(circle, job.version(), soft);
        self.code.decode(kernels, circle, Patience::Brief)
    }

    /// Decodes a grant from all its symbols, which are loaded. If it fails alone, it is tried
    /// together with the failures before it in the same window.
    pub fn decode(&mut self, downlink: &mut Downlink, job: &BlockJob) -> bool {
        let kernels = downlink.kernels;
        let (version, is_weighed) = (job.version(), downlink.estimator.effort() != Effort::Light);
        let soft = soft_bits(downlink, job, job.symbols.clone(), &mut self.elements);
        // The window may be unknown or out of date, so an implied version is only the first guess.
        let is_implied = job.grant.version.is_none() && job.channel == Channel::SystemInformation;
        let guesses = if is_implied { VERSIONS } else { 1 };
        let circle = &mut self.circle[..self.code.select(job.grant.block_bits)];
        for guess in 0..guesses {
            circle.fill(0.0);
            self.code.add(circle, (version + guess) % VERSIONS, soft);
            if self.code.decode(kernels, circle, Patience::Full) {
                return true;
            }
        }
        if job.channel == Channel::Paging {
            self.is_short = is_weighed && self.short.decode(circle);
            return self.is_short;
        }
        let Some(window) = job.window else { return false };
        let (sum, repeats) = self.combiner.sum(window, circle.len());
        self.code.add(sum, version, soft);
        repeats > 1 && self.code.decode(kernels, sum, Patience::Full)
    }

    /// The block of the job that has just been decoded.
    pub fn take(&mut self, job: &BlockJob) -> &[u8] {
        if let Some(window) = job.window {
            self.combiner.forget(window);
        }
        if std::mem::take(&mut self.is_short) { self.short.block() } else { self.code.block() }
    }
}

/// The descrambled soft bits of some of a block's symbols. `elements` is scratch.
fn soft_bits<'a>(
    downlink: &'a mut Downlink,
    job: &BlockJob,
    symbols: Range<usize>,
    elements: &mut Vec<Element>,
) -> &'a [f32] {
    let cell = downlink.cell;
    let subframe = downlink.cursor.subframe();
    let prbs = job.grant.allocation.prbs(cell.prb);
    list_elements(&cell, subframe, symbols, prbs, elements);
    let soft = downlink.block_bits(elements, prbs, cell.ports);
    sequences::descramble(soft, seed(&cell, subframe, job.channel));
    soft
}
