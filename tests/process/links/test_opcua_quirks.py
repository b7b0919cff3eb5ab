"""Servers that renumber, limit, drop and garble."""

import pytest

from tests.support.equipment import QuirkyOpcUa
from tests.support.peers import eventually
from tests.support.plants import load, only, opconsole

MANY = "name,link,address\n" + "".join(f"N{n},x,ns=1;s=N{n}\n" for n in range(101))
ODD = """\
name,link,address,type,access,states,invalid,scale,write
TOTAL,x,ns=1;s=Total,int,rw
BALANCE,x,ns=1;s=Balance,int,rw
ROUNDED,x,ns=1;s=Vacuum,int,rw
SENSOR,x,ns=1;s=Sensor,,r,,0x8000,0.1
MODE,x,ns=1;s=Mode,enum,rw,1=OFF|2=LOW|3=HIGH
FLAG,x,ns=1;s=Flag,bool,rw,0=SHUT|255=OPEN
ASKED,x,ns=1;s=Wanted,,rw,,,,ns=1;s=Count
COMMAND,x,ns=1;s=Command,,w
PROFILE,x,ns=1;s=Profile,array
ONE,x,ns=1;s=One,array
EMPTY,x,ns=1;s=Empty,array
WORDS,x,ns=1;s=Words,array
LIST,x,ns=1;s=One,,rw
"""


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    server = QuirkyOpcUa(tmp_path_factory.mktemp("server"))
    yield server
    server.kill()


@pytest.fixture
def server(running):
    running.steer(habits={}, set={"N100": 100})
    return running


def follows(bench, server, value):
    """Without being asked to read."""
    bench.ask("SUBSCRIBE 0 N100")
    server.steer(set={"N100": value})
    bench.until(lambda: bench.reported("N100")[-1][:2] == (value, 0))


def test_whole_numbers_codes_and_invalid_readings_are_exact(server, joined):
    bench = joined(server, ODD)
    assert (int(bench["TOTAL"]), bench["MODE"], bench["FLAG"]) == (2**53 + 1, 2, 255)
    assert (bench.quality("SENSOR"), "0x8000" in bench.engine.live.cause("SENSOR")) == ("BAD", True)
    assert [int(bench.set("TOTAL", 2**64 - 1)), int(bench.set("BALANCE", 1 - 2**63))] == [2**64 - 1, 1 - 2**63]
    assert [bench.set("MODE", 3), bench.set("FLAG", 0), bench.set("FLAG", 255)] == [3, 0, 255]
    assert "does not fit in uint64" in bench.refused(f"SET TOTAL {2**64}")
    assert "would round" in bench.refused(f"SET ROUNDED {2**53 + 1}")
    assert [value for _, value in server.steer()["written"]] == [[2**32 - 1] * 2, [2**31, 1], 3, False, True]


def test_a_write_goes_to_the_write_column_and_a_write_only_node_is_never_read(server, joined):
    bench = joined(server, ODD + "COUNT,x,ns=1;s=Count")
    assert (bench.set("COMMAND", 2.5), bench.set("ASKED", 0)) == (2.5, 0)
    server.steer(set={"Wanted": 7})
    assert (bench.set("ASKED", 7), bench["COUNT"]) == (7, 7)
    assert (server.steer()["written"], server.steer()["reads"]) == ([["Command", 2.5]], [])


def test_arrays_of_any_length_are_read_and_never_written(server, joined):
    bench = joined(server, ODD)
    assert (list(bench["PROFILE"]), list(bench["ONE"]), list(bench["EMPTY"])) == (list(range(100_000)), [-5], [])
    assert "array of String" in bench.engine.live.cause("WORDS")
    assert "type array" in bench.engine.live.cause("LIST")
    assert ("read-only" in bench.refused("SET LIST 1"), server.steer()["written"]) == (True, [])


@pytest.mark.parametrize(
    "habits",
    [
        {"limits": {"maxNodesPerRead": 1, "maxMonitoredItemsPerCall": 100}},
        {"capabilities": {"maxMonitoredItemsPerSubscription": 10}},
        {"capabilities": {"maxSubscriptionsPerSession": 0}},
        {"most": 7, "answer": "BadTooManyOperations"},
        {"most": 30, "answer": "BadResponseTooLarge"},
        {"most": 60, "answer": "hang up"},
        {"most": 30, "answer": "hang up", "requestBytes": 1200},
    ],
    ids=str,
)
def test_every_value_arrives_whatever_the_server_limits_and_no_session_is_left(server, joined, habits):
    server.steer(habits=habits)
    bench = joined(server, MANY)
    assert [bench.engine.live.table.readings[f"N{n}"].value for n in range(101)] == list(range(101))
    follows(bench, server, 5)
    assert (server.steer()["sessions"], "LINK.x" in bench.alarms) == (1, habits.get("most") == 60)


def test_a_session_that_got_no_answer_is_closed_from_the_next_connection(server, joined):
    server.steer(habits={"drop": "CreateSubscriptionRequest"})
    bench = joined(server, MANY, timeout="500ms")
    follows(bench, server, 5)
    assert (server.steer()["sessions"], server.steer()["subscriptions"]) == (1, 0)


def test_a_refused_password_leaves_no_session(server, joined):
    more = 'username = "anna"\npassword_file = "word"'
    bench = joined(server, MANY, files={"word": "wrong"}, more=more, up=False, timeout="10s")
    assert "BadUserAccessDenied" in bench.link.reason
    eventually(lambda: server.steer()["sessions"] == 0)


@pytest.mark.parametrize("end", ["delete", "stall"])
def test_a_subscription_that_ends_gives_stale_and_is_made_again(server, joined, end):
    bench = joined(server, MANY, timeout="500ms")
    follows(bench, server, 5)
    server.steer(end=end)
    bench.until(lambda: (5, 1) in [reading[:2] for reading in bench.reported("N100")])
    follows(bench, server, 6)
    assert (server.steer()["sessions"], server.steer()["subscriptions"]) == (1, 1)


def test_a_change_in_a_lost_message_is_read(server, joined):
    bench = joined(server, "name,link,address\n" + MANY.split("\n", 42)[-1])
    follows(bench, server, 5)
    server.steer(habits={"lose": True})
    follows(bench, server, 6)


def test_a_period_longer_than_the_sessions_life_keeps_the_session(server, plant, process):
    server.steer(habits={"sessionTimeout": 600})
    bench = process(plant(only(MANY), settings=server.settings().replace("50ms", "60s")))
    eventually(lambda: server.steer()["keptFor"] > 2500 or not server.steer()["sessions"])
    assert (bench["N7"], bench.link.state.name, "LINK.x" in bench.alarms) == (7, "UP", False)


def test_browsing_names_the_options_and_makes_a_plant_of_odd_nodes(server, tmp_path, process):
    server.steer(habits={"limits": {"maxNodesPerRead": 1, "maxNodesPerBrowse": 1}})
    listed = opconsole("browse", server.url, "ns=1;s=Odd", "-o", "timeout=10s").stdout
    lines = {line.split()[0].partition(";s=")[2]: line for line in listed.splitlines()}
    assert ("access = w" in lines["Command"], "type = array" in lines["Profile"]) == (True, True)
    assert lines["St%F6rung%20%201"].count("Störung") == 2
    assert opconsole("new", tmp_path / "made", "--from", server.url, "ns=1;s=Odd", "-o", "timeout=10s").returncode == 0
    catalog, findings = load(tmp_path / "made")
    assert (findings, catalog.plant.parameters["ODD.VACUUM"].show(8e-8)) == ([], "8.00e-08")
    bench = process(tmp_path / "made")
    assert (bench["ODD.ST%C3%96RUNG_1"], len(bench["ODD.PROFILE"])) == ("Störung", 100_000)


def test_an_address_keeps_to_its_namespace_across_restarts_of_server_and_process(server, joined, process, tmp_path):
    rows = "name,link,address,access,write\nTANK,x,ns=2;s=Level,rw\nFILL,x,nsu=urn:tank;s=Level,rw,ns=2;s=Level"
    assert "nsu=urn:tank;s=Level" in opconsole("browse", server.url, "nsu=urn:tank;s=Level").stdout
    bench = joined(server, rows)
    assert (bench["TANK"], "LINK.x.namespaces" in bench.alarms) == (11, False)
    server.restart("silo,tank")
    bench.until(lambda: "LINK.x.namespaces" in bench.alarms and bench.link.state.name == "UP")
    assert (bench["TANK"], bench["FILL"]) == (11, 11)
    assert "nsu=urn:tank;s=Level" in bench.alarms["LINK.x.namespaces"].text
    bench.close()
    bench = joined(server, rows)
    assert (bench["TANK"], bench.set("TANK", 12), bench.set("FILL", 13)) == (11, 12, 13)
    assert server.steer()["written"] == [["tank", 12], ["tank", 13]]
    bench.close()
    bench = joined(server, rows.replace("ns=2", "ns=3"))
    assert bench["TANK"] == 13
    assert "LINK.x.namespaces" not in bench.alarms or bench.alarms["LINK.x.namespaces"].state.name == "RETURNED"
    server.steer(rename=["urn:tank", "urn:mill"], habits={})
    bench.until(lambda: bench.quality("TANK") == "BAD" and bench.link.state.name == "UP")
    assert ("ns=3 was urn:tank" in bench.refused("SET TANK 1"), server.steer()["written"]) == (True, [])
