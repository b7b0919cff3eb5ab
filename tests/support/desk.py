"""COMPOSE COMMAND as plain Python, on a clock that the test moves."""

from console.modules.compose_command.composer import Composer
from console.modules.messages import Line, Order, Post, ScreenVectors
from console.modules.variable_table import VariableTable
from console.modules.window_messages import Answer
from tests.support.plants import AT, at


class Desk:
    def __init__(self, catalog):
        self.now, self.sent, self.table = 0.0, [], VariableTable()
        self.page = catalog.displays.page("overview", {}, {})
        self.composer = Composer(
            catalog.library, self.table, Post(*[self.sent.append] * 6), catalog.plant.settings.console, lambda: self.now
        )
        self.composer.handle(ScreenVectors(self.page))
        self.table.load({"VALVE": (0,)})

    def give(self, *lines):
        for line in lines:
            verb, _, name = line.partition(" ")
            self.composer.handle(Line(f"{verb} {at(name)}" if name in AT else line))
            self.composer.tick()

    def wait(self, seconds):
        self.now += seconds
        self.composer.tick()

    def all(self, kind):
        return [message for message in self.sent if isinstance(message, kind)]

    def last(self, kind):
        return self.all(kind)[-1]

    def answer(self, ok=True):
        self.composer.handle(Answer(self.last(Order).ticket, ok))

    @property
    def orders(self):
        return [order.command.text for order in self.all(Order) if order.command.name != "info"]
