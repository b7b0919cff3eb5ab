"""Devices that refuse, limit, stall or speak in their own way."""

import pytest

from tests.support.equipment import ModbusRtu, ModbusTcp
from tests.support.plants import load, only, opconsole
from tests.support.quirks import COUNT, words

MANY = "name,link,address\n" + "".join(f"R{n},plc,hr:{n}\n" for n in range(40))


@pytest.fixture
def linked(plc, plant, process):
    def start(parameters, options="", timeout="300ms"):
        return process(plant(only(parameters), settings=plc.settings(timeout) + options))

    return start


def cause(bench, name):
    assert bench.quality(name) != "GOOD"
    return bench.engine.live.cause(name)


def functions(plc):
    return [request[1] for request in plc.steer()["requests"] if request[1] not in (1, 2, 3, 4)]


def test_states_go_by_their_codes(plc, linked):
    plc.set("hr", 0, 2, 0xFFFF)
    bench = linked(
        "name,link,address,states,access\nFAN,plc,hr:0,1=OFF|2=LOW|3=HIGH|0x10=FAULT|17=fault,rw\n"
        "MODE,plc,hr:1:int16,0=IDLE|0xFFFF=ALL,rw\n"
    )
    assert (bench["FAN"], bench["MODE"]) == (2, 0xFFFF)
    assert [bench.set("FAN", 3), bench.set("FAN", 16), bench.set("MODE", 0), bench.set("MODE", 65535)]
    assert plc.writes == [(0, 3), (0, 16), (1, 0), (1, 0xFFFF)]
    assert bench.refused("SET FAN 0") == bench.refused("SET FAN 17") == "FAN takes OFF, LOW, HIGH or FAULT"
    plc.set("hr", 0, 17)
    assert bench["FAN"] == 16
    plc.set("hr", 0, 7)
    assert cause(bench, "FAN") == "it reads 7, which is none of its states"


def test_rule_7_a_pulse_of_coded_states_ends_at_the_resting_one(plc, linked):
    plc.set("hr", 0, 2)
    bench = linked("name,link,address,states,access\nHORN,plc,hr:0,1=ON|2=OFF,rw\n")
    bench.ask("PULSE HORN 0.2 1")
    bench.live_for(0.5)
    assert plc.writes == [(0, 1), (0, 2)]


@pytest.mark.parametrize(
    ("address", "invalid", "registers", "good"),
    [
        ("hr:0:int16", "0x8000", [0x8000], [0x8001]),
        ("hr:0", "0x8000", [0x8000], [0x7FFF]),
        ("hr:0:int16", "-9999|>=32000", words("h", -9999), words("h", 31999)),
        ("hr:0:int16", "-9999|>=32000", [32000], words("h", -9998)),
        ("hr:0:int32", "0xFFFF", [0, 0xFFFF], [0xFFFF, 0xFFFF]),
        ("hr:0:float32", "0x7F7FFFFF", [0x7F7F, 0xFFFF], words("f", 0x7F7FFFFF)),
        ("hr:0:float32:cdab", "-9999.9", words("f", -9999.9)[::-1], words("f", -9999.8)[::-1]),
        ("hr:0:uint64", "0xFFFFFFFFFFFFFFFF", [0xFFFF] * 4, [0xFFFF] * 3 + [0xFFFE]),
        ("hr:0:int64", "0x8000000000000000", [0x8000, 0, 0, 0], [0x8000, 0, 0, 1]),
        ("hr:0:bcd16", "0x9999", [0x9999], [0x9998]),
    ],
)
def test_rule_5_an_invalid_reading_is_bad_and_raises_no_alarm(plc, linked, address, invalid, registers, good):
    plc.set("hr", 0, *registers)
    bench = linked(f"name,link,address,invalid,scale,lo\nT,plc,{address},{invalid},0.1,1e30\n")
    assert "which its invalid column gives as no value" in cause(bench, "T")
    assert not bench.alarms
    plc.set("hr", 0, *good)
    assert bench.quality("T") == "GOOD"


def test_rule_2_a_refused_function_is_named_and_no_other_is_tried(plc, linked):
    plc.steer(unknown_functions=[5, 6])
    listed = "name,link,address,type,access\nSP,plc,hr:0,real,rw\nRUN,plc,coil:0,bool,rw\n"
    bench = linked(listed)
    for line in ("SET SP 5", "SET RUN 1"):
        assert bench.refused(line).endswith("give the link write_function = 16")
    assert functions(plc) == [6, 5]


def test_write_function_16_writes_registers_and_coils_once(plc, linked):
    plc.steer(unknown_functions=[5, 6])
    bench = linked(
        "name,link,address,type,access\nSP,plc,hr:0,real,rw\nRUN,plc,coil:0,bool,rw\n", "write_function = 16"
    )
    assert (bench.set("SP", 5), bench.set("RUN", 1), functions(plc)) == (5, 1, [16, 15])


def test_a_write_only_register_is_never_read_and_shows_as_sent(plc, linked):
    bench = linked(
        "name,link,address,access,slew\nA,plc,hr:0,r,\nCMD,plc,hr:1,w,\nB,plc,hr:2,r,\nTWICE,calc,CMD * 2,r,\n"
    )
    assert "nothing has been sent" in cause(bench, "CMD")
    assert bench.refused("ADJUST CMD 1") == "CMD is write-only, and nothing has been sent to adjust"
    assert (bench.set("CMD", 5), bench.set("CMD", 5), bench.ask("ADJUST CMD 2").reading.value) == (5, 5, 7)
    assert (bench["TWICE"], bench.engine.live.plant.parameters["TWICE"].readable) == (14, False)
    assert plc.writes == [(1, 5), (1, 5), (1, 7)]
    assert {read[2:] for read in plc.reads} == {(0, 1), (2, 1)}


def test_a_link_of_write_only_registers_outlives_a_closed_connection_and_notices_a_dead_device(plc, linked):
    bench = linked("name,link,address,access\nCMD,plc,hr:1,w\n")
    plc.steer(hang_up=True)
    bench.until(lambda: bench.ask("SET CMD 3").outcome.name == "OK")
    assert not plc.reads
    plc.stop()
    bench.link_is("DOWN")


@pytest.mark.parametrize("quirk", [{"holes": [1]}, {"mute": [1]}])
def test_a_write_that_cannot_be_read_back_says_so_and_spoils_no_other_value(plc, linked, quirk):
    plc.steer(**quirk)
    bench = linked("name,link,address,access\nA,plc,hr:0,r\nCMD,plc,hr:1,rw\nB,plc,hr:2,r\n")
    reply = bench.ask("SET CMD 5")
    assert (reply.outcome.name, plc.writes) == ("UNKNOWN", [(1, 5)])
    assert reply.reason.startswith("CMD was written, and cannot be read back")
    assert reply.reason.endswith("access = w")
    assert [bench.quality(name) for name in ("A", "CMD", "B")] == ["GOOD", "BAD", "GOOD"]


@pytest.mark.parametrize("code", [6, 11])
def test_a_write_that_is_followed_by_busy_answers_is_not_yet_confirmed(plc, linked, code):
    bench = linked("name,link,address,access\nSP,plc,hr:0,rw\n")
    plc.steer(read_exception_after_write=code)
    reply = bench.ask("SET SP 5")
    assert reply.outcome.name == "UNKNOWN"
    assert reply.reason.startswith("SP was written, and is not yet confirmed")
    assert bench.quality("SP") == "STALE"
    plc.steer(read_exception=0)
    bench.until(lambda: bench.quality("SP") == "GOOD")
    assert (bench["SP"], plc.writes) == (5, [(0, 5)])


@pytest.mark.parametrize(("code", "alarm"), [(10, "LINK.plc"), (11, "LINK.plc"), (6, "LINK.plc.1")])
def test_rule_5_a_gateway_or_a_busy_device_leaves_values_stale_under_an_alarm(plc, linked, code, alarm):
    bench = linked("name,link,address\nA,plc,hr:0\n", timeout="100ms")
    bench.link_is("UP")
    plc.steer(read_exception=code)
    bench.until(lambda: alarm in bench.alarms)
    assert bench.quality("A") == "STALE"


@pytest.mark.parametrize("too_long", ["silence", "hang up", "short", 2, 3])
def test_the_link_finds_out_how_much_a_device_will_read(plc, linked, too_long):
    plc.set("hr", 0, *range(100, 190))
    plc.steer(longest=16, too_long=too_long)
    bench = linked(MANY + "WAVE,plc,hr:50[40]\n" * (too_long != 2), timeout="200ms")
    bench.link_is("UP")
    assert [bench[f"R{n}"] for n in range(40)] == list(range(100, 140))
    assert too_long == 2 or list(bench["WAVE"]) == list(range(150, 190))
    plc.steer(forget=True)
    bench.until(plc.polled_again())
    assert max(read[3] for read in plc.reads) <= 16


def test_max_read_pause_and_unit_are_kept_from_the_first_request(plc, linked):
    plc.steer(rest=0.02)
    bench = linked(MANY + "TEXT,plc,hr:50:string40\nOTHER,plc,3/hr:0\n", 'max_read = 16\npause = "25ms"\nunit = 9')
    bench.until(plc.polled_again())
    assert max(read[3] for read in plc.reads) == 16
    assert {read[:2] for read in plc.reads} == {(9, 3), (3, 3)}


def test_a_device_that_closes_an_idle_connection_raises_no_alarm(plc, plant, process, monkeypatch):
    monkeypatch.setattr("console.process.links.modbus.requests.IDLE", 0.0)
    bench = process(plant(only(MANY), settings=plc.settings().replace("50ms", "60s")))
    plc.set("hr", 0, 5)
    plc.steer(hang_up=True)
    assert (bench["R0"], bench.alarms) == (5, {})


def test_long_numbers_text_bcd_and_arrays_are_read_and_written(plc, linked):
    plc.set("hr", 0, *words("Qq", COUNT, -(2**63)), *words("8s", b"St\xf6r\0\xff\xff"), 0x1234, *words("3f", 1, 0.1, 3))
    bench = linked(
        "name,link,address,type,access\nU,plc,hr:0:uint64,int,rw\nI,plc,hr:4:int64,int,rw\nTEXT,plc,hr:8:string7,,rw\n"
        "BCD,plc,0x0C:bcd16,int,rw\nWAVE,plc,4x0014:float32[3],,r\nBITS,plc,coil:0[3],,r\n"
    )
    assert [bench[name] for name in ("U", "I", "TEXT", "BCD")] == [COUNT, -(2**63), "Stör", 1234]
    assert (list(bench["WAVE"]), list(bench["BITS"])) == ([1, 0.1, 3], [0, 0, 0])
    assert bench.ask("ADJUST U 2").reading.value == COUNT + 2
    assert [bench.set("I", 2**63 - 1), bench.set("TEXT", '"ab"'), bench.set("BCD", 9876)] == [2**63 - 1, "ab", 9876]
    assert plc.get("hr", 0, 13) == [*words("Qq8s", COUNT + 2, 2**63 - 1, b"ab"), 0x9876]
    for line in (f"SET U {2**64}", "SET BCD 10000", "SET BCD -1", 'SET TEXT "12345678"'):
        assert "was not changed" in bench.refused(line)
    plc.set("hr", 12, 0x12AB)
    assert cause(bench, "BCD") == "it holds 0x12AB, which is not BCD"


def test_a_counter_that_keeps_a_neighbouring_number_did_not_take(plc, linked):
    plc.steer(keep={3: 0})
    bench = linked("name,link,address,type,access\nU,plc,hr:0:uint64,int,rw\n")
    assert bench.refused(f"SET U {COUNT}") == f"the change did not take: U reads {COUNT - 1}, not {COUNT}"


def test_a_change_goes_to_the_write_column_with_the_unit_and_type_of_the_address(plc, linked):
    plc.set("ir", 4, *words("i", -7))
    bench = linked("name,link,address,write,access\nSP,plc,5/ir:4:int32,hr:10,rw\n")
    assert bench.set("SP", -7) == -7
    assert [request for request in plc.steer()["requests"] if request[1] == 16] == [[5, 16, 10, 2]]
    assert plc.get("hr", 10, 2) == words("i", -7)


def test_rule_5_values_are_stale_while_the_heartbeat_stands_still(plc, linked):
    plc.set("hr", 1, 40)
    bench = linked(
        "name,link,address,access\nBEAT,plc,hr:0,r\nSP,plc,hr:1,rw\n", 'alive = "beat"\nalive_timeout = "300ms"'
    )
    bench.until(lambda: "LINK.plc.alive" in bench.alarms)
    assert (bench["SP"], cause(bench, "SP")) == (40, "BEAT has not changed for 300ms")
    assert (bench.refused("SET SP 1"), plc.writes) == ("not sent: BEAT has not changed for 300ms", [])
    beats = iter(range(1, 60000))
    bench.until(lambda: plc.set("hr", 0, next(beats)) or bench.quality("SP") == "GOOD")
    assert bench.alarms["LINK.plc.alive"].state.name == "RETURNED"


def test_time_outs_allow_for_a_slow_line(peer, plant, process):
    line = peer(ModbusRtu)
    line.steer(set=[["hr", 0, list(range(125))]], baud=2400)
    listed = "name,link,address\n" + "".join(f"R{n},x,hr:{n}\n" for n in range(0, 125, 4))
    bench = process(plant(only(listed), settings=f'[links.x]\nurl = "{line.url}"\nbaud = 2400\ntimeout = "300ms"\n'))
    assert bench.link.state.name == "UP"
    assert bench.engine.live.table.values["R124"] == 124
    assert line.steer()["requests"][0] == [1, 3, 0, 125]


def test_browse_points_out_what_a_row_or_the_link_may_need(peer):
    device = peer(ModbusTcp)
    device.steer(set=[["hr", 4, [0x8000]], ["hr", 8, words("8s", b"SN-00421")]], longest=16, holes=[5])
    lines = opconsole("browse", device.url, "hr:0-0x1F", "-o", "timeout=200ms").stdout.splitlines()
    notes = {line.split()[0]: line for line in lines if line.endswith(")")}
    options = {"hr:0": "max_read = 16", "hr:4": "invalid = 0x8000", "hr:5": "access = w", "hr:8": ":string8"}
    assert (len(lines), notes.keys()) == (33, options.keys())
    assert all(notes[address].endswith(f"{option})") for address, option in options.items())
    assert not device.writes


@pytest.mark.parametrize(
    ("row", "options", "fault"),
    [
        ("A,plc,0x0002,,r", "", "can be a coil, or a register in hex; write coil:1 or hr:0x0002"),
        ("A,plc,hr:0,text,r", "", "such as hr:0:string16"),
        ("A,plc,hr:0[4],real,r", "", "the type array goes with"),
        ("A,plc,hr:0[4],,rw", "", "an array is read-only"),
        ("A,plc,hr:0.3,bool,w", "", "cannot be write-only"),
        ("A,plc,hr:0,,r", "write_function = 7", "write_function: must be"),
        ("A,plc,hr:0,,r", 'alive = "B"', "alive: no parameter B"),
        ("A,plc,hr:0,,r", 'alive = "A"\nalive_timeout = "10ms"', "longer than the link's period"),
    ],
)
def test_check_names_what_cannot_work(plant, row, options, fault):
    settings = f'[links.plc]\nurl = "modbus://127.0.0.1"\n{options}'
    (found,) = load(plant(only(f"name,link,address,type,access\n{row}\n"), settings=settings))[1]
    assert fault in found


@pytest.mark.parametrize(("states", "off", "on"), [("1=OFF|2=ON", 1, 2), ("1=ON|2=OFF", 2, 1), ("1=OFF|0=ON", 0, 1)])
@pytest.mark.parametrize(("address", "table"), [("coil:0", "coil"), ("hr:0.0", "hr")])
def test_two_states_fit_one_bit_whatever_their_codes(plc, linked, address, table, states, off, on):
    bench = linked(f"name,link,address,states,access\nP,plc,{address},{states},rw\n")
    assert bench["P"] == off
    assert (bench.set("P", on), plc.get(table, 0), bench.set("P", off), plc.get(table, 0)) == (on, 1, off, 0)


def test_a_unit_that_refuses_every_read_raises_an_alarm(plc, linked):
    bench = linked("name,link,address\nA,plc,hr:0\nB,plc,hr:1\n")
    plc.steer(read_exception=4)
    bench.until(lambda: "LINK.plc.1.reads" in bench.alarms)
    plc.steer(read_exception=0)
    bench.until(lambda: bench.alarms["LINK.plc.1.reads"].state.name == "RETURNED")


def test_a_number_that_the_device_would_hold_as_another_is_not_sent(plc, linked):
    plc.set("hr", 4, 0x7000)
    bench = linked(
        "name,link,address,scale,invalid,access\nF,plc,hr:0:float32,,,rw\nT,plc,hr:2,0.1,>=32000,rw\nE,plc,hr:4:uint64,0.001,,rw\n"
    )
    assert bench.refused("SET F 1e-50").endswith("which would hold 0")
    assert "its invalid column" in bench.refused("SET T 3199.96")
    assert "the step is too small" in bench.refused("ADJUST E 0.001")
    assert not plc.writes


@pytest.mark.parametrize(
    ("cells", "warning"),
    [
        ("hr:0:int16,,,32768,", "the invalid reading 32768, which hr:0:int16 cannot hold"),
        ("hr:0,,,-9999,", "needs such as :int16"),
        ("hr:0:int16,,,-3276.8,0.1", "give the raw reading before scale"),
        ("hr:0.0-1,,0=A|7=B,,", "the state code 7"),
        ("hr:0,,1:OFF|2:LOW,,", "write such as 1=OFF|2=LOW"),
        ("hr:0,,OFF=1|LOW=2,,", "write such as 1=OFF|2=LOW"),
        ("hr:0,,01h=OFF|02h=LOW,,", "write such as 1=OFF|2=LOW"),
        ("hr:0,int,,,0.1", "the tenths of its scale 0.1 are lost"),
        ("hr:0:int16,,0=A|0xFFFF=B,0x8000,", None),
        ("hr:0,,0:OFF|1:ON,,", None),
        ("hr:0,,1:2|1:4,,", None),
    ],
)
def test_check_warns_of_a_cell_that_will_not_do_what_it_seems_to(plant, cells, warning):
    folder = plant(
        only(f"name,link,address,type,states,invalid,scale\nA,plc,{cells}\n"),
        settings='[links.plc]\nurl = "modbus://127.0.0.1"',
    )
    done = opconsole("check", folder)
    found = [line for line in done.stdout.splitlines() if line.startswith("parameters.csv:2: warning")]
    assert (done.returncode, [warning in line for line in found]) == (0, [True] * bool(warning))
