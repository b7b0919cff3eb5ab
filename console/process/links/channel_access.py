"""The EPICS Channel Access link."""

import math
import os
import socket
import stat
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import epicscorelibs.path.pyepics  # noqa: F401  (it points pyepics at its libca, so it must come first)
from epics import ca, dbr

from console.language.parameters import Parameter
from console.plant.link_kinds import endpoint
from console.plant.settings import LinkSettings
from console.process.links.link import Doubtful, Offer, Sample, Unreachable, single, whole
from console.process.links.subscribed import SubscribedLink
from console.process.model import Refused
from console.wire.serial_line import discard_on_close

SEARCH_AGAIN = 10.0  # left alone, libca searches ever more seldom, down to once in five minutes
MOST_ASKED = 50
INVALID = 3
_PRIORITIES = {1: 3, 2: 2}  # by severity: MINOR and MAJOR
_LIMITS = {
    "lolo": "lower_alarm_limit",
    "lo": "lower_warning_limit",
    "hi": "upper_warning_limit",
    "hihi": "upper_alarm_limit",
}
_WHOLE = {dbr.CHAR: (8, False), dbr.SHORT: (16, True), dbr.LONG: (32, True), dbr.ENUM: (16, False)}
_STATUSES = {int(status): status.name for status in dbr.AlarmStatus}
_ABSENT = Sample(None, stale=True, cause="the PV is not connected")
_contexts = threading.Lock()
_printers: list[object] = []  # pyepics keeps only the newest, and each context goes on calling its own

ca.AUTO_CLEANUP = False  # it would wait at exit for an IOC that does not answer


@dataclass(eq=False)
class _Channel:
    name: str
    readers: list[Parameter]
    id: Any = None
    connected: bool = False
    searched: float = 0.0
    traits: dict[str, Any] | None = None
    latest: Sample | None = None  # from its monitor
    heard: float = 0.0
    subscriptions: list[Any] = field(default_factory=list)


def _sample(value: Any, ftype: int, severity: int = 0, status: int = 0, timestamp: float = 0.0, **_: Any) -> Sample:
    word = _STATUSES.get(status, "")
    if severity >= INVALID:
        return Sample(None, cause=f"the record is INVALID {word}")
    native = dbr.native_type(ftype)
    if not isinstance(value, str | int | float):
        if native != dbr.CHAR or value is None:
            return Sample(None, cause="it is an array")
        value = bytes(bytearray(value)).partition(b"\0")[0].decode(errors="replace")
    value = value if isinstance(value, str) else single(value) if native == dbr.FLOAT else float(value)
    alarm = (_PRIORITIES[severity], word) if severity else None
    return Sample(value, timestamp if timestamp > dbr.EPICS2UNIX_EPOCH + 86400 else None, alarm=alarm)


def _traits(ftype: int, record: Mapping[str, Any]) -> dict[str, Any]:
    native = dbr.native_type(ftype)
    states = [name.strip().replace("|", "/") or str(n) for n, name in enumerate(record.get("enum_strs", ()))]
    if native == dbr.STRING or (native == dbr.CHAR and record.get("count", 1) > 1):
        return {"type": "text"}
    if len({state.casefold() for state in states}) == len(states) > 1:
        return {"type": "enum", "states": "|".join(states), "decimals": 0.0}
    traits: dict[str, Any] = {
        "units": record.get("units", ""),
        "decimals": float(min(max(record.get("precision", 0), 0), 12)),
    }
    if native not in _WHOLE and not traits["decimals"]:  # PREC was probably never set
        del traits["decimals"]
    low, high = (float(record.get(f"{end}_ctrl_limit", 0)) for end in ("lower", "upper"))
    traits.update({"min": low, "max": high} if -math.inf < low < high < math.inf else {})
    # A limit with no severity comes as NaN. For whole numbers it comes as 0, which cannot be told from a limit of 0.
    limits = {key: float(record.get(name, math.nan)) for key, name in _LIMITS.items()}
    traits.update(
        {key: limit for key, limit in limits.items() if math.isfinite(limit) and (limit or native not in _WHOLE)}
    )
    return traits


class ChannelAccessLink(SubscribedLink):
    """Its PVs may live on many IOCs. It is up while any of them is connected."""

    def __init__(self, settings: LinkSettings, parameters: Sequence[Parameter]) -> None:
        super().__init__(settings, parameters)
        self._channels: dict[str, _Channel] = {}
        self._change = threading.Condition()
        self._listening = threading.Event()

    def connect(self) -> None:
        self._enter_context()
        self.forget()
        readers: dict[str, list[Parameter]] = {}
        for parameter in self.parameters:
            readers.setdefault(parameter.address, []).append(parameter)
        self._open([_Channel(name, each) for name, each in readers.items()])
        if self._channels and not any(channel.connected for channel in self._channels.values()):
            raise ConnectionError(f"no IOC answers for {next(iter(self._channels))}")

    def _enter_context(self) -> None:
        """Each link's thread has its own. libca reads the environment when that is made."""
        with _contexts:
            if ca.libca is not None and ca.current_context():
                return
            named, before = self.settings.url.partition("://")[2], dict(os.environ)
            if named:
                host, port = endpoint(self.settings.url, 5064)
                os.environ.update(EPICS_CA_ADDR_LIST=f"{host}:{port}", EPICS_CA_AUTO_ADDR_LIST="NO")
            try:
                ca.initialize_libca() if ca.libca is None else ca.context_create()
                ca.disable_ca_messages()
                _printers.append(ca.ca_printf)
                ca.clear_channel(ca.create_channel("opconsole:start"))  # the search list is read for the first channel
            finally:
                for key in ("EPICS_CA_ADDR_LIST", "EPICS_CA_AUTO_ADDR_LIST") if named else ():
                    os.environ.update({key: before[key]}) if key in before else os.environ.pop(key)

    def _open(self, channels: Sequence[_Channel]) -> None:
        for channel in channels:
            self._channels[channel.name] = channel
            self._search(channel)
        self._wait(lambda: sum(channel.connected for channel in channels), len(channels))
        self._monitor()
        connected = [channel for channel in channels if channel.subscriptions]
        self._wait(lambda: sum(channel.heard > 0 for channel in connected), len(connected))

    def _wait(self, count: Any, wanted: int) -> None:
        """For as long as the count keeps growing."""
        ca.flush_io()
        before, since = -1, time.monotonic()
        while (now := count()) < wanted and time.monotonic() - since < self.settings.timeout:
            before, since = now, since if now == before else time.monotonic()
            self.host.alive()
            with self._change:
                self._change.wait(0.02) if wanted > 20 else self._change.wait_for(lambda: count() >= wanted, 0.02)

    def _search(self, channel: _Channel) -> None:
        channel.searched = time.monotonic()
        channel.id = ca.create_channel(channel.name, callback=partial(self._connection, channel))

    def _connection(self, channel: _Channel, conn: bool, **_: Any) -> None:
        channel.connected = conn
        if not conn:
            channel.searched, channel.latest = time.monotonic(), None
            self._tell(channel, _ABSENT)

    def _tell(self, channel: _Channel, sample: Sample) -> None:
        for parameter in channel.readers:
            self.offer(parameter.name, sample)

    def _monitor(self) -> None:
        """The monitors are held back meanwhile, or a thousand busy ones would leave this thread no time to go on."""
        new = [channel for channel in self._channels.values() if channel.connected and not channel.subscriptions]
        for channel in new:
            self._listening.clear() if channel is new[0] else self.host.alive()
            describe, changed = partial(self._described, channel), partial(self._changed, channel)
            with suppress(ca.ChannelAccessException, ca.CASeverityException):  # it has gone again
                count = ca.element_count(channel.id)
                subscribe = partial(ca.create_subscription, channel.id, ftype=ca.field_type(channel.id))
                channel.subscriptions.append(
                    subscribe(use_ctrl=True, mask=dbr.DBE_PROPERTY, callback=describe, count=min(count, 2))
                )
                channel.subscriptions.append(subscribe(use_time=True, callback=changed, count=_count(channel)))
        self._listening.set()

    def _described(self, channel: _Channel, ftype: int, **record: Any) -> None:
        traits = _traits(ftype, record)
        for parameter in channel.readers:
            self.host.describe(parameter, **traits)
        channel.traits = traits

    def _changed(self, channel: _Channel, **record: Any) -> None:
        if not self._listening.is_set() and not self._listening.wait(self.settings.timeout):
            self._listening.set()
        channel.latest, channel.heard = _sample(**record), time.monotonic()
        self._tell(channel, channel.latest)

    def _clear(self, channel: _Channel) -> None:
        ca.clear_channel(channel.id)
        channel.subscriptions, channel.connected, channel.latest = [], False, None

    def close(self) -> None:
        for channel in self._channels.values():
            self._clear(channel)
        self._channels = {}
        if ca.libca is not None and ca.current_context():
            ca.flush_io()

    def _ask(self, channels: Sequence[_Channel]) -> dict[str, Sample]:
        """A new monitor answers with the present value, in order with the others. A blocking get would starve."""
        found: dict[str, Sample] = {}

        def take(name: str, **record: Any) -> None:
            with self._change:
                found[name] = _sample(**record)
                self._change.notify_all()

        asked = {}
        for channel in (channel for channel in channels if channel.connected and ca.read_access(channel.id)):
            with suppress(ca.ChannelAccessException, ca.CASeverityException):
                asked[channel] = ca.create_subscription(
                    channel.id,
                    True,
                    ftype=ca.field_type(channel.id),
                    callback=partial(take, channel.name),
                    count=_count(channel),
                )
            self.host.alive()
        for _ in range(2):  # an IOC whose monitors keep speaking is busy, and gets a second time-out
            began = time.monotonic()
            self._wait(lambda: sum(c.name in found or not c.connected for c in asked), len(asked))
            silent = {ca.host_name(channel.id) for channel in asked if channel.connected and channel.name not in found}
            late = began + self.settings.timeout / 2
            speaking = (channel for channel in self._channels.values() if channel.connected and channel.heard > late)
            if not silent or not silent & {ca.host_name(channel.id) for channel in speaking}:
                break
        for _, _, subscription in asked.values():
            ca.clear_subscription(subscription)
        for host in silent:
            self._give_up(host)
        return found

    def _give_up(self, host: str) -> None:
        """libca would wait half a minute, and the system would then still deliver a write. So the circuit is reset."""
        mine = [
            channel for channel in self._channels.values() if channel.connected and ca.host_name(channel.id) == host
        ]
        _reset_connections_to(host)
        for channel in mine:
            self._clear(channel)
            self._tell(channel, _ABSENT._replace(cause=f"no answer from the IOC within {self.settings.timeout:g} s"))
        for channel in mine:
            self._search(channel)

    def probe(self) -> None:
        channels, now = list(self._channels.values()), time.monotonic()
        self._monitor()
        hosts = {ca.host_name(c.id): c for c in channels if c.connected and ca.read_access(c.id)}
        self._ask(list(hosts.values()))
        absent = [channel for channel in channels if not channel.connected]
        if channels and len(absent) == len(channels):
            raise ConnectionError("no IOC answers")
        lost = [channel.name for channel in absent if channel.traits is not None]
        self.host.trouble(
            "PVs", (lost and f"{lost[0]}{f' and {len(lost) - 1} more' * bool(lost[1:])}: not connected") or ""
        )
        for channel in (channel for channel in absent if now - channel.searched > SEARCH_AGAIN):
            self._clear(channel)
            self._search(channel)

    def fetch(self, parameters: Sequence[Parameter]) -> dict[str, Sample]:
        channels = [self._channels[name] for name in {parameter.address for parameter in parameters}]
        # For the whole list, what the monitors said will do. A few are asked, as a monitor may have a deadband.
        found = {c.name: latest for c in channels if len(channels) > MOST_ASKED and (latest := c.latest)}
        found |= self._ask([channel for channel in channels if channel.name not in found])
        denied = Sample(None, cause="the IOC denies reading it")
        return {
            p.name: found.get(p.address, denied if self._channels[p.address].connected else _ABSENT) for p in parameters
        }

    def _connected(self, parameter: Parameter) -> _Channel:
        channel = self._channels[parameter.address]
        if not channel.connected:
            raise Unreachable(f"{channel.name} is not connected")
        return channel

    def nearest(self, parameter: Parameter, raw: float | str) -> float | str:
        id = self._connected(parameter).id
        native, count = ca.field_type(id), ca.element_count(id)
        room = 39 if native == dbr.STRING else count - 1 if native == dbr.CHAR else 0
        if isinstance(raw, str) != bool(room) or (count > 1 and not room):
            raise Refused(f"the PV holds {'text' if room else 'an array' if count > 1 else 'a number'}")
        if isinstance(raw, str):
            if len(raw.encode()) > room:
                raise Refused(f"the PV holds {room} bytes")
            return raw
        return (
            whole(raw, _WHOLE[native][0], signed=_WHOLE[native][1])
            if native in _WHOLE
            else single(raw)
            if native == dbr.FLOAT
            else raw
        )

    def write(self, parameter: Parameter, raw: float | str) -> None:
        self._ask([self._connected(parameter)])
        channel = self._connected(parameter)
        if not ca.write_access(channel.id):
            raise Refused("the IOC denies writing it")
        ca.put(channel.id, int(raw) if ca.field_type(channel.id) in _WHOLE and not isinstance(raw, str) else raw)
        if not self._ask([channel]):
            raise Doubtful(f"the IOC fell silent after the write to {parameter.name} left")

    def browse(self, wanted: Sequence[str], seconds: float) -> Iterator[Offer]:
        if not wanted:
            raise Refused("Channel Access cannot list PVs; give their names after the URL")
        notes = {name: f"{name.partition('.')[0]}.DESC" for name in wanted}
        self._open([_Channel(name, []) for name in dict.fromkeys([*wanted, *notes.values()])])
        found = self._ask(list(self._channels.values()))
        for name in dict.fromkeys(wanted):
            channel, sample = self._channels[name], found.get(name, _ABSENT)
            traits = {
                key: each if isinstance(each, str) else f"{each:.15g}" for key, each in (channel.traits or {}).items()
            }
            description = str(found.get(notes[name], _ABSENT).value or "")
            states: dict[Any, str] = dict(enumerate(traits.get("states", "").split("|"))) if "states" in traits else {}
            value = sample.cause or f"{states.get(sample.value, sample.value)} {traits.get('units', '')}".strip()
            access = "rw" if channel.connected and ca.write_access(channel.id) else "r" * channel.connected
            shown = {"value": value, "states": traits.get("states", ""), "access": access, "description": description}
            kept = {key: each for key, each in traits.items() if key not in _LIMITS}  # the record goes on giving those
            yield Offer(name, shown, name, {**kept, "description": description} if channel.connected else None)


def _count(channel: _Channel) -> int:
    """All of a long text, and only enough of any other array to know that it is one."""
    count: int = ca.element_count(channel.id)
    return count if ca.field_type(channel.id) == dbr.CHAR else min(count, 2)


def _reset_connections_to(host: str) -> None:
    """libca does not give its sockets out, so they are found among this process's own by their far end."""
    name, _, port = host.rpartition(":")
    with suppress(OSError, ValueError):
        far = (socket.gethostbyname(name), int(port))
        for number in map(int, os.listdir("/dev/fd")):
            with suppress(OSError):
                if stat.S_ISSOCK(os.fstat(number).st_mode):  # fromfd leaks its copy of anything else, lock and all
                    with socket.fromfd(number, socket.AF_INET, socket.SOCK_STREAM) as connection:
                        if connection.getpeername() == far:
                            discard_on_close(connection)
                            connection.shutdown(socket.SHUT_RD)
