//! What stands now: which warnings are on the air, which have been replaced, and which of them a
//! person should see.

use std::{cmp::Reverse, sync::Arc};

use super::{Broadcast, Incidents, incidents::TURN_US};
use crate::{
    model::{
        alert::Level,
        event::{Body, Ended, Event},
        notice::{Notice, NoticeKind, Subject},
        raised::Raised,
        record::{Record, Sighting},
    },
    warning::{Content, Kind, Label},
};

impl Broadcast {
    pub fn is_on_air(&self) -> bool {
        self.labels.values().any(|under| under.is_on_air)
    }

    /// Its first sighting under its latest update.
    pub fn latest_update(&self) -> Option<&Sighting> {
        let mut firsts: Vec<&Sighting> = self.labels.values().map(|under| &under.first).collect();
        firsts.sort_by_key(|sighting| sighting.span.start_us);
        let is_later =
            |new: &Sighting, old: &Sighting| new.label().pair.is_update_of(old.label().pair);
        firsts.into_iter().reduce(|old, new| if is_later(new, old) { new } else { old })
    }

    /// Of its alerts that are on the air, that of the highest level and the latest update.
    fn foremost_alert(&self) -> Option<&Arc<Raised>> {
        let latest = self.is_on_air().then(|| self.latest_update()).flatten()?.label();
        let on_air = self.labels.iter().filter(|(_, under)| under.is_on_air);
        let (_, foremost) = on_air.min_by_key(|&(&label, under)| {
            (Reverse(under.first.alert.alert.level), label != latest, label.pair.message_id)
        })?;
        Some(&foremost.first.alert)
    }
}

impl Incidents {
    /// Whether [`Self::follow`] has any use for an event.
    pub fn follows(event: &Event) -> bool {
        matches!(event.body, Body::Ended(_) | Body::Unheard(_))
            || event.completed().is_some()
            || event.is_notice(NoticeKind::Withdrawn)
    }

    /// Keeps in step with the station whose events these are.
    pub fn follow(&mut self, event: &Event) {
        match (&event.body, Record::of(event)) {
            (_, Some(Record::Sighting(sighting))) => {
                self.apply(&event.site.clone().unwrap_or_default(), &sighting);
            }
            (&Body::Ended(Ended { kind, pair, .. }), _) => _ = self.end(Label { kind, pair }),
            (&Body::Unheard(label), _) => _ = self.end(label),
            (Body::Notice(Notice { kind: NoticeKind::Withdrawn, subject: Some(it), .. }), _) => {
                self.withdraw(it);
            }
            _ => {}
        }
    }

    /// Each label that is on the air, and when it was last completed.
    pub fn labels_on_air(&self) -> impl Iterator<Item = (Label, i64)> {
        let all = self.broadcasts.iter().flat_map(|it| &it.labels);
        all.filter(|(_, under)| under.is_on_air).map(|(&label, under)| (label, under.span.end_us))
    }

    /// No cell sends anything under this label any more. Gives the end of each text that it had.
    pub fn end(&mut self, label: Label) -> Vec<Ended> {
        let mut ends = Vec::new();
        for broadcast in &mut self.broadcasts {
            let Some(under) = broadcast.labels.get_mut(&label) else { continue };
            if !std::mem::take(&mut under.is_on_air) {
                continue;
            }
            let own = broadcast.sightings().map(|(_, it)| it).filter(|it| it.label() == label);
            let own = own.filter_map(|it| Some((it, it.in_run?)));
            let times = own.clone().flat_map(|(_, times)| times);
            let Some((sighting, _)) = own.clone().last() else { continue };
            ends.push(Ended {
                kind: label.kind,
                pair: label.pair,
                incident: sighting.alert.alert.incident.clone(),
                first_heard: times.clone().fold(f64::MAX, f64::min),
                last_heard: times.fold(0.0, f64::max),
                count: own.map(|(it, _)| u64::from(it.count)).sum(),
            });
        }
        ends
    }

    /// Whether some cell has sent all of this content twice, or it came under two labels. It is then
    /// no splice.
    pub fn is_confirmed(&self, content: Content) -> bool {
        self.with_content(content).any(|broadcast| {
            let mut cells = broadcast.sightings.values();
            broadcast.labels.len() > 1 || cells.any(|own| own.len() > 1 || own[0].count > 1)
        })
    }

    pub fn withdraw(&mut self, subject: &Subject) {
        for at in self.places_in_family(subject.pair).collect::<Vec<usize>>() {
            let broadcast = &mut self.broadcasts[at];
            if subject.is(&broadcast.first.alert.message()) {
                broadcast.is_withdrawn = true;
                broadcast.labels.values_mut().for_each(|under| under.is_on_air = false);
            }
        }
    }

    /// Whether a later update of its incident has taken its place, or another text from one of its
    /// own cells under the same label.
    pub fn is_superseded(&self, old: &Broadcast) -> bool {
        let Some(own) = old.latest_update().map(Sighting::label) else { return false };
        let supersedes = |new: &Broadcast| {
            let has_replaced = new.has_label(own)
                && new.first.alert.time_us > old.first.alert.time_us
                && new.span.end_us + TURN_US >= old.span.end_us
                && new.senders().any(|cell| !old.sent_by(cell).is_empty());
            has_replaced || new.labels.keys().any(|label| label.pair.is_update_of(own.pair))
        };
        let relatives = self.in_family(own.pair).filter(|new| new.incident() == old.incident());
        relatives.filter(|new| !new.is_withdrawn && !std::ptr::eq(*new, old)).any(supersedes)
    }

    /// The warning on the air that a person should see, of those at `least_level` or above.
    ///
    /// It has the highest level, and is of the latest incident. Within that, an update outranks what it
    /// replaces, a text its primary, and the first language the others.
    pub fn current(&self, least_level: Level) -> Option<&Arc<Raised>> {
        let on_air = self.broadcasts.iter().filter_map(|it| Some((it, it.foremost_alert()?)));
        let (latest, best) = on_air.clone().max_by_key(|(_, it)| it.alert.level)?;
        let rivals = on_air.filter(|(broadcast, it)| {
            it.alert.level == best.alert.level && broadcast.incident() == latest.incident()
        });
        let (_, current) = rivals.min_by_key(|(broadcast, it)| {
            // 23.041 gives the further languages the higher identifiers.
            let Label { kind, pair } = it.alert.label();
            (self.is_superseded(broadcast), kind == Kind::EtwsPrimary, pair.message_id)
        })?;
        (current.alert.level >= least_level).then_some(current)
    }
}
