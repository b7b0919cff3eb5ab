"""Runs one link in a thread of its own: polls, reconnects, and sends each write at most once."""

import logging
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from console.language.faults import InputError, cause_of
from console.language.parameters import Parameter, Value, tidy
from console.plant.settings import LinkSettings
from console.process.changes import CHANGED_MEANWHILE, did_not_take, target_of, took
from console.process.jobs import Job
from console.process.links.events import Described, Event, Finished, Sampled, Tally, Troubled
from console.process.links.link import Doubtful, Host, Link, Sample, Samples, Unreachable
from console.process.links.registry import link_class
from console.process.model import Refused
from console.wire.messages import Adjust, LinkState, LinkStatus, Outcome

RECONNECT_PAUSE = 0.5
READ_BACK_PAUSE = 0.05
SHORTEST_POLL = 0.01  # when the link wakes it
MOST_JOBS = 1000  # of one console
CROWD = 10
MOST_BACKLOG = 20  # batches that the engine has not taken; past that a link is polled only once a period
OLDEST_WRITE = 3.0  # besides two time-outs

log = logging.getLogger(__name__)


class LinkRunner(Host):
    def __init__(
        self, name: str, settings: LinkSettings, parameters: Sequence[Parameter], post: Callable[[Event], None]
    ) -> None:
        self.name, self.settings, self.parameters, self._post = name, settings, parameters, post
        self._by_name = {parameter.name: parameter for parameter in parameters}
        self._jobs: deque[tuple[Job, float]] = deque()  # each with the time at which it came
        self._wake = threading.Condition()
        self._status = LinkStatus(name, LinkState.STARTING)
        self._stopping = self._serving = self._woken = self._timed = False
        self._busy_since: float | None = None
        self._troubles: dict[str, str] = {}
        self._latest: dict[str, Value | Sample | None] = {}
        self.tally = Tally()
        self.posted = self.taken = 0
        self._thread = threading.Thread(target=self._run, name=f"link {name}", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        with self._wake:
            self._stopping = True
            self._wake.notify()

    def join(self, patience: float) -> None:
        if self._thread.ident:
            self._thread.join(max(patience, 0))

    def wake(self) -> None:
        with self._wake:
            self._woken = True
            self._wake.notify()

    def alive(self) -> None:
        self._busy_since = time.monotonic()

    def describe(self, parameter: Parameter, **traits: Any) -> None:
        if parameter.adopt(traits):
            self._post(Described(parameter))

    def trouble(self, part: str, text: str) -> None:
        if bool(self._troubles.get(part)) != bool(text):
            self._troubles[part] = text
            self.tally.fail(self.settings.redact(text)) if text else None
            self._post(Troubled(self.name, part, self.settings.redact(text)))

    def latency(self, seconds: float) -> None:
        self._timed = True
        self._note_latency(seconds)

    def _note_latency(self, seconds: float) -> None:
        self.tally.latency += (seconds - self.tally.latency) * (0.2 if self.tally.latency else 1)

    def submit(self, job: Job) -> None:
        """A job is taken only while the link is up, so nothing waits for it to return."""
        with self._wake:
            if self._status.state is not LinkState.UP:
                self._refuse(job)
            elif not job.urgent and self._has_too_many(job.owner):
                self._post(Finished(job.done, Outcome.ERROR, f"not sent: link {self.name} has too much to do"))
            else:
                self._jobs.insert(0 if job.first else self._place_for(job), (job, time.monotonic()))
                self._wake.notify()

    def _has_too_many(self, owner: object) -> bool:
        return len(self._jobs) >= MOST_JOBS and sum(job.owner is owner for job, _ in self._jobs) >= MOST_JOBS

    def _place_for(self, job: Job) -> int:
        """Last; but when many wait, ahead of other consoles' reads."""
        place = len(self._jobs)
        for other, _ in reversed(self._jobs) if place > CROWD else ():
            if other.request or other.owner is None or other.owner is job.owner:
                break
            place -= 1
        return place

    def withdraw(self, owner: object) -> None:
        """Drops the waiting jobs of a console that has gone."""
        with self._wake:
            self._jobs = deque(entry for entry in self._jobs if entry[0].owner is not owner)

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
                self.tally.errors += state is LinkState.DOWN
            self.tally.last_error = reason or self.tally.last_error
            while self._jobs and state is not LinkState.UP:
                self._refuse(self._jobs.popleft()[0])

    def _cause(self, error: Exception) -> str:
        text = self.settings.redact(cause_of(error) or type(error).__name__)
        return text[:1].lower() + text[1:] if text[1:2].islower() else text

    def _run(self) -> None:
        link: Link | None = None
        while not self._stopping:
            try:
                link = link or link_class(self.settings.scheme)(self.settings, self.parameters)
                link.host = self
                self.alive()
                link.connect()
                self._serve(link)
            except Exception as error:  # a plug-in can raise anything; each means that the link is down
                if not isinstance(error, OSError) and self._status.state is not LinkState.DOWN:
                    log.error("link %s failed\n%s", self.name, self.settings.redact(traceback.format_exc()))
                self._set_status(LinkState.DOWN, self._cause(error))
            self._serving = False
            if link:
                with suppress(Exception):
                    link.close()
            self._busy_since = None
            with self._wake:
                self._wake.wait_for(lambda: self._stopping, RECONNECT_PAUSE)

    def _serve(self, link: Link) -> None:
        # The link is up only after one whole scan, or a link that half works would make its values flicker.
        due, first = time.monotonic(), [self._scaled(raw) for raw in link.read(self.parameters)]
        self._tell({name: value for values in [dict.fromkeys(self._by_name), *first] for name, value in values.items()})
        self._set_status(LinkState.UP)
        self._serving = True
        while not self._stopping:
            polled = time.monotonic()
            due = max(due + self.settings.period, polled) if due <= polled else due
            while (left := self._next_poll(polled, due) - time.monotonic()) > 0 and not self._stopping:
                self._do_jobs(link)
                self._busy_since = None
                with self._wake:
                    if not (self._jobs or self._stopping):
                        self._wake.wait(min(left, self._next_poll(polled, due) - time.monotonic()))
            self._woken, began = False, time.monotonic()
            self.alive()
            for raw in link.poll():
                if not self._timed:
                    self._note_latency(time.monotonic() - began)
                self._tell(self._scaled(raw))
                self._do_jobs(link)
                began = time.monotonic()
            self._do_jobs(link)

    def _next_poll(self, polled: float, due: float) -> float:
        return min(due, polled + SHORTEST_POLL) if self._woken and self.posted - self.taken < MOST_BACKLOG else due

    def _do_jobs(self, link: Link) -> None:
        """Does the jobs that wait now. Later ones take their turn after the next read, so polling never starves."""
        for _ in range(len(self._jobs)):
            with self._wake:
                if self._stopping or not self._jobs:
                    return
                job, came = self._jobs.popleft()
            if job.request and not job.urgent and time.monotonic() - came > OLDEST_WRITE + 2 * self.settings.timeout:
                self._post(Finished(job.done, Outcome.ERROR, f"not sent: link {self.name} was held up for too long"))
            else:
                self._do(link, job)

    def _do(self, link: Link, job: Job) -> None:
        sent, outcome, reason = False, Outcome.ERROR, ""
        try:
            if job.request is None:
                self._refresh(link, job.parameters)
            else:
                parameter = job.parameters[0]
                looks = isinstance(job.request, Adjust) or job.expects is not None
                present = self._present(link, parameter).value if looks else None
                if job.expects is not None and not took(parameter, job.expects, present):
                    raise InputError(CHANGED_MEANWHILE if present is not None else "it has no good value")
                target = target_of(parameter, job.request, present)
                raw, expected = self._raw(link, parameter, target)
                if isinstance(job.request, Adjust) and expected == present != target:
                    raise Refused("the step is smaller than the device can hold")
                if job.before:
                    self.alive()
                    job.before(self._last_good(parameter.name), expected)
                self._busy_since, sent = time.monotonic(), True
                self._send(link, job, raw)
                self._read_back(link, parameter, expected)
            outcome = Outcome.OK
        except Unreachable as absence:
            reason = f"not sent: {absence}"
        except Refused as refusal:
            reason = f"{job.parameters[0].name} was not changed: {refusal}"
        except Doubtful as doubt:
            outcome, reason = Outcome.UNKNOWN, str(doubt)
        except InputError as error:
            reason = str(error)
        except Exception as error:
            self._set_status(LinkState.DOWN, self._cause(error))
            if sent:
                reason = f"link {self.name} failed after the write to {job.parameters[0].name} left"
                self._post(Finished(job.done, Outcome.UNKNOWN, f"{reason} ({self._cause(error)})"))
            else:
                self._refuse(job)
            raise
        if sent and reason:
            self.tally.fail(self.settings.redact(reason))
        self._post(Finished(job.done, outcome, self.settings.redact(reason)))

    def _last_good(self, name: str) -> Value | None:
        item = self._latest.get(name)
        return (None if item.stale else item.value) if isinstance(item, Sample) else item

    def _send(self, link: Link, job: Job, raw: Value) -> None:
        refused = False
        try:
            link.write(job.parameters[0], raw)
        except Refused:
            refused = True
            raise
        finally:
            if not refused:
                self.tally.writes += 1
                self._post(Finished(job.left, Outcome.OK))

    def _raw(self, link: Link, parameter: Parameter, value: Value) -> tuple[Value, Value]:
        """What to send, and what it should then read back as."""
        scaled = isinstance(value, float) and parameter.numeric
        raw = link.nearest(parameter, tidy((float(value) - parameter.offset) / parameter.scale) if scaled else value)
        if (expected := _scale(parameter, raw)) is None:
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
        deadline, pause = time.monotonic() + self.settings.timeout, READ_BACK_PAUSE / 8
        while not took(parameter, expected, (kept := self._present(link, parameter)).value, kept.slack):
            if time.monotonic() > deadline and kept.stale:
                raise Doubtful(f"the write to {parameter.name} left, and it cannot be read back ({kept.cause})")
            if time.monotonic() > deadline:
                raise InputError(did_not_take(parameter, expected, kept.value))
            with self._wake:
                waits = self._wake.wait_for(lambda: self._jobs and self._jobs[0][0].urgent, pause)
                urgent = self._jobs.popleft()[0] if waits else None
            if urgent:
                self._do(link, urgent)
                if urgent.parameters[0] is parameter:
                    raise InputError(f"{parameter.name} was let go before it read back")
            for raw in link.poll() if pause == READ_BACK_PAUSE else ():  # the other values must not stand still
                self._tell(self._scaled(raw))
            pause = min(2 * pause, READ_BACK_PAUSE)

    def _present(self, link: Link, parameter: Parameter) -> Sample:
        """Freshly read. It has no value unless it is good."""
        found = self._refresh(link, [parameter]).get(parameter.name)
        sample = found if isinstance(found, Sample) else Sample(found)
        return sample._replace(value=None) if sample.stale else sample

    def _refresh(self, link: Link, parameters: Sequence[Parameter]) -> Samples:
        seen: dict[str, Value | Sample | None] = {}
        self.alive()
        for raw in link.read(parameters):
            self._tell(values := self._scaled(raw))
            seen.update(values)
        self._tell({parameter.name: None for parameter in parameters if parameter.name not in seen})
        return seen

    def _tell(self, values: Samples) -> None:
        if values:
            self.posted += 1
            self._latest.update(values)
            self._post(Sampled(self.name, values, time.time()))

    def _scaled(self, raw: Samples) -> Samples:
        """Converts what the link just gave. That it gave anything also shows that it is alive."""
        if self._status.state is LinkState.DOWN and self._serving:
            raise TimeoutError("it answered too late")
        self.alive()
        values: dict[str, Value | Sample | None] = {}
        for name, item in raw.items():
            parameter = self._by_name[name]
            if isinstance(item, Sample):
                value, slack = _scale(parameter, item.value), item.slack * abs(parameter.scale)
                cause = self.settings.redact(item.cause) if item.cause else ""
                values[name] = Sample(value, item.time, item.stale, cause, slack, item.alarm)
            else:
                values[name] = _scale(parameter, item)
        return values


def _scale(parameter: Parameter, value: Value | None) -> Value | None:
    if (parameter.scale != 1 or parameter.offset) and parameter.numeric and isinstance(value, int | float):
        value = tidy(parameter.offset + parameter.scale * value)
    return None if value is None else parameter.coerce(value)
