//! For tests: random days on a network, with the truth known. Does cellwarn say what happened?
//!
//! `day` invents the operators, their warnings and the sites. `site` lets each site live through the day
//! with its own troubles, and `checks` holds what it said against the truth. `STORIES=0..1000` names other seeds.

mod checks;
mod day;
mod site;

use jiff::Timestamp;

use self::{day::Day, site::Lived};
use crate::{journal::CollectedJournal, model::identifiers::Identifiers};

const USUAL_SEEDS: &str = "0..24";

#[test]
fn every_day_is_told_truly() {
    let seeds = std::env::var("STORIES").unwrap_or(USUAL_SEEDS.to_owned());
    let (first, end) = seeds.split_once("..").unwrap();
    let mut seen = checks::Seen::default();
    for seed in first.parse().unwrap()..end.parse().unwrap() {
        println!("seed {seed}");
        let day = Day::invent(seed);
        let folder = tempfile::tempdir().unwrap();
        let all = folder.path().join("all");
        let mut collector = CollectedJournal::open(&all, Identifiers::default()).unwrap();
        let sites: Vec<Lived<'_>> =
            day.sites.iter().map(|site| Lived::through(&day, site, folder.path())).collect();
        // Each batch comes twice, the second time out of order.
        for site in &sites {
            for batch in site.batches.iter().chain(site.batches.iter().rev()) {
                collector.take(&[(&site.plan.name, batch)], Timestamp::UNIX_EPOCH).unwrap();
            }
            checks::of_site(&day, site, &mut seen);
        }
        checks::of_all_sites(&day, &sites, &all, &mut seen);
    }
    seen.assert_every_kind();
}
