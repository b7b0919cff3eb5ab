"""run.py on a Python for which some packages have no wheel yet."""

import importlib.util
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("lacking", "told"), [("[all]", "EPICS links are left out"), ("constraints.txt", "tested versions")]
)
def test_the_set_up_goes_on_with_what_there_is_and_says_so(monkeypatch, capsys, tmp_path, lacking, told):
    spec = importlib.util.spec_from_file_location("run", Path(__file__).parents[2] / "run.py")
    spec.loader.exec_module(run := importlib.util.module_from_spec(spec))
    python = tmp_path / "python"
    python.write_text(f"#!{sys.executable}\nimport sys\nsys.exit({lacking!r} in ' '.join(sys.argv))\n")
    python.chmod(0o755)
    (tmp_path / "installed.txt").write_text("an-older-digest")
    monkeypatch.setattr(run, "VENV", tmp_path)
    monkeypatch.setattr(run, "PYTHON", python)
    run.set_up_python({"all"}, lambda: None)
    assert told in capsys.readouterr().err
    assert (tmp_path / "installed.txt").read_text().endswith("\nall")
