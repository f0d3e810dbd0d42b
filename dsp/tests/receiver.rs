//! The receiver against the transmitter, with only samples between them.

use std::time::Duration;

use cellwarn_dsp::{
    AnyCell, Cell, Channel, Config, Duplex, Format, Kernels, Prefix, Receiver, Report, Schedule,
    Tdd, Wanted,
    synth::{Air, Broadcast, DciFormat, Echoes, Fading, Mapping, Transmitter},
};
use proptest::{prelude::*, test_runner::RngSeed};

/// The count of its subframe within the hyperframe, its channel, and its first bytes.
type Sent = (i64, Channel, Vec<u8>);

#[derive(Clone, Debug)]
struct Scene {
    cell: Cell,
    schedule: Schedule,
    format: Format,
    rate: f64,
    offset_hz: f64,
    ppm: f64,
    snr_db: f32,
    fading: Option<Fading>,
}

fn scene(prb: usize, rate: f64) -> Scene {
    let cell = Cell {
        pci: 151,
        duplex: Duplex::Fdd,
        prefix: Prefix::Normal,
        prb,
        ports: 2,
        phich_extended: false,
        phich_resource: 2,
    };
    let mut schedule = Schedule::default();
    schedule.window_ms = 40;
    schedule.periods = vec![8, 8];
    schedule.mbsfn = Some(0);
    Scene {
        cell,
        schedule,
        format: Format::Cs16,
        rate,
        offset_hz: 0.0,
        ppm: 0.0,
        snr_db: 20.0,
        fading: None,
    }
}

/// Both channels in every subframe that has room, in every format and mapping.
fn broadcasts(count: i64) -> Vec<Broadcast> {
    let broadcast = |channel, turn: i64| Broadcast {
        channel,
        bytes: [&count.to_be_bytes()[5..], &[1 + channel as u8]].concat(),
        format: [DciFormat::OneA, DciFormat::OneC][turn as usize % 2],
        mapping: [Mapping::Localised, Mapping::Gap1, Mapping::Gap2][turn as usize / 2 % 3],
        start: 0,
    };
    vec![
        broadcast(Channel::SystemInformation, count + count / 10),
        broadcast(Channel::Paging, count / 3),
    ]
}

impl Scene {
    fn transmit(
        &self,
        milliseconds: usize,
        mut broadcasts: impl FnMut(i64) -> Vec<Broadcast>,
    ) -> (Vec<u8>, Vec<Sent>) {
        let mut transmitter = Transmitter::new(self.cell, self.schedule.clone(), 1020, 1);
        let mut air = Air::new(self.rate, self.snr_db, 2);
        let mut path = air.path(&self.cell, self.fading);
        transmitter.load = 0.5;
        air.ppm = self.ppm;
        path.offset_hz = self.offset_hz;
        let mut bytes = Vec::new();
        let mut sent = Vec::new();
        for _ in 0..milliseconds {
            let count = transmitter.count() % 10_240;
            let broadcasts = broadcasts(transmitter.count());
            let fitted = transmitter.send(&broadcasts);
            sent.extend(
                broadcasts
                    .into_iter()
                    .take(fitted)
                    .map(|it| (count, it.channel, it.bytes[..4].to_vec())),
            );
            air.add(&mut transmitter, &mut path);
            air.capture(self.format, &mut bytes);
        }
        (bytes, sent)
    }

    fn receiver(&self) -> Receiver {
        let mut config = Config::new(self.format, self.rate);
        config.nr = Wanted::Nowhere;
        Receiver::new(config).unwrap()
    }

    fn feed(&self, receiver: &mut Receiver, mut bytes: &[u8], reports: &mut Vec<Report>) {
        loop {
            while let Some(report) = receiver.poll() {
                // As if the first block were SIB1.
                if let (Report::Block(block), [Report::Locked(_)]) = (&report, &reports[..]) {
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

    fn receive<'a>(&self, blocks: impl IntoIterator<Item = &'a [u8]>) -> Vec<Report> {
        let mut receiver = self.receiver();
        let mut reports = Vec::new();
        for block in blocks {
            self.feed(&mut receiver, block, &mut reports);
        }
        receiver.finish();
        self.feed(&mut receiver, &[], &mut reports);
        reports
    }

    #[track_caller]
    fn assert_round_trip(&self) {
        let (bytes, sent) = self.transmit(70, broadcasts);
        let reports = self.receive([&bytes[..]]);
        let locks: Vec<_> = reports
            .iter()
            .filter_map(|it| if let Report::Locked(lock) = it { Some(lock) } else { None })
            .collect();
        assert_eq!(
            locks.iter().map(|lock| (lock.cell, lock.narrow)).collect::<Vec<_>>(),
            [(AnyCell::Lte(self.cell), false)],
            "{self:?}"
        );
        assert!(
            (locks[0].signal.offset_hz - self.offset_hz).abs() < 200.0,
            "{:?} in {self:?}",
            locks[0]
        );
        let heard = heard(&reports);
        let missed: Vec<_> = sent.iter().filter(|block| !heard.contains(block)).collect();
        assert!(
            missed.is_empty() && heard.len() == sent.len() && sent.len() > 10,
            "{missed:?} of {} in {self:?}",
            sent.len()
        );
    }
}

fn heard(reports: &[Report]) -> Vec<Sent> {
    let blocks = reports
        .iter()
        .filter_map(|report| if let Report::Block(block) = report { Some(block) } else { None });
    blocks
        .map(|block| {
            (
                i64::from(block.sfn) * 10 + i64::from(block.subframe),
                block.channel,
                block.bytes()[..4].to_vec(),
            )
        })
        .collect()
}

fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(36_211),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Default::default()
    }
}

#[test]
fn every_bandwidth_port_count_and_prefix() {
    for (prb, rate) in
        Cell::BANDWIDTHS.into_iter().zip([1.92e6, 3.84e6, 7.68e6, 15.36e6, 23.04e6, 19.2e6])
    {
        for (ports, prefix) in [1, 2, 4]
            .into_iter()
            .flat_map(|ports| [(ports, Prefix::Normal), (ports, Prefix::Extended)])
        {
            let mut scene = scene(prb, rate);
            scene.cell.ports = ports;
            scene.cell.prefix = prefix;
            scene.assert_round_trip();
        }
    }
}

#[test]
fn every_tdd_configuration_and_special_subframe() {
    for (assignment, special) in
        (0..7).flat_map(|assignment| (0..9).map(move |special| (assignment, special)))
    {
        let mut scene = scene(25, 5.76e6);
        scene.cell.duplex = Duplex::Tdd;
        scene.cell.phich_extended = (assignment + special) % 2 == 0;
        scene.schedule.tdd = Some(Tdd { assignment, special });
        scene.assert_round_trip();
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn any_cell_survives_any_radio(
        (pci, bandwidth, ports) in (0..504u16, 0..6usize, 0..3u32),
        (is_extended, phich_extended, phich_resource) in (any::<bool>(), any::<bool>(), 0..4u8),
        (tdd, mbsfn) in (proptest::option::of((0..7u8, 0..7u8)), 0..1024u16),
        (format, oversampling, offset_hz, ppm) in (0..4usize, 1.1..1.7f64, -150e3..150e3, -120.0..120.0),
    ) {
        let prb = Cell::BANDWIDTHS[bandwidth];
        let rate = (oversampling * (prb as f64 * 180e3 + 300e3)).max(1.92e6);
        let mut scene = Scene { format: Format::ALL[format], offset_hz, ppm, ..scene(prb, rate) };
        let duplex = if tdd.is_some() { Duplex::Tdd } else { Duplex::Fdd };
        let prefix = if is_extended { Prefix::Extended } else { Prefix::Normal };
        // Twice the PHICH leaves no room for SIB1's grant on the narrowest carrier.
        let phich_resource = if prb == 6 { phich_resource.min(2) } else { phich_resource };
        scene.cell = Cell { pci, duplex, prefix, prb, ports: 1 << ports, phich_extended, phich_resource };
        scene.schedule.tdd = tdd.map(|(assignment, special)| Tdd { assignment, special });
        scene.schedule.mbsfn = Some(mbsfn);
        scene.assert_round_trip();
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn any_block_size_gives_the_same_reports(size in prop_oneof![1..40usize, 40..400_000usize]) {
        let scene = Scene { snr_db: -1.0, ppm: 40.0, offset_hz: -73e3, ..scene(6, 2.048e6) };
        let (bytes, _) = scene.transmit(250, broadcasts);
        let whole = scene.receive([&bytes[..]]);
        prop_assert!(whole.len() > 100);
        prop_assert_eq!(scene.receive(bytes.chunks(size)), whole);
    }

    #[test]
    fn it_locks_again_within_100_ms_of_lost_samples(lost in prop_oneof![30..600usize, 600..300_000usize], is_reported: bool) {
        let scene = scene(15, 3.84e6);
        let (bytes, sent) = scene.transmit(330, broadcasts);
        let (before, after) = bytes.split_at(4 * 3840 * 125);
        let mut receiver = scene.receiver();
        let mut reports = Vec::new();
        scene.feed(&mut receiver, before, &mut reports);
        if is_reported {
            receiver.gap(Duration::from_millis(3));
        }
        scene.feed(&mut receiver, &after[4 * lost..], &mut reports);
        let heard = heard(&reports);
        prop_assert!(heard.iter().all(|block| sent.contains(block)));
        let is_due = |block: &&Sent| (225 + lost as i64 / 3840..328).contains(&((block.0 + 40) % 10_240));
        prop_assert!(sent.iter().filter(is_due).all(|block| heard.contains(block)));
    }
}

#[test]
fn noise_silence_and_a_tone_give_no_cell() {
    let scene = scene(6, 1.92e6);
    let mut air = Air::new(scene.rate, 0.0, 3);
    let mut noise = Vec::new();
    for _ in 0..3000 {
        air.capture(scene.format, &mut noise);
    }
    let tone = [100i16, 0, 0, 100, -100, 0, 0, -100].map(i16::to_ne_bytes).concat().repeat(100_000);
    for bytes in [noise, vec![0; 2_000_000], tone] {
        assert_eq!(scene.receive([&bytes[..]]), []);
    }
}

/// The survey's second round is due 290.1 ms into a stream.
#[test]
fn a_stream_may_end_just_before_a_search_is_due() {
    let scene = scene(6, 1.92e6);
    for end_us in (290_000..290_200).step_by(40) {
        let silence = vec![0; end_us * 192 / 100 * scene.format.size()];
        assert_eq!(scene.receive([&silence[..]]), []);
    }
}

#[test]
fn a_carrier_is_found_anywhere_in_the_capture() {
    Scene { offset_hz: -2.83e6, ppm: 20.0, ..scene(15, 10e6) }.assert_round_trip();
}

#[test]
fn the_plain_kernels_hear_the_same_blocks() {
    let scene = scene(15, 4e6);
    let (bytes, _) = scene.transmit(50, broadcasts);
    let [fast, slow] = [Kernels::detect(), Kernels::PLAIN].map(|kernels| {
        let mut reports = Vec::new();
        let mut config = Config::new(scene.format, scene.rate);
        config.nr = Wanted::Nowhere;
        config.kernels = kernels;
        scene.feed(&mut Receiver::new(config).unwrap(), &bytes, &mut reports);
        heard(&reports)
    });
    assert!(fast == slow && fast.len() > 50);
}

#[test]
fn fast_fading_with_long_echoes() {
    let scene = Scene {
        fading: Some(Fading { echoes: Echoes::Etu, doppler_hz: 300.0 }),
        snr_db: 8.0,
        ..scene(25, 7.68e6)
    };
    let (bytes, sent) = scene.transmit(400, broadcasts);
    let heard = heard(&scene.receive([&bytes[..]]));
    assert!(
        heard.iter().all(|block| sent.contains(block)) && heard.len() * 100 > sent.len() * 95,
        "{} of {}",
        heard.len(),
        sent.len()
    );
}

#[test]
fn repeats_in_a_window_are_combined_and_pages_are_not() {
    let scene = Scene { snr_db: -2.0, ..scene(6, 1.92e6) };
    let heard_on = |channel| {
        let repeated = |count: i64| {
            vec![Broadcast {
                channel,
                bytes: vec![(count / 40) as u8; 90],
                format: DciFormat::OneA,
                mapping: Mapping::Localised,
                start: 0,
            }]
        };
        // Nothing can be combined until a first, short block has brought the schedule.
        let (bytes, _) = scene.transmit(400, |count| {
            if count % 20 == 5 {
                broadcasts(count)
            } else if count % 5 == 2 {
                repeated(count)
            } else {
                Vec::new()
            }
        });
        heard(&scene.receive([&bytes[..]])).iter().filter(|block| block.0 % 5 == 2).count()
    };
    assert_eq!(heard_on(Channel::Paging), 0);
    assert!(heard_on(Channel::SystemInformation) >= 8);
}

#[test]
fn a_steady_subframe_allocates_nothing() {
    for snr_db in [20.0, -3.0] {
        let scene = Scene { snr_db, ..scene(25, 8e6) };
        let (bytes, _) = scene.transmit(1200, broadcasts);
        let (settling, steady) = bytes.split_at(bytes.len() / 4);
        let mut receiver = scene.receiver();
        let mut reports = Vec::with_capacity(4096);
        scene.feed(&mut receiver, settling, &mut reports);
        let before = reports.len();
        assert_eq!(
            allocation_counter::measure(|| scene.feed(&mut receiver, steady, &mut reports))
                .count_total,
            0
        );
        assert!(reports.len() > before + 500);
    }
}
