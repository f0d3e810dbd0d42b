//! Looks after a radio while it is read: its tuning, its gain, and its return when it has gone away.

use std::{
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};
use cellwarn_dsp::Level;
use crossbeam_channel::{Receiver, Sender, TryRecvError, bounded, select};

use super::{
    Radio,
    reader::{PROBE_STRIDE, Reader},
};
use crate::{
    input::feed::{Delivery, Feed, Intake},
    model::radio::{GainStart, Tuning},
};

/// With no samples for this long, a radio has stalled or is unplugged.
const STALL: Duration = Duration::from_secs(1);
/// Some radios take a while over their first transfer.
const FIRST_STALL: Duration = Duration::from_millis(1500);
/// The pause before a lost radio is tried again doubles from the first to the longest.
const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);
/// Stream time is kept running in steps of this while the radio is away.
const SILENCE_STEP: Duration = Duration::from_millis(125);
/// A gain that has not come to rest after so many steps is good enough to listen with.
const MOST_GAIN_STEPS: u32 = 6;

/// What the sample thread wants of the radio.
#[derive(Clone, Copy, PartialEq)]
struct Wish {
    tuning: Tuning,
    /// A cell is locked, which a change of gain would disturb.
    is_tracking: bool,
}

/// Dropping it closes the radio.
pub struct Supervisor {
    wishes: Option<Sender<Wish>>,
    sent: Wish,
    thread: JoinHandle<()>,
}

impl Supervisor {
    /// Tunes a radio, and starts to read it.
    pub fn start(mut radio: Radio, tuning: Tuning) -> Result<(Self, Feed)> {
        radio.tune(&tuning)?;
        let (feed, intake) = Feed::live();
        let (wish_sender, wishes) = bounded(1);
        let wish = Wish { tuning, is_tracking: false };
        let mut keeper = Keeper {
            radio,
            intake,
            wishes,
            wish,
            tuned: tuning,
            is_refused: false,
            last_taken: tuning,
            gain_steps_left: None,
            settled: Instant::now(),
            stale_left: Duration::ZERO,
            accounted: Instant::now(),
            pause: None,
        };
        let reader = keeper.read(Duration::ZERO)?;
        let thread = thread::spawn(move || keeper.run(reader));
        Ok((Self { wishes: Some(wish_sender), sent: wish, thread }, feed))
    }

    /// It never waits, so call it again and again. Each tuning is answered in the feed.
    pub fn ask_for(&mut self, tuning: Tuning, is_tracking: bool) {
        let wish = Wish { tuning, is_tracking };
        if wish != self.sent && self.wishes.as_ref().is_some_and(|it| it.try_send(wish).is_ok()) {
            self.sent = wish;
        }
    }
}

impl Drop for Supervisor {
    fn drop(&mut self) {
        self.wishes = None;
        // A radio left streaming may need replugging, but a driver that hangs must not keep us.
        let deadline = Instant::now() + STALL;
        while !self.thread.is_finished() && Instant::now() < deadline {
            thread::sleep(Duration::from_millis(2));
        }
    }
}

/// Why a stream that works is closed.
enum Closing {
    RunIsOver,
    NewRate,
}

/// The supervisor's thread.
struct Keeper {
    radio: Radio,
    intake: Intake,
    wishes: Receiver<Wish>,
    wish: Wish,
    /// The last tuning that the radio was given, whether it refused it, and the last that it took.
    tuned: Tuning,
    is_refused: bool,
    last_taken: Tuning,
    /// Present while the answer to a tuning waits for its gain.
    gain_steps_left: Option<u32>,
    /// Probes show the old settings until this moment, and until so much more signal has passed: on a
    /// busy machine either can come first.
    settled: Instant,
    stale_left: Duration,
    /// The moment up to which stream time has been given samples or silence.
    accounted: Instant,
    /// Before the next attempt to open it. Present from its loss until it gives samples again.
    pause: Option<Duration>,
}

impl Keeper {
    fn run(mut self, mut reader: Reader) {
        loop {
            let closing = self.tend(&reader);
            // What ended the stream says more than the silence that followed.
            let restarted = match reader.close().and(closing) {
                Ok(Closing::RunIsOver) => return,
                Ok(Closing::NewRate) => self.restart(self.radio.settle()),
                Err(error) => Err(error),
            };
            reader = match restarted.map_err(|error| self.recover(&error)) {
                Ok(reader) | Err(Some(reader)) => reader,
                Err(None) => return,
            };
        }
    }

    /// Follows wishes and probes for as long as the stream can stay open.
    fn tend(&mut self, reader: &Reader) -> Result<Closing> {
        let mut deadline = Instant::now() + FIRST_STALL;
        loop {
            select! {
                recv(self.wishes) -> wish => match wish {
                    Ok(wish) => self.wish = wish,
                    Err(_) => return Ok(Closing::RunIsOver),
                },
                recv(reader.probes) -> probe => {
                    self.take_probe(&probe.ok().context("its stream ended")?, reader)?;
                    deadline = Instant::now() + STALL;
                },
                default(deadline.saturating_duration_since(Instant::now())) => {},
            }
            ensure!(
                Instant::now() < deadline || !reader.probes.is_empty(),
                "it has delivered no samples for a second"
            );
            if self.wish.tuning != self.tuned {
                if self.radio.needs_new_rate(&self.wish.tuning) {
                    return Ok(Closing::NewRate);
                }
                // The stream runs on, so that its count of samples keeps each cell's timing.
                self.tune()?;
                self.await_tuning(reader, self.radio.settle());
            }
        }
    }

    fn take_probe(&mut self, probe: &[u8], reader: &Reader) -> Result<()> {
        self.accounted = Instant::now();
        if self.pause.take().is_some() {
            self.intake.send(Delivery::Back);
        }
        if Instant::now() < self.settled || !self.stale_left.is_zero() {
            let length = self.radio.stream.duration(probe.len() * PROBE_STRIDE);
            self.stale_left = self.stale_left.saturating_sub(length);
            return Ok(());
        }
        let format = self.radio.stream.format;
        let level = Level::measure(format, format.full_scale(), probe);
        let has_moved = self.radio.gain.adjust(level, self.wish.is_tracking);
        let mut stale = Duration::ZERO;
        if has_moved {
            self.radio.apply_gain()?;
            stale = self.radio.settle();
            self.ignore_probes(reader, stale);
            self.intake.send(Delivery::Gain(self.radio.gain.actual_db));
        }
        if let Some(steps) = self.gain_steps_left {
            self.gain_steps_left = steps.checked_sub(1).filter(|_| has_moved);
            if self.gain_steps_left.is_none() {
                reader.answer_tuning(self.tuned.number, stale);
            }
        }
        Ok(())
    }

    /// Those that have come, and those of the `stale` samples that are still to come.
    fn ignore_probes(&mut self, reader: &Reader, stale: Duration) {
        reader.probes.try_iter().for_each(drop);
        self.settled = Instant::now() + stale;
        self.stale_left = stale;
    }

    fn tune(&mut self) -> Result<()> {
        self.tuned = self.wish.tuning;
        self.is_refused = self.radio.tune(&self.tuned).is_err();
        if !self.is_refused {
            self.last_taken = self.tuned;
            return Ok(());
        }
        // A radio that still takes the tuning before is not lost. The rate has to stay as it is.
        self.radio.tune(&Tuning { rate: self.tuned.rate, ..self.last_taken })
    }

    /// Has the tuning answered once the `stale` samples have passed, and its gain is found.
    fn await_tuning(&mut self, reader: &Reader, stale: Duration) {
        self.intake.send(Delivery::Gain(self.radio.gain.actual_db));
        self.ignore_probes(reader, stale);
        if self.is_refused {
            self.gain_steps_left = None;
            self.intake.send(Delivery::Refused(self.tuned.number));
            return;
        }
        self.gain_steps_left = (self.tuned.gain == GainStart::Find).then_some(MOST_GAIN_STEPS);
        if self.gain_steps_left.is_none() {
            reader.answer_tuning(self.tuned.number, stale);
        }
    }

    fn read(&mut self, stale: Duration) -> Result<Reader> {
        let samples = self.radio.start()?;
        self.intake.send(Delivery::Started(self.radio.stream.rate));
        let reader = Reader::spawn(samples, &self.radio, self.intake.clone());
        self.await_tuning(&reader, stale);
        Ok(reader)
    }

    fn restart(&mut self, stale: Duration) -> Result<Reader> {
        self.tune()?;
        self.account();
        self.read(stale)
    }

    /// Tries to open a lost radio for as long as it takes. `None` if the run ends first.
    fn recover(&mut self, error: &anyhow::Error) -> Option<Reader> {
        if self.pause.is_none() {
            self.intake.send(Delivery::Lost(format!("{error:#}")));
        }
        loop {
            let pause = self.pause.unwrap_or(FIRST_PAUSE);
            self.pause = Some(LONGEST_PAUSE.min(pause * 2));
            self.wait(pause)?;
            if let Ok(reader) = self.radio.reopen().and_then(|()| self.restart(Duration::ZERO)) {
                return Some(reader);
            }
        }
    }

    fn wait(&mut self, pause: Duration) -> Option<()> {
        let until = Instant::now() + pause;
        while Instant::now() < until {
            self.account();
            thread::sleep(SILENCE_STEP);
            match self.wishes.try_recv() {
                Ok(wish) => self.wish = wish,
                Err(TryRecvError::Empty) => {}
                Err(TryRecvError::Disconnected) => return None,
            }
        }
        Some(())
    }

    /// Lets stream time pass for the wall time that gave no samples.
    fn account(&mut self) {
        let since = std::mem::replace(&mut self.accounted, Instant::now());
        self.intake.send(Delivery::Silence(since.elapsed()));
    }
}
