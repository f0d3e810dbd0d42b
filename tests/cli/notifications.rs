//! What reaches a person: levels, hooks and the current warning. `peers` has the broker's part.

use std::io::Write;

use serde_json::json;

use crate::support::*;

/// Adds a line for each notification to the file `got`.
const NOTIFY: &str =
    r#"echo "$CELLWARN_EVENT|$CELLWARN_LEVEL|$CELLWARN_TITLE|$CELLWARN_TEXT" >> got"#;
const PRIMARY: &str =
    "alert|emergency|ETWS earthquake|Primary notification: phones sound an alarm and show a popup.";
const TEXT: &str = "alert|emergency|ETWS earthquake|TEST ONLY. Small.";

fn with_hook(scenario: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.simulate("air", scenario);
    sandbox.script("hook", NOTIFY);
    sandbox
}

fn on_two_cells() -> String {
    let second = "[[cell]]\npci = 9\nprb = 6\nload = 0\nsi_period_ms = 160\ndelay_ms = 2.3";
    format!("{}\n{second}", SMALL.replace("0.6", "1"))
}

/// The notifications since it was last asked.
fn take_notifications(sandbox: &Sandbox) -> Vec<String> {
    let lines = sandbox.text("got").lines().map(str::to_owned).collect();
    sandbox.write("got", "");
    lines
}

#[test]
fn an_earthquake_on_two_cells_notifies_once_and_again_for_its_text() {
    let sandbox = with_hook(&on_two_cells());
    sandbox.run("decode air --exec ./hook").expect(0, "");
    assert_eq!(take_notifications(&sandbox).len(), 4);
    let printed = sandbox.run("decode air --json --exec ./hook --exec-on incident").alerts();
    assert_eq!(printed.len(), 4);
    assert_eq!(take_notifications(&sandbox), [PRIMARY, TEXT]);
}

#[test]
fn what_a_hook_failed_to_tell_is_still_news() {
    let sandbox = with_hook(&on_two_cells());
    sandbox.script("hook", &format!("mkdir failed && exit 1; {NOTIFY}"));
    let decode = "decode air --journal j --exec ./hook --exec-on incident";
    sandbox.run(decode).expect(0, "exit status: 1");
    assert_eq!(take_notifications(&sandbox), [PRIMARY, TEXT]);
    sandbox.run(decode).expect(0, "");
    assert_eq!(take_notifications(&sandbox), [""; 0]);
}

#[test]
fn after_a_restart_another_cell_with_the_same_words_is_no_news() {
    let sandbox = with_hook(SMALL);
    sandbox.simulate("other", &SMALL.replace("prb = 6", "prb = 6\npci = 9"));
    for name in ["air", "other"] {
        let decode = format!("decode {name} --json --journal j --exec ./hook --exec-on incident");
        assert_eq!(sandbox.run(&decode).alerts(), small_alerts());
    }
    assert_eq!(take_notifications(&sandbox), [PRIMARY, TEXT]);
}

#[test]
fn an_alert_below_the_level_is_printed_and_journalled_and_never_owed_to_a_hook() {
    let sandbox = with_hook(&SMALL.replace("\"earthquake\"", "\"test\""));
    let decode = "decode air --json --journal j --exec ./hook";
    let events = sandbox.run(&format!("{decode} --level information")).expect(0, "").events();
    let meanings = of(&events, "alert").into_iter().map(|it| json!([it["title"], it["level"]]));
    assert_eq!(
        meanings.collect::<Vec<_>>(),
        [json!(["ETWS test", "test"]), json!(["ETWS earthquake", "emergency"])]
    );
    assert_eq!(sandbox.run("history --journal j --json").alerts().len(), 2);
    sandbox.run(decode).expect(0, "");
    assert_eq!(take_notifications(&sandbox), [TEXT]);
}

#[test]
fn a_missed_warning_notifies_only_those_who_ask() {
    for (lost, start) in [("[1]", "incomplete|emergency|"), ("[0, 1]", "undecoded||")] {
        let scenario = SMALL.replace("warning_type = \"earthquake\"", &format!("lose = {lost}"));
        let sandbox = with_hook(&scenario.replace("0.6", "3"));
        sandbox.run("decode air --exec ./hook").expect(0, "");
        assert_eq!(take_notifications(&sandbox), [""; 0]);
        sandbox.run("decode air --exec ./hook --exec-on incident,missed").expect(0, "");
        let got = take_notifications(&sandbox);
        assert!(got.len() == 1 && got[0].starts_with(start), "{got:?}");
    }
}

#[test]
fn deafness_and_its_end_notify_in_order_and_quiet_prints_no_status() {
    let sandbox = with_hook(SMALL);
    sandbox.script("hook", r#"echo "$CELLWARN_SITE: $CELLWARN_TITLE" >> got"#);
    let flags = "--format cs8 --rate 1.92M --json --quiet --site roof --exec ./hook --exec-on deaf";
    let mut running = Running::start(&mut sandbox.command(&format!("decode - {flags}")));
    for awaited in ["deaf", "hearing"] {
        running.child.stdin.as_mut().unwrap().write_all(&sandbox.read("air.sigmf-data")).unwrap();
        running.until(1, awaited);
    }
    let events = running.end("TERM");
    assert!(of(&events, "status").is_empty() && alerts(&events) == small_alerts());
    assert_eq!(take_notifications(&sandbox), ["roof: Not listening", "roof: Listening again"]);
}

#[test]
fn a_flag_that_would_do_nothing_or_a_wrong_value_is_refused() {
    let sandbox = Sandbox::new();
    for (flags, cause) in [
        ("--exec-on deaf", "--exec <PROGRAM>"),
        ("--home-assistant", "--mqtt <URL>"),
        ("--level high", "test, information, warning, emergency"),
        ("--home-assistant a/#", "no + or #"),
    ] {
        sandbox.run(&format!("decode air {flags}")).expect(2, cause);
    }
}
