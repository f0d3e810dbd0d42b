//! One symbol from the history to its subcarriers (38.211 5.3.1 and 5.4), at any sample rate.
//!
//! Unlike in LTE, the phase of a carrier does not run on through the symbols. On the air, every
//! subcarrier starts each symbol's body at phase zero. The radio's oscillator does run on, so each
//! symbol arrives turned by the cycles that the oscillator has made since the subframe began. Undoing
//! that takes its true frequency: the cell's own, less the cell's offset in the capture.

use std::ops::Range;

use crate::{
    cellular::cursor::Cursor,
    nr::frame::spacing::Spacing,
    sample::Iq,
    signal::{Aligned, Planner, SampleHistory, SymbolTransform},
};

/// Timing follows the channel's centre of mass, and echoes reach further after it than before.
const EARLY_SHARE_OF_PREFIX: f64 = 0.35;
/// Within one symbol, an offset this small does no harm, so the mixer is seldom made anew.
const MIXER_TOLERANCE_HZ: f64 = 100.0;

/// Where a cell is in time and in frequency.
#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// Its `hz` is the offset of the centre of the SS/PBCH block.
    pub cursor: Cursor,
    /// That centre on the air, or any frequency that turns the symbols alike.
    pub air_hz: f64,
    /// `air_hz` is its point on the synchronisation raster. With a stand-in, the phase may step at the
    /// middle of each subframe.
    pub is_on_raster: bool,
}

pub struct Demodulator {
    spacing: Spacing,
    /// The first subcarrier, from the centre of the SS/PBCH block.
    start_hz: f64,
    width: usize,
    transform: SymbolTransform,
    bins: Aligned,
    mixer_hz: f64,
    /// The subcarriers that lie within the capture.
    visible: Range<usize>,
}

impl Demodulator {
    pub fn new(
        planner: &mut Planner,
        rate: f64,
        spacing: Spacing,
        start_hz: f64,
        width: usize,
    ) -> Self {
        let transform = SymbolTransform::new(planner, rate / spacing.hz(), width);
        Self {
            spacing,
            start_hz,
            width,
            bins: Aligned::zeros(transform.size()),
            transform,
            mixer_hz: f64::INFINITY,
            visible: 0..0,
        }
    }

    pub const fn spacing(&self) -> Spacing {
        self.spacing
    }

    /// Fills `out` with a symbol of the cursor's subframe; subcarriers outside the capture are zero.
    pub fn demodulate(
        &mut self,
        history: &SampleHistory,
        tuning: &Tuning,
        symbol: usize,
        out: &mut [Iq],
    ) {
        let cursor = &tuning.cursor;
        if (cursor.hz - self.mixer_hz).abs() > MIXER_TOLERANCE_HZ {
            self.retune(history, cursor.hz);
        }
        let body_s = self.spacing.body_start_s(symbol);
        let body = cursor.fraction + cursor.samples(body_s);
        let first =
            (body - cursor.samples(self.spacing.prefix_s() * EARLY_SHARE_OF_PREFIX)).round();

        // Undo the oscillator's cycles, the window's early start, and the transform's own turn.
        let oscillator = tuning.air_hz * body_s - cursor.hz * cursor.samples(body_s) / cursor.rate;
        let early_s = (body - first) / cursor.rate;
        let phase = oscillator + self.lowest_hz(cursor.hz) * early_s;
        let step = self.spacing.hz() * early_s - self.transform.turn();
        self.transform.run(history, cursor.position + first as i64, &mut self.bins);
        out[..self.visible.start].fill(Iq::ZERO);
        out[self.visible.end..].fill(Iq::ZERO);
        history.kernels.rotate_into(&self.bins, &mut out[self.visible.clone()], phase, step);
    }

    /// The offset of the first subcarrier that is visible.
    fn lowest_hz(&self, ssb_hz: f64) -> f64 {
        ssb_hz + self.start_hz + self.visible.start as f64 * self.spacing.hz()
    }

    fn retune(&mut self, history: &SampleHistory, ssb_hz: f64) {
        let index = |hz: f64| {
            let subcarriers = (hz - ssb_hz - self.start_hz) / self.spacing.hz();
            (subcarriers.ceil() as usize).min(self.width)
        };
        let first = index(-history.rate / 2.0);
        let most = (history.rate / self.spacing.hz()) as usize;
        self.visible = first..index(history.rate / 2.0).min(first + most);
        self.mixer_hz = ssb_hz;
        self.transform.tune(history.kernels, -self.lowest_hz(ssb_hz) / history.rate);
    }
}
