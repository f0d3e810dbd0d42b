//! Warning areas (23.041 9.3.63, coded as in ATIS-0700041).

use serde::{Deserialize, Serialize};

const POLYGON: u64 = 2;
const CIRCLE: u64 = 3;
const HEADER_BITS: usize = 16;
const POINT_BITS: usize = 44;
const RADIUS_BITS: usize = 20;
const STEPS: f64 = (1 << 22) as f64;
const RADIUS_STEP_M: f64 = 1000.0 / 64.0;

/// A part of a warning area. A point is `[latitude, longitude]` in degrees.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(
    untagged,
    deny_unknown_fields,
    expecting = "{ polygon = [[lat, lon], ...] } or { circle = [lat, lon], radius_m = r }"
)]
#[non_exhaustive]
pub enum Shape {
    /// The inside of a ring of points.
    Polygon {
        /// Its corners, as they were sent.
        polygon: Vec<[f64; 2]>,
    },
    /// The surroundings of a point.
    Circle {
        /// Its centre.
        circle: [f64; 2],
        /// Its radius in metres.
        radius_m: f64,
    },
}

fn field(bytes: &[u8], from: usize, bits: usize) -> Option<u64> {
    (from..from + bits).try_fold(0, |value, bit| {
        Some(value << 1 | u64::from(bytes.get(bit / 8)? >> (7 - bit % 8) & 1))
    })
}

fn point(item: &[u8], index: usize) -> Option<[f64; 2]> {
    let point = field(item, HEADER_BITS + index * POINT_BITS, POINT_BITS)?;
    Some([
        (point >> 22) as f64 * 180.0 / STEPS - 90.0,
        (point & 0x3F_FFFF) as f64 * 360.0 / STEPS - 180.0,
    ])
}

pub(super) fn decode(mut bytes: &[u8]) -> Vec<Shape> {
    let items = std::iter::from_fn(|| {
        let item;
        (item, bytes) =
            bytes.split_at_checked(field(bytes, 4, 10).filter(|&length| length >= 2)? as usize)?;
        Some(item)
    });
    let shape = |item: &[u8]| match field(item, 0, 4)? {
        POLYGON => point(item, 0).map(|_| Shape::Polygon {
            polygon: (0..).map_while(|index| point(item, index)).collect(),
        }),
        CIRCLE => Some(Shape::Circle {
            circle: point(item, 0)?,
            radius_m: field(item, HEADER_BITS + POINT_BITS, RADIUS_BITS)? as f64 * RADIUS_STEP_M,
        }),
        _ => None,
    };
    items.filter_map(shape).collect()
}

impl Shape {
    pub(crate) const METRES_A_DEGREE: f64 = 111_195.0;

    /// A closed ring of points; for a circle, one of 64 corners.
    pub(crate) fn outline(&self) -> Vec<[f64; 2]> {
        let mut ring = match *self {
            Self::Polygon { ref polygon } => polygon.clone(),
            Self::Circle { circle: [lat, lon], radius_m } => {
                let (degrees, narrowing) =
                    (radius_m / Self::METRES_A_DEGREE, lat.to_radians().cos().max(0.01));
                let corner =
                    |corner: u8| (f64::from(corner) / 64.0 * std::f64::consts::TAU).sin_cos();
                (0..64)
                    .map(corner)
                    .map(|(sin, cos)| {
                        [(lat + degrees * sin).clamp(-90.0, 90.0), lon + degrees * cos / narrowing]
                    })
                    .collect()
            }
        };
        ring.extend(ring.first().copied().filter(|first| ring.last() != Some(first)));
        ring
    }

    /// The item that [`decode`] reads back, to within a step.
    pub(crate) fn encode(&self) -> Vec<u8> {
        let steps = |share: f64| (share * STEPS).round().clamp(0.0, STEPS - 1.0) as u64;
        let point = |[lat, lon]: [f64; 2]| {
            (steps((lat + 90.0) / 180.0) << 22 | steps((lon + 180.0) / 360.0), POINT_BITS)
        };
        let (tag, fields): (u64, Vec<(u64, usize)>) = match self {
            Self::Polygon { polygon } => (POLYGON, polygon.iter().copied().map(point).collect()),
            Self::Circle { circle, radius_m } => (
                CIRCLE,
                vec![point(*circle), ((radius_m / RADIUS_STEP_M).round() as u64, RADIUS_BITS)],
            ),
        };
        let length = 2 + fields.iter().map(|field| field.1).sum::<usize>().div_ceil(8);
        let header = [(tag << 12 | (length as u64) << 2, HEADER_BITS)];
        let bits = header
            .into_iter()
            .chain(fields)
            .flat_map(|(value, bits)| (0..bits).rev().map(move |bit| (value >> bit) as u8 & 1));
        let mut item = vec![0; length];
        bits.enumerate().for_each(|(index, bit)| item[index / 8] |= bit << (7 - index % 8));
        item
    }
}
