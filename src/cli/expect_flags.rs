//! The flags that say what should go out.

use anyhow::Result;
use clap::Args;

use crate::{expect::Expectation, report::Tally};

#[derive(Args)]
pub struct ExpectFlags {
    /// The warning that should go out: a CAP file, an identifier such as 4370, or IDENTIFIER:TEXT
    #[arg(long, value_name = "WHAT")]
    expect: Option<String>,
    /// Expect only these of the CAP file's languages, such as de,en [default: all]
    #[arg(long, value_name = "LIST", value_delimiter = ',', requires = "expect")]
    expect_language: Vec<String>,
}

impl ExpectFlags {
    pub fn load(&self) -> Result<Option<Expectation>> {
        let load = |what: &str| Expectation::load(what, &self.expect_language);
        self.expect.as_deref().map(load).transpose()
    }

    /// For a command that listens.
    pub fn tally(&self) -> Result<Option<Tally>> {
        Ok(self.load()?.map(Tally::new))
    }
}

/// Tells that all was heard, or fails with what was heard in its place.
pub fn give_verdict(tally: Option<Tally>) -> Result<()> {
    if let Some(tally) = tally {
        super::tell(tally.verdict()?);
    }
    Ok(())
}
