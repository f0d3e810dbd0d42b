//! The one answer to "do these say the same?"

use sha2::{Digest, Sha256};

use super::Message;

/// What a warning says: its words where it has any, and otherwise its bytes.
///
/// Operators choose their own alphabets, line ends and serial numbers, so none of those is part of
/// it. Bytes mean something only under their identifier, so that counts for them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Content([u8; 32]);

impl Content {
    pub fn of(message: &Message) -> Self {
        Self::read_as(message, message.text().map(|text| text.text).as_deref())
    }

    /// For a message whose `text` has been decoded already.
    pub fn read_as(message: &Message, text: Option<&str>) -> Self {
        let words: Vec<&str> = text.unwrap_or_default().split_whitespace().collect();
        let hash = if words.is_empty() {
            let identifier = message.pair.message_id.to_be_bytes();
            Sha256::new_with_prefix("bytes").chain_update(identifier).chain_update(&message.bytes)
        } else {
            Sha256::new_with_prefix("words").chain_update(words.join(" "))
        };
        Self(hash.finalize().into())
    }
}
