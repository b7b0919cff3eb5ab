"""Records that are disabled, guarded, long, wide or oddly spelled."""

from urllib.parse import quote

import pytest

from tests.support.equipment import Ioc
from tests.support.plants import load, opconsole


class QuirkyIoc(Ioc):
    rules = """
ASG(DEFAULT) { RULE(1, WRITE) }
ASG(GUARDED) { INPA("Q:MAY") RULE(1, WRITE) { CALC("A = 1") } }
"""
    records = b"""
record(bo, "Q:MAY") { field(VAL, "1") field(PINI, "YES") }
record(ai, "Q:SECRET") { field(VAL, "5") field(PINI, "YES") field(ASG, "GUARDED") }
record(ao, "Q:OFF") { field(VAL, "1") field(PINI, "YES") }
record(bo, "Q:INHIBIT") { field(VAL, "0") field(PINI, "YES") }
record(ao, "Q:GATED") { field(VAL, "1") field(PINI, "YES") field(SDIS, "Q:INHIBIT") }
record(bo, "Q:AN:INHIBIT:WITH:A:NAME:TOO:LONG:FOR:A:STRING") { field(VAL, "1") field(PINI, "YES") }
record(ao, "Q:HIDDEN") { field(VAL, "1") field(SDIS, "Q:AN:INHIBIT:WITH:A:NAME:TOO:LONG:FOR:A:STRING") }
record(ai, "Q:ECHO") { field(INP, "T:SP CP") field(HOPR, "10") field(EGU, "\xb0C") }
record(mbbi, "Q:STATE") { field(VAL, "1") field(PINI, "YES") field(ZRST, "Gut") field(ONST, "St\xf6rung") }
record(stringin, "Q:WORD") { field(VAL, "Gr\xf6\xdfe") field(PINI, "YES") field(DESC, "\xdcber") }
record(longin, "Q:SENSOR") { field(VAL, "-2147483648") field(PINI, "YES") }
record(int64out, "Q:TOTAL") { field(VAL, "9007199254740993") field(PINI, "YES") }
record(ao, "Q:DOUBLE") { field(VAL, "1e18") field(PINI, "YES") }
record(waveform, "Q:TEXT") { field(FTVL, "CHAR") field(NELM, "16") field(PINI, "YES") }
record(waveform, "Q:BYTES") { field(FTVL, "CHAR") field(NELM, "16") field(PINI, "YES") field(INP, [-1, 0, 2]) }
record(waveform, "Q:ONE") { field(FTVL, "LONG") field(NELM, "1") field(PINI, "YES") field(INP, [4]) }
record(waveform, "Q:LONG") { field(FTVL, "DOUBLE") field(NELM, "200000") field(PINI, "YES") }
"""


@pytest.fixture(scope="module")
def ioc(tmp_path_factory):
    ioc = QuirkyIoc(tmp_path_factory.mktemp("ioc"))
    ioc.shell("ramp Q:LONG 100000")
    yield ioc
    ioc.kill()


def becomes(bench, name, value, quality=0):
    """Without being asked to read."""
    bench.until(lambda: bench.reported(name)[-1][:2] == (value, quality))


def test_withdrawn_read_access_is_bad_until_it_is_given_back(ioc, joined):
    bench = joined(ioc, "name,link,address\nA,x,Q:SECRET")
    bench.ask("SUBSCRIBE 0 A")
    becomes(bench, "A", 5)
    ioc.shell("dbpf Q:MAY 0")
    becomes(bench, "A", None, 2)
    assert (bench.quality("A"), bench.engine.live.cause("A")) == ("BAD", "the IOC denies reading it")
    ioc.shell("dbpf Q:SECRET 6")
    ioc.shell("dbpf Q:MAY 1")
    becomes(bench, "A", 6)
    assert "LINK.x" not in bench.alarms


def test_a_write_to_a_disabled_record_says_so(ioc, joined):
    rows = "OFF,x,Q:OFF,rw", "DISA,x,Q:OFF.DISA,rw", "GATED,x,Q:GATED,w", "HIDDEN,x,Q:HIDDEN,rw", "LOCKED,x,T:LOCKED,w"
    bench = joined(ioc, "\n".join(["name,link,address,access", *(f"R.{row}" for row in rows)]))
    bench.set("R.DISA", 1)
    ioc.shell("dbpf Q:INHIBIT 1")
    for name in ("OFF", "GATED", "HIDDEN", "LOCKED"):
        assert "is disabled" in bench.refused(f"SET R.{name} 2"), name
    assert [ioc.shell(f"dbgf Q:{name}").split()[1] for name in ("OFF", "GATED")] == ["1", "1"]
    ioc.shell("dbpf Q:GATED.PROC 1")  # which leaves DISA set
    ioc.shell("dbpf Q:INHIBIT 0")
    assert [bench.set("R.DISA", 0), bench.set("R.OFF", 3), bench.set("R.GATED", 3)] == [0, 3, 3]


def test_text_is_written_whole_or_not_at_all_and_odd_bytes_are_mended(ioc, joined):
    rows = "TEXT,x,Q:TEXT,rw", "NOTE,x,T:NOTE,rw", "EGU,x,T:LEVEL.EGU,rw", "WORD,x,Q:WORD", "S,x,Q:STATE", "E,x,Q:ECHO"
    bench = joined(ioc, "\n".join(["name,link,address,access", *rows]))
    for name in ("TEXT", "NOTE", "EGU"):
        assert bench.set(name, f'"{quote("Größe 5 °C")}"') == "Größe 5 °C"
    assert r"Gr\xc3\xb6\xc3\x9fe 5 \xc2\xb0C" in ioc.shell("dbgf Q:TEXT")
    for name, letters in (("TEXT", 8), ("NOTE", 20), ("EGU", 8)):
        assert f"holds {2 * letters - 1} bytes" in bench.refused(f'SET {name} "{quote("ö") * letters}"')
        assert bench[name] == "Größe 5 °C"
    parameters = bench.engine.live.plant.parameters
    assert (bench.set("TEXT", '""'), bench["WORD"]) == ("", "Größe")
    assert (parameters["S"].states, parameters["E"].units) == (("Gut", "Störung"), "°C")


@pytest.mark.parametrize("automatic", ["YES", "NO"])
def test_a_waveform_has_as_many_numbers_as_it_holds_now(ioc, joined, monkeypatch, automatic):
    monkeypatch.setenv("EPICS_CA_AUTO_ARRAY_BYTES", automatic)
    monkeypatch.setenv("EPICS_CA_MAX_ARRAY_BYTES", "16384")
    rows = (f"{name},x,Q:{name},array" for name in ("LONG", "ONE", "BYTES"))
    bench = joined(ioc, "\n".join(["name,link,address,type", *rows, "TRACE,x,T:TRACE,array", "PLAIN,x,Q:LONG"]))
    assert [list(bench[name]) for name in ("LONG", "ONE", "BYTES")] == [list(range(100_000)), [4], [-1, 0, 2]]
    assert "type array" in bench.engine.live.cause("PLAIN")
    for numbers in ([1, 2, 3], [9], []):
        ioc.shell(f'dbpf T:TRACE "{numbers}"')
        bench.until(lambda: list(bench.engine.live.table.readings["TRACE"].value) == numbers)  # noqa: B023


def test_a_64_bit_integer_keeps_every_digit_or_is_refused(ioc, joined):
    rows = "TOTAL,x,Q:TOTAL,int,rw", "WHOLE,x,Q:DOUBLE,int,rw", "REAL,x,Q:DOUBLE,,r"
    bench = joined(ioc, "\n".join(["name,link,address,type,access", *rows]))
    assert (int(bench["TOTAL"]), bench["REAL"], bench.quality("WHOLE")) == (2**53 + 1, 1e18, "BAD")
    bench.ask("SUBSCRIBE 0 TOTAL")
    for number in (2**62 + 1, 2**62 + 2, 5, -(2**53) - 1):
        ioc.shell(f"dbpf Q:TOTAL {number}")
        becomes(bench, "TOTAL", number)
    assert {int(reading.value) for reading in bench.reported("TOTAL")} <= {2**53 + 1, 2**62 + 1, 2**62 + 2, 5, number}
    assert int(bench.set("TOTAL", 2**63 - 1)) == int(ioc.shell("dbgf Q:TOTAL").split()[1]) == 2**63 - 1
    assert "does not fit in int64" in bench.refused(f"SET TOTAL {2**63}")
    assert "would round" in bench.refused(f"SET WHOLE {2**53 + 1}")


def test_codes_invalid_readings_and_the_write_column(ioc, joined):
    rows = "GEAR,x,T:GEAR,rw,2=FAST|0=STOP", "SENSOR,x,Q:SENSOR,r,,0x80000000", "ECHO,x,Q:ECHO,rw,,,T:SP"
    bench, before = joined(ioc, "\n".join(["name,link,address,access,states,invalid,write", *rows])), len(ioc.writes)
    assert (bench.set("GEAR", 2), "Fast" in ioc.shell("dbgf T:GEAR"), bench.quality("SENSOR")) == (2, True, "BAD")
    assert (bench.set("ECHO", 150), ioc.writes[before:]) == (150, [150])
    assert bench.refused("SET ECHO 300") == "ECHO takes 0 to 200 °C"


def test_a_link_that_only_writes_hears_a_rejection_and_notices_a_silent_ioc(peer, joined):
    ioc, rows = peer(Ioc), "name,link,address,access,type\nA,x,T:SP,w\nB,x,T:SP.SEVR,w\nC,x,T:WRITES.CALC,w,text"
    bench = joined(ioc, rows, timeout="700ms")
    assert (bench.set("A", 4), ioc.writes) == (4, [4])
    assert "IOC" in bench.refused("SET B 1")
    assert "the write to C failed" in bench.refused('SET C "(("')
    ioc.freeze()
    bench.link_is("DOWN")


def test_a_link_of_which_nothing_may_be_read_stays_up(ioc, joined):
    ioc.shell("dbpf Q:MAY 0")
    bench = joined(ioc, "name,link,address,access\nA,x,Q:SECRET,rw")
    assert (bench.quality("A"), "denies writing" in bench.refused("SET A 4")) == ("BAD", True)
    ioc.shell("dbpf Q:MAY 1")
    bench.until(lambda: bench.engine.live.table.readings["A"].quality == 0)
    assert (bench.set("A", 5), "LINK.x" in bench.alarms) == (5, False)


def test_browsing_offers_arrays_and_mends_odd_bytes(ioc, tmp_path):
    names = "Q:LONG", "Q:WORD", "Q:STATE", "Q:TEXT"
    listed = opconsole("browse", ioc.url, *names).stdout
    for text in ("[0, 1, 2, 3, …] (100000)", "type = array", "Größe", "Über", "Gut|Störung"):
        assert text in listed
    opconsole("new", tmp_path / "made", "--from", ioc.url, *names)
    catalog, findings = load(tmp_path / "made")
    assert (findings, [p.type.value for p in catalog.plant.parameters]) == ([], ["array", "text", "enum", "text"])
