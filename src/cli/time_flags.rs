//! The flags that say which part of a journal is wanted, and in which time zone.

use anyhow::Result;
use clap::Args;

use crate::{
    journal::Filter,
    text::time::{TypedTime, Zone},
};

#[derive(Args)]
pub struct TimeFlags {
    /// From this time on: a date or a time in UTC, an RFC 3339 time, or how long ago, such as 24h
    #[arg(long, value_name = "TIME")]
    since: Option<TypedTime>,
    /// Up to this time
    #[arg(long, value_name = "TIME")]
    until: Option<TypedTime>,
    /// Show and take times in the system's time zone, not in UTC. JSON stays in UTC
    #[arg(long)]
    local: bool,
}

impl TimeFlags {
    pub fn zone(&self) -> Result<Zone> {
        if self.local { Zone::local() } else { Ok(Zone::Utc) }
    }

    pub fn filter(&self, zone: &Zone) -> Result<Filter> {
        Ok(Filter {
            since: self.since.map(|time| zone.resolve(time)).transpose()?,
            until: self.until.map(|time| zone.resolve(time)).transpose()?,
            ..Filter::default()
        })
    }
}
