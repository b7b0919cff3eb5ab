"""Learn mode: intercepts the operator's commands, and keeps a draft on disk until it is saved or discarded."""

import re
from contextlib import suppress
from pathlib import Path

from console.handlers import handles
from console.language.atomic_files import write_atomically
from console.language.faults import InputError
from console.language.readings import RampTarget, Reading, Value
from console.modules.distribute_commands.destination import paced
from console.modules.distribute_commands.procedure_commands import show_procedures
from console.modules.distribute_commands.routing import Call, Context, Output
from console.modules.distribute_commands.scheduler import Job
from console.modules.variable_table import VariableTable
from console.modules.window_messages import Drafts
from console.procedures.journal import who
from console.procedures.recorder import Recorder
from console.protocol.messages import LIVE

_RECORDED = ("rate", "wait", "wait_until", "expect", "note", "prompt")  # besides the commands that write
DIRECTION_TIME = 0.5  # how long a value is watched to see which way it moves


class LearnCommands:
    def __init__(self, context: Context, table: VariableTable) -> None:
        self._context, self._table, self._procedures = context, table, context.catalog.procedures
        self._post, self._modes, self._presence = context.post, context.modes, context.presence
        self._folder = context.data / "drafts"
        self._drafts: dict[str, str] = {}  # those that await review
        self._replacing: set[str] = set()
        self._returns_to = LIVE
        self._values_before: dict[str, Value] = {}  # the values as they were after the last step

    def _path(self, name: str) -> Path:
        return self._folder / f"{name}.{self._presence.token}.draft"

    def _show(self) -> None:
        recorder = self._context.recorder
        learning = "" if recorder is None else recorder.text
        self._post.window(Drafts(dict(self._drafts), frozenset(self._replacing), learning))

    def recover_drafts(self) -> None:
        for path in sorted(self._folder.glob("*.*.draft")):
            name, _, token = path.stem.rpartition(".")
            with suppress(OSError, UnicodeError):
                if name not in self._drafts and not self._presence.is_alive(token):
                    self._presence.announce()
                    self._drafts[name] = path.rename(self._path(name)).read_text(encoding="utf-8")
                    self._post.notify(
                        f"{name} was learned and not saved. KEEP {name} saves it, and DISCARD {name} drops it"
                    )
        self._show()

    @handles("learn")
    def begin(self, call: Call) -> Job[None]:
        command = call.command
        name, live, here = command["name"], bool(command.get("live")), self._modes.mode.copy
        self._context.refuse_while_learning()
        if not re.fullmatch(r"\w[\w.-]{0,59}", name):
            raise InputError("a procedure's name starts with a letter or a digit, has no colon, and is at most 60 long")
        if name in self._drafts:
            raise InputError(f"a learned {name} awaits review; KEEP or DISCARD it first")
        if name in self._procedures and not command.get("replace"):
            raise InputError(f"there is already a procedure {name}; add REPLACE to overwrite it")
        if live and here != LIVE:
            raise InputError("the console is in test mode; MODE LIVE first")
        (self._replacing.add if command.get("replace") else self._replacing.discard)(name)
        self._returns_to = self._modes.share(here)
        self._context.recorder = Recorder(name, who(), live)
        try:
            yield from self._modes.switch(LIVE if live else None, name)
        except InputError:
            self._context.recorder = None
            self._modes.release(here)
            raise
        self._save_draft()

    @handles("note", "prompt", "goto", "if_jump", "if_goto", "on_abort", "on_fail")
    def procedure_line(self, call: Call) -> None:
        """These belong in a procedure's file. An operator can give only NOTE and PROMPT, and only to record them."""
        if self._context.recorder is None:
            raise InputError(f"{call.command.declaration.verb} belongs in a procedure")
        if call.command.name not in _RECORDED:
            raise InputError("conditionals and nesting cannot be learned; add them to the file afterwards")

    def record(self, recorder: Recorder | None, call: Call, output: Output, *, turned: bool) -> Job[None]:
        """Records a command that has been carried out. `recorder` is the one in use when the command began."""
        command = call.command
        if command.declaration.kind == "display":
            self._note_values()
        if recorder is None or not (command.declaration.writes or command.name in _RECORDED):
            return
        now = yield from call.destination.now()
        lasts = yield from self._time_to_go(call, output.reading)
        if recorder is self._context.recorder:
            if output.reading is None or command.get("parameter") is None:
                recorder.step(command, now)
            else:
                recorder.change(command, command.get("value", output.reading.value), now, turned=turned, lasts=lasts)
            self._save_draft()

    def _time_to_go(self, call: Call, reading: Reading | None) -> Job[float]:
        """Returns how long a procedure will wait for this ramp or pulse."""
        command = call.command
        if not isinstance(reading, RampTarget) or not isinstance(reading.value, float):
            return float(command["duration"]) if command.name == "pulse" else 0.0
        parameter = command["parameter"]
        present, rate = (yield from call.destination.read(parameter)).value, command.get("rate") or parameter.slew
        if not rate or not isinstance(present, float):
            return 0.0
        return abs(reading.value - present) / paced(parameter, rate, self._modes.pace)

    def _save_draft(self) -> None:
        self._values_before = {}
        self._note_values()
        if self._context.recorder:
            try:
                self._presence.announce()
                write_atomically(self._path(self._context.recorder.name), self._context.recorder.text.encode())
            except OSError as error:
                self._post.notify(
                    f"The draft cannot be written, so a crash would lose it: {error.strerror}", trouble=True
                )
        self._show()

    def _note_values(self) -> None:
        for name, reading in self._table.readings().items():
            if reading.value is not None and not reading.quality:
                self._values_before.setdefault(name, reading.value)

    @handles("mark")
    def mark(self, call: Call) -> Job[Output]:
        parameter = call.command["parameter"]
        recorder, destination = self._context.recorder, self._modes.destination
        if recorder is None:
            raise InputError("MARK works only in learn mode; LEARN starts it")
        parameter.check_comparable()
        reading = yield from destination.read(parameter)
        before = self._values_before.get(parameter.name, reading.value)
        if parameter.numeric and before == reading.value and self._modes.speeds.get(destination.copy) != 0:
            yield from destination.wait(DIRECTION_TIME)
            reading = yield from destination.read(parameter)
        if reading.quality or reading.value is None or before is None:
            raise InputError(f"{parameter.name} has no good value to wait for")
        line = recorder.arrival(parameter, before, reading.value, (yield from destination.now()))
        self._save_draft()
        return Output(f"Recorded {line}")

    @handles("endlearn")
    def end(self, call: Call) -> Job[None]:
        """Ends learn mode. If nobody is at the screen to review the draft, it is saved at once."""
        if (recorder := self._context.recorder) is None:
            raise InputError("nothing is being learned")
        yield from self._modes.switch(self._returns_to)
        self._modes.release(self._returns_to)
        self._context.recorder = None
        if recorder:
            self._drafts[recorder.name] = recorder.text
        self._show()
        if not recorder:
            self._post.notify("Nothing was done, so nothing was learned")
        elif self._context.attended:
            show_procedures(self._context, recorder.name)
        else:
            self._keep(recorder.name, replace=False)

    @handles("keep")
    def keep(self, call: Call) -> None:
        self._keep(call.command["name"], replace=bool(call.command.get("replace")))

    def _keep(self, name: str, *, replace: bool) -> None:
        try:
            path = self._procedures.save(name, self._draft(name), replace=replace or name in self._replacing)
            self._remove_draft(name)
            self._post.notify(f"Saved {path}")
        finally:
            show_procedures(self._context, name if self._context.attended else None)

    @handles("discard")
    def discard(self, call: Call) -> None:
        self._remove_draft(call.command["name"])
        show_procedures(self._context, None)

    def _remove_draft(self, name: str) -> None:
        self._draft(name)
        del self._drafts[name]
        with suppress(OSError):
            self._path(name).unlink()
        self._show()

    def _draft(self, name: str) -> str:
        if name not in self._drafts:
            raise InputError(f"no learned {name} awaits review")
        return self._drafts[name]
