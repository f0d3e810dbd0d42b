//! When a warning that comes again is a new alert.

use super::*;

#[test]
fn a_warning_that_returns_after_an_hour_without_it_is_a_new_alert_and_incident() {
    for (sibs, quiet, alerts) in
        [(&[][..], 3590, 1), (&[], 3610, 2), (&[12], 3590, 1), (&[12], 3610, 2)]
    {
        let mut script = Script::new();
        script.sib1(0.0, &[12]).warning(1.0, 1, "A").listen(2..quiet, sibs);
        script.sib1(quiet.into(), &[12]).warning(f64::from(quiet) + 0.5, 1, "A");
        assert_eq!(
            (script.alerts().len(), script.incidents().len()),
            (alerts, alerts),
            "{sibs:?} {quiet}"
        );
    }
}

#[test]
fn a_warning_returns_after_an_all_clear_that_shares_a_segment_with_it() {
    let all_clear = [ALL_CLEAR[0], ALL_CLEAR[1], WARNING[2]];
    let mut script = Script::new();
    script.sib1(0.0, &[12]).send(1.0, &WARNING, &[0, 1, 2].repeat(2)).send(
        7.0,
        &all_clear,
        &[0, 1, 2].repeat(120),
    );
    script.send(367.0, &WARNING, &[0, 1, 2]);
    assert_eq!(script.texts(), [WARNING.concat(), all_clear.concat(), WARNING.concat()]);
}

#[test]
fn time_that_the_cell_was_not_heard_in_or_another_cell_was_sending_in_does_not_count() {
    let mut unheard = Script::new();
    unheard
        .sib1(0.0, &[12])
        .warning(1.0, 0x4010, "A")
        .sib1(7200.0, &[12])
        .warning(7201.0, 0x4010, "A");
    let mut relayed = Script::new();
    relayed.sib1(0.0, &[12]).warning(1.0, 0x4010, "A");
    for t in (2..4000).step_by(9).map(f64::from) {
        relayed
            .cell(2, "262-01")
            .sib1(t, &[12])
            .warning(t, 0x4010, "A")
            .cell(1, "262-01")
            .sib1(t, &[]);
    }
    relayed.warning(4000.0, 0x4010, "A");
    assert_eq!([unheard.alerts().len(), relayed.alerts().len()], [1, 1]);
}

#[test]
fn a_warning_with_and_without_its_area_is_one_alert_and_with_another_area_two() {
    let alerts = |areas: [&[u8]; 2]| {
        let mut script = Script::new();
        for (pci, area) in (1..).zip(areas) {
            let mut segment = pages_as_segments(0x4010, &["A"]).remove(0);
            segment.area = area.to_vec();
            script.cell(pci, "262-01").sib1(0.0, &[12]).segment(1.0, segment);
        }
        script.alerts().len()
    };
    assert_eq!([alerts([&[1], &[]]), alerts([&[], &[1]]), alerts([&[1], &[2]])], [1, 1, 2]);
}

#[test]
fn two_pairs_keeps_its_pairs_for_each_plmn_and_still_counts_every_cell() {
    let settings =
        Settings { procedure: Procedure::TwoPairs, repeats: true, ..Settings::default() };
    let mut script = Script::with(Station::new(settings, Vec::new()));
    for (pci, plmn) in [(1, "262-01"), (2, "262-01"), (3, "262-02")] {
        let primary = Segment::primary(Pair { message_id: 4352, serial: 0x3010 }, 0, &[]);
        script.cell(pci, plmn).sib1(0.0, &[10]).segment(1.0, primary);
    }
    let heard = script.events.iter().filter(|event| event.completed().is_some());
    let heard: Vec<_> =
        heard.map(|event| (event.cell.unwrap().pci.unwrap(), event.is_alert())).collect();
    assert_eq!(heard, [(1, true), (2, false), (3, true)]);
}
