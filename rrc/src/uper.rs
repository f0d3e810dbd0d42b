//! The way in and out of unaligned PER.
//!
//! Each outermost type has plain functions here. Generic ones would be compiled in the caller's crate.

use rasn::{prelude::*, uper::de::DecoderOptions};

use crate::{Malformed, lte, malformed::LONGEST_MESSAGE, nr};

/// A type that octets can begin with.
pub trait Readable: Sized {
    fn read(cursor: &mut Cursor<'_>) -> Result<Self, Malformed>;
}

/// A type that can be sent.
pub trait Writable {
    /// A value outside the standard's range gives no octets, which no reader takes for a message.
    fn to_octets(&self) -> Vec<u8>;
}

macro_rules! readable {
    ($($type:ty = $name:literal,)*) => {$(
        impl Readable for $type {
            fn read(cursor: &mut Cursor<'_>) -> Result<Self, Malformed> {
                Self::decode(&mut cursor.decoder).map_err(|error| Malformed::from_codec(&error, $name))
            }
        }
    )*};
}

macro_rules! writable {
    ($($type:ty,)*) => {$(
        impl Writable for $type {
            fn to_octets(&self) -> Vec<u8> {
                rasn::uper::encode(self).unwrap_or_default()
            }
        }
    )*};
}

readable! {
    lte::bcch::BcchDlSchMessage = "BCCH-DL-SCH-Message",
    lte::pcch::PcchMessage = "PCCH-Message",
    lte::sib1::SystemInformationBlockType1V8h0 = "SystemInformationBlockType1-v8h0-IEs",
    lte::warnings::SystemInformationBlockType12R9 = "SystemInformationBlockType12-r9",
    nr::bcch::BcchBchMessage = "BCCH-BCH-Message",
    nr::bcch::BcchDlSchMessage = "BCCH-DL-SCH-Message",
    nr::sib1_extensions::Sib1V1610 = "SIB1-v1610-IEs",
}

writable! {
    lte::bcch::BcchDlSchMessage,
    lte::pcch::PcchMessage,
    lte::sib1::SystemInformationBlockType1V8h0,
    lte::warnings::SystemInformationBlockType12R9,
    nr::bcch::BcchDlSchMessage,
}

/// Reads values from the start of some octets, one behind the other.
///
/// Blocks are padded with any bits, and trailing extensions are not read. `rasn`'s own functions
/// would take what follows a value for a fault.
pub struct Cursor<'a> {
    decoder: rasn::uper::de::Decoder<'a>,
    all_bits: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        let bits = BitStr::from_slice(bytes);
        let decoder = rasn::uper::de::Decoder::new(bits, DecoderOptions::unaligned());
        Self { decoder, all_bits: bits.len() }
    }

    pub fn read<T: Readable>(&mut self) -> Result<T, Malformed> {
        T::read(self)
    }

    pub fn bits_read(&self) -> usize {
        self.all_bits - self.decoder.input().len()
    }
}

/// Reads the one value that `bytes` begin with.
pub fn decode<T: Readable>(bytes: &[u8]) -> Result<T, Malformed> {
    Cursor::new(bytes).read()
}

pub fn check_length(bytes: &[u8]) -> Result<(), Malformed> {
    match bytes.len() {
        0 => Err(Malformed::Empty),
        1..=LONGEST_MESSAGE => Ok(()),
        _ => Err(Malformed::TooLong),
    }
}
