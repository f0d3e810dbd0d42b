//! Keeps in step with one cell by its SS/PBCH blocks, and follows its best beam.
//!
//! Each burst, the best beam's block corrects the frequency, the timing and the sample clock through
//! Kalman filters, and one other beam is measured in its turn. While the best is not heard, all are.

use std::f64::consts::TAU;

use super::{
    ofdm::Tuning,
    ssb_meter::{SsbMeter, SsbReading},
};
use crate::{
    cellular::{
        clock::{ClockFilter, ClockStep, Measurement},
        time::{SUBFRAME_S, SubframeCount},
    },
    fec::polar::PolarDecoder,
    nr::{
        channels::pbch::{Payload, Pbch},
        frame::{
            cell::Cell,
            ssb::{self, MOST_BEAMS, SsbGrid},
        },
    },
    report::Signal,
    sample::decibels,
    signal::{Planner, Position, SampleHistory},
};

/// In subframes. A cell that phones can find sends a burst at least this often (38.213 4.1).
pub const BURST_PERIOD: i64 = 20;
/// A block counts as heard from -11 dB on. Noise reads as less than half of that.
const HEARD_SNR: f32 = 0.08;
/// No drift or Doppler moves the frequency so far from one burst to the next.
const JUMP_HZ: f64 = 1500.0;
/// Another beam takes over when it is 2 dB stronger, so that two equals do not take turns.
const BETTER: f32 = 1.6;
/// The share of each new reading in the signal that is reported.
const SMOOTHING: f32 = 0.2;
/// How fast the frequency wanders, as variance a second, and how well an acquisition knows it.
const WANDER_HZ2: f64 = 12_000.0;
const FIRST_HZ2: f64 = 400.0 * 400.0;
/// How well the carrier's offset tells the sample clock's error, which behind a converter it does not.
const FIRST_PPM2: f64 = 40.0 * 40.0;
/// The pilots that a reading's turn and its slope are each worth, and the deviations that fading adds.
const TURN_PILOTS: f64 = 200.0;
const SLOPE_PILOTS: f64 = 3000.0;
const FADING_HZ: f64 = 30.0;
const ECHO_US: f64 = 0.1;

/// A cell whose MIB has just been read.
#[derive(Clone, Copy, Debug)]
pub struct Acquired {
    pub cell: Cell,
    pub payload: Payload,
    /// At the subframe of the block.
    pub tuning: Tuning,
    pub beam: usize,
    /// What its pilots' index has beyond the beam's.
    pub half_frame_index: usize,
    pub reading: SsbReading,
}

pub struct Downlink {
    pub cell: Cell,
    pub tuning: Tuning,
    /// Bit `n` is set if beam `n` may be sent.
    pub beams: u8,
    /// The end of the subframe in which a block was last heard.
    pub last_heard: Position,
    /// The first subframe of some half frame that has a burst.
    burst_start: SubframeCount,
    meter: SsbMeter,
    /// For each beam.
    pilots: Vec<SsbGrid>,
    best: usize,
    is_best_heard: bool,
    /// Of the best beam, smoothed.
    power: f32,
    noise: f32,
    updated: SubframeCount,
    hz_variance: f64,
    clock: ClockFilter,
}

impl Downlink {
    pub fn new(planner: &mut Planner, acquired: &Acquired) -> Self {
        let Acquired { cell, tuning, beam, half_frame_index, reading, .. } = *acquired;
        let pilots = |beam: usize| ssb::pilots(cell.pci, (beam + half_frame_index) % MOST_BEAMS);
        Self {
            cell,
            tuning,
            beams: if half_frame_index == 0 { 0xFF } else { 0x0F },
            last_heard: tuning.cursor.end(),
            burst_start: tuning.cursor.count - cell.case.place(beam).0 as i64,
            meter: SsbMeter::new(planner, tuning.cursor.rate, cell.case.spacing()),
            pilots: (0..MOST_BEAMS).map(pilots).collect(),
            best: beam,
            is_best_heard: true,
            power: reading.power,
            noise: reading.noise,
            updated: tuning.cursor.count,
            hz_variance: FIRST_HZ2,
            clock: ClockFilter::new(FIRST_PPM2),
        }
    }

    /// The subframes since the latest burst began, if bursts come once in `period` of them.
    pub fn since_burst(&self, period: i64) -> usize {
        (self.tuning.cursor.count - self.burst_start).rem_euclid(period) as usize
    }

    pub const fn best_beam(&self) -> usize {
        self.best
    }

    pub const fn power(&self) -> f32 {
        self.power
    }

    pub fn snr(&self) -> f32 {
        SsbReading { power: self.power, noise: self.noise, turn: 0.0, slope: 0.0 }.snr()
    }

    pub fn signal(&self) -> Signal {
        Signal {
            snr_db: decibels(self.snr()),
            offset_hz: self.tuning.cursor.hz,
            clock_ppm: self.tuning.cursor.ppm,
            clock_ppm_deviation: self.clock.ppm_deviation(),
            ..Signal::default()
        }
    }

    /// Goes back to the subframe that holds `position`, tracking each burst on the way. A sample clock
    /// that is not yet known would otherwise lose the timing.
    pub fn rewind(&mut self, history: &SampleHistory, position: Position) {
        let period = history.samples(BURST_PERIOD as f64 * SUBFRAME_S);
        while self.tuning.cursor.position - period >= position {
            self.tuning.cursor.step(-BURST_PERIOD);
            let reading = self.measure(history, self.best);
            if self.is_in_step(&reading) {
                self.correct(&reading);
            }
        }
        self.tuning.cursor.seek(position - history.samples(SUBFRAME_S / 2.0));
    }

    /// Reads the blocks of the cursor's subframe. If the best beam's is heard, that reading is given.
    pub fn track(&mut self, history: &SampleHistory) -> Option<SsbReading> {
        let subframe = self.since_burst(BURST_PERIOD);
        let case = self.cell.case;
        let mut here = (0..MOST_BEAMS).filter(|&beam| case.place(beam).0 == subframe).peekable();
        here.peek()?;
        let bursts = (self.tuning.cursor.count - self.burst_start).div_euclid(BURST_PERIOD);
        let in_turn = bursts.rem_euclid(MOST_BEAMS as i64) as usize;
        for beam in here {
            let is_due = beam == in_turn || !self.is_best_heard;
            if is_due && beam != self.best && self.beams >> beam & 1 == 1 {
                self.try_beam(history, beam);
            }
        }
        if case.place(self.best).0 != subframe {
            return None;
        }
        let reading = self.measure(history, self.best);
        self.is_best_heard = self.is_in_step(&reading);
        if !self.is_best_heard {
            return None;
        }
        self.last_heard = self.last_heard.max(self.tuning.cursor.end());
        self.power += SMOOTHING * (reading.power - self.power);
        self.noise += SMOOTHING * (reading.noise - self.noise);
        self.correct(&reading);
        Some(reading)
    }

    /// Whether a block is heard, and on the frequency that is tracked. After a jump of the tuner its
    /// turn could as well lead to a frequency one symbol rate away, so that is left to a search.
    fn is_in_step(&self, reading: &SsbReading) -> bool {
        let symbol_s = self.meter.spacing().symbol_s();
        let deviation_hz = phase_variance(reading, TURN_PILOTS).sqrt() / symbol_s;
        reading.snr() > HEARD_SNR && (reading.turn / symbol_s).abs() < JUMP_HZ + 4.0 * deviation_hz
    }

    fn try_beam(&mut self, history: &SampleHistory, beam: usize) {
        let reading = self.measure(history, beam);
        let is_better = reading.power > BETTER * self.power || !self.is_best_heard;
        if self.is_in_step(&reading) && is_better {
            tracing::debug!(pci = self.cell.pci, beam, "another beam is best");
            self.best = beam;
            self.is_best_heard = true;
            self.power = reading.power;
            self.noise = reading.noise;
        }
    }

    fn measure(&mut self, history: &SampleHistory, beam: usize) -> SsbReading {
        self.meter.receive(history, &self.tuning, self.cell.case.place(beam).1, 1);
        self.meter.read(&self.pilots[beam])
    }

    /// Decodes the PBCH of the reading that [`Self::track`] has just given.
    pub fn read_pbch(
        &self,
        history: &SampleHistory,
        reading: &SsbReading,
        pbch: &Pbch,
        polar: &mut PolarDecoder,
    ) -> Option<Payload> {
        let equalised = self.meter.equalised(history.kernels, reading);
        pbch.decode(polar, &equalised, self.cell.pci, self.best)
    }

    fn correct(&mut self, reading: &SsbReading) {
        let cursor = &mut self.tuning.cursor;
        let seconds = (cursor.count - self.updated) as f64 * SUBFRAME_S;
        self.updated = cursor.count;
        let spacing = self.meter.spacing();
        let variance = |pilots: f64| phase_variance(reading, pilots);

        self.hz_variance += WANDER_HZ2 * seconds.abs();
        let error_variance = variance(TURN_PILOTS) / spacing.symbol_s().powi(2) + FADING_HZ.powi(2);
        let gain = self.hz_variance / (self.hz_variance + error_variance);
        self.hz_variance *= 1.0 - gain;
        cursor.hz += gain * reading.turn / spacing.symbol_s();

        let us_a_cycle = -1e6 / spacing.hz();
        let timing = Measurement {
            value: reading.slope * us_a_cycle,
            variance: variance(SLOPE_PILOTS) * us_a_cycle.powi(2) + ECHO_US.powi(2),
        };
        let mut step = ClockStep::default();
        self.clock.predict(seconds);
        self.clock.observe(&mut step, [1.0, 0.0], timing);
        cursor.ppm += step.ppm;
        cursor.delay(step.us * 1e-6);
    }
}

/// In cycles, of the phase of so many pilots together. It is measured against other pilots, whose
/// noise counts too where they are weak.
fn phase_variance(reading: &SsbReading, pilots: f64) -> f64 {
    let snr = f64::from(reading.snr());
    (1.0 + 0.2 / snr) / (2.0 * pilots * snr * TAU * TAU)
}
