//! A message of which some segments are held.

use std::{collections::BTreeMap, time::Duration};

use super::{Kind, Message, Pair, Segment, text};

/// Of an SI message, with its window.
const LONGEST_PERIOD: Duration = Duration::from_secs(6);

/// The segments of one message that have been heard so far.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Partial {
    kind: Kind,
    pair: Pair,
    pub(super) first_heard: Duration,
    /// It has been reported as off the air, and no segment has come since.
    pub(super) is_stalled: bool,
    /// It is known to differ from the last message that was completed under its pair.
    pub(crate) is_changed: bool,
    last_heard: Duration,
    segments: BTreeMap<u8, Segment>,
}

impl Partial {
    pub(super) const fn new(now: Duration, segment: &Segment) -> Self {
        Self {
            kind: segment.kind,
            pair: segment.pair,
            first_heard: now,
            is_stalled: false,
            is_changed: false,
            last_heard: now,
            segments: BTreeMap::new(),
        }
    }

    /// The SIB that it comes in.
    pub const fn kind(&self) -> Kind {
        self.kind
    }

    /// Its identifier and serial number.
    pub const fn pair(&self) -> Pair {
        self.pair
    }

    /// The numbers of the segments that are held, in ascending order.
    pub fn held(&self) -> impl Iterator<Item = u8> {
        self.segments.keys().copied()
    }

    /// The number of the last segment, once that is held.
    pub fn last(&self) -> Option<u8> {
        self.segments
            .values()
            .next_back()
            .filter(|segment| segment.is_last)
            .map(|segment| segment.number)
    }

    /// The pages that can already be read, with `…` for what is missing. It is not the warning.
    pub fn readable(&self) -> Option<String> {
        let run = |numbers: &mut dyn Iterator<Item = u8>| -> Vec<&[u8]> {
            numbers.map_while(|number| Some(&self.segments.get(&number)?.bytes[..])).collect()
        };
        let head = run(&mut (0..64)).concat();
        let mut tail = run(&mut (0..self.last().map_or(0, |last| last + 1)).rev());
        tail.reverse();
        let tail = tail.concat();
        // The scheme belongs in the first segment, and without it any reading would be a guess.
        let dcs = self.dcs();
        if dcs.is_none() && head.is_empty() {
            return None;
        }
        let read = |pages: &[u8]| Some(text::decode(dcs, &text::whole_pages(pages)?)?.text);
        let head = head.get(1..).and_then(read).unwrap_or_default();
        let tail = read(&tail[tail.len() % text::PAGE_WITH_LENGTH..]).unwrap_or_default();
        Some(format!("{head}…{tail}")).filter(|_| !head.is_empty() || !tail.is_empty())
    }

    fn dcs(&self) -> Option<u8> {
        self.segments.values().find_map(|segment| segment.dcs)
    }

    pub(super) fn size(&self) -> usize {
        self.segments.values().map(|segment| segment.bytes.len() + segment.area.len()).sum()
    }

    /// Whether `segment` cannot belong to the same message as those held.
    pub(super) fn conflicts_with(&self, segment: &Segment) -> bool {
        let differs = |held: &Segment| {
            (&held.bytes, &held.area, held.is_last)
                != (&segment.bytes, &segment.area, segment.is_last)
        };
        let other_scheme = self
            .segments
            .get(&segment.number)
            .and_then(|held| held.dcs.zip(segment.dcs))
            .is_some_and(|(held, new)| held != new);
        let other_end = self
            .last()
            .is_some_and(|last| segment.number > last || segment.is_last && segment.number != last);
        self.segments.get(&segment.number).is_some_and(differs) || other_scheme || other_end
    }

    /// Notes that segment `number` has other words than the message that this was repeating. What
    /// is held may be the old one's, and would be spliced into a warning that nobody sent. Only a
    /// beginning that led straight up to the change is kept.
    pub(super) fn change_at(&mut self, now: Duration, number: u8) {
        if !std::mem::replace(&mut self.is_changed, true) {
            let is_unbroken =
                !self.is_stalled && now.saturating_sub(self.last_heard) <= LONGEST_PERIOD;
            self.segments.retain(|&held, _| is_unbroken && held < number);
            self.first_heard = if self.segments.is_empty() { now } else { self.first_heard };
        }
    }

    pub(super) fn fingerprints(&self) -> Vec<u64> {
        self.segments.values().map(Segment::fingerprint).collect()
    }

    /// Holds `segment`, and says whether it is new.
    pub(super) fn insert(&mut self, now: Duration, mut segment: Segment) -> bool {
        (self.is_stalled, self.last_heard) = (false, now);
        if segment.is_last {
            self.segments.retain(|&number, _| number <= segment.number);
        }
        segment.dcs = segment.dcs.or_else(|| self.segments.get(&segment.number)?.dcs);
        self.segments.insert(segment.number, segment).is_none()
    }

    pub(super) fn complete(&self) -> Option<Message> {
        (usize::from(self.last()?) + 1 == self.segments.len()).then(|| Message {
            kind: self.kind,
            pair: self.pair,
            bytes: self.segments.values().flat_map(|segment| &segment.bytes).copied().collect(),
            dcs: self.dcs(),
            area: self.segments.values().flat_map(|segment| &segment.area).copied().collect(),
            first_heard: self.first_heard,
        })
    }
}
