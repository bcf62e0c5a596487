-- Numbered lists of JSON objects that their owner replaces as a whole: each target's unsent messages, and each
-- schedule's state.
CREATE TABLE lists (
    owner TEXT NOT NULL,
    number INTEGER NOT NULL,
    json TEXT NOT NULL,
    PRIMARY KEY (owner, number)
) WITHOUT ROWID;
