//! By how much a site's clock is off the collector's.
//!
//! A batch says when it was sent, by the site's clock. It may then have waited in the broker, so one
//! proves nothing. But batches that waited come in a rush, and those that did not come at the pace at
//! which they were sent. Only two of those give a measure.

use crate::model::span::SECOND_US;

/// Less is taken for the time on the way, and is within what the judge allows.
const LEAST_SKEW_US: i64 = 5 * SECOND_US;

#[derive(Default)]
pub struct SkewGauge {
    /// An earlier batch: when it was sent, and when it came.
    earlier_us: Option<(i64, i64)>,
}

impl SkewGauge {
    /// Gives what has to be added to the site's times, if this batch shows it.
    pub fn measure(&mut self, sent_us: i64, came_us: i64) -> Option<i64> {
        let (sent_before_us, came_before_us) = *self.earlier_us.get_or_insert((sent_us, came_us));
        let pause_us = sent_us - sent_before_us;
        if pause_us.abs() < SECOND_US {
            return None;
        }
        self.earlier_us = Some((sent_us, came_us));
        let is_in_step =
            (came_us - came_before_us - pause_us).abs() < pause_us.min(LEAST_SKEW_US) / 4;
        let skew_us = (came_us - sent_us).min(came_before_us - sent_before_us);
        is_in_step.then_some(if skew_us.abs() < LEAST_SKEW_US { 0 } else { skew_us })
    }
}

#[test]
fn batches_in_step_show_a_skew_and_those_that_waited_do_not() {
    let measures = |times: [(i64, i64); 3]| {
        let mut gauge = SkewGauge::default();
        times.map(|(sent, came)| {
            Some(gauge.measure(sent * SECOND_US, came * SECOND_US)? / SECOND_US)
        })
    };
    assert_eq!(measures([(0, 3600), (5, 3605), (10, 3610)]), [None, Some(3600), Some(3600)]);
    assert_eq!(measures([(0, 3600), (5, 3600), (10, 3600)]), [None; 3]);
    assert_eq!(measures([(3600, 1), (5, 6), (10, 11)]), [None, None, Some(0)]);
}
