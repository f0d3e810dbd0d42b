//! The journal as an output: it says when to commit.

use std::time::{Duration, Instant};

use anyhow::Result;

use super::{AlertsLost, Output, Passing, Wants};
use crate::{
    journal::{ChangeLog, JournalWriter},
    model::event::Event,
};

/// An alert is committed at once, and all else this often. So is anything after a failure.
const COMMIT_EVERY: Duration = Duration::from_secs(1);
/// While nothing happens, the pauses double up to this, which spares an SD card. A crash then costs only
/// the proof that so much was watched.
const LONGEST_PAUSE: Duration = Duration::from_secs(60);
/// Waiting for another run to finish its writing is no failure, unless it takes this long.
const LONGEST_WAIT: Duration = Duration::from_secs(10);

pub struct JournalOutput {
    writer: JournalWriter,
    /// `None` before the first commit.
    last_commit: Option<Instant>,
    quiet_pause: Duration,
    failing_since: Option<Instant>,
}

impl JournalOutput {
    pub const fn new(writer: JournalWriter) -> Self {
        Self { writer, last_commit: None, quiet_pause: COMMIT_EVERY, failing_since: None }
    }

    pub fn change_log(&self) -> Option<ChangeLog<'_>> {
        self.writer.change_log()
    }

    fn is_due(&self) -> bool {
        let pause = match self.failing_since {
            None if self.writer.is_urgent() => Duration::ZERO,
            None if self.writer.is_quiet() => self.quiet_pause,
            _ => COMMIT_EVERY,
        };
        self.last_commit.is_none_or(|last| last.elapsed() >= pause)
    }

    fn tell_news(&mut self) -> Result<()> {
        self.writer.news.take().map_or(Ok(()), |news| Err(Passing(news).into()))
    }
}

impl Output for JournalOutput {
    fn name(&self) -> &'static str {
        "the journal"
    }

    fn wants(&self) -> Wants {
        Wants::events(JournalWriter::wants)
    }

    fn write(&mut self, event: &Event) -> Result<()> {
        self.writer.push(event).map_err(|error| AlertsLost::if_any(event.is_alert(), error))
    }

    fn flush(&mut self) -> Result<()> {
        if !self.is_due() {
            return Ok(());
        }
        self.quiet_pause = if self.writer.is_quiet() {
            LONGEST_PAUSE.min(2 * self.quiet_pause)
        } else {
            COMMIT_EVERY
        };
        let committed = self.writer.commit();
        self.last_commit = Some(Instant::now());
        self.failing_since = self.failing_since.or(self.last_commit).filter(|_| committed.is_err());
        if self.writer.is_locked_out
            && self.failing_since.is_some_and(|it| it.elapsed() < LONGEST_WAIT)
        {
            return Ok(());
        }
        committed.map_err(Passing::for_now)?;
        self.tell_news()
    }

    fn close(&mut self) -> Result<()> {
        let has_alerts = self.writer.has_alerts_waiting();
        self.writer.commit_in_its_turn().map_err(|error| AlertsLost::if_any(has_alerts, error))?;
        self.tell_news()
    }
}
