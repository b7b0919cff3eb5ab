"""What every link must do. Each story runs against one peer, since some of them are slow to start."""

import pytest

from console.protocol.messages import Outcome
from tests.support import equipment
from tests.support.equipment import Cable

OVER_TCP = [equipment.ModbusTcp, equipment.OpcUa, equipment.Mosquitto, equipment.Tcu]
EVERY = [*OVER_TCP, equipment.ModbusRtu, equipment.Ioc, equipment.HeaterBoard]


def follows(bench, device, level):
    """Without being asked to read."""
    device.set_level(level)
    bench.until(lambda: bench.reported("LEVEL")[-1][:2] == (level, 0))


@pytest.mark.parametrize("kind", EVERY)
def test_it_reads_writes_once_and_passes_a_refusal_on(peer, joined, kind):
    device = peer(kind)
    bench = joined(device)
    bench.ask("SUBSCRIBE 0 LEVEL")
    follows(bench, device, 41)
    assert (bench["LEVEL"], device.writes) == (41, [])
    assert (bench.set("SP", 12), device.writes) == (12, [12])
    assert (bench.ask("ADJUST SP 3").reading.value, len(device.writes)) == (15, 2)
    assert "LOCKED" in bench.refused("SET LOCKED 5")
    assert (bench["LOCKED"], bench.link.state.name) == (0, "UP")
    (health,) = bench.engine.live.health(1)
    assert (health.writes >= 2, health.errors >= 1, 0 < health.latency < 2) == (True, True, True)


@pytest.mark.parametrize("kind", EVERY)
def test_rules_2_and_5_a_peer_that_falls_silent_and_one_that_is_killed_and_restarted(peer, joined, kind):
    device = peer(kind)
    bench = joined(device, timeout="700ms")
    bench.ask("SUBSCRIBE 0 LEVEL")
    for level, (away, back) in enumerate([(device.freeze, device.thaw), (device.kill, device.start)], 20):
        follows(bench, device, level)
        away()
        bench.link_is("DOWN")
        assert bench.ask("GET LEVEL").reading[:2] == (level, 1)
        assert bench.alarms["LINK.x"].state.name == "UNACK"
        assert bench.refused("SET SP 9").startswith("not sent")
        back()
        bench.link_is("UP")
        follows(bench, device, level + 10)
        assert (device.writes, bench["SP"]) == ([], 0)
    assert (bench.set("SP", 4), device.writes) == (4, [4])


@pytest.mark.parametrize("kind", EVERY)
def test_rule_2_a_write_into_the_silence_is_never_repeated_and_its_answer_is_true(peer, joined, kind):
    device = peer(kind)
    bench = joined(device, timeout="700ms")
    bench.ask("SUBSCRIBE 0 LEVEL")
    device.freeze()
    reply = bench.ask("SET SP 9")
    bench.link_is("DOWN")
    device.thaw()
    bench.link_is("UP")
    follows(bench, device, 33)
    if reply.outcome is Outcome.UNKNOWN:  # it lay in the frozen peer's own buffer
        assert device.writes in ([], [9])
    else:
        assert (reply.reason[:8], device.writes) == ("not sent", [])


@pytest.mark.parametrize("kind", OVER_TCP)
def test_rule_2_a_write_that_is_caught_in_a_pulled_cable_does_not_arrive_late(peer, joined, kind):
    device = peer(kind)
    cable = Cable(device.port, device.CAUGHT)
    bench = joined(device, timeout="700ms", url=device.url.replace(str(device.port), str(cable.port)))
    bench.ask("SUBSCRIBE 0 LEVEL")
    assert bench.ask(f"SET SP {device.caught}").outcome is Outcome.UNKNOWN
    bench.until(lambda: cable.connections > 1)
    cable.plugged.set()
    assert cable.settled.wait(30)
    bench.link_is("UP")
    follows(bench, device, 33)
    cable.close()
    assert device.writes == []
