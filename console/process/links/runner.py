"""Runs one link in a thread of its own: polls, reconnects, and carries out jobs. A write is sent at most once."""

import logging
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from console.language.device_text import printable_text
from console.language.faults import InputError, cause_of
from console.language.parameter_index import Parameters
from console.language.parameters import Parameter
from console.language.readings import Value
from console.plant.links.kinds import KINDS
from console.plant.settings import LinkSettings
from console.process.change_rules import CHANGED_MEANWHILE, did_not_take, target_of, took_effect
from console.process.io_job import IoJob
from console.process.links.conversion import Misfit, from_raw, to_raw
from console.process.links.events import Event, JobFinished, LinkCounters, TraitsReported, TroubleChanged, ValuesRead
from console.process.links.heartbeat import Converted, Heartbeat, good_value
from console.process.links.link import Doubtful, Host, Link, Sample, Samples, Unreachable
from console.process.links.registry import link_class
from console.process.refused import Refused
from console.protocol.messages import Adjust, LinkState, LinkStatus, Outcome, Set

RECONNECT_PAUSE = 0.5
READ_BACK_PAUSE = 0.05
SHORTEST_POLL = 0.01  # seconds between two polls when the link calls `wake`
MOST_JOBS = 1000  # waiting jobs of one console
LONG_QUEUE = 10  # with more jobs waiting than this, a new job overtakes other consoles' reads
MOST_BACKLOG = 20  # batches that the engine has not taken; past that a link is polled only once a period
OLDEST_WRITE = 3.0  # a write that has waited this many seconds plus two time-outs is not sent

log = logging.getLogger(__name__)


class LinkRunner(Host):
    def __init__(
        self, name: str, settings: LinkSettings, parameters: Sequence[Parameter], post: Callable[[Event], None]
    ) -> None:
        self.name, self.settings, self.parameters, self._post = name, settings, parameters, post
        self._by_name = {parameter.name: parameter for parameter in parameters}
        self._readable = [parameter for parameter in parameters if parameter.readable]
        alive = Parameters(self._readable).get(settings.heartbeat.alive)
        self._heartbeat = Heartbeat(alive.name if alive else "", settings.heartbeat.alive_timeout)
        self._jobs: deque[tuple[IoJob, float]] = deque()  # each with the time at which it was submitted
        self._condition = threading.Condition()
        self._status = LinkStatus(name, LinkState.STARTING)
        self._stopping = self._serving = self._woken = self._link_reports_latency = False
        self._busy_since: float | None = None
        self._troubles: dict[str, str] = {}
        self._latest: dict[str, Value | Sample | None] = {}
        self.tally = LinkCounters()
        self.posted = self.taken = 0  # batches of values sent to the engine, and handled by it
        self._thread = threading.Thread(target=self._run, name=f"link {name}", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        with self._condition:
            self._stopping = True
            self._condition.notify()

    def join(self, timeout: float) -> None:
        if self._thread.ident:
            self._thread.join(max(timeout, 0))

    # What the link calls, as its Host.

    def wake(self) -> None:
        with self._condition:
            self._woken = True
            self._condition.notify()

    def alive(self) -> None:
        self._busy_since = time.monotonic()

    def describe(self, parameter: Parameter, **traits: Any) -> None:
        if parameter.adopt(
            {key: printable_text(trait) if isinstance(trait, str) else trait for key, trait in traits.items()}
        ):
            self._post(TraitsReported(parameter))

    def trouble(self, part: str, text: str) -> None:
        if bool(self._troubles.get(part)) != bool(text):
            self._troubles[part] = text
            if text:
                self.tally.fail(self._safe_text(text))
            self._post(TroubleChanged(self.name, printable_text(part), self._safe_text(text)))

    def _safe_text(self, text: str) -> str:
        """Removes passwords and unprintable characters, which the text of an error may contain."""
        return printable_text(self.settings.redact(text))

    def latency(self, seconds: float) -> None:
        self._link_reports_latency = True
        self._note_latency(seconds)

    def _note_latency(self, seconds: float) -> None:
        self.tally.latency += (seconds - self.tally.latency) * (0.2 if self.tally.latency else 1)

    # What the engine calls.

    def submit(self, job: IoJob) -> None:
        """Queues a job. While the link is not up the job is refused, so that no write waits for the link's return."""
        with self._condition:
            if self._status.state is not LinkState.UP:
                self._refuse(job)
            elif not job.urgent and self._has_too_many(job.owner):
                self._refuse(job, "has too much to do")
            else:
                self._jobs.insert(0 if job.first else self._place_for(job), (job, time.monotonic()))
                self._condition.notify()

    def _has_too_many(self, owner: object) -> bool:
        return len(self._jobs) >= MOST_JOBS and sum(job.owner is owner for job, _ in self._jobs) >= MOST_JOBS

    def _place_for(self, job: IoJob) -> int:
        """A job goes to the end of the queue. In a long queue it goes ahead of other consoles' reads."""
        place = len(self._jobs)
        for other, _ in reversed(self._jobs) if place > LONG_QUEUE else ():
            if other.request or other.owner is None or other.owner is job.owner:
                break
            place -= 1
        return place

    def withdraw(self, owner: object) -> None:
        """Drops the waiting jobs of a console that has gone."""
        with self._condition:
            self._jobs = deque(entry for entry in self._jobs if entry[0].owner is not owner)

    def watch(self, now: float) -> None:
        """Marks a link that hangs past its time-out as down. The engine calls this, since the link's thread cannot."""
        since = self._busy_since
        if since is not None and now - since > 2 * self.settings.timeout + 0.5:
            self._set_status(LinkState.DOWN, "it does not answer")

    def _refuse(self, job: IoJob, why: str = "is down") -> None:
        self._post(JobFinished(job.done, Outcome.ERROR, f"not sent: link {self.name} {why}"))

    def _set_status(self, state: LinkState, reason: str = "") -> None:
        with self._condition:
            if state is not self._status.state:
                log.info("link %s is %s %s", self.name, state.value.lower(), reason)
                self._status = LinkStatus(self.name, state, reason)
                self._post(self._status)
                self.tally.errors += state is LinkState.DOWN
            self.tally.last_error = reason or self.tally.last_error
            while self._jobs and state is not LinkState.UP:
                self._refuse(self._jobs.popleft()[0])

    def _cause(self, error: BaseException) -> str:
        text = self._safe_text(cause_of(error) or type(error).__name__)
        return text[:1].lower() + text[1:] if text[1:2].islower() else text

    # The link's thread: connecting and polling.

    def _run(self) -> None:
        link: Link | None = None
        while not self._stopping:
            try:
                link = link or link_class(self.settings.scheme)(self.settings, self.parameters)
                link.host = self
                self.alive()
                link.connect()
                self._serve(link)
            except (Exception, SystemExit) as error:  # a plug-in can raise anything; each means that the link is down
                if not isinstance(error, OSError) and self._status.state is not LinkState.DOWN:
                    log.error("link %s failed\n%s", self.name, self.settings.redact(traceback.format_exc()))
                self._set_status(LinkState.DOWN, self._cause(error))
            self._serving = False
            if link:
                with suppress(Exception):
                    link.close()
            self._busy_since = None
            with self._condition:
                self._condition.wait_for(lambda: self._stopping, RECONNECT_PAUSE)

    def _serve(self, link: Link) -> None:
        # The link is up only after one whole scan, or a link that half works would make its values flicker.
        due, first = time.monotonic(), [self._convert(link, raw) for raw in link.read(self._readable)]
        self._heartbeat.connected(time.monotonic())
        scanned = {name: value for values in first for name, value in values.items()}
        self._post_values({**dict.fromkeys(self._by_name), **scanned})
        self._set_status(LinkState.UP)
        self._serving = True
        while not self._stopping:
            polled = time.monotonic()
            due = max(due + self.settings.period, polled) if due <= polled else due
            while (left := self._next_poll(polled, due) - time.monotonic()) > 0 and not self._stopping:
                self._do_jobs(link)
                self._busy_since = None
                with self._condition:
                    if not (self._jobs or self._stopping):
                        self._condition.wait(min(left, self._next_poll(polled, due) - time.monotonic()))
            self._woken, began = False, time.monotonic()
            self.alive()
            for raw in link.poll():
                if not self._link_reports_latency:
                    self._note_latency(time.monotonic() - began)
                self._post_values(self._convert(link, raw))
                self._do_jobs(link)
                began = time.monotonic()
            if self._heartbeat.check(time.monotonic()):
                self.trouble("alive", self._heartbeat.cause if self._heartbeat.stopped else "")
                self._post_values({p.name: self._latest[p.name] for p in self._readable})
            self._do_jobs(link)

    def _next_poll(self, polled: float, due: float) -> float:
        return min(due, polled + SHORTEST_POLL) if self._woken and self.posted - self.taken < MOST_BACKLOG else due

    # The link's thread: a job, which is a fresh read, or a write and its read-back.

    def _do_jobs(self, link: Link) -> None:
        """Does the jobs that are waiting now. Later ones wait for the next read, so that polling never starves."""
        for _ in range(len(self._jobs)):
            with self._condition:
                if self._stopping or not self._jobs:
                    return
                job, submitted = self._jobs.popleft()
            too_old = time.monotonic() - submitted > OLDEST_WRITE + 2 * self.settings.timeout
            if job.request and not job.urgent and too_old:
                self._refuse(job, "was held up for too long")
            else:
                self._do_job(link, job)

    def _do_job(self, link: Link, job: IoJob) -> None:
        sent = written = False
        outcome, reason = Outcome.ERROR, ""
        try:
            if job.request is None:
                self._refresh(link, job.parameters)
            else:
                parameter = job.parameters[0]
                raw, expected = self._prepare_write(link, job, job.request)
                self._busy_since, sent = time.monotonic(), True
                self._send(link, job, raw)
                written = True
                self._read_back(link, parameter, expected)
            outcome = Outcome.OK
        except Unreachable as unreachable:
            reason = f"not sent: {unreachable}"
        except Refused as refusal:
            reason = f"{job.parameters[0].name} was not changed: {refusal}"
        except Doubtful as unknown:
            outcome, reason = Outcome.UNKNOWN, str(unknown)
            if not job.parameters[0].readable:
                bad = Sample(None, cause="the outcome of its last change is unknown")
                self._post_values({job.parameters[0].name: bad})
        except InputError as error:
            reason = str(error)
        except (Exception, SystemExit) as error:
            self._set_status(LinkState.DOWN, cause := self._cause(error))
            if written:
                self._post(JobFinished(job.done, Outcome.UNKNOWN, _unconfirmed(link, job.parameters[0], cause)))
            elif sent:
                reason = f"link {self.name} failed after the write to {job.parameters[0].name} left"
                self._post(JobFinished(job.done, Outcome.UNKNOWN, f"{reason} ({cause})"))
            else:
                self._refuse(job)
            raise
        if sent and reason:
            self.tally.fail(self._safe_text(reason))
        self._post(JobFinished(job.done, outcome, self._safe_text(reason)))

    def _prepare_write(self, link: Link, job: IoJob, request: Set | Adjust) -> tuple[float | str, Value]:
        """Returns the raw value to send and the value to expect back. Raises if the write must not be sent."""
        parameter = job.parameters[0]
        if self._heartbeat.stopped and not job.urgent:
            raise Unreachable(self._heartbeat.cause)
        needs_present = isinstance(request, Adjust) or job.expects is not None
        present = self._read_present(link, parameter).value if needs_present else None
        if job.expects is not None and not took_effect(parameter, job.expects, present):
            raise InputError(CHANGED_MEANWHILE if present is not None else "it has no good value")
        target = target_of(parameter, request, present)
        raw, expected = to_raw(link, parameter, target)
        if isinstance(request, Adjust) and expected == present != target:
            raise Refused("the step is smaller than the device can hold")
        if job.before:
            self.alive()
            job.before(good_value(self._latest.get(parameter.name)), expected)
        return raw, expected

    def _send(self, link: Link, job: IoJob, raw: float | str) -> None:
        parameter, refused = job.parameters[0], False
        if parameter.write and self.settings.scheme not in KINDS:  # plug-ins get the `write` column as the address
            parameter = replace(parameter, address=parameter.write)
        try:
            link.write(parameter, raw)
        except Refused:
            refused = True
            raise
        finally:
            if not refused:
                self.tally.writes += 1
                self._post(JobFinished(job.left, Outcome.OK))

    def _read_back(self, link: Link, parameter: Parameter, expected: Value) -> None:
        if not parameter.readable:
            self._post_values({parameter.name: expected})
            return
        # A controller may show a write only after its next scan, so it gets the link's time-out to do so.
        deadline, pause = time.monotonic() + self.settings.timeout, READ_BACK_PAUSE / 8
        while not took_effect(parameter, expected, (kept := self._read_present(link, parameter)).value, kept.slack):
            if time.monotonic() > deadline:
                raise _read_back_error(link, parameter, expected, kept)
            with self._condition:
                waits = self._condition.wait_for(lambda: self._jobs and self._jobs[0][0].urgent, pause)
                urgent = self._jobs.popleft()[0] if waits else None
            if urgent:
                self._do_job(link, urgent)
                if urgent.parameters[0] is parameter:
                    raise InputError(f"{parameter.name} was let go before it read back")
            for raw in link.poll() if pause == READ_BACK_PAUSE else ():  # keep the other values fresh
                self._post_values(self._convert(link, raw))
            pause = min(2 * pause, READ_BACK_PAUSE)

    def _read_present(self, link: Link, parameter: Parameter) -> Sample:
        """Reads the parameter afresh; a write-only one gives what was last sent. Only a good sample has a value."""
        self._refresh(link, [parameter])
        found = self._heartbeat.mark_stale({parameter.name: self._latest.get(parameter.name)})[parameter.name]
        sample = found if isinstance(found, Sample) else Sample(found)
        return sample._replace(value=None) if sample.stale else sample

    def _refresh(self, link: Link, parameters: Sequence[Parameter]) -> None:
        wanted, seen = [parameter for parameter in parameters if parameter.readable], set[str]()
        self.alive()
        for raw in link.read(wanted) if wanted else ():
            self._post_values(self._convert(link, raw))
            seen.update(raw)
        self._post_values({parameter.name: None for parameter in wanted if parameter.name not in seen})

    def _post_values(self, values: Converted) -> None:
        if values:
            self.posted += 1
            self._latest.update(values)
            self._heartbeat.observe(values, time.monotonic())
            self._post(ValuesRead(self.name, self._heartbeat.mark_stale(values), time.time()))

    def _convert(self, link: Link, raw: Samples) -> Converted:
        """Converts a batch of raw values. A batch from the link also proves that the link is alive."""
        if self._status.state is LinkState.DOWN and self._serving:
            raise TimeoutError("it answered too late")
        self.alive()
        values: dict[str, Value | Sample | None] = {}
        for name, item in raw.items():
            if not (parameter := self._by_name[name]).readable:
                continue
            if not isinstance(item, Sample):
                values[name] = None if item is None else from_raw(link, parameter, item)
            elif isinstance(value := None if item.value is None else from_raw(link, parameter, item.value), Misfit):
                values[name] = value._replace(time=item.time)
            else:
                cause, slack = item.cause and self._safe_text(item.cause), item.slack * abs(parameter.scale)
                values[name] = Sample(value, item.time, item.stale, cause, slack, item.alarm)
        return values


def _read_back_error(link: Link, parameter: Parameter, expected: Value, kept: Sample) -> Exception:
    """The error for a write that did not read back in time. Only a value that was read proves that it failed."""
    if kept.stale:
        return Doubtful(_unconfirmed(link, parameter, kept.cause))
    if kept.value is None and not isinstance(kept, Misfit):
        done, why = "written" if link.acknowledges else "sent", f" ({kept.cause})" * bool(kept.cause)
        return Doubtful(f"{parameter.name} was {done}, and cannot be read back{why}; if it never can, set access = w")
    return InputError(did_not_take(parameter, expected, kept.value) + f" ({kept.cause})" * isinstance(kept, Misfit))


def _unconfirmed(link: Link, parameter: Parameter, cause: str) -> str:
    done = "written" if link.acknowledges else "sent"
    return f"{parameter.name} was {done}, and is not yet confirmed: it cannot be read back now ({cause})"
