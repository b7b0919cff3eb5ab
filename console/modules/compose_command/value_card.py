"""Shows the card with the details of a value that is touched and held, and keeps it up to date."""

from collections.abc import Callable, Iterator

from console.graphics.compiled_display import Target
from console.graphics.shapes import MAIN_SCREEN
from console.language.command_library import Library
from console.language.tokens import Token, token_for
from console.modules.messages import Order, Post
from console.modules.window_messages import Answer, ValueDetails

REFRESH = 1.0
LINGER_TIME = 8.0  # how long the card stays after the finger lifts


class ValueCard:
    def __init__(self, library: Library, post: Post, tickets: Iterator[int], clock: Callable[[], float]) -> None:
        self._library, self._post, self._tickets, self._clock = library, post, tickets, clock
        self._target: Target | None = None
        self._due = self._closes_at = 0.0
        self._ticket = 0

    def open(self, target: Target | None) -> None:
        self._target, self._due = target, self._clock()

    def linger(self) -> None:
        self._closes_at = self._clock() + LINGER_TIME

    def close(self) -> None:
        if self._target:
            self._target, self._ticket = None, 0
            self._post.window(ValueDetails())

    def handle_answer(self, answer: Answer) -> bool:
        if self._target and answer.ticket == self._ticket:
            beside = self._target.box if self._target.device == MAIN_SCREEN else None
            self._post.window(ValueDetails(answer.lines or (answer.reason,), beside))
        return answer.ticket == self._ticket or answer.command.startswith("INFO ")

    def tick(self, *, held: bool) -> float | None:
        now = self._clock()
        if self._target and self._target.parameter and now >= self._due:
            self._due, self._ticket = now + REFRESH, next(self._tickets)
            command = self._library.parse([Token("INFO"), token_for(self._target.parameter.name)])
            self._post.distribute(Order(command, self._ticket))
            if not held and now >= self._closes_at:
                self.close()
        return self._due if self._target else None
