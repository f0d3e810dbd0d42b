//! From a cell's CRC-checked blocks to neutral observations. Each radio access technology has a
//! folder with its RRC codec, and one reader serves them all.

mod content;
pub mod lte;
pub mod nr;
mod plmn;
mod reader;

use std::time::Duration;

use cellwarn_dsp::Channel;
pub use reader::BroadcastReader;

use crate::model::cell::{CellKey, Frame};

const FRAME_MS: u32 = 10;
const FRAME: Duration = Duration::from_millis(FRAME_MS as u64);

/// A block as it comes from the physical layer or from a capture. It has no `Debug`, since a page
/// holds identities.
pub struct TransportBlock<'a> {
    pub t: Duration,
    pub cell: CellKey,
    /// The carrier's frequency, if the band that its channel number counts in is only a guess.
    pub guessed_from_hz: Option<f64>,
    pub frame: Frame,
    pub channel: Channel,
    pub bytes: &'a [u8],
}
