//! What was announced belongs to its own warning, and is missed aloud if that never comes whole.

use super::*;

#[test]
fn a_second_warning_has_only_its_own_page_and_sib1() {
    let mut script = Script::new();
    script
        .sib1(0.0, &[])
        .page(1.0)
        .sib1(1.1, &[12])
        .warning(1.3, 0x10, "First")
        .warning(1.5, 0x20, "With it");
    for t in (2..13).map(f64::from) {
        script.page(t).sib1(t, &[12]);
    }
    script.warning(12.5, 0x30, "While the first is paged");
    script.listen(13..30, &[12]).page(30.0).warning(30.2, 0x40, "After a pause in the paging");
    let times: Vec<_> = script
        .alerts()
        .iter()
        .map(|it| (it.timeline.page, it.timeline.sib1, it.flags.len()))
        .collect();
    let first = (Some(1.0), Some(1.1), 0);
    assert_eq!(times, [first, first, (None, None, 0), (Some(30.0), None, 0)]);
}

#[test]
fn what_is_announced_and_never_decoded_is_told_once() {
    let undecoded = |script: &mut Script| {
        script.notices(NoticeKind::Undecoded).iter().map(|it| it.0).collect::<Vec<_>>()
    };
    assert_eq!(
        undecoded(Script::new().sib1(0.0, &[]).listen(1..60, &[10, 11])),
        [11.0],
        "newly scheduled"
    );
    assert_eq!(
        undecoded(Script::new().listen(0..9, &[12]).page(9.0).listen(10..60, &[12])),
        [18.0],
        "paged"
    );
    assert_eq!(
        undecoded(Script::new().sib1(0.0, &[]).sib1(1.0, &[12]).listen(2..60, &[])),
        [11.0],
        "briefly"
    );
    assert_eq!(undecoded(Script::new().listen(0..60, &[12])), [0.0; 0], "always scheduled");
    let mut decoded = Script::new();
    decoded.sib1(0.0, &[]).page(1.0).sib1(1.1, &[12]).warning(2.0, 1, "A").listen(3..60, &[12]);
    assert_eq!(undecoded(&mut decoded), [0.0; 0]);
}

#[test]
fn a_message_that_is_stuck_is_told_once_while_it_is_on_the_air() {
    let mut script = Script::new();
    script.sib1(0.0, &[12]).send(1.0, &WARNING, &[0, 2].repeat(30));
    let notices = script.notices(NoticeKind::Incomplete);
    assert!(
        matches!(notices[..], [(12.0..=13.0, it)] if it.ends_with("tsunami warning. …Go uphill.")),
        "{notices:?}"
    );
}

#[test]
fn a_segment_just_before_the_sib1_that_lists_it_answers_that_listing() {
    for (listed, undecoded) in [(4, 0), (20, 1)] {
        let mut script = Script::new();
        script
            .listen(0..3, &[])
            .warning(3.0, 1, "A")
            .listen(3..listed, &[])
            .listen(listed..60, &[12]);
        assert_eq!(script.notices(NoticeKind::Undecoded).len(), undecoded);
    }
}

#[test]
fn a_page_is_answered_by_any_warning_in_its_windows() {
    let mut script = Script::new();
    for second in 0..1800 {
        if second % 120 == 0 || second % 120 == 47 {
            script.page(second.into());
        }
        let (serial, words) = if second % 2 == 0 { (0x4010, "First") } else { (0x4020, "Second") };
        script.sib1(second.into(), &[12]).warning(second.into(), serial, words);
    }
    assert_eq!((script.alerts().len(), script.notices(NoticeKind::Undecoded)), (2, vec![]));
}

#[test]
fn a_malformed_warning_is_called_that_once_with_its_cause() {
    use crate::broadcast::lte::rrc::{Sib, write};
    let whole = write::system_information(&[Sib::Warning(
        super::super::script::pages_as_segments(1, &["a"]).remove(0),
    )]);
    let mut script = Script::new();
    script.listen(0..5, &[]);
    for second in 5..30 {
        script.listen(second..second + 1, &[12]).block(
            second.into(),
            cellwarn_dsp::Channel::SystemInformation,
            &whole[..20],
        );
    }
    let [(_, malformed)] = script.notices(NoticeKind::Malformed)[..] else { panic!() };
    assert!(
        malformed.starts_with("A SIB12 is malformed: the message is cut short in"),
        "{malformed}"
    );
    let [(_, undecoded)] = script.notices(NoticeKind::Undecoded)[..] else { panic!() };
    assert!(undecoded.ends_with("are malformed."), "{undecoded}");

    let order = crate::expect::Order { forbids_any: true, ..Default::default() };
    let mut tally = crate::report::Tally::new(order, Default::default(), Default::default());
    script.finish(30.0).events.iter().for_each(|event| tally.note(event));
    let verdict = tally.conclude().unwrap();
    assert!(!verdict.event.passed);
    assert!(
        verdict.text.contains("undecoded (its SIB12 is malformed: the message is cut"),
        "{}",
        verdict.text
    );
}
