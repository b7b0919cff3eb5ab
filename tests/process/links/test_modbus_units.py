import pytest

from tests.support.equipment import ModbusRtu, ModbusTcp

UNITS = "name,link,address,access\nA,x,1/hr:0,rw\nB,x,2/hr:0,rw\nC,x,3/hr:0\nD,x,3/hr:4\nE,x,3/hr:6"


@pytest.mark.parametrize("kind", [ModbusRtu, ModbusTcp])
def test_a_dead_unit_and_an_illegal_address_spoil_only_themselves(peer, joined, kind):
    line = peer(kind)
    line.steer(holes=[4])
    bench = joined(line, UNITS, timeout="400ms")
    line.steer(dead=[2])
    bench.until(lambda: "LINK.x.2" in bench.alarms)
    assert bench.set("A", 7) == 7
    assert [bench.quality(name) for name in "ABCDE"] == ["GOOD", "STALE", "GOOD", "BAD", "GOOD"]
    assert [bench.engine.live.cause(name) for name in "BD"] == [
        "unit 2 does not answer",
        "the device answered illegal address",
    ]
    assert bench.refused("SET B 1") == "not sent: unit 2 does not answer"

    def asked(unit, since):
        return sum(request[0] == unit for request in line.steer()["requests"][since:])

    before = len(line.steer()["requests"])
    bench.until(lambda: asked(1, before) >= 20)
    assert asked(2, before) <= 5
    line.steer(dead=[])
    bench.until(lambda: bench.alarms["LINK.x.2"].state.name == "RETURNED")
    assert (bench["B"], "LINK.x" in bench.alarms) == (7, False)


def test_a_late_answer_is_not_taken_for_the_next_request(peer, joined):
    line = peer(ModbusRtu)
    line.steer(set=[["hr", 0, [11]], ["hr", 100, [22]]])
    bench = joined(line, "name,link,address\nA,x,hr:0\nB,x,hr:100", timeout="300ms")
    bench.ask("SUBSCRIBE 0 A B")
    line.steer(late={100: 0.95})
    bench.link_is("DOWN")
    bench.link_is("UP")
    assert (bench["A"], bench["B"]) == (11, 22)
    assert [{reading.value for reading in bench.reported(name)} for name in "AB"] == [{11}, {22}]


def test_a_release_reaches_its_unit_when_that_returns(peer, joined):
    line = peer(ModbusRtu)
    bench = joined(line, UNITS, timeout="300ms")
    bench.ask("ARM SET B 0")
    bench.set("B", 1)
    line.steer(dead=[2])
    bench.until(lambda: "LINK.x.2" in bench.alarms)
    assert "when the link returns" in bench.refused("SET B 0")
    line.steer(dead=[])
    bench.until(lambda: bench.alarms["RELEASE.B"].state.name == "RETURNED")
    assert bench["B"] == 0
