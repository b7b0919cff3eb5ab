"""The Modbus RTU link: several units on one serial line."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from pymodbus.client import ModbusSerialClient

from console.plant.links.kinds import LINK_BAUD
from console.plant.settings import LinkSettings
from console.process.links.modbus.link import ModbusLink
from console.process.links.modbus.requests import ExceptionReply, NoAnswer, TcpRequests
from console.protocol.transports.serial_line import SerialLine, read_some

MOST_STRAY_READS = 512  # reads that may be spent on throwing stray input away
FRAME_BYTES = 20  # of a request and its answer together, besides the registers
SLOWEST_SENDER = 1.5  # a factor on the time on the wire, since a device may leave gaps between characters
PORT_TIMEOUT = 0.05  # seconds. It never changes, since a terminal server would have to be told of each change.


class _Client(ModbusSerialClient):
    """Blocks on the port where pymodbus would poll it, and keeps the required silence between two frames."""

    gap = reply_timeout = 0.0
    alive: Callable[[], None]
    _heard_at = _deadline = 0.0

    def send(self, request: bytes, addr: Any = None) -> int:
        assert self.socket
        time.sleep(max(self._heard_at + self.gap - time.monotonic(), 0))
        for _ in range(MOST_STRAY_READS):  # input from before the request is not its answer
            if not self.socket.in_waiting:
                break
            read_some(self.socket)
        self.transaction.comm_params.timeout_connect = self.reply_timeout
        self._deadline = time.monotonic() + self.reply_timeout
        return self.socket.write(request) or 0

    def recv(self, size: int | None) -> bytes:
        assert self.socket
        while not (data := read_some(self.socket)) and time.monotonic() < self._deadline:
            self.alive()
        self._heard_at = time.monotonic()
        self.alive()
        return data


class RtuRequests(TcpRequests):
    def __init__(self, settings: LinkSettings, pause: float) -> None:
        self._line = SerialLine.of(settings.url, settings.options, LINK_BAUD)
        self._late_units: set[int] = set()  # the units whose answer timed out, and may still arrive
        super().__init__(settings, pause)

    def _make_client(self) -> _Client:
        client = _Client(self._line.port, timeout=self._settings.timeout, retries=0)
        client.gap, client.alive = max(3.5 * self._line.character_time, 0.00175), lambda: self.host.alive()
        return client

    def open(self) -> None:
        self._client.socket = self._line.open(PORT_TIMEOUT, self._settings.timeout + self._wire_time(256))

    def after_silence(self) -> None:
        pass

    def renew_if_closed(self) -> None:
        pass

    def _wire_time(self, size: float) -> float:
        """The seconds that this many bytes spend on the line."""
        return size * self._line.character_time * SLOWEST_SENDER

    def _ask(self, request: Callable[..., Any], unit: int, offset: int, *values: Any, **options: int) -> Any:
        items = options.get("count") or (len(values[0]) if isinstance(values[0], list) else 1)
        size = FRAME_BYTES + items * (2 if "register" in request.__name__ else 1 / 8)
        self._client.reply_timeout = self._settings.timeout + self._wire_time(size)
        try:
            if unit in self._late_units and not values:
                # An answer does not name its request. So read once, and discard all that arrives, before the real read.
                with suppress(ExceptionReply):
                    super()._ask(request, unit, offset, **options)
                self._late_units.discard(unit)
                self._wait(min(self._settings.timeout / 2, 0.1) + self._wire_time(size))
            return super()._ask(request, unit, offset, *values, **options)
        except NoAnswer:
            self._late_units.add(unit)
            raise


class RtuLink(ModbusLink):
    def _make_requests(self) -> TcpRequests:
        return RtuRequests(self.settings, self._options.pause)
