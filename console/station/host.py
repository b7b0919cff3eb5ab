"""The host's side of a station: works out what to send so that the station shows a panel with the present values."""

from collections.abc import Iterable, Mapping, Sequence

from console.alarms.life_cycle import AWAITING_ACK, STANDING
from console.language.faults import shorten
from console.language.parameters import Parameter
from console.language.readings import NO_READING, Quality, Reading, Value
from console.protocol.messages import Alarm
from console.station.grid import PAGE_ROWS, digest, painted
from console.station.lines import CLEAR, COMMAND_MODE, DAMAGED, with_checksum, without_checksum
from console.station.panel import PANEL_METERS, Panel
from console.station.tables import Meter
from console.station.terminal import ENTER

MISSES_TO_REDRAW = 3
WIDTH = ENTER[0] - 1
ALARM_LINE, ANSWER_LINE = f"TM,{PANEL_METERS + 1}", f"TM,{PANEL_METERS + 2}"
_HOST_METERS = {ANSWER_LINE: Meter(0, PAGE_ROWS, WIDTH), ALARM_LINE: Meter(0, PAGE_ROWS + 1, WIDTH)}
Looks = dict[str, tuple[str, str]]  # by TB,n or TM,n: the attributes and the text


def _alarm_code(alarms: Iterable[Alarm]) -> str:
    """The station's code for these alarms: 2 or 3 for a warning (priority 3, 4), 4 or 5 for an alarm. Even blinks."""
    shown = [alarm for alarm in alarms if alarm.state in (*AWAITING_ACK, *STANDING)]
    if not shown:
        return ""
    return str((4 if min(a.priority for a in shown) <= 2 else 2) + all(a.state not in AWAITING_ACK for a in shown))


def _codes(meter: Meter) -> str:
    return meter.colour + meter.paper.lower() + ("F" if meter.blink else "S")


def _meter_look(meter: Meter, parameter: Parameter, reading: Reading, mode: str) -> tuple[str, str]:
    text = "BAD" if reading.quality is Quality.BAD else parameter.format(reading.value)
    text += "?" if parameter.mark(reading.quality) else ""
    if parameter.numeric:
        with_units = f"{text} {parameter.units}".rstrip()
        text = (with_units if len(with_units) <= meter.length else text).rjust(meter.length)
    return "MkS" if reading.quality else mode or _codes(meter), text[: meter.length + 1] or " "


def _button_look(reading: Reading, state: Value | None, mode: str) -> str:
    on = bool(reading.value) if state is None else reading.value == state
    return "MS" if reading.quality else mode or ("1" if on else "BS")


def looks_of(
    panel: Panel, readings: Mapping[str, Reading], alarms: Sequence[Alarm], answer: str, *, test: bool = False
) -> Looks:
    looks: Looks = {}
    for touch, (parameter, state) in panel.shown.items():
        reading, item = readings.get(parameter.name, NO_READING), panel.tables.named(touch)
        mode = _alarm_code(alarm for alarm in alarms if alarm.name == parameter.name)
        if isinstance(item, Meter):
            looks[touch] = _meter_look(item, parameter, reading, mode)
        elif item and item.colour != "K":
            looks[touch] = _button_look(reading, state, mode), ""
    shown = sorted(
        (a for a in alarms if _alarm_code([a])), key=lambda a: (a.state not in AWAITING_ACK, a.priority, -a.time)
    )
    more = f" (+{len(shown) - 1})" * bool(shown[1:])
    looks[ALARM_LINE] = (_alarm_code(shown[:1]), shown[0].text[: WIDTH - len(more)] + more) if shown else ("1", " ")
    answer = shorten("TEST MODE  " * test + answer, WIDTH - 2).replace("…", "...")
    looks[ANSWER_LINE] = "KcS" if test else "1", answer or " "
    return looks


class Host:
    """In each turn, send what `outgoing` returns, which ends in ST. Then give `incoming` the answer, or None."""

    def __init__(self, panel: Panel) -> None:
        self.panel = panel
        self._sent: Looks = {}
        self._drawn = self._confirmed = False
        self._misses = 0

    def show(self, panel: Panel) -> None:
        """Redraws the station with this panel. Call it after a break too, so that old touches are dropped."""
        self.panel, self._drawn = panel, False

    @property
    def answering(self) -> bool:
        return self._misses < MISSES_TO_REDRAW

    def outgoing(self, looks: Looks) -> bytes:
        head, lines = b"", list[str]()
        if not self._drawn:
            self._drawn, self._confirmed, self._sent = True, False, {}
            erase = _checked_lines(["IS", "EP", "VX", "DM", "SP", "NM"])
            head = COMMAND_MODE + b"EC\r" + erase + painted(self.panel.rows) + COMMAND_MODE
            lines = [f"VP,{digest(self.panel.rows)}", *self.panel.assignments, *self._meters(looks), "ES"]
        for touch, (codes, text) in looks.items():
            if (before := self._sent.get(touch)) != (codes, text):
                restyled = codes if touch[1] == "B" or not before or before[0] != codes else ""
                plain = touch[1] == "M" and not restyled and "," not in text
                lines.append(",".join([f"U{touch[1:]}", *([] if plain else [restyled]), *[text] * (touch[1] == "M")]))
        self._sent = dict(looks)
        return head + _checked_lines([*lines, "ST"])

    def _meters(self, looks: Looks) -> list[str]:
        lines = []
        for touch, meter in {
            **{f"TM,{n}": meter for n, meter in self.panel.tables.meters.items()},
            **_HOST_METERS,
        }.items():
            codes, text = self._sent[touch] = looks.get(touch, (_codes(meter), meter.text))
            codes = ("" if codes in ("WkS", "1") else codes.replace("kS", "")) + "E" * meter.enabled + "L" * meter.large
            line = f"A{touch[1:]},{meter.x},{meter.y},{meter.length},{codes},{text}"
            lines.append(line.rstrip(" ").removesuffix(",,"))
        return lines

    def incoming(self, line: bytes | None) -> str:
        """Returns the touch or the typed command, if there is one."""
        answer = None if line is None else without_checksum(line.strip(b"\r\n"))
        self._misses = self._misses + 1 if answer is None else 0
        if answer is None or answer == DAMAGED:  # something that was sent may not have arrived
            self._drawn &= self._confirmed and self.answering
            self._sent = {}
            return ""
        self._confirmed = True
        return "" if answer == CLEAR else answer


def _checked_lines(lines: Iterable[str]) -> bytes:
    return b"".join(with_checksum(line) + b"\r" for line in lines)
