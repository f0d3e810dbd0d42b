//! The report for a terminal.

use std::{collections::BTreeSet, io::Write};

use anyhow::Result;

use super::{Report, words};
use crate::{
    judge::{Finding, Row, tally},
    model::span::timestamp,
    text::{
        escape,
        phrase::{ChannelColumn, list, or_dash, or_empty},
        table,
    },
};

fn header(channel: ChannelColumn) -> [&'static str; 12] {
    [
        "SITE",
        "PLMN",
        channel.title(),
        "PCI",
        "RESULT",
        "FIRST",
        "LAST",
        "DELAY",
        "AFTER SENT",
        "EVERY",
        "LANGUAGES",
        "WATCHED",
    ]
}

pub fn write(report: &Report<'_>, out: &mut dyn Write) -> Result<()> {
    for (index, finding) in report.findings.iter().enumerate() {
        if index > 0 {
            writeln!(out)?;
        }
        write_finding(report, finding, out)?;
    }
    if let Some(withdrawals) = words::withdrawals(report) {
        writeln!(out, "\n{withdrawals}")?;
    }
    Ok(())
}

pub(super) fn write_finding(
    report: &Report<'_>,
    finding: &Finding<'_>,
    out: &mut dyn Write,
) -> Result<()> {
    writeln!(out, "{}", escape::one_line(&words::full_title(&finding.subject)))?;
    Ok(lines(report, finding).iter().try_for_each(|line| writeln!(out, "{}", indented(line)))?)
}

/// All but the titles.
pub(super) fn body(report: &Report<'_>) -> Vec<String> {
    let lines = report.findings.iter().flat_map(|finding| lines(report, finding));
    lines.chain(words::withdrawals(report)).map(|line| indented(&line)).collect()
}

fn indented(line: &str) -> String {
    format!("  {}", escape::one_line(line)).trim_end().to_owned()
}

fn lines(report: &Report<'_>, finding: &Finding<'_>) -> Vec<String> {
    let texts = finding.subject.texts.iter().filter_map(|text| text.words.as_ref());
    let mut lines: Vec<String> = texts.map(|words| format!("| {words}")).collect();
    let results = tally(&finding.rows).into_iter();
    let results = results.map(|(verdict, rows)| format!("{rows} {}", words::result(verdict)));
    let results = Some(list(results, ", ")).filter(|results| !results.is_empty());
    lines.push(format!(
        "{}{}.",
        words::headline(finding).1,
        or_empty(results.map(|it| format!(": {it}")))
    ));
    lines.extend(words::notes(report, finding));
    lines.push(String::new());
    let rats = finding.rows.iter().filter_map(|row| Some(row.key()?.rat));
    let channel = ChannelColumn::of(rats);
    let rows = finding.rows.iter().map(|row| columns(report, finding, row, channel));
    lines.extend(table::render(header(channel), rows).lines().map(str::to_owned));

    let afterwords =
        [differences(finding), words::deafness(report, |site| finding.timing.at(site))].concat();
    if !afterwords.is_empty() {
        lines.push(String::new());
    }
    lines.extend(afterwords);
    lines
}

fn columns(
    report: &Report<'_>,
    finding: &Finding<'_>,
    row: &Row<'_>,
    channel: ChannelColumn,
) -> [String; 12] {
    let key = row.key();
    let clock = |time_us| report.zone.format(timestamp(time_us), "%T%.3f");
    [
        row.site.name.to_owned(),
        list(row.operators().map(or_dash), ","),
        or_empty(key.map(|key| channel.entry(key))),
        or_empty(key.and_then(|key| key.pci)),
        words::result(row.verdict) + &or_empty(words::detail(row).map(|it| format!(" ({it})"))),
        or_empty(row.heard.map(|heard| clock(heard.when.start_us))),
        or_empty(row.heard.map(|heard| clock(heard.when.end_us))),
        words::delay(row, row.heard.and_then(|heard| heard.delay_us)),
        words::delay(row, row.heard.and_then(|heard| heard.after_sent_us)),
        or_empty(row.heard.and_then(|heard| heard.period_us).map(words::length)),
        words::languages(finding, row),
        words::watched(row),
    ]
}

fn differences(finding: &Finding<'_>) -> Vec<String> {
    let mut lines = Vec::new();
    for (version, rows) in finding.wrong_texts() {
        let sites: BTreeSet<&str> = rows.iter().map(|row| row.site.name).collect();
        lines.push(format!("At {}, [-this-] was sent as {{+this+}}:", list(sites, ", ")));
        lines.push(format!("| {}", or_empty(version.difference.as_ref())));
    }
    lines
}
