use super::*;
use crate::model::{event::Body, record::Record};
use crate::{
    model::{alert::Level, notice::NoticeKind},
    process::clock::VirtualClock,
    station::script::Script,
};

#[derive(Default)]
struct FakeBroker {
    news: VecDeque<News>,
    /// The leaf of each publication, and for health its state too.
    published: Vec<String>,
    /// Apart from those, each payload for `warning`.
    warnings: Vec<String>,
}

impl Transport for FakeBroker {
    fn host(&self) -> &str {
        "fake"
    }

    fn poll_news(&mut self) -> Option<News> {
        self.news.pop_front()
    }

    fn publish(&mut self, publication: &Publication) -> bool {
        let (Topic::Leaf(leaf) | Topic::State(leaf)) = publication.topic else {
            panic!("no discovery was asked for")
        };
        if leaf == "warning" {
            self.warnings.push(publication.payload.clone());
            return true;
        }
        let payload: serde_json::Value = serde_json::from_str(&publication.payload).unwrap();
        self.published.push(payload["state"].as_str().unwrap_or(leaf).to_owned());
        true
    }

    fn disconnect(&mut self) {
        self.news.push_back(News::Closed);
    }
}

impl Mqtt<FakeBroker> {
    fn fake() -> Self {
        let clock = VirtualClock::shared();
        let outbox = Outbox::new(None, Level::Test, clock.clone());
        let retained = Retained::new(Level::Test, None, clock.now());
        Self::new(FakeBroker::default(), outbox, retained, Stop::default(), clock)
    }

    fn hear(&mut self, news: News) -> Result<()> {
        self.transport.news.push_back(news);
        self.flush()
    }

    fn wait(&mut self, milliseconds: u64) -> Result<()> {
        self.clock.sleep(Duration::from_millis(milliseconds));
        self.flush()
    }

    fn published(&mut self) -> Vec<String> {
        std::mem::take(&mut self.transport.published)
    }
}

fn alert() -> Event {
    Script::new().warning(1.0, 1, "A").events.iter().find(|event| event.is_alert()).unwrap().clone()
}

fn refused() -> News {
    News::Failed("refused".to_owned())
}

#[test]
fn an_alert_is_sent_again_until_it_is_acknowledged_and_other_events_are_not() {
    let mut mqtt = Mqtt::fake();
    mqtt.hear(News::Connected).unwrap();
    mqtt.write(&alert()).unwrap();
    assert_eq!(mqtt.published(), ["starting", "alert"]);

    assert!(mqtt.hear(refused()).unwrap_err().is::<Passing>());
    mqtt.write(&Event::notice(Duration::ZERO, NoticeKind::Deaf, "")).unwrap();
    mqtt.hear(News::Connected).unwrap();
    assert_eq!(mqtt.published(), ["alert", "deaf"]);

    mqtt.hear(News::Acknowledged(Ok(()))).unwrap();
    mqtt.hear(refused()).unwrap_err();
    mqtt.hear(News::Connected).unwrap();
    assert_eq!(mqtt.published(), ["deaf"]);
}

fn denied() -> News {
    News::Acknowledged(Err("refused it".to_owned()))
}

#[test]
fn a_denied_alert_is_told_once_holds_up_nothing_and_is_offered_until_it_is_taken() {
    let mut mqtt = Mqtt::fake();
    mqtt.hear(News::Connected).unwrap();
    mqtt.write(&alert()).unwrap();
    assert!(mqtt.hear(denied()).unwrap_err().to_string().starts_with("fake refused it"));
    mqtt.write(&Event::notice(Duration::ZERO, NoticeKind::Deaf, "")).unwrap();
    mqtt.wait(4999).unwrap();
    assert_eq!(mqtt.published(), ["starting", "alert", "notice", "deaf"]);

    for answer in [denied(), News::Acknowledged(Ok(()))] {
        mqtt.wait(5000).unwrap();
        assert_eq!(mqtt.published(), ["alert"]);
        mqtt.hear(answer).unwrap();
    }
    mqtt.close().unwrap();
    mqtt.wait(5000).unwrap();
    assert!(mqtt.is_done() && mqtt.published() == ["stopped"]);
}

#[test]
fn the_end_waits_for_the_acknowledgement_and_then_says_stopped() {
    let mut mqtt = Mqtt::fake();
    mqtt.write(&alert()).unwrap();
    mqtt.close().unwrap();
    mqtt.hear(News::Connected).unwrap();
    mqtt.wait(1000).unwrap();
    assert!(!mqtt.is_done());
    mqtt.hear(News::Acknowledged(Ok(()))).unwrap();
    mqtt.flush().unwrap();
    assert!(mqtt.is_done() && mqtt.published() == ["alert", "stopped"]);
}

#[test]
fn the_end_gives_a_broker_that_is_down_ten_seconds_or_two_after_a_signal() {
    for (is_stopped, patience_ms) in [(false, 10_000), (true, 2000)] {
        let mut mqtt = Mqtt::fake();
        if is_stopped {
            mqtt.stop.set();
        }
        mqtt.write(&alert()).unwrap();
        mqtt.hear(refused()).unwrap_err();
        mqtt.close().unwrap();
        mqtt.wait(patience_ms).unwrap();
        let error = mqtt.wait(1).unwrap_err();
        assert!(mqtt.is_done() && error.to_string().starts_with("1 alert did not reach fake"));
        assert!(error.is::<crate::output::AlertsLost>(), "there is no journal to keep it");
    }
}

#[test]
fn health_stays_deaf_until_every_carrier_is_heard_again() {
    use crate::model::cell::{CellKey, Rat};
    let mut mqtt = Mqtt::fake();
    let mut health_after = |kind: NoticeKind, earfcn: u32| {
        let cell = Some(CellKey::recorded(Rat::Lte, Some(earfcn), None, None));
        mqtt.write(&Event { cell, ..Event::notice(Duration::ZERO, kind, "") }).unwrap();
        mqtt.watch.health
    };
    let steps = [
        (NoticeKind::Deaf, 1),
        (NoticeKind::Deaf, 2),
        (NoticeKind::Hearing, 1),
        (NoticeKind::Hearing, 2),
    ];
    assert_eq!(
        steps.map(|(kind, earfcn)| health_after(kind, earfcn)),
        [SiteHealth::Deaf, SiteHealth::Deaf, SiteHealth::Deaf, SiteHealth::Listening]
    );
}

#[test]
fn a_withdrawal_that_is_lost_at_the_end_fails_the_run() {
    let mut mqtt = Mqtt::fake();
    mqtt.hear(News::Connected).unwrap();
    mqtt.write(&Event::notice(Duration::ZERO, NoticeKind::Withdrawn, "")).unwrap();
    assert_eq!(mqtt.published(), ["starting", "notice"]);
    mqtt.hear(refused()).unwrap_err();
    mqtt.close().unwrap();
    let error = mqtt.wait(10_001).unwrap_err();
    assert!(error.to_string().starts_with("1 withdrawal did not reach fake"));
    assert!(error.is::<crate::output::AlertsLost>());
}

#[test]
fn an_earlier_runs_warning_is_cleared_only_after_there_was_time_to_hear_it() {
    let mut mqtt = Mqtt::fake();
    mqtt.hear(News::Connected).unwrap();
    mqtt.wait(9999).unwrap();
    assert!(mqtt.transport.warnings.is_empty());
    mqtt.wait(1).unwrap();
    assert_eq!(mqtt.transport.warnings, [""]);
}

#[test]
fn a_sighting_restores_the_warning_which_outlasts_an_outage() {
    let alert = alert();
    let sighting = Event { body: Body::Record(Record::of(&alert).unwrap()), ..alert.clone() };
    let json = wording::json(&alert);
    let mut mqtt = Mqtt::fake();
    mqtt.hear(News::Connected).unwrap();
    mqtt.write(&sighting).unwrap();
    assert_eq!(mqtt.published(), ["starting"]);

    mqtt.hear(refused()).unwrap_err();
    mqtt.hear(News::Connected).unwrap();
    let unheard = Body::Unheard(alert.alert().unwrap().label());
    mqtt.write(&Event::new(Duration::ZERO, None, unheard)).unwrap();
    assert_eq!(mqtt.transport.warnings, [&*json, &*json, ""]);
}
