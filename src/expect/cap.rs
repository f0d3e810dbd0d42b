//! The texts and times of an alert in the Common Alerting Protocol (OASIS CAP 1.1 and 1.2).

use anyhow::{Context, Result, bail, ensure};
use jiff::Timestamp;
use roxmltree::Node;

use super::{
    wording::{self, Wording},
    xml::{self, children, value},
};

/// Far more than an alert's languages times its areas. It bounds the work of comparing.
const MOST_INFOS: usize = 200;
/// CAP 1.2, 3.2.2.
const DEFAULT_LANGUAGE: &str = "en-US";

#[derive(Debug, PartialEq)]
pub struct Alert {
    pub sent: Option<Timestamp>,
    /// Those that have a text. There is at least one.
    pub infos: Vec<Info>,
}

/// An `info` block: the alert in one language.
#[derive(Debug, PartialEq)]
pub struct Info {
    pub language: String,
    pub effective: Option<Timestamp>,
    pub expires: Option<Timestamp>,
    pub wordings: Vec<Wording>,
}

/// The first alert in a file, which may be wrapped in an EDXL envelope or an Atom feed.
pub fn parse(bytes: &[u8]) -> Result<Alert> {
    let text = xml::decode(bytes)?;
    let document = xml::parse(&text)?;
    let Some(alert) = document.descendants().find(|node| node.has_tag_name("alert")) else {
        match document.root_element().tag_name().name() {
            "feed" | "rss" => {
                bail!("it is a feed that only lists alerts; save the one that is meant")
            }
            name => bail!("it has no <alert>, and begins with <{name}>"),
        }
    };
    ensure!(
        children(alert, "info").count() <= MOST_INFOS,
        "it has more than {MOST_INFOS} <info> blocks; keep those that are meant"
    );
    let mut infos: Vec<Info> = children(alert, "info").map(Info::read).collect::<Result<_>>()?;
    infos.retain(|info| !info.wordings.is_empty());
    ensure!(
        !infos.is_empty(),
        "it has no <info> with a headline, a description or an instruction, so it names no text"
    );
    Ok(Alert { sent: time(alert, "sent")?, infos })
}

impl Info {
    fn read(info: Node) -> Result<Self> {
        let for_phones = children(info, "parameter")
            .filter(|&parameter| is_text_for_phones(parameter))
            .filter_map(|parameter| Wording::new(&value(parameter, "value")?));
        let parts: Vec<Wording> = ["description", "headline", "instruction"]
            .into_iter()
            .filter_map(|name| Wording::new(&value(info, name)?))
            .collect();
        Ok(Self {
            language: value(info, "language").unwrap_or_else(|| DEFAULT_LANGUAGE.to_owned()),
            effective: time(info, "effective")?,
            expires: time(info, "expires")?,
            wordings: for_phones.chain(wording::arrangements(&parts)).collect(),
        })
    }

    /// `de` and `de-DE` name each other, but `de-AT` and `de-DE` do not.
    pub fn is_in(&self, language: &str) -> bool {
        let own = self.language.split(['-', '_']);
        own.zip(language.trim().split(['-', '_'])).all(|(a, b)| a.eq_ignore_ascii_case(b))
    }
}

/// The parameters of the United States' WEA, and Canada's `layer:SOREM:2.0:WirelessText`.
fn is_text_for_phones(parameter: Node) -> bool {
    let name = value(parameter, "valueName").unwrap_or_default().to_ascii_lowercase();
    name == "cmamtext" || name == "cmamlongtext" || name.ends_with("wirelesstext")
}

fn time(parent: Node, name: &str) -> Result<Option<Timestamp>> {
    let Some(text) = value(parent, name) else { return Ok(None) };
    let time = text.parse().ok().with_context(|| {
        format!("<{name}> is {text:.40}; write it with its zone, as in 2026-09-10T11:00:00+02:00")
    })?;
    Ok(Some(time))
}

#[cfg(test)]
mod tests {
    use super::*;

    const CAP: &str = include_str!("../../tests/fixtures/test-day.cap");

    fn latin_1(text: &str) -> Vec<u8> {
        encoding_rs::WINDOWS_1252.encode(text).0.into()
    }

    fn utf_16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(order).collect()
    }

    #[test]
    fn a_cap_file_saved_in_other_ways_means_the_same() {
        let (_, body) = CAP.split_once('\n').unwrap();
        let prefixed = body.replace('<', "<cap:").replace("<cap:/", "</cap:");
        let marked = format!("\u{FEFF}{CAP}");
        let deep = format!("{}keine{}", "<b>".repeat(100_000), "</b>".repeat(100_000));
        let forms: [(&str, Vec<u8>); 23] = [
            ("BOM", marked.clone().into()),
            ("UTF-16LE", utf_16(&marked, u16::to_le_bytes)),
            ("UTF-16BE", utf_16(&marked, u16::to_be_bytes)),
            ("Latin-1", latin_1(&CAP.replace("UTF-8", "ISO-8859-1"))),
            ("UTF-8 that says Latin-1", CAP.replace("UTF-8", "ISO-8859-1").into()),
            ("CRLF", CAP.replace('\n', "\r\n").into()),
            ("CR", CAP.replace('\n', "\r").into()),
            ("one line", CAP.replace('\n', "").into()),
            ("blank lines", format!("\n\n{CAP}\n\n").into()),
            ("no declaration", body.into()),
            ("CAP 1.1", CAP.replace("cap:1.2", "cap:1.1").into()),
            ("prefixes", prefixed.replace("xmlns=", "xmlns:cap=").into()),
            ("indented", CAP.replace('>', ">\n\t").into()),
            ("CDATA", CAP.replace("&amp;", "<![CDATA[&]]>").into()),
            ("references", CAP.replace('Ü', "&#220;").replace('ö', "&#xF6;").into()),
            ("comments", CAP.replace("keine", "kei<!-- <info> -->ne").into()),
            (
                "HTML's breaks",
                CAP.replace("ONLY. ", "ONLY.&lt;br/&gt;").replace("n.\n", "n.<br/>").into(),
            ),
            ("markup", CAP.replace("keine", "<div><b>keine</b></div>").into()),
            ("deep markup", CAP.replace("keine", &deep).into()),
            ("separate accents", CAP.replace('ö', "o\u{308}").into()),
            ("no-break spaces", CAP.replace("keine ", "keine\u{A0}").into()),
            (
                "an envelope",
                format!("<feed><entry><content>{body}</content></entry></feed>").into(),
            ),
            ("a DTD", format!("<!DOCTYPE alert SYSTEM 'absent.dtd'>{body}").into()),
        ];
        for (form, bytes) in forms {
            assert_eq!(parse(&bytes).expect(form), parse(CAP.as_bytes()).unwrap(), "{form}");
        }
    }

    #[test]
    fn a_file_that_cannot_be_used_names_the_cause() {
        let entity = "<!DOCTYPE alert [<!ENTITY e 'ha'><!ENTITY f '&e;&e;'>]><alert>&f;</alert>";
        let files: [(Vec<u8>, &str); 16] = [
            (" \n".into(), "it is empty"),
            (r#"{"alert": {}}"#.into(), "it is JSON"),
            ("<!DOCTYPE html><html><br></html>".into(), "it is a web page"),
            ("TEST ONLY. Übung für Köln.".into(), "it is not XML"),
            ("<feed><entry/></feed>".into(), "only lists alerts"),
            ("<svg/>".into(), "begins with <svg>"),
            (CAP.split("Es besteht").next().unwrap().into(), "it is cut short"),
            (CAP.replace("&amp;", "&").into(), "line 34: ill-formed XML: "),
            (latin_1(CAP), "it is not valid UTF-8"),
            (utf_16("<alert/>", u16::to_le_bytes), "UTF-16 with no BOM"),
            (CAP.replace("+02:00", "").into(), "write it with its zone"),
            ("<alert><msgType>Cancel</msgType></alert>".into(), "it names no text"),
            (entity.into(), "entities, which are not expanded"),
            ("<a>".repeat(600_001).into(), "more than 600000 elements"),
            ("<a xmlns:b='c'>".repeat(5001).into(), "more than 5000 namespaces"),
            (format!("<alert>{}</alert>", "<info/>".repeat(201)).into(), "more than 200 <info>"),
        ];
        for (bytes, cause) in files {
            let error = format!("{:#}", parse(&bytes).expect_err(cause));
            assert!(error.contains(cause), "{error}");
        }
    }

    #[test]
    fn no_cut_or_changed_byte_does_harm() {
        let file = include_bytes!("../../fuzz/inputs/cap/wrapped").trim_ascii_end();
        for at in 0..file.len() {
            assert!(parse(&file[..at]).is_err(), "cut at {at}");
            for byte in *b"<>&/9\0\xFF" {
                crate::fuzzing::cap(&[&file[..at], &[byte], &file[at + 1..]].concat());
            }
        }
    }
}
