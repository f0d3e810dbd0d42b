//! The fold: which broadcast a sighting belongs to, which incident that is of, and whether it is news.
//!
//! A sighting joins a broadcast with its content unless one of these parts them:
//!
//! - **Time.** An hour, if the broadcast has had its serial number: networks repeat slowly, and a phone
//!   alerts once. Ten minutes under a new one. Five for an ETWS primary, which has no words to tell
//!   two earthquakes by.
//! - **The next earthquake.** ETWS words every one alike, so there an operator's next serial number
//!   parts them too.
//! - **Another text.** The cell has sent something else in its place since, such as an all-clear.
//!
//! Only the beginnings of sightings and the gaps between them decide, and a sighting has no gap in it
//! that could part anything. So the fold gives the same whether it sees them grow or sees them whole.

use std::{collections::HashMap, sync::Arc};

use super::{Broadcast, SiteCell};
use crate::{
    model::{
        record::Sighting,
        span::{HOUR_US, MINUTE_US, SECOND_US, Span, micros},
    },
    warning::{Category, Content, Kind, Label, Pair, duplicate_window},
};

/// Operators get a warning from the authority at once, and send it within this time of each other.
pub const ACROSS_OPERATORS_US: i64 = 10 * MINUTE_US;
/// A cell's sighting ends at a longer pause than this.
pub const SHORTEST_PARTING_US: i64 = 5 * MINUTE_US;
/// Two texts that a cell sends in turn are both on the air, and each comes again within this time.
pub(super) const TURN_US: i64 = 10 * SECOND_US;
/// The latest broadcasts of one content or family that are looked at, which bounds the cost of a flood.
const MOST_COMPARED: usize = 16;
/// Past so many, a running fold forgets the older half.
const MOST_SIGHTINGS: usize = 8192;

/// What a primary and its secondary, a warning's languages and its updates have in common: their
/// category, or else their identifier, and their serial number without its update number.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Family(Category, Option<u16>, u16);

impl Family {
    fn of(pair: Pair) -> Self {
        let category = pair.category();
        Self(category, (category == Category::Unknown).then_some(pair.message_id), pair.code())
    }
}

#[derive(Clone)]
pub struct Incidents {
    /// In the order of their first completions.
    pub(super) broadcasts: Vec<Broadcast>,
    /// Places in `broadcasts`.
    by_content: HashMap<Content, Vec<usize>>,
    by_family: HashMap<Family, Vec<usize>>,
    sightings: usize,
    most_sightings: usize,
}

impl Default for Incidents {
    fn default() -> Self {
        Self { most_sightings: MOST_SIGHTINGS, ..Self::unbounded() }
    }
}

fn latest(places: Option<&Vec<usize>>) -> impl Iterator<Item = usize> + Clone {
    places.into_iter().flatten().rev().take(MOST_COMPARED).copied()
}

/// The longest gap across which a sighting under this label is still of this broadcast.
fn longest_gap_us(broadcast: &Broadcast, label: Label) -> i64 {
    match label.kind {
        Kind::EtwsPrimary => SHORTEST_PARTING_US,
        _ if broadcast.has_label(label) => HOUR_US,
        _ => ACROSS_OPERATORS_US,
    }
}

impl Broadcast {
    /// Whether what came under this label at that time was near enough to be part of it.
    pub fn is_within_reach(&self, label: Label, when: Span) -> bool {
        self.span.gap_us(when) <= longest_gap_us(self, label)
    }
}

impl Incidents {
    pub(super) fn unbounded() -> Self {
        Self {
            broadcasts: Vec::new(),
            by_content: HashMap::new(),
            by_family: HashMap::new(),
            sightings: 0,
            most_sightings: usize::MAX,
        }
    }

    /// In the order of their first completions.
    pub fn broadcasts(&self) -> &[Broadcast] {
        &self.broadcasts
    }

    /// The latest with this content, the latest first.
    pub fn with_content(&self, content: Content) -> impl Iterator<Item = &Broadcast> + Clone {
        latest(self.by_content.get(&content)).map(|at| &self.broadcasts[at])
    }

    pub(super) fn places_in_family(
        &self,
        pair: Pair,
    ) -> impl Iterator<Item = usize> + Clone + use<'_> {
        latest(self.by_family.get(&Family::of(pair)))
    }

    /// The latest that have had a pair of this one's family, the latest first.
    pub fn in_family(&self, pair: Pair) -> impl Iterator<Item = &Broadcast> + Clone {
        self.places_in_family(pair).map(|at| &self.broadcasts[at])
    }

    /// Those that stand, have had this label, and were near enough for what came under it then to be theirs.
    pub fn with_label_near(
        &self,
        label: Label,
        when: Span,
    ) -> impl Iterator<Item = &Broadcast> + Clone {
        let family = self.by_family.get(&Family::of(label.pair)).map_or(&[][..], Vec::as_slice);
        let has_begun = |&at: &usize| self.broadcasts[at].span.start_us <= when.end_us + HOUR_US;
        let begun =
            family[..family.partition_point(has_begun)].iter().rev().take(4 * MOST_COMPARED);
        begun.map(|&at| &self.broadcasts[at]).filter(move |it| {
            !it.is_withdrawn && it.has_label(label) && it.is_within_reach(label, when)
        })
    }

    pub fn apply(&mut self, site: &Arc<str>, sighting: &Sighting) {
        let cell = SiteCell::new(site, &sighting.cell);
        let at = self.place_for(&cell, sighting).unwrap_or_else(|| {
            self.by_content.entry(sighting.alert.content).or_default().push(self.broadcasts.len());
            self.broadcasts.push(Broadcast::new(sighting));
            self.broadcasts.len() - 1
        });
        self.add_to_family(at, sighting.label());
        self.sightings += usize::from(self.broadcasts[at].add(cell, sighting));
        if self.sightings > self.most_sightings {
            self.forget_the_older_half();
        }
    }

    fn add_to_family(&mut self, at: usize, label: Label) {
        let places = self.by_family.entry(Family::of(label.pair)).or_default();
        if let Err(position) = places.binary_search(&at) {
            places.insert(position, at);
        }
    }

    /// The broadcast that a sighting is of, or would join.
    pub fn broadcast_of(&self, site: &Arc<str>, sighting: &Sighting) -> Option<&Broadcast> {
        self.place_for(&SiteCell::new(site, &sighting.cell), sighting)
            .map(|at| &self.broadcasts[at])
    }

    fn place_for(&self, cell: &SiteCell, sighting: &Sighting) -> Option<usize> {
        let label = sighting.label();
        let alike = latest(self.by_content.get(&sighting.alert.content))
            .map(|at| (at, &self.broadcasts[at]))
            .filter(|(_, it)| it.is_withdrawn == sighting.alert.withdrawn_us.is_some());
        let grown = alike.clone().find(|(_, it)| it.position_of(cell, sighting).is_some());
        let gap_us = |broadcast: &Broadcast| broadcast.gap_us(&cell.site, sighting);
        let joined = || {
            alike
                .filter(|(_, it)| gap_us(it) <= longest_gap_us(it, label))
                .filter(|(_, it)| !self.has_moved_on(cell, it, sighting))
                .min_by_key(|(_, it)| (!it.has_label(label), gap_us(it)))
        };
        grown.or_else(joined).map(|(at, _)| at)
    }

    /// Whether the cell sent this broadcast, and had gone on to something else by this sighting.
    fn has_moved_on(&self, cell: &SiteCell, broadcast: &Broadcast, new: &Sighting) -> bool {
        let Label { kind, pair } = new.label();
        let is_in_its_place = |other: &&Sighting| {
            let other = other.label();
            (other.kind, other.pair.message_id, other.pair.code())
                == (kind, pair.message_id, pair.code())
        };
        let own = broadcast.sent_by(cell);
        let is_earlier = |it: &&Sighting| it.span.start_us < new.span.start_us;
        if kind.is_etws() {
            // An operator's regions may number one earthquake differently, but they begin together.
            let firsts = broadcast.labels.values().map(|under| &under.first).filter(|it| {
                it.cell.plmn() == new.cell.plmn()
                    && new.span.start_us - it.span.start_us > MINUTE_US
            });
            let mut operators = own.iter().chain(firsts);
            if operators.clone().any(|it| is_earlier(&it))
                && !operators.any(|it| is_in_its_place(&it))
            {
                return true;
            }
        }
        let is_next_turn =
            |last: &Sighting| last.label() == new.label() && last.span.gap_us(new.span) < TURN_US;
        let Some(last) = own.iter().rfind(is_earlier).filter(|last| !is_next_turn(last)) else {
            return false;
        };
        let since = last.span.start_us..new.span.start_us;
        self.in_family(pair)
            .filter(|other| other.content() != broadcast.content() && !other.is_withdrawn)
            .filter_map(|other| other.sent_by(cell).iter().rfind(is_in_its_place))
            .any(|other| since.contains(&other.span.start_us))
    }

    /// Whether a sighting's cell had replaced its text with another, and has now gone back to it.
    pub fn is_a_return(&self, site: &Arc<str>, sighting: &Sighting) -> bool {
        let cell = SiteCell::new(site, &sighting.cell);
        let mut sent =
            self.with_content(sighting.alert.content).filter(|it| !it.sent_by(&cell).is_empty());
        sent.next().is_some_and(|broadcast| self.has_moved_on(&cell, broadcast, sighting))
    }

    /// Says of the alert that a sighting raises whether it is news, and gives it the incident that it
    /// belongs to. If there is none, it begins one under the name that it has.
    ///
    /// The same words under the same title are no news, whoever sends them, and neither is a primary
    /// that follows its text.
    pub fn introduce(&self, site: &Arc<str>, sighting: &mut Sighting) {
        let joined = self.broadcast_of(site, sighting);
        let relative = joined.or_else(|| self.relative_of(site, sighting));
        let has_title = |broadcast: &Broadcast| {
            broadcast
                .labels
                .values()
                .any(|it| it.first.alert.alert.title == sighting.alert.alert.title)
        };
        let is_spelt_out = |text: &Broadcast| {
            relative.is_some_and(|it| it.incident() == text.incident())
                && text.first.alert.text.is_some()
                && has_title(text)
        };
        let Label { kind, pair } = sighting.label();
        let is_known = joined.is_some_and(has_title)
            || kind == Kind::EtwsPrimary && self.in_family(pair).any(is_spelt_out);
        let alert = &mut Arc::make_mut(&mut sighting.alert).alert;
        alert.is_news = !is_known;
        if let Some(relative) = relative {
            relative.incident().clone_into(&mut alert.incident);
        }
    }

    /// A broadcast whose incident a new one joins: one of its family that was heard in the last ten
    /// minutes, or else one that its own operator updates. A warning that returns begins afresh.
    fn relative_of(&self, site: &str, sighting: &Sighting) -> Option<&Broadcast> {
        let (label, place) = (sighting.label(), sighting.cell.identity);
        let earlier = self.with_content(sighting.alert.content);
        let left = earlier.filter(|it| it.has_label(label) && !it.is_withdrawn);
        let is_updated = |broadcast: &Broadcast| {
            broadcast.sightings().any(|(cell, old)| {
                cell.key.plmn() == sighting.cell.plmn() && label.pair.is_update_of(old.label().pair)
            })
        };
        self.in_family(label.pair)
            .filter(|relative| left.clone().all(|it| it.incident() != relative.incident()))
            .find(|relative| {
                let gap_us = relative.gap_us(site, sighting);
                gap_us <= ACROSS_OPERATORS_US
                    || gap_us < micros(duplicate_window(place)) && is_updated(relative)
            })
    }

    /// The clock was set, so that all that has been heard was this much later than it seemed.
    pub fn shift(&mut self, by_us: i64) {
        self.broadcasts.iter_mut().for_each(|broadcast| broadcast.shift(by_us));
    }

    fn forget_the_older_half(&mut self) {
        let all = self.broadcasts.iter().flat_map(Broadcast::sightings);
        let mut ends_us: Vec<i64> = all.map(|(_, sighting)| sighting.span.end_us).collect();
        ends_us.sort_unstable();
        let cut_us = ends_us[ends_us.len() / 2];
        let broadcasts = std::mem::take(&mut self.broadcasts);
        *self = Self { most_sightings: self.most_sightings, ..Self::unbounded() };
        for mut broadcast in broadcasts.into_iter().filter(|it| it.span.end_us > cut_us) {
            broadcast.sightings.retain(|_, own| {
                own.retain(|sighting| sighting.span.end_us > cut_us);
                self.sightings += own.len();
                !own.is_empty()
            });
            broadcast.labels.retain(|_, under| under.span.end_us > cut_us);
            let at = self.broadcasts.len();
            self.by_content.entry(broadcast.content()).or_default().push(at);
            broadcast.labels.keys().for_each(|&label| self.add_to_family(at, label));
            self.broadcasts.push(broadcast);
        }
    }
}
