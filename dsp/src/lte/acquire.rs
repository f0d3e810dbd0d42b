//! From a cell's synchronisation signals to its confirmed MIB.

use super::{
    link::Link,
    pbch::{self, Mib},
    search::Candidate,
};
use crate::{
    signal::{History, Planner},
    stopwatch::Stopwatch,
};

/// Long enough to combine all four frames of a MIB, and to confirm it.
const PATIENCE_FRAMES: usize = 13;
/// The signal that the whole carrier's tracker is settled on before the cell is reported.
const TRAINING_S: f64 = 0.04;

pub struct Acquisition {
    /// The carrier that it was found on.
    pub carrier: usize,
    pub link: Link,
    pbch: pbch::Decoder,
    began: i64,
    frames: usize,
    /// A MIB that may be chance, and the count of the subframe that it was read in.
    unconfirmed: Option<(Mib, i64)>,
}

pub enum Progress {
    Waiting,
    Failed,
    /// The link is at the MIB's subframe.
    Confirmed(Box<Link>, Mib),
}

impl Acquisition {
    /// Starts on the signal that the search looked at, unless the cell's pilots are not in it.
    pub fn new(
        history: &History,
        planner: &mut Planner,
        carrier: usize,
        candidate: &Candidate,
        began: i64,
    ) -> Option<Self> {
        let mut link = Link::new(history.kernels, planner, candidate.cell, candidate.clock);
        link.train(history, began..history.now());
        link.seek(began);
        (link.heard > began).then(|| Self {
            carrier,
            pbch: pbch::Decoder::new(&link.cell),
            link,
            began,
            frames: 0,
            unconfirmed: None,
        })
    }

    /// Works on the link's subframe.
    pub fn step(&mut self, history: &History, planner: &mut Planner) -> Progress {
        let stopwatch = &mut Stopwatch::default();
        self.link.listen(history, stopwatch);
        if self.link.clock.subframe() == 0 {
            let count = self.link.clock.count;
            if let Some(reading) =
                self.pbch.read(&mut self.link, history, stopwatch, &[1, 2, 4], self.frames)
            {
                let mib = reading.mib;
                let agrees = |(earlier, then): (Mib, i64)| {
                    earlier.cell == mib.cell
                        && (i64::from(earlier.sfn) + (count - then) / 10) % 1024 == mib.sfn.into()
                };
                if reading.is_certain || self.unconfirmed.replace((mib, count)).is_some_and(agrees)
                {
                    return Progress::Confirmed(Box::new(self.widen(history, planner, mib)), mib);
                }
            }
            self.frames += 1;
        }
        self.link.next();
        if self.frames < PATIENCE_FRAMES { Progress::Waiting } else { Progress::Failed }
    }

    fn widen(&self, history: &History, planner: &mut Planner, mib: Mib) -> Link {
        let mut link = self.link.widened(planner, mib.cell, i64::from(mib.sfn) * 10);
        link.train(
            history,
            self.began.max(history.now() - history.samples(TRAINING_S))..history.now(),
        );
        link.seek(self.link.clock.position - history.samples(super::SUBFRAME_S / 2.0));
        link
    }
}
