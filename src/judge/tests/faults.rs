use std::time::Duration;

use super::*;
use crate::{
    model::{cell::Page, json_name, position::Position},
    report::{Report, table},
    text::{phrase::list, time::Zone},
    warning::Shape,
};

const TEXT: &str = "Leave the cellars.";
const TOWN: [f64; 2] = [52.5, 13.4];

/// What one cell does. It is watched for 200 s, and the alert is issued at 0 s.
#[derive(Clone)]
struct Cell {
    plmn: &'static str,
    site: (&'static str, Option<[f64; 2]>),
    watched: std::ops::Range<u32>,
    sending: std::ops::Range<u32>,
    message_ids: Vec<u16>,
    /// The second of its page.
    page: Option<u32>,
    circle: Option<([f64; 2], f64)>,
    /// The warning type of an ETWS primary.
    primary: Option<u16>,
    text: &'static str,
    is_barred: bool,
    /// What the same cell sends besides, under another serial number.
    also: Option<Box<Cell>>,
}

fn good() -> Cell {
    Cell {
        plmn: "001-01",
        site: ("roof", None),
        watched: 0..200,
        sending: 10..100,
        message_ids: vec![4370],
        page: Some(10),
        circle: Some((TOWN, 10.0)),
        primary: None,
        text: TEXT,
        is_barred: false,
        also: None,
    }
}

fn under(message_ids: &[u16]) -> Cell {
    Cell { message_ids: message_ids.to_vec(), ..good() }
}

fn sending(sending: std::ops::Range<u32>) -> Cell {
    Cell { page: Some(sending.start).filter(|_| !sending.is_empty()), sending, ..good() }
}

impl Cell {
    fn act(&self, script: &mut Script, second: u32) {
        let (t, is_etws) = (f64::from(second), self.message_ids[0] < 4370);
        let kind = if is_etws { Kind::EtwsSecondary } else { Kind::Cmas };
        let mut sibs = vec![kind.sib()];
        sibs.extend(self.primary.map(|_| 10));
        let lists_at = |second: u32| {
            let is_sending = |cell: &Cell| cell.sending.contains(&second);
            is_sending(self) || self.also.as_deref().is_some_and(is_sending)
        };
        script.is_barred = self.is_barred;
        // The SIB1 just before is heard too, since pages are missed only where none was lost.
        for second in [second.saturating_sub(1).max(self.watched.start), second] {
            script.sib1(t, if lists_at(second) { &sibs } else { &[] });
        }
        self.send(script, second, 0x4010);
        self.also.iter().for_each(|other| other.send(script, second, 0x4020));
    }

    fn send(&self, script: &mut Script, second: u32, serial: u16) {
        let (t, is_etws) = (f64::from(second), self.message_ids[0] < 4370);
        let kind = if is_etws { Kind::EtwsSecondary } else { Kind::Cmas };
        if self.page == Some(second) {
            script.paging(t, Page { etws: is_etws, cmas: !is_etws, ..Page::default() });
        }
        for &message_id in self.message_ids.iter().filter(|_| self.sending.contains(&second)) {
            let (pair, (dcs, bytes)) =
                (Pair { message_id, serial }, crate::sim::pages(self.text, None).unwrap());
            if let Some(warning_type) = self.primary {
                script.segment(t, Segment::primary(pair, warning_type << 9, &[]));
            }
            let mut segment = Segment::new(kind, pair, 0, true, bytes);
            segment.dcs = Some(dcs);
            let area = self
                .circle
                .map(|(circle, km)| Shape::Circle { circle, radius_m: 1e3 * km }.encode());
            segment.area = area.unwrap_or_default();
            script.segment(t, segment);
        }
    }
}

fn account_of(cells: &[Cell]) -> Account {
    let mut events = Vec::new();
    for site in (1..).zip(cells).collect::<Vec<_>>().chunk_by(|a, b| a.1.site == b.1.site) {
        let (name, position) = site[0].1.site;
        let (calendar, position) =
            (Calendar::new(Default::default(), true), position.map(Position::from));
        let mut script = Script::with(Station::new(
            Settings { calendar, position, ..Settings::default() },
            Vec::new(),
        ));
        for second in 0..200 {
            for &(pci, cell) in site.iter().filter(|it| it.1.watched.contains(&second)) {
                cell.act(script.cell(pci, cell.plmn), second);
            }
        }
        script.finish(200.0);
        events.extend(
            script
                .events
                .into_iter()
                .map(|event| crate::model::event::Event { site: Some(name.into()), ..event }),
        );
    }
    events.sort_by_key(|event| event.t);
    let mut account = Account::default();
    events.iter().for_each(|event| account.follow(event));
    account
}

fn ordered() -> Order {
    let area = "<area><areaDesc>Town</areaDesc><circle>52.5,13.4 10</circle></area>";
    let alert = format!(
        "<alert><sent>1970-01-01T00:00:00Z</sent><info><description>{TEXT}</description>{area}</info></alert>"
    );
    Order::from_cap("test.cap", alert.as_bytes(), &[]).unwrap()
}

fn timed() -> Criteria {
    let minute = Some(Duration::from_secs(60));
    Criteria { deadline: minute, at_least: minute, ..Criteria::NONE }
}

/// Each row's faults, with a `?` before those that are not known, or else its result.
fn judged(cells: &[Cell], order: Option<Order>, criteria: &Criteria) -> Vec<String> {
    let account = account_of(cells);
    let survey = Survey::new(&account, Span::between(None, None)).under(criteria);
    let subject = Subject::all(&survey, order.as_ref()).pop().unwrap();
    let said = |row: &Row<'_>| {
        let unknown = row.unchecked().map(|it| format!("?{}", json_name(&it.0)));
        let faults = list(row.faults().map(|it| json_name(&it.0)).chain(unknown), " ");
        if faults.is_empty() { json_name(&row.verdict) } else { faults }
    };
    Finding::new(&survey, subject).rows.iter().map(said).collect()
}

/// Beside two cells of its own operator that do well.
fn third(cell: Cell) -> String {
    let rows = judged(&[good(), good(), cell], Some(ordered()), &timed());
    assert_eq!(rows[..2], ["heard"; 2]);
    rows[2].clone()
}

fn table_of(cells: &[Cell], criteria: &Criteria) -> String {
    let (account, order, mut table) = (account_of(cells), ordered(), Vec::new());
    let survey = Survey::new(&account, Span::between(None, None)).under(criteria);
    table::write(
        &Report::new(&survey, Some(&order), Zone::Utc, Default::default()).unwrap(),
        &mut table,
    )
    .unwrap();
    String::from_utf8(table).unwrap()
}

#[test]
fn an_identifier_is_wrong_if_phones_treat_it_otherwise() {
    for (message_ids, result) in [
        (&[4383][..], "heard"),
        (&[919, 4370], "heard"),
        (&[4380], "wrong_identifier"),
        (&[919], "wrong_identifier"),
    ] {
        assert_eq!(third(under(message_ids)), result, "{message_ids:?}");
    }
    let both = [Cell { sending: 5..100, page: Some(5), ..under(&[4380]) }, good()];
    assert_eq!(
        judged(&both, None, &Criteria::NONE),
        ["wrong_identifier", "heard"],
        "the more urgent of two"
    );
    let typed = Order::load(&[format!("4380:{TEXT}")], &[]).ok();
    assert_eq!(judged(&both, typed, &Criteria::NONE), ["heard", "wrong_identifier"]);
    assert!(
        table_of(&both, &Criteria::NONE)
            .starts_with("test.cap (CMAS presidential, identifier 4370)")
    );
}

#[test]
fn an_area_is_wrong_if_it_leaves_out_some_of_the_ordered_one() {
    for (circle, result) in [
        (None, "heard"),
        (Some((TOWN, 50.0)), "heard"),
        (Some((TOWN, 9.0)), "wrong_area"),
        (Some(([48.1, 11.6], 10.0)), "wrong_area"),
    ] {
        assert_eq!(third(Cell { circle, ..good() }), result, "{circle:?}");
    }
}

#[test]
fn a_duplicate_is_judged_by_its_own_area() {
    let [none, far] = [None, Some(([48.1, 11.6], 10.0))].map(|circle| Cell { circle, ..good() });
    assert_eq!(
        judged(&[none.clone(), far.clone()], Some(ordered()), &timed()),
        ["heard", "wrong_area"]
    );
    assert_eq!(judged(&[far, none], Some(ordered()), &timed()), ["wrong_area", "heard"]);
}

#[test]
fn a_cell_is_late_or_brief_only_if_it_was_watched() {
    assert_eq!(third(sending(60..130)), "heard");
    assert_eq!(third(sending(62..130)), "late");
    assert_eq!(third(Cell { watched: 70..200, ..sending(80..150) }), "?late");
    assert_eq!(third(sending(20..80)), "heard");
    assert_eq!(third(sending(20..50)), "brief");
    assert_eq!(third(Cell { watched: 0..55, ..sending(20..50) }), "?brief");
    assert_eq!(third(Cell { watched: 90..200, ..good() }), "?late ?brief ?no_page");
    assert_eq!(
        judged(&[good(), sending(65..130)], None, &timed()),
        ["heard"; 2],
        "after the first cell"
    );
}

#[test]
fn a_page_may_come_a_cycle_late_and_is_missed_only_by_a_watch_that_long() {
    assert_eq!(third(Cell { page: Some(12), ..good() }), "heard");
    assert_eq!(third(Cell { page: None, ..good() }), "no_page");
    assert_eq!(third(Cell { page: Some(1), ..good() }), "heard");
    assert_eq!(third(Cell { page: None, watched: 0..12, ..good() }), "?brief ?no_page");
}

#[test]
fn an_etws_text_needs_the_primary_that_others_have_and_of_the_right_type() {
    let etws = |primary| Cell { primary, circle: None, ..under(&[4353]) };
    let results = |cells: &[Cell]| judged(cells, Some(ordered()), &Criteria::NONE);
    assert_eq!(
        results(&[etws(Some(1)), etws(None), etws(Some(3))]),
        ["heard", "no_primary", "wrong_type"]
    );
    assert_eq!(results(&[etws(None), etws(None)]), ["heard"; 2]);
}

#[test]
fn silence_is_excused_only_well_outside_the_area() {
    let at = |position| Cell { site: ("tower", position), ..sending(0..0) };
    for (position, result) in [
        (Some([52.5, 14.1]), "not_applicable"),
        (Some([52.5, 13.7]), "not_sent"),
        (Some(TOWN), "not_sent"),
        (None, "not_sent"),
    ] {
        assert_eq!(third(at(position)), result, "{position:?}");
    }
}

#[test]
fn the_headline_names_who_failed_and_who_went_unwatched() {
    let second = |cell| Cell { plmn: "001-02", ..cell };
    let tower = Cell { site: ("tower", None), ..good() };
    let roster = Criteria {
        operators: vec!["001-03".parse().unwrap()],
        sites: vec!["ROOF".into(), "mast".into()],
        ..Criteria::NONE
    };
    for (cells, criteria, headline) in [
        (vec![good(), tower.clone()], timed(), "It went out on every cell."),
        (
            vec![good(), second(sending(70..150))],
            timed(),
            "correctly everywhere: 001-02 was late at roof.",
        ),
        (
            vec![good(), second(good()), tower],
            timed(),
            "not confirmed everywhere: 001-02 was not watched at tower.",
        ),
        (
            vec![Cell { watched: 90..200, ..good() }],
            timed(),
            "not confirmed everywhere: 001-01 could not be timed at roof.",
        ),
        (
            vec![good()],
            roster,
            "not confirmed everywhere: 001-03 was not watched at roof; no cell was watched at mast.",
        ),
    ] {
        let table = table_of(&cells, &criteria);
        assert!(table.contains(headline), "{table}");
    }
}

const SOUTH: [f64; 2] = [48.1, 11.6];

fn with_blocks(blocks: &[(&str, &[[f64; 2]])]) -> Option<Order> {
    let block = |(text, centres): &(&str, &[[f64; 2]])| {
        let areas = centres
            .iter()
            .map(|[north, east]| format!("<area><circle>{north},{east} 10</circle></area>"));
        format!("<info><description>{text}</description>{}</info>", list(areas, ""))
    };
    let blocks = list(blocks.iter().map(block), "");
    let alert = format!("<alert><sent>1970-01-01T00:00:00Z</sent>{blocks}</alert>");
    Order::from_cap("test.cap", alert.as_bytes(), &[]).ok()
}

#[test]
fn one_broadcast_does_not_hide_the_faults_of_another() {
    let then_briefly = |first: Cell| Cell { also: Some(Box::new(sending(125..131))), ..first };
    assert_eq!(third(then_briefly(under(&[4380]))), "late brief");
    assert_eq!(third(then_briefly(Cell { circle: Some((SOUTH, 10.0)), ..good() })), "late brief");
    let french = Cell { text: "Sortez vite.", message_ids: vec![4383], ..sending(125..131) };
    let order = with_blocks(&[(TEXT, &[]), ("Sortez vite.", &[])]);
    assert_eq!(
        judged(&[Cell { also: Some(Box::new(french)), ..good() }], order, &timed()),
        ["late brief"]
    );
}

#[test]
fn a_site_answers_only_for_its_own_region() {
    let north = Cell { site: ("north", Some(TOWN)), ..good() };
    let south =
        |text| Cell { site: ("south", Some(SOUTH)), circle: Some((SOUTH, 10.0)), text, ..good() };
    let results =
        |text, blocks| judged(&[north.clone(), south(text)], with_blocks(blocks), &timed());
    assert_eq!(results(TEXT, &[(TEXT, &[TOWN, SOUTH])]), ["heard"; 2]);
    assert_eq!(results("Snow.", &[(TEXT, &[TOWN]), ("Snow.", &[SOUTH])]), ["heard"; 2]);
    assert_eq!(results(TEXT, &[(TEXT, &[TOWN]), ("Snow.", &[SOUTH])]), ["heard", "wrong_area"]);
    assert_eq!(results("Leave the cellar.", &[(TEXT, &[TOWN])]), ["heard", "not_applicable"]);
}

#[test]
fn a_barred_cell_does_not_stand_for_its_operator() {
    let barred = Cell { plmn: "001-02", is_barred: true, ..sending(0..0) };
    let roster = Criteria { operators: vec!["001-02".parse().unwrap()], ..Criteria::NONE };
    assert_eq!(
        judged(&[good(), barred], Some(ordered()), &roster),
        ["heard", "not_applicable", "not_listening"]
    );
}
