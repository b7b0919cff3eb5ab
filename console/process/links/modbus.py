"""The Modbus TCP link, and all that Modbus RTU shares with it."""

import logging
import socket
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ConnectionException, ModbusException

from console.language.faults import InputError
from console.language.parameters import Parameter
from console.plant.link_kinds import endpoint
from console.plant.modbus_address import BIT_TABLES, Address, address_of
from console.plant.modbus_options import ModbusOptions
from console.plant.settings import LinkSettings
from console.process.links import modbus_browse
from console.process.links.link import Doubtful, Link, Offer, Sample, Samples, Unreachable
from console.process.model import Refused
from console.wire.serial_line import discard_on_close

MOST_REGISTERS = 125
MOST_BITS = 2000
REST = 5  # time-outs between two calls on a unit that stays silent
_REFUSALS = {1: "illegal function", 2: "illegal address", 3: "illegal value", 6: "device busy", 10: "no gateway path"}
_DOUBTS = {4: "device failure", 5: "still working", 11: "no answer behind the gateway"}  # it may have been carried out

logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # it logs each failed attempt; the link reports them once


@dataclass(frozen=True)
class Block:
    """Parameters of one unit and table that a single request reads."""

    members: tuple[tuple[str, Address], ...]

    @property
    def first(self) -> Address:
        return self.members[0][1]

    @property
    def count(self) -> int:
        return max(address.offset + address.count for _, address in self.members) - self.first.offset


def plan_blocks(addresses: Mapping[str, Address], gap: int) -> list[Block]:
    """Merges reads that lie at most `gap` registers apart. A value is never split between two requests."""
    groups: list[list[tuple[str, Address]]] = []
    end = 0
    for name, address in sorted(addresses.items(), key=lambda item: (item[1].unit, item[1].table, item[1].offset)):
        bits = address.table in BIT_TABLES
        first = groups[-1][0][1] if groups else None
        if (
            first is None
            or (first.unit, first.table) != (address.unit, address.table)
            or address.offset - end > gap * (16 if bits else 1)
            or address.offset + address.count - first.offset > (MOST_BITS if bits else MOST_REGISTERS)
        ):
            groups.append([])
            end = 0
        groups[-1].append((name, address))
        end = max(end, address.offset + address.count)
    return [Block(tuple(group)) for group in groups]


class Silent(TimeoutError):
    """One unit did not answer."""


class ModbusLink(Link):
    """It is down when none of its units answers."""

    def __init__(self, settings: LinkSettings, parameters: Sequence[Parameter]) -> None:
        super().__init__(settings, parameters)
        self._gap = settings.options.get("gap", ModbusOptions().gap)
        self._addresses = {parameter.name: address_of(parameter) for parameter in parameters}
        self._units = {address.unit for address in self._addresses.values()}
        self._silent: dict[int, float] = {}  # each with the time at which to try it again
        self._misses = 0  # of units that had been answering, in a row
        self._plan: list[Block] = []
        self._client = self._make_client()

    def _make_client(self) -> Any:
        host, port = endpoint(self.settings.url, 502)
        # With its default of three retries, pymodbus sends one write four times to a silent server.
        return ModbusTcpClient(host, port=port, timeout=self.settings.timeout, retries=0)

    def _open(self) -> None:
        # Opened here, since pymodbus would hide why it failed.
        connection = socket.create_connection(endpoint(self.settings.url, 502), self.settings.timeout)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        discard_on_close(connection)
        self._client.socket = connection

    def _after_silence(self) -> None:
        """The request may still be on its way, and must not arrive late."""
        self._client.close()
        self.host.alive()
        self._open()

    def connect(self) -> None:
        self._open()
        self._plan, self._silent, self._misses = plan_blocks(self._addresses, int(self._gap)), {}, 0

    def close(self) -> None:
        self._client.close()

    def read(self, parameters: Sequence[Parameter]) -> Iterator[Samples]:
        everything = len(parameters) == len(self._addresses)
        wanted = {} if everything else {p.name: self._addresses[p.name] for p in parameters}
        plan = self._plan if everything else plan_blocks(wanted, int(self._gap))
        index, retried = 0, False
        while index < len(plan):
            block, unit = plan[index], plan[index].first.unit
            # Each try holds the others up for a time-out, so a scan makes one at most.
            if unit in self._silent and (retried or not everything or time.monotonic() < self._silent[unit]):
                index += 1
                yield {name: self._stale(unit) for name, _ in block.members}
                continue
            retried |= unit in self._silent
            try:
                data, code = self._fetch(block.first, block.count)
                if code in (10, 11) and len(self._units) > 1:
                    raise Silent(f"unit {unit}: {_exception_name(code)}")
            except Silent as silence:
                index, retried = index + 1, True
                yield self._lose(unit, silence)
                continue
            self._misses = 0
            self._silent.pop(unit, None)
            self.host.trouble(str(unit), "")
            if code in (2, 3) and len(block.members) > 1:
                # Some address in the block does not exist. Halving finds it, and the plan remembers.
                half = len(block.members) // 2
                plan[index : index + 1] = Block(block.members[:half]), Block(block.members[half:])
                yield {}
                continue
            start, index = block.first.offset, index + 1
            refused = Sample(None, cause=f"the device answered {_exception_name(code)}") if code else None
            yield {
                name: refused or address.decode(data[address.offset - start :][: address.count])
                for name, address in block.members
            }

    def _stale(self, unit: int) -> Sample:
        return Sample(None, stale=True, cause=f"unit {unit} does not answer")

    def _lose(self, unit: int, silence: Silent) -> Samples:
        """One miss may be noise, so it is tried again on the next scan. Two units in a row cast doubt on all."""
        again = unit in self._silent
        self._silent[unit], self._misses = (
            time.monotonic() + REST * self.settings.timeout * again,
            self._misses + (not again),
        )
        if self._silent.keys() >= self._units:
            raise silence
        self._after_silence()
        if again:
            self.host.trouble(str(unit), f"unit {unit} does not answer")
        doubted = Sample(None, stale=True, cause="the line does not answer")
        return {
            name: self._stale(unit) if address.unit == unit else doubted
            for name, address in self._addresses.items()
            if address.unit == unit or self._misses > 1
        }

    def browse(self, wanted: Sequence[str], seconds: float) -> Iterator[Offer]:
        def fetch(address: Address, count: int) -> tuple[list[int], str]:
            data, code = self._fetch(address, count)
            return data, _exception_name(code) if code else ""

        for text in wanted or ["hr:0-19"]:
            yield from modbus_browse.browse(fetch, text)

    def nearest(self, parameter: Parameter, raw: float | str) -> float | str:
        address = self._addresses[parameter.name]
        try:
            return address.decode(address.encode(float(raw)))
        except InputError as error:
            raise Refused(str(error)) from None

    def write(self, parameter: Parameter, raw: float | str) -> None:
        address, sent = self._addresses[parameter.name], False
        if address.unit in self._silent:
            raise Unreachable(f"unit {address.unit} does not answer")
        try:
            present, code = self._fetch(address, address.count) if address.bits else ([], 0)
            if code:
                raise Refused(f"its register cannot be read first ({_exception_name(code)})")
            sent = True
            self._store(address, address.encode(float(raw), present))
        except Silent as silence:
            self._lose(address.unit, silence)
            raise (Doubtful if sent else Unreachable)(str(silence)) from None

    def _store(self, address: Address, registers: list[int]) -> None:
        client = self._client
        if address.table == "coil":
            reply = self._ask(client.write_coil, address, bool(registers[0]))
        elif len(registers) == 1:
            reply = self._ask(client.write_register, address, registers[0])
        else:
            reply = self._ask(client.write_registers, address, registers)
        if reply.isError():
            name = _exception_name(reply.exception_code)
            raise (Doubtful if reply.exception_code in _DOUBTS else Refused)(f"the device answered {name}")

    def _fetch(self, address: Address, count: int) -> tuple[list[int], int]:
        """The registers or bits, or the device's exception code."""
        client = self._client
        readers: dict[str, Callable[..., Any]] = {
            "hr": client.read_holding_registers,
            "ir": client.read_input_registers,
            "coil": client.read_coils,
            "di": client.read_discrete_inputs,
        }
        reply = self._ask(readers[address.table], address, count=count)
        if reply.isError():
            return [], reply.exception_code or -1
        data = reply.bits if address.table in BIT_TABLES else reply.registers
        if len(data) < count:
            raise OSError("the device sent a short answer")
        return data, 0

    def _ask(self, request: Callable[..., Any], address: Address, *values: object, **options: int) -> Any:
        if self._client.socket is None:  # pymodbus would reconnect unasked, and the outage would go unseen
            raise ConnectionError("the connection was closed")
        try:
            began, reply = time.monotonic(), request(address.offset, *values, device_id=address.unit, **options)
        except ConnectionException:
            raise ConnectionError("the device closed the connection") from None
        except ModbusException:
            raise Silent(f"no answer from unit {address.unit} within {self.settings.timeout:g} s") from None
        self.host.latency(time.monotonic() - began)
        return reply


def _exception_name(code: int) -> str:
    return _REFUSALS.get(code) or _DOUBTS.get(code) or f"exception {code}"
