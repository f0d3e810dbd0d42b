//! The TOML files that people type: profiles, scenarios and settings. A mistake is named by line and key.

use std::{fs::File, io::Read, ops::Range, path::Path};

use anyhow::{Context, Result, anyhow, ensure};
use serde::{
    Deserialize, Deserializer,
    de::{DeserializeOwned, Error},
};

const LARGEST_FILE: u64 = 1 << 20;

pub struct TomlFile {
    name: String,
    text: String,
}

/// A text file of at most `limit` bytes, as any editor saves it.
pub fn read_text(file: impl Read, limit: u64) -> Result<String> {
    let mut bytes = Vec::new();
    file.take(limit + 1).read_to_end(&mut bytes)?;
    ensure!(
        bytes.len() as u64 <= limit,
        "it is larger than the limit of {} MiB; is it the right file?",
        limit >> 20
    );
    // A byte order mark outranks the encoding that is named here.
    let (text, _, is_malformed) = encoding_rs::UTF_8.decode(&bytes);
    ensure!(!is_malformed, "it is not UTF-8 text; save it as UTF-8");
    Ok(text.trim_start_matches('\u{FEFF}').to_owned())
}

impl TomlFile {
    pub fn new(name: &str, text: &str) -> Self {
        Self { name: name.to_owned(), text: text.replace("\r\n", "\n").replace('\r', "\n") }
    }

    pub fn open(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let cannot_read = || format!("cannot read {name}");
        let file = File::open(path).with_context(cannot_read)?;
        let text = read_text(file, LARGEST_FILE).with_context(cannot_read)?;
        Ok(Self::new(&name, &text))
    }

    pub fn parse<T: DeserializeOwned>(&self) -> Result<T> {
        toml::from_str(&self.text)
            .map_err(|error| self.mistake(error.span().unwrap_or(0..0), error.message()))
    }

    /// Where `key` is first set after position `from`, within that table; or else `from`.
    pub fn key_after(&self, from: usize, key: &str) -> Range<usize> {
        let mut lines = self.text.get(from..).unwrap_or_default().split_inclusive('\n');
        let own_header = lines.next().unwrap_or_default();
        let mut at = from + own_header.len();
        for line in lines {
            // With no letter in it, a line that starts so is a nested array of numbers.
            let is_next_table =
                line.trim_start().starts_with("[[") && line.contains(char::is_alphabetic);
            if is_next_table {
                break;
            }
            if key_of(line) == key {
                return at..at;
            }
            at += line.len();
        }
        from..from
    }

    /// An error about the text at `span`.
    pub fn mistake(&self, span: Range<usize>, message: impl std::fmt::Display) -> anyhow::Error {
        let before = self.text.get(..span.start).unwrap_or_default();
        let line_number = before.matches('\n').count() + 1;
        // A value can run over several lines, so its key may be on an earlier one.
        let mut at_key = String::new();
        for line in self.text.split('\n').take(line_number) {
            let is_header =
                line.trim_start().starts_with('[') && line.contains(char::is_alphabetic);
            let is_row = line.trim_start().starts_with('{');
            if is_header || line.contains('=') && !is_row {
                at_key = format!(", at `{}`", key_of(line));
            }
        }
        anyhow!("{}, line {line_number}{at_key}: {message}", self.name)
    }
}

/// What stands before a line's `=`, or all of a line that has none.
fn key_of(line: &str) -> &str {
    line.split('=').next().unwrap_or_default().trim()
}

/// A number from `LOW` to `HIGH`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Within<T, const LOW: i32, const HIGH: i32>(pub T);

impl<'de, T: Deserialize<'de> + Copy + Into<f64>, const LOW: i32, const HIGH: i32> Deserialize<'de>
    for Within<T, LOW, HIGH>
{
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let range = f64::from(LOW)..=f64::from(HIGH);
        match T::deserialize(deserializer) {
            Ok(value) if range.contains(&value.into()) => Ok(Self(value)),
            // serde's own words name the key that is missing.
            Err(error) if error.to_string().starts_with("missing field") => Err(error),
            _ => {
                let is_float = matches!(std::any::type_name::<T>(), "f32" | "f64");
                let whole = if is_float { "" } else { "whole " };
                let message =
                    format!("expected a {whole}number from {LOW} to {HIGH}, without quotes");
                Err(D::Error::custom(message))
            }
        }
    }
}

/// A number or a string, read as the command line would read it.
pub fn typed<'de, D: Deserializer<'de>, T>(
    deserializer: D,
    parse: fn(&str) -> Result<T, String>,
) -> Result<T, D::Error> {
    let text = match toml::Value::deserialize(deserializer)? {
        toml::Value::String(text) => text,
        other => other.to_string(),
    };
    parse(&text).map_err(D::Error::custom)
}
