-- From format 1 to format 2. schema.sql has to follow, since it adds the new tables.

ALTER TABLE cells ADD COLUMN site TEXT;
ALTER TABLE cells ADD COLUMN rat TEXT NOT NULL DEFAULT 'lte';
ALTER TABLE cells ADD COLUMN other_plmns TEXT;

ALTER TABLE alerts ADD COLUMN seq INTEGER;
ALTER TABLE alerts ADD COLUMN incident TEXT;
ALTER TABLE alerts ADD COLUMN stored_us INTEGER;
ALTER TABLE alerts ADD COLUMN withdrawn_us INTEGER;
ALTER TABLE alerts ADD COLUMN aired_us INTEGER;
ALTER TABLE alerts ADD COLUMN named_outputs TEXT;
ALTER TABLE alerts ADD COLUMN closing_number INTEGER;
ALTER TABLE alerts ADD COLUMN withdrawal_event TEXT;
ALTER TABLE alerts ADD COLUMN withdrawal_seq INTEGER;
ALTER TABLE alerts ADD COLUMN gone_us INTEGER;
DROP INDEX IF EXISTS alerts_by_digest;

ALTER TABLE periods ADD COLUMN is_undated INTEGER NOT NULL DEFAULT 0;

-- Format 1 keeps deafness as periods with no cell.
CREATE TABLE deafness (
    id INTEGER PRIMARY KEY,
    site TEXT,
    rat TEXT,
    channel INTEGER,
    start_us INTEGER NOT NULL,
    end_us INTEGER NOT NULL
);
INSERT INTO deafness (start_us, end_us) SELECT start_us, end_us FROM periods WHERE cell IS NULL;
DELETE FROM periods WHERE cell IS NULL;
