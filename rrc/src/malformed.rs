//! Why a block could not be read.

use rasn::error::{DecodeError, DecodeErrorKind};

/// Well above the 277 octets of the largest block. A capture can hold anything.
pub(super) const LONGEST_MESSAGE: usize = 4096;

/// Why a block is no message.
///
/// It is safe to log, even for a page: it holds only names that are compiled into the program, and
/// never a value from the block. A `field` is the innermost one, as `Type.field` in the schema.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Malformed {
    #[error("the message is empty")]
    Empty,
    #[error("the message is longer than {LONGEST_MESSAGE} octets")]
    TooLong,
    #[error("the message is cut short in {field}")]
    CutShort { field: &'static str },
    #[error("{field} has a value or a length that RRC does not allow")]
    Invalid { field: &'static str },
}

impl Malformed {
    /// Keeps the place and the kind of a fault in the type named `outermost`. The codec's own error
    /// goes no further, because it quotes the value, which could be part of an identity.
    pub(super) fn from_codec(mut error: &DecodeError, outermost: &'static str) -> Self {
        let mut field = outermost;
        loop {
            match &*error.kind {
                DecodeErrorKind::FieldError { name, nested } => {
                    field = name;
                    error = nested;
                }
                // The codec wraps every fault in a CHOICE's index in this, whatever its cause.
                DecodeErrorKind::ChoiceIndexExceedsPlatformWidth { present, .. } => error = present,
                DecodeErrorKind::Incomplete { .. } => return Self::CutShort { field },
                _ => return Self::Invalid { field },
            }
        }
    }
}
