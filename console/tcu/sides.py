"""The unit's two ways of talking: to a person at a terminal, and to a master in frames. Bytes in, bytes out."""

from console.tcu import frames
from console.tcu.frames import Status
from console.tcu.unit import MOST_TYPED, Unit, WrongCommand

RUBOUTS = b"\x7f\x08"
PROMPT = ">"
BURST = 0.5  # seconds. The rest of a line that is too long is dropped until it ends, or until a pause this long.


def _lines(lines: list[str]) -> str:
    return "".join(f"{line}\r\n" for line in lines)


class TerminalSide:
    def __init__(self, unit: Unit) -> None:
        self._unit, self._typed = unit, ""
        self._dropping, self._after_return, self._heard_at = False, False, 0.0

    def greet(self) -> bytes:
        self._typed, self._dropping = "", False
        return f"\r\n{PROMPT}".encode()

    def feed(self, data: bytes, now: float) -> bytes:
        self._dropping &= now - self._heard_at < BURST
        self._heard_at = now
        return "".join(map(self._take, data)).encode()

    def _take(self, byte: int) -> str:
        after_return, self._after_return = self._after_return, byte == 13
        if byte == 0 or (byte == 10 and after_return):
            return ""
        if self._dropping:  # the rest of the long line could read as a command
            self._dropping = byte not in b"\r\n"
            return ""
        if byte in b"\r\n":
            line, self._typed = self._typed, ""
            try:
                answer = self._unit.command(line) if line.strip(" ") else []
            except WrongCommand:
                answer = ["WHAT?"]
            return f"\r\n{_lines(answer)}{PROMPT}"
        if byte in RUBOUTS or len(self._typed) == MOST_TYPED:
            self._typed, self._dropping = "", byte not in RUBOUTS
            return f"\r\nCANCELLED\r\n{PROMPT}"
        self._typed += chr(byte) if 32 <= byte < 127 else "?"
        return self._typed[-1]

    def announce(self, lines: list[str]) -> bytes:
        """Prints the lines, and then shows again what was being typed."""
        return f"\r\n{_lines(lines)}{PROMPT}{self._typed}".encode()


class MasterSide:
    def __init__(self, unit: Unit) -> None:
        self._unit = unit
        self._deframer = frames.Deframer(with_status=False)

    def greet(self) -> bytes:
        self._deframer = frames.Deframer(with_status=False)
        return b""

    def feed(self, data: bytes, now: float) -> bytes:
        before = self._deframer.damaged
        found = self._deframer.feed(data, now)
        if not found and self._deframer.damaged > before:
            return self._answer([], Status.DAMAGED)
        return b"".join(self._obey(frame.text) for frame in found)

    def _obey(self, text: str) -> bytes:
        if len(text) > MOST_TYPED:
            return self._answer(["CANCELLED"], Status.REFUSED)
        try:
            return self._answer(self._unit.command(text), Status(0))
        except WrongCommand:
            return self._answer(["WHAT?"], Status.REFUSED)

    def _answer(self, lines: list[str], status: Status) -> bytes:
        status |= Status.ALARM if self._unit.alarms else 0
        *first, last = lines or [""]
        return b"".join([*(frames.encode(line, status | Status.MORE) for line in first), frames.encode(last, status)])

    def announce(self, lines: list[str]) -> bytes:
        """Sends nothing, since the unit speaks to a master only when it is asked."""
        return b""
