"""All the runs of one console: starting and ending them, and recovering those that a crash interrupted."""

import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import Any

from console.language.command_library import Command
from console.language.faults import InputError, describe_first_fault
from console.modules.distribute_commands.active_run import LIVE_RUN, REHEARSAL, TEST_RUN, ActiveRun
from console.modules.distribute_commands.routing import Call, Context
from console.modules.distribute_commands.scheduler import Job, Pause, Wakeup, checked
from console.modules.messages import ProcessRequest
from console.modules.window_messages import Progress, Runs, RunView
from console.procedures.compiler import Program, Source, compile_program
from console.procedures.journal import Journal, Record
from console.procedures.position import Phase, Position
from console.procedures.runner import Run
from console.procedures.states import ENDED, WAITING_FOR_OPERATOR, State
from console.protocol.access import Refusal, Unclaim
from console.protocol.messages import LIVE

MOST_RUNS = 32
VIEW_PERIOD = 0.05
_STATE_NOTICES = {
    State.PROMPTING: "{name} asks: {reason}",
    State.HELD: "{name} is held at {place}",
    State.FAILED: "{name} failed, and is held for RETRY, SKIP or ABORT: {reason}",
    State.DONE: "{name} is done",
    State.ABORTED: "{name} was aborted",
}


class RunManager:
    def __init__(self, context: Context) -> None:
        self._context, self._catalog, self._post = context, context.catalog, context.post
        self._scheduler, self._modes, self._presence = context.scheduler, context.modes, context.presence
        self.journal = Journal(context.data)
        self.active: dict[str, ActiveRun] = {}
        self.rehearsals: dict[str, ActiveRun] = {}
        self.ended: dict[str, RunView] = {}
        self.stepped: set[str] = set()
        self.tested: set[str] = set()
        self.any_failed = False
        self._starting: dict[str, Mapping[str, object]] = {}  # the runs being started, each with what it may write
        self._claims = count(1)
        self.changed = Wakeup(self._scheduler)
        self._shown, self._next_view = 0, 0.0

    def compile(self, command: Command) -> Program:
        library, files = self._catalog.library, self._catalog.procedures
        if command.declaration.steps:  # a plant's command that waits is seen, held and aborted as any run is
            source = Source("commands.toml", "\n".join(step.text for step in library.steps(command)))
            return compile_program(command.declaration.verb.casefold(), {}, library, lambda _: source, {})
        files.rescan()
        files.selectable.update(files.selected)

        def read(name: str) -> Source:
            source, faults = files.checked_version(name, library)
            if faults and name in files.good:
                self._post.notify(
                    f"{describe_first_fault(faults)}. The last good version of {name} is used", trouble=True
                )
            return source

        return compile_program(command["name"], command.get("pairs", {}), library, read, files.selected)

    def _check_can_start(self, program: Program, copy: int | None) -> None:
        name = program.main.name
        if name in self.active or name in self._starting:
            state = self.active[name].run.state.value if name in self.active else "starting"
            raise InputError(f"{name} is already under way ({state}); in the console or the shell, ABORT ends it")
        if len(self.active) >= MOST_RUNS:
            raise InputError(f"there are already {MOST_RUNS} runs")
        others: dict[str, Any] = {n: r.program.writes for n, r in self.active.items() if r.destination.copy == copy}
        others |= self._starting if copy is not None else {}
        if copy == LIVE:
            if marked := program.test_only_call(self.tested):
                raise InputError(f"{name} calls {marked}, which is marked TEST; a live run cannot do that")
            self._recover()
            if name in self.active:
                raise InputError(f"{name} was interrupted, and is held; RESUME or ABORT it in the console or the shell")
            for record in self.journal.unfinished():  # those of other consoles on this data folder, too
                if record.mode == LIVE_RUN and (record.console != self._presence.token or record.name in self.active):
                    others.setdefault(record.name, record.program["writes"])
        for other, writes in others.items():
            if shared := [parameter for parameter in program.writes if parameter in writes]:
                raise InputError(f"{name} would write {', '.join(shared[:5])}, which the unfinished run {other} writes")
            if other == name:
                raise InputError(f"{name} is already under way on another console")

    def prepare(self, program: Program, cursor: Position, mode: str, copy: int) -> ActiveRun:
        name, destination = program.main.name, replace(self._modes.destination_of(copy), claim=next(self._claims))
        running = ActiveRun(
            name, mode, program, destination, Wakeup(self._scheduler), self.journal, self._post, self._perform
        )
        running.run = Run(name, cursor, self._catalog.plant.parameters, running, self.stepped, asks=mode != REHEARSAL)
        announced = State.RUNNING

        def changed() -> None:
            nonlocal announced
            self.changed.ring()
            if running.run.state is not announced and mode != REHEARSAL:
                announced = running.run.state
                self._announce(running)

        running.run.changed = changed
        return running

    def _announce(self, running: ActiveRun) -> None:
        run = running.run
        if run.state is State.STEPPING:
            self._post.window(Progress(f"{running.label} waits for NEXT: {run.cursor.instruction.command.text}"))
        elif news := _STATE_NOTICES.get(run.state):
            place = run.cursor.place if run.cursor.stack else ""
            text = news.format(name=running.label, reason=run.reason, place=place)
            unsafe = run.state is State.ABORTED and run.failed
            self._post.notify(f"{text}: {run.reason}" if unsafe else text, trouble=unsafe)

    def begin(self, running: ActiveRun, command: Command) -> Job[None]:
        user = checked((yield running.claim(command.text))).text
        try:
            self._presence.announce()
        except OSError as error:
            raise InputError(f"the data folder cannot be written: {error.strerror}") from None
        about = (running.name, command.text, running.mode, running.program, running.position)
        running.id = self.journal.begin(*about, self._presence.token, user)

    def start(self, command: Command) -> Job[ActiveRun]:
        program, copy = self.compile(command), self._modes.mode.copy
        name = program.main.name
        own_copy = copy == LIVE and (bool(command.get("test")) or name in self.tested)
        try:
            self._check_can_start(program, None if own_copy else copy)
        except InputError as error:
            self._post.process(ProcessRequest(0, copy, Refusal(0, name, f"{command.text}: {error}"[:500])))
            raise
        self._starting[name] = program.writes if not own_copy else {}
        try:
            copy = (yield from self._modes.new_copy(LIVE)) if own_copy else self._modes.share(copy)
            cursor = Position(program.main, command.get("passes", 1), bool(command.get("step")))
            running = self.prepare(program, cursor, LIVE_RUN if copy == LIVE else TEST_RUN, copy)
            try:
                yield from self.begin(running, command)
            except InputError:
                self._release_claim_and_copy(running, "it could not start")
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
            self.finish(running, run.state.value + (f": {run.reason}" if run.failed else ""))
            self.ended[running.name] = self.active.pop(running.name).view()
            if running.name in self._catalog.procedures:
                self._catalog.procedures.under_way.discard(running.name)

        self.active[running.name] = running
        self._catalog.procedures.under_way.add(running.name)
        self._scheduler.spawn(job())
        self.changed.ring()

    def _release_claim_and_copy(self, running: ActiveRun, outcome: str) -> None:
        destination = running.destination
        self._post.process(ProcessRequest(0, destination.copy, Unclaim(0, destination.claim, outcome[:500])))
        self._modes.release(destination.copy)

    def finish(self, running: ActiveRun, outcome: str) -> None:
        self._release_claim_and_copy(running, outcome)
        self.changed.ring()
        try:
            self.journal.end(running.id, outcome)
        except InputError as error:
            self._post.notify(f"The record of {running.name} is incomplete: {error}", trouble=True)

    def offer_interrupted(self) -> None:
        """Takes over each live run whose console has gone, and holds it at its line for the operator."""
        try:
            if self._modes.mode.copy == LIVE:  # a console that is only testing leaves live runs alone
                self._recover()
        except (InputError, OSError) as error:
            self._post.notify(f"Interrupted runs cannot be looked for: {error}", trouble=True)
        self.show()

    def _recover(self) -> None:
        for record in self.journal.unfinished():
            if record.name in self.active or self._presence.is_alive(record.console):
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
        library = self._catalog.library.with_names("procedure", {*sources, *self._catalog.procedures})
        program = compile_program(record.name, stored["arguments"], library, sources.__getitem__, stored["selected"])
        cursor = Position.restored(program.main, record.position)
        running = self.prepare(program, cursor, LIVE_RUN, self._modes.share(LIVE))
        running.id, running.offered, run = record.id, True, running.run
        running.began -= time.time() - record.started
        warning = "; its write may or may not have arrived" if run.cursor.phase is Phase.SENDING else ""
        run.failed, run.state = (True, State.FAILED) if record.position["failure"] else (False, State.HELD)
        detail = f"; {record.position['failure']}" if run.failed else warning
        run.reason = f"interrupted at {run.cursor.place}{detail}"
        running.entry(run.cursor.place, run.cursor.instruction.command.text, "", "interrupted, and offered as held")
        self._post.notify(f"{record.name} was {run.reason}. It is held, and will not go on by itself", trouble=True)
        self._post.process(running.claim(f"{record.command} (interrupted)"))
        self._launch(running)

    def _perform(self, running: ActiveRun, command: Command) -> Job[bool]:
        """Carries out a run's command other than a read, wait or change. Returns False if it was interrupted."""
        if command.name == "wait_for":
            rings = running.wakeup.rings
            while self._busy(command["name"]) and command["name"] != running.name:
                if running.wakeup.rings != rings:
                    return False
                yield Pause(0.1, running.wakeup)
        elif command.declaration.kind in ("alarm", "procedure") or running.destination.copy == self._modes.mode.copy:
            # The other kinds act on the screen, and a test run must not turn the pages of a live console.
            yield from self._context.route(Call(command, running.destination, by=running.name))
        return True

    def refuse_while_busy(self, runs: list[str]) -> None:
        """Raises InputError if any of these runs, or learn mode, is under way."""
        if recorder := self._context.recorder:
            runs = [f"learning {recorder.name}"]
        if runs:
            raise InputError(f"{runs[0]} is under way; end it first")

    def run_to_end(self, command: Command) -> Job[None]:
        running = yield from self.start(command)
        yield from self.wait_for(running.name)
        if running.run.state is not State.DONE:
            raise InputError(f"{running.name} is {running.run.state.value}: {running.run.reason}".rstrip(": "))

    def _busy(self, name: str) -> bool:
        return name in self.active and self.active[name].run.state not in (*WAITING_FOR_OPERATOR, *ENDED)

    def wait_for(self, name: str) -> Job[None]:
        if name not in self.active and name not in self.ended:
            raise InputError(f"{name} has not been started")
        while self._busy(name):
            yield Pause(wakeup=self.changed)

    def note_command(self, copy: int, text: str, outcome: str) -> None:
        """An operator's change goes into the record of each run that works on the same plant or copy."""
        for running in self.active.values():
            if running.destination.copy == copy:
                running.entry("operator", text, "", outcome)

    def leave(self, abort: bool) -> Job[None]:
        """Lets the runs finish, and aborts any that needs a person. A recovered run that is still held stays."""
        again = abort
        while mine := [r for r in (*self.active.values(), *self.rehearsals.values()) if not r.offered]:
            for running in mine:
                state = running.run.state
                if state in WAITING_FOR_OPERATOR or (
                    abort and state not in ENDED and (again or state is not State.ABORTING)
                ):
                    running.unattended = True
                    by = "Ctrl-C, a signal or the closing window" if abort else "the console, with nobody to ask"
                    running.run.command("ABORT", by=by)
                    running.wakeup.ring()
            again = False
            yield Pause(wakeup=self.changed)

    def tick(self) -> float | None:
        """Shows the window what has changed, at most every VIEW_PERIOD."""
        now = self._scheduler.clock()
        if self._shown == self.changed.rings:
            return None
        if now < self._next_view:
            return self._next_view
        self.show()
        self._next_view = now + VIEW_PERIOD
        with suppress(InputError):  # a checkpoint or the run's end will say so
            self.journal.flush()
        return None

    def show(self) -> None:
        self._shown = self.changed.rings
        views: Mapping[str, RunView] = {name: running.view() for name, running in self.active.items()}
        marks = frozenset(self.stepped), frozenset(self.tested)
        self._post.window(Runs(views, dict(self.ended), frozenset(self.rehearsals), *marks))
