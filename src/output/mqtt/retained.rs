//! What the broker keeps for later subscribers, besides health: the current warning, and Home
//! Assistant's topics.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use super::{
    Publication,
    home_assistant::{self, HomeAssistant},
};
use crate::{
    account::Incidents,
    model::{alert::Level, event::Event, raised::Raised},
    text::wording,
};

/// A run leaves an earlier run's warning in place for this long, which is time to find a cell and
/// hear the warning again. A restart in the midst of one then gives no false all-clear.
const SETTLING: Duration = Duration::from_secs(10);

pub struct Retained {
    incidents: Incidents,
    least_level: Level,
    home_assistant: Option<HomeAssistant>,
    /// When the run began, until it knows whether there is a warning.
    unsettled_since: Option<Instant>,
    is_discovery_given: bool,
    /// What was last given for `warning`, if anything has been.
    given: Option<Option<Arc<Raised>>>,
}

impl Retained {
    pub fn new(least_level: Level, home_assistant: Option<HomeAssistant>, now: Instant) -> Self {
        Self {
            incidents: Incidents::default(),
            least_level,
            home_assistant,
            unsettled_since: Some(now),
            is_discovery_given: false,
            given: None,
        }
    }

    pub fn note(&mut self, event: &Event) {
        self.incidents.follow(event);
    }

    /// Nothing more will be heard.
    pub const fn settle(&mut self) {
        self.unsettled_since = None;
    }

    /// The broker may have lost what it was given.
    pub fn start_over(&mut self) {
        self.is_discovery_given = false;
        self.given = None;
    }

    /// What has to be published now.
    pub fn take_changes(&mut self, now: Instant) -> Vec<Publication> {
        let mut changes = Vec::new();
        if !std::mem::replace(&mut self.is_discovery_given, true) {
            changes.extend(self.home_assistant.iter().flat_map(HomeAssistant::discovery));
        }
        let current = self.incidents.current(self.least_level).cloned();
        self.unsettled_since.take_if(|since| current.is_some() || now >= *since + SETTLING);
        if self.unsettled_since.is_none() && self.given.as_ref() != Some(&current) {
            // An empty payload makes the broker drop the one that it retains.
            let payload = current.as_ref().map(|raised| wording::json(&raised.event()));
            changes.push(Publication::retained("warning", payload.unwrap_or_default()));
            if self.home_assistant.is_some() {
                changes.push(home_assistant::state(current.as_ref().map(|raised| &raised.alert)));
            }
            self.given = Some(current);
        }
        changes
    }
}
