"""The tcu:// link, which acts as the master of a thermal control unit."""

import logging
import re
import threading
import time
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from console.language.faults import InputError, Report
from console.language.parameters import Parameter
from console.language.readings import Value
from console.plant.links.kinds import LINK_BAUD
from console.plant.plant import load_plant
from console.plant.settings import LinkSettings
from console.process.links.link import Doubtful, Link, Offer, Sample, Samples
from console.process.links.tcu_emulator import Emulator
from console.process.refused import Refused
from console.protocol.transports.device_end import ListeningEnd
from console.protocol.transports.serial_line import SerialLine, close_without_sending, read_some
from console.tcu import frames
from console.tcu.addresses import CHANNELS, SET_POINTS, SPAN, Address, parse
from console.tcu.frames import Status
from console.tcu.memory import MOST_TOTAL
from console.tcu.unit import DAY, MOST_DATA

if TYPE_CHECKING:
    import serial

PORT_TIMEOUT = 0.02  # seconds that one read of the port may block
TRIES = 4  # for a report; a change is sent only once
MOST_BYTES = 8192  # in one answer
_RANGES = {"sp": (-SPAN, SPAN), "mode": (0, 1), "clock": (0, DAY - 1)}
_REPORTS = {"ch": "VR", "sp": "SR", "mode": "SR", "loop": "SR", "cooling": "CR", "heating": "HR", "clock": "TM"}
_CHANNEL = re.compile(r"CH (\d\d) (-?\d+(?:\.\d)?|----)(?: HIGH| LOW)?")
_SET_POINT = re.compile(r"SP (\d\d) (-?\d+) (AUTO|MANUAL)( OPEN)?")
_TOTAL = re.compile(r"(COOLING|HEATING) (\d{8}) [A-Z-]+")
_TIME = re.compile(r"TIME (\d\d):(\d\d):(\d\d) DAY \d+")
log = logging.getLogger(__name__)
Found = dict[Address, Value | Sample]


def _read_line(line: str) -> Found:
    if found := _CHANNEL.fullmatch(line):
        value = Sample(None, cause="the channel is out of range") if found[2] == "----" else float(found[2])
        return {Address("ch", int(found[1])): value}
    if found := _SET_POINT.fullmatch(line):
        values = {"sp": float(found[2]), "mode": float(found[3] == "AUTO"), "loop": float(bool(found[4]))}
        return {Address(kind, int(found[1])): value for kind, value in values.items()}
    if found := _TOTAL.fullmatch(line):  # the slack allows for counting since the total was set
        return {Address(found[1].lower()): Sample(float(found[2]), slack=2)}
    if found := _TIME.fullmatch(line):
        return {Address("clock"): Sample(int(found[1]) * 3600.0 + int(found[2]) * 60 + int(found[3]), slack=3)}
    return {}


class TcuLink(Link):
    def __init__(self, settings: LinkSettings, parameters: Sequence[Parameter]) -> None:
        super().__init__(settings, parameters)
        self._addresses = {parameter.name: parse(parameter.address) for parameter in self.readable}
        self._url = "" if settings.options.get("emulate") else settings.url
        self._port: serial.Serial | None = None

    def _emulate(self) -> str:
        """Starts an emulated unit, which runs as long as the link's thread does. Returns its URL."""
        end, plant = ListeningEnd("127.0.0.1", 0), load_plant(self.settings.folder, Report())
        try:
            data = self.settings.data if self.settings.stores else None
            emulator = Emulator(plant, self.parameters[0].link, end, data, log.debug, master=True)
        except InputError as error:
            end.close()
            raise OSError(str(error)) from None
        owner = threading.current_thread()
        threading.Thread(target=emulator.run, args=(owner.is_alive,), name="tcu emulator", daemon=True).start()
        return f"tcu://{end.where}"

    def connect(self) -> None:
        self._url = self._url or self._emulate()
        self._line = SerialLine.of(self._url, self.settings.options, LINK_BAUD)
        self._port = self._line.open(PORT_TIMEOUT, self.settings.timeout)
        self._report("TM", {Address("clock")})

    def close(self) -> None:
        if port := self._port:
            self._port = None
            close_without_sending(port)

    def _exchange(self, command: str) -> tuple[list[str], Status] | None:
        """Returns the answer's lines and its last status, or None if it was damaged. Raises if there is no answer."""
        assert self._port
        self._port.reset_input_buffer()
        self.host.alive()
        self._port.write(frame := frames.encode(command))
        began = time.monotonic()
        deframer, lines, count = frames.Deframer(with_status=True), list[str](), 0
        quiet = max(frames.GAP / 2, 20 * self._line.character_time)
        timeout = self.settings.timeout + self._line.character_time  # for each character of the answer
        deadline = began + len(frame) * self._line.character_time + timeout
        while time.monotonic() < deadline or self._port.in_waiting:
            self.host.alive()
            if data := read_some(self._port):
                if (count := count + len(data)) > MOST_BYTES:
                    raise ConnectionError("the line does not fall silent; is the unit in master mode, at this baud?")
                for text, status in deframer.feed(data, 0.0):
                    if text:
                        lines.append(text)
                    if not status & (Status.MORE | Status.DAMAGED) and not deframer.damaged:
                        self.host.latency(time.monotonic() - began)
                        return lines, status
                    deframer.damaged += bool(status & Status.DAMAGED)
                deadline = time.monotonic() + (quiet if deframer.damaged else timeout)
        if not count:
            raise TimeoutError(f"no answer from the unit within {self.settings.timeout:g} s")
        return None

    def _answers(self, command: str) -> Iterator[list[str]]:
        """Yields undamaged answers. The command is sent again each time that the caller asks for another."""
        silences = 0
        for _ in range(TRIES):
            try:
                if answer := self._exchange(command):
                    yield answer[0]
            except TimeoutError:
                if (silences := silences + 1) > 1:
                    raise
        raise ConnectionError(f"{TRIES} answers in a row were damaged; is the unit in master mode, at this baud?")

    def _report(self, command: str, wanted: set[Address]) -> Found:
        """Asks until an answer has all that is wanted. Each line names its subject, so a late answer does no harm."""
        answers = ({a: v for line in lines for a, v in _read_line(line).items()} for lines in self._answers(command))
        return next(found for found in answers if wanted <= found.keys())

    def _alarms(self) -> Found:
        starts = ("ALARM ", "NO ALARMS")
        valid = (lines for lines in self._answers("AR") if lines and all(line.startswith(starts) for line in lines))
        return {Address("alarms"): float(sum(line != "NO ALARMS" for line in next(valid)))}

    def _read_addresses(self, addresses: set[Address]) -> Iterator[Found]:
        """Reads six addresses with each command. Short answers lose little to noise, and delay a write little."""
        for verb in dict.fromkeys(_REPORTS.values()):
            wanted = {address for address in addresses if _REPORTS.get(address.kind) == verb}
            numbers = sorted({address.number for address in wanted})
            for first in range(0, len(numbers), MOST_DATA):
                group = numbers[first : first + MOST_DATA]
                command = " ".join([verb, *(str(number) for number in group if number)])
                yield self._report(command, {address for address in wanted if address.number in group})
        if Address("alarms") in addresses:
            yield self._alarms()

    def read(self, parameters: Sequence[Parameter]) -> Iterator[Samples]:
        if not self.readable:  # nothing else would show that the unit has gone
            self._report("TM", {Address("clock")})
        addresses = {parameter.name: self._addresses[parameter.name] for parameter in parameters}
        for found in self._read_addresses(set(addresses.values())):
            for (kind, number), value in found.items():
                if kind == "loop":
                    warning = f"set point {number} has an open loop or no power, so it has no effect"
                    self.host.trouble(f"sp{number}", warning if value else "")
            yield {name: found[address] for name, address in addresses.items() if address in found}

    def nearest(self, parameter: Parameter, raw: float | str) -> float | str:
        low, high = _RANGES.get(parse(parameter.write_address).kind, (0, MOST_TOTAL - 1))
        if isinstance(raw, str) or not low <= round(raw) <= high:
            raise Refused(f"the unit takes raw values from {low} to {high} there")
        return float(round(raw))

    def write(self, parameter: Parameter, raw: float | str) -> None:
        (kind, number), value = parse(parameter.write_address), int(raw)
        if kind == "mode" and value:  # AUTO is entered by sending the set point's present value
            present = self._report(f"SR {number}", {Address("sp", number)})[Address("sp", number)]
            kind, value = "sp", int(present) if isinstance(present, float) else 0
        commands = {
            "sp": f"SA {number} {value}",
            "mode": f"SM {number}",
            "cooling": f"CS {value}",
            "heating": f"HS {value}",
            "clock": f"TS {value // 3600} {value // 60 % 60} {value % 60}",
        }
        answer = self._exchange(commands[kind])
        if answer and answer[1] & Status.REFUSED:
            raise Refused("the unit answered WHAT?")
        if answer is None or answer[0]:
            raise Doubtful(f"the answer to the write to {parameter.name} was damaged by noise on the line")

    def browse(self, wanted: Sequence[str], seconds: float) -> Iterator[Offer]:
        every = [Address("ch", n + 1) for n in range(CHANNELS)] + [Address("sp", n + 1) for n in range(SET_POINTS)]
        every += map(Address, ("cooling", "heating", "clock"))
        found = {address: value for part in self._read_addresses(set(every)) for address, value in part.items()}
        for kind, number in every:
            value = item.value if isinstance(item := found[Address(kind, number)], Sample) else item
            address = f"{kind}:{number}" if number else kind
            shown = {"value": "out of range" if value is None else f"{value:g}"}
            yield Offer(address, shown, address.upper().replace(":", "."), {"decimals": str(int(kind == "ch"))})
