//! A test day: four sites' captures of one warning, and the authority's CAP file.

use serde_json::Value;

use crate::support::*;

pub const CAP: &str = "alert.xml";
pub const TEXT: &str = "TEST ONLY. Probewarnung, bundesweiter Warntag. Es besteht keine Gefahr.";
/// Each site, which is also the name of its capture, with its result. They are in the report's order.
/// A capture of seconds is too short to blame a cell.
pub const SITES: [(&str, &str); 4] = [
    ("east", "heard"),
    ("north", "differs"),
    ("south", "incomplete"),
    ("west", "partly_listening"),
];
/// When dated captures begin, which is within the window of the CAP file.
pub const START: &str = "2026-09-10T09:00:02Z";

/// A CAP file with a block for each language and text. It holds from 09:00 to 09:45 UTC.
pub fn cap(texts: &[(&str, &str)]) -> String {
    let info = |(language, text): &(&str, &str)| {
        format!(
            "<info><language>{language}</language><event>Test</event>
            <expires>2026-09-10T11:45:00+02:00</expires><description>{text}</description></info>"
        )
    };
    format!(
        r#"<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2"><identifier>test-day</identifier>
        <sent>2026-09-10T11:00:00+02:00</sent><status>Test</status><msgType>Alert</msgType>{}</alert>"#,
        texts.iter().map(info).collect::<String>()
    )
}

/// A scenario of one narrow cell, to which warnings can be added.
pub fn cell(seconds: f64) -> String {
    format!("seconds = {seconds}\n[[cell]]\nprb = 6\nsi_period_ms = 80\n")
}

pub fn warning(message_id: u16, text: &str) -> String {
    format!(
        "[[warning]]\nat = 0.3\nmessage_id = {message_id}\nserial = 0x4010\nsegment_bytes = 24\ntext = {}\n",
        Value::from(text)
    )
}

/// Makes a recording, which has a date if `start` gives one.
pub fn record(sandbox: &Sandbox, name: &str, scenario: &str, start: Option<&str>) {
    sandbox.simulate(name, scenario);
    if let Some(start) = start {
        let file = format!("{name}.sigmf-meta");
        let dated = format!(r#""core:datetime": "{start}", "core:sample_start""#);
        sandbox.write(&file, sandbox.text(&file).replacen(r#""core:sample_start""#, &dated, 1));
    }
}

/// With [`CAP`], and a recording for each of [`SITES`]: the right text, a wrong word, half the
/// segments, and nothing.
pub fn captures(start: Option<&str>) -> Sandbox {
    captures_of(2.0, start)
}

fn captures_of(seconds: f64, start: Option<&str>) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write(CAP, cap(&[("de-DE", TEXT)]));
    let warnings = [
        warning(4370, TEXT),
        warning(4370, &TEXT.replace("keine", "eine")),
        warning(4370, TEXT) + "lose = [1, 3]\n",
        String::new(),
    ];
    for ((site, _), warning) in SITES.into_iter().zip(warnings) {
        record(&sandbox, site, &(cell(seconds) + &warning), start);
    }
    sandbox
}

/// Decodes a site's recording into the journal `SITE.sqlite`.
pub fn decode(sandbox: &Sandbox, site: &str, flags: &str) -> Outcome {
    sandbox.run(&format!("decode {site} --site {site} --journal {site}.sqlite {flags}"))
}

/// The flags that name the journals of [`SITES`].
pub fn journals() -> String {
    SITES.map(|(site, _)| format!("--journal {site}.sqlite")).join(" ")
}

/// The site and the result in each line of `report --json`.
pub fn results(rows: &[Value]) -> Vec<(&str, &str)> {
    rows.iter()
        .map(|row| (row["site"].as_str().unwrap(), row["result"].as_str().unwrap()))
        .collect()
}

#[test]
fn four_captures_give_four_results_with_or_without_their_dates() {
    for start in [Some(START), None] {
        let sandbox = captures(start);
        for ((site, _), status) in SITES.into_iter().zip([0, 4, 4, 4]) {
            decode(&sandbox, site, &format!("--expect {CAP}")).expect(status, "");
        }
        let report = format!("report {} --expect {CAP}", journals());
        let rows = sandbox.run(&format!("{report} --json")).expect(0, "").events();
        assert_eq!(results(&rows), SITES, "{rows:#?}");
        assert!(rows.iter().all(|row| row["message_id"] == 4370 && row["pci"] == 301));
        assert!(rows[1]["difference"].as_str().unwrap().contains("[-keine-]{+eine+} Gefahr"));
        assert_eq!(rows[0]["after_sent_s"].is_null(), start.is_none());
        let table = sandbox.run(&report).expect(0, "").stdout;
        assert_eq!(table.contains("window was not applied"), start.is_none(), "{table}");
    }
}

#[test]
fn captures_of_a_second_give_the_same_however_they_are_decoded() {
    for start in [Some(START), None] {
        let sandbox = captures_of(1.0, start);
        let expect = format!("--expect {CAP}");
        let mut ways = vec![("", "--pcap SITE.pcap"), ("", &expect)];
        // A pcap always has a date.
        if start.is_some() {
            ways.extend([(".pcap", ""), (".pcap", &expect)]);
        }
        for (way, (suffix, flags)) in ways.into_iter().enumerate() {
            for (site, _) in SITES {
                let flags = flags.replace("SITE", site);
                sandbox.run(&format!(
                    "decode {site}{suffix} --site {site} --journal {way}{site}.db {flags}"
                ));
            }
            let rows =
                sandbox.shell(&format!("$0 report --journal {way}*.db {expect} --json")).events();
            assert_eq!(results(&rows), SITES, "{start:?} {suffix} {flags}: {rows:#?}");
        }
    }
}

#[test]
fn captures_are_known_to_have_no_date_though_none_has_a_whole_warning() {
    let sandbox = captures(None);
    for site in ["south", "west"] {
        decode(&sandbox, site, "").expect(0, "");
    }
    for (journals, sites) in [("*.sqlite", &SITES[2..]), ("west.sqlite", &SITES[3..])] {
        let report = format!("$0 report --journal {journals} --expect {CAP} --json");
        assert_eq!(results(&sandbox.shell(&report).events()), sites);
    }
}
