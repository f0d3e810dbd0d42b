//! What a collector tells its user, as JSON and in words.

use jiff::Timestamp;
use serde_json::json;

use super::{Totals, sites::SiteState};
use crate::{
    model::{event::Event, json_name},
    text::{escape, phrase::count, wording},
};

#[derive(Clone, Copy, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Trouble {
    /// The broker, or the journal.
    OutputFailed,
    Refused,
    NoSite,
    SameName,
    ClockSkew,
}

pub enum News {
    Connected,
    /// One that the journal did not have.
    Alert(Box<Event>),
    Site {
        site: String,
        state: SiteState,
    },
    Notice {
        kind: Trouble,
        message: String,
    },
    Summary {
        sites: usize,
        totals: Totals,
    },
}

impl News {
    pub(super) fn site(site: &str, state: SiteState) -> Self {
        Self::Site { site: site.to_owned(), state }
    }

    pub(super) const fn notice(kind: Trouble, message: String) -> Self {
        Self::Notice { kind, message }
    }

    /// One line, which is safe to show in a terminal.
    pub fn json(&self, now: Timestamp) -> String {
        let mut object = match self {
            Self::Alert(event) => return wording::json(event),
            Self::Connected => json!({ "event": "connected" }),
            Self::Site { site, state } => json!({ "event": "site", "site": site, "state": state }),
            Self::Notice { kind, message } => {
                json!({ "event": "notice", "kind": kind, "message": message })
            }
            Self::Summary { sites, totals: Totals { records, alerts, refused } } => json!({
                "event": "summary", "sites": sites, "records": records, "alerts": alerts, "refused": refused
            }),
        };
        object["time"] = json!(now);
        escape::json(&object.to_string())
    }

    /// Its label and its line, which are safe to print.
    pub fn headline(&self) -> (String, String) {
        let (label, line) = match self {
            Self::Connected => ("broker".to_owned(), "connected".to_owned()),
            Self::Alert(event) => {
                let (label, line) = wording::headline(event).unwrap_or_default();
                let site = event.site.as_deref().unwrap_or_default();
                (label, format!("{site}, {}: {line}", event.cell.unwrap_or_default()))
            }
            Self::Site { site, state } => {
                ("site".to_owned(), format!("{site} is {}", json_name(state)))
            }
            Self::Notice { message, .. } => ("notice".to_owned(), message.clone()),
            Self::Summary { sites, totals } => {
                let sites = count(*sites as u64, "site");
                let alerts = count(totals.alerts, "new alert");
                ("summary".to_owned(), format!("{sites}, {alerts}, {} refused", totals.refused))
            }
        };
        (label, escape::one_line(&line))
    }

    /// As `--plain` prints it. The bar keeps a warning's own lines from passing for the program's.
    pub fn plain(&self, now: Timestamp) -> String {
        let (label, line) = self.headline();
        let (time, content) = match self {
            Self::Alert(event) => (event.time, event.alert().map(wording::content)),
            _ => (None, None),
        };
        let mut text = format!("{}  {label:<8} {line}", time.unwrap_or(now).strftime("%F %T%.3fZ"));
        for line in content.unwrap_or_default() {
            text += &format!("\n    | {line}");
        }
        text
    }
}
