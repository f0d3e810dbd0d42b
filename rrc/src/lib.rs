//! The ASN.1 of LTE's and NR's broadcast RRC messages, in and out of unaligned PER.
//!
//! It serves cellwarn alone, and any release may change it. It is a crate because its generic code is slow to compile.
//!
//! A type or an alternative has its ASN.1 name in CamelCase, and a field has it in snake_case.
//! Where that changes the spelling, its comment gives the standard's, so a search finds either.
//!
//! Some types are declared as others that unaligned PER (X.691) codes with the same bits:
//!
//! - An enumeration is the index of its value, and a short string of fixed size is an integer.
//! - An enumeration or a CHOICE with an extension marker is a CHOICE between `Root` and `Added`,
//!   whose index is the extension bit. So a value from a later release does not fail the message.
//! - A SEQUENCE's extension additions have a length prefix, so unused ones are left out.
#![allow(missing_docs, reason = "a name that is the standard's needs none")]

/// Declares SEQUENCE types. `#[non_exhaustive]` is the extension marker.
///
/// Only those that are `@written` can be encoded, since an encoder takes long to compile. They also
/// get a default, for the fields that a writer does not care about.
macro_rules! sequences {
    (@written $($(#[$($attribute:tt)*])* struct $name:ident { $($fields:tt)* })*) => {$(
        #[derive(AsnType, Decode, Default, Encode)]
        #[rasn(automatic_tags)]
        $(#[$($attribute)*])*
        pub struct $name { $($fields)* }
    )*};
    ($($(#[$($attribute:tt)*])* struct $name:ident { $($fields:tt)* })*) => {$(
        #[derive(AsnType, Decode)]
        #[rasn(automatic_tags)]
        $(#[$($attribute)*])*
        pub struct $name { $($fields)* }

        impl Encode for $name {
            fn encode_with_tag_and_constraints<'b, E: Encoder<'b>>(
                &self,
                encoder: &mut E,
                _: Tag,
                _: &Constraints,
                _: Identifier,
            ) -> Result<(), E::Error> {
                Err(rasn::enc::Error::custom("it is only ever read", encoder.codec()))
            }
        }
    )*};
}

/// Writes a SEQUENCE that has an extension marker, for which Rust allows no literal in another
/// crate. The fields that are not named have their defaults.
#[macro_export]
macro_rules! extensible {
    ($name:ident { $($field:ident: $value:expr),* $(,)? }) => {{
        let mut sequence = $name::default();
        $(sequence.$field = $value;)*
        sequence
    }};
}

/// Declares CHOICE types.
macro_rules! choices {
    ($($(#[$($attribute:tt)*])* enum $name:ident { $($variants:tt)* })*) => {$(
        #[derive(AsnType, Decode, Encode)]
        #[rasn(choice, automatic_tags)]
        #[allow(clippy::enum_variant_names, reason = "the names are the standard's")]
        $(#[$($attribute)*])*
        pub enum $name { $($variants)* }
    )*};
}

pub mod lte;
mod malformed;
pub mod nr;
mod uper;

pub use malformed::Malformed;
use rasn::{
    prelude::*,
    types::constraints::{Bounded, Constraint, Extensible, Value},
};
pub use uper::{Cursor, Readable, Writable, check_length, decode};

/// `INTEGER (LOW..HIGH)`.
#[derive(Clone, Copy)]
pub struct Int<const LOW: i64, const HIGH: i64>(pub i64);

impl<const LOW: i64, const HIGH: i64> Default for Int<LOW, HIGH> {
    fn default() -> Self {
        Self(LOW)
    }
}

impl<const LOW: i64, const HIGH: i64> AsnType for Int<LOW, HIGH> {
    const TAG: Tag = Tag::INTEGER;
    const CONSTRAINTS: Constraints = Constraints::new(&[Constraint::Value(Extensible::new(
        Value::new(Bounded::const_new(LOW as i128, HIGH as i128)),
    ))]);
}

impl<const LOW: i64, const HIGH: i64> Decode for Int<LOW, HIGH> {
    fn decode_with_tag_and_constraints<D: Decoder>(
        decoder: &mut D,
        tag: Tag,
        _: &Constraints,
    ) -> Result<Self, D::Error> {
        decoder.decode_integer(tag, &Self::CONSTRAINTS).map(Self)
    }
}

impl<const LOW: i64, const HIGH: i64> Encode for Int<LOW, HIGH> {
    fn encode_with_tag_and_constraints<'b, E: Encoder<'b>>(
        &self,
        encoder: &mut E,
        tag: Tag,
        _: &Constraints,
        identifier: Identifier,
    ) -> Result<(), E::Error> {
        encoder.encode_integer(tag, &Self::CONSTRAINTS, &self.0, identifier)?;
        Ok(())
    }
}

/// An enumeration or a bit string, by its highest value.
pub type UpTo<const HIGH: i64> = Int<0, HIGH>;
/// `ENUMERATED {true}`. The derive macros know an optional field only by the word `Option`.
pub type Flag = ();
/// `MCC-MNC-Digit`
pub type Digit = UpTo<9>;
/// A trailing extension that is never read.
pub type Unread = ();
/// The index of a value or an alternative that follows an extension marker. X.691 codes one below
/// 64 as a zero and six bits, and no type here has more.
pub type AdditionIndex = UpTo<127>;

sequences! {
    @written

    /// An alternative that follows a CHOICE's extension marker, still encoded.
    struct AddedAlternative {
        pub index: AdditionIndex,
        pub octets: OctetString,
    }

    /// `PLMN-Identity`, which is the same in 36.331 6.3.4 and 38.331 6.3.2
    struct PlmnIdentity {
        /// `mcc`, of type `MCC`
        #[rasn(size("3"))]
        pub mcc: Option<Vec<Digit>>,
        /// `mnc`, of type `MNC`
        #[rasn(size("2..=3"))]
        pub mnc: Vec<Digit>,
    }
}
