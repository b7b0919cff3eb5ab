"""Plans the requests that read a Modbus link's values, within what each unit has shown that it can answer."""

from collections.abc import Container, Mapping
from dataclasses import dataclass
from functools import cached_property

from console.plant.links.modbus_registers import BIT_TABLES, Address

MOST_REGISTERS = 125
MOST_BITS = 2000


@dataclass(frozen=True)
class Block:
    """Parameters of one unit and table that are read together. Only a long string or array takes several requests."""

    members: tuple[tuple[str, Address], ...]

    @property
    def first(self) -> Address:
        return self.members[0][1]

    @cached_property
    def count(self) -> int:
        return max(address.offset + address.count for _, address in self.members) - self.first.offset

    def halves(self) -> tuple["Block", "Block"]:
        half = len(self.members) // 2
        return Block(self.members[:half]), Block(self.members[half:])


class ReadLimits:
    """The most registers, and the most bits, that each unit is asked for at once."""

    def __init__(self, max_read: int | None = None) -> None:
        self._given = max_read
        self._found: dict[tuple[int, bool], int] = {}

    def of(self, address: Address) -> int:
        bits = address.table in BIT_TABLES
        return self._found.get((address.unit, bits), self._given or (MOST_BITS if bits else MOST_REGISTERS))

    def lower(self, address: Address, most: int) -> None:
        self._found[address.unit, address.table in BIT_TABLES] = max(most, 1)

    def forget(self, address: Address) -> None:
        self._found.pop((address.unit, address.table in BIT_TABLES), None)


def plan_blocks(
    addresses: Mapping[str, Address], gap: int, limits: ReadLimits | None = None, alone: Container[str] = ()
) -> list[Block]:
    """Merges reads that lie at most `gap` registers apart. Each name in `alone` gets a block to itself."""
    groups: list[list[tuple[str, Address]]] = []
    end, most = 0, (limits or ReadLimits()).of
    for name, address in sorted(addresses.items(), key=lambda item: (item[1].unit, item[1].table, item[1].offset)):
        first = groups[-1][0] if groups else None
        if (
            first is None
            or (first[1].unit, first[1].table) != (address.unit, address.table)
            or name in alone
            or first[0] in alone
            or address.offset - end > gap * (16 if address.table in BIT_TABLES else 1)
            or max(end, address.offset + address.count) - first[1].offset > most(address)
        ):
            groups.append([])
            end = 0
        groups[-1].append((name, address))
        end = max(end, address.offset + address.count)
    return [Block(tuple(group)) for group in groups]
