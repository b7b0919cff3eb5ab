"""Stores the changes that LIMIT makes, and says which were in force at any time."""

import json
import sqlite3

from console.language.parameter_index import Parameters
from console.language.whole_numbers import exact, for_json
from console.protocol.messages import Limit, Overrides

# What the table `limits` has no column for stands beside it, so that every release can read the file.
_DETAILS = "CREATE TABLE IF NOT EXISTS limit_details (time REAL, name TEXT, kind TEXT, detail TEXT)"


def add(database: sqlite3.Connection, time: float, limit: Limit) -> None:
    detail = json.dumps({"value": for_json(limit.value), "listed": limit.listed, "default": limit.default})
    database.execute("INSERT INTO limits VALUES (?, ?, ?, ?)", (time, limit.name, limit.kind, limit.value))
    database.execute(_DETAILS)
    database.execute("INSERT INTO limit_details VALUES (?, ?, ?, ?)", (time, limit.name, limit.kind, detail))


def in_force(database: sqlite3.Connection, time: float, parameters: Parameters) -> Overrides:
    details = {}
    if database.execute("SELECT 1 FROM sqlite_master WHERE name = 'limit_details'").fetchone():
        details = {
            row[:3]: json.loads(row[3]) for row in database.execute("SELECT * FROM limit_details ORDER BY rowid")
        }
    latest: Overrides = {}
    for row in database.execute("SELECT * FROM limits WHERE time <= ? ORDER BY rowid", (time,)):
        name, kind, detail = parameters.present_name(row[1]), row[2], details.get(row[:3], {"value": row[3]})
        value = None if detail["value"] is None else exact(detail["value"])
        latest[name, kind] = Limit(name, kind, value, detail.get("listed", ""), detail.get("default", False))
    return {key: limit for key, limit in latest.items() if not limit.default}
