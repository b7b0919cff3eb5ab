"""The link to a serial instrument that answers queries, or that streams lines by itself."""

import re
import time
from collections.abc import Iterator, Sequence

from console.language.faults import shorten
from console.language.parameters import Parameter
from console.language.quantities import format_duration
from console.plant import dialect
from console.plant.link_kinds import LINK_BAUD, InstrumentOptions
from console.plant.settings import LinkSettings
from console.plant.topics import NUMBER
from console.process.links.guessing import columns_for
from console.process.links.instrument_line import InstrumentLine
from console.process.links.link import Doubtful, Link, Offer, Sample, Samples, Unreachable
from console.process.model import Refused
from console.wire.serial_line import SerialLine

LONGEST_REST = 600.0
MOST_LINES = 2000  # of a stream, in one turn


class InstrumentLink(Link):
    def __init__(self, settings: LinkSettings, parameters: Sequence[Parameter]) -> None:
        super().__init__(settings, parameters)
        self._options = options = InstrumentOptions.model_validate(settings.options)
        line = SerialLine.of(settings.url, settings.options, LINK_BAUD)
        self._line = InstrumentLine(line, options, settings.timeout, lambda: self.host.alive())
        self._patterns = {parameter.name: dialect.Pattern.parse(parameter.pattern) for parameter in parameters}
        self._streams = not any(parameter.address for parameter in parameters)
        self._unanswered: dict[str, tuple[int, float]] = {}  # by query: how often in a row, and when to try again
        self._latest: dict[str, tuple[Sample, float]] = {}  # of a stream: each with its time
        self._heard = 0.0

    def connect(self) -> None:
        self._line.open()
        self._latest, self._unanswered, self._heard = {}, {}, time.monotonic()
        if self._streams and self.parameters:
            self._line.next_line(self._options.max_age)  # its start may have been missed
            deadline = self._heard + self._options.max_age
            while len(self._latest) < len(self.parameters) and (
                line := self._line.next_line(deadline - time.monotonic())
            ):
                self._take(line)
                if time.monotonic() > deadline:
                    break

    def close(self) -> None:
        self._line.close()

    def _sample(self, parameter: Parameter, line: str) -> Sample | None:
        if (field := self._patterns[parameter.name].find(line)) is None:
            return None
        try:
            value, slack = dialect.reading(field, parameter)
        except ValueError as error:
            return Sample(None, cause=str(error))
        return Sample(value, slack=slack)

    def read(self, parameters: Sequence[Parameter]) -> Iterator[Samples]:
        return self._listen(parameters) if self._streams else self._query(parameters)

    def _query(self, parameters: Sequence[Parameter]) -> Iterator[Samples]:
        askers: dict[str, list[Parameter]] = {}
        for parameter in parameters:
            askers.setdefault(parameter.address, []).append(parameter)
        for query, group in askers.items():
            misses, due = self._unanswered.get(query, (0, 0.0))
            self._get_in_step()
            began = time.monotonic()
            if began >= due and (reply := self._line.ask(query)) is not None:
                self._unanswered.pop(query, None)
                self.host.latency(time.monotonic() - began)
                unfit = Sample(None, cause=f"the reply '{shorten(reply, 30)}' does not fit the pattern")
                yield {parameter.name: self._sample(parameter, reply) or unfit for parameter in group}
                continue
            silent = {p.name: Sample(None, stale=True, cause=f"no reply to {query}") for p in group}
            if began >= due:
                # Each miss holds the whole line up, so a query that keeps missing is asked ever more seldom.
                rest = min(10 * self.settings.timeout * 2**misses, LONGEST_REST) if misses else 0
                self._unanswered[query] = (min(misses + 1, 20), time.monotonic() + rest)
                waiting = Sample(None, stale=True, cause=f"the line waits for the reply to {query}")
                silent = {**{parameter.name: waiting for parameter in self.parameters}, **silent}
            yield silent

    def _get_in_step(self) -> None:
        if self._line.owed:
            queries = dict.fromkeys(parameter.address for parameter in self.parameters)
            self._line.get_in_step(sorted(queries, key=lambda query: query in self._unanswered))

    def _take(self, line: str) -> dict[str, Sample]:
        self._heard = time.monotonic()
        now = time.time()
        samples = {p.name: found._replace(time=now) for p in self.parameters if (found := self._sample(p, line))}
        self._latest.update({name: (sample, self._heard) for name, sample in samples.items()})
        return samples

    def _listen(self, parameters: Sequence[Parameter]) -> Iterator[Samples]:
        for _ in range(MOST_LINES):
            if (line := self._line.next_line(0)) is None:
                break
            yield self._take(line)
        now, samples = time.monotonic(), {}
        if now - self._heard > max(p.max_age or self._options.max_age for p in self.parameters):
            raise TimeoutError(f"no line has come for {now - self._heard:.0f} s")
        for parameter in parameters:
            age = parameter.max_age or self._options.max_age
            sample, when = self._latest.get(parameter.name, (None, 0.0))
            old = Sample(None, stale=True, cause=f"no line has fitted the pattern for {format_duration(age)}")
            samples[parameter.name] = sample if sample and now - when <= age else old
        yield samples

    def nearest(self, parameter: Parameter, raw: float | str) -> float | str:
        line, spelled = dialect.fill(parameter, raw)
        if not line.isascii() or raw == "" or (isinstance(raw, str) and ";" in raw):
            raise Refused("an instrument takes ASCII text that is not empty and has no ; in it")
        return spelled

    def write(self, parameter: Parameter, raw: float | str) -> None:
        line, replies = dialect.fill(parameter, raw)[0], self._options.write_reply
        if self._line.owed:
            raise Unreachable("the instrument has not answered the last query")
        if self._streams or replies is False:
            self._line.send(line)
        elif self._line.ask(line, expected=bool(replies)) is None and replies:
            raise Doubtful(f"the instrument did not answer the write to {parameter.name}")

    def browse(self, wanted: Sequence[str], seconds: float) -> Iterator[Offer]:
        """It only listens: to an unknown instrument, any word could be a command."""
        deadline, found = time.monotonic() + seconds, dict[str, tuple[str, str]]()
        self._line.next_line(seconds)
        while time.monotonic() < deadline and (line := self._line.next_line(deadline - time.monotonic())):
            found.update(_fields(line) if len(found) < 100 else {})
        for pattern, (name, text) in found.items():
            yield Offer(pattern, {"value": text}, name, {"address": "", "pattern": pattern, **columns_for(text)})


def _fields(line: str) -> dict[str, tuple[str, str]]:
    """By pattern: a name and the value, in lines such as `temp=21.5 hum=40` or `21.5,40`."""
    line = " ".join(line.split())[:300]
    if named := re.findall(rf"\b([A-Za-z]\w*)( ?[=:] ?)({NUMBER.pattern})", line):
        return {f"{name}{mark}{{value}}": (name, text) for name, mark, text in named}
    mark = next((mark for mark in ",; " if mark in line), ",")
    cells = [cell.strip() for cell in line.split(mark)]
    if not all(map(NUMBER.fullmatch, cells)):
        return {}
    places = (["{value}" if other == index else "{}" for other in range(len(cells))] for index in range(len(cells)))
    return {mark.join(each): (f"VALUE.{n + 1}", cells[n]) for n, each in enumerate(places)}
