"""The commands that open a page or another example, or give the knob a parameter."""

from console.handlers import handles
from console.language.faults import InputError
from console.modules.distribute_commands.routing import Call, Context
from console.modules.distribute_commands.runs import RunManager
from console.modules.distribute_commands.scheduler import Job
from console.modules.distribute_commands.trend_commands import TrendCommands
from console.modules.messages import AssignKnob
from console.modules.window_messages import OpenExample, OpenPage


class WindowCommands:
    def __init__(self, context: Context, runs: RunManager, trends: TrendCommands, *, switches_examples: bool) -> None:
        self._context, self._runs, self._trends, self._switches_examples = context, runs, trends, switches_examples

    @handles("page")
    def page(self, call: Call) -> Job[None]:
        context, name = self._context, call.command["name"]
        if name == "STATISTICS":
            yield from context.route(call._replace(command=context.catalog.library.parse_line(name)))
        context.post.window(OpenPage(name))
        if name == "TRENDS":
            yield from self._trends.show()

    @handles("example")
    def example(self, call: Call) -> None:
        if not self._switches_examples:
            raise InputError("only a console that was started as plain `opconsole` switches among the examples")
        self._runs.refuse_while_busy(list(self._runs.active))
        self._context.post.window(OpenExample(call.command["name"]))

    @handles("knob", "knob_off")
    def knob(self, call: Call) -> None:
        """Passes on the KNOB of a procedure or a plant's command. COMPOSE COMMAND handles the operator's."""
        self._context.post.compose(AssignKnob(call.command))
