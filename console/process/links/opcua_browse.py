"""Walks an OPC UA server's objects, and lists their variables with what the server says about them."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from asyncua import ua

from console.language.faults import shorten
from console.process.links.link import Offer, Sample
from console.process.links.opcua_session import Session
from console.process.model import Refused

MOST_NODES = 5000
MOST_DEPTH = 12
_PROPERTIES = ("EngineeringUnits", "EURange", "EnumStrings", "TrueState", "FalseState")
_ATTRIBUTE = ua.AttributeIds


def browse(session: Session, wanted: Sequence[str], sample_of: Callable[[ua.DataValue], Sample]) -> Iterator[Offer]:
    starts = [session.node_id(address) for address in wanted or ["i=85"]]
    if None in starts:
        raise Refused("a node id is such as ns=2;s=Tank")
    waiting: deque[tuple[Any, tuple[str, ...], bool]] = deque()
    for start in filter(None, starts):
        kind, name = (_item(session.read([start], each)[0]) for each in (_ATTRIBUTE.NodeClass, _ATTRIBUTE.BrowseName))
        if name is None:
            raise Refused(f"the server has no node {start.to_string()}")
        waiting.append((start, (name.Name,) if wanted else (), kind == ua.NodeClass.Variable))
    seen = set(starts)
    while waiting:
        node, path, is_variable = waiting.popleft()
        children = session.call(session.client.get_node(node).get_children_descriptions())
        properties = {c.BrowseName.Name: c.NodeId for c in children if c.BrowseName.Name in _PROPERTIES}
        if is_variable:
            yield _offer(session, node, path, properties, sample_of)
        for child in reversed(children) if len(path) < MOST_DEPTH else ():
            id = ua.NodeId(child.NodeId.Identifier, child.NodeId.NamespaceIndex)
            standard = id.NamespaceIndex == 0 and not wanted  # the server's own diagnostics
            described = is_variable and child.ReferenceTypeId.Identifier == ua.ObjectIds.HasProperty
            if child.NodeClass in (ua.NodeClass.Object, ua.NodeClass.Variable) and not (standard or described):
                if id not in seen and len(seen) < MOST_NODES:
                    seen.add(id)
                    waiting.appendleft((id, (*path, child.BrowseName.Name), child.NodeClass == ua.NodeClass.Variable))
    if len(seen) >= MOST_NODES:
        yield Offer("…", {"path": f"the limit is {MOST_NODES} nodes; give a node id to start from"}, columns=None)


def _item(data: ua.DataValue) -> Any:
    return data.Value.Value if data.Value else None


def _offer(
    session: Session, node: Any, path: tuple[str, ...], properties: dict[str, Any], sample_of: Callable[[Any], Sample]
) -> Offer:
    data, *others = session.read([node, *properties.values()])
    known, sample = dict(zip(properties, map(_item, others), strict=True)), sample_of(data)
    access, description = (
        _item(session.read([node], each)[0]) for each in (_ATTRIBUTE.UserAccessLevel, _ATTRIBUTE.Description)
    )
    item, type = _item(data), data.Value.VariantType.name if data.Value else ""
    columns = {
        "type": "text" if isinstance(sample.value, str) else {bool: "bool", int: "int"}.get(item.__class__, "real")
    }
    columns["description"] = getattr(description, "Text", None) or ""
    columns["units"] = getattr(getattr(known.get("EngineeringUnits"), "DisplayName", None), "Text", None) or ""
    if (span := known.get("EURange")) and span.Low < span.High:
        columns.update(min=repr(span.Low), max=repr(span.High))
    texts = known.get("EnumStrings") or [known.get("FalseState"), known.get("TrueState")]
    states = [(getattr(text, "Text", None) or "").replace("|", "/") for text in texts]
    if all(states) and len({state.casefold() for state in states}) == len(states) > 1 and columns["type"] != "text":
        columns.update(states="|".join(states), type="bool" if item.__class__ is bool else "enum")
    value = sample.cause if sample.value is None else str(item if item.__class__ in (bool, int) else sample.value)
    shown = {"path": ".".join(path), "value": f"{shorten(value, 40)} {columns['units']}".strip(), "type": type}
    usable = item is None or sample.value is not None or bool(data.StatusCode and not data.StatusCode.is_good())
    return Offer(
        node.to_string(),
        {**shown, "access": "rw" if (access or 0) & 2 else "r"},
        shown["path"],
        columns if usable else None,
    )
