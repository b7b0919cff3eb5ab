"""Takes each order from COMPOSE COMMAND, checks it against the console's mode, routes it, and answers it."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from console.handlers import handlers_of
from console.language.command_library import Command
from console.language.faults import InputError
from console.modules.alarm_cache import AlarmCache
from console.modules.distribute_commands.alarm_commands import AlarmCommands
from console.modules.distribute_commands.change_commands import ChangeCommands
from console.modules.distribute_commands.destination import Destination
from console.modules.distribute_commands.learn_commands import LearnCommands
from console.modules.distribute_commands.mode_commands import ModeCommands
from console.modules.distribute_commands.modes import Modes
from console.modules.distribute_commands.procedure_commands import ProcedureCommands, show_procedures
from console.modules.distribute_commands.read_commands import ReadCommands, diagnose
from console.modules.distribute_commands.routing import Call, Context
from console.modules.distribute_commands.runs import RunManager
from console.modules.distribute_commands.scheduler import Job, OutcomeUnknown, Scheduler
from console.modules.distribute_commands.training_commands import TrainingCommands
from console.modules.distribute_commands.trend_commands import TrendCommands
from console.modules.distribute_commands.user_commands import UserCommands, fetch_audit
from console.modules.distribute_commands.window_commands import WindowCommands
from console.modules.messages import (
    Core,
    EndRuns,
    FetchAudit,
    FetchDiagnosis,
    FetchTraces,
    Mode,
    Notice,
    Order,
    Post,
    ProcessRequest,
    Reloaded,
    Result,
    TrendInView,
)
from console.modules.variable_table import VariableTable
from console.modules.window_messages import Answer, AuditView
from console.plant.catalog import Catalog
from console.procedures.journal import ConsoleLock
from console.protocol.messages import Speed

MOST_JOBS = 2000
MOST_RELEASES = 2  # unanswered at once. With more, taps would be carried out after the operator has stopped tapping.
_OPEN_A_PAGE = ("rehearse", "procedures", "page", "audit", "scenarios", "debrief")  # a page shows their result


class Distributor(Core):
    def __init__(
        self,
        catalog: Catalog,
        data: Path,
        table: VariableTable,
        alarms: AlarmCache,
        post: Post,
        first: Mode,
        clock: Callable[[], float],
        *,
        attended: bool,
        switches_examples: bool,
    ) -> None:
        self._post, self._scheduler, self._modes = post, Scheduler(post, clock), Modes(post, clock, first)
        context = Context(catalog, data, post, self._scheduler, self._modes, alarms, ConsoleLock(data), attended)
        self.context, self._runs, self._trends = context, RunManager(context), TrendCommands(context)
        self._changes, self._learning = ChangeCommands(context), LearnCommands(context, table)
        context.handlers = handlers_of(
            self._changes,
            self._learning,
            self._trends,
            ReadCommands(context),
            AlarmCommands(context),
            UserCommands(context),
            ModeCommands(context, self._runs),
            ProcedureCommands(context, self._runs, self._trends),
            TrainingCommands(context, self._runs),
            WindowCommands(context, self._runs, self._trends, switches_examples=switches_examples),
        )
        self._held_at: Destination | None = None  # where the press of a held button went
        self._releases = 0  # how many releases await their answers

    def start(self) -> None:
        self._learning.recover_drafts()
        self._runs.offer_interrupted()

    def stop(self) -> None:
        self._runs.journal.close()
        self.context.presence.withdraw()

    def handle(self, message: object) -> None:
        spawn = self._scheduler.spawn
        match message:
            case Order() if len(self._scheduler) >= MOST_JOBS:
                self._answer(Answer(message.ticket, False, reason=f"not sent: {MOST_JOBS} commands are under way"))
            case Order():
                spawn(self._carry_out(message))
            case Result():
                self._scheduler.resume(message)
            case FetchTraces():
                spawn(self._trends.fetch(message))
            case FetchDiagnosis(names):
                spawn(self._send_to_window(diagnose(names, self._modes.mode.copy)))
            case FetchAudit(kind, words, before):
                spawn(self._send_to_window(fetch_audit(AuditView(kind, words, before))))
            case TrendInView(shown):
                self._trends.set_in_view(shown)
            case Reloaded():
                show_procedures(self.context, None)
            case EndRuns():
                spawn(self._leave(message))

    def tick(self) -> float | None:
        return min((due for due in (self._scheduler.tick(), self._runs.tick()) if due is not None), default=None)

    def _answer(self, answer: Answer) -> None:
        (self._post.compose if answer.ticket < 0 else self._post.window)(answer)

    def _send_to_window(self, fetching: Job[object]) -> Job[None]:
        self._post.window((yield from fetching))

    def _carry_out(self, order: Order) -> Job[None]:
        command, destination = order.command, self._modes.destination
        answer = Answer(order.ticket, command=command.text, quiet=command.name in _OPEN_A_PAGE)
        if order.is_release:
            if self._held_at is None:  # its press was never sent
                self._answer(answer)
                return
            destination, self._held_at = self._held_at, None  # it goes where its press went, whatever the mode is now
        steps = self.context.catalog.library.steps(command)
        writes = any(step.declaration.writes for step in steps)
        self._releases += order.is_release
        try:
            self._check_not_late(order)
            needs_present = writes or any(step.declaration.present for step in steps)
            if self._modes.mode.moment and needs_present and not order.is_release:
                writes = False
                raise InputError("not sent: this is a replay, which takes no changes; REPLAY OFF ends it")
            if order.release:
                self._held_at = destination
                self._changes.arm(order.release, destination)
            if order.transform:
                turned = yield from self._changes.transformed(command, order.transform, destination)
                steps, writes = ([turned], True) if turned else ([], False)
                answer = replace(answer, command=(turned or command).text)
            if writes and self._needs_a_run(steps):
                yield from self._runs.run_to_end(command)
                steps, writes = [], False
            for index, step in enumerate(steps):
                call = Call(step, destination, order.typed, None if index else order.born)
                recorder = self.context.recorder
                output = yield from self.context.route(call)
                yield from self._learning.record(recorder, call, output, turned=order.transform is not None)
                answer = replace(answer, lines=answer.lines + output.lines, summary=output.summary or answer.summary)
        except InputError as error:
            answer = replace(answer, ok=False, reason=str(error), unknown=isinstance(error, OutcomeUnknown))
        self._releases -= order.is_release
        if writes:
            outcome = "done" if answer.ok else answer.reason
            text = f"{destination.flag}{answer.command}: {outcome}"
            self._post.format(Notice(text, trouble=not answer.ok, recorded=answer.ok))
            self._runs.note_command(destination.copy, answer.command, outcome)
        if command.declaration.kind in ("procedure", "mode", "waiting"):
            self._runs.show()  # so that the card is up to date before the answer is given
        self._answer(answer)

    def _check_not_late(self, order: Order) -> None:
        if order.release and self._releases >= MOST_RELEASES:
            raise InputError("not sent: the equipment is still behind with the presses before this one")
        mode_has_changed = self._modes.switching or order.mode_serial != self._modes.mode.serial
        if order.command.declaration.changes and not order.is_release and mode_has_changed:
            raise InputError("not sent: the mode has just changed")

    def _needs_a_run(self, steps: list[Command]) -> bool:
        """A plant's own command that writes and also waits is run as a procedure, so that it can be aborted."""
        waits = any(step.declaration.kind == "waiting" for step in steps)
        return len(steps) > 1 and waits and self.context.recorder is None

    def _leave(self, leave: EndRuns) -> Job[None]:
        for copy in [copy for copy, speed in self._modes.speeds.items() if speed == 0]:
            yield ProcessRequest(0, copy, Speed(0, 1.0))
        yield from self._runs.leave(leave.abort)
        if recorder := self.context.recorder:
            self._post.notify(f"{recorder.name} is kept as a draft, and will be offered at the next start")
        self._runs.show()
        self._answer(Answer(leave.ticket, not self._runs.any_failed, reason="a procedure failed"))
