//! With the real tshark and mosquitto, on loopback.

use std::{
    collections::{BTreeMap, BTreeSet},
    net::TcpStream,
    process::Stdio,
    thread,
    time::Duration,
};

use proptest::{prelude::*, strategy::ValueTree, test_runner::TestRunner};
use serde_json::Value;

use crate::support::*;

#[test]
#[ignore = "needs tshark"]
fn tshark_finds_the_text_and_no_fault_or_identity() {
    let sandbox = Sandbox::new();
    for scenario in ["etws", "cmas"] {
        sandbox.run(&format!("simulate {scenario} --out air")).expect(0, "");
        sandbox.run("decode air --pcap out.pcapng").expect(0, "");
    }
    let dissected =
        Outcome::of(&mut sandbox.program("tshark", "-n -r out.pcapng -V")).expect(0, "").stdout;
    for part in [
        "TEST ONLY. This exercise",
        "TEST ONLY. Flash flood",
        "dl-Bandwidth: n25",
        "etws-Indication",
        "EARFCN 5230 PCI 64",
    ] {
        assert!(dissected.contains(part), "{part}");
    }
    assert!(["Malformed", "TMSI", "imsi"].iter().all(|part| !dissected.contains(part)));
}

/// A pcapng file in which one NR cell sets its warning bit and sends a SIB8, which pycrate encoded.
fn nr_capture() -> Vec<u8> {
    const SIB8: &str = "\
        00190444d004202a00802a00228029802a001000270029000680068006800680068006800680068006800680\
        0680068006800680068006800680068006800680068006800680068006800680068006800680068006800680\
        068006872400";
    let block = |kind: u32, words: &[u32], rest: &[u8]| {
        let mut body: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
        body.extend(rest);
        body.resize(body.len().next_multiple_of(4), 0);
        let length = (body.len() as u32 + 12).to_le_bytes();
        [&kind.to_le_bytes()[..], &length, &body, &length].concat()
    };
    let packet = |tags: &[u8], message: &[u8]| {
        let data = [tags, &[0; 4], message].concat();
        block(6, &[0, 400_000, 0, data.len() as u32, data.len() as u32], &data)
    };
    let section = block(0x0A0D_0D0A, &[0x1A2B_3C4D, 1, u32::MAX, u32::MAX], &[]);
    let interface = block(1, &[252, 0], b"\x02\0\x14\0NR GSCN 7711 PCI 500\0\0\0\0");
    let short_message = packet(b"\0\x0c\0\x04data\0\x21\0\x10NR short message", &[0x40]);
    let sib8 = packet(b"\0\x0c\0\x14nr-rrc.bcch.dl.sch\0\0", &hex::decode(SIB8).unwrap());
    [section, interface, short_message, sib8].concat()
}

#[test]
#[ignore = "needs tshark"]
fn tshark_finds_nrs_text_beside_ltes_and_the_file_replays() {
    let sandbox = Sandbox::new();
    sandbox.write("nr.pcapng", nr_capture());
    sandbox.run("simulate cmas --out air").expect(0, "");
    sandbox.run("decode air --pcap out.pcapng").expect(0, "");
    sandbox.run("decode nr.pcapng --pcap out.pcapng").expect(0, "");
    // The coding scheme follows the text, so a segment that comes only once needs two passes.
    let dissected =
        Outcome::of(&mut sandbox.program("tshark", "-2 -n -r out.pcapng -V")).expect(0, "").stdout;
    for part in ["TEST ONLY. Flash flood", "TEST NR", "NR GSCN 7711 PCI 500"] {
        assert!(dissected.contains(part), "{part}");
    }
    assert!(!dissected.contains("Malformed"));

    let events = sandbox.run("decode out.pcapng --json").expect(0, "").events();
    let alert = of(&events, "alert").pop().unwrap();
    assert!(alert["text"] == "TEST NR" && alert["timeline"]["page"].is_number(), "{alert}");
    assert!(alert["rat"] == "nr" && alert["gscn"] == 7711 && alert["pci"] == 500, "{alert}");
}

pub fn broker(sandbox: &Sandbox, port: u16, more: &str) -> Running {
    let folder = sandbox.path("");
    sandbox.write("broker.conf", format!("user root\npersistence true\npersistence_location {}\nlistener {port} 127.0.0.1\n{more}\n", folder.display()));
    let broker =
        Running::start(sandbox.program("mosquitto", "-c broker.conf").stderr(Stdio::null()));
    wait_until(|| TcpStream::connect(("127.0.0.1", port)).is_ok());
    broker
}

#[test]
#[ignore = "needs mosquitto"]
fn a_warning_raised_while_the_broker_is_down_is_delivered() {
    let (sandbox, port) = (Sandbox::new(), free_port());
    let subscribe = |more: &str| {
        Outcome::of(
            &mut sandbox.program("mosquitto_sub", &format!("-h 127.0.0.1 -p {port} -W 30 {more}")),
        )
    };
    let health = || subscribe("-t cellwarn/roof/demo/health -C 1").stdout;
    // A lasting session, for which the broker keeps what comes while it is away.
    let alerts_at = "-c -i reader -q 1 -t cellwarn/+/alert";
    let mut first = broker(&sandbox, port, "allow_anonymous true");
    subscribe(&format!("{alerts_at} -E")).expect(0, "");

    sandbox.write("late.toml", SMALL.replace("0.6", "600").replace("0.03", "3"));
    let mut monitor = Running::start(
        &mut sandbox
            .command(&format!("demo late.toml --json --mqtt mqtt://127.0.0.1:{port} --site roof")),
    );
    wait_until(|| health().contains(r#""state":"listening""#));
    kill(first.child.id(), "TERM");
    first.child.wait().unwrap();
    monitor.until(1, "output_failed").until(2, "alert");

    let _second = broker(&sandbox, port, "allow_anonymous true");
    assert_eq!(subscribe(&format!("{alerts_at} -C 2")).alerts(), small_alerts());
    drop(monitor);
    wait_until(|| health().contains("offline"));
}

#[test]
#[ignore = "needs mosquitto"]
fn what_the_broker_denies_is_named_and_stays_owed() {
    let (sandbox, port) = (Sandbox::with_small(), free_port());
    let decode = format!("decode small --site roof --journal j --mqtt mqtt://127.0.0.1:{port}");
    sandbox.write("rules", "topic read #\n");
    let denying = broker(&sandbox, port, "allow_anonymous true\nacl_file rules");
    sandbox
        .run(&decode)
        .expect(1, "2 alerts did not reach 127.0.0.1, which refused to publish cellwarn/roof/alert")
        .expect(1, "refused to publish cellwarn/roof/journal (NotAuthorized)");
    drop(denying);

    let _broker = broker(&sandbox, port, "allow_anonymous true");
    let reader = format!("-h 127.0.0.1 -p {port} -c -i reader -q 1 -t cellwarn/+/alert");
    let subscribe =
        |more| Outcome::of(&mut sandbox.program("mosquitto_sub", &format!("{reader} {more}")));
    subscribe("-E").expect(0, "");
    assert_eq!(sandbox.run(&decode).expect(0, "").stderr, "");
    assert_eq!(subscribe("-C 2 -W 30").alerts(), small_alerts());
}

#[test]
#[ignore = "needs mosquitto and openssl"]
fn tls_with_a_password_from_a_file() {
    let (sandbox, port) = (Sandbox::with_small(), free_port());
    let key = "openssl req -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -x509 -days 1";
    let server = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:false -addext subjectAltName=IP:127.0.0.1";
    let made = format!(
        "{key} -subj /CN=ca -keyout ca.key -out ca.pem && {key} -subj /CN=broker {server} -keyout key.pem -out cert.pem && mosquitto_passwd -c -b users roof s3cret"
    );
    sandbox.shell(&made).expect(0, "");
    let _broker = broker(&sandbox, port, "certfile cert.pem\nkeyfile key.pem\npassword_file users");
    sandbox.write("password", "s3cret\n");
    let publish = format!(
        "decode small --mqtt mqtts://roof@127.0.0.1:{port}/test --site roof --mqtt-password-file password"
    );
    assert_eq!(sandbox.run(&format!("{publish} --mqtt-ca ca.pem")).expect(0, "").stderr, "");
    let health = format!(
        "-h 127.0.0.1 -p {port} --cafile ca.pem -u roof -P s3cret -t test/roof/health -C 1 -W 30"
    );
    assert!(Outcome::of(&mut sandbox.program("mosquitto_sub", &health)).stdout.contains("stopped"));
    sandbox.run(&format!("{publish} --mqtt-ca cert.pem")).expect(1, "2 alerts did not reach");
}

#[test]
#[ignore = "needs mosquitto and openssl"]
fn each_failure_of_tls_names_its_remedy() {
    let sandbox = Sandbox::with_small();
    let key = "openssl req -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=broker -keyout key.pem";
    let usable = "-addext basicConstraints=CA:false -addext subjectAltName=IP:127.0.0.1";
    for (making, host, remedy) in [
        (format!("{key} -x509 -out cert.pem"), "127.0.0.1", "basicConstraints=CA:false"),
        (
            format!(
                "{key} -x509 -out cert.pem {usable} && cp cert.pem ca.pem && cp key.pem ca.key && {key} | openssl x509 -req -CA ca.pem -CAkey ca.key -out cert.pem"
            ),
            "127.0.0.1",
            "version",
        ),
        (format!("{key} -x509 -out cert.pem {usable}"), "localhost", "subjectAltName lists"),
    ] {
        sandbox
            .shell(&format!("rm -f ca.pem; {making}; cp -n cert.pem ca.pem; true"))
            .expect(0, "");
        let port = free_port();
        let _broker =
            broker(&sandbox, port, "certfile cert.pem\nkeyfile key.pem\nallow_anonymous true");
        let mut command =
            sandbox.command(&format!("demo --json --mqtt mqtts://{host}:{port} --mqtt-ca ca.pem"));
        let mut running = Running::start(&mut command);
        let failure = of(&running.until(1, "output_failed").events, "output_failed")[0].to_string();
        assert!(failure.contains(remedy), "{failure}");
    }
}

#[test]
#[ignore = "needs mosquitto"]
fn killed_at_random_while_the_broker_comes_and_goes_every_journalled_alert_arrives() {
    let (sandbox, port) = (Sandbox::new(), free_port());
    let start_broker = || broker(&sandbox, port, "allow_anonymous true");
    // A lasting session, for which the broker keeps what comes.
    let subscribe = |more: &str| {
        let reader = format!("-h 127.0.0.1 -p {port} -c -i reader -q 1 -t cellwarn/+/alert {more}");
        Outcome::of(&mut sandbox.program("mosquitto_sub", &reader))
    };
    let mut running_broker = Some(start_broker());
    subscribe("-E").expect(0, "");
    let mut toggle_broker = || match running_broker.take() {
        Some(mut broker) => {
            kill(broker.child.id(), "TERM");
            broker.child.wait().unwrap();
        }
        None => running_broker = Some(start_broker()),
    };
    let outputs = format!("--json --journal j --site roof --mqtt mqtt://127.0.0.1:{port}");

    let mut random = TestRunner::deterministic();
    let mut pause = || {
        thread::sleep(Duration::from_millis((0..900u64).new_tree(&mut random).unwrap().current()))
    };
    for run in 0..12 {
        sandbox.write("many.toml", many_warnings(200 * run));
        let monitor = Running::start(
            sandbox.command(&format!("demo many.toml {outputs}")).stderr(Stdio::null()),
        );
        pause();
        if run % 3 != 0 {
            toggle_broker();
        }
        pause();
        drop(monitor);
    }
    sandbox.write("quiet.toml", "seconds = 0.2\n[[cell]]\nprb = 6");
    sandbox.run(&format!("demo quiet.toml {outputs}")).expect(0, "");

    let lines =
        |outcome: Outcome| outcome.stdout.lines().map(str::to_owned).collect::<BTreeSet<_>>();
    let (journalled, received) =
        (lines(sandbox.run("history --journal j --json")), lines(subscribe("-W 2")));
    assert!(journalled.len() >= 12, "{journalled:?}");
    assert_eq!(journalled.difference(&received).collect::<Vec<_>>(), [""; 0]);
}

/// Each topic that the broker retains a payload for.
pub fn retained(sandbox: &Sandbox, port: u16) -> BTreeMap<String, Value> {
    let reader = format!("-h 127.0.0.1 -p {port} -t # -v --retained-only -W 1");
    let lines = Outcome::of(&mut sandbox.program("mosquitto_sub", &reader)).stdout;
    let entry = |line: &str| {
        let (topic, payload) = line.split_once(' ').unwrap();
        (topic.to_owned(), serde_json::from_str(payload).unwrap())
    };
    lines.lines().map(entry).collect()
}

#[test]
#[ignore = "needs mosquitto"]
fn the_current_warning_is_retained_restored_by_a_restart_and_cleared_at_its_end() {
    let (sandbox, port) = (Sandbox::with_small(), free_port());
    let _broker = broker(&sandbox, port, "allow_anonymous true");
    sandbox.simulate("ending", &format!("{}until = 0.6", SMALL.replace("0.6", "8")));
    sandbox.simulate("test", &SMALL.replace("4352", "4355"));
    let after = |flags: &str| {
        let decode = format!("decode {flags} --json --site roof --mqtt mqtt://127.0.0.1:{port}");
        let events = sandbox.run(&decode).expect(0, "").events();
        (events, retained(&sandbox, port).remove("cellwarn/roof/warning"))
    };
    let (events, warning) = after("small --journal j");
    assert_eq!(warning.as_ref(), Some(of(&events, "alert")[1]));

    let (events, warning) = after("ending");
    assert_eq!((of(&events, "ended").len(), warning), (2, None));

    let (events, warning) = after("small --journal j");
    assert!(alerts(&events).is_empty());
    assert_eq!(alerts(&[warning.unwrap()]), small_alerts()[1..]);

    let reader = format!("-h 127.0.0.1 -p {port} -c -i reader -q 1 -t cellwarn/+/alert");
    let subscribe =
        |more| Outcome::of(&mut sandbox.program("mosquitto_sub", &format!("{reader} {more}")));
    subscribe("-E").expect(0, "");
    assert_eq!(after("test --level warning").1, None);
    after("small --level warning");
    assert_eq!(subscribe("-C 2 -W 30").alerts(), small_alerts());
}

#[test]
#[ignore = "needs mosquitto"]
fn home_assistant_finds_each_entity_and_its_state_also_on_a_broker_that_lost_them() {
    let (sandbox, port) = (Sandbox::new(), free_port());
    let first = broker(&sandbox, port, "allow_anonymous true");
    sandbox.write("long.toml", SMALL.replace("0.6", "600"));
    sandbox
        .write("settings.toml", format!("home-assistant = true\nmqtt = 'mqtt://127.0.0.1:{port}'"));
    let demo = "demo long.toml --json --site my.roof --config settings.toml";
    let mut monitor = Running::start(sandbox.command(demo).stderr(Stdio::null()));
    monitor.until(2, "alert");
    // Killed, it saves nothing.
    drop(first);
    let _second = broker(&sandbox, port, "allow_anonymous true");
    let mut topics = BTreeMap::new();
    wait_until(|| {
        topics = retained(&sandbox, port);
        topics.len() == 8
    });
    for entity in [
        "binary_sensor/@/warning",
        "binary_sensor/@/listening",
        "sensor/@/title",
        "sensor/@/level",
        "sensor/@/text",
    ] {
        let config = &topics[&format!(
            "homeassistant/{}/config",
            entity.replace('@', "cellwarn_my_2eroof_20_28simulated_29")
        )];
        let state = &topics[config["state_topic"].as_str().unwrap()];
        let (_, field) =
            config["value_template"].as_str().unwrap().split_once("value_json.").unwrap();
        assert!(!state[field.split(' ').next().unwrap()].is_null(), "{config}: {state}");
        assert_eq!(topics[config["availability_topic"].as_str().unwrap()]["state"], "listening");
    }
    assert_eq!(topics["cellwarn/my.roof/demo/home_assistant"]["short_text"], "TEST ONLY. Small.");
}
