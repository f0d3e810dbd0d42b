use std::{fs, thread, time::Duration};

use serde_json::Value;

use crate::support::*;

#[test]
fn the_journal_gives_back_what_was_printed_and_raises_it_once() {
    let sandbox = Sandbox::with_small();
    let printed = sandbox.run("decode small --json --journal j").stdout;
    let printed: String = printed
        .lines()
        .filter(|line| line.contains(r#""alert""#))
        .map(|line| format!("{line}\n"))
        .collect();
    assert_eq!(sandbox.run("decode small --json --journal j").alerts(), [""; 0]);
    assert_eq!(sandbox.run("history --journal j --json").stdout, printed);
    for (filter, count) in [
        ("--since 1h --plmn 001-01 --category etws", 2),
        ("--until 2020-01-01", 0),
        ("--plmn 262-01", 0),
        ("--category amber,extreme", 0),
    ] {
        assert_eq!(
            sandbox.run(&format!("history --journal j --json {filter}")).alerts().len(),
            count,
            "{filter}"
        );
    }
}

#[test]
fn a_journal_of_format_1_opens_whole() {
    let sandbox = Sandbox::with_small();
    sandbox.write("j", include_bytes!("../fixtures/journal-v1.sqlite"));
    sandbox.run("decode small --journal j").expect(0, "");
    let history = |form: &str| {
        sandbox.run(&format!("history --journal j --until 2026-09-11 {form}")).expect(0, "")
    };
    assert_eq!(history("--json").alerts().len(), 4);
    insta::assert_snapshot!(
        [history("").stdout, history("--csv").stdout, history("--coverage").stdout].join("\n")
    );

    let map: Value = serde_json::from_str(&history("--geojson").stdout).unwrap();
    let ring = map["features"][2]["geometry"]["coordinates"][0][0].as_array().unwrap();
    assert!(
        map["features"][0]["geometry"].is_null()
            && ring.first() == ring.last()
            && ring[0][0].as_f64().unwrap().round() == -90.0,
        "{map}"
    );
}

#[test]
fn what_is_no_journal_of_ours_is_refused_and_left_untouched() {
    let sandbox = Sandbox::with_small();
    let mut newer = include_bytes!("../fixtures/journal-v1.sqlite").to_vec();
    newer[63] = 2;
    rusqlite::Connection::open(sandbox.path("other"))
        .unwrap()
        .execute_batch("CREATE TABLE notes (text)")
        .unwrap();
    for (bytes, cause) in [
        (newer, "newer cellwarn"),
        (sandbox.read("other"), "no cellwarn journal"),
        (b"shopping list".to_vec(), "no cellwarn journal"),
    ] {
        sandbox.write("j", &bytes);
        sandbox.run("decode small --journal j").expect(1, cause);
        sandbox.run("history --journal j").expect(1, cause);
        assert!(sandbox.read("j") == bytes && !sandbox.path("j-wal").exists());
    }
}

#[test]
fn after_kill_9_the_journal_holds_what_was_reported() {
    let warning = |n: usize| {
        format!(
            "[[warning]]\nat = {}\nuntil = {}\nmessage_id = 4352\nserial = {n}\nwarning_type = 'test'\n",
            0.3 * n as f64,
            0.3 * n as f64 + 0.5
        )
    };
    let scenario = format!(
        "seconds = 60\n[[cell]]\nprb = 6\nsi_period_ms = 80\n{}",
        (0..150).map(warning).collect::<String>()
    );
    thread::scope(|scope| {
        for (reported, delay_ms) in [(0, 4), (0, 15), (0, 40), (1, 1000), (3, 1137), (4, 1290)] {
            let scenario = &scenario;
            scope.spawn(move || {
                let sandbox = Sandbox::new();
                sandbox.write("many.toml", scenario);
                let mut running =
                    Running::start(&mut sandbox.command("demo many.toml --json --journal j"));
                let shown = alerts(&running.until(reported, "alert").events);
                wait_until(|| sandbox.path("j").exists());
                thread::sleep(Duration::from_millis(delay_ms));
                assert!(
                    reported == 0
                        || sandbox.run("history --journal j --json").alerts().starts_with(&shown),
                    "it can be read while it is written"
                );
                drop(running);
                assert!(sandbox.run("history --journal j --json").alerts().starts_with(&shown));
            });
        }
    });
}

#[test]
fn a_capture_replays_to_the_same_alerts_with_its_cells_apart() {
    let sandbox = Sandbox::new();
    sandbox.simulate(
        "two",
        &format!(
            "{}\n[[cell]]\npci = 9\nprb = 6\nload = 0\nsi_period_ms = 160\ndelay_ms = 2.3",
            SMALL.replace("0.6", "1").replace("radio.ppm = 9", "radio.earfcn = 66886")
        ),
    );
    let cells_and_alerts = |outcome: Outcome| {
        let events = outcome.expect(0, "").events();
        (
            of(&events, "alert").iter().map(|alert| alert["pci"].clone()).collect::<Vec<_>>(),
            of(&events, "alert")[0]["earfcn"].clone(),
            alerts(&events),
        )
    };
    let live = cells_and_alerts(sandbox.run("decode two --earfcn 66886 --json --pcap out.pcapng"));
    assert!(live.0.len() == 4 && live.1 == 66886, "{live:?}");
    assert_eq!(cells_and_alerts(sandbox.run("decode out.pcapng --json")), live);
    assert!(
        of(&sandbox.run("decode out.pcapng --json --pdus").events(), "paging")
            .iter()
            .all(|page| page["records"] == 0)
    );
}

#[test]
fn a_capture_that_a_crash_cut_short_is_added_to() {
    let sandbox = Sandbox::with_small();
    sandbox.run("decode small --pcap out").expect(0, "");
    let blocks = || of(&sandbox.run("decode out --json --pdus").events(), "pdu").len();
    let (first, bytes) = (blocks(), sandbox.read("out"));
    sandbox.write("out", &bytes[..bytes.len() - 9]);
    sandbox.run("decode small --pcap out").expect(0, "");
    assert_eq!(blocks(), 2 * first - 1);
    sandbox.run("decode out --pcap out").expect(2, "being read");
    sandbox.run("decode small --pcap small.toml").expect(1, "no pcapng");
}

#[test]
fn a_recording_holds_two_seconds_before_the_warning_and_replays() {
    let sandbox = Sandbox::new();
    sandbox.simulate(
        "late",
        &SMALL.replace("seconds = 0.6", "seconds = 6").replace("at = 0.03", "at = 3"),
    );
    sandbox.run("decode late --record kept").expect(0, "");
    let mut names: Vec<_> = fs::read_dir(sandbox.path("kept"))
        .unwrap()
        .map(|entry| format!("kept/{}", entry.unwrap().file_name().display()))
        .collect();
    names.sort();
    let [data, meta] = &names[..] else { panic!("{names:?}") };
    let events = sandbox.run(&format!("decode {meta} --json")).events();
    assert_eq!(alerts(&events), small_alerts());
    assert!(
        (2.0..2.2).contains(&of(&events, "paging")[0]["t"].as_f64().unwrap())
            && sandbox.read(data).len() < 2 * 1_920_000 * 7 / 2
    );
    assert!(sandbox.text(meta).contains("ETWS earthquake"));

    let events = sandbox
        .run("decode late --json --record kept --record-quota 15M")
        .expect(1, "quota")
        .events();
    assert!(
        alerts(&events) == small_alerts()
            && fs::read_dir(sandbox.path("kept")).unwrap().count() == 2
    );
}

#[test]
fn a_hook_gets_each_alert_and_is_waited_for() {
    let sandbox = Sandbox::with_small();
    sandbox.script("hook", "sleep 0.3; cat >> got; echo chatter");
    let events = sandbox.run("decode small --json --exec ./hook").expect(0, "chatter").events();
    let mut got =
        Outcome { status: 0, stdout: sandbox.text("got"), stderr: String::new() }.events();
    got.sort_by_key(|alert| alert["kind"].to_string());
    assert_eq!(got.iter().collect::<Vec<_>>(), of(&events, "alert"));
}

#[test]
fn a_hanging_hook_and_a_full_disk_cost_no_alert() {
    let sandbox = Sandbox::with_small();
    sandbox.script("hook", "sleep 600");
    for (arguments, status, cause) in [
        ("--exec ./hook --exec-timeout 0.3", 0, "was killed"),
        ("--pcap /dev/full", 1, "No space left"),
    ] {
        let events =
            sandbox.run(&format!("decode small --json {arguments}")).expect(status, cause).events();
        assert!(
            alerts(&events) == small_alerts()
                && !of(&events, "output_failed").is_empty()
                && events.last().unwrap()["event"] == "summary"
        );
    }
    sandbox.shell("$0 decode small > /dev/full").expect(1, "No space left");
}

#[test]
fn metrics_are_served_on_loopback() {
    let (sandbox, port) = (Sandbox::new(), free_port());
    sandbox.write("long.toml", SMALL.replace("0.6", "600"));
    let mut running =
        Running::start(&mut sandbox.command(&format!("demo long.toml --json --metrics {port}")));
    running.until(2, "alert");
    let wanted = [
        "cellwarn_listening 1",
        r#"cellwarn_alerts_total{kind="etws_secondary",category="etws"} 1"#,
        r#"cellwarn_cell_snr_db{earfcn="1575",pci="301"}"#,
    ];
    wait_until(|| wanted.iter().all(|line| metrics(port).contains(line)));
    running.end("TERM");
}
