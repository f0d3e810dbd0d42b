use std::time::Duration;

use proptest::{prelude::*, test_runner::RngSeed};

use super::*;

const HOUR: Duration = Duration::from_secs(3600);
const PAIR: Pair = Pair { message_id: 4352, serial: 0x4010 };

fn place(plmn: &str, tac: u32, cell_id: u64) -> Place {
    Place { plmn: plmn.parse().unwrap(), tac: Some(tac), cell_id }
}

fn pair(serial: u16) -> Pair {
    Pair { serial, ..PAIR }
}

fn split(kind: Kind, pair: Pair, bytes: &[u8], size: usize) -> Vec<Segment> {
    let count = bytes.len().div_ceil(size);
    bytes
        .chunks(size)
        .enumerate()
        .map(|(number, part)| {
            Segment::new(kind, pair, number as u8, number + 1 == count, part.to_vec())
        })
        .collect()
}

fn completed(
    reassembler: &mut Reassembler,
    now: Duration,
    segments: impl IntoIterator<Item = Segment>,
) -> Vec<Message> {
    let steps = segments.into_iter().flat_map(|segment| reassembler.accept(now, segment));
    steps
        .filter_map(|step| if let Step::Complete(message) = step { Some(message) } else { None })
        .collect()
}

fn message(pair: Pair, dcs: Option<u8>, bytes: &[u8]) -> Message {
    Message {
        kind: Kind::Cmas,
        pair,
        bytes: bytes.to_vec(),
        dcs,
        area: Vec::new(),
        first_heard: Duration::ZERO,
    }
}

fn paged(pages: &[&[u8]]) -> Vec<u8> {
    let padded = pages
        .iter()
        .flat_map(|page| [page, &[0x55; 82][page.len()..], &[page.len() as u8]].concat());
    [pages.len() as u8].into_iter().chain(padded).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(23_041), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_order_loss_or_repetition_gives_the_whole_message_or_nothing(
        bytes in prop::collection::vec(any::<u8>(), 1..128),
        size in 2..40usize,
        picks in prop::collection::vec(any::<prop::sample::Index>(), 0..200),
        kind in prop::sample::select(&[Kind::EtwsSecondary, Kind::Cmas][..]),
    ) {
        let segments = split(kind, PAIR, &bytes, size);
        let (mut reassembler, mut held) = (Reassembler::new(Procedure::Standard), std::collections::HashSet::new());
        for segment in picks.iter().map(|pick| pick.get(&segments)) {
            held.insert(segment.number);
            let got: Vec<Vec<u8>> = completed(&mut reassembler, Duration::ZERO, [segment.clone()]).into_iter().map(|message| message.bytes).collect();
            let is_whole = held.len() == segments.len();
            prop_assert_eq!(got, if is_whole { vec![bytes.clone()] } else { Vec::new() });
            held.retain(|_| !is_whole);
        }
    }

    #[test]
    fn sixty_four_messages_assemble_side_by_side(
        segments in Just((0..64).flat_map(|serial| split(Kind::Cmas, pair(serial), &[serial as u8; 30], 10)).collect::<Vec<_>>()).prop_shuffle(),
    ) {
        let messages = completed(&mut Reassembler::new(Procedure::Standard), Duration::ZERO, segments);
        prop_assert!(messages.len() == 64 && messages.iter().all(|message| message.bytes == [message.pair.serial as u8; 30]));
    }

    #[test]
    fn an_area_survives_its_coding(lat in -90.0..90.0f64, lon in -180.0..180.0f64, radius_m in 0.0..1e6f64, corners in 3..9usize) {
        let shapes = [Shape::Polygon { polygon: vec![[lat, lon]; corners] }, Shape::Circle { circle: [lat, lon], radius_m }];
        let read = area::decode(&shapes.each_ref().map(Shape::encode).concat());
        let [Shape::Polygon { polygon }, Shape::Circle { circle, radius_m: read_m }] = &read[..] else { panic!("{read:?}") };
        prop_assert!(polygon == &vec![*circle; corners] && (circle[0] - lat).abs() < 1e-4 && (circle[1] - lon).abs() < 1e-4 && (read_m - radius_m).abs() < 8.0);
    }
}

#[test]
fn why_a_partial_message_is_dropped() {
    let first = || Segment::new(Kind::EtwsSecondary, PAIR, 0, false, vec![1]);
    let reason = |procedure, act: &dyn Fn(&mut Reassembler) -> Vec<Step>| {
        let mut reassembler = Reassembler::new(procedure);
        reassembler.read_sib1(place("001-01", 1, 1), &Kind::ALL);
        reassembler.accept(Duration::ZERO, first());
        act(&mut reassembler)
            .into_iter()
            .find_map(|step| if let Step::Dropped(_, reason) = step { Some(reason) } else { None })
    };
    let standard = |act: &dyn Fn(&mut Reassembler) -> Vec<Step>| reason(Procedure::Standard, act);
    assert_eq!(
        standard(&|it| it.accept(HOUR, Segment { pair: pair(7), ..first() })),
        Some(Reason::Replaced)
    );
    assert_eq!(
        standard(&|it| it.accept(HOUR, Segment { bytes: vec![2], ..first() })),
        Some(Reason::Changed)
    );
    assert_eq!(
        standard(&|it| it.accept(HOUR, Segment { number: 1, bytes: vec![0; 20_000], ..first() })),
        Some(Reason::NoRoom)
    );
    assert_eq!(
        standard(&|it| [it.accept(2 * HOUR, first()), it.expire(3 * HOUR)].concat()),
        Some(Reason::Expired)
    );
    assert_eq!(standard(&|it| it.expire(3 * HOUR - Duration::from_secs(1))), None);
    assert_eq!(
        standard(&|it| it.read_sib1(place("001-01", 1, 2), &Kind::ALL)),
        Some(Reason::OtherCell)
    );
    assert_eq!(standard(&|it| it.read_sib1(place("001-01", 1, 1), &[])), None);
    assert_eq!(
        reason(Procedure::TwoPairs, &|it| it.read_sib1(place("001-01", 1, 1), &[])),
        Some(Reason::Unscheduled)
    );
}

#[test]
fn new_words_under_an_old_pair_are_not_spliced_with_the_old() {
    let after_a_repeat_of = |held: usize, pause: Duration, new: &[u8], order: &[usize]| {
        let (mut reassembler, old, new) = (
            Reassembler::new(Procedure::Standard),
            split(Kind::Cmas, PAIR, b"RUN now", 4),
            split(Kind::Cmas, PAIR, new, 4),
        );
        completed(&mut reassembler, Duration::ZERO, old.iter().chain([&old[held]]).cloned());
        let messages =
            completed(&mut reassembler, pause, order.iter().map(|&number| new[number].clone()));
        messages
            .into_iter()
            .map(|message| String::from_utf8(message.bytes).unwrap())
            .collect::<Vec<_>>()
    };
    assert_eq!(after_a_repeat_of(1, Duration::ZERO, b"All ok", &[0, 1]), ["All ok"]);
    assert_eq!(after_a_repeat_of(0, HOUR, b"All ok", &[1, 0]), ["All ok"]);
    assert_eq!(after_a_repeat_of(0, Duration::ZERO, b"All ok", &[1]), [""; 0], "a lost head");
    assert_eq!(
        after_a_repeat_of(0, Duration::ZERO, b"RUN off", &[1, 0]),
        ["RUN off"],
        "a shared one"
    );
}

#[test]
fn a_flood_of_messages_is_bounded() {
    let mut reassembler = Reassembler::new(Procedure::Standard);
    let flood = (0..1000).flat_map(|serial| {
        reassembler
            .accept(Duration::ZERO, Segment::new(Kind::Cmas, pair(serial), 0, false, vec![0]))
    });
    assert_eq!(
        flood.filter(|step| matches!(step, Step::Dropped(_, Reason::NoRoom))).count(),
        1000 - Reassembler::MOST_MESSAGES
    );

    let mut duplicates = Duplicates::default();
    let mut admit =
        |serial| duplicates.admit(Duration::ZERO, &message(pair(serial), None, &[]), None);
    assert!((0..=Duplicates::MOST_REMEMBERED as u16).all(&mut admit) && !admit(1) && admit(0));
}

#[test]
fn the_three_procedures() {
    let went_up = |procedure| {
        let primaries = [1, 1, 2, 1, 3, 2, 1].map(|serial| Segment::primary(pair(serial), 0, &[]));
        completed(&mut Reassembler::new(procedure), Duration::ZERO, primaries)
            .iter()
            .map(|message| message.pair.serial)
            .collect::<Vec<_>>()
    };
    assert_eq!(went_up(Procedure::Standard), [1, 1, 2, 1, 3, 2, 1]);
    assert_eq!(went_up(Procedure::OnePair), [1, 2, 1, 3, 2, 1]);
    assert_eq!(went_up(Procedure::TwoPairs), [1, 2, 3, 1]);

    let mut reassembler = Reassembler::new(Procedure::TwoPairs);
    let counts = [0, 2, 4, 8].map(|hours| {
        completed(&mut reassembler, hours * HOUR, [Segment::primary(PAIR, 0, &[])]).len()
    });
    assert_eq!(counts, [1, 0, 0, 1], "a repeat restarts the three hours");
}

#[test]
fn a_duplicate_has_the_same_content_place_and_day() {
    let is_new = |serial, hours: u32, there: Place, bytes: &[u8]| {
        let mut duplicates = Duplicates::default();
        duplicates.admit(
            Duration::ZERO,
            &message(pair(serial), None, b"a"),
            Some(Place { tac: Some(1), cell_id: 1, ..there }),
        );
        duplicates.admit(hours * HOUR, &message(pair(serial), None, bytes), Some(there))
    };
    let (here, next_cell, next_area) =
        (place("001-01", 1, 1), place("001-01", 1, 2), place("001-01", 2, 2));
    assert_eq!(
        [is_new(0, 23, here, b"a"), is_new(0, 24, here, b"a"), is_new(0, 0, here, b"b")],
        [false, true, true]
    );
    assert_eq!(
        [0x0000, 0x4000, 0x8000, 0xC000].map(|serial| is_new(serial, 0, next_cell, b"a")),
        [true, false, false, true]
    );
    assert_eq!([0x4000, 0x8000].map(|serial| is_new(serial, 0, next_area, b"a")), [false, true]);
    assert!(is_new(0, 1, place("440-10", 1, 1), b"a"), "in Japan, an hour");
}

#[test]
fn coding_schemes() {
    let read = |dcs, pages: &[&[u8]]| {
        message(PAIR, dcs, &paged(pages))
            .text()
            .map(|text| (text.text, text.language.unwrap_or_default()))
    };
    let text = |text: &str, language: &str| Some((text.to_owned(), language.to_owned()));
    // The example of packing that is commonly given with 23.038.
    let packed = hex::decode("e8329bfd4697d9ec37").unwrap();
    assert_eq!(read(None, &[&packed]), text("hellohello", ""));
    assert_eq!(read(Some(0x00), &[&packed, &packed]), text("hellohellohellohello", "de"));
    assert_eq!(read(Some(0x10), &[&alphabet::pack(b"sv\rHej\r\r")]), text("Hej", "sv"));
    assert_eq!(read(Some(0x44), &[b"\x1b\x65\x1b\x1c\x00\r!\r\r"]), text("€Æ@\r!", ""));
    assert_eq!(
        read(Some(0x48), &[b"\0A\xd8\x3c", b"\xdf\x0a\0\r\0\0\x07"]),
        text("A🌊", ""),
        "surrogates pair across pages"
    );
    assert_eq!(read(Some(0x11), &[b"\xea\x30\x8a\x66"]), text("試", "ja"));
    assert_eq!(read(Some(0x60), &[&packed]), None);
    assert_eq!(message(PAIR, None, &paged(&[&packed])[..50]).text(), None);
}

#[test]
fn the_pages_at_both_ends_of_a_partial_message_can_be_read() {
    let mut segments = split(Kind::Cmas, PAIR, &paged(&[b"one", b"two", b"three"]), 50);
    segments[0].dcs = Some(0x44);
    segments.remove(2);
    let mut reassembler = Reassembler::new(Procedure::Standard);
    let Some(Step::Held(partial)) =
        segments.into_iter().flat_map(|segment| reassembler.accept(Duration::ZERO, segment)).last()
    else {
        panic!()
    };
    assert_eq!(partial.readable().as_deref(), Some("one…three"));
}

#[test]
fn message_4400_names_other_warnings() {
    let trigger = message(
        Pair { message_id: 4400, serial: 0 },
        None,
        &paged(&[&[0x10, 0xC0, 0x11, 0x12, 0x04, 0xD2]]),
    );
    assert_eq!(trigger.geofence_trigger(), Some(vec![Pair { message_id: 4370, serial: 1234 }]));
}
