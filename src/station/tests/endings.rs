//! When a warning has ended.

use super::*;

#[test]
fn a_warning_has_ended_when_its_last_cell_stops() {
    let mut script = Script::new();
    for second in 0..120 {
        for (pci, until) in [(1, 10), (2, 40)] {
            let t = f64::from(second);
            script.cell(pci, "262-01").sib1(t, if second < until { &[12] } else { &[] });
            if second < until {
                script.warning(t, 0x4010, "A");
            }
        }
    }
    let [(t, ended)] = script.ended()[..] else { panic!("{:?}", script.ended()) };
    assert!((49.0..=50.0).contains(&t) && ended.incident == script.alerts()[0].incident);
    assert_eq!((ended.first_heard, ended.last_heard, ended.count), (0.0, 39.0, 50));
}

#[test]
fn a_warning_ends_under_a_sib_that_stays_scheduled_but_not_by_its_cell_being_lost() {
    let mut dormant = Script::new();
    dormant.sib1(0.0, &[12]).warning(1.0, 1, "A").listen(2..100, &[12]);
    let mut lost = Script::new();
    lost.sib1(0.0, &[12]).warning(1.0, 1, "A").cell(2, "262-01").listen(2..400, &[]);
    assert_eq!([dormant.ended().len(), lost.ended().len()], [1, 0]);
}

#[test]
fn a_warning_has_not_ended_while_a_weak_cell_sends_parts_of_it() {
    let mut script = Script::new();
    script.sib1(0.0, &[12]).send(1.0, &WARNING, &[0, 1, 2]);
    for second in 4..100 {
        let t = f64::from(second);
        script.cell(1, "262-01").sib1(t, &[]);
        script.cell(2, "262-01").sib1(t, if second < 60 { &[12] } else { &[] });
        if second < 60 {
            script.send(t, &WARNING, &[1]);
        }
    }
    assert!(matches!(script.ended()[..], [(69.0..=71.0, _)]), "{:?}", script.ended());
}

#[test]
fn a_warning_that_is_unlisted_between_repetitions_ends_only_in_its_first_pause_and_at_last() {
    let mut script = Script::new();
    for start in (0..150).step_by(30) {
        script
            .sib1(start.into(), &[12])
            .warning(start.into(), 1, "A")
            .listen(start + 1..start + 30, &[]);
    }
    script.listen(150..300, &[]);
    assert!(matches!(script.ended()[..], [(..=12.0, _), (230.0.., _)]), "{:?}", script.ended());
}

#[test]
fn a_replaced_text_does_not_end_while_its_successor_is_on_the_air() {
    let mut script = Script::new();
    script.sib1(0.0, &[12]).send(1.0, &WARNING, &[0, 1, 2].repeat(2));
    script.send(7.0, &ALL_CLEAR, &[0, 1, 2].repeat(20));
    assert_eq!(script.ended().len(), 0);
    assert_eq!(script.listen(67..90, &[]).ended().len(), 2);
}
