"""COMPOSE COMMAND: turns every input line into whole, valid commands."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import count

from console.graphics.compiled_display import Action, CompiledDisplay, Pushbutton, Send, Target
from console.graphics.scene import refusal
from console.graphics.shapes import MAIN_SCREEN, SIDE_MONITOR
from console.handlers import handlers_of, handles
from console.language.command_library import SIGNIN_FORM, Command, Library, contains_password
from console.language.command_syntax import Incomplete
from console.language.expressions import clock_values
from console.language.faults import InputError
from console.language.help import help_lines
from console.language.knob_transforms import Transform
from console.language.parameters import Parameter
from console.language.tokens import Token, tokenize
from console.modules.compose_command.activity_reports import ActivityReporter
from console.modules.compose_command.held_button import RECHECK, HeldButton, as_one_click
from console.modules.compose_command.knob import Knob
from console.modules.compose_command.selection import Selection
from console.modules.compose_command.touch_actions import action_of, guard_of
from console.modules.compose_command.value_card import ValueCard
from console.modules.messages import AssignKnob, Core, Echo, Line, Order, Post, ScreenVectors, Tone
from console.modules.variable_table import VariableTable
from console.modules.window_messages import Answer, Calibrate, Composition, Pushbuttons, TouchStreaming
from console.plant.settings import ConsoleSettings

HOLD_TO_INSPECT = 0.7
TOUCH_TONE = 35.0


@dataclass
class _Press:
    """A finger on a target, or on pushbutton `button`."""

    action: Action | None
    target: Target | None = None
    button: int | None = None
    on_lift: bool = False  # it acts when the finger lifts, so that holding a value to inspect it sends nothing
    hold: HeldButton | None = None  # set once a held button's press has been sent
    inspect_at: float | None = None
    landed: Target | None = None  # where the finger came down, for TOUCHMODE STREAM


class Composer(Core):
    def __init__(
        self, library: Library, table: VariableTable, post: Post, settings: ConsoleSettings, clock: Callable[[], float]
    ) -> None:
        self._library, self._table, self._post, self._clock = library, table, post, clock
        self._timeout, self._stream_mode = settings.selection_timeout, settings.touch == "stream"
        self._started = clock()
        self._screen = ScreenVectors(CompiledDisplay(""))  # its page's targets are the screen vectors
        self._buttons: Mapping[int, Pushbutton] = {}
        self._in_alarm: frozenset[str] = frozenset()
        self._selection = Selection(library)
        self._echo: Target | int | None = None
        self._expires: float | None = None
        self._finger: _Press | None = None
        self._own_tickets = count(-1, -1)
        self._value_card = ValueCard(library, post, self._own_tickets, clock)
        self._knob = Knob(library, post, self._own_tickets, settings.knob_timeout, clock)
        self._reporter = ActivityReporter(library, post, clock)
        self._line = Line("")  # the input being handled; its ticket goes to the first command that it causes
        self._published = (Composition(), Echo())
        self.handlers = handlers_of(self)

    def handle(self, message: object) -> None:
        match message:
            case Line():
                self._handle_line(message)
            case ScreenVectors(page, mode, selections):
                self._reset()
                if (mode.serial, selections) != (self._screen.mode.serial, self._screen.selections):
                    self._knob.release()
                self._screen, self._buttons = message, page.buttons
            case AssignKnob(command) if not self._screen.mode.moment:
                self._assign(command, None)
            case Pushbuttons(_, programmed, in_alarm):
                self._buttons, self._in_alarm = programmed, in_alarm
            case Answer():
                self._answered(message)
        self._publish()

    def _handle_line(self, line: Line) -> None:
        self._line, tokens = line, []
        self._reporter.report_activity()
        try:
            self._interpret(tokens := tokenize(line.text))
            answer = Answer(line.ticket)
        except InputError as error:
            entered = bool(tokens) and tokens[0].keyword == "ENTER"
            self._reporter.report_refusal(self._selection.tokens if entered else tokens, error, self._screen.mode)
            answer = Answer(line.ticket, False, reason=SIGNIN_FORM if contains_password(line.text) else str(error))
        self._publish()  # the echo is on its way before the answer is
        if self._line.ticket or not answer.ok:
            self._post.window(replace(answer, ticket=self._line.ticket))
        self._line = Line("")

    def _interpret(self, tokens: list[Token]) -> None:
        if not tokens:
            return
        is_key = tokens[0].keyword in ("ENTER", "CANCEL", "RELEASE")  # even if a state in the list is called so
        is_command = is_key or (self._library.is_verb(tokens[0]) and not self._selection.offers(tokens))
        if self._selection and (not is_command or self._selection.is_option(tokens)):
            self._act(Action(tuple(tokens)), None)  # a typed part adds up like a touched one
            return
        if tokens[0].keyword == "SIGNIN" and len(tokens) < 3 and not self._line.ticket:
            self._clear()
            self._act(Action(tuple(tokens)), None)
            return
        command = self._library.parse(tokens)
        if command.declaration.kind == "input":
            self._run_local(command)
        else:
            if command.declaration.changes or command.name == "knob":
                self._clear()
            self._issue(command, typed=True)

    def _run_local(self, command: Command, action: Action | None = None) -> None:
        """Carries out a command that goes no further than this module. `action` is the target's, if one gave it."""
        self.handlers[command.name](command, action)

    @handles("touch", "press")
    def _on_touch(self, command: Command, _: Action | None) -> None:
        target = self._target_at(command)
        press = _Press(self._action_of(target) if target else None, target, landed=target)
        self._begin_press(press, lift=command.name == "touch")

    @handles("release")
    def _lift(self, *_: object) -> None:
        press = self._finger
        self._end_press(answering=True)
        if press and press.on_lift and press.action:
            self._check_enabled(press.action)
            self._act(press.action, press.target)

    @handles("button")
    def _on_pushbutton(self, command: Command, _: Action | None) -> None:
        if command.get("motion") == "UP":
            if self._finger and self._finger.button == command["n"]:
                self._lift()
        elif button := self._buttons.get(command["n"]):
            self._begin_press(_Press(button.action, button=button.number), lift=not command.get("motion"))
        else:
            raise InputError(f"pushbutton {command['n']} does nothing on this display")

    @handles("pick")
    def _on_pick(self, command: Command, _: Action | None) -> None:
        self._end_press()
        self._post.driver(Tone(TOUCH_TONE))
        self._act(Action(command["words"]), None)

    @handles("key")
    def _on_key(self, command: Command, _: Action | None) -> None:
        self._select(self._selection.with_key(command["key"]))
        self._post.driver(Tone(TOUCH_TONE))

    @handles("roll", "click")
    def _on_trackball(self, command: Command, _: Action | None) -> None:
        """The window turns these into touches, so they arrive here only if there is no window."""
        raise InputError(f"{command.declaration.verb} needs the window")

    @handles("help")
    def _on_help(self, command: Command, _: Action | None) -> None:
        self._post.window(Answer(self._take_ticket(), lines=tuple(help_lines(self._library, command.get("topic")))))

    @handles("touchmode")
    def _on_touch_mode(self, command: Command, _: Action | None) -> None:
        self._stream_mode = command["mode"] == "STREAM"
        self._post.window(TouchStreaming(self._stream_mode))

    @handles("calibrate", "calibrate_reset")
    def _on_calibrate(self, command: Command, _: Action | None) -> None:
        self._post.window(Calibrate(command.name == "calibrate_reset"))

    def _target_at(self, command: Command) -> Target | None:
        if command.get("frame") == "WINDOW":
            raise InputError(f"{command.declaration.verb} WINDOW needs the window")
        device = SIDE_MONITOR if command.get("frame") else MAIN_SCREEN
        return self._screen.page.target_at(command["x"], command["y"], self._in_alarm, device)

    @handles("slide")
    def _on_slide(self, command: Command, _: Action | None) -> None:
        target, press = self._target_at(command), self._finger
        if press is None or press.button or target is press.target:
            return
        if press.target and press.target.box.contains(command["x"], command["y"]) and not self._stream_mode:
            return
        self._end_press()
        if not self._stream_mode or press.hold:
            return
        # The echo follows the finger. A change that needs no ENTER is made only if the finger came down on it.
        self._clear()
        action = self._action_of(target) if target else None
        self._finger = _Press(action, target, landed=press.landed)
        if action and (action.send is Send.ENTER or target is press.landed) and not _is_held(action):
            self._check_enabled(action)
            self._finger.on_lift = self._acts_at_once(action)
            if not self._finger.on_lift:
                self._act(action, target)

    @handles("turn")
    def _on_turn(self, command: Command, _: Action | None) -> None:
        clicks = command["n"]
        self._knob.check(clicks)
        hold = self._finger.hold if self._finger else None
        if hold and hold.command.get("parameter") is self._knob.view.parameter:
            self._end_press()  # the knob takes over
        assert self._knob.view.parameter
        if guard := self._knob.guard or self._guard_of(self._knob.view.parameter):
            self._check_enabled(guard)
        self._knob.turn(clicks, self._take_ticket(), self._line.born)

    @handles("knob", "knob_off")
    def _assign(self, command: Command, action: Action | None) -> None:
        guard = action if action and action.enabled else None
        if command.name == "knob_off":
            self._knob.release()
        elif self._screen.mode.moment:
            raise InputError("this is a replay, which takes no changes; REPLAY OFF ends it")
        else:
            self._knob.assign(command, guard or self._guard_of(command["parameter"]), self._screen.mode.serial)

    def _guard_of(self, parameter: Parameter) -> Action | None:
        return guard_of(self._library.vocabulary.parameters, self._screen.page, parameter)

    def _action_of(self, target: Target) -> Action | None:
        return action_of(target, self._selection, learning=bool(self._screen.mode.learning))

    def _begin_press(self, press: _Press, *, lift: bool) -> None:
        self._end_press()
        self._value_card.close()
        self._finger, action, place = press, press.action, press.target or press.button
        if press.target and press.target.parameter:
            press.inspect_at = self._clock() + HOLD_TO_INSPECT
        try:
            if action is None:
                self._clear()
                return
            self._check_enabled(action)
            self._post.driver(Tone(TOUCH_TONE))
            if _is_held(action):
                self._clear()
                press.hold, press.inspect_at = HeldButton(self._library, action), None
                self._send_held(press.hold)
            elif (press.inspect_at or (self._stream_mode and press.target)) and self._acts_at_once(action):
                press.on_lift = True
            else:
                self._act(action, place)
        finally:
            if lift:
                self._lift()

    def _end_press(self, *, answering: bool = False) -> None:
        """Ends a touch in whatever way. A press that was sent is always followed by its release.

        With `answering`, the release's outcome is the answer to the input being handled.
        """
        press, self._finger = self._finger, None
        self._value_card.linger()
        if press and press.hold and (release := press.hold.release):
            ticket = self._take_ticket() if answering else 0
            # The release has no time stamp, so it is sent however long the console took.
            self._post.distribute(Order(release, ticket, mode_serial=self._screen.mode.serial, is_release=True))

    def _take_ticket(self) -> int:
        ticket, self._line = self._line.ticket, replace(self._line, ticket=0)
        return ticket

    def _send_held(self, hold: HeldButton) -> None:
        now, ticket = self._clock(), self._take_ticket()
        ticket = ticket or (next(self._own_tickets) if hold.action.send is Send.HELD else 0)
        template = Order(hold.command, ticket, self._line.born or now, mode_serial=self._screen.mode.serial)
        self._post.distribute(hold.order(now, self._transform_of(hold.command, hold.action), template))

    def _transform_of(self, command: Command, action: Action | None) -> Transform | None:
        """A button that adjusts without ENTER goes by the knob's settings while the knob has its parameter."""
        if command.name != "adjust" or action is None or action.send is Send.ENTER:
            return None
        return self._knob.transform_for(command["parameter"]) or action.transform

    def _acts_at_once(self, action: Action) -> bool:
        grown = self._selection.adding(action.tokens, action)
        return grown.complete and (action.send is Send.NOW or not grown.command().declaration.changes)

    def _act(self, action: Action, place: Target | int | None) -> None:
        first = action.tokens[0]
        if first.keyword in ("ENTER", "CANCEL", "KEY") and not self._selection.offers(action.tokens):
            self._run_local(self._library.parse(action.tokens))
        elif self._acts_at_once(action):
            self._selection = self._selection.adding(action.tokens, action)
            self._enter()
        else:
            grown = self._selection.adding(action.tokens, action)
            self._echo = place or (self._echo if grown.parts[:1] == self._selection.parts[:1] else None)
            self._select(grown)

    @handles("enter")
    def _enter(self, *_: object) -> None:
        try:
            command = self._selection.command()
        except Incomplete:
            if not self._selection.entry:
                raise
            self._select(self._selection.advanced())
            return
        actions = self._selection.actions
        for action in actions:
            self._check_enabled(action)
        self._clear()
        if command.declaration.kind == "input":
            raise InputError(f"a target cannot send {command.declaration.verb}")
        self._issue(command, action=actions[-1] if actions else None)

    def _check_enabled(self, action: Action) -> None:
        clock = clock_values(self._clock() - self._started, time.time())
        if reason := refusal(action, self._table.readings() if action.enabled else {}, clock):
            self._clear()
            raise InputError(reason if action.unavailable else f"not now: {reason}")

    def _issue(self, command: Command, *, typed: bool = False, action: Action | None = None) -> None:
        declaration = command.declaration
        if declaration.switches:
            self._reset()
        elif command.name in ("stop", "stop_all") and self._finger and self._finger.hold:
            self._end_press()  # or a button that is stuck would start it again
        if command.name == "select" or (declaration.switches and declaration.kind == "mode"):
            self._knob.release()
        if command.name in self.handlers:
            self._run_local(command, action)
        else:
            transform, serial = self._transform_of(command, action), self._screen.mode.serial
            command = as_one_click(command, transform)
            self._post.distribute(Order(command, self._take_ticket(), self._line.born, typed, serial, transform))

    def _select(self, selection: Selection) -> None:
        self._selection, self._expires = selection, self._clock() + self._timeout

    def _clear(self) -> None:
        self._selection, self._echo, self._expires = Selection(self._library), None, None

    @handles("cancel")
    def _reset(self, *_: object) -> None:
        self._end_press()
        self._value_card.close()
        self._clear()

    def _answered(self, answer: Answer) -> None:
        if self._value_card.handle_answer(answer) or self._knob.handle_answer(answer):
            return
        self._post.window(replace(answer, ticket=0))
        if self._finger and (hold := self._finger.hold) and hold.awaited == answer.ticket:
            hold.awaited, hold.repeat_at = 0, hold.repeat_at if answer.ok else None

    def tick(self) -> float | None:
        now, press = self._clock(), self._finger
        if self._expires is not None and now >= self._expires:
            self._post.notify(f"The selection timed out, and nothing was sent: {self._published[0].text}")
            self._clear()
        if press and press.inspect_at is not None and now >= press.inspect_at:
            self._clear()
            press.inspect_at, press.on_lift = None, False
            self._value_card.open(press.target)
        if press and (hold := press.hold):
            try:
                self._check_enabled(hold.action)
                if hold.due is not None and now >= hold.due:
                    self._send_held(hold)
            except InputError as error:
                self._end_press()
                if hold.action.send is Send.HELD:
                    self._post.window(Answer(0, False, reason=str(error)))
                else:
                    self._post.notify(f"The held button was let go: {str(error).removeprefix('not now: ')}")
        deadlines = [self._expires, self._knob.tick(), self._value_card.tick(held=self._finger is not None)]
        self._publish()
        if press := self._finger:
            deadlines += [press.inspect_at, press.hold.due if press.hold else None]
            deadlines += [now + RECHECK] if press.hold and press.hold.action.enabled else []
        return min((due for due in deadlines if due is not None), default=None)

    def _publish(self) -> None:
        press = self._finger
        place = (press.target or press.button) if press and (press.hold or press.on_lift) else self._echo
        composition = self._selection.composition(place if isinstance(place, int) else None)
        target = place if isinstance(place, Target) else None
        echo = Echo(self._screen.page if target else None, target, composition.subject)
        if composition != self._published[0]:
            self._post.window(composition)
        if echo != self._published[1]:
            self._post.format(echo)
        self._published = (composition, echo)


def _is_held(action: Action) -> bool:
    return action.send is Send.HELD or bool(action.release)
