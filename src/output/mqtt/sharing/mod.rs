//! The journal as an output that also publishes its changes, for a collector.
//!
//! One batch is on its way at a time, and the next begins where the broker's acknowledgement left
//! off. That place is kept in the journal, so a later run sends what this one could not. A collector
//! that lacks earlier batches asks for them, and the place then steps back.

mod wire;

use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use tempfile::TempDir;
pub use wire::{Dispatch, Resend};

use super::{
    Broker, CHECK_RULES, LAST_CHANCE, News, Publication, Service, SiteHealth, Topic, Transport,
    WHEN_STOPPING, health::HealthWatch,
};
use crate::{
    journal::{Batch, ChangeLog, JournalWriter},
    model::event::Event,
    output::{Output, Passing, Wants, journal::JournalOutput},
    process::Stop,
};

/// Even with no change, since that is how a collector knows that the site lives.
const SEND_EVERY: Duration = Duration::from_secs(5);
/// The events' connection goes first, should the broker take only one.
const FIRST_AFTER: Duration = Duration::from_secs(1);

/// How far a journal's changes have come.
struct Place {
    journal: String,
    acknowledged: i64,
    /// Where it stood when the run began.
    run_start: i64,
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
    broker: Broker,
    /// The broker's name in the journal.
    name: String,
    /// The broker has refused something, which is told only once.
    is_refused: bool,
    place: Option<Place>,
    sent: Option<Sent>,
    first_due: Instant,
    due: Instant,
    watch: HealthWatch,
    /// The end of the run, or the latest acknowledgement since.
    closing_since: Option<Instant>,
    is_done: bool,
    stop: Stop,
}

impl SharedJournal {
    pub fn new(
        journal: JournalOutput,
        folder: Option<TempDir>,
        broker: Broker,
        name: String,
        stop: Stop,
    ) -> Self {
        let due = Instant::now() + FIRST_AFTER;
        // A broker that is new to the journal is not sent all its past unless a collector asks.
        let place = journal.change_log().and_then(|log| {
            let acknowledged = log.published(&name).ok()?.or(log.latest().ok())?;
            log.note_published(&name, acknowledged).ok()?;
            Some(Place { journal: log.identity().ok()?, acknowledged, run_start: acknowledged })
        });
        let sharing = Sharing {
            broker,
            name,
            is_refused: false,
            place,
            sent: None,
            first_due: due,
            due,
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
        if self.closing_since.is_none() && Instant::now() < self.first_due {
            return Ok(());
        }
        while let Some(news) = self.broker.poll_news() {
            self.take(news, log)?;
        }
        if self.is_done {
            self.broker.disconnect();
        } else if self.broker.is_connected() && self.sent.is_none() && Instant::now() >= self.due {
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
            (News::Message(message), Some(place)) => {
                if let Ok(Resend { journal, after }) = serde_json::from_slice(&message.payload)
                    && journal == place.journal
                {
                    place.acknowledged = place.acknowledged.min(after.max(0));
                    self.due = Instant::now();
                }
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
                log.note_published(&self.name, sent.upto)?;
            }
            _ => {}
        }
        Ok(())
    }

    fn tell_refusal(&mut self, words: &str) -> Result<()> {
        if std::mem::replace(&mut self.is_refused, true) {
            return Ok(());
        }
        let host = self.broker.host();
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
        let publication = Publication {
            topic: Topic::Leaf(Dispatch::LEAF),
            payload: serde_json::to_string(&Dispatch { state, batch })?,
            service: Service::AcknowledgedAndRetained,
        };
        self.sent = self.broker.publish(&publication).then_some(sent);
        Ok(())
    }

    /// The last one has the whole journal if that fits, or else the whole run. The broker retains it,
    /// and it is all that a collector that first starts afterwards can get.
    fn next_batch(&mut self, log: &ChangeLog<'_>, latest: i64) -> Result<Batch> {
        let journal = log.identity()?;
        // The file may have been begun anew.
        self.place.take_if(|place| place.journal != journal);
        let place = self.place.get_or_insert(Place { journal, acknowledged: 0, run_start: 0 });
        let next = log.batch_after(place.acknowledged)?;
        if self.closing_since.is_some() && next.upto >= latest {
            for after in [0, place.run_start].into_iter().filter(|&after| after < next.after) {
                let whole = log.batch_after(after)?;
                if whole.upto >= latest {
                    return Ok(whole);
                }
            }
        }
        Ok(next)
    }

    fn has_run_out_of_time(&self) -> bool {
        let patience = if self.stop.is_set() { WHEN_STOPPING } else { LAST_CHANCE };
        !self.is_done && self.closing_since.is_some_and(|since| since.elapsed() > patience)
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
