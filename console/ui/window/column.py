"""The column at the window's right: the knob, and the side monitor unless that has a screen of its own."""

from PySide6.QtWidgets import QWidget

from console.modules.window_messages import KnobValue, KnobView, Motions, RampPace
from console.ui.controls import knob
from console.ui.controls.kit import Area, Kit
from console.ui.window.second_screen import SecondScreen
from console.ui.window.side_monitor import SideMonitor


class Column:
    def __init__(self, window: QWidget, kit: Kit, detached: bool) -> None:
        self._kit = kit
        self.side = SideMonitor(window, Kit(kit.theme.name, kit.submit))  # a second screen has its own scale
        self.second = SecondScreen(window, self.side, self.side.kit, detached)
        self.knob = knob.KnobPanel(window, kit)
        self._area: Area = (0, 0, 0, knob.HEIGHT)
        self._motions = Motions()

    def receive(self, message: KnobView | KnobValue | Motions | RampPace) -> None:
        panel, reading = self.knob, self.knob.reading
        match message:
            case KnobView():
                panel.show_view(message)
                reading = panel.reading
                self._place_knob()
            case KnobValue(name) if panel.view.parameter and panel.view.parameter.name == name:
                reading = message.reading
            case Motions():
                self._motions = message
            case RampPace(pace):
                panel.show_pace(pace)
        name = panel.view.parameter.name if panel.view.parameter else ""
        ramps = (motion for motion in self._motions.under_way if motion.name == name and motion.kind == "RAMP")
        panel.show_value(reading, next((ramp.target for ramp in ramps), None))

    def show_drawing(self, in_use: bool) -> None:
        if in_use != self.side.drawn_on:
            self.side.drawn_on = in_use
            self.arrange(self._area)

    def show_mode(self, word: str, colour: str) -> None:
        badge = self.second.badge
        badge.word, badge.colour = word, colour
        badge.update()

    def arrange(self, area: Area) -> None:
        self._area = area
        if self.side.docked:
            self.side.kit.unit = self._kit.unit
            self.side.setGeometry(self._kit.rect(area))
        self.side.arrange()
        self._place_knob()
        self.knob.arrange()

    def _place_knob(self) -> None:
        """The knob covers the drawing of DEVICE(2) only while the knob is assigned to a parameter."""
        x, top, w, h = self._area
        whole = self.knob.view.parameter is not None or not self.side.drawn_on
        docked = (x, top + h - knob.HEIGHT, w, knob.HEIGHT if whole else knob.COLLAPSED)
        self.knob.setGeometry(self._kit.rect(docked if self.side.docked else self._area))
