"""Emulates a thermal control unit on a line. A plant's simulator is the building that it is wired to."""

import queue
import threading
import time
from collections.abc import Callable
from pathlib import Path

from console.language.faults import InputError, cause_of, shorten
from console.language.parameters import Parameter, without_float_error
from console.language.quantities import parse_number
from console.plant.plant import Plant
from console.process.refused import Refused
from console.process.simulation.simulator import Simulator
from console.process.value_table import ValueTable
from console.protocol.transports.device_end import DeviceEnd
from console.tcu.addresses import CARDS, CHANNELS, SET_POINTS, Address, parse
from console.tcu.memory import Memory
from console.tcu.sides import MasterSide, TerminalSide
from console.tcu.unit import Unit

STEP = 0.2
SAVE_PERIOD = 5.0
PRINTER_FILE = "tcu-log.txt"  # what the unit's printer would print
WIRING_HELP = "the wiring takes CHANNEL n VALUE|FREE, LOOP n OPEN|CLOSED and POWER card OFF|ON"


class Building:
    """Simulates the parameters of one tcu:// link. A channel that has no parameter reads zero."""

    def __init__(self, plant: Plant, link: str, say: Callable[[str], None]) -> None:
        self._say, self._table = say, ValueTable(plant.parameters)
        owned = [parameter.name for parameter in plant.parameters if parameter.link != "calc"]
        self.simulator = Simulator(plant, self._table, owned, time.time())
        wired = [parameter for parameter in plant.parameters if parameter.link == link][::-1]
        self._wired: dict[Address, Parameter] = {parse(p.write_address): p for p in wired if p.writable}
        self._wired |= {parse(p.address): p for p in wired if p.readable}
        self.forced: dict[int, float] = {}  # the channels that the CHANNEL command has forced, and their values

    def measure(self, channel: int) -> float | None:
        if channel in self.forced or (parameter := self._wired.get(Address("ch", channel))) is None:
            return self.forced.get(channel, 0.0)
        value, quality, _ = self._table.readings[parameter.name]
        return None if quality or not isinstance(value, float) else (value - parameter.offset) / parameter.scale

    def drive(self, set_point: int, value: int) -> bool:
        if parameter := self._wired.get(Address("sp", set_point)):
            try:
                if (taken := parameter.coerce(without_float_error(parameter.offset + parameter.scale * value))) is None:
                    return False
                self.simulator.write(parameter, taken)
            except Refused:
                return False
        self._say(f"Set point {set_point}: {value}")
        return True


class Emulator:
    """Runs the unit on a line. It saves its memory only if it has a `data` folder. `say` gets lines for the user."""

    def __init__(
        self, plant: Plant, link: str, end: DeviceEnd, data: Path | None, say: Callable[[str], None], *, master: bool
    ) -> None:
        self._end, self._data, self._say = end, data, say
        self._building = Building(plant, link, say)
        memory = Memory.load(data, time.time()) if data else Memory(epoch=time.time())
        self.unit = Unit(self._building, memory, time.time)
        self._side = MasterSide(self.unit) if master else TerminalSide(self.unit)
        self.wiring: queue.SimpleQueue[str] = queue.SimpleQueue()
        self.stopping = threading.Event()
        self._saved: Memory | None = None
        self._trouble = ""
        if memory.log is not None:
            self.unit.print_log()

    def run(self, wanted: Callable[[], bool] = lambda: True) -> None:
        end, side, unit = self._end, self._side, self.unit
        stepped = saved = time.monotonic()
        self._save()
        while wanted() and not self.stopping.is_set():
            data, now = end.read(), time.monotonic()
            while not self.wiring.empty():
                self._say(self._rewire(self.wiring.get()))
            if data is None:
                end.write(side.greet() + (side.announce(unit.alarms) if unit.alarms else b""))
                unit.take_new_alarms()
            elif data:
                before = unit.memory.model_copy(deep=True)
                answer = side.feed(data, now)
                if unit.memory != before:  # save before answering, so that a kill loses nothing that was answered
                    self._save()
                end.write(answer)
            stepped = max(stepped, now - 5)
            while stepped + STEP <= now:
                stepped += STEP
                self._building.simulator.step(STEP, time.time())
                unit.advance(STEP)
            self._print(unit.take_new_alarms())
            if now - saved >= SAVE_PERIOD:
                saved = now
                self._save()
        self._save()
        end.close()

    def _print(self, alarms: list[str]) -> None:
        paper, self.unit.paper = self.unit.paper, []
        if alarms or paper:
            self._end.write(self._side.announce(alarms + paper))
        if paper and self._data:
            self._try_to_store(lambda folder: _append(folder / PRINTER_FILE, paper))

    def _save(self) -> None:
        if self.unit.memory != self._saved:
            self._saved = self.unit.memory.model_copy(deep=True)
            self._try_to_store(self._saved.save)

    def _try_to_store(self, store: Callable[[Path], None]) -> None:
        try:
            if self._data:
                store(self._data)
        except OSError as error:
            if self._trouble != (trouble := f"{self._data} cannot be written: {cause_of(error)}"):
                self._trouble = trouble
                self._say(trouble)

    def _rewire(self, line: str) -> str:
        unit, words = self.unit, line.upper().split()
        number = int(words[1]) if words[1:] and words[1].isascii() and words[1].isdigit() and len(words[1]) < 3 else 0
        try:
            match words:
                case ["CHANNEL", _, "FREE"] if 1 <= number <= CHANNELS:
                    self._building.forced.pop(number, None)
                case ["CHANNEL", _, value] if 1 <= number <= CHANNELS:
                    self._building.forced[number] = parse_number(value)
                case ["LOOP", _, "OPEN" | "CLOSED" as state] if 1 <= number <= SET_POINTS:
                    unit.open_loops = unit.open_loops | {number} if state == "OPEN" else unit.open_loops - {number}
                    unit.rewire()
                case ["POWER", _, "OFF" | "ON" as state] if 1 <= number <= CARDS:
                    unit.dead_cards = unit.dead_cards | {number} if state == "OFF" else unit.dead_cards - {number}
                    unit.rewire()
                case _:
                    raise InputError(f"cannot read '{shorten(line.strip())}'; {WIRING_HELP}")
        except InputError as error:
            return f"ERROR {error}"
        return "OK"


def _append(path: Path, lines: list[str]) -> None:
    with path.open("a", encoding="ascii") as file:
        print(*lines, sep="\n", file=file)
