//! Hooks get every alert, in order, whatever becomes of the run. `peers` has the broker's tests.

use rusqlite::Connection;

use crate::support::*;

/// Adds each alert to the file `got`, while the file `up` exists.
const HOOK: &str = "test -e up && cat >> got";

fn got(sandbox: &Sandbox) -> Vec<String> {
    Outcome { status: 0, stdout: sandbox.text("got"), stderr: String::new() }.alerts()
}

#[test]
fn hooks_of_one_incident_run_in_order_are_waited_for_and_lack_the_password() {
    let sandbox = Sandbox::with_small();
    let slow_for_the_primary = r#"line=$(cat); case $line in *etws_primary*) sleep 0.4; esac"#;
    sandbox.script(
        "hook",
        &format!("{slow_for_the_primary}; echo \"$line\" >> got; env; echo chatter"),
    );
    let mut command = sandbox.command("decode small --json --exec ./hook");
    let outcome = Outcome::of(command.env("CELLWARN_MQTT_PASSWORD", "s3cret")).expect(0, "chatter");
    let hooked = Outcome { status: 0, stdout: sandbox.text("got"), stderr: String::new() }.events();
    assert_eq!(hooked.iter().collect::<Vec<_>>(), of(&outcome.events(), "alert"));
    assert!(outcome.stderr.contains("HOME=") && !outcome.stderr.contains("s3cret"));
}

#[test]
fn what_a_hook_failed_on_is_delivered_by_the_next_run_and_only_once() {
    let sandbox = Sandbox::with_small();
    sandbox.script("hook", HOOK);
    sandbox.run("decode small --journal j --exec ./hook").expect(0, "ended with exit status: 1");
    sandbox.write("up", "");
    for _ in 0..2 {
        let events =
            sandbox.run("decode small --json --journal j --exec ./hook").expect(0, "").events();
        assert!(alerts(&events).is_empty() && of(&events, "seen_before").len() == 2);
        assert_eq!(got(&sandbox), small_alerts());
    }
}

#[test]
fn nothing_is_owed_from_before_an_output_was_first_named_or_past_its_age_limit() {
    for is_too_old in [false, true] {
        let sandbox = Sandbox::with_small();
        sandbox.script("hook", HOOK);
        if is_too_old {
            sandbox.run("decode small --journal j --exec ./hook").expect(0, "");
            let age = "UPDATE alerts SET stored_us = stored_us - 3601000000";
            Connection::open(sandbox.path("j")).unwrap().execute(age, []).unwrap();
        } else {
            sandbox.run("decode small --journal j").expect(0, "");
        }
        sandbox.write("up", "");
        for _ in 0..2 {
            sandbox.run("decode small --journal j --exec ./hook").expect(0, "");
        }
        assert_eq!(got(&sandbox), [""; 0]);
    }
}

#[test]
fn a_backlog_that_is_too_long_for_memory_comes_from_the_journal_in_order() {
    let sandbox = Sandbox::with_small();
    sandbox.script("hook", HOOK);
    sandbox.run("decode small --journal j --exec ./hook").expect(0, "");
    let copies = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1100)
        INSERT INTO alerts (time_us, cell, kind, message_id, serial, digest, bytes, area, event, seq, incident, stored_us, named_outputs)
        SELECT 0, cell, kind, message_id, i, digest, bytes, area, json_set(event, '$.serial', i), -i, incident, stored_us, named_outputs
        FROM n, alerts WHERE id = 1";
    Connection::open(sandbox.path("j")).unwrap().execute(copies, []).unwrap();
    sandbox.write("up", "");
    sandbox.run("decode small --journal j --exec ./hook").expect(0, "");
    let copies = (1..=1100).map(|serial| format!("4352/{serial:04X} earthquake"));
    assert_eq!(got(&sandbox), [small_alerts(), copies.collect()].concat());
}

#[test]
fn a_stop_reports_the_hooks_that_it_cuts_off_and_fails_if_no_journal_keeps_them() {
    for (journal, status) in [("--journal j", 0), ("", 1)] {
        let sandbox = Sandbox::new();
        sandbox.write("long.toml", SMALL.replace("0.6", "600"));
        sandbox.script("hook", "sleep 600");
        let arguments = format!("demo long.toml --json --exec ./hook --exec-timeout 100 {journal}");
        let mut running = Running::start(&mut sandbox.command(&arguments));
        kill(running.until(2, "alert").child.id(), "TERM");
        let notice =
            of(&running.until(1, "summary").events, "output_failed")[0]["message"].to_string();
        assert!(notice.contains("2 alerts did not get through"), "{notice}");
        assert_eq!(running.child.wait().unwrap().code(), Some(status));
    }
}

#[test]
fn a_run_that_did_not_name_a_hook_owes_it_only_real_and_recent_alerts_of_its_site() {
    let just_aired = "UPDATE alerts SET aired_us = stored_us";
    let aired_long_ago = "UPDATE alerts SET aired_us = stored_us - 3601000000";
    let as_it_is = "UPDATE alerts SET aired_us = aired_us";
    for (other_run, dating, is_owed) in [
        ("decode small --site roof", just_aired, true),
        ("decode small --site roof", aired_long_ago, false),
        ("decode small --site lab", just_aired, false),
        ("demo small.toml --json --site roof", as_it_is, false),
    ] {
        let sandbox = Sandbox::with_small();
        sandbox.write("small.toml", SMALL);
        sandbox.script("hook", HOOK);
        let with_hook = "decode small --site roof --journal j --exec ./hook";
        let edit = |sql| Connection::open(sandbox.path("j")).unwrap().execute(sql, []).unwrap();
        sandbox.run(with_hook).expect(0, "");
        edit("DELETE FROM alerts");
        sandbox.run(&format!("{other_run} --journal j")).expect(0, "");
        assert_eq!(edit(dating), 2);
        sandbox.write("up", "");
        sandbox.run(with_hook).expect(0, "");
        let hooked = sandbox.text("got");
        // The last run may raise alerts of its own, which have a later `seq`.
        let first = "SELECT event FROM alerts ORDER BY id";
        let journal = Connection::open(sandbox.path("j")).unwrap();
        let first: String = journal.query_row(first, [], |row| row.get(0)).unwrap();
        assert_eq!(hooked.contains(&first), is_owed, "{other_run}: {dating}");
    }
}

#[test]
fn a_hook_that_fails_is_tried_again_within_the_run_for_alerts_and_notices() {
    let sandbox = Sandbox::with_small();
    let fail_thrice = r#"for n in 1 2 3; do mkdir "$CELLWARN_TEXT$n" 2>&- && exit 1; done"#;
    sandbox.script("hook", &format!(r#"{fail_thrice}; echo "$CELLWARN_EVENT" >> told"#));
    sandbox.write("told", "");
    let flags = "--format cs8 --rate 1.92M --json --exec ./hook --exec-on alert,deaf";
    let mut running = Running::start(&mut sandbox.command(&format!("decode - {flags}")));
    let input = running.child.stdin.as_mut().unwrap();
    std::io::Write::write_all(input, &sandbox.read("small.sigmf-data")).unwrap();
    wait_until(|| sandbox.text("told").lines().count() == 3);
    running.end("TERM");
    let mut told: Vec<String> = sandbox.text("told").lines().map(str::to_owned).collect();
    told.sort();
    assert_eq!(told, ["alert", "alert", "deaf"]);
}
