"""The EPICS Channel Access link."""

import time
from collections.abc import Iterator, Sequence

import numpy as np

from console.language.faults import InputError
from console.language.parameters import Parameter
from console.plant.settings import LinkSettings
from console.process.links.channel_access import libca as library
from console.process.links.channel_access.channels import ABSENT, DENIED, Channel, Channels
from console.process.links.channel_access.libca import ca, dbr
from console.process.links.channel_access.records import Records
from console.process.links.channel_access.values import INTEGER_TYPES, LEAST_ROUNDED, LIMITS, record_and_field
from console.process.links.link import Doubtful, Offer, Sample, Samples, Unreachable, as_float32, as_float64, as_integer
from console.process.links.offer_cells import WRITE_ONLY, array_text, states_cell
from console.process.links.subscribed import SubscribedLink, first_and_more
from console.process.refused import Refused

SEARCH_AGAIN = 10.0  # seconds. By itself, libca searches less and less often, down to once in five minutes.
MOST_ASKED = 50  # a read of more PVs than this uses the monitors' latest events
# A double may stand for a wider integer, and a character may have a sign.
_RAW_TYPES = {dbr.SHORT: "int16", dbr.LONG: "int32", dbr.ENUM: "uint16", dbr.FLOAT: "float32"}


class ChannelAccessLink(SubscribedLink):
    """The link's PVs may be on many IOCs. The link is up while any PV is connected."""

    def __init__(self, settings: LinkSettings, parameters: Sequence[Parameter]) -> None:
        super().__init__(settings, parameters)
        self._channels = Channels(self)
        self._records = Records(self._channels)
        self._listed: list[Channel] = []  # the channels that the parameter list names

    def connect(self) -> None:
        library.enter_context(self.settings.url)
        self.clear_samples()
        for parameter in self.parameters:
            if parameter.readable:
                self._channels.add(parameter.address).readers.append(parameter)
            if parameter.writable:
                self._channels.add(parameter.write_address).writers.append(parameter)
        self._listed = list(self._channels.by_name.values())
        self._open(self._listed)
        if self._listed and not any(channel.connected for channel in self._listed):
            raise ConnectionError(f"no IOC answers for {self._listed[0].name}")

    def _open(self, channels: Sequence[Channel]) -> None:
        self._channels.open(channels)
        self._prepare()
        monitored = [channel for channel in channels if channel.monitors and (channel.readers or channel.browsed)]
        self._channels.wait(lambda: sum(channel.heard_at > 0 for channel in monitored), len(monitored))

    def _prepare(self) -> None:
        for channel in self._channels.prepare():
            if channel.writers:
                self._records.find(channel)
                self.host.alive()

    def close(self) -> None:
        self._channels.close()

    def poll(self) -> Iterator[Samples]:
        if self._channels.pending:
            self._prepare()
        yield from super().poll()

    def probe(self) -> None:
        now = time.monotonic()
        self._channels.ping(self._listed)
        absent = [channel for channel in self._listed if not channel.connected]
        if absent and len(absent) == len(self._listed):
            raise ConnectionError("no IOC answers")
        lost = [channel.name for channel in absent if channel.ever_connected]
        self.host.trouble("PVs", f"{first_and_more(lost)}: not connected" if lost else "")
        for channel in (channel for channel in absent if now - channel.searched_at > SEARCH_AGAIN):
            self._channels.search(channel)

    def fetch(self, parameters: Sequence[Parameter]) -> dict[str, Sample]:
        channels = {parameter.address: self._channels.by_name[parameter.address] for parameter in parameters}
        # A long list uses the monitors' events. A short one is read afresh, as a monitor may have a deadband.
        found = {c: latest for c in channels.values() if len(channels) > MOST_ASKED and (latest := c.latest)}
        found |= self._channels.ask([channel for channel in channels.values() if channel not in found])
        return {p.name: _sample(channel := channels[p.address], found.get(channel), p) for p in parameters}

    def raw_type(self, parameter: Parameter) -> str:
        channel = self._channels.by_name.get(parameter.address if parameter.readable else parameter.write_address)
        return _RAW_TYPES.get(channel.native, "") if channel else ""

    def _target(self, parameter: Parameter) -> Channel:
        channel = self._channels.by_name[parameter.write_address]
        if not channel.connected:
            raise Unreachable(f"{channel.name} is not connected")
        if not channel.prepared:
            self._prepare()
        return channel

    def nearest(self, parameter: Parameter, raw: float | str) -> float | str:
        channel = self._target(parameter)
        native, many = channel.native, channel.capacity > 1
        is_text = native == (dbr.CHAR if many else dbr.STRING)
        if isinstance(raw, str) != is_text or (many and not is_text):
            raise Refused(f"the PV holds {'text' if is_text else 'an array' if many else 'a number'}")
        if isinstance(raw, str):
            raw = raw if many else raw.rstrip()  # as it will be read
            if (size := len(raw.encode())) > (room := self._records.text_capacity(channel)):
                raise Refused(f"the PV holds {room} bytes, and the text has {size}")
            return raw
        if native in INTEGER_TYPES:
            return as_integer(raw, INTEGER_TYPES[native][0], signed=INTEGER_TYPES[native][1])
        if (raw % 1 or abs(raw) >= LEAST_ROUNDED) and self._records.holds_int64(channel):
            return as_integer(raw, 64, signed=True)
        return as_float32(raw) if native == dbr.FLOAT else as_float64(raw, parameter)

    def write(self, parameter: Parameter, raw: float | str) -> None:
        channel = self._target(parameter)
        circuit = channel.searched_at  # this time changes if the connection is lost
        self._channels.ping([channel])
        disabled = self._records.why_disabled(self._target(parameter))
        if channel.searched_at != circuit:
            raise Unreachable(f"{channel.name} is not connected")
        if not ca.write_access(channel.id):
            raise Refused("the IOC denies writing it")
        if disabled:
            raise Refused(disabled)
        type = channel.native
        if not isinstance(raw, str) and float(raw) != raw:  # a 64-bit integer keeps its digits only as text
            type, raw = dbr.STRING, str(int(raw))
        if unsent := library.put(channel.id, type, raw):
            raise Refused(unsent)
        self._channels.ping([channel])
        ignored = channel.searched_at == circuit and self._records.was_disabled(channel)
        if channel.searched_at != circuit:
            raise Doubtful(f"the IOC fell silent after the write to {parameter.name} left")
        if rejection := library.rejection(channel.id):
            raise InputError(f"the IOC reports that the write to {parameter.name} failed ({rejection})")
        if ignored:
            raise InputError(
                f"the record {channel.name} is disabled: it kept the value, and may act on it once it is enabled"
            )

    def browse(self, wanted: Sequence[str], seconds: float) -> Iterator[Offer]:
        if not wanted:
            raise Refused("Channel Access cannot list PVs; give their names after the URL")
        channels = [self._channels.add(name) for name in dict.fromkeys(wanted)]
        notes = [self._channels.add(f"{record_and_field(channel.name)[0]}.DESC") for channel in channels]
        for channel in channels:
            channel.browsed = True
        self._open(list(self._channels.by_name.values()))
        found = self._channels.ask(self._channels.by_name.values())
        for channel, note in zip(channels, notes, strict=True):
            description = str(_sample(note, found.get(note)).value or "")
            yield _offer(channel, _sample(channel, found.get(channel)), description)


def _sample(channel: Channel, event: library.Event | None, parameter: Parameter | None = None) -> Sample:
    event = event or (DENIED if channel.connected and channel.denied else None)
    return channel.sample(event, parameter) if event else ABSENT


def _offer(channel: Channel, sample: Sample, description: str) -> Offer:
    # The alarm limits are left out of the row, so that they keep following the record.
    traits = {key: trait for key, trait in (channel.traits or {}).items() if key not in LIMITS}
    cells = {key: trait if isinstance(trait, str) else f"{trait:.15g}" for key, trait in traits.items()}
    names = dict(enumerate(cells["states"].split("|"))) if "states" in cells else {}
    if names:
        cells["states"] = states_cell(names)
    if isinstance(sample.value, int) and abs(sample.value) >= LEAST_ROUNDED:
        cells["type"] = "int"
    value = sample.value
    text = array_text(value) if isinstance(value, np.ndarray) else names.get(value, value) if value is not None else ""
    access = "r" * (not channel.denied) + "w" * bool(ca.write_access(channel.id)) if channel.connected else ""
    note = "type = array" * (cells.get("type") == "array")
    if channel.native == dbr.CHAR and channel.capacity > 1:
        note = "text; or its numbers, with type = array"
    shown = {
        "value": sample.cause or f"{text} {cells.get('units', '')}".strip(),
        "states": cells.get("states", ""),
        "access": access,
        "description": description,
        "note": WRITE_ONLY if access == "w" else note,
    }
    usable = "r" in access and not (channel.native == dbr.STRING and channel.capacity > 1)
    return Offer(channel.name, shown, channel.name, {**cells, "description": description} if usable else None)
