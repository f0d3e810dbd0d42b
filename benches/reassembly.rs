//! From segments to a message and its text.
#![allow(missing_docs, reason = "criterion's macros make public functions")]

use std::{hint::black_box, time::Duration};

use cellwarn::warning::{Kind, Pair, Procedure, Reassembler, Segment, Step};
use criterion::{Criterion, criterion_group, criterion_main};

/// Messages of so many pages, with their segments interleaved.
fn segments(messages: u16, pages: u8, size: usize) -> Vec<Segment> {
    let bytes = [vec![pages], [&[0x41; 82][..], &[82]].concat().repeat(pages.into())].concat();
    let parts = (0..).zip(bytes.chunks(size));
    let last = (bytes.len().div_ceil(size) - 1) as u8;
    parts
        .flat_map(|(number, part)| {
            (0..messages).map(move |serial| {
                Segment::new(
                    Kind::Cmas,
                    Pair { message_id: 4371, serial },
                    number,
                    number == last,
                    part.to_vec(),
                )
            })
        })
        .collect()
}

fn reassembly(criterion: &mut Criterion) {
    for (name, segments) in [
        ("2 pages in 3 segments", segments(1, 2, 64)),
        ("15 pages in 63 segments", segments(1, 15, 20)),
        ("64 messages side by side", segments(64, 2, 64)),
    ] {
        criterion.bench_function(name, |bencher| {
            bencher.iter(|| {
                let mut reassembler = Reassembler::new(Procedure::Standard);
                for step in segments
                    .iter()
                    .flat_map(|segment| reassembler.accept(Duration::ZERO, segment.clone()))
                {
                    if let Step::Complete(message) = step {
                        black_box(message.text());
                    }
                }
            });
        });
    }
}

criterion_group!(benches, reassembly);
criterion_main!(benches);
