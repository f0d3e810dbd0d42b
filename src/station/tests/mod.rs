mod announcements;
mod duplicates;
mod endings;
mod meaning;
mod nr;
mod splices;

use super::{
    script::{Script, pages_as_segments},
    *,
};
use crate::{
    model::{event::Ended, notice::NoticeKind},
    warning::{Kind, Pair, Procedure, Segment},
};

const WARNING: [&str; 3] = ["tsunami warning. ", "Leave the coast. ", "Go uphill."];
const ALL_CLEAR: [&str; 3] = ["all clear. ", "Return home. ", "Stay tuned."];

impl Script {
    fn texts(&self) -> Vec<String> {
        self.alerts().iter().map(|alert| alert.text.clone().unwrap_or_default()).collect()
    }

    fn withdrawn(&self) -> Vec<String> {
        let notices = self.events.iter().filter(|event| event.is_notice(NoticeKind::Withdrawn));
        notices
            .map(|event| event.as_notice().unwrap().subject.clone().unwrap().text.unwrap())
            .collect()
    }

    fn ended(&self) -> Vec<(f64, &Ended)> {
        let ended = self.events.iter().filter_map(|event| match &event.body {
            Body::Ended(ended) => Some((event.t.as_secs_f64(), ended)),
            _ => None,
        });
        ended.collect()
    }
}

#[test]
fn a_paged_warning_has_its_timeline_and_no_flags() {
    let mut script = Script::new();
    script.sib1(0.0, &[]).page(100.0).page(100.3).sib1(100.5, &[12]).warning(101.0, 1, "A");
    let timeline = script.alerts()[0].timeline;
    assert_eq!(
        (timeline.page, timeline.sib1, timeline.first_segment, script.flags()),
        (Some(100.0), Some(100.5), 101.0, vec![])
    );
    assert_eq!(
        script.events.iter().filter(|event| matches!(event.body, Body::Paging { .. })).count(),
        1
    );
}

#[test]
fn each_reason_for_doubt() {
    assert_eq!(
        Script { plmn: "001-01", ..Script::new() }.sib1(0.0, &[12]).warning(1.0, 1, "A").flags(),
        ["test_network"]
    );
    assert_eq!(Script::new().sib1(500.0, &[12]).warning(501.0, 1, "A").flags(), ["new_cell"]);
    assert_eq!(
        Script::new().sib1(0.0, &[]).sib1(0.02, &[12]).warning(0.03, 1, "A").flags(),
        ["no_page"]
    );
    assert_eq!(
        Script::new().sib1(0.0, &[12]).warning(1.0, 1, "A").warning(2.0, 1, "B").flags(),
        ["reused_pair"]
    );
}

#[test]
fn a_page_of_the_last_seconds_counts_where_no_sib1_was_lost() {
    let mut script = Script::new();
    script.sib1(0.0, &[]).page(1.0).sib1(2.0, &[]).sib1(2.02, &[12]).warning(2.03, 1, "First");
    assert_eq!((script.alerts().len(), script.flags()), (1, vec![]));
}

#[test]
fn a_cell_whose_sib1_was_lost_meanwhile_is_not_said_to_have_sent_no_page() {
    for (listed, sent) in [(0.04, 0.05), (0.02, 0.06)] {
        let mut script = Script::new();
        script.sib1(0.0, &[]).sib1(listed, &[12]).warning(sent, 1, "A");
        assert_eq!((script.alerts().len(), script.flags()), (1, vec![]), "{listed}");
    }
}

#[test]
fn a_warning_before_any_sib1_is_shown_once() {
    assert_eq!(
        Script::new().warning(0.0, 1, "A").sib1(0.1, &[12]).warning(0.2, 1, "A").alerts().len(),
        1
    );
}

#[test]
fn a_message_that_leaves_the_air_is_reported_once_with_what_was_heard() {
    let mut script = Script::new();
    let first = Segment::new(
        Kind::Cmas,
        Pair { message_id: 4371, serial: 1 },
        0,
        false,
        crate::sim::pages(&"A".repeat(100), None).unwrap().1[..90].to_vec(),
    );
    script.sib1(0.0, &[12]).segment(1.0, first).sib1(2.0, &[]).sib1(3.0, &[]);
    let notices = script.notices(NoticeKind::Incomplete);
    assert!(
        matches!(notices[..], [(_, message)] if message.contains("left the air") && message.ends_with("AAA…")),
        "{notices:?}"
    );
}

#[test]
fn a_flood_of_cells_is_bounded() {
    let mut script = Script::new();
    for pci in 0..500 {
        script.pci = pci;
        script.sib1(pci.into(), &[]);
    }
    assert_eq!(
        (script.station.cells.len(), script.station.summary().cells),
        (MOST_CELLS_REMEMBERED, 500)
    );
}

#[test]
fn an_incident_holds_updates_and_other_operators_and_nothing_else() {
    let mut script = Script::new();
    script.sib1(0.0, &[12]).warning(1.0, 0x4010, "Flood").warning(2.0, 0x4020, "Storm");
    script.cell(2, "262-02").sib1(3.0, &[12]).warning(4.0, 0x4770, "Flood");
    script
        .cell(1, "262-01")
        .warning(3000.0, 0x4011, "Higher flood")
        .warning(3001.0, 0x4020, "Fire");
    let incidents: Vec<_> = script.alerts().iter().map(|alert| &*alert.incident).collect();
    let flood = "4371-4010-1s";
    assert_eq!(incidents, [flood, "4371-4020-2s", flood, flood, "4371-4020-3001s"]);
}

#[test]
fn every_kind_of_event_survives_json() {
    let mut events = Vec::new();
    for name in ["update", "cmas"] {
        let mut scene = crate::sim::scene::Scene::built_in(name);
        scene.station =
            Station::new(Settings { every_block: true, ..Settings::default() }, Vec::new());
        scene.play_to_the_end(|event| events.push(event));
        let mut status = Status { cells: scene.decoder.cell_statuses(false), ..Status::default() };
        scene.station.complete_status(scene.decoder.time(), &mut status);
        let alerts = vec![Pair { message_id: 4370, serial: 1 }];
        let summary = *scene.station.summary();
        let rest = [
            Body::Status(Box::new(status)),
            Body::Summary(summary),
            Body::GeofenceTrigger { alerts },
            Body::CellLost,
            Body::Verdict(Default::default()),
        ];
        events.extend(rest.map(|body| Event::new(Duration::ZERO, None, body)));
    }
    let mut script = Script::new();
    script
        .sib1(0.0, &[12])
        .send(1.0, &["a", "b"], &[1])
        .send(2.0, &["c", "d"], &[0, 1, 0])
        .listen(5..400, &[]);
    script.sib1(400.0, &[12]).warning(401.0, 2, "Lost").cell(2, "262-01").sib1(4100.0, &[]);
    events.extend(script.events);
    let mut names = std::collections::BTreeSet::new();
    for mut event in events {
        (event.site, event.seq, event.time) = (Some("roof".into()), 7, Some(jiff::Timestamp::MAX));
        let json = serde_json::to_string(&event).unwrap();
        let read: Event = serde_json::from_str(&json).expect(&json);
        assert_eq!(serde_json::to_string(&read).unwrap(), json);
        assert_eq!(read.cell.map(|cell| cell.identity), event.cell.map(|cell| cell.identity));
        if let Some(alert) = event.alert() {
            assert_eq!(read.alert().unwrap().message().digest(), alert.message().digest());
            assert_eq!(alert.message().shapes(), alert.area);
        }
        names.insert(<&str>::from(&read.body));
    }
    assert_eq!(names.len(), <Body as strum::EnumCount>::COUNT, "{names:?}");
}
