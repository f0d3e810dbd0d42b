//! A subframe of a loaded 20 MHz cell: idle, and busy with system information and a page.
#![allow(missing_docs, reason = "criterion's macros make public functions")]

use cellwarn_dsp::{
    Cell, Channel, Config, Duplex, Format, Kernels, Prefix, Receiver, Schedule,
    synth::{Air, Broadcast, DciFormat, Mapping, Transmitter},
};
use criterion::{Criterion, criterion_group, criterion_main};

const RATE: f64 = 30.72e6;
const SUBFRAME_BYTES: usize = 4 * 30_720;
/// The signal loops after one MIB's four frames, so the frame number is all that slips.
const SUBFRAMES: usize = 40;

fn signal(broadcasts: &[Broadcast]) -> Vec<u8> {
    let cell = Cell {
        pci: 202,
        duplex: Duplex::Fdd,
        prefix: Prefix::Normal,
        prb: 100,
        ports: 2,
        phich_extended: false,
        phich_resource: 2,
    };
    let (mut transmitter, mut air, mut bytes) =
        (Transmitter::new(cell, Schedule::default(), 0, 1), Air::new(RATE, 15.0, 1), Vec::new());
    let mut path = air.path(&cell, None);
    (transmitter.load, transmitter.schedule.mbsfn) = (0.7, Some(0));
    for _ in 0..SUBFRAMES {
        transmitter.send(broadcasts);
        air.add(&mut transmitter, &mut path);
        air.capture(Format::Cs16, &mut bytes);
    }
    bytes
}

fn subframe(criterion: &mut Criterion) {
    let broadcast = |channel: Channel, length: usize| Broadcast {
        channel,
        bytes: vec![0x5A; length],
        format: DciFormat::OneA,
        mapping: Mapping::Localised,
    };
    for (name, broadcasts) in [
        ("idle subframe", vec![]),
        (
            "busy subframe",
            vec![broadcast(Channel::SystemInformation, 70), broadcast(Channel::Paging, 18)],
        ),
    ] {
        let (bytes, mut group) = (signal(&broadcasts), criterion.benchmark_group(name));
        for kernels in [Kernels::PLAIN, Kernels::detect()] {
            let mut config = Config::new(Format::Cs16, RATE);
            config.kernels = kernels;
            let mut receiver = Receiver::new(config).expect("the rate is a standard one");
            let mut subframes = bytes.chunks_exact(SUBFRAME_BYTES).cycle();
            group.bench_function(kernels.name(), |bencher| {
                bencher.iter(|| {
                    let mut subframe = subframes.next().unwrap_or_default();
                    while !subframe.is_empty() {
                        subframe = &subframe[receiver.push(subframe)..];
                        while receiver.poll().is_some() {}
                    }
                });
            });
        }
    }
}

criterion_group!(benches, subframe);
criterion_main!(benches);
