//! Decodes the broadcasts in each downlink subframe of one cell.
//!
//! The PCFICH says how long the control region is. The PDCCH in that region is searched for grants,
//! and each grant's block is decoded. Where the length is a close call, or a TDD cell's PHICH size
//! is not known yet, each possible layout is tried until one gives a block.
//!
//! Unless the effort is thorough, only the pilots of the first symbols are read, so an idle
//! subframe costs no more transforms than its control region has symbols.

use std::collections::VecDeque;

use tracing::{debug, trace};

use super::effort::EffortChooser;
use crate::{
    lte::{
        channels::{
            control_region::ControlLayout,
            pbch::{MibReading, PbchDecoder},
            pcfich::PcfichDecoder,
            pdcch::PdcchDecoder,
            pdsch::{BlockJob, PdschDecoder},
        },
        frame::{
            cell::Duplex,
            schedule::{Schedule, SubframeShape},
            time::{HYPERFRAME, SubframeCount},
        },
        tracking::{
            cursor::Cursor,
            downlink::Downlink,
            estimate::{Effort, FIRST_PILOT_SYMBOLS},
        },
    },
    report::{Channel, Signal},
    sample::Iq,
    signal::{Position, SampleHistory},
    stopwatch::{Stage, Stopwatch},
};

/// A CFI within this many standard deviations of the best is tried too. More finds a few more
/// grants in a weak cell, at the cost of a PDCCH search for each.
const CLOSE_CFI: f32 = 1.8;
/// Noise gives the best of the three CFIs a score of about 1.
const DOUBTFUL_CFI: f32 = 1.5;
/// The subframes that the score is averaged over: enough that one fade raises no doubt.
const CFI_MEMORY: f32 = 10.0;
/// Pilots that are unheard for this long, six updates of the tracker, are more than a short fade.
const SILENCE_S: f64 = 0.03;
/// Lost samples that add up to whole frames show only in the MIB, so it is read this often, in
/// subframes. More often would shorten the time under a wrong frame number, and cost more.
const MIB_EVERY: i64 = 80;
/// Enough for a picture.
const CONSTELLATION_POINTS: usize = 300;

/// Why a cell seems to be elsewhere, or gone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Doubt {
    /// The MIB gives another configuration, so the cell is being read wrongly.
    MibChanged,
    /// The pilots do not stand out from the noise.
    PilotsSilent,
    /// The PCFICH looks like noise. Pilots alone cannot show this: they look the same when the
    /// timing is off by a multiple of 11 µs.
    PcfichUnreadable,
}

pub struct SubframeDecoder {
    pub downlink: Downlink,
    /// Another cell is loud enough to spoil elements that the pilots know nothing of.
    pub is_crowded: bool,
    /// A MIB that fits the cell has been read since the owner last cleared this.
    pub has_read_mib: bool,
    has_mib_changed: bool,
    /// The latest blocks' symbols, the oldest first, once someone has asked for them.
    constellation: Option<VecDeque<Iq>>,
    effort: EffortChooser,
    pbch: PbchDecoder,
    pcfich: PcfichDecoder,
    pdcch: PdcchDecoder,
    pdsch: PdschDecoder,
    /// The recent mean of the best CFI's score.
    cfi_score: f32,
    grants: u64,
    blocks: u64,
}

impl SubframeDecoder {
    pub fn new(downlink: Downlink) -> Self {
        Self {
            effort: EffortChooser::new(downlink.cell.prb),
            pbch: PbchDecoder::new(&downlink.cell),
            pcfich: PcfichDecoder::new(&downlink.cell),
            pdcch: PdcchDecoder::new(&downlink.cell),
            pdsch: PdschDecoder::new(),
            downlink,
            is_crowded: false,
            has_read_mib: false,
            has_mib_changed: false,
            constellation: None,
            // A cell whose MIB has just been read starts well clear of doubt.
            cfi_score: 2.0 * DOUBTFUL_CFI,
            grants: 0,
            blocks: 0,
        }
    }

    /// Goes on at `position` after an absence, with none of the pilots that moderate effort averages.
    pub fn resume(&mut self, position: Position, skipped: i64) {
        self.downlink.resume(position, skipped);
        self.effort.note_trouble();
    }

    pub fn signal(&self) -> Signal {
        Signal { grants: self.grants, blocks: self.blocks, ..self.downlink.signal() }
    }

    /// The latest blocks' symbols. They are kept from the first call on.
    pub fn constellation(&mut self) -> Vec<Iq> {
        self.constellation.get_or_insert_default().iter().copied().collect()
    }

    pub fn doubt(&self, history: &SampleHistory) -> Option<Doubt> {
        let lately = self.downlink.cursor.position - history.samples(SILENCE_S);
        if self.has_mib_changed {
            Some(Doubt::MibChanged)
        } else if !self.downlink.was_heard_since(lately) {
            Some(Doubt::PilotsSilent)
        } else if self.cfi_score < DOUBTFUL_CFI && !self.downlink.is_narrow() {
            // The PCFICH is spread across the carrier, so a narrow capture proves nothing by it.
            Some(Doubt::PcfichUnreadable)
        } else {
            None
        }
    }

    /// Decodes the cursor's subframe, and hands each block to `deliver`. The caller moves on.
    pub fn decode(
        &mut self,
        history: &SampleHistory,
        stopwatch: &mut Stopwatch,
        schedule: &Schedule,
        deliver: &mut impl FnMut(&Cursor, Channel, &[u8]),
    ) {
        let cell = self.downlink.cell;
        let count = self.downlink.cursor.count;
        let Some(shape) = schedule.subframe(&cell, count) else { return };
        self.estimate_control(history, stopwatch, shape);

        let guesses = self.pcfich.read(&mut self.downlink);
        let best_score = guesses[0].score;
        self.cfi_score += (best_score - self.cfi_score) / CFI_MEMORY;
        'layouts: for guess in
            guesses.iter().take_while(|guess| guess.score > best_score - CLOSE_CFI)
        {
            for &factor in shape.phich_factors {
                if let Some(layout) = ControlLayout::new(&cell, count.subframe(), guess.cfi, factor)
                    && self.try_layout(history, stopwatch, schedule, shape, layout, deliver)
                {
                    break 'layouts;
                }
            }
        }
        if count.within(MIB_EVERY) == 0 {
            self.check_mib(history, stopwatch);
            stopwatch.lap(Stage::Blocks);
        }
    }

    /// Chooses the effort, reads the pilots that it calls for, and estimates the control region.
    fn estimate_control(
        &mut self,
        history: &SampleHistory,
        stopwatch: &mut Stopwatch,
        shape: SubframeShape,
    ) {
        let moderate_error = self.downlink.estimator.moderate_error();
        // Moderate effort counts on pilots in every subframe, which TDD does not have.
        if self.downlink.cell.duplex == Duplex::Tdd {
            self.effort.note_trouble();
        }
        let effort = self.effort.choose(self.downlink.clarity, self.is_crowded, moderate_error);
        self.downlink.estimator.set_effort(effort);
        let symbols = match effort {
            Effort::Light | Effort::Moderate => FIRST_PILOT_SYMBOLS,
            Effort::Thorough => shape.pilot_symbols,
        };
        self.downlink.load_pilots(history, stopwatch, symbols);
        self.downlink.estimate_control();
        stopwatch.lap(Stage::Estimate);
    }

    /// Decodes the grants of one layout of the control region, and says whether any gave a block.
    fn try_layout(
        &mut self,
        history: &SampleHistory,
        stopwatch: &mut Stopwatch,
        schedule: &Schedule,
        shape: SubframeShape,
        layout: ControlLayout,
        deliver: &mut impl FnMut(&Cursor, Channel, &[u8]),
    ) -> bool {
        if self.pdcch.is_empty(&self.downlink, layout) {
            return false;
        }
        self.downlink.load(history, stopwatch, 0..layout.symbols);
        let grants = self.pdcch.search(&mut self.downlink, layout);
        stopwatch.lap(Stage::Control);

        let mut has_block = false;
        for channel in Channel::ALL {
            for &(_, grant) in grants.iter().filter(|(granted, _)| *granted == channel) {
                let window = match channel {
                    Channel::SystemInformation => schedule.window(self.downlink.cursor.count),
                    Channel::Paging => None,
                };
                let symbols = layout.symbols..shape.downlink_symbols;
                let job = BlockJob { channel, grant, symbols, window };
                if self.decode_block(history, stopwatch, &job) {
                    deliver(&self.downlink.cursor, channel, self.pdsch.take(&job));
                    has_block = true;
                    // A channel has at most one block in a subframe.
                    break;
                }
            }
        }
        if !has_block && !grants.is_empty() {
            // Reading the blocks overwrote the channel estimate that the next layout needs.
            self.downlink.estimate_control();
        }
        has_block
    }

    fn decode_block(
        &mut self,
        history: &SampleHistory,
        stopwatch: &mut Stopwatch,
        job: &BlockJob,
    ) -> bool {
        let pci = self.downlink.cell.pci;
        let count = self.downlink.cursor.count;
        trace!(pci, sfn = count.sfn(), subframe = count.subframe(), channel = ?job.channel, grant = ?job.grant, "grant found");

        let mut is_decoded = false;
        if self.downlink.estimator.effort() == Effort::Light {
            is_decoded = self.pdsch.try_early(&mut self.downlink, history, stopwatch, job);
        }
        if !is_decoded {
            self.downlink.load(history, stopwatch, job.symbols.clone());
            is_decoded = self.pdsch.decode(&mut self.downlink, job);
        }
        if !is_decoded {
            self.effort.note_trouble();
            trace!(pci, sfn = count.sfn(), subframe = count.subframe(), channel = ?job.channel, snr_db = self.downlink.signal().snr_db, "block failed");
        }
        if let Some(points) = &mut self.constellation {
            points.extend(self.downlink.constellation().take(CONSTELLATION_POINTS));
            points.drain(..points.len().saturating_sub(CONSTELLATION_POINTS));
        }
        self.grants += 1;
        self.blocks += u64::from(is_decoded);
        stopwatch.lap(Stage::Blocks);
        is_decoded
    }

    /// Reads the MIB again, to catch a changed configuration or a wrong frame number.
    fn check_mib(&mut self, history: &SampleHistory, stopwatch: &mut Stopwatch) {
        let cell = self.downlink.cell;
        let count = self.downlink.cursor.count;
        let reading = self.pbch.read(&mut self.downlink, history, stopwatch, &[cell.ports], 0);
        self.has_read_mib |= reading.as_ref().is_some_and(|it| it.fits(&cell, count.sfn()));
        let Some(MibReading { mib, is_certain: true }) = reading else { return };
        self.has_mib_changed = mib.cell != cell;
        if mib.sfn != count.sfn() {
            debug!(pci = cell.pci, from = count.sfn(), to = mib.sfn, "frame number corrected");
            let skipped = (SubframeCount::of_frame(mib.sfn) - count).rem_euclid(HYPERFRAME);
            self.downlink.renumber(count + skipped);
        }
    }
}
