//! `collect`, with a real broker.

use crate::support::*;

#[test]
fn it_names_what_is_missing_and_waits_for_a_broker_that_is_down() {
    let sandbox = Sandbox::new();
    sandbox.run("collect --journal all").expect(2, "--mqtt mqtt://HOST");
    sandbox.write("notes", "mine");
    let broker = format!("--mqtt mqtt://127.0.0.1:{}", free_port());
    sandbox.run(&format!("collect {broker} --journal notes")).expect(1, "no cellwarn journal");
    let mut collector =
        Running::start(&mut sandbox.command(&format!("collect {broker} --journal all --json")));
    let events = collector.until(1, "output_failed").end("TERM");
    assert_eq!(events.last().unwrap()["sites"], 0);
}

pub mod peers {
    use std::process::Stdio;

    use serde_json::Value;

    use crate::{peers::broker, support::*, test_day};

    const OPEN: &str = "allow_anonymous true";

    pub fn collector(sandbox: &Sandbox, flags: &str) -> Running {
        let mut collector =
            Running::start(&mut sandbox.command(&format!("collect --journal all --json {flags}")));
        collector.until(1, "connected");
        collector
    }

    fn report(sandbox: &Sandbox, flags: &str) -> Vec<Value> {
        sandbox.run(&format!("report --json {flags}")).expect(0, "").events()
    }

    #[test]
    #[ignore = "needs mosquitto"]
    fn four_sites_through_a_broker_give_the_report_of_their_own_journals() {
        let (sandbox, port) = (test_day::captures(Some(test_day::START)), free_port());
        let _broker = broker(&sandbox, port, OPEN);
        let mqtt = format!("--mqtt mqtt://127.0.0.1:{port}");
        let expect = format!("--expect {}", test_day::CAP);
        let mut running = collector(&sandbox, &mqtt);
        for ((site, _), status) in test_day::SITES.into_iter().zip([0, 4, 4, 4]) {
            test_day::decode(&sandbox, site, &format!("{mqtt} {expect}")).expect(status, "");
        }
        let own = report(&sandbox, &format!("{} {expect}", test_day::journals()));
        wait_until(|| report(&sandbox, &format!("--journal all {expect}")) == own);
        let events = running.end("TERM");
        assert_eq!(of(&events, "alert").len(), 2);
        assert_eq!(test_day::results(&own), test_day::SITES);
        let both = format!("--journal all {} {expect}", test_day::journals());
        assert_eq!(report(&sandbox, &both), own);
    }

    #[test]
    #[ignore = "needs mosquitto"]
    fn the_collectors_rows_for_identifiers_apply_over_the_sites() {
        let (sandbox, port) = (Sandbox::new(), free_port());
        let _broker = broker(&sandbox, port, OPEN);
        let mqtt = format!("--mqtt mqtt://127.0.0.1:{port}");
        sandbox.write("own.toml", "identifier = [{ ids = 4352, title = 'Drill' }]");
        sandbox.write("all.toml", "[[identifier]]\nnetworks = '001'\nids = 4352\nlevel = 'test'");
        sandbox.write("small.toml", SMALL);
        let mut collector = collector(&sandbox, &format!("{mqtt} --config all.toml"));
        sandbox.run(&format!("demo small.toml --json --config own.toml {mqtt}")).expect(0, "");
        let events = collector.until(2, "alert").end("TERM");
        for alert in of(&events, "alert") {
            assert_eq!([&alert["title"], &alert["level"]], ["Drill", "test"]);
        }
    }

    #[test]
    #[ignore = "needs mosquitto"]
    fn nothing_is_lost_or_doubled_when_the_broker_and_the_collector_are_killed() {
        let (sandbox, port) = (Sandbox::new(), free_port());
        let mqtt = format!("--mqtt mqtt://127.0.0.1:{port}");
        sandbox.write("many.toml", many_warnings(0));
        let demo = format!("demo many.toml --json --site roof --journal own {mqtt}");
        let first_broker = broker(&sandbox, port, OPEN);
        let mut site = Running::start(sandbox.command(&demo).stderr(Stdio::null()));
        collector(&sandbox, &mqtt).until(2, "alert");
        // These wait in the broker, which is killed before it has saved them.
        site.until(12, "alert");
        drop(first_broker);
        site.until(16, "alert");

        let _broker = broker(&sandbox, port, OPEN);
        let mut last = collector(&sandbox, &mqtt);
        let alerts =
            |journal: &str| sandbox.run(&format!("history --json --journal {journal}")).alerts();
        wait_until(|| alerts("all").len() >= 20);
        site.end("TERM");
        wait_until(|| report(&sandbox, "--journal all") == report(&sandbox, "--journal own"));
        assert_eq!(alerts("all"), alerts("own"));
        assert_eq!(last.end("TERM").last().unwrap()["refused"], 0);
    }

    #[test]
    #[ignore = "needs mosquitto"]
    fn under_the_manuals_rules_a_site_speaks_only_for_itself_and_its_silence_shows() {
        let (sandbox, port, metrics_port) = (Sandbox::new(), free_port(), free_port());
        let manual = include_str!("../../docs/sites.md");
        let rules = manual.split("```").find(|block| block.contains("pattern write")).unwrap();
        sandbox.write("rules", rules);
        let add = "for user in collector roof liar; do mosquitto_passwd -b users $user pw; done";
        sandbox.shell(&format!("touch users; {add}")).expect(0, "");
        let _broker = broker(&sandbox, port, "password_file users\nacl_file rules");
        let mqtt = |user: &str| format!("--mqtt mqtt://{user}:pw@127.0.0.1:{port}");

        sandbox.write("long.toml", SMALL.replace("0.6", "600"));
        let demo = format!("demo long.toml --json --site roof {}", mqtt("roof"));
        let site = Running::start(sandbox.command(&demo).env("TMPDIR", sandbox.path("")));
        let flags = format!("{} --metrics {metrics_port}", mqtt("collector"));
        let mut collector = collector(&sandbox, &flags);
        collector.until(2, "alert");
        wait_until(|| {
            metrics(metrics_port).contains(r#"cellwarn_site_listening{site="roof (simulated)"} 1"#)
        });

        sandbox.write("huge", vec![b'['; 1 << 20]);
        sandbox.write("deep", vec![b'['; 1 << 17]);
        sandbox.write(
            "forged",
            r#"{"state":"stopped","site":"roof","journal":"x","after":0,"upto":1,"records":[{"record":"period"}]}"#,
        );
        for (topic, file) in
            [("roof", "forged"), ("liar", "huge"), ("liar", "deep"), ("liar", "forged")]
        {
            let login = format!("-h 127.0.0.1 -p {port} -u liar -P pw -q 1 -r");
            let publish = format!("{login} -t cellwarn/{topic}/journal -f {file}");
            Outcome::of(&mut sandbox.program("mosquitto_pub", &publish));
        }
        wait_until(|| metrics(metrics_port).contains("cellwarn_collector_refused_total 2"));
        drop(site);
        wait_until(|| {
            metrics(metrics_port).contains(r#"cellwarn_site_silent{site="roof (simulated)"} 1"#)
        });

        let events = collector.end("TERM");
        let changes: Vec<String> = of(&events, "site")
            .iter()
            .map(|it| format!("{} {}", it["site"], it["state"]))
            .collect();
        assert_eq!(
            changes,
            [
                r#""roof (simulated)" "listening""#,
                r#""liar" "stopped""#,
                r#""roof (simulated)" "silent""#
            ]
        );
        assert_eq!(of(&events, "connected").len(), 1);
    }
}
