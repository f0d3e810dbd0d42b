//! One cell and one radio, what the cell sends, and what is heard of it.

use cellwarn_dsp::{
    AnyCell, Config, Format, Lock, Receiver, Report, Wanted,
    nr::{Cell, Mib, Occasions, Schedule, SearchSpace, ShortMessage, Spacing},
    synth::{
        Air, Fading,
        nr::{Broadcast, Content, Transmitter},
    },
};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

/// Points of the synchronisation raster in bands n3, n5, n78 and n79.
pub const N3_HZ: f64 = 1842.05e6;
pub const N5_HZ: f64 = 880.95e6;
pub const N78_HZ: f64 = 3489.6e6;
pub const N79_HZ: f64 = 4800e6;
pub const FORMAT: Format = Format::Cs16;
/// The frame number wraps after 40 ms.
const FIRST_SFN: u16 = 1020;
/// Those that tell blocks apart. The rest are zeros.
const BLOCK_BYTES: usize = 8;

/// A block by its first bytes, or a short message.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Message {
    Block(Vec<u8>),
    Short { warning: bool, si_modification: bool },
}

/// With its slot, counted from the start of the scene.
pub type Timed = (i64, Message);

#[derive(Clone, Debug)]
pub struct Scene {
    pub cell: Cell,
    pub ssb_hz: f64,
    pub schedule: Schedule,
    pub burst_half_frame: i64,
    pub load: f64,
    pub rate: f64,
    /// Of the middle of what the cell's broadcasts take up, with a perfect crystal.
    pub offset_hz: f64,
    pub knows_frequency: bool,
    pub ppm: f64,
    pub snr_db: f32,
    pub fading: Option<Fading>,
}

/// The samples of a scene, and all that they hold.
pub struct Recording {
    pub bytes: Vec<u8>,
    pub sent: Vec<Timed>,
    pub broadcasts: Vec<Broadcast>,
}

pub const fn mib(spacing: Spacing, coreset_zero: u8) -> Mib {
    Mib { spacing, k_ssb: 6, first_pilot_symbol: 2, coreset_zero, search_space_zero: 4 }
}

/// At the start of every slot of CORESET 0.
pub const EVERY_SLOT: Occasions = Occasions {
    is_in_common_coreset: false,
    period: 1,
    offset: 0,
    slots: 1,
    first_symbols: 1,
    candidates: [2, 2, 2, 1, 1],
};

/// In the most usual way.
pub const fn plainly(content: Content) -> Broadcast {
    Broadcast { content, beam: 0, level: 2, time_row: 0, is_interleaved: false, mcs: 2, rv: 0 }
}

/// Bytes that no other block has.
pub fn block(kind: u8, slot: i64) -> Vec<u8> {
    [&[kind, 0xC3, 0x5A, 0x0F][..], &(slot as u32).to_be_bytes()].concat()
}

impl Scene {
    pub fn new(ssb_hz: f64, ssb_spacing: Spacing, mib: Mib) -> Self {
        let cell = Cell::new(701, ssb_spacing, mib, Some(ssb_hz));
        let band = cell.band_hz();
        Self {
            cell,
            ssb_hz,
            schedule: Schedule {
                offset_to_point_a: 126,
                beams: 1,
                ssb_period_ms: 20,
                other_si: SearchSpace::Configured(EVERY_SLOT),
                paging: SearchSpace::Configured(EVERY_SLOT),
                window_slots: 20,
                ..Schedule::default()
            },
            burst_half_frame: 0,
            load: 0.3,
            rate: (1.2 * (band.end - band.start) / 1.92e6).ceil() * 1.92e6,
            offset_hz: 0.0,
            knows_frequency: true,
            ppm: 0.0,
            snr_db: 20.0,
            fading: None,
        }
    }

    /// The narrowest cell, which is the cheapest.
    pub fn narrow() -> Self {
        Self::new(N3_HZ, Spacing::Khz15, mib(Spacing::Khz15, 1))
    }

    fn centre_hz(&self) -> f64 {
        let band = self.cell.band_hz();
        self.ssb_hz + band.start.midpoint(band.end) - self.offset_hz
    }

    /// One crystal drives the tuner and the converter.
    fn ssb_offset_hz(&self) -> f64 {
        self.ssb_hz / (1.0 + self.ppm * 1e-6) - self.centre_hz()
    }

    pub const fn slots(&self, milliseconds: usize) -> i64 {
        (milliseconds * self.cell.mib.spacing.slots()) as i64
    }

    /// The bytes of so many milliseconds.
    pub fn bytes(&self, milliseconds: usize) -> usize {
        4 * (self.rate * milliseconds as f64 / 1e3) as usize
    }

    /// Offers each slot all three kinds of message, each in a way of its own.
    pub fn all_ways(&self, seed: u64) -> impl FnMut(i64, &mut Transmitter) -> Vec<Broadcast> {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let beams: Vec<usize> = (0..8).filter(|it| self.schedule.beams >> it & 1 == 1).collect();
        let own_rows = self.schedule.time_allocations.len();
        move |slot, _| {
            let short = ShortMessage { warning: slot % 2 == 0, si_modification: slot % 3 == 0 };
            let mut broadcasts = Vec::new();
            for content in [
                Content::Sib1(block(1, slot)),
                Content::SystemInformation(block(2, slot)),
                Content::Short(short),
            ] {
                let is_sib1 = matches!(content, Content::Sib1(_));
                let rows = if is_sib1 || own_rows == 0 { 16 } else { own_rows };
                for _ in 0..8 * beams.len() {
                    // Only at the lowest rate can each version be decoded alone.
                    let rv = random.random_range(0..4);
                    let highest_mcs = if is_sib1 { 7 } else { 3 };
                    broadcasts.push(Broadcast {
                        content: content.clone(),
                        beam: beams[random.random_range(0..beams.len())],
                        level: random.random_range(0..5),
                        time_row: random.random_range(0..rows),
                        is_interleaved: random.random(),
                        mcs: if rv == 0 { random.random_range(0..=highest_mcs) } else { 0 },
                        rv,
                    });
                }
            }
            broadcasts
        }
    }

    /// Of the ways that `offer` gives for a message in a slot, the first that fits is used. Only
    /// SIB1 is sent until it has been, since nothing else can be heard before it.
    pub fn transmit(
        &self,
        milliseconds: usize,
        mut offer: impl FnMut(i64, &mut Transmitter) -> Vec<Broadcast>,
    ) -> Recording {
        let schedule = self.schedule.clone();
        let mut transmitter = Transmitter::new(self.cell, self.ssb_hz, schedule, FIRST_SFN, 1);
        transmitter.load = self.load;
        transmitter.burst_half_frame = self.burst_half_frame;
        let first = transmitter.count();
        let mut air = Air::new(self.rate, self.snr_db, 2);
        air.ppm = self.ppm;
        let mut path = air.nr_path(&transmitter, self.fading);
        path.offset_hz = self.ssb_offset_hz();

        let mut all = Recording { bytes: Vec::new(), sent: Vec::new(), broadcasts: Vec::new() };
        for slot in 0..self.slots(milliseconds) {
            let knows_sib1 = all.sent.first().is_some_and(|(sent, _)| *sent < slot);
            let mut done = None;
            for broadcast in offer(slot, &mut transmitter) {
                let is_due = knows_sib1 || matches!(broadcast.content, Content::Sib1(_));
                if is_due
                    && done.as_ref() != Some(&broadcast.content)
                    && let Some(count) = transmitter.send(&broadcast)
                {
                    all.sent.push((count - first, Message::of(&broadcast.content)));
                    done = Some(broadcast.content.clone());
                    all.broadcasts.push(broadcast);
                }
            }
            transmitter.end_slot();
            if (slot + 1) % self.slots(1) == 0 {
                air.add_nr(&transmitter, &mut path);
                air.capture(FORMAT, &mut all.bytes);
            }
        }
        all.sent.retain(|(slot, _)| *slot < self.slots(milliseconds));
        all.sent.sort();
        all
    }

    pub fn receiver(&self) -> Receiver {
        let mut config = Config::new(FORMAT, self.rate);
        config.centre_hz = self.knows_frequency.then(|| self.centre_hz());
        config.lte = Wanted::Nowhere;
        Receiver::new(config).unwrap()
    }

    /// The first block is taken for SIB1.
    pub fn feed(&self, receiver: &mut Receiver, mut bytes: &[u8], reports: &mut Vec<Report>) {
        loop {
            while let Some(report) = receiver.poll() {
                let is_block = |it: &Report| matches!(it, Report::Block(_));
                if let Report::Block(block) = &report
                    && !reports.iter().any(is_block)
                {
                    receiver.set_schedule(block.id, self.schedule.clone());
                }
                reports.push(report);
            }
            if bytes.is_empty() {
                return;
            }
            bytes = &bytes[receiver.push(bytes)..];
        }
    }

    pub fn receive<'a>(&self, blocks: impl IntoIterator<Item = &'a [u8]>) -> Vec<Report> {
        let mut receiver = self.receiver();
        let mut reports = Vec::new();
        for block in blocks {
            self.feed(&mut receiver, block, &mut reports);
        }
        receiver.finish();
        self.feed(&mut receiver, &[], &mut reports);
        reports
    }

    pub fn heard(&self, reports: &[Report]) -> Vec<Timed> {
        let timed = |report: &Report| {
            let (sfn, slot, message) = match report {
                Report::Block(block) => {
                    let (bytes, slot) = (block.bytes(), block.slot.unwrap());
                    assert!(bytes[BLOCK_BYTES..].iter().all(|&byte| byte == 0), "{bytes:?}");
                    assert_eq!(i64::from(block.subframe), i64::from(slot) / self.slots(1));
                    (block.sfn, slot, Message::Block(bytes[..BLOCK_BYTES].to_vec()))
                }
                &Report::ShortMessage { sfn, slot, message, .. } => {
                    (sfn, slot, Message::of(&Content::Short(message)))
                }
                _ => return None,
            };
            let frames = usize::from((sfn + 1024 - FIRST_SFN) % 1024);
            Some((self.slots(10 * frames) + i64::from(slot), message))
        };
        let mut heard: Vec<Timed> = reports.iter().filter_map(timed).collect();
        heard.sort();
        heard
    }

    /// All that was sent in these slots is heard once, and nothing is heard that was not sent.
    #[track_caller]
    pub fn assert_heard(
        &self,
        reports: &[Report],
        recording: &Recording,
        slots: impl std::ops::RangeBounds<i64>,
    ) {
        let heard = self.heard(reports);
        let due: Vec<_> = recording.sent.iter().filter(|(slot, _)| slots.contains(slot)).collect();
        let missed: Vec<_> = due.iter().filter(|it| !heard.contains(it)).collect();
        let invented: Vec<_> = heard.iter().filter(|it| !recording.sent.contains(it)).collect();
        assert!(
            missed.is_empty() && invented.is_empty() && !due.is_empty(),
            "of {}, missed {missed:?} and invented {invented:?} in {self:?}",
            due.len()
        );
        assert!(heard.windows(2).all(|pair| pair[0] != pair[1]), "{heard:?} in {self:?}");
    }

    /// With no frequency, the crystal's error shows only from burst to burst, so the first may be missed.
    #[track_caller]
    pub fn assert_round_trip(&self, seed: u64) {
        let settling_ms = if self.knows_frequency { 0 } else { 100 };
        let recording = self.transmit(settling_ms + 50, self.all_ways(seed));
        let reports = self.receive([&recording.bytes[..]]);
        let locks = locks(&reports);
        assert!(locks.len() == 1 || !self.knows_frequency, "{locks:?} in {self:?}");
        let raster_hz = self.knows_frequency.then_some(self.ssb_hz);
        for lock in &locks {
            assert!(
                (lock.id, lock.cell, lock.narrow, lock.raster_hz)
                    == (locks[0].id, AnyCell::Nr(self.cell), false, raster_hz)
                    && (lock.signal.offset_hz - self.ssb_offset_hz()).abs() < 500.0,
                "{lock:?} in {self:?}"
            );
        }
        self.assert_heard(&reports, &recording, self.slots(settling_ms)..);
    }
}

impl Message {
    fn of(content: &Content) -> Self {
        match content {
            Content::Sib1(bytes) | Content::SystemInformation(bytes) => {
                Self::Block(bytes[..BLOCK_BYTES].to_vec())
            }
            &Content::Short(ShortMessage { warning, si_modification }) => {
                Self::Short { warning, si_modification }
            }
        }
    }
}

pub fn locks(reports: &[Report]) -> Vec<&Lock> {
    reports
        .iter()
        .filter_map(|it| if let Report::Locked(lock) = it { Some(lock) } else { None })
        .collect()
}
