//! A cell from its first lock until it is lost, across lost samples and changes of rate.
//!
//! Pilots can look healthy on a lock that is wrong: they are a quarter of a millisecond apart, so
//! they turn alike on frequencies 4 kHz apart. Only a block or a MIB proves a lock. A cell that
//! has given neither for a while is therefore acquired afresh, while its decoding goes on.
//! If the fresh acquisition agrees with the lock, the cell was merely weak and nothing changes.

use std::{collections::VecDeque, time::Duration};

use tracing::debug;

use super::subframe_decoder::{Doubt, Missed, SubframeDecoder};
use crate::{
    lte::{
        SUBCARRIER_HZ, SUBFRAME_S,
        frame::{
            cell::{Cell, Duplex},
            schedule::{self, SIB1_SUBFRAME, Schedule},
        },
        tracking::downlink::Downlink,
    },
    report::{Block, CellId, Report},
    signal::{Planner, Position, SampleHistory},
    stopwatch::{Stage, Stopwatch},
};

/// A cell is given up when it has been in doubt for this long. Longer would ride out longer fades,
/// and report a dead cell later.
const PATIENCE: Duration = Duration::from_secs(1);
/// The time without proof after which a cell is acquired afresh. It is longer than the time between
/// two readings of the MIB and, but for the widest floats, shorter than the history, so that the new lock goes back for all
/// that the false one missed.
const SHORTEST_TRUST_S: f64 = 0.1;
/// That time doubles up to this while the lock turns out to be right, so that a cell which is too
/// weak for most blocks costs few acquisitions.
const LONGEST_TRUST_S: f64 = 0.35;
/// Each MIB that is read shortens it again by this factor, since the cell is then no longer that weak.
const TRUST_DECAY: f64 = 0.9;
/// A cell that gives no proof for this long is given up, even if its pilots are heard.
const PATIENCE_WITHOUT_PROOF: Duration = Duration::from_secs(5);
/// A fresh acquisition agrees with a lock that is this near: half the distance to the nearest
/// frequency that the pilots can mistake, and less than a cyclic prefix.
const AGREEING_HZ: f64 = 500.0;
const AGREEING_S: f64 = 3e-6;
/// A neighbour within this power ratio, 6 dB, rules out light effort.
const CROWDING: f32 = 0.25;
/// On a second pass a subframe's start may differ by the tracker's corrections. This is far more
/// than those, and far less than a subframe.
const SAME_POSITION_S: f64 = 1e-4;

pub struct LockedCell {
    pub id: CellId,
    /// The index of the carrier that it was found on.
    pub carrier: usize,
    pub cell: Cell,
    /// Its offset when the lock was last proven.
    pub hz: f64,
    /// `None` from a gap until the MIB is read again.
    pub decoder: Option<Box<SubframeDecoder>>,
    schedule: Schedule,
    /// When it was last beyond doubt.
    last_sound: Duration,
    /// Where a block or a MIB last proved the lock, and the stream time of that.
    proven_at: Position,
    last_proof: Duration,
    /// How long a proof holds.
    trust_s: f64,
    /// The doubt that was last logged, so that only changes are.
    logged_doubt: Option<Doubt>,
    /// The end of the last subframe that gave a block.
    delivered: Position,
    /// While a TDD cell is gone over a second time: the blocks of SIB1's subframe up to here
    /// have been delivered.
    sib1_delivered: Position,
}

impl LockedCell {
    pub fn new(id: CellId, carrier: usize, cell: Cell) -> Self {
        Self {
            id,
            carrier,
            cell,
            hz: 0.0,
            decoder: None,
            schedule: Schedule::default(),
            last_sound: Duration::ZERO,
            proven_at: Position::START,
            last_proof: Duration::ZERO,
            trust_s: SHORTEST_TRUST_S,
            logged_doubt: None,
            delivered: Position::START,
            sib1_delivered: Position::START,
        }
    }

    /// Decodes `downlink` from as far back as there are samples that gave no block yet.
    pub fn lock(&mut self, history: &SampleHistory, mut downlink: Downlink, has_mib: bool) {
        downlink.seek(history.oldest().max(self.delivered));
        self.cell = downlink.cell;
        self.note_proof(history, downlink.cursor.hz);
        self.trust_s = SHORTEST_TRUST_S;
        self.last_sound = history.time(history.now());
        self.logged_doubt = None;
        self.decoder = Some(Box::new(SubframeDecoder::new(downlink, has_mib)));
    }

    /// Takes a fresh acquisition as proof of the present lock if the two agree, and says whether
    /// they do.
    pub fn confirm(&mut self, history: &SampleHistory, fresh: &Downlink) -> bool {
        let Some(decoder) = &self.decoder else { return false };
        let mut own = decoder.downlink.cursor;
        own.seek(fresh.cursor.position - history.samples(SUBFRAME_S / 2.0));
        let agrees = decoder.doubt().is_none()
            && fresh.cell == self.cell
            && (fresh.cursor.sfn(), fresh.cursor.subframe()) == (own.sfn(), own.subframe())
            && (fresh.cursor.position - own.position).abs() <= history.samples(AGREEING_S)
            && (fresh.cursor.hz - own.hz).abs() < AGREEING_HZ;
        if agrees {
            self.note_proof(history, own.hz);
            self.trust_s = (2.0 * self.trust_s).min(LONGEST_TRUST_S);
        }
        agrees
    }

    fn note_proof(&mut self, history: &SampleHistory, hz: f64) {
        self.hz = hz;
        self.proven_at = history.now();
        self.last_proof = history.time(history.now());
    }

    /// Forgets all positions: they mean nothing after a gap.
    pub fn unlock(&mut self) {
        self.decoder = None;
        self.delivered = Position::START;
        self.sib1_delivered = Position::START;
    }

    /// The radio was elsewhere for so long, which does not count against the cell.
    pub fn excuse(&mut self, absence: Duration) {
        self.last_sound += absence;
        self.last_proof += absence;
    }

    /// Goes on from its own timing, after exactly so many samples that were not heard. If that has
    /// slipped, the cell falls into doubt and is searched for.
    pub fn resume(&mut self, history: &SampleHistory, skipped: i64) {
        self.proven_at += skipped;
        if let Some(decoder) = &mut self.decoder {
            decoder.resume(history.now(), skipped);
        }
    }

    /// Goes on in a capture that is tuned higher by `shift_hz`.
    pub fn shift(&mut self, planner: &mut Planner, shift_hz: f64) {
        self.hz -= shift_hz;
        if let Some(decoder) = &mut self.decoder {
            decoder.shift(planner, shift_hz);
        }
    }

    /// Whether it is being decoded, has lately proved that, and nothing casts doubt on it.
    pub fn is_sound(&self, history: &SampleHistory) -> bool {
        let is_proven = history.now() - self.proven_at <= history.samples(self.trust_s);
        is_proven && self.decoder.as_ref().is_some_and(|decoder| decoder.doubt().is_none())
    }

    pub fn is_lost(&self, now: Duration) -> bool {
        now > self.last_sound + PATIENCE || now > self.last_proof + PATIENCE_WITHOUT_PROOF
    }

    /// How far its subcarriers reach to each side of `hz`.
    pub fn half_width_hz(&self) -> f64 {
        (self.cell.subcarriers() / 2) as f64 * SUBCARRIER_HZ
    }

    /// The power of its pilots.
    pub fn power(&self) -> f32 {
        let Some(decoder) = &self.decoder else { return 0.0 };
        let estimator = &decoder.downlink.estimator;
        estimator.snr() * estimator.noise()
    }

    /// The end of its next subframe.
    pub fn due(&self) -> Option<Position> {
        self.decoder.as_ref().map(|decoder| decoder.downlink.cursor.end())
    }

    /// Until its configuration is known, a TDD cell is searched only for SIB1. So when that comes,
    /// the history is gone over a second time for what the other subframes held.
    pub fn set_schedule(&mut self, history: &SampleHistory, schedule: Schedule) {
        let opens_subframes = self.cell.duplex == Duplex::Tdd
            && self.schedule.tdd.is_none()
            && schedule.tdd.is_some();
        self.schedule = schedule;
        if opens_subframes && let Some(decoder) = &mut self.decoder {
            self.sib1_delivered = self.delivered;
            decoder.downlink.seek(history.oldest());
        }
    }

    /// Decodes the next subframe. `loudest_neighbour` is the highest power of the others on the
    /// carrier.
    pub fn step(
        &mut self,
        history: &SampleHistory,
        stopwatch: &mut Stopwatch,
        loudest_neighbour: f32,
        reports: &mut VecDeque<Report>,
    ) {
        let is_crowded = loudest_neighbour > CROWDING * self.power();
        let Some(decoder) = &mut self.decoder else { return };
        decoder.is_crowded = is_crowded;
        let mut has_block = false;
        decoder.decode(history, stopwatch, &self.schedule, &mut |cursor, channel, bytes| {
            has_block = true;
            let is_second_pass =
                cursor.position < self.sib1_delivered - history.samples(SAME_POSITION_S);
            if is_second_pass && cursor.subframe() == SIB1_SUBFRAME {
                return;
            }
            self.delivered = self.delivered.max(cursor.end());
            reports.push_back(Report::Block(Block {
                id: self.id,
                t: history.time(cursor.end()),
                sfn: cursor.sfn(),
                subframe: cursor.subframe() as u8,
                slot: None,
                channel,
                bytes: bytes.iter().copied().collect(),
            }));
        });
        if let Some(Missed { offset_hz, evidence }) = decoder.missed {
            let cursor = decoder.downlink.cursor;
            let (t, is_sib1) = (history.time(cursor.end()), schedule::is_sib1(cursor.count));
            reports.push_back(Report::Missed { id: self.id, t, is_sib1, offset_hz, evidence });
        }
        decoder.downlink.next_subframe();
        stopwatch.lap(Stage::Estimate);

        let doubt = decoder.doubt();
        if doubt.is_none() {
            self.last_sound = history.time(history.now());
        }
        if doubt != self.logged_doubt {
            self.logged_doubt = doubt;
            let t = history.time(decoder.downlink.cursor.position);
            match doubt {
                Some(cause) => debug!(?t, pci = self.cell.pci, ?cause, "cell in doubt"),
                None => debug!(?t, pci = self.cell.pci, "cell sound again"),
            }
        }
        let has_mib = std::mem::take(&mut decoder.has_read_mib);
        if has_mib {
            self.trust_s = (TRUST_DECAY * self.trust_s).max(SHORTEST_TRUST_S);
        }
        // Away from the MIB there may be nothing to decode, so pilots have to do.
        let has_only_pilots = !decoder.downlink.slice.holds_centre(&self.cell) && doubt.is_none();
        if has_block || has_mib || has_only_pilots {
            let hz = decoder.downlink.cursor.hz;
            self.note_proof(history, hz);
        }
    }
}
