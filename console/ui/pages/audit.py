"""The audit page: who did what, and which parameters are tagged out."""

import time
from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import QRectF
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QWidget

from console.language.faults import shorten
from console.language.tokens import name_token, quote
from console.modules.distribute_commands.user_commands import AUDIT_KINDS
from console.modules.messages import FetchAudit
from console.modules.window_messages import AuditView, DisplayShown, Health
from console.protocol.access import NOT_ALLOWED, Entry, Tagged, User
from console.protocol.messages import LIVE
from console.ui.controls.kit import CENTER, Brush, Face, Key, Kit
from console.ui.controls.table import TAG, draw_table
from console.ui.pages.base import PageContext, WindowPage

ROW, TAG_ROW, TOP, BOTTOM = 40, 56, 92, 96
NARROW = 1400
SEARCH_INTERVAL = 10.0  # seconds between two searches for words; a plain list is fetched each second
_ENTRIES = {"Time": 1, "Kind": 1, "Who": 1, "Where": 1, "Mode": 1, "What": 12, "Old": -1, "New": -1}
_TAGS = {"Parameter": 2, "Since": 1, "By": 1, "Reason": 8}


def _local(seconds: float) -> str:
    return time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(seconds))


def _cells(entry: Entry, *, narrow: bool) -> dict[str, str]:
    wide = {} if narrow else {"Where": entry.place, "Mode": entry.mode}
    text = "TEST " * (narrow and entry.mode == "TEST") + entry.text
    when, who = _local(entry.time / 1000), entry.who or (entry.place if narrow else "")
    head = {"Time": when[5:] if narrow else when, "Kind": entry.kind, "Who": who}
    return {**head, **wide, "What": text, "Old": shorten(entry.old, 12), "New": shorten(entry.new, 12)}


def _style(heading: str, cells: Sequence[str]) -> tuple[str, bool]:
    if heading == "Kind" and cells[1] in ("REFUSED", "UNKNOWN"):
        return TAG, True
    muted = heading in ("Time", "Since", "Where", "Mode", "Old")
    colour = "MUTED" if muted else "READING" if heading == "New" else "INK"
    return colour, heading in ("Who", "New", "Parameter")


class AuditPage(WindowPage):
    name = "AUDIT"
    title = "Audit"
    messages = (AuditView, Health, DisplayShown)

    def __init__(self, parent: QWidget, kit: Kit, context: PageContext) -> None:
        super().__init__(parent, kit, context)
        self.view, self.user, self.tags = AuditView(), User(), list[Tagged]()
        self._shows_tags, self._first_tag = False, 0
        self.chosen: Entry | None = None
        self._copy, self._next_fetch = LIVE, 0.0
        key = partial(Key, self, kit, face=Face.LIGHT, size=16)
        self.filters = {kind: key(kind.capitalize()) for kind in AUDIT_KINDS}
        self.find_key, self.save, self.newest, self.older = map(key, ("Find…", "Export", "Newest", "Older"))
        self.tagged, self.tag_out, self.sign_out = key(""), key("Tag out…", "PICK TAG"), key("Sign out", "SIGNOUT")
        self.untags: list[Key] = []
        self.tagged.clicked.connect(self._toggle_tags)
        self.older.clicked.connect(self._turn_tags)

    def receive(self, message: AuditView | Health | DisplayShown) -> None:
        match message:
            case AuditView():
                self._next_fetch = time.monotonic() + (SEARCH_INTERVAL if message.words else 1.0)
                if message.asked or message.query == self.view.query:  # the answer to an earlier search is dropped
                    self.chosen = None if message.asked or message.trouble else self.chosen
                    self.view, self._shows_tags = message, self._shows_tags and not message.asked
                    self.arrange()
            case Health(user=user):
                if user.name != self.user.name:  # the next user must not see what the last user read
                    self.view, self.chosen = AuditView(), None
                self.user = user
                self.arrange()
            case DisplayShown(mode=mode):
                self._copy = mode.copy

    def set_open(self, is_open: bool) -> None:
        super().set_open(is_open)
        if not is_open:
            self._next_fetch = 0.0

    def refresh(self) -> None:
        session = self.context.session
        if (tags := list(session.pipeline.alarms.tags(self._copy).values())) != self.tags:
            self.tags = tags
            self.arrange()
        if time.monotonic() >= self._next_fetch:
            self._next_fetch = time.monotonic() + 2 * SEARCH_INTERVAL
            session.post(session.pipeline.distribute, FetchAudit(*self.view.query))

    def _toggle_tags(self) -> None:
        self._shows_tags, self._first_tag, self.chosen = not self._shows_tags, 0, None
        self.arrange()

    def _turn_tags(self) -> None:
        self._first_tag = self._first_tag + self._page_size if self._first_tag + self._page_size < len(self.tags) else 0
        self.arrange()

    @property
    def _page_size(self) -> int:
        return max(int((self.extent[1] - TOP - BOTTOM) // (TAG_ROW if self._shows_tags else ROW)) - 1, 1)

    @property
    def entries(self) -> Sequence[Entry]:
        return self.view.entries[: self._page_size]

    @property
    def _listed_tags(self) -> list[Tagged]:
        return (self.tags[self._first_tag :] or self.tags)[: self._page_size] if self._shows_tags else []

    def _line(self, kind: str = "", words: str | None = None) -> str:
        words = self.view.words if words is None else words
        return f"AUDIT KIND {kind or self.view.kind}" + f" FIND {quote(words, always=True)}" * bool(words)

    def arrange(self) -> None:
        (w, h), view, tags = self.extent, self.view, self._shows_tags
        step = min((w - 56) / (len(self.filters) + 1.5), 150)
        for index, (kind, key) in enumerate(self.filters.items()):
            key.line = self._line(kind)
            key.restyle(Face.ACCENT if kind == view.kind and not tags else Face.LIGHT)
            self.place(key, 32 + index * step, 30, step - 8, 52)
        self.find_key.line = self._line(words="") if view.words else f"PICK {self._line()} FIND"
        self.find_key.restyle(Face.ACCENT if view.words else Face.LIGHT, f"{view.words}   ×" if view.words else "Find…")
        self.place(self.find_key, w - 24 - 1.5 * step, 30, 1.5 * step - 8, 52)
        more = len(view.entries) > self._page_size and not tags
        self.older.line = f"{self._line()} BEFORE {self.entries[-1].number}" if more else ""
        self.newest.line = self._line() if view.before and not tags else ""
        self.save.line = f"{self._line()} SAVE" if view.entries and not tags else ""
        for key in (self.newest, self.older, self.save):
            key.restyle(
                Face.LIGHT if key.line or (key is self.older and tags and self.tags[self._page_size :]) else Face.FADED
            )
        self.tagged.restyle(Face.ACCENT if tags else Face.LIGHT, f"Tagged out  {len(self.tags)}")
        self.sign_out.setVisible(bool(self.user.name))
        self.sign_out.restyle(Face.LIGHT, f"Sign out {self.user.name}")
        step = min((w - 56) / 6.5, 190)
        for index, key in enumerate((self.tagged, self.tag_out, self.sign_out)):
            self.place(key, 32 + index * step, h - 86, step - 8, 56)
        for index, key in enumerate((self.save, self.older, self.newest), 1):
            self.place(key, w - 24 - index * step, h - 86, step - 8, 56)
        self._arrange_untags()
        self.update()

    def _arrange_untags(self) -> None:
        listed = self._listed_tags
        self.untags += [Key(self, self.kit, "Untag", face=Face.LIGHT, size=16) for _ in listed[len(self.untags) :]]
        for index, key in enumerate(self.untags):
            key.setVisible(index < len(listed))
            key.line = f"PICK UNTAG {name_token(listed[index].name)}" if index < len(listed) else ""
            self.place(key, self.extent[0] - 166, TOP + (index + 1) * TAG_ROW + 4, 130, 48)

    def touch_areas(self) -> list[QRectF]:
        rows = range(0 if self._shows_tags else len(self.entries))
        return [QRectF(self.kit.rect((32, TOP + (row + 1) * ROW, self.extent[0] - 64, ROW))) for row in rows]

    def mousePressEvent(self, event: QMouseEvent) -> None:
        rows = zip(self.entries, self.touch_areas(), strict=False)
        touched = (entry for entry, spot in rows if spot.contains(event.position()))
        self.chosen = None if self.chosen else next(touched, None)
        self.update()

    def draw(self, brush: Brush) -> None:
        brush.fill("PAGE")
        brush.box((20, 18, brush.w - 40, brush.h - 36), "PANEL", "EDGE", radius=9)
        if tags := [(tag.name, _local(tag.time), tag.who, tag.reason) for tag in self._listed_tags]:
            draw_table(brush, TOP, TAG_ROW, _TAGS, tags, _style, right=140)
        elif self.entries and not self._shows_tags:
            rows = [_cells(entry, narrow=brush.w < NARROW) for entry in self.entries]
            columns = {key: _ENTRIES[key] for key in rows[0]}
            draw_table(brush, TOP, ROW, columns, [[*row.values()] for row in rows], _style)
        else:
            trouble = self.view.trouble.removeprefix(NOT_ALLOWED).removeprefix("not sent: ")
            empty = f"The audit trail cannot be shown: {trouble}." if trouble else "No entry fits."
            empty = "Nothing is tagged out." if self._shows_tags else empty
            brush.text((40, TOP, brush.w - 80, 200), empty, 20, "MUTED", align=CENTER)
        if entry := self.chosen:
            top, width = brush.h - BOTTOM - 196, brush.w - 108
            about = (f"Entry {entry.number}", _local(entry.time / 1000), entry.kind, entry.mode, entry.who, entry.place)
            change = f"{entry.name}:  from {entry.old or '?'} to {entry.new}" if entry.new else entry.name
            brush.box((32, top, width + 44, 190), "BAR", radius=10)
            brush.text((54, top + 12, width, 36), "   ·   ".join(filter(None, about)), 17, "BAR_MUTED")
            brush.text((54, top + 50, width, 84), entry.text, 20, "BAR_TEXT", bold=True)
            brush.text((54, top + 136, width, 44), change, 18, "BAR_TEXT")
