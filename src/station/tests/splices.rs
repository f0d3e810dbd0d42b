//! Segments of two texts never stand as one, and those of one text outlast a pause.

use proptest::{prelude::*, test_runner::RngSeed};

use super::*;
use crate::model::alert::Flag;

#[test]
fn a_tail_held_through_a_pause_has_its_turn_to_come_again() {
    let mut unscheduled = Script::new();
    unscheduled.sib1(0.0, &[12]).send(1.0, &WARNING, &[1, 2]).sib1(3.0, &[]).sib1(4.0, &[12]);
    let mut ten_minutes = Script::new();
    ten_minutes.sib1(0.0, &[12]).send(1.0, &WARNING, &[1, 2]);
    for (script, t) in [(&mut unscheduled, 5.0), (&mut ten_minutes, 603.0)] {
        assert!(script.send(t, &ALL_CLEAR, &[0]).texts().is_empty());
        assert_eq!(script.send(t + 1.0, &ALL_CLEAR, &[1, 2]).texts(), [ALL_CLEAR.concat()]);
        assert!(!script.alerts()[0].flags.contains(&Flag::PiecedTogether));
    }
}

#[test]
fn segments_outlast_the_pauses_between_rounds() {
    for (rounds, t) in [([&[0, 1][..], &[0, 2]], 62.0), ([&[1, 2], &[0]], 70.0)] {
        let mut script = Script::new();
        for (start, numbers) in [0, 60].into_iter().zip(rounds) {
            script.sib1(start.into(), &[12]).send(f64::from(start) + 1.0, &WARNING, numbers);
            script.listen(start + 10..start + 60, &[]);
        }
        let alert = script.events.iter().find(|event| event.is_alert()).unwrap();
        assert_eq!((alert.t.as_secs_f64(), script.texts()), (t, vec![WARNING.concat()]));
        assert!(script.alerts()[0].flags.contains(&Flag::PiecedTogether));
    }
}

#[test]
fn a_head_held_through_an_absence_completes_with_a_doubt() {
    let mut script = Script::new();
    script.sib1(0.0, &[12]).send(1.0, &WARNING, &[0]).send(3600.0, &WARNING, &[1, 2]);
    assert_eq!(
        (script.texts(), script.flags()),
        (vec![WARNING.concat()], vec!["pieced_together".into()])
    );
}

#[test]
fn new_words_under_a_shown_pair_are_heard_from_the_first_difference_on() {
    let mut script = Script::new();
    script.sib1(0.0, &[12]).send(1.0, &WARNING, &[0, 1, 2, 0]).send(5.0, &ALL_CLEAR, &[1, 2]);
    assert_eq!(script.texts(), [WARNING.concat()]);
    assert_eq!(script.send(7.0, &ALL_CLEAR, &[0]).texts(), [WARNING.concat(), ALL_CLEAR.concat()]);
    assert_eq!(script.withdrawn(), [""; 0]);

    script.cell(2, "262-01").sib1(8.0, &[12]).send(9.0, &WARNING, &[1, 2]).send(
        11.0,
        &ALL_CLEAR,
        &[0],
    );
    assert_eq!(
        script.texts().len(),
        2,
        "nor does a cell that has not completed either splice them"
    );
}

#[test]
fn a_text_made_of_parts_of_two_shown_ones_is_still_completed() {
    let third = [WARNING[0], ALL_CLEAR[1], WARNING[2]];
    let mut script = Script::new();
    script.send(0.0, &WARNING, &[0, 1, 2].repeat(2)).send(10.0, &ALL_CLEAR, &[0, 1, 2].repeat(2));
    assert_eq!(
        script.send(20.0, &third, &[0, 1, 2].repeat(3)).texts().last(),
        Some(&third.concat())
    );
}

#[test]
fn a_splice_that_could_not_be_known_is_withdrawn() {
    for (old, new) in [(&[1, 2][..], &[0, 1, 2, 0][..]), (&[0], &[1, 2, 0, 1, 2])] {
        let mut script = Script::new();
        script.sib1(0.0, &[12]).send(1.0, &WARNING, old).send(3.0, &ALL_CLEAR, new);
        let texts = script.texts();
        assert_eq!(
            (&texts[..1], &texts[1..]),
            (&script.withdrawn()[..], &[ALL_CLEAR.concat()][..])
        );
        assert_eq!(script.flags(), [""; 0], "a withdrawn text casts no doubt on the right one");
    }
}

#[test]
fn a_text_that_was_heard_in_order_or_twice_is_not_withdrawn_when_the_next_comes() {
    for old in [&[0, 1, 2][..], &[1, 2, 0, 1, 2]] {
        let mut script = Script::new();
        script.sib1(0.0, &[12]).send(1.0, &WARNING, old).send(9.0, &ALL_CLEAR, &[0, 1, 2]);
        assert_eq!(
            (script.texts(), script.withdrawn()),
            (vec![WARNING.concat(), ALL_CLEAR.concat()], vec![])
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(36_331), failure_persistence: None, ..Default::default() })]

    /// Pages come from a small set, so that the two texts often share some.
    #[test]
    fn every_text_shown_was_sent_or_is_flagged_or_is_withdrawn_within_a_clean_round(
        texts in [(); 2].map(|()| prop::collection::vec(prop::sample::select(&["a", "b", "c"][..]), 1..6)),
        joined_at in 0..6usize,
        restarts: bool,
        before in prop::collection::vec(prop::bool::weighted(0.7), 0..12),
        pause in prop::sample::select(&[0.0, 0.0, 0.0, 700.0][..]),
        after in prop::collection::vec(prop::bool::weighted(0.6), 0..12),
    ) {
        let mut script = Script::new();
        let [old, new] = &texts;
        let mut t = 0.0;
        let mut send = |script: &mut Script, pages: &[&str], turn: usize, is_heard: bool, pause: f64| {
            t += 1.0 + pause;
            if is_heard {
                script.sib1(t, &[12]).send(t, pages, &[turn % pages.len()]);
            }
        };
        for (turn, &is_heard) in (joined_at..).zip(&before) {
            send(&mut script, old, turn, is_heard, 0.0);
        }
        send(&mut script, old, 0, false, pause);
        let mut turns = if restarts { 0 } else { joined_at + before.len() }..;
        let [old_bytes, new_bytes] = [old, new].map(|pages| {
            pages_as_segments(0, pages).into_iter().flat_map(|segment| segment.bytes).collect::<Vec<u8>>()
        });
        let invented = |script: &Script| -> Vec<Vec<u8>> {
            let unflagged = script.alerts().into_iter().filter(|alert| !alert.flags.contains(&Flag::PiecedTogether));
            unflagged.map(|alert| alert.message().bytes).filter(|bytes| *bytes != old_bytes && *bytes != new_bytes).collect()
        };
        let is_withdrawn = |script: &Script, bytes: &[u8]| {
            let notices = script.events.iter().filter(|event| event.is_notice(NoticeKind::Withdrawn));
            notices.filter_map(|event| event.as_notice()?.subject.as_ref()).any(|subject| subject.bytes == bytes)
        };
        for &is_heard in &after {
            send(&mut script, new, turns.next().unwrap(), is_heard, 0.0);
        }
        for _ in 0..3 {
            let doubtful = invented(&script);
            for turn in turns.by_ref().take(new.len()) {
                send(&mut script, new, turn, true, 0.0);
            }
            prop_assert!(doubtful.iter().all(|bytes| is_withdrawn(&script, bytes)), "{doubtful:?}");
        }
        prop_assert_eq!(script.texts().pop(), Some(new.concat()));
        prop_assert!(!is_withdrawn(&script, &new_bytes));
    }
}

#[test]
fn a_text_joined_in_mid_round_is_not_withdrawn_when_its_closing_segment_changes() {
    let mut script = Script::new();
    script.sib1(0.0, &[12]).send(1.0, &WARNING, &[1, 2, 0, 1]).send(5.0, &ALL_CLEAR, &[0, 1, 2]);
    assert_eq!(
        (script.texts(), script.withdrawn()),
        (vec![WARNING.concat(), ALL_CLEAR.concat()], vec![])
    );
}

#[test]
fn a_splice_is_withdrawn_across_a_drop_from_the_schedule() {
    for (old, new, back, withdrawn) in [
        (&[1, 2][..], &[0][..], 6, 1),
        (&[1, 2], &[0], 60, 1),
        (&[0], &[1, 2], 6, 1),
        (&[0], &[1, 2], 60, 0),
    ] {
        let mut script = Script::new();
        script.sib1(0.0, &[12]).send(1.0, &WARNING, old).send(3.0, &ALL_CLEAR, new);
        script.listen(5..back, &[]).sib1(back.into(), &[12]).send(
            back.into(),
            &ALL_CLEAR,
            &[0, 1, 2],
        );
        assert_eq!(script.withdrawn().len(), withdrawn, "{old:?} {back}");
    }
}

#[test]
fn a_part_that_was_stuck_and_not_heard_again_completes_with_a_doubt() {
    for (last, flags) in [(&[0][..], &["pieced_together"][..]), (&[1, 2, 0], &[])] {
        let mut script = Script::new();
        script.sib1(0.0, &[12]).send(1.0, &WARNING, &[1, 2]).listen(3..540, &[12]);
        assert_eq!(script.send(540.0, &WARNING, last).listen(543..560, &[12]).flags(), flags);
    }
}

#[test]
fn a_splice_is_withdrawn_by_a_second_cell_that_made_it_too() {
    let mut script = Script::new();
    for pci in [1, 2] {
        script.cell(pci, "262-01").sib1(0.0, &[12]).send(1.0, &WARNING, &[1, 2]);
    }
    for pci in [1, 2] {
        script.cell(pci, "262-01").send(3.0, &ALL_CLEAR, &[0]);
    }
    script.send(4.0, &ALL_CLEAR, &[1, 2, 0]);
    assert_eq!(script.withdrawn(), [[ALL_CLEAR[0], WARNING[1], WARNING[2]].concat()]);
}

#[test]
fn a_text_joined_in_mid_round_waits_for_its_closing_segment_and_no_longer_than_it_must() {
    let in_doubt = || {
        let mut script = Script::new();
        script.sib1(0.0, &[12]).send(1.0, &WARNING, &[2, 0, 1]).send(4.0, &ALL_CLEAR, &[0]);
        script
    };
    assert_eq!(in_doubt().send(5.0, &ALL_CLEAR, &[1, 2]).finish(60.0).withdrawn(), [""; 0]);
    assert_eq!(in_doubt().listen(5..20, &[12]).withdrawn(), [WARNING.concat()]);
    assert_eq!(in_doubt().finish(5.0).withdrawn(), [WARNING.concat()]);
}
