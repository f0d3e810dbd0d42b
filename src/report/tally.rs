//! `--expect` on a run: its account so far, whether that meets the expectation, and if not, the report.

use jiff::Timestamp;

use super::{Report, table};
use crate::{
    account::Account,
    expect::Expectation,
    failure::NotHeard,
    judge::{Subject, Survey},
    model::{
        event::{Body, Event},
        notice::NoticeKind,
        span::Span,
    },
    text::{escape, operator_names::OperatorNames, phrase::list, time::Zone},
    warning::Pair,
};

#[derive(Clone)]
pub struct Tally {
    expectation: Expectation,
    account: Account,
    is_met: bool,
    /// The run was ended by the alert's expiry.
    has_expired: bool,
}

impl Tally {
    pub fn new(expectation: Expectation) -> Self {
        Self { expectation, account: Account::default(), is_met: false, has_expired: false }
    }

    /// For a live run, which has nothing to wait for once the alert has expired.
    pub fn note_time(&mut self, now: Timestamp) {
        self.has_expired |= self.expectation.has_expired(now);
    }

    /// Whether listening for longer would change nothing.
    pub const fn is_settled(&self) -> bool {
        self.is_met || self.has_expired
    }

    pub fn note(&mut self, event: &Event) {
        self.account.follow(event);
        if event
            .completed()
            .is_some_and(|it| self.expectation.includes(it.pair.message_id, it.text.as_deref()))
            || event.is_notice(NoticeKind::Withdrawn)
        {
            self.is_met = Subject::expected(&self.survey(), &self.expectation).is_met();
        }
        // A trigger is no warning, so the account has nothing of it.
        self.is_met |= matches!(event.body, Body::GeofenceTrigger { .. })
            && self.expectation.includes(Pair::GEOFENCE_TRIGGER, None);
    }

    fn survey(&self) -> Survey<'_> {
        Survey::new(&self.account, Span::between(None, None))
    }

    /// A sentence if all was heard. If not, what each cell did instead.
    pub fn verdict(&self) -> Result<String, NotHeard> {
        let name = escape::one_line(&self.expectation.name);
        if self.is_met {
            return Ok(format!("Heard what was expected: {name}"));
        }
        let survey = self.survey();
        let report =
            Report::new(&survey, Some(&self.expectation), Zone::Utc, OperatorNames::default());
        let mut lines = report.map_or_else(|error| vec![error.to_string()], |it| table::body(&it));
        if let Some(until) = self.expectation.until.filter(|_| self.has_expired) {
            lines.push(format!("  The run ended because the alert expired at {until:.0}."));
        }
        Err(NotHeard(format!("did not hear what was expected: {name}\n{}", list(lines, "\n"))))
    }
}
