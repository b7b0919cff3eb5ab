import importlib.util
import os

import pytest

from tests.support.equipment import Ioc
from tests.support.peers import require
from tests.support.plants import load, only, opconsole

BARE = """\
name,link,address,access,units,min,max
LEVEL,x,T:LEVEL,r
SP,x,T:SP,rw
WIDE,x,T:SP,rw,mm,0,500
GEAR,x,T:GEAR,rw
NOTE,x,T:NOTE,rw
UNSET,x,T:UNSET
TRACE,x,T:TRACE
TYPO,x,T:LEVL
"""


@pytest.fixture
def ioc(peer):
    return peer(Ioc)


def test_units_limits_and_states_come_from_the_record_unless_the_list_gives_them(ioc, console, plant, monkeypatch):
    monkeypatch.setenv("EPICS_CA_SERVER_PORT", str(ioc.port))
    display = "l LEVEL REAL 0 0\ng GEAR MODE 0 100 -> SET GEAR Slow"
    operator = console(plant(only(BARE, overview_display=display), settings=ioc.settings(url="ca://")))
    operator.until(lambda: {"0.0", "Stop"} <= set(operator.painted()))
    operator.do("DISPLAY overview", "TOUCH 9 109", "ENTER", 'SET NOTE "hello"')
    assert [operator.value(name) for name in ("LEVEL", "GEAR", "NOTE", "WIDE")] == [
        "0.0 cm",
        "Slow",
        "hello",
        "0.00 mm",
    ]
    assert operator.refused("SET SP 300") == "SP takes 0 to 200"
    assert "reads 200 mm, not 300 mm" in operator.refused("SET WIDE 300")  # the IOC clamps it, and reports success
    ioc.shell("dbpf T:LEVEL.EGU m")
    operator.until(lambda: operator.value("LEVEL") == "0.0 m")
    assert "Cause: the record is INVALID UDF" in operator.do("INFO UNSET")


def test_severity_raises_alarms_and_what_cannot_be_read_spoils_only_itself(ioc, joined):
    bench = joined(ioc, BARE)
    for command, name, kind, priority in (
        ("dbpf T:LEVEL 85", "LEVEL", "HI", 3),
        ("dbpf T:LEVEL 95", "LEVEL", "HIHI", 2),
        ("dbpf T:GEAR 2", "GEAR", "STATE", 2),
    ):
        ioc.shell(command)
        bench.until(lambda: name in bench.alarms and bench.alarms[name].kind == kind)  # noqa: B023
        assert bench.alarms[name].priority == priority
    bench.set("GEAR", 0)
    assert bench.alarms["GEAR"].state.name == "RETURNED"
    assert [bench.quality(name) for name in ("UNSET", "TRACE", "TYPO", "SP")] == ["BAD", "BAD", "BAD", "GOOD"]


def test_one_ioc_that_falls_silent_leaves_the_other_working(peer, joined, monkeypatch):
    first, second = peer(Ioc), peer(type("Other", (Ioc,), {"prefix": "U"}))
    monkeypatch.setenv("EPICS_CA_ADDR_LIST", f"127.0.0.1:{first.port} 127.0.0.1:{second.port}")
    bench = joined(first, "name,link,address,access\nA,x,T:SP,rw\nB,x,U:SP,rw", url="ca://", timeout="700ms")
    second.freeze()
    bench.until(lambda: "LINK.x.PVs" in bench.alarms)
    assert (bench.set("A", 5), bench.quality("B"), bench.refused("SET B 5")[:8]) == (5, "STALE", "not sent")
    second.thaw()
    bench.until(lambda: bench.alarms["LINK.x.PVs"].state.name == "RETURNED")
    assert (bench["B"], "LINK.x" in bench.alarms) == (0, False)


def test_browsing_describes_the_named_pvs_and_makes_a_plant(ioc, tmp_path):
    assert "cannot list" in opconsole("browse", ioc.url).stderr
    assert "Stop|Slow|Fast" in opconsole("browse", ioc.url, "T:GEAR").stdout
    opconsole("new", tmp_path / "made", "--from", ioc.url, "T:LEVEL", "T:GEAR", "T:TYPO")
    catalog, findings = load(tmp_path / "made")
    assert (findings, [(p.name, p.units, p.description) for p in catalog.plant.parameters]) == (
        [],
        [("T.LEVEL", "cm", "Tank level"), ("T.GEAR", "", "")],
    )
    assert ioc.writes == []


def test_giving_up_an_ioc_keeps_no_other_file_open():
    require(importlib.util.find_spec("epicscorelibs") and importlib.util.find_spec("epics"), "epicscorelibs")
    from console.process.links.channel_access.libca import reset_connections_to

    reading, writing = os.pipe()
    os.set_blocking(reading, False)
    reset_connections_to("127.0.0.1:1")
    os.close(writing)
    assert os.read(reading, 1) == b""  # which raises while any copy of the other end is open
    os.close(reading)
