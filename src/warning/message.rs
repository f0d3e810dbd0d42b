//! A segment as it is broadcast, and the complete message.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::{Kind, Label, Pair, Shape, Text, area, pages, text};

/// Stands in the digest for a missing coding scheme. No octet has this value.
const NO_DCS: u16 = 0x100;

/// One SIB10, SIB11 or SIB12.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Segment {
    /// The SIB.
    pub kind: Kind,
    /// The warning that it is part of.
    pub pair: Pair,
    /// From 0 to 63.
    pub number: u8,
    /// Whether it is the last segment.
    pub is_last: bool,
    /// Its part of the message.
    pub bytes: Vec<u8>,
    /// `dataCodingScheme`, if it carries one.
    pub dcs: Option<u8>,
    /// Its part of the warning area.
    pub area: Vec<u8>,
}

impl Segment {
    /// A segment with no coding scheme and no area.
    pub const fn new(kind: Kind, pair: Pair, number: u8, is_last: bool, bytes: Vec<u8>) -> Self {
        Self { kind, pair, number, is_last, bytes, dcs: None, area: Vec::new() }
    }

    /// A SIB10, which is complete as it is. `security_info` is empty if it has none.
    pub fn primary(pair: Pair, warning_type: u16, security_info: &[u8]) -> Self {
        Self::new(
            Kind::EtwsPrimary,
            pair,
            0,
            true,
            [&warning_type.to_be_bytes(), security_info].concat(),
        )
    }

    pub(crate) const fn label(&self) -> Label {
        Label { kind: self.kind, pair: self.pair }
    }

    /// Whether a repeat of `message` could have it. Cells cut a message in different places, so all
    /// that can be asked is that its bytes stand in it, and at its ends if it is the first or the last.
    pub(crate) fn could_be_from(&self, message: &Message) -> bool {
        let stands_in = |part: &[u8], whole: &[u8]| {
            part.is_empty() || whole.windows(part.len()).any(|window| window == part)
        };
        message.label() == self.label()
            && (self.dcs.is_none() || self.dcs == message.dcs)
            && (self.number != 0 || message.bytes.starts_with(&self.bytes))
            && (!self.is_last || message.bytes.ends_with(&self.bytes))
            && stands_in(&self.bytes, &message.bytes)
            && (message.area.is_empty() || stands_in(&self.area, &message.area))
    }
}

/// A complete warning.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message {
    /// The SIB that it came in.
    pub kind: Kind,
    /// Its identifier and serial number.
    pub pair: Pair,
    /// Its pages; from SIB10, the warning type and any security information.
    pub bytes: Vec<u8>,
    /// `dataCodingScheme`, if any segment had one.
    pub dcs: Option<u8>,
    /// The warning area as it was sent.
    pub area: Vec<u8>,
    /// When the first of its segments was heard.
    pub first_heard: Duration,
}

/// What SIB10 says (23.041 9.3.24).
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Primary {
    /// What it warns of.
    pub warning_type: WarningType,
    /// Whether a phone is to sound an alarm.
    pub emergency_user_alert: bool,
    /// Whether a phone is to show it at once.
    pub popup: bool,
}

/// What an ETWS primary notification warns of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
#[allow(missing_docs, reason = "the names say it")]
pub enum WarningType {
    Earthquake,
    Tsunami,
    EarthquakeAndTsunami,
    Test,
    Other,
    Reserved,
}

impl Message {
    /// `None` for SIB10, and for a message that cannot be read as text.
    pub fn text(&self) -> Option<Text> {
        if self.kind == Kind::EtwsPrimary {
            return None;
        }
        text::decode(self.pair.message_id, self.dcs, &pages::of_message(&self.bytes))
    }

    /// The shapes of the warning area, as far as they can be read.
    pub fn shapes(&self) -> Vec<Shape> {
        area::decode(&self.area)
    }

    /// `None` unless it came in SIB10.
    pub fn primary(&self) -> Option<Primary> {
        if self.kind != Kind::EtwsPrimary {
            return None;
        }
        // Seven bits of type, one for the alarm, one for the popup, and padding.
        let [first, second] = *self.bytes.first_chunk()?;
        let warning_type = match first >> 1 {
            0 => WarningType::Earthquake,
            1 => WarningType::Tsunami,
            2 => WarningType::EarthquakeAndTsunami,
            3 => WarningType::Test,
            4 => WarningType::Other,
            _ => WarningType::Reserved,
        };
        Some(Primary {
            warning_type,
            emergency_user_alert: first & 1 == 1,
            popup: second >> 7 == 1,
        })
    }

    /// SIB10's security information, if it was sent.
    pub fn security_info(&self) -> Option<&[u8]> {
        if self.kind != Kind::EtwsPrimary {
            return None;
        }
        // It follows the two octets of the warning type.
        self.bytes.get(2..).filter(|info| !info.is_empty())
    }

    /// The warnings that message 4400 names. `None` for any other message, which is an alert.
    pub fn geofence_trigger(&self) -> Option<Vec<Pair>> {
        if self.pair.message_id != Pair::GEOFENCE_TRIGGER {
            return None;
        }
        let pages = pages::of_message(&self.bytes);
        let first_page = pages.first().map(|page| page.octets).unwrap_or_default();
        Some(triggered_pairs(first_page))
    }

    pub(crate) const fn label(&self) -> Label {
        Label { kind: self.kind, pair: self.pair }
    }

    /// Stands for the kind, the pair and the content. Journals store it, so it must never change.
    pub(crate) fn digest(&self) -> [u8; 32] {
        let header = [
            self.kind.sib().into(),
            self.pair.message_id,
            self.pair.serial,
            self.dcs.map_or(NO_DCS, u16::from),
            self.bytes.len() as u16,
        ];
        Sha256::new()
            .chain_update(header.map(u16::to_be_bytes).as_flattened())
            .chain_update(&self.bytes)
            .chain_update(&self.area)
            .finalize()
            .into()
    }
}

/// A trigger's page starts with 4 bits of type, 7 of its length in octets with this header, and 5
/// spare ones. An identifier and a serial number follow for each warning (ATIS-0700041).
fn triggered_pairs(page: &[u8]) -> Vec<Pair> {
    let Some(&header) = page.first_chunk::<2>() else { return Vec::new() };
    let length = usize::from((u16::from_be_bytes(header) >> 5) & 0x7F);
    let list = page.get(header.len()..length.min(page.len())).unwrap_or_default();
    let (entries, _) = list.as_chunks();
    let pair = |&[id_high, id_low, serial_high, serial_low]: &[u8; 4]| Pair {
        message_id: u16::from_be_bytes([id_high, id_low]),
        serial: u16::from_be_bytes([serial_high, serial_low]),
    };
    entries.iter().map(pair).collect()
}
