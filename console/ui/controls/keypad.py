"""The on-screen keypad, list of states and letter keyboard, which supply the value that a command lacks."""

from collections.abc import Callable
from functools import partial

from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QLineEdit, QWidget

from console.language.parameters import Parameter
from console.language.readings import Reading
from console.language.tokens import name_token, quote
from console.modules.window_messages import Composition, EntryKind, Prompt
from console.ui.controls.kit import RIGHT, Brush, Face, Key, Kit, Part

MARGIN = 16
HEAD = 186
_PAD = (("7", "8", "9"), ("4", "5", "6"), ("1", "2", "3"), ("SIGN", "0", "."))
_HEX_PAD = (("7", "8", "9", "F"), ("4", "5", "6", "E"), ("1", "2", "3", "D"), ("0", "A", "B", "C"))
_LABELS = {"SIGN": "+/−", "EXP": "Exp", "HEX": "Hex", "DELETE": "Delete", "CLEAR": "Clear", " ": "Space"}
_LETTERS = ("1234567890-", "qwertyuiop/", "asdfghjkl:_", "zxcvbnm,.")
_SHIFTED = dict(zip("1234567890-/:_,.", '!"#$%&*()=+?;@<>', strict=True))


def _key(parent: QWidget, kit: Kit, key: str, size: float) -> Key:
    return Key(parent, kit, _LABELS.get(key, key), f"KEY {quote(key)}", size=size if len(key) == 1 else 20)


class Keypad(Part):
    """The keypad covers the side monitor, above ENTER, so that it never hides the display."""

    def __init__(self, parent: QWidget, kit: Kit) -> None:
        super().__init__(parent, kit)
        self.prompt: Prompt | None = None
        self.subject: Parameter | None = None
        self.present: Reading | None = None
        names = dict.fromkeys(key for row in (*_PAD, *_HEX_PAD, ("CLEAR", "EXP", "HEX", "DELETE")) for key in row)
        self.keys = {key: _key(self, kit, key, 32) for key in names}
        self.choices: list[Key] = []
        self.more = Key(self, kit, "More…", size=18)
        self.more.clicked.connect(self._turn_page)
        self.knob = Key(self, kit, "Knob", size=16)
        self.tag = Key(self, kit, "", size=16)
        self.is_tagged: Callable[[str], bool] = lambda name: False
        self._first = 0
        self.hide()

    def show_composition(self, composition: Composition) -> None:
        prompt = composition.prompt
        if prompt and (self.prompt is None or prompt.choices != self.prompt.choices):
            self._first = 0
        self.prompt, self.subject = prompt, composition.subject
        self.knob.line = f"KNOB {name_token(self.subject.name)}" if self.subject else ""
        sets = composition.text.upper().startswith(("SET ", "ADJUST ", "RAMP "))
        self.knob.setVisible(bool(sets and self.subject and self.subject.numeric))
        tagged = bool(self.subject and self.is_tagged(self.subject.name))
        self.tag.line = f"PICK {'UNTAG' if tagged else 'TAG'} {name_token(self.subject.name)}" if self.subject else ""
        self.tag.restyle(Face.DARK, "Untag" if tagged else "Tag out")
        self.tag.setVisible(bool(sets and self.subject))
        self.arrange()
        self.setVisible(prompt is not None)
        self.update()

    def _turn_page(self) -> None:
        assert self.prompt
        self._first += sum(key.isVisibleTo(self) for key in self.choices)
        self._first = self._first if self._first < len(self.prompt.choices) else 0
        self.arrange()

    def arrange(self) -> None:
        prompt = self.prompt
        if prompt is None:
            return
        w, h = self.extent
        inner, top = w - 2 * MARGIN, HEAD + 96
        pitch = min(96, (h - top - MARGIN + 8) / 5)
        in_hex = "x" in prompt.entry
        rows = (*(_HEX_PAD if in_hex else _PAD), ("CLEAR", "HEX" if prompt.offers_hex or in_hex else "EXP", "DELETE"))
        shown = {key for keys in rows for key in keys if prompt.kind is EntryKind.NUMBER} - {"." * prompt.whole}
        for row, keys in enumerate(rows):
            for column, key in enumerate(keys):
                step = (inner + 8) / len(keys)
                self.place(self.keys[key], MARGIN + column * step, top + row * pitch, step - 8, pitch - 8)
        for name, button in self.keys.items():
            button.setVisible(name in shown)
        self.keys["HEX"].restyle(Face.ACCENT if in_hex else Face.DARK)
        self.place(self.knob, w - MARGIN - 84, 6, 84, 48)
        self.place(self.tag, w - MARGIN - 84 - 92 * self.knob.isVisibleTo(self), 6, 84, 48)
        self._arrange_choices(prompt, inner, h)

    def _arrange_choices(self, prompt: Prompt, width: float, height: float) -> None:
        top = HEAD - 30 if self.subject else 110
        room = height - top - MARGIN + 8
        fit = max(int(room // 68), 2)
        paged = len(prompt.choices) > fit
        shown = prompt.choices[self._first : self._first + fit - 1] if paged else prompt.choices
        pitch = room / fit if paged else min(92, room / max(len(shown), 1))
        self.choices += [Key(self, self.kit, "", size=21) for _ in range(len(shown) - len(self.choices))]
        for index, key in enumerate(self.choices):
            if index < len(shown):
                key.line = f"PICK {quote(shown[index])}"
                key.restyle(Face.ACCENT if shown[index] == prompt.entry else Face.DARK, shown[index])
                self.place(key, MARGIN, top + index * pitch, width, pitch - 8)
            key.setVisible(index < len(shown))
        self.place(self.more, MARGIN, top + (fit - 1) * pitch, width, pitch - 8)
        self.more.setVisible(paged)

    def draw(self, brush: Brush) -> None:
        prompt, left, width = self.prompt, MARGIN + 4, brush.w - 2 * MARGIN - 8
        brush.fill("BAR")
        if prompt is None:
            return
        heading = {EntryKind.CHOICE: "CHOOSE", EntryKind.TEXT: "TYPE", EntryKind.NUMBER: "NEW VALUE"}[prompt.kind]
        if self.subject and self.is_tagged(self.subject.name):
            brush.tag(left, 30, "TAGGED OUT", "BAR_TEXT", "BAR")
        else:
            brush.text((left, 10, width, 30), heading, 14, "BAR_MUTED", bold=True)
        brush.text((left, 52, width, 48), prompt.title, 22, "BAR_TEXT", bold=True)
        now = self.subject.describe(self.present) if self.subject and self.present else "…" if self.subject else ""
        for row, (label, text) in enumerate((("Now", now), ("Range", prompt.limits))):
            if text:
                brush.text((left, 102 + row * 36, 70, 34), label, 17, "BAR_MUTED")
                brush.text((left + 70, 102 + row * 36, width - 70, 34), text, 20, "BAR_TEXT", bold=not row, align=RIGHT)
        if prompt.kind is not EntryKind.CHOICE:
            brush.box((MARGIN, HEAD, width + 8, 84), "WELL", "ACCENT", width=2)
            units = brush.text((left + width - 92, HEAD + 8, 80, 76), prompt.units, 20, "MUTED", align=RIGHT)
            room = width - 24 - (units + 10 if units else 0)
            size = min(40, 40 * (room - 8) / max(self.kit.width(prompt.entry, 40, True), 1))
            brush.text((left + 6, HEAD + 4, room, 76), prompt.entry, max(size, 14), "INK", bold=True, align=RIGHT)
            brush.fill("ACCENT", (left + room + 8, HEAD + 22, 2, 40))


class Letters(Part):
    """A letter keyboard, for text."""

    HEIGHT = 290

    def __init__(self, parent: QWidget, kit: Kit) -> None:
        super().__init__(parent, kit)
        self.keys = {key: _key(self, kit, key, 24) for key in (*"".join(_LETTERS), " ", "DELETE")}
        self.shift = Key(self, kit, "Shift", size=18)
        self.line: QLineEdit | None = None
        for key in self.keys.values():
            key.clicked.connect(partial(self._type, key))
        self.shift.clicked.connect(self._change_case)
        self.hide()

    def type_into(self, line: QLineEdit | None) -> None:
        """With a `line`, the keys type a command into it. With None, they type the text that a command lacks."""
        self.line = line
        self._relabel()

    def _type(self, key: Key, _: bool = False) -> None:
        if self.line and key is self.keys["DELETE"]:
            self.line.backspace()
        elif self.line:
            self.line.insert(" " if key is self.keys[" "] else key.label)

    def hideEvent(self, event: QHideEvent) -> None:
        if self.shift.face is Face.ACCENT:
            self._change_case()

    def _change_case(self) -> None:
        self.shift.restyle(Face.ACCENT if self.shift.face is Face.DARK else Face.DARK)
        self._relabel()

    def _relabel(self) -> None:
        for name, key in self.keys.items():
            if name not in _LABELS:
                name = _SHIFTED.get(name, name.upper()) if self.shift.face is Face.ACCENT else name
                key.restyle(Face.DARK, name)
            key.line = "" if self.line else f"KEY {quote(name)}"

    def arrange(self) -> None:
        step = min(110, (self.extent[0] - 2 * MARGIN) / 12)
        left = (self.extent[0] - 12 * step + 8) / 2
        for row, letters in enumerate(_LETTERS):
            for column, letter in enumerate(letters):
                self.place(self.keys[letter], left + column * step, 14 + row * 68, step - 8, 60)
        self.place(self.keys["DELETE"], left + 11 * step, 14, step - 8, 60)
        self.place(self.shift, left + 11 * step, 82, step - 8, 128)
        self.place(self.keys[" "], left + 9 * step, 218, 3 * step - 8, 60)

    def draw(self, brush: Brush) -> None:
        brush.fill("BAR")
