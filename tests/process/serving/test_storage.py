"""The same tests on what SQLite holds and on what PostgreSQL does; and publishing to a broker."""

import csv
import os
import shutil
import signal
import sqlite3
import threading
from contextlib import closing, suppress

import pytest

from console.history import postgres_queue
from console.history.database import connect
from console.history.samples import QUALITIES, SampleStore
from console.protocol import messages as m
from console.protocol.words import spell_value
from tests.support import equipment
from tests.support.peers import eventually
from tests.support.plants import load, only, opconsole
from tests.support.room import PASSWORD, add_users, entries

LIST = "name,link,address,type,access,hi\nN,{},hr:0,int,rw,100000\nHOT,sim,,real,rw,5\nNOTE,memory,,text,rw,\n"
ODD = 'it\'s "Öl"; DROP TABLE\\ %s'


class Sqlite:
    settings, flags = "", ()

    def __init__(self, data, request):
        self.data = data

    def catch_up(self):
        pass

    def samples(self, name):
        with closing(connect(self.data)) as database:
            listed = SampleStore(database).listed(name, 0, 2**50, text=name == "NOTE")
        return [(time, value, QUALITIES[quality]) for time, value, quality in listed]

    def events(self):
        with closing(connect(self.data)) as database:
            return database.execute("SELECT kind, name, text FROM events ORDER BY rowid").fetchall()

    def writes(self):
        return [(entry.name, entry.new) for entry in entries(self.data, "WRITE")]


class Postgres:
    flags = ("--database",)

    def __init__(self, data, request):
        self.data, self.server = data, request.getfixturevalue("database")
        self.name = self.server.fresh()
        self.settings = f'[storage]\nurl = "{self.server.url(self.name)}"\n'

    def query(self, text):
        return self.server.query(self.name, text)

    def catch_up(self):
        """Until it has all that is on disk now."""
        with closing(connect(self.data)) as database:
            eventually(lambda: postgres_queue.source_of(database))
            batch, entry = (
                postgres_queue.after(database, 0, 10**9)[-1:],
                eventually(lambda: entries(self.data))[-1].number,
            )

        def has_them():
            with suppress(Exception):
                last = self.query(
                    "SELECT (SELECT max(batch) FROM opconsole_progress), max(number) FROM opconsole_audit"
                )
                return last[0][0] >= (batch[0][0] if batch else 1) and last[0][1] >= entry

        eventually(has_them)

    def samples(self, name):
        time, where = "(extract(epoch FROM time) * 1000)::bigint", f"name = '{name}' ORDER BY time, id"
        return self.query(
            f"SELECT {time}, {'text' if name == 'NOTE' else 'value'}, quality FROM opconsole_samples WHERE {where}"
        )

    def events(self):
        return self.query("SELECT kind, name, text FROM opconsole_events ORDER BY id")

    def writes(self):
        return self.query("SELECT name, new FROM opconsole_audit WHERE kind = 'WRITE' ORDER BY number")


@pytest.fixture(params=[Sqlite, Postgres])
def store(request, tmp_path):
    return request.param(tmp_path / "server", request)


@pytest.fixture
def postgres(request, tmp_path):
    return Postgres(tmp_path / "server", request)


def good(samples):
    return [value for _, value, quality in samples if quality == "GOOD"]


def test_values_alarms_and_the_audit_trail_are_stored_whole(store, plant, served, wire, tmp_path):
    server = served(folder := plant(only(LIST.format("sim")), settings=store.settings))
    hand = wire(server)
    for line in ("SET HOT 0.1", "SET HOT 7.25", f"SET NOTE {spell_value(ODD)}", "ACK 1", "LIMIT HOT HI 9"):
        hand.ok(line)
    store.catch_up()
    assert server.stop(signal.SIGTERM) == 0
    assert [sample[1:] for sample in store.samples("HOT")] == [
        (0, "GOOD"),
        (0.1, "GOOD"),
        (7.25, "GOOD"),
        (None, "GAP"),
    ]
    assert good(store.samples("NOTE")) == ["", ODD]
    assert [kind for kind, *_ in store.events() if kind != "ACTION"] == ["RAISED", "ACKED", "NORMAL"]
    assert store.writes() == [("HOT", "0.1"), ("HOT", "7.25"), ("NOTE", ODD)]
    data = ["--data", tmp_path / "elsewhere" if store.flags else server.data, *store.flags]
    assert opconsole("audit", folder, "verify", *data).returncode == 0
    assert opconsole("audit", folder, "list", "--find", "limit", *data).stdout.endswith("LIMIT HOT HI 9 (5 -> 9)\n")
    assert opconsole("history", folder, "export", tmp_path / "out.csv", *data).returncode == 0
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines()))
    assert "7.25" in [row["HOT"] for row in rows] and ODD in [row["NOTE"] for row in rows]


class Writer(threading.Thread):
    """Writes 1, 2, 3… until it is stopped or the connection ends."""

    def __init__(self, connection, answered):
        super().__init__(daemon=True)
        self.connection, self.answered, self.wanted = connection, answered, True
        self.start()

    def run(self):
        with suppress(OSError):
            for value in range(max(self.answered, default=-1) + 2, 60_000):
                if not self.wanted or (reply := self.connection.ask(f"SET N {value}")) is None:
                    return
                self.answered.extend([value] * (reply.outcome is m.Outcome.OK))

    def more(self, count=40):
        wanted = len(self.answered) + count
        eventually(lambda: len(self.answered) >= wanted)


def test_a_server_that_is_killed_in_mid_write_loses_no_answered_change_and_doubles_none(
    store, plant, served, wire, plc
):
    server, answered = served(plant(only(LIST.format("plc")), settings=plc.settings() + store.settings)), []
    for turn in range(3):
        hand, writer = wire(server).linked(), Writer(wire(server).linked(), answered)
        hand.ok(f"LIMIT HOT HI {turn + 1}")
        writer.more()
        server.stop()
        writer.join()
        server.start()
    store.catch_up()
    stored, sent = [int(value) for _, value in store.writes()], [value for _, value in plc.writes]
    assert set(answered) <= set(sent) <= set(stored) and (stored, sent) == (sorted(set(stored)), sorted(set(sent)))
    assert [text for _, _, text in store.events() if text.startswith("LIMIT")] == [
        f"LIMIT HOT HI {n}" for n in (1, 2, 3)
    ]
    assert len(set(samples := store.samples("N"))) == len(samples)


def test_a_database_that_is_killed_in_mid_write_gets_every_row_once(postgres, plant, served, wire):
    server, answered = served(plant(only(LIST.format("sim")), settings=postgres.settings)), []
    hand, writer = wire(server), Writer(wire(server), answered)
    hand.ok("ALARMS")
    writer.more()
    postgres.catch_up()
    # A lock holds the process in the middle of its transaction, with the samples written and the events not.
    import psycopg

    blocker = psycopg.connect(postgres.server.url(postgres.name))
    blocker.execute("LOCK opconsole_events")
    eventually(lambda: postgres.query("SELECT 1 FROM pg_stat_activity WHERE wait_event_type = 'Lock'"))
    postgres.server.kill()
    blocker.close()
    assert hand.hear(lambda told: isinstance(told, m.Alarm) and told.name == "DATABASE")
    writer.more()
    writer.wanted = False
    writer.join()
    assert server.stop(signal.SIGTERM) == 0
    postgres.server.start()
    server.start()
    postgres.catch_up()
    assert server.stop(signal.SIGTERM) == 0
    local = Sqlite(server.data, None)
    assert (postgres.samples("N"), postgres.events()) == (local.samples("N"), local.events())
    assert postgres.writes() == [("N", str(value)) for value in answered] and set(answered) <= set(
        good(local.samples("N"))
    )


def test_a_batch_whose_commit_was_in_doubt_and_a_restored_folder_double_nothing(
    postgres, plant, served, wire, tmp_path
):
    from console.history.postgres import Postgres as Far

    server = served(folder := plant(only(LIST.format("sim")), settings=postgres.settings))
    for value in (1, 2, 3):
        wire(server).ok(f"SET N {value}")
        wire(server).ok("ACK 1")
        postgres.catch_up()
        server.stop(signal.SIGTERM)
        if value == 1:
            shutil.copytree(server.data, tmp_path / "backup")
        elif value == 2:
            shutil.rmtree(server.data)
            shutil.copytree(tmp_path / "backup", server.data)
        server.start() if value < 3 else None
    with closing(Far(load(folder)[0].plant.settings.storage, "Rig")) as far:
        for _ in range(2):
            far.store_history(7, [(1, [["X", 1000, "a\0b", 0]], [])])
    assert (sorted(filter(None, good(postgres.samples("N")))), len(postgres.samples("X"))) == ([1, 2, 3], 1)
    assert sorted(postgres.writes()) == [("N", "1"), ("N", "2"), ("N", "3")]


def test_the_database_shows_a_file_that_was_cut_short(postgres, plant, served):
    server = served(folder := plant(settings=postgres.settings))
    postgres.catch_up()
    server.stop(signal.SIGTERM)
    with closing(sqlite3.connect(server.data / "audit.sqlite")) as file:
        file.executescript("DELETE FROM entries WHERE number = 2; UPDATE sqlite_sequence SET seq = 1")
    assert (
        "entry 2 has been removed" in opconsole("audit", folder, "verify", "--database", "--data", server.data).stderr
    )


@pytest.mark.parametrize(
    ("settings", "fault"),
    [
        ('[storage]\nurl = "postgresql://ann:secret@127.0.0.1/db"', "4: url: must hold no password"),
        ('[storage]\nurl = "mysql://127.0.0.1/db"', "4: url: must look like postgresql://"),
        ('[storage]\nurl = "postgresql:///db"\npassword = "x"', "5: a password does not belong here"),
        ('[publish]\nurl = "mqtt://127.0.0.1"', "3: [publish] needs topic"),
        ('[publish]\nurl = "mqtt://127.0.0.1"\ntopic = "a/+"', "5: cannot read the topic"),
        ('[publish]\nurl = "mqtt://127.0.0.1"\ntopic = "a"\nparameters = ["NOPE"]', "6: no parameter NOPE"),
        ('[access]\nidel = "5m"', "4: no option idel; did you mean idle?"),
    ],
)
def test_a_fault_in_the_settings_has_its_line_and_shows_no_password(plant, settings, fault):
    (found,) = load(plant(settings=settings))[1]
    assert found.startswith(f"plant.toml:{fault}") and "secret" not in found


def test_a_site_reads_a_unit_through_a_broker_and_sees_it_go(plant, served, wire, process, plc, tmp_path):
    broker = equipment.Mosquitto(tmp_path)
    try:
        publish = f'[publish]\nurl = "{broker.url}"\ntopic = "site/rig"\nperiod = "50ms"\n'
        unit = served(plant(link="plc", settings=plc.settings() + publish))
        rows = "name,link,address,states\nVALVE,x,site/rig/values/VALVE#value,CLOSED|OPEN\n"
        site = process(plant(only(rows), settings=broker.settings(more='status = "site/rig/status"')))

        def shows(value, quality):
            site.until(lambda: (site["VALVE"], site.quality("VALVE")) == (value, quality))

        wire(unit).linked().ok("SET VALVE 1")
        shows(1, "GOOD")
        unit.stop()
        shows(1, "STALE")
        plc.set("coil", 0, 0)
        unit.start()
        shows(0, "GOOD")
        plc.stop()
        shows(0, "STALE")
        assert unit.stop(signal.SIGTERM) == 0
        site.until(lambda: site.alarms["LINK.x.device"].state.name == "UNACK")
    finally:
        broker.kill()


KINDS = f"""\
name,link,type,states,access,initial,was
BIG,memory,int,,rw,{2**64 - 1},
FAN,memory,,1=OFF|0x10=HIGH,rw,,
CMD,memory,real,,w,,
WAVE,sim,array,,r,1 2.5 3e-9,
"""


def test_each_kind_of_value_is_stored_and_exported_whole(store, plant, served, wire, tmp_path):
    server = served(folder := plant(only(KINDS), settings=store.settings))
    hand = wire(server)
    for line in ("ACCEPT values", "SET BIG 9007199254740993", "SET FAN 16", "SET CMD 8e-12"):
        hand.ok(line)
    hand.ok("HISTORY CMD -60 0 0")
    store.catch_up()
    assert server.stop(signal.SIGTERM) == 0
    assert store.writes() == [("BIG", "9007199254740993"), ("FAN", "HIGH"), ("CMD", "8e-12")]
    if isinstance(store, Postgres):
        assert store.query("SELECT value, quality FROM opconsole_samples WHERE name = 'CMD' AND value > 0") == [
            (8e-12, "SENT")
        ]
    (folder / "parameters.csv").write_text(KINDS.replace("BIG,", "LARGE,").replace(f"{2**64 - 1},", "0,BIG"))
    table = tmp_path / "all.csv"
    assert opconsole("history", folder, "export", table, *store.flags, "--data", store.data).returncode == 0
    rows = [row for row in csv.reader(table.open(encoding="utf-8-sig")) if all(row)]
    assert rows[1][1:] == [str(2**64 - 1), "OFF", "0", "[1,2.5,3e-09]"]
    assert rows[-1][1:] == ["9007199254740993", "HIGH", "8e-12", "[1,2.5,3e-09]"]


def test_the_settings_of_a_database_change_nothing(postgres, plant, served, wire, tmp_path):
    for setting in ("DateStyle = 'SQL, DMY'", "TimeZone = 'Asia/Kathmandu'", "extra_float_digits = -10"):
        postgres.query(f"ALTER DATABASE {postgres.name} SET {setting}")
    server = served(folder := plant(only(LIST.format("sim")), settings=postgres.settings))
    wire(server).ok("SET HOT 1.23456789012")
    postgres.catch_up()
    server.stop(signal.SIGTERM)
    tables = [tmp_path / "near.csv", tmp_path / "far.csv"]
    for table, flags in zip(tables, ((), postgres.flags), strict=True):
        assert opconsole("history", folder, "export", table, *flags, "--data", postgres.data).returncode == 0
    assert "1.23456789012" in tables[0].read_text() == tables[1].read_text()
    assert opconsole("audit", folder, "verify", "--database", "--data", postgres.data).returncode == 0


def test_a_database_that_cannot_hold_every_text_is_refused_before_anything_is_copied(database, plant, process):
    database.query("postgres", "CREATE DATABASE narrow ENCODING 'WIN1252' TEMPLATE template0")
    bench = process(plant(only(LIST.format("sim")), settings=f'[storage]\nurl = "{database.url("narrow")}"\n'))
    eventually(lambda: bench.run(1) or "DATABASE" in bench.alarms)
    assert "its encoding is WIN1252" in bench.alarms["DATABASE"].text
    assert database.query("narrow", "SELECT to_regclass('opconsole_samples')") == [(None,)]


def test_a_shell_whose_sign_in_failed_exits_1(plant, tmp_path):
    add_users(tmp_path / "data")
    words = ("shell", plant(), "--user", "ann", "--data", tmp_path / "data")
    codes = [
        opconsole(*words, input="GET LEVEL", env={**os.environ, "OPCONSOLE_PASSWORD": password}).returncode
        for password in (PASSWORD, "wrong")
    ]
    assert codes == [0, 1]
