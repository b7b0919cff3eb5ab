"""The Modbus RTU link: several units on one serial line."""

import time
from collections.abc import Callable, Sequence
from typing import Any

from pymodbus.client import ModbusSerialClient

from console.language.parameters import Parameter
from console.plant.link_kinds import LINK_BAUD
from console.plant.modbus_address import Address
from console.plant.settings import LinkSettings
from console.process.links.modbus import ModbusLink, Silent
from console.wire.serial_line import SerialLine, read_some

MOST_UNASKED = 512


class _Client(ModbusSerialClient):
    """Blocks on the port where pymodbus would poll it, and keeps the silence that parts two frames."""

    gap = 0.0
    _heard = 0.0

    def send(self, request: bytes, addr: Any = None) -> int:
        assert self.socket
        time.sleep(max(self._heard + self.gap - time.monotonic(), 0))
        for _ in range(MOST_UNASKED):  # what came unasked answers nothing
            if not self.socket.in_waiting:
                break
            read_some(self.socket)
        return self.socket.write(request) or 0

    def recv(self, size: int | None) -> bytes:
        assert self.socket
        data = read_some(self.socket)
        self._heard = time.monotonic()
        return data


class RtuLink(ModbusLink):
    def __init__(self, settings: LinkSettings, parameters: Sequence[Parameter]) -> None:
        self._line = SerialLine.of(settings.url, settings.options, LINK_BAUD)
        self._late: set[int] = set()  # the units that may still owe an answer
        super().__init__(settings, parameters)

    def _make_client(self) -> _Client:
        client = _Client(self._line.port, timeout=self.settings.timeout, retries=0)
        client.gap = max(3.5 * self._line.character_time, 0.00175)
        return client

    def _open(self) -> None:
        self._client.socket = self._line.open(self.settings.timeout, self.settings.timeout)

    def _after_silence(self) -> None:
        pass

    def _ask(self, request: Callable[..., Any], address: Address, *values: object, **options: int) -> Any:
        try:
            if address.unit in self._late and not values:
                # A frame does not say which request it answers. So the first is thrown away, with all that follows it.
                super()._ask(request, address, **options)
                self._late.discard(address.unit)
                time.sleep(min(self.settings.timeout / 2, 0.1 + 300 * self._line.character_time))
                self.host.alive()
            return super()._ask(request, address, *values, **options)
        except Silent:
            self._late.add(address.unit)
            raise
