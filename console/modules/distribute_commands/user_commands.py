"""Carries out the commands about users, tags and the audit trail."""

import time
from dataclasses import replace
from functools import partial
from pathlib import Path

from console.handlers import handles
from console.history import audit_file
from console.history.import_export import write_table
from console.language.faults import InputError
from console.language.times import stamp
from console.modules.distribute_commands.routing import Call, Context, Output
from console.modules.distribute_commands.scheduler import InThread, Job, ask_process, checked
from console.modules.exports import output_path
from console.modules.window_messages import AuditView, OpenPage
from console.protocol import access
from console.protocol.messages import LIVE

PAGE_SIZE, ENTRIES_PER_REQUEST, MOST_SAVED = 50, 5000, 100_000
# What AUDIT KIND takes. ALL leaves out the steps of ramps and loops, which would drown the rest.
AUDIT_KINDS = {
    "WRITES": ("WRITE", "MOTION", "RELEASE", "UNKNOWN"),
    "REFUSALS": ("REFUSED", "UNKNOWN"),
    "ALARMS": ("ACK", "SHELVE", "SERVICE", "LIMIT"),
    "RUNS": ("RUN",),
    "USERS": ("SIGNIN", "SIGNOUT", "USER", "PROCESS"),
    "TAGS": ("TAG",),
}
AUDIT_KINDS = {
    "ALL": tuple(dict.fromkeys(kind for kinds in AUDIT_KINDS.values() for kind in kinds)),
    **AUDIT_KINDS,
    "STEPS": ("STEP",),
}


def describe_tag(tag: access.Tagged) -> str:
    return f"{tag.reason} ({' '.join(filter(None, (tag.who, stamp(tag.time))))})"


class UserCommands:
    def __init__(self, context: Context) -> None:
        self._context = context

    @handles("signin")
    def sign_in(self, call: Call) -> Job[Output]:
        yield from ask_process(LIVE, access.SignIn(0, call.command["user"], call.command["password"]))
        return Output(f"{call.command['user']} is signed in")

    @handles("signout")
    def sign_out(self, call: Call) -> Job[Output]:
        yield from ask_process(LIVE, access.SignOut(0))
        return Output("Signed out")

    @handles("tag", "untag")
    def tag(self, call: Call) -> Job[Output]:
        name, reason = call.command["parameter"].name, call.command.get("reason", "").strip()
        if call.command.name == "tag" and not reason:
            raise InputError("a tag needs a reason; say why the parameter is tagged out")
        checked((yield call.destination.ask(access.Tag(0, name, reason), call.born)))
        return Output(f"{name} is tagged out" if reason else f"{name} can be written again")

    @handles("tags")
    def list_tags(self, call: Call) -> Job[Output]:
        yield from call.destination.check_connected()
        tags = self._context.alarms.tags(call.destination.copy).values()
        return Output(lines=tuple(f"{tag.name} {describe_tag(tag)}" for tag in tags))

    @handles("audit")
    def audit(self, call: Call) -> Job[Output]:
        command, post = call.command, self._context.post
        view = AuditView(command.get("kind", "ALL"), command.get("text", ""), command.get("number", 0))
        if command.get("save") or command.get("file"):
            name = command.get("file") or time.strftime("audit-%Y%m%d-%H%M%S.csv")
            typed = call.typed and "file" in command.arguments
            path = output_path(name, (".csv", ".xlsx"), self._context.data / "records", typed=typed)
            return Output((yield from _save(view, path)))
        view = yield from fetch_audit(view)
        post.window(replace(view, asked=True))
        if view.trouble:
            raise InputError(view.trouble)
        post.window(OpenPage("AUDIT"))
        return Output(lines=tuple(map(audit_file.format_entry, reversed(view.entries))))


def fetch_audit(view: AuditView) -> Job[AuditView]:
    """Returns the view with one page of entries, or with the reason why there are none."""
    try:
        return replace(view, entries=tuple((yield from _search(view, view.before, PAGE_SIZE))), trouble="", asked=False)
    except InputError as error:
        return replace(view, entries=(), trouble=str(error), asked=False)


def _search(view: AuditView, before: int, most: int) -> Job[list[access.Entry]]:
    result = yield from ask_process(LIVE, access.Search(0, before, most, view.words, AUDIT_KINDS[view.kind]))
    return [extra for extra in result.extras if isinstance(extra, access.Entry)]


def _save(view: AuditView, path: Path) -> Job[str]:
    entries = found = yield from _search(view, view.before, ENTRIES_PER_REQUEST)
    while len(found) == ENTRIES_PER_REQUEST:
        if len(entries) >= MOST_SAVED:
            raise InputError(f"that is more than {MOST_SAVED} entries; narrow the search, or use opconsole audit")
        found = yield from _search(view, found[-1].number, ENTRIES_PER_REQUEST)
        entries = entries + found
    return checked((yield InThread(partial(_write, path, entries)))).text


def _write(path: Path, entries: list[access.Entry]) -> str:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        count = write_table(path, audit_file.HEADINGS, map(audit_file.cells, reversed(entries)))
        return f"Saved {count} entries as {path}"
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}") from None
