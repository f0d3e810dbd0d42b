//! The journal as an output that also publishes its changes, for a collector.
//!
//! A journal tells where its radio has been, so until a collector has asked for it, a batch holds no
//! records and only says how many changes there are. A collector sees that as a gap, and asks.
//!
//! One batch is on its way at a time, and the next begins where the broker's acknowledgement left
//! off. That place is kept in the journal, so a later run sends what this one could not. A collector
//! that lacks earlier batches asks for them, and the place then steps back.

mod wire;

use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use jiff::Timestamp;
use tempfile::TempDir;
pub use wire::{Dispatch, Resend};

use super::{
    Broker, CHECK_RULES, LAST_CHANCE, News, Publication, Service, SiteHealth, Topic, Transport,
    WHEN_STOPPING, health::HealthWatch,
};
use crate::{
    journal::{Batch, ChangeLog, JournalWriter},
    model::{
        event::Event,
        span::{Span, micros},
    },
    output::{Output, Passing, Wants, journal::JournalOutput},
    process::Stop,
};

/// Even with no change, since that is how a collector knows that the site lives.
const SEND_EVERY: Duration = Duration::from_secs(5);
/// The events' connection goes first, should the broker take only one.
const FIRST_AFTER: Duration = Duration::from_secs(1);
/// How long the end of a run gives a collector to ask.
const TIME_TO_ASK: Duration = Duration::from_millis(1500);
/// More than a dispatch takes besides its records.
const DISPATCH_BYTES: usize = 256;

/// A broker, as the way to a collector.
pub struct Link {
    pub broker: Broker,
    /// Its name in the journal.
    pub name: String,
    pub is_simulated: bool,
    /// The run's times are those of the system's clock.
    pub is_live: bool,
}

/// How far a journal's changes have come, once a collector has asked for them.
struct Place {
    journal: String,
    acknowledged: i64,
}

/// A batch that awaits its acknowledgement.
struct Sent {
    after: i64,
    upto: i64,
    has_all: bool,
    is_closing: bool,
}

pub struct SharedJournal {
    journal: JournalOutput,
    sharing: Sharing,
    /// Holds the journal of a run that keeps none. It goes after the journal is closed.
    folder: Option<TempDir>,
}

struct Sharing {
    link: Link,
    began: Instant,
    /// The latest change when the run began.
    run_start: i64,
    began_as: Option<String>,
    /// The broker has refused something, which is told only once.
    is_refused: bool,
    place: Option<Place>,
    sent: Option<Sent>,
    due: Instant,
    watch: HealthWatch,
    /// The end of the run, or the latest acknowledgement since.
    closing_since: Option<Instant>,
    /// When the broker took the last batch, if no collector had asked by then.
    offered: Option<Instant>,
    is_done: bool,
    stop: Stop,
}

impl SharedJournal {
    pub fn new(journal: JournalOutput, folder: Option<TempDir>, link: Link, stop: Stop) -> Self {
        let log = journal.change_log();
        let place = log.as_ref().and_then(|log| {
            Some(Place {
                journal: log.identity().ok()?,
                acknowledged: log.published(&link.name).ok()??,
            })
        });
        let sharing = Sharing {
            link,
            began: Instant::now(),
            run_start: log.and_then(|log| log.latest().ok()).unwrap_or(0),
            began_as: None,
            is_refused: false,
            place,
            sent: None,
            due: Instant::now(),
            offered: None,
            watch: HealthWatch::default(),
            closing_since: None,
            is_done: false,
            stop,
        };
        Self { journal, sharing, folder }
    }

    /// The journal and the events' connection each tell of their own failures while the run lasts.
    /// Only a refusal is this connection's alone.
    fn share(&mut self) -> Result<()> {
        if let Some(log) = self.journal.change_log()
            && let Err(error) = self.sharing.advance(&log)
        {
            if error.is::<Passing>() {
                return Err(error);
            }
            tracing::debug!(%error, "the journal could not be shared");
        }
        if self.sharing.has_run_out_of_time() {
            self.sharing.is_done = true;
            let remedy = match self.folder {
                Some(_) => "With --journal FILE, a later run would send the rest",
                None => "The next run with this journal sends the rest",
            };
            bail!(Passing(format!("not all of it reached the broker, for a collector. {remedy}")));
        }
        Ok(())
    }
}

impl Sharing {
    fn advance(&mut self, log: &ChangeLog<'_>) -> Result<()> {
        if self.closing_since.is_none() && self.began.elapsed() < FIRST_AFTER {
            return Ok(());
        }
        while let Some(news) = self.link.broker.poll_news() {
            self.take(news, log)?;
        }
        self.is_done |= self.offered.is_some_and(|offered| offered.elapsed() >= TIME_TO_ASK);
        if self.is_done {
            self.link.broker.disconnect();
        } else if self.link.broker.is_connected()
            && self.sent.is_none()
            && Instant::now() >= self.due
        {
            self.send(log)?;
        }
        Ok(())
    }

    fn take(&mut self, news: News, log: &ChangeLog<'_>) -> Result<()> {
        match (news, &mut self.place) {
            (News::Connected, _) => self.due = Instant::now(),
            (News::Failed(_), _) => self.sent = None,
            (News::NotSubscribed(words), _) => self.tell_refusal(&words)?,
            (News::Acknowledged(Err(words)), _) => {
                // The end of a run does not wait for other rules.
                self.is_done = self.sent.take().is_some_and(|sent| sent.is_closing);
                self.tell_refusal(&words)?;
            }
            (News::Message(message), place) => {
                if let Ok(Resend { journal, after }) = serde_json::from_slice(&message.payload)
                    && journal == log.identity()?
                {
                    let upto = place.as_ref().map_or(after, |place| place.acknowledged.min(after));
                    *place = Some(Place { journal, acknowledged: upto.max(0) });
                    (self.due, self.offered) = (Instant::now(), None);
                }
            }
            (News::Acknowledged(Ok(())), None) => {
                self.offered =
                    self.sent.take().filter(|sent| sent.is_closing).map(|_| Instant::now());
            }
            (News::Acknowledged(Ok(())), Some(place)) => {
                // It moves nothing if a request has set the place back meanwhile.
                let sent = self.sent.take().filter(|sent| sent.after <= place.acknowledged);
                let Some(sent) = sent else { return Ok(()) };
                place.acknowledged = sent.upto;
                self.is_done = sent.has_all && sent.is_closing;
                self.closing_since = self.closing_since.map(|_| Instant::now());
                if !sent.has_all {
                    self.due = Instant::now();
                }
                if sent.upto > sent.after {
                    log.note_published(&self.link.name, sent.upto)?;
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn tell_refusal(&mut self, words: &str) -> Result<()> {
        if std::mem::replace(&mut self.is_refused, true) {
            return Ok(());
        }
        let host = self.link.broker.host();
        bail!(Passing(format!("{host} {words}, which a collector needs. {CHECK_RULES}")))
    }

    fn send(&mut self, log: &ChangeLog<'_>) -> Result<()> {
        self.due = Instant::now() + SEND_EVERY;
        let latest = log.latest()?;
        let batch = self.next_batch(log, latest)?;
        let is_closing = self.closing_since.is_some();
        let sent = Sent {
            after: batch.after,
            upto: batch.upto,
            has_all: batch.upto >= latest,
            is_closing,
        };
        let state = if is_closing { SiteHealth::Stopped } else { self.watch.health };
        let Link { is_simulated, is_live, .. } = self.link;
        let now_us = Timestamp::now().as_microsecond();
        let run = is_live.then(|| Span::new(now_us - micros(self.began.elapsed()), now_us));
        let began_as = Some(self.began_as.get_or_insert_with(|| batch.journal.clone()).clone());
        let publication = Publication {
            topic: Topic::Leaf(Dispatch::LEAF),
            payload: serde_json::to_string(&Dispatch {
                state,
                simulated: is_simulated,
                began_as,
                run,
                batch,
            })?,
            // A demo's would take the place of a monitor's.
            service: if is_simulated {
                Service::Acknowledged
            } else {
                Service::AcknowledgedAndRetained
            },
        };
        self.sent = self.link.broker.publish(&publication).then_some(sent);
        Ok(())
    }

    /// The last one has the whole run if that fits. The broker retains it, for a collector that has
    /// missed a part and can ask no more.
    fn next_batch(&mut self, log: &ChangeLog<'_>, latest: i64) -> Result<Batch> {
        let journal = log.identity()?;
        // The file may have been begun anew.
        self.place.take_if(|place| place.journal != journal);
        let Some(place) = &self.place else {
            return Ok(Batch { journal, after: latest, upto: latest, records: Vec::new() });
        };
        let room = self.link.broker.room_for(&Topic::Leaf(Dispatch::LEAF));
        let most_bytes = room.saturating_sub(DISPATCH_BYTES).min(Batch::FULL_BYTES);
        let next = log.batch_after(place.acknowledged, most_bytes)?;
        if self.closing_since.is_some() && self.run_start < next.after {
            let whole = log.batch_after(self.run_start, most_bytes)?;
            if whole.upto >= latest {
                return Ok(whole);
            }
        }
        Ok(next)
    }

    fn has_run_out_of_time(&self) -> bool {
        let patience = if self.stop.is_set() { WHEN_STOPPING } else { LAST_CHANCE };
        !self.is_done
            && self.offered.is_none()
            && self.closing_since.is_some_and(|since| since.elapsed() > patience)
    }
}

impl Output for SharedJournal {
    fn name(&self) -> &'static str {
        self.journal.name()
    }

    fn wants(&self) -> Wants {
        Wants::events(|event| JournalWriter::wants(event) || HealthWatch::follows(event))
    }

    fn write(&mut self, event: &Event) -> Result<()> {
        if self.sharing.watch.follow(event) || event.is_alert() {
            self.sharing.due = Instant::now();
        }
        if JournalWriter::wants(event) { self.journal.write(event) } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        let committed = self.journal.flush();
        committed.and(self.share())
    }

    fn close(&mut self) -> Result<()> {
        self.sharing.closing_since = Some(Instant::now());
        self.sharing.due = Instant::now();
        let committed = self.journal.close();
        committed.and(self.share())
    }

    fn is_done(&self) -> bool {
        self.sharing.is_done
    }
}
