-- Format 1. Times are microseconds since 1970, UTC.

-- A cell's plmn, tac and cell_id are null until its SIB1 has been read.
CREATE TABLE IF NOT EXISTS cells (
    id INTEGER PRIMARY KEY,
    earfcn INTEGER,
    pci INTEGER,
    plmn TEXT,
    tac INTEGER,
    cell_id INTEGER,
    first_us INTEGER NOT NULL,
    last_us INTEGER NOT NULL
);
CREATE INDEX IF NOT EXISTS cells_by_identity ON cells (cell_id, pci);

CREATE TABLE IF NOT EXISTS alerts (
    id INTEGER PRIMARY KEY,
    time_us INTEGER NOT NULL,
    cell INTEGER NOT NULL REFERENCES cells ON DELETE CASCADE,
    kind TEXT NOT NULL,
    message_id INTEGER NOT NULL,
    serial INTEGER NOT NULL,
    -- SHA-256 of the kind, the pair and the content, for the duplicate filter.
    digest BLOB NOT NULL,
    bytes BLOB NOT NULL,
    area BLOB NOT NULL,
    -- The line of JSON that was printed.
    event TEXT NOT NULL
);
CREATE INDEX IF NOT EXISTS alerts_by_time ON alerts (time_us);
CREATE INDEX IF NOT EXISTS alerts_by_digest ON alerts (digest, time_us);
CREATE INDEX IF NOT EXISTS alerts_by_cell ON alerts (cell, id);

-- Each time that a cell completed an alert's message.
CREATE TABLE IF NOT EXISTS sightings (
    alert INTEGER NOT NULL REFERENCES alerts ON DELETE CASCADE,
    cell INTEGER NOT NULL REFERENCES cells ON DELETE CASCADE,
    first_us INTEGER NOT NULL,
    last_us INTEGER NOT NULL,
    count INTEGER NOT NULL,
    PRIMARY KEY (alert, cell)
);
CREATE INDEX IF NOT EXISTS sightings_by_cell ON sightings (cell);

-- With a cell: its SIB1 was read at least every 5 s. With none: the monitor ran and was deaf.
CREATE TABLE IF NOT EXISTS periods (
    id INTEGER PRIMARY KEY,
    cell INTEGER REFERENCES cells ON DELETE CASCADE,
    start_us INTEGER NOT NULL,
    end_us INTEGER NOT NULL
);
CREATE INDEX IF NOT EXISTS periods_by_cell ON periods (cell, end_us);
