"""All the runs of one console: starting them, commanding them, and taking up those that a crash interrupted."""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from console.language.command_library import Command
from console.language.faults import InputError, first_of
from console.language.parameters import Parameters
from console.modules.alarm_cache import AlarmCache
from console.modules.distribute_commands.active_run import LIVE_RUN, REHEARSAL, TEST_RUN, ActiveRun, Endless
from console.modules.distribute_commands.destination import Destination
from console.modules.distribute_commands.modes import Modes
from console.modules.distribute_commands.scheduler import Job, Pause, Scheduler, Wakeup, checked
from console.modules.messages import Post, ProcessRequest, Task
from console.modules.window_messages import Progress, Rehearsed, Runs, RunView
from console.plant.catalog import Catalog
from console.procedures import rehearsal
from console.procedures.compiler import Program, Source, compile_program
from console.procedures.journal import Journal, Presence, Record
from console.procedures.position import Phase, Position
from console.procedures.runner import Run
from console.procedures.states import AT_REST, ENDED, State
from console.protocol.access import NOT_ALLOWED, Refusal, Steer, Unclaim
from console.protocol.messages import LIVE, Recall, Track

MOST_RUNS = 32
VIEW_PERIOD = 0.05
_NEWS = {
    State.PROMPTING: "{name} asks: {reason}",
    State.HELD: "{name} is held at {place}",
    State.FAILED: "{name} failed, and is held for RETRY, SKIP or ABORT: {reason}",
    State.DONE: "{name} is done",
    State.ABORTED: "{name} was aborted",
}


class RunCommands:
    def __init__(
        self,
        catalog: Catalog,
        data: Path,
        post: Post,
        scheduler: Scheduler,
        modes: Modes,
        presence: Presence,
        alarms: AlarmCache,
    ) -> None:
        self._catalog, self._post, self._scheduler, self._modes, self._presence = (
            catalog,
            post,
            scheduler,
            modes,
            presence,
        )
        self.journal, self._alarms = Journal(data), alarms
        self.runs: dict[str, ActiveRun] = {}
        self._rehearsals: dict[str, ActiveRun] = {}
        self.ended: dict[str, RunView] = {}
        self.stepped: set[str] = set()
        self.tested: set[str] = set()
        self.selected = catalog.procedures.selected
        self.any_failed = False
        self.elsewhere: Callable[[Task, Destination], Job[object]] | None = (
            None  # carries out commands about alarms and history
        )
        self._starting: dict[str, Mapping[str, object]] = {}  # each with what it may write
        self._claims = count(1)
        self._changed = Wakeup(scheduler)
        self._shown, self._next_view = 0, 0.0

    def _program(self, command: Command) -> Program:
        library, shelf = self._catalog.library, self._catalog.procedures
        if command.declaration.steps:  # a plant's command that waits is seen, held and aborted as any run is
            source = Source("commands.toml", "\n".join(step.text for step in library.steps(command)))
            return compile_program(command.declaration.verb.casefold(), {}, library, lambda _: source, {})
        shelf.rescan()
        shelf.selectable.update(self.selected)

        def read(name: str) -> Source:
            source, faults = shelf.vetted(name, library)
            if faults and name in shelf.good:
                self._post.notify(f"{first_of(faults)}. The last good version of {name} is used", trouble=True)
            return source

        return compile_program(command["name"], command.get("pairs", {}), library, read, self.selected)

    def _admit(self, program: Program, copy: int | None) -> None:
        name = program.main.name
        if name in self.runs or name in self._starting:
            state = self.runs[name].run.state.value if name in self.runs else "starting"
            raise InputError(f"{name} is already under way ({state}); in the console or the shell, ABORT ends it")
        if len(self.runs) >= MOST_RUNS:
            raise InputError(f"there are already {MOST_RUNS} runs")
        others: dict[str, Any] = {n: r.program.writes for n, r in self.runs.items() if r.world.copy == copy}
        others |= self._starting if copy is not None else {}
        if copy == LIVE:
            if marked := program.test_only_call(self.tested):
                raise InputError(f"{name} calls {marked}, which is marked TEST; a live run cannot do that")
            self.recover()
            if name in self.runs:
                raise InputError(f"{name} was interrupted, and is held; RESUME or ABORT it in the console or the shell")
            for record in self.journal.unfinished():  # those of other consoles on this data folder, too
                if record.mode == LIVE_RUN and (record.console != self._presence.token or record.name in self.runs):
                    others.setdefault(record.name, record.program["writes"])
        for other, writes in others.items():
            if shared := [parameter for parameter in program.writes if parameter in writes]:
                raise InputError(f"{name} would write {', '.join(shared[:5])}, which the unfinished run {other} writes")
            if other == name:
                raise InputError(f"{name} is already under way on another console")

    def _prepare(self, program: Program, cursor: Position, mode: str, copy: int) -> ActiveRun:
        name, world = program.main.name, replace(self._modes.world_of(copy), claim=next(self._claims))
        running = ActiveRun(name, mode, program, world, Wakeup(self._scheduler), self.journal, self._post, self._other)
        running.run = Run(name, cursor, self._catalog.plant.parameters, running, self.stepped, asks=mode != REHEARSAL)
        told = State.RUNNING

        def changed() -> None:
            nonlocal told
            self._changed.ring()
            if running.run.state is not told and mode != REHEARSAL:
                told = running.run.state
                self._announce(running)

        running.run.changed = changed
        return running

    def _announce(self, running: ActiveRun) -> None:
        run = running.run
        if run.state is State.STEPPING:
            self._post.window(Progress(f"{running.label} waits for NEXT: {run.cursor.instruction.command.text}"))
        elif news := _NEWS.get(run.state):
            text = news.format(
                name=running.label, reason=run.reason, place=run.cursor.place if run.cursor.stack else ""
            )
            unsafe = run.state is State.ABORTED and run.failed
            self._post.notify(f"{text}: {run.reason}" if unsafe else text, trouble=unsafe)

    def _begin(self, running: ActiveRun, command: Command) -> Job[None]:
        user = checked((yield running.claim(command.text))).text
        try:
            self._presence.announce()
        except OSError as error:
            raise InputError(f"the data folder cannot be written: {error.strerror}") from None
        about = (running.name, command.text, running.mode, running.program, running.position)
        running.id = self.journal.begin(*about, self._presence.token, user)

    def start(self, command: Command) -> Job[ActiveRun]:
        program, copy = self._program(command), self._modes.mode.copy
        name = program.main.name
        private = copy == LIVE and (bool(command.get("test")) or name in self.tested)
        try:
            self._admit(program, None if private else copy)
        except InputError as error:
            self._post.process(ProcessRequest(0, copy, Refusal(0, name, f"{command.text}: {error}"[:500])))
            raise
        self._starting[name] = program.writes if not private else {}
        try:
            copy = (yield from self._modes.new_copy(LIVE)) if private else self._modes.share(copy)
            cursor = Position(program.main, command.get("passes", 1), bool(command.get("step")))
            running = self._prepare(program, cursor, LIVE_RUN if copy == LIVE else TEST_RUN, copy)
            try:
                yield from self._begin(running, command)
            except InputError:
                self._let_go(running, "it could not start")
                raise
        finally:
            del self._starting[name]
        self._post.notify(f"{running.label} has started")
        self._launch(running)
        return running

    def _launch(self, running: ActiveRun) -> None:
        def job() -> Job[None]:
            yield from running.drive()
            run = running.run
            self.any_failed |= running.unattended or (run.failed and not running.offered)
            self._finish(running, run.state.value + (f": {run.reason}" if run.failed else ""))
            self.ended[running.name] = self.runs.pop(running.name).view()
            if running.name in self._catalog.procedures:
                self._catalog.procedures.under_way.discard(running.name)

        self.runs[running.name] = running
        self._catalog.procedures.under_way.add(running.name)
        self._scheduler.spawn(job())
        self._changed.ring()

    def _let_go(self, running: ActiveRun, outcome: str) -> None:
        self._post.process(ProcessRequest(0, running.world.copy, Unclaim(0, running.world.claim, outcome[:500])))
        self._modes.release(running.world.copy)

    def _finish(self, running: ActiveRun, outcome: str) -> None:
        self._let_go(running, outcome)
        self._changed.ring()
        try:
            self.journal.end(running.id, outcome)
        except InputError as error:
            self._post.notify(f"The record of {running.name} is incomplete: {error}", trouble=True)

    def recover(self) -> None:
        """Offers each live run whose console has gone, held at its line."""
        for record in self.journal.unfinished():
            if record.name in self.runs or self._presence.is_alive(record.console):
                continue
            if record.mode != LIVE_RUN or not record.position["frames"]:
                self.journal.end(record.id, "interrupted")
                continue
            self._presence.announce()
            try:
                if self.journal.adopt(record, self._presence.token):
                    self._offer(record)
            except InputError as error:
                self.journal.end(record.id, f"interrupted, and cannot be taken up: {error}")
                self._post.notify(f"{record.name} was interrupted, and no longer fits the plant: {error}", trouble=True)

    def _offer(self, record: Record) -> None:
        stored, sources = record.program, record.sources
        library = self._catalog.library.knowing("procedure", {*sources, *self._catalog.procedures})
        program = compile_program(record.name, stored["arguments"], library, sources.__getitem__, stored["selected"])
        running = self._prepare(
            program, Position.restored(program.main, record.position), LIVE_RUN, self._modes.share(LIVE)
        )
        running.id, running.offered, run = record.id, True, running.run
        running.began -= time.time() - record.started
        doubt = "; its write may or may not have arrived" if run.cursor.phase is Phase.SENDING else ""
        run.failed, run.state = (True, State.FAILED) if record.position["failure"] else (False, State.HELD)
        run.reason = f"interrupted at {run.cursor.place}" + (f"; {record.position['failure']}" if run.failed else doubt)
        running.entry(run.cursor.place, run.cursor.instruction.command.text, "", "interrupted, and offered as held")
        self._post.notify(f"{record.name} was {run.reason}. It is held, and will not go on by itself", trouble=True)
        self._post.process(running.claim(f"{record.command} (interrupted)"))
        self._launch(running)

    def _other(self, running: ActiveRun, command: Command) -> Job[Any]:
        if command.name == "wait_for":
            rings = running.wakeup.rings
            while self._busy(command["name"]) and command["name"] != running.name:
                if running.wakeup.rings != rings:
                    return False
                yield Pause(0.1, running.wakeup)
        elif command.declaration.kind in ("alarm", "history", "knob"):
            if self.elsewhere and (command.declaration.kind == "alarm" or running.world.copy == self._modes.mode.copy):
                yield from self.elsewhere(Task(0, command), running.world)
        elif command.declaration.kind != "display":
            yield from self.control(command, running.world.copy, running.name)
        elif running.world.copy == self._modes.mode.copy:  # a test must not turn the pages of a live console
            checked((yield Task(0, command)))
            self.note_selection(command)
        return None

    def note_selection(self, command: Command) -> None:
        if command.name == "select":
            self.selected[command["key"]] = command["value"]

    def _busy(self, name: str) -> bool:
        return name in self.runs and self.runs[name].run.state not in (*AT_REST, *ENDED)

    def wait_for(self, name: str) -> Job[None]:
        if name not in self.runs and name not in self.ended:
            raise InputError(f"{name} has not been started")
        while self._busy(name):
            yield Pause(wakeup=self._changed)

    def control(self, command: Command, copy: int, by: str = "operator") -> Job[None]:
        """STEP, TEST, NEXT, HOLD, RESUME, RETRY, SKIP or ABORT, given from the live plant or from a copy."""
        name, verb = command["name"], command.declaration.verb
        running = self.runs.get(name) or (self._rehearsals.get(name) if verb == "ABORT" else None)
        stops = by == "operator" and (verb == "HOLD" or (verb == "STEP" and not command.get("off")))
        affected = (
            [running] if verb not in ("STEP", "TEST") else [r for r in self.runs.values() if name in r.program.sources]
        )
        if copy != LIVE and not stops and any(r and r.mode == LIVE_RUN for r in affected):
            raise InputError(f"{name} belongs to a live run, which from here can only be held; go back to live first")
        for each in affected if by == "operator" and verb != "TEST" else ():
            if each and stops:  # anybody may call a halt, and it waits for nothing
                self._post.process(ProcessRequest(0, each.world.copy, Steer(0, each.world.claim, f"HOLD {each.name}")))
            elif each and each.mode != REHEARSAL:
                yield from self._steer(each, verb)
        if verb in ("STEP", "TEST"):
            self._mark(verb, name, not command.get("off"), [r for r in affected if r])
            return
        if running is None:
            raise InputError(f"{name} is not running")
        running.run.command(verb, by)
        running.offered = False
        running.wakeup.ring()
        if verb in ("NEXT", "ABORT") and by == "operator":
            yield Pause(0.0)
            while not running.settled:
                yield Pause(wakeup=self._changed)

    def _steer(self, running: ActiveRun, verb: str) -> Job[None]:
        """Only a lack of rights stops it. A run must be able to end though the process or its copy has gone."""
        result = yield ProcessRequest(0, running.world.copy, Steer(0, running.world.claim, f"{verb} {running.name}"))
        if result.text.startswith(NOT_ALLOWED):
            checked(result)

    def _mark(self, verb: str, name: str, on: bool, affected: list[ActiveRun]) -> None:
        marks = self.stepped if verb == "STEP" else self.tested
        if verb == "TEST" and (turning := [r for r in affected if (r.mode == LIVE_RUN) == on]):
            raise InputError(f"{turning[0].name} is under way; a live run cannot turn into a test run, nor the reverse")
        (marks.add if on else marks.discard)(name)
        for running in affected:
            if verb == "STEP" and not on:
                running.run.stop_stepping(name)
                running.wakeup.ring()
        self._changed.ring()

    def note_command(self, copy: int, text: str, outcome: str) -> None:
        """An operator's change goes into the record of each run in the same world."""
        for running in self.runs.values():
            if running.world.copy == copy:
                running.entry("operator", text, "", outcome)

    def rehearse(self, command: Command, trended: Sequence[str]) -> Job[rehearsal.Rehearsal]:
        name, parameters = command["name"], self._catalog.plant.parameters
        if name in self._rehearsals:
            raise InputError(f"{name} is already being rehearsed")
        source = self.runs.get(name) if command.arguments.keys() == {"name"} else None
        program = source.program if source else self._program(command)
        cursor = Position(program.main, command.get("passes", 1))
        if source:
            cursor = Position.restored(program.main, source.run.cursor.saved())
            if cursor.phase is Phase.SENDING or (cursor.phase is Phase.SENT and source.run.failed):
                cursor.phase = Phase.READY
        made = time.time()
        copy = yield from self._modes.new_copy(source.world.copy if source else self._modes.mode.copy, still=True)
        running = self._rehearsals[name] = self._prepare(program, cursor, REHEARSAL, copy)
        run, outcome = running.run, "could not be carried out"
        try:
            yield from self._begin(running, command)
            checked(
                (
                    yield ProcessRequest(
                        0, copy, Track(0, tuple([*trended, *rehearsal.watched(program, parameters)][:64]))
                    )
                )
            )
            try:
                yield from running.drive()
                failure = run.reason if run.failed else "it was aborted" if run.state is State.ABORTED else ""
            except Endless:
                limit = (
                    "a day" if running.commands <= rehearsal.MOST_COMMANDS else f"{rehearsal.MOST_COMMANDS} commands"
                )
                failure = f"{run.active.place}: it has not ended within {limit}"
            limited = Parameters(self._alarms.limited(self._modes.mode.copy, parameter) for parameter in parameters)
            found = rehearsal.digest(checked((yield ProcessRequest(0, copy, Recall(0)))).extras, program, limited)
            seconds = run.waited if running.failed_at is None else running.failed_at
            report = rehearsal.Rehearsal(name, made, seconds, failure, tuple(running.writes), running.prompts, *found)
            outcome = report.verdict
            self._post.window(Rehearsed(report))
            return report
        finally:
            self._rehearsals.pop(name, None)
            self._finish(running, outcome)

    def leave(self, abort: bool) -> Job[None]:
        """Lets the runs finish, and aborts any that needs a person. One that is only on offer is left as it is."""
        again = abort
        while mine := [r for r in (*self.runs.values(), *self._rehearsals.values()) if not r.offered]:
            for running in mine:
                state = running.run.state
                if state in AT_REST or (abort and state not in ENDED and (again or state is not State.ABORTING)):
                    running.unattended = True
                    running.run.command(
                        "ABORT",
                        by="Ctrl-C, a signal or the closing window" if abort else "the console, with nobody to ask",
                    )
                    running.wakeup.ring()
            again = False
            yield Pause(wakeup=self._changed)

    def tick(self) -> float | None:
        """Shows the window what has changed, at most every VIEW_PERIOD."""
        now = self._scheduler.clock()
        if self._shown == self._changed.rings:
            return None
        if now < self._next_view:
            return self._next_view
        self.show()
        self._next_view = now + VIEW_PERIOD
        with suppress(InputError):  # a checkpoint or the run's end will say so
            self.journal.flush()
        return None

    def show(self) -> None:
        self._shown = self._changed.rings
        views: Mapping[str, RunView] = {name: running.view() for name, running in self.runs.items()}
        marks = frozenset(self.stepped), frozenset(self.tested)
        self._post.window(Runs(views, dict(self.ended), frozenset(self._rehearsals), *marks))
