//! A cell from its first lock until it is lost, across lost samples and changes of rate.

use std::{collections::VecDeque, time::Duration};

use super::{
    cell::{Cell, Duplex},
    follow::Follower,
    link::Link,
    report::{Block, CellId, Report},
    schedule::{self, Schedule},
};
use crate::{Stage, signal::History, stopwatch::Stopwatch};

/// A cell is given up when it has been in doubt for this long.
const PATIENCE: Duration = Duration::from_secs(1);
/// A neighbour within this power ratio calls for more effort.
const CROWDING: f32 = 0.25;

pub struct Entry {
    pub id: CellId,
    pub carrier: usize,
    pub cell: Cell,
    pub hz: f64,
    /// `None` from a gap until the MIB is read again.
    pub follower: Option<Box<Follower>>,
    schedule: Schedule,
    /// When it was last beyond doubt.
    sound: Duration,
    /// The end of the last subframe that gave a block.
    delivered: i64,
    /// While a TDD cell is gone over a second time: the SIB1s up to here have been delivered.
    sib1_delivered: i64,
}

impl Entry {
    pub fn new(id: CellId, carrier: usize, cell: Cell) -> Self {
        Self {
            id,
            carrier,
            cell,
            hz: 0.0,
            follower: None,
            schedule: Schedule::default(),
            sound: Duration::ZERO,
            delivered: 0,
            sib1_delivered: 0,
        }
    }

    /// Follows `link` from as far back as there are samples that gave no block yet.
    pub fn lock(&mut self, history: &History, mut link: Link) {
        link.seek(history.oldest().max(self.delivered));
        (self.cell, self.hz, self.sound) = (link.cell, link.clock.hz, history.time(history.now()));
        self.follower = Some(Box::new(Follower::new(link)));
    }

    /// Forgets all positions: they mean nothing after a gap.
    pub fn unlock(&mut self) {
        (self.follower, self.delivered, self.sib1_delivered) = (None, 0, 0);
    }

    pub fn is_sound(&self, history: &History) -> bool {
        self.follower.as_ref().is_some_and(|follower| !follower.is_in_doubt(history))
    }

    pub fn is_lost(&self, now: Duration) -> bool {
        now > self.sound + PATIENCE
    }

    /// The power of its pilots.
    pub fn power(&self) -> f32 {
        self.follower
            .as_ref()
            .map_or(0.0, |follower| follower.link.estimator.snr() * follower.link.estimator.noise())
    }

    pub fn due(&self) -> Option<i64> {
        self.follower.as_ref().map(|follower| follower.link.clock.end())
    }

    pub fn set_schedule(&mut self, history: &History, schedule: Schedule) {
        let opens_subframes = self.cell.duplex == Duplex::Tdd
            && self.schedule.tdd.is_none()
            && schedule.tdd.is_some();
        self.schedule = schedule;
        if let Some(follower) = self.follower.as_mut().filter(|_| opens_subframes) {
            self.sib1_delivered = self.delivered;
            follower.link.seek(history.oldest());
        }
    }

    /// Decodes the next subframe. `loudest_neighbour` is the power of the others on the carrier.
    pub fn step(
        &mut self,
        history: &History,
        stopwatch: &mut Stopwatch,
        loudest_neighbour: f32,
        reports: &mut VecDeque<Report>,
    ) {
        let is_crowded = loudest_neighbour > CROWDING * self.power();
        let Some(follower) = &mut self.follower else { return };
        follower.is_crowded = is_crowded;
        follower.decode(history, stopwatch, &self.schedule, &mut |link, channel, bytes| {
            let clock = &link.clock;
            if !(schedule::is_sib1(clock.count)
                && clock.position < self.sib1_delivered - history.samples(1e-4))
            {
                self.delivered = self.delivered.max(clock.end());
                let (t, sfn, subframe) =
                    (history.time(clock.end()), clock.sfn(), clock.subframe() as u8);
                reports.push_back(Report::Block(Block {
                    id: self.id,
                    t,
                    sfn,
                    subframe,
                    channel,
                    bytes: bytes.iter().copied().collect(),
                }));
            }
        });
        follower.link.next();
        stopwatch.lap(Stage::Estimate);
        if !follower.is_in_doubt(history) {
            (self.hz, self.sound) = (follower.link.clock.hz, history.time(history.now()));
        }
    }
}
