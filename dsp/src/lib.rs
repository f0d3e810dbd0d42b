//! A receive-only LTE and 5G NR downlink for the broadcast channels: IQ samples in, checked blocks
//! out.
//!
//! A [`Receiver`] is told nothing about the cells, and gives the same kinds of [`Report`] of both
//! standards. It has no I/O, clock, threads or global state, and the same samples give the same
//! reports in blocks of any size.
//!
//! ```
//! use cellwarn_dsp::{Config, Format, Receiver};
//!
//! let mut receiver = Receiver::new(Config::new(Format::Cs8, 1.92e6))?;
//! let mut silence = &vec![0; 100_000][..];
//! while !silence.is_empty() {
//!     silence = &silence[receiver.push(silence)..];
//!     assert!(receiver.poll().is_none());
//! }
//! # Ok::<(), cellwarn_dsp::UnsupportedRate>(())
//! ```
//!
//! [`Cell`] and [`Schedule`] describe an LTE cell, and their namesakes in [`nr`] an NR one. The
//! blocks are not parsed here. An NR cell, and an LTE cell in TDD, give all their broadcasts only
//! once [`Receiver::set_schedule`] has been told what SIB1 says.
//!
//! Searches, acquisitions, locks, doubts and losses are logged through [`tracing`] at the debug
//! level, and grants and failed blocks at the trace level. A block's bytes are never logged.
//!
//! The feature `synth` adds the modules `synth` and `bench`, for cellwarn's simulator and
//! benchmarks. Any release may change those two.

// Imports run one way: `receiver`, `lte` and `nr`, `cellular`, `signal` and `fec`, `kernels`, `sample`.
// `config` and `report` hold what goes in and out. `synth` uses `lte` and `nr`, and nothing uses `synth`.
mod cellular;
mod config;
mod fec;
mod kernels;
mod lte;
pub mod nr;
mod receiver;
mod report;
mod sample;
mod signal;
mod stopwatch;
#[cfg(feature = "synth")]
pub mod synth;
#[cfg(test)]
mod testing;

/// The inner parts that the benchmarks time.
#[cfg(feature = "synth")]
pub mod bench {
    pub use crate::{
        fec::{
            ldpc::{LdpcCode, LdpcDecoder},
            polar::{PolarCode, PolarDecoder},
        },
        kernels::workloads::each_kernel,
    };
}

pub use config::{AnySchedule, Config, RATES, UnsupportedRate, Wanted};
pub use kernels::Kernels;
pub use lte::frame::{
    cell::{Cell, Duplex, Prefix},
    schedule::{Schedule, Tdd},
    slice::Slice,
};
pub use receiver::Receiver;
pub use report::{AnyCell, Block, CellId, Channel, Lock, Report, Signal};
pub use sample::{Format, Iq};
pub use signal::Level;
pub use stopwatch::Stage;
