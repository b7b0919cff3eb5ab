"""The recipes of CONTRIBUTING.md are followed in a copy of the code."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

from PySide6.QtGui import QImage

ROOT = Path(__file__).parents[2]
STEP = re.compile(
    r"Create `(?P<new_file>[^`]+)`:\s+```\w+\n(?P<content>.*?)```"
    r"|In `(?P<grown>[^`]+)`, add this above `(?P<anchor>[^`]+)`:\s+```\w+\n(?P<lines>.*?)```"
    r"|In `(?P<edited>[^`]+)`, replace `(?P<old>[^`]+)` with `(?P<new>[^`]+)`"
    r"|(?P<install>Run `pip install --no-deps -e \.`)"
    r"|```console\n\$ (?P<command>[^\n]*)\n(?P<output>.*?)```",
    re.S,
)


def install_entry_points(clone):
    """What pip does for the links, without touching this environment."""
    links = tomllib.loads((clone / "pyproject.toml").read_text())["project"]["entry-points"]["opconsole.links"]
    (info := clone / "opconsole-0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: opconsole\nVersion: 0\n")
    (info / "entry_points.txt").write_text("[opconsole.links]\n" + "".join(f"{s} = {c}\n" for s, c in links.items()))


def follow(step, clone):
    if step["new_file"]:
        (clone / step["new_file"]).parent.mkdir(exist_ok=True)
        (clone / step["new_file"]).write_text(step["content"])
    elif step["grown"]:
        text = (clone / step["grown"]).read_text()
        start = re.search(rf"^ *{re.escape(step['anchor'])}", text, re.M).start()
        (clone / step["grown"]).write_text(text[:start] + step["lines"] + text[start:])
    elif step["edited"]:
        (clone / step["edited"]).write_text((clone / step["edited"]).read_text().replace(step["old"], step["new"]))
    elif step["install"]:
        install_entry_points(clone)
    else:
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        environment = {**os.environ, "PATH": path, "PYTHONPATH": str(clone)}
        done = subprocess.run(step["command"], shell=True, cwd=clone, env=environment, capture_output=True, text=True)
        assert (done.returncode, done.stdout) == (0, step["output"]), done.stderr


def test_a_command_a_link_a_symbol_and_a_page_are_added_as_the_recipes_say(tmp_path, pictures):
    clone = tmp_path / "clone"
    for folder in ("console", "resources", "symbols", "displays"):
        shutil.copytree(ROOT / folder, clone / folder)
    shutil.copy(ROOT / "pyproject.toml", clone)
    steps = list(STEP.finditer((ROOT / "CONTRIBUTING.md").read_text()))
    for step in steps:
        follow(step, clone)
    assert len(steps) == 15
    shutil.copy(clone / "running.png", pictures / "running.png")
    disc = QImage(str(shutil.copy(clone / "disc.png", pictures / "disc.png")))
    assert disc.pixel(130, 130) != disc.pixel(230, 130)
