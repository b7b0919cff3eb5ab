"""The station's state machine: bytes, touches and keys in, and answers out. The time is passed in."""

from collections import deque

from console.language.faults import InputError, shorten
from console.station.grid import CODE_PAGE, COLUMNS, PAGE_ROWS, ROWS, Grid, digest, to_bytes
from console.station.lines import CLEAR, COMMAND_MODE, DAMAGED, with_checksum, without_checksum
from console.station.tables import CELLS_ACROSS, Button, Tables

MOST_LINE_BYTES, MOST_TYPED, MOST_WAITING = 250, 64, 8
ECHO_TIME, CHOICE_TIME = 0.3, 30.0
SILENCE, STEADY_POLLS = 3.0, 5  # a host that has polled 5 times, and then not for 3 s, has gone
ENTER = (68, PAGE_ROWS, COLUMNS - 68, ROWS - PAGE_ROWS)
KEYS, KEY_WIDTH, KEY_ROW = "1234567890.-\b", 5, ROWS - 2
_SWITCHES = {
    "VN": ("shows_numbers", True),
    "VX": ("shows_numbers", False),
    "EM": ("shows_messages", True),
    "DM": ("shows_messages", False),
    "EA": ("alarm", True),
    "DA": ("alarm", False),
    "SS": ("streams", True),
    "SP": ("streams", False),
    "ES": ("enabled", True),
    "DS": ("enabled", False),
    "EC": ("checksums", True),
    "DC": ("checksums", False),
    "NM": ("native", True),
    "CS": ("calibrating", True),
}


class Station:
    def __init__(self) -> None:
        self.grid, self.tables = Grid(), Tables()
        self.native = self.enabled = True
        self.shows_numbers = self.shows_messages = self.alarm = self.streams = False
        self.checksums = self.calibrating = self.host_silent = False
        self.typed = self.numbers = self.received = self.sent = self.complaint = ""
        self.chosen = ""  # the touch that waits for ENTER
        self.echo: tuple[int, int] | None = None  # the character that was touched
        self.waiting: deque[str] = deque()  # touches and typed lines that wait for the host's ST command
        self.beeps = 0
        self._line = bytearray()
        self._damaged = False
        self._held = ""  # in stream mode, the immediate button under the finger
        self._polls, self._heard_at, self._echo_ends = 0, 0.0, 0.0

    def feed(self, data: bytes, now: float) -> bytes:
        self.tick(now)
        answer = b""
        for byte in data:
            if byte == COMMAND_MODE[0]:
                self._damaged |= bool(self._line)
                self.native, self._line = False, bytearray()
                self.grid.interrupt()
            elif self.native:
                self.beeps += byte == 7
                self.grid.take(byte)
            elif byte in b"\r\n":
                line, self._line = bytes(self._line), bytearray()
                answer += self._take_line(line, now) if line.strip() else b""
            elif len(self._line) <= MOST_LINE_BYTES:
                self._line.append(byte)
        return answer

    def _take_line(self, data: bytes, now: float) -> bytes:
        plain = data.decode(CODE_PAGE)
        line = plain if plain.strip().upper() in ("EC", "DC") or not self.checksums else without_checksum(data)
        try:
            if line is None or len(data) > MOST_LINE_BYTES or min(data) < 32:
                raise InputError("the line is damaged or too long")
            answer = self._carry_out(line.lstrip())
        except InputError as error:
            self._damaged = True
            self.complaint = "" if line is None else f"{shorten(plain, 16)}: {error}"
            answer = None
        else:
            self._heard_at = now
        if answer != CLEAR:
            self.received, self.sent = plain, answer or self.sent
        return b"" if answer is None else (with_checksum(answer) if self.checksums else to_bytes(answer)) + b"\r\n"

    def _carry_out(self, line: str) -> str | None:
        verb, comma, rest = line.partition(",")
        verb = verb.strip().upper()
        if verb in ("AB", "AS", "UB", "AM", "UM", "RM"):
            before = self.tables.named(self.chosen)
            self.tables.carry_out(verb, rest)
            after = self.tables.named(self.chosen)
            if before and (after is None or not after.enabled or (verb[0] == "A" and after is not before)):
                self._deselect()
        elif verb == "VP" and comma:
            self._damaged |= rest.strip().upper() != digest(self.grid.rows)
        elif comma or verb not in (*_SWITCHES, "IS", "EP", "ST"):
            raise InputError("no such command")
        elif verb == "IS":
            self.tables, self._damaged, self.complaint, self.typed = Tables(), False, "", ""
            self._drop_all()
        elif verb == "EP":
            self.grid.erase_page()
        elif verb == "ST":
            return self._status()
        else:
            setattr(self, *_SWITCHES[verb])
            if verb in ("DS", "CS"):
                self._deselect()
        return None

    def _status(self) -> str:
        damaged, self._damaged, self.host_silent = self._damaged, False, False
        self._polls += 1
        if damaged and self.checksums:
            return DAMAGED
        return self.waiting.popleft() if self.waiting else self._held or CLEAR

    def _deselect(self) -> None:
        self.chosen, self.echo, self._held = "", None, ""

    def _drop_all(self) -> None:
        self._deselect()
        self.waiting.clear()

    def tick(self, now: float) -> None:
        if self.echo and now >= self._echo_ends:
            self.chosen, self.echo = "", None
        if self._polls >= STEADY_POLLS and now - self._heard_at > SILENCE:
            self.host_silent, self._polls = True, 0
            self._drop_all()  # an old touch must not act when the host returns

    def touch(self, x: int, y: int, now: float, *, moved: bool = False) -> None:
        """A finger has landed on the character at x, y, or has `moved` there."""
        if self.native or not self.enabled or self.host_silent or (moved and not self.streams):
            return
        if not (0 <= x < COLUMNS and 0 <= y < ROWS):
            self._deselect()
            return
        self.numbers = f"{x},{y} cell {y // 2 * CELLS_ACROSS + x // 2 + 1}"
        touch = self.tables.at(x, y)
        if not touch and y >= PAGE_ROWS and (x >= ENTER[0] or (y >= KEY_ROW and x < KEY_WIDTH * len(KEYS))):
            self._held = ""
            if not moved and (x >= ENTER[0] or not self.shows_messages):
                self.key("\r" if x >= ENTER[0] else KEYS[x // KEY_WIDTH])
            return
        item = self.tables.named(touch)
        immediate = isinstance(item, Button) and item.immediate
        choice = touch if item and item.enabled and not immediate else ""
        self.beeps += bool(choice) and (choice != self.chosen or not moved)
        self.typed = "" if choice != self.chosen and (choice or self.chosen) else self.typed  # typed for another item
        self.chosen, self.echo, self._echo_ends = choice, (x, y), now + (CHOICE_TIME if choice else ECHO_TIME)
        self._held = self._held if moved and touch == self._held else ""
        if item and item.enabled and immediate and not moved:  # a finger that slides onto one does not press it
            self._send(touch)
            self._held = touch if self.streams else ""

    def lift(self) -> None:
        self._held = ""

    def key(self, character: str) -> bytes:
        """Returns what goes to the host at once, which in native mode is the key itself."""
        if self.native:
            return character.encode(CODE_PAGE, "replace")
        if character == "\r" and not self.host_silent and (self.typed.strip() or self.chosen):
            for line in filter(None, (self.chosen, self.typed.strip())):
                self._send(line)
            self.typed = ""
            self._deselect()
        elif character in ("\b", "\x1b"):
            if character != "\b" or not self.typed:
                self._deselect()
            self.typed = self.typed[:-1] if character == "\b" else ""
        elif len(character) == 1 and character.isprintable():
            self.typed = (self.typed + character)[:MOST_TYPED]
            if not self.chosen.startswith("TM,") or character not in KEYS:  # a meter can be given a number
                self._deselect()
        return b""

    def _send(self, line: str) -> None:
        if len(self.waiting) < MOST_WAITING:
            self.waiting.append(line)
            self.beeps += 1
        else:
            self.complaint = "Not sent: the host has not fetched the touches before this one"
