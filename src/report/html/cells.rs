//! The figures of each cell, and the list of what was not watched.

use maud::{Markup, html};

use super::{folded, grid, mark, operators, untrusted};
use crate::{
    judge::{Finding, Row, Verdict},
    model::span::timestamp,
    report::{
        Report,
        words::{self, Tone},
    },
    text::{
        escape,
        phrase::{list, or_empty},
    },
};

const MOST_CELLS_SHOWN: usize = 24;
const MOST_GAPS_SHOWN: usize = 12;

pub fn cells(report: &Report<'_>, finding: &Finding<'_>) -> Option<Markup> {
    let mut rows: Vec<&Row<'_>> = finding.rows.iter().filter(|row| row.cell.is_some()).collect();
    let is_long = rows.len() > MOST_CELLS_SHOWN;
    if is_long {
        rows.sort_by_key(|row| Tone::of(row.verdict));
    }
    let has_sent =
        rows.iter().any(|row| row.heard.is_some_and(|heard| heard.after_sent_us.is_some()));
    let table = |rows: &[&Row<'_>]| {
        html! {
            div.wide { table.cells {
                thead { tr {
                    th { "Site and cell" } th { "Result" } th { "First, last" } th { "Delay" }
                    @if has_sent { th { "After issue" } }
                    th { "Every" } th { "Languages" } th { "Watched" }
                } }
                tbody { @for row in rows { (cell(report, finding, row, has_sent)) } }
            } }
        }
    };
    let list = folded(&rows, MOST_CELLS_SHOWN, "cells", table);
    (!rows.is_empty()).then(|| {
        html! {
            @if is_long { p.aside { "The worst results come first." } }
            (list)
        }
    })
}

fn cell(report: &Report<'_>, finding: &Finding<'_>, row: &Row<'_>, has_sent: bool) -> Markup {
    let clock = |time_us| report.zone.format(timestamp(time_us), "%T%.1f");
    html! {
        tr {
            th scope="row" { (untrusted(row.site.name)) " · " (operators(report, row)) small { (carrier(row)) } }
            td { (mark(row.verdict, None)) @if let Some(detail) = words::detail(row) { small { (detail) } } }
            td data-label="First, last" {
                @if let Some(heard) = row.heard { (clock(heard.when.start_us)) small { (clock(heard.when.end_us)) } }
            }
            td data-label="Delay" { (words::delay(row, row.heard.and_then(|heard| heard.delay_us))) }
            @if has_sent {
                td data-label="After issue" { (words::delay(row, row.heard.and_then(|heard| heard.after_sent_us))) }
            }
            td data-label="Every" { (or_empty(row.heard.and_then(|heard| heard.period_us).map(words::length))) }
            td data-label="Languages" { (escape::one_line(&words::languages(finding, row))) }
            td data-label="Watched" { (words::watched(row)) }
        }
    }
}

fn carrier(row: &Row<'_>) -> String {
    or_empty(row.key())
}

pub fn unwatched(report: &Report<'_>, finding: &Finding<'_>) -> Markup {
    let mut gaps: Vec<Markup> = finding.rows.iter().filter_map(|row| gap(report, row)).collect();
    gaps.extend(
        words::deafness(report, |site| finding.timing.at(site))
            .iter()
            .map(|sentence| untrusted(sentence)),
    );
    let operators = grid::by_operator(finding);
    let known = operators.iter().filter(|(plmn, _)| plmn.is_some());
    let known = list(known.map(|&(plmn, _)| super::operator(report, plmn)), ", ");
    html! {
        @if gaps.is_empty() && !finding.rows.is_empty() {
            p { "No result is in doubt for want of listening." }
        }
        (folded(&gaps, MOST_GAPS_SHOWN, "gaps", |gaps| html! { ul { @for gap in gaps { li { (gap) } } } }))
        @if !known.is_empty() {
            p.aside { "Only these operators were watched, each where the grid has a result: " (known) "." }
        }
    }
}

/// A gap matters only where it leaves the result in doubt.
fn gap(report: &Report<'_>, row: &Row<'_>) -> Option<Markup> {
    let longest_gap_us = row.listening.map_or(0, |it| it.longest_gap_us);
    let span_us = row.listening.map_or(0, |it| it.during.length_us());
    // A gap of a quarter of the time may well be why segments are missing.
    let is_partial = row.verdict == Verdict::PartlyListening
        || Tone::of(row.verdict) == Tone::Doubtful && longest_gap_us > span_us / 4;
    let what = match row.verdict {
        Verdict::NotListening => "was not watched at that time".to_owned(),
        _ if is_partial => {
            format!(
                "was watched for {}, with a gap of {}",
                words::watched(row),
                words::length(longest_gap_us)
            )
        }
        _ => return None,
    };
    Some(html! {
        strong { (untrusted(row.site.name)) }
        @if row.cell.is_some() {
            ": " (operators(report, row)) " (" (carrier(row)) ") " (what) "."
        } @else {
            " never received a cell."
        }
    })
}
