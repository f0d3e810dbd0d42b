//! With no flag asked for: nothing is lost, nothing leaks, and no demo is taken for real.

use std::{fs, os::unix::fs::MetadataExt, thread};

use rusqlite::Connection;

use crate::{support::*, test_day};

fn mode(sandbox: &Sandbox, name: &str) -> u32 {
    sandbox.path(name).metadata().unwrap().mode() & 0o777
}

fn names_in(sandbox: &Sandbox, folder: &str) -> Vec<String> {
    let entries = fs::read_dir(sandbox.path(folder)).unwrap();
    entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect()
}

#[test]
fn a_journal_that_is_cut_short_is_read_kept_and_replaced() {
    let sandbox = Sandbox::with_small();
    sandbox.simulate("other", &SMALL.replace("0x3010", "0x3020"));
    sandbox.run("decode small --journal j").expect(0, "");
    let whole = sandbox.read("j");
    let cut = &whole[..whole.len() - 4096];
    sandbox.write("j", cut);
    let history = sandbox.run("history --journal j --json").expect(0, "j is damaged");
    assert_eq!(history.alerts(), small_alerts());

    let events = sandbox.run("decode other --journal j --json").expect(0, "").events();
    assert!(of(&events, "output_failed")[0].to_string().contains("kept as j.damaged-"));
    let history = sandbox.run("history --journal j --json");
    assert!(history.stderr.is_empty() && history.alerts().len() == 4);
    let kept = names_in(&sandbox, "").into_iter().filter(|name| name.starts_with("j.damaged-"));
    assert!(sandbox.read(&kept.min().unwrap()) == cut);
}

#[test]
fn a_journal_whose_header_is_wiped_stops_no_run() {
    let sandbox = Sandbox::with_small();
    sandbox.write("j", [0; 8192]);
    sandbox.run("decode small --journal j").expect(0, "nothing could be read");
    assert_eq!(sandbox.run("history --journal j --json").alerts(), small_alerts());
}

#[test]
fn a_bad_row_is_counted_stops_no_run_and_blames_no_cell() {
    let sandbox = Sandbox::with_small();
    for site in ["a", "b"] {
        sandbox.run(&format!("decode small --site {site} --journal {site}")).expect(0, "");
    }
    let damage = "UPDATE alerts SET event = '{' WHERE id = 2; DELETE FROM segments;
        DELETE FROM pages; UPDATE periods SET end_us = end_us + 120e6";
    Connection::open(sandbox.path("b")).unwrap().execute_batch(damage).unwrap();
    let history = sandbox.run("history --journal b --json").expect(0, "1 damaged row.");
    assert_eq!(history.alerts(), small_alerts()[..1]);
    let rows = sandbox.run("report --journal a b --json").expect(0, "1 damaged row.").events();
    assert_eq!(test_day::results(&rows[2..]), [("a", "heard"), ("b", "not_listening")]);
    assert_eq!(sandbox.run("decode small --json --journal b").alerts(), small_alerts()[1..]);
}

#[test]
fn a_run_waits_its_turn_at_a_journal_that_another_is_writing() {
    let sandbox = Sandbox::with_small();
    sandbox.simulate("other", &SMALL.replace("0x3010", "0x3020"));
    sandbox.run("decode other --journal j").expect(0, "");
    let other = Connection::open(sandbox.path("j")).unwrap();
    other.execute_batch("BEGIN IMMEDIATE").unwrap();
    let mut running = Running::start(&mut sandbox.command("decode small --json --journal j"));
    running.until(2, "alert");
    // Longer than any one of its tries.
    thread::sleep(std::time::Duration::from_secs(4));
    drop(other);
    assert!(running.child.wait().unwrap().success());
    assert_eq!(sandbox.run("history --journal j --json").alerts().len(), 4);
}

#[test]
fn a_full_capture_file_overwrites_neither_a_warning_nor_a_file_of_anothers() {
    let sandbox = Sandbox::new();
    sandbox.simulate("air", &format!("{}until = 0.6", SMALL.replace("0.6", "8")));
    sandbox.write("out.1", "mine");
    for _ in 0..2 {
        sandbox.run("decode air --pcap out --pcap-limit 8k").expect(0, "");
    }
    let files =
        names_in(&sandbox, "").into_iter().filter(|it| it.starts_with("out") && it != "out.1");
    let heard: Vec<Vec<String>> =
        files.map(|it| sandbox.run(&format!("decode {it} --json")).alerts()).collect();
    let with_text = heard.iter().filter(|alerts| alerts.contains(&small_alerts()[1])).count();
    assert!(with_text == 2 && heard.len() <= 6, "{heard:?}");
    assert_eq!(sandbox.text("out.1"), "mine");
}

#[test]
fn a_report_that_cannot_be_written_whole_leaves_the_old_one() {
    let sandbox = Sandbox::with_small();
    sandbox.run("decode small --journal j").expect(0, "");
    sandbox.write("page.html", "old");
    // The journal is kept open, so that the report has no file to make but its page.
    let journal = Connection::open(sandbox.path("j")).unwrap();
    journal.execute_batch("PRAGMA journal_mode = DELETE").unwrap();
    let report = "trap '' XFSZ; ulimit -f 2; $0 report --journal j --html page.html";
    sandbox.shell(report).expect(1, "cannot write page.html");
    assert_eq!(sandbox.text("page.html"), "old");
    assert!(names_in(&sandbox, "").iter().all(|name| !name.starts_with(".tmp")));
}

#[test]
fn the_journal_and_recordings_are_their_owners_or_a_shared_folders_groups() {
    let sandbox = Sandbox::with_small();
    sandbox.shell("mkdir -m 2750 shared").expect(0, "");
    for (folder, of_files, of_folders) in [("own", 0o600, 0o700), ("shared", 0o640, 0o750)] {
        let decode =
            format!("umask 022; $0 decode small --journal {folder}/j --record {folder}/kept");
        sandbox.shell(&decode).expect(0, "");
        let kept = format!("{folder}/kept");
        let recordings = names_in(&sandbox, &kept).into_iter().map(|name| format!("{kept}/{name}"));
        let modes: Vec<u32> =
            recordings.chain([format!("{folder}/j")]).map(|it| mode(&sandbox, &it)).collect();
        assert_eq!((modes, mode(&sandbox, &kept)), (vec![of_files; 3], of_folders));
    }
    sandbox.write("old", include_bytes!("../fixtures/journal-v2.sqlite"));
    sandbox.shell("chmod 644 old; $0 decode small --journal old").expect(0, "");
    assert_eq!(mode(&sandbox, "old"), 0o600);
}

#[test]
fn a_demo_is_marked_hides_no_real_alert_and_is_judged_only_by_itself() {
    let sandbox = Sandbox::with_small();
    sandbox.script("hook", r#"echo "$CELLWARN_TITLE" > title"#);
    let events = sandbox
        .run("demo small.toml --json --site roof --journal j --exec ./hook")
        .expect(0, "")
        .events();
    assert_eq!(sandbox.text("title"), "Simulated: ETWS earthquake\n");
    let stored = sandbox.run("history --journal j --json").events();
    assert!(stored.iter().all(|alert| alert["flags"][0] == "simulated" && alert["site"] == "roof"));
    assert_eq!(alerts(&stored), alerts(&events));
    let rows = sandbox.run("report --journal j --json").expect(0, "").events();
    assert!(test_day::results(&rows) == [("roof", "heard"); 2] && rows[0]["simulated"] == true);

    sandbox.simulate("quiet", &test_day::cell(1.0));
    sandbox.run("decode quiet --site roof --journal j").expect(0, "");
    let report = sandbox.run("report --journal j --expect 4352 --json");
    let rows = report.expect(0, "Simulated air is left out").events();
    assert!(
        test_day::results(&rows) == [("roof", "partly_listening")] && rows[0]["simulated"] == false
    );
    assert_eq!(sandbox.run("decode small --json --site roof --journal j").alerts(), small_alerts());
}

mod peers {
    use std::process::Stdio;

    use serde_json::json;

    use super::*;
    use crate::{
        collect::peers::collector,
        peers::{broker, retained},
    };

    const OPEN: &str = "allow_anonymous true";

    fn with_broker(more: &str) -> (Sandbox, Running, u16, String) {
        let (sandbox, port) = (Sandbox::with_small(), free_port());
        sandbox.write("rules", "topic write #\n");
        let broker = broker(&sandbox, port, &format!("{OPEN}\n{more}"));
        (sandbox, broker, port, format!("--mqtt mqtt://127.0.0.1:{port}"))
    }

    fn collected(sandbox: &Sandbox) -> Vec<String> {
        sandbox.run("history --journal all --json").alerts()
    }

    #[test]
    #[ignore = "needs mosquitto"]
    fn the_journal_is_published_only_once_a_collector_has_asked() {
        let (sandbox, _broker, port, mqtt) = with_broker("");
        let decode = format!("decode small --site roof --journal j {mqtt}");
        assert_eq!(sandbox.run(&decode).expect(0, "").stderr, "");
        assert_eq!(retained(&sandbox, port)["cellwarn/roof/journal"]["records"], json!([]));

        let _collector = collector(&sandbox, &mqtt);
        wait_until(|| retained(&sandbox, port).contains_key("cellwarn/roof/resend"));
        sandbox.run(&decode).expect(0, "");
        wait_until(|| collected(&sandbox) == small_alerts());
    }

    #[test]
    #[ignore = "needs mosquitto"]
    fn batches_keep_to_the_brokers_limit_and_an_alert_beyond_it_is_named() {
        let (sandbox, _broker, _, mqtt) = with_broker("max_packet_size 2000");
        sandbox.simulate("many", &many_warnings(0).replace("seconds = 60", "seconds = 6"));
        let _collector = collector(&sandbox, &mqtt);
        let alerts = sandbox.run(&format!("decode many --json --journal j {mqtt}")).alerts();
        assert!(alerts.len() > 15);
        wait_until(|| collected(&sandbox) == alerts);

        sandbox.simulate(
            "long",
            &(test_day::cell(3.0)
                + &test_day::warning(4370, &"TEST ".repeat(200)).replace("24", "64")),
        );
        sandbox.run(&format!("decode long {mqtt}")).expect(1, "takes packets of only 2000 bytes");
    }

    #[test]
    #[ignore = "needs mosquitto"]
    fn a_collector_that_may_not_read_says_so() {
        let (sandbox, _broker, _, mqtt) = with_broker("acl_file rules");
        sandbox.run(&format!("decode small {mqtt}")).expect(0, "");
        let events = collector(&sandbox, &mqtt).until(1, "no_site").end("TERM");
        assert!(of(&events, "no_site")[0].to_string().contains("may not read cellwarn/+/journal"));
    }

    #[test]
    #[ignore = "needs mosquitto"]
    fn a_demo_leaves_a_monitors_state_alone() {
        let (sandbox, _broker, port, mqtt) = with_broker("");
        sandbox.simulate("quiet", &test_day::cell(1.0));
        let flags = format!("--site roof --home-assistant {mqtt}");
        sandbox.run(&format!("decode quiet {flags}")).expect(0, "");
        let before = retained(&sandbox, port);
        sandbox.run(&format!("demo small.toml {flags}")).expect(0, "");
        let mut after = retained(&sandbox, port);
        assert_eq!(after["cellwarn/roof/demo/warning"]["flags"][0], "simulated");
        after.retain(|topic, _| !topic.contains("/demo/") && !topic.contains("simulated"));
        assert_eq!(after, before);
    }

    #[test]
    #[ignore = "needs mosquitto"]
    fn two_sites_under_one_name_are_kept_apart() {
        let (sandbox, _broker, _, mqtt) = with_broker("");
        sandbox.write("long.toml", SMALL.replace("0.6", "600"));
        let mut collector = collector(&sandbox, &mqtt);
        let _sites = ["a", "b"].map(|journal| {
            let demo = format!("demo long.toml --json --site roof --journal {journal} {mqtt}");
            Running::start(sandbox.command(&demo).stderr(Stdio::null()))
        });
        collector.until(1, "same_name").until(4, "alert");
        let rows = sandbox.run("report --journal all --json").expect(0, "").events();
        let [(first, "heard"), (second, "heard")] = test_day::results(&rows[..2])[..] else {
            panic!("{rows:?}")
        };
        assert!(first == "roof" && second.starts_with("roof#"), "{second}");
    }

    #[test]
    #[ignore = "needs mosquitto"]
    fn a_collector_sees_a_clock_that_is_an_hour_behind() {
        let (sandbox, _broker, port, mqtt) = with_broker("");
        let mut collector = collector(&sandbox, &mqtt);
        let site_us = || jiff::Timestamp::now().as_microsecond() - 3_600_000_000;
        let (began_us, journal) = (site_us(), Connection::open(sandbox.path("all")).unwrap());
        let skew_s = || {
            journal.query_row("SELECT skew_us / 1000000 FROM skews", [], |row| row.get::<_, i64>(0))
        };
        wait_until(|| {
            let batch = json!({ "state": "listening", "run": [began_us, site_us()], "journal": "x", "after": 0, "upto": 0, "records": [] });
            let publish = format!("-h 127.0.0.1 -p {port} -t cellwarn/roof/journal -m {batch}");
            Outcome::of(&mut sandbox.program("mosquitto_pub", &publish));
            skew_s().is_ok_and(|seconds| (3600..3605).contains(&seconds))
        });
        assert!(of(&collector.end("TERM"), "clock_skew")[0].to_string().contains("s behind"));
    }

    #[test]
    #[ignore = "needs mosquitto and openssl"]
    fn a_broker_that_wants_a_client_certificate_gets_one() {
        let (sandbox, port) = (Sandbox::with_small(), free_port());
        let key = "openssl req -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -x509 -days 1";
        let signed = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:false -addext subjectAltName=IP:127.0.0.1";
        let made = format!(
            "{key} -subj /CN=ca -keyout ca.key -out ca.pem && for name in broker roof; do {key} -subj /CN=$name {signed} -keyout $name.key -out $name.pem; done"
        );
        sandbox.shell(&made).expect(0, "");
        let rules = "cafile ca.pem\ncertfile broker.pem\nkeyfile broker.key\nrequire_certificate true\nuse_identity_as_username true";
        let _broker = broker(&sandbox, port, rules);
        let run = |flags: &str| {
            sandbox.run(&format!(
                "decode small --mqtt mqtts://127.0.0.1:{port} --mqtt-ca ca.pem {flags}"
            ))
        };
        assert_eq!(run("--mqtt-cert roof.pem --mqtt-key roof.key").expect(0, "").stderr, "");
        run("--mqtt-cert roof.pem").expect(1, "roof.pem holds no private key");
        run("--mqtt-cert roof.pem --mqtt-key broker.key")
            .expect(1, "is no certificate for the key");
        run("").expect(1, "2 alerts did not reach");
    }
}
