//! The TOML files that people type: profiles, scenarios and settings. A mistake is named by line and key.

use std::{fmt::Display, fs::File, io::Read, ops::Range, path::Path};

use anyhow::{Context, Result, anyhow, ensure};
use serde::{
    Deserialize, Deserializer,
    de::{DeserializeOwned, Error},
};
use serde_path_to_error::Segment;
use toml::{Value, de::DeTable};

const LARGEST_FILE: u64 = 1 << 20;
/// How the fields of `toml::Spanned` begin. They show in an error's path, and are no keys.
const SPANNED_FIELD: &str = "$__";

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
        let mistake = |error: &toml::de::Error, key: Option<&str>| {
            self.mistake(error.span().unwrap_or_default(), key, error.message())
        };
        let document = toml::Deserializer::parse(&self.text).map_err(|it| mistake(&it, None))?;
        serde_path_to_error::deserialize(document).map_err(|error| {
            let key = error.path().iter().rev().find_map(|segment| match segment {
                Segment::Map { key } if !key.starts_with(SPANNED_FIELD) => Some(key.as_str()),
                _ => None,
            });
            mistake(error.inner(), key)
        })
    }

    /// Where `key` is set in the `[[table]]` of that index, or else where that table is.
    pub fn span_of(&self, table: &str, index: usize, key: &str) -> Option<Range<usize>> {
        let document = DeTable::parse(&self.text).ok()?;
        let table = document.get_ref().get(table)?.get_ref().get(index)?;
        Some(table.get_ref().get(key).unwrap_or(table).span())
    }

    /// An error about the text at `span`.
    pub fn mistake(
        &self,
        span: Range<usize>,
        key: Option<&str>,
        message: impl Display,
    ) -> anyhow::Error {
        let line = self.text.get(..span.start).unwrap_or_default().matches('\n').count() + 1;
        let at_key = key.map(|key| format!(", at `{key}`")).unwrap_or_default();
        anyhow!("{}, line {line}{at_key}: {message}", self.name)
    }
}

/// A number from `LOW` to `HIGH`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Within<T, const LOW: i32, const HIGH: i32>(pub T);

impl<'de, T: Deserialize<'de> + Copy + Into<f64>, const LOW: i32, const HIGH: i32> Deserialize<'de>
    for Within<T, LOW, HIGH>
{
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let range = f64::from(LOW)..=f64::from(HIGH);
        let number = Value::deserialize(deserializer)?.try_into::<T>().ok();
        number.filter(|&number| range.contains(&number.into())).map(Self).ok_or_else(|| {
            let takes_fractions = Value::Float(0.5).try_into::<T>().is_ok();
            let whole = if takes_fractions { "" } else { "whole " };
            Error::custom(format!("expected a {whole}number from {LOW} to {HIGH}, without quotes"))
        })
    }
}

/// A number or a string, read as the command line would read it.
pub fn typed<'de, D: Deserializer<'de>, T>(
    deserializer: D,
    parse: fn(&str) -> Result<T, String>,
) -> Result<T, D::Error> {
    let text = match Value::deserialize(deserializer)? {
        Value::String(text) => text,
        other => other.to_string(),
    };
    parse(&text).map_err(D::Error::custom)
}
