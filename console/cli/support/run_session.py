"""Drives one run for `opconsole run`. Enter answers a step or a prompt, and a failure ends the run."""

import sys
import threading

from PySide6.QtCore import Signal, Slot

from console.cli.support.standard_input import piped
from console.cli.support.transcript import Transcript
from console.language.tokens import quote
from console.modules.window_messages import Answer
from console.procedures.states import State
from console.ui.window.main_window import Window


class RunSession(Transcript):
    _replied = Signal(str)

    def __init__(self, window: Window, name: str, line: str) -> None:
        super().__init__(window)
        self._name, self.started = name, False
        self._lines = piped()
        self._replied.connect(self._take_reply)
        window.ready.connect(lambda: self.ask(line))

    def answered(self, answer: Answer) -> None:
        view = self.window.stage.runs.active.get(self._name)
        self.started |= answer.ok
        if not answer.ok:
            print(f"opconsole: {answer.reason}", file=sys.stderr, flush=True)
        if self.window.leaving:
            return
        if answer.ok and not answer.command.startswith("WAIT"):
            self.ask(f"WAIT FOR {quote(self._name)}")
        elif answer.ok and view and view.state in (State.STEPPING, State.PROMPTING):
            verb = "NEXT" if view.state is State.STEPPING else "RESUME"
            self.print("* Press Enter to go on, or type ABORT.")
            threading.Thread(target=self._read_reply, args=(verb,), name="standard input", daemon=True).start()
        else:
            self.window.leave(abort=False)

    def _read_reply(self, verb: str) -> None:
        """Any reply but a clear yes stops the run, so that a "no" is never taken for a yes."""
        reply = next(self._lines, "abort").strip().casefold()
        agreed = reply in ("", "y", "yes", "next", "resume", f"{verb.casefold()} {self._name}")
        self._replied.emit(verb if agreed else "")

    @Slot(str)
    def _take_reply(self, verb: str) -> None:
        if verb:
            self.ask(f"{verb} {quote(self._name)}")
        else:
            self.window.leave(abort=False)
