//! Threads, queues, the wall clock and shutdown: everything that the pure core leaves out.

mod bus;
pub mod console;
mod meter;
mod replay;
mod run;
mod stop;
mod worker;

use std::time::Duration;

pub use bus::{Bus, Clock, Delivering};
pub use meter::{Latencies, Meter, milliseconds};
pub use replay::replay;
pub use run::{Input, Run};
pub use stop::Stop;

/// How soon a thread that is waiting notices that it should stop.
const WAKE: Duration = Duration::from_millis(50);
