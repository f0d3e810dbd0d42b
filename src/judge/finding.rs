//! One warning against each cell.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::{
    Cell, Fragment, Site, Subject, Survey, Text, Timing, Verdict, Version,
    sent::{self, Sent},
    silence::{Signs, Silence},
};
use crate::{
    account::{Listening, SiteCell},
    expect::Difference,
    model::{
        cell::CellKey,
        record::Sighting,
        span::{HOUR_US, Span},
    },
    warning::{Label, Plmn},
};

/// A cell that had not been seen for this long before a warning is taken to be switched off.
const RETIRED_AFTER_US: i64 = 24 * HOUR_US;

pub struct Finding<'a> {
    pub subject: Subject<'a>,
    pub timing: Timing<'a>,
    /// By site, and within that by operator.
    pub rows: Vec<Row<'a>>,
}

pub struct Row<'a> {
    pub site: &'a Site<'a>,
    /// `None` for a site that never heard a cell.
    pub cell: Option<Cell<'a>>,
    pub verdict: Verdict,
    /// Why nothing can be said of it, where the figures do not show that.
    pub because: Option<&'static str>,
    sent: Vec<Sent<'a>>,
    /// The wrong texts that it went on to put right.
    corrected: Vec<Sent<'a>>,
    /// What makes it incomplete, if it sent no whole text.
    pub fragment: Option<Fragment>,
    pub heard: Option<Heard>,
    pub listening: Option<Listening>,
}

/// When a cell sent the warning, or its wrong text.
#[derive(Clone, Copy)]
pub struct Heard {
    /// From its first segment to its last completion.
    pub when: Span,
    pub is_dated: bool,
    /// Of the message that was completed most often.
    pub count: u32,
    /// The mean time between two of those completions.
    pub period_us: Option<i64>,
    /// After the first segment anywhere.
    pub delay_us: Option<i64>,
    /// After CAP's `sent`.
    pub after_sent_us: Option<i64>,
}

impl<'a> Finding<'a> {
    /// With a row for every cell, and for every site that has none.
    pub fn new(survey: &'a Survey<'a>, subject: Subject<'a>) -> Self {
        let mut finding = Self::among(survey, subject, survey.cells());
        let deaf = survey.sites.values().filter(|site| site.cells.is_empty());
        finding.rows.extend(deaf.map(|site| Row::blank(site, None)));
        finding.rows.sort_by_key(|row| row.site.name);
        finding
    }

    /// With a row for each of these cells.
    pub fn among(
        survey: &'a Survey<'a>,
        subject: Subject<'a>,
        cells: impl IntoIterator<Item = Cell<'a>>,
    ) -> Self {
        let mut sent_by: HashMap<&SiteCell, Vec<Sent<'a>>> = HashMap::new();
        for (index, version) in subject.versions.iter().enumerate() {
            for &(cell, sighting) in &version.sightings {
                sent_by.entry(cell).or_default().push((index, sighting));
            }
        }
        let (timing, signs) = (Timing::of(survey, &subject), Signs::of(survey, &subject));
        let row = |cell: Cell<'a>| {
            let mut row = Row::blank(survey.sites.get(&*cell.0.site)?, Some(cell));
            row.listening = timing.at(row.site).map(|during| cell.1.listening(during));
            match sent_by.remove(cell.0) {
                Some(sent) => row.judge_sender(&subject, &timing, sent),
                None => {
                    let answerable = timing.answerable(row.site, subject.window());
                    Silence {
                        verdict: row.verdict,
                        because: row.because,
                        fragment: row.fragment,
                    } = signs.judge(survey, cell, answerable);
                }
            }
            Some(row)
        };
        let rows = cells.into_iter().filter_map(row).collect();
        Self { subject, timing, rows }
    }

    fn versions_in(&self, sent: &[Sent<'_>]) -> impl Iterator<Item = &Version<'a>> + use<'_, 'a> {
        let places: BTreeSet<usize> = sent.iter().map(|&(index, _)| index).collect();
        places.into_iter().map(|index| &self.subject.versions[index])
    }

    pub fn versions_of(&self, row: &Row<'_>) -> impl Iterator<Item = &Version<'a>> + use<'_, 'a> {
        self.versions_in(&row.sent)
    }

    pub fn corrected_by(&self, row: &Row<'_>) -> impl Iterator<Item = &Difference> {
        self.versions_in(&row.corrected).filter_map(|version| version.difference.as_ref())
    }

    /// The languages in which a cell sent the right text, and those in which it did not.
    pub fn languages_of(&self, row: &Row<'_>) -> [Vec<&'a str>; 2] {
        let (mut heard, mut missing) = (Vec::new(), Vec::new());
        for (index, &Text { language, .. }) in self.subject.texts.iter().enumerate() {
            match self.versions_of(row).find(|it| it.text == index && it.is_right()) {
                Some(version) => heard.extend(language.or(version.alert.language.as_deref())),
                None => missing.extend(language),
            }
        }
        [heard, missing]
    }

    /// Each wrong text, with the rows of the cells that sent it.
    pub fn wrong_texts(&self) -> Vec<(&Version<'a>, Vec<&Row<'a>>)> {
        let mut by_text = BTreeMap::new();
        for row in &self.rows {
            for version in self.versions_of(row).filter(|version| !version.is_right()) {
                let key = (version.text, version.alert.text.as_deref());
                by_text.entry(key).or_insert((version, Vec::new())).1.push(row);
            }
        }
        by_text.into_values().collect()
    }

    pub fn rows_by_site(&self) -> impl Iterator<Item = &[Row<'a>]> {
        self.rows.chunk_by(|a, b| std::ptr::eq(a.site, b.site))
    }

    /// Whether a single cell sent it, while another of its RAT, of the same operator or on the same
    /// carrier, was heard not to. A false base station looks like that.
    pub fn is_from_a_single_cell(&self) -> bool {
        let mut senders = self.subject.right_sightings().map(|(cell, _)| cell.key);
        let Some(sender) = senders.next().filter(|&first| senders.all(|it| it == first)) else {
            return false;
        };
        let silent = self
            .rows
            .iter()
            .filter(|row| matches!(row.verdict, Verdict::NotSent | Verdict::Differs));
        silent.filter_map(Row::key).any(|cell| {
            cell.rat == sender.rat
                && (cell.plmn() == sender.plmn() || cell.channel == sender.channel)
        })
    }
}

impl<'a> Row<'a> {
    const fn blank(site: &'a Site<'a>, cell: Option<Cell<'a>>) -> Self {
        Self {
            site,
            cell,
            verdict: Verdict::NotListening,
            because: None,
            sent: Vec::new(),
            corrected: Vec::new(),
            fragment: None,
            heard: None,
            listening: None,
        }
    }

    fn judge_sender(
        &mut self,
        subject: &Subject<'a>,
        timing: &Timing<'a>,
        mut sent: Vec<Sent<'a>>,
    ) {
        sent::keep_one_language_each(subject, &mut sent);
        self.corrected = sent::take_corrected(subject, &mut sent);
        self.verdict = if sent.iter().any(|&(index, _)| !subject.versions[index].is_right()) {
            Verdict::Differs
        } else if sent::has_every_text(subject, &sent) {
            Verdict::Heard
        } else {
            Verdict::Incomplete
        };
        self.sent = sent;
        self.heard = self.hearing(subject, timing);
    }

    fn hearing(&self, subject: &Subject<'a>, timing: &Timing<'a>) -> Option<Heard> {
        let mut completions: BTreeMap<(usize, Label), (u32, Span)> = BTreeMap::new();
        for &(index, sighting) in &self.sent {
            let (count, span) =
                completions.entry((index, sighting.label())).or_insert((0, sighting.span));
            (*count, *span) = (count.saturating_add(sighting.count), span.joined(sighting.span));
        }
        let (count, span) = completions.into_values().max()?;
        let when = self.sightings().map(Sighting::on_air).reduce(Span::joined)?;
        let is_dated = self.sightings().all(|sighting| !sighting.is_undated);
        let sent_at = subject.sent().filter(|_| is_dated);
        Some(Heard {
            when,
            is_dated,
            count,
            period_us: span.length_us().checked_div(i64::from(count) - 1),
            delay_us: timing.first_us(self.site, is_dated).map(|first_us| when.start_us - first_us),
            after_sent_us: sent_at.map(|sent_at| when.start_us - sent_at.as_microsecond()),
        })
    }

    /// Those that its result rests on.
    pub fn sightings(&self) -> impl Iterator<Item = &'a Sighting> {
        self.sent.iter().map(|&(_, sighting)| sighting)
    }

    pub fn key(&self) -> Option<&'a CellKey> {
        self.cell.map(|(cell, _)| &cell.key)
    }

    /// Whether its cell was last seen so long before that nothing is expected of it.
    pub fn is_retired(&self) -> bool {
        let seen = self.cell.and_then(|(_, log)| log.seen).zip(self.listening);
        self.verdict == Verdict::NotListening
            && seen.is_some_and(|(seen, it)| seen.end_us < it.during.start_us - RETIRED_AFTER_US)
    }

    /// All the networks that share its cell, or `None` for a cell whose SIB1 was never read.
    pub fn operators(&self) -> impl Iterator<Item = Option<Plmn>> {
        self.cell.into_iter().flat_map(|(cell, log)| {
            [cell.key.plmn()].into_iter().chain(log.other_plmns.iter().copied().map(Some))
        })
    }
}

/// How many of these rows have each result.
pub fn tally<'a, 'b: 'a>(rows: impl IntoIterator<Item = &'a Row<'b>>) -> BTreeMap<Verdict, usize> {
    let mut tally = BTreeMap::new();
    for row in rows {
        *tally.entry(row.verdict).or_default() += 1;
    }
    tally
}
