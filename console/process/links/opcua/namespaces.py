"""Turns addresses into node ids, and pins each `ns=` address to the namespace that its number first meant.

A server may renumber its namespaces at every start. So the pinned namespaces are stored in the data folder.
"""

import json
import struct
import threading
import zlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from urllib.parse import quote, unquote

from asyncua import ua

from console.language.atomic_files import read_stored, write_atomically
from console.language.faults import cause_of
from console.language.parameters import Parameter
from console.plant.links.kinds import NODE_ID
from console.plant.settings import LinkSettings

FORMAT = 1
_file_lock = threading.Lock()  # the plant's links share it

Use = tuple[str, str]  # a parameter's name, and one of its addresses


def node_id(address: str, uris: Sequence[str]) -> ua.NodeId | None:
    """Uses the server's present numbers. Returns None if the address is invalid, or its URI is not on the server."""
    if not (found := NODE_ID.fullmatch(address)):
        return None
    with suppress(ua.UaError, ValueError, struct.error):
        uri = found[2] if found[2] in uris else unquote(found[2] or "", errors="surrogateescape")
        node = ua.NodeId.from_string(f"ns={uris.index(uri) if uri else found[1] or 0};{found[3]}")
        node.to_binary()  # this raises for a number that is too large
        return node
    return None


def address_of(node: ua.NodeId, uris: Sequence[str]) -> str:
    """The address that names this node however the server numbers its namespaces."""
    index, rest = node.NamespaceIndex, ua.NodeId(node.Identifier).to_string()
    if not rest.isprintable() or rest != rest.strip():
        rest = _escaped(rest, "% ")
    if 0 < index < len(uris) and uris[index] and uris.index(uris[index]) == index:
        return f"nsu={_escaped(uris[index], '%; ')};{rest}"
    return f"ns={index};{rest}" if index else rest


def _escaped(text: str, signs: str) -> str:
    return "".join(quote(c, errors="surrogateescape") if c in signs or not c.isprintable() else c for c in text)


def _index(address: str) -> int:
    found = NODE_ID.fullmatch(address)
    return int(found[1] or 0) if found else 0


def _checksum(rows: object) -> int:
    return zlib.crc32(json.dumps(rows, sort_keys=True).encode())


@dataclass(frozen=True)
class _Row:
    """The pinned namespaces of one parameter, as they are stored."""

    url: str
    link: str  # empty once the parameter has left the list
    namespaces: dict[str, str]  # the URI, by address


class Namespaces:
    def __init__(self, settings: LinkSettings, parameters: Sequence[Parameter]) -> None:
        self._settings, self._parameters = settings, parameters
        self._path = settings.data / "opcua" / "namespaces.json"
        self._numbered = [(p, address) for p in parameters for address in p.addresses if _index(address)]
        self._pinned: dict[Use, str] = {}
        self._loaded = False
        self.nodes: dict[Use, ua.NodeId] = {}
        self.causes: dict[Use, str] = {}  # why each address that is not in `nodes` has no node
        self.renumbered = self.file_trouble = ""

    @property
    def blocked(self) -> bool:
        """Whether there are `ns=` addresses whose pinned namespaces could not be loaded."""
        return bool(self._numbered) and not self._loaded

    def resolve(self, uris: Sequence[str]) -> None:
        with _file_lock:
            self._pin(uris)
        self.nodes, self.causes, moved = {}, {}, []
        for use in ((parameter.name, address) for parameter in self._parameters for address in parameter.addresses):
            name, address = use
            node, uri, index = node_id(address, uris), self._pinned.get(use), _index(address)
            if node is None:
                self.causes[use] = "the server has no such namespace" if "nsu=" in address else "it is no valid node id"
            elif index and not self._loaded:
                self.causes[use] = self.file_trouble
            elif uri is None or uri in uris[index : index + 1]:
                self.nodes[use] = node
            elif uri in uris:
                self.nodes[use] = node = ua.NodeId(node.Identifier, ua.Int16(uris.index(uri)))
                moved.append(f"{name} keeps to {uri}, now ns={uris.index(uri)}; write it as {address_of(node, uris)}")
            else:
                self.causes[use] = f"ns={index} was {uri}, which the server does not have now"
                moved.insert(0, f"{name} is BAD, as {uri} is gone; `opconsole browse` gives the nsu= addresses")
        more = f" (and {len(moved) - 1} more)" * bool(moved[1:])
        self.renumbered = f"the server has renumbered its namespaces. {moved[0]}{more}" if moved else ""

    def _pin(self, uris: Sequence[str]) -> None:
        self.file_trouble = ""
        try:
            rows = self._load()
        except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
            rows, effect = None, "are not used" if not self._loaded else "will not be used after a restart"
            if self._numbered:
                self.file_trouble = (
                    f"{self._path} cannot be read, so ns= addresses {effect}. Restore it; "
                    "or check them with `opconsole browse`, and delete it"
                )
        if rows is not None and not self._loaded:
            self._loaded = True
            self._recall(rows)
        for parameter, address in self._numbered if self._loaded else ():
            if _index(address) < len(uris) and uris[_index(address)]:
                self._pinned.setdefault((parameter.name, address), uris[_index(address)])
        if rows is not None and self._settings.stores and (kept := self._updated(rows)) != rows:
            plain = {name: asdict(row) for name, row in kept.items()}
            content = {"format": FORMAT, "checksum": _checksum(plain), "parameters": plain}
            try:
                write_atomically(self._path, json.dumps(content, indent=1).encode())
            except OSError as error:
                self.file_trouble = f"{self._path} cannot be written ({cause_of(error)}); use nsu= addresses"

    def _load(self) -> dict[str, _Row]:
        try:
            content = read_stored(self._path, FORMAT)
        except (FileNotFoundError, NotADirectoryError):
            return {}
        if content["checksum"] != _checksum(content["parameters"]):  # one damaged letter would silently unpin a row
            raise ValueError
        return {name: _Row(**row) for name, row in content["parameters"].items()}

    def _removed_rows(self, rows: dict[str, _Row]) -> dict[str, _Row]:
        names, links = {p.name.casefold() for p in self._parameters}, {p.link for p in self._parameters}
        return {name: row for name, row in rows.items() if row.link in links and name not in names}

    def _recall(self, rows: dict[str, _Row]) -> None:
        """Restores the pins. A changed address or URL has none. A new name at a removed row's address is a rename."""
        rows = {name: row for name, row in rows.items() if row.url == self._settings.url}
        removed = {address: uri for row in self._removed_rows(rows).values() for address, uri in row.namespaces.items()}
        for parameter, address in self._numbered:
            own = [rows[key] for name in (parameter.name, *parameter.was) if (key := name.casefold()) in rows]
            if uri := (own[0].namespaces if own else removed).get(address):
                self._pinned[parameter.name, address] = uri

    def _updated(self, rows: dict[str, _Row]) -> dict[str, _Row]:
        kept = rows | {name: replace(row, link="") for name, row in self._removed_rows(rows).items()}
        for parameter in self._parameters:
            kept.pop(parameter.name.casefold(), None)
            if pinned := {a: uri for a in parameter.addresses if (uri := self._pinned.get((parameter.name, a)))}:
                kept[parameter.name.casefold()] = _Row(self._settings.url, parameter.link, pinned)
        return kept
