//! The LTE downlink, in the order that a signal passes through it.
//!
//! `search` finds a cell's synchronisation signals, `acquire` reads its MIB, and `follow` decodes
//! every subframe from then on. The last two see the air through a `link`. `receiver` runs them all.

mod acquire;
mod allocation;
mod carrier;
pub mod cell;
mod clock;
mod combine;
pub mod config;
mod control_region;
mod dci;
mod demap;
mod estimate;
mod follow;
mod grid;
mod link;
mod ofdm;
mod pbch;
mod pcfich;
mod pdcch;
mod pdsch;
pub mod receiver;
pub mod report;
mod roster;
pub mod schedule;
mod search;
mod sequences;
pub mod synth;
mod track;

/// The spacing of subcarriers in hertz.
const SUBCARRIER_HZ: f64 = 15e3;
/// The spacing of one port's pilots within a symbol.
const PILOT_HZ: f64 = 6.0 * SUBCARRIER_HZ;
const SUBFRAME_S: f64 = 1e-3;
/// The subframes after which the frame number wraps.
const HYPERFRAME: i64 = 10_240;
