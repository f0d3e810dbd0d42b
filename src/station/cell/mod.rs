//! What the station keeps for one cell. It outlives a lock, so partial messages survive an outage.
//!
//! This file follows the cell's SIB1 and its coming and going, and `messages` follows its segments.

mod airings;
mod announcements;
mod clock;
mod messages;
mod schedule;
mod unconfirmed;
mod watch;

use cellwarn_rrc::Malformed;
use std::{sync::Arc, time::Duration};

pub(super) use self::clock::LEAST_PATIENCE;
use self::{
    airings::{Airing, Airings},
    announcements::Announcements,
    clock::{Clock, OUT_OF_HEARING, patience},
    schedule::ScheduleWatch,
    unconfirmed::Unconfirmed,
    watch::Watch,
};
use super::{notices, site::Site};
use crate::{
    model::windows::Progress,
    model::{
        cell::{CellKey, Layout, Rat},
        event::Body,
        from_seconds,
        notice::NoticeKind,
        observation::{CellFact, Sib1Summary},
        record::Record,
        span::{HOUR_US, Span},
    },
    warning::{Kind, Label, Partial, Plmn, Procedure, Reassembler, Segment, Step},
};

/// A carrier that is watched this soon after the start has been watched all along.
const FIRST_SAMPLES: Duration = Duration::from_millis(110);
/// One comes every 20 ms (36.331 5.2.1.2).
const LTE_SIB1_OVERDUE: Duration = Duration::from_millis(30);
/// Stands in for the SI period while SIB1 lists no warning.
const USUAL_SI_PERIOD: Duration = Duration::from_millis(640);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Presence {
    Heard,
    /// Nothing has come from it for long, and it has not been reported as lost.
    OutOfHearing,
    Lost,
}

pub struct CellState {
    key: CellKey,
    appeared: Duration,
    /// The part of the time before that in which no radio was on its carrier.
    unwatched_before: Duration,
    /// From its `cell` event until it is lost.
    layout: Option<Layout>,
    presence: Presence,
    /// The capture holds only a part of it.
    is_sliced: bool,
    /// When a radio last came back to it.
    last_return: Option<Duration>,
    last_heard: Duration,
    clock: Clock,
    sib1: Option<Arc<Sib1Summary>>,
    last_sib1: Option<Duration>,
    /// The networks that its SIB1 will name, if a capture has been read ahead to that.
    foreseen_plmns: Vec<Plmn>,
    watch: Watch,
    schedule: ScheduleWatch,
    announcements: Announcements,
    reassembler: Reassembler,
    /// The segment that last completed a message, and when.
    last_closing: Option<(Duration, Segment)>,
    unconfirmed: Vec<Unconfirmed>,
    airings: Airings,
}

impl CellState {
    pub fn new(
        t: Duration,
        key: CellKey,
        procedure: Procedure,
        unwatched_before: Duration,
    ) -> Self {
        Self {
            key,
            appeared: t,
            unwatched_before,
            layout: None,
            presence: Presence::Heard,
            is_sliced: false,
            // It may have been sending before the radio first came.
            last_return: (unwatched_before > FIRST_SAMPLES).then_some(t),
            last_heard: t,
            clock: Clock::new(t),
            sib1: None,
            last_sib1: None,
            foreseen_plmns: Vec::new(),
            watch: Watch::default(),
            schedule: ScheduleWatch::default(),
            announcements: Announcements::new(key.rat),
            reassembler: Reassembler::new(procedure),
            last_closing: None,
            unconfirmed: Vec::new(),
            airings: Airings::default(),
        }
    }

    pub const fn key(&self) -> CellKey {
        self.key
    }

    pub const fn last_heard(&self) -> Duration {
        self.last_heard
    }

    pub const fn last_sib1(&self) -> Option<Duration> {
        self.last_sib1
    }

    pub const fn reassembler(&self) -> &Reassembler {
        &self.reassembler
    }

    /// `None` unless it is heard, and its SIB1 has been read.
    pub fn is_barred(&self) -> Option<bool> {
        self.sib1.as_ref().filter(|_| self.presence == Presence::Heard).map(|sib1| sib1.info.barred)
    }

    pub fn schedules_a_warning(&self) -> bool {
        self.sib1.as_ref().is_some_and(|sib1| !sib1.warnings.is_empty())
    }

    pub fn progress(&self, kind: Kind) -> Progress {
        let is_arriving = |partial: &&Partial| {
            let own = self.reassembler.last_completed(partial.label());
            let is_stuck = |it: &Airing| it.segments.label() == partial.label() && it.is_stuck;
            partial.kind() == kind
                && own.is_none_or(|(message, _)| !partial.could_be(message))
                && !self.airings.iter().any(is_stuck)
        };
        let arriving: Vec<&Partial> =
            self.reassembler.partials().iter().filter(is_arriving).collect();
        let only = arriving.first().filter(|_| arriving.len() == 1);
        Progress {
            is_waited_for: self.announcements.is_awaiting(kind) || !arriving.is_empty(),
            last_segment: self.announcements.last_segment(kind),
            held: only.iter().flat_map(|partial| partial.hearings()).collect(),
            last_gain: only.map(|partial| partial.last_progress()),
            count: only.and_then(|partial| partial.last()).map(|last| last + 1),
        }
    }

    /// Each label under which it has sent, and whether it has been heard to stop. A cell that is out of
    /// hearing says nothing of what it had not stopped.
    pub fn labels(&self, t: Duration) -> impl Iterator<Item = (Label, bool)> {
        let is_heard = t.saturating_sub(self.last_heard) <= OUT_OF_HEARING;
        let known = self.airings.iter().filter(move |airing| is_heard || airing.has_stopped);
        known.map(|airing| (airing.segments.label(), airing.has_stopped))
    }

    /// Whether a radio that had stayed, and taken in all of the cell, could have heard sooner what began at `start_s`.
    fn may_be_late(&self, start_s: f64, si_period: Duration) -> bool {
        self.is_sliced
            || self.last_return.is_some_and(|returned| returned + si_period > from_seconds(start_s))
    }

    /// An LTE cell that is too faint for every SIB1 loses pages too. NR's are only a grant, and so
    /// outlast any block.
    fn has_lost_a_sib1(&self, t: Duration) -> bool {
        let since = self.last_sib1.map_or(Duration::ZERO, |last| t.saturating_sub(last));
        self.key.rat == Rat::Lte && since > LTE_SIB1_OVERDUE
    }

    /// For each kind of warning, how often a segment can come. One that is not listed gets the longest
    /// period of those that are, since a page does not say which ETWS SIB it is for.
    fn si_periods(&self) -> impl Fn(Kind) -> Duration + use<> {
        let periods =
            Kind::ALL.map(|kind| self.sib1.as_ref().and_then(|sib1| sib1.period_of(kind)));
        let longest = periods.into_iter().flatten().max().unwrap_or(USUAL_SI_PERIOD);
        move |kind| periods[kind as usize].unwrap_or(longest)
    }

    fn tell(&self, t: Duration, body: Body, site: &mut Site) {
        site.tell(t, Some(self.key), body);
    }

    pub fn observe(&mut self, t: Duration, key: CellKey, fact: CellFact<'_>, site: &mut Site) {
        if matches!(fact, CellFact::Lost) {
            return self.lose(t, "the cell was lost", site);
        }
        (self.last_heard, self.presence) = (t, Presence::Heard);
        if self.has_lost_a_sib1(t) && !site.settings.is_log {
            self.announcements.interrupt();
        }
        match fact {
            CellFact::Locked { is_sliced } => {
                self.is_sliced = is_sliced;
                self.announcements.interrupt();
            }
            // A decoder that takes a carrier over from another finds its cells anew.
            CellFact::Found(found, _)
                if self.layout.map(Layout::prb) == Some(found.layout.prb()) => {}
            CellFact::Found(found, mib) => {
                self.layout = Some(found.layout);
                self.tell(t, Body::Cell(found), site);
                mib.into_iter().for_each(|mib| self.tell(t, Body::Mib(mib), site));
                self.record_cell(t, false, site);
            }
            CellFact::Foreseen(plmns) if self.sib1.is_none() => {
                (self.key, self.foreseen_plmns) = (key, plmns.to_vec())
            }
            CellFact::Sib1(sib1) => self.read_sib1(t, key, sib1, site),
            CellFact::Page(frame, page) => {
                let is_news = self.announcements.note_page(t, &self.clock, &page);
                if is_news || site.settings.every_block {
                    self.tell(t, Body::Paging { frame, page, is_news }, site);
                }
                if is_news && (page.etws || page.cmas) {
                    let (cell, time_us) = (self.key, site.time_us(t));
                    site.record(
                        t,
                        Record::Page { cell, time_us, etws: page.etws, cmas: page.cmas },
                    );
                }
            }
            CellFact::Segment(segment) => {
                self.clock.run_to_segment(t, self.si_periods()(segment.kind));
                self.read_segment(t, segment, site);
            }
            CellFact::PagingCycle(milliseconds) => {
                self.schedule.note_paging_cycle(milliseconds);
                self.tell_schedule(t, site);
            }
            CellFact::Block { frame, bytes, sibs } if site.settings.every_block => {
                self.tell(t, Body::Pdu { frame, bytes: bytes.to_vec(), sibs: sibs.to_vec() }, site);
            }
            CellFact::Block { .. } | CellFact::Foreseen(_) | CellFact::Lost => {}
            CellFact::Malformed(why, kind) => {
                site.summary.malformed += 1;
                if let Some(kind) = kind {
                    self.note_malformed(t, kind, why, site);
                }
            }
            CellFact::Trouble(notice) => {
                if notice.kind == NoticeKind::NoSib1 {
                    self.record_cell(t, true, site);
                }
                self.tell(t, Body::Notice(notice), site);
            }
        }
    }

    /// It is recorded once in each minute, and told of again only after a whole minute with none.
    fn note_malformed(&mut self, t: Duration, kind: Kind, why: Malformed, site: &mut Site) {
        let minute = |t: Duration| t.as_secs() / 60;
        let last = self.announcements.note_malformed(t, kind).map(minute);
        if last.is_none_or(|last| last + 1 < minute(t)) {
            self.tell(t, Body::Notice(notices::malformed(self.key.rat, kind, why)), site);
        }
        if last != Some(minute(t)) {
            let why = format!("its SIB{} is malformed: {why}", self.key.rat.sib(kind));
            site.record(
                t,
                Record::Malformed { cell: self.key, time_us: site.time_us(t), kind, why },
            );
        }
    }

    fn record_cell(&self, t: Duration, has_no_sib1: bool, site: &mut Site) {
        let plmns = self.sib1.iter().flat_map(|sib1| sib1.info.served());
        let (other_plmns, span) = (plmns.skip(1).collect(), Span::at(site.time_us(t)));
        site.record(t, Record::Cell { cell: self.key, span, other_plmns, has_no_sib1 });
    }

    fn read_sib1(&mut self, t: Duration, key: CellKey, sib1: &Arc<Sib1Summary>, site: &mut Site) {
        let is_new_identity = self.sib1.is_none() || key.identity != self.key.identity;
        let is_changed =
            is_new_identity || self.sib1.as_ref().is_none_or(|old| old.info != sib1.info);
        let is_idle = |sib1: &Sib1Summary| sib1.warnings.is_empty();
        self.clock.run_to(t, is_idle(sib1) && self.sib1.as_deref().is_some_and(is_idle));
        if is_new_identity && self.sib1.is_some() {
            self.start_afresh(t, site);
        }
        (self.key, self.sib1, self.last_sib1) = (key, Some(sib1.clone()), Some(t));
        if is_new_identity {
            for alert in site.unconfirmed_earlier(t, &key) {
                if let Some(unconfirmed) = Unconfirmed::from_earlier_run(&self.clock, &alert.alert)
                {
                    self.await_confirmation(unconfirmed);
                }
            }
        }
        if is_changed {
            self.tell(t, Body::SystemInfo(sib1.info.clone()), site);
            self.record_cell(t, false, site);
        }
        self.tell_schedule(t, site);
        self.watch.note_sib1(t, key, sib1, self.is_sliced, site);
        self.announcements.note_sib1(t, &self.clock, sib1, self.is_sliced);
        if let Some(place) = key.identity {
            // One that is listed as not being broadcast is on the air whenever a phone asks for it.
            let is_listed = |kind: &Kind| sib1.info.sibs.contains(&key.rat.sib(*kind));
            let listed: Vec<Kind> = Kind::ALL.into_iter().filter(is_listed).collect();
            let steps = self.reassemble(site, |it| it.read_sib1(place, &listed));
            self.follow(t, steps, site);
            site.countries.insert(place.plmn.mcc());
        }
        self.review(t, site);
    }

    fn tell_schedule(&mut self, t: Duration, site: &mut Site) {
        if let Some(sib1) = &self.sib1
            && let Some(schedule) = self.schedule.poll_news(t, &sib1.schedule)
        {
            self.tell(t, Body::Schedule(schedule), site);
        }
    }

    /// Another cell has taken over the PCI.
    fn start_afresh(&mut self, t: Duration, site: &mut Site) {
        site.summary.cells += 1;
        self.appeared = t;
        self.clock = Clock::new(t);
        self.schedule = ScheduleWatch::default();
        self.announcements = Announcements::new(self.key.rat);
        self.airings = Airings::default();
        self.unconfirmed.clear();
    }

    /// Tells of what has been waited for long enough.
    fn review(&mut self, t: Duration, site: &mut Site) {
        let si_period = self.si_periods();
        self.report_undecoded(t, false, site);
        self.review_messages(t, |kind| patience(si_period(kind)), site);
        self.report_stuck(t, site);
        self.airings.review(&self.clock, |_| false);
    }

    fn report_undecoded(&mut self, t: Duration, is_last_chance: bool, site: &mut Site) {
        let si_period = self.si_periods();
        while let Some(missed) =
            self.announcements.poll_missed(t, &self.clock, &si_period, is_last_chance)
        {
            let cause = match (missed.was_malformed, site.settings.is_log) {
                (true, _) => "The cell's messages for it are malformed.",
                (false, true) => {
                    "The capture has none of its segments: the cell sent none, or the logger left them out."
                }
                (false, false) if self.is_sliced => {
                    "The capture holds only a slice of the cell, and the warning may lie outside it. A wider radio would tell."
                }
                (false, false) => "Move the antenna, or try another carrier.",
            };
            self.tell(t, Body::Notice(notices::undecoded(missed.kind, missed.waited, cause)), site);
        }
    }

    /// A radio is on its carrier.
    pub fn pass_time(&mut self, t: Duration, site: &mut Site) {
        if self.presence != Presence::Heard {
            return;
        }
        if t.saturating_sub(self.last_heard) > OUT_OF_HEARING {
            self.leave(t, "the cell is no longer heard", site);
            self.presence = Presence::OutOfHearing;
        } else {
            self.review(t, site);
        }
    }

    pub fn note_signal(&mut self, t: Duration, snr_db: f64, site: &mut Site) {
        self.watch.note_signal(t, snr_db, site);
    }

    /// The radio is back after so long.
    pub fn note_return(&mut self, t: Duration, absence: Duration, site: &mut Site) {
        self.last_return = Some(t);
        self.clock.stop();
        self.announcements.interrupt();
        if !self.is_sliced {
            self.watch.note_absence(t, absence, site);
        }
    }

    /// The clock is about to be set by so much. What was filed in the hour before has the wrong time,
    /// and a warning that `is_going_on` may have been sent by this cell only then. Neither may blame it.
    pub fn note_step(&mut self, t: Duration, step_us: i64, is_going_on: bool, site: &mut Site) {
        std::mem::take(&mut self.watch).tell(t, site);
        let (cell, old_us) = (self.key, site.time_us(t));
        let new_us = old_us + step_us;
        // So far before and after it, times on either side may be taken for each other.
        let reach_us = step_us.abs().min(HOUR_US);
        site.record(t, Record::Lapse { cell, span: Span::new(old_us - reach_us, old_us) });
        if is_going_on {
            site.record(t, Record::Lapse { cell, span: Span::new(new_us, new_us + reach_us) });
        }
        self.airings.begin_new_records(new_us);
    }

    pub fn lose(&mut self, t: Duration, why: &str, site: &mut Site) {
        self.leave(t, why, site);
        if std::mem::replace(&mut self.presence, Presence::Lost) != Presence::Lost {
            self.layout = None;
            self.tell(t, Body::CellLost, site);
        }
    }

    /// The cell can be heard no more, for the reason given. So nothing is waited for any longer.
    pub fn leave(&mut self, t: Duration, why: &str, site: &mut Site) {
        self.clock.stop();
        self.report_undecoded(t, true, site);
        self.review_messages(t, |_| Duration::ZERO, site);
        for step in self.reassemble(site, |reassembler| reassembler.pause(|_| true)) {
            match step {
                Step::Stalled(partial) => self.report_unfinished(t, &partial, why, site),
                other => self.follow(t, vec![other], site),
            }
        }
        let sib1 = self.sib1.as_ref();
        self.airings.review(&self.clock, |label| sib1.is_some_and(|it| !it.schedules(label.kind)));
        self.watch.tell(t, site);
    }
}
