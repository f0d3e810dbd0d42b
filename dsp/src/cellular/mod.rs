//! What LTE and NR have in common.

pub mod clock;
pub mod cursor;
pub mod gold;
pub mod rest;
pub mod time;
