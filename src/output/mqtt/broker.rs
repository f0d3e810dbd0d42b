//! A broker's address and credentials, and one connection to it.

use std::{fs, path::Path, str::FromStr, sync::Arc, thread, time::Duration};

use anyhow::{Context, Result, ensure};
use crossbeam_channel::{Receiver, bounded};
use percent_encoding::percent_decode_str;
use rumqttc::{Client, Event, LastWill, MqttOptions, Packet, QoS, TlsConfiguration, Transport};
use rustls::{
    ClientConfig, RootCertStore,
    pki_types::{CertificateDer, pem::PemObject},
};

const KEEP_ALIVE: Duration = Duration::from_secs(10);
const LARGEST_PACKET: usize = 1 << 20;
/// The publications that may be on their way to the connection's thread.
const REQUESTS: usize = 64;

/// `mqtt[s]://[user[:password]@]host[:port][/prefix]`. It has no `Debug`, for the password's sake.
#[derive(Clone)]
pub struct Url {
    is_tls: bool,
    user: Option<String>,
    pub password: Option<String>,
    pub host: String,
    port: u16,
    pub prefix: String,
}

impl FromStr for Url {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const FORM: &str = "--mqtt takes mqtt://HOST or mqtts://HOST, with an optional USER@ before the host and :PORT and /PREFIX after it";
        let (scheme, rest) = text.trim().split_once("://").ok_or(FORM)?;
        let is_tls = ["mqtt", "mqtts"]
            .iter()
            .position(|known| scheme.eq_ignore_ascii_case(known))
            .ok_or(FORM)?
            == 1;
        let (login, rest) = rest.rsplit_once('@').unwrap_or(("", rest));
        let (user, password) = login.split_once(':').unwrap_or((login, ""));
        let (authority, prefix) = rest.split_once('/').unwrap_or((rest, ""));
        let (host, port) = match authority.rsplit_once(':').filter(|_| !authority.ends_with(']')) {
            Some((host, port)) => (host, port.parse().map_err(|_| FORM)?),
            None => (authority, if is_tls { 8883 } else { 1883 }),
        };
        if host.is_empty() || prefix.contains(['+', '#', '?']) {
            return Err(FORM);
        }
        let decoded = |part: &str| {
            Some(percent_decode_str(part).decode_utf8_lossy().into_owned())
                .filter(|part| !part.is_empty())
        };
        let prefix = decoded(prefix.trim_matches('/')).unwrap_or_else(|| "cellwarn".to_owned());
        Ok(Self {
            is_tls,
            user: decoded(user),
            password: decoded(password),
            host: host.to_owned(),
            port,
            prefix,
        })
    }
}

pub enum News {
    Connected,
    Acknowledged,
    Closed(String),
}

pub struct Broker(MqttOptions);

impl Broker {
    /// `authority` is a PEM file to trust in place of the system's certificates.
    pub fn new(
        url: &Url,
        authority: Option<&Path>,
        client_id: &str,
        will_topic: &str,
        will: &str,
    ) -> Result<Self> {
        let mut options = MqttOptions::new(client_id, &url.host, url.port);
        options.set_keep_alive(KEEP_ALIVE).set_max_packet_size(LARGEST_PACKET, LARGEST_PACKET);
        options.set_last_will(LastWill::new(will_topic, will, QoS::AtLeastOnce, true));
        if let Some(user) = &url.user {
            options.set_credentials(user, url.password.clone().unwrap_or_default());
        }
        ensure!(
            url.user.is_some() || url.password.is_none(),
            "an MQTT password needs a user: mqtts://USER@HOST"
        );
        ensure!(url.is_tls || authority.is_none(), "--mqtt-ca needs an mqtts:// address");
        if url.is_tls {
            options
                .set_transport(Transport::Tls(TlsConfiguration::Rustls(Arc::new(tls(authority)?))));
        }
        Ok(Self(options))
    }

    /// Starts one connection. The last news of it is always `Closed`.
    pub fn connect(&self) -> (Client, Receiver<News>) {
        let ((client, mut connection), (tell, news)) =
            (Client::new(self.0.clone(), REQUESTS), bounded(4 * REQUESTS));
        thread::spawn(move || {
            for event in connection.iter() {
                let news = match event {
                    Ok(Event::Incoming(Packet::ConnAck(_))) => News::Connected,
                    Ok(Event::Incoming(Packet::PubAck(_))) => News::Acknowledged,
                    Ok(Event::Outgoing(rumqttc::Outgoing::Disconnect)) => {
                        News::Closed(String::new())
                    }
                    Ok(_) => continue,
                    Err(error) => News::Closed(error.to_string()),
                };
                if matches!(news, News::Closed(_)) | tell.send(news).is_err() {
                    return;
                }
            }
        });
        (client, news)
    }
}

fn tls(authority: Option<&Path>) -> Result<ClientConfig> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(match authority {
        Some(path) => CertificateDer::pem_slice_iter(
            &fs::read(path).with_context(|| format!("cannot read {}", path.display()))?,
        )
        .flatten()
        .collect(),
        None => rustls_native_certs::load_native_certs().certs,
    });
    ensure!(
        !roots.is_empty(),
        "there is no certificate to trust; give the broker's authority as a PEM file with --mqtt-ca"
    );
    #[allow(deprecated, reason = "the other provider takes minutes to compile")]
    let builder =
        ClientConfig::builder_with_provider(Arc::new(rustls::crypto::ring::default_provider()))
            .with_safe_default_protocol_versions()?;
    Ok(builder.with_root_certificates(roots).with_no_client_auth())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses() {
        let url: Url = "mqtts://ann:p%40ss@[::1]/warn/test/".parse().unwrap();
        assert_eq!(
            (url.user.unwrap(), url.password.unwrap(), url.host, url.port, url.prefix),
            ("ann".into(), "p@ss".into(), "[::1]".into(), 8883, "warn/test".into())
        );
        for wrong in
            ["localhost", "http://localhost", "mqtt://", "mqtt://localhost:x", "mqtt://localhost/#"]
        {
            assert!(wrong.parse::<Url>().is_err(), "{wrong}");
        }
    }
}
