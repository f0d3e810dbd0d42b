//! The part of a carrier that a capture has to hold.

use serde::{Deserialize, Serialize};

use super::occupied_hz;

/// From a carrier's frequency. For LTE it is all of the carrier. For NR it is the SSB and CORESET 0,
/// which need not have the same centre.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct FrequencySpan {
    pub low_hz: f64,
    pub high_hz: f64,
}

impl FrequencySpan {
    pub fn centred(width_hz: f64) -> Self {
        Self { low_hz: -width_hz / 2.0, high_hz: width_hz / 2.0 }
    }

    pub fn of_prb(prb: usize) -> Self {
        Self::centred(occupied_hz(prb))
    }

    pub fn width_hz(self) -> f64 {
        self.high_hz - self.low_hz
    }

    pub const fn middle_hz(self) -> f64 {
        self.low_hz.midpoint(self.high_hz)
    }

    /// The width of a capture that holds it, when the carrier lies `offset_hz` from the centre.
    pub fn capture_hz(self, offset_hz: f64) -> f64 {
        self.width_hz() + 2.0 * (offset_hz + self.middle_hz()).abs()
    }

    /// The least that holds both.
    pub const fn union(self, other: Self) -> Self {
        Self { low_hz: self.low_hz.min(other.low_hz), high_hz: self.high_hz.max(other.high_hz) }
    }
}
