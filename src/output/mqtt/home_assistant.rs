//! Home Assistant's MQTT discovery: one device for each site, and the state that its entities read.
//!
//! They read a topic of their own. The `warning` topic retains nothing while there is no warning, so
//! after a restart Home Assistant would show their state as unknown.

use serde_json::{Value, json};

use super::{HEALTH_LEAF, Publication, Service, Topic};
use crate::{model::alert::Alert, text::wording};

pub const DEFAULT_PREFIX: &str = "homeassistant";
const STATE_LEAF: &str = "home_assistant";
/// Home Assistant refuses a longer state. An attribute may be longer.
const LONGEST_STATE: usize = 255;
/// The state of the sensors while there is no warning.
const NO_WARNING: &str = "none";

/// Reads the value of `--home-assistant`, which is empty for the default.
pub fn prefix(text: &str) -> Result<String, String> {
    if text.contains(|character: char| character.is_control() || "+#".contains(character)) {
        return Err("a discovery prefix has no + or #, and no control character".to_owned());
    }
    let prefix = text.trim_matches('/');
    Ok(if prefix.is_empty() { DEFAULT_PREFIX } else { prefix }.to_owned())
}

pub struct HomeAssistant {
    pub discovery_prefix: String,
    /// What the site's state is under.
    pub site_topic: String,
    pub site: String,
}

impl HomeAssistant {
    /// The configuration of each entity.
    pub fn discovery(&self) -> Vec<Publication> {
        let state = format!("{}/{STATE_LEAF}", self.site_topic);
        let sensor = |name: &str, field: &str, icon: &str| {
            let template = format!("{{{{ value_json.{field} }}}}");
            json!({ "name": name, "state_topic": state, "value_template": template, "icon": icon })
        };
        let warning = json!({
            "name": "Warning",
            "device_class": "safety",
            "state_topic": state,
            "value_template": "{{ 'ON' if value_json.warning else 'OFF' }}",
            "json_attributes_topic": state,
        });
        let listening = json!({
            "name": "Listening",
            "device_class": "connectivity",
            "state_topic": self.health_topic(),
            "value_template": "{{ 'ON' if value_json.listening else 'OFF' }}",
        });
        vec![
            self.entity("binary_sensor", "warning", warning),
            self.entity("binary_sensor", "listening", listening),
            self.entity("sensor", "title", sensor("Title", "title", "mdi:alert")),
            self.entity("sensor", "level", sensor("Level", "level", "mdi:gauge")),
            self.entity("sensor", "text", sensor("Text", "short_text", "mdi:message-alert")),
        ]
    }

    fn health_topic(&self) -> String {
        format!("{}/{HEALTH_LEAF}", self.site_topic)
    }

    /// Adds to `config` what all entities share.
    fn entity(&self, component: &str, object: &str, mut config: Value) -> Publication {
        let node = node_id(&self.site);
        let version = env!("CARGO_PKG_VERSION");
        config["unique_id"] = json!(format!("{node}_{object}"));
        config["availability_topic"] = json!(self.health_topic());
        config["availability_template"] =
            json!("{{ 'offline' if value_json.state in ['stopped', 'offline'] else 'online' }}");
        config["origin"] = json!({ "name": "cellwarn", "sw_version": version });
        config["device"] = json!({
            "identifiers": [node],
            "name": format!("cellwarn {}", self.site),
            "model": "Public-warning monitor",
            "sw_version": version,
        });
        let topic = format!("{}/{component}/{node}/{object}/config", self.discovery_prefix);
        Publication {
            topic: Topic::Whole(topic),
            payload: config.to_string(),
            service: Service::Retained,
        }
    }
}

/// What the entities show while this is the current warning.
pub fn state(alert: Option<&Alert>) -> Publication {
    let text = alert.map_or(NO_WARNING.to_owned(), |alert| wording::content(alert).join("\n"));
    let state = json!({
        "warning": alert.is_some(),
        "title": alert.map_or(NO_WARNING, |alert| &alert.title),
        "level": alert.map_or(json!(NO_WARNING), |alert| json!(alert.level)),
        "short_text": shortened(&text),
        "text": text,
        "incident": alert.map(|alert| &alert.incident),
        "language": alert.and_then(|alert| alert.language.as_ref()),
        "flags": alert.map_or(&[][..], |alert| &alert.flags),
    });
    Publication::retained(STATE_LEAF, state.to_string())
}

fn shortened(text: &str) -> String {
    if text.chars().count() <= LONGEST_STATE {
        return text.to_owned();
    }
    text.chars().take(LONGEST_STATE - 1).chain(['…']).collect()
}

/// A node's ID may have only ASCII letters, digits, `-` and `_`. Any other byte is written in hex
/// after a `_`, and so is `_` itself, so that no two sites share an ID.
fn node_id(site: &str) -> String {
    let mut id = "cellwarn_".to_owned();
    for byte in site.bytes() {
        if byte.is_ascii_alphanumeric() || byte == b'-' {
            id.push(byte.into());
        } else {
            id += &format!("_{byte:02x}");
        }
    }
    id
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::station::script::Script;

    #[test]
    fn each_site_has_an_id_of_its_own_that_home_assistant_takes() {
        assert_eq!(
            ["roof-1", "a.b", "a_b", "süd"].map(node_id),
            ["cellwarn_roof-1", "cellwarn_a_2eb", "cellwarn_a_5fb", "cellwarn_s_c3_bcd"]
        );
    }

    #[test]
    fn a_long_text_is_cut_in_the_state_and_whole_in_the_attribute() {
        let mut alert = Script::new().warning(1.0, 1, "A").alerts()[0].clone();
        alert.text = Some("ü".repeat(256));
        let state: Value = serde_json::from_str(&state(Some(&alert)).payload).unwrap();
        assert_eq!(state["short_text"], "ü".repeat(254) + "…");
        assert_eq!(state["text"], "ü".repeat(256));
    }
}
