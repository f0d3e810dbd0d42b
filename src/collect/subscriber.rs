//! What a collector asks of the broker, and what it gets.

use std::time::{Duration, Instant};

use anyhow::Result;
use rumqttc::v5::mqttbytes::{
    QoS,
    v5::{Filter, Publish, RetainForwardRule},
};

use crate::output::mqtt::{
    Broker, BrokerAddress, CHECK_RULES, Dispatch, HEALTH_LEAF, News, Publication, Resend, Service,
    Topic, Transport,
};

/// How long the broker keeps what comes while the collector is away.
const SESSION_SECONDS: u32 = 7 * 24 * 3600;
/// A broker drops what is beyond its queue and this. It lets in every site's retained batch at once.
const MOST_UNACKNOWLEDGED: u16 = 30_000;
/// An acknowledgement for each of those, and a request to each site.
const MOST_REQUESTS: usize = 50_000;
/// The pauses between two readings of the retained batches double from the first to the longest.
/// They begin short, since a broker's queue is most likely full after an outage.
const FIRST_REREAD: Duration = Duration::from_secs(10);
const LONGEST_REREAD: Duration = Duration::from_secs(3600);

pub enum Arrival {
    Connected,
    /// Once for each outage, and for each refusal.
    Failed(String),
    /// No batch has come, in these words.
    Nothing(String),
    Message(Message),
}

pub struct Message {
    /// As its topic has it, unchecked.
    pub site: String,
    pub is_health: bool,
    /// It is a retained one, from before this connection.
    pub is_old: bool,
    pub payload: Vec<u8>,
}

pub struct Subscriber {
    broker: Broker,
    prefix: String,
    /// When the retained batches were last asked for, and the pause until the next time.
    last_reading: Instant,
    reading_pause: Duration,
    /// When it connected, until a batch has come or it has said that none does.
    waiting_since: Option<Instant>,
    is_refusal_told: bool,
    /// Without their payloads.
    unacknowledged: Vec<Publish>,
}

impl Subscriber {
    pub fn new(address: &BrokerAddress) -> Result<Self> {
        let prefix = address.prefix.clone();
        let mut broker = Broker::under(prefix.clone(), address)?;
        broker
            .options
            .set_clean_start(false)
            .set_session_expiry_interval(Some(SESSION_SECONDS))
            .set_receive_maximum(Some(MOST_UNACKNOWLEDGED))
            .set_request_channel_capacity(MOST_REQUESTS)
            .set_manual_acks(true);
        let batches = Filter::new(format!("{prefix}/+/{}", Dispatch::LEAF), QoS::AtLeastOnce);
        // Only a fresh last will is of use, so these take no room in the broker's queue.
        let health = Filter {
            retain_forward_rule: RetainForwardRule::Never,
            ..Filter::new(format!("{prefix}/+/{HEALTH_LEAF}"), QoS::AtMostOnce)
        };
        broker.filters = vec![batches, health];
        Ok(Self {
            broker,
            prefix,
            last_reading: Instant::now(),
            reading_pause: FIRST_REREAD,
            waiting_since: None,
            is_refusal_told: false,
            unacknowledged: Vec::new(),
        })
    }

    pub(super) fn start(&mut self, client_id: String) {
        self.broker.options.set_client_id(client_id);
    }

    /// Subscribes again, which brings each site's latest batch. If the broker has dropped the last
    /// batch of a site that then stopped, no gap would ever show it.
    pub(super) fn reread_if_due(&mut self) {
        if self.last_reading.elapsed() >= self.reading_pause {
            self.broker.subscribe();
            self.last_reading = Instant::now();
            self.reading_pause = LONGEST_REREAD.min(2 * self.reading_pause);
        }
    }

    pub(super) const fn is_connected(&self) -> bool {
        self.broker.is_connected()
    }

    pub(super) fn next(&mut self, patience: Duration) -> Option<Arrival> {
        if self.waiting_since.take_if(|since| since.elapsed() >= FIRST_REREAD).is_some() {
            return Some(Arrival::Nothing(format!(
                "no site has been heard. If any is running, this user may not read {}/+/{}, which some brokers do not say. {CHECK_RULES}",
                self.prefix,
                Dispatch::LEAF
            )));
        }
        let news = self.broker.wait_for_news(patience)?;
        let host = self.broker.host();
        match news {
            News::Connected => {
                self.last_reading = Instant::now();
                self.reading_pause = FIRST_REREAD;
                self.waiting_since = Some(Instant::now());
                Some(Arrival::Connected)
            }
            News::Failed(why) => {
                // The broker will send them again.
                self.unacknowledged.clear();
                self.waiting_since = None;
                Some(Arrival::Failed(format!(
                    "{host}: {why}. Check the broker, which must speak MQTT 5; the sites keep their journals until it returns"
                )))
            }
            News::Acknowledged(Err(_)) if std::mem::replace(&mut self.is_refusal_told, true) => {
                None
            }
            News::NotSubscribed(words) | News::Acknowledged(Err(words)) => {
                Some(Arrival::Failed(format!("{host} {words}. {CHECK_RULES}")))
            }
            News::Acknowledged(_) | News::Closed => None,
            News::Message(mut publish) => {
                let payload = std::mem::take(&mut publish.payload).to_vec();
                let topic = std::mem::take(&mut publish.topic);
                let topic = String::from_utf8_lossy(&topic);
                let mut levels = topic.rsplit('/');
                let is_health = levels.next() == Some(HEALTH_LEAF);
                self.waiting_since.take_if(|_| !is_health);
                let site = levels.next().unwrap_or_default().to_owned();
                let message = Message { site, is_health, is_old: publish.retain, payload };
                self.unacknowledged.push(*publish);
                Some(Arrival::Message(message))
            }
        }
    }

    /// All that `next` has given.
    pub(super) fn acknowledge_all(&mut self) {
        self.unacknowledged.drain(..).for_each(|publish| self.broker.acknowledge(&publish));
    }

    /// It is retained, so that a site that is away finds it. `None` takes it back.
    pub(super) fn ask(&mut self, site: &str, request: Option<Resend>) {
        let topic = Topic::Whole(format!("{}/{site}/{}", self.prefix, Resend::LEAF));
        let payload = request.and_then(|it| serde_json::to_string(&it).ok()).unwrap_or_default();
        // One that is lost is made again, for as long as the gap shows.
        self.broker.publish(&Publication {
            topic,
            payload,
            service: Service::AcknowledgedAndRetained,
        });
    }
}
