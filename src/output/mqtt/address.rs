//! A broker's address and credentials, as `--mqtt` takes them.

use std::str::FromStr;

use hyper::http::uri::Authority;
use percent_encoding::percent_decode_str;

use super::TlsFiles;

const FORM: &str = "--mqtt takes mqtt://HOST or mqtts://HOST, with an optional USER@ before the host and :PORT and /PREFIX after it. An IPv6 address needs brackets";

/// `mqtt[s]://[user[:password]@]host[:port][/prefix]`. It has no `Debug`, for the password's sake.
///
/// It is more lenient than a URL: a password may hold a bare `/`, `#` or `?`, and a prefix a
/// space. Nothing is normalised, since journals know a broker by its host and prefix as typed.
#[derive(Clone)]
pub struct BrokerAddress {
    pub is_tls: bool,
    pub user: Option<String>,
    pub password: Option<String>,
    pub host: String,
    pub port: u16,
    pub prefix: String,
    pub tls_files: TlsFiles,
}

impl FromStr for BrokerAddress {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (scheme, rest) = text.trim().split_once("://").ok_or(FORM)?;
        let (is_tls, usual_port) = match scheme.to_ascii_lowercase().as_str() {
            "mqtt" => (false, 1883),
            "mqtts" => (true, 8883),
            _ => return Err(FORM),
        };
        let (login, rest) = rest.rsplit_once('@').unwrap_or(("", rest));
        let (user, password) = login.split_once(':').unwrap_or((login, ""));
        let (authority, prefix) = rest.split_once('/').unwrap_or((rest, ""));
        let authority: Authority = authority.parse().or(Err(FORM))?;
        let host = authority.host();
        let port = if authority == host { usual_port } else { authority.port_u16().ok_or(FORM)? };
        if host.is_empty() || prefix.contains(['+', '#', '?']) {
            return Err(FORM);
        }
        Ok(Self {
            is_tls,
            user: decoded(user),
            password: decoded(password),
            host: host.to_owned(),
            port,
            prefix: decoded(prefix.trim_matches('/')).unwrap_or_else(|| "cellwarn".to_owned()),
            tls_files: TlsFiles::default(),
        })
    }
}

impl BrokerAddress {
    /// The brackets of an IPv6 address are no part of the name that its certificate must have.
    pub fn bare_host(&self) -> &str {
        self.host.trim_matches(['[', ']'])
    }

    /// Tells this destination from others in the journal. It holds no credentials.
    pub fn output_name(&self, site: &str) -> String {
        format!("mqtt://{}:{}/{}/{site}", self.host, self.port, self.prefix)
    }
}

/// `None` if it is empty.
fn decoded(part: &str) -> Option<String> {
    (!part.is_empty()).then(|| percent_decode_str(part).decode_utf8_lossy().into_owned())
}

#[test]
fn addresses() {
    let url: BrokerAddress = "mqtts://ann:p%40ss@[::1]/warn/test/".parse().unwrap();
    assert_eq!(
        (url.user.unwrap(), url.password.unwrap(), url.host, url.port, url.prefix),
        ("ann".into(), "p@ss".into(), "[::1]".into(), 8883, "warn/test".into())
    );
    let typed: BrokerAddress = "mqtt://ann:1/#?@My_Pi:1884/a b/../ü".parse().unwrap();
    assert_eq!(typed.output_name("roof"), "mqtt://My_Pi:1884/a b/../ü/roof");
    assert_eq!(typed.password.unwrap(), "1/#?");
    for wrong in [
        "localhost",
        "http://localhost",
        "mqtt://",
        "mqtt://my pi",
        "mqtt://localhost:x",
        "mqtt://localhost/#",
    ] {
        assert!(wrong.parse::<BrokerAddress>().is_err(), "{wrong}");
    }
}
