"""The knob's part of COMPOSE COMMAND: it keeps one command, and sends it again with each new value."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from console.graphics.compiled_display import Action
from console.language.command_library import Command, Library
from console.language.faults import InputError
from console.language.knob_transforms import Transform
from console.language.parameters import Parameter, without_float_error
from console.language.quantities import format_duration, spell_signed
from console.language.tokens import Token, token_for
from console.modules.messages import KnobWatch, Order, Post
from console.modules.window_messages import Answer, KnobView

MOST_CLICKS = 10_000  # in one TURN
SHORTEST_GAP = 0.05


class Knob:
    """Sends one change at a time. Turns that come meanwhile add up, and are sent as one when it is answered."""

    def __init__(
        self, library: Library, post: Post, tickets: Iterator[int], timeout: float, clock: Callable[[], float]
    ) -> None:
        self._library, self._post, self._tickets, self._timeout, self._clock = library, post, tickets, timeout, clock
        self.view = KnobView()
        self.guard: Action | None = None  # the target that it was assigned from, whose condition still counts
        self._adjust: Command | None = None  # the ADJUST that each turn sends with its own amount
        self._mode_serial = 0
        self._clicks = self._used_at = self._sent_at = 0.0
        self._born: float | None = None
        self._waiting: list[int] = []  # the tickets of the turns that have not been sent
        self._under_way: dict[int, list[int]] = {}  # the tickets of sent turns, by their change's ticket

    def assign(self, command: Command, guard: Action | None, mode_serial: int) -> None:
        parameter: Parameter = command["parameter"]
        guard = guard or (self.guard if parameter is self.view.parameter else None)
        self._flush()
        # DISTRIBUTE COMMANDS turns this into whatever the transform calls for.
        form = self._library.forms_of(Token("ADJUST"))[0]
        self._adjust = Command(form, {"parameter": parameter, "bounded": True}, "")
        self.guard, self._mode_serial, self._used_at = guard, mode_serial, self._clock()
        self._show(replace(self.view, parameter=parameter, transform=Transform.of(parameter, command.arguments)))

    def release(self) -> None:
        self._flush()
        self._adjust = self.guard = None
        self._show(KnobView(turned=self.view.turned))

    def _show(self, view: KnobView) -> None:
        if view != self.view:
            self._post.window(view)
        if view.parameter or self.view.parameter:
            reads = self.guard.enabled.reads if self.guard and self.guard.enabled else frozenset()
            self._post.format(KnobWatch(view.parameter, frozenset(reads)))
        self.view = view

    def transform_for(self, parameter: Parameter) -> Transform | None:
        """Returns the transform that the operator has chosen, if the knob has this parameter."""
        if parameter is not self.view.parameter:
            return None
        self._used_at = self._clock()
        return self.view.transform

    def check(self, turned: float) -> None:
        if self.view.transform is None:
            raise InputError("the knob is not assigned; touch its line, or type KNOB and a parameter")
        if abs(turned) > MOST_CLICKS:
            raise InputError(f"a turn is at most {MOST_CLICKS} clicks")

    def turn(self, turned: float, ticket: int, born: float | None) -> None:
        assert self.view.transform
        self._clicks += self.view.transform.clicks(turned)
        self._waiting.append(ticket)
        self._used_at, self._born = self._clock(), born
        self.view = replace(self.view, turned=self.view.turned + turned)
        self._post.window(self.view)

    def handle_answer(self, answer: Answer) -> bool:
        if answer.ticket not in self._under_way:
            return False
        self._answer_turns(self._under_way.pop(answer.ticket), answer)
        if not answer.ok:  # the later turns assumed that this change would succeed, so they are dropped
            self._drop_waiting(answer.reason)
        return True

    def _answer_turns(self, tickets: list[int], answer: Answer) -> None:
        for ticket in dict.fromkeys(tickets):
            self._post.window(replace(answer, ticket=ticket))

    def _drop_waiting(self, reason: str) -> None:
        tickets, self._waiting, self._clicks = self._waiting, [], 0.0
        self._answer_turns([ticket for ticket in tickets if ticket], Answer(0, False, reason=f"not sent: {reason}"))

    def _flush(self) -> None:
        """Sends the turns that wait. It is also called when the assignment ends, so that none is lost."""
        tickets, clicks, self._waiting, self._clicks = self._waiting, self._clicks, [], 0.0
        if self._adjust is None or self.view.transform is None or not clicks:
            self._answer_turns([ticket for ticket in tickets if ticket], Answer(0))
            return
        amount, ticket, self._sent_at = (
            without_float_error(clicks * self.view.transform.scale),
            next(self._tickets),
            self._clock(),
        )
        text = f"ADJUST {token_for(self._adjust['parameter'].name)} {spell_signed(amount)} BOUNDED"
        self._under_way[ticket] = tickets
        command = self._adjust.with_argument("delta", amount, text)
        order = Order(command, ticket, self._born, mode_serial=self._mode_serial, transform=self.view.transform)
        self._post.distribute(order)

    def tick(self) -> float | None:
        now, parameter = self._clock(), self.view.parameter
        if parameter is None or self._under_way:
            return None
        if self._waiting and now < self._sent_at + SHORTEST_GAP:
            return self._sent_at + SHORTEST_GAP
        self._flush()
        if now >= self._used_at + self._timeout:
            self._post.notify(f"The knob has let go of {parameter.name}, after {format_duration(self._timeout)} unused")
            self.release()
            return None
        return self._used_at + self._timeout
