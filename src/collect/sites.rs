//! How each site is doing.

use std::{
    collections::BTreeMap,
    time::{Duration, Instant},
};

use serde::Serialize;

use super::skew::SkewGauge;
use crate::{journal::SiteSummary, model::site, output::mqtt::SiteHealth};

const MOST_SITES: usize = 10_000;
pub const TOO_MANY: &str = "there are 10,000 sites already. Check the broker's access rules";
/// A site gives word every 5 s, and its connection takes up to 15 s to be seen as broken and made anew.
const SILENT_AFTER: Duration = Duration::from_secs(30);
/// The batches that were already on their way show the same gap, and need no further request.
const ASK_AGAIN_AFTER: Duration = Duration::from_secs(10);

/// The worst first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, strum::VariantArray)]
#[serde(rename_all = "snake_case")]
pub enum SiteState {
    /// It gives no word, and did not say that it would stop.
    Silent,
    Deaf,
    Stopped,
    /// It is known from before, and has had no time yet to give word.
    Awaited,
    Starting,
    Listening,
}

pub struct Site {
    pub summary: SiteSummary,
    /// What it last said of itself.
    said: Option<SiteHealth>,
    /// Its silence is counted from here.
    awaited_since: Instant,
    /// When it was last asked for missing batches, for as long as they are missing.
    asked: Option<Instant>,
    /// The broker may still hold a request from an earlier run of the collector.
    may_have_request: bool,
    told: SiteState,
    /// The identity of the journal that it last spoke of.
    journal: String,
    pub(super) gauge: SkewGauge,
    /// What was last found to have to be added to its times.
    pub(super) skew_us: i64,
}

impl Site {
    /// As of the latest [`Sites::changes`].
    pub const fn state(&self) -> SiteState {
        self.told
    }

    /// Some of its journal has not come.
    pub const fn has_gap(&self) -> bool {
        self.asked.is_some()
    }

    fn state_at(&self, now: Instant) -> SiteState {
        match self.said {
            Some(SiteHealth::Stopped) => SiteState::Stopped,
            Some(SiteHealth::Offline) => SiteState::Silent,
            _ if now - self.awaited_since >= SILENT_AFTER => SiteState::Silent,
            Some(SiteHealth::Starting) => SiteState::Starting,
            Some(SiteHealth::Listening) => SiteState::Listening,
            Some(SiteHealth::Deaf) => SiteState::Deaf,
            None => SiteState::Awaited,
        }
    }

    /// Of an old word, only "stopped" can still be true.
    pub fn note_word(&mut self, health: SiteHealth, is_old: bool, now: Instant) {
        if !is_old || health == SiteHealth::Stopped {
            self.said = Some(health);
            self.awaited_since = now;
        }
    }

    /// Says whether the request for missing batches has to be made now, or taken back.
    pub fn note_gap(&mut self, has_gap: bool, now: Instant) -> bool {
        if !has_gap {
            self.asked = None;
            return std::mem::take(&mut self.may_have_request);
        }
        let is_due = self.asked.is_none_or(|asked| now - asked >= ASK_AGAIN_AFTER);
        if is_due {
            self.asked = Some(now);
            self.may_have_request = true;
        }
        is_due
    }
}

#[derive(Default)]
pub struct Sites(BTreeMap<String, Site>);

impl Sites {
    /// `None` if it is new, and there is no room for it.
    pub(super) fn admit(&mut self, name: &str, now: Instant) -> Option<&mut Site> {
        if self.0.len() < MOST_SITES && !self.0.contains_key(name) {
            let site = Site {
                summary: SiteSummary::default(),
                said: None,
                awaited_since: now,
                asked: None,
                may_have_request: true,
                told: SiteState::Awaited,
                journal: String::new(),
                gauge: SkewGauge::default(),
                skew_us: 0,
            };
            self.0.insert(name.to_owned(), site);
        }
        self.0.get_mut(name)
    }

    /// The name under which a journal's batches are filed. While another journal is running under the
    /// `given` name, that is a name of its own, which it then keeps. Also says whether that is new.
    pub(super) fn name_for(&mut self, given: &str, journal: &str, now: Instant) -> (String, bool) {
        let start: String = journal.chars().filter(char::is_ascii_alphanumeric).take(6).collect();
        let own = site::filed_name(
            &format!("{}#{start}", site::own_name(given)),
            site::is_simulated(given),
        );
        let is_taken = self.0.get(given).is_some_and(|site| {
            use SiteState::{Deaf, Listening, Starting};
            site.journal != journal && matches!(site.state_at(now), Starting | Listening | Deaf)
        });
        let is_known = self.0.contains_key(&own);
        let name = if is_taken || is_known { own } else { given.to_owned() };
        if let Some(site) = self.admit(&name, now) {
            journal.clone_into(&mut site.journal);
        }
        (name, is_taken && !is_known)
    }

    /// The broker has sent its last will.
    pub(super) fn note_offline(&mut self, name: &str) {
        if let Some(site) = self.0.get_mut(name) {
            site.said = Some(SiteHealth::Offline);
        }
    }

    /// After an outage of the collector's own, those that were not silent before get their full time.
    pub(super) fn start_waiting(&mut self, now: Instant) {
        for site in self.0.values_mut().filter(|site| site.told != SiteState::Silent) {
            site.awaited_since = now;
        }
    }

    /// The sites whose state is not what it was at the last call.
    pub(super) fn changes(&mut self, now: Instant) -> impl Iterator<Item = (&str, SiteState)> {
        self.0.iter_mut().filter_map(move |(name, site)| {
            let state = site.state_at(now);
            (std::mem::replace(&mut site.told, state) != state).then_some((name.as_str(), state))
        })
    }

    /// By name.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &Site)> {
        self.0.iter().map(|(name, site)| (name.as_str(), site))
    }

    pub fn count(&self, state: SiteState) -> usize {
        self.0.values().filter(|site| site.told == state).count()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_site_that_gives_no_word_is_silent_unless_it_stopped() {
        let start = Instant::now();
        let at = |seconds| start + Duration::from_secs(seconds);
        let mut sites = Sites::default();
        let changes = |sites: &mut Sites, seconds| {
            let changes = sites.changes(at(seconds));
            changes.map(|(name, state)| format!("{name} {state:?}")).collect::<Vec<_>>()
        };
        for (name, health, is_old) in [
            ("gone", SiteHealth::Listening, true),
            ("left", SiteHealth::Stopped, true),
            ("roof", SiteHealth::Listening, false),
        ] {
            sites.admit(name, start).unwrap().note_word(health, is_old, start);
        }
        assert_eq!(changes(&mut sites, 1), ["left Stopped", "roof Listening"]);
        sites.admit("roof", at(20)).unwrap().note_word(SiteHealth::Listening, false, at(20));
        assert_eq!(changes(&mut sites, 31), ["gone Silent"]);
        sites.start_waiting(at(60));
        assert_eq!(changes(&mut sites, 61), [""; 0]);
        assert_eq!(changes(&mut sites, 90), ["roof Silent"]);
    }

    #[test]
    fn there_is_room_for_only_so_many() {
        let (mut sites, now) = (Sites::default(), Instant::now());
        let admitted = (0..10_005).filter(|n| sites.admit(&n.to_string(), now).is_some()).count();
        assert!(admitted == 10_000 && sites.admit("7", now).is_some());
    }
}
