"""Finds a kind of link by its URL scheme. Its library is imported only when a plant uses it."""

from importlib.metadata import entry_points

from console.plant.settings import LINK_ENTRY_POINTS
from console.process.links.link import Link


def link_class(scheme: str) -> type[Link]:
    if scheme == "modbus":
        from console.process.links.modbus import ModbusLink

        return ModbusLink
    found: type[Link] = entry_points(group=LINK_ENTRY_POINTS)[scheme].load()
    return found
