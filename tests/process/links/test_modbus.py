"""The Modbus link against libmodbus."""

import itertools
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from console.plant.links.modbus_address import Address
from console.process.links.modbus.blocks import plan_blocks
from console.protocol.messages import Outcome
from tests.support.peers import eventually
from tests.support.plants import only


@pytest.fixture
def linked(plant, process, plc):
    def start(*rows, timeout="1s"):
        files = only("name,link,address,access,scale,offset,max\n" + "\n".join(rows)) if rows else None
        return process(plant(files, link="plc", settings=plc.settings(timeout)))

    return start


def link_lines(bench):
    return [line.split()[2] for line in bench.lines if line.startswith("LINK plc")]


def test_all_four_tables_are_read_and_scaled(linked, plc):
    plc.steer(set=[["hr", 0, [0xFFEC]], ["ir", 1, [250]], ["coil", 2, [1]], ["di", 3, [1]], ["hr", 4, [0b101000]]])
    bench = linked("H,plc,40001:int16", "I,plc,ir:1,r,0.1,-5", "C,plc,coil:2", "D,plc,7/di:3", "F,plc,hr:4.3-5")
    assert [bench[name] for name in "HICDF"] == [-20, 20, 1, 1, 5]
    assert (7, 2, 3, 1) in plc.reads


def test_every_type_and_order_reaches_the_right_registers(linked, plc):
    codes = {"int16": "h", "uint16": "H", "int32": "i", "uint32": "I", "float32": "f", "float64": "d"}
    cases = list(itertools.product(codes, ("abcd", "cdab", "badc", "dcba")))
    bench = linked(*(f"P{n},plc,hr:{4 * n}:{type}:{order},rw" for n, (type, order) in enumerate(cases)))
    for n, (type, order) in enumerate(cases):
        value = 1234.5 if "float" in type else 4660 if type[0] == "u" else -4660
        assert bench.set(f"P{n}", value) == value
        packed = struct.pack(">" + codes[type], value)
        words = struct.unpack(f"{'<' if order in ('badc', 'dcba') else '>'}{len(packed) // 2}H", packed)
        assert plc.get("hr", 4 * n, len(words)) == list(words[:: -1 if order in ("cdab", "dcba") else 1])


def test_a_write_is_scaled_and_answers_with_what_was_read_back(linked, plc):
    bench = linked("A,plc,hr:0,rw,0.1,-5", "F,plc,hr:1:float32,rw", "M,plc,hr:3,rw,2,0,9.5")
    assert (bench.set("A", 7.34), plc.get("hr", 0)) == (7.3, 123)
    assert bench.set("F", 0.1) == 0.1
    assert "does not fit in uint16" in bench.refused("SET A -6")
    assert "would round to 10" in bench.refused("SET M 9.4")
    assert len(plc.writes) == 2


def test_a_bit_is_written_without_touching_its_neighbours(linked, plc):
    bench = linked("B,plc,hr:0.3,rw")
    plc.set("hr", 0, 0xF0F0)
    bench.set("B", 1)
    assert plc.get("hr", 0) == 0xF0F8


def test_adjust_and_get_use_a_fresh_reading(plant, process, plc):
    files = only("name,link,address,access\nA,plc,hr:0,rw\nB,calc,2 * A")
    bench = process(plant(files, settings=plc.settings().replace("50ms", "1h")))
    plc.set("hr", 0, 20)
    assert bench["B"] == 40
    plc.set("hr", 0, 30)
    assert bench.ask("ADJUST A 1").reading.value == 31


def test_neighbours_are_read_in_one_block(linked, plc):
    linked(*(f"P{n},plc,hr:{2 * n}:float32" for n in range(100)), "FAR,plc,hr:390")
    assert set(plc.reads) == {(1, 3, 0, 124), (1, 3, 124, 76), (1, 3, 390, 1)}


@given(
    st.lists(
        st.builds(
            Address,
            st.sampled_from(["hr", "coil"]),
            st.integers(0, 400),
            st.integers(1, 2),
            st.sampled_from(["uint16", "float64"]),
        )
    )
)
def test_blocks_hold_each_value_whole_and_stay_within_the_protocols_limit(addresses):
    blocks = plan_blocks(dict(enumerate(addresses)), gap=8)
    assert sorted(name for block in blocks for name, _ in block.members) == list(range(len(addresses)))
    for block in blocks:
        assert len({(address.unit, address.table) for _, address in block.members}) == 1
        assert block.count <= (125 if block.first.table == "hr" else 2000)


def test_an_illegal_address_spoils_only_itself(linked, plc):
    plc.steer(holes=[2, 5])
    bench = linked(*(f"P{n},plc,hr:{n}" for n in (0, 1, 2, 3, 7)))
    assert [bench.quality(f"P{n}") for n in (0, 1, 2, 3, 7)] == ["GOOD", "GOOD", "BAD", "GOOD", "GOOD"]


def test_a_sample_that_is_not_finite_is_bad_and_cannot_be_adjusted(linked, plc):
    plc.set("hr", 0, 0x7FC0, 0, 0x7F80, 0)
    bench = linked("NAN,plc,hr:0:float32,rw", "INF,plc,hr:2:float32")
    assert (bench.quality("NAN"), bench.quality("INF")) == ("BAD", "BAD")
    assert "no good value" in bench.refused("ADJUST NAN 1")


def test_initial_is_never_written(linked, plc):
    linked()
    eventually(plc.polled_again())
    assert plc.writes == []


def test_a_pulled_cable_makes_values_stale_and_is_reported_once(linked, plc):
    plc.set("hr", 1, 33)
    bench = linked(timeout="300ms")
    bench.ask("SUBSCRIBE 0.1 LEVEL")
    plc.steer(silent=True)
    bench.until(lambda: bench.reported("LEVEL")[-1].quality)
    assert bench.reported("LEVEL")[-1][:2] == (33, 1)
    before = len(plc.reads)
    eventually(lambda: len(plc.reads) > before + 1)  # it has tried again
    plc.steer(silent=False)
    bench.until(lambda: not bench.reported("LEVEL")[-1].quality and link_lines(bench)[-1] == "UP")
    assert link_lines(bench) == ["STARTING", "UP", "DOWN", "UP"]


def test_rule_2_a_write_to_a_silent_device_goes_once_and_is_called_unknown(linked, plc):
    bench = linked(timeout="300ms")
    plc.steer(silent_on_write=True)
    first, second = bench.send("SET", "FLOW.SP 9"), bench.send("SET", "FLOW.SP 10")
    assert bench.reply(first).outcome is Outcome.UNKNOWN
    assert bench.reply(second).reason == "not sent: link plc is down"
    plc.steer(silent=False, silent_on_write=False)
    bench.until(lambda: link_lines(bench)[-1] == "UP")
    eventually(plc.polled_again())
    assert plc.writes == [(0, 9)]


def test_rule_2_nothing_asked_during_an_outage_is_sent_after_it(linked, plc):
    bench = linked()
    plc.stop()
    bench.until(lambda: link_lines(bench)[-1] == "DOWN")
    assert bench.refused("SET FLOW.SP 9") == "not sent: link plc is down"
    plc.start()
    bench.until(lambda: link_lines(bench)[-1] == "UP")
    eventually(plc.polled_again())
    assert (plc.writes, bench.quality("FLOW.SP")) == ([], "GOOD")


def test_a_refusal_by_the_device_is_passed_on(linked, plc):
    plc.steer(refuse=3)
    bench = linked()
    assert bench.refused("SET FLOW.SP 9") == "FLOW.SP was not changed: the device answered illegal value"
    plc.steer(refuse=4)
    assert bench.ask("SET FLOW.SP 9").outcome is Outcome.UNKNOWN
    assert link_lines(bench)[-1] == "UP"
