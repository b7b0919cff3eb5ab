"""Tells the process what only COMPOSE COMMAND sees: that an operator is active, and which changes it has refused."""

import math
from collections.abc import Callable, Sequence

from console.language.command_library import Library
from console.language.command_syntax import Incomplete
from console.language.faults import InputError
from console.language.tokens import Token, join
from console.modules.messages import Mode, Post, ProcessRequest
from console.protocol.access import Active, Refusal
from console.protocol.messages import LIVE

REPORT_PERIOD = 0.25


class ActivityReporter:
    def __init__(self, library: Library, post: Post, clock: Callable[[], float]) -> None:
        self._library, self._post, self._clock = library, post, clock
        self._reported_at = -math.inf

    def report_activity(self) -> None:
        if self._clock() - self._reported_at >= REPORT_PERIOD:
            self._reported_at = self._clock()
            self._post.process(ProcessRequest(0, LIVE, Active(0)))

    def report_refusal(self, tokens: Sequence[Token], error: InputError, mode: Mode) -> None:
        forms = self._library.forms.get(tokens[0].keyword, ()) if tokens[1:] else ()
        if any(form.writes for form in forms) and not isinstance(error, Incomplete) and not mode.moment:
            refusal = Refusal(0, tokens[1].text[:100], f"{join(tokens)}: {error}"[:500])
            self._post.process(ProcessRequest(0, mode.copy, refusal))
