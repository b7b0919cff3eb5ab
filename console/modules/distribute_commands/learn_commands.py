"""Learn mode: intercepts the operator's commands, and keeps a draft on disk until it is saved or discarded."""

import re
from contextlib import suppress
from pathlib import Path

from console.language.atomic_files import write_atomically
from console.language.command_library import Command
from console.language.faults import InputError
from console.language.parameters import Parameter, Value
from console.modules.distribute_commands.modes import Modes
from console.modules.distribute_commands.scheduler import Job
from console.modules.messages import Post
from console.modules.variable_table import VariableTable
from console.modules.window_messages import Drafts
from console.plant.procedure_files import ProcedureFiles
from console.procedures.journal import Presence, who
from console.procedures.recorder import Recorder
from console.protocol.messages import LIVE

GLANCE = 0.5  # how long a value is watched to see which way it moves


class LearnCommands:
    def __init__(
        self, procedures: ProcedureFiles, data: Path, table: VariableTable, post: Post, modes: Modes, presence: Presence
    ) -> None:
        self._procedures, self._table, self._post, self._modes, self._presence = (
            procedures,
            table,
            post,
            modes,
            presence,
        )
        self._folder = data / "drafts"
        self.recorder: Recorder | None = None
        self.drafts: dict[str, str] = {}  # those that await review
        self._replacing: set[str] = set()
        self._returns_to = LIVE
        self._before: dict[str, Value] = {}  # the values as they were after the last step

    def _path(self, name: str) -> Path:
        return self._folder / f"{name}.{self._presence.token}.draft"

    def _show(self) -> None:
        self._post.window(
            Drafts(
                dict(self.drafts), frozenset(self._replacing), self.recorder.text if self.recorder is not None else ""
            )
        )

    def recover(self) -> None:
        for path in sorted(self._folder.glob("*.*.draft")):
            name, _, token = path.stem.rpartition(".")
            with suppress(OSError, UnicodeError):
                if name not in self.drafts and not self._presence.is_alive(token):
                    self._presence.announce()
                    self.drafts[name] = path.rename(self._path(name)).read_text(encoding="utf-8")
                    self._post.notify(
                        f"{name} was learned and not saved. KEEP {name} saves it, and DISCARD {name} drops it"
                    )
        self._show()

    def begin(self, command: Command) -> Job[None]:
        name, live, here = command["name"], bool(command.get("live")), self._modes.mode.copy
        if self.recorder is not None:
            raise InputError(f"{self.recorder.name} is being learned; ENDLEARN first")
        if not re.fullmatch(r"\w[\w.-]{0,59}", name):
            raise InputError("a procedure's name starts with a letter or a digit, has no colon, and is at most 60 long")
        if name in self.drafts:
            raise InputError(f"a learned {name} awaits review; KEEP or DISCARD it first")
        if name in self._procedures and not command.get("replace"):
            raise InputError(f"there is already a procedure {name}; add REPLACE to overwrite it")
        if live and here != LIVE:
            raise InputError("the console is in test mode; MODE LIVE first")
        (self._replacing.add if command.get("replace") else self._replacing.discard)(name)
        self._returns_to = self._modes.share(here)
        self.recorder = Recorder(name, who(), live)
        try:
            yield from self._modes.switch(LIVE if live else None, name)
        except InputError:
            self.recorder = None
            self._modes.release(here)
            raise
        self.stepped()

    def stepped(self) -> None:
        """Call after each step that went to the recorder."""
        self._before = {}
        self.look()
        if self.recorder:
            try:
                self._presence.announce()
                write_atomically(self._path(self.recorder.name), self.recorder.text.encode())
            except OSError as error:
                self._post.notify(
                    f"The draft cannot be written, so a crash would lose it: {error.strerror}", trouble=True
                )
        self._show()

    def look(self) -> None:
        for name, reading in self._table.readings().items():
            if reading.value is not None and not reading.quality:
                self._before.setdefault(name, reading.value)

    def mark(self, parameter: Parameter) -> Job[str]:
        recorder, world = self.recorder, self._modes.world
        if recorder is None:
            raise InputError("MARK is for learn mode")
        parameter.check_measured()
        reading = yield from world.read(parameter)
        before = self._before.get(parameter.name, reading.value)
        if parameter.numeric and before == reading.value and self._modes.speeds.get(world.copy) != 0:
            yield from world.wait(GLANCE)
            reading = yield from world.read(parameter)
        if reading.quality or reading.value is None or before is None:
            raise InputError(f"{parameter.name} has no good value to wait for")
        line = recorder.arrival(parameter, before, reading.value, (yield from world.now()))
        self.stepped()
        return f"Recorded {line}"

    def end(self) -> Job[str]:
        """Returns the name of the draft, or nothing if nothing was learned."""
        recorder = self.recorder
        if recorder is None:
            raise InputError("nothing is being learned")
        yield from self._modes.switch(self._returns_to)
        self._modes.release(self._returns_to)
        self.recorder = None
        if recorder:
            self.drafts[recorder.name] = recorder.text
        self._show()
        return recorder.name if recorder else ""

    def keep(self, name: str, *, replace: bool) -> Path:
        path = self._procedures.save(name, self._draft(name), replace=replace or name in self._replacing)
        self.discard(name)
        return path

    def discard(self, name: str) -> None:
        self._draft(name)
        del self.drafts[name]
        with suppress(OSError):
            self._path(name).unlink()
        self._show()

    def _draft(self, name: str) -> str:
        if name not in self.drafts:
            raise InputError(f"no learned {name} awaits review")
        return self.drafts[name]
