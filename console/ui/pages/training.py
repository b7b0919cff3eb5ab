"""The page of training: the scenarios, the brief, the instructor's keys and the debrief."""

from functools import partial

from PySide6.QtWidgets import QWidget

from console.language.quantities import format_span
from console.language.tokens import quote
from console.modules.window_messages import DisplayShown, Exercise, ScenarioList
from console.training.debrief import OUTCOMES, clock
from console.training.scenario import Scenario
from console.ui.controls.choice_list import ChoiceList
from console.ui.controls.debrief_view import DebriefView
from console.ui.controls.instructor_view import InstructorView
from console.ui.controls.kit import CENTER, Brush, Face, Key, Kit
from console.ui.pages.base import PageContext, WindowPage

TOP = 88


class TrainingPage(WindowPage):
    name = "TRAINING"
    title = "Training"
    header_key = "Training"
    messages = (DisplayShown, ScenarioList, Exercise)

    def __init__(self, parent: QWidget, kit: Kit, context: PageContext) -> None:
        super().__init__(parent, kit, context)
        self.scenarios: dict[str, Scenario | str] = {}
        self.exercise, self.chosen, self.tab, self.testing = Exercise(), "", "Brief", False
        self.listing = ChoiceList(self, kit, "Scenarios")
        self.tabs = {label: Key(self, kit, label, face=Face.LIGHT) for label in ("Brief", "Instructor", "Debrief")}
        for label, key in self.tabs.items():
            key.clicked.connect(partial(self._show_tab, label))
        self.action = Key(self, kit, "", face=Face.ACCENT)
        self.instructor, self.debrief = InstructorView(self, kit), DebriefView(self, kit)

    def receive(self, message: DisplayShown | ScenarioList | Exercise) -> None:
        if isinstance(message, DisplayShown):
            self.testing = bool(message.mode.copy) and not message.mode.moment
            return
        if isinstance(message, ScenarioList):
            self.scenarios, running = dict(message.scenarios), self.exercise.scenario
            self.chosen = message.chosen or (running.name if running else self.chosen)
            self.tab = "Brief" if message.chosen or self.tab == "Debrief" else self.tab
        else:
            self.exercise = message
            if message.scenario:
                self.scenarios.setdefault(message.scenario.name, message.scenario)
            if message.opens and message.scenario:
                self.tab, self.chosen = "Debrief", message.scenario.name
                self.open_requested.emit(self.name)
        self.arrange()

    def _show_tab(self, label: str) -> None:
        if self.tabs[label].usable and label != "Debrief":  # that tab opens when its figures arrive
            self.tab = label
            self.arrange()

    @property
    def _left(self) -> float:
        return 20 if self.tab == "Debrief" else min(340, self.extent[0] * 0.24) + 36

    def arrange(self) -> None:
        (w, h), exercise = self.extent, self.exercise
        usable = {"Brief": True, "Instructor": self.testing, "Debrief": exercise.scenario is not None}
        has_content = self.tab != "Debrief" or exercise.report.training_session
        self.tab = self.tab if usable[self.tab] and (has_content) else "Brief"
        self.chosen = self.chosen if self.chosen in self.scenarios else next(iter(self.scenarios), "")
        left, chosen = self._left, self.scenarios.get(self.chosen)
        self.listing.setVisible(self.tab != "Debrief")
        self.place(self.listing, 20, 18, left - 36, h - 36)
        entries = {name: (*self._entry(name), f"SCENARIOS {quote(name)}") for name in self.scenarios}
        self.listing.show_entries(entries, self.chosen)
        self.tabs["Debrief"].line = "DEBRIEF" if usable["Debrief"] else ""
        for index, (label, key) in enumerate(self.tabs.items()):
            key.restyle(Face.CHOSEN if label == self.tab else Face.LIGHT if usable[label] else Face.FADED)
            self.place(key, left + index * 148, 18, 140, 56)
        again = exercise.scenario is not None and exercise.scenario.name == self.chosen
        start = "Start again" if again else "Start", f"PICK TRAIN {quote(self.chosen)}"
        label, self.action.line = ("Save as PDF", "DEBRIEF SAVE") if self.tab == "Debrief" else start
        self.action.restyle(Face.ACCENT, label)
        self.action.setVisible(self.tab == "Debrief" or (self.tab == "Brief" and isinstance(chosen, Scenario)))
        self.place(self.action, w - 200, 18, 180, 56)
        for tab, view in (("Instructor", self.instructor), ("Debrief", self.debrief)):
            self.place(view, left, TOP, w - left - 20, h - TOP - 18)
            view.setVisible(tab == self.tab)
            view.show_exercise(exercise)
        self.update()

    def _entry(self, name: str) -> tuple[str, str]:
        scenario, running, debrief = self.scenarios[name], self.exercise.scenario, self.exercise.debrief
        if isinstance(scenario, str):
            return name, "It has a fault"
        if running and running.name == name and debrief.training_session:
            return scenario.title, f"{debrief.outcome.capitalize()}, {clock(debrief.training_session.seconds)}"
        return scenario.title, _length(scenario)

    def draw(self, brush: Brush) -> None:
        brush.fill("PAGE")
        if self.tab != "Brief":
            return
        x, w, scenario = self._left + 32, brush.w - self._left - 84, self.scenarios.get(self.chosen)
        brush.box((self._left, TOP, w + 64, brush.h - TOP - 18), "PANEL", "EDGE", radius=9)
        if not isinstance(scenario, Scenario):
            text = scenario or "This plant has no scenarios. A .scenario file in its folder makes one."
            brush.text((x, TOP, w, brush.h - TOP - 18), text, 20, "MUTED", align=CENTER)
            return
        brush.text((x, TOP + 20, w, 48), scenario.title, 30, "INK", bold=True)
        about = f"{_length(scenario)}, on the simulator. Nothing reaches equipment."
        brush.text((x, TOP + 68, w, 28), about, 17, "MUTED")
        wide = min(w, 980)
        tall = min(30 * (1 + self.kit.width(scenario.brief, 21) * 1.08 // wide), 210)
        brush.text((x, TOP + 114, wide, tall), scenario.brief, 21, "INK")
        y, running = TOP + tall + 140, self.exercise.scenario
        brush.text((x, y, w, 32), "Objectives", 18, "INK", bold=True)
        marks = self.exercise.debrief.of_kind(*OUTCOMES) if running and running.name == scenario.name else []
        pitch = min(52, (brush.h - 40 - y - 40) / len(scenario.objectives))
        for index, objective in enumerate(scenario.objectives):
            top, kind = y + 40 + index * pitch, marks[index].kind if index < len(marks) else "OPEN"
            brush.box((x, top, w, pitch - 6), "WELL", "EDGE")
            brush.outcome(x + 26, top + pitch / 2 - 3, kind)
            brush.text((x + 54, top, w - 70, pitch - 6), objective.text, 19, "INK")


def _length(scenario: Scenario) -> str:
    return format_span(scenario.duration).removesuffix(" 0 s").removesuffix(" 0 min")
