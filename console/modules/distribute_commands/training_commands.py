"""Carries out the commands of training: scenarios, faults, saved states and debriefs."""

import time
from dataclasses import replace
from functools import partial

from console.handlers import handles
from console.language.faults import InputError
from console.language.tokens import Token, token_for
from console.modules.distribute_commands.routing import Call, Context, Output
from console.modules.distribute_commands.runs import RunManager
from console.modules.distribute_commands.scheduler import InThread, Job, Pause, ask_process, checked
from console.modules.exports import export_debrief, output_path
from console.modules.messages import DisplayTask
from console.modules.window_messages import Exercise, OpenPage, ScenarioList
from console.plant.scenarios import every_scenario, load_scenario
from console.protocol import training
from console.protocol.messages import LIVE
from console.training.debrief import Debrief, clock
from console.training.scenario import Scenario

MOST_SAVED = 6
REFRESH_PERIOD = 1.0


class TrainingCommands:
    """An exercise lasts for as long as the console stays on the copy that it was begun on, or last rewound to."""

    def __init__(self, context: Context, runs: RunManager) -> None:
        self._catalog, self._data, self._post = context.catalog, context.data, context.post
        self._scheduler, self._modes, self._runs = context.scheduler, context.modes, runs
        self._pause_at_end = context.attended  # the clock stops, so that no further alarm disturbs the debrief
        self._copy = LIVE  # the copy that the exercise is on
        self._saved: list[tuple[int, str]] = []  # the saved states: a paused copy and its time
        self._view = Exercise()

    @handles("scenarios")
    def list_scenarios(self, call: Call) -> Output:
        found = every_scenario(self._catalog.plant)
        self._post.window(ScenarioList(found, call.command.get("name", "")))
        self._post.window(OpenPage("TRAINING"))
        titles = {name: item.title if isinstance(item, Scenario) else item for name, item in found.items()}
        return Output(lines=tuple(f"{name} {title}" for name, title in titles.items()))

    @handles("fault", "fault_plain", "fault_set", "fault_drift", "fault_clear_all")
    def inject_fault(self, call: Call) -> Job[None]:
        copy = self._exercise_copy(call)
        yield from ask_process(copy, training.Inject(0, call.command.text.partition(" ")[2]))
        yield from self._refresh_debrief()

    def _exercise_copy(self, call: Call) -> int:
        """Returns the copy that the console is on, and follows it from now on."""
        if (copy := self._modes.mode.copy) == LIVE or self._modes.mode.moment:
            raise InputError(f"{call.command.declaration.verb} needs a scenario or test mode")
        self._follow(copy)
        return copy

    def _refuse_while_busy(self, call: Call) -> None:
        """Refuses a move to another copy if that would leave a test run behind."""
        here = call.destination.copy
        self._runs.refuse_while_busy(
            [name for name, run in self._runs.active.items() if run.destination.copy == here != LIVE]
        )

    def _move(self, request: training.Train) -> Job[None]:
        copy = self._modes.reserve_copy()
        try:
            yield from ask_process(copy, request)
            if request.paused:
                self._modes.speeds[copy] = 0.0
            yield from self._modes.leave_replay_for(copy)
            self._follow(copy, keeping=not request.scenario)
        finally:
            self._modes.release(copy)

    @handles("train")
    def train(self, call: Call) -> Job[Output]:
        self._refuse_while_busy(call)
        scenario = load_scenario(self._catalog.plant, call.command["name"])
        yield from self._move(training.Train(0, scenario.name, halts=self._pause_at_end))
        self._view = replace(self._view, scenario=scenario)
        yield from self._refresh_debrief()
        if display := scenario.display or self._catalog.start:
            checked((yield DisplayTask(0, self._catalog.library.parse([Token("DISPLAY"), token_for(display)]))))
        return Output(f"{scenario.title} has begun")

    @handles("snapshot")
    def snapshot(self, call: Call) -> Job[Output]:
        source = self._exercise_copy(call)
        if len(self._saved) == MOST_SAVED:
            self._modes.release(self._saved.pop(0)[0])
        copy, seconds = self._modes.reserve_copy(), (yield from self._modes.destination.now())
        try:
            yield from ask_process(copy, training.Train(0, "", source, paused=True))
        except InputError:
            self._modes.release(copy)
            raise
        self._saved.append((copy, clock(seconds)))
        summary = f"Saved as state {len(self._saved)}"
        yield from self._refresh_debrief()
        return Output(summary)

    @handles("rewind")
    def rewind(self, call: Call) -> Job[Output]:
        self._refuse_while_busy(call)
        self._exercise_copy(call)
        number = call.command.get("number", len(self._saved))
        if not 1 <= number <= len(self._saved):
            none_saved = "no state is saved; SNAPSHOT saves one"
            raise InputError(f"there is no saved state {number}" if self._saved else none_saved)
        source, when = self._saved[number - 1]
        speed = self._modes.speeds.get(self._modes.mode.copy, 1.0)
        yield from self._move(training.Train(0, "", source, paused=True, halts=self._pause_at_end))
        yield from self._modes.set_speed(self._modes.mode.copy, speed)
        yield from self._refresh_debrief()
        return Output(f"Back at {when}")

    def _follow(self, copy: int, *, keeping: bool = False) -> None:
        if copy != self._copy:
            self._copy = copy
            self._view = Exercise(self._view.scenario) if keeping else self._drop_saved_states()
            self._scheduler.spawn(self._keep_following(copy))

    def _drop_saved_states(self) -> Exercise:
        while self._saved:
            self._modes.release(self._saved.pop()[0])
        return Exercise()

    def _keep_following(self, copy: int) -> Job[None]:
        while True:
            yield Pause(REFRESH_PERIOD)
            if self._copy != copy:
                return
            if self._modes.switching or self._modes.mode.moment:  # a replay returns to it
                continue
            if self._modes.mode.copy != copy:
                self._copy, self._view = LIVE, self._drop_saved_states()
                self._post.window(self._view)
                return
            try:
                yield from self._refresh_debrief()
            except InputError:
                continue  # the banner already reports a lost process

    def _refresh_debrief(self, *, curves: bool = False) -> Job[Debrief]:
        copy = self._copy
        result = yield from ask_process(copy, training.Review(0, curves))
        debrief, before = Debrief.of(result.extras, self._catalog.plant.parameters), self._view.debrief
        if copy != self._copy:
            return debrief
        ends = debrief.over and not before.over and bool(before.marks)
        if ends and not curves:
            if self._pause_at_end:
                yield from self._modes.set_speed(copy, 0.0)
            return (yield from self._refresh_debrief(curves=True))
        for mark in debrief.of_kind("SAID")[len(before.of_kind("SAID")) :] if before.marks else ():
            self._post.notify(mark.text)
        session = debrief.training_session
        if session and ends:
            self._post.notify(f"{session.text} is over: {debrief.outcome}, {debrief.score}", standing=True)
        scenario, saved = self._view.scenario if session else None, tuple(when for _, when in self._saved)
        self._view = Exercise(scenario, debrief, saved, debrief if curves else self._view.report)
        self._post.window(replace(self._view, opens=curves))
        return debrief

    @handles("debrief")
    def debrief(self, call: Call) -> Job[Output]:
        command = call.command
        self._exercise_copy(call)
        debrief = yield from self._refresh_debrief(curves=True)
        if debrief.training_session is None:
            raise InputError("no scenario has been begun; SCENARIOS lists them")
        if not (command.get("save") or command.get("file")):
            return Output(lines=tuple(debrief.lines))
        name = command.get("file") or f"debrief-{debrief.training_session.name}-{time.strftime('%Y%m%d-%H%M%S')}.pdf"
        path = output_path(name, (".pdf",), self._data / "records", typed=call.typed and "file" in command.arguments)
        return Output(checked((yield InThread(partial(export_debrief, debrief, self._catalog.plant.name, path)))).text)
