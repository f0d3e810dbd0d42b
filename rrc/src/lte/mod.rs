//! The part of 36.331's ASN.1 that broadcasts need, in the standard's field order.
//!
//! The [crate] says how it is spelt here.

pub mod bcch;
mod common;
mod neighbours;
pub mod pcch;
pub mod sib1;
pub mod sib2;
pub mod warnings;

use crate::{AddedAlternative, AdditionIndex, Flag, Int, Unread, UpTo};
