//! Times `cellwarn history` on a full journal, and on one with a tenth of everything.
//!
//! `cargo bench --bench history`

use std::{
    path::Path,
    process::{Command, Stdio},
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};
use rusqlite::Connection;

const PROGRAM: &str = env!("CARGO_BIN_EXE_cellwarn");
const FORMS: [&str; 6] =
    ["", "--csv", "--json", "--coverage", "--coverage --csv", "--coverage --json"];
const TRIES: usize = 3;

/// Multiplies the demo's first alert. Each is a minute after the last, and is heard by three of four
/// cells that are watched in spells of 10 s. The other cells each appear once.
const FILL: &str = "
    CREATE TEMP TABLE n AS WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i + 1 < {ALERTS} * 20) SELECT i FROM n;
    CREATE TEMP TABLE model AS SELECT * FROM alerts ORDER BY id LIMIT 1;
    DELETE FROM sightings; DELETE FROM alerts; DELETE FROM periods; DELETE FROM segments; DELETE FROM pages; DELETE FROM schedules; DELETE FROM cells;
    INSERT INTO cells (id, earfcn, pci, plmn, tac, cell_id, first_us, last_us, site, rat) SELECT i, 1575, i % 504, '001-01', 1, i, iif(i < 4, 0, i * 300000000), iif(i < 4, {ALERTS}, i * 5 + 5) * 60000000, 'bench', 'lte' FROM n WHERE i < {ALERTS} / 5;
    INSERT INTO alerts (id, time_us, cell, kind, message_id, serial, digest, bytes, area, event)
        SELECT i, i * 60000000, 0, kind, message_id, i, digest, bytes, area, json_set(event, '$.serial', i, '$.text', 'TEST ' || i) FROM n, model WHERE i < {ALERTS};
    INSERT INTO sightings (alert, cell, start_us, end_us, count, lead_us, is_undated) SELECT i / 3, i % 3, i / 3 * 60000000, i / 3 * 60000000 + 5000000, 9, 0, 0 FROM n WHERE i < {ALERTS} * 3;
    INSERT INTO segments (id, cell, kind, message_id, serial, start_us, end_us, numbers, last_number, is_unfinished) SELECT NULL, i % 3, kind, message_id, i / 3, i / 3 * 60000000, i / 3 * 60000000 + 5000000, 7, 2, 0 FROM n, model WHERE i < {ALERTS} * 3;
    INSERT INTO pages SELECT NULL, i % 3, i / 3 * 60000000, 0, 1 FROM n WHERE i < {ALERTS} * 3;
    INSERT INTO schedules SELECT NULL, i % 3, 'cmas', i / 3 * 60000000, i / 3 * 60000000 + 5000000 FROM n WHERE i < {ALERTS} * 3;
    INSERT INTO periods (cell, start_us, end_us) SELECT iif(i % 100 = 99, i / 100, i % 4), i / 4 * 12000000, i / 4 * 12000000 + 10000000 FROM n;";

fn run(arguments: &str, journal: &Path) -> Result<Duration> {
    let began = Instant::now();
    let mut command = Command::new(PROGRAM);
    command.args(arguments.split_whitespace()).arg("--journal").arg(journal).stdout(Stdio::null());
    ensure!(command.status()?.success(), "`cellwarn {arguments}` failed");
    Ok(began.elapsed())
}

fn fastest_seconds(form: &str, journal: &Path) -> Result<f64> {
    let mut fastest = Duration::MAX;
    for _ in 0..TRIES {
        fastest = fastest.min(run(&format!("history {form}"), journal)?);
    }
    Ok(fastest.as_secs_f64())
}

fn main() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let tenth = folder.path().join("tenth");
    let full = folder.path().join("full");
    for (journal, alerts) in [(&tenth, "5000"), (&full, "50000")] {
        run("demo cmas --json", journal)?;
        Connection::open(journal)?.execute_batch(&FILL.replace("{ALERTS}", alerts))?;
    }
    println!("{:<20}{:>14}{:>15}{:>7}", "history", "5,000 alerts", "50,000 alerts", "ratio");
    for form in FORMS {
        let small = fastest_seconds(form, &tenth)?;
        let large = fastest_seconds(form, &full)?;
        println!("{form:<20}{small:>12.3} s{large:>13.3} s{:>7.1}", large / small);
    }
    Ok(())
}
