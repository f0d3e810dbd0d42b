//! cellwarn is a receive-only monitor for LTE public warnings: ETWS and CMAS.
//!
//! Most people want the program, which the README describes. As a library it offers [`warning`]:
//! reassembly, duplicate detection, text and areas, with no need for a radio or for samples. The
//! physical layer is the `cellwarn-dsp` crate.

mod band;
mod cli;
mod event;
mod exit;
#[cfg(any(fuzzing, test))]
#[doc(hidden)]
pub mod fuzzing;
mod gsmtap;
mod harmless;
mod journal;
mod listener;
mod monitor;
mod output;
mod quantity;
mod rrc;
mod runtime;
mod sim;
mod source;
mod toml_file;
mod tui;
pub mod warning;
mod words;

#[doc(hidden)]
pub use cli::main;
