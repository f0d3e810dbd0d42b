//! Stalls, full disks, hang-ups and slow clients.

use std::{fs, io::Write, net::TcpStream, thread, time::Duration};

use crate::support::*;

fn endless() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("long.toml", SMALL.replace("0.6", "600"));
    sandbox
}

#[test]
fn a_pipe_has_health_and_metrics_and_its_stall_is_reported() {
    let (sandbox, port) = (Sandbox::with_small(), free_port());
    let arguments =
        format!("decode - --format cs8 --rate 1.92M --earfcn 1575 --json --metrics {port}");
    let mut running = Running::start(&mut sandbox.command(&arguments));
    let feed = |running: &mut Running| {
        running.child.stdin.as_mut().unwrap().write_all(&sandbox.read("small.sigmf-data")).unwrap();
    };
    feed(&mut running);
    running.until(2, "alert");
    wait_until(|| metrics(port).contains("cellwarn_listening 1"));
    running.until(1, "radio_lost").until(1, "deaf");
    wait_until(|| metrics(port).contains(r#"cellwarn_carrier_listening{earfcn="1575"} 0"#));
    feed(&mut running);
    let events = running.until(1, "radio_back").until(1, "hearing").end("TERM");
    assert!(of(&events, "deaf").len() == 1 && of(&events, "deaf")[0]["earfcn"] == 1575);
}

#[test]
fn a_pipe_that_is_silent_from_the_start_is_reported_too() {
    let sandbox = Sandbox::new();
    let mut running =
        Running::start(&mut sandbox.command("decode - --format cs8 --rate 1.92M --json"));
    assert_eq!(of(&running.until(1, "radio_lost").end("TERM"), "status")[0]["listening"], false);
}

#[test]
fn with_a_full_disk_at_the_start_it_listens_says_so_and_catches_up() {
    let sandbox = endless();
    let line = "ulimit -S -f 0; exec $0 demo long.toml --json --journal j --pcap out --record kept";
    let mut running = Running::start(sandbox.program("sh", "-c").args([line, PROGRAM]));
    running.until(2, "alert").until(3, "output_failed");
    // No empty recording is left.
    wait_until(|| fs::read_dir(sandbox.path("kept")).unwrap().count() == 0);

    let process = rustix::process::Pid::from_child(&running.child);
    let unlimited = rustix::process::getrlimit(rustix::process::Resource::Fsize);
    rustix::process::prlimit(Some(process), rustix::process::Resource::Fsize, unlimited).unwrap();
    wait_until(|| alerts(&sandbox.run("history --journal j --json").events()) == small_alerts());
    running.end("TERM");
    assert_eq!(sandbox.run("decode out --json").alerts(), small_alerts());
}

#[test]
fn alerts_that_never_reach_the_journal_fail_even_a_stopped_run() {
    let sandbox = endless();
    let line = "ulimit -f 0; exec $0 demo long.toml --json --journal j";
    let mut running = Running::start(sandbox.program("sh", "-c").args([line, PROGRAM]));
    kill(running.until(2, "alert").child.id(), "TERM");
    assert_eq!(running.until(1, "summary").child.wait().unwrap().code(), Some(1));
}

#[test]
fn a_journal_that_is_deleted_under_a_run_is_noticed_and_begun_anew() {
    let sandbox = Sandbox::new();
    sandbox.write("many.toml", many_warnings(0));
    let mut running = Running::start(&mut sandbox.command("demo many.toml --json --journal j"));
    running.until(1, "alert");
    fs::remove_file(sandbox.path("j")).unwrap();
    let so_far = alerts(&running.until(1, "output_failed").events).len();
    let events = running.until(so_far + 2, "alert").end("TERM");
    assert!(of(&events, "output_failed")[0]["message"].to_string().contains("deleted"));
    assert!(
        sandbox.run("history --journal j --json").alerts().ends_with(&alerts(&events)[so_far..])
    );
}

#[test]
fn a_capture_file_has_one_writer_and_is_rotated_at_its_limit() {
    let sandbox = endless();
    let mut running =
        Running::start(&mut sandbox.command("demo long.toml --json --pcap out --pcap-limit 8k"));
    running.until(1, "alert");
    wait_until(|| sandbox.path("out.1").exists() && !sandbox.read("out").is_empty());
    running.end("TERM");
    for name in ["out", "out.1"] {
        let events = sandbox.run(&format!("decode {name} --json --pdus")).expect(0, "").events();
        assert!(sandbox.read(name).len() <= 8192 && events[0]["pci"] == 301, "{name}");
    }

    let mut first = Running::start(&mut sandbox.command("demo long.toml --json --pcap out"));
    first.until(1, "cell");
    sandbox.run("demo long.toml --json --pcap out").expect(1, "another cellwarn is writing");
}

#[test]
fn under_nohup_a_hang_up_does_not_end_it() {
    let sandbox = endless();
    let mut running =
        Running::start(sandbox.program("nohup", PROGRAM).args(["demo", "long.toml", "--json"]));
    kill(running.until(1, "cell").child.id(), "HUP");
    running.until(2, "status").end("TERM");
    Running::start(&mut sandbox.command("demo long.toml --json")).until(1, "cell").end("HUP");
}

#[test]
fn counters_exist_at_zero_and_slow_clients_hold_up_no_other() {
    let (sandbox, port) = (Sandbox::new(), free_port());
    sandbox.write("quiet.toml", "seconds = 600\n[[cell]]\nprb = 6");
    let mut running =
        Running::start(&mut sandbox.command(&format!("demo quiet.toml --json --metrics {port}")));
    running.until(1, "cell");
    let mut slow: Vec<_> =
        (0..300).map(|_| TcpStream::connect(("127.0.0.1", port)).unwrap()).collect();
    let asking = thread::spawn(move || metrics(port));
    wait_until(|| {
        slow.iter_mut().for_each(|client| _ = client.write_all(b"G"));
        thread::sleep(Duration::from_millis(50));
        asking.is_finished()
    });
    let page = asking.join().unwrap();
    assert!(page.contains(r#"cellwarn_alerts_total{kind="cmas",category="extreme"} 0"#), "{page}");
    assert!(page.contains(r#"cellwarn_notices_total{kind="undecoded"} 0"#));
}

#[test]
fn coverage_says_that_a_site_listened_and_heard_nothing_or_only_a_part() {
    for (more, result) in [
        ("at = 9", "partly_listening"),
        ("at = 0.03\nlose = [1]", "incomplete"),
        ("at = 0.03\nlose = [0, 1]", "undecoded"),
    ] {
        let sandbox = Sandbox::new();
        let scenario =
            SMALL.replace("at = 0.03", more).replace("warning_type = \"earthquake\"", "");
        sandbox.simulate("air", &scenario.replace("0.6", "3"));
        let events = sandbox.run("decode air --json --journal j").expect(0, "").events();
        assert_eq!(of(&events, result).len(), usize::from(result != "partly_listening"));
        let history = |form: &str| sandbox.run(&format!("history --journal j --coverage {form}"));
        let quiet = &history("--json").events()[0];
        assert!(quiet["message_id"].is_null() && quiet["cells"][0]["result"] == result, "{quiet}");
        assert!(history("--csv").stdout.contains(result));
        assert!(history("").stdout.contains("No warning was heard"));
    }
}
