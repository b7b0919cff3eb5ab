PRAGMA user_version = 1;
CREATE TABLE runs (
    id INTEGER PRIMARY KEY, name TEXT, command TEXT, mode TEXT, who TEXT, started REAL, ended REAL, outcome TEXT,
    program TEXT, position TEXT, console TEXT
);
CREATE TABLE entries (
    run INTEGER REFERENCES runs, time REAL, elapsed REAL, place TEXT, command TEXT, value TEXT, outcome TEXT
);
INSERT INTO runs VALUES (
    1, 'stay', 'RUN stay', 'LIVE', 'operator@panel', 1767622017.5, NULL, '',
    '{"arguments": {}, "selected": {}, "writes": ["FLOW.SP"],
      "sources": {"stay": {"file": "stay.procedure", "text": "SET FLOW.SP 5\nWAIT 1h\n"}}}',
    '{"frames": [[1, false, 1, 1, -1, -1]], "phase": "ready", "target": null, "failure": ""}', '0123456789ab'
);
INSERT INTO entries VALUES (1, 1767622018.0, 0.5, 'stay.procedure:1', 'SET FLOW.SP 5', '5 L/s', 'done');
