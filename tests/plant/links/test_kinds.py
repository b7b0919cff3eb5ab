import shlex
import sys
import tomllib
from importlib.metadata import PackageNotFoundError
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from console.plant.links import kinds

ROOT = Path(__file__).resolve().parents[3]


def printed_command(extra):
    message = kinds.missing_library("It", extra, ["no_such_module"])
    return [word.strip('"') for word in shlex.split(message.partition("run: ")[2], posix=False)]


@pytest.mark.parametrize("extra", ["opcua", "mqtt", "epics", "postgres"])
def test_the_install_command_names_this_python_and_the_requirements_of_the_extra(extra):
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"][extra]
    words = printed_command(extra)
    assert words[:4] == [sys.executable, "-m", "pip", "install"]
    assert set(map(Requirement, words[4:])) == set(map(Requirement, declared))


def test_a_clone_that_is_not_installed_is_named_by_its_path(monkeypatch):
    def not_installed(name):
        raise PackageNotFoundError(name)

    monkeypatch.setattr(kinds, "requires", not_installed)
    monkeypatch.setattr(sys, "executable", "/my tools/python")
    assert printed_command("mqtt") == ["/my tools/python", "-m", "pip", "install", f"{ROOT}[mqtt]"]
