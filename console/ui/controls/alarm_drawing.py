"""Words and draws an alarm for the banner and the alarms page."""

import time

from console.graphics.marks import alarm_marker
from console.language.parameters import Parameter
from console.language.times import LATEST
from console.painting.painter import ShapePainter
from console.protocol.messages import Alarm, AlarmState
from console.ui.controls.kit import Brush

_ORDER = [AlarmState.UNACK, AlarmState.RETURNED, AlarmState.ACKED]


def urgency(alarm: Alarm) -> tuple[int, int, float, int]:
    """Returns a sort key that puts the most urgent alarm first."""
    rank = _ORDER.index(alarm.state) if alarm.state in _ORDER else len(_ORDER)
    return rank, alarm.priority, -alarm.time, -alarm.serial


def local_clock(seconds: float) -> str:
    """Formats a local time. The date is added unless it is today's."""
    local = time.localtime(min(max(seconds, 0), LATEST))
    return time.strftime("%H:%M:%S" if local[:3] == time.localtime()[:3] else "%Y-%m-%d %H:%M:%S", local)


def detail_of(alarm: Alarm, parameter: Parameter | None) -> str:
    parts = {AlarmState.RETURNED: ["returned to normal"], AlarmState.SHELVED: [f"until {local_clock(alarm.until)}"]}
    if alarm.state not in parts and parameter and alarm.value is not None and alarm.limit is not None:
        value, limit = (parameter.show(number) for number in (alarm.value, alarm.limit))
        return f"raised at {value}, {'set point' if alarm.kind == 'DEV' else 'limit'} {limit}".replace(" -", " −")
    return "".join(parts.get(alarm.state, ()))


def draw_marker(brush: Brush, alarm: Alarm, x: float, y: float, size: float) -> None:
    kit = brush.kit
    shapes = alarm_marker(alarm.priority, 0, 0, size, hollow=alarm.state not in (AlarmState.UNACK, AlarmState.ACKED))
    painter = ShapePainter(kit.theme, kit.faces, kit.unit, (size, size))
    painter.paint(brush.painter, shapes, x * kit.unit, y * kit.unit, lit=True)
