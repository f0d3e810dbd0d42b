//! What a site may be called.

/// In bytes.
pub const LONGEST_NAME: usize = 100;

/// It must be fit to be one level of an MQTT topic, and a label of a metric.
pub fn name(text: &str) -> Result<String, String> {
    let is_allowed = |character: char| character.is_alphanumeric() || "-_.".contains(character);
    if (1..=LONGEST_NAME).contains(&text.len()) && text.chars().all(is_allowed) {
        Ok(text.to_owned())
    } else {
        Err("a site's name has only letters, digits, and - _ .".to_owned())
    }
}

/// No real site's name can end like this.
const SIMULATED: &str = " (simulated)";

/// The name under which a site's air is filed. Simulated air is kept apart, as if it were another site's.
pub fn filed_name(name: &str, is_simulated: bool) -> String {
    if is_simulated { format!("{name}{SIMULATED}") } else { name.to_owned() }
}

pub fn is_simulated(filed_name: &str) -> bool {
    filed_name.ends_with(SIMULATED)
}

/// The name that the site was given.
pub fn own_name(filed_name: &str) -> &str {
    filed_name.trim_end_matches(SIMULATED)
}
