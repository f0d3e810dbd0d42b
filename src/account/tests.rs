use super::*;
use crate::{
    model::{alert::Level, event::Body},
    station::script::Script,
    warning::{Kind, Pair, Segment},
};

const QUAKE: Pair = Pair { message_id: 4352, serial: 0x3010 };
const EARTHQUAKE: u16 = 0x0180;
const EARTHQUAKE_AND_TSUNAMI: u16 = 0x0580;

fn text(kind: Kind, message_id: u16, serial: u16, words: &str, language: &str) -> Segment {
    let (dcs, bytes) = crate::sim::pages(words, Some(language)).unwrap();
    let mut segment = Segment::new(kind, Pair { message_id, serial }, 0, true, bytes);
    segment.dcs = Some(dcs);
    segment
}

fn news(script: &Script) -> Vec<bool> {
    script.alerts().iter().map(|alert| alert.is_news).collect()
}

fn current(script: &Script, least_level: Level) -> Option<String> {
    let mut incidents = Incidents::default();
    script.events.iter().for_each(|event| incidents.follow(event));
    let alert = &incidents.current(least_level)?.alert;
    Some(alert.text.clone().unwrap_or(alert.title.clone()))
}

#[test]
fn the_same_words_in_two_alphabets_are_one_incident() {
    let mut ucs2 = text(Kind::Cmas, 4371, 0x4770, "Flood", "en");
    ucs2.bytes = [&[1][..], b"\0F\0l\0o\0o\0d", &[0; 72], &[10]].concat();
    ucs2.dcs = Some(0x48);
    let mut script = Script::new();
    script.sib1(0.0, &[12]).warning(1.0, 0x4010, "Flood");
    script.cell(2, "262-02").sib1(0.0, &[12]).segment(2.0, ucs2);
    assert_eq!((news(&script), script.incidents().len()), (vec![true, false], 1));
}

#[test]
fn a_text_returns_to_its_broadcast_within_an_hour_or_under_a_new_serial_within_ten_minutes() {
    for (pause, serial, incidents) in
        [(3500, 0x10, 1), (3700, 0x10, 2), (590, 0x20, 1), (610, 0x20, 2)]
    {
        let mut script = Script::new();
        script.sib1(0.0, &[12]).warning(1.0, 0x10, "Storm").sib1(2.0, &[]).sib1(pause.into(), &[]);
        script.warning(f64::from(pause) + 1.0, serial, "Storm");
        assert_eq!(script.incidents().len(), incidents, "{pause} s, {serial:x}");
    }
}

#[test]
fn a_primary_after_its_text_is_news_only_if_it_warns_of_more_or_of_another_earthquake() {
    let mut script = Script::new();
    script
        .sib1(0.0, &[10, 11])
        .segment(1.0, text(Kind::EtwsSecondary, 4352, 0x3010, "Quake", "en"));
    script.segment(2.0, Segment::primary(QUAKE, EARTHQUAKE, &[]));
    script.segment(
        3.0,
        Segment::primary(Pair { serial: 0x3011, ..QUAKE }, EARTHQUAKE_AND_TSUNAMI, &[]),
    );
    script.segment(60.0, Segment::primary(Pair { serial: 0x3020, ..QUAKE }, EARTHQUAKE, &[]));
    assert_eq!((news(&script), script.incidents().len()), (vec![true, false, true, true], 2));
}

#[test]
fn a_return_to_earlier_words_is_news_and_a_cell_that_lags_is_not() {
    let mut script = Script::new();
    script.sib1(0.0, &[12]).warning(1.0, 0x10, "Leave").warning(2.0, 0x11, "All clear");
    script.cell(2, "262-01").sib1(3.0, &[12]).warning(4.0, 0x10, "Leave");
    script
        .cell(1, "262-01")
        .warning(5.0, 0x12, "Leave")
        .cell(2, "262-01")
        .warning(6.0, 0x12, "Leave");
    assert_eq!(news(&script), [true, true, false, true, false]);
    assert_eq!(current(&script, Level::Test).unwrap(), "Leave");
}

#[test]
fn six_japanese_cells_that_send_for_130_minutes_are_one_incident_that_ends() {
    let mut script = Script::new();
    for second in (0..8000).step_by(20) {
        for pci in 1..=6 {
            script.cell(pci, "440-10").sib1(second.into(), if second < 7800 { &[12] } else { &[] });
            if second < 7800 {
                script.warning(second.into(), 0x10, "Tsunami");
            }
        }
    }
    assert_eq!(script.alerts().len(), 18, "a phone there shows it once an hour");
    assert_eq!((news(&script).iter().filter(|&&it| it).count(), script.incidents().len()), (1, 1));
    let last = script.events.iter().rfind(|event| matches!(event.body, Body::Ended(_))).unwrap();
    assert!(last.t.as_secs() > 7780 && current(&script, Level::Test).is_none());
}

#[test]
fn the_highest_level_stands_then_the_latest_and_an_end_uncovers_the_next() {
    let mut script = Script::new();
    let all = [(4380, 0x30, "Test"), (4371, 0x10, "Storm"), (4371, 0x20, "Flood")];
    for (start, sent) in (0..).step_by(20).zip([3, 2, 1, 0]) {
        for t in (start..start + 20).map(f64::from) {
            script.sib1(t, &[12]);
            for (message_id, serial, words) in &all[..sent] {
                script.segment(t, text(Kind::Cmas, *message_id, *serial, words, "en"));
            }
        }
        assert_eq!(current(&script, Level::Test).as_deref(), all[..sent].last().map(|it| it.2));
        assert_eq!(current(&script, Level::Information).is_some(), sent > 1);
    }
}

#[test]
fn a_translation_an_older_update_or_a_late_primary_does_not_take_a_texts_place() {
    let mut script = Script::new();
    script.segment(1.0, text(Kind::Cmas, 4371, 0x11, "Flood", "en"));
    script.segment(2.0, text(Kind::Cmas, 4384, 0x11, "Flut", "de"));
    script.segment(3.0, text(Kind::Cmas, 4371, 0x10, "Rain", "en"));
    assert_eq!(current(&script, Level::Test).unwrap(), "Flood");
    script.warning(3.5, 0x11, "All clear");
    assert_eq!(current(&script, Level::Test).unwrap(), "All clear");

    script.segment(4.0, text(Kind::EtwsSecondary, 4352, 0x3010, "Quake", "en"));
    script.segment(5.0, Segment::primary(QUAKE, EARTHQUAKE, &[]));
    assert_eq!(current(&script, Level::Test).unwrap(), "Quake");
    script.segment(6.0, Segment::primary(Pair { serial: 0x3020, ..QUAKE }, EARTHQUAKE, &[]));
    assert_eq!(current(&script, Level::Test).unwrap(), "ETWS earthquake");
}

#[test]
fn a_text_is_no_longer_current_once_it_is_withdrawn_or_unheard_for_an_hour() {
    let mut script = Script::new();
    script.sib1(0.0, &[12]).send(1.0, &["a", "b"], &[1]).send(2.0, &["c", "d"], &[0]);
    assert_eq!(current(&script, Level::Test).unwrap(), "cb");
    assert_eq!(current(script.send(3.0, &["c", "d"], &[1]).finish(3.0), Level::Test), None);
    script.send(4.0, &["c", "d"], &[0, 1]).cell(2, "262-02");
    assert_eq!(current(script.sib1(3600.0, &[]), Level::Test).unwrap(), "cd");
    assert_eq!(current(script.sib1(3610.0, &[]), Level::Test), None);
}

#[test]
fn a_flood_is_bounded_and_pushes_out_no_warning_that_goes_on() {
    let mut script = Script::new();
    let alert = script.warning(0.0, 1, "Real").events.iter().find(|event| event.is_alert());
    let Some(Record::Sighting(mut real)) = alert.and_then(Record::of) else { panic!() };
    let (mut incidents, site) = (Incidents::default(), Arc::default());
    for n in 0..20_000 {
        let mut false_one = real.clone();
        (false_one.span, false_one.cell.channel) = (Span::at(n), Some(n as u32));
        real.span.end_us = n;
        incidents.apply(&site, &real);
        incidents.apply(&site, &false_one);
    }
    let [broadcast] = incidents.broadcasts() else { panic!() };
    assert!(
        broadcast.senders().len() <= 8192
            && broadcast.sent_by(&SiteCell::new(&site, &real.cell)).len() == 1
    );
}

#[test]
fn the_next_earthquake_is_news_from_a_cell_that_missed_the_first() {
    for kind in [Kind::EtwsPrimary, Kind::EtwsSecondary] {
        let quake = |serial| match kind {
            Kind::EtwsPrimary => Segment::primary(Pair { serial, ..QUAKE }, EARTHQUAKE, &[]),
            _ => text(kind, 4352, serial, "Quake", "en"),
        };
        let mut script = Script::new();
        script.sib1(0.0, &[10, 11]).segment(1.0, quake(0x3010));
        script.cell(2, "262-01").sib1(0.0, &[10, 11]).segment(90.0, quake(0x3020));
        assert_eq!((news(&script), script.incidents().len()), (vec![true, true], 2), "{kind:?}");
    }
}

#[test]
fn a_cell_that_was_heard_before_its_sib1_is_one_cell() {
    let mut script = Script::new();
    script.warning(0.5, 0x10, "Storm").sib1(1.0, &[12]);
    let mut account = Account::default();
    script.events.iter().for_each(|event| account.follow(event));
    let [(cell, _)] = account.cells()[..] else { panic!("two cells") };
    assert!(cell.key.identity.is_some());
    assert_eq!(account.incidents.broadcasts()[0].sent_by(cell).len(), 1);
}
