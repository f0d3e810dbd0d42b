//! Each way of sending a broadcast.

use std::collections::BTreeSet;

use cellwarn_dsp::{
    AnyCell, Config, Receiver,
    nr::{
        Mib,
        Spacing::{Khz15, Khz30},
        TimeAllocation,
    },
    synth::{
        Echoes, Fading,
        nr::{Broadcast, Content},
    },
};

use crate::scene::*;

fn sib1(slot: i64) -> Broadcast {
    plainly(Content::Sib1(block(1, slot)))
}

#[test]
fn every_level_default_time_row_and_version() {
    for first_pilot_symbol in [2, 3] {
        // 96 resource blocks of one symbol: room for the largest grant, and for a PDSCH from symbol 1.
        let scene = Scene::new(N3_HZ, Khz15, Mib { first_pilot_symbol, ..mib(Khz15, 12) });
        let recording = scene.transmit(150, scene.all_ways(1));
        scene.assert_heard(&scene.receive([&recording.bytes[..]]), &recording, ..);
        let ways = |of: fn(&Broadcast) -> usize| {
            let blocks =
                recording.broadcasts.iter().filter(|it| !matches!(it.content, Content::Short(_)));
            blocks.map(of).collect::<BTreeSet<_>>().len()
        };
        assert_eq!(
            [
                ways(|it| it.level),
                ways(|it| it.time_row),
                ways(|it| it.rv),
                ways(|it| it.is_interleaved.into())
            ],
            [5, 16, 4, 2]
        );
    }
}

#[test]
fn an_si_message_goes_around_an_ssb() {
    // In each, the block of the beam takes the last of these four symbols.
    let cases = [
        (N3_HZ, Khz15, Khz15, 1, 1, 5),
        (N3_HZ, Khz15, Khz30, 8, 0, 1),
        (N5_HZ, Khz30, Khz15, 0, 2, 5),
        (N78_HZ, Khz30, Khz30, 1, 1, 5),
    ];
    for (ssb_hz, ssb_spacing, spacing, row, beam, start) in cases {
        let mut scene = Scene::new(ssb_hz, ssb_spacing, mib(spacing, row));
        scene.schedule.beams = 1 << beam;
        let time = TimeAllocation { k0: 0, is_type_b: true, start, length: 4 };
        scene.schedule.time_allocations = vec![time];
        // It takes so much of the width that it cannot lie beside the block.
        let width = scene.cell.coreset_zero.unwrap().width;
        let recording = scene.transmit(50, |slot, _| {
            let mut long = block(2, slot);
            long.resize(width * 3 / 2, 0);
            vec![
                Broadcast { beam, ..sib1(slot) },
                Broadcast { beam, ..plainly(Content::SystemInformation(long)) },
            ]
        });
        assert!(recording.sent.iter().any(|(slot, _)| *slot == scene.slots(20)), "{scene:?}");
        scene.assert_heard(&scene.receive([&recording.bytes[..]]), &recording, ..);
    }
}

#[test]
fn copies_that_fail_alone_are_combined() {
    for versions in [[0, 2, 3, 1], [3, 1, 2, 0], [0; 4]] {
        let scene = Scene { snr_db: 1.5, load: 0.0, ..Scene::narrow() };
        let message = block(2, 0);
        let heard_of = |copies: i64| {
            let recording = scene.transmit(100, |slot, _| {
                let mut broadcasts = vec![Broadcast { mcs: 0, level: 3, ..sib1(slot) }];
                if (90..90 + copies).contains(&slot) {
                    let mut long = message.clone();
                    long.resize(200, 0);
                    let rv = versions[slot as usize - 90];
                    let copy = plainly(Content::SystemInformation(long));
                    broadcasts.push(Broadcast { mcs: 9, rv, level: 3, ..copy });
                }
                broadcasts
            });
            assert_eq!(recording.sent.iter().filter(|it| it.0 >= 90).count() as i64, copies);
            let heard = scene.heard(&scene.receive([&recording.bytes[..]]));
            assert!(heard.len() >= 4, "SIB1 is heard: {heard:?}");
            heard.iter().any(|(_, it)| *it == Message::Block(message.clone()))
        };
        assert_eq!([heard_of(1), heard_of(4)], [false, true], "{versions:?}");
    }
}

#[test]
fn the_best_beam_is_followed_as_it_changes() {
    let mut scene = Scene { ppm: 20.0, ..Scene::new(N78_HZ, Khz30, mib(Khz30, 2)) };
    scene.schedule.beams = u8::MAX;
    let best = |slot: i64| [1, 6, 3][(slot / scene.slots(200)) as usize];
    let recording = scene.transmit(600, |slot, transmitter| {
        transmitter.beam_gains = [0.2; 8];
        transmitter.beam_gains[best(slot)] = 1.0;
        let message = plainly(Content::SystemInformation(block(2, slot)));
        [sib1(slot), message].map(|it| Broadcast { beam: best(slot), ..it }).into()
    });
    let mut receiver = scene.receiver();
    let mut reports = Vec::new();
    let mut beams = Vec::new();
    for part in recording.bytes.chunks(recording.bytes.len().div_ceil(3)) {
        scene.feed(&mut receiver, part, &mut reports);
        beams.extend(receiver.beam(locks(&reports)[0].id));
    }
    assert_eq!((beams, locks(&reports).len()), (vec![1, 6, 3], 1));
    scene.assert_heard(&reports, &recording, ..scene.slots(599));
}

#[test]
fn most_is_heard_through_echoes() {
    for (ssb_hz, spacing) in [(N3_HZ, Khz15), (N78_HZ, Khz30)] {
        let fading = Some(Fading { echoes: Echoes::Eva, doppler_hz: 70.0 });
        let scene = Scene { fading, snr_db: 12.0, ..Scene::new(ssb_hz, spacing, mib(spacing, 1)) };
        let recording = scene.transmit(200, |slot, _| {
            vec![sib1(slot), plainly(Content::SystemInformation(block(2, slot)))]
        });
        let heard = scene.heard(&scene.receive([&recording.bytes[..]]));
        assert!(heard.iter().all(|it| recording.sent.contains(it)));
        assert!(
            heard.len() * 10 > recording.sent.len() * 9,
            "{} of {}",
            heard.len(),
            recording.sent.len()
        );
    }
}

#[test]
fn a_cell_with_no_sib1_is_locked_and_says_nothing() {
    for k_ssb in [24, 31] {
        let scene = Scene::new(N78_HZ, Khz30, Mib { k_ssb, ..mib(Khz30, 0) });
        let reports = scene.receive([&scene.transmit(50, scene.all_ways(1)).bytes[..]]);
        assert_eq!(reports.len(), 1);
        assert!(
            matches!(locks(&reports)[0].cell, AnyCell::Nr(cell) if cell.coreset_zero.is_none())
        );
    }
}

#[test]
fn the_default_settings_hear_nr() {
    let scene = Scene { knows_frequency: false, ..Scene::narrow() };
    let recording = scene.transmit(150, scene.all_ways(1));
    let mut receiver = Receiver::new(Config::new(FORMAT, scene.rate)).unwrap();
    let mut reports = Vec::new();
    scene.feed(&mut receiver, &recording.bytes, &mut reports);
    assert_eq!(locks(&reports)[0].cell, AnyCell::Nr(scene.cell));
    scene.assert_heard(&reports, &recording, 100..145);
}
