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
from console.process.links.offer_cells import MOST_SINGLES, columns_for
from console.process.refused import Refused
from console.protocol.transports.serial_line import SerialLine

LONGEST_PAUSE = 600.0  # seconds between two tries of a query that gets no reply
MOST_LINES = 2000  # that are read from a stream in one poll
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
        self._patterns = {p.name: instrument_patterns.Pattern.parse(p.pattern) for p in self.readable}
        self._queries = list(dict.fromkeys(parameter.address for parameter in self.readable))
        self._streams = self._queries == [""]
        self._replies = Replies(self._line, settings.timeout, self._fits)
        self.acknowledges = bool(options.write_reply or options.write_ok) and not self._streams
        self._unanswered: dict[str, tuple[int, float]] = {}  # by query: the misses in a row, and when to try again
        self._latest: dict[str, tuple[Sample, float]] = {}  # of a stream: each with its time
        self._unreported: list[Samples] = []  # streamed samples that were read before a write, and not yet yielded
        self._heard_at = 0.0

    def connect(self) -> None:
        self._line.open()
        self._latest, self._unanswered, self._unreported, self._heard_at = {}, {}, [], time.monotonic()
        if self._streams:
            self._line.next_line(self._options.max_age)  # discard the first line, whose start may be missing
            deadline = self._heard_at + self._options.max_age
            while len(self._latest) < len(self.readable):
                if not (line := self._line.next_line(deadline - time.monotonic())):
                    break
                self._parse_streamed(line)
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
        if not self.readable and self._line.owed:
            self._line.resynchronise(())
        elif not self.readable:
            self._line.drain()  # this also shows whether the port is still there
        return self._listen(parameters) if self._streams else self._query(parameters)

    def _query(self, parameters: Sequence[Parameter]) -> Iterator[Samples]:
        by_query: dict[str, list[Parameter]] = {}
        for parameter in parameters:
            by_query.setdefault(parameter.address, []).append(parameter)
        for query, group in by_query.items():
            misses, due = self._unanswered.get(query, (0, 0.0))
            self._resynchronise()
            began = time.monotonic()
            if began >= due and (reply := self._replies.ask(query)) is not None:
                self._unanswered.pop(query, None)
                self.host.latency(self._line.latency)
                unfit = Sample(None, cause=f"the reply '{shorten(reply, 30)}' does not fit the pattern")
                yield {parameter.name: self._sample(parameter, reply) or unfit for parameter in group}
                continue
            silent = {p.name: Sample(None, stale=True, cause=f"no reply to {query}") for p in group}
            if began >= due:
                # Each miss holds the whole line up, so a query that keeps missing is asked less and less often.
                pause = min(10 * self.settings.timeout * 2**misses, LONGEST_PAUSE) if misses else 0
                self._unanswered[query] = (min(misses + 1, 20), time.monotonic() + pause)
                waiting = Sample(None, stale=True, cause=f"the line waits for the reply to {query}")
                silent = {**{parameter.name: waiting for parameter in self.readable}, **silent}
            yield silent

    def _resynchronise(self) -> None:
        if self._line.owed:
            self._line.resynchronise(sorted(self._queries, key=lambda query: query in self._unanswered))

    def _parse_streamed(self, line: str) -> dict[str, Sample]:
        self._heard_at = time.monotonic()
        if self._line.claim_echo(line):
            return {}
        now = time.time()
        samples = {p.name: found._replace(time=now) for p in self.readable if (found := self._sample(p, line))}
        self._latest.update({name: (sample, self._heard_at) for name, sample in samples.items()})
        return samples

    def _listen(self, parameters: Sequence[Parameter]) -> Iterator[Samples]:
        while self._unreported:
            yield self._unreported.pop(0)
        for _ in range(MOST_LINES):
            if (line := self._line.next_line(0)) is None:
                break
            yield self._parse_streamed(line)
        now, samples = time.monotonic(), {}
        if now - self._heard_at > max(p.max_age or self._options.max_age for p in self.readable):
            raise TimeoutError(f"no line has come for {now - self._heard_at:.0f} s")
        for parameter in parameters:
            age = parameter.max_age or self._options.max_age
            sample, when = self._latest.get(parameter.name, (None, 0.0))
            old = Sample(None, stale=True, cause=f"no line has fitted the pattern for {format_duration(age)}")
            samples[parameter.name] = sample if sample and now - when <= age else old
        yield samples

    def nearest(self, parameter: Parameter, raw: float | str) -> float | str:
        line, as_sent = instrument_patterns.fill(parameter, raw)
        if not line.isascii() or raw == "" or (isinstance(raw, str) and ";" in raw):
            raise Refused("an instrument takes ASCII text that is not empty and has no ; in it")
        return as_sent

    def write(self, parameter: Parameter, raw: float | str) -> None:
        (line, as_sent), options = instrument_patterns.fill(parameter, raw), self._options
        if self._line.owed:
            raise Unreachable("the instrument has not answered the last line")
        try:
            self._clear_input()
        except OSError as error:
            raise Unreachable(cause_of(error)) from None
        self._line.command(line, as_sent)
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
        if not parameter.readable and _REFUSAL.match(reply):  # a readable one is judged by its read-back
            raise Refused(f"the instrument answered '{shorten(reply, 30)}'")

    def _clear_input(self) -> None:
        """Reads all waiting input, so that a line from before the write is not mistaken for its echo."""
        if not self._streams:
            self._line.drain()
            return
        for _ in range(MOST_LINES):
            if (line := self._line.next_line(0)) is None:
                break
            self._unreported.append(self._parse_streamed(line))

    def browse(self, wanted: Sequence[str], seconds: float) -> Iterator[Offer]:
        """Only listens and sends nothing, since an unknown instrument could take any word as a command."""
        deadline, found = time.monotonic() + seconds, dict[str, tuple[str, str]]()
        self._line.next_line(seconds)
        while time.monotonic() < deadline and (line := self._line.next_line(deadline - time.monotonic())):
            found.update(_fields(line) if len(found) < 100 else {})
        for pattern, (name, text) in found.items():
            cells = cells_of(text)
            shown, columns = shorten(text, 60), columns_for(cells if len(cells) > 1 else text)
            yield Offer(pattern, {"value": shown}, name, {"address": "", "pattern": pattern, **columns})


def _fields(line: str) -> dict[str, tuple[str, str]]:
    """Finds the values in a line such as `temp=21.5 hum=40` or `21.5,40`. Returns a name and a value by pattern."""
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
    return {mark.join(parts): (f"VALUE.{n + 1}", cells[n]) for n, parts in enumerate(places)}
