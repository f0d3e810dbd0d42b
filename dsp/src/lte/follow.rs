//! Decodes every downlink subframe of one cell.

use std::collections::VecDeque;

use super::{
    HYPERFRAME,
    control_region::Layout,
    estimate::Effort,
    link::Link,
    pbch, pcfich, pdcch, pdsch,
    report::{Channel, Signal},
    schedule::Schedule,
};
use crate::{Iq, Stage, signal::History, stopwatch::Stopwatch};

/// The clarity below which effort is raised and above which it is lowered: 6 and 8 dB.
const THOROUGH_BELOW: f32 = 0.8;
const LIGHT_ABOVE: f32 = 0.863;
/// A CFI within this many standard deviations of the best is tried too.
const CLOSE_CFI: f32 = 1.8;
/// Noise gives the best of the three CFIs a score of about 1.
const DOUBTFUL_CFI: f32 = 1.5;
/// Lost samples that add up to whole frames show only in the MIB, so it is read this often.
const MIB_EVERY: i64 = 80;
const CONSTELLATION_POINTS: usize = 300;

pub struct Follower {
    pub link: Link,
    /// Another cell is loud enough to spoil elements that the pilots know nothing of.
    pub is_crowded: bool,
    /// The MIB has changed, so this follower reads the cell wrongly.
    pub is_outdated: bool,
    /// The latest blocks' symbols, the oldest first, once someone has asked for them.
    pub constellation: Option<VecDeque<Iq>>,
    pbch: pbch::Decoder,
    pcfich: pcfich::Decoder,
    pdcch: pdcch::Decoder,
    pdsch: pdsch::Decoder,
    /// The recent mean of the best CFI's score.
    cfi_score: f32,
    grants: u64,
    blocks: u64,
}

impl Follower {
    pub fn new(link: Link) -> Self {
        Self {
            pbch: pbch::Decoder::new(&link.cell),
            pcfich: pcfich::Decoder::new(&link.cell),
            pdcch: pdcch::Decoder::new(&link.cell),
            pdsch: pdsch::Decoder::new(),
            link,
            is_crowded: false,
            is_outdated: false,
            constellation: None,
            cfi_score: 2.0 * DOUBTFUL_CFI,
            grants: 0,
            blocks: 0,
        }
    }

    pub fn signal(&self) -> Signal {
        Signal { grants: self.grants, blocks: self.blocks, ..self.link.signal() }
    }

    /// Whether the cell seems to be elsewhere, or gone. Pilots alone cannot tell: they look the same
    /// when the timing is off by a multiple of 11 µs.
    pub fn is_in_doubt(&self, history: &History) -> bool {
        let is_silent = self.link.heard < self.link.clock.position - history.samples(0.03);
        self.is_outdated || is_silent || self.cfi_score < DOUBTFUL_CFI && !self.link.is_narrow()
    }

    /// Decodes the link's subframe, and hands each block to `deliver`. The caller moves the link on.
    pub fn decode(
        &mut self,
        history: &History,
        stopwatch: &mut Stopwatch,
        schedule: &Schedule,
        deliver: &mut impl FnMut(&Link, Channel, &[u8]),
    ) {
        let Some(subframe) = schedule.subframe(&self.link.cell, self.link.clock.count) else {
            return;
        };
        let effort = self.effort();
        self.link.estimator.set_effort(effort);
        self.link.load_pilots(
            history,
            stopwatch,
            if effort == Effort::Light { 2 } else { subframe.certain },
        );
        self.link.estimate_control();
        stopwatch.lap(Stage::Estimate);

        let guesses = self.pcfich.read(&mut self.link);
        self.cfi_score += (guesses[0].score - self.cfi_score) / 10.0;
        let close = guesses.iter().take_while(|guess| guess.score > guesses[0].score - CLOSE_CFI);
        let (cell, index) = (self.link.cell, self.link.clock.subframe());
        let layouts = close.flat_map(|guess| {
            subframe
                .phich_factors
                .iter()
                .filter_map(move |&factor| Layout::new(&cell, index, guess.cfi, factor))
        });
        for layout in layouts {
            if self.pdcch.is_empty(&self.link, layout) {
                continue;
            }
            self.link.load(history, stopwatch, 0..layout.symbols);
            let grants = self.pdcch.search(&mut self.link, layout);
            stopwatch.lap(Stage::Control);
            let mut delivered: Option<Channel> = None;
            // Sorted by channel, so that each gives at most one block.
            for (channel, grant) in Channel::ALL
                .into_iter()
                .flat_map(|channel| grants.iter().copied().filter(move |found| found.0 == channel))
            {
                let window = schedule
                    .window(self.link.clock.count)
                    .filter(|_| channel == Channel::SystemInformation);
                let job = pdsch::Job {
                    channel,
                    grant,
                    symbols: layout.symbols..subframe.downlink,
                    window,
                };
                if delivered != Some(channel) && self.decode_block(history, stopwatch, &job) {
                    deliver(&self.link, channel, self.pdsch.take(&job));
                    delivered = Some(channel);
                }
            }
            if delivered.is_some() {
                break;
            } else if !grants.is_empty() {
                // Reading the blocks overwrote the control region's channel.
                self.link.estimate_control();
            }
        }
        if self.link.clock.count.rem_euclid(MIB_EVERY) == 0 {
            self.check_mib(history, stopwatch);
            stopwatch.lap(Stage::Blocks);
        }
    }

    fn effort(&self) -> Effort {
        let threshold = if self.link.estimator.effort() == Effort::Light {
            THOROUGH_BELOW
        } else {
            LIGHT_ABOVE
        };
        if self.link.clarity > threshold && !self.is_crowded {
            Effort::Light
        } else {
            Effort::Thorough
        }
    }

    fn decode_block(
        &mut self,
        history: &History,
        stopwatch: &mut Stopwatch,
        job: &pdsch::Job,
    ) -> bool {
        let is_light = self.link.estimator.effort() == Effort::Light;
        let is_decoded = is_light && self.pdsch.try_early(&mut self.link, history, stopwatch, job)
            || {
                self.link.load(history, stopwatch, job.symbols.clone());
                self.pdsch.decode(&mut self.link, job)
            };
        if let Some(points) = &mut self.constellation {
            points.extend(self.link.constellation().take(CONSTELLATION_POINTS));
            points.drain(..points.len().saturating_sub(CONSTELLATION_POINTS));
        }
        self.grants += 1;
        self.blocks += u64::from(is_decoded);
        stopwatch.lap(Stage::Blocks);
        is_decoded
    }

    fn check_mib(&mut self, history: &History, stopwatch: &mut Stopwatch) {
        let (cell, clock) = (self.link.cell, self.link.clock);
        let Some(reading) = self.pbch.read(&mut self.link, history, stopwatch, &[cell.ports], 0)
        else {
            return;
        };
        if reading.is_certain {
            self.is_outdated = reading.mib.cell != cell;
            if reading.mib.sfn != clock.sfn() {
                self.link.renumber(
                    clock.count
                        + (10 * i64::from(reading.mib.sfn) - clock.count).rem_euclid(HYPERFRAME),
                );
            }
        }
    }
}
