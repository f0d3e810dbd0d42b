//! Pages (23.041 9.4.2.2.5) and their coding schemes (23.038 clause 5).

use super::alphabet::{self, CR};

pub const PAGE: usize = 82;
pub const PAGE_WITH_LENGTH: usize = PAGE + 1;
pub const MOST_PAGES: usize = 15;
/// The languages of coding schemes 0x00 to 0x0E.
pub const LANGUAGES: [&str; 15] =
    ["de", "en", "it", "fr", "es", "nl", "sv", "da", "pt", "fi", "no", "el", "tr", "hu", "pl"];

/// A warning's words. They are untrusted, and may hold any control character.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Text {
    /// All pages, without their padding.
    pub text: String,
    /// ISO 639-1, where the coding scheme or the first page gives it.
    pub language: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Alphabet {
    Packed,
    Octets,
    Ucs2,
}

/// The used octets of each page of a whole message.
pub fn pages(bytes: &[u8]) -> Option<Vec<&[u8]>> {
    let (&count, rest) = bytes
        .split_first()
        .filter(|(count, _)| (1..=MOST_PAGES).contains(&usize::from(**count)))?;
    whole_pages(rest.get(..usize::from(count) * PAGE_WITH_LENGTH)?)
}

/// The used octets of as many pages as `bytes` holds whole.
pub fn whole_pages(bytes: &[u8]) -> Option<Vec<&[u8]>> {
    bytes
        .as_chunks::<PAGE_WITH_LENGTH>()
        .0
        .iter()
        .map(|[page @ .., length]| page.get(..usize::from(*length)))
        .collect()
}

/// `None` if the scheme is not one for plain text.
pub fn decode(dcs: Option<u8>, pages: &[&[u8]]) -> Option<Text> {
    let dcs = dcs.unwrap_or(0x0F);
    let alphabet = match dcs {
        0x11 | 0x21..=0x23 => Alphabet::Ucs2,
        0x40..=0x5F => [Alphabet::Packed, Alphabet::Octets, Alphabet::Ucs2, Alphabet::Packed]
            [usize::from(dcs >> 2 & 3)],
        // Compressed.
        0x60..=0x7F => return None,
        0xF0..=0xFF if dcs & 4 != 0 => Alphabet::Octets,
        _ => Alphabet::Packed,
    };
    let text = if alphabet == Alphabet::Ucs2 {
        let units = |page: &&[u8]| {
            let page = page.get(if dcs == 0x11 { 2 } else { 0 }..).unwrap_or_default();
            unpadded(
                page.as_chunks().0.iter().map(|&unit| u16::from_be_bytes(unit)).collect(),
                &[CR.into(), 0],
            )
        };
        String::from_utf16_lossy(&pages.iter().flat_map(units).collect::<Vec<u16>>())
    } else {
        let septets = |page: &&[u8]| {
            let septets =
                if alphabet == Alphabet::Packed { alphabet::unpack(page) } else { page.to_vec() };
            unpadded(
                septets.get(if dcs == 0x10 { 3 } else { 0 }..).unwrap_or_default().to_vec(),
                &[CR],
            )
        };
        alphabet::decode(&pages.iter().flat_map(septets).collect::<Vec<u8>>())
    };
    Some(Text { text, language: language(dcs, pages) })
}

fn unpadded<T: PartialEq>(mut characters: Vec<T>, padding: &[T]) -> Vec<T> {
    characters.truncate(
        characters
            .iter()
            .rposition(|character| !padding.contains(character))
            .map_or(0, |last| last + 1),
    );
    characters
}

fn language(dcs: u8, pages: &[&[u8]]) -> Option<String> {
    match dcs {
        0x00..=0x0E => Some(LANGUAGES[usize::from(dcs)].to_owned()),
        0x20..=0x24 => Some(["cs", "he", "ar", "ru", "is"][usize::from(dcs - 0x20)].to_owned()),
        0x10 | 0x11 => {
            let letters =
                alphabet::decode(&alphabet::unpack(pages.first()?.get(..2)?)).to_ascii_lowercase();
            (letters.len() == 2 && letters.bytes().all(|letter| letter.is_ascii_lowercase()))
                .then_some(letters)
        }
        _ => None,
    }
}
