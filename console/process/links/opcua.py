"""The OPC UA link."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import Any

from asyncua import ua

from console.language.parameters import Parameter
from console.plant.settings import LinkSettings
from console.process.links import opcua_browse
from console.process.links.link import Doubtful, Offer, Sample, Unreachable, single, whole
from console.process.links.opcua_session import CHUNK, Session
from console.process.links.subscribed import MOST_WAITING, SubscribedLink
from console.process.model import Refused

_TYPE = ua.VariantType
_WHOLE = {
    _TYPE.SByte: (8, True),
    _TYPE.Int16: (16, True),
    _TYPE.Int32: (32, True),
    _TYPE.Int64: (64, True),
    _TYPE.Byte: (8, False),
    _TYPE.UInt16: (16, False),
    _TYPE.UInt32: (32, False),
    _TYPE.UInt64: (64, False),
}
# With these, a server that stands for another device cannot tell whether that one took the write.
_DOUBTS = ("BadTimeout", "BadRequestTimeout", "BadCommunicationError", "BadInternalError", "BadUnexpectedError")
_STATE = ua.NodeId(ua.Int32(ua.ObjectIds.Server_ServerStatus_State))


def sample_of(data: ua.DataValue) -> Sample:
    """An uncertain value is stale."""
    status, variant, stamp = data.StatusCode, data.Value, data.SourceTimestamp or data.ServerTimestamp
    severity = status.value >> 30 if status else 0
    if status and severity > 1:
        return Sample(None, cause=status.name)
    item = variant.Value if variant else None
    item = item.Text if isinstance(item, ua.LocalizedText) else item.isoformat() if isinstance(item, datetime) else item
    if not isinstance(item, str | int | float):
        return Sample(None, cause="it has no value" if item is None else "it is no single number or text")
    if not isinstance(item, str):
        item = single(item) if variant and variant.VariantType is _TYPE.Float else float(item)
    time = stamp.replace(tzinfo=stamp.tzinfo or UTC).timestamp() if stamp and stamp.year > 1990 else None
    return Sample(item, time, bool(severity), status.name if status and severity else "")


class OpcUaLink(SubscribedLink):
    _session: Session

    def __init__(self, settings: LinkSettings, parameters: Sequence[Parameter]) -> None:
        super().__init__(settings, parameters)
        self._nodes: dict[str, ua.NodeId] = {}
        self._names: dict[ua.NodeId, list[str]] = {}
        self._types: dict[str, ua.VariantType] = {}
        self._unmonitored: list[Parameter] = []
        self._failure = ""
        self._open = False

    def connect(self) -> None:
        self.forget()
        self._session = session = Session(self.settings, self.host.alive)
        self._open, self._failure, self._types, self._names = True, "", {}, {}
        session.open()
        self._nodes = {p.name: node for p in self.parameters if (node := session.node_id(p.address))}
        for name, node in self._nodes.items():
            self._names.setdefault(node, []).append(name)
        period, nodes, refused = self.settings.period * 1000, list(self._names), set()
        subscription = session.call(session.client.create_subscription(period, self)) if nodes else None
        for start in range(0, len(nodes), CHUNK):
            assert subscription
            chunk = nodes[start : start + CHUNK]
            items = map(session.client.get_node, chunk)
            results = session.call(
                subscription.subscribe_data_change(list(items), queuesize=MOST_WAITING, sampling_interval=period / 2)
            )
            assert isinstance(results, list)
            refused |= {node for node, result in zip(chunk, results, strict=True) if isinstance(result, ua.StatusCode)}
            self.host.alive()
        self._unmonitored = [p for p in self.parameters if self._nodes.get(p.name) in refused]

    def close(self) -> None:
        if self._open:
            self._open = False
            self._session.close()

    async def datachange_notification(self, node: Any, value: Any, data: Any) -> None:
        sample = sample_of(data.monitored_item.Value)
        for name in self._names.get(node.nodeid, ()):
            self.offer(name, sample)

    async def status_change_notification(self, notification: Any) -> None:
        if not notification.Status.is_good():
            self._failure = f"the subscription ended: {notification.Status.name}"

    def probe(self) -> None:
        state = self._session.read([_STATE])[0].Value
        if self._failure or (state and state.Value):
            raise ConnectionError(self._failure or "the server is not running")
        # A node that could not be subscribed to is polled: it may be there later, or the server may have a limit.
        for name, sample in self.fetch(self._unmonitored).items():
            self.offer(name, sample)

    def fetch(self, parameters: Sequence[Parameter]) -> dict[str, Sample]:
        samples = {parameter.name: Sample(None, cause="the server has no such namespace") for parameter in parameters}
        names = [name for name in samples if name in self._nodes]
        for name, data in zip(names, self._session.read([self._nodes[name] for name in names]), strict=True):
            samples[name] = sample_of(data)
            if data.Value and samples[name].value is not None:
                self._types[name] = data.Value.VariantType
        return samples

    def _type_of(self, parameter: Parameter) -> ua.VariantType:
        if parameter.name not in self._nodes:
            raise Refused("the server has no such namespace")
        if parameter.name not in self._types:  # it has had no value, so its declared type must tell
            data = self._session.read([self._nodes[parameter.name]], ua.AttributeIds.DataType)[0]
            declared = data.Value.Value if data.Value else None
            if not isinstance(declared, ua.NodeId):
                raise Refused(f"the server answered {data.StatusCode.name if data.StatusCode else 'nothing'}")
            if declared.NamespaceIndex or declared.Identifier not in range(1, 13):
                raise Refused("it has no value yet, and its type is not a plain one")
            self._types[parameter.name] = _TYPE(declared.Identifier)
        return self._types[parameter.name]

    def nearest(self, parameter: Parameter, raw: float | str) -> float | str:
        type = self._type_of(parameter)
        if isinstance(raw, str) != (type is _TYPE.String) or type.value > _TYPE.String.value:
            raise Refused(f"the node is a {type.name}, and the parameter is {parameter.type.value}")
        if isinstance(raw, str):
            return raw
        if type is _TYPE.Boolean:
            return whole(raw, 1, signed=False)
        return (
            whole(raw, _WHOLE[type][0], signed=_WHOLE[type][1])
            if type in _WHOLE
            else single(raw)
            if type is _TYPE.Float
            else raw
        )

    def write(self, parameter: Parameter, raw: float | str) -> None:
        session, type = self._session, self._type_of(parameter)
        try:
            session.read([_STATE])
        except OSError as error:
            self._failure = str(error)
            raise Unreachable(str(error)) from None
        item = bool(raw) if type is _TYPE.Boolean else int(raw) if type in _WHOLE else raw
        # Many servers refuse a write that carries a status or a time.
        data = ua.DataValue(ua.Variant(item, type), None)
        request = ua.WriteParameters([ua.WriteValue(self._nodes[parameter.name], ua.AttributeIds.Value, Value=data)])
        status = session.call(session.client.uaclient.write(request))[0]
        if status.value >> 30:
            doubt = status.name in _DOUBTS or status.value >> 30 == 1
            raise (Doubtful if doubt else Refused)(f"the server answered {status.name}")

    def browse(self, wanted: Sequence[str], seconds: float) -> Iterator[Offer]:
        return opcua_browse.browse(self._session, wanted, sample_of)
