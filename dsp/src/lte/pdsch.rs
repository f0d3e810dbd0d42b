//! The shared channel, as broadcasts use it: QPSK and one code block (36.211 6.3 and 6.4).

use std::ops::Range;

use super::{
    cell::Cell,
    combine::Combiner,
    dci::Grant,
    grid::{Element, MOST_ELEMENTS, Prbs},
    link::Link,
    report::Channel,
    schedule::Window,
    sequences,
};
use crate::fec::turbo::{self, LONGEST_CIRCLE};

/// The seed of a block's scrambling.
pub fn seed(cell: &Cell, subframe: usize, channel: Channel) -> u32 {
    (u32::from(channel.rnti()) << 14) + ((subframe as u32) << 9) + u32::from(cell.pci)
}

/// Replaces `elements` by those of `prbs` in some symbols of a subframe, in the order they are filled.
pub fn list_elements(
    cell: &Cell,
    subframe: usize,
    symbols: Range<usize>,
    prbs: [Prbs; 2],
    elements: &mut Vec<Element>,
) {
    elements.clear();
    let slot = cell.prefix.slot();
    for symbol in symbols {
        let has_sync = cell.sync_symbols().contains(&(subframe % 5 * cell.symbols() + symbol));
        let has_pbch = subframe == 0 && (slot..slot + 4).contains(&symbol);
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

pub struct Decoder {
    code: turbo::Code,
    elements: Vec<Element>,
    circle: Vec<f32>,
    combiner: Combiner,
}

impl Decoder {
    pub fn new() -> Self {
        Self {
            code: turbo::Code::new(),
            elements: Vec::with_capacity(MOST_ELEMENTS),
            circle: vec![0.0; LONGEST_CIRCLE],
            combiner: Combiner::new(),
        }
    }

    /// The block of a grant, from the loaded `symbols`. If it fails alone, it is tried together with
    /// the failures before it in the same `window`.
    pub fn decode(
        &mut self,
        link: &mut Link,
        channel: Channel,
        grant: &Grant,
        symbols: Range<usize>,
        window: Option<Window>,
    ) -> Option<&[u8]> {
        let (cell, kernels, subframe) = (link.cell, link.kernels, link.clock.subframe());
        let prbs = grant.allocation.prbs(cell.prb);
        list_elements(&cell, subframe, symbols, prbs, &mut self.elements);
        let soft = link.block_bits(&self.elements, prbs, cell.ports);
        sequences::descramble(soft, seed(&cell, subframe, channel));

        let implied =
            if channel == Channel::Paging { Some(0) } else { window.map(|window| window.version) };
        let version = grant.version.or(implied).unwrap_or(0);
        // The window may be unknown or out of date, so an implied version is only the first guess.
        let guesses =
            if grant.version.is_none() && channel == Channel::SystemInformation { 4 } else { 1 };
        let circle = &mut self.circle[..self.code.select(grant.block_bits)];
        let is_alone = (version..version + guesses).any(|version| {
            circle.fill(0.0);
            self.code.add(circle, version % 4, soft);
            self.code.decode(kernels, circle)
        });
        let is_decoded = is_alone
            || window.is_some_and(|window| {
                let (sum, repeats) = self.combiner.sum(window, circle.len());
                self.code.add(sum, version, soft);
                repeats > 1 && self.code.decode(kernels, sum)
            });
        if let Some(window) = window.filter(|_| is_decoded) {
            self.combiner.forget(window);
        }
        is_decoded.then(|| self.code.block())
    }
}
