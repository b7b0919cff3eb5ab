"""Reads one input device in a thread of its own, and opens it again whenever it has gone."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from console.devices.lines import LineFilter
from console.language.command_library import Library
from console.protocol.transports.serial_line import SerialLine, read_some

RETRY = 0.5
QUIET = 0.2
MOST_LINES_A_SECOND = 2000  # past that, the device is read more slowly; no line is dropped


@dataclass(frozen=True)
class DeviceLines:
    device: str
    lines: list[str]
    born: float  # when the lines were read, on the monotonic clock
    taken: threading.Event  # set once the window has handled them


@dataclass(frozen=True)
class DeviceStatus:
    device: str
    trouble: str  # why the device is not there; empty if it is
    was_holding: bool = False


class DeviceReader:
    def __init__(
        self, name: str, line: SerialLine, library: Library, post: Callable[[DeviceLines | DeviceStatus], None]
    ) -> None:
        self.name, self.line, self._post = name, line, post
        self.sieve = LineFilter(library)
        self.trouble: str | None = None  # None until the first attempt to open it
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"device {name}", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._thread.ident:
            self._thread.join(1.0)

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                self._serve()
            except OSError as error:
                self._report(str(error) if self.trouble != "" else "it was unplugged")
            self.sieve.pause(ended=True)
            self._stopping.wait(RETRY)

    def _report(self, trouble: str) -> None:
        if self.trouble is None or bool(trouble) != bool(self.trouble):
            self._post(DeviceStatus(self.name, trouble, self.sieve.holding))
        self.trouble, self.sieve.holding = trouble, False

    def _serve(self) -> None:
        with self.line.open(QUIET, 1.0) as port:
            self._report("")
            while not self._stopping.is_set():
                if not (data := read_some(port, 512)):
                    self.sieve.pause()
                elif lines := self.sieve.feed(data):
                    self._post(heard := DeviceLines(self.name, lines, time.monotonic(), threading.Event()))
                    self._stopping.wait(len(lines) / MOST_LINES_A_SECOND)
                    while not (heard.taken.wait(QUIET) or self._stopping.is_set()):
                        pass
                    if time.monotonic() - heard.born > 3:  # input that piled up while the window was stuck is too old
                        port.reset_input_buffer()
                        self._post(DeviceLines(self.name, ["CANCEL"], time.monotonic(), threading.Event()))
