"""The frames between a master and the unit: SYNC, the unit's STATUS, COUNT, ASCII characters, CHECKSUM."""

from enum import IntFlag
from typing import NamedTuple

SYNC = 0x16
MOST_CHARACTERS = 80
GAP = 0.25  # after this many seconds of silence, half a frame is forgotten


class Status(IntFlag):
    REFUSED = 1
    DAMAGED = 2  # the unit received no valid frame
    ALARM = 4
    MORE = 8  # another frame of this answer follows


class Frame(NamedTuple):
    text: str
    status: Status = Status(0)


def _checksum(counted: bytes) -> int:
    return ~sum(counted) & 0xFF


def encode(text: str, status: Status | None = None) -> bytes:
    """The checksum does not cover the status byte, so that byte's upper half repeats its lower half, inverted."""
    counted = bytes([len(text)]) + text.encode("ascii")
    head = [SYNC] if status is None else [SYNC, status | (15 - status) << 4]
    return bytes(head) + counted + bytes([_checksum(counted)])


class Deframer:
    """Finds the valid frames in a noisy stream. `damaged` counts the stretches that it has thrown away."""

    def __init__(self, *, with_status: bool) -> None:
        self._head = 2 + with_status
        self._rest, self._heard = b"", 0.0
        self.damaged = 0

    def feed(self, data: bytes, now: float) -> list[Frame]:
        if data:
            if self._rest and now - self._heard > GAP:
                self._rest, self.damaged = b"", self.damaged + 1
            self._heard = now
        stream, frames, taken, start = self._rest + data, [], 0, -1
        unfinished: int | None = None
        # A frame never waits behind a false start: it is taken at once or never, so that no command acts late.
        while (start := stream.find(SYNC, start + 1)) >= 0:
            found = self._frame_at(stream, start)
            if isinstance(found, Frame):
                self.damaged += start > taken
                frames.append(found)
                taken, unfinished = start + self._head + len(found.text) + 1, None
                start = taken - 1
            elif found and unfinished is None:
                unfinished = start
        kept = len(stream) if unfinished is None else unfinished
        self.damaged += kept > taken
        self._rest = stream[kept:]
        return frames

    def _frame_at(self, stream: bytes, start: int) -> Frame | bool:
        """Returns the frame that starts here. If there is none, returns whether more bytes could still make one."""
        head = stream[start : start + self._head]
        if len(head) < self._head:
            return True
        status, count = head[1] if self._head == 3 else 0xF0, head[-1]
        body = stream[start + self._head : start + self._head + count + 1]
        if status >> 4 != 15 - (status & 15) or count > MOST_CHARACTERS or not all(32 <= c < 127 for c in body[:count]):
            return False
        if len(body) <= count:
            return True
        return body[-1] == _checksum(head[-1:] + body[:-1]) and Frame(body[:-1].decode(), Status(status & 15))
