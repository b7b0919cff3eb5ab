"""A card with a procedure's lines and large keys: a run under way, a draft, or a file."""

import time
from dataclasses import dataclass

from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QWidget

from console.language.tokens import quote
from console.modules.window_messages import Drafts, Runs, RunView
from console.procedures.compiler import Source
from console.procedures.states import State
from console.ui.controls.kit import DOUBLE_TAP, RIGHT, Brush, Face, GuardedKey, Key, Kit, Part

ROW = 33
SLOTS = 5
FOLDED = 60


@dataclass(frozen=True)
class Content:
    title: str
    status: str = ""
    rows: tuple[str, ...] = ()
    current: int | None = None
    passed: frozenset[int] = frozenset()
    note: tuple[str, str] = ("", "")  # a tag and a text
    keys: tuple[tuple[str, str], ...] = ()  # each label with its line; one without a line is greyed
    colour: str = ""
    badge: str = ""
    name: str = ""
    lines: tuple[int, ...] = ()


def of_run(view: RunView, testing: bool) -> Content:
    """Returns a run's card. Next, Hold and Step act at once, since the card shows what they do. Others need ENTER."""
    name, state = quote(view.name), view.state
    primary = {
        State.STEPPING: ("Next", f"NEXT {name}"),
        State.PROMPTING: ("Continue", f"PICK RESUME {name}"),
        State.HELD: ("Resume", f"PICK RESUME {name}"),
        State.FAILED: ("Retry", f"PICK RETRY {name}"),
    }.get(state, ("Next", ""))
    second = ("Skip", f"PICK SKIP {name}") if state in (State.HELD, State.FAILED) else ("Hold", "")
    if state in (State.RUNNING, State.STEPPING):
        second = ("Hold", f"HOLD {name}")
    stepping = ("Step off", f"PICK STEP {name} OFF") if view.single_step else ("Step", f"STEP {name}")
    note = {
        State.PROMPTING: ("ASKS", view.reason),
        State.HELD: ("HELD", view.reason or "Waits and time-outs stand still."),
        State.FAILED: ("FAILED", view.reason),
        State.SECURING: ("SECURING", view.reason),
        State.ABORTING: ("ABORTING", f"Waiting for {view.waiting_for}" if view.waiting_for else ""),
    }.get(state, ("", f"Waiting for {view.waiting_for}" if view.waiting_for else ""))
    names = [f"{caller} ({turn}/{passes})" if passes > 1 else caller for caller, turn, passes in view.stack[:-1]]
    names = [names[0], "…", names[-1]] if len(names) > 3 else names
    _, turn, passes = next((frame for frame in reversed(view.stack) if frame[2] > 1), view.stack[-1])
    keys = (primary, second, stepping, ("Rehearse", f"REHEARSE {name}"), ("Abort", f"PICK ABORT {name}"))
    out_of_reach = testing and view.mode == "LIVE"
    return Content(
        "  ›  ".join([*names, view.stack[-1][0]]),
        f"{'SINGLE STEP  ·  ' * view.single_step}pass {turn} of {passes}",
        view.commands,
        view.index,
        view.passed,
        note,
        tuple((label, "" if out_of_reach and label not in ("Hold", "Rehearse") else line) for label, line in keys),
        "TEST" if view.mode == "TEST" else "OUTLINE" if out_of_reach else "",
        view.mode if view.mode == "TEST" or out_of_reach else "",
        view.name,
        view.lines,
    )


def of_learning(name: str, drafts: Drafts) -> Content:
    rows = tuple(line.partition("  #")[0].rstrip() for line in drafts.learning.splitlines()[1:])
    note = ("", "Work as usual. When you have waited for a value, touch it.")
    keys = (("End learning", "ENDLEARN"),)
    passed = frozenset(range(len(rows)))
    return Content(name, f"{len(rows)} recorded", rows, len(rows), passed, note, keys, "LEARN", "LEARN", name)


def of_draft(name: str, drafts: Drafts, taken: bool) -> Content:
    asks = taken and name not in drafts.replacing
    save = ("Replace", f"KEEP {quote(name)} REPLACE") if asks else ("Save", f"KEEP {quote(name)}")
    note = ("REVIEW", "A procedure of this name exists." if asks else "Read it through. It is not saved yet.")
    keys = (save, ("Discard", f"PICK DISCARD {quote(name)}"))
    return Content(name, "", tuple(drafts.texts[name].splitlines()), note=note, keys=keys, colour="LEARN", name=name)


def of_file(name: str, source: Source, runs: Runs) -> Content:
    word, last = quote(name), runs.ended.get(name)
    marks = [mark for mark, marked in (("STEP", runs.stepped), ("TEST", runs.tested)) if name in marked]
    rehearse = ("Stop", f"ABORT {word}") if name in runs.rehearsing else ("Rehearse", f"PICK REHEARSE {word}")
    starts = (("Run", f"PICK RUN {word}"), ("Step", f"PICK RUN {word} STEP"), ("Test", f"PICK RUN {word} TEST"))
    note = ("", f"Its last {last.mode.lower()} run is {last.state.value}. {last.reason}" if last else "")
    rows = tuple(source.text.rstrip().splitlines())
    status = f"marked {' and '.join(marks)}" if marks else f"version {source.version[:8]}"
    return Content(
        name, status, rows, note=note, keys=(*starts, rehearse, ("Save record", f"RECORD {word}")), name=name
    )


class ProcedureCard(Part):
    def __init__(self, parent: QWidget, kit: Kit) -> None:
        super().__init__(parent, kit)
        self.content = Content("")
        self.keys = [GuardedKey(self, kit, "", face=Face.LIGHT) for _ in range(SLOTS)]
        self.other = Key(self, kit, "", face=Face.LIGHT, size=15)
        self.more = Key(self, kit, "More…", face=Face.LIGHT, size=15)
        self.more.clicked.connect(self._turn_page)
        self.fold, self.folded = Key(self, kit, "", face=Face.LIGHT, size=15), False
        self._first = 0
        self.other.hide()
        self.fold.hide()

    def key(self, label: str) -> Key:
        return next(key for key in self.keys if key.label == label)

    def show_content(self, content: Content, others: int = 0) -> None:
        if content.name != self.content.name:
            self._first = 0
            self.keys[0].not_before = time.monotonic() + DOUBLE_TAP if self.content.current is not None else 0.0
        self.folded &= (content.name, content.note[0]) == (self.content.name, self.content.note[0])
        self.content = content
        self.other.restyle(Face.LIGHT, f"{others} more")
        self.other.setVisible(bool(others))
        for key, (label, line) in zip(self.keys, content.keys, strict=False):
            key.line = line
            key.restyle(Face.LIGHT if line else Face.FADED, label)
        self.arrange()
        self.update()

    @property
    def _note_height(self) -> float:
        tag, text = self.content.note
        return 0 if not (tag or text) else 84 if self.extent[1] >= 500 else 52

    @property
    def _page_size(self) -> int:
        return max(int((self.extent[1] - 54 - 74 - self._note_height) // ROW), 1)

    def _turn_page(self) -> None:
        self._first = self._first + self._page_size if self._first + self._page_size < len(self.content.rows) else 0
        self.update()

    def arrange(self) -> None:
        (w, h), count = self.extent, len(self.content.keys)
        for index, key in enumerate(self.keys):
            step = (w - 18) / max(count, 2)
            self.place(key, 12 + index * step, h - 68, step - 6, 56)
            key.setVisible(index < count and not self.folded)
        self.fold.restyle(Face.LIGHT, "Unfold" if self.folded else "Fold")
        self.place(self.fold, w - 90, 6, 80, 48)
        self.place(self.other, w - 106 - 86 * self.fold.isVisibleTo(self), 6, 96, 48)
        self.place(self.more, w - 106, 6, 96, 48)
        self.more.setVisible(self.content.current is None and len(self.content.rows) > self._page_size)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        event.accept()  # the display under the card is out of reach

    def draw(self, brush: Brush) -> None:
        content, w = self.content, brush.w
        brush.fill("PAGE")
        brush.box((0, 0, w, brush.h), "PANEL", content.colour or "EDGE", radius=9, width=4 if content.colour else 1)
        x = 20 + (brush.tag(20, 28, content.badge, content.colour, "ON_ACCENT") + 12 if content.badge else 0)
        corner = [key.x() / self.kit.unit for key in (self.other, self.more, self.fold) if key.isVisibleTo(self)]
        right = min(corner, default=w - 10) - 10
        right -= brush.text((right - 220, 14, 220, 28), content.status, 15, "MUTED", align=RIGHT) + 14
        brush.text((x, 6, right - x, 44), content.title, 18, "INK", bold=True)
        if self.folded:
            return
        room, first = self._page_size, self._first
        if content.current is not None:
            first = max(min(content.current - room // 2, len(content.rows) - room), 0)
        for row, index in enumerate(range(first, min(first + room, len(content.rows)))):
            self._draw_row(brush, index, 54 + row * ROW)
        if height := self._note_height:
            (tag, text), top = content.note, brush.h - 72 - height
            brush.fill("EDGE", (20, top + 2, w - 40, 1))
            x = 20 + (brush.tag(20, top + height / 2 + 1, tag) + 12 if tag else 0)
            brush.text((x, top + 4, w - 20 - x, height - 6), text, 18, "INK" if tag else "MUTED", bold=bool(tag))

    def _draw_row(self, brush: Brush, index: int, y: float) -> None:
        content, text = self.content, self.content.rows[index]
        if content.current is None:
            brush.text((10, y, 34, ROW), str(index + 1), 14, "MUTED", align=RIGHT)
            code, mark, comment = (
                ("", "#", text.lstrip()[1:]) if text.lstrip().startswith("#") else text.partition("  #")
            )
            used = brush.text((58, y, brush.w - 78, ROW), code.rstrip(), 17, "INK") + 14 * bool(code)
            if mark and brush.w - 78 - used > 90:
                brush.text((58 + used, y, brush.w - 78 - used, ROW), f"#{comment}", 15, "MUTED", shrink=False)
            return
        here, done = index == content.current, index in content.passed
        if here:
            brush.box((8, y, brush.w - 16, ROW - 1), "BAND", radius=5)
            brush.triangle("ACCENT", 21, y + ROW / 2)
        elif done:
            brush.stroke("MUTED", 27, y + ROW / 2, (-6, 0), (-2, 5), (7, -6))
        if content.lines:
            brush.text((brush.w - 60, y, 40, ROW), str(content.lines[index]), 14, "MUTED", align=RIGHT)
        brush.text((48, y, brush.w - 104, ROW), text, 17, "MUTED" if done and not here else "INK", bold=here)
