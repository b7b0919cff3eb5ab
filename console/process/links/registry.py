"""Finds a kind of link by its URL scheme. Its library is imported only when a plant uses it."""

from console.plant.links.kinds import entry_point, missing_extra
from console.process.links.link import Link


def link_class(scheme: str) -> type[Link]:
    """Raises OSError if the link or its library is not installed."""
    if missing := missing_extra(scheme):
        raise OSError(missing)
    if (point := entry_point(scheme)) is None:
        raise OSError(f"no installed package offers {scheme}://")
    found: type[Link] = point.load()
    return found
