"""The instructor's keys: faults, the clock, and saved states."""

from PySide6.QtWidgets import QWidget

from console.language.tokens import name_token
from console.modules.window_messages import Exercise
from console.ui.controls.kit import Brush, Face, Key, Kit, Part

PITCH, HEADING = 62, 46
_FAULTS = {"Trip…": "TRIP", "Jam…": "JAM", "Stick…": "STICK", "Drift…": "DRIFT", "Fail…": "FAIL", "Disturb…": "SET"}


class InstructorView(Part):
    def __init__(self, parent: QWidget, kit: Kit) -> None:
        super().__init__(parent, kit)
        self.keys: list[Key] = []
        self._groups: dict[str, dict[str, str]] = {}  # by heading: labels and their lines
        self._headings: list[tuple[float, str]] = []

    def show_exercise(self, exercise: Exercise) -> None:
        offers = exercise.scenario.offers if exercise.scenario else {}
        active = exercise.debrief.of_kind("ACTIVE")
        clears = {mark.text: f"PICK FAULT CLEAR {name_token(mark.name)}" for mark in active}
        if len(active) > 1:
            clears["Clear all"] = "PICK FAULT CLEAR ALL"
        groups = {
            "The clock, and states to go back to": {
                "Pause": "SPEED 0",
                "Go on": "SPEED 1",
                "Save this state": "SNAPSHOT",
                **{f"{n}: back to {when}": f"PICK REWIND {n}" for n, when in enumerate(exercise.saved, 1)},
            },
            "Faults for this scenario": {label: f"PICK FAULT {injected.text}" for label, injected in offers.items()},
            "Any other fault": {label: f"PICK FAULT {kind}" for label, kind in _FAULTS.items()},
            "Faults in force. Touch one to clear it.": clears,
        }
        if (groups := {heading: keys for heading, keys in groups.items() if keys}) != self._groups:
            self._groups = groups
            self.arrange()

    def arrange(self) -> None:
        (w, h), y, used = self.extent, 10.0, 0
        columns = 6 if w > 1100 else 5 if w > 850 else 3
        wide, self._headings = (w - 32) / columns, []
        most = max(int((h - 20 - HEADING * len(self._groups)) // PITCH), len(self._groups))
        for later, (heading, lines) in zip(range(len(self._groups) - 1, -1, -1), self._groups.items(), strict=True):
            rows = min(-(-len(lines) // columns), most - later)
            self._headings.append((y, heading))
            for index, (label, line) in enumerate(list(lines.items())[: rows * columns]):
                if used == len(self.keys):
                    self.keys.append(Key(self, self.kit, "", size=16))
                key, used = self.keys[used], used + 1
                key.line = line
                key.restyle(Face.LIGHT, label)
                top = y + HEADING + index // columns * PITCH
                self.place(key, 20 + index % columns * wide, top, wide - 8, PITCH - 8)
            y, most = y + HEADING + rows * PITCH, most - rows
        for index, key in enumerate(self.keys):
            key.setVisible(index < used)
        self.update()

    def draw(self, brush: Brush) -> None:
        brush.box((0, 0, brush.w, brush.h), "PANEL", "EDGE", radius=9)
        for y, heading in self._headings:
            brush.text((20, y + 6, brush.w - 40, HEADING - 10), heading, 18, "INK", bold=True)
