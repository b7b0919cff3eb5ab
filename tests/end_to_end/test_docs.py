"""What the docs say is run as they say it."""

import os
import re
import shutil
import subprocess
import sys
import tty
from pathlib import Path

import pytest

from console import data_files
from console.graphics.shapes import THEME_COLOURS
from console.graphics.statements import SIGNATURES
from console.graphics.symbols import master_library
from console.language.command_library import Library
from console.language.command_syntax import Vocabulary
from console.language.help import reference_page
from console.language.parameter_index import Parameters
from console.plant.parameter_list import COLUMNS
from tests.support.plants import load, only

DOCS = Path(__file__).parents[2] / "docs"
PAGES = [*DOCS.parent.glob("*.md"), *DOCS.rglob("*.md")]
TEMPLATE = data_files.RESOURCES / "template"
NAMES_IN_GROUPS = ("BEAM.X", "BEAM.Y", "ORBIT.Y", "MAGNET.X", "MAGNET.Y")
STEP = re.compile(
    r"Add to `(?P<grown>[^`]+)`:\s+```\w+\n(?P<lines>.*?)```"
    r"|In `(?P<edited>[^`]+)`, replace `(?P<old>[^`]+)` with `(?P<new>[^`]+)`"
    r"|```console\n(?P<session>.*?)```",
    re.S,
)


def block(page, language):
    return re.search(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.S)[1]


def test_the_first_plant_page_works_step_by_step(tmp_path, plc, pictures):
    steps = list(STEP.finditer((DOCS / "getting-started/first-plant.md").read_text().replace(":5020", f":{plc.port}")))
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    (work := tmp_path / "work").mkdir()
    for step in steps:
        if step["grown"]:
            with (work / step["grown"]).open("a") as file:
                file.write(step["lines"])
        elif step["edited"]:
            text = (work / step["edited"]).read_text()
            assert step["old"] in text
            (work / step["edited"]).write_text(text.replace(step["old"], step["new"]))
        for exchange in (step["session"] or "").split("$ ")[1:]:
            command, _, expected = exchange.partition("\n")
            done = subprocess.run(
                f"{command} 2>&1", shell=True, cwd=work, env=environment, capture_output=True, text=True
            )
            assert done.stdout == expected
    assert (len(steps), plc.writes) == (10, [(0, 0xFF00)])
    shutil.copy(work / "kettle.png", pictures / "first-plant.png")


def operate_the_small_process(kettle):
    assert kettle.window.header.mode == "LIVE"
    kettle.do("SET HEATER ON", "ADJUST WATER.SP 50 BOUNDED", "WAIT UNTIL WATER.TEMP > 21 TIMEOUT 30s")
    kettle.until(lambda: {"ON", "90.0"} <= set(kettle.painted()))


def test_the_small_process_serves_over_tcp_and_a_lost_link_to_it_heals(console, pictures):
    def start(port):
        server = subprocess.Popen([sys.executable, DOCS / "small_process.py", port], stdout=subprocess.PIPE, text=True)
        servers.append(server)
        return server.stdout.readline().split()[-1]

    servers = []
    try:
        port = start("0")
        kettle = console(TEMPLATE, connect=f"tcp://127.0.0.1:{port}")
        operate_the_small_process(kettle)
        kettle.do("THEME NIGHT")
        servers[0].kill()
        kettle.until(lambda: "STALE" in kettle.painted() and kettle.window.header.mode == "OFFLINE")
        kettle.do(f'HARDCOPY "{pictures}/stale.png"')
        assert kettle.refused("SET HEATER ON").startswith("not sent")
        start(port)
        kettle.until(lambda: "STALE" not in kettle.painted())
        assert kettle.value("HEATER") == "OFF"
    finally:
        for server in servers:
            server.kill()
            server.communicate()


def test_the_small_process_serves_over_a_serial_line(console):
    far, near = os.openpty()
    tty.setraw(near)
    with subprocess.Popen([sys.executable, DOCS / "small_process.py"], stdin=far, stdout=far) as device:
        try:
            os.write(far, b"\xff\x00 boot noise\r\n")
            kettle = console(TEMPLATE, connect=f"serial://{os.ttyname(near)}?baud=9600")
            operate_the_small_process(kettle)
            kettle.window.close()
        finally:
            device.kill()
    os.close(far)
    os.close(near)


def test_the_model_of_the_api_page_runs(tmp_path, process):
    folder = shutil.copytree(TEMPLATE, tmp_path / "kettle")
    (folder / "model.py").write_text(block("reference/python-api.md", "python"))
    (folder / "plant.toml").write_text('[simulator]\nmodel = "model.py"')
    (folder / "parameters.csv").write_text("name,link,access,initial\nWATER.TEMP,sim,rw,20\nHEATER,sim,rw,1")
    kettle = process(folder)
    kettle.run(100)
    assert kettle["WATER.TEMP"] == pytest.approx(51.6, abs=0.1)
    kettle.set("WATER.TEMP", 99)
    assert "too hot" in kettle.refused("SET HEATER 1")


def test_the_example_settings_are_sound(plant):
    assert load(plant({"plant.toml": block("engineer/plant-files.md", "toml"), "model.py": ""}))[1] == []


def test_the_examples_of_devices_and_groups_are_sound(plant):
    parameters = "name,link,access,min,max\n" + "\n".join(f"{name},sim,rw,0,9" for name in NAMES_IN_GROUPS)
    files = only(
        parameters,
        plant_toml=block("administrator/input-devices.md", "toml"),
        groups_csv=block("engineer/control.md", "csv"),
    )
    assert load(plant(files))[1] == []


def test_the_examples_of_a_control_room_are_sound(plant):
    pages = "".join((DOCS / f"administrator/{name}.md").read_text() for name in ("users", "postgresql", "publishing"))
    tables = re.findall(r"```toml\n(.*?)```", pages, re.S)
    assert len(tables) == 4 and load(plant(only("name,link\nDRUM.LEVEL,sim"), settings="".join(tables)))[1] == []


def test_the_examples_of_a_scenario_a_panel_and_a_unit_are_sound(plant):
    files = {"a.scenario": block("engineer/scenarios.md", "text"), "a.panel": block("engineer/station.md", "text")}
    assert load(plant({**only((data_files.EXAMPLES / "boiler/parameters.csv").read_bytes()), **files}))[1] == []
    assert load(plant(only(block("engineer/values.md", "csv")), settings=block("engineer/modbus.md", "toml")))[1] == []
    assert load(plant(only(block("engineer/tcu.md", "csv")), settings=block("engineer/tcu.md", "toml")))[1] == []


def test_the_gallery_is_sound():
    assert load(DOCS / "gallery")[1] == []


def test_the_command_tables_are_those_of_the_library():
    assert reference_page(Library(Vocabulary(Parameters()))) in (DOCS / "reference/commands.md").read_text()


@pytest.mark.parametrize(
    ("page", "words"),
    [
        ("engineer/parameters.md", [f"`{column}`" for column in COLUMNS]),
        ("engineer/displays.md", [f"`{command}(" for command in SIGNATURES]),
        ("engineer/displays.md", [f"`{colour}`" for colour in THEME_COLOURS if colour[-1] not in "234567"]),
        ("engineer/symbols.md", [f"`{name.upper()}`" for name in master_library()]),
        ("gallery/gallery.display", [f" {name.upper()} " for name in master_library() if name != "area"]),
    ],
)
def test_the_reference_leaves_nothing_out(page, words):
    text = (DOCS / page).read_text()
    assert [word for word in words if word not in text] == []


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", re.sub(r"(?s)```.*?```", "", page.read_text()), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_in_the_docs_leads_to_a_file_and_a_heading_that_exist():
    broken = []
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors_of(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert broken == []


def test_the_index_lists_every_page():
    index = (DOCS / "README.md").read_text()
    assert [page.name for page in DOCS.glob("*/*.md") if f"({page.relative_to(DOCS)})" not in index] == []


def test_every_source_file_that_the_docs_name_exists():
    examples = {"console/process/links/constant.py", "console/ui/pages/running.py"}  # the recipes create these
    named = {
        path for page in PAGES for path in re.findall(r"`((?:console|tests|benchmarks)/[\w/.]+)`", page.read_text())
    }
    assert len(named) > 20 and [path for path in sorted(named - examples) if not (DOCS.parent / path).exists()] == []
