//! Subcarrier spacings, and where symbols lie in a subframe (38.211 4 and 5.3.1).

/// In a slot, with the normal cyclic prefix. Broadcasts have no other.
pub const SYMBOLS: usize = 14;
/// In a resource block.
pub const SUBCARRIERS: usize = 12;

/// Lengths are whole numbers of this unit at 15 kHz.
const UNIT_S: f64 = 1.0 / 30.72e6;
const BODY_UNITS: f64 = 2048.0;
const PREFIX_UNITS: f64 = 144.0;
/// The first prefix of each half subframe is longer by so much, at every spacing.
const EXTRA_UNITS: f64 = 16.0;

/// The spacings that broadcasts have in FR1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spacing {
    /// One slot a subframe.
    Khz15,
    /// Two.
    Khz30,
}

impl Spacing {
    /// The slots in a subframe.
    pub const fn slots(self) -> usize {
        match self {
            Self::Khz15 => 1,
            Self::Khz30 => 2,
        }
    }

    /// From one subcarrier to the next.
    pub const fn hz(self) -> f64 {
        15e3 * self.slots() as f64
    }

    /// The length of the usual cyclic prefix.
    pub(crate) const fn prefix_s(self) -> f64 {
        PREFIX_UNITS * UNIT_S / self.slots() as f64
    }

    /// From one symbol to the next, within a half subframe.
    pub(crate) const fn symbol_s(self) -> f64 {
        (BODY_UNITS + PREFIX_UNITS) * UNIT_S / self.slots() as f64
    }

    /// From the start of a subframe to the end of the prefix of one of its symbols.
    pub(crate) const fn body_start_s(self, symbol: usize) -> f64 {
        let half_subframes = 1 + 2 * symbol / (SYMBOLS * self.slots());
        symbol as f64 * self.symbol_s()
            + self.prefix_s()
            + half_subframes as f64 * EXTRA_UNITS * UNIT_S
    }
}
