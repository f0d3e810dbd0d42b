//! The warning area, north up, with a scale.

use ratatui::{
    buffer::Buffer,
    layout::Rect,
    text::Line,
    widgets::{
        Widget,
        canvas::{self, Canvas},
    },
};

use crate::{tui::style, warning::Shape};

pub fn draw(buffer: &mut Buffer, area: Rect, shapes: &[Shape]) {
    let outlines: Vec<Vec<[f64; 2]>> = shapes.iter().map(Shape::outline).collect();
    let Some(&[lat, lon]) = outlines.iter().flatten().next() else { return };
    // Kilometres east and north of the first point, the short way round.
    let km = Shape::METRES_A_DEGREE / 1e3;
    let project = |point: &[f64; 2]| {
        [
            ((point[1] - lon + 180.0).rem_euclid(360.0) - 180.0) * km * lat.to_radians().cos(),
            (point[0] - lat) * km,
        ]
    };
    let rings: Vec<Vec<[f64; 2]>> =
        outlines.iter().map(|outline| outline.iter().map(project).collect()).collect();
    let [east, north] = [0, 1].map(|axis| {
        rings
            .iter()
            .flatten()
            .fold([0.0f64; 2], |[low, high], point| [low.min(point[axis]), high.max(point[axis])])
    });

    let inside = style::frame("").inner(area);
    // A character is twice as high as it is wide.
    let (columns, rows) = (f64::from(inside.width.max(1)), 2.0 * f64::from(inside.height.max(1)));
    let km_a_column =
        (1.05 * ((east[1] - east[0]) / columns).max((north[1] - north[0]) / rows)).max(1e-3);
    let bounds = |[low, high]: [f64; 2], size: f64| {
        [-0.5, 0.5].map(|side| low.midpoint(high) + side * size * km_a_column)
    };

    let mut frame = style::frame("Area").title_bottom(scale(km_a_column, columns));
    if inside.width >= 24 {
        frame = frame.title(style::remark(&format!("{:.2}, {lon:.2}", lat)));
    }
    let Some(inside) = super::framed(buffer, area, frame) else { return };
    let canvas = Canvas::default().x_bounds(bounds(east, columns)).y_bounds(bounds(north, rows));
    let edges = rings
        .iter()
        .flat_map(|ring| ring.windows(2))
        .map(|edge| canvas::Line::new(edge[0][0], edge[0][1], edge[1][0], edge[1][1], style::BAD));
    canvas
        .paint(|context| edges.clone().for_each(|edge| context.draw(&edge)))
        .render(inside, buffer);
}

/// A bar of a round length, at most half as wide as the map.
fn scale(km_a_column: f64, columns: f64) -> Line<'static> {
    let most = km_a_column * columns / 2.0;
    let decade = 10f64.powf(most.log10().floor());
    let length = [5.0, 2.0]
        .into_iter()
        .map(|digit| digit * decade)
        .find(|length| *length <= most)
        .unwrap_or(decade);
    let label =
        if length < 1.0 { format!("{:.0} m", length * 1e3) } else { format!("{length:.0} km") };
    Line::styled(
        format!(" {} {label} ", "━".repeat((length / km_a_column).round() as usize)),
        ratatui::style::Style::reset(),
    )
}
