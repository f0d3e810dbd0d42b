//! What must be true of the account, whatever the day.

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
};

use super::{
    day::{Day, Warning},
    site::{Lived, tick_of},
};
use crate::{
    account::Account,
    journal::{Filter, Reading},
    judge::{Finding, Subject, Survey, Verdict},
    model::{alert::Alert, cell::CellKey, notice::NoticeKind, span::Span},
    report::{Report, lines},
    text::time::Zone,
    warning::Kind,
};

/// The results that came up, so that no check passes for want of a case.
#[derive(Default)]
pub struct Seen(BTreeSet<Verdict>);

impl Seen {
    pub fn assert_every_kind(&self) {
        use Verdict::*;
        let all =
            [Heard, Incomplete, Undecoded, NotSent, PartlyListening, NotListening, NotApplicable];
        assert_eq!(self.0, all.into());
    }
}

impl Day {
    fn cell_index(&self, key: &CellKey) -> usize {
        self.cells.iter().position(|cell| cell.key == *key).unwrap()
    }

    /// The warning of an alert. A cell's queue may hold it up a little beyond its end.
    fn warning_of(&self, alert: &Alert) -> Option<(usize, &Warning)> {
        let tick = tick_of(alert.time_us);
        self.warnings.iter().enumerate().find(|(_, it)| {
            (i64::from(it.ticks.start)..i64::from(it.ticks.end) + 40).contains(&tick)
                && alert.text.as_ref().map_or(it.is_etws, |text| *text == it.words)
        })
    }
}

fn read(journals: &[PathBuf]) -> Account {
    Reading::whole(journals, &Filter::default()).unwrap().account
}

fn survey(account: &Account) -> Survey<'_> {
    Survey::new(account, Span::between(None, None))
}

fn report(account: &Account) -> Vec<String> {
    let (survey, mut out) = (survey(account), Vec::new());
    lines::json(&Report::new(&survey, None, Zone::Utc, Default::default()).unwrap(), &mut out)
        .unwrap();
    String::from_utf8(out).unwrap().lines().map(str::to_owned).collect()
}

fn assert_same_report(a: &Account, b: &Account, which: &str) {
    let (a, b) = (report(a), report(b));
    a.iter().zip(&b).for_each(|(a, b)| assert_eq!(a, b, "{which}"));
    assert_eq!(a.len(), b.len(), "{which}");
}

pub fn of_site(day: &Day, site: &Lived<'_>, seen: &mut Seen) {
    let alerts: Vec<_> =
        site.events.iter().filter_map(|event| Some((event.cell?, event.alert()?))).collect();
    for (cell, alert) in &alerts {
        let (_, warning) = day.warning_of(alert).expect("an alert was invented");
        assert!(!warning.silent[day.cell_index(cell)], "an alert came from a silent cell");
    }
    // A clock that is set between two runs parts what they heard.
    let is_in_one_time = site.plan.step.is_none() || site.plan.runs.len() == 1;
    for index in 0..day.warnings.len() {
        let is_its_text =
            |alert: &Alert| alert.text.is_some() && day.warning_of(alert).unwrap().0 == index;
        let own: Vec<_> = alerts.iter().filter(|(_, alert)| is_its_text(alert)).collect();
        for &(_, cell) in site.whole.iter().filter(|(warning, _)| *warning == index) {
            let is_told = own.iter().any(|(key, _)| key.plmn() == day.cells[cell].key.plmn())
                || site.events.iter().any(|event| event.is_notice(NoticeKind::SeenBefore));
            assert!(is_told, "warning {index} from cell {cell} was missed");
        }
        if is_in_one_time && !site.plan.trims && !own.is_empty() {
            let incidents: BTreeSet<_> = own.iter().map(|(_, alert)| &alert.incident).collect();
            let news = own.iter().filter(|(_, alert)| alert.is_news).count();
            assert_eq!(
                (incidents.len(), news),
                (1, 1),
                "the incidents and the news of warning {index}"
            );
        }
    }
    for event in &site.events {
        let is_clear = event
            .cell
            .filter(|it| it.identity.is_some())
            .is_some_and(|key| site.plan.losses[day.cell_index(&key)] == Some(0.0));
        let is_missed =
            event.is_notice(NoticeKind::Undecoded) || event.is_notice(NoticeKind::Incomplete);
        let is_false = is_missed && is_clear && !site.plan.visits && site.plan.runs.len() == 1;
        assert!(!is_false && !event.is_notice(NoticeKind::Withdrawn), "a false notice: {event:?}");
    }

    let in_hindsight = read(std::slice::from_ref(&site.journal));
    check_verdicts(day, std::slice::from_ref(site), &in_hindsight, seen);
    if !site.plan.trims {
        let mut live = Account::default();
        live.sites.entry(site.plan.name.as_str().into()).or_default();
        site.events.iter().for_each(|event| live.follow(event));
        assert_same_report(&live, &in_hindsight, "the account live, and in hindsight");
    }
}

pub fn of_all_sites(day: &Day, sites: &[Lived<'_>], collected: &Path, seen: &mut Seen) {
    let own = read(&sites.iter().map(|site| site.journal.clone()).collect::<Vec<_>>());
    let collected = read(&[collected.to_owned()]);
    check_verdicts(day, sites, &own, seen);
    check_verdicts(day, sites, &collected, seen);
    if sites.iter().all(|site| !site.plan.trims) {
        assert_same_report(&collected, &own, "the collector's account, and the sites' own");
    }
}

fn check_verdicts(day: &Day, sites: &[Lived<'_>], account: &Account, seen: &mut Seen) {
    let survey = survey(account);
    let (mut heard, mut findings) = (BTreeSet::new(), Vec::new());
    for subject in Subject::all(&survey, None).into_iter().filter(|it| !it.versions.is_empty()) {
        let alert = subject.versions[0].alert;
        let (index, warning) = day.warning_of(alert).unwrap();
        findings.extend(alert.text.as_ref().map(|_| index));
        for row in Finding::new(&survey, subject).rows {
            let Some(cell) = row.key().map(|key| day.cell_index(key)) else { continue };
            let plan = sites.iter().find(|site| site.plan.name == row.site.name).unwrap().plan;
            let about =
                format!("cell {cell} at {} on warning {index}: {:?}", plan.name, row.verdict);
            seen.0.insert(row.verdict);
            let during = row.listening.unwrap().during;
            let ticks = &day.cells[cell].ticks
                [tick_of(during.start_us) as usize..=tick_of(during.end_us) as usize];
            let was_sending =
                ticks.iter().flat_map(|tick| &tick.segments).any(|(at, _)| *at == index);
            // If all its segments were lost while another warning's were decoded, nothing can tell.
            let is_undecidable = plan.losses[cell] != Some(0.0)
                && day.warnings.iter().any(|other| {
                    !std::ptr::eq(other, warning)
                        && other.ticks.start < warning.ticks.end + 40
                        && warning.ticks.start < other.ticks.end + 40
                });
            match row.verdict {
                Verdict::Heard => assert!(!warning.silent[cell], "{about}"),
                Verdict::NotSent => assert!(
                    day.cells[cell].serves_phones() && (!was_sending || is_undecidable),
                    "{about}"
                ),
                Verdict::Differs => panic!("{about}"),
                Verdict::NotApplicable => assert!(!day.cells[cell].serves_phones(), "{about}"),
                _ => {}
            }
            let is_set =
                tick_of(during.start_us) == tick_of(during.start_us.max(1_000_000_000_000_000));
            if plan.is_untroubled()
                && is_set
                && plan.losses[cell] == Some(0.0)
                && warning.silent[cell]
            {
                assert!(
                    matches!(row.verdict, Verdict::NotSent | Verdict::NotApplicable),
                    "{about}"
                );
            }
            if row.verdict == Verdict::Heard && alert.kind != Kind::EtwsPrimary {
                heard.insert((row.site.name, index, cell));
            }
        }
    }
    for site in sites.iter().filter(|site| !site.plan.trims) {
        for &(warning, cell) in &site.whole {
            assert!(
                heard.contains(&(&*site.plan.name, warning, cell)),
                "cell {cell} was heard to send warning {warning}"
            );
        }
    }
    if sites.iter().all(|site| site.plan.step.is_none() && !site.plan.trims) {
        assert_eq!(
            findings.len(),
            BTreeSet::from_iter(&findings).len(),
            "a warning is split: {findings:?}"
        );
    }
}
