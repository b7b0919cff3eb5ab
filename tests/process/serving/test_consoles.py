"""Real windows on a served plant."""

import pytest
from PySide6.QtCore import Qt

from console.protocol.access import SignIn
from tests.support.plants import tank
from tests.support.room import PASSWORD, add_users, entries
from tests.support.window import Operator


@pytest.fixture
def desk(console, tmp_path):
    def start(server, folder=None, **options):
        number = len(list(tmp_path.glob("desk*")))
        (data := tmp_path / f"desk{number}").mkdir()
        return console(folder or server.folder, data=data, connect=server.url, attended=False, **options)

    return start


def spell(operator: Operator, text):
    for letter in text:
        operator.tap(operator.window.letters.keys[letter])
    operator.settle()
    operator.tap(operator.window.footer.enter)
    operator.settle()


def test_consoles_share_the_plant_and_its_alarms_and_keep_their_own_tests_and_runs(plant, served, desk):
    server = served(plant(tank()))
    one, other = desk(server), desk(server)
    one.do("LIMIT TEMP HI 10", "SET VALVE OPEN", "KNOB FLOW.SP")
    other.until(lambda: "OPEN" in other.painted() and other.window.banner.alarm)
    other.do("ACK TEMP", "MODE TEST", "SET VALVE CLOSED")
    assert ("ACKED" in one.do("ALARMS"), one.value("VALVE"), other.window.knob.view.parameter) == (True, "OPEN", None)
    one.do("RUN stay")
    other.do("RUN secure", "WAIT FOR secure", "MODE LIVE")
    assert "which the unfinished run stay writes" in other.refused("RUN fill level=50")
    server.stop()
    one.until(lambda: "STALE" in one.painted())
    server.start()
    for each in (one, other):
        each.until(lambda each=each: each.window.health.connected and "STALE" not in each.painted())
    one.do("GET VALVE")
    assert "run stay" in other.refused("RUN fill level=50")
    one.do("ABORT stay", "WAIT FOR stay", "GET VALVE")
    other.do("RUN fill level=1")
    assert not [notice for notice in one.notices if "differ" in notice]


def test_a_console_warns_of_files_that_differ_but_not_of_line_ends_or_its_own_settings(plant, served, desk):
    server, files = served(plant(tank())), tank()
    files["parameters.csv"] = files["parameters.csv"].replace("\n", "\r\n").encode()
    assert desk(server, plant(files, settings='[console]\ntheme = "night"')).notices == []
    files = {**tank(extra="NOTE hello"), "parameters.csv": tank()["parameters.csv"].replace("0,10,rw", "0,99,rw")}
    (notice,) = desk(server, plant(files)).notices
    assert notice == "This console's plant files differ from the server's: parameters.csv, procedures/extra.procedure"


def test_signing_in_tagging_and_searching_by_touch(plant, served, desk, tmp_path):
    add_users(tmp_path / "server")
    server = served(plant(tank()))
    operator = desk(server)
    window, page = operator.window, operator.window.stage.pages["AUDIT"]
    assert operator.refused("SET VALVE OPEN") == operator.refused("RUN secure") == "not allowed: sign in first"
    operator.tap(window.header.user)
    spell(operator, "ann")
    operator.type(PASSWORD)
    operator.until(lambda: operator.composed == "SIGNIN ann " + "•" * len(PASSWORD))
    assert window.keypad.prompt.entry == "•" * len(PASSWORD)
    operator.type("", Qt.Key.Key_Return)
    operator.until(lambda: window.header.user.label == "ann")
    operator.do("SET FLOW.SP 2")
    operator.refused("SET FLOW.SP 900")
    operator.tap("valve")
    operator.tap(window.keypad.tag)
    spell(operator, "seal")
    operator.until(lambda: "TAG" in operator.painted())
    assert operator.refused("SET VALVE OPEN") == "not sent: VALVE is tagged out by ann: seal"
    assert "Tagged out: seal (ann " in operator.do("INFO VALVE")
    operator.tap(window.header.user)
    operator.until(lambda: len(page.entries) == 8)
    operator.tap(page.filters["REFUSALS"])
    operator.until(lambda: len(page.entries) == 4)
    operator.tap(page.find_key)
    spell(operator, "900")
    operator.until(lambda: [entry.text for entry in page.entries] == ["SET FLOW.SP 900: FLOW.SP takes 0 to 10 L/s"])
    operator.tap(page, within=page.touch_areas()[0].center())
    assert page.chosen == page.entries[0]
    operator.tap(page.save)
    operator.until(lambda: list(tmp_path.glob("desk0/records/audit-*.csv")))
    operator.tap(page.tagged)
    operator.tap(page.untags[0])
    spell(operator, "")
    operator.until(lambda: not page.tags)
    server.stop()
    operator.until(lambda: not window.health.connected)
    server.start()
    operator.until(lambda: window.health.connected and window.health.user.name == "ann")
    operator.tap(page.sign_out)
    operator.until(lambda: window.header.user.label == "Sign in" and not page.entries)
    assert "sesame" not in str((window.session.pipeline.connection.traffic, operator.answers, operator.notices))


def test_after_an_idle_time_alarms_still_show_and_a_run_goes_on_but_obeys_nobody(plant, served, desk, tmp_path):
    add_users(tmp_path / "server")
    files = tank(slow='WAIT UNTIL FLOW.SP > 1; SET VALVE OPEN; PROMPT "Go on?"; SET VALVE CLOSED')
    server = served(plant(files, settings='[access]\nidle = "4s"'))
    operator, other = desk(server), desk(server)
    operator.do(f'SIGNIN ann "{PASSWORD}"', "RUN slow")
    operator.until(lambda: "ann is signed out: nothing was touched for 4s" in operator.notices)
    other.do(f'SIGNIN eve "{PASSWORD}"', "SET FLOW.SP 2", "LIMIT TEMP HI 10")
    operator.until(lambda: "OPEN" in operator.painted() and operator.window.banner.alarm)
    operator.do("WAIT FOR slow")
    assert {operator.refused(line) for line in ("RESUME slow", "ABORT slow", "ACK ALL")} == {
        "not allowed: sign in first"
    }
    operator.do(f'SIGNIN eve "{PASSWORD}"', "RESUME slow", "WAIT FOR slow")
    assert [(entry.who, entry.new) for entry in entries(server.data, "WRITE")] == [
        ("eve", "2"),
        ("ann", "OPEN"),
        ("eve", "CLOSED"),
    ]


def test_a_trainee_works_in_test_mode_only(plant, console, tmp_path):
    add_users(tmp_path / "data")
    trainee = console(plant(tank()), sign_in=SignIn(0, "tom", PASSWORD))
    assert trainee.refused("SET VALVE OPEN") == "not allowed: a trainee works in test mode only"
    trainee.do("REHEARSE secure", "MODE TEST", "SET VALVE OPEN", "RUN secure", "WAIT FOR secure")
    assert trainee.value("VALVE") == "CLOSED"


def test_a_run_neither_starts_offline_nor_takes_the_rights_of_whoever_signs_in_next(plant, served, desk, tmp_path):
    add_users(tmp_path / "server")
    server = served(plant(tank(slow='PROMPT "Go on?"; SET VALVE OPEN', other="SET FLOW.SP 1")))
    operator = desk(server)
    assert "sesame" not in operator.refused('SIGNIN ann "sesame')
    operator.do(f'SIGNIN ann "{PASSWORD}"', "RUN slow", "WAIT FOR slow", "SIGNOUT")
    server.stop()
    operator.until(lambda: not operator.window.health.connected)
    assert "no connection" in operator.refused("RUN other")
    server.start()
    operator.until(lambda: operator.window.health.connected)
    operator.do(f'SIGNIN eve "{PASSWORD}"', "AUDIT")
    assert [entry.who for entry in entries(server.data, "RUN")] == ["ann"]
    operator.do("RESUME slow", "WAIT FOR slow")
    assert [entry.who for entry in entries(server.data, "WRITE")] == ["eve"]
