"""What alarms add to a display: markers, messages and prompts."""

import time
from collections import deque

from console.alarms.life_cycle import SHOWN
from console.graphics.compiled_display import PUSHBUTTONS, Pushbutton
from console.graphics.prompts import Prompt
from console.graphics.scene import Scene
from console.modules.alarm_cache import AlarmCache
from console.modules.messages import Mode, Notice
from console.plant.catalog import Catalog
from console.protocol.messages import Alarm, AlarmState, Event

MOST_MESSAGES = 50
_EVENT_FORMATS = {
    "RAISED": "ALARM {priority}  {text}",
    "ACTION": "{text}",
    "STATE": "{text}",
    "RETURNED": "Returned: {text}",
}


def _line(event: Event) -> str:
    return _EVENT_FORMATS.get(event.kind, "").format(priority=event.priority, text=event.text)


class AlarmOverlay:
    def __init__(self, catalog: Catalog, cache: AlarmCache) -> None:
        self._parameters, self._prompts, self._cache = catalog.plant.parameters, catalog.displays.prompts, cache
        self._notices: deque[tuple[float, str]] = deque(maxlen=MOST_MESSAGES)
        self._assigned: dict[Prompt, int] = {}  # the pushbutton that each prompt has taken

    def take_prompts(self, catalog: Catalog) -> None:
        if self._prompts is not catalog.displays.prompts:
            self._prompts, self._assigned = catalog.displays.prompts, {}

    def add_notice(self, notice: Notice, copy: int) -> None:
        if not (self._cache.knows(copy) and (notice.recorded or notice.text.startswith("Link "))):
            self._notices.append((time.time(), notice.text))

    def apply(self, scene: Scene, mode: Mode) -> list[int]:
        """Brings the scene up to date, and returns the slots that must be drawn again."""
        copy, old, old_limits = mode.copy, scene.alarms or {}, scene.limits
        alarms: dict[str, Alarm] = {}
        names = {p.parameter.name for p in scene.page.placements if p.parameter} | {p.parameter for p in self._prompts}
        for alarm in self._cache.alarms_of(copy, names):
            other = alarms.get(alarm.name)
            if alarm.state in SHOWN and (other is None or _rank(alarm) < _rank(other)):
                alarms[alarm.name] = alarm
        first = scene.alarms is None
        scene.alarms = alarms if self._cache.knows(copy) else None
        named = (limit.parameter for limit in self._cache.changed_limits(copy, self._parameters))
        scene.limits = {parameter.name: self._cache.with_current_limits(copy, parameter) for parameter in named}
        changed = {name for name in {*old, *alarms} if old.get(name) != alarms.get(name)}
        changed |= {name for name in {*old_limits, *scene.limits} if old_limits.get(name) != scene.limits.get(name)}
        tagged, scene.tagged = scene.tagged, frozenset(self._cache.tags(copy))
        events = [(event.time, line) for event in self._cache.events(copy) if (line := _line(event))]
        notices = () if mode.moment else self._notices
        lines = sorted([*events, *notices], key=lambda entry: entry[0])[::-1][:MOST_MESSAGES]
        before = scene.messages
        scene.messages = tuple(f"{time.strftime('%H:%M:%S', time.localtime(t))}  {text}" for t, text in lines)
        everything = first and scene.alarms is not None
        placements = list(enumerate(scene.page.placements))
        slots = [n for n, p in placements if everything or (p.parameter.name if p.parameter else p.during) in changed]
        if tagged != scene.tagged:
            slots += [n for n, p in placements if p.parameter or p.action]
        return slots + (scene.reading("messages") if before != scene.messages else [])

    def prompted(self, scene: Scene) -> frozenset[str]:
        return frozenset(prompt.parameter for prompt in self._prompts if prompt.parameter in (scene.alarms or ()))

    def unacknowledged_buttons(self, scene: Scene) -> set[int]:
        """Returns the pushbuttons of the prompts whose alarms have not been acknowledged."""
        alarms = scene.alarms or {}
        waiting = {name for name, alarm in alarms.items() if alarm.state is AlarmState.UNACK}
        return {number for prompt, number in self._assigned.items() if prompt.parameter in waiting}

    def buttons(self, scene: Scene) -> dict[int, Pushbutton]:
        """A prompt takes the first free pushbutton, and keeps it, so that none moves under a finger."""
        own, prompted = scene.page.buttons, self.prompted(scene)
        wanted = [prompt for prompt in self._prompts if not prompt.display and prompt.parameter in prompted]
        self._assigned = {prompt: n for prompt, n in self._assigned.items() if prompt in wanted and n not in own}
        free = (n for n in range(1, PUSHBUTTONS + 1) if n not in own and n not in self._assigned.values())
        self._assigned.update(
            zip([prompt for prompt in wanted if prompt not in self._assigned], list(free), strict=False)
        )
        return {**own, **{n: Pushbutton(n, prompt.label, prompt.action, True) for prompt, n in self._assigned.items()}}


def _rank(alarm: Alarm) -> tuple[bool, int, bool]:
    return alarm.state is AlarmState.RETURNED, alarm.priority, alarm.state is not AlarmState.UNACK
