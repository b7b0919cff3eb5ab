import gc
import itertools
import logging
import os
import sys
import time
from pathlib import Path

os.environ["QT_QPA_PLATFORM"] = "offscreen"

import pytest
from hypothesis import HealthCheck, settings
from PySide6.QtCore import QCoreApplication, QEvent

from tests.support import zygote
from tests.support.bench import Bench
from tests.support.peers import NoisyLine, Plc, SerialDevice
from tests.support.plants import write_plant
from tests.support.window import Operator

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=150, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def quick_starts():
    zygote.start()
    sys.setswitchinterval(0.001)  # as the program does
    gc.freeze()  # or each collection would search all that has been imported


@pytest.fixture(autouse=True)
def logged_errors(monkeypatch, tmp_path):
    """An error in the log fails the test, unless the test takes it out of this list."""
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "user-data"))
    errors = []
    handler = logging.Handler(logging.ERROR)
    handler.emit = lambda record: errors.append(handler.format(record))
    logging.getLogger("console").addHandler(handler)
    yield errors
    logging.getLogger("console").removeHandler(handler)
    assert not errors


@pytest.fixture
def plant(tmp_path):
    numbers = itertools.count()
    return lambda files=None, **options: write_plant(tmp_path / f"plant{next(numbers)}", files, **options)


@pytest.fixture
def plc():
    server = Plc()
    yield server
    if server.server.poll() is None:
        server.stop()


@pytest.fixture
def device(tmp_path):
    plugged = SerialDevice(tmp_path / "box")
    yield plugged
    plugged.unplug()


@pytest.fixture
def noisy():
    line = NoisyLine(0)
    yield line
    line.close()


@pytest.fixture
def process(tmp_path):
    benches = []

    def start(folder):
        benches.append(Bench(folder, tmp_path / "data"))
        return benches[-1]

    yield start
    for bench in benches:
        bench.close()


@pytest.fixture
def console(qtbot, tmp_path):
    operators = []

    def start(folder, data=tmp_path / "data", **options):
        operators.append(operator := Operator(qtbot, folder, data, **options))
        operator.until(lambda: operator.window.is_ready)
        return operator

    yield start
    for operator in operators:
        operator.window.stop()
        operator.window.deleteLater()
        del operator.window
    # Qt objects must be freed here, not by a collection that happens to run in the next test's threads.
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()


@pytest.fixture
def zone():
    """Sets the time zone, by a POSIX rule."""
    with pytest.MonkeyPatch.context() as patch:
        yield lambda rule: (patch.setenv("TZ", rule), time.tzset())
    time.tzset()


def pytest_addoption(parser):
    parser.addoption("--pictures", help="The folder into which tests save the pictures of the docs.")


@pytest.fixture
def pictures(request, tmp_path):
    return Path(request.config.getoption("--pictures") or tmp_path)
