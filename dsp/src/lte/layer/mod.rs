//! LTE as a physical layer: the carriers, acquisitions and locked cells, and whose turn it is.
//!
//! A cell's life runs through three kinds of task. A search of a carrier finds its synchronisation
//! signals. An acquisition then reads subframe after subframe until it is sure of the MIB. From
//! then on the cell is locked, and each of its subframes is decoded. A cell that falls into doubt
//! makes its carrier's searches frequent, is acquired afresh under the same name if they find it,
//! and is reported lost if they do not.
//!
//! With no carrier named, the centre is searched, and a survey adds the carriers that it finds
//! elsewhere in the capture. Those are forgotten again when they have gone silent.

mod searching;

use std::{collections::VecDeque, ops::Range, time::Duration};

use tracing::debug;

use self::searching::OpenSearch;
use super::{
    SUBCARRIER_HZ,
    channels::mib::Mib,
    decoding::locked_cell::LockedCell,
    frame::schedule::Schedule,
    search::{
        SYNC_HALF_HZ,
        acquisition::{Acquisition, AcquisitionOutcome},
        plan::{SearchGoal, SearchPlan},
        searcher::Searcher,
        survey::Survey,
    },
    tracking::downlink::Downlink,
};
use crate::{
    cellular::rest::Rest,
    config::{Config, Wanted},
    report::{AnyCell, CellId, Lock, Report, Signal},
    sample::Iq,
    signal::{Planner, Position, PowerSpectrum, SampleHistory},
    stopwatch::{Stage, Stopwatch},
};

/// These bound the work and the memory that any input can cause.
const MOST_CARRIERS: usize = 16;
const MOST_CELLS_ON_A_CARRIER: usize = 8;
/// More reports than one task gives in a steady state, so that the queue does not grow there.
const REPORT_CAPACITY: usize = 16;
/// With no carrier named, the index of the one at the centre.
const CENTRE: usize = 0;

/// Tasks that are due at the same position run in this order. Each holds an index into its list.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum LteTask {
    /// One subframe of a locked cell.
    Decode(usize),
    /// One subframe of an acquisition.
    Acquire(usize),
    /// One step of the search that has begun.
    GoOn,
    /// The beginning of a search of a carrier.
    Search(usize),
    /// The same for the look for carriers across the whole capture.
    Survey,
}

pub struct LteLayer {
    /// The capture's centre frequency, if it is known.
    centre_hz: Option<f64>,
    searcher: Searcher,
    searching: Option<OpenSearch>,
    pub rest: Rest,
    /// Where the stream has ended.
    end: Option<Position>,
    spectrum: PowerSpectrum,
    carriers: Vec<SearchPlan>,
    /// `None` if the carriers were named.
    survey: Option<Survey>,
    /// Every carrier that is found is followed, even one that is too wide for the capture.
    follows_all: bool,
    seeks_neighbours: bool,
    /// The radio has moved along its carrier.
    has_moved: bool,
    /// An NR cell is being followed.
    pub has_nr: bool,
    /// What the capture's centre truly is, going by that cell.
    pub air_hz: Option<f64>,
    acquisitions: Vec<Acquisition>,
    cells: Vec<LockedCell>,
    cells_named: u64,
    reports: VecDeque<Report>,
}

impl LteLayer {
    /// The task that is due first, and the position after the last sample that it needs.
    pub fn next_task(&self, history: &SampleHistory) -> Option<(Position, LteTask)> {
        let decodes = self
            .cells
            .iter()
            .enumerate()
            .filter_map(|(index, locked)| Some((locked.due()?, LteTask::Decode(index))));
        let acquires = self.acquisitions.iter().enumerate().map(|(index, acquisition)| {
            (acquisition.downlink().cursor.end(), LteTask::Acquire(index))
        });
        let searches = self.next_search_task(history);
        decodes.chain(acquires).chain(searches).min()
    }

    pub fn run(
        &mut self,
        task: LteTask,
        history: &SampleHistory,
        planner: &mut Planner,
        stopwatch: &mut Stopwatch,
    ) {
        match task {
            LteTask::Decode(index) => self.decode(history, stopwatch, index),
            LteTask::Acquire(index) => self.acquire(history, planner, index),
            LteTask::GoOn => self.go_on_searching(history, planner),
            LteTask::Search(carrier) => self.search(history, planner, carrier),
            LteTask::Survey => self.survey(history),
        }
        let is_decode = matches!(task, LteTask::Decode(_));
        stopwatch.lap(if is_decode { Stage::Estimate } else { Stage::Search });
    }

    pub fn take_report(&mut self) -> Option<Report> {
        self.reports.pop_front()
    }

    /// Samples were lost, so nothing before `history.now()` can be read or relied on.
    pub fn handle_gap(&mut self, history: &SampleHistory) {
        self.acquisitions.clear();
        self.searching = None;
        self.rest = Rest::NONE;
        for locked in &mut self.cells {
            locked.unlock();
        }
        for plan in &mut self.carriers {
            plan.restart(history.now());
        }
        if let Some(survey) = &mut self.survey {
            survey.handle_gap(history);
        }
        self.drop_lost(history);
    }

    /// The history was replaced by an empty one at another rate, whose positions start afresh.
    pub fn handle_new_rate(&mut self, history: &SampleHistory, planner: &mut Planner) {
        self.searcher = Searcher::new(history, planner);
        self.spectrum = fine_spectrum(history, planner);
        if let Some(survey) = &mut self.survey {
            *survey = Survey::new(history, false);
        }
        self.handle_gap(history);
    }
}

/// A spectrum with at least two bins to a subcarrier, which tells a spur from a pilot.
fn fine_spectrum(history: &SampleHistory, planner: &mut Planner) -> PowerSpectrum {
    let bins = (2.0 * history.rate / SUBCARRIER_HZ) as usize;
    PowerSpectrum::new(history, planner, bins.next_power_of_two())
}

impl LteLayer {
    pub fn new(config: &Config, history: &SampleHistory, planner: &mut Planner) -> Self {
        let is_unnamed = config.lte == Wanted::Anywhere;
        let offsets = if let Wanted::At(named) = &config.lte { &named[..] } else { &[0.0] };
        let carriers =
            offsets.iter().take(MOST_CARRIERS).map(|&hz| SearchPlan::new(hz, history.now()));
        Self {
            centre_hz: config.centre_hz,
            searcher: Searcher::new(history, planner),
            searching: None,
            rest: Rest::NONE,
            end: None,
            spectrum: fine_spectrum(history, planner),
            carriers: carriers.collect(),
            survey: is_unnamed.then(|| Survey::new(history, config.everywhere)),
            follows_all: config.everywhere,
            seeks_neighbours: true,
            has_moved: false,
            has_nr: false,
            air_hz: None,
            acquisitions: Vec::new(),
            cells: Vec::new(),
            cells_named: 0,
            reports: VecDeque::with_capacity(REPORT_CAPACITY),
        }
    }

    /// Brings the first searches forward, if the stream has ended before they were due.
    pub fn finish(&mut self, history: &SampleHistory) {
        self.end = Some(history.end());
        self.carriers.iter_mut().for_each(|plan| plan.finish(history.end()));
        if let Some(survey) = self.survey.as_mut().filter(|_| self.cells.is_empty()) {
            survey.finish(history.end());
        }
    }

    pub fn set_schedule(&mut self, history: &SampleHistory, id: CellId, schedule: Schedule) {
        if let Some(locked) = self.cell_mut(id) {
            locked.set_schedule(history, schedule);
        }
    }

    pub fn signals(&self) -> impl Iterator<Item = (CellId, Signal)> {
        self.cells.iter().filter_map(|locked| Some((locked.id, locked.decoder.as_ref()?.signal())))
    }

    /// What each cell's carrier takes up.
    pub fn bands(&self) -> impl Iterator<Item = Range<f64>> {
        self.cells.iter().map(|it| it.hz - it.half_width_hz()..it.hz + it.half_width_hz())
    }

    pub fn excuse(&mut self, absence: Duration) {
        self.cells.iter_mut().for_each(|locked| locked.excuse(absence));
    }

    /// Goes on after exactly so many samples that were not heard.
    pub fn resume(&mut self, history: &SampleHistory, skipped: i64) {
        self.acquisitions.clear();
        self.searching = None;
        self.cells.iter_mut().for_each(|locked| locked.resume(history, skipped));
        self.carriers.iter_mut().for_each(|plan| plan.postpone(history.now()));
        if let Some(survey) = &mut self.survey {
            survey.handle_gap(history);
        }
    }

    /// From now on the capture is tuned higher by `shift_hz`. No further carriers are looked for.
    pub fn shift(&mut self, history: &SampleHistory, planner: &mut Planner, shift_hz: f64) {
        self.has_moved = true;
        self.survey = None;
        self.acquisitions.clear();
        self.searching = None;
        self.cells.iter_mut().for_each(|locked| locked.shift(planner, shift_hz));
        self.carriers.iter_mut().for_each(|plan| plan.shift(history.now(), shift_hz));
    }

    pub fn seek_neighbours(&mut self, seeks: bool) {
        self.seeks_neighbours = seeks;
    }

    /// Gives up the weakest cell at time `t`, unless it is the only one.
    pub fn shed_weakest(&mut self, t: Duration) -> Option<CellId> {
        if self.cells.len() < 2 {
            return None;
        }
        let power = |index: &usize| self.cells[*index].power();
        let weakest = (0..self.cells.len()).min_by(|a, b| power(a).total_cmp(&power(b)))?;
        let locked = self.cells.remove(weakest);
        debug!(?t, pci = locked.cell.pci, cause = "shed to save work", "cell lost");
        self.reports.push_back(Report::Lost { id: locked.id, t });
        Some(locked.id)
    }

    pub fn constellation(&mut self, id: CellId) -> Vec<Iq> {
        match self.cell_mut(id).and_then(|locked| locked.decoder.as_mut()) {
            Some(decoder) => decoder.constellation(),
            None => Vec::new(),
        }
    }

    fn cell_mut(&mut self, id: CellId) -> Option<&mut LockedCell> {
        self.cells.iter_mut().find(|locked| locked.id == id)
    }

    fn cells_on(&self, carrier: usize) -> impl Iterator<Item = &LockedCell> {
        self.cells.iter().filter(move |locked| locked.carrier == carrier)
    }

    fn goal(&self, history: &SampleHistory, carrier: usize) -> SearchGoal {
        if let Some(slipped) = self.cells_on(carrier).find(|locked| !locked.is_sound(history)) {
            return SearchGoal::Relock(slipped.hz);
        }
        match self.cells_on(carrier).next() {
            Some(first) => SearchGoal::Neighbours(first.hz),
            None => SearchGoal::FirstCell,
        }
    }

    fn decode(&mut self, history: &SampleHistory, stopwatch: &mut Stopwatch, index: usize) {
        let own = &self.cells[index];
        let neighbours = self.cells_on(own.carrier).filter(|other| other.id != own.id);
        let loudest = neighbours.map(LockedCell::power).fold(0.0, f32::max);
        self.cells[index].step(history, stopwatch, loudest, &mut self.reports);
    }

    fn acquire(&mut self, history: &SampleHistory, planner: &mut Planner, index: usize) {
        match self.acquisitions[index].step(history, planner) {
            AcquisitionOutcome::Waiting => {}
            AcquisitionOutcome::Failed => {
                let failed = self.acquisitions.remove(index);
                self.carriers[failed.carrier].note_cell(failed.downlink().cursor.hz);
            }
            AcquisitionOutcome::Confirmed(downlink, mib) => {
                let carrier = self.acquisitions.remove(index).carrier;
                self.lock(history, carrier, *downlink, mib);
            }
        }
    }

    /// Starts to decode an acquired cell. One that was in doubt keeps its name.
    fn lock(
        &mut self,
        history: &SampleHistory,
        carrier: usize,
        mut downlink: Downlink,
        mib: Option<Mib>,
    ) {
        let (cell, pci) = (downlink.cell, downlink.cell.pci);
        let is_same = |locked: &LockedCell| {
            locked.cell.pci == pci && (locked.hz - downlink.cursor.hz).abs() < SYNC_HALF_HZ
        };
        let index = match self.cells.iter().position(is_same) {
            Some(index) if self.cells[index].is_sound(history) => {
                debug!(pci, cause = "it is locked already", "acquired cell dropped");
                return;
            }
            Some(index) => {
                if self.cells[index].confirm(history, &downlink) {
                    debug!(pci, "lock confirmed");
                    return;
                }
                index
            }
            None if self.cells_on(carrier).count() >= MOST_CELLS_ON_A_CARRIER => {
                debug!(pci, cause = "its carrier is full", "acquired cell dropped");
                return;
            }
            None if self.is_unwanted(carrier, &downlink) => {
                debug!(pci, cause = "it does not fit in the capture", "acquired cell dropped");
                self.carriers[carrier].give_up();
                return;
            }
            None => {
                self.cells_named += 1;
                self.cells.push(LockedCell::new(CellId(self.cells_named), carrier, cell));
                self.cells.len() - 1
            }
        };
        let lock = Lock {
            id: self.cells[index].id,
            t: history.time(downlink.cursor.end()),
            cell: AnyCell::Lte(cell),
            has_mib: mib.is_some(),
            sfn: downlink.cursor.sfn(),
            mib: mib.map_or([0; 3], |mib| mib.bytes),
            beam: 0,
            raster_hz: None,
            signal: downlink.signal(),
            narrow: downlink.is_narrow(),
        };
        debug!(t = ?lock.t, ?cell, snr_db = lock.signal.snr_db, offset_hz = lock.signal.offset_hz, narrow = lock.narrow, "cell locked");
        self.reports.push_back(Report::Locked(lock));
        let neighbours = self.cells_on(carrier).filter(|other| other.id != self.cells[index].id);
        for decoder in neighbours.filter_map(|other| other.decoder.as_ref()) {
            downlink.share_demodulator(&decoder.downlink);
        }
        self.cells[index].lock(history, downlink, mib.is_some());
    }

    /// A carrier that the survey found across the capture's edge cannot be decoded, and may be the
    /// alias of one outside. It is worth a report only if there is no other.
    fn is_unwanted(&self, carrier: usize, downlink: &Downlink) -> bool {
        let was_surveyed = self.survey.is_some() && carrier != CENTRE;
        let has_other = self.cells.iter().any(|locked| locked.carrier != carrier);
        was_surveyed && has_other && downlink.is_narrow() && !self.follows_all
    }

    fn drop_lost(&mut self, history: &SampleHistory) {
        let t = history.time(history.now());
        for locked in self.cells.extract_if(.., |locked| locked.is_lost(t)) {
            debug!(
                ?t,
                pci = locked.cell.pci,
                cause = "in doubt or unproven for too long",
                "cell lost"
            );
            self.reports.push_back(Report::Lost { id: locked.id, t });
        }
    }
}
