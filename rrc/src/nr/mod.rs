//! The part of 38.331's ASN.1 that broadcasts need, in the standard's field order.
//!
//! The [crate] says how it is spelt here.

pub mod bcch;
pub mod common;
pub mod neighbours;
pub mod pdcch;
pub mod serving_cell;
pub mod sib1;
pub mod sib1_extensions;
mod uplink;
pub mod warnings;

/// `barred`, as a value of `cellBarred`.
pub const BARRED: i64 = 0;
/// `notReserved`, as a value of `cellReservedForOperatorUse`.
pub const NOT_RESERVED: i64 = 1;
/// `notBroadcasting`, as a value of `si-BroadcastStatus`.
pub const NOT_BROADCASTING: i64 = 1;
/// `typeB`, as a value of `mappingType`.
pub const TYPE_B: i64 = 1;
/// `lastSegment`, as a value of `warningMessageSegmentType`.
pub const LAST_SEGMENT: i64 = 1;
