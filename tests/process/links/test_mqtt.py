import datetime
import ipaddress
import logging
import shutil
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from console.language.parameters import Parameter, Type
from console.plant.links import mqtt_topics
from console.process.links.subscribed import MOST_WAITING, SubscribedLink
from tests.support.equipment import Mosquitto
from tests.support.peers import require
from tests.support.plants import load, opconsole

TOPICS = """\
name,link,address,states,access,max_age,hi
PLAIN,x,tank/level,,,,1000
DEEP,x,tank/json#a.list.1,,,
VALVE,x,tank/valve,CLOSED|OPEN,rw,
AGED,x,tank/aged,,,300ms
"""


@pytest.fixture
def broker(peer):
    return peer(Mosquitto)


def shows(bench, name, value, quality):
    bench.until(lambda: bench.engine.live.table.readings[name][:2] == (value, quality))


def test_plain_and_json_payloads_are_read_and_one_that_cannot_be_is_bad(broker, joined):
    bench = joined(broker, TOPICS)
    assert (bench.quality("DEEP"), bench.engine.live.cause("DEEP")) == ("BAD", "nothing has been published yet")
    for rubbish in (
        b"\xff\xfe",
        "{",
        '{"a": 1}',
        '{"a": {"list": [1, NaN]}}',
        '{"a": {"list": [1, {}]}}',
        "[" * 100_000,
    ):
        broker.publish("tank/json", '{"a": {"list": [1, "2.5"]}}')
        shows(bench, "DEEP", 2.5, 0)
        broker.publish("tank/json", rubbish)
        shows(bench, "DEEP", None, 2)
    assert "LINK.x" not in bench.alarms


def test_a_command_goes_to_its_own_topic_in_the_devices_spelling_and_is_never_retained(broker, joined):
    broker.publish("tank/valve", "closed")
    assert joined(broker, TOPICS).set("VALVE", 1) == 1
    assert [(m.topic, m.payload, m.retain, m.qos) for m in broker.heard] == [("tank/valve/set", b"open", False, 0)]


def test_rule_5_a_value_is_stale_past_its_age_if_its_age_is_unknown_and_while_its_device_is_offline(broker, joined):
    broker.publish("tank/aged", "1")
    bench = joined(broker, TOPICS, more='status = "tank/status"')
    assert bench.ask("GET AGED").reading[:2] == (1, 1)
    broker.publish("tank/aged", "2")
    shows(bench, "AGED", 2, 0)
    shows(bench, "AGED", 2, 1)
    broker.publish("tank/status", "offline")
    shows(bench, "PLAIN", 0, 1)
    assert (bench.refused("SET VALVE 1"), "LINK.x.device" in bench.alarms) == ("not sent: the device is offline", True)


def test_a_spike_in_a_burst_raises_its_alarm(broker, joined):
    bench = joined(broker, TOPICS)
    for value in [*range(300), 5000, *range(300), 7.5]:
        broker.device.publish("tank/level", str(value))
    shows(bench, "PLAIN", 7.5, 0)
    assert bench.alarms["PLAIN"].value == 5000


@given(st.lists(st.floats(-9, 9), min_size=1, max_size=60))
def test_samples_that_wait_keep_their_extremes_their_last_and_their_order(values):
    from console.process.links.link import Sample

    link = type("Any", (SubscribedLink,), dict.fromkeys(SubscribedLink.__abstractmethods__))(None, ())
    for time, value in enumerate(values):
        link.queue_sample("A", Sample(value, time))
    kept = [batch["A"] for batch in link._drain()]
    assert {min(values), max(values)} <= {sample.value for sample in kept}
    assert (kept[-1].value, len(kept) <= MOST_WAITING) == (values[-1], True)
    assert sorted(kept, key=lambda sample: sample.time) == kept


@pytest.mark.parametrize(
    ("write", "like", "payload"),
    [
        ("a", None, "ON"),
        ("a", "0", "1"),
        ("a", "false", "true"),
        ("a#b.c", False, '{"b": {"c": true}}'),
        ("a#b", 0, '{"b": 1}'),
    ],
)
def test_a_state_is_sent_as_the_device_spells_it(write, like, payload):
    parameter = Parameter("P", "x", "s", Type.BOOL, ("OFF", "ON"), write=write)
    assert mqtt_topics.payload_for(parameter, 1.0, like) == payload


def certificate(folder, name):
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    key, subject = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string(f"CN={name}")
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(1)
    builder = x509.CertificateBuilder(subject, subject, key.public_key(), 1, now - day, now + day)
    names = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    pem = serialization.Encoding.PEM
    (folder / f"{name}.crt").write_bytes(
        builder.add_extension(names, False).sign(key, hashes.SHA256()).public_bytes(pem)
    )
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    (folder / f"{name}.key").write_bytes(secret)


def test_tls_needs_a_trusted_broker_and_the_password_reaches_no_log(peer, joined, tmp_path, monkeypatch, caplog):
    require(shutil.which("mosquitto_passwd"), "mosquitto")
    for name in ("broker", "other"):
        certificate(tmp_path, name)
    subprocess.run(["mosquitto_passwd", "-b", "-c", tmp_path / "users", "anna", "s3cret-word"], check=True)
    lines = f"certfile {tmp_path}/broker.crt\nkeyfile {tmp_path}/broker.key\npassword_file {tmp_path}/users"
    broker = peer(type("Secure", (Mosquitto,), {"configuration": lines}))
    caplog.set_level(logging.DEBUG, "console")

    def link(trusted, word):
        monkeypatch.setenv("WORD", word)
        more = f'ca_file = "{tmp_path}/{trusted}.crt"\nusername = "anna"\npassword_env = "WORD"'
        return joined(broker, url=broker.url.replace("mqtt:", "mqtts:"), more=more, up=False)

    assert "not trusted" in link("other", "s3cret-word").link.reason
    assert "not authorized" in link("broker", "s3cret-typo").link.reason
    assert link("broker", "s3cret-word").set("SP", 3) == 3
    assert "s3cret" not in caplog.text


def test_browsing_lists_what_is_heard_and_makes_a_plant(broker, tmp_path):
    broker.publish("tank/json", '{"pump": {"on": true, "amps": 4.25}, "who": "a\\u001b[2J"}')
    listed = opconsole("browse", broker.url, "--seconds", "0.2").stdout
    assert ["tank/json#pump.amps", "4.25", "yes"] in [line.split() for line in listed.splitlines()]
    assert "\x1b" not in listed
    opconsole("new", tmp_path / "made", "--from", broker.url, "tank/json", "--seconds", "0.2")
    assert load(tmp_path / "made")[1] == []
    assert opconsole("shell", tmp_path / "made", input="GET JSON.PUMP.ON").stdout == "JSON.PUMP.ON = TRUE\nOK\n"
    assert broker.heard == []


def test_rule_6_a_retained_value_does_not_pass_for_a_dead_devices_answer(broker, joined):
    bench = joined(broker, timeout="1s")
    bench.until(lambda: bench["LOCKED"] == 0)
    assert bench.ask("SET LOCKED 0").outcome.name == "UNKNOWN"
    assert bench.set("SP", 0) == 0
