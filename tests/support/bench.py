"""The process's engine with no pipes, on a clock that the test moves."""

import copy
import queue
import time
from contextlib import suppress

from console.language.faults import Report
from console.plant.plant import load_plant
from console.process.engine import Engine
from console.process.serving.session import Client
from console.protocol import codec, messages
from tests.support.peers import TIMEOUT


def decoded(line):
    return codec.decode(codec.split_flag(line)[1])


def joining(lines):
    joiner = codec.LineJoiner()
    return lambda parts: lines.extend(filter(None, map(joiner.feed, parts)))


class Bench:
    flag = ""
    epoch = 1e9  # the system clock when `now` is 0

    def __init__(self, folder, data, now=0.0):
        report = Report()
        plant = load_plant(folder, report)
        assert not report.faults
        self.now, self.lines, self._events, self._id = now, [], queue.Queue(), 0
        self.engine = Engine(plant, data, self._events.put, lambda: self.now, lambda: self.epoch + self.now)
        self.client = Client(joining(self.lines))
        self.greet()
        for runner in self.engine.live.runners.values():
            runner.start()
        self.until(lambda: all(s.state.name != "STARTING" for s in self.engine.live.statuses.values()))

    def greet(self):
        self.tell("HELLO opconsole 1")
        self.tell("ACCEPT 999999 values")
        self.lines.pop()

    def tell(self, line):
        self.engine.receive(self.client, line)

    def another(self, host=""):
        """A second console on the same engine. The first one's clock is the engine's."""
        other = copy.copy(self)
        other.lines = []
        other.client = Client(joining(other.lines), host, shared=True)
        other.greet()
        return other

    def close(self):
        self.engine.close()

    def until(self, condition):
        """Hands the links' events to the engine until the condition holds."""
        deadline = time.monotonic() + TIMEOUT
        while not condition():
            assert time.monotonic() < deadline, f"the condition never came true: {self.engine.live.health(0)}"
            with suppress(queue.Empty):
                self.engine.handle(self._events.get(timeout=0.05))
            self.engine.tick()

    @property
    def link(self):
        (status,) = self.engine.live.statuses.values()
        return status

    def link_is(self, state):
        self.until(lambda: self.link.state.name == state)

    def run(self, seconds):
        end = self.now + seconds + 1e-9
        while (due := self.engine.tick()) <= end:
            self.now = max(due, self.now)
        self.now = end

    def live_for(self, seconds):
        """As `run`, in tenths of a second, each of which lets the links finish their work."""
        for _ in range(round(seconds * 10)):
            self.run(0.1)
            for runner in self.engine.live.runners.values():
                self.ask(f"GET {runner.parameters[0].name}")

    @property
    def alarms(self):
        return {alarm.name: alarm for alarm in self.engine.live.monitor.alarms.alarms.values()}

    def send(self, verb, rest=""):
        self._id += 1
        self.tell(f"{self.flag} {verb} {self._id} {rest}".strip())
        return self._id

    def reply(self, id):
        def found():
            return [m for m in map(decoded, self.lines[-200:]) if isinstance(m, messages.Reply) and m.id == id]

        self.until(found)
        return found()[0]

    def ask(self, line):
        return self.reply(self.send(*line.split(" ", 1)))

    def set(self, name, value):
        reply = self.ask(f"SET {name} {value}")
        assert reply.outcome is messages.Outcome.OK, reply.reason
        return reply.reading.value

    def refused(self, line):
        reply = self.ask(line)
        assert reply.outcome is messages.Outcome.ERROR, reply
        return reply.reason

    def __getitem__(self, name):
        return self.ask(f"GET {name}").reading.value

    def quality(self, name):
        return self.ask(f"GET {name}").reading.quality.name

    def reported(self, name):
        data = (m.readings for m in map(decoded, self.lines) if isinstance(m, messages.Data))
        return [readings[name] for readings in data if name in readings]
