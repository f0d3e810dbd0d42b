//! What should go out: a CAP file, an identifier, or an identifier with its text.

mod cap;
mod difference;
mod pairing;
mod wording;
mod xml;

use std::{fs::File, io::Read};

use anyhow::{Context, Result, ensure};
use jiff::{SignedDuration, Timestamp};

use self::wording::Wording;
pub use self::{
    difference::{Difference, Piece},
    pairing::pair_off,
};
use crate::{failure::Usage, text::phrase::list};

/// Canada's alerts, which carry their audio inside, may have 5 MB.
const MOST_MEGABYTES: u64 = 8;
/// How far the authority's clock may be ahead of ours.
const CLOCK_SLACK: SignedDuration = SignedDuration::from_secs(5);

/// All that should be heard, and when.
#[derive(Clone, Debug, PartialEq)]
pub struct Expectation {
    /// The file's name, or what was typed.
    pub name: String,
    /// Every one of them is needed. There is at least one.
    pub texts: Vec<Expected>,
    pub sent: Option<Timestamp>,
    /// The earlier of CAP's `sent` and `effective`.
    pub from: Option<Timestamp>,
    /// CAP's `expires`.
    pub until: Option<Timestamp>,
}

/// One warning in one language.
#[derive(Clone, Debug, PartialEq)]
pub struct Expected {
    pub message_id: Option<u16>,
    pub language: Option<String>,
    /// Any of them will do, and the likeliest comes first. With none, any text will do.
    wordings: Vec<Wording>,
}

impl Expectation {
    /// `what` is an identifier, `IDENTIFIER:TEXT`, or else a CAP file. Any `languages` narrow the
    /// file to those.
    pub fn load(what: &str, languages: &[String]) -> Result<Self> {
        let Some(expected) = Expected::typed(what)? else {
            let bytes = read(what)?;
            return Self::from_cap(what, &bytes, languages)
                .with_context(|| format!("cannot use {what} as CAP"));
        };
        ensure!(
            languages.is_empty(),
            Usage("--expect-language needs a CAP file as --expect".to_owned())
        );
        let texts = vec![expected];
        Ok(Self { name: what.to_owned(), texts, sent: None, from: None, until: None })
    }

    pub fn from_cap(name: &str, bytes: &[u8], languages: &[String]) -> Result<Self> {
        let cap::Alert { sent, mut infos } = cap::parse(bytes)?;
        for language in languages {
            ensure!(
                infos.iter().any(|info| info.is_in(language)),
                Usage(format!(
                    "it has no text in {language}; give --expect-language one of {}",
                    list(infos.iter().map(|info| &info.language), ", ")
                ))
            );
        }
        if !languages.is_empty() {
            infos.retain(|info| languages.iter().any(|language| info.is_in(language)));
        }

        let from = infos.iter().filter_map(|info| info.effective).chain(sent).min();
        // A block with no `expires` leaves the window open.
        let ends: Option<Vec<Timestamp>> = infos.iter().map(|info| info.expires).collect();
        let until = ends.and_then(|ends| ends.into_iter().max());
        let mut texts: Vec<Expected> = Vec::new();
        for cap::Info { language, wordings, .. } in infos {
            // Some authorities repeat a block for each area.
            if texts.iter().all(|earlier| earlier.wordings != wordings) {
                texts.push(Expected { message_id: None, language: Some(language), wordings });
            }
        }
        Ok(Self { name: name.to_owned(), texts, sent, from, until })
    }

    /// Whether a warning that was heard at `time` counts.
    pub fn covers(&self, time: Timestamp) -> bool {
        let is_early = self.from.is_some_and(|from| from.duration_since(time) > CLOCK_SLACK);
        !is_early && !self.has_expired(time)
    }

    pub fn has_expired(&self, time: Timestamp) -> bool {
        self.until.is_some_and(|until| time > until)
    }

    /// Whether a warning is one of the expected texts.
    pub fn includes(&self, message_id: u16, text: Option<&str>) -> bool {
        self.texts.iter().any(|expected| expected.is(message_id, text))
    }

    /// The places in `texts` of those that a warning is. If it is none, the one that it is the nearest
    /// copy of, with the difference. Two languages may be much alike, and the right text in one is no
    /// wrong text in the other.
    pub fn answered_by(
        &self,
        message_id: u16,
        text: Option<&str>,
    ) -> Vec<(usize, Option<Difference>)> {
        let all = self.texts.iter().enumerate();
        if self.includes(message_id, text) {
            return all
                .filter(|(_, it)| it.is(message_id, text))
                .map(|(at, _)| (at, None))
                .collect();
        }
        let wrong = all.filter_map(|(at, it)| Some((at, it.difference(message_id, text?)?)));
        wrong.min_by_key(|(_, it)| it.size()).map(|(at, it)| (at, Some(it))).into_iter().collect()
    }
}

impl Expected {
    /// `None` if `what` does not begin with a number, and so names a file.
    fn typed(what: &str) -> Result<Option<Self>> {
        let (number, text) = what.split_once(':').map_or((what, None), |(a, b)| (a, Some(b)));
        let number = number.trim().to_ascii_lowercase();
        let (digits, radix) = number.strip_prefix("0x").map_or((&*number, 10), |hex| (hex, 16));
        if digits.is_empty() || !digits.chars().all(|digit| digit.is_digit(radix)) {
            return Ok(None);
        }
        let message_id = u16::from_str_radix(digits, radix).map_err(|_| {
            Usage(format!("an identifier is 0 to 65535; for a file of that name, write ./{what}"))
        })?;
        let wordings: Vec<Wording> = text.and_then(Wording::new).into_iter().collect();
        // A script's variable that is empty by mistake must not let every text pass.
        ensure!(
            text.is_none() || !wordings.is_empty(),
            Usage(format!("--expect has no text after the colon; for any text, write {number}"))
        );
        Ok(Some(Self { message_id: Some(message_id), language: None, wordings }))
    }

    /// The wording to show.
    pub fn text(&self) -> Option<&str> {
        self.wordings.first().map(Wording::text)
    }

    /// `None` unless it is nearly this text, or another under its identifier.
    fn difference(&self, message_id: u16, heard: &str) -> Option<Difference> {
        let meant = match self.message_id {
            Some(expected) => self.wordings.first().filter(|_| expected == message_id),
            None => wording::nearest(&self.wordings, heard),
        };
        Some(Difference::between(meant?.text(), heard))
    }

    fn is(&self, message_id: u16, text: Option<&str>) -> bool {
        let has_text = self.wordings.is_empty()
            || text.is_some_and(|heard| wording::is_among(&self.wordings, heard));
        has_text && self.message_id.is_none_or(|expected| expected == message_id)
    }
}

/// Whether `heard` is near enough to `meant` to be a faulty copy of it, and no other warning.
pub fn is_near(meant: &str, heard: &str) -> bool {
    wording::nearest(Wording::new(meant).as_slice(), heard).is_some()
}

fn read(path: &str) -> Result<Vec<u8>> {
    let most_bytes = MOST_MEGABYTES << 20;
    let mut bytes = Vec::new();
    File::open(path).and_then(|file| file.take(most_bytes + 1).read_to_end(&mut bytes)).with_context(
        || format!("--expect takes a CAP file, an identifier or IDENTIFIER:TEXT, and cannot read {path}"),
    )?;
    ensure!(
        bytes.len() as u64 <= most_bytes,
        "{path} is larger than {MOST_MEGABYTES} MB, which is too large for a CAP file"
    );
    Ok(bytes)
}

#[cfg(test)]
mod tests;
