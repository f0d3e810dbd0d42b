//! The truth. All of it is allowed by 23.041, 36.331 and 38.331. Time is counted in SI periods.

use std::{collections::VecDeque, ops::Range, time::Duration};

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus as Random};

use crate::{
    model::cell::{CellKey, Rat},
    warning::{Kind, Pair, Place, Segment},
};

pub const TICK: Duration = Duration::from_millis(2560);
const PATTERNS: [&str; 2] = [
    "TEST ONLY. Whirlwind near # until noon. Go to the lowest floor and keep away from windows.",
    "TEST ONLY. Boil all drinking water in #. Bottles are handed out at the school.",
];
const TOWNS: [&str; 3] = ["Northtown", "Eastwick", "Southby"];

pub fn pick<T: Copy>(random: &mut Random, choices: &[T]) -> T {
    choices[random.random_range(0..choices.len())]
}

#[derive(Clone, Copy)]
struct Habits {
    is_ucs2: bool,
    segments: usize,
    scope: u16,
    numbers_each_cell: bool,
    /// From one repetition to the next. With 0 there is no pause.
    period: u32,
    always_lists: bool,
    delay: u32,
}

pub struct Cell {
    pub key: CellKey,
    pub is_barred: bool,
    /// What it does in each SI period.
    pub ticks: Vec<Tick>,
}

#[derive(Clone, Default)]
pub struct Tick {
    pub paged: Option<Kind>,
    pub listed: Vec<Kind>,
    /// Each with its warning's place in the day's list.
    pub segments: Vec<(usize, Segment)>,
}

pub struct Warning {
    /// A rehearsal has that of the real one.
    number: u16,
    pub is_etws: bool,
    pub words: String,
    pub ticks: Range<u32>,
    pub silent: Vec<bool>,
}

pub struct SitePlan {
    pub name: String,
    /// For each cell, the share of its segments that is lost. `None` if it is out of range.
    pub losses: Vec<Option<f64>>,
    /// Its radio is elsewhere for one SI period in three.
    pub visits: bool,
    pub runs: Vec<Range<u32>>,
    /// When its clock is set, which until then says 1980.
    pub step: Option<u32>,
    /// Its journal keeps two alerts.
    pub trims: bool,
    pub seed: u64,
}

pub struct Day {
    pub cells: Vec<Cell>,
    pub warnings: Vec<Warning>,
    pub sites: Vec<SitePlan>,
}

impl Cell {
    pub fn serves_phones(&self) -> bool {
        !self.is_barred && self.key.identity.is_some_and(|place| place.tac.is_some())
    }
}

impl Day {
    pub fn invent(seed: u64) -> Self {
        let random = &mut Random::seed_from_u64(seed);
        let mut cells = Vec::new();
        for operator in 1..=random.random_range(1..=3) {
            let habits = Habits {
                is_ucs2: random.random(),
                segments: random.random_range(1..=5),
                scope: pick(random, &[1, 1, 2, 3]),
                numbers_each_cell: random.random_bool(0.3),
                period: pick(random, &[0, 0, 12, 47, 140]),
                always_lists: random.random_bool(0.2),
                delay: random.random_range(0..8),
            };
            for _ in 0..random.random_range(1..=2) {
                let (number, rat) =
                    (cells.len() as u32 + 1, pick(random, &[Rat::Lte, Rat::Lte, Rat::Nr]));
                let is_odd = number > 1 && random.random_bool(0.15);
                let tac = Some(number).filter(|_| !(is_odd && rat == Rat::Nr));
                let plmn = format!("001-0{operator}").parse().unwrap();
                let place = Place { plmn, tac, cell_id: number.into() };
                let key = CellKey::recorded(rat, Some(1300 + 10 * number), Some(1), Some(place));
                cells.push((
                    Cell { key, is_barred: is_odd && rat == Rat::Lte, ticks: Vec::new() },
                    habits,
                ));
            }
        }
        let warnings = invent_warnings(random, &cells);
        let length = warnings.iter().map(|warning| warning.ticks.end).max().unwrap() + 80;
        let sites = (0..random.random_range(1..=3))
            .map(|n| SitePlan::invent(random, n, cells.len(), &warnings, length));
        let sites = sites.collect();
        let play = |(index, (cell, habits)): (usize, (Cell, Habits))| Cell {
            ticks: play(index, cell.key, habits, &warnings, length),
            ..cell
        };
        Self { cells: cells.into_iter().enumerate().map(play).collect(), warnings, sites }
    }
}

fn invent_warnings(random: &mut Random, cells: &[(Cell, Habits)]) -> Vec<Warning> {
    let (mut warnings, mut start) = (Vec::new(), 40);
    for number in 0..random.random_range(1..=3) {
        let words = pick(random, &PATTERNS).replace('#', TOWNS[usize::from(number)]);
        let is_etws = random.random_bool(0.3);
        let is_rehearsed = number == 0 && random.random_bool(0.25);
        let real = (pick(random, &[47, 235]), pick(random, &[100, 300]));
        for (length, pause) in [(47, 1520), real].into_iter().skip(usize::from(!is_rehearsed)) {
            let is_silent = |(n, (cell, _)): (usize, &(Cell, Habits))| {
                !cell.serves_phones() || n > 0 && random.random_bool(0.25)
            };
            let silent = cells.iter().enumerate().map(is_silent).collect();
            warnings.push(Warning {
                number,
                is_etws,
                words: words.clone(),
                ticks: start..start + length,
                silent,
            });
            // SIB10 and SIB11 carry one warning at a time.
            start += if is_etws { pause.max(length + 130) } else { pause };
        }
    }
    warnings
}

impl SitePlan {
    fn invent(
        random: &mut Random,
        number: usize,
        cells: usize,
        warnings: &[Warning],
        length: u32,
    ) -> Self {
        let loss = |_| random.random_bool(0.85).then(|| pick(random, &[0.0, 0.0, 0.3]));
        let losses = (0..cells).map(loss).collect();
        let mut moment = || {
            let ticks = &warnings[random.random_range(0..warnings.len())].ticks;
            random.random_range(ticks.start - 20..ticks.end + 20)
        };
        let (stop, step) = (moment(), moment());
        let restart = stop + pick(random, &[1, 30]);
        Self {
            name: format!("site{number}"),
            losses,
            visits: random.random_bool(0.25),
            runs: if random.random_bool(0.4) {
                vec![0..stop, restart..length]
            } else {
                std::iter::once(0..length).collect()
            },
            step: random.random_bool(0.2).then_some(step),
            trims: random.random_bool(0.15),
            seed: random.random(),
        }
    }

    /// Nothing keeps it from knowing what its cells did.
    pub fn is_untroubled(&self) -> bool {
        !self.visits && self.runs.len() == 1 && self.step.is_none() && !self.trims
    }
}

fn segments_of(warning: &Warning, pair: Pair, habits: Habits) -> Vec<Segment> {
    let (dcs, bytes) = if habits.is_ucs2 {
        let units: Vec<u8> = warning.words.encode_utf16().flat_map(u16::to_be_bytes).collect();
        let pages = units
            .chunks(82)
            .flat_map(|page| [page, &[0; 82][page.len()..], &[page.len() as u8]].concat());
        (0x48, [units.len().div_ceil(82) as u8].into_iter().chain(pages).collect())
    } else {
        crate::sim::pages(&warning.words, None).unwrap()
    };
    let kind = if warning.is_etws { Kind::EtwsSecondary } else { Kind::Cmas };
    let parts = bytes.chunks(bytes.len().div_ceil(habits.segments)).zip(0..);
    let segment = |(part, number): (&[u8], u8)| {
        let mut segment = Segment::new(
            kind,
            pair,
            number,
            usize::from(number) + 1 == habits.segments,
            part.to_vec(),
        );
        segment.dcs = (number == 0).then_some(dcs);
        segment
    };
    parts.map(segment).collect()
}

/// In each SI period, a cell sends one segment of whatever is waiting, and with an ETWS one its primary.
fn play(
    index: usize,
    key: CellKey,
    habits: Habits,
    warnings: &[Warning],
    length: u32,
) -> Vec<Tick> {
    let mut waiting: VecDeque<(usize, Segment)> = VecDeque::new();
    let operator = key.plmn().unwrap().to_string()[5..].parse::<u16>().unwrap();
    let code = if habits.numbers_each_cell { 10 + index as u16 } else { operator };
    let mut tick_at = |tick: u32| {
        let mut now = Tick::default();
        for (at, warning) in warnings.iter().enumerate().filter(|(_, it)| !it.silent[index]) {
            let Some(age) = tick.checked_sub(warning.ticks.start + habits.delay) else { continue };
            let is_due = age % habits.period.max(1) == 0 && warning.ticks.contains(&tick);
            if is_due && waiting.iter().all(|(queued, _)| *queued != at) {
                let serial = habits.scope << 14 | (64 * warning.number + code) << 4;
                let pair = Pair { message_id: if warning.is_etws { 4352 } else { 4371 }, serial };
                let round = segments_of(warning, pair, habits);
                now.paged =
                    now.paged.or(Some(round[0].kind).filter(|_| age == 0 || habits.period > 0));
                waiting.extend(round.into_iter().map(|segment| (at, segment)));
            }
        }
        if let Some((at, segment)) = waiting.pop_front() {
            if segment.kind == Kind::EtwsSecondary {
                now.segments.push((at, Segment::primary(segment.pair, 0x0180, &[])));
            }
            now.segments.push((at, segment));
        }
        let is_listed = |kind: &Kind| {
            habits.always_lists || now.segments.iter().any(|(_, it)| it.kind == *kind)
        };
        now.listed = Kind::ALL.into_iter().filter(is_listed).collect();
        now
    };
    (0..length).map(&mut tick_at).collect()
}
