//! What a site says of itself, in one word.

use serde::{Deserialize, Serialize};

use crate::model::{
    event::{Body, Event},
    notice::{DeafCarriers, NoticeKind},
};

pub const HEALTH_LEAF: &str = "health";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SiteHealth {
    #[default]
    Starting,
    Listening,
    /// On any of its carriers.
    Deaf,
    Stopped,
    /// Its last will, which the broker sends.
    Offline,
}

impl SiteHealth {
    /// For the topic `health`.
    pub fn payload(self) -> String {
        serde_json::json!({ "state": self, "listening": self == Self::Listening }).to_string()
    }

    pub fn is_in(self, payload: &[u8]) -> bool {
        #[derive(Deserialize)]
        struct Payload {
            state: SiteHealth,
        }
        serde_json::from_slice::<Payload>(payload).is_ok_and(|payload| payload.state == self)
    }
}

#[derive(Default)]
pub struct HealthWatch {
    deaf: DeafCarriers,
    pub health: SiteHealth,
}

impl HealthWatch {
    pub const fn follows(event: &Event) -> bool {
        matches!(event.body, Body::SystemInfo(_) | Body::Notice(_))
    }

    /// Says whether the health has changed.
    pub fn follow(&mut self, event: &Event) -> bool {
        let before = self.health;
        if let Some(notice) = event.as_notice() {
            self.deaf.note(event.cell, notice);
        }
        if self.deaf.cause().is_some() {
            self.health = SiteHealth::Deaf;
        } else if matches!(event.body, Body::SystemInfo(_)) || event.is_notice(NoticeKind::Hearing)
        {
            self.health = SiteHealth::Listening;
        }
        self.health != before
    }
}
