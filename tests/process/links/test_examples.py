"""The examples of the links' pages are run as they stand, but for where their equipment is."""

import re
from pathlib import Path

import pytest

from tests.support import equipment
from tests.support.plants import load, only

DOCS = Path(__file__).parents[3] / "docs/engineer"
PAGE = "".join((DOCS / f"{name}.md").read_text() for name in "modbus opc-ua mqtt epics serial-instruments".split())
EXAMPLES = {
    name: (settings, parameters)
    for settings, name, parameters in re.findall(r"```toml\n(\[links\.(\w+)\].*?)```\s+```csv\n(.*?)```", PAGE, re.S)
}


def test_every_example_is_sound(plant):
    assert len(EXAMPLES) == PAGE.count("```toml")
    for settings, parameters in EXAMPLES.values():
        assert load(plant(only(parameters), settings=settings))[1] == []


@pytest.mark.parametrize(
    ("name", "kind", "read", "written"),
    [
        ("plc", equipment.ModbusTcp, "LEVEL", "LEVEL.SP"),
        ("bus", equipment.ModbusRtu, "TEMPERATURE", "SETPOINT"),
        ("skid", equipment.OpcUa, "LEVEL", "LEVEL.SP"),
        ("broker", equipment.Mosquitto, "LEVEL", "LEVEL.SP"),
        ("ioc", equipment.Ioc, "LEVEL", "LEVEL.SP"),
        ("board", equipment.HeaterBoard, "T1", "HEATER"),
    ],
)
def test_an_example_reads_and_writes(name, kind, read, written, peer, plant, process):
    device, (settings, parameters) = peer(kind), EXAMPLES[name]
    device.set_level(40)
    bench = process(plant(only(parameters), settings=re.sub('url = ".*?"', f'url = "{device.url}"', settings)))
    bench.until(lambda: bench[read] == (4 if name == "plc" else 40))
    bench.set(written, 25)
    assert (bench[written], len(device.writes)) == (25, 1)
