//! One symbol from the history to its subcarriers (36.211 6.12), at any sample rate.
//!
//! The window starts on a whole sample inside the cyclic prefix. After the transform, one rotation
//! across the subcarriers undoes both that early start, with its fraction of a sample, and the phase
//! that the carrier had reached.
//!
//! So any start near the best one will do. The sectors of a site are in step, and if they share a
//! demodulator, each symbol is read and transformed once for all of them.

use std::ops::Range;

use super::{
    cursor::Cursor,
    tones::{Tone, ToneCanceller},
};
use crate::{
    lte::{SUBCARRIER_HZ, frame::cell::Cell},
    sample::Iq,
    signal::{Aligned, Planner, Position, SampleHistory, SymbolTransform},
};

/// Timing follows the channel's centre of mass, and echoes reach further after it than before.
pub const EARLY_SHARE_OF_PREFIX: f64 = 0.35;
/// A window that has been transformed already is taken if it starts this near the best place.
const NEAR_SHARE_OF_PREFIX: f64 = 0.1;
/// Within one symbol, an offset this small does no harm, so the mixer is seldom made anew.
const MIXER_TOLERANCE_HZ: f64 = 40.0;
const MOST_SYMBOLS: usize = 14;

/// The bins of a window, less its spurs.
struct Spectrum {
    /// `None` if it is not of the present mixer.
    first: Option<Position>,
    bins: Aligned,
}

pub struct Demodulator {
    /// The samples in a symbol's body.
    length: f64,
    transform: SymbolTransform,
    mixer_hz: f64,
    /// The subcarriers that are demodulated, counted from the carrier.
    visible: Range<i32>,
    /// The cycles by which the transform turns each bin more than the one below it.
    turn: f64,
    spurs: ToneCanceller,
    /// The latest of each symbol of a subframe.
    spectra: [Spectrum; MOST_SYMBOLS],
}

/// The subcarriers that lie within the capture, counted from the empty one on the carrier.
pub fn visible(cell: &Cell, cursor: &Cursor) -> Range<i32> {
    let half = cell.subcarriers() as i32 / 2;
    let middle = -cursor.hz / SUBCARRIER_HZ;
    let reach = cursor.rate / 2.0 / SUBCARRIER_HZ - 0.5;
    let start = ((middle - reach).ceil() as i32).clamp(-half, half);
    start..((middle + reach + 1.0).floor() as i32).clamp(start, half + 1)
}

impl Demodulator {
    pub fn new(planner: &mut Planner, cell: &Cell, rate: f64) -> Self {
        let length = rate / SUBCARRIER_HZ;
        let transform = SymbolTransform::new(planner, length, cell.subcarriers() + 1);
        let turn = transform.turn();
        Self {
            length,
            mixer_hz: f64::INFINITY,
            visible: 0..0,
            turn,
            spurs: ToneCanceller::new(transform.size(), length, turn),
            spectra: std::array::from_fn(|_| Spectrum {
                first: None,
                bins: Aligned::zeros(transform.size()),
            }),
            transform,
        }
    }

    /// The strongest stray carrier that is being taken out.
    pub const fn spur(&self) -> Option<Tone> {
        self.spurs.strongest
    }

    /// Fills `out` with a symbol of the cursor's subframe; subcarriers outside the capture are
    /// zero.
    pub fn demodulate(
        &mut self,
        history: &SampleHistory,
        cell: &Cell,
        cursor: &Cursor,
        symbol: usize,
        out: &mut [Iq],
    ) {
        let kernels = history.kernels;
        if (cursor.hz - self.mixer_hz).abs() > MIXER_TOLERANCE_HZ {
            self.retune(history, cell, cursor);
        }
        let body = cursor.fraction + cursor.samples(cell.prefix.body_start(symbol));
        let prefix = cursor.samples(cell.prefix.seconds());
        let best = cursor.position + (body - prefix * EARLY_SHARE_OF_PREFIX).round() as i64;
        let start =
            self.transform_near(history, symbol, best, (prefix * NEAR_SHARE_OF_PREFIX) as i64);
        let first = (start - cursor.position) as f64;
        let Range { start: lowest, end } = self.visible;
        let bins = &self.spectra[symbol].bins[..self.visible.len()];

        // The grid leaves out the subcarrier on the carrier, which carries nothing.
        let half = out.len() as i32 / 2;
        let [from, to] = [lowest, end].map(|it| (half + it - i32::from(it > 0)) as usize);
        out[..from].fill(Iq::ZERO);
        out[to..].fill(Iq::ZERO);
        let (lower, upper) = out[from..to].split_at_mut((half as usize).clamp(from, to) - from);
        let upper_bins = &bins[bins.len() - upper.len()..];

        // Undo the carrier's phase in the middle of the window, the window's early start, and the
        // transform's own turn.
        let middle = self.length / 2.0;
        let phase = (self.mixer_hz * middle - cursor.hz * (first + middle - cursor.fraction))
            / cursor.rate
            - cursor.phase
            + self.turn * f64::from(lowest);
        let step = (body - first) / self.length - self.turn;
        kernels.rotate_into(bins, lower, phase + step * f64::from(lowest), step);
        kernels.rotate_into(upper_bins, upper, phase + step * f64::from(lowest.max(1)), step);
    }

    /// Sees that a symbol's spectrum is of a window within `reach` of `best`, and says where that starts.
    fn transform_near(
        &mut self,
        history: &SampleHistory,
        symbol: usize,
        best: Position,
        reach: i64,
    ) -> Position {
        let Spectrum { first, bins } = &mut self.spectra[symbol];
        first.take_if(|first| (*first - best).abs() > reach);
        *first.get_or_insert_with(|| {
            self.transform.run(history, best, bins);
            self.spurs.cancel(symbol, &mut bins[..self.visible.len()], -self.visible.start);
            best
        })
    }

    fn retune(&mut self, history: &SampleHistory, cell: &Cell, cursor: &Cursor) {
        self.spectra.iter_mut().for_each(|spectrum| spectrum.first = None);
        self.visible = visible(cell, cursor);
        // An FFT would put the lower subcarriers at its far end. Mixing the lowest to zero leaves them
        // all in one row.
        let shift = -f64::from(self.visible.start) / self.transform.period();
        self.mixer_hz = cursor.hz;
        self.transform.tune(history.kernels, shift - cursor.hz / history.rate);
    }
}
