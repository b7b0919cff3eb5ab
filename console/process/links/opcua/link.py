"""The OPC UA link."""

import threading
from collections.abc import Iterator, Sequence
from urllib.parse import unquote

from asyncua import ua

from console.language.parameters import Parameter, Type
from console.plant.settings import LinkSettings
from console.process.links.link import Doubtful, Offer, Sample, Samples, Unreachable, as_float32
from console.process.links.opcua import browse as opcua_browse
from console.process.links.opcua import values
from console.process.links.opcua.limits import ServiceFault
from console.process.links.opcua.namespaces import Namespaces, Use
from console.process.links.opcua.references import declared_type
from console.process.links.opcua.session import KnownServer, Session
from console.process.links.opcua.subscription import Subscription
from console.process.links.opcua.values import RAW_TYPES, is_bad, item_of, sample_of, status_name
from console.process.links.subscribed import MOST_WAITING, SubscribedLink
from console.process.refused import Refused

MOST_EMPTY_SUBSCRIPTIONS = 2  # after this many subscriptions in a row that bring no value, the next session polls
_TYPE = ua.VariantType
# With these statuses, a server that is a gateway cannot tell whether the device behind it took the write.
_UNCERTAIN = ("BadTimeout", "BadRequestTimeout", "BadCommunicationError", "BadInternalError", "BadUnexpectedError")
# With these as the answer to a whole request, the server has not begun it.
_NOT_BEGUN = ("BadTooManyOperations", "BadRequestTooLarge", "BadServiceUnsupported", "BadUserAccessDenied")
_ANY_TYPE = {Type.BOOL: _TYPE.Boolean, Type.TEXT: _TYPE.String, Type.INT: _TYPE.Int64, Type.ENUM: _TYPE.Int32}


class OpcUaLink(SubscribedLink):
    _session: Session
    _subscription: Subscription

    def __init__(self, settings: LinkSettings, parameters: Sequence[Parameter]) -> None:
        super().__init__(settings, parameters)
        self._server, self._namespaces = KnownServer(), Namespaces(settings, parameters)
        self._nodes: dict[Use, ua.NodeId] = {}
        self._readers: dict[ua.NodeId, list[Parameter]] = {}
        self._types: dict[ua.NodeId, ua.VariantType] = {}
        self._arrays: set[ua.NodeId] = set()
        # The nodes that the server does not monitor or last reported as bad. A re-created node has no monitor.
        self._polled: set[ua.NodeId] = set()
        self._polled_lock = threading.Lock()
        self._alarm_texts: dict[str, str] = {}
        self._failure, self._open, self._empty_subscriptions = "", False, 0

    def connect(self) -> None:
        self.clear_samples()
        self._session = session = Session(self.settings, self.host.alive, self._server)
        self._subscription = Subscription(session, self.settings, self._on_change, self.host.wake)
        self._open, self._failure, self._types, self._readers, self._arrays = True, "", {}, {}, set()
        session.open()
        self._resolve()
        self._nodes = {use: self._unescaped(node) for use, node in self._namespaces.nodes.items()}
        for parameter in self.readable:
            if node := self._nodes.get((parameter.name, parameter.address)):
                self._readers.setdefault(node, []).append(parameter)
                if parameter.type is Type.ARRAY:
                    self._arrays.add(node)
        if self._empty_subscriptions >= MOST_EMPTY_SUBSCRIPTIONS or not self._readers:
            self._empty_subscriptions, self._polled = 0, set(self._readers)
            return
        self._empty_subscriptions, self._polled = self._empty_subscriptions + 1, set()
        monitored = self._subscription.start({n: 1 if n in self._arrays else MOST_WAITING for n in self._readers})
        with self._polled_lock:
            self._polled |= self._readers.keys() - monitored
        if not monitored:
            self._empty_subscriptions = 0

    def _resolve(self) -> None:
        namespaces = self._namespaces
        namespaces.resolve(self._session.namespaces)
        for part, text in (("namespaces", namespaces.renumbered), ("file", namespaces.file_trouble)):
            if text != self._alarm_texts.get(part):
                self._alarm_texts[part] = text
                self.host.trouble(part, "")  # clear it first, since a raised alarm keeps its first text
                self.host.trouble(part, text)

    def _unescaped(self, node: ua.NodeId) -> ua.NodeId:
        """Undoes the %F6 that `browse` writes for an unprintable byte, unless a node really has that name."""
        name = node.Identifier
        if not isinstance(name, str) or (plain := unquote(name, errors="surrogateescape")) == name:
            return node
        other = ua.NodeId(ua.String(plain), node.NamespaceIndex)
        missing = [is_bad(data) for data in self._session.read([node, other], ua.AttributeIds.NodeClass)]
        return other if missing == [True, False] and not (plain.isprintable() and plain == plain.strip()) else node

    def close(self) -> None:
        if self._open:
            self._open = False
            if self._subscription.delivered:
                self._empty_subscriptions = 0
            self._session.close()

    def _on_change(self, node: ua.NodeId, data: ua.DataValue) -> None:
        with self._polled_lock:
            if is_bad(data):
                self._polled.add(node)
                if data.StatusCode and status_name(data.StatusCode.value) == "BadResponseTooLarge":
                    return  # it may fit in the answer to a read
            elif self._polled:
                self._polled.discard(node)
            self._report(node, data)

    def _report(self, node: ua.NodeId, data: ua.DataValue) -> None:
        self._note_type(node, data)
        for parameter in self._readers[node]:
            self.queue_sample(parameter.name, sample_of(data, parameter))

    def _note_type(self, node: ua.NodeId, data: ua.DataValue) -> None:
        if data.Value and item_of(data) is not None:
            self._types[node] = data.Value.VariantType
            if data.Value.is_array:
                self._arrays.add(node)

    def poll(self) -> Iterator[Samples]:
        if failure := self._failure or self._subscription.failure:
            raise ConnectionError(failure)
        if self._subscription.missed:
            self._subscription.missed = False
            yield from self.read(self.readable)
        yield from super().poll()

    def _check_server(self) -> None:
        """Raises OSError unless the server is running and every address still means the same node."""
        if self._failure:
            raise ConnectionError(self._failure)
        known, before = self._session.namespaces, self._namespaces.nodes
        self._session.check()
        if known != self._session.namespaces or self._namespaces.blocked:
            self._resolve()
            if self._namespaces.nodes != before:
                raise ConnectionError("the namespaces of its addresses have changed")

    def probe(self) -> None:
        self._check_server()
        with self._polled_lock:
            nodes = list(self._polled)
        for node, data in self._read(nodes).items():
            with self._polled_lock:
                if node in self._polled:  # if not, the subscription has brought something newer
                    self._report(node, data)

    def _read(self, nodes: Sequence[ua.NodeId]) -> dict[ua.NodeId, ua.DataValue]:
        """Reads the nodes. Each array has a request to itself, so that each answer comes within the time-out."""
        groups = [[node for node in nodes if node not in self._arrays], *([n] for n in nodes if n in self._arrays)]
        return {node: data for group in groups for node, data in zip(group, self._session.read(group), strict=True)}

    def fetch(self, parameters: Sequence[Parameter]) -> dict[str, Sample]:
        if self._failure:
            raise ConnectionError(self._failure)
        nodes = [self._nodes.get((parameter.name, parameter.address)) for parameter in parameters]
        found = self._read([node for node in dict.fromkeys(nodes) if node])
        for node, data in found.items():
            self._note_type(node, data)
        causes = self._namespaces.causes
        return {
            p.name: sample_of(found[node], p) if node else Sample(None, cause=causes[p.name, p.address])
            for p, node in zip(parameters, nodes, strict=True)
        }

    def _read_type(self, parameter: Parameter) -> ua.VariantType:
        node = self._nodes.get((parameter.name, parameter.address if parameter.readable else parameter.write_address))
        return self._types.get(node, _TYPE.Null) if node else _TYPE.Null

    def raw_type(self, parameter: Parameter) -> str:
        type = self._read_type(parameter)
        return "bit" if type is _TYPE.Boolean else RAW_TYPES.get(type, "")

    def _target(self, parameter: Parameter) -> tuple[ua.NodeId, ua.VariantType]:
        if self._failure:
            raise Unreachable(self._failure)
        use = (parameter.name, parameter.write_address)
        if not (node := self._nodes.get(use)):
            raise Refused(self._namespaces.causes[use])
        if node not in self._types:  # it has given no value, so its declared type must tell
            if (item_of(self._session.read([node], ua.AttributeIds.ValueRank)[0]) or -1) > 0:
                self._arrays.add(node)
            if declared := declared_type(self._session, node):
                self._types[node] = declared
            elif parameter.readable:
                self._note_type(node, self._session.read([node])[0])
        if node in self._arrays:
            raise Refused("the node is an array, and arrays are read-only")
        return node, self._types.get(node) or _ANY_TYPE.get(parameter.type, _TYPE.Double)

    def nearest(self, parameter: Parameter, raw: float | str) -> float | str:
        type = self._target(parameter)[1]
        if isinstance(raw, float) and type is _TYPE.Double and self._read_type(parameter) is _TYPE.Float:
            raw = as_float32(raw)  # or it could not be read back
        return values.nearest(type, parameter, raw)

    def write(self, parameter: Parameter, raw: float | str) -> None:
        session, (node, type) = self._session, self._target(parameter)
        try:
            self._check_server()
        except OSError as error:
            self._failure = str(error)
            self.host.wake()
            raise Unreachable(str(error)) from None
        # Many servers refuse a write that carries a status or a time.
        data = ua.DataValue(values.variant_of(type, raw), None)
        request = ua.WriteParameters([ua.WriteValue(node, ua.AttributeIds.Value, Value=data)])
        try:
            results = session.call(session.client.uaclient.write(request))
        except ServiceFault as fault:
            if fault.status in _NOT_BEGUN:
                raise Refused(str(fault)) from None
            raise
        if not results:
            raise Doubtful(f"the server gave no result for the write to {parameter.name}")
        if severity := results[0].value >> 30:
            status = status_name(results[0].value)
            raise (Doubtful if status in _UNCERTAIN or severity == 1 else Refused)(f"the server answered {status}")

    def browse(self, wanted: Sequence[str], seconds: float) -> Iterator[Offer]:
        return opcua_browse.browse(self._session, wanted)
