//! The plan of one sweep across some bands: where to listen next, and what was found.
//!
//! It *glances* across the bands, a capture at a time. For each carrier that a glance shows, it
//! asks for *proof* that this is no alias, and then *looks* for long enough to read its SIB1. The
//! caller does the tuning and the decoding.

use std::{collections::VecDeque, time::Duration};

use super::choice::Candidate;
use crate::model::{
    band::{self, Band, Carrier, FrequencySpan},
    cell::{CellAddress, CellFound, CellKey, Rat, SystemInfo},
    event::{Body, Event},
    notice::NoticeKind,
    radio::{Abilities, Passband, USABLE},
    rounded,
    status::ScanStatus,
};

/// Enough for a search across the capture and a MIB.
const GLANCE: Duration = Duration::from_millis(120);
/// Enough for a search, a MIB, and the four repeats of a weak SIB1.
const LOOK: Duration = Duration::from_millis(300);
/// The share of a capture that a radio's filter leaves flat.
const FLAT: f64 = 0.8;
/// A band is not searched for an SSB that leaves less room in a capture than a step of its raster.
const SHORTEST_NR_STRIDE_HZ: f64 = 1.2e6;
/// Two frequencies this close are one carrier: their synchronisation signals would overlap.
const SAME_CARRIER_HZ: f64 = band::LTE_SYNC_HZ as f64 / 2.0;
/// What the worst crystal can move a carrier by, to both sides together.
const CRYSTAL_ROOM_HZ: f64 = 600e3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Glance,
    /// A strong carrier one sample rate away folds onto the centre, and gain makes up what the filter
    /// takes. At another rate it folds elsewhere, and the narrowest filter keeps it out as well.
    Proof,
    Look,
}

/// What a step listens for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sought {
    Anything,
    AnyOf(Rat),
    One(Carrier),
}

/// One tuning of the radio.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ScanStep {
    pub purpose: Purpose,
    pub sought: Sought,
    pub centre_hz: f64,
    pub rate: f64,
    pub passband: Passband,
}

impl ScanStep {
    pub const fn length(&self) -> Duration {
        if matches!(self.purpose, Purpose::Glance) { GLANCE } else { LOOK }
    }
}

/// What a step has heard.
#[derive(Default)]
pub struct Findings {
    pub events: Vec<Event>,
    /// Of the cells that were there at its end.
    pub spans: Vec<(CellAddress, FrequencySpan)>,
}

/// A cell, and the events that told of it.
pub struct ScannedCell {
    pub key: CellKey,
    pub carrier: Carrier,
    /// The one that its SIB1 names, or else the one that was searched.
    pub band: Band,
    pub found: CellFound,
    pub span: FrequencySpan,
    pub info: Option<SystemInfo>,
    pub events: Vec<Event>,
}

impl ScannedCell {
    /// Whether phones can camp on it, and so get warnings from it. An NR cell that serves only beside
    /// LTE has no SIB1, or no tracking area in it. `None` while that is not known.
    pub fn is_standalone(&self) -> Option<bool> {
        if self.events.iter().any(tells_of_no_sib1) {
            return Some(false);
        }
        Some(self.key.identity?.tac.is_some())
    }
}

fn tells_of_no_sib1(event: &Event) -> bool {
    matches!(&event.body, Body::Notice(notice) if notice.kind == NoticeKind::NoSib1)
}

/// A carrier that a glance has shown.
struct Lead {
    carrier: Carrier,
    span: FrequencySpan,
    /// The width of its synchronisation signals.
    sync_hz: f64,
    seen_at_rate: f64,
    is_proved: bool,
}

pub struct BandScan {
    bands: Vec<Band>,
    /// All below this frequency has been glanced at.
    covered_hz: f64,
    leads: VecDeque<Lead>,
    /// The carriers of all leads so far.
    seen: Vec<Carrier>,
    cells: Vec<ScannedCell>,
    /// The step that was last given out, until it is finished.
    outstanding: Option<ScanStep>,
}

fn is_same_carrier(a: Carrier, b: Carrier) -> bool {
    a.rat() == b.rat() && (a.hz - b.hz).abs() < SAME_CARRIER_HZ
}

/// How far apart the glances at a band may be, or `None` if the rate is too low for its cells.
///
/// Captures overlap by the width of the synchronisation signals, so that none is cut in two. An SSB
/// is wide enough to be found with one edge on the filter's slope.
pub fn stride_hz(band: Band, rate: f64) -> Option<f64> {
    let mut widths_hz = band.sync_widths_hz();
    match band.rat() {
        Rat::Lte => widths_hz.next().map(|hz| FLAT * rate - hz),
        Rat::Nr => widths_hz.map(|hz| USABLE * rate - hz).find(|&hz| hz >= SHORTEST_NR_STRIDE_HZ),
    }
}

impl BandScan {
    pub fn new(bands: &[Band]) -> Self {
        Self {
            bands: bands.to_vec(),
            covered_hz: 0.0,
            leads: VecDeque::new(),
            seen: Vec::new(),
            cells: Vec::new(),
            outstanding: None,
        }
    }

    pub fn status(&self) -> ScanStatus {
        let width_below = |limit_hz: f64| -> f64 {
            let ranges = self.bands.iter().map(|band| band.frequencies());
            ranges.map(|range| (range.end().min(limit_hz) - range.start()).max(0.0)).sum()
        };
        let done = width_below(self.covered_hz) / width_below(f64::INFINITY).max(1.0);
        let carriers =
            self.cells.chunk_by(|a, b| a.carrier.address() == b.carrier.address()).count();
        ScanStatus { done: rounded(done, 2), carriers }
    }

    /// The same step until it is finished, and `None` at the end. Glances are made at `rate`.
    pub fn next_step(&mut self, radio: &Abilities, rate: f64) -> Option<ScanStep> {
        self.outstanding = self.plan_step(radio, rate);
        self.outstanding
    }

    fn plan_step(&mut self, radio: &Abilities, rate: f64) -> Option<ScanStep> {
        if let Some(lead) = self.leads.front() {
            return Some(lead.next_step(radio));
        }
        self.bands.retain(|&band| stride_hz(band, radio.widest_rate()).is_some());
        loop {
            let left = self.bands.iter().filter(|band| *band.frequencies().end() > self.covered_hz);
            let lowest_hz = left.map(|band| *band.frequencies().start()).reduce(f64::min)?;
            self.covered_hz = self.covered_hz.max(lowest_hz);
            let step = self.glance(radio, rate);
            if radio.can_tune(step.centre_hz) {
                return Some(step);
            }
            self.covered_hz += self.stride_hz(step.rate);
        }
    }

    /// The bands that the next glance may reach into.
    fn bands_ahead(&self, rate: f64) -> impl Iterator<Item = Band> {
        let (from_hz, to_hz) = (self.covered_hz, self.covered_hz + FLAT * rate);
        let is_ahead = move |band: &Band| {
            *band.frequencies().end() > from_hz && *band.frequencies().start() < to_hz
        };
        self.bands.iter().copied().filter(is_ahead)
    }

    /// That of the next glance.
    fn stride_hz(&self, rate: f64) -> f64 {
        let strides_hz = self.bands_ahead(rate).filter_map(|band| stride_hz(band, rate));
        strides_hz.fold(FLAT * rate, f64::min)
    }

    /// The next one. It is made at a higher rate if an SSB would fill over half of `usual_rate`.
    fn glance(&self, radio: &Abilities, usual_rate: f64) -> ScanStep {
        let of_nr = self.bands_ahead(radio.widest_rate()).filter(|band| band.rat() == Rat::Nr);
        let widest_ssb_hz = of_nr.flat_map(Band::sync_widths_hz).reduce(f64::max);
        let rate = usual_rate.max(widest_ssb_hz.map_or(0.0, |hz| radio.rate_for(2.0 * hz)));
        let has = |rat| self.bands_ahead(rate).any(|band| band.rat() == rat);
        let sought = match (has(Rat::Lte), has(Rat::Nr)) {
            (true, true) => Sought::Anything,
            (true, false) => Sought::AnyOf(Rat::Lte),
            (false, _) => Sought::AnyOf(Rat::Nr),
        };
        ScanStep {
            purpose: Purpose::Glance,
            sought,
            centre_hz: band::on_raster(self.covered_hz + self.stride_hz(rate) / 2.0),
            rate,
            passband: Passband { width_hz: rate, needs_edges: !has(Rat::Lte) },
        }
    }

    /// Takes what a step found. If it read a standalone cell's SIB1, that carrier is a candidate.
    pub fn finish_step(&mut self, step: ScanStep, findings: &Findings) -> Option<Candidate> {
        // A radio that took over the scan may have finished it already.
        self.outstanding
            .take_if(|it| (it.purpose, it.centre_hz) == (step.purpose, step.centre_hz))?;
        let mut cells: Vec<ScannedCell> =
            findings.events.iter().filter_map(|event| self.scanned_cell(event, findings)).collect();
        if step.purpose == Purpose::Glance {
            self.covered_hz += self.stride_hz(step.rate);
            cells.iter().for_each(|cell| self.note_lead(cell, step.rate));
            return None;
        }
        let lead = self.leads.pop_front()?;
        cells.retain(|cell| is_same_carrier(cell.carrier, lead.carrier));
        if step.purpose == Purpose::Proof {
            if !cells.is_empty() {
                self.leads.push_front(Lead { is_proved: true, ..lead });
            }
            return None;
        }
        let candidate = candidate_of(&cells);
        self.cells.extend(cells);
        self.cells.sort_by(|a, b| a.carrier.hz.total_cmp(&b.carrier.hz));
        candidate
    }

    fn note_lead(&mut self, cell: &ScannedCell, seen_at_rate: f64) {
        let ScannedCell { carrier, span, .. } = *cell;
        if !self.seen.iter().any(|&seen| is_same_carrier(seen, carrier)) {
            self.seen.push(carrier);
            let sync_hz = cell.found.layout.sync_hz();
            self.leads.push_back(Lead { carrier, span, sync_hz, seen_at_rate, is_proved: false });
        }
    }

    /// By frequency.
    pub fn cells(&self) -> &[ScannedCell] {
        &self.cells
    }

    pub fn into_cells(self) -> Vec<ScannedCell> {
        self.cells
    }

    /// The cell that `event` announces, if it is a `cell` event in one of the bands.
    fn scanned_cell(&self, event: &Event, findings: &Findings) -> Option<ScannedCell> {
        let Body::Cell(found) = event.body else { return None };
        let mut key = event.cell?;
        let address = key.address();
        let &(_, span) = findings.spans.iter().find(|(cell, _)| *cell == address)?;
        let own =
            findings.events.iter().filter(|it| it.cell.is_some_and(|it| it.address() == address));
        let mut info = None;
        let mut sib1 = None;
        for other in own.clone() {
            if let (Body::SystemInfo(read), Some(cell)) = (&other.body, other.cell) {
                // SIB1 settles which of two overlapping bands the carrier is numbered in.
                key = cell;
                info = Some(read.clone());
                sib1 = Some(other.clone());
            }
        }
        let carrier = Carrier::new(key.rat, key.channel?)?;
        let searched = self.bands.iter().copied().find(|band| band.holds(carrier))?;
        let band = match key.rat {
            Rat::Lte => carrier.band,
            Rat::Nr => info.as_ref().and_then(|it| Band::new(Rat::Nr, it.band)).unwrap_or(searched),
        };
        let mut events = vec![Event { cell: Some(key), ..event.clone() }];
        events.extend(sib1);
        events.extend(own.filter(|it| tells_of_no_sib1(it)).cloned());
        Some(ScannedCell { key, carrier, band, found, span, info, events })
    }
}

impl Lead {
    fn next_step(&self, radio: &Abilities) -> ScanStep {
        let (purpose, middle_hz, width_hz) = if self.is_proved {
            (Purpose::Look, self.span.middle_hz(), self.span.width_hz())
        } else {
            (Purpose::Proof, 0.0, self.sync_hz + CRYSTAL_ROOM_HZ)
        };
        let rate = if self.is_proved {
            radio.rate_for(width_hz).max(self.seen_at_rate).min(radio.widest_rate())
        } else {
            let is_other = |rate: &f64| *rate != self.seen_at_rate && *rate >= width_hz;
            radio.rates().iter().copied().find(is_other).unwrap_or(self.seen_at_rate)
        };
        ScanStep {
            purpose,
            sought: Sought::One(self.carrier),
            centre_hz: band::on_raster(self.carrier.hz + middle_hz),
            rate,
            passband: Passband { width_hz, needs_edges: self.carrier.rat() == Rat::Nr },
        }
    }
}

/// A carrier as its best cell shows it, of the standalone ones whose SIB1 was read.
fn candidate_of(cells: &[ScannedCell]) -> Option<Candidate> {
    let standalone = cells.iter().filter(|cell| cell.is_standalone() == Some(true));
    let read = standalone.filter_map(|cell| Some((cell, cell.info.as_ref()?)));
    let (best, info) = read.max_by(|a, b| a.0.found.snr_db.total_cmp(&b.0.found.snr_db))?;
    Some(Candidate {
        carrier: best.carrier,
        span: best.span,
        plmns: info.plmns.clone(),
        snr_db: best.found.snr_db,
        is_gone: false,
        is_remembered: false,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::quantity;

    fn glances(bands: &[Band], rate: f64) -> Vec<ScanStep> {
        let mut scan = BandScan::new(bands);
        let mut steps = Vec::new();
        while let Some(step) = scan.next_step(&Abilities::for_test(&[rate]), rate) {
            steps.push(step);
            scan.finish_step(step, &Findings::default());
        }
        assert!(steps.is_empty() || scan.status().done == 1.0);
        steps
    }

    fn bands(names: &str) -> Vec<Band> {
        names.split(',').map(|name| quantity::band(name).unwrap()).collect()
    }

    #[test]
    fn overlapping_bands_are_covered_once() {
        let centres = |names| -> Vec<f64> {
            glances(&bands(names), 21.35e6).iter().map(|step| step.centre_hz).collect()
        };
        assert_eq!(centres("20"), [799e6, 815e6]);
        assert_eq!(centres("4,66,1"), centres("66"));
        assert_eq!(centres("3,n3"), centres("3"));
    }

    #[test]
    fn every_ssb_lies_whole_in_some_glance_that_listens_for_it() {
        let bands = Band::in_common_use();
        let steps = glances(&bands, 19.2e6);
        for carrier in (1000..9000).filter_map(|gscn| Carrier::new(Rat::Nr, gscn)) {
            let own = bands.iter().filter(|band| band.holds(carrier));
            for width_hz in own.flat_map(|band| band.sync_widths_hz()) {
                let holds_it = |step: &ScanStep| {
                    step.sought != Sought::AnyOf(Rat::Lte)
                        && FrequencySpan::centred(width_hz).capture_hz(carrier.hz - step.centre_hz)
                            < step.rate
                };
                assert!(steps.iter().any(holds_it), "{carrier}");
            }
        }
    }

    #[test]
    fn a_radio_too_narrow_for_an_ssb_searches_only_for_lte() {
        assert!(glances(&bands("n3,n78"), 2.4e6).is_empty());
        assert_eq!(glances(&bands("20,n20,n78"), 2.4e6), glances(&bands("20"), 2.4e6));
    }
}
