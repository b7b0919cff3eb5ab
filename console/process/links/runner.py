"""Runs one link in a thread of its own: polls, reconnects, and sends each write at most once."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from console.language.faults import InputError
from console.language.parameters import Parameter, Value, tidy
from console.plant.settings import LinkSettings
from console.process.changes import did_not_take, target_of, took
from console.process.jobs import Done, Job
from console.process.links.link import Doubtful, Link
from console.process.links.registry import link_class
from console.process.model import Refused
from console.wire.messages import Adjust, LinkState, LinkStatus, Outcome

RECONNECT_PAUSE = 0.5
READ_BACK_PAUSE = 0.05
MOST_JOBS = 1000
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Sampled:
    values: Mapping[str, Value | None]
    time: float


@dataclass(frozen=True)
class Finished:
    done: Done
    outcome: Outcome
    reason: str = ""


Event = Sampled | Finished | LinkStatus


class LinkRunner:
    def __init__(
        self, name: str, settings: LinkSettings, parameters: Sequence[Parameter], post: Callable[[Event], None]
    ) -> None:
        self.name, self.settings, self.parameters, self._post = name, settings, parameters, post
        self._by_name = {parameter.name: parameter for parameter in parameters}
        self._jobs: deque[Job] = deque()
        self._wake = threading.Condition()
        self._status = LinkStatus(name, LinkState.STARTING)
        self._stopping = self._serving = False
        self._busy_since: float | None = None
        self._thread = threading.Thread(target=self._run, name=f"link {name}", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        with self._wake:
            self._stopping = True
            self._wake.notify()

    def submit(self, job: Job) -> None:
        """A job is taken only while the link is up, so nothing waits for it to return."""
        with self._wake:
            if self._status.state is not LinkState.UP:
                self._refuse(job)
            elif len(self._jobs) >= MOST_JOBS and not job.urgent:
                self._post(Finished(job.done, Outcome.ERROR, f"not sent: link {self.name} has too much to do"))
            else:
                self._jobs.appendleft(job) if job.first else self._jobs.append(job)
                self._wake.notify()

    def withdraw(self, owner: object) -> None:
        """Drops the waiting jobs of a console that has gone."""
        with self._wake:
            self._jobs = deque(job for job in self._jobs if job.owner is not owner)

    def watch(self, now: float) -> None:
        """Called from outside the thread, so that a link that hangs past its time-out is still seen to be down."""
        since = self._busy_since
        if since is not None and now - since > 2 * self.settings.timeout + 0.5:
            self._set_status(LinkState.DOWN, "it does not answer")

    def _refuse(self, job: Job) -> None:
        self._post(Finished(job.done, Outcome.ERROR, f"not sent: link {self.name} is down"))

    def _set_status(self, state: LinkState, reason: str = "") -> None:
        with self._wake:
            if state is not self._status.state:
                log.info("link %s is %s %s", self.name, state.value.lower(), reason)
                self._status = LinkStatus(self.name, state, reason)
                self._post(self._status)
            while self._jobs and state is not LinkState.UP:
                self._refuse(self._jobs.popleft())

    def _run(self) -> None:
        link: Link | None = None
        while not self._stopping:
            try:
                link = link or link_class(self.settings.scheme)(self.settings, self.parameters)
                self._busy_since = time.monotonic()
                link.connect()
                self._serve(link)
            except Exception as error:  # a plug-in can raise anything; each means that the link is down
                if not isinstance(error, OSError) and self._status.state is not LinkState.DOWN:
                    log.exception("link %s failed", self.name)
                self._set_status(LinkState.DOWN, _cause(error))
            self._busy_since, self._serving = None, False
            if link:
                with suppress(Exception):
                    link.close()
            with self._wake:
                self._wake.wait_for(lambda: self._stopping, RECONNECT_PAUSE)

    def _serve(self, link: Link) -> None:
        due = time.monotonic()
        # The link is up only after one whole scan, or a dead unit would make the other values flicker.
        self._refresh(link, self.parameters)
        self._set_status(LinkState.UP)
        self._serving = True
        while not self._stopping:
            due = max(due + self.settings.period, time.monotonic())
            while time.monotonic() < due and not self._stopping:
                self._do_jobs(link)
                self._busy_since = None
                with self._wake:
                    self._wake.wait_for(lambda: self._jobs or self._stopping, due - time.monotonic())
            self._busy_since = time.monotonic()
            for raw in link.read(self.parameters):
                self._post(Sampled(self._scaled(raw), time.time()))
                self._do_jobs(link)

    def _do_jobs(self, link: Link) -> None:
        """Does the jobs that wait now. Later ones take their turn after the next read, so polling never starves."""
        for _ in range(len(self._jobs)):
            with self._wake:
                if self._stopping or not self._jobs:
                    return
                job = self._jobs.popleft()
            self._do(link, job)

    def _do(self, link: Link, job: Job) -> None:
        sent = False
        try:
            if job.request is None:
                self._refresh(link, job.parameters)
            else:
                parameter = job.parameters[0]
                present = self._refresh(link, [parameter])[parameter.name] if isinstance(job.request, Adjust) else None
                target = target_of(parameter, job.request, present)
                raw, expected = self._raw(link, parameter, target)
                if expected == present != target:
                    raise Refused("the step is smaller than the device can hold")
                self._busy_since, sent = time.monotonic(), True
                self._send(link, job, raw)
                self._read_back(link, parameter, expected)
        except Refused as refusal:
            self._post(Finished(job.done, Outcome.ERROR, f"{job.parameters[0].name} was not changed: {refusal}"))
        except Doubtful as doubt:
            self._post(Finished(job.done, Outcome.UNKNOWN, str(doubt)))
        except InputError as error:
            self._post(Finished(job.done, Outcome.ERROR, str(error)))
        except Exception as error:
            self._set_status(LinkState.DOWN, _cause(error))
            if sent:
                reason = f"link {self.name} failed after the write to {job.parameters[0].name} left ({_cause(error)})"
                self._post(Finished(job.done, Outcome.UNKNOWN, reason))
            else:
                self._refuse(job)
            raise
        else:
            self._post(Finished(job.done, Outcome.OK))

    def _send(self, link: Link, job: Job, raw: Value) -> None:
        refused = False
        try:
            link.write(job.parameters[0], raw)
        except Refused:
            refused = True
            raise
        finally:
            if not refused:
                self._post(Finished(job.left, Outcome.OK))

    def _raw(self, link: Link, parameter: Parameter, value: Value) -> tuple[Value, Value]:
        """What to send, and what it should then read back as."""
        scaled = isinstance(value, float) and parameter.numeric
        raw = link.nearest(parameter, tidy((float(value) - parameter.offset) / parameter.scale) if scaled else value)
        expected = self._scaled({parameter.name: raw})[parameter.name]
        if expected is None:
            raise Refused("the device cannot hold that value")
        # A ramp that finds the value outside its range has to pass through what lies between.
        inside = isinstance(value, float) and parameter.bounded(value) == value
        if (
            inside
            and isinstance(expected, float)
            and abs(parameter.bounded(expected) - expected) > 1e-6 * abs(expected)
        ):
            raise Refused(f"it would round to {parameter.spell(expected)}, outside {parameter.range_text}")
        return raw, expected

    def _read_back(self, link: Link, parameter: Parameter, expected: Value) -> None:
        # A controller may show a write only after its next scan, so it gets the link's time-out to do so.
        deadline = time.monotonic() + self.settings.timeout
        while not took(parameter, expected, kept := self._refresh(link, [parameter])[parameter.name]):
            if time.monotonic() > deadline:
                raise InputError(did_not_take(parameter, expected, kept))
            with self._wake:
                waits = self._wake.wait_for(lambda: self._jobs and self._jobs[0].urgent, READ_BACK_PAUSE)
                urgent = self._jobs.popleft() if waits else None
            if urgent is None:
                self._refresh(link, self.parameters)  # the other values must not stand still meanwhile
                continue
            self._do(link, urgent)
            if urgent.parameters[0] is parameter:
                raise InputError(f"{parameter.name} was let go before it read back")

    def _refresh(self, link: Link, parameters: Sequence[Parameter]) -> dict[str, Value | None]:
        values = self._read(link, parameters)
        self._post(Sampled(values, time.time()))
        return values

    def _read(self, link: Link, parameters: Sequence[Parameter]) -> dict[str, Value | None]:
        values: dict[str, Value | None] = dict.fromkeys(parameter.name for parameter in parameters)
        self._busy_since = time.monotonic()
        for raw in link.read(parameters):
            values.update(self._scaled(raw))
        return values

    def _scaled(self, raw: Mapping[str, Value | None]) -> dict[str, Value | None]:
        """Converts what the link just gave. That it gave anything also shows that it is alive."""
        if self._status.state is LinkState.DOWN and self._serving:
            raise TimeoutError("it answered too late")
        self._busy_since = time.monotonic()
        values = {}
        for name, value in raw.items():
            parameter = self._by_name[name]
            if parameter.numeric and isinstance(value, int | float) and (parameter.scale != 1 or parameter.offset):
                value = tidy(parameter.offset + parameter.scale * value)
            values[name] = None if value is None else parameter.coerce(value)
        return values


def _cause(error: Exception) -> str:
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return text[:1].lower() + text[1:]
