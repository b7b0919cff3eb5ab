"""The link to a serial instrument that answers queries, or that streams lines by itself."""

import re
import time
from collections.abc import Iterator, Sequence

from console.language.faults import cause_of, shorten
from console.language.parameters import Parameter, Type
from console.language.quantities import format_duration
from console.plant.links import instrument_patterns
from console.plant.links.device_numbers import NUMBER, cells_of
from console.plant.links.kinds import LINK_BAUD, InstrumentOptions
from console.plant.settings import LinkSettings
from console.process.links.instrument.line import MOST_ARRAY_BYTES, MOST_LINE_BYTES, TOO_LONG, InstrumentLine
from console.process.links.instrument.replies import AMBIGUOUS, Replies
from console.process.links.link import Doubtful, Link, Offer, Sample, Samples, Unreachable
from console.process.links.type_guesses import MOST_SINGLES, columns_for
from console.process.simulation.model import Refused
from console.protocol.transports.serial_line import SerialLine

LONGEST_REST = 600.0
MOST_LINES = 2000  # of a stream, in one turn
_REFUSAL = re.compile(
    r"\x15|\?+$|-\d+, ?\"|\W*(?:err(?:or)?(?![a-z])(?!\W*0+\b)|(?:nak|nack|fail|failed|invalid|unknown|denied)\b)", re.I
)


class InstrumentLink(Link):
    def __init__(self, settings: LinkSettings, parameters: Sequence[Parameter]) -> None:
        super().__init__(settings, parameters)
        self._options = options = InstrumentOptions.model_validate(settings.options)
        line = SerialLine.of(settings.url, settings.options, LINK_BAUD)
        long_lines = not parameters or any(parameter.type is Type.ARRAY for parameter in parameters)
        limit = MOST_ARRAY_BYTES if long_lines else MOST_LINE_BYTES
        self._line = InstrumentLine(line, options, settings.timeout, limit, lambda: self.host.alive())
        self._patterns = {
            parameter.name: instrument_patterns.Pattern.parse(parameter.pattern) for parameter in self.readable
        }
        self._queries = list(dict.fromkeys(parameter.address for parameter in self.readable))
        self._streams = self._queries == [""]
        self._replies = Replies(self._line, settings.timeout, self._fits)
        self.acknowledges = bool(options.write_reply or options.write_ok) and not self._streams
        self._unanswered: dict[str, tuple[int, float]] = {}  # by query: how often in a row, and when to try again
        self._latest: dict[str, tuple[Sample, float]] = {}  # of a stream: each with its time
        self._untold: list[Samples] = []
        self._heard = 0.0

    def connect(self) -> None:
        self._line.open()
        self._latest, self._unanswered, self._untold, self._heard = {}, {}, [], time.monotonic()
        if self._streams:
            self._line.next_line(self._options.max_age)  # its start may have been missed
            deadline = self._heard + self._options.max_age
            while len(self._latest) < len(self.readable) and (
                line := self._line.next_line(deadline - time.monotonic())
            ):
                self._take(line)
                if time.monotonic() > deadline:
                    break

    def close(self) -> None:
        self._line.close()

    def _sample(self, parameter: Parameter, line: str) -> Sample | None:
        if line is TOO_LONG:
            return None if self._streams else Sample(None, cause=f"the reply is over {self._line.limit} bytes long")
        if line is AMBIGUOUS:
            return Sample(None, cause="the instrument sends lines unasked, and the reply cannot be told from them")
        if (field := self._patterns[parameter.name].find(line)) is None:
            return None
        try:
            value, slack = instrument_patterns.reading(field, parameter)
        except ValueError as error:
            return Sample(None, cause=str(error))
        return Sample(value, slack=slack)

    def _fits(self, query: str, line: str) -> bool:
        samples = (self._sample(parameter, line) for parameter in self.readable if parameter.address == query)
        return line not in self._queries and any(sample and sample.value is not None for sample in samples)

    def read(self, parameters: Sequence[Parameter]) -> Iterator[Samples]:
        if not self.readable:  # this also shows whether the port is still there
            self._line.get_in_step(()) if self._line.owed else self._line.drain()
        return self._listen(parameters) if self._streams else self._query(parameters)

    def _query(self, parameters: Sequence[Parameter]) -> Iterator[Samples]:
        askers: dict[str, list[Parameter]] = {}
        for parameter in parameters:
            askers.setdefault(parameter.address, []).append(parameter)
        for query, group in askers.items():
            misses, due = self._unanswered.get(query, (0, 0.0))
            self._get_in_step()
            began = time.monotonic()
            if began >= due and (reply := self._replies.to(query)) is not None:
                self._unanswered.pop(query, None)
                self.host.latency(self._line.latency)
                unfit = Sample(None, cause=f"the reply '{shorten(reply, 30)}' does not fit the pattern")
                yield {parameter.name: self._sample(parameter, reply) or unfit for parameter in group}
                continue
            silent = {p.name: Sample(None, stale=True, cause=f"no reply to {query}") for p in group}
            if began >= due:
                # Each miss holds the whole line up, so a query that keeps missing is asked ever more seldom.
                rest = min(10 * self.settings.timeout * 2**misses, LONGEST_REST) if misses else 0
                self._unanswered[query] = (min(misses + 1, 20), time.monotonic() + rest)
                waiting = Sample(None, stale=True, cause=f"the line waits for the reply to {query}")
                silent = {**{parameter.name: waiting for parameter in self.readable}, **silent}
            yield silent

    def _get_in_step(self) -> None:
        if self._line.owed:
            self._line.get_in_step(sorted(self._queries, key=lambda query: query in self._unanswered))

    def _take(self, line: str) -> dict[str, Sample]:
        self._heard = time.monotonic()
        if self._line.claim_echo(line):
            return {}
        now = time.time()
        samples = {p.name: found._replace(time=now) for p in self.readable if (found := self._sample(p, line))}
        self._latest.update({name: (sample, self._heard) for name, sample in samples.items()})
        return samples

    def _listen(self, parameters: Sequence[Parameter]) -> Iterator[Samples]:
        while self._untold:
            yield self._untold.pop(0)
        for _ in range(MOST_LINES):
            if (line := self._line.next_line(0)) is None:
                break
            yield self._take(line)
        now, samples = time.monotonic(), {}
        if now - self._heard > max(p.max_age or self._options.max_age for p in self.readable):
            raise TimeoutError(f"no line has come for {now - self._heard:.0f} s")
        for parameter in parameters:
            age = parameter.max_age or self._options.max_age
            sample, when = self._latest.get(parameter.name, (None, 0.0))
            old = Sample(None, stale=True, cause=f"no line has fitted the pattern for {format_duration(age)}")
            samples[parameter.name] = sample if sample and now - when <= age else old
        yield samples

    def nearest(self, parameter: Parameter, raw: float | str) -> float | str:
        line, spelled = instrument_patterns.fill(parameter, raw)
        if not line.isascii() or raw == "" or (isinstance(raw, str) and ";" in raw):
            raise Refused("an instrument takes ASCII text that is not empty and has no ; in it")
        return spelled

    def write(self, parameter: Parameter, raw: float | str) -> None:
        (line, spelled), options = instrument_patterns.fill(parameter, raw), self._options
        if self._line.owed:
            raise Unreachable("the instrument has not answered the last line")
        try:
            self._listen_before_write() if self._streams else self._line.drain()
        except OSError as error:
            raise Unreachable(cause_of(error)) from None
        self._line.command(line, spelled)
        if self._streams or options.write_reply is False:
            return
        reply = self._line.reply_to_command(line, expected=self.acknowledges)
        if reply is None and self.acknowledges:
            raise Doubtful(f"the instrument did not answer the write to {parameter.name}")
        if reply is None or (options.write_ok and reply.casefold().startswith(options.write_ok.casefold())):
            return
        if options.write_ok:
            said = f"'{shorten(reply, 30)}', not with '{options.write_ok}'"
            raise Doubtful(f"the instrument answered the write to {parameter.name} with {said}")
        if not parameter.readable and _REFUSAL.match(reply):  # of any other, the read-back tells
            raise Refused(f"the instrument answered '{shorten(reply, 30)}'")

    def _listen_before_write(self) -> None:
        """A line that came before the write must not be mistaken for its echo."""
        for _ in range(MOST_LINES):
            if (line := self._line.next_line(0)) is None:
                break
            self._untold.append(self._take(line))

    def browse(self, wanted: Sequence[str], seconds: float) -> Iterator[Offer]:
        """It only listens: to an unknown instrument, any word could be a command."""
        deadline, found = time.monotonic() + seconds, dict[str, tuple[str, str]]()
        self._line.next_line(seconds)
        while time.monotonic() < deadline and (line := self._line.next_line(deadline - time.monotonic())):
            found.update(_fields(line) if len(found) < 100 else {})
        for pattern, (name, text) in found.items():
            cells = cells_of(text)
            shown, columns = shorten(text, 60), columns_for(cells if len(cells) > 1 else text)
            yield Offer(pattern, {"value": shown}, name, {"address": "", "pattern": pattern, **columns})


def _fields(line: str) -> dict[str, tuple[str, str]]:
    """By pattern: a name and the value, in lines such as `temp=21.5 hum=40` or `21.5,40`."""
    line = " ".join(line.split())
    label = found[0] if (found := re.match(r"[A-Za-z]\w* ?[=:] ?", line)) else ""
    cells = [cell.strip() for cell in cells_of(line.removeprefix(label))]
    if len(cells) > (1 if label else MOST_SINGLES) and all(map(NUMBER.fullmatch, cells)):
        return {f"{label}{{value}}": (label.strip(" =:") or "VALUES", line.removeprefix(label))}
    line = line[:300]
    if named := re.findall(rf"\b([A-Za-z]\w*)( ?[=:] ?)({NUMBER.pattern})", line):
        return {f"{name}{mark}{{value}}": (name, text) for name, mark, text in named}
    mark = next((mark for mark in ",; " if mark in line), ",")
    cells = [cell.strip() for cell in line.split(mark)]
    if not all(map(NUMBER.fullmatch, cells)):
        return {}
    places = (["{value}" if other == index else "{}" for other in range(len(cells))] for index in range(len(cells)))
    return {mark.join(each): (f"VALUE.{n + 1}", cells[n]) for n, each in enumerate(places)}
