//! What belongs to the whole process: its signals, its standard streams and its clock.

pub mod clock;
pub mod console;
pub mod diagnostics;
pub mod panics;
pub mod private;
mod stop;

use std::time::Duration;

pub use clock::{SharedClock, system_clock};
pub use stop::Stop;

/// How soon a thread that is waiting notices that it should stop.
pub const WAKE: Duration = Duration::from_millis(50);
