//! The warning area, to scale and with north at the top. There is no base map, since that would
//! need a network.

use std::collections::HashSet;

use maud::{Markup, html};

use super::folded;
use crate::{
    judge::Finding,
    text::{phrase::list, wording},
    warning::Shape,
};

const WIDTH: f64 = 360.0;
const HEIGHT: f64 = 260.0;
/// It leaves room for the scale and the arrow.
const MARGIN: f64 = 36.0;
/// So that a single point has a scale too.
const LEAST_EXTENT_M: f64 = 100.0;
const MOST_AREAS_SHOWN: usize = 2;

/// One drawing for each area that it was sent with.
pub fn map(finding: &Finding<'_>) -> Option<Markup> {
    let mut seen = HashSet::new();
    let sightings = finding.subject.versions.iter().flat_map(|version| &version.sightings);
    let alerts = sightings.map(|(_, sighting)| &sighting.alert.alert);
    let alerts = alerts.filter(|alert| !alert.area.is_empty() && seen.insert(&alert.area_hex));
    let areas: Vec<&[Shape]> = alerts.map(|alert| &alert.area[..]).collect();
    let drawings = |areas: &[&[Shape]]| html! { @for area in areas { (drawing(area)) } };
    let page = html! {
        @if areas.is_empty() { p { "It was sent with no area, so it is for every phone in each cell." } }
        @if areas.len() > 1 { p { "It was sent with " (areas.len()) " different areas." } }
        (folded(&areas, MOST_AREAS_SHOWN, "areas", drawings))
    };
    (!finding.subject.versions.is_empty()).then_some(page)
}

fn drawing(area: &[Shape]) -> Markup {
    let rings = in_metres(area);
    let bounds = |axis: usize| {
        let values = rings.iter().flatten().map(|point| point[axis]);
        values.fold((0.0, 0.0), |(least, most): (f64, f64), value| {
            (least.min(value), most.max(value))
        })
    };
    let [(west, east), (south, north)] = [bounds(0), bounds(1)];
    let fit = |length: f64, extent_m: f64| (length - 2.0 * MARGIN) / extent_m.max(LEAST_EXTENT_M);
    let scale = fit(WIDTH, east - west).min(fit(HEIGHT, north - south));
    let point = |&[east_m, north_m]: &[f64; 2]| {
        let x = WIDTH / 2.0 + (east_m - west.midpoint(east)) * scale;
        let y = HEIGHT / 2.0 - (north_m - south.midpoint(north)) * scale;
        format!("{x:.1},{y:.1}")
    };
    let bar_m = round_down(WIDTH / 3.0 / scale);
    html! {
        figure.map {
            svg viewBox={ "0 0 " (WIDTH) " " (HEIGHT) } role="img" aria-label="The warning area" {
                @for ring in &rings { polygon points=(list(ring.iter().map(point), " ")) {} }
                path d=(format!("M12 {}v6h{:.1}v-6", HEIGHT - 16.0, bar_m * scale)) {}
                text x=(format!("{:.1}", 18.0 + bar_m * scale)) y=(HEIGHT - 9.0) {
                    @if bar_m < 1e3 { (bar_m) " m" } @else { (bar_m / 1e3) " km" }
                }
                text x=(WIDTH - 10.0) y="20" text-anchor="end" { "↑ N" }
            }
            figcaption { ul { @for shape in area { li { (wording::shape(shape)) } } } }
        }
    }
}

/// Each outline, in metres east and north of the first point. That is true enough for a country.
fn in_metres(area: &[Shape]) -> Vec<Vec<[f64; 2]>> {
    let rings: Vec<Vec<[f64; 2]>> = area.iter().map(Shape::outline).collect();
    let [first_lat, first_lon] = rings.iter().flatten().next().copied().unwrap_or_default();
    let project = |[lat, lon]: [f64; 2]| {
        // An area may lie across the 180th meridian.
        let east = (lon - first_lon + 180.0).rem_euclid(360.0) - 180.0;
        [east * first_lat.to_radians().cos(), lat - first_lat]
            .map(|degrees| degrees * Shape::METRES_A_DEGREE)
    };
    rings.into_iter().map(|ring| ring.into_iter().map(project).collect()).collect()
}

/// To 1, 2 or 5 times a power of ten.
fn round_down(length: f64) -> f64 {
    let power = 10f64.powf(length.log10().floor());
    [5.0, 2.0].into_iter().map(|digit| digit * power).find(|&it| it <= length).unwrap_or(power)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_area_across_the_180th_meridian_stays_small() {
        let polygon = vec![[0.0, 179.5], [0.0, -179.5], [1.0, -179.5]];
        let rings = in_metres(&[Shape::Polygon { polygon }]);
        assert_eq!(rings[0][2], [Shape::METRES_A_DEGREE; 2]);
    }
}
