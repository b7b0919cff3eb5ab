"""The commands that list, run, steer and rehearse procedures, and that save a run's record."""

import time
from functools import partial

from console.handlers import handles
from console.language.command_library import Command
from console.language.faults import InputError
from console.language.parameter_index import Parameters
from console.modules.distribute_commands.active_run import LIVE_RUN, REHEARSAL, ActiveRun, RehearsalTooLong
from console.modules.distribute_commands.routing import Call, Context, Output
from console.modules.distribute_commands.runs import RunManager
from console.modules.distribute_commands.scheduler import InThread, Job, Pause, ask_process, checked
from console.modules.distribute_commands.trend_commands import TrendCommands
from console.modules.exports import export_paths, export_record
from console.modules.messages import ProcessRequest
from console.modules.window_messages import ProcedureList, Rehearsed
from console.procedures import rehearsal
from console.procedures.compiler import Source
from console.procedures.position import Phase, Position
from console.procedures.states import State
from console.protocol.access import NOT_ALLOWED, Steer
from console.protocol.messages import LIVE, Recall, Track


def show_procedures(context: Context, opened: str | None) -> dict[str, Source]:
    """Sends the window the procedures as they are on disk. With a name, or with "", it also opens their page."""
    files, sources = context.catalog.procedures, {}
    files.rescan()
    for name in files:
        try:
            sources[name] = files.read(name)
        except InputError as error:
            sources[name] = Source(name, f"# {error}")
    context.post.window(ProcedureList(sources, opened))
    return sources


def _steer_request(running: ActiveRun, verb: str) -> ProcessRequest:
    return ProcessRequest(0, running.destination.copy, Steer(0, running.destination.claim, f"{verb} {running.name}"))


class ProcedureCommands:
    def __init__(self, context: Context, runs: RunManager, trends: TrendCommands) -> None:
        self._context, self._catalog, self._post, self._modes = context, context.catalog, context.post, context.modes
        self._runs, self._trends = runs, trends

    @handles("procedures")
    def list_procedures(self, call: Call) -> Output:
        sources = show_procedures(self._context, call.command.get("name", ""))
        states = {name: f"{running.mode} {running.run.state.value}" for name, running in self._runs.active.items()}
        return Output(lines=tuple(f"{name} {states.get(name, 'idle')}" for name in sorted({*sources, *states})))

    @handles("run")
    def run(self, call: Call) -> Job[None]:
        if self._context.recorder is not None:
            raise InputError("conditionals and nesting cannot be learned; add RUN to the file afterwards")
        running = yield from self._runs.start(call.command)
        if running.name in self._runs.active and running.mode == LIVE_RUN:
            self._trends.follow(running.name)

    @handles("wait_for")
    def wait_for(self, call: Call) -> Job[None]:
        return self._runs.wait_for(call.command["name"])

    @handles("record")
    def save_record(self, call: Call) -> Job[Output]:
        journal = self._runs.journal
        record = journal.find(call.command["name"])
        paths = export_paths(record, call.command.get("file"), self._context.data, typed=call.typed)
        work = partial(export_record, record, journal.entries(record.id), self._catalog.plant.name, paths)
        return Output(checked((yield InThread(work))).text)

    @handles("step", "test", "next", "hold", "resume", "retry", "skip", "abort")
    def steer(self, call: Call) -> Job[None]:
        """The command may come from the live plant or from a copy, and from the operator or from another run."""
        command, copy, by = call.command, call.destination.copy, call.by
        name, verb = command["name"], command.declaration.verb
        running = self._runs.active.get(name) or (self._runs.rehearsals.get(name) if verb == "ABORT" else None)
        stops = by == "operator" and (verb == "HOLD" or (verb == "STEP" and not command.get("off")))
        affected = [running] if running else []
        if verb in ("STEP", "TEST"):
            affected = [other for other in self._runs.active.values() if name in other.program.sources]
        if copy != LIVE and not stops and any(other.mode == LIVE_RUN for other in affected):
            raise InputError(f"{name} belongs to a live run, which from here can only be held; go back to live first")
        for other in affected if by == "operator" and verb != "TEST" else ():
            if stops:  # anybody may hold a run, so the process's answer is not awaited
                self._post.process(_steer_request(other, "HOLD"))
            elif other.mode != REHEARSAL:
                result = yield _steer_request(other, verb)
                # Only a lack of rights stops the command: a run must be able to end after its process or copy has gone.
                if result.text.startswith(NOT_ALLOWED):
                    checked(result)
        if verb in ("STEP", "TEST"):
            self._mark(verb, name, not command.get("off"), affected)
            return
        if running is None:
            raise InputError(f"{name} is not running")
        running.run.command(verb, by)
        running.offered = False
        running.wakeup.ring()
        if verb in ("NEXT", "ABORT") and by == "operator":
            yield Pause(0.0)
            while not running.settled:
                yield Pause(wakeup=self._runs.changed)

    def _mark(self, verb: str, name: str, on: bool, affected: list[ActiveRun]) -> None:
        marks = self._runs.stepped if verb == "STEP" else self._runs.tested
        if verb == "TEST" and (turning := [r for r in affected if (r.mode == LIVE_RUN) == on]):
            raise InputError(f"{turning[0].name} is under way; a live run cannot turn into a test run, nor the reverse")
        (marks.add if on else marks.discard)(name)
        for running in affected:
            if verb == "STEP" and not on:
                running.run.stop_stepping(name)
                running.wakeup.ring()
        self._runs.changed.ring()

    @handles("rehearse")
    def rehearse(self, call: Call) -> Job[Output]:
        show_procedures(self._context, call.command["name"])
        report = yield from self._rehearse(call.command)
        self._trends.predict(report if call.destination.copy == LIVE else None)
        return Output(report.verdict, tuple(report.lines))

    def _rehearse(self, command: Command) -> Job[rehearsal.Rehearsal]:
        trended = [*(pen.name for pen in self._trends.pens), *self._trends.symbols]
        name, parameters = command["name"], self._catalog.plant.parameters
        if name in self._runs.rehearsals:
            raise InputError(f"{name} is already being rehearsed")
        source = self._runs.active.get(name) if command.arguments.keys() == {"name"} else None
        program = source.program if source else self._runs.compile(command)
        cursor = Position(program.main, command.get("passes", 1))
        if source:
            cursor = Position.restored(program.main, source.run.cursor.saved())
            if cursor.phase is Phase.SENDING or (cursor.phase is Phase.SENT and source.run.failed):
                cursor.phase = Phase.READY
        made = time.time()
        copy = yield from self._modes.new_copy(source.destination.copy if source else self._modes.mode.copy, still=True)
        running = self._runs.rehearsals[name] = self._runs.prepare(program, cursor, REHEARSAL, copy)
        run, outcome = running.run, "could not be carried out"
        try:
            yield from self._runs.begin(running, command)
            tracked = [*trended, *rehearsal.parameters_to_trend(program, parameters)]
            yield from ask_process(copy, Track(0, tuple(tracked[:64])))
            try:
                yield from running.drive()
                failure = run.reason if run.failed else "it was aborted" if run.state is State.ABORTED else ""
            except RehearsalTooLong:
                most = rehearsal.MOST_COMMANDS
                limit = "a day" if running.commands <= most else f"{most} commands"
                failure = f"{run.active.place}: it has not ended within {limit}"
            alarms, shown = self._context.alarms, self._modes.mode.copy
            limited = Parameters(alarms.with_current_limits(shown, parameter) for parameter in parameters)
            found = rehearsal.summarize_findings((yield from ask_process(copy, Recall(0))).extras, program, limited)
            seconds = run.waited if running.failed_at is None else running.failed_at
            report = rehearsal.Rehearsal(name, made, seconds, failure, tuple(running.writes), running.prompts, *found)
            outcome = report.verdict
            self._post.window(Rehearsed(report))
            return report
        finally:
            self._runs.rehearsals.pop(name, None)
            self._runs.finish(running, outcome)
