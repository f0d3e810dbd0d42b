//! An alert together with where and when it was raised, and its form on the way to a collector.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{
    alert::{Alert, Flag, Timeline},
    cell::CellKey,
    event::{Body, Event},
    from_seconds,
    identifiers::{LONGEST_TITLE, Network},
    meaning::Meaning,
    site,
    span::timestamp,
    to_seconds,
};
use crate::warning::{Content, Kind, Message, Pair};

/// More than 64 segments of the largest block can carry.
const MOST_BYTES: usize = 32_768;
const LONGEST_INCIDENT: usize = 128;
const MOST_FLAGS: usize = 16;
const LONGEST_RUN_S: f64 = 1e10;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(into = "Published", try_from = "Published")]
pub struct Raised {
    pub alert: Alert,
    pub content: Content,
    pub cell: CellKey,
    pub t: f64,
    pub is_dated: bool,
    /// `None` if it is the site that tells of it.
    pub site: Option<Arc<str>>,
    pub seq: u64,
    /// It was on the air at its time: it is neither simulated nor from a recording with no date.
    pub is_aired: bool,
    /// It was read from a journal.
    pub is_from_earlier_run: bool,
    /// The next round of segments contradicted it.
    pub withdrawn_us: Option<i64>,
}

impl Raised {
    /// `None` if the event is no alert.
    pub fn of(event: &Event) -> Option<Self> {
        let alert = event.alert()?.clone();
        let raised = Self::new(alert, event.cell.unwrap_or_default(), to_seconds(event.t));
        let is_dated = event.time.is_some();
        Some(Self {
            is_dated,
            is_aired: is_dated,
            site: event.site.clone(),
            seq: event.seq,
            ..raised
        })
    }

    fn new(alert: Alert, cell: CellKey, t: f64) -> Self {
        Self {
            content: Content::read_as(&alert.message(), alert.text.as_deref()),
            alert,
            cell,
            t,
            is_dated: true,
            site: None,
            seq: 0,
            is_aired: true,
            is_from_earlier_run: false,
            withdrawn_us: None,
        }
    }

    /// Its `alert` event. A withdrawn one has that flag, so that no reader takes it for what was sent.
    pub fn event(&self) -> Event {
        let mut alert = Box::new(self.alert.clone());
        alert.flags.extend(self.withdrawn_us.map(|_| Flag::Withdrawn));
        Event {
            body: Body::Alert(alert),
            t: from_seconds(self.t),
            time: self.is_dated.then(|| timestamp(self.alert.time_us)),
            cell: Some(self.cell),
            site: self.site.as_deref().map(|name| site::own_name(name).into()),
            seq: self.seq,
        }
    }
}

/// It has the bytes and not the text, so that the two cannot be made to disagree.
#[derive(Serialize, Deserialize)]
struct Published {
    cell: CellKey,
    time_us: i64,
    t: f64,
    seq: Option<i64>,
    is_aired: bool,
    withdrawn_us: Option<i64>,
    kind: Kind,
    pair: Pair,
    #[serde(with = "hex")]
    bytes: Vec<u8>,
    dcs: Option<u8>,
    #[serde(with = "hex")]
    area: Vec<u8>,
    incident: String,
    timeline: Timeline,
    is_upper_bound: bool,
    flags: Vec<Flag>,
    /// As its site gave it, which knew all of the cell's networks and may have rows of its own.
    meaning: Option<Meaning>,
}

impl From<Raised> for Published {
    fn from(Raised { alert, cell, t, seq, is_aired, withdrawn_us, .. }: Raised) -> Self {
        let Message { kind, pair, bytes, dcs, area, .. } = alert.message();
        Self {
            cell,
            time_us: alert.time_us,
            t,
            seq: Some(seq as i64),
            is_aired,
            withdrawn_us,
            kind,
            pair,
            bytes,
            dcs,
            area,
            meaning: Some(alert.meaning()),
            incident: alert.incident,
            timeline: alert.timeline,
            is_upper_bound: alert.is_upper_bound,
            flags: alert.flags,
        }
    }
}

impl TryFrom<Published> for Raised {
    type Error = &'static str;

    fn try_from(it: Published) -> Result<Self, &'static str> {
        let Timeline { page, sib1, first_segment } = it.timeline;
        let mut times = [page, sib1, Some(first_segment), Some(it.t)].into_iter().flatten();
        let is_plausible = times.all(|t| (0.0..LONGEST_RUN_S).contains(&t))
            && it.bytes.len() + it.area.len() <= MOST_BYTES
            && it.incident.len() <= LONGEST_INCIDENT
            && it.flags.len() <= MOST_FLAGS
            && it.meaning.as_ref().is_none_or(|it| it.title.chars().count() <= LONGEST_TITLE);
        if !is_plausible {
            return Err("no receiver could have raised this alert");
        }
        let Published { kind, pair, bytes, dcs, area, cell, is_aired, withdrawn_us, .. } = it;
        let message =
            Message { kind, pair, bytes, dcs, area, first_heard: from_seconds(first_segment) };
        let mut alert = Alert::new(&message, it.incident, it.timeline, it.flags);
        (alert.time_us, alert.is_upper_bound) = (it.time_us, it.is_upper_bound);
        match it.meaning {
            Some(meaning) => alert.set_meaning(meaning),
            None => alert.interpret(&Network::all_of(cell.plmn())),
        }
        let seq = it.seq.unwrap_or(0).unsigned_abs();
        Ok(Self { seq, is_aired, withdrawn_us, ..Self::new(alert, cell, it.t) })
    }
}
