//! Events to an MQTT broker, under `PREFIX/SITE/`. An alert or a withdrawal is kept until the broker
//! acknowledges it.

mod address;
mod broker;
mod connection;
mod health;
pub mod home_assistant;
mod retained;
mod sharing;
mod tls;

use std::{
    collections::VecDeque,
    time::{Duration, Instant},
};

pub use address::BrokerAddress;
use anyhow::{Result, bail};
pub use broker::{Broker, state_topic};
pub use health::{HEALTH_LEAF, SiteHealth};
pub use retained::Retained;
use rumqttc::v5::mqttbytes::v5::Publish;
pub use sharing::{Dispatch, Link, Resend, SharedJournal};
pub use tls::TlsFiles;

use self::health::HealthWatch;
use super::{Outbox, Output, Passing, Wants};
use crate::{
    account::Incidents,
    journal::Letter,
    model::event::Event,
    process::{SharedClock, Stop},
    text::wording,
};

pub const PASSWORD_VARIABLE: &str = "CELLWARN_MQTT_PASSWORD";
/// The remedy for a refusal.
pub const CHECK_RULES: &str = "Check its access rules and limits for this user";
/// An alert that was not delivered within this time is left out.
pub const AGE_LIMIT: Duration = Duration::from_secs(24 * 3600);
/// The events other than alerts and withdrawals that may wait for the broker.
const MOST_WAITING: usize = 1024;
const MOST_IN_FLIGHT: usize = 32;
/// What the broker refused is offered again after this long.
const OFFER_AGAIN: Duration = Duration::from_secs(5);
/// How long the end of a run waits for a broker that is down, and how long if the user ended it.
const LAST_CHANCE: Duration = Duration::from_secs(10);
const WHEN_STOPPING: Duration = Duration::from_secs(2);

/// The way to a broker. No call waits for it.
pub trait Transport: Send + 'static {
    /// For messages.
    fn host(&self) -> &str;

    /// Also opens a connection, when it is time to.
    fn poll_news(&mut self) -> Option<News>;

    /// `false` if there is no room for it now.
    fn publish(&mut self, publication: &Publication) -> bool;

    /// Closes the connection after all that was published.
    fn disconnect(&mut self);
}

pub enum News {
    Connected,
    /// For the oldest publication that awaits it: a broker acknowledges in order. The error says what
    /// it refused, to follow its name.
    Acknowledged(Result<(), String>),
    /// In the same words.
    NotSubscribed(String),
    Message(Box<Publish>),
    Closed,
    /// Once for each outage. What was on its way may be lost.
    Failed(String),
}

pub struct Publication {
    pub topic: Topic,
    pub payload: String,
    pub service: Service,
}

#[derive(PartialEq, Eq)]
pub enum Topic {
    /// The last level of one of the site's own.
    Leaf(&'static str),
    /// The same, of one that holds its state.
    State(&'static str),
    Whole(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Service {
    /// QoS 0.
    Once,
    /// QoS 0, and kept by the broker for later subscribers.
    Retained,
    /// QoS 1.
    Acknowledged,
    AcknowledgedAndRetained,
}

impl Service {
    const fn is_acknowledged(self) -> bool {
        matches!(self, Self::Acknowledged | Self::AcknowledgedAndRetained)
    }

    const fn is_retained(self) -> bool {
        matches!(self, Self::Retained | Self::AcknowledgedAndRetained)
    }
}

impl Publication {
    const fn retained(leaf: &'static str, payload: String) -> Self {
        Self { topic: Topic::State(leaf), payload, service: Service::Retained }
    }

    fn health(health: SiteHealth) -> Self {
        Self::retained(HEALTH_LEAF, health.payload())
    }

    fn letter(letter: &Letter) -> Self {
        let leaf = if letter.event.is_alert() { "alert" } else { "notice" };
        Self {
            topic: Topic::Leaf(leaf),
            payload: wording::json(&letter.event),
            service: Service::Acknowledged,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Connection {
    Opening,
    Up,
    Down,
    Closed,
}

/// What the broker would not publish. It stays owed.
struct Refusal {
    words: String,
    /// Empty while they are offered again.
    letters: Vec<Letter>,
    last: Instant,
}

pub struct Mqtt<T> {
    transport: T,
    connection: Connection,
    refusal: Option<Refusal>,
    outbox: Outbox,
    /// The events that are not for the outbox. They go after the alerts, since they may speak of those.
    waiting: VecDeque<Publication>,
    /// Sent and not acknowledged, in order.
    in_flight: VecDeque<Letter>,
    retained: Retained,
    watch: HealthWatch,
    is_health_sent: bool,
    /// When the run ended.
    closing_since: Option<Instant>,
    stop: Stop,
    clock: SharedClock,
}

impl<T: Transport> Mqtt<T> {
    pub fn new(
        transport: T,
        outbox: Outbox,
        retained: Retained,
        stop: Stop,
        clock: SharedClock,
    ) -> Self {
        Self {
            transport,
            connection: Connection::Opening,
            refusal: None,
            waiting: VecDeque::new(),
            outbox,
            in_flight: VecDeque::new(),
            retained,
            watch: HealthWatch::default(),
            is_health_sent: false,
            closing_since: None,
            stop,
            clock,
        }
    }

    /// An outage is an error only once, and so is a refusal.
    fn listen(&mut self) -> Result<()> {
        while let Some(news) = self.transport.poll_news() {
            match news {
                News::Connected => {
                    self.connection = Connection::Up;
                    self.is_health_sent = false;
                }
                News::Acknowledged(answer) => self.take_answer(answer)?,
                News::Closed => self.end()?,
                News::Failed(why) => self.fail(&why)?,
                News::NotSubscribed(_) | News::Message(_) => {}
            }
        }
        Ok(())
    }

    fn take_answer(&mut self, answer: Result<(), String>) -> Result<()> {
        let Some(letter) = self.in_flight.pop_front() else { return Ok(()) };
        let Err(words) = answer else {
            self.outbox.settle(&letter);
            self.refusal.take_if(|refusal| refusal.letters.is_empty() && self.in_flight.is_empty());
            return Ok(());
        };
        if let Some(refusal) = &mut self.refusal {
            refusal.letters.push(letter);
            refusal.last = self.clock.now();
            return Ok(());
        }
        let message = format!(
            "{} {words}. {CHECK_RULES}; alerts are kept until it takes them",
            self.transport.host()
        );
        self.refusal = Some(Refusal { words, letters: vec![letter], last: self.clock.now() });
        bail!(Passing(message))
    }

    fn fail(&mut self, why: &str) -> Result<()> {
        self.connection = Connection::Down;
        self.take_back_in_flight();
        self.retained.start_over();
        let host = self.transport.host();
        bail!(Passing(format!("{host}: {why}. Check the broker; alerts are kept until it returns")))
    }

    /// What needed no acknowledgement is not kept for a broker that is down.
    fn take_back_in_flight(&mut self) {
        self.waiting.clear();
        while let Some(letter) = self.in_flight.pop_back() {
            self.outbox.put_back(letter);
        }
        self.take_back_refused();
    }

    fn take_back_refused(&mut self) {
        if let Some(refusal) = &mut self.refusal {
            refusal.letters.drain(..).rev().for_each(|letter| self.outbox.put_back(letter));
        }
    }

    fn is_idle(&self) -> bool {
        !self.outbox.has_more() && self.waiting.is_empty() && self.in_flight.is_empty()
    }

    fn send(&mut self) {
        if self.connection != Connection::Up || !self.send_alerts() || !self.send_others() {
            return;
        }
        if !self.is_health_sent {
            self.is_health_sent = self.transport.publish(&Publication::health(self.watch.health));
        }
        if self.closing_since.is_some() && self.is_idle() && self.is_health_sent {
            self.transport.disconnect();
        }
    }

    /// Says whether other events may follow: all have gone, or the broker does not want them.
    fn send_alerts(&mut self) -> bool {
        if self.refusal.as_ref().is_some_and(|it| self.clock.since(it.last) >= OFFER_AGAIN) {
            self.take_back_refused();
        }
        let refused = self.refusal.as_ref().map_or(0, |refusal| refusal.letters.len());
        while let Some(letter) = self.outbox.take(|_| true) {
            if self.in_flight.len() + refused >= MOST_IN_FLIGHT
                || !self.transport.publish(&Publication::letter(&letter))
            {
                self.outbox.put_back(letter);
                return refused > 0;
            }
            self.in_flight.push_back(letter);
        }
        true
    }

    fn send_others(&mut self) -> bool {
        while let Some(next) = self.waiting.pop_front() {
            if !self.transport.publish(&next) {
                self.waiting.push_front(next);
                return false;
            }
        }
        true
    }

    /// At the end of a run, gives up when there is nothing left to wait for, or no more time.
    fn give_up_if_due(&mut self) -> Result<()> {
        let Some(since) = self.closing_since else { return Ok(()) };
        let patience = if self.stop.is_set() { WHEN_STOPPING } else { LAST_CHANCE };
        let is_pointless = self.is_idle() && self.connection == Connection::Down;
        if is_pointless || self.clock.since(since) > patience { self.end() } else { Ok(()) }
    }

    fn end(&mut self) -> Result<()> {
        self.connection = Connection::Closed;
        self.take_back_in_flight();
        let host = self.transport.host();
        self.outbox.close(&match &self.refusal {
            Some(Refusal { words, .. }) => {
                format!("did not reach {host}, which {words}. {CHECK_RULES}")
            }
            None => format!("did not reach {host}"),
        })
    }

    /// Each change takes its turn among the events. A broker that is down gets the latest when it
    /// returns.
    fn queue_retained(&mut self) {
        if matches!(self.connection, Connection::Down | Connection::Closed) {
            return;
        }
        for change in self.retained.take_changes(self.clock.now()) {
            if self.waiting.len() >= MOST_WAITING {
                self.waiting.retain(|older| older.topic != change.topic);
            }
            self.waiting.push_back(change);
        }
    }
}

impl<T: Transport> Output for Mqtt<T> {
    fn name(&self) -> &'static str {
        "the MQTT broker"
    }

    fn wants(&self) -> Wants {
        Wants::events(|event| event.is_public(false) || Incidents::follows(event))
    }

    fn write(&mut self, event: &Event) -> Result<()> {
        if self.watch.follow(event) {
            self.is_health_sent = false;
        }
        // A broker that is up is waited for, so that a file's events are not lost to its speed.
        let mut waited = Ok(());
        while (self.outbox.is_full() || self.waiting.len() >= MOST_WAITING)
            && self.connection != Connection::Down
            && self.refusal.is_none()
            && !self.stop.is_set()
        {
            self.clock.sleep(Duration::from_millis(1));
            waited = self.flush();
        }
        self.retained.note(event);
        // Whoever gets an alert must get its withdrawal too.
        if let Some(letter) = Letter::of(event) {
            self.outbox.push(letter)?;
        } else if event.is_public(false)
            && self.waiting.len() < MOST_WAITING
            && self.connection != Connection::Down
        {
            self.waiting.push_back(Publication {
                topic: Topic::Leaf((&event.body).into()),
                payload: wording::json(event),
                service: Service::Once,
            });
        }
        waited.and(self.flush())
    }

    fn flush(&mut self) -> Result<()> {
        let listened = self.listen();
        self.outbox.sync();
        self.queue_retained();
        self.send();
        self.give_up_if_due().and(listened)
    }

    fn close(&mut self) -> Result<()> {
        self.closing_since = Some(self.clock.now());
        self.watch.health = SiteHealth::Stopped;
        self.is_health_sent = false;
        self.retained.settle();
        self.flush()
    }

    fn is_done(&self) -> bool {
        self.connection == Connection::Closed
    }
}

#[cfg(test)]
mod tests;
