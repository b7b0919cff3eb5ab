"""The channels of one link: finds, monitors and reads them, and drops the connection to an IOC that is silent."""

import re
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from console.language.parameters import Parameter, Type
from console.process.links.channel_access import libca as library
from console.process.links.channel_access.libca import Event, Monitor, ca, dbr
from console.process.links.channel_access.values import LEAST_ROUNDED, may_be_rounded, sample_of, traits_of
from console.process.links.link import Sample
from console.process.links.subscribed import SubscribedLink

ABSENT = Sample(None, stale=True, cause="the PV is not connected")
DENIED = Event(library.NO_READ_ACCESS)
_DIGITS = re.compile(r"-?[0-9]+")


@dataclass(eq=False)
class Channel:
    name: str
    readers: list[Parameter] = field(default_factory=list)
    writers: list[Parameter] = field(default_factory=list)
    browsed: bool = False
    id: Any = None
    connected: bool = False
    denied: bool = False  # it may not be read
    prepared: bool = False  # its monitors were started after it last connected or its read access changed
    ever_connected: bool = False  # it has been connected at some time
    native: int = -1  # the PV's own DBR type
    capacity: int = 0  # the PV's greatest count of elements
    host: str = ""
    searched_at: float = 0.0
    traits: dict[str, Any] | None = None
    latest: Event | None = None  # from its monitor
    heard_at: float = 0.0
    monitors: list[Monitor] = field(default_factory=list)
    native_event: Event | None = None  # the newest event in the PV's own type, which may be a rounded double
    text_monitored: bool = False  # it is also monitored as text
    holds_double: bool = False  # its text has shown that the IOC itself holds a double

    @property
    def may_be_read(self) -> bool:
        """The PV of a write-only parameter is never read."""
        return self.connected and not self.denied and bool(self.readers or not self.writers)

    @property
    def request(self) -> tuple[int, int]:
        """The type and count to ask for. Characters arrive unsigned, so an array of them is asked for as shorts."""
        as_array = any(parameter.type is Type.ARRAY for parameter in self.readers)
        whole = as_array or (self.capacity > 1 and (self.browsed or self.native == dbr.CHAR))
        return dbr.TIME_STRING + (dbr.SHORT if as_array and self.native == dbr.CHAR else self.native), int(not whole)

    def sample(self, event: Event, parameter: Parameter | None = None) -> Sample:
        return sample_of(event, self.native, self.capacity, parameter)

    def needs_digits(self, event: Event) -> bool:
        return self.capacity == 1 and not self.holds_double and may_be_rounded(event)

    def with_digits(self, text: Event) -> Event | None:
        """Returns the exact large integer that a text event holds, or None if the double is just as exact."""
        if text.values and _DIGITS.fullmatch(text.values[0]):
            return replace(text, values=[number]) if abs(number := int(text.values[0])) >= LEAST_ROUNDED else None
        self.holds_double = self.holds_double or not text.fault
        return text if text.fault else None


class Channels:
    def __init__(self, link: SubscribedLink) -> None:
        self._link, self._timeout = link, link.settings.timeout
        self.by_name: dict[str, Channel] = {}
        self.pending = False  # `prepare` has something to do
        self._change = threading.Condition()
        self._listening = threading.Event()

    def add(self, name: str) -> Channel:
        if name not in self.by_name:
            self.by_name[name] = Channel(name)
        return self.by_name[name]

    def open(self, channels: Sequence[Channel]) -> None:
        for channel in channels:
            self.search(channel)
        self.wait(lambda: sum(channel.connected for channel in channels), len(channels))

    def wait(self, count: Callable[[], int], wanted: int, timeout: float | None = None) -> None:
        """Waits until `count()` reaches `wanted`, or has not changed for the time-out."""
        ca.flush_io()
        before, since, timeout = -1, time.monotonic(), self._timeout if timeout is None else timeout
        while (now := count()) < wanted and time.monotonic() - since < timeout:
            before, since = now, since if now == before else time.monotonic()
            self._link.host.alive()
            with self._change:
                if wanted > 20:
                    self._change.wait(0.02)
                else:
                    self._change.wait_for(lambda: count() >= wanted, 0.02)

    def search(self, channel: Channel) -> None:
        self._clear(channel)
        channel.searched_at = time.monotonic()
        channel.id = ca.create_channel(channel.name, callback=partial(self._on_connection, channel))

    def _on_connection(self, channel: Channel, conn: bool, chid: int, **_: Any) -> None:
        if conn:  # an IOC may come back with another type or size of record
            channel.native, channel.capacity = ca.field_type(chid), ca.element_count(chid)
            channel.host, channel.denied, channel.ever_connected = ca.host_name(chid), not ca.read_access(chid), True
        channel.connected, channel.prepared, channel.latest = conn, False, None
        if not conn:
            channel.searched_at = time.monotonic()
            self._report(channel, ABSENT)
        with self._change:
            self._change.notify_all()
        self._request_prepare()

    def _on_access(self, channel: Channel, may_read: bool, _: bool) -> None:
        if channel.connected and channel.denied == may_read:
            channel.denied, channel.prepared, channel.latest = not may_read, False, None
            self._request_prepare()

    def _request_prepare(self) -> None:
        self.pending = True
        self._link.host.wake()

    def _report(self, channel: Channel, news: Sample | Event) -> None:
        for parameter in channel.readers:
            sample = news if isinstance(news, Sample) else channel.sample(news, parameter)
            self._link.queue_sample(parameter.name, sample)

    def prepare(self) -> list[Channel]:
        """Starts monitors for the channels that have connected or changed their access, and returns those channels.

        Events are held back meanwhile, or a thousand busy monitors would leave this thread no time to finish.
        """
        self.pending = False
        new = [channel for channel in self.by_name.values() if channel.connected and not channel.prepared]
        for channel in new:
            channel.prepared = True
            self._stop_monitors(channel)
        for channel in new:
            if channel is new[0]:
                self._listening.clear()
            else:
                self._link.host.alive()
            if not ca.get_cache(channel.name).access_event_callback:
                ca.replace_access_rights_event(channel.id, partial(self._on_access, channel))
            if channel.denied:
                self._report(channel, DENIED)
                continue
            if channel.readers or channel.browsed or any(parameter.readable for parameter in channel.writers):
                described = partial(self._on_properties, channel)
                type = dbr.CTRL_STRING + channel.native
                if channel.native == dbr.STRING:  # a string has no properties to monitor
                    described(Event())
                else:
                    channel.monitors.append(Monitor(channel.id, type, 1, described, dbr.DBE_PROPERTY))
            if channel.readers or channel.browsed:
                channel.monitors.append(Monitor(channel.id, *channel.request, partial(self._on_value, channel)))
        self._listening.set()
        for channel in self.by_name.values():
            event = channel.native_event
            if channel.connected and not channel.text_monitored and event and channel.needs_digits(event):
                channel.text_monitored = True
                channel.monitors.append(Monitor(channel.id, dbr.TIME_STRING, 1, partial(self._on_text, channel)))
        ca.flush_io()
        return new

    def _on_properties(self, channel: Channel, event: Event) -> None:
        if event.fault:
            return
        channel.traits = traits_of(channel.native, channel.capacity, event.properties)
        for parameter in [p for p in (*channel.readers, *channel.writers) if p.readable]:
            source, target = (self.by_name.get(name) for name in (parameter.address, parameter.write_address))
            if source and source.traits is not None:
                drive = {key: end for key, end in ((target and target.traits) or {}).items() if key in ("min", "max")}
                self._link.host.describe(parameter, **source.traits | drive)

    def _on_value(self, channel: Channel, event: Event) -> None:
        if not self._listening.is_set() and not self._listening.wait(self._timeout):
            self._listening.set()
        channel.heard_at, channel.native_event = time.monotonic(), event
        if not channel.needs_digits(event):
            self._publish(channel, event)
        elif not channel.text_monitored:
            channel.latest = None
            self._request_prepare()

    def _on_text(self, channel: Channel, text: Event) -> None:
        if channel.holds_double:
            return
        event = channel.with_digits(text) or channel.native_event
        if event and event is not channel.latest and not channel.needs_digits(event):
            self._publish(channel, event)

    def _publish(self, channel: Channel, event: Event) -> None:
        if channel.connected:
            channel.latest = event
            self._report(channel, event)

    def _stop_monitors(self, channel: Channel) -> None:
        for monitor in channel.monitors:
            monitor.clear()
        channel.monitors, channel.latest, channel.native_event = [], None, None
        channel.text_monitored = channel.holds_double = False

    def _clear(self, channel: Channel) -> None:
        if channel.id is not None:
            self._stop_monitors(channel)
            ca.clear_channel(channel.id)
        channel.id, channel.connected = None, False

    def close(self) -> None:
        for channel in self.by_name.values():
            self._clear(channel)
        self.by_name = {}
        if ca.libca is not None and ca.current_context():
            ca.flush_io()

    def ask(self, channels: Iterable[Channel]) -> dict[Channel, Event]:
        """Reads the channels. One that does not answer is left out of the result."""
        found = self._request({channel: channel.request for channel in channels if channel.may_be_read})
        wide = [channel for channel, event in found.items() if channel.needs_digits(event)]
        texts = self._request(dict.fromkeys(wide, (dbr.TIME_STRING, 1)))
        for channel in wide:
            double = found.pop(channel)
            if channel in texts:
                exact = channel.with_digits(texts[channel])
                # If the text is a small whole number, the value has dropped between the two answers.
                found[channel] = exact or (double if channel.holds_double else channel.latest or Event(library.NO_DATA))
        return found

    def _request(self, requests: dict[Channel, tuple[int, int]]) -> dict[Channel, Event]:
        """Reads through a new monitor, whose first event keeps its order among the others. A get would starve."""
        found: dict[Channel, Event] = {}

        def take(channel: Channel, event: Event) -> None:
            with self._change:
                found[channel] = event
                self._change.notify_all()

        def settled(channel: Channel) -> bool:
            return channel in found or not channel.connected or channel.denied

        monitors = [Monitor(channel.id, *request, partial(take, channel)) for channel, request in requests.items()]
        silent: set[str] = set()
        for _ in range(2 if requests else 0):  # an IOC that still sends events is only busy, and gets a second wait
            late = time.monotonic() + self._timeout / 2
            self.wait(lambda: sum(map(settled, requests)), len(requests))
            silent = {channel.host for channel in requests if not settled(channel)}
            if not silent or not silent & {c.host for c in self.by_name.values() if c.connected and c.heard_at > late}:
                break
        for monitor in monitors:
            monitor.clear()
        for host in silent:
            self._drop_ioc(host)
        return found

    def ping(self, channels: Iterable[Channel]) -> None:
        """Makes one exchange with the IOC of each channel, and drops the connection to an IOC that does not answer."""
        hosts = {channel.host: channel for channel in channels if channel.connected}
        readable = {c.host: c for c in self.by_name.values() if c.host in hosts and c.may_be_read}
        self._request({channel: (dbr.TIME_STRING + channel.native, 1) for channel in readable.values()})
        for host in hosts.keys() - readable.keys():
            with library.second_channel(hosts[host].name) as connected:
                self.wait(connected, 1)
                answered = connected()
            if not answered:
                self._drop_ioc(host)

    def _drop_ioc(self, host: str) -> None:
        """Resets the circuit. libca would wait half a minute, and a pending write could still be delivered then."""
        affected = [channel for channel in self.by_name.values() if channel.connected and channel.host == host]
        library.reset_connections_to(host)
        for channel in affected:
            self._clear(channel)
            self._report(channel, ABSENT._replace(cause=f"no answer from the IOC within {self._timeout:g} s"))
        for channel in affected:
            self.search(channel)
