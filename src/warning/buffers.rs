//! One cell's reassembly buffers (36.331 5.2.2.17 to 5.2.2.19).

use std::{collections::VecDeque, sync::Arc, time::Duration};

use super::{
    Kind, Message, Pair, Partial, Place, Procedure, Segment,
    procedure::{THREE_HOURS, time_left},
    step::{Reason, Step},
};

/// `warningMessageSegmentNumber` has six bits.
const LAST_NUMBER: u8 = 63;
pub(super) const MOST_MESSAGES: usize = 128;
/// Room for 64 segments that each fill the largest block.
pub(super) const LARGEST_MESSAGE: usize = 18 * 1024;

#[derive(Clone, Debug)]
pub(crate) struct Buffers {
    procedure: Procedure,
    place: Option<Place>,
    /// For each kind, whether the last SIB1 went without it.
    is_unscheduled: [bool; Kind::ALL.len()],
    /// The oldest first.
    partials: Vec<Partial>,
    /// The last message under each pair, the latest first.
    completed: VecDeque<Arc<Message>>,
}

impl Buffers {
    pub const fn new(procedure: Procedure) -> Self {
        Self {
            procedure,
            place: None,
            is_unscheduled: [false; Kind::ALL.len()],
            partials: Vec::new(),
            completed: VecDeque::new(),
        }
    }

    pub const fn place(&self) -> Option<Place> {
        self.place
    }

    /// Takes a segment. `known` are texts under its pair that were complete elsewhere or earlier.
    pub fn accept(
        &mut self,
        now: Duration,
        segment: Segment,
        mut known: Vec<Arc<Message>>,
    ) -> Vec<Step> {
        let Segment { kind, pair, .. } = segment;
        let mut steps = self.expire(now);
        if segment.number > LAST_NUMBER {
            return steps;
        }
        // SIB10 and SIB11 have one buffer each.
        steps.extend(self.drop(Reason::Replaced, |partial| {
            kind != Kind::Cmas && partial.kind() == kind && partial.pair() != pair
        }));
        steps.extend(self.drop(Reason::Changed, |partial| {
            partial.is_under(kind, pair) && partial.conflicts_with(&segment)
        }));
        let index = match self.partials.iter().position(|partial| partial.is_under(kind, pair)) {
            Some(index) => index,
            None => {
                self.partials.push(Partial::new(now, &segment));
                self.partials.len() - 1
            }
        };
        known.extend(self.last_completed(kind, pair).cloned());
        let partial = &mut self.partials[index];
        if !partial.insert(now, segment, &known) {
            return steps;
        }
        if partial.size() > LARGEST_MESSAGE {
            steps.push(Step::Dropped(self.partials.remove(index), Reason::NoRoom));
        } else if let Some(message) = partial.complete() {
            self.completed.retain(|earlier| !earlier.is_under(kind, pair));
            self.completed.truncate(MOST_MESSAGES);
            self.completed.push_front(Arc::new(message.clone()));
            steps.push(Step::Held(self.partials.remove(index)));
            steps.push(Step::Complete(message));
        } else {
            steps.push(Step::Held(partial.clone()));
            steps.extend(self.make_room());
        }
        steps
    }

    pub fn last_completed(&self, kind: Kind, pair: Pair) -> Option<&Arc<Message>> {
        self.completed.iter().find(|message| message.is_under(kind, pair))
    }

    fn make_room(&mut self) -> Option<Step> {
        let is_cmas = |partial: &Partial| partial.kind() == Kind::Cmas;
        if self.partials.iter().filter(|partial| is_cmas(partial)).count() <= MOST_MESSAGES {
            return None;
        }
        let oldest = self.partials.iter().position(is_cmas)?;
        Some(Step::Dropped(self.partials.remove(oldest), Reason::NoRoom))
    }

    /// Takes what a SIB1 says.
    pub fn read_sib1(&mut self, place: Place, is_scheduled: impl Fn(Kind) -> bool) -> Vec<Step> {
        let mut steps = Vec::new();
        if self.place.is_some_and(|before| before != place) {
            steps = self.drop(Reason::OtherCell, |_| true);
        }
        self.place = Some(place);
        if self.procedure == Procedure::TwoPairs && !is_scheduled(Kind::EtwsSecondary) {
            steps.extend(
                self.drop(Reason::Unscheduled, |partial| partial.kind() == Kind::EtwsSecondary),
            );
        }
        for partial in &mut self.partials {
            let kind = partial.kind();
            if !is_scheduled(kind) && !self.is_unscheduled[kind as usize] {
                partial.note_unscheduled();
            }
        }
        self.is_unscheduled = Kind::ALL.map(|kind| !is_scheduled(kind));
        steps.extend(self.stall(|kind| !is_scheduled(kind)).into_iter().map(Step::Stalled));
        steps
    }

    /// Drops what is too old.
    pub fn expire(&mut self, now: Duration) -> Vec<Step> {
        self.drop(Reason::Expired, |partial| now.saturating_sub(partial.began()) >= THREE_HOURS)
    }

    /// Gives, once, each message of a kind that has left the air.
    pub fn stall(&mut self, has_left: impl Fn(Kind) -> bool) -> Vec<Partial> {
        let mut stalled = Vec::new();
        for partial in &mut self.partials {
            if !partial.is_stalled && has_left(partial.kind()) {
                partial.is_stalled = true;
                stalled.push(partial.clone());
            }
        }
        stalled
    }

    /// Gives, once, each message on the air that has gained no segment within its kind's patience.
    pub fn stuck(&mut self, now: Duration, patience: impl Fn(Kind) -> Duration) -> Vec<Partial> {
        let mut stuck = Vec::new();
        for partial in &mut self.partials {
            let is_overdue =
                now.saturating_sub(partial.last_progress()) >= patience(partial.kind());
            if is_overdue {
                partial.note_overdue(now, patience(partial.kind()));
            }
            if is_overdue && !partial.is_stalled && !partial.is_stuck {
                partial.is_stuck = true;
                stuck.push(partial.clone());
            }
        }
        stuck
    }

    /// Nothing could be heard for so long, which brings no message nearer to being stuck.
    pub fn excuse(&mut self, absence: Duration) {
        self.partials.iter_mut().for_each(|partial| partial.excuse(absence));
    }

    /// The messages that are neither stalled nor stuck.
    pub fn arriving(&self) -> impl Iterator<Item = &Partial> {
        self.partials.iter().filter(|partial| !partial.is_stalled && !partial.is_stuck)
    }

    /// Whether this message is still being put together, and no later one under its pair.
    pub fn holds(&self, partial: &Partial) -> bool {
        let is_it = |own: &Partial| {
            own.is_under(partial.kind(), partial.pair()) && own.began() == partial.began()
        };
        self.partials.iter().any(is_it)
    }

    /// Each partial message, and the time until it expires.
    pub fn timers(&self, now: Duration) -> impl Iterator<Item = (Kind, Pair, Duration)> {
        self.partials.iter().map(move |it| (it.kind(), it.pair(), time_left(it.began(), now)))
    }

    /// Drops in silence what is of no more use.
    pub fn discard(&mut self, is_useless: impl Fn(&Partial) -> bool) {
        self.partials.retain(|partial| !is_useless(partial));
    }

    fn drop(&mut self, reason: Reason, is_dropped: impl Fn(&Partial) -> bool) -> Vec<Step> {
        self.partials
            .extract_if(.., |partial| is_dropped(partial))
            .map(|partial| Step::Dropped(partial, reason))
            .collect()
    }
}
