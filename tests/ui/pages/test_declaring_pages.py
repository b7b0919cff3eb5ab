"""Pages are found by their declarations, and agree with the command library."""

import re
import subprocess
import sys
import tomllib

import pytest

from console import data_files
from console.ui.pages.base import page_classes


def test_every_name_of_the_page_command_opens_a_page(console, plant):
    commands = tomllib.loads((data_files.RESOURCES / "commands.toml").read_text(encoding="utf-8"))
    names = re.fullmatch(r"PAGE <name:(.+)>", commands["page"]["syntax"])[1].split("|")
    assert set(names) - page_classes().keys() == set()
    operator = console(plant())
    for name in names:
        operator.do(f"PAGE {name}")
        operator.until(operator.window.stage.pages[name].isVisible)
        assert [page.name for page in operator.window.stage.pages.values() if page.isVisible()] == [name]


@pytest.mark.parametrize(("name", "told"), [("MINE", "True"), ("LIMITS", "two pages have the same name")])
def test_a_page_can_extend_another_but_not_take_its_name(name, told):
    find = f"""
from console.ui.pages import base, limits
class Mine(limits.LimitsPage):
    name = "{name}"
print(base.page_classes()["{name}"] is Mine)"""
    done = subprocess.run([sys.executable, "-c", find], capture_output=True, text=True)
    assert (done.stdout + done.stderr).strip().endswith(told)


def test_finding_the_pages_does_not_load_pyqtgraph():
    find = "import sys, console.ui.pages.base as pages; pages.page_classes(); print('pyqtgraph' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", find], capture_output=True, text=True).stdout == "False\n"
