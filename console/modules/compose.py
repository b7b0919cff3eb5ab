"""COMPOSE COMMAND: turns every input line into whole, valid commands."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count

from console.graphics.page import Action, Page, Pushbutton, Send, Target
from console.graphics.scene import refusal
from console.language.assistance import help_lines
from console.language.expressions import clock_values
from console.language.faults import InputError
from console.language.grammar import Incomplete
from console.language.library import Command, Library
from console.language.parameters import Type
from console.language.tokens import Token, token_for, tokenize
from console.modules.messages import Core, Echo, Line, Mode, Order, Post, Tone, Vectors
from console.modules.selection import Selection
from console.modules.variables import VariableTable
from console.modules.views import Answer, Card, Composition, Locate, Pushbuttons

HOLD_TO_INSPECT = 0.7
FIRST_REPEAT = 0.45
REPEAT = 0.15
CARD_REFRESH = 1.0
CARD_LINGERS = 8.0
TOUCH_TONE = 35.0


@dataclass
class _Grip:
    """A finger on a target, or on pushbutton `button`."""

    action: Action | None
    target: Target | None = None
    button: int | None = None
    on_lift: bool = False  # it acts when the finger lifts, so that holding it to inspect it sends nothing
    held: bool = False  # its press has been sent
    inspect_at: float | None = None
    repeat_at: float | None = None
    awaiting: int = 0  # the ticket of a repeat that has not been answered


class Composer(Core):
    def __init__(
        self, library: Library, table: VariableTable, post: Post, timeout: float, clock: Callable[[], float]
    ) -> None:
        self._library, self._table, self._post, self._timeout, self._clock = library, table, post, timeout, clock
        self._started = clock()
        self._page = Page("")  # its targets are the screen vectors
        self._mode = Mode()
        self._buttons: Mapping[int, Pushbutton] = {}
        self._in_alarm: frozenset[str] = frozenset()
        self._selection = Selection(library)
        self._echo: Target | int | None = None
        self._expires: float | None = None
        self._grip: _Grip | None = None
        self._card: Target | None = None
        self._card_due = self._card_ends = 0.0
        self._card_ticket = 0
        self._own_tickets = count(-1, -1)
        self._line = Line("")  # the input in hand; its ticket goes to the first command that it causes
        self._published = (Composition(), Echo())

    def handle(self, message: object) -> None:
        match message:
            case Line():
                self._take(message)
            case Vectors(page, mode):
                self._reset()
                self._page, self._mode, self._buttons = page, mode, page.buttons
            case Pushbuttons(_, programmed, in_alarm):
                self._buttons, self._in_alarm = programmed, in_alarm
            case Answer():
                self._answered(message)
        self._publish()

    def _take(self, line: Line) -> None:
        self._line = line
        try:
            answer = Answer(line.ticket, lines=tuple(self._read(tokenize(line.text))))
        except InputError as error:
            answer = Answer(line.ticket, False, reason=str(error))
        self._publish()  # the echo is on its way before the answer is
        if self._line.ticket or answer.lines or not answer.ok:
            self._post.window(replace(answer, ticket=self._line.ticket))
        self._line = Line("")

    def _read(self, tokens: list[Token]) -> Sequence[str]:
        if not tokens:
            return ()
        is_key = tokens[0].keyword in ("ENTER", "CANCEL", "RELEASE")  # even if a state in the list is called so
        is_command = is_key or (self._library.is_verb(tokens[0]) and not self._selection.offers(tokens))
        if self._selection and (not is_command or self._selection.takes(tokens)):
            self._act(Action(tuple(tokens)), None)  # a typed part adds up like a touched one
            return ()
        command = self._library.parse(tokens)
        if command.name == "help":
            return help_lines(self._library, command.get("topic"))
        if command.declaration.kind == "input":
            self._input(command)
        else:
            if command.declaration.changes:
                self._clear()
            self._issue(command, typed=True)
        return ()

    def _input(self, command: Command) -> None:
        if command.get("window"):
            self._post.window(Locate(command.declaration.verb, command["x"], command["y"], self._take_ticket()))
            return
        match command.name:
            case "touch" | "press":
                target = self._page.target_at(command["x"], command["y"], self._in_alarm)
                self._press(_Grip(self._action_of(target) if target else None, target), lift=command.name == "touch")
            case "slide":
                if self._grip and self._grip.target and not self._grip.target.box.contains(command["x"], command["y"]):
                    self._let_go()
            case "release":
                self._lift()
            case "button" if command.get("motion") == "UP":
                if self._grip and self._grip.button == command["n"]:
                    self._lift()
            case "button":
                if (button := self._buttons.get(command["n"])) is None:
                    raise InputError(f"pushbutton {command['n']} does nothing on this display")
                self._press(_Grip(button.action, button=button.number), lift=not command.get("motion"))
            case "pick":
                self._let_go()
                self._post.driver(Tone(TOUCH_TONE))
                self._act(Action(command["words"]), None)
            case "key":
                self._select(self._selection.keyed(command["key"]))
                self._post.driver(Tone(TOUCH_TONE))
            case "enter":
                self._enter()
            case "cancel":
                self._reset()

    def _action_of(self, target: Target) -> Action | None:
        """A touch on a value that is no control trends it; while learning, it says that the operator waited for it."""
        action = target.action
        if self._mode.learning and target.parameter and (action is None or action.tokens[0].keyword == "TREND"):
            return Action((Token("MARK"), token_for(target.parameter.name)))
        if action is None and target.parameter and target.parameter.type is not Type.TEXT and not self._selection:
            return Action((Token("PEN"), token_for(target.parameter.name)))
        return action

    def _press(self, grip: _Grip, *, lift: bool) -> None:
        self._let_go()
        self._close_card()
        self._grip, action, place = grip, grip.action, grip.target or grip.button
        if grip.target and grip.target.parameter:
            grip.inspect_at = self._clock() + HOLD_TO_INSPECT
        try:
            if action is None:
                self._clear()
                return
            self._check_enabled(action)
            self._post.driver(Tone(TOUCH_TONE))
            if action.send is Send.HELD or action.release:
                self._clear()
                grip.held, grip.inspect_at = True, None
                grip.repeat_at = self._clock() + FIRST_REPEAT if action.send is Send.HELD else None
                self._send_held(grip, action)
            elif grip.inspect_at and self._acts_at_once(action):
                grip.on_lift = True
            else:
                self._act(action, place)
        finally:
            if lift:
                self._lift()

    def _lift(self) -> None:
        grip = self._grip
        self._let_go(answering=True)
        if grip and grip.on_lift and grip.action:
            self._check_enabled(grip.action)
            self._act(grip.action, grip.target)

    def _let_go(self, *, answering: bool = False) -> None:
        """Ends a touch in whatever way. A press that was sent is always followed by its release.

        With `answering`, the release's outcome is the answer to the input in hand.
        """
        grip, self._grip = self._grip, None
        self._card_ends = self._clock() + CARD_LINGERS
        if grip and grip.held and grip.action and grip.action.release:
            ticket = self._take_ticket() if answering else 0
            # It is given no age, so it is sent however long the console took.
            self._post.distribute(Order(self._library.parse(grip.action.release), ticket, seen=self._mode.serial))

    def _take_ticket(self) -> int:
        ticket, self._line = self._line.ticket, replace(self._line, ticket=0)
        return ticket

    def _send_held(self, grip: _Grip, action: Action) -> None:
        tokens = list(action.tokens)
        if action.send is Send.HELD and tokens[0].keyword == "ADJUST" and tokens[-1].keyword != "BOUNDED":
            tokens.append(Token("BOUNDED"))
        if self._line.ticket or action.send is not Send.HELD:
            self._issue(self._library.parse(tokens))
        else:
            grip.awaiting = next(self._own_tickets)
            born = self._line.born or self._clock()
            self._post.distribute(Order(self._library.parse(tokens), grip.awaiting, born, seen=self._mode.serial))

    def _acts_at_once(self, action: Action) -> bool:
        grown = self._selection.adding(action.tokens, action)
        return grown.complete and (action.send is Send.NOW or not grown.command().declaration.changes)

    def _act(self, action: Action, place: Target | int | None) -> None:
        first = action.tokens[0]
        if first.keyword in ("ENTER", "CANCEL", "KEY") and not self._selection.offers(action.tokens):
            self._input(self._library.parse(action.tokens))
        elif self._acts_at_once(action):
            self._selection = self._selection.adding(action.tokens, action)
            self._enter()
        else:
            grown = self._selection.adding(action.tokens, action)
            self._echo = place or (self._echo if grown.parts[:1] == self._selection.parts[:1] else None)
            self._select(grown)

    def _enter(self) -> None:
        try:
            command = self._selection.command()
        except Incomplete:
            if not self._selection.entry:
                raise
            self._select(self._selection.advanced())
            return
        for action in self._selection.actions:
            self._check_enabled(action)
        self._clear()
        if command.name == "help":
            self._post.window(Answer(self._take_ticket(), lines=tuple(help_lines(self._library, command.get("topic")))))
        elif command.declaration.kind == "input":
            raise InputError(f"a target cannot send {command.declaration.verb}")
        else:
            self._issue(command)

    def _check_enabled(self, action: Action) -> None:
        clock = clock_values(self._clock() - self._started, time.time())
        if reason := refusal(action, self._table.readings() if action.enabled else {}, clock):
            self._clear()
            raise InputError(reason if action.unavailable else f"not now: {reason}")

    def _issue(self, command: Command, *, typed: bool = False) -> None:
        if command.declaration.switches:
            self._reset()
        self._post.distribute(Order(command, self._take_ticket(), self._line.born, typed, self._mode.serial))

    def _select(self, selection: Selection) -> None:
        self._selection, self._expires = selection, self._clock() + self._timeout

    def _clear(self) -> None:
        self._selection, self._echo, self._expires = Selection(self._library), None, None

    def _reset(self) -> None:
        self._let_go()
        self._close_card()
        self._clear()

    def _close_card(self) -> None:
        if self._card:
            self._card, self._card_ticket = None, 0
            self._post.window(Card())

    def _answered(self, answer: Answer) -> None:
        if self._card and answer.ticket == self._card_ticket:
            self._post.window(Card(answer.lines or (answer.reason,), self._card.box))
        elif not answer.command.startswith("INFO "):
            self._post.window(replace(answer, ticket=0))
            if self._grip and self._grip.awaiting == answer.ticket:
                self._grip.awaiting = 0
                self._grip.repeat_at = self._grip.repeat_at if answer.ok else None

    def tick(self) -> float | None:
        now, grip = self._clock(), self._grip
        if self._expires is not None and now >= self._expires:
            self._post.notify(f"The selection timed out, and nothing was sent: {self._published[0].text}")
            self._clear()
        if grip and grip.inspect_at is not None and now >= grip.inspect_at:
            self._clear()
            grip.inspect_at, grip.on_lift = None, False
            self._card, self._card_due = grip.target, now
        # The next repeat waits for the answer to the last, so a slow link never runs on after the finger lifts.
        if grip and grip.action and grip.repeat_at is not None and now >= grip.repeat_at and not grip.awaiting:
            grip.repeat_at = now + REPEAT
            try:
                self._check_enabled(grip.action)
                self._send_held(grip, grip.action)
            except InputError as error:
                self._let_go()
                self._post.window(Answer(0, False, reason=str(error)))
        if self._card and self._card.parameter and now >= self._card_due:
            self._card_due, self._card_ticket = now + CARD_REFRESH, next(self._own_tickets)
            command = self._library.parse([Token("INFO"), token_for(self._card.parameter.name)])
            self._post.distribute(Order(command, self._card_ticket))
            if not self._grip and now >= self._card_ends:
                self._close_card()
        self._publish()
        dues = [self._expires, self._card_due if self._card else None]
        if grip := self._grip:
            dues += [grip.inspect_at, None if grip.awaiting else grip.repeat_at]
        return min((due for due in dues if due is not None), default=None)

    def _publish(self) -> None:
        grip = self._grip
        place = (grip.target or grip.button) if grip and (grip.held or grip.on_lift) else self._echo
        composition = self._selection.composition(place if isinstance(place, int) else None)
        target = place if isinstance(place, Target) else None
        echo = Echo(self._page if target else None, target, composition.subject)
        if composition != self._published[0]:
            self._post.window(composition)
        if echo != self._published[1]:
            self._post.format(echo)
        self._published = (composition, echo)
