//! One connection to a broker, on a thread of its own.
//!
//! It speaks MQTT 5, in which a broker says what it refuses, and a client names the largest message
//! that it takes. Under 3.1.1, one retained message that is too large would break every connection
//! anew, so a broker that has nothing newer is only published to.

use crossbeam_channel::Sender;
use rumqttc::{
    self as v3, Outgoing,
    v5::{
        self, ConnectionError, Event, MqttOptions,
        mqttbytes::v5::{ConnectReturnCode, Packet},
    },
};

use super::tls;

/// For a broker that names no limit.
const LARGEST_PACKET: usize = 1 << 20;

/// rumqttc has a client for each version.
pub enum Client {
    V5(v5::Client),
    V3(v3::Client),
}

/// A connection's last is `Ended`.
pub enum Report {
    /// With the size of the largest packet that the broker takes.
    Opened(Client, usize),
    Received(Box<Packet>),
    /// As it was asked to, or else with the cause.
    Ended(Result<(), String>),
}

/// Until it ends, or until nothing takes its reports.
pub fn run(options: &MqttOptions, reports: &Sender<Report>) {
    let ending = match run_v5(options, reports) {
        // A lasting session is for subscribing.
        Err(Failure::NotUnderstood(_)) if options.clean_start() => run_v3(options, reports),
        Err(Failure::NotUnderstood(why) | Failure::Other(why)) => Err(why),
        Ok(()) => Ok(()),
    };
    let _ = reports.send(Report::Ended(ending));
}

enum Failure {
    /// The broker hung up on the first packet, or answered it in another version's words.
    NotUnderstood(String),
    Other(String),
}

fn run_v5(options: &MqttOptions, reports: &Sender<Report>) -> Result<(), Failure> {
    let (client, mut events) = v5::Client::new(options.clone(), options.request_channel_capacity());
    let mut is_open = false;
    for event in events.iter() {
        let report = match event.map_err(|error| failure(&error, is_open))? {
            Event::Incoming(Packet::ConnAck(answer)) => {
                let limit = answer.properties.and_then(|it| it.max_packet_size);
                Report::Opened(
                    Client::V5(client.clone()),
                    limit.map_or(LARGEST_PACKET, |it| it as usize),
                )
            }
            Event::Incoming(packet) => Report::Received(packet.into()),
            Event::Outgoing(Outgoing::Disconnect) => break,
            Event::Outgoing(_) => continue,
        };
        is_open = true;
        if reports.send(report).is_err() {
            break;
        }
    }
    Ok(())
}

fn failure(error: &ConnectionError, was_open: bool) -> Failure {
    match error {
        ConnectionError::MqttState(_)
        | ConnectionError::ConnectionRefused(ConnectReturnCode::UnsupportedProtocolVersion)
            if !was_open =>
        {
            Failure::NotUnderstood(error.to_string())
        }
        ConnectionError::Tls(cause) => Failure::Other(format!("{error}. {}", tls::remedy(cause))),
        _ => Failure::Other(error.to_string()),
    }
}

fn run_v3(options: &MqttOptions, reports: &Sender<Report>) -> Result<(), String> {
    let (client, mut events) = v3::Client::new(as_v3(options), options.request_channel_capacity());
    for event in events.iter() {
        let report = match event.map_err(|error| error.to_string())? {
            v3::Event::Incoming(v3::Packet::ConnAck(_)) => {
                Report::Opened(Client::V3(client.clone()), LARGEST_PACKET)
            }
            v3::Event::Incoming(v3::Packet::PubAck(answer)) => {
                let accepted = v5::mqttbytes::v5::PubAck::new(answer.pkid, None);
                Report::Received(Packet::PubAck(accepted).into())
            }
            v3::Event::Outgoing(Outgoing::Disconnect) => break,
            _ => continue,
        };
        if reports.send(report).is_err() {
            break;
        }
    }
    Ok(())
}

fn as_v3(options: &MqttOptions) -> v3::MqttOptions {
    let (host, port) = options.broker_address();
    let mut older = v3::MqttOptions::new(options.client_id(), host, port);
    older
        .set_transport(options.transport())
        .set_keep_alive(options.keep_alive())
        .set_max_packet_size(LARGEST_PACKET, LARGEST_PACKET);
    if let Some(login) = options.credentials() {
        older.set_credentials(login.username, login.password);
    }
    if let Some(will) = options.last_will() {
        let topic = String::from_utf8_lossy(&will.topic);
        older.set_last_will(v3::LastWill::new(
            topic,
            will.message,
            v3::QoS::AtLeastOnce,
            will.retain,
        ));
    }
    older
}
