//! A finding in plain words, for the table and the page alike. None of it is escaped yet.

use std::collections::{BTreeMap, HashSet};

use super::Report;
use crate::{
    account::{ACROSS_OPERATORS_US, Deafness},
    judge::{Finding, Fragment, Row, Site, Subject, Timing, Verdict, tally, words_of},
    model::{
        alert::Flag,
        span::{Span, timestamp},
    },
    text::{
        phrase::{count, list, message_name, on_channel, or_empty},
        time::Zone,
        wording,
    },
};

/// Of the other warnings that were heard, so many are named.
const MOST_OTHERS: usize = 8;

/// How a finding, or one result, should strike the reader. The worst comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum Tone {
    Bad,
    Doubtful,
    Unknown,
    Good,
}

impl Tone {
    pub const fn of(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Heard | Verdict::NotApplicable => Self::Good,
            Verdict::Differs | Verdict::NotSent => Self::Bad,
            Verdict::Incomplete | Verdict::Undecoded => Self::Doubtful,
            Verdict::PartlyListening | Verdict::NotListening => Self::Unknown,
        }
    }
}

pub fn result(verdict: Verdict) -> String {
    <&str>::from(verdict).replace('_', " ")
}

/// What came from a cell that sent no whole text, as in `segments of 4383`.
pub fn fragment(row: &Row<'_>) -> Option<String> {
    Some(match row.fragment.as_ref()? {
        Fragment::Segments(message_ids) => format!("segments of {}", list(message_ids, " ")),
        Fragment::Primary(_) => "primary only".to_owned(),
    })
}

/// What explains a result.
pub fn detail(row: &Row<'_>) -> Option<String> {
    fragment(row).or(row.because.map(str::to_owned))
}

pub fn title(subject: &Subject<'_>) -> String {
    match (subject.expectation, subject.versions.first()) {
        (Some(expectation), _) => expectation.name.clone(),
        (None, Some(version)) => version.alert.title.clone(),
        (None, None) => "Any warning".to_owned(),
    }
}

/// As in `test.xml (CMAS extreme, identifier 4371)`.
pub fn full_title(subject: &Subject<'_>) -> String {
    let heard_as =
        subject.expectation.and(subject.versions.first()).map(|it| it.alert.title.clone());
    let identifier = subject.message_id().map(|message_id| format!("identifier {message_id}"));
    let details = list(heard_as.into_iter().chain(identifier), ", ");
    if details.is_empty() { title(subject) } else { format!("{} ({details})", title(subject)) }
}

/// The answer to "did it go out everywhere?"
pub fn headline(finding: &Finding<'_>) -> (Tone, &'static str) {
    let tally = tally(finding.rows.iter().filter(|row| !row.is_retired() && is_applicable(row)));
    let has = |verdict| tally.contains_key(&verdict);
    let worst = tally.keys().map(|&verdict| Tone::of(verdict)).min().unwrap_or(Tone::Unknown);
    if finding.subject.texts.is_empty() {
        return (Tone::Unknown, "No warning was heard");
    }
    let words = match (worst, has(Verdict::Heard)) {
        (Tone::Good, _) if finding.rows.iter().any(Row::is_retired) => {
            "It went out on every cell that was seen lately"
        }
        (Tone::Good, _) => "It went out on every cell",
        (Tone::Bad, true) if has(Verdict::Differs) => "It did not go out correctly everywhere",
        (Tone::Bad, true) => "It did not go out everywhere",
        (Tone::Bad, false) if has(Verdict::Differs) => "No cell was heard to send the right text",
        (Tone::Bad | Tone::Doubtful, false) if has(Verdict::Incomplete) => {
            "No cell was heard to send all of it"
        }
        (Tone::Bad | Tone::Doubtful, false) => "No cell was heard to send it",
        (_, true) => "It went out, but is not confirmed everywhere",
        (_, false) => "Nothing is known, for want of listening",
    };
    (worst, words)
}

fn is_applicable(row: &Row<'_>) -> bool {
    row.verdict != Verdict::NotApplicable
}

/// As in `Heard on 3 of 4 cells, and on every cell at 1 of 2 sites.`
pub fn extent(finding: &Finding<'_>) -> String {
    let is_heard = |row: &Row<'_>| row.verdict == Verdict::Heard;
    let heard = finding.rows.iter().filter(|row| is_heard(row)).count();
    let applicable = finding.rows.iter().filter(|row| is_applicable(row));
    let cells = count(applicable.clone().filter(|row| row.cell.is_some()).count() as u64, "cell");
    let is_whole = |rows: &&[Row<'_>]| {
        rows.iter().filter(|row| is_applicable(row)).all(is_heard) && rows.iter().any(is_heard)
    };
    let whole_sites = finding.rows_by_site().filter(is_whole).count();
    let sites = count(finding.rows_by_site().count() as u64, "site");
    if heard == 0 || heard == applicable.count() {
        format!("Heard on {heard} of {cells} at {sites}.")
    } else {
        format!("Heard on {heard} of {cells}, and on every cell at {whole_sites} of {sites}.")
    }
}

/// What the reader needs in order to weigh the results.
pub fn notes(report: &Report<'_>, finding: &Finding<'_>) -> Vec<String> {
    let Finding { subject, timing, .. } = finding;
    let zone = &report.zone;
    let mut notes = Vec::new();
    if report.survey.account.is_simulated {
        notes.push("This is a rehearsal on simulated air.".to_owned());
    }
    notes.extend(
        subject.sent().map(|sent| format!("It was issued at {}.", zone.named(sent, "%F %T"))),
    );
    notes.push(match timing {
        Timing::OnAir(on_air) => format!("It was on the air {}.", span(zone, *on_air)),
        Timing::Unheard(during) => {
            format!("The results are for the time {}{}.", span(zone, *during), share_of_window(subject, *during))
        }
        Timing::Unwatched => unwatched(report, subject),
        Timing::Undated { .. } => format!(
            "The recordings have no date. So {}each site is judged on its own recording, and delays count from the first hearing at that site.",
            or_empty(subject.window().map(|_| "the CAP file's window was not applied, "))
        ),
    });
    let undated = finding.rows.iter().filter(|row| row.heard.is_some_and(|heard| !heard.is_dated));
    let undated = undated.count() as u64;
    if undated > 0 && !timing.is_undated() {
        let cells = count(undated, "cell");
        notes.push(format!("What came from {cells} has no date, and counts whenever it was sent."));
    }
    if let Some(when) = subject.untimely.iter().map(|(_, it)| it.on_air()).reduce(Span::joined) {
        let cells: HashSet<_> = subject.untimely.iter().map(|(cell, _)| cell).collect();
        notes.push(format!(
            "{} sent the right text outside the CAP file's window, {}. That is not counted.",
            count(cells.len() as u64, "cell"),
            span(zone, when)
        ));
    }
    notes.extend(notes_on_cells(finding));
    notes.extend(corrections(finding));
    let doubts = doubts(finding);
    notes.extend((!doubts.is_empty()).then(|| format!("Doubt: {}.", wording::doubts(&doubts))));
    notes.extend(others_heard(report, finding));
    if subject.expectation.is_none() && subject.versions.iter().any(|it| !it.is_right()) {
        notes.push("Without --expect, it is not known which of the texts was meant.".to_owned());
    }
    notes
}

/// Those of the alert that it is named after, and the one that only hindsight can add.
pub fn doubts(finding: &Finding<'_>) -> Vec<Flag> {
    let right = finding.subject.versions.first().filter(|version| version.is_right());
    let own = right.into_iter().flat_map(|version| version.alert.flags.iter().copied());
    own.chain(finding.is_from_a_single_cell().then_some(Flag::SingleCell)).collect()
}

/// What else was on the air, if an expected warning is missing anywhere.
fn others_heard(report: &Report<'_>, finding: &Finding<'_>) -> Vec<String> {
    let Finding { subject, timing, rows } = finding;
    if subject.expectation.is_none() || rows.iter().all(|row| Tone::of(row.verdict) == Tone::Good) {
        return Vec::new();
    }
    let during = match *timing {
        Timing::OnAir(during) | Timing::Unheard(during) => subject.window().unwrap_or(during),
        _ => report.survey.wanted,
    };
    let untimely = |content| subject.untimely.iter().any(|(_, it)| it.alert.content == content);
    let others = report.survey.broadcasts().filter(|other| {
        other.span.overlaps(during)
            && subject.versions.iter().all(|version| version.broadcast.content() != other.content())
            && !untimely(other.content())
    });
    let mut notes: Vec<String> = others
        .map(|other| (other.first.cell.rat, &other.first.alert))
        .map(|(rat, it)| {
            format!("Also heard, as {}: {}", message_name(rat, it.kind, it.pair), words_of(it))
        })
        .collect();
    if let more @ 1.. = notes.len().saturating_sub(MOST_OTHERS) {
        notes.splice(..more, [format!("Also heard: {}.", count(more as u64, "earlier warning"))]);
    }
    notes
}

/// The figures that would mislead without a word.
fn notes_on_cells(finding: &Finding<'_>) -> Vec<String> {
    let is_early =
        |row: &Row<'_>| row.heard.and_then(|it| it.after_sent_us).is_some_and(|it| it < 0);
    let is_late = |row: &Row<'_>| {
        let delay_us = row.heard.and_then(|heard| heard.delay_us);
        delay_us.is_some_and(|it| it > ACROSS_OPERATORS_US)
    };
    let note = |applies: &dyn Fn(&Row<'_>) -> bool, words: &str| {
        let cells = finding.rows.iter().filter(|row| applies(row)).count() as u64;
        (cells > 0).then(|| format!("{} {words}", count(cells, "cell")))
    };
    let notes = [
        note(&is_early, "began before it was issued. A clock is wrong, or it was rehearsed."),
        note(&is_late, "began long after the first, which may have been a rehearsal."),
        note(
            &|row| row.is_retired(),
            "had not been seen for over a day, and cannot spoil the verdict.",
        ),
    ];
    notes.into_iter().flatten().collect()
}

fn corrections(finding: &Finding<'_>) -> Vec<String> {
    let mut senders: BTreeMap<String, HashSet<_>> = BTreeMap::new();
    for row in &finding.rows {
        for difference in finding.corrected_by(row) {
            senders.entry(difference.to_string()).or_default().extend(row.cell.map(|(it, _)| it));
        }
    }
    let note = |(difference, cells): (String, HashSet<_>)| {
        let cells = count(cells.len() as u64, "cell");
        format!("{cells} sent a wrong text, and put it right: {difference}")
    };
    senders.into_iter().map(note).collect()
}

fn share_of_window(subject: &Subject<'_>, during: Span) -> String {
    let bounds = subject.expectation.and_then(|it| it.from.zip(it.until));
    let Some((from, until)) = bounds else { return String::new() };
    let window = Span { start_us: from.as_microsecond(), end_us: until.as_microsecond() };
    let spanned_us = window.shared_with(during).map_or(0, Span::length_us);
    if spanned_us == window.length_us() {
        return ", which is all of the CAP file's window".to_owned();
    }
    format!(
        ", which is {} of the {} in the CAP file's window. It may have gone out in the rest",
        length(spanned_us),
        length(window.length_us())
    )
}

fn unwatched(report: &Report<'_>, subject: &Subject<'_>) -> String {
    let spans = report.survey.sites.values().filter_map(|site| site.span);
    match spans.reduce(Span::joined).filter(|_| subject.window().is_some()) {
        Some(run) => format!(
            "No cell was heard within the CAP file's window. The journals run {}, and file a recording with no date under the time of its decoding.",
            span(&report.zone, run)
        ),
        None => "No cell was heard in that time.".to_owned(),
    }
}

/// When each site ran and heard no cell, within the time that is asked about at that site.
pub fn deafness(report: &Report<'_>, during: impl Fn(&Site<'_>) -> Option<Span>) -> Vec<String> {
    let mut sentences = Vec::new();
    for site in report.survey.sites.values() {
        let Some(during) = during(site) else { continue };
        for &Deafness { rat, channel, span: when } in
            site.deafness.iter().filter(|it| it.span.overlaps(during))
        {
            let carrier = on_channel(rat, channel);
            sentences.push(format!(
                "{} was deaf {}{carrier}.",
                site.name,
                span(&report.zone, when)
            ));
        }
    }
    sentences
}

pub fn withdrawals(report: &Report<'_>) -> Option<String> {
    let withdrawn = report.survey.withdrawn() as u64;
    let texts = count(withdrawn, "text");
    (withdrawn > 0)
        .then(|| format!("Not counted: {texts} that the next round of segments contradicted."))
}

/// As in `de, without en`.
pub fn languages(finding: &Finding<'_>, row: &Row<'_>) -> String {
    let [heard, missing] = finding.languages_of(row);
    if heard.is_empty() || missing.is_empty() {
        return heard.join(" ");
    }
    format!("{}, without {}", heard.join(" "), missing.join(" "))
}

/// As in `58.0 s of 60.0 s`.
pub fn watched(row: &Row<'_>) -> String {
    or_empty(row.listening.map(|it| match (it.during.length_us(), row.verdict) {
        (0, Verdict::NotListening) => String::new(),
        (0, _) => "at that instant".to_owned(),
        (span_us, _) => format!("{} of {}", length(it.watched_us), length(span_us)),
    }))
}

/// A visited cell may have sent it sooner than it was heard.
pub fn delay(row: &Row<'_>, delay_us: Option<i64>) -> String {
    let bound = if row.listening.is_some_and(|it| it.is_visited) { "≤ " } else { "" };
    or_empty(delay_us.map(|delay_us| {
        let sign = if delay_us < 0 { "-" } else { "+" };
        format!("{bound}{sign}{}", length(delay_us.saturating_abs()))
    }))
}

pub fn length(length_us: i64) -> String {
    let seconds = length_us / 1_000_000;
    match seconds {
        ..10 => format!("{:.2} s", length_us as f64 / 1e6),
        10..120 => format!("{:.1} s", length_us as f64 / 1e6),
        120..3600 => format!("{} min {} s", seconds / 60, seconds % 60),
        _ => format!("{} h {} min", seconds / 3600, seconds / 60 % 60),
    }
}

fn span(zone: &Zone, span: Span) -> String {
    zone.span(timestamp(span.start_us), timestamp(span.end_us))
}
