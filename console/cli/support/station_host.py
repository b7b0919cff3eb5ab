"""A console with a station for its screen. Touches become ordinary commands, so roles and the audit trail hold."""

import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING

from PySide6.QtCore import Signal, Slot

from console.cli.support.transcript import Transcript
from console.language.command_library import contains_password, shown
from console.language.command_syntax import Incomplete, subject_of
from console.language.faults import InputError
from console.language.tokens import tokenize
from console.modules.messages import WatchNames
from console.modules.pipeline import Setup
from console.modules.window_messages import Answer
from console.protocol.transports.serial_line import SerialLine, read_some
from console.station.host import Host, looks_of
from console.station.panel import Panel, check_command
from console.station.terminal import CHOICE_TIME
from console.ui.window.main_window import Window

if TYPE_CHECKING:
    import serial

POLL, ANSWER_TIMEOUT, LONGEST_BREAK = 0.15, 0.6, 2.5  # seconds
MOST_ANSWER = 1000


class StationHost(Transcript):
    _touched = Signal(str, str, float)  # the panel, what the station answered, and when
    _said = Signal(str)

    def __init__(self, window: Window, setup: Setup, line: SerialLine, panels: Mapping[str, Panel], first: str) -> None:
        super().__init__(window)
        self._library, self._line, self._panels, self._copy = setup.catalog.library, line, panels, setup.mode.copy
        self._wanted = panels[first]
        self._message = self._begun = self._trouble = self._last_line = ""  # the begun command waits for its value
        self._begun_at, self._tickets = 0.0, set[int]()
        self._stopping, self.served = threading.Event(), False
        self._thread = threading.Thread(target=self._run, name="station", daemon=True)
        self._touched.connect(self._take)
        self._said.connect(self.print)
        window.ready.connect(self._start)
        window.reported.connect(self._show_notice)
        window.session.answered.connect(self._show_answer)

    def _start(self) -> None:
        if not self.window.health.refused:
            self.served = True
            self._show(self._wanted)
            self._thread.start()

    def stop(self) -> None:
        self._stopping.set()

    def _show(self, panel: Panel) -> None:
        names = frozenset(parameter.name for parameter, _ in panel.shown.values())
        self.window.session.post(self.window.session.pipeline.format, WatchNames(names))
        self._wanted = panel

    def _show_notice(self, text: str) -> None:
        if not self._begun and not text.removeprefix("TEST ").startswith("ALARM "):
            self._message = text

    def _show_answer(self, answer: Answer) -> None:
        if answer.ticket in self._tickets:
            self._tickets.remove(answer.ticket)
            done = "; ".join(answer.lines) or answer.summary or f"{answer.command}: done"
            self._message = done if answer.ok else f"NOT DONE: {answer.reason}"
            self.print(f"{answer.command}: {'OK' if answer.ok else f'ERROR {answer.reason}'}")

    @Slot(str, str, float)
    def _take(self, name: str, answer: str, born: float) -> None:
        panel, touch = self._wanted, answer.startswith(("TB,", "TM,"))
        begun, self._begun = self._begun if born - self._begun_at < CHOICE_TIME else "", ""
        if name != panel.name or time.monotonic() - born > LONGEST_BREAK or self.window.leaving:
            return
        line = panel.commands.get(answer, "") if touch else answer
        try:
            if not (tokens := tokenize(line)):
                return
            if begun and not touch and (not self._library.is_verb(tokens[0]) or self._completes(begun, line)):
                tokens = tokenize(line := f"{begun} {line}")
            check_command(tokens, self._library, self._panels)
        except Incomplete as wanted:
            subject = subject_of(wanted.arguments)
            takes = subject.range_text if subject and wanted.needs.type == "value" else ""
            self._begun, self._begun_at = line, born
            self._message = f"{shown(tokens)}: key in {takes or f'the {wanted.needs}'}, then ENTER"
        except InputError as error:
            self._message = "SIGNIN takes a name and a password" if contains_password(line) else str(error)
            self.print(f"ERROR {self._message}")
            self._message = f"NOT DONE: {self._message}"
        else:
            if tokens[0].keyword == "DISPLAY":
                self._message = ""
                self._show(self._panels[tokens[1].text.casefold()])
            elif not (self._tickets and touch and line == self._last_line):  # no second tap until the first is answered
                self._last_line = line
                self._tickets.add(ticket := self.window.session.new_ticket())
                self.window.submit(line, ticket)

    def _completes(self, begun: str, line: str) -> bool:
        """Whether the line completes the begun command. A state may have a command's name, such as STOP."""
        with suppress(InputError):
            return bool(self._library.parse_line(f"{begun} {line}"))
        return False

    def _report(self, trouble: str) -> None:
        if trouble != self._trouble:
            self._trouble = trouble
            self._said.emit(f"* {trouble}")

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                with self._line.open(0.02, 30) as port:
                    self._serve(port)
            except Exception as error:  # termios has an error of its own
                self._report(f"The station cannot be reached: {error}")
            self._stopping.wait(1)

    def _serve(self, port: "serial.Serial") -> None:
        host, session, heard = Host(self._wanted), self.window.session, time.monotonic()
        while not self._stopping.wait(POLL):
            if session.trouble:  # the station notices the silence, and marks its values
                continue
            if host.panel is not self._wanted or time.monotonic() - heard > LONGEST_BREAK:
                host.show(self._wanted)
            if self._begun and time.monotonic() - self._begun_at > CHOICE_TIME:
                self._begun = self._message = ""
            readings, alarms = session.pipeline.table.readings(), session.pipeline.alarms.alarms(self._copy)
            data = host.outgoing(looks_of(host.panel, readings, alarms, self._message, test=bool(self._copy)))
            port.reset_input_buffer()
            port.write(data)
            deadline, received = time.monotonic() + ANSWER_TIMEOUT + len(data) * self._line.character_time, b""
            while not received.endswith(b"\r\n") and time.monotonic() < deadline and len(received) < MOST_ANSWER:
                received += read_some(port)
            heard = min(time.monotonic(), deadline)
            if answer := host.incoming(received if received.endswith(b"\r\n") else None):
                self._touched.emit(host.panel.name, answer, heard)
            if received or not host.answering:
                self._report(f"The station on {self._line.port} {'answers' if host.answering else 'does not answer'}")
