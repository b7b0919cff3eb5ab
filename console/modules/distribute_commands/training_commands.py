"""Carries out the commands of training: scenarios, faults, saved states and debriefs."""

import time
from dataclasses import replace
from functools import partial
from pathlib import Path

from console.language.command_library import Command
from console.language.faults import InputError
from console.language.tokens import Token, token_for
from console.modules.distribute_commands.exports import export_debrief, output_path
from console.modules.distribute_commands.modes import Modes
from console.modules.distribute_commands.replay_commands import ReplayCommands
from console.modules.distribute_commands.scheduler import InThread, Job, Pause, Scheduler, checked
from console.modules.messages import Post, ProcessRequest, Task
from console.modules.window_messages import Exercise, OpenPage, ScenarioList
from console.plant.catalog import Catalog
from console.plant.scenarios import every_scenario, load_scenario
from console.protocol import training
from console.protocol.messages import LIVE
from console.training.debrief import Debrief, clock
from console.training.scenario import Scenario

MOST_SAVED = 6
PERIOD = 1.0


class TrainingCommands:
    """An exercise lasts for as long as the console stays on the copy that it was begun on, or last rewound to."""

    def __init__(
        self,
        catalog: Catalog,
        data: Path,
        post: Post,
        scheduler: Scheduler,
        modes: Modes,
        replayer: ReplayCommands,
        pauses: bool,
    ) -> None:
        """With `pauses`, the clock stops at the end, so that no further alarm disturbs the debrief."""
        self._catalog, self._data, self._post, self._pauses = catalog, data, post, pauses
        self._scheduler, self._modes, self._replayer = scheduler, modes, replayer
        self._copy = LIVE  # that is being followed
        self._saved: list[tuple[int, str]] = []  # each a copy that stands still, and its time
        self._view = Exercise()

    def carry_out(self, task: Task, busy: list[str]) -> Job[tuple[tuple[str, ...], str]]:
        """`busy` names what would be left behind by a move to another copy."""
        command, copy = task.command, self._modes.mode.copy
        if command.name == "scenarios":
            found = every_scenario(self._catalog.plant)
            self._post.window(ScenarioList(found, command.get("name", "")))
            self._post.window(OpenPage("TRAINING"))
            return tuple(f"{n} {each.title if isinstance(each, Scenario) else each}" for n, each in found.items()), ""
        if command.name in ("train", "rewind") and busy:
            raise InputError(f"{busy[0]} is under way; end it first")
        if command.name == "train":
            return (), (yield from self._begin(load_scenario(self._catalog.plant, command["name"])))
        if copy == LIVE or self._modes.mode.moment:
            raise InputError(f"{command.declaration.verb} needs a scenario or test mode")
        self._follow(copy)
        if command.name == "debrief":
            return (yield from self._debrief(command, typed=task.typed))
        if command.name == "snapshot":
            summary = yield from self._save(copy)
        elif command.name == "rewind":
            summary = yield from self._rewind(command.get("number", len(self._saved)))
        else:
            checked((yield ProcessRequest(0, copy, training.Inject(0, command.text.partition(" ")[2]))))
            summary = ""
        yield from self._review()
        return (), summary

    def _move(self, request: training.Train) -> Job[None]:
        copy = self._modes.claim()
        try:
            checked((yield ProcessRequest(0, copy, request)))
            self._modes.speeds.update({copy: 0.0} if request.paused else {})
            yield from self._replayer.leave(copy)
            self._follow(copy, keeping=not request.scenario)
        finally:
            self._modes.release(copy)

    def _begin(self, scenario: Scenario) -> Job[str]:
        yield from self._move(training.Train(0, scenario.name, halts=self._pauses))
        self._view = replace(self._view, scenario=scenario)
        yield from self._review()
        if display := scenario.display or self._catalog.start:
            checked((yield Task(0, self._catalog.library.parse([Token("DISPLAY"), token_for(display)]))))
        return f"{scenario.title} has begun"

    def _save(self, source: int) -> Job[str]:
        if len(self._saved) == MOST_SAVED:
            self._modes.release(self._saved.pop(0)[0])
        copy, seconds = self._modes.claim(), (yield from self._modes.world.now())
        try:
            checked((yield ProcessRequest(0, copy, training.Train(0, "", source, paused=True))))
        except InputError:
            self._modes.release(copy)
            raise
        self._saved.append((copy, clock(seconds)))
        return f"Saved as state {len(self._saved)}"

    def _rewind(self, number: int) -> Job[str]:
        if not 1 <= number <= len(self._saved):
            raise InputError(f"there is no saved state {number}" if self._saved else "no state is saved; SNAPSHOT does")
        source, when = self._saved[number - 1]
        speed = self._modes.speeds.get(self._modes.mode.copy, 1.0)
        yield from self._move(training.Train(0, "", source, paused=True, halts=self._pauses))
        yield from self._modes.set_speed(self._modes.mode.copy, speed)
        return f"Back at {when}"

    def _follow(self, copy: int, *, keeping: bool = False) -> None:
        if copy != self._copy:
            self._copy = copy
            self._view = Exercise(self._view.scenario) if keeping else self._forget()
            self._scheduler.spawn(self._keep_following(copy))

    def _forget(self) -> Exercise:
        while self._saved:
            self._modes.release(self._saved.pop()[0])
        return Exercise()

    def _keep_following(self, copy: int) -> Job[None]:
        while True:
            yield Pause(PERIOD)
            if self._copy != copy:
                return
            if self._modes.switching or self._modes.mode.moment:  # a replay returns to it
                continue
            if self._modes.mode.copy != copy:
                self._copy, self._view = LIVE, self._forget()
                self._post.window(self._view)
                return
            try:
                yield from self._review()
            except InputError:
                continue  # the banner tells of a lost process

    def _review(self, *, curves: bool = False) -> Job[Debrief]:
        copy = self._copy
        result = checked((yield ProcessRequest(0, copy, training.Review(0, curves))))
        debrief, before = Debrief.of(result.extras, self._catalog.plant.parameters), self._view.debrief
        if copy != self._copy:
            return debrief
        ends = debrief.over and not before.over and bool(before.marks)
        if ends and not curves:
            if self._pauses:
                yield from self._modes.set_speed(copy, 0.0)
            return (yield from self._review(curves=True))
        for mark in debrief.of_kind("SAID")[len(before.of_kind("SAID")) :] if before.marks else ():
            self._post.notify(mark.text)
        if debrief.training_session and ends:
            self._post.notify(
                f"{debrief.training_session.text} is over: {debrief.outcome}, {debrief.score}", standing=True
            )
        scenario, saved = (
            self._view.scenario if debrief.training_session else None,
            tuple(when for _, when in self._saved),
        )
        self._view = Exercise(scenario, debrief, saved, debrief if curves else self._view.report)
        self._post.window(replace(self._view, opens=curves))
        return debrief

    def _debrief(self, command: Command, *, typed: bool) -> Job[tuple[tuple[str, ...], str]]:
        debrief = yield from self._review(curves=True)
        if debrief.training_session is None:
            raise InputError("no scenario has been begun; SCENARIOS lists them")
        if not (command.get("save") or command.get("file")):
            return tuple(debrief.lines), ""
        name = command.get("file") or f"debrief-{debrief.training_session.name}-{time.strftime('%Y%m%d-%H%M%S')}.pdf"
        path = output_path(name, (".pdf",), self._data / "records", typed=typed and "file" in command.arguments)
        return (), checked((yield InThread(partial(export_debrief, debrief, self._catalog.plant.name, path)))).text
