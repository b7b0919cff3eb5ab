"""Follows an OPC UA node's references: to its children, and from its data type to the plain one behind it."""

from asyncua import ua

from console.process.links.opcua.limits import TOO_LARGE, TOO_MANY, ServiceFault
from console.process.links.opcua.session import Session
from console.process.links.opcua.values import is_bad, item_of, status_name
from console.process.refused import Refused

_IDS = ua.ObjectIds
MOST_REFERENCES = 1000  # in one answer
MOST_SUPERTYPES = 16
_ABSTRACT_TYPES = (_IDS.BaseDataType, _IDS.Number, _IDS.Integer, _IDS.UInteger)


def references(
    session: Session,
    node: ua.NodeId,
    kind: int,
    direction: ua.BrowseDirection,
    most: int,
    at_once: int = MOST_REFERENCES,
) -> list[ua.ReferenceDescription]:
    """Stops asking for more once it has `most`. Raises ServiceFault if the server does not give them."""
    uaclient = session.client.uaclient
    wanted = ua.BrowseDescription(node, direction, ua.NodeId(ua.Int32(kind)), True, 0, ua.BrowseResultMask.All)
    first = ua.BrowseParameters(RequestedMaxReferencesPerNode=at_once, NodesToBrowse=[wanted])
    found: list[ua.ReferenceDescription] = []
    try:
        results = session.call(uaclient.browse(first))
        while results:
            if not results[0].StatusCode.is_good():
                raise ServiceFault(status_name(results[0].StatusCode.value))
            found += results[0].References or ()
            if not (point := results[0].ContinuationPoint):
                break
            enough = len(found) >= most
            results = session.call(uaclient.browse_next(ua.BrowseNextParameters(enough, [point])))
            results = [] if enough else results
    except ServiceFault as fault:
        if at_once > 1 and fault.status in (*TOO_LARGE, TOO_MANY):
            return references(session, node, kind, direction, most, max(at_once // 4, 1))
        raise
    return found


def declared_type(session: Session, node: ua.NodeId) -> ua.VariantType | None:
    """Returns None if the node takes several types. Raises Refused if the server does not say."""
    data = session.read([node], ua.AttributeIds.DataType)[0]
    if not isinstance(type := item_of(data), ua.NodeId):
        status = status_name(data.StatusCode.value) if data.StatusCode and is_bad(data) else "nothing"
        raise Refused(f"the server answered {status}")
    for _ in range(MOST_SUPERTYPES):
        if type.NamespaceIndex == 0 and type.Identifier in range(_IDS.Enumeration + 1):
            id = _IDS.Int32 if type.Identifier == _IDS.Enumeration else type.Identifier
            return None if not id or id in _ABSTRACT_TYPES else ua.VariantType(id)
        try:
            type = references(session, type, _IDS.HasSubtype, ua.BrowseDirection.Inverse, 1)[0].NodeId
        except (ServiceFault, IndexError):
            break
    return None
