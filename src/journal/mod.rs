//! The journal: one SQLite file of [records](crate::model::record), and of what the outputs are owed.
//!
//! `store` turns records into rows, for a site and for a collector alike, and `load` turns them back.
//! `schema.sql` says what the file holds.

mod cells;
mod changes;
mod collected;
mod file;
mod ledger;
mod load;
mod migrate;
mod read;
mod rows;
mod salvage;
mod store;
mod trim;
mod writer;

pub use changes::{Batch, ChangeLog};
pub use collected::{CollectedJournal, SiteSummary, Taken};
pub use file::{JournalReader, default_path};
pub use ledger::{Ledger, Letter, Receipt};
pub use read::{Filter, Reading};
pub use writer::{Author, JournalWriter};

#[cfg(test)]
mod tests;
