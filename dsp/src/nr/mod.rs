//! What describes a 5G NR cell in FR1: its [`Cell`], and the [`Schedule`] that its SIB1 gives.

// `search` finds a cell's SS/PBCH block and reads its MIB, and `decoding` works on every slot from
// then on. Both get subcarriers and their channel from `tracking`, and make messages of them with
// `channels`. `frame` describes the signal for all of them, and `layer` offers their work to the
// receiver as tasks.

pub(crate) mod channels;
mod decoding;
pub(crate) mod frame;
pub(crate) mod layer;
mod search;
mod tracking;

pub use channels::dci::ShortMessage;
pub use frame::{
    cell::{Cell, CoresetZero, Mib},
    schedule::{CommonCoreset, Interleaving, Occasions, Schedule, SearchSpace, TimeAllocation},
    spacing::Spacing,
    ssb::SsbCase,
};
