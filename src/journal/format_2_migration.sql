-- From format 2 to format 3. `migrate.rs` runs schema.sql before it and after it.

ALTER TABLE cells ADD COLUMN has_no_sib1 INTEGER NOT NULL DEFAULT 0;
ALTER TABLE periods ADD COLUMN is_barred INTEGER NOT NULL DEFAULT 0;
DROP TRIGGER IF EXISTS alerts_changed;
DROP INDEX IF EXISTS cells_by_identity;
DROP INDEX IF EXISTS absences_by_cell;
DROP INDEX IF EXISTS segments_by_cell;
ALTER TABLE alerts DROP COLUMN gone_us;

-- A broker is now listed only once a collector has asked through it.
DELETE FROM published;

-- A cell may now have several sightings of one alert. Their rows keep their ids, which `changes` has.
-- Format 1, whose alerts have no incident, had no aired_us, and its times are taken to be real.
-- Simulated air was never aired, but has dated periods.
CREATE TABLE new_sightings (
    id INTEGER PRIMARY KEY,
    alert INTEGER NOT NULL REFERENCES alerts ON DELETE CASCADE,
    cell INTEGER NOT NULL REFERENCES cells ON DELETE CASCADE,
    start_us INTEGER NOT NULL,
    end_us INTEGER NOT NULL,
    lead_us INTEGER NOT NULL,
    count INTEGER NOT NULL,
    is_undated INTEGER NOT NULL
);
INSERT INTO new_sightings
    SELECT sightings.rowid, alert, sightings.cell, first_us, last_us, 0, count,
        aired_us IS NULL AND coalesce(incident, '') != '' AND coalesce((SELECT is_undated FROM periods
            WHERE periods.cell = sightings.cell AND end_us >= first_us - 1000000 ORDER BY end_us), 1)
    FROM sightings JOIN alerts ON alerts.id = alert;
DROP TABLE sightings;
ALTER TABLE new_sightings RENAME TO sightings;

-- Trimming left no trace but the segments of the alerts that it took: all there, and with no alert.
INSERT INTO lapses (cell, start_us, end_us)
    SELECT cell, start_us, end_us FROM segments
    WHERE NOT is_unfinished AND numbers = (2 << last_number) - 1 AND message_id != 4400
        AND NOT EXISTS (SELECT 1 FROM alerts WHERE alerts.message_id = segments.message_id
            AND alerts.serial = segments.serial AND time_us BETWEEN start_us - 86400000000 AND end_us);
