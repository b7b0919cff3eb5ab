"""Walks an OPC UA server's objects, and lists their variables with what the server says about them."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from asyncua import ua

from console.language.device_text import printable_text
from console.language.faults import shorten
from console.process.links.link import Offer
from console.process.links.offer_cells import WRITE_ONLY, array_text, states_cell
from console.process.links.opcua.limits import ServiceFault
from console.process.links.opcua.namespaces import address_of, node_id
from console.process.links.opcua.references import declared_type, references
from console.process.links.opcua.session import Session
from console.process.links.opcua.values import RAW_TYPES, item_of, sample_of
from console.process.refused import Refused

MOST_NODES = 5000
MOST_DEPTH = 12
_PROPERTIES = ("EngineeringUnits", "EURange", "EnumStrings", "EnumValues", "TrueState", "FalseState")
_ATTRIBUTE = ua.AttributeIds
_TYPE = ua.VariantType


def browse(session: Session, wanted: Sequence[str]) -> Iterator[Offer]:
    starts = [node_id(address, session.namespaces) for address in wanted or ["i=85"]]
    if None in starts:
        raise Refused("a node id is such as ns=2;s=Tank, or nsu=URI;s=Tank with a namespace that the server has")
    waiting: deque[tuple[Any, tuple[str, ...], bool]] = deque()
    for start in filter(None, starts):
        kind, name = (item_of(session.read([start], attr)[0]) for attr in (_ATTRIBUTE.NodeClass, _ATTRIBUTE.BrowseName))
        if name is None:
            raise Refused(f"the server has no node {start.to_string()}")
        waiting.append((start, (name.Name or "",) if wanted else (), kind == ua.NodeClass.Variable))
    seen = set(starts)
    while waiting:
        node, path, is_variable = waiting.popleft()
        children: list[ua.ReferenceDescription] = []
        try:
            children = references(
                session, node, ua.ObjectIds.HierarchicalReferences, ua.BrowseDirection.Forward, MOST_NODES
            )
        except ServiceFault as fault:
            if not is_variable:
                shown = {"path": ".".join(path), "note": f"its contents cannot be listed: {fault}"}
                yield Offer(address_of(node, session.namespaces), shown, columns=None)
        children = [child for child in children if _is_local(child.NodeId, session.namespaces)]
        properties = {
            c.BrowseName.Name: _local_id(c.NodeId, session) for c in children if c.BrowseName.Name in _PROPERTIES
        }
        if is_variable:
            yield _offer(session, node, path, properties)
        for child in reversed(children) if len(path) < MOST_DEPTH else ():
            id = _local_id(child.NodeId, session)
            standard = id.NamespaceIndex == 0 and not wanted  # the server's own diagnostics
            described = is_variable and child.ReferenceTypeId.Identifier == ua.ObjectIds.HasProperty
            if child.NodeClass in (ua.NodeClass.Object, ua.NodeClass.Variable) and not (standard or described):
                if id not in seen and len(seen) < MOST_NODES:
                    seen.add(id)
                    child_path = (*path, child.BrowseName.Name or "")
                    waiting.appendleft((id, child_path, child.NodeClass == ua.NodeClass.Variable))
    if len(seen) >= MOST_NODES:
        yield Offer("…", {"path": f"the limit is {MOST_NODES} nodes; give a node id to start from"}, columns=None)


def _is_local(id: Any, uris: Sequence[str]) -> bool:
    """Whether the node is on this server. A reference may lead to another, where the same id is another node."""
    uri = getattr(id, "NamespaceUri", None)
    return not getattr(id, "ServerIndex", 0) and (not uri or uri in uris)


def _local_id(id: Any, session: Session) -> ua.NodeId:
    uri = getattr(id, "NamespaceUri", None)
    return ua.NodeId(id.Identifier, session.namespaces.index(uri) if uri else id.NamespaceIndex)


def _text(localized: Any) -> str:
    return printable_text(getattr(localized, "Text", None) or "")


def _states(known: dict[Any, Any]) -> str:
    if isinstance(coded := known.get("EnumValues"), list) and all(isinstance(c, ua.EnumValueType) for c in coded):
        return states_cell({state.Value: _text(state.DisplayName) for state in coded})
    texts = known.get("EnumStrings") or [known.get("FalseState"), known.get("TrueState")]
    return states_cell(dict(enumerate(map(_text, texts)))) if isinstance(texts, list) else ""


def _offer(session: Session, node: Any, path: tuple[str, ...], properties: dict[Any, Any]) -> Offer:
    data, *others = session.read([node, *properties.values()])
    known, sample = dict(zip(properties, map(item_of, others), strict=True)), sample_of(data)
    level, description = (
        item_of(session.read([node], attr)[0]) for attr in (_ATTRIBUTE.UserAccessLevel, _ATTRIBUTE.Description)
    )
    value, type, rank = sample.value, data.Value.VariantType if data.Value else _TYPE.Null, -1
    if item_of(data) is None:
        rank = item_of(session.read([node], _ATTRIBUTE.ValueRank)[0]) or -1
        with suppress(Refused):
            type = declared_type(session, node) or type
    is_array = isinstance(value, np.ndarray) or rank > 0
    kind = "bool" if type is _TYPE.Boolean else "int" if "int" in RAW_TYPES.get(type, "") else "real"
    kind = "array" if is_array else "text" if isinstance(value, str) or type is _TYPE.String else kind
    units = _text(getattr(known.get("EngineeringUnits"), "DisplayName", None))
    columns = {"type": kind, "description": _text(description), "units": units}
    if isinstance(span := known.get("EURange"), ua.Range) and -np.inf < span.Low < span.High < np.inf:
        columns.update(min=repr(span.Low), max=repr(span.High))
    if (states := _states(known)) and kind not in ("text", "array"):
        columns.update(states=states, type="bool" if kind == "bool" and states.count("|") == 1 else "enum")
    writable = bool((level or 0) & 2)
    write_only = writable and value is None and (not level & 1 or sample.cause.startswith("BadNotReadable"))
    text = array_text(value) if isinstance(value, np.ndarray) else shorten(printable_text(str(value)), 40)
    shown = {
        "path": ".".join(path),
        "value": sample.cause.partition(";")[0] if value is None else f"{text} {units}".strip(),
        "type": type.name + "[]" * is_array,
        "access": "w" if write_only else "rw" if writable else "r",
        "note": WRITE_ONLY if write_only else "type = array" * is_array,
    }
    usable = (value is not None or item_of(data) is None) and not write_only
    return Offer(address_of(node, session.namespaces), shown, shown["path"], columns if usable else None)
