"""Shows the display in the state that has been chosen: normal, alarm, stale, bad, or at any value."""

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
from console.modules.messages import SetTheme, Show
from console.plant.plant import Plant
from console.ui.editor.canvas import EditorCanvas
from console.ui.editor.toolbar import Toolbar

STEPS = 100


class Previewer:
    def __init__(self, bar: Toolbar, canvas: EditorCanvas, plant: Plant, say: Callable[[str], None]) -> None:
        self._canvas, self._plant, self._say = canvas, plant, say
        self._display: DisplayLayout | None = None
        self._subjects: list[Parameter] = []  # whose value the slider sets
        self._overrides: dict[str, Value] = {}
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
        night = bar.key("Night", lambda: canvas.send(SetTheme("night" if night.isChecked() else "day")), checkable=True)
        self._parts.append(night)
        self.state.activated.connect(self._change_state)
        self.slider.valueChanged.connect(self._follow_slider)

    def _change_state(self) -> None:
        self._overrides.clear()
        shown = self._display.page.placements if self._display else ()
        if self.state.currentText() == "Alarm" and not any(p.parameter and p.parameter.has_limits for p in shown):
            self._say("Nothing on this display has an alarm. The parameter list gives the limits.")
        self.show_display(self._display)

    def _follow_slider(self, step: int) -> None:
        self._overrides.update(
            {parameter.name: preview.value_at(parameter, step / STEPS) for parameter in self._subjects}
        )
        self.show_display(self._display)

    def show_chosen(self, items: Sequence[Item]) -> None:
        all_placements = self._display.page.placements if self._display else ()
        placements = [item.placement for item in items if item.placement] or all_placements
        self._subjects = [placement.parameter for placement in placements if placement.parameter]
        if len(self._subjects) == 1:
            (low, high), first = scale_of(self._subjects[0]), self._subjects[0]
            if isinstance(value := self._overrides.get(first.name, first.starting_value), float):
                self.slider.blockSignals(True)
                self.slider.setValue(round(STEPS * min(max((value - low) / (high - low), 0), 1)))
                self.slider.blockSignals(False)

    def show_display(self, display: DisplayLayout | None) -> None:
        self._display = display
        for part in self._parts:
            part.setEnabled(display is not None)
        if display:
            self.scene = scene = Scene(display.page, display.catalog.displays.artwork)
            shown = {name for placement in display.page.placements for name in parameters_of(placement)}
            scene.clock = clock_values(0.0, time.time())
            readings = preview.readings(
                self._plant, self.state.currentText(), self._overrides, shown, Clock(scene.clock)
            )
            scene.traces = preview.traces(self._plant, readings, shown) if scene.reading("trace") else {}
            changes = scene.update(range(len(display.page.placements)), readings)
            changes.tone = 0.0
            self._canvas.send(Show(display.page, changes))
