//! The forms in which the [judge's](crate::judge) findings are given: did each warning go out,
//! everywhere, and with the right words?

pub mod alerts;
pub mod coverage;
pub mod html;
pub mod lines;
pub mod table;
mod tally;
mod words;

use anyhow::{Result, ensure};
pub use tally::Tally;

use crate::{
    expect::Expectation,
    judge::{Finding, Subject, Survey},
    text::{operator_names::OperatorNames, time::Zone},
};

/// It bounds the memory, and is as many rows as a spreadsheet takes.
const MOST_ROWS: usize = 1_000_000;

pub struct Report<'a> {
    survey: &'a Survey<'a>,
    /// There is at least one.
    findings: Vec<Finding<'a>>,
    zone: Zone,
    names: OperatorNames,
}

impl<'a> Report<'a> {
    /// On each occasion of the expected warning, or with none, on each that was heard.
    pub fn new(
        survey: &'a Survey<'a>,
        expectation: Option<&'a Expectation>,
        zone: Zone,
        names: OperatorNames,
    ) -> Result<Self> {
        let subjects = Subject::all(survey, expectation);
        let cells: usize = survey.sites.values().map(|site| site.cells.len().max(1)).sum();
        ensure!(
            subjects.len().saturating_mul(cells) <= MOST_ROWS,
            "{} warnings on {cells} cells are too many for one report; narrow it with --expect, --since or --until",
            subjects.len()
        );
        let findings = subjects.into_iter().map(|subject| Finding::new(survey, subject)).collect();
        Ok(Self { survey, findings, zone, names })
    }
}
