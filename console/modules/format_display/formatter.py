"""FORMAT DISPLAY: calls displays up, loads their tables, and turns changed variables into shapes."""

import time
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from console.graphics.compiled_display import CompiledDisplay
from console.graphics.scene import Changes, Scene, holds, parameters_of, refusal
from console.handlers import handlers_of, handles
from console.language.expressions import CLOCK_NAMES, clock_values
from console.language.faults import InputError
from console.language.parameters import Parameter
from console.language.readings import NO_READING, Reading
from console.modules.alarm_cache import AlarmCache
from console.modules.exports import output_path
from console.modules.format_display.alarm_overlay import AlarmOverlay
from console.modules.format_display.traces import Traces
from console.modules.messages import (
    AfterPainting,
    Core,
    DisplayTask,
    Echo,
    FetchTraces,
    KnobWatch,
    Mode,
    Notice,
    Post,
    Reloaded,
    Result,
    Scan,
    SetTheme,
    Show,
    SwitchMode,
    TraceData,
    TraitsChanged,
    Watch,
    Watching,
    WatchNames,
)
from console.modules.reload_thread import ReloadThread
from console.modules.variable_table import VariableTable
from console.modules.window_messages import (
    AlarmNews,
    Capture,
    DetachSideMonitor,
    DisplayShown,
    KnobValue,
    PresentValue,
    Pushbuttons,
)
from console.plant.catalog import Catalog
from console.protocol.messages import LIVE, Outcome

MOST_BACK = 50
ALARM_PERIOD = 0.1
VALUES_TIMEOUT = 0.3  # how long a new display waits for its values before it shows without them
FIRST_VALUES_TIMEOUT = 4.0  # the same for the first display, while the links start
# Variables that are not on the page.
_BUTTONS, _SUBJECT, _KNOB = -1, -2, -3
_OFF_PAGE = {_BUTTONS, _SUBJECT, _KNOB}


@dataclass(frozen=True)
class Visit:
    """One display that was called up, as BACK remembers it."""

    name: str
    arguments: Mapping[str, str] = field(default_factory=dict)


class Formatter(Core):
    def __init__(
        self,
        catalog: Catalog,
        table: VariableTable,
        alarms: AlarmCache,
        post: Post,
        data: Path,
        first: Mode,
        clock: Callable[[], float],
    ) -> None:
        self._catalog, self._table, self._post, self._data, self._clock = catalog, table, post, data, clock
        self._started, self._mode, self._called = clock(), first, False
        self._visits: deque[Visit] = deque(maxlen=MOST_BACK + 1)
        self._selected = dict(catalog.plant.settings.select)
        self._scene = Scene(CompiledDisplay(""), catalog.displays.artwork)
        self._correlation: dict[str, tuple[int, ...]] = {}
        self._subject: Parameter | None = None
        self._knob, self._station_names = KnobWatch(), frozenset[str]()
        self._serial = self._selections = 0
        self._show_by: float | None = None  # set while a new page waits for its values
        self._after_painting: list[Result | Notice] = []  # sent once the new page has been painted
        self._timed: list[int] = []  # the slots that are redrawn every second
        self._traced: dict[str, float] = {}  # the parameters of the TREND symbols, each with its span
        self._next_second: float | None = None
        self._traces = {first.copy: Traces()}
        self._overlay = AlarmOverlay(catalog, alarms)
        self._alarms_due: float | None = None
        self._fetching = self._sampling = False
        self._buttons: Pushbuttons | None = None
        self._reported_faults: set[str] = set()
        self.handlers = handlers_of(self)
        self._reload_thread = ReloadThread(catalog, post)

    def start(self) -> None:
        page = CompiledDisplay("")
        try:
            if self._catalog.start:
                page = self._page(Visit(self._catalog.start), self._selected)
                self._visits.append(Visit(self._catalog.start))
        except InputError as error:
            self._post.notify(f"The first display cannot be shown: {error}", trouble=True)
        self._call_up(page, FIRST_VALUES_TIMEOUT)
        self._reload_thread.start()

    def stop(self) -> None:
        self._reload_thread.stop()

    def _call_up_again(self) -> None:
        visit = self._visits[-1] if self._visits else Visit(self._catalog.start)
        self._call_up(self._page(visit, self._selected))
        if not self._visits:
            self._visits.append(visit)

    def _reload(self, reloaded: Reloaded) -> None:
        """Takes the reloaded files, and calls the display up again. That ends whatever is selected or held."""
        self._catalog.adopt(reloaded.catalog)
        self._overlay.take_prompts(self._catalog)
        self._reported_faults.clear()
        self._post.distribute(reloaded)
        more = f" and {len(reloaded.files) - 3} more" * bool(reloaded.files[3:])
        notice = Notice(f"Reloaded {', '.join(reloaded.files[:3])}{more}", corrected_files=reloaded.files)
        try:
            if self._visits or self._catalog.start:
                self._call_up_again()
        except InputError as error:
            self._call_up(self._scene.page)
            if self._visits:
                notice = Notice(f"{reloaded.files[0]}: {error}; the display stays", trouble=True)
        self._after_painting.append(notice)

    def handle(self, message: object) -> None:
        match message:
            case Scan() if self._show_by is None:
                self._scan()
            case Watching(serial) if serial == self._serial:
                self._show()
                self._show_alarms()
                for pending in self._after_painting:
                    self._post.driver(AfterPainting(pending))
                self._after_painting.clear()
            case SwitchMode(key, mode):
                self._mode = mode
                self._traces = {copy: self._traces.get(copy, Traces()) for copy in (LIVE, mode.copy)}
                self._after_painting.append(Result(key))
                self._call_up(self._scene.page)
            case TraitsChanged():
                self._catalog.displays.forget()
                with suppress(InputError):  # it was faulty before, and has been reported
                    self._call_up_again()
            case Reloaded():
                self._reload(message)
            case Echo():
                self._echo(message)
            case KnobWatch() if message != self._knob:
                self._knob = message
                self._watch()
                self._update_off_page({_KNOB}, self._table.readings())
            case WatchNames(names):
                self._station_names = names
                self._watch()
            case Notice():
                self._overlay.add_notice(message, self._mode.copy)
                self._alarms_due = self._alarms_due or self._clock()
            case AlarmNews(copy) if copy == self._mode.copy:
                self._alarms_due = self._alarms_due or self._clock() + ALARM_PERIOD * (len(message.alarms) > 20)
            case TraceData(copy, traces, forecasts, rehearsed):
                self._fetching, self._sampling = False, traces is None and (self._sampling or not self._scene.traces)
                if traces is not None and copy == self._mode.copy:
                    self._scene.traces, self._scene.forecasts, self._scene.rehearsed = traces, forecasts, rehearsed
                    self._redraw(self._scene.reading("trace"))
            case DisplayTask(key):
                try:
                    self.handlers[message.command.name](message)
                except InputError as error:
                    self._post.distribute(Result(key, Outcome.ERROR, str(error)))

    def _page(self, visit: Visit, selected: Mapping[str, str]) -> CompiledDisplay:
        return self._catalog.displays.page(visit.name, visit.arguments, selected)

    @handles("display")
    def _display(self, task: DisplayTask) -> None:
        visit = Visit(task.command["name"], task.command.get("pairs", {}))
        page = self._page(visit, self._selected)
        if not self._visits or self._visits[-1] != visit:
            self._visits.append(visit)
        self._called = True
        self._call_up_for(task, page)

    @handles("back")
    def _back(self, task: DisplayTask) -> None:
        if len(self._visits) < 2:
            raise InputError("there is no display before this one")
        page = self._page(self._visits[-2], self._selected)
        self._visits.pop()
        self._called = True
        self._call_up_for(task, page)

    @handles("select")
    def _select(self, task: DisplayTask) -> None:
        selected = {**self._selected, task.command["key"]: task.command["value"]}
        page = self._page(self._visits[-1], selected) if self._visits else CompiledDisplay("")
        self._selected, self._selections = selected, self._selections + 1
        self._call_up_for(task, page)

    @handles("theme")
    def _theme(self, task: DisplayTask) -> None:
        self._post.driver(SetTheme(task.command["theme"].lower()))
        self._post.driver(AfterPainting(Result(task.key)))

    @handles("monitor")
    def _monitor(self, task: DisplayTask) -> None:
        self._post.window(DetachSideMonitor(task.command["place"] == "SCREEN"))
        self._post.driver(AfterPainting(Result(task.key)))

    @handles("hardcopy")
    def _hardcopy(self, task: DisplayTask) -> None:
        self._show()
        self._scan()
        self._show_alarms()
        name, path = task.command.get("file") or time.strftime("hardcopy-%Y%m%d-%H%M%S.png"), None
        if name.upper() != "PRINTER":
            typed = task.typed and "file" in task.command.arguments
            path = output_path(name, (".png", ".pdf"), self._data / "hardcopies", typed=typed)
        self._post.driver(AfterPainting(Capture(task.key, path)))

    def _call_up_for(self, task: DisplayTask, page: CompiledDisplay) -> None:
        """The task is answered once the page has been painted."""
        self._after_painting.append(Result(task.key))
        self._call_up(page)

    def _call_up(self, page: CompiledDisplay, timeout: float = VALUES_TIMEOUT) -> None:
        self._scene = scene = Scene(page, self._catalog.displays.artwork)
        variables: dict[str, list[int]] = {}
        for slot, placement in enumerate(page.placements):
            for name in parameters_of(placement):
                variables.setdefault(name, []).append(slot)
        conditions = [condition for button in page.buttons.values() for condition in button.conditions]
        conditions += [prompt.action.enabled for prompt in self._catalog.displays.prompts if prompt.action.enabled]
        for name in {name for condition in conditions for name in condition.reads}:
            variables.setdefault(name, []).append(_BUTTONS)
        self._correlation = {name: tuple(slots) for name, slots in variables.items()}
        self._traced = {}
        for placement in (page.placements[slot] for slot in scene.reading("trace")):
            span = placement.values.get("span")
            seconds = span if isinstance(span, float) and span > 0 else 120.0
            for parameter in (placement.parameter, *placement.bound.values()):
                if parameter and (parameter.numeric or parameter.states):
                    self._traced[parameter.name] = max(self._traced.get(parameter.name, 1.0), seconds)
        self._timed = scene.reading("trace", *CLOCK_NAMES)
        self._timed += [
            n for n, p in enumerate(page.placements) if p.action and p.action.enabled and p.action.enabled.timed
        ]
        self._next_second = self._clock() if self._timed or any(condition.timed for condition in conditions) else None
        self._show_by = self._show_by or self._clock() + timeout
        self._watch()

    def _watch(self) -> None:
        correlation = dict(self._correlation)
        for parameter, variable in ((self._subject, _SUBJECT), (self._knob.parameter, _KNOB)):
            if parameter:
                correlation[parameter.name] = (*correlation.get(parameter.name, ()), variable)
        for name in self._knob.reads | self._station_names:
            correlation.setdefault(name, ())
        self._table.load(correlation, self._mode.copy)
        self._serial += 1
        self._post.process(Watch(self._serial, frozenset(correlation), self._mode.copy, self._mode.moment))

    def _show(self) -> None:
        if self._show_by is None:
            return
        self._show_by, scene = None, self._scene
        readings = self._table.scan()[1]
        self._advance_clock(readings)
        self._overlay.apply(scene, self._mode)
        changes = scene.update(range(len(scene.page.placements)), readings)
        changes.tone = max(changes.tone, scene.page.tone)
        self._report_faults(changes)
        shown = DisplayShown(scene.page, len(self._visits) > 1, self._mode, self._called, self._selections)
        self._called, self._buttons = False, self._pushbuttons(readings)
        self._post.driver(Show(scene.page, changes, (shown, self._buttons)))
        self._update_off_page({_SUBJECT, _KNOB}, readings)

    def _scan(self) -> None:
        changed, readings = self._table.scan()
        self._update_off_page(changed, readings)
        self._draw(self._scene.update(changed - _OFF_PAGE, readings))

    def _update_off_page(self, changed: set[int], readings: Mapping[str, Reading]) -> None:
        if _SUBJECT in changed and self._subject:
            self._post.window(PresentValue(self._subject.name, readings.get(self._subject.name, NO_READING)))
        if _KNOB in changed and (parameter := self._knob.parameter) and parameter.name in readings:
            self._post.window(KnobValue(parameter.name, readings[parameter.name]))
        if _BUTTONS in changed and (buttons := self._pushbuttons(readings)) != self._buttons:
            self._buttons = buttons
            self._post.driver(AfterPainting(buttons))

    def _pushbuttons(self, readings: Mapping[str, Reading]) -> Pushbuttons:
        programmed, clock = self._overlay.buttons(self._scene), self._scene.clock
        labels = {n: (button.label, refusal(button.action, readings, clock)) for n, button in programmed.items()}
        blinking = {n for n, button in programmed.items() if holds(button.blink, readings, clock)}
        reverse = {n for n, button in programmed.items() if button.prompted or holds(button.reverse, readings, clock)}
        blinking |= self._overlay.unacknowledged_buttons(self._scene)
        prompted = self._overlay.prompted(self._scene)
        return Pushbuttons(labels, programmed, prompted, frozenset(blinking), frozenset(reverse))

    def _show_alarms(self) -> None:
        self._alarms_due = None
        if self._show_by is None:
            self._redraw(self._overlay.apply(self._scene, self._mode))
            self._update_off_page({_BUTTONS}, self._table.readings())

    def _redraw(self, slots: list[int]) -> None:
        if slots and self._show_by is None:
            self._draw(self._scene.update(slots, self._table.readings(), afresh=True))

    def _draw(self, changes: Changes) -> None:
        if changes:
            self._post.driver(changes)
        self._report_faults(changes)

    def _report_faults(self, changes: Changes) -> None:
        for fault in set(changes.faults) - self._reported_faults:
            if len(self._reported_faults) < 100:
                self._reported_faults.add(fault)
                self._post.window(Notice(fault, trouble=True))

    def _echo(self, echo: Echo) -> None:
        scene = self._scene
        target = echo.target if echo.page is scene.page else None
        slots = {scene.selected, target.slot if target else None}
        scene.selected = target.slot if target else None
        if self._show_by is None:
            self._post.driver(scene.echo(target))
            self._redraw([slot for slot in slots if slot is not None])
        if echo.parameter is not self._subject:
            self._subject = echo.parameter
            self._watch()
            readings = self._table.readings()
            if self._subject and self._subject.name in readings:
                self._update_off_page({_SUBJECT}, readings)

    def _advance_clock(self, readings: Mapping[str, Reading]) -> None:
        now, wall = self._clock(), time.time()
        self._scene.clock = clock_values(now - self._started, wall)
        if self._sampling:
            traced = map(self._catalog.plant.parameters.__getitem__, self._traced)
            self._scene.traces = self._traces[self._mode.copy].sample(traced, readings, now)
        if self._traced and not self._fetching:
            self._fetching = True
            self._post.distribute(FetchTraces(self._mode.copy, self._traced))
        if self._next_second is not None:
            self._next_second = now + 1.005 - wall % 1  # on the second, so that clocks turn together

    def tick(self) -> float | None:
        now = self._clock()
        if self._show_by is not None:
            if now < self._show_by:
                return self._show_by
            self._show()
        if self._alarms_due is not None and now >= self._alarms_due:
            self._show_alarms()
        if self._next_second is not None and now >= self._next_second:
            readings = self._table.readings()
            self._advance_clock(readings)
            self._redraw(self._timed)
            self._update_off_page({_BUTTONS}, readings)
        return min((due for due in (self._next_second, self._alarms_due) if due is not None), default=None)
