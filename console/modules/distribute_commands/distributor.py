"""DISTRIBUTE COMMANDS: routes each command to the display, the process or a procedure, and sees it through."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path

from console.language.command_library import Command
from console.language.faults import InputError
from console.language.parameters import Parameters, RampTarget, Reading
from console.language.quantities import format_duration
from console.modules.alarm_cache import AlarmCache
from console.modules.distribute_commands.active_run import LIVE_RUN
from console.modules.distribute_commands.alarm_commands import AlarmCommands
from console.modules.distribute_commands.change_commands import ChangeCommands
from console.modules.distribute_commands.destination import Destination, paced
from console.modules.distribute_commands.exports import export_log, export_paths, export_record, log_paths
from console.modules.distribute_commands.learn_commands import LearnCommands
from console.modules.distribute_commands.modes import Modes, parse_speed
from console.modules.distribute_commands.read_commands import diagnose, facts_of, listed
from console.modules.distribute_commands.replay_commands import ReplayCommands
from console.modules.distribute_commands.run_commands import RunCommands
from console.modules.distribute_commands.scheduler import InThread, Job, OutcomeUnknown, Scheduler, checked
from console.modules.distribute_commands.training_commands import TrainingCommands
from console.modules.distribute_commands.trend_commands import TrendCommands
from console.modules.distribute_commands.user_commands import UserCommands, described
from console.modules.messages import (
    AssignKnob,
    Core,
    FetchAudit,
    FetchDiagnosis,
    FetchTraces,
    Leave,
    Mode,
    Notice,
    Order,
    Post,
    ProcessRequest,
    Reloaded,
    Result,
    Task,
    TrendInView,
)
from console.modules.variable_table import VariableTable
from console.modules.window_messages import Answer, AuditView, OpenExample, OpenPage, ProcedureList
from console.plant.catalog import Catalog
from console.procedures.compiler import Source
from console.procedures.journal import Presence
from console.procedures.states import State
from console.protocol.messages import LIVE, Speed

MOST_JOBS = 2000
MOST_RELEASES = 2  # that await their answers; further taps would play out after the hand has stopped
Said = tuple[tuple[str, ...], str]  # result lines, and a summary for the operator
_NOTHING: Said = ((), "")
_WITH_A_PAGE = ("rehearse", "procedures", "page", "audit", "scenarios", "debrief")
_LEARNED_AS_TYPED = ("wait", "wait_until", "expect", "note", "prompt")


class Distributor(Core):
    def __init__(
        self,
        catalog: Catalog,
        data: Path,
        table: VariableTable,
        alarms: AlarmCache,
        post: Post,
        first: Mode,
        reviews: bool,
        clock: Callable[[], float],
    ) -> None:
        """A console that `reviews` shows a learned procedure before saving it."""
        self._catalog, self._data, self._post, self._reviews, self._clock = catalog, data, post, reviews, clock
        self._scheduler, self._presence = Scheduler(post, clock), Presence(data)
        self._modes = Modes(post, clock, first)
        self._runs = RunCommands(catalog, data, post, self._scheduler, self._modes, self._presence, alarms)
        self._runs.elsewhere = partial(self._step, born=None)
        self._desk = AlarmCommands(catalog.plant.parameters, alarms, post, reviews, clock)
        self._access, self._alarms = UserCommands(alarms, data, post), alarms
        self._trends = TrendCommands(catalog, alarms, data, post, self._modes, self._scheduler)
        self._replayer, self._turns = ReplayCommands(post, self._modes), count(1)
        self._learner = LearnCommands(catalog.procedures, data, table, post, self._modes, self._presence)
        self._trainer = TrainingCommands(catalog, data, post, self._scheduler, self._modes, self._replayer, reviews)
        self.switches_examples = False
        self._changer = ChangeCommands(catalog, post, self._scheduler)
        self._gripped: Destination | None = None  # where something is being held
        self._letting_go = 0

    def start(self) -> None:
        self._learner.recover()
        self._offer_interrupted_runs()

    def _offer_interrupted_runs(self) -> None:
        try:
            if self._modes.mode.copy == LIVE:  # a console that is only testing leaves live runs alone
                self._runs.recover()
        except (InputError, OSError) as error:
            self._post.notify(f"Interrupted runs cannot be looked for: {error}", trouble=True)
        self._runs.show()

    def stop(self) -> None:
        self._runs.journal.close()
        self._presence.withdraw()

    def handle(self, message: object) -> None:
        match message:
            case Order() if len(self._scheduler) >= MOST_JOBS:
                self._answer(Answer(message.ticket, False, reason=f"not sent: {MOST_JOBS} commands are under way"))
            case Order():
                self._scheduler.spawn(self._carry_out(message))
            case Result():
                self._scheduler.resume(message)
            case FetchTraces():
                self._scheduler.spawn(self._trends.fetch(message))
            case FetchDiagnosis(names):
                self._scheduler.spawn(self._examine(names))
            case FetchAudit(kind, words, before):
                self._scheduler.spawn(self._consult(AuditView(kind, words, before)))
            case TrendInView(shown):
                self._trends.showing = next(self._turns) if shown else 0
                if shown:
                    self._scheduler.spawn(self._trends.keep_showing(self._trends.showing))
            case Reloaded():
                self._show_shelf(None)
            case Leave():
                self._scheduler.spawn(self._leave(message))

    def tick(self) -> float | None:
        return min((due for due in (self._scheduler.tick(), self._runs.tick()) if due is not None), default=None)

    def _answer(self, answer: Answer) -> None:
        (self._post.compose if answer.ticket < 0 else self._post.window)(answer)

    def _examine(self, names: tuple[str, ...]) -> Job[None]:
        self._post.window((yield from diagnose(names, self._modes.mode.copy)))

    def _consult(self, view: AuditView) -> Job[None]:
        self._post.window((yield from self._access.consult(view)))

    def _leave(self, leave: Leave) -> Job[None]:
        for copy in [copy for copy, speed in self._modes.speeds.items() if speed == 0]:
            yield ProcessRequest(0, copy, Speed(0, 1.0))
        yield from self._runs.leave(leave.abort)
        if self._learner.recorder:
            self._post.notify(
                f"{self._learner.recorder.name} is kept as a draft, and will be offered at the next start"
            )
        self._runs.show()
        self._answer(Answer(leave.ticket, not self._runs.any_failed, reason="a procedure failed"))

    def _carry_out(self, order: Order) -> Job[None]:
        command, world = order.command, self._modes.world
        answer = Answer(order.ticket, command=command.text, quiet=command.name in _WITH_A_PAGE)
        steps = self._catalog.library.steps(command)
        writes = any(step.declaration.writes for step in steps)
        gripped, self._gripped = (self._gripped, None) if order.lets_go else (None, self._gripped)
        world = gripped or world  # a release goes where its press went, whatever has happened since
        if order.lets_go and not gripped:  # its press was never sent
            self._answer(answer)
            return
        self._letting_go += order.lets_go
        try:
            if order.release and self._letting_go >= MOST_RELEASES:
                raise InputError("not sent: the equipment is still behind with the presses before this one")
            changes = command.declaration.changes and not gripped
            if changes and (self._modes.switching or order.seen != self._modes.mode.serial):
                raise InputError("not sent: the mode has just changed")
            if self._modes.mode.moment and not gripped and (writes or any(s.declaration.present for s in steps)):
                writes = False
                raise InputError("not sent: this is a replay, which takes no changes; REPLAY OFF ends it")
            if order.release:
                self._gripped = world
                self._changer.arm(order.release, world)
            if order.transform:
                turned = yield from self._changer.transformed(command, order.transform, world)
                steps, writes = ([turned], True) if turned else ([], False)
                answer = replace(answer, command=(turned or command).text)
            if (
                steps[1:]
                and writes
                and any(step.declaration.kind == "waiting" for step in steps)
                and self._learner.recorder is None
            ):
                running = yield from self._runs.start(command)
                yield from self._runs.wait_for(running.name)
                if running.run.state is not State.DONE:
                    raise InputError(f"{running.name} is {running.run.state.value}: {running.run.reason}".rstrip(": "))
                steps, writes = [], False
            for index, step in enumerate(steps):
                lines, summary = yield from self._step(
                    Task(0, step, order.typed), world, None if index else order.born, order.transform is not None
                )
                answer = replace(answer, lines=answer.lines + lines, summary=summary or answer.summary)
        except InputError as error:
            answer = replace(answer, ok=False, reason=str(error), unknown=isinstance(error, OutcomeUnknown))
        self._letting_go -= order.lets_go
        if writes:
            outcome = "done" if answer.ok else answer.reason
            self._post.format(Notice(f"{world.flag}{answer.command}: {outcome}", not answer.ok, recorded=answer.ok))
            self._runs.note_command(world.copy, answer.command, outcome)
        if command.declaration.kind in ("procedure", "mode", "waiting"):
            self._runs.show()  # the panel is up to date before the answer is given
        self._answer(answer)

    def _step(self, task: Task, world: Destination, born: float | None, turned: bool = False) -> Job[Said]:
        command, recorder = task.command, self._learner.recorder
        kind, parameter = command.declaration.kind, command.get("parameter")
        if kind == "display":
            text = checked((yield task)).text
            self._runs.note_selection(command)
            self._learner.look()
            return (), text
        if command.name in ("knob", "knob_off"):
            self._post.compose(AssignKnob(command))
            return _NOTHING
        if kind == "alarm":
            return (yield from self._desk.carry_out(command, world, born))
        if kind == "access":
            return (yield from self._access.carry_out(task, world, born))
        if kind == "history":
            return (yield from self._history(task, world))
        if kind == "training":
            busy = [name for name, run in self._runs.runs.items() if run.world.copy == world.copy != LIVE]
            return (yield from self._trainer.carry_out(task, [f"learning {recorder.name}"] if recorder else busy))
        if kind == "mode":
            return (), (yield from self._mode(command))
        if kind == "procedure" or command.name == "wait_for":
            return (yield from self._procedure(task, world))
        if command.name == "links":
            return listed((yield from diagnose((), world.copy))), ""
        if command.name in ("get", "info"):
            fresh = yield from world.read(parameter)
            if command.name == "get":
                return (f"{parameter.name} = {parameter.describe(fresh)}",), ""
            causes = (yield from diagnose([parameter.name], world.copy)).causes if fresh.quality else {}
            tag = self._alarms.tags(world.copy).get(parameter.name)
            changed = self._alarms.changed_limits(world.copy, Parameters([parameter]))
            return facts_of(
                parameter, fresh, causes.get(parameter.name, ""), described(tag) if tag else "", changed
            ), ""
        if recorder is None:
            return (), (yield from self._process(command, world, born))[1]
        if kind == "flow" and command.name not in _LEARNED_AS_TYPED:
            raise InputError("conditionals and nesting cannot be learned; add them to the file afterwards")
        reading, summary = (
            (None, "") if command.name in ("note", "prompt") else (yield from self._process(command, world, born))
        )
        now = yield from world.now()
        lasts = yield from self._time_to_go(command, reading, world)
        if recorder is self._learner.recorder:
            if reading is None or parameter is None:
                recorder.step(command, now)
            else:
                recorder.change(command, command.get("value", reading.value), now, turned=turned, lasts=lasts)
            self._learner.stepped()
        return (), summary

    def _time_to_go(self, command: Command, reading: Reading | None, world: Destination) -> Job[float]:
        """How long a procedure will wait on this command."""
        if not isinstance(reading, RampTarget) or not isinstance(reading.value, float):
            return float(command["duration"]) if command.name == "pulse" else 0.0
        parameter = command["parameter"]
        present, rate = (yield from world.read(parameter)).value, command.get("rate") or parameter.slew
        if not rate or not isinstance(present, float):
            return 0.0
        return abs(reading.value - present) / paced(parameter, rate, self._changer.pace)

    def _process(self, command: Command, world: Destination, born: float | None) -> Job[tuple[Reading | None, str]]:
        """Returns what a change came to, and a summary."""
        parameter = command.get("parameter")
        if self._modes.mode.moment and command.declaration.kind == "waiting":
            world = Destination(world.copy, self._clock)  # a replay stands still until it is played
        elif self._modes.speeds.get(world.copy) == 0 and command.declaration.kind == "waiting":
            raise InputError("the simulator's clock is paused; SPEED 1 starts it")
        match command.name:
            case _ if command.declaration.writes:
                return (yield from self._changer.change(command, world, born))
            case "rate":
                return None, (yield from self._changer.set_pace(command["pace"], world))
            case "wait":
                yield from world.wait(command["duration"])
            case "wait_until":
                if last := (yield from world.until(parameter, command.test, command.get("duration"))):
                    after = format_duration(command["duration"])
                    raise InputError(f"timed out after {after}: {parameter.name} = {parameter.describe(last)}")
            case "expect":
                reading = yield from world.read(parameter)
                if reading.quality or reading.value is None or not command.test.holds(reading.value):
                    raise InputError(f"{parameter.name} = {parameter.describe(reading)}")
            case _:
                raise InputError(f"{command.declaration.verb} belongs in a procedure")
        return None, ""

    def _history(self, task: Task, world: Destination) -> Job[Said]:
        command = task.command
        match command.name, command.get("name"):
            case "history", _:
                return (yield from self._trends.history(command, world)), ""
            case "log", _:
                paths, now = log_paths(command.get("file"), self._data, typed=task.typed), time.time()
                work = partial(
                    export_log, self._catalog.plant, self._data, now - command.get("span", 86400), now, paths
                )
                return (), checked((yield InThread(work))).text
            case "page", "ALARMS" | "LIMITS" | "STATISTICS" | "MAINTENANCE" | "DIAGNOSTICS" | "AUDIT" as name:
                if name == "STATISTICS":
                    yield from self._desk.carry_out(self._catalog.library.parse_line(name), world, None)
                self._post.window(OpenPage(name))
                return _NOTHING
        return (yield from self._trends.carry_out(command)), ""

    def _mode(self, command: Command) -> Job[str]:
        modes, learner = self._modes, self._learner
        match command.name:
            case "mode" | "replay" | "replay_off" | "replay_jump" if learner.recorder is not None:
                raise InputError(f"{learner.recorder.name} is being learned; ENDLEARN first")
            case "replay" | "replay_off" | "replay_jump":
                return (yield from self._replayer.carry_out(command))
            case "mode":
                if modes.mode.moment or (command["mode"] == "TEST") != (modes.mode.copy != LIVE):
                    yield from self._replayer.leave(None if command["mode"] == "TEST" else LIVE)
                    self._offer_interrupted_runs()
            case "example":
                if not self.switches_examples:
                    raise InputError("only a console that was started as plain `opconsole` switches among the examples")
                if busy := [*self._runs.runs, *([f"learning {learner.recorder.name}"] if learner.recorder else [])]:
                    raise InputError(f"{busy[0]} is under way; end it first")
                self._post.window(OpenExample(command["name"]))
            case "speed":
                tests = [r.world.copy for r in self._runs.runs.values() if r.world.copy != LIVE]
                for copy in [modes.mode.copy] if modes.mode.copy != LIVE else tests or [LIVE]:
                    if copy == LIVE and not self._catalog.plant.simulated:
                        raise InputError("real equipment keeps its own time; a speed needs test mode")
                    yield from modes.set_speed(copy, parse_speed(command["factor"]))
            case "learn":
                yield from learner.begin(command)
            case "mark":
                return (yield from learner.mark(command["parameter"]))
            case "discard":
                learner.discard(command["name"])
                self._show_shelf(None)
            case _:
                name = command.get("name") or (yield from learner.end())
                if not name:
                    self._post.notify("Nothing was done, so nothing was learned")
                    return ""
                try:
                    if command.name == "keep" or not self._reviews:
                        saved = f"Saved {learner.keep(name, replace=bool(command.get('replace')))}"
                        self._post.notify(saved)
                finally:
                    self._show_shelf(name if self._reviews else None)
        return ""

    def _procedure(self, task: Task, world: Destination) -> Job[Said]:
        command, runs = task.command, self._runs
        match command.name:
            case "run" if self._learner.recorder is not None:
                raise InputError("conditionals and nesting cannot be learned; add RUN to the file afterwards")
            case "run":
                yield from runs.start(command)
                if (running := runs.runs.get(command["name"])) and running.mode == LIVE_RUN:
                    self._trends.follow(running.name)
            case "wait_for":
                yield from runs.wait_for(command["name"])
            case "rehearse":
                self._show_shelf(command["name"])
                report = yield from runs.rehearse(
                    command, [*(pen.name for pen in self._trends.pens), *self._trends.symbols]
                )
                self._trends.predict(report if world.copy == LIVE else None)
                return tuple(report.lines), report.verdict
            case "procedures":
                sources = self._show_shelf(command.get("name", ""))
                states = {name: f"{running.mode} {running.run.state.value}" for name, running in runs.runs.items()}
                return tuple(f"{name} {states.get(name, 'idle')}" for name in sorted({*sources, *states})), ""
            case "record":
                record = runs.journal.find(command["name"])
                paths = export_paths(record, command.get("file"), self._data, typed=task.typed)
                work = partial(export_record, record, runs.journal.entries(record.id), self._catalog.plant.name, paths)
                return (), checked((yield InThread(work))).text
            case _:
                yield from runs.control(command, world.copy)
        return _NOTHING

    def _show_shelf(self, opened: str | None) -> dict[str, Source]:
        """With a name, or with "", the window opens the page of procedures."""
        shelf, sources = self._catalog.procedures, {}
        shelf.rescan()
        for name in shelf:
            try:
                sources[name] = shelf.read(name)
            except InputError as error:
                sources[name] = Source(name, f"# {error}")
        self._post.window(ProcedureList(sources, opened))
        return sources
