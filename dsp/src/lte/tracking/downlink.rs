//! One cell's signal as it is received: its cursor, its channel, and the current subframe's
//! symbols.
//!
//! Most subframes carry no broadcast, so all work is on demand: a symbol is demodulated when it is
//! first asked for, and the channel is estimated only where it is read. For each subframe the owner
//! loads symbols, takes soft bits from them, and calls [`Downlink::next_subframe`]. The pilots of
//! whatever was loaded feed the estimator, and through it the tracker that steers the cursor.

use std::{
    ops::Range,
    sync::{Arc, Mutex, PoisonError},
};

use super::{
    cursor::Cursor,
    demap::Demapper,
    estimate::{Effort, Estimator},
    notches::Notches,
    ofdm::{self, Demodulator},
    tracker::Tracker,
};
use crate::{
    kernels::Kernels,
    lte::{
        SUBCARRIER_HZ, SUBFRAME_S,
        frame::{
            cell::Cell,
            grid::{Element, Grid, PrbSet},
            schedule::Schedule,
            slice::Slice,
            time::SubframeCount,
        },
    },
    report::Signal,
    sample::{Iq, decibels},
    signal::{Planner, Position, SampleHistory, Spur},
    stopwatch::{Stage, Stopwatch},
};

/// The subframes between two updates of the tracker: the shorter period of TDD.
const UPDATE_EVERY: i64 = 5;
/// No crystal is further off than this; a tracker that says so has run away.
const WORST_PPM: f64 = 300.0;
/// One estimate serves the whole control region: that of this symbol, the middle one of three.
const CONTROL_SYMBOL: usize = 1;
/// A spur with less than this share of the whole cell's power is taken out, but not reported.
const NOTABLE_SPUR_SHARE: f32 = 0.1;

pub struct Downlink {
    pub cell: Cell,
    /// What the capture holds of it. The soft bits of the rest are zero.
    pub slice: Slice,
    pub cursor: Cursor,
    pub estimator: Estimator,
    /// How alike neighbouring pilots were in the last few subframes, from 0 for noise to 1. On a
    /// steady channel it is SNR / (1 + SNR).
    pub clarity: f32,
    pub kernels: Kernels,
    /// Where the pilots last stood out from the noise.
    last_heard: Option<Position>,
    tracker: Tracker,
    demodulator: Arc<Mutex<Demodulator>>,
    notches: Notches,
    demapper: Demapper,
    grid: Grid,
    /// A bit for each symbol of `grid` that is demodulated.
    loaded: u16,
    subframes_since_update: i64,
}

impl Downlink {
    pub fn new(kernels: Kernels, planner: &mut Planner, cell: Cell, cursor: Cursor) -> Self {
        let slice = Slice::in_view(&cell, cursor.hz, cursor.rate);
        Self {
            cell,
            slice,
            cursor,
            estimator: Estimator::new(kernels, planner, &cell, slice),
            clarity: 0.0,
            kernels,
            last_heard: None,
            tracker: Tracker::new(),
            demodulator: Arc::new(Demodulator::new(planner, &cell, cursor.rate).into()),
            notches: Notches::default(),
            demapper: Demapper::new(&cell),
            grid: Grid::new(&cell),
            loaded: 0,
            subframes_since_update: 0,
        }
    }

    /// The same cell with the configuration and the subframe count that its MIB gave.
    pub fn widened(&self, planner: &mut Planner, cell: Cell, count: SubframeCount) -> Self {
        self.tracked_on(planner, cell, Cursor { count, ..self.cursor })
    }

    /// Goes on in a capture that is tuned higher by `shift_hz`.
    pub fn shift(&mut self, planner: &mut Planner, shift_hz: f64) {
        let cursor = Cursor { hz: self.cursor.hz - shift_hz, ..self.cursor };
        let before = std::mem::replace(self, self.tracked_on(planner, self.cell, cursor));
        self.tracker.forget_frequency();
        self.estimator.start_from(&before.estimator);
    }

    fn tracked_on(&self, planner: &mut Planner, cell: Cell, cursor: Cursor) -> Self {
        Self {
            tracker: self.tracker.clone(),
            last_heard: self.last_heard,
            ..Self::new(self.kernels, planner, cell, cursor)
        }
    }

    /// Uses another cell's demodulator, if the two are as wide and in step. That holds until a shift.
    pub fn share_demodulator(&mut self, other: &Self) {
        let mut own = self.cursor;
        own.seek(other.cursor.position);
        let lag = (own.position - other.cursor.position) as f64;
        if other.cell.prb == self.cell.prb && lag < own.samples(self.cell.prefix.seconds()) {
            self.demodulator = Arc::clone(&other.demodulator);
        }
    }

    /// Takes these spurs, and no others, out of the symbols that are loaded from now on.
    pub fn set_spurs(&mut self, spurs: &[Spur]) {
        self.notches.set(self.kernels, &self.cell, &self.cursor, spurs);
    }

    /// Whether the pilots have stood out from the noise at `position` or later.
    pub fn was_heard_since(&self, position: Position) -> bool {
        self.last_heard.is_some_and(|heard| heard >= position)
    }

    /// Whether more than a resource block lies outside the capture.
    pub fn is_narrow(&self) -> bool {
        ofdm::visible(&self.cell, &self.cursor).len() + 12 <= self.cell.subcarriers()
    }

    pub fn signal(&self) -> Signal {
        Signal {
            snr_db: decibels(self.estimator.snr()),
            offset_hz: self.cursor.hz,
            clock_ppm: self.cursor.ppm,
            clock_ppm_deviation: self.tracker.ppm_deviation(),
            doppler_hz: self.estimator.doppler_hz(),
            interference_hz: self.interference_hz(),
            slice: self.is_narrow().then_some(self.slice),
            ..Signal::default()
        }
    }

    fn interference_hz(&self) -> Option<f64> {
        let demodulator = self.demodulator.lock().unwrap_or_else(PoisonError::into_inner);
        let spur = demodulator.spur().filter(|spur| spur.share > NOTABLE_SPUR_SHARE);
        let jammed_hz = self.estimator.jammed_hz().map(|hz| hz + self.slice.middle_hz(&self.cell));
        spur.map(|spur| f64::from(spur.subcarriers) * SUBCARRIER_HZ).or(jammed_hz)
    }

    /// Goes to the first subframe from `position` on.
    pub fn seek(&mut self, position: Position) {
        let before = self.cursor.count;
        self.cursor.seek(position);
        self.tracker.predict((self.cursor.count - before) as f64 * SUBFRAME_S);
        self.forget_symbols();
    }

    /// Goes to `position`, past so many samples in which its pilots could not have been heard.
    pub fn resume(&mut self, position: Position, skipped: i64) {
        self.seek(position);
        self.last_heard = self.last_heard.map(|heard| heard + skipped);
    }

    /// Gives the current subframe another count.
    pub fn renumber(&mut self, count: SubframeCount) {
        self.cursor.count = count;
        self.forget_symbols();
    }

    fn forget_symbols(&mut self) {
        self.estimator.forget_pilots();
        self.loaded = 0;
    }

    /// Tracks the pilots over some positions, to settle the cursor and learn the channel's nature.
    pub fn train(&mut self, history: &SampleHistory, positions: Range<Position>) {
        self.seek(positions.start);
        let first = self.cursor.count;
        while self.cursor.end() <= positions.end {
            self.load_certain_pilots(history, &mut Stopwatch::default());
            self.next_subframe();
        }
        // A stream may end before the first update.
        if self.cursor.count - first < UPDATE_EVERY && self.subframes_since_update > 0 {
            self.subframes_since_update = 0;
            self.steer();
        }
    }

    /// Takes in the pilots that this subframe has whatever the cell's schedule may be.
    pub fn load_certain_pilots(&mut self, history: &SampleHistory, stopwatch: &mut Stopwatch) {
        if let Some(shape) = Schedule::default().subframe(&self.cell, self.cursor.count) {
            self.load_pilots(history, stopwatch, shape.pilot_symbols);
        }
    }

    /// Demodulates those of the first `symbols` that hold pilots.
    pub fn load_pilots(
        &mut self,
        history: &SampleHistory,
        stopwatch: &mut Stopwatch,
        symbols: usize,
    ) {
        let cell = self.cell;
        let with_pilots = (0..symbols).filter(|&symbol| cell.pilot_mask(cell.ports, symbol) != 0);
        self.load(history, stopwatch, with_pilots);
    }

    /// Demodulates symbols. Those with pilots must be asked for in ascending order.
    pub fn load(
        &mut self,
        history: &SampleHistory,
        stopwatch: &mut Stopwatch,
        symbols: impl Iterator<Item = usize>,
    ) {
        let mut demodulator = self.demodulator.lock().unwrap_or_else(PoisonError::into_inner);
        for symbol in symbols {
            if self.loaded & (1 << symbol) == 0 {
                self.loaded |= 1 << symbol;
                let values = self.grid.symbol(symbol);
                demodulator.demodulate(history, &self.cell, &self.cursor, symbol, values);
                self.notches.apply(self.kernels, values);
                stopwatch.lap(Stage::Demodulate);
                self.estimator.add(self.cursor.count, symbol, values);
                stopwatch.lap(Stage::Estimate);
            }
        }
    }

    /// Estimates the channel of the control region, across the whole slice.
    pub fn estimate_control(&mut self) {
        self.estimator.estimate(self.cursor.count, CONTROL_SYMBOL, PrbSet::all(&self.cell));
    }

    /// The power in those of `elements` that lie in symbol 0, over what a pilot would have there.
    pub fn first_symbol_power(&self, elements: &[Element]) -> f32 {
        let ports = &self.estimator.channel[..self.cell.ports];
        let mut received = 0.0;
        let mut pilots = 0.0;
        for &element in elements.iter().filter(|element| element.symbol == 0) {
            let subcarrier = usize::from(element.subcarrier);
            received += self.grid[element].norm_sqr();
            pilots += ports.iter().map(|channel| channel[subcarrier].norm_sqr()).sum::<f32>();
        }
        received * ports.len() as f32 / pilots
    }

    /// The soft bits of loaded elements of the control region, after [`Self::estimate_control`].
    pub fn control_bits(&mut self, elements: &[Element]) -> &mut [f32] {
        self.demapper.start(self.cell.ports);
        self.demapper.gather(&self.grid, &self.estimator.channel, elements);
        self.soft_bits(elements)
    }

    /// The soft bits of loaded elements, in the order of their symbols, within each slot's `prbs`.
    pub fn block_bits(
        &mut self,
        elements: &[Element],
        prbs: [PrbSet; 2],
        ports: usize,
    ) -> &mut [f32] {
        let slot_symbols = self.cell.prefix.slot();
        let steady = self.estimator.steady_symbols();
        self.demapper.start(ports);
        // Symbols share an estimate while the channel is steady, but not across the end of a slot,
        // where the resource blocks may hop.
        let mut rest = elements;
        while let Some(element) = rest.first() {
            let first = usize::from(element.symbol);
            let slot = first / slot_symbols;
            let end = (first + steady).min((slot + 1) * slot_symbols);
            let count = rest.partition_point(|element| usize::from(element.symbol) < end);
            self.estimator.estimate(self.cursor.count, (first + end) / 2, prbs[slot]);
            self.demapper.gather(&self.grid, &self.estimator.channel, &rest[..count]);
            rest = &rest[count..];
        }
        self.soft_bits(elements)
    }

    fn soft_bits(&mut self, elements: &[Element]) -> &mut [f32] {
        if self.estimator.effort() != Effort::Light {
            self.demapper.weigh(elements, self.estimator.noise());
        }
        self.demapper.finish(self.kernels)
    }

    /// The equalised symbols behind the last soft bits.
    pub fn constellation(&self) -> impl Iterator<Item = Iq> {
        self.demapper.constellation()
    }

    /// Moves on by one subframe.
    pub fn next_subframe(&mut self) {
        self.estimator.end_subframe(self.cursor.count);
        self.cursor.step(1);
        self.loaded = 0;
        self.subframes_since_update += 1;
        if self.subframes_since_update >= UPDATE_EVERY {
            self.subframes_since_update = 0;
            self.steer();
        }
    }

    /// Corrects the cursor by what the pilots have shown since the last update.
    fn steer(&mut self) {
        let evidence = self.estimator.update();
        // Echoes lower the first measure and speed the second, so the higher is the nearer to the
        // SNR.
        self.clarity = evidence.across_frequency.degree().max(evidence.subframe_apart().degree());
        if evidence.is_heard() {
            self.last_heard = Some(self.cursor.position);
        }
        let elapsed_s = UPDATE_EVERY as f64 * SUBFRAME_S;
        let adjustment =
            self.tracker.update(&evidence, elapsed_s, self.estimator.doppler_hz().into());
        // Away from the carrier, an error of the sample clock had been taken for one of frequency.
        self.cursor.hz += adjustment.hz + adjustment.ppm * 1e-6 * self.slice.middle_hz(&self.cell);
        self.cursor.ppm = (self.cursor.ppm + adjustment.ppm).clamp(-WORST_PPM, WORST_PPM);
        self.cursor.delay(adjustment.us * 1e-6);
        self.estimator.delay(adjustment.us * 1e-6);
    }
}
