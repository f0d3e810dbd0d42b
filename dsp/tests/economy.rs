//! The ways in which the receiver saves work must lose nothing.

use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    time::Duration,
};

use cellwarn_dsp::{
    Cell, Channel, Config, Duplex, Format, Prefix, Receiver, Report, Schedule, Stage, Wanted,
    synth::{Air, Broadcast, DciFormat, Mapping, Transmitter},
};

const FORMAT: Format = Format::Cs16;
const RATE: f64 = 7.68e6;
const MILLISECONDS: usize = 700;
/// One in each frame.
const PAGES: usize = MILLISECONDS / 10;

const CELL: Cell = Cell {
    pci: 77,
    duplex: Duplex::Fdd,
    prefix: Prefix::Normal,
    prb: 25,
    ports: 2,
    phich_extended: false,
    phich_resource: 2,
};

fn page_in(ms: usize) -> Vec<Broadcast> {
    let page = Broadcast {
        channel: Channel::Paging,
        bytes: vec![1, ms as u8, 2, 3, 4, 5, 6],
        format: [DciFormat::OneA, DciFormat::OneC][ms / 10 % 2],
        mapping: Mapping::Gap1,
        start: 0,
    };
    Vec::from_iter((ms % 10 == 4).then_some(page))
}

/// A loaded 5 MHz cell, with an SNR for each millisecond.
fn transmit(ports: usize, snr_db: impl Fn(usize) -> f32) -> Vec<u8> {
    let cell = Cell { ports, ..CELL };
    let mut transmitter = Transmitter::new(cell, Schedule::default(), 0, 1);
    transmitter.load = 0.5;
    let mut air = Air::new(RATE, 0.0, 2);
    air.ppm = 10.0;
    let mut path = air.path(&cell, None);
    let mut bytes = Vec::new();
    for ms in 0..MILLISECONDS {
        transmitter.send(&page_in(ms));
        air.snr_db = snr_db(ms);
        air.add(&mut transmitter, &mut path);
        air.capture(FORMAT, &mut bytes);
    }
    bytes
}

fn receiver() -> Receiver {
    let mut config = Config::new(FORMAT, RATE);
    config.nr = Wanted::Nowhere;
    Receiver::new(config).unwrap()
}

fn feed(receiver: &mut Receiver, mut bytes: &[u8], reports: &mut Vec<Report>) {
    while !bytes.is_empty() {
        bytes = &bytes[receiver.push(bytes)..];
        reports.extend(std::iter::from_fn(|| receiver.poll()));
    }
}

fn pages(reports: &[Report]) -> usize {
    reports.iter().filter(|report| matches!(report, Report::Block(_))).count()
}

#[test]
fn a_steady_weak_cell_loses_no_page_even_when_it_suddenly_weakens() {
    for ports in [1, 2, 4] {
        let bytes = transmit(ports, |ms| if ms < 500 { 3.0 } else { -1.0 });
        let (settling, steady) = bytes.split_at(bytes.len() / 4);
        let mut receiver = receiver();
        let mut reports = Vec::with_capacity(2 * PAGES);
        feed(&mut receiver, settling, &mut reports);
        let allocations = allocation_counter::measure(|| feed(&mut receiver, steady, &mut reports));
        assert_eq!((pages(&reports), allocations.count_total), (PAGES, 0), "{ports} ports");
    }
}

/// The reports when the receiver fetches what it needs, and the bytes that it fetches from the second half.
fn fetch(bytes: Vec<u8>) -> (Vec<Report>, usize) {
    let length = bytes.len();
    let fetched = Arc::new(AtomicUsize::new(0));
    let counter = fetched.clone();
    let mut receiver = receiver();
    receiver.fetch_from(move |position, out| {
        out.copy_from_slice(&bytes[position as usize..][..out.len()]);
        if position as usize > length / 2 {
            counter.fetch_add(out.len(), Relaxed);
        }
    });
    let mut reports = Vec::new();
    feed(&mut receiver, &vec![0; length], &mut reports);
    (reports, fetched.load(Relaxed))
}

#[test]
fn fetching_gives_the_same_blocks_from_a_part_of_the_bytes() {
    let bytes = transmit(2, |_| 20.0);
    let half = bytes.len() / 2;
    let mut pushed = Vec::new();
    feed(&mut receiver(), &bytes, &mut pushed);
    let (fetched, read) = fetch(bytes);
    assert_eq!((pages(&fetched), &fetched[1..]), (PAGES, &pushed[1..]));
    assert!(read < half / 2, "{read} of {half}");
}

#[test]
fn sectors_that_are_in_step_share_their_symbols_and_lose_no_page() {
    let [in_step, late] = [0.2e-6, 1.5e-6].map(|delay_s| {
        let mut air = Air::new(RATE, 20.0, 2);
        let mut sectors = [77, 78].map(|pci| {
            let cell = Cell { pci, ..CELL };
            (Transmitter::new(cell, Schedule::default(), 0, pci.into()), air.path(&cell, None))
        });
        sectors[1].1.delay_s = delay_s;
        let mut bytes = Vec::new();
        for ms in 0..MILLISECONDS {
            // They take turns, so that neither drowns the other's page.
            for ((transmitter, path), lead_ms) in sectors.iter_mut().zip([0, 4]) {
                transmitter.send(&page_in(ms + lead_ms));
                air.add(transmitter, path);
            }
            air.capture(FORMAT, &mut bytes);
        }
        let (reports, read) = fetch(bytes);
        assert_eq!(pages(&reports), 2 * PAGES, "{delay_s} s apart");
        read
    });
    assert!(5 * in_step < 4 * late, "{in_step} against {late}");
}

#[test]
fn once_a_cell_is_locked_no_millisecond_has_more_than_a_few_steps_of_searching() {
    /// A nanosecond for each reading, so that a stage's cost is the number of its tasks.
    fn counting_clock() -> Duration {
        static READINGS: AtomicUsize = AtomicUsize::new(0);
        Duration::from_nanos(READINGS.fetch_add(1, Relaxed) as u64)
    }
    let mut receiver = Receiver::new(Config::new(FORMAT, RATE)).unwrap();
    receiver.set_clock(counting_clock);
    let bytes = transmit(2, |_| 20.0);
    let mut reports = Vec::new();
    let mut steps = Vec::new();
    for millisecond in bytes.chunks(bytes.len() / MILLISECONDS) {
        let (is_locked, before) = (!reports.is_empty(), receiver.cost(Stage::Search));
        feed(&mut receiver, millisecond, &mut reports);
        steps.extend(is_locked.then(|| (receiver.cost(Stage::Search) - before).as_nanos()));
    }
    assert!(steps.iter().sum::<u128>() > 100 && steps.iter().all(|&it| it <= 4), "{steps:?}");
}
