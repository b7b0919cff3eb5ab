"""Odd payloads, our own messages, access lists and the publisher, against mosquitto."""

import json
from contextlib import closing

import pytest

from console.process.links.mqtt import link
from console.process.serving import publisher
from tests.support.brokers import EVERYTHING, OldFront, guarded, stands
from tests.support.equipment import Mosquitto
from tests.support.plants import load, only, opconsole

BIG = 2**53 + 1


def shows(bench, name, value, quality=0):
    bench.until(lambda: bench.engine.live.table.readings[name][:2] == (value, quality))


def test_odd_json_spoils_only_its_own_field(peer, joined):
    broker = peer(Mosquitto)
    fields = {
        "A": ("int", str(BIG), BIG),
        "B": ("int", f'"{2**64 - 1}"', 2**64 - 1),
        "C": ("int", f"{BIG}.0", BIG),
        "D": ("text", '"cut \\ud83d"', "cut \ufffd"),
        "E": ("text", '"Störung"', "Störung"),
        "F": ("bool", "true", 1),
        "G": ("real", "NaN", None),
        "H": ("real", "9" * 5000, None),
        "I": ("text", "null", None),
        "J": ("real", "[1, 2]", None),
        "K": ("array", "[1, 2, 3]", [1, 2, 3]),
    }
    broker.publish("t", ("{" + ",".join(f'"{k}": {v[1]}' for k, v in fields.items()) + "}").encode("latin-1"))
    bench = joined(broker, "name,link,address,type\n" + "\n".join(f"{k},x,t#{k},{v[0]}" for k, v in fields.items()))
    assert {k: list(bench[k]) if k == "K" else bench[k] for k in fields} == {k: v[2] for k, v in fields.items()}
    assert "type = array" in bench.engine.live.cause("J")


def test_a_plant_made_from_a_payload_reads_its_lists_and_dotted_keys(peer, process, tmp_path):
    broker = peer(Mosquitto)
    broker.publish("m", json.dumps({"power": [{"value": 1.5}], "pm2.5": 12, "wave": list(range(50)), "n": BIG}))
    opconsole("new", tmp_path / "made", "--from", broker.url, "m", "--seconds", "0.2")
    catalog, findings = load(tmp_path / "made")
    bench = process(tmp_path / "made")
    read = {parameter.address: bench[parameter.name] for parameter in catalog.plant.parameters}
    assert (findings, list(read.pop("m#wave"))) == ([], list(range(50)))
    assert read == {"m#power[0].value": 1.5, 'm#"pm2.5"': 12, "m#n": BIG}


def test_rule_6_our_own_command_is_no_reading_of_any_row_or_link_and_the_devices_echo_is(peer, plant, process):
    broker = peer(Mosquitto)
    broker.publish("same", "1")
    rows = "SP,x,same,rw,same,60s\nTWIN,x,same\nFAR,y,same\nLOCKED,x,tank/locked,rw\nASKED,x,tank/locked/set"
    other = broker.settings(url=broker.url.replace("127.0.0.1", "localhost")).replace("links.x", "links.y")
    files = only(f"name,link,address,access,write,max_age\n{rows}")
    bench = process(plant(files, settings=broker.settings("400ms") + other))
    assert [bench.ask(line).outcome.name for line in ("SET SP 5", "SET LOCKED 5")] == ["UNKNOWN", "ERROR"]
    assert [bench[name] for name in ("SP", "TWIN", "FAR", "ASKED")] == [1, 1, 1, None]
    assert bench.quality("SP") == "STALE"
    broker.device.on_message = lambda device, _, message: device.publish(message.topic, message.payload)
    assert bench.set("SP", 5) == 5
    shows(bench, "FAR", 5)


def test_rule_6_an_old_message_with_another_code_of_the_state_is_no_read_back(peer, joined):
    broker = peer(Mosquitto)
    broker.publish("fan", "3")
    bench = joined(broker, "name,link,address,access,states\nFAN,x,fan,rw,1=OFF|2=ON|3=ON", timeout="300ms")
    assert (bench.ask("SET FAN 2").outcome.name, [m.payload for m in broker.heard]) == ("UNKNOWN", [b"2"])


@pytest.mark.parametrize(
    ("qos", "old", "outcomes"),
    [(0, False, "OK UNKNOWN UNKNOWN"), (1, False, "OK OK ERROR"), (1, True, "OK UNKNOWN UNKNOWN")],
)
def test_a_write_only_command_is_done_only_if_the_broker_has_passed_it_on(peer, joined, qos, old, outcomes):
    broker = peer(guarded("topic readwrite a\ntopic write b\ntopic read c"))
    rows = "name,link,address,access,write\nA,x,a,w\nB,x,,w,b\nC,x,,w,c"
    with closing(OldFront(broker)) as front:
        bench = joined(broker, rows, timeout="400ms", more=f"command_qos = {qos}", url=front.url if old else None)
        assert [bench.ask(f"SET {name} 7").outcome.name for name in "ABC"] == outcomes.split()
    assert [(m.topic, m.payload, m.retain) for m in broker.heard] == [("a", b"7", False), ("b", b"7", False)]


@pytest.mark.parametrize(("refused", "alarm"), [("tank/status", "device"), ("tank/level", "topics")])
def test_a_refused_subscription_raises_an_alarm(peer, joined, refused, alarm):
    broker = peer(Mosquitto)
    with closing(OldFront(broker, refused)) as front:
        bench = joined(broker, url=front.url, more='status = "tank/status#state"')
        assert f"refused the subscription to {refused}" in stands(bench, f"LINK.x.{alarm}")
        assert alarm == "topics" or bench.quality("SP") != "GOOD"


def test_a_status_that_never_comes_raises_an_alarm_and_stops_nothing(peer, joined, monkeypatch):
    monkeypatch.setattr(link, "FIRST_MESSAGE", 0)
    broker = peer(guarded("topic readwrite tank/state\ntopic write tank/command"))
    bench = joined(broker, timeout="400ms", more='status = "tank/status#state"')
    bench.until(lambda: "expect_status" in stands(bench, "LINK.x.status"))
    bench.until(lambda: "access list" in bench.engine.live.cause("LEVEL"))
    assert bench.set("SP", 3) == 3
    broker.allow(EVERYTHING)
    bench.until(lambda: broker.publish("tank/status", '{"state": "offline"}') or stands(bench, "LINK.x.device"))
    assert (bench.quality("SP"), stands(bench, "LINK.x.status")) == ("STALE", "")


@pytest.fixture
def publishing(plant, process, monkeypatch):
    monkeypatch.setattr(publisher, "RETRY", 0.05)

    def start(url):
        settings = f'[publish]\nurl = "{url}"\ntopic = "u"\nrefresh = "100ms"\ntimeout = "400ms"\n'
        return process(plant(only("name,link\nA,memory\nB,memory"), settings=settings))

    return start


def alarm_of(bench):
    bench.run(0.1)
    return stands(bench, "BROKER")


def statuses(broker):
    return [message.payload for message in broker.heard if message.topic == "u/status"]


@pytest.mark.parametrize("old", [False, True])
def test_the_publisher_raises_an_alarm_while_its_values_are_forbidden(peer, publishing, old):
    broker = peer(guarded("topic read #\ntopic write u/status"))
    for name in "AB" * old:
        broker.publish(f"u/values/{name}", "of the last run")
    with closing(OldFront(broker)) as front:
        bench = publishing(front.url if old else broker.url)
        bench.until(lambda: "u/values/A" in alarm_of(bench) and statuses(broker)[-1:] == [b"offline"])
        broker.allow(EVERYTHING)
        bench.until(lambda: not alarm_of(bench) and statuses(broker)[-1] == b"online")
        broker.allow("topic read #")
        bench.until(lambda: alarm_of(bench))


@pytest.mark.parametrize("old", [False, True])
def test_a_publisher_that_may_only_write_raises_no_alarm(peer, publishing, old):
    broker = peer(guarded("topic write u/#"))
    with closing(OldFront(broker)) as front:
        bench = publishing(front.url if old else broker.url)
        bench.until(lambda: alarm_of(bench) or len(broker.heard) > 20)
        assert ("BROKER" in bench.alarms, statuses(broker)) == (False, [b"online"])
