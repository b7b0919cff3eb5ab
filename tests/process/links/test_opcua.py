import logging
import re
import time

import pytest

from tests.support.equipment import OpcUa
from tests.support.plants import load, opconsole

NODES = """\
name,link,address,type,access
LEVEL,x,ns=1;s=Level,,r
SP,x,ns=1;s=Setpoint,,rw
COUNT,x,ns=1;s=Count,,rw
VALVE,x,ns=1;s=Valve,bool,rw
NOTE,x,ns=1;s=Note,text,rw
GONE,x,ns=1;s=Gone,,rw
ELSEWHERE,x,nsu=urn:nowhere;s=Level,,r
STATE,x,nsu=http://opcfoundation.org/UA/;i=2259,,r
"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    server = OpcUa(tmp_path_factory.mktemp("server"))
    yield server
    server.kill()


def test_each_write_has_its_nodes_type(server, joined):
    bench = joined(server, NODES)
    written = [bench.set(*pair) for pair in (("SP", 0.1), ("COUNT", -3.4), ("VALVE", 1), ("NOTE", '"a%20b"'))]
    assert written == [0.1, -3, 1, "a b"]
    assert "does not fit in int16" in bench.refused("SET COUNT 40000")
    assert "BadNodeIdUnknown" in bench.refused("SET GONE 1")
    assert [bench.quality(name) for name in ("GONE", "ELSEWHERE", "STATE")] == ["BAD", "BAD", "GOOD"]


def test_the_status_is_the_quality_and_the_source_time_is_kept(server, joined):
    bench = joined(server, NODES)
    bench.ask("SUBSCRIBE 0 LEVEL")
    stamp = round(time.time() - 3600)
    for level, status, reading in (
        (5, "Good", (5, 0, stamp)),
        (6, "UncertainLastUsableValue", (6, 1, stamp)),
        (7, "BadSensorFailure", (None, 2, stamp)),
    ):
        server.steer(level=level, status=status, time=stamp)
        bench.until(lambda: bench.reported("LEVEL")[-1] == reading)  # noqa: B023
        assert bench.engine.live.cause("LEVEL") == status.replace("Good", "")
    server.set_level(0)


@pytest.mark.parametrize("policy", ["Basic256Sha256", "Aes128_Sha256_RsaOaep"])
def test_it_signs_in_and_encrypts_to_the_trusted_certificate(server, joined, tmp_path, monkeypatch, policy):
    saved = opconsole("browse", server.url, "--save-certificate", tmp_path / "server.der")
    assert "SHA-256" in saved.stdout
    monkeypatch.setenv("WORD", "s3cret-word")
    more = f'security = "{policy}"\nserver_certificate = "server.der"\nusername = "anna"\npassword_env = "WORD"'
    bench = joined(server, files={"server.der": (tmp_path / "server.der").read_bytes()}, more=more, timeout="10s")
    assert bench.set("SP", 2) == 2
    told = server.steer()
    assert ("anna" in told["users"], "SignAndEncrypt" in told["modes"]) == (True, True)


def test_another_certificate_or_a_wrong_password_keeps_the_link_down(server, joined, tmp_path, caplog):
    from console.process.links.opcua.certificates import own_certificate

    other = own_certificate(tmp_path / "other")[0].read_bytes()
    caplog.set_level(logging.DEBUG, "console")
    assert (
        joined(server, files={"a.der": other}, more='server_certificate = "a.der"', up=False).link.state.name == "DOWN"
    )
    bench = joined(
        server,
        files={"word": "wrong-word\n"},
        more='username = "anna"\npassword_file = "word"',
        up=False,
        timeout="10s",
    )
    assert bench.link.reason == "the server answered BadUserAccessDenied"
    assert "wrong-word" not in caplog.text + "".join(bench.lines)


def test_browsing_lists_the_nodes_and_makes_a_plant_that_shows_them(server, tmp_path):
    server.set_level(12.5)
    before, listed = server.writes, opconsole("browse", server.url, "-o", "timeout=10s").stdout
    assert [";s=Level", "Tank.Level", "12.5", "cm", "Double", "rw"] in [
        re.sub("^nsu=[^;]+", "", line).split() for line in listed.splitlines()
    ]
    assert opconsole("new", tmp_path / "made", "--from", server.url, "-o", "timeout=10s").returncode == 0
    catalog, findings = load(tmp_path / "made")
    assert (findings, [p.name for p in catalog.plant.parameters if p.writable]) == ([], [])
    assert opconsole("shell", tmp_path / "made", input="GET TANK.LEVEL").stdout == "TANK.LEVEL = 12.50 cm\nOK\n"
    assert server.writes == before
