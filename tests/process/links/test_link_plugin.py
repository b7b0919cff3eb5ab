"""A link of a user's own, found through its entry point."""

import threading
import time

import pytest

from console.api import Link, Refused
from tests.support.plants import only

DEVICE = {}
UNSTUCK = threading.Event()


class Dictionary(Link):
    def connect(self):
        DEVICE.update(self.settings.options)

    def read(self, parameters):
        UNSTUCK.wait()
        yield {parameter.name: DEVICE[parameter.address] for parameter in parameters}

    def write(self, parameter, raw):
        if raw == 13:
            raise Refused("unlucky")
        DEVICE[parameter.address] = raw

    def close(self):
        pass


@pytest.fixture
def bench(plant, process, tmp_path, monkeypatch):
    info = tmp_path / "site" / "dictionary-1.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Name: dictionary\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[opconsole.links]\ndict = {__name__}:Dictionary\n")
    monkeypatch.syspath_prepend(info.parent)
    UNSTUCK.set()
    settings = '[links.d]\nurl = "dict://"\nperiod = "20ms"\nx = 4'
    yield process(plant(only("name,link,address,access,scale\nA,d,x,rw,10"), settings=settings))
    UNSTUCK.set()


def test_a_plug_in_reads_writes_and_refuses(bench):
    assert bench["A"] == 40
    assert (bench.set("A", 70), DEVICE["x"]) == (70, 7)
    assert bench.refused("SET A 130") == "A was not changed: unlucky"


def test_rule_5_a_link_that_hangs_does_not_leave_its_values_good(bench):
    UNSTUCK.clear()
    bench.now = time.monotonic() + 60
    while bench.engine.live.statuses["d"].state.name != "DOWN":
        bench.engine.tick()
        if not bench._events.empty():
            bench.engine.handle(bench._events.get())
    assert bench.quality("A") == "STALE"
