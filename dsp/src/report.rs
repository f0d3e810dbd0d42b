//! What a receiver gives out.

use std::time::Duration;

use crate::{
    fec::turbo,
    lte::{self, frame::slice::Slice},
    nr::{self, ShortMessage, channels::pdsch},
};

const _: () =
    assert!(pdsch::LONGEST_BLOCK_BYTES >= turbo::LONGEST_BLOCK, "NR's blocks are the longer");

/// Something that a receiver has heard. Each `t` is stream time, at the end of an LTE
/// subframe or an NR slot.
///
/// A cell's blocks from before its lock follow the lock, so `t` can step back a little.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[allow(clippy::large_enum_variant, reason = "a block costs no allocation")]
pub enum Report {
    /// A cell's MIB is confirmed. After lost samples it comes again, under the same name.
    Locked(Lock),
    /// A transport block passed its CRC. A faint LTE page with only flags, or only one identity, may instead
    /// have been solved for within that form. Such an identity is now and then wrong.
    Block(Block),
    /// An NR cell has paged all phones, as LTE does in a block of [`Channel::Paging`]. It comes once
    /// for each slot that has one, on however many beams.
    #[non_exhaustive]
    ShortMessage {
        /// The cell that sent it.
        id: CellId,
        /// The end of its slot.
        t: Duration,
        /// Its frame number.
        sfn: u16,
        /// Its slot within that frame.
        slot: u8,
        /// What it says.
        message: ShortMessage,
    },
    /// An LTE cell seems to have sent system information, wholly or partly outside the capture.
    #[non_exhaustive]
    Missed {
        /// The cell that sent it.
        id: CellId,
        /// The end of its subframe.
        t: Duration,
        /// Whether that was SIB1's.
        is_sib1: bool,
        /// Where it lay, from the centre of the capture.
        offset_hz: f64,
        /// The logarithm of the odds that its grant was read rightly.
        evidence: f32,
    },
    /// Tracking has ended.
    #[non_exhaustive]
    Lost {
        /// The cell that was followed.
        id: CellId,
        /// When it was given up.
        t: Duration,
    },
}

/// A cell whose configuration is known.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Lock {
    /// Its name in later reports.
    pub id: CellId,
    /// The time of the MIB.
    pub t: Duration,
    /// Its configuration.
    pub cell: AnyCell,
    /// `false` for an LTE cell that was found by its pilots, in a capture that misses the middle of its
    /// carrier. Then `mib` is zeros, frames are numbered from 0 where it was found, and the PHICH in
    /// `cell` means nothing.
    pub has_mib: bool,
    /// The frame of the MIB.
    pub sfn: u16,
    /// The BCCH-BCH message, which holds the MIB, as it was sent.
    pub mib: [u8; 3],
    /// In NR, the index of the SS/PBCH block that the MIB was read from. In LTE, 0.
    pub beam: usize,
    /// In NR, the centre of that block, if the capture's is known and it lies on the synchronisation raster.
    pub raster_hz: Option<f64>,
    /// How it is heard.
    pub signal: Signal,
    /// Part of an LTE carrier, or of [`nr::Cell::band_hz`], lies outside the capture,
    /// so blocks may be missed.
    pub narrow: bool,
}

/// A cell's physical configuration, in either standard.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AnyCell {
    /// An LTE cell's.
    Lte(lte::frame::cell::Cell),
    /// An NR cell's.
    Nr(nr::Cell),
}

impl AnyCell {
    /// The physical cell identity.
    pub const fn pci(&self) -> u16 {
        match self {
            Self::Lte(cell) => cell.pci,
            Self::Nr(cell) => cell.pci,
        }
    }
}

/// Names a cell from its first lock until it is lost. It is never used again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct CellId(pub(crate) u64);

/// How well a cell is heard.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Signal {
    /// The pilots' power over noise and interference, for one resource element and one port.
    pub snr_db: f32,
    /// From the centre of the capture to that of an LTE carrier, or of an NR cell's SS/PBCH block.
    pub offset_hz: f64,
    /// How much faster than the cell's the sample clock runs.
    pub clock_ppm: f64,
    /// The standard deviation of `clock_ppm`.
    pub clock_ppm_deviation: f64,
    /// How fast the channel changes.
    pub doppler_hz: f32,
    /// The offset from the carrier of narrowband interference that is strong enough to matter: a
    /// stray carrier with a tenth of the whole cell's power, or else a resource block in which
    /// interference is stronger than the cell.
    pub interference_hz: Option<f64>,
    /// What the capture holds of an LTE carrier that is too wide for it.
    pub slice: Option<Slice>,
    /// An LTE cell seems to be gone, or elsewhere in time. It is being searched for.
    pub is_in_doubt: bool,
    /// The broadcast grants found since the lock.
    pub grants: u64,
    /// The grants whose blocks were decoded.
    pub blocks: u64,
}

/// The two broadcasts on the shared channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Channel {
    /// SI-RNTI: a BCCH-DL-SCH message.
    SystemInformation,
    /// P-RNTI: a PCCH message. NR's hold nothing but identities, and are not decoded.
    Paging,
}

impl Channel {
    pub(crate) const ALL: [Self; 2] = [Self::SystemInformation, Self::Paging];

    /// 36.321 table 7.1-1.
    pub(crate) const fn rnti(self) -> u16 {
        match self {
            Self::SystemInformation => 0xFFFF,
            Self::Paging => 0xFFFE,
        }
    }
}

/// A transport block.
#[derive(Clone, PartialEq)]
pub struct Block {
    /// The cell that sent it.
    pub id: CellId,
    /// The end of its subframe or slot.
    pub t: Duration,
    /// Its frame number.
    pub sfn: u16,
    /// Its subframe, 0 to 9.
    pub subframe: u8,
    /// In NR, its slot within the frame. `None` in LTE.
    pub slot: Option<u8>,
    /// What it carries.
    pub channel: Channel,
    /// Held inline, so that a block costs no allocation.
    pub(crate) bytes: arrayvec::ArrayVec<u8, { pdsch::LONGEST_BLOCK_BYTES }>,
}

impl Block {
    /// The whole block, padding included.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }
}

/// Leaves out the bytes, since a page holds identities.
impl std::fmt::Debug for Block {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "{:?} block of {} bytes in {}.{} at {:?}",
            self.channel,
            self.bytes.len(),
            self.sfn,
            self.subframe,
            self.t
        )
    }
}
