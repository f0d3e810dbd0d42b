//! What can happen to a stream of samples.

use std::time::Duration;

use cellwarn_dsp::{
    Config, Format, Receiver, Report, Wanted,
    nr::{
        CommonCoreset, Interleaving, Mib, Occasions, Schedule, SearchSpace,
        Spacing::{Khz15, Khz30},
        TimeAllocation,
    },
    synth::nr::{Broadcast, Content},
};
use proptest::{prelude::*, test_runner::RngSeed};

use crate::scene::*;

fn both_spacings() -> [Scene; 2] {
    [Scene::narrow(), Scene::new(N78_HZ, Khz30, mib(Khz30, 2))]
}

#[test]
fn the_size_of_the_blocks_changes_nothing() {
    for scene in both_spacings() {
        let scene = Scene { ppm: -40.0, snr_db: 3.0, ..scene };
        let bytes = scene.transmit(150, scene.all_ways(1)).bytes;
        let whole = scene.receive([&bytes[..]]);
        assert!(whole.len() > 50);
        for size in [61, 4099, 262_144] {
            assert!(scene.receive(bytes.chunks(size)) == whole, "{size}");
        }
    }
}

/// The samples from 100 to 137 ms are missing, and `interrupt` says so, or does not.
fn assert_heard_again(from_ms: usize, all_locks: usize, interrupt: impl Fn(&mut Receiver)) {
    for scene in both_spacings() {
        let recording = scene.transmit(350, scene.all_ways(2));
        let mut receiver = scene.receiver();
        let mut reports = Vec::new();
        scene.feed(&mut receiver, &recording.bytes[..scene.bytes(100)], &mut reports);
        interrupt(&mut receiver);
        scene.feed(&mut receiver, &recording.bytes[scene.bytes(137)..], &mut reports);
        scene.assert_heard(&reports, &recording, ..scene.slots(99));
        scene.assert_heard(&reports, &recording, scene.slots(from_ms)..scene.slots(349));
        let locks = locks(&reports);
        assert_eq!((locks.len(), locks[0].id), (all_locks, locks[locks.len() - 1].id));
        assert!(!reports.iter().any(|report| matches!(report, Report::Lost { .. })));
    }
}

#[test]
fn nothing_after_a_gap_is_missed() {
    assert_heard_again(138, 2, |receiver| receiver.gap(Duration::from_millis(37)));
}

#[test]
fn an_exact_skip_needs_no_new_lock() {
    assert_heard_again(138, 1, |receiver| receiver.skip(Duration::from_millis(37), true));
}

#[test]
fn nothing_after_an_inexact_skip_is_missed() {
    assert_heard_again(138, 2, |receiver| receiver.skip(Duration::from_micros(35_321), false));
}

#[test]
fn a_loss_that_is_not_reported_is_noticed() {
    assert_heard_again(250, 2, |_| {});
}

#[test]
fn a_cell_keeps_its_name_at_a_new_rate() {
    let slow = Scene::narrow();
    let fast = Scene { rate: 10e6, ..slow.clone() };
    let mut receiver = slow.receiver();
    let mut reports = Vec::new();
    slow.feed(&mut receiver, &slow.transmit(50, slow.all_ways(3)).bytes, &mut reports);
    receiver.set_rate(fast.rate).unwrap();
    let recording = fast.transmit(120, fast.all_ways(3));
    fast.feed(&mut receiver, &recording.bytes[fast.bytes(50)..], &mut reports);
    fast.assert_heard(&reports, &recording, 51..119);
    let [first, second] = locks(&reports)[..] else { panic!("{:?}", locks(&reports)) };
    assert_eq!(first.id, second.id);
}

#[test]
fn one_millisecond_gives_its_cell_and_its_sib1() {
    for (ssb_hz, spacing, row) in [(N3_HZ, Khz15, 6), (N78_HZ, Khz30, 10)] {
        let scene = Scene::new(ssb_hz, spacing, Mib { search_space_zero: 0, ..mib(spacing, row) });
        let recording = scene.transmit(1, |slot, _| vec![plainly(Content::Sib1(block(1, slot)))]);
        scene.assert_heard(&scene.receive([&recording.bytes[..]]), &recording, ..);
    }
}

#[test]
fn a_steady_cell_allocates_nothing() {
    for scene in both_spacings() {
        let recording = scene.transmit(1000, |slot, _| {
            let contents = [
                Content::Sib1(block(1, slot)),
                Content::SystemInformation(block(2, slot)),
                Content::Short(Default::default()),
            ];
            contents.map(|content| Broadcast { mcs: 1, ..plainly(content) }).into()
        });
        let (settling, steady) = recording.bytes.split_at(scene.bytes(400));
        let mut receiver = scene.receiver();
        let mut reports = Vec::with_capacity(2 * recording.sent.len());
        scene.feed(&mut receiver, settling, &mut reports);
        receiver.seek_neighbours(false);
        let (settling, steady) = steady.split_at(scene.bytes(50));
        scene.feed(&mut receiver, settling, &mut reports);
        let allocations =
            allocation_counter::measure(|| scene.feed(&mut receiver, steady, &mut reports));
        scene.assert_heard(&reports, &recording, ..scene.slots(999));
        assert_eq!(allocations.count_total, 0);
    }
}

/// Mostly small, so that some of it gets past the first checks.
fn number() -> impl Strategy<Value = usize> {
    prop_oneof![12 => 0..8usize, 3 => 0..3000usize, 1 => Just(usize::MAX), 1 => any::<usize>()]
}

fn any_search_space() -> impl Strategy<Value = SearchSpace> {
    (any::<(bool, u16, [u8; 5])>(), number(), number(), number()).prop_map(
        |((is_in_common_coreset, first_symbols, candidates), period, offset, slots)| {
            SearchSpace::Configured(Occasions {
                is_in_common_coreset,
                period,
                offset,
                slots,
                first_symbols,
                candidates,
            })
        },
    )
}

prop_compose! {
    fn any_coreset()(
        groups in any::<u64>(),
        unused in 0..64,
        symbols in prop_oneof![1..4usize, number()],
        interleaving in prop::option::of((number(), number(), prop::option::of(number()))),
        scrambling_id in any::<Option<u16>>(),
    ) -> CommonCoreset {
        let interleaving = interleaving.map(|(bundle, rows, shift)| Interleaving { bundle, rows, shift });
        CommonCoreset { groups: groups >> unused, symbols, interleaving, scrambling_id }
    }
}

prop_compose! {
    fn any_schedule()(
        [offset_to_point_a, first_bwp_block, ssb_period_ms, window_slots] in prop::array::uniform4(number()),
        beams in any::<u8>(),
        uplink_slots in prop_oneof![Just(0), any::<u64>()],
        common_coreset in prop::option::of(any_coreset()),
        other_si in prop_oneof![Just(SearchSpace::Configured(EVERY_SLOT)), any_search_space()],
        paging in any_search_space(),
        times in prop::collection::vec((number(), any::<bool>(), number(), number()), 0..20),
    ) -> Schedule {
        let time = |(k0, is_type_b, start, length)| TimeAllocation { k0, is_type_b, start, length };
        Schedule {
            offset_to_point_a,
            first_bwp_block,
            beams,
            ssb_period_ms,
            uplink_slots,
            common_coreset,
            other_si,
            paging,
            time_allocations: times.into_iter().map(time).collect(),
            window_slots,
        }
    }
}

fn seeded(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(1);
    ProptestConfig {
        cases,
        max_shrink_iters: 0,
        rng_seed,
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

#[test]
fn no_schedule_panics_or_invents() {
    let scene = Scene::narrow();
    let recording = scene.transmit(45, scene.all_ways(4));
    proptest!(seeded(200), |(schedule in any_schedule())| {
        let reports = Scene { schedule, ..scene.clone() }.receive([&recording.bytes[..]]);
        scene.assert_heard(&reports, &recording, ..=recording.sent[0].0);
    });
}

#[test]
fn no_bytes_panic_or_make_a_cell() {
    let formats = prop::sample::select(vec![Format::Cs8, Format::Cu8, Format::Cs16, Format::Cf32]);
    let pattern = prop_oneof![1..9usize, 1..3000usize]
        .prop_flat_map(|length| prop::collection::vec(any::<u8>(), length));
    let centre_hz = prop::option::of(prop_oneof![0.0..6e9, Just(0.0), Just(-1e9), Just(1e300)]);
    proptest!(seeded(48), |(format in formats, rate in 1.92e6..12e6, centre_hz in centre_hz, pattern in pattern, length in 0..3_000_000usize)| {
        let mut config = Config::new(format, rate);
        config.centre_hz = centre_hz;
        config.lte = Wanted::Nowhere;
        let mut receiver = Receiver::new(config).unwrap();
        let mut reports = Vec::new();
        let scene = Scene::narrow();
        scene.feed(&mut receiver, &pattern.repeat(length / pattern.len()), &mut reports);
        receiver.finish();
        scene.feed(&mut receiver, &[], &mut reports);
        prop_assert_eq!(reports, []);
    });
}

#[test]
fn a_jump_of_the_tuner_is_not_tracked_to_a_false_frequency() {
    for jump_hz in [9e3, -4e3, 60e3] {
        let scene = Scene::narrow();
        let moved = Scene { offset_hz: jump_hz, ..scene.clone() };
        let [before, after] = [&scene, &moved].map(|it| it.transmit(400, it.all_ways(3)));
        let cut = scene.bytes(100);
        let heard = scene.heard(&scene.receive([&before.bytes[..cut], &after.bytes[cut..]]));
        let mut late = after.sent.iter().filter(|(slot, _)| (300..390).contains(slot)).peekable();
        assert!(late.peek().is_some() && late.all(|it| heard.contains(it)), "{jump_hz}");
    }
}

#[test]
fn a_weak_cell_whose_block_begins_the_stream_is_found_by_the_first_hunt() {
    for ppm in [7.0, -28.0, 42.0] {
        let scene = Scene { snr_db: -4.0, load: 1.0, ppm, ..Scene::narrow() };
        let reports = scene.receive([&scene.transmit(150, |_, _| Vec::new()).bytes[..]]);
        assert!(matches!(reports[..], [Report::Locked(_)]), "{ppm}");
    }
}
