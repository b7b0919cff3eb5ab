"""Single Modbus requests and their answers, over TCP. The RTU link changes only how they travel."""

import logging
import select
import socket
import time
from collections.abc import Callable
from typing import Any

from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ConnectionException, ModbusException

from console.plant.links.kinds import endpoint
from console.plant.links.modbus_registers import BIT_TABLES, Address
from console.plant.settings import LinkSettings
from console.process.links.link import Host
from console.protocol.transports.serial_line import discard_on_close

IDLE = 1.0  # seconds. A device that closes a connection after this long without a request has not failed.
_EXCEPTIONS = {
    1: "illegal function",
    2: "illegal address",
    3: "illegal value",
    4: "device failure",
    5: "still working",
    6: "device busy",
    10: "no gateway path",
    11: "no answer behind the gateway",
}

logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # it logs each failed attempt; the link reports them once


class NoAnswer(TimeoutError):
    """One unit did not answer."""


class ExceptionReply(Exception):
    """The device answered with an exception code."""

    def __init__(self, code: int) -> None:
        self.code, self.name = code, _EXCEPTIONS.get(code, f"exception {code}")
        super().__init__(f"the device answered {self.name}")


class TcpRequests:
    def __init__(self, settings: LinkSettings, pause: float) -> None:
        self._settings, self._pause = settings, pause
        self._ended = 0.0  # when the last request had its answer, or its time-out
        self.host = Host()
        self._client = self._make_client()

    def _make_client(self) -> Any:
        host, port = endpoint(self._settings.url, 502)
        # With its default of three retries, pymodbus sends one write four times to a silent server.
        return ModbusTcpClient(host, port=port, timeout=self._settings.timeout, retries=0)

    def open(self) -> None:
        # Opened here, since pymodbus would hide why it failed.
        connection = socket.create_connection(endpoint(self._settings.url, 502), self._settings.timeout)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        discard_on_close(connection)
        self._client.socket = connection

    def close(self) -> None:
        self._client.close()

    def after_silence(self) -> None:
        """Reconnects, so that a request which is still on its way cannot arrive late."""
        self.close()
        self.host.alive()
        self.open()

    def renew_if_closed(self) -> None:
        """Reconnects if the device closed an idle connection. With no request open, a readable socket means that."""
        if self._client.socket and select.select([self._client.socket], [], [], 0)[0]:
            self.close()
            self.open()

    def read(self, address: Address, offset: int, count: int) -> list[int]:
        """Returns the registers or bits. A device may give fewer than it was asked for."""
        client = self._client
        readers: dict[str, Callable[..., Any]] = {
            "hr": client.read_holding_registers,
            "ir": client.read_input_registers,
            "coil": client.read_coils,
            "di": client.read_discrete_inputs,
        }
        reply = self._ask(readers[address.table], address.unit, offset, count=count)
        data: list[int] = reply.bits if address.table in BIT_TABLES else reply.registers
        if not data or len(data) > count + 15 * (address.table in BIT_TABLES):
            raise OSError("the device's answer does not fit the request")
        return data[:count]

    def write(self, address: Address, registers: list[int], function: int) -> None:
        client, bits = self._client, [bool(register) for register in registers]
        request, value = {
            5: (client.write_coil, bits[0]),
            6: (client.write_register, registers[0]),
            15: (client.write_coils, bits),
            16: (client.write_registers, registers),
        }[function]
        self._ask(request, address.unit, address.offset, value)

    def _wait(self, seconds: float) -> None:
        ends = time.monotonic() + seconds
        while (left := ends - time.monotonic()) > 0:
            time.sleep(min(left, self._settings.timeout))
            self.host.alive()

    def _ask(self, request: Callable[..., Any], unit: int, offset: int, *values: Any, **options: int) -> Any:
        self._wait(self._ended + self._pause - time.monotonic())
        if time.monotonic() - self._ended > IDLE:
            self.renew_if_closed()
        if self._client.socket is None:  # pymodbus would reconnect unasked, and the outage would go unseen
            raise ConnectionError("the connection was closed")
        began = time.monotonic()
        try:
            reply = request(offset, *values, device_id=unit, **options)
        except ConnectionException:
            raise ConnectionError("the device closed the connection") from None
        except ModbusException:
            raise NoAnswer(f"no answer from unit {unit} within {self._settings.timeout:g} s") from None
        finally:
            self._ended = time.monotonic()
            self.host.alive()
        self.host.latency(self._ended - began)
        if reply.isError():
            raise ExceptionReply(reply.exception_code)
        return reply
