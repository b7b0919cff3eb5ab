"""Shows the sheet in the state that has been chosen: normal, alarm, stale, bad, or at any value."""

import time
from collections.abc import Callable, Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QSlider

from console.editing import preview
from console.editing.display_layout import DisplayLayout, Item
from console.graphics.scene import Scene, parameters_of
from console.graphics.symbol_variables import scale_of
from console.language.expressions import Clock, clock_values
from console.language.parameters import Parameter
from console.language.readings import Value
from console.modules.messages import Recolour, Show
from console.plant.plant import Plant
from console.ui.editor.canvas import EditorCanvas
from console.ui.editor.toolbar import Bar

STEPS = 100


class Previewer:
    def __init__(self, bar: Bar, board: EditorCanvas, plant: Plant, say: Callable[[str], None]) -> None:
        self._board, self._plant, self._say = board, plant, say
        self._sheet: DisplayLayout | None = None
        self._subjects: list[Parameter] = []  # whose value the slider sets
        self._tried: dict[str, Value] = {}
        self.scene: Scene | None = None
        self.state = QComboBox()
        self.state.setToolTip("The state to preview")
        self.state.addItems(preview.STATES)
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setMaximum(STEPS)
        self.slider.setMaximumWidth(180)
        self.slider.setMinimumWidth(80)
        self.slider.setToolTip("Tries each value of what is chosen, or of everything")
        self._parts = [bar.addWidget(self.state), bar.addWidget(self.slider)]
        night = bar.key("Night", lambda: board.send(Recolour("night" if night.isChecked() else "day")), latches=True)
        self._parts.append(night)
        self.state.activated.connect(self._change_state)
        self.slider.valueChanged.connect(self._try)

    def _change_state(self) -> None:
        self._tried.clear()
        shown = self._sheet.page.placements if self._sheet else ()
        if self.state.currentText() == "Alarm" and not any(p.parameter and p.parameter.has_limits for p in shown):
            self._say("Nothing on this display has an alarm. The parameter list gives the limits.")
        self.show_sheet(self._sheet)

    def _try(self, step: int) -> None:
        self._tried.update({each.name: preview.value_at(each, step / STEPS) for each in self._subjects})
        self.show_sheet(self._sheet)

    def show_chosen(self, items: Sequence[Item]) -> None:
        every = self._sheet.page.placements if self._sheet else ()
        placements = [item.placement for item in items if item.placement] or every
        self._subjects = [placement.parameter for placement in placements if placement.parameter]
        if len(self._subjects) == 1:
            (low, high), first = scale_of(self._subjects[0]), self._subjects[0]
            if isinstance(value := self._tried.get(first.name, first.starting_value), float):
                self.slider.blockSignals(True)
                self.slider.setValue(round(STEPS * min(max((value - low) / (high - low), 0), 1)))
                self.slider.blockSignals(False)

    def show_sheet(self, sheet: DisplayLayout | None) -> None:
        self._sheet = sheet
        for part in self._parts:
            part.setEnabled(sheet is not None)
        if sheet:
            self.scene = scene = Scene(sheet.page, sheet.catalog.displays.artwork)
            shown = {name for placement in sheet.page.placements for name in parameters_of(placement)}
            scene.clock = clock_values(0.0, time.time())
            readings = preview.readings(self._plant, self.state.currentText(), self._tried, shown, Clock(scene.clock))
            scene.traces = preview.traces(self._plant, readings, shown) if scene.reading("trace") else {}
            changes = scene.update(range(len(sheet.page.placements)), readings)
            changes.tone = 0.0
            self._board.send(Show(sheet.page, changes))
