"""The commands about history: the trend page with its pens and saved sets, TREND symbols, HISTORY and LOG."""

import json
import math
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from console.handlers import handles
from console.language.atomic_files import read_stored, save_file
from console.language.faults import InputError, unknown
from console.language.parameters import Parameter
from console.language.readings import Quality
from console.language.times import stamp
from console.modules.distribute_commands.destination import Destination
from console.modules.distribute_commands.routing import Call, Context, Output
from console.modules.distribute_commands.scheduler import InThread, Job, Pause, checked
from console.modules.exports import export_log, log_paths
from console.modules.messages import FetchTraces, TraceData
from console.modules.window_messages import OpenPage, Pen, TrendView
from console.procedures.rehearsal import Rehearsal
from console.protocol.messages import LIVE, Event

MOST_PENS = 8
COLUMNS = 720
SYMBOL_COLUMNS = 160
SHORTEST_SPAN = 10.0
MOST_MARKS = 400
REFRESH = 1.0
PAST_REFRESH = 10  # a trend of the past is refreshed this many times less often; only an import changes it
PREDICTION_LIFE = 300.0
FORMAT = 1
Points = tuple[tuple[float, float], ...]


def as_steps(points: Sequence[tuple[float, float]], until: float, grain: float) -> Points:
    """Returns the points as steps: a value is held until the next sample, if that is more than `grain` later."""
    line: list[tuple[float, float]] = []
    for (moment, value), (later, _) in zip(points, [*points[1:], (until, 0.0)], strict=False):
        line.append((moment, value))
        if value == value and (later - moment > grain or later == until):
            line.append((later, value))
    return tuple(line)


def _levels(parameter: Parameter, points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    return [(moment, parameter.level(value)) for moment, value in points] if parameter.codes else points


class TrendCommands:
    def __init__(self, context: Context) -> None:
        catalog, self._context = context.catalog, context
        self._set_names = catalog.trend_sets  # kept up to date for the lists on the screen
        self._parameters, self._alarms = catalog.plant.parameters, context.alarms
        self._post, self._modes, self._together = context.post, context.modes, context.scheduler.together
        self._path = context.data / "trends.json"
        self.pens: list[Parameter] = []
        self._logarithmic: set[str] = set()  # a pen that is removed and added again keeps its scale
        self._span, self._end = 600.0, 0.0  # an end of 0 follows the clock
        self._viewing: object = None  # a new token each time the page comes into view, and None while it is not
        self.symbols: list[str] = []
        self._under_way = catalog.procedures.under_way
        self._rehearsal: Rehearsal | None = None
        self._run_started = False  # the rehearsed procedure has been started since

    def predict(self, report: Rehearsal | None) -> None:
        self._rehearsal, self._run_started = report, report is not None and report.name in self._under_way

    def follow(self, name: str) -> None:
        """Notes that this procedure has begun on the live plant, so that its prediction counts from now."""
        if self.prediction and self.prediction.name == name:
            self.predict(replace(self.prediction, made=time.time()))

    @property
    def prediction(self) -> Rehearsal | None:
        """The last rehearsal. It is valid while its run lasts, or without a run for PREDICTION_LIFE."""
        if report := self._rehearsal:
            holds = report.name in self._under_way if self._run_started else time.time() < report.made + PREDICTION_LIFE
            self._rehearsal = report if holds else None
        return self._rehearsal

    @handles("history")
    def history(self, call: Call) -> Job[Output]:
        parameter = call.command["parameter"]
        samples = yield from call.destination.samples(parameter, -max(call.command["span"], 0.001))
        good = parameter.mark(Quality.GOOD) or "GOOD"
        lines = (
            f"{stamp(at)} {parameter.format(value)} {good if word == 'GOOD' else word}" for at, value, word in samples
        )
        return Output(lines=tuple(lines))

    @handles("log")
    def save_log(self, call: Call) -> Job[Output]:
        plant, data, now = self._context.catalog.plant, self._context.data, time.time()
        paths = log_paths(call.command.get("file"), data, typed=call.typed)
        work = partial(export_log, plant, data, now - call.command.get("span", 86400), now, paths)
        return Output(checked((yield InThread(work))).text)

    @handles("trend")
    def trend(self, call: Call) -> Job[None]:
        self._set_pens(call.command["parameters"])
        return self._open_page()

    @handles("pen")
    def pen(self, call: Call) -> Job[None]:
        parameter, scale = call.command["parameter"], call.command.get("scale")
        if scale == "LOG" and not parameter.numeric:
            raise InputError(f"{parameter.name} is not a number, so it has no logarithm")
        others = [pen for pen in self.pens if pen is not parameter]
        with_it = self.pens if len(others) < len(self.pens) else [*others[1 - MOST_PENS :], parameter]
        self._set_pens(others if call.command.get("off") else with_it)
        if scale:
            (self._logarithmic.add if scale == "LOG" else self._logarithmic.discard)(parameter.name)
        return self._open_page()

    @handles("span")
    def span(self, call: Call) -> Job[None]:
        self._span, self._end = max(call.command["duration"], SHORTEST_SPAN), call.command.get("time", 0.0)
        return self._open_page()

    @handles("trendset", "saveset")
    def saved_set(self, call: Call) -> Job[None]:
        name, sets = call.command["name"], self._read_sets()
        if call.command.name == "saveset":
            pens = [pen.name for pen in self.pens]
            sets[name] = {"pens": pens, "span": self._span, "log": [pen for pen in pens if pen in self._logarithmic]}
        elif name not in sets:
            raise unknown("saved set", name, sets)
        elif call.command.get("delete"):
            del sets[name]
        else:
            self._load_set(sets[name])
            return self._open_page()
        save_file(self._path, json.dumps({"format": FORMAT, "sets": sets}, indent=1).encode())
        return self._open_page()

    def _open_page(self) -> Job[None]:
        self._post.window(OpenPage("TRENDS"))
        yield from self.show()

    def _set_pens(self, pens: list[Parameter]) -> None:
        pens = list({pen.name: pen for pen in pens}.values())
        if len(pens) > MOST_PENS:
            raise InputError(f"a trend takes at most {MOST_PENS} pens")
        for pen in pens:
            if not pen.scalar:
                raise InputError(f"{pen.name} is {pen.kind}, and cannot be a pen; HISTORY lists it")
        self.pens = pens

    def _read_sets(self) -> dict[str, dict[str, object]]:
        try:
            content = read_stored(self._path, FORMAT)
            return dict(content["sets"])
        except FileNotFoundError:
            return {}
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(f"{self._path} cannot be read: {error}") from None

    def _load_set(self, saved: dict[str, object]) -> None:
        span = saved.get("span")
        self._set_pens(self._named(saved.get("pens")))
        self._logarithmic -= {pen.name for pen in self.pens}
        self._logarithmic |= {pen.name for pen in self._named(saved.get("log")) if pen.numeric}
        self._span = float(span) if isinstance(span, int | float) and span >= SHORTEST_SPAN else self._span

    def _named(self, names: object) -> list[Parameter]:
        found = (self._parameters.present_name(str(name)) for name in (names if isinstance(names, list) else ()))
        return list(filter(None, map(self._parameters.get, found)))

    def _forecast(self, destination: Destination, name: str, now: float) -> Points:
        report = self.prediction if destination.copy == LIVE else None
        curves = [
            curve for curve in (report.curves if report else ()) if curve.parameter.name == name and curve.modelled
        ]
        if not (report and curves):
            return ()
        points = tuple((report.made + t, curves[0].parameter.level(v)) for t, v in curves[0].points)
        points = as_steps(points, points[-1][0], report.seconds / 100)
        past = [point for point in points if point[0] <= now]
        return (*([(now, past[-1][1])] if past else ()), *points[len(past) :]) if len(past) < len(points) else ()

    def show(self) -> Job[None]:
        destination, pens, span, end = self._modes.destination, list(self.pens), self._span, self._end
        drawn, trouble, now = [], "", 0.0
        marks: list[Event] = []
        sets = self._set_names
        try:
            marks, now = yield from destination.events(-span, end, MOST_MARKS)
            stop = end or now
            outlines = yield from self._together([destination.outline(pen, stop - span, stop, COLUMNS) for pen in pens])
            for pen, (points, _) in zip(pens, outlines, strict=True):
                line = as_steps(_levels(pen, points), min(stop, now), 2 * span / COLUMNS)
                forecast, log = self._forecast(destination, pen.name, now), pen.name in self._logarithmic
                drawn.append(Pen(self._alarms.with_current_limits(destination.copy, pen), line, forecast, log))
            sets[:] = sorted(self._read_sets())
        except InputError as error:
            trouble = str(error).removeprefix("not sent: ")
            drawn = drawn if len(drawn) == len(pens) else [Pen(pen, (), ()) for pen in pens]
        if (destination, pens, span, end) == (self._modes.destination, self.pens, self._span, self._end):
            shown = tuple(mark for mark in marks if mark.kind in ("RAISED", "ACTION") and mark.time <= now)
            rehearsed = self.prediction.name if self.prediction and any(pen.forecast for pen in drawn) else ""
            self._post.window(TrendView(tuple(drawn), span, end, now, shown, tuple(sets), rehearsed, trouble))

    def set_in_view(self, in_view: bool) -> None:
        self._viewing = object() if in_view else None
        if in_view:
            self._context.scheduler.spawn(self._keep_showing(self._viewing))

    def _keep_showing(self, viewing: object) -> Job[None]:
        while self._viewing is viewing:
            yield from self.show()
            for _ in range(PAST_REFRESH):
                yield Pause(REFRESH)
                if not self._end:
                    break

    def fetch(self, request: FetchTraces) -> Job[None]:
        """Fetches the traces of TREND symbols. Their points are ages, counted back from now."""
        destination, self.symbols = self._modes.destination_of(request.copy), list(request.spans)
        traces: dict[str, Points] | None = {}
        forecasts = {}
        try:
            for name, span in request.spans.items():
                points, now = yield from destination.outline(self._parameters[name], -span, 0, SYMBOL_COLUMNS)
                assert traces is not None
                points = _levels(self._parameters[name], points)
                traces[name] = tuple(
                    (min(now - t, span), v)
                    for t, v in as_steps(points, now, span / SYMBOL_COLUMNS) or [(now, math.nan)]
                )
                forecasts[name] = tuple((now - t, v) for t, v in self._forecast(destination, name, now))
        except InputError:
            traces = None
        self._post.format(TraceData(request.copy, traces, forecasts, self.prediction.name if self.prediction else ""))
