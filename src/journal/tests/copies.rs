//! A journal's way to a collector, and several journals as one.

use proptest::prelude::*;
use serde_json::json;
use strum::VariantArray;

use super::*;
use crate::{
    journal::load::{Loader, Table},
    model::identifiers::Identifiers,
};

impl Rig {
    /// A second of two cells, one of which sends a warning every few.
    fn second(&mut self, second: u32) {
        let t = f64::from(second);
        for pci in [1, 2] {
            self.script.pci = pci;
            // A gap in the middle makes two periods.
            if !(12..19).contains(&second) {
                self.script.sib1(t, &[12]);
            }
            if pci == 1 && second % 4 == 3 {
                self.script.warning(t, 0x4010 + 16 * (second / 16) as u16, "TEST");
            }
        }
        self.store();
    }

    fn batch_after(&self, after: i64) -> Batch {
        self.writer.change_log().unwrap().batch_after(after, Batch::FULL_BYTES).unwrap()
    }

    fn collector(&self) -> (CollectedJournal, std::path::PathBuf) {
        let path = self.folder.path().join("all");
        (CollectedJournal::open(&path, Identifiers::default()).unwrap(), path)
    }
}

fn everything(journal: &rusqlite::Connection) -> Vec<String> {
    let mut records = Vec::new();
    for &table in Table::VARIANTS {
        let keep = |site: &std::sync::Arc<str>, record| {
            records.push(serde_json::to_string(&(site, record))?);
            Ok(())
        };
        Loader::new(journal, &Identifiers::default()).each(table, "", [], keep).unwrap();
    }
    records.sort();
    records
}

fn new_alerts(taken: &Taken) -> usize {
    taken.sightings.iter().filter(|(_, is_new)| *is_new).count()
}

fn take(collector: &mut CollectedJournal, site: &str, batch: &Batch) -> Taken {
    collector.take(&[(site, batch)], start()).unwrap().remove(0)
}

#[test]
fn batches_that_are_lost_doubled_or_late_still_give_the_sites_journal() {
    let config = ProptestConfig { cases: 6, failure_persistence: None, ..Default::default() };
    let rng = proptest::test_runner::TestRng::deterministic_rng(config.rng_algorithm);
    let mut runner = proptest::test_runner::TestRunner::new_with_rng(config, rng);
    let fates = proptest::collection::vec(0..4, 28);
    let check = |fates: Vec<i32>| {
        let mut rig = Rig::new();
        let (mut collector, path) = rig.collector();
        let (mut sent, mut late, mut alerts) = (0, Vec::new(), 0);
        for (second, fate) in (0..).zip(fates) {
            rig.second(second);
            let batch = rig.batch_after(sent);
            sent = batch.upto;
            if fate >= 2 {
                alerts += new_alerts(&take(&mut collector, "roof", &batch));
            }
            if fate % 2 == 1 {
                late.insert(0, batch);
            }
        }
        for batch in &late {
            alerts += new_alerts(&take(&mut collector, "roof", batch));
        }
        if let Some(after) = take(&mut collector, "roof", &rig.batch_after(sent)).missing_after {
            let taken = take(&mut collector, "roof", &rig.batch_after(after));
            alerts += new_alerts(&taken);
            assert_eq!(taken.missing_after, None);
        }
        let copy = JournalReader::open(&path).unwrap();
        assert_eq!(everything(&copy), everything(rig.writer.connection()));
        assert_eq!(alerts, 2);
        Ok(())
    };
    runner.run(&fates, check).unwrap();
}

#[test]
fn a_journal_with_an_earlier_copy_of_itself_counts_nothing_twice() {
    let mut rig = Rig::new();
    let copy = rig.folder.path().join("copy");
    for second in 0..28 {
        rig.second(second);
        if second == 9 {
            rig.writer.connection().execute("VACUUM INTO ?", [copy.to_str()]).unwrap();
        }
    }
    let counts = |paths: &[PathBuf]| {
        let account = Reading::whole(paths, &Filter::default()).unwrap().account;
        let all = account.incidents.broadcasts().iter().flat_map(|it| it.sightings());
        all.map(|(_, sighting)| sighting.count).collect::<Vec<u32>>()
    };
    for paths in [[rig.path(), copy.clone()], [copy, rig.path()], [rig.path(), rig.path()]] {
        assert_eq!(counts(&paths), [4, 3]);
    }
}

#[test]
fn what_a_collector_has_trimmed_is_not_watched() {
    let mut rig = Rig::new();
    for second in 0..600 {
        for pci in [1, 2] {
            rig.script.cell(pci, "262-01").sib1(second.into(), &[12]);
            // The second cell's alerts are the older, and go first.
            if second % 10 == 3 - u32::from(pci) && second < 400 {
                rig.script.warning(
                    second.into(),
                    16 * (second / 10) as u16,
                    &format!("{}", 1u64 << (second / 10)),
                );
            }
        }
    }
    rig.store();
    let (mut collector, path) = rig.collector();
    collector.limits.alerts = 41;
    take(&mut collector, "roof", &rig.batch_after(0));
    let mut results = verdicts(&[path], &Filter::default()).concat();
    results.sort();
    results.dedup();
    assert_eq!(results, [Verdict::Heard, Verdict::NotListening]);
}

#[test]
fn a_withdrawal_travels_after_its_alert() {
    let mut rig = Rig::new();
    (0..4).for_each(|second| rig.second(second));
    let (mut collector, _) = rig.collector();
    let first = rig.batch_after(0);
    take(&mut collector, "roof", &first);
    let summary = collector.summary("roof").unwrap();
    assert_eq!((summary.cells, summary.plmns.len(), summary.alerts), (2, 1, 1));
    rig.writer.connection().execute("UPDATE alerts SET withdrawn_us = time_us", []).unwrap();
    take(&mut collector, "roof", &rig.batch_after(first.upto));
    assert_eq!(collector.summary("roof").unwrap().alerts, 0);
}

#[test]
fn what_cannot_be_true_is_refused_and_a_flood_pushes_out_only_its_own_site() {
    let mut rig = Rig::new();
    (0..4).for_each(|second| rig.second(second));
    let (mut collector, path) = rig.collector();
    collector.limits.others = 10;
    let honest = rig.batch_after(0);
    take(&mut collector, "roof", &honest);

    let cell = json!({ "rat": "lte", "pci": 1, "plmn": "001-01", "tac": 1, "cell_id": 1 });
    let period = |start: i64, end: i64| json!({ "record": "period", "cell": cell, "span": [start, end], "site": "roof" });
    let mut records: Vec<_> = (0..1200).map(|n| period(10 * n, 10 * n + 1)).collect();
    records.extend([period(2, 1), period(0, i64::MAX), json!({ "record": "later" }), json!(7)]);
    let taken = take(&mut collector, "liar", &Batch { records, ..honest });
    assert_eq!((taken.records, taken.refused), (1200, 4));

    let (own, liars): (Vec<_>, Vec<_>) = everything(&JournalReader::open(&path).unwrap())
        .into_iter()
        .partition(|record| record.starts_with(r#"["roof""#));
    assert_eq!(own, everything(rig.writer.connection()));
    assert_eq!(liars.len(), 1 + 9);
}

#[test]
fn listening_does_not_vouch_for_a_time_whose_batches_are_missing() {
    let mut rig = Rig::new();
    (0..5).for_each(|second| rig.second(second));
    let lost = rig.batch_after(0);
    rig.second(5);
    let (mut collector, path) = rig.collector();
    assert_eq!(take(&mut collector, "roof", &rig.batch_after(lost.upto)).missing_after, Some(0));
    let held = everything(&JournalReader::open(&path).unwrap());
    assert!(!held.is_empty() && held.iter().all(|record| !record.contains("period")), "{held:?}");
}

#[test]
fn a_retained_batch_is_held_only_once_all_before_it_has_come() {
    let mut rig = Rig::new();
    let (mut collector, _) = rig.collector();
    rig.second(0);
    let first = rig.batch_after(0);
    (1..10).for_each(|second| rig.second(second));
    let last = rig.batch_after(first.upto);
    for (batch, is_held) in [(&last, false), (&first, false), (&last, true)] {
        take(&mut collector, "roof", batch);
        assert_eq!(collector.holds("roof", &last), is_held);
    }
    assert!(!collector.holds("cellar", &last));
}

#[test]
fn a_site_whose_clock_is_an_hour_ahead_is_judged_by_the_collectors() {
    let mut rigs = [0, 3700]
        .map(|ahead| Rig::open(tempfile::tempdir().unwrap(), start() + Duration::from_secs(ahead)));
    let (mut collector, path) = rigs[0].collector();
    for (rig, site) in rigs.iter_mut().zip(["right", "ahead"]) {
        rig.script.sib1(0.0, &[12]).warning(1.0, 0x10, "TEST").listen(2..90, &[]);
        take(&mut collector, site, &rig.store().batch_after(0));
    }
    let broadcasts = || {
        Reading::whole(std::slice::from_ref(&path), &Filter::default())
            .unwrap()
            .account
            .incidents
            .broadcasts()
            .len()
    };
    assert_eq!(broadcasts(), 2);
    let run =
        crate::model::span::Span::at(start().as_microsecond() + 3_700_000_000).at_least(90_000_000);
    collector.note_skew("ahead", run, -3_700_000_000).unwrap();
    assert_eq!(broadcasts(), 1);
}

#[test]
fn a_collector_leaves_alone_the_rows_of_a_monitor_that_shares_its_journal() {
    let mut rig = Rig::new();
    (0..28).for_each(|second| rig.second(second));
    let before = everything(rig.writer.connection());
    let mut collector = CollectedJournal::open(&rig.path(), Identifiers::default()).unwrap();
    collector.limits.alerts = 1;
    assert_eq!(take(&mut collector, "roof", &rig.batch_after(0)).missing_after, None);
    assert_eq!(everything(rig.writer.connection()), before);
}
