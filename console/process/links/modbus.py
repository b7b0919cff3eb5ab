"""The Modbus TCP link."""

import logging
import socket
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ConnectionException, ModbusException

from console.language.faults import InputError
from console.language.parameters import Parameter, Value
from console.plant.modbus_address import BIT_TABLES, Address, address_of
from console.plant.settings import LinkSettings, ModbusOptions, modbus_endpoint
from console.process.links.link import Doubtful, Link
from console.process.model import Refused
from console.wire.channels import discard_on_close

MOST_REGISTERS = 125
MOST_BITS = 2000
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


class ModbusLink(Link):
    def __init__(self, settings: LinkSettings, parameters: Sequence[Parameter]) -> None:
        super().__init__(settings, parameters)
        self._host, self._port = modbus_endpoint(settings.url)
        self._gap = ModbusOptions.model_validate(settings.options).gap
        self._addresses = {parameter.name: address_of(parameter) for parameter in parameters}
        self._plan: list[Block] = []
        # With its default of three retries, pymodbus sends one write four times to a silent server.
        self._client = ModbusTcpClient(self._host, port=self._port, timeout=settings.timeout, retries=0)

    def connect(self) -> None:
        # Opened here, since pymodbus would hide why it failed.
        connection = socket.create_connection((self._host, self._port), self.settings.timeout)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        discard_on_close(connection)
        self._client.socket = connection
        self._plan = plan_blocks(self._addresses, self._gap)

    def close(self) -> None:
        self._client.close()  # type: ignore[no-untyped-call]

    def read(self, parameters: Sequence[Parameter]) -> Iterator[Mapping[str, Value | None]]:
        everything = len(parameters) == len(self._addresses)
        plan = (
            self._plan if everything else plan_blocks({p.name: self._addresses[p.name] for p in parameters}, self._gap)
        )
        index = 0
        while index < len(plan):
            block = plan[index]
            data, code = self._fetch(block.first, block.count)
            if code in (2, 3) and len(block.members) > 1:
                # Some address in the block does not exist. Halving finds it, and the plan remembers.
                half = len(block.members) // 2
                plan[index : index + 1] = Block(block.members[:half]), Block(block.members[half:])
                yield {}
                continue
            start, index = block.first.offset, index + 1
            yield {
                name: None if code else address.decode(data[address.offset - start :][: address.count])
                for name, address in block.members
            }

    def nearest(self, parameter: Parameter, raw: Value) -> Value:
        address = self._addresses[parameter.name]
        try:
            return address.decode(address.encode(float(raw)))
        except InputError as error:
            raise Refused(str(error)) from None

    def write(self, parameter: Parameter, raw: Value) -> None:
        address, client = self._addresses[parameter.name], self._client
        present, code = self._fetch(address, address.count) if address.bits else ([], 0)
        if code:
            raise Refused(f"its register cannot be read first ({_exception_name(code)})")
        registers = address.encode(float(raw), present)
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
            return request(address.offset, *values, device_id=address.unit, **options)
        except ConnectionException:
            raise ConnectionError("the device closed the connection") from None
        except ModbusException:
            raise TimeoutError(f"no answer from unit {address.unit} within {self.settings.timeout:g} s") from None


def _exception_name(code: int) -> str:
    return _REFUSALS.get(code) or _DOUBTS.get(code) or f"exception {code}"
