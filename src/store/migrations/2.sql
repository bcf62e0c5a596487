-- The servers that were told to stop. There is one row, with the boot clock's reading when it was saved.
CREATE TABLE servers (
    id INTEGER PRIMARY KEY CHECK (id = 1),
    boot_id TEXT,
    uptime INTEGER NOT NULL,
    json TEXT NOT NULL
);
