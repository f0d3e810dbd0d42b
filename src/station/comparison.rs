//! The three procedures on the same observations, for the demo to show side by side.
//!
//! Each has a station of its own with no duplicate filter, so it passes up just what `--procedure`
//! with `--repeats` would raise.

use std::time::Duration;

use super::{Settings, Station};
use crate::{
    model::{
        event::{Body, Event},
        playback::{Fate, Kept, Outcome, ProcedureState},
        record::Record,
    },
    warning::{Label, Procedure, time_left},
};

const PROCEDURES: [Procedure; 3] = [Procedure::Standard, Procedure::OnePair, Procedure::TwoPairs];
const MOST_FATES: usize = 64;

pub struct Trial {
    station: Station,
    /// Without what is kept, which the station knows.
    state: ProcedureState,
}

impl Trial {
    pub fn each() -> Vec<Self> {
        PROCEDURES.map(Self::new).into()
    }

    fn new(procedure: Procedure) -> Self {
        let settings = Settings { procedure, repeats: true, ..Settings::default() };
        let state = ProcedureState {
            procedure,
            passed_up: 0,
            discarded: 0,
            stored: Vec::new(),
            buffered: Vec::new(),
            fates: Vec::new(),
        };
        Self { station: Station::new(settings, Vec::new()), state }
    }

    /// `tell` gives its station an observation.
    pub fn observe(&mut self, tell: impl FnOnce(&mut Station)) {
        tell(&mut self.station);
        while let Some(event) = self.station.poll_event() {
            self.note(&event);
        }
    }

    fn note(&mut self, event: &Event) {
        let (kind, pair, outcome) = match &event.body {
            Body::Alert(alert) => (alert.kind, alert.pair, Outcome::PassedUp),
            // With no duplicate filter, only the procedure keeps a message from being an alert.
            Body::Record(Record::Sighting(it)) => {
                (it.label().kind, it.label().pair, Outcome::Discarded)
            }
            Body::Reassembly(it) if it.is_dropped => (it.kind, it.pair, Outcome::Emptied),
            _ => return,
        };
        let state = &mut self.state;
        state.passed_up += u64::from(outcome == Outcome::PassedUp);
        state.discarded += u64::from(outcome == Outcome::Discarded);
        match state.fates.iter_mut().find(|fate| fate.kind == kind) {
            Some(latest) if latest.pair == pair && latest.outcome == outcome => latest.times += 1,
            _ => {
                state.fates.truncate(MOST_FATES - 1);
                let fate = Fate { t: event.t, rat: event.rat(), kind, pair, outcome, times: 1 };
                state.fates.insert(0, fate);
            }
        }
    }

    pub fn state(&self, t: Duration) -> ProcedureState {
        let Station { cells, site, .. } = &self.station;
        let kept =
            |rat| move |(Label { kind, pair }, time_left)| Kept { rat, kind, pair, time_left };
        let mut state = self.state.clone();
        for cell in cells {
            state
                .stored
                .extend(cell.reassembler().stored_pairs.timers(t).map(kept(cell.key().rat)));
            let partials = cell.reassembler().partials().iter();
            let timers = partials.map(|partial| (partial.label(), time_left(partial.began(), t)));
            state.buffered.extend(timers.map(kept(cell.key().rat)));
        }
        // These belong to a PLMN and to no cell.
        let rat = cells.first().map(|cell| cell.key().rat).unwrap_or_default();
        state.stored.extend(site.stored_pairs.timers(t).map(kept(rat)));
        state
    }
}
