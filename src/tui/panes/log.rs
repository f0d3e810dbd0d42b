//! The latest events.

use ratatui::{
    buffer::Buffer,
    layout::{Margin, Rect},
    style::Style,
    text::{Line, Span},
    widgets::{Paragraph, Widget},
};

use crate::tui::{
    state::{LogLine, State},
    style::{self, FAINT, STRONG},
    wrap::wrap,
};

const LABEL: usize = 8;

pub fn draw(buffer: &mut Buffer, area: Rect, state: &State) {
    // With only a few rows, they are better spent on events than on a frame.
    let inside = if area.height < 5 {
        Some(area.inner(Margin::new(2, 0)))
    } else {
        super::framed(buffer, area, style::frame("Events"))
    };
    let Some(inside) = inside.filter(|inside| !inside.is_empty()) else { return };
    let mut lines: Vec<Line<'_>> = state
        .log
        .iter()
        .flat_map(|entry| rows(entry, inside).into_iter().rev())
        .take(inside.height.into())
        .collect();
    lines.reverse();
    Paragraph::new(lines).render(inside, buffer);
}

/// A notice ends with its remedy, so it is wrapped where there is room.
fn rows(entry: &LogLine, area: Rect) -> Vec<Line<'static>> {
    let when = if area.width < 60 { String::new() } else { format!("{}  ", entry.when) };
    let indent = when.len() + LABEL.max(entry.label.len()) + 1;
    let label = Span::styled(
        format!("{:<LABEL$} ", entry.label),
        if entry.is_trouble { STRONG.fg(style::BAD) } else { Style::from(style::ACCENT) },
    );
    let texts = if area.height < 5 {
        vec![entry.text.clone()]
    } else {
        wrap(&entry.text, area.width.saturating_sub(indent as u16).max(10))
    };
    let mut lead = Some(vec![Span::styled(when, FAINT), label]);
    texts
        .into_iter()
        .take(4)
        .map(|text| {
            lead.take()
                .unwrap_or_else(|| vec![Span::raw(" ".repeat(indent))])
                .into_iter()
                .chain([Span::raw(text)])
                .collect()
        })
        .collect()
}
