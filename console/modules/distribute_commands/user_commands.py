"""Carries out the commands about users, tags and the audit trail."""

import time
from dataclasses import replace
from functools import partial
from pathlib import Path

from console.history import audit_file
from console.history.import_export import write_table
from console.language.command_library import Command
from console.language.faults import InputError
from console.language.times import stamp
from console.modules.alarm_cache import AlarmCache
from console.modules.distribute_commands.destination import Destination
from console.modules.distribute_commands.exports import output_path
from console.modules.distribute_commands.scheduler import InThread, Job, checked
from console.modules.messages import Post, ProcessRequest, Task
from console.modules.window_messages import AuditView, OpenPage
from console.protocol import access
from console.protocol.messages import LIVE

PAGE, TO_A_REQUEST, MOST_SAVED = 50, 5000, 100_000
# What AUDIT KIND takes. ALL leaves out the steps of ramps and loops, which would drown the rest.
KINDS = {
    "WRITES": ("WRITE", "MOTION", "RELEASE", "UNKNOWN"),
    "REFUSALS": ("REFUSED", "UNKNOWN"),
    "ALARMS": ("ACK", "SHELVE", "SERVICE", "LIMIT"),
    "RUNS": ("RUN",),
    "USERS": ("SIGNIN", "SIGNOUT", "USER", "PROCESS"),
    "TAGS": ("TAG",),
}
KINDS = {"ALL": tuple(dict.fromkeys(kind for kinds in KINDS.values() for kind in kinds)), **KINDS, "STEPS": ("STEP",)}


def described(tag: access.Tagged) -> str:
    return f"{tag.reason} ({' '.join(filter(None, (tag.who, stamp(tag.time))))})"


class UserCommands:
    def __init__(self, file: AlarmCache, data: Path, post: Post) -> None:
        self._file, self._data, self._post = file, data, post

    def carry_out(self, task: Task, world: Destination, born: float | None) -> Job[tuple[tuple[str, ...], str]]:
        command = task.command
        match command.name:
            case "signin":
                checked((yield ProcessRequest(0, LIVE, access.SignIn(0, command["user"], command["password"]))))
                return (), f"{command['user']} is signed in"
            case "signout":
                checked((yield ProcessRequest(0, LIVE, access.SignOut(0))))
                return (), "Signed out"
            case "tag" | "untag":
                name, reason = command["parameter"].name, command.get("reason", "").strip()
                if command.name == "tag" and not reason:
                    raise InputError("a tag needs its reason")
                checked((yield world.ask(access.Tag(0, name, reason), born)))
                return (), f"{name} is tagged out" if reason else f"{name} can be written again"
            case "tags":
                yield from world.make_sure()
                return tuple(f"{tag.name} {described(tag)}" for tag in self._file.tags(world.copy).values()), ""
        return (yield from self._audit(command, typed=task.typed))

    def _audit(self, command: Command, *, typed: bool) -> Job[tuple[tuple[str, ...], str]]:
        view = AuditView(command.get("kind", "ALL"), command.get("text", ""), command.get("number", 0))
        if command.get("save") or command.get("file"):
            name = command.get("file") or time.strftime("audit-%Y%m%d-%H%M%S.csv")
            path = output_path(
                name, (".csv", ".xlsx"), self._data / "records", typed=typed and "file" in command.arguments
            )
            return (), (yield from self._save(view, path))
        view = yield from self.consult(view)
        self._post.window(replace(view, asked=True))
        if view.trouble:
            raise InputError(view.trouble)
        self._post.window(OpenPage("AUDIT"))
        return tuple(map(audit_file.listed, reversed(view.entries))), ""

    def _search(self, view: AuditView, before: int, most: int) -> Job[list[access.Entry]]:
        result = checked((yield ProcessRequest(0, LIVE, access.Search(0, before, most, view.words, KINDS[view.kind]))))
        return [extra for extra in result.extras if isinstance(extra, access.Entry)]

    def consult(self, view: AuditView) -> Job[AuditView]:
        try:
            return replace(
                view, entries=tuple((yield from self._search(view, view.before, PAGE))), trouble="", asked=False
            )
        except InputError as error:
            return replace(view, entries=(), trouble=str(error), asked=False)

    def _save(self, view: AuditView, path: Path) -> Job[str]:
        entries = found = yield from self._search(view, view.before, TO_A_REQUEST)
        while len(found) == TO_A_REQUEST:
            if len(entries) >= MOST_SAVED:
                raise InputError(f"that is more than {MOST_SAVED} entries; narrow the search, or use opconsole audit")
            found = yield from self._search(view, found[-1].number, TO_A_REQUEST)
            entries = entries + found
        return checked((yield InThread(partial(_write, path, entries)))).text


def _write(path: Path, entries: list[access.Entry]) -> str:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        count = write_table(path, audit_file.HEADINGS, map(audit_file.cells, reversed(entries)))
        return f"Saved {count} entries as {path}"
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}") from None
