//! A simulated radio that retunes as a HackRF does at 19.2 Msps, for carriers that lie far apart.
//!
//! It hands over samples in transfers, several of which are under way at any time and keep the old
//! tuning. Only their length in time is a HackRF's: the rate is the scenario's, which is far cheaper.

use std::collections::VecDeque;

use cellwarn_dsp::UnsupportedRate;

use super::Simulator;
use crate::{model::radio::Abilities, station::Station, watch::RadioWatch};

/// 131,072 samples at 19.2 Msps, to the millisecond.
pub const TRANSFER_MS: u128 = 7;
const TRANSFERS_UNDER_WAY: usize = 4;
/// As long as the HackRF's profile waits after a retune.
const SETTLING_TRANSFERS: u8 = 6;

pub struct SimulatedRadio {
    pub simulator: Simulator,
    under_way: VecDeque<Vec<u8>>,
    tuning_number: u64,
    /// The transfers until that tuning is answered.
    settling: Option<u8>,
}

impl SimulatedRadio {
    pub const fn new(simulator: Simulator) -> Self {
        Self { simulator, under_way: VecDeque::new(), tuning_number: 0, settling: None }
    }

    /// It has one rate, and tunes to any frequency.
    pub fn abilities(&self) -> Abilities {
        let stream = self.simulator.stream();
        Abilities {
            label: "a simulated radio".to_owned(),
            format: stream.format,
            own_rates: vec![stream.rate],
            fixed_rate: None,
            frequencies: Vec::new(),
        }
    }

    /// Follows the tuning that `radio_watch` asks for, and gives the next samples.
    pub fn next_transfer(
        &mut self,
        radio_watch: &mut RadioWatch,
        station: &mut Station,
    ) -> Result<Vec<u8>, UnsupportedRate> {
        let tuning = radio_watch.tuning();
        if tuning.number != self.tuning_number {
            self.simulator.tune(tuning.centre_hz);
            self.settling = Some(if radio_watch.time().is_zero() { 0 } else { SETTLING_TRANSFERS });
            self.tuning_number = tuning.number;
        }
        if self.settling == Some(0) {
            radio_watch.handle_gain(0.0);
            radio_watch.handle_tuned(tuning.number, station)?;
        }
        self.settling = self.settling.and_then(|left| left.checked_sub(1));
        Ok(self.next_samples())
    }

    /// The same with no change of tuning.
    pub fn next_samples(&mut self) -> Vec<u8> {
        while self.under_way.len() <= TRANSFERS_UNDER_WAY {
            self.under_way.push_back(self.simulator.render(TRANSFER_MS));
        }
        self.under_way.pop_front().unwrap_or_default()
    }
}
