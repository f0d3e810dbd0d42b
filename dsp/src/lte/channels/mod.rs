//! The physical channels: where each lies in the grid, and how its soft bits become a message.
//!
//! The PBCH carries the MIB. In every subframe the PCFICH gives the length of the control region,
//! the PDCCH there carries grants (DCI), and each grant points to a block on the PDSCH.

pub mod allocation;
pub mod control_region;
pub mod dci;
pub mod guess;
pub mod mib;
pub mod pbch;
pub mod pcfich;
pub mod pdcch;
pub mod pdsch;
mod short_pages;
pub mod soft_combining;
