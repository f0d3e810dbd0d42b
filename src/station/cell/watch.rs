//! The records of when a cell was watched, and of what its SIB1 listed meanwhile.

use std::time::Duration;

use crate::{
    model::{
        cell::CellKey,
        observation::Sib1Summary,
        record::Record,
        span::{MINUTE_US, SECOND_US, Span, micros},
        status::DEAF_AFTER,
    },
    station::site::Site,
    warning::Kind,
};

const TOLD_EVERY_US: i64 = SECOND_US / 2;
/// Absences are summed up over spans of about this length.
const ABSENCES_SPAN_US: i64 = MINUTE_US;

/// From one SIB1 to the latest, with no break between.
struct Period {
    cell: CellKey,
    span: Span,
    is_barred: bool,
    /// For each kind of warning that is listed, since when.
    listed_since_us: [Option<i64>; Kind::ALL.len()],
    told_until_us: Option<i64>,
}

#[derive(Default)]
pub struct Watch {
    period: Option<Period>,
    absences: Option<Record>,
}

impl Watch {
    pub fn note_sib1(&mut self, t: Duration, cell: CellKey, sib1: &Sib1Summary, site: &mut Site) {
        let now_us = site.time_us(t);
        let is_listed = Kind::ALL.map(|kind| sib1.schedules(kind));
        let goes_on = |period: &Period| {
            (period.cell, period.is_barred) == (cell, sib1.info.barred)
                && now_us - period.span.end_us <= micros(DEAF_AFTER)
        };
        let is_unchanged =
            |period: &Period| period.listed_since_us.map(|it| it.is_some()) == is_listed;
        let is_changed = !self.period.as_ref().is_some_and(|it| goes_on(it) && is_unchanged(it));
        if is_changed {
            // The last SIB1 of the old kind closes the records of it.
            self.tell(t, site);
            self.period.take_if(|period| !goes_on(period));
        }
        let period = self.period.get_or_insert(Period {
            cell,
            span: Span::at(now_us),
            is_barred: sib1.info.barred,
            listed_since_us: [None; Kind::ALL.len()],
            told_until_us: None,
        });
        period.span.end_us = period.span.end_us.max(now_us);
        for (since_us, is_listed) in period.listed_since_us.iter_mut().zip(is_listed) {
            *since_us = is_listed.then(|| since_us.unwrap_or(period.span.end_us));
        }
        period.told_until_us.take_if(|told_us| is_changed || now_us - *told_us >= TOLD_EVERY_US);
        if period.told_until_us.is_none() {
            self.tell(t, site);
        }
    }

    /// The radio is back after so long.
    pub fn note_absence(&mut self, t: Duration, absence: Duration, site: &mut Site) {
        let Some(Period { cell, listed_since_us, .. }) = self.period else { return };
        let (now_us, length_us) = (site.time_us(t), micros(absence));
        let lists_now = listed_since_us.iter().any(Option::is_some);
        let away = Span::new(now_us - length_us, now_us);
        let (span, total_us, longest_us) = match self.absences {
            Some(Record::Absence { span, total_us, longest_us, is_listing, .. })
                if is_listing == lists_now && now_us - span.start_us < ABSENCES_SPAN_US =>
            {
                (span.joined(away), total_us + length_us, longest_us.max(length_us))
            }
            _ => (away, length_us, length_us),
        };
        let record = Record::Absence { cell, span, total_us, longest_us, is_listing: lists_now };
        site.record(t, self.absences.insert(record).clone());
    }

    /// Tells of the period as far as it has come, unless that has been done.
    pub fn tell(&mut self, t: Duration, site: &mut Site) {
        let Some(period) = &mut self.period else { return };
        let Period { cell, span, is_barred, .. } = *period;
        if period.told_until_us.replace(span.end_us) == Some(span.end_us) {
            return;
        }
        let is_undated = !site.settings.calendar.is_dated;
        site.record(t, Record::Period { cell, span, is_undated, is_barred });
        for (kind, since_us) in Kind::ALL.into_iter().zip(period.listed_since_us) {
            if let Some(start_us) = since_us {
                site.record(t, Record::Schedule { cell, span: Span { start_us, ..span }, kind });
            }
        }
    }
}
