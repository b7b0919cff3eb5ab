import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from console.history import audit_file
from console.language.faults import InputError
from console.process.links.modbus.link import ModbusLink
from console.protocol import access
from tests.support.bench import decoded
from tests.support.plants import only, opconsole
from tests.support.room import add_users, entries

LIST = "name,link,address,states,access,min,max,hi\nA,plc,hr:0,,rw,0,100,50\nJOG,plc,coil:0,OFF|ON,rw\nM,memory,,,rw\n"
STORED = Path(__file__).with_name("audit-format-1.sql")


@pytest.fixture
def wired(plant, process, plc):
    return process(plant(only(LIST), settings=plc.settings()))


def test_all_that_is_done_is_told_with_who_where_old_new_and_mode(plant, process, plc, tmp_path):
    add_users(tmp_path / "data")
    bench = process(plant(only(LIST), settings=plc.settings())).another("192.0.2.9")
    for line in (
        *("FROM desk", "SET A 1", "SIGNIN eve open%20sesame", "SET A 60", "ADJUST A 5", "SET A 900", "ACK 1"),
        *("LIMIT A HI 70", "SHELVE A 60", "CLAIM 1 job RUN%20job A", "FOR 1 SET JOG 1", "UNCLAIM 1 done", "TAG M why"),
        *("TEST 1 COPY 0 1", "TEST 1 SET A 2", "SIGNOUT"),
    ):
        words = line.split()
        bench.flag = " ".join(words[:2]) if words[0] in ("FOR", "TEST") else ""
        bench.ask(line.removeprefix(bench.flag).strip())
    bench.ask('SEARCH 0 1 ""')
    bench.close()
    told = entries(tmp_path / "data")[1:-1]
    assert {entry.place for entry in told} == {"desk at 192.0.2.9"}
    assert [(e.kind, e.who, e.mode, e.name, e.old, e.new, e.text) for e in told] == [
        ("REFUSED", "", "LIVE", "A", "", "", "SET A 1: not allowed: sign in first"),
        ("SIGNIN", "eve", "LIVE", "", "", "", "Signed in as engineer"),
        ("WRITE", "eve", "LIVE", "A", "0", "60", "SET A 60"),
        ("WRITE", "eve", "LIVE", "A", "60", "65", "ADJUST A +5"),
        ("REFUSED", "eve", "LIVE", "A", "", "", "SET A 900: A takes 0 to 100"),
        ("ACK", "eve", "LIVE", "A", "", "", "ACK A"),
        ("LIMIT", "eve", "LIVE", "A", "50", "70", "LIMIT A HI 70"),
        ("SHELVE", "eve", "LIVE", "A", "", "", "SHELVE A 1m"),
        ("RUN", "eve", "LIVE", "job", "", "", "RUN job"),
        ("WRITE", "eve", "LIVE", "JOG", "OFF", "ON", "SET JOG ON, in the run of job"),
        ("RUN", "eve", "LIVE", "job", "", "", "job ended: done"),
        ("TAG", "eve", "LIVE", "M", "", "", "TAG M: why"),
        ("WRITE", "eve", "TEST", "A", "65", "2", "SET A 2"),
        ("SIGNOUT", "eve", "LIVE", "", "", "", "Signed out"),
    ]


def test_each_write_is_on_disk_before_it_leaves_be_it_a_step_or_a_release(wired, plc, monkeypatch, tmp_path):
    seen, write = [], ModbusLink.write

    def watched(link, parameter, raw):
        seen.append((parameter.name, parameter.spell(raw), entries(tmp_path / "data", "WRITE", "STEP", "RELEASE")[-1]))
        write(link, parameter, raw)

    monkeypatch.setattr("console.process.audit_log.RELEASE_TIMEOUT", 30)
    monkeypatch.setattr(ModbusLink, "write", watched)
    wired.ask("PULSE JOG 0.2 1")
    wired.live_for(0.5)
    wired.send("SET", "A 3 RATE 10")
    wired.live_for(1)
    assert [entry.kind for *_, entry in seen] == ["WRITE", "RELEASE", "STEP", "STEP", "STEP"]
    assert all((name, value) == (entry.name, entry.new) for name, value, entry in seen) and len(plc.writes) == 5


def test_while_the_trail_cannot_be_written_only_releases_leave(wired, plc, monkeypatch, tmp_path):
    def full(*_):
        raise sqlite3.OperationalError("database or disk is full")

    wired.ask("ARM SET JOG 0")
    wired.set("JOG", 1)
    with monkeypatch.context() as patch:
        patch.setattr(audit_file, "append", full)
        for line in ("SET A 1", "SET A 2", "SET M 1"):
            assert wired.refused(line) == "not sent: the audit trail cannot be written: database or disk is full"
        assert wired.set("JOG", 0) == 0
        wired.run(1)
        assert wired.alarms["AUDIT"].priority == 1
    wired.until(lambda: not wired.engine.stores.audit.trouble)
    assert wired.set("A", 3) == 3 and plc.writes == [(0, 0xFF00), (0, 0), (0, 3)]
    assert len(entries(tmp_path / "data", "REFUSED", "RELEASE")) == 4


def test_it_is_searched_by_words_kind_and_page(wired):
    for line in ("SET A 1", "SET A 2", "SET A 999", "TAG M Ölwechsel".replace("Ö", "%C3%96"), "SET JOG 1"):
        wired.ask(line)

    def found(query):
        id = wired.ask(f"SEARCH {query}").id
        return [each.number for each in map(decoded, wired.lines) if isinstance(each, access.Entry) and each.id == id]

    assert (found("0 9 takes%20SET"), found('0 9 "" WRITE'), found('6 1 "" WRITE TAG')) == ([4], [6, 3, 2], [5])
    assert (found("0 9 %C3%B6lw"), found("0 9 2001-09"), found("0 9 %25")) == ([5], [6, 5, 4, 3, 2, 1], [])


@pytest.fixture
def stored(tmp_path):
    (tmp_path / "data").mkdir()
    with closing(sqlite3.connect(tmp_path / "data" / audit_file.FILE, isolation_level=None)) as database:
        database.executescript(STORED.read_text())
        yield database


@pytest.mark.parametrize(
    ("edit", "finding"),
    [
        *(
            (f"UPDATE entries SET {column} = 7 WHERE number = 2", "entry 2 has been changed")
            for column in audit_file.COLUMNS[1:]
        ),
        ("DELETE FROM entries WHERE number = 1", "entry 1 has been removed"),
        ("DELETE FROM entries WHERE number > 2", "entries 3 to 4 have been removed"),
        ("INSERT INTO entries (kind, hash) VALUES ('WRITE', '')", "entry 5 has been changed"),
    ],
)
def test_any_edit_is_found_even_after_more_entries(stored, edit, finding):
    stored.execute(edit)
    for _ in range(2):
        with pytest.raises(InputError, match=finding):
            audit_file.verify(audit_file.rows_after(stored), audit_file.entry_count(stored))
        audit_file.append(stored, [(0, ["x"] * 8)])


def test_format_1_is_listed_exported_and_verified(plant, stored, tmp_path):
    def audit(*words):
        return opconsole("audit", folder, *words, "--data", tmp_path / "data")

    folder = plant()
    assert audit("list", "--find", "ANN valve").stdout == (
        "2 2026-01-05T14:00:01.000Z LIVE WRITE ann [desk] SET VALVE OPEN (CLOSED -> OPEN)\n"
    )
    assert "Exported 4 entries" in audit("export", tmp_path / "out.csv").stdout
    assert ",'=1+1," in (tmp_path / "out.csv").read_text()
    last = audit("verify").stdout.split()[-1]
    stored.executescript("DELETE FROM entries WHERE number = 4; UPDATE sqlite_sequence SET seq = 3")
    cut = audit("verify", "--hash", last)
    assert (cut.returncode, "has been cut short" in cut.stderr) == (1, True)
