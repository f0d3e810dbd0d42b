//! Brokers that mosquitto cannot play, as mocks on loopback.

use std::{
    io::{self, Read, Write},
    net::{TcpListener, TcpStream},
    sync::mpsc,
    thread,
};

use crate::support::*;

// A packet's type, which is the high half of its first byte.
const CONNECT: u8 = 1;
const PUBLISH: u8 = 3;
const SUBSCRIBE: u8 = 8;

/// Gives its port. Each connection is a call of `converse`.
fn mock(converse: impl Fn(TcpStream) -> io::Result<()> + Clone + Send + 'static) -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    thread::spawn(move || {
        for socket in listener.incoming().flatten() {
            let converse = converse.clone();
            thread::spawn(move || converse(socket));
        }
    });
    port
}

/// Its first byte, and all that follows its length.
fn read_packet(socket: &mut TcpStream) -> io::Result<(u8, Vec<u8>)> {
    let mut next = || {
        let mut byte = [0];
        socket.read_exact(&mut byte).map(|()| byte[0])
    };
    let first = next()?;
    let mut length = 0;
    for shift in [0, 7, 14, 21] {
        let byte = next()?;
        length |= usize::from(byte & 0x7F) << shift;
        if byte < 0x80 {
            break;
        }
    }
    let mut body = vec![0; length];
    socket.read_exact(&mut body).map(|()| (first, body))
}

/// It hangs up on another version after `refusal`, and passes on what it acknowledges.
fn old_broker(refusal: &'static [u8]) -> (u16, mpsc::Receiver<(String, String)>) {
    let (acknowledged, published) = mpsc::channel();
    let port = mock(move |mut socket| {
        loop {
            let (first, body) = read_packet(&mut socket)?;
            let is_qos_1 = first & 0b110 == 0b010;
            match first >> 4 {
                CONNECT if !body.starts_with(b"\0\x04MQTT\x04") => {
                    return socket.write_all(refusal);
                }
                CONNECT if body.ends_with(b"\0\x03ann\0\x02pw") => {
                    socket.write_all(&[0x20, 2, 0, 0])?
                }
                CONNECT => return socket.write_all(&[0x20, 2, 0, 4]),
                PUBLISH if is_qos_1 => {
                    let (topic, rest) = body[2..].split_at(body[1].into());
                    let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
                    acknowledged.send((text(topic), text(&rest[2..]))).unwrap();
                    socket.write_all(&[0x40, 2, rest[0], rest[1]])?;
                }
                _ => {}
            }
        }
    });
    (port, published)
}

#[test]
fn a_broker_that_speaks_only_3_1_1_gets_the_alerts_and_the_journal() {
    let sandbox = Sandbox::with_small();
    // The refusal of 3.1.1, none at all, and that of MQTT 5.
    for refusal in [&[0x20, 2, 0, 1][..], &[], &[0x20, 3, 0, 0x84, 0]] {
        let (port, published) = old_broker(refusal);
        let decode =
            format!("decode small --json --site roof --mqtt mqtt://ann:pw@127.0.0.1:{port}");
        assert!(of(&sandbox.run(&decode).expect(0, "").events(), "output_failed").is_empty());
        let (sent, batches): (Vec<_>, Vec<_>) =
            published.try_iter().partition(|(topic, _)| topic == "cellwarn/roof/alert");
        let sent: Vec<_> = sent.iter().map(|(_, it)| serde_json::from_str(it).unwrap()).collect();
        assert_eq!(alerts(&sent), small_alerts());
        assert_eq!(batches[0].0, "cellwarn/roof/journal");
    }
}

fn collectors_first_failure(port: u16) -> String {
    let sandbox = Sandbox::new();
    let collect = format!("collect --journal all --json --mqtt mqtt://ann:pw@127.0.0.1:{port}");
    let events =
        Running::start(&mut sandbox.command(&collect)).until(1, "output_failed").end("TERM");
    of(&events, "output_failed")[0].to_string()
}

#[test]
fn a_collector_says_that_it_needs_mqtt_5() {
    let failure = collectors_first_failure(old_broker(&[0x20, 2, 0, 1]).0);
    assert!(failure.contains("must speak MQTT 5"), "{failure}");
}

#[test]
fn a_collector_names_the_subscription_that_is_refused() {
    let failure = collectors_first_failure(mock(|mut socket| {
        loop {
            let (first, body) = read_packet(&mut socket)?;
            match first >> 4 {
                CONNECT => socket.write_all(&[0x20, 3, 0, 0, 0])?,
                SUBSCRIBE => socket.write_all(&[0x90, 5, body[0], body[1], 0, 1, 0x87])?,
                _ => {}
            }
        }
    }));
    assert!(failure.contains("subscription to cellwarn/+/health (NotAuthorized)"), "{failure}");
}
