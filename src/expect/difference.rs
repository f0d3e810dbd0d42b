//! What was changed on the way from the expected text to the one that was heard.

use std::fmt;

use similar::{Algorithm, DiffTag};
use unicode_segmentation::UnicodeSegmentation;

use super::wording::tidy;

/// It is shown as `Es besteht [-keine-]{+eine+} Gefahr`. The text in it is not escaped.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Difference {
    pub pieces: Vec<Piece>,
}

/// A stretch of text, with its own spaces.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Piece {
    Same(String),
    /// Expected, and not heard.
    Missing(String),
    /// Heard, and not expected.
    Extra(String),
}

impl Difference {
    /// Compares word by word. Unicode's word boundaries (UAX 29) part Chinese and Japanese, which
    /// have no spaces, into characters.
    pub fn between(expected: &str, heard: &str) -> Self {
        let (expected, heard) = (tidy(expected), tidy(heard));
        let old: Vec<&str> = expected.split_word_bounds().collect();
        let new: Vec<&str> = heard.split_word_bounds().collect();
        let mut difference = Self { pieces: Vec::new() };
        let (mut missing, mut extra) = (String::new(), String::new());
        for step in similar::capture_diff_slices(Algorithm::Myers, &old, &new) {
            let (tag, in_old, in_new) = step.as_tag_tuple();
            let (was, is) = (old[in_old].concat(), new[in_new].concat());
            // A space between two changed words does not part them.
            if tag == DiffTag::Equal && is != " " {
                difference.push_change(&missing, &extra);
                difference.push_same(&is);
                (missing, extra) = (String::new(), String::new());
            } else {
                missing += &was;
                extra += &is;
            }
        }
        difference.push_change(&missing, &extra);
        difference
    }

    /// How many characters are missing or extra.
    pub(super) fn size(&self) -> usize {
        let of_piece = |piece: &Piece| match piece {
            Piece::Same(_) => 0,
            Piece::Missing(text) | Piece::Extra(text) => text.chars().count(),
        };
        self.pieces.iter().map(of_piece).sum()
    }

    fn push_same(&mut self, text: &str) {
        match self.pieces.last_mut() {
            _ if text.is_empty() => {}
            Some(Piece::Same(earlier)) => *earlier += text,
            _ => self.pieces.push(Piece::Same(text.to_owned())),
        }
    }

    fn push_change(&mut self, missing: &str, extra: &str) {
        if missing.replace(' ', "") == extra.replace(' ', "") {
            return self.push_same(extra);
        }
        if !missing.trim().is_empty() {
            self.pieces.push(Piece::Missing(missing.to_owned()));
        }
        if extra.trim().is_empty() {
            self.push_same(extra);
        } else {
            self.pieces.push(Piece::Extra(extra.to_owned()));
        }
    }
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.pieces.iter().try_for_each(|piece| match piece {
            Piece::Same(text) => write!(f, "{text}"),
            Piece::Missing(text) => write!(f, "[-{text}-]"),
            Piece::Extra(text) => write!(f, "{{+{text}+}}"),
        })
    }
}
