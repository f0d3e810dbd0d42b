//! The report as one page, with no script and nothing to fetch.
//!
//! maud escapes every value as HTML. [`untrusted`] also writes out the characters that would reorder
//! or hide what is around them.

mod cells;
mod grid;
mod map;
mod texts;
mod timeline;

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::{
    Report,
    words::{self, Tone},
};
use crate::{
    judge::{Finding, Row, Verdict, tally},
    model::span::timestamp,
    text::{escape, phrase::list},
    warning::Plmn,
};

const STYLE: &str = include_str!("style.css");
/// Even if some text did become markup, it could neither run nor fetch anything.
const POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'";

pub fn render(report: &Report<'_>) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta http-equiv="Content-Security-Policy" content=(POLICY);
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { "Public warning report" }
                style { (PreEscaped(STYLE)) }
            }
            body {
                h1 { "Public warning report" }
                @if report.findings.len() > 1 { (contents(report)) }
                @for (index, finding) in report.findings.iter().enumerate() {
                    article id={ "warning-" (index + 1) } { (article(report, finding)) }
                }
                footer {
                    (key(report))
                    @if let Some(withdrawals) = words::withdrawals(report) { p { (withdrawals) } }
                    p {
                        "Made by cellwarn " (env!("CARGO_PKG_VERSION")) " from what its receivers heard. "
                        "It says nothing of cells out of their range, and warnings are not authenticated."
                    }
                }
            }
        }
    };
    page.into_string()
}

fn contents(report: &Report<'_>) -> Markup {
    html! {
        ol.contents {
            @for (index, finding) in report.findings.iter().enumerate() {
                @let (tone, headline) = words::headline(finding);
                li.(class(tone)) {
                    a href={ "#warning-" (index + 1) } { (untrusted(&words::full_title(&finding.subject))) }
                    @if let Some(on_air) = finding.subject.on_air() {
                        small { (report.zone.named(timestamp(on_air.start_us), "%F %T")) }
                    }
                    @for words in finding.subject.texts.iter().flat_map(|text| &text.words) {
                        small.excerpt { (untrusted(words)) }
                    }
                    span { strong { (headline) "." } " " (words::extent(finding)) }
                }
            }
        }
    }
}

fn article(report: &Report<'_>, finding: &Finding<'_>) -> Markup {
    let (tone, headline) = words::headline(finding);
    html! {
        header.verdict.(class(tone)) {
            p.subject { (untrusted(&words::full_title(&finding.subject))) }
            h2 { (headline) }
            p.extent { (words::extent(finding)) " " (slowest(finding)) }
            p.marks {
                @for (verdict, rows) in tally(&finding.rows) { (mark(verdict, Some(rows))) " " }
            }
        }
        ul.notes { @for note in words::notes(report, finding) { li { (untrusted(&note)) } } }
        (section("Operators and sites", grid::grid(report, finding)))
        (section("Timeline", timeline::timeline(report, finding)))
        (section("Texts", texts::texts(report, finding)))
        (section("Warning area", map::map(finding)))
        (section("What was not watched", Some(cells::unwatched(report, finding))))
        (section("Cells", cells::cells(report, finding)))
    }
}

fn section(heading: &str, content: Option<Markup>) -> Markup {
    html! { @if let Some(content) = content { section { h3 { (heading) } (content) } } }
}

fn slowest(finding: &Finding<'_>) -> Markup {
    let heard =
        finding.rows.iter().filter(|row| row.verdict == Verdict::Heard).filter_map(|row| row.heard);
    let after_sent_us = heard.clone().filter_map(|it| it.after_sent_us).max().filter(|&it| it > 0);
    let delay_us = heard.filter_map(|it| it.delay_us).max().filter(|&it| it > 0);
    html! {
        @if let Some(after_sent_us) = after_sent_us {
            "The slowest was heard " (words::length(after_sent_us)) " after it was issued."
        } @else if let Some(delay_us) = delay_us {
            "The slowest was heard " (words::length(delay_us)) " after the first."
        }
    }
}

/// The meaning of each result that the page has.
fn key(report: &Report<'_>) -> Markup {
    let meaning = |verdict| match verdict {
        Verdict::Heard => "The cell sent the warning.",
        Verdict::Differs => "It sent other words.",
        Verdict::Incomplete => "Only some of its segments or languages were received.",
        Verdict::Undecoded => "It announced a warning, and none of that was received.",
        Verdict::NotSent => "It was listened to throughout, and gave no sign of the warning.",
        Verdict::PartlyListening => "It was listened to for part of the time, so nothing is known.",
        Verdict::NotListening => "It was not listened to, so nothing is known.",
        Verdict::NotApplicable => "It serves no phone that it could have warned.",
    };
    html! {
        dl.key {
            @for verdict in tally(report.findings.iter().flat_map(|finding| &finding.rows)).into_keys() {
                dt { (mark(verdict, None)) }
                dd { (meaning(verdict)) }
            }
        }
    }
}

/// A result in a sign, a word and a colour, so that it needs no colour.
fn mark(verdict: Verdict, rows: Option<usize>) -> Markup {
    let sign = match verdict {
        Verdict::Heard => "✓",
        Verdict::Differs => "≠",
        Verdict::Incomplete | Verdict::Undecoded => "!",
        Verdict::NotSent => "✕",
        Verdict::PartlyListening | Verdict::NotListening => "?",
        Verdict::NotApplicable => "–",
    };
    html! {
        span.mark.(class(Tone::of(verdict))) {
            b aria-hidden="true" { (sign) } "\u{A0}"
            @if let Some(rows) = rows { (rows) "\u{A0}" }
            (words::result(verdict))
        }
    }
}

fn class(tone: Tone) -> &'static str {
    tone.into()
}

fn untrusted(text: &str) -> Markup {
    html! { bdi { (escape::one_line(text)) } }
}

fn operator(report: &Report<'_>, plmn: Option<Plmn>) -> String {
    let Some(plmn) = plmn else { return "Unknown".to_owned() };
    report.names.of(plmn).map_or_else(|| plmn.to_string(), str::to_owned)
}

/// As in `Telekom + Vodafone`.
fn operators(report: &Report<'_>, row: &Row<'_>) -> String {
    list(row.operators().map(|plmn| operator(report, plmn)), " + ")
}

/// Shows the first items of a long list, and folds the others away.
fn folded<T>(items: &[T], shown: usize, noun: &str, show: impl Fn(&[T]) -> Markup) -> Markup {
    let (first, others) = items.split_at(shown.min(items.len()));
    html! {
        @if !first.is_empty() { (show(first)) }
        @if !others.is_empty() {
            details {
                summary { (others.len()) @if !first.is_empty() { " more" } " " (noun) }
                (show(others))
            }
        }
    }
}
