//! The dashboard of sites: those in trouble first, and a log below.

use std::{collections::VecDeque, fs::File, time::Duration};

use anyhow::{Context, Result};
use jiff::Timestamp;
use ratatui::{
    buffer::Buffer,
    crossterm::event::{KeyCode, KeyEvent, KeyModifiers},
    layout::{
        Constraint::{Fill, Length},
        Layout, Rect,
    },
    style::Style,
    text::{Line, Span},
    widgets::{Paragraph, Row, Table, Widget},
};
use strum::VariantArray;

use super::{
    News, Sites,
    sites::{Site, SiteState},
};
use crate::{
    model::json_name,
    model::span::timestamp,
    process::Stop,
    text::{
        escape,
        phrase::{list, or_dash},
    },
    tui::{
        Keyboard, Screen,
        style::{self, FAINT, STRONG},
    },
};

const LOG_LINES: usize = 5;
/// The frame and the titles.
const FIXED_ROWS: u16 = 3;
/// Below these, the log and the operators give way.
const HEIGHT_FOR_LOG: u16 = 18;
const WIDTH_FOR_OPERATORS: u16 = 100;
const WIDEST_NAME: usize = 24;

pub struct SitesDashboard {
    screen: Screen,
    keyboard: Keyboard,
    view: View,
    stop: Stop,
}

impl SitesDashboard {
    pub fn open(out: File, title: &str, stop: Stop) -> Result<Self> {
        let screen = Screen::enter(out).context("cannot open the dashboard; use --plain")?;
        Ok(Self { screen, keyboard: Keyboard::listen(stop.clone()), view: View::new(title), stop })
    }

    pub fn note(&mut self, news: &News, now: Timestamp) {
        self.view.note(news, now);
    }

    /// Takes the keys that were pressed, and draws.
    pub fn refresh(&mut self, sites: &Sites, is_connected: bool) -> Result<()> {
        while let Some(key) = self.keyboard.next(Duration::ZERO)? {
            self.view.press(key, &self.stop);
        }
        let drawn = self.screen.draw(|buffer| {
            self.view.draw(buffer, sites, is_connected, Timestamp::now());
            if !style::has_colour() {
                style::remove_colour(buffer);
            }
        });
        if self.screen.has_hung_up() {
            self.stop.set();
            return Ok(());
        }
        Ok(drawn?)
    }
}

struct View {
    title: String,
    log: VecDeque<String>,
    /// The first site that is shown, and how many were last time.
    top: usize,
    page: usize,
}

impl View {
    fn new(title: &str) -> Self {
        Self { title: escape::one_line(title), log: VecDeque::new(), top: 0, page: 1 }
    }

    fn note(&mut self, news: &News, now: Timestamp) {
        let (label, line) = news.headline();
        self.log.push_front(format!("{}  {label:<8} {line}", now.strftime("%TZ")));
        self.log.truncate(LOG_LINES);
    }

    fn press(&mut self, key: KeyEvent, stop: &Stop) {
        match key.code {
            KeyCode::Char('q') | KeyCode::Esc => stop.set(),
            KeyCode::Char('c') if key.modifiers.contains(KeyModifiers::CONTROL) => stop.set(),
            KeyCode::Up => self.top = self.top.saturating_sub(1),
            KeyCode::Down => self.top = self.top.saturating_add(1),
            KeyCode::PageUp => self.top = self.top.saturating_sub(self.page),
            KeyCode::PageDown => self.top = self.top.saturating_add(self.page),
            KeyCode::Home => self.top = 0,
            KeyCode::End => self.top = usize::MAX,
            _ => {}
        }
    }

    fn draw(&mut self, buffer: &mut Buffer, sites: &Sites, is_connected: bool, now: Timestamp) {
        let log_height = if buffer.area.height >= HEIGHT_FOR_LOG { LOG_LINES + 2 } else { 0 };
        let rows = [Length(1), Length(1), Fill(1), Length(log_height as u16), Length(1)];
        let [header, tally, table, log, keys] = Layout::vertical(rows).areas(buffer.area);

        let link = if is_connected {
            Span::styled(" CONNECTED ", style::GREEN_BADGE)
        } else {
            Span::styled(" NO BROKER: the states are from before ", style::RED_BADGE)
        };
        let title = Span::styled(format!(" cellwarn collect  {}", self.title), STRONG);
        Line::from(vec![link, title]).render(header, buffer);
        tally_of(sites).render(tally, buffer);
        self.draw_sites(buffer, table, sites, now);
        let lines: Vec<Line<'_>> = self.log.iter().rev().map(Line::raw).collect();
        Paragraph::new(lines).block(style::frame("Log")).render(log, buffer);
        Line::styled(" q quit  ↑↓ scroll", FAINT).render(keys, buffer);
    }

    fn draw_sites(&mut self, buffer: &mut Buffer, area: Rect, sites: &Sites, now: Timestamp) {
        let mut sorted: Vec<(&str, &Site)> = sites.iter().collect();
        sorted.sort_by_key(|(_, site)| (site.state(), !site.has_gap()));
        self.page = usize::from(area.height.saturating_sub(FIXED_ROWS));
        self.top = self.top.min(sorted.len().saturating_sub(self.page));
        let shown = &sorted[self.top..sorted.len().min(self.top + self.page)];

        let mut frame = style::frame("Sites");
        if shown.len() < sorted.len() {
            let (first, last) = (self.top + 1, self.top + shown.len());
            frame = frame.title(style::remark(&format!("{first} to {last} of {}", sorted.len())));
        }
        let longest = sorted.iter().map(|(name, _)| name.len()).max().unwrap_or(0);
        let name = longest.clamp("Site".len(), WIDEST_NAME) as u16;
        let operators = if area.width >= WIDTH_FOR_OPERATORS { 20 } else { 0 };
        let widths = [name, 14, 9, 5, operators, 6].map(Length).into_iter().chain([Fill(1)]);
        let titles =
            ["Site", "State", "Last word", "Cells", "Operators", "Alerts", "Latest warning"];
        Table::new(shown.iter().map(|(name, site)| row(name, site, now)), widths)
            .header(Row::new(titles).style(FAINT))
            .block(frame)
            .render(area, buffer);
    }
}

const fn look(state: SiteState) -> Style {
    match state {
        SiteState::Silent | SiteState::Deaf => STRONG.fg(style::BAD),
        SiteState::Listening => Style::new().fg(style::GOOD),
        SiteState::Stopped | SiteState::Awaited | SiteState::Starting => FAINT,
    }
}

fn tally_of(sites: &Sites) -> Line<'static> {
    let counted = SiteState::VARIANTS.iter().map(|&state| (state, sites.count(state)));
    let spans: Vec<Span<'static>> = counted
        .filter(|&(_, count)| count > 0)
        .map(|(state, count)| Span::styled(format!(" {count} {} ", json_name(&state)), look(state)))
        .collect();
    if spans.is_empty() {
        return Line::raw(" No site yet. Run each with --site NAME and the same --mqtt.");
    }
    Line::from(spans)
}

fn row<'a>(name: &'a str, site: &Site, now: Timestamp) -> Row<'a> {
    let summary = &site.summary;
    let gap = if site.has_gap() { ", gap" } else { "" };
    let warning = summary.latest_alert.as_ref().map_or(String::new(), |raised| {
        let alert = &raised.alert;
        let text = alert.text.as_deref().unwrap_or_default();
        escape::one_line(&format!(
            "{}  {}  {text}",
            age(timestamp(alert.time_us), now),
            alert.title
        ))
    });
    Row::new([
        Line::raw(name),
        Line::styled(format!("{}{gap}", json_name(&site.state())), look(site.state())),
        Line::raw(or_dash(summary.heard.map(|heard| age(heard, now)))),
        Line::raw(summary.cells.to_string()),
        Line::raw(list(&summary.plmns, " ")),
        Line::raw(summary.alerts.to_string()),
        Line::raw(warning),
    ])
}

fn age(time: Timestamp, now: Timestamp) -> String {
    match (now.as_second() - time.as_second()).max(0) {
        seconds @ ..100 => format!("{seconds} s ago"),
        seconds @ ..6000 => format!("{} m ago", seconds / 60),
        seconds @ ..172_800 => format!("{} h ago", seconds / 3600),
        seconds => format!("{} d ago", seconds / 86_400),
    }
}

#[test]
fn sites_in_trouble_come_first_at_any_size() {
    use crate::output::mqtt::SiteHealth::{Deaf, Listening, Offline};
    let (mut sites, now) = (Sites::default(), std::time::Instant::now());
    for (name, health) in [("harbour", Listening), ("roof", Deaf), ("tower", Offline)] {
        sites.admit(name, now).unwrap().note_word(health, false, now);
    }
    assert_eq!(sites.changes(now).count(), 3);
    let screen = |width, height| {
        let mut buffer = Buffer::empty(Rect::new(0, 0, width, height));
        View::new("broker").draw(&mut buffer, &sites, true, Timestamp::UNIX_EPOCH);
        buffer.content.iter().map(|cell| cell.symbol()).collect::<String>()
    };
    let whole = screen(80, 24);
    let places = ["1 silent", "tower   silent", "roof    deaf", "harbour listening"]
        .map(|words| whole.find(words).expect(words));
    assert!(places.is_sorted());
    assert!(screen(80, 7).contains("1 to 1 of 3"));
    for size in 0..6 {
        screen(size, size);
    }
}
