//! One step of a scan, while a radio carries it out. What it hears stays apart from the site's station.

use std::time::Duration;

use cellwarn_dsp::UnsupportedRate;

use super::{
    Setup,
    scan::{Findings, Purpose, ScanStep, Sought},
};
use crate::{
    decoder::{SampleDecoder, Wanted},
    model::{cell::Rat, stream::Stream},
    station::{Settings, Station},
};

pub struct ScanListener {
    pub step: ScanStep,
    decoder: SampleDecoder,
    station: Station,
    until: Duration,
}

impl ScanListener {
    /// It begins at `t`, with the first sample of `stream`.
    pub fn new(
        t: Duration,
        step: ScanStep,
        stream: Stream,
        setup: &Setup,
    ) -> Result<Self, UnsupportedRate> {
        let mut wanted = Wanted { everywhere: step.purpose == Purpose::Glance, ..setup.wanted() };
        match step.sought {
            Sought::Anything => {}
            Sought::AnyOf(rat) => wanted.only = Some(rat),
            // It is not named, so that its SIB1 may number it in another band.
            Sought::One(carrier) if carrier.rat() == Rat::Lte => wanted.only = Some(Rat::Lte),
            Sought::One(carrier) => wanted.carriers.push(carrier),
        }
        let stream = Stream { centre_hz: Some(setup.corrected(step.centre_hz)), ..stream };
        let mut decoder = SampleDecoder::new(stream, wanted, setup.kernels)?;
        decoder.shift(t.as_secs_f64());
        let station = Station::new(Settings::default(), Vec::new());
        // The radio may have taken another rate than it was asked for.
        let step = ScanStep { rate: stream.rate, ..step };
        Ok(Self { step, decoder, station, until: t + step.length() })
    }

    pub fn given_up(self) -> Self {
        Self { until: Duration::ZERO, ..self }
    }

    pub fn decode(&mut self, bytes: &[u8]) {
        self.decoder.decode(bytes, &mut self.station);
    }

    /// Lost samples do not count towards its length.
    pub fn gap(&mut self, length: Duration) {
        self.decoder.gap(length, &mut self.station);
        self.until += length;
    }

    pub fn is_done(&self) -> bool {
        let has_proof = self.step.purpose == Purpose::Proof && self.decoder.is_tracking();
        has_proof || self.decoder.time() >= self.until
    }

    pub fn findings(&mut self) -> Findings {
        Findings { events: self.station.events().collect(), spans: self.decoder.spans().collect() }
    }
}
