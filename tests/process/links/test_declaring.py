"""Links in plant.toml, browsing Modbus, and the diagnostics page."""

import re
import struct
import tomllib
from pathlib import Path

import pytest

from console.plant.from_device import files_for
from console.plant.links import kinds
from tests.support.equipment import ModbusRtu, ModbusTcp
from tests.support.plants import load, only, opconsole, write_plant


@pytest.mark.parametrize(
    ("table", "row", "fault"),
    [
        ('url = "mqtt://h"\nusername = "a"\npassword = "hunter2"', "A,x,t", "plant.toml:6: a password does not belong"),
        ('url = "mqtt://a:hunter2@h"', "A,x,t", "plant.toml:4: url: must hold no name or password"),
        ('url = "mqtt://h"\nmaxage = "1s"', "A,x,t", "plant.toml:5: no option maxage; did you mean max_age?"),
        ('url = "mqtt://h"', "A,x,t/+/u", "parameters.csv:2: cannot read the topic"),
        ('url = "opc.tcp://h"\nsecurity = "Basic256Sha256"', "A,x,i=1", "plant.toml:4: encryption needs server_cert"),
        ('url = "opc.tcp://h"', "A,x,Tank.Level", "parameters.csv:2: cannot read the node id"),
        ('url = "opc.tcp://h"', "A,x,i=1,{value}", "parameters.csv:2: pattern: a opc.tcp:// link does not read"),
        ('url = "modbus+rtu:///dev/x"', "A,x,0/hr:0", "parameters.csv:2: on a serial line the units run from 1"),
        ('url = "modbus+rtu:///dev/x"\nparity = "yes"', "A,x,hr:0", "plant.toml:4: parity is one of"),
        ('url = "ca://"', "A,x,", "parameters.csv:2: A needs the name of a PV"),
        ('url = "opcua://h"', "A,x,", "plant.toml:4: no kind of link opcua"),
    ],
)
def test_a_fault_is_named_with_its_line_and_repeats_no_secret(plant, table, row, fault):
    found = load(plant(only(f"name,link,address,pattern\n{row}"), settings=f"[links.x]\n{table}"))[1]
    assert found[0].startswith(fault)
    assert "hunter2" not in "".join(found)


def test_a_missing_extra_gives_the_install_command(plant, process, monkeypatch):
    monkeypatch.setattr(kinds, "find_spec", lambda name: None)
    folder = plant(only("name,link,address\nA,x,i=1"), settings='[links.x]\nurl = "opc.tcp://127.0.0.1:1"')
    for text in (load(folder)[1][0], process(folder).link.reason):
        assert re.search(r' -m pip install "asyncua[<>=][^"]+"$', text)


def test_our_own_links_are_entry_points_as_any_plug_in_is():
    project = tomllib.loads((Path(__file__).parents[3] / "pyproject.toml").read_text())["project"]
    ours = {scheme: kinds.entry_point(scheme).value for scheme in kinds.KINDS}
    assert ours.items() <= project["entry-points"][kinds.ENTRY_POINTS].items()


@pytest.mark.parametrize("kind", [ModbusTcp, ModbusRtu])
def test_browse_decodes_registers_in_every_order_and_never_writes(peer, kind):
    device = peer(kind)
    high, low = struct.unpack(">2H", struct.pack(">f", 21.7))
    device.steer(set=[["hr", 10, [low, high]]], holes=[13])
    heading, *rows = opconsole("browse", device.url, "hr:10-14").stdout.splitlines()
    assert rows[0][heading.index("float32 cdab") :].split()[0] == "21.7"
    assert all(
        f"{type} {order}" in heading for type in ("float32", "int32") for order in ("abcd", "cdab", "badc", "dcba")
    )
    assert [row.split()[:3] for row in rows[3:]] == [["hr:13", "illegal", "address"], ["hr:14", "0000", "0"]]
    assert {request[1] for request in device.steer()["requests"]} == {3}


def test_a_plant_made_from_a_range_reads_it_and_cannot_write(peer, tmp_path):
    device = peer(ModbusTcp)
    device.steer(set=[["hr", 12, struct.unpack(">2H", struct.pack(">f", 21.7))[::-1]]])
    opconsole("new", tmp_path / "made", "--from", device.url, "hr:10-15:float32:cdab", "coil:0-1")
    done = opconsole("shell", tmp_path / "made", input="GET HR.12\nSET COIL.0 ON")
    assert done.stdout.splitlines() == ["HR.12 = 21.70", "OK", "ERROR COIL.0 is read-only"]


def test_a_device_that_is_not_there_makes_no_folder(peer, tmp_path):
    device = peer(ModbusTcp)
    device.kill()
    done = opconsole("new", tmp_path / "made", "--from", device.url)
    assert (done.returncode, "refused" in done.stderr, (tmp_path / "made").exists()) == (1, True, False)


@pytest.mark.parametrize("count", [1, 6, 15, 16, 70])
def test_any_names_make_a_sound_plant_whose_tiles_neither_overlap_nor_leave_the_page(tmp_path, count):
    names = ["all", "7", "a b/ü", "a b/ü", "$(x)", '"', *(f"n{n}" for n in range(70))][:count]
    found = [(name, {"address": f"t{n}", "description": f"={name} # -> {{x}}"}) for n, name in enumerate(names)]
    files = {"other.display": None, **files_for('A "b"', {"url": "mqtt://h"}, found)}
    catalog, findings = load(write_plant(tmp_path, files))
    assert (findings, len(catalog.plant.parameters)) == ([], count)
    placed = catalog.displays.page("overview", {}, {}).placements
    boxes = [p.box.moved(p.x, p.y) for p in placed if p.symbol.name in ("CARD", "TREND")]
    assert all(box.x + box.w <= 1576 and box.y + box.h <= 864 for box in boxes)
    assert not any(a.contains(b.x + 1, b.y + 1) for a in boxes for b in boxes if a is not b)


def test_the_diagnostics_page_shows_the_links_and_why_a_value_of_the_display_is_not_good(console, plant, plc, pictures):
    plc.steer(holes=[1])
    operator = console(plant(link="plc", settings=plc.settings()))
    page = operator.window.stage.pages["DIAGNOSTICS"]
    operator.tap(operator.window.header.status)
    operator.until(lambda: page.link_rows and page.value_rows[0][-1] == "the device answered illegal address")
    assert page.value_rows[0][:5] == ["LEVEL", "plc", "hr:1", "?", "BAD"]
    assert (page.link_rows[0][2], page.link_rows[0][3][-3:]) == ("UP", " ms")
    operator.do(f'HARDCOPY "{pictures}/diagnostics.png"')
    plc.stop()
    operator.until(lambda: page.link_rows[0][2] == "DOWN" and page.value_rows[0][-1].startswith("link plc is down"))
    assert operator.do("LINKS").startswith("plc DOWN")
