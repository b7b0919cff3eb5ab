"""The wheel, and run.py."""

import importlib.util
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from PySide6.QtGui import QImage

ROOT = Path(__file__).parents[2]


@pytest.fixture
def run_py():
    spec = importlib.util.spec_from_file_location("run", ROOT / "run.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def test_the_wheel_runs_from_any_folder_with_its_examples_and_symbols(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    (tmp_path / "work" / "console").mkdir(parents=True)
    (tmp_path / "work" / "console" / "__init__.py").write_text("raise SystemExit('the working folder was imported')")
    options = {"cwd": tmp_path / "work", "env": {**os.environ, "PYTHONPATH": str(tmp_path / "site")}, "text": True}
    where = subprocess.check_output(
        [sys.executable, "-P", "-c", "from console import data_files as s; print(s.SYMBOLS)"], **options
    )
    assert where.startswith(str(tmp_path / "site"))
    answer = subprocess.check_output(
        [sys.executable, "-P", "-m", "console", "shell", "boiler"], input="GET PUMP.A", **options
    )
    assert answer == "PUMP.A = RUNNING\nOK\n"


def test_with_no_screen_the_boiler_is_operated_and_a_picture_saved(run_py, monkeypatch, capfd, tmp_path):
    monkeypatch.setattr(run_py, "PYTHON", Path(sys.executable))
    monkeypatch.setattr(run_py.tempfile, "tempdir", str(tmp_path))
    assert not run_py.has_screen()
    assert run_py.demonstrate() == 0
    printed = capfd.readouterr()
    assert "no screen" in printed.err
    assert "PUMP.B = RUNNING" in printed.out
    assert QImage(printed.out.splitlines()[-1]).width() == 1920


def test_without_root_one_command_is_printed_and_nothing_is_run(run_py, monkeypatch, capsys):
    monkeypatch.setattr(run_py, "is_root", lambda: False)
    monkeypatch.setattr(run_py.shutil, "which", lambda name: name == "apt-get")
    monkeypatch.setattr(run_py, "subprocess", None)
    libraries = ["libxcb-cursor.so.0", "libEGL.so.1", "libxkbcommon-x11.so.0", "libdbus-1.so.3", "libglib-2.0.so.0"]
    assert not run_py.install("Qt lacks some", libraries, [])
    assert "libdbus-1-3 libegl1 libglib2.0-0 libxcb-cursor0 libxkbcommon-x11-0'" in capsys.readouterr().err


def test_the_process_imports_no_qt():
    code = "import sys, console.process.standalone, console.process.links.modbus; print('PySide6' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
