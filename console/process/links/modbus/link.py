"""The Modbus link: which values are read together, what a silent unit means, and how a value is written."""

import logging
import time
from collections.abc import Iterator, Sequence
from itertools import count

from console.language.faults import InputError
from console.language.parameters import Parameter
from console.plant.links.modbus_address import addresses_of
from console.plant.links.modbus_options import ModbusOptions
from console.plant.links.modbus_registers import Address
from console.plant.settings import LinkSettings
from console.process.links.link import Doubtful, Link, Offer, Raw, Sample, Samples, Unreachable
from console.process.links.modbus import browse as modbus_browse
from console.process.links.modbus.blocks import Block, ReadLimits, plan_blocks
from console.process.links.modbus.requests import ExceptionReply, NoAnswer, TcpRequests
from console.process.refused import Refused

SILENT_UNIT_PAUSE = 5  # time-outs between two tries of a unit that stays silent
IGNORED_ADDRESS_PAUSE = 60  # time-outs between two tries of an address that its unit ignores
_BUSY, _GATEWAY = (5, 6), (10, 11)
_OUTCOME_UNKNOWN = (4, 5, 11)  # after these exception codes, a write may have been carried out
log = logging.getLogger(__name__)


class _Replan(Exception):
    """The link has learned a limit of the device, so the rest of the scan needs other blocks."""


class ModbusLink(Link):
    """The link is down when none of its units answers."""

    def __init__(self, settings: LinkSettings, parameters: Sequence[Parameter]) -> None:
        super().__init__(settings, parameters)
        given = {key: value for key, value in settings.options.items() if key in ModbusOptions.model_fields}
        self._options = ModbusOptions(**given)
        both = {parameter.name: addresses_of(parameter, self._options.unit) for parameter in parameters}
        self._addresses = {parameter.name: both[parameter.name][0] for parameter in self.readable}
        self._write_addresses = {name: pair[1] for name, pair in both.items()}
        self._units = {address.unit for pair in both.values() for address in pair}
        self._limits = ReadLimits(self._options.max_read)
        self._answered: dict[str, Address] = {}  # the values that have ever been read
        self._ignored: dict[str, float] = {}  # the values whose read the unit ignores, and when to try each again
        self._silent: dict[int, float] = {}  # the units that do not answer, and when to try each again
        self._busy: dict[int, float] = {}  # the units that answer "busy", and since when
        self._refused: dict[str, str] = {}  # the values whose read was refused in this scan, and how
        self._misses = 0  # how many units in a row have just fallen silent
        self._probes = count()
        self._accepted: set[tuple[int, int]] = set()  # each unit with the write functions that it has acknowledged
        self._plan: list[Block] = []
        self._requests = self._make_requests()

    def _make_requests(self) -> TcpRequests:
        return TcpRequests(self.settings, self._options.pause)

    def connect(self) -> None:
        self._requests.host = self.host
        self._requests.open()
        self._plan, self._silent, self._misses = self._plan_reads(self._addresses), {}, 0

    def close(self) -> None:
        self._requests.close()

    def _plan_reads(self, wanted: dict[str, Address]) -> list[Block]:
        """Plans the blocks so that a write-only register is never read, not even between two others."""
        unread = {name: address for name, address in self._write_addresses.items() if name not in self._addresses}
        blocks = plan_blocks(wanted | unread, self._options.gap, self._limits, unread.keys() | self._ignored.keys())
        return [block for block in blocks if block.members[0][0] in wanted]

    def read(self, parameters: Sequence[Parameter]) -> Iterator[Samples]:
        if not self._addresses:
            self._requests.renew_if_closed()
        everything = len(parameters) == len(self._addresses)
        plan = self._plan if everything else self._plan_reads({p.name: self._addresses[p.name] for p in parameters})
        index, retried = 0, False
        if everything:
            self._note_refusals()
        while index < len(plan):
            block, unit = plan[index], plan[index].first.unit
            # Trying a silent unit delays the others by a time-out, so a scan tries one at most.
            if unit in self._silent and (retried or not everything or time.monotonic() < self._silent[unit]):
                index += 1
                yield {name: self._stale(unit) for name, _ in block.members}
                continue
            retried |= unit in self._silent
            try:
                samples = self._read_block(block)
            except NoAnswer as silence:
                retried, samples = True, self._mark_silent(unit, silence)
            except _Replan:
                plan[index:] = self._plan_reads(dict(member for later in plan[index:] for member in later.members))
                continue
            except ExceptionReply:
                # Some address in the block does not exist. Halving finds it, and the plan remembers.
                plan[index : index + 1] = block.halves()
                yield {}
                continue
            index += 1
            yield samples

    def _note_refusals(self) -> None:
        """Raises an alarm for each unit that refused every read of the last scan."""
        refused, self._refused = self._refused, {}
        serving = {at.unit for name, at in self._addresses.items() if name not in refused} if refused else self._units
        how = {self._addresses[name].unit: refusal for name, refusal in refused.items()}
        for unit in self._units:
            refusal = "" if unit in serving else how.get(unit, "")
            self.host.trouble(f"{unit}.reads", refusal and f"unit {unit} answers every read with {refusal}")

    def _read_block(self, block: Block) -> Samples:
        name, first = block.members[0]
        if time.monotonic() < self._ignored.get(name, 0):
            return {name: Sample(None, cause="the device answers for other addresses, but not for this one")}
        if first.width > (self._options.max_read or first.width):
            return {name: Sample(None, cause=f"its {first.width} registers are more than max_read")}
        try:
            data = self._fetch(block)
        except ExceptionReply as declined:
            return self._declined(block, declined)
        except (NoAnswer, ConnectionError):
            self._explain_silence(block)
            raise
        self._mark_answering(first.unit)
        if name not in self._answered:
            self._answered.update(block.members)
            self._ignored.pop(name, None)
        start = first.offset
        return {name: _value(at, data[at.offset - start : at.offset - start + at.count]) for name, at in block.members}

    def _fetch(self, block: Block) -> list[int]:
        first, data = block.first, list[int]()
        most = max(self._limits.of(first) // first.width, 1) * first.width if not block.members[1:] else block.count
        while len(data) < block.count:
            asked = min(block.count - len(data), most)
            data += (answer := self._requests.read(first, first.offset + len(data), asked))
            if len(answer) < asked:
                if len(answer) < max(address.width for _, address in block.members):
                    raise OSError("the device sent a short answer")
                self._read_less(block, len(answer), "gives only a part of")
        return data

    def _mark_answering(self, unit: int, *, busy: bool = False) -> None:
        self._misses = 0
        self._silent.pop(unit, None)
        since = self._busy.setdefault(unit, time.monotonic()) if busy else self._busy.pop(unit, None)
        stuck = busy and since and time.monotonic() - since > SILENT_UNIT_PAUSE * self.settings.timeout
        self.host.trouble(str(unit), f"unit {unit} stays busy" if stuck else "")

    def _declined(self, block: Block, declined: ExceptionReply) -> Samples:
        name, first = block.members[0]
        if declined.code in _GATEWAY:
            hint = "; is the option unit right?" * (not self._answered)
            raise NoAnswer(f"unit {first.unit}: {declined.name}{hint}")
        self._mark_answering(first.unit, busy=declined.code in _BUSY)
        if declined.code in _BUSY:
            return {name: Sample(None, stale=True, cause=str(declined)) for name, _ in block.members}
        if block.members[1:]:
            raise declined
        if declined.code == 3 and (asked := self._request_size(block)) > first.width and name not in self._answered:
            self._read_less(block, asked // 2, "refuses")
        hint = "; if it is too long for one request, give the link max_read" * (first.count > first.width)
        hint *= declined.code in (2, 3)
        self._refused[name] = declined.name
        return {name: Sample(None, cause=f"{declined}{hint}")}

    def _request_size(self, block: Block) -> int:
        return block.count if block.members[1:] else min(block.count, self._limits.of(block.first))

    def _read_less(self, block: Block, most: int, does: str) -> None:
        unit, asked = block.first.unit, self._request_size(block)
        log.warning("unit %d %s a read of %d; trying %d, as the option max_read would", unit, does, asked, most)
        self._limits.lower(block.first, most)
        raise _Replan

    def _explain_silence(self, block: Block) -> None:
        """If this block was never answered, tries a small read. An answer shows that the block is at fault."""
        name, first = block.members[0]
        if all(member in self._answered for member, _ in block.members):
            return
        single = not block.members[1:] and self._request_size(block) <= first.width
        known = [address for address in self._answered.values() if address.unit == first.unit]
        others = known[:1] or [
            a for n, a in self._addresses.items() if a.unit == first.unit and not (single and n == name)
        ]
        if not others:
            return
        probe = others[next(self._probes) % len(others)]
        self._requests.after_silence()
        try:
            self._requests.read(probe, probe.offset, probe.width)
        except ExceptionReply as declined:
            if declined.code in _GATEWAY:
                return
        self._mark_answering(first.unit)
        if not single:
            self._read_less(block, self._request_size(block) // 2, "does not answer")
        if name not in self._ignored:
            self._limits.forget(first)  # it was this address that spoiled the longer reads
        self._ignored[name] = time.monotonic() + IGNORED_ADDRESS_PAUSE * self.settings.timeout
        raise _Replan

    def _stale(self, unit: int) -> Sample:
        return Sample(None, stale=True, cause=f"unit {unit} does not answer")

    def _mark_silent(self, unit: int, silence: NoAnswer) -> Samples:
        """One miss may be noise, so the next scan tries the unit again. If two units miss in a row, all are stale."""
        again = unit in self._silent
        self._silent[unit] = time.monotonic() + SILENT_UNIT_PAUSE * self.settings.timeout * again
        self._misses += not again
        if self._silent.keys() >= self._units:
            raise silence
        self._requests.after_silence()
        if again:
            self.host.trouble(str(unit), f"unit {unit} does not answer")
        line_silent = Sample(None, stale=True, cause="the line does not answer")
        return {
            name: self._stale(unit) if address.unit == unit else line_silent
            for name, address in self._addresses.items()
            if address.unit == unit or self._misses > 1
        }

    def browse(self, wanted: Sequence[str], seconds: float) -> Iterator[Offer]:
        for text in wanted or ["hr:0-19"]:
            yield from modbus_browse.browse(self._requests, text, self._options)

    def raw_type(self, parameter: Parameter) -> str:
        address = self._addresses.get(parameter.name) or self._write_addresses[parameter.name]
        return address.raw_type

    def nearest(self, parameter: Parameter, raw: float | str) -> float | str:
        address = self._write_addresses[parameter.name]
        try:
            registers = address.encode(raw)
        except InputError as error:
            raise Refused(str(error)) from None
        return raw.rstrip(" ") if isinstance(raw, str) else address.number(registers)

    def write(self, parameter: Parameter, raw: float | str) -> None:
        address, function = self._write_addresses[parameter.name], 0
        if address.unit in self._silent:
            raise Unreachable(f"unit {address.unit} does not answer")
        try:
            present = self._requests.read(address, address.offset, address.count) if address.bits else []
            if address.bits and len(present) < address.count:
                raise Refused("its register cannot be read first (the answer was short)")
            registers = address.encode(raw, present)
            several = self._options.write_function >= 15 or len(registers) > 1
            function = ((6, 16), (5, 15))[address.table == "coil"][several]
            self._requests.write(address, registers, function)
            self._accepted.add((address.unit, function))
        except ExceptionReply as declined:
            if not function:
                way_out = "a bit is written by reading its register first; else write the whole register"
                raise Refused(f"its register cannot be read first ({declined.name}): {way_out}") from None
            hint = self._function_hint(address, function) * (declined.code == 1)
            raise (Doubtful if declined.code in _OUTCOME_UNKNOWN else Refused)(f"{declined}{hint}") from None
        except NoAnswer as silence:
            silence = NoAnswer(f"{silence}{self._function_hint(address, function) if function else ''}")
            if any(polled.unit == address.unit for polled in self._addresses.values()):
                self._mark_silent(address.unit, silence)
            else:  # the unit is not marked silent, since no read would ever clear that
                self._requests.after_silence()
            raise (Doubtful if function else Unreachable)(str(silence)) from None

    def _function_hint(self, address: Address, function: int) -> str:
        """Advice for a device that has never accepted this function. The write is never repeated to find out."""
        if (address.unit, function) in self._accepted:
            return ""
        if function < 15:
            return f"; if it takes function {function + 10} and not {function}, give the link write_function = 16"
        if address.count > 1:
            return f"; its {address.count} registers need function 16, or the device would get half a value first"
        return f"; if it takes function {function - 10} and not {function}, give the link write_function = 6"


def _value(address: Address, registers: Sequence[int]) -> Raw:
    try:
        return address.decode(registers)
    except ValueError as error:
        return Sample(None, cause=str(error))
