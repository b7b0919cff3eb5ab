import csv
import io
import sqlite3
from pathlib import Path

import pytest

from console.language.faults import InputError
from console.procedures.journal import ConsoleLock, Journal
from console.procedures.records import as_csv


@pytest.fixture
def stored(tmp_path):
    """Records as format 1 stores them. Every later version must open this file."""
    database = sqlite3.connect(tmp_path / "runs.sqlite")
    database.executescript(Path(__file__).with_name("runs-format-1.sql").read_text())
    yield database
    database.close()


def test_format_1_opens_whole_and_exports_with_text_kept_as_text(stored, tmp_path):
    journal = Journal(tmp_path)
    record = journal.find("stay")
    rows = list(csv.reader(io.StringIO(as_csv(record, journal.entries(record.id), "=Rig").decode("utf-8-sig"))))
    assert [r.id for r in journal.unfinished()] == [1]
    journal.close()
    assert {len(row) for row in rows} == {7}
    assert ["Plant", "'=Rig"] in [row[4:6] for row in rows]
    assert ["File", f"stay.procedure, SHA-256 {record.sources['stay'].version}"] in [row[4:6] for row in rows]
    assert rows[-1] == ["2026-01-05T14:06:58.000Z", "0.5", "LIVE", "stay.procedure:1", "SET FLOW.SP 5", "5 L/s", "done"]


def test_a_newer_format_is_refused_and_left_alone(stored, tmp_path):
    stored.execute("PRAGMA user_version = 2")
    with pytest.raises(InputError, match="format 2"):
        Journal(tmp_path).unfinished()


def test_a_console_is_alive_for_as_long_as_it_holds_its_lock(tmp_path):
    one, other = ConsoleLock(tmp_path), ConsoleLock(tmp_path)
    one.announce()
    assert other.is_alive(one.token)
    one.withdraw()
    assert not other.is_alive(one.token)
