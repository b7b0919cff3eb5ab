"""Users, roles, claims and tags, as the process enforces them."""

import json
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from console.plant import users
from console.process.serving.authorization import LONGEST_WAIT, Throttle
from console.protocol import access, codec
from console.protocol import messages as m
from tests.support.bench import decoded
from tests.support.plants import only, opconsole
from tests.support.room import PASSWORD, ROLES, add_users, entries

LIST = """name,link,address,access,min,max,hi,role,slew
A,{0},hr:0,rw,0,100,50
B,{0},hr:1,rw,0,100
GAIN,{0},hr:2,rw,0,100,,engineer
SLOW,{0},hr:3,rw,0,100,,,10
"""
GROUPS = "group,parameter,target,output,gain\nHOLD,A,40,GAIN,1\n"


@pytest.fixture
def room(plant, process, tmp_path):
    add_users(tmp_path / "data")
    return process(plant(only(LIST.format("sim"), groups_csv=GROUPS), settings='[access]\nidle = "1m"'))


def sign_in(bench, name, password=PASSWORD):
    return bench.ask(f"SIGNIN {name} {password.replace(' ', '%20')}").reason


def allowed(bench, line, flag=""):
    bench.flag = flag
    reason = bench.ask(line).reason
    bench.flag = ""
    assert not reason or reason.startswith("not allowed: "), reason
    return not reason


def user(bench):
    return [message for message in map(decoded, bench.lines) if isinstance(message, access.User)][-1]


@pytest.mark.parametrize(
    ("name", "live", "test"),
    [
        ("", "", ""),
        ("vic", "", ""),
        ("tom", "", "abcdef"),
        ("ann", "abcdef", "abcdef"),
        ("eve", "abcdefghij", "abcdefghij"),
    ],
)
def test_rule_3_each_role_can_do_just_what_it_may(room, name, live, test):
    lines = ["SET B 1", "PULSE B 1 2", "STOP", "ACK 1", "SHELVE A 60", "CLAIM 1 job x B"]
    lines += ["SET GAIN 2", "SET HOLD 1", "LIMIT A HI 60", "CLAIM 2 tune x GAIN"]
    assert not (name and sign_in(room, name))
    assert allowed(room, "COPY 0 1", "TEST 1")
    for flag, expected in (("TEST 1", test), ("", live)):
        done = "".join(letter for letter, line in zip("abcdefghij", lines, strict=True) if allowed(room, line, flag))
        assert done == expected
    assert allowed(room, "GET A") and allowed(room, "ALARMS") and allowed(room, 'SEARCH 0 5 ""') == bool(name)
    assert allowed(room, "SPEED 1") == allowed(room, "ARM SET B 0") == allowed(room, "TAG SLOW why") == bool(live)


def test_a_sign_in_belongs_to_one_console_and_ends_with_it(room):
    other = room.another()
    sign_in(room, "ANN")
    assert (allowed(room, "SET B 1"), allowed(other, "SET B 2"), user(room).role) == (True, False, "operator")
    room.tell("HELLO opconsole 1")
    assert not allowed(room, "SET B 3")


def test_guessing_is_slowed_by_host_and_says_nothing_of_which_names_exist(room, tmp_path):
    far = room.another("192.0.2.9")
    assert {sign_in(far, "ann", "guess") for _ in range(3)} == {sign_in(far, "hunter2", "guess")}
    assert sign_in(far, "ann") == "too many wrong passwords; try again in 2 s"
    assert not sign_in(room, "ann")
    room.run(2.1)
    assert not sign_in(far, "ann")
    assert [entry.who for entry in entries(tmp_path / "data", "SIGNIN")] == ["ann"] * 3 + [""] + ["ann"] * 3


@given(st.lists(st.tuples(st.sampled_from("abcdefgh"), st.floats(0, 20)), max_size=200))
def test_however_the_guesses_come_few_are_checked(guesses):
    now, checked = 0.0, 0
    throttle = Throttle(lambda: now)
    for name, pause in guesses:
        now += pause
        if not throttle.wait("host", name):
            throttle.note("host", name, right=False)
            checked += 1
    assert checked <= 16 + now / LONGEST_WAIT


def test_idle_signs_out_and_yet_a_run_goes_on_and_a_held_button_is_let_go(room, tmp_path):
    sign_in(room, "ann")
    assert allowed(room, "CLAIM 1 job x A")
    room.run(50)
    room.ask("ACTIVE")
    room.run(50)
    assert allowed(room, "SET A 1", "FOR 1") and user(room).name == "ann"
    room.run(12)
    assert user(room) == access.User(True, reason="nothing was touched for 1m")
    assert (allowed(room, "SET A 2"), allowed(room, "SET A 3", "FOR 1")) == (False, True)
    assert (allowed(room, "STEER 1 RESUME", "FOR 1"), allowed(room, "STEER 1 HOLD")) == (False, True)
    sign_in(room, "eve")
    assert all(allowed(room, line) for line in ("STEER 1 RESUME", "ARM SET B 0", "SET B 9", "SIGNOUT", "SET B 0"))
    assert allowed(room, "SET A 4", "FOR 1") and not allowed(room, "SET B 0")
    told = [(entry.who, entry.new) for entry in entries(tmp_path / "data", "WRITE", "RELEASE")]
    assert told == [("ann", "1"), ("ann", "3"), ("eve", "9"), ("eve", "0"), ("eve", "4")]


def test_a_removed_user_loses_all_rights_and_a_broken_file_lets_nobody_in(room, tmp_path):
    sign_in(room, "ann")
    room.ask("CLAIM 1 job x A")
    add_users(tmp_path / "data", {name: role for name, role in ROLES.items() if name != "ann"})
    room.run(1.1)
    assert not allowed(room, "SET B 1") and not allowed(room, "SET A 1", "FOR 1")
    (tmp_path / "data/users.json").write_text("{")
    room.run(1.1)
    assert "cannot be read" in sign_in(room, "eve") and not allowed(room, "SET B 1") and "USERS" in room.alarms


def test_a_plant_with_no_users_needs_no_sign_in_unless_others_can_reach_it(plant, process):
    bench = process(plant())
    assert bench.set("FLOW.SP", 3) == 3 and sign_in(bench, "ann") == "this plant has no users"
    bench.engine.authorization._strict = True
    assert not allowed(bench, "SET FLOW.SP 4")


def test_two_consoles_runs_cannot_write_one_parameter(plant, process):
    one = process(plant(only(LIST.format("sim"))))
    other = one.another("192.0.2.9")
    one.ask("CLAIM 1 fill x A B")
    assert other.refused("CLAIM 1 drain x b") == "drain would write B, which the unfinished run fill writes (at local)"
    assert "already under way on another console" in other.refused("CLAIM 1 fill x")
    assert allowed(other, "COPY 0 1", "TEST 1") and allowed(other, "CLAIM 1 drain x B", "TEST 1")
    other.flag = "FOR 1"
    assert other.refused("SET B 1").startswith("not sent")
    one.engine.end_session(one.client)
    assert allowed(other, "CLAIM 1 drain x B") and allowed(other, "SET B 1", "FOR 1")


def test_one_consoles_waits_and_ramps_are_its_own(plant, process):
    one = process(plant(only(LIST.format("sim"))))
    other = one.another()
    waits = one.send("AWAIT", "5"), other.send("AWAIT", "5")
    assert waits[0] == waits[1]
    id = other.send("SET", "SLOW 100")
    one.engine.end_session(one.client)
    one.run(6)
    assert (other.reply(id).reason, other.reply(waits[1]).reading.time) == ("", pytest.approx(5, abs=0.2))
    assert other["SLOW"] == pytest.approx(60, abs=2)


def test_nothing_writes_a_parameter_that_is_tagged_out(plant, process, plc):
    folder = plant(only(LIST.format("plc"), groups_csv=GROUPS), settings=plc.settings())
    bench = process(folder)
    other = bench.another()
    other.ask("ALARMS")
    bench.set("HOLD", 1)
    id = bench.send("SET", "SLOW 100")
    bench.live_for(0.5)
    assert not bench.reply(id).reason
    assert all(allowed(bench, f'TAG {name} "Seal%20is%20off"') for name in ("SLOW", "gain"))
    written = plc.writes
    bench.ask("CLAIM 1 job x SLOW")
    for bench.flag, line in [
        ("", "SET SLOW 1"),
        ("", "ADJUST GAIN 1"),
        ("", "PULSE GAIN 1 1"),
        ("", "SET HOLD 1"),
        ("", "ARM SET GAIN 0"),
        ("FOR 1", "SET SLOW 1"),
    ]:
        assert bench.refused(line).endswith("is tagged out: Seal is off")
    bench.flag = ""
    bench.live_for(3)
    assert (plc.writes, bench["HOLD"]) == (written, 0) and written
    assert [told.name for told in map(decoded, other.lines) if isinstance(told, access.Tagged)] == ["SLOW", "GAIN"]
    bench.flag = "TEST 1"
    bench.ask("COPY 0 1")
    assert "tagged out" in bench.refused("SET GAIN 1") and allowed(bench, 'TAG GAIN ""', "TEST 1")
    bench.close()
    again = process(folder)
    assert "tagged out" in again.refused("SET GAIN 1")
    assert allowed(again, 'TAG GAIN ""') and again.set("GAIN", 7) == 7


def test_rule_7_what_is_held_or_pulsed_cannot_be_tagged_before_it_is_let_go(plant, process):
    bench = process(plant())
    bench.ask("PULSE JOG 2 1")
    assert "let go first" in bench.refused("TAG JOG why")
    bench.run(2.5)
    assert allowed(bench, "TAG JOG why") and bench["JOG"] == 0


def test_tags_that_cannot_be_read_block_every_write_and_are_left_as_they_are(plant, process, tmp_path):
    (tmp_path / "data").mkdir()
    (path := tmp_path / "data/tags.json").write_text('{"format": 2}')
    bench = process(plant())
    bench.run(1)
    assert all("has format 2" in bench.refused(line) for line in ("SET JOG 1", "TAG JOG why"))
    assert ("TAGS" in bench.alarms, path.read_text()) == (True, '{"format": 2}')


def test_users_are_managed_from_the_command_line(plant, tmp_path):
    folder, data = plant(), tmp_path / "data"

    def user_command(verb, *words, input=""):
        done = opconsole("user", verb, folder, *words, "--data", data, input=input)
        return done.returncode, (done.stdout + done.stderr).strip()

    assert user_command("add", "Ann", input="first password\r\n") == (0, "Added ann as operator.")
    assert user_command("add", "bob", "--role", "Viewer", input="short") == (
        1,
        "opconsole: a password has 6 to 200 printable characters",
    )
    assert user_command("add", "ann", input="second password")[0] == 1
    assert users.matches(users.read_users(data)["ann"], "first password")
    assert user_command("passwd", "ann", input="pässword 2")[0] == user_command("role", "ann", "engineer")[0] == 0
    account, stored = users.read_users(data)["ann"], data / "users.json"
    assert users.matches(account, "pa\u0308ssword 2") and not users.matches(account, "first password")
    assert (json.loads(stored.read_text())["format"], stored.stat().st_mode & 0o077) == (1, 0)
    assert user_command("list") == (0, "ann engineer")
    assert user_command("remove", "ann")[0] == 0 and users.read_users(data) == {}


TEXT, ID = st.text(st.characters(codec="utf-8"), max_size=20), st.integers(1, 10**9)
NAMES = st.lists(TEXT.filter(bool), max_size=3).map(tuple)


@given(
    st.builds(access.Claim, ID, ID, TEXT, TEXT, NAMES)
    | st.builds(access.Search, ID, ID, ID, TEXT, NAMES)
    | st.builds(access.Entry, ID, ID, ID, *[TEXT] * 8)
    | st.builds(access.User, st.booleans(), TEXT, TEXT, TEXT)
    | st.builds(access.Tagged, TEXT, st.floats(0, 4e9), TEXT, TEXT)
    | st.builds(access.SignIn, ID, TEXT, TEXT)
    | st.builds(access.Bye, TEXT)
)
def test_every_message_survives_its_line(message):
    (line,) = codec.encode(message)
    assert codec.decode(line) == message and isinstance(message, m.Message)
    assert not isinstance(message, access.SignIn) or codec.without_password(line).endswith(" ***")


FORMS = (
    "SET # N V|SET # N V RATE V|ADJUST # N V|PULSE # N V V|STOP # N|STOP #|ARM # SET N V|ARM # ADJUST N V|ACK # V V|"
    "SHELVE # N V|LIMIT # N HI V|SERVICE # N OUT|HISTORY # N V V V|EVENTS # V V V ALL|COPY # V V|DROP #|REPLAY # V|"
    "SUBSCRIBE # V N|ALARMS #|FOLLOW # N|FORGET # V|TRACK # N|RECALL #|GET # N|AWAIT # V N > V V|CLAIM # V N N N|"
    "STEER # V RESUME|UNCLAIM # V N|TAG # N N|REFUSAL # N N|SEARCH # V V N|ACTIVE #|FILES #|DIAGNOSE # N"
).split("|")
WORDS = {
    "N": ["A", "b", "GAIN", "HOLD", "SLOW", '""', '""', "%00%FF"],
    "V": ["0", "1", "1", "1", "2", "60", "-1", "1e308", "1e-300", "MAX", '"t"', "9" * 18, "1e9"],
}


def test_no_line_brings_the_engine_down_or_lets_one_who_is_signed_out_change_the_plant(room, tmp_path):
    chance, signed_in = random.Random(7), room.another("elsewhere")
    sign_in(signed_in, "eve")
    for turn in range(1, 8000):
        words = [chance.choice(WORDS.get(word, [word])) for word in chance.choice(FORMS).split()]
        flag = chance.choice(["", "", "TEST 1 ", "FOR 1 ", "TEST 2 FOR 1 "])
        (signed_in if turn % 2 else room).tell(flag + " ".join(words).replace("#", str(turn)))
        if turn % 50 == 0:
            room.now += 0.1
            room.engine.tick()
            while not room._events.empty():
                room.engine.handle(room._events.get())
    room.close()
    assert {entry.kind for entry in entries(tmp_path / "data") if entry.place == "local"} == {"REFUSED"}
    assert {"WRITE", "RELEASE", "MOTION", "TAG", "RUN", "LIMIT"} <= {entry.kind for entry in entries(tmp_path / "data")}


def test_an_abort_has_the_aborters_rights_unless_the_run_has_more(room, tmp_path):
    for key, (begins, aborts, name) in enumerate((("ann", "eve", "B"), ("eve", "ann", "GAIN")), 1):
        sign_in(room, begins)
        room.ask(f"CLAIM {key} job{key} x")
        sign_in(room, aborts)
        assert allowed(room, f"STEER {key} ABORT%20job{key}") and allowed(room, f"SET {name} 1", f"FOR {key}")
    assert [entry.who for entry in entries(tmp_path / "data", "WRITE")] == ["eve", "eve"]


def test_rule_7_a_tag_cannot_keep_an_owed_release_from_its_equipment(plant, process, plc):
    bench = process(plant(link="plc", settings=plc.settings()))
    bench.ask("PULSE JOG 1 1")
    plc.stop()
    bench.link_is("DOWN")
    bench.run(2)
    bench.until(lambda: "RELEASE.JOG" in bench.alarms)
    assert "let go first" in bench.refused("TAG JOG why")
