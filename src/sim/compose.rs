//! A scenario's warning as the segments that a cell would send.

use super::scenario::{CellPart, WarningPart};
use crate::warning::{
    Category, Kind, Pair, Segment, Shape,
    alphabet::{self, CR},
    text::{LANGUAGES, MOST_PAGES, PAGE},
};

const USUAL_SEGMENT: usize = 64;
const MOST_SEGMENTS: usize = 64;
const LARGEST_AREA: usize = 1023;
const LARGEST_RADIUS_M: f64 = 16e6;

/// The key at fault, and what is wrong with it.
type Mistake = (&'static str, String);

/// A warning, ready for the air.
#[derive(Clone, Debug)]
pub struct Broadcast {
    pub at_ms: i64,
    pub until_ms: i64,
    pub is_etws: bool,
    pub is_paged: bool,
    /// The cells that send it; all of them if empty.
    pub pcis: Vec<u16>,
    pub primary: Option<Segment>,
    /// Sent once, and then `cycle` again and again.
    pub opening: Vec<Segment>,
    pub cycle: Vec<Segment>,
}

impl Broadcast {
    pub fn segment(&self, turn: usize) -> Option<&Segment> {
        self.opening
            .get(turn)
            .or_else(|| self.cycle.get((turn - self.opening.len()).checked_rem(self.cycle.len())?))
    }
}

fn require(holds: bool, key: &'static str, message: &str) -> Result<(), Mistake> {
    if holds { Ok(()) } else { Err((key, message.to_owned())) }
}

pub fn broadcast(part: &WarningPart, cells: &[CellPart]) -> Result<Broadcast, Mistake> {
    let pair = Pair { message_id: part.message_id, serial: part.serial };
    let is_etws = pair.category() == Category::Etws;
    require(
        part.until.is_none_or(|until| until.0 > part.at.0),
        "until",
        "it must be later than `at`",
    )?;
    require(
        part.text.is_some() || part.warning_type.is_some(),
        "message_id",
        "a warning needs a `text`, a `warning_type` or both",
    )?;
    require(
        is_etws || part.warning_type.is_none(),
        "warning_type",
        "only ETWS (message_id 4352 to 4359) has a warning type",
    )?;
    require(part.area.is_empty() || !is_etws, "area", "only CMAS has an area")?;
    require(
        part.cells.iter().all(|pci| cells.iter().any(|cell| cell.cell().pci == pci.0)),
        "cells",
        "it names a pci that no [[cell]] has",
    )?;

    let narrowest = cells.iter().map(|cell| cell.cell().prb).min().unwrap_or(6);
    let segments = part.text.as_ref().map_or(Ok(Vec::new()), |text| {
        segments(part, pair, text, if narrowest == 6 { 64 } else { 200 })
    })?;
    for (key, numbers) in [("order", &part.order), ("lose", &part.lose)] {
        let message = format!("this text has {} segments, numbered from 0", segments.len());
        require(
            numbers.iter().all(|&number| usize::from(number) < segments.len())
                && numbers.len() <= 4 * MOST_SEGMENTS,
            key,
            &message,
        )?;
    }
    let is_sent = |segment: &&Segment| !part.lose.contains(&segment.number);
    Ok(Broadcast {
        at_ms: (part.at.0 * 1e3) as i64,
        until_ms: part.until.map_or(i64::MAX, |until| (until.0 * 1e3) as i64),
        is_etws,
        is_paged: part.page.unwrap_or(true),
        pcis: part.cells.iter().map(|pci| pci.0).collect(),
        // With the bits for an alarm and a popup.
        primary: part
            .warning_type
            .map(|warning_type| Segment::primary(pair, (warning_type as u16) << 9 | 0x180, &[])),
        opening: part
            .order
            .iter()
            .map(|&number| &segments[usize::from(number)])
            .filter(is_sent)
            .cloned()
            .collect(),
        cycle: segments.iter().filter(is_sent).cloned().collect(),
    })
}

/// `room` is the most that one block carries of the message and its area.
fn segments(
    part: &WarningPart,
    pair: Pair,
    text: &str,
    room: usize,
) -> Result<Vec<Segment>, Mistake> {
    let is_valid = |&[lat, lon]: &[f64; 2]| lat.abs() <= 90.0 && lon.abs() <= 180.0;
    let is_valid = |shape: &Shape| match shape {
        Shape::Polygon { polygon } => {
            (3..=100).contains(&polygon.len()) && polygon.iter().all(is_valid)
        }
        Shape::Circle { circle, radius_m } => {
            is_valid(circle) && (0.0..LARGEST_RADIUS_M).contains(radius_m)
        }
    };
    require(
        part.area.iter().all(is_valid),
        "area",
        "a point is [latitude, longitude], a polygon has 3 to 100 of them, and a radius is in metres",
    )?;
    let area: Vec<u8> = part.area.iter().flat_map(Shape::encode).collect();
    require(area.len() <= LARGEST_AREA, "area", "it has too many points")?;

    let (dcs, bytes) = pages(text, part.language.as_deref())?;
    let usual = USUAL_SEGMENT.min(room * bytes.len() / (bytes.len() + area.len()) - 1);
    let size = part
        .segment_bytes
        .map_or(if area.is_empty() { USUAL_SEGMENT } else { usual.max(1) }, |size| size.0.into());
    let count = bytes.len().div_ceil(size);
    let area_size = area.len().div_ceil(count).max(1);
    require(count <= MOST_SEGMENTS, "segment_bytes", "that makes more than 64 segments; raise it")?;
    require(
        size + area.len().div_ceil(count) <= room,
        "segment_bytes",
        &format!(
            "with its share of the area a segment may have {room} bytes in this cell; lower it"
        ),
    )?;

    let kind = if pair.category() == Category::Etws { Kind::EtwsSecondary } else { Kind::Cmas };
    let mut areas = area.chunks(area_size);
    let segment = |(number, bytes): (usize, &[u8])| {
        let mut segment =
            Segment::new(kind, pair, number as u8, number + 1 == count, bytes.to_vec());
        (segment.dcs, segment.area) =
            ((number == 0).then_some(dcs), areas.next().unwrap_or_default().to_vec());
        segment
    };
    Ok(bytes.chunks(size).enumerate().map(segment).collect())
}

/// The coding scheme and the pages of a text: GSM 7-bit where it can be, and UCS-2 otherwise.
pub fn pages(text: &str, language: Option<&str>) -> Result<(u8, Vec<u8>), Mistake> {
    require(
        language.is_none_or(|code| {
            code.len() == 2 && code.bytes().all(|letter| letter.is_ascii_lowercase())
        }),
        "language",
        "expected two small letters, such as \"en\"",
    )?;
    require(!text.is_empty(), "text", "it is empty")?;
    let septets: Option<Vec<u8>> = text
        .chars()
        .map(alphabet::encode)
        .collect::<Option<Vec<_>>>()
        .map(|septets| septets.concat());
    let listed =
        language.map_or(Some(0x0F), |code| LANGUAGES.iter().position(|known| *known == code));
    let (dcs, pages): (u8, Vec<Vec<u8>>) = if let Some((septets, dcs)) = septets.zip(listed) {
        // Seven spare bits would read as one more character, so they hold a CR.
        let page = |septets: &[u8]| {
            alphabet::pack(&[septets, &[CR][..usize::from(septets.len() % 8 == 7)]].concat())
        };
        (dcs as u8, septets.chunks(PAGE * 8 / 7).map(page).collect())
    } else {
        let prefix = language.map_or(Vec::new(), |code| alphabet::pack(code.as_bytes()));
        let octets: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        (
            if prefix.is_empty() { 0x48 } else { 0x11 },
            octets.chunks(PAGE - prefix.len()).map(|octets| [&prefix, octets].concat()).collect(),
        )
    };
    require(
        pages.len() <= MOST_PAGES,
        "text",
        "it is longer than 15 pages: 1,395 characters of the GSM alphabet, or 600 others",
    )?;
    let padded = pages.iter().flat_map(|page| {
        page.iter()
            .copied()
            .chain(std::iter::repeat_n(0, PAGE - page.len()))
            .chain([page.len() as u8])
    });
    Ok((dcs, [pages.len() as u8].into_iter().chain(padded).collect()))
}
