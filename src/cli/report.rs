//! `cellwarn report`.

use std::{
    fs::{self, File, Permissions},
    io::{self, BufWriter, Read, Write},
    os::unix::fs::{MetadataExt, PermissionsExt},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use clap::Args;

use super::{expect_flags::ExpectFlags, identifier_flag::IdentifierFlag, time_flags::TimeFlags};
use crate::{
    expect::Expectation,
    failure::Usage,
    journal::{self, Filter, Reading},
    judge::Survey,
    process::Stop,
    report::{self, html, lines, table},
    text::operator_names::{GivenName, OperatorNames},
};

const EXAMPLES: &str = "Examples:
  cellwarn report --since 24h
  cellwarn report --journal north.sqlite --journal south.sqlite --expect alert.xml
  cellwarn report --journal all.sqlite --expect alert.xml --local --html report.html

The exit status is 0 whatever the results.";

/// Did each warning go out, at every site and on every cell?
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Report {
    /// A monitor's or a collector's settings, for its journal, identifiers and operators' names
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(flatten)]
    identifiers: IdentifierFlag,
    /// A journal; repeat it for several [default: the one in your data folder]
    #[arg(long, value_name = "FILE", num_args = 1..)]
    journal: Vec<PathBuf>,
    #[command(flatten)]
    expect: ExpectFlags,
    #[command(flatten)]
    times: TimeFlags,
    /// What to call an operator in the HTML, such as 262-01=Telekom; repeat it for several
    #[arg(long, value_name = "PLMN=NAME")]
    operator_name: Vec<GivenName>,
    /// One object a line for each warning, site and cell
    #[arg(long, group = "form")]
    json: bool,
    /// The same as CSV that is safe to open in a spreadsheet
    #[arg(long, group = "form")]
    csv: bool,
    /// Write one page that needs no network; - for standard output
    #[arg(long, group = "form", value_name = "FILE")]
    html: Option<PathBuf>,
}

impl Report {
    pub fn run(self) -> Result<()> {
        Stop::exit_on_signals()?;
        let zone = self.times.zone()?;
        let filter = Filter { identifiers: self.identifiers.table(), ..self.times.filter(&zone)? };
        ensure!(
            filter.since.zip(filter.until).is_none_or(|(since, until)| since <= until),
            Usage("--since is later than --until".to_owned())
        );
        let expectation = self.expect.load()?;
        let paths =
            if self.journal.is_empty() { vec![journal::default_path()?] } else { self.journal };
        let page = self.html.as_deref().filter(|path| *path != Path::new("-"));
        if let Some(page) = page {
            ensure_replaceable(page, &paths, expectation.as_ref())?;
        }

        let reading = Reading::whole(&paths, &filter)?;
        reading.remarks.iter().for_each(super::tell);
        let survey = Survey::new(&reading.account, filter.span());
        let names = OperatorNames::new(self.operator_name);
        let report = report::Report::new(&survey, expectation.as_ref(), zone, names)?;
        if let Some(page) = page {
            write_whole(page, &html::render(&report))
                .with_context(|| format!("cannot write {}", page.display()))?;
            super::tell(format_args!("Wrote {}.", page.display()));
            return Ok(());
        }
        let mut out = BufWriter::new(io::stdout().lock());
        if self.html.is_some() {
            out.write_all(html::render(&report).as_bytes())?;
        } else if self.json {
            lines::json(&report, &mut out)?;
        } else if self.csv {
            lines::csv(&report, &mut out)?;
        } else {
            table::write(&report, &mut out)?;
        }
        Ok(out.flush()?)
    }
}

/// The old page stays until all of the new one is on the disk.
fn write_whole(page: &Path, html: &str) -> io::Result<()> {
    if page.exists() && !page.is_file() {
        return fs::write(page, html);
    }
    // A link keeps pointing at it.
    let page = page.canonicalize().or_else(|_| std::path::absolute(page))?;
    let usual = Permissions::from_mode(0o666);
    let mut draft =
        tempfile::Builder::new().permissions(usual).tempfile_in(page.with_file_name(""))?;
    if let Ok(old) = page.metadata() {
        draft.as_file().set_permissions(old.permissions())?;
    }
    draft.as_file_mut().write_all(html.as_bytes())?;
    draft.as_file().sync_all()?;
    draft.persist(page)?;
    Ok(())
}

/// A slip on the command line must not cost the evidence: what is being read, or any other journal.
fn ensure_replaceable(
    page: &Path,
    journals: &[PathBuf],
    expectation: Option<&Expectation>,
) -> Result<()> {
    let identity = |path: &Path| path.metadata().ok().map(|file| (file.dev(), file.ino()));
    let cap = expectation.map(|expectation| Path::new(&expectation.name));
    let mut inputs = journals.iter().map(PathBuf::as_path).chain(cap);
    let is_evidence = page.is_file()
        && (inputs.any(|input| identity(input) == identity(page)) || is_database(page));
    ensure!(
        !is_evidence,
        Usage(format!(
            "--html would overwrite {}, which is a journal or the CAP file; choose another name",
            page.display()
        ))
    );
    Ok(())
}

fn is_database(path: &Path) -> bool {
    let mut start = [0; 6];
    File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok() && &start == b"SQLite"
}
