//! The fields of an alert.

use serde::{Deserialize, Serialize};

pub use super::meaning::Level;
use super::{
    from_seconds,
    identifiers::{Identifiers, Network},
    meaning::Meaning,
};
use crate::warning::{Category, Kind, Label, Message, Pair, Primary, Scope, Shape};

/// A complete warning, as events give it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Alert {
    pub kind: Kind,
    #[serde(flatten)]
    pub pair: Pair,
    pub category: Category,
    /// What it is, in a few words.
    pub title: String,
    pub level: Level,
    pub scope: Scope,
    pub update: u8,
    /// Shared by a primary and its secondary, and by an alert's languages and updates.
    pub incident: String,
    /// It tells a person something that its incident has not told them yet.
    #[serde(rename = "news")]
    pub is_news: bool,
    #[serde(flatten)]
    pub primary: Option<Primary>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub security_info: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub text: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub language: Option<String>,
    /// The numbers, from 1, of the pages that `text` lacks.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub lost_pages: Vec<u8>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dcs: Option<u8>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub area: Vec<Shape>,
    /// The pages of a secondary or CMAS notification.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hex: Option<String>,
    /// The warning type and any security information of a primary notification.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub primary_hex: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub area_hex: Option<String>,
    pub timeline: Timeline,
    /// The radio was elsewhere for some of the time, so each step may have come sooner on the air.
    #[serde(rename = "upper_bound", default, skip_serializing_if = "std::ops::Not::not")]
    pub is_upper_bound: bool,
    pub flags: Vec<Flag>,
    /// Live only: from the arrival of its last sample to the event.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub processing_ms: Option<f64>,
    /// Its event's `time`, or for an input with no date, the time under which it is filed.
    #[serde(skip)]
    pub time_us: i64,
    /// The number of the segment that completed it, if it was not heard in one round and so may be a
    /// splice of two texts.
    #[serde(skip)]
    pub closing: Option<u8>,
}

impl Alert {
    /// With the meaning that it has on no network in particular.
    pub fn new(message: &Message, incident: String, timeline: Timeline, flags: Vec<Flag>) -> Self {
        let text = message.text();
        let is_primary = message.kind == Kind::EtwsPrimary;
        let primary = message.primary();
        let Meaning { category, title, level } = Meaning::of(message.pair, primary.as_ref(), &[]);
        Self {
            kind: message.kind,
            pair: message.pair,
            category,
            title,
            level,
            scope: message.pair.scope(),
            update: message.pair.update(),
            incident,
            is_news: true,
            primary,
            security_info: message.security_info().map(hex::encode),
            language: text.as_ref().and_then(|text| text.language.clone()),
            lost_pages: text.as_ref().map(|text| text.lost_pages.clone()).unwrap_or_default(),
            text: text.map(|text| text.text),
            dcs: message.dcs,
            area: message.shapes(),
            hex: (!is_primary).then(|| hex::encode(&message.bytes)),
            primary_hex: is_primary.then(|| hex::encode(&message.bytes)),
            area_hex: (!message.area.is_empty()).then(|| hex::encode(&message.area)),
            timeline,
            is_upper_bound: false,
            flags,
            processing_ms: None,
            time_us: 0,
            closing: None,
        }
    }

    pub const fn label(&self) -> Label {
        Label { kind: self.kind, pair: self.pair }
    }

    pub fn meaning(&self) -> Meaning {
        Meaning { category: self.category, title: self.title.clone(), level: self.level }
    }

    pub fn set_meaning(&mut self, meaning: Meaning) {
        Meaning { category: self.category, title: self.title, level: self.level } = meaning;
    }

    /// Gives it the built-in meaning for the networks that sent it.
    pub fn interpret(&mut self, networks: &[Network]) {
        self.set_meaning(Meaning::of(self.pair, self.primary.as_ref(), networks));
    }

    /// Applies the user's rows over the meaning that it has.
    pub fn apply(&mut self, table: &Identifiers, networks: &[Network]) {
        self.set_meaning(self.meaning().under(table, self.pair, self.primary.as_ref(), networks));
    }

    /// The message that it was made from.
    pub fn message(&self) -> Message {
        let bytes = |digits: Option<&String>| {
            digits.and_then(|digits| hex::decode(digits).ok()).unwrap_or_default()
        };
        Message {
            kind: self.kind,
            pair: self.pair,
            bytes: bytes(self.hex.as_ref().or(self.primary_hex.as_ref())),
            dcs: self.dcs,
            area: bytes(self.area_hex.as_ref()),
            first_heard: from_seconds(self.timeline.first_segment),
        }
    }
}

/// The `t` of each step on the air, where it was seen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Timeline {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub page: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sib1: Option<f64>,
    pub first_segment: f64,
}

impl Timeline {
    /// The first sign on the air.
    pub fn start(&self) -> f64 {
        [self.page, self.sib1].into_iter().flatten().fold(self.first_segment, f64::min)
    }
}

/// A reason to doubt a warning. None of them hides it, and their absence proves nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Flag {
    Simulated,
    TestNetwork,
    NewCell,
    NoPage,
    ReusedPair,
    PiecedTogether,
    PageLost,
    // Only hindsight can add these.
    SingleCell,
    Withdrawn,
}
