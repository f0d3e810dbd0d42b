//! The operators by the sites.

use std::collections::BTreeMap;

use maud::{Markup, html};

use super::{folded, mark, operator, untrusted};
use crate::{
    judge::{Finding, Row, Verdict, tally},
    report::{Report, words::Tone},
    warning::Plmn,
};

/// About as many as fit on a printed page.
const FEW_SITES: usize = 25;
/// Of more than a few, only those with something amiss are shown, and only so many.
const MOST_SITES_SHOWN: usize = 100;
/// More than a country and its neighbours have. It bounds the page, whatever a site claims to hear.
const MOST_OPERATORS: usize = 24;

pub fn grid(report: &Report<'_>, finding: &Finding<'_>) -> Option<Markup> {
    let mut sites: Vec<&[Row<'_>]> = finding.rows_by_site().collect();
    if sites.is_empty() {
        return None;
    }
    let operators = by_operator(finding);
    let columns = &operators[..operators.len().min(MOST_OPERATORS)];
    let is_long = sites.len() > FEW_SITES;
    if is_long {
        sites.sort_by_key(|rows| worst(rows));
    }
    let amiss = sites.iter().filter(|rows| worst(rows) != Some(Tone::Good)).count();
    let (shown, others) = match (is_long, amiss) {
        (false, _) => (FEW_SITES, "sites"),
        // The table's heading gives each operator's total, so a few rows are always shown.
        (true, ..=MOST_SITES_SHOWN) => (amiss.max(3), "sites, where every cell sent it"),
        (true, _) => (MOST_SITES_SHOWN, "sites"),
    };
    let table = |sites: &[&[Row<'_>]]| {
        html! {
            div.wide { table.grid {
                thead { tr {
                    th scope="col" { "Site" }
                    @for (plmn, rows) in columns { (heading(report, *plmn, rows)) }
                    @if columns.is_empty() { th scope="col" { "Any operator" } }
                } }
                tbody { @for rows in sites { (site(rows, columns)) } }
            } }
        }
    };
    Some(html! {
        @if is_long { p.aside { "The sites with the worst results come first." } }
        (folded(&sites, shown, others, table))
        @if operators.len() > columns.len() {
            p.aside { (operators.len() - columns.len()) " further operators are only in the list of cells." }
        }
    })
}

pub type OperatorRows<'a> = (Option<Plmn>, Vec<&'a Row<'a>>);

/// In the order of their numbers. A shared cell counts for each of its operators.
pub fn by_operator<'a>(finding: &'a Finding<'_>) -> Vec<OperatorRows<'a>> {
    let mut operators = BTreeMap::new();
    for row in &finding.rows {
        for plmn in row.operators() {
            let order = (plmn.is_none(), plmn.map(String::from));
            operators.entry(order).or_insert((plmn, Vec::new())).1.push(row);
        }
    }
    operators.into_values().collect()
}

fn worst(rows: &[Row<'_>]) -> Option<Tone> {
    rows.iter().map(|row| Tone::of(row.verdict)).min()
}

fn heading(report: &Report<'_>, plmn: Option<Plmn>, rows: &[&Row<'_>]) -> Markup {
    let heard = rows.iter().filter(|row| row.verdict == Verdict::Heard).count();
    let applicable = rows.iter().filter(|row| row.verdict != Verdict::NotApplicable).count();
    html! {
        th scope="col" {
            (operator(report, plmn))
            @if let Some(plmn) = plmn.filter(|&plmn| report.names.of(plmn).is_some()) {
                small { (plmn.to_string()) }
            }
            small { (heard) " of " (applicable) " heard" }
        }
    }
}

fn site(rows: &[Row<'_>], columns: &[OperatorRows<'_>]) -> Markup {
    html! {
        tr {
            th scope="row" { (untrusted(rows[0].site.name)) }
            @if rows[0].cell.is_none() {
                td colspan=(columns.len().max(1)) { (mark(rows[0].verdict, None)) }
            } @else {
                @for (plmn, _) in columns {
                    td { (results(rows.iter().filter(|row| row.operators().any(|it| it == *plmn)))) }
                }
            }
        }
    }
}

fn results<'a>(rows: impl Iterator<Item = &'a Row<'a>>) -> Markup {
    let tally = tally(rows);
    let cells: usize = tally.values().sum();
    html! {
        @if cells == 0 { span.aside { "no cell" } }
        @for (verdict, rows) in tally { (mark(verdict, (cells > 1).then_some(rows))) " " }
    }
}
