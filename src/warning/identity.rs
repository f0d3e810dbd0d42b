//! What names a warning, and the place that it was heard in (23.041 9.4.1.2).

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

/// The SIB that a warning came in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    /// SIB10: an ETWS primary notification.
    EtwsPrimary,
    /// SIB11: an ETWS secondary notification.
    EtwsSecondary,
    /// SIB12: a CMAS notification, or one of its national variants.
    Cmas,
}

impl Kind {
    pub(crate) const ALL: [Self; 3] = [Self::EtwsPrimary, Self::EtwsSecondary, Self::Cmas];

    pub(crate) const fn is_etws(self) -> bool {
        !matches!(self, Self::Cmas)
    }

    pub(crate) const fn sib(self) -> u8 {
        match self {
            Self::EtwsPrimary => 10,
            Self::EtwsSecondary => 11,
            Self::Cmas => 12,
        }
    }
}

/// A warning's `messageIdentifier` and `serialNumber`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Pair {
    /// What kind of warning it is.
    pub message_id: u16,
    /// Its scope, its code and its update number.
    pub serial: u16,
}

impl Pair {
    /// The message that tells phones to check their position against earlier warnings' areas.
    pub(crate) const GEOFENCE_TRIGGER: u16 = 4400;

    /// Where the warning counts as the same one.
    pub const fn scope(self) -> Scope {
        // The top two bits (23.041 9.4.1.2.1). Both 0 and 3 are cell-wide, and differ only in
        // display.
        match self.serial >> 14 {
            1 => Scope::Plmn,
            2 => Scope::TrackingArea,
            _ => Scope::Cell,
        }
    }

    /// The update number, 0 to 15.
    pub const fn update(self) -> u8 {
        self.serial as u8 & 0xF
    }

    /// The serial number without its update number.
    pub(crate) const fn code(self) -> u16 {
        self.serial >> 4
    }

    /// Update numbers count modulo 16, and up to eight ahead is later (23.041 9.4.1.2.1).
    pub(crate) fn is_update_of(self, other: Self) -> bool {
        let ahead = self.update().wrapping_sub(other.update()) % 16;
        self.code() == other.code() && (1..=8).contains(&ahead)
    }

    /// What the identifier stands for.
    pub const fn category(self) -> Category {
        // 23.041 9.4.1.2.2. Of two identifiers or ranges, the second is for an additional language.
        match self.message_id {
            4352..=4359 => Category::Etws,
            4370 | 4383 => Category::Presidential,
            4371..=4372 | 4384..=4385 => Category::Extreme,
            4373..=4378 | 4386..=4391 => Category::Severe,
            4379 | 4392 => Category::Amber,
            4380 | 4393 => Category::MonthlyTest,
            4381 | 4394 => Category::Exercise,
            4382 | 4395 => Category::Operator,
            4396..=4397 => Category::PublicSafety,
            4398..=4399 => Category::LocalTest,
            6400 => Category::EuInfo,
            _ => Category::Unknown,
        }
    }
}

/// All that a segment says of which message it belongs to. Networks do send two texts under one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Label {
    pub kind: Kind,
    pub pair: Pair,
}

/// The geographical scope of a serial number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[allow(missing_docs, reason = "the names say it")]
pub enum Scope {
    Cell,
    TrackingArea,
    Plmn,
}

/// The class of a warning.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
#[allow(missing_docs, reason = "the names say it")]
pub enum Category {
    Etws,
    Presidential,
    Extreme,
    Severe,
    Amber,
    MonthlyTest,
    Exercise,
    Operator,
    PublicSafety,
    LocalTest,
    EuInfo,
    Unknown,
}

/// A network, written as `001-01`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Plmn {
    mcc: u16,
    mnc: u16,
    mnc_digits: u8,
}

impl Plmn {
    pub(crate) const TEST: Self = Self { mcc: 1, mnc: 1, mnc_digits: 2 };

    /// The mobile country code.
    pub const fn mcc(self) -> u16 {
        self.mcc
    }

    /// ITU-T E.212 gives MCC 001 to test networks, and 999 to private ones.
    pub(crate) const fn is_for_tests(self) -> bool {
        matches!(self.mcc, 1 | 999)
    }
}

/// Text that is no [`Plmn`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a PLMN is three digits, a hyphen, and two or three digits, such as 001-01")]
#[non_exhaustive]
pub struct InvalidPlmn;

impl FromStr for Plmn {
    type Err = InvalidPlmn;

    fn from_str(text: &str) -> Result<Self, InvalidPlmn> {
        let (mcc, mnc) = text.split_at_checked(3).ok_or(InvalidPlmn)?;
        let mnc = mnc.strip_prefix('-').unwrap_or(mnc);
        let number = |digits: &str| {
            // `parse` alone would accept a plus sign.
            if !matches!(digits.len(), 2 | 3) || digits.starts_with('+') {
                return Err(InvalidPlmn);
            }
            digits.parse().map_err(|_| InvalidPlmn)
        };
        Ok(Self { mcc: number(mcc)?, mnc: number(mnc)?, mnc_digits: mnc.len() as u8 })
    }
}

impl fmt::Display for Plmn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mnc_digits = usize::from(self.mnc_digits);
        write!(f, "{:03}-{:0mnc_digits$}", self.mcc, self.mnc)
    }
}

impl From<Plmn> for String {
    fn from(plmn: Plmn) -> Self {
        plmn.to_string()
    }
}

impl TryFrom<String> for Plmn {
    type Error = InvalidPlmn;

    fn try_from(text: String) -> Result<Self, InvalidPlmn> {
        text.parse()
    }
}

/// A cell's place in its network, from SIB1, in LTE or in NR.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Place {
    /// The first PLMN that the cell lists.
    pub plmn: Plmn,
    /// The tracking area code. An NR cell that serves only beside LTE has none.
    pub tac: Option<u32>,
    /// The cell identity, of 28 bits in LTE and 36 in NR.
    pub cell_id: u64,
}

impl Place {
    /// From a record in which all three are empty until SIB1 is read.
    pub(crate) fn from_parts(
        plmn: Option<Plmn>,
        tac: Option<u32>,
        cell_id: Option<u64>,
    ) -> Option<Self> {
        Some(Self { plmn: plmn?, tac, cell_id: cell_id? })
    }

    pub(crate) fn is_within(&self, scope: Scope, other: &Self) -> bool {
        match scope {
            Scope::Cell => self == other,
            Scope::TrackingArea => self.plmn == other.plmn && self.tac == other.tac,
            Scope::Plmn => self.plmn == other.plmn,
        }
    }
}
