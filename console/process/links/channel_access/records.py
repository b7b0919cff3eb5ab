"""Reads the fields of a record that say whether a write to it can work. A server that is no IOC may lack them."""

import time
from collections.abc import Sequence
from typing import Any

from console.process.links.channel_access.channels import Channel, Channels
from console.process.links.channel_access.libca import STRING_BYTES, Event, dbr
from console.process.links.channel_access.values import DISABLED, record_and_field

SEARCH_TIME = 0.5  # seconds to wait for a field, once its record has been found
_PROCESSING = ("VAL", "PROC", "RVAL")  # a write to these means nothing unless the record is then processed


class Records:
    def __init__(self, channels: Channels) -> None:
        self._channels = channels

    def find(self, channel: Channel) -> None:
        """Starts the search for the fields, so that a write does not have to wait for it."""
        record, field = record_and_field(channel.name)
        fields = ["DISP", *("DISA", "DISV", "SDIS") * (field in _PROCESSING)]
        fields += {dbr.DOUBLE: ["RTYP"], dbr.STRING: [f"{field}$"]}.get(channel.native, [])
        for other in (self._channels.add(f"{record}.{name}") for name in fields):
            if not other.connected:
                self._channels.search(other)

    def _connected(self, names: Sequence[str]) -> dict[str, Channel]:
        known = {name: other for name in names if (other := self._channels.by_name.get(name))}

        def settled() -> int:
            return sum(c.connected or time.monotonic() - c.searched_at > SEARCH_TIME for c in known.values())

        self._channels.wait(settled, len(known), SEARCH_TIME)
        return {name: other for name, other in known.items() if other.connected}

    def _events(self, names: Sequence[str]) -> list[Event]:
        found = self._connected(names)
        events = self._channels.ask(found.values())
        return [events.get(found[name], Event()) if name in found else Event() for name in names]

    def _fields(self, channel: Channel, *fields: str) -> list[Event]:
        return self._events([f"{record_and_field(channel.name)[0]}.{field}" for field in fields])

    def holds_int64(self, channel: Channel) -> bool:
        if channel.native != dbr.DOUBLE or record_and_field(channel.name)[1] != "VAL":
            return False
        return _first(self._fields(channel, "RTYP")[0]) in ("int64out", "int64in")

    def text_capacity(self, channel: Channel) -> int:
        """How many bytes of text the PV holds. A field such as EGU holds fewer than a string, and cuts the rest off."""
        if channel.native != dbr.STRING:
            return channel.capacity - 1
        record, field = record_and_field(channel.name)
        return min([STRING_BYTES, *(other.capacity for other in self._connected([f"{record}.{field}$"]).values())]) - 1

    def why_disabled(self, channel: Channel) -> str:
        """Says why a write must not be sent, or returns "". A disabled record would act on the value much later."""
        record, field = record_and_field(channel.name)
        locked, present, disabling, link = map(_first, self._fields(channel, "DISP", "DISA", "DISV", "SDIS"))
        if locked and field != "DISP":
            return f"the record is disabled for writes ({record}.DISP is set)"
        if field not in _PROCESSING or disabling is None:
            return ""
        source = str(link or "").partition(" ")[0]
        if not source.strip("+-.0123456789"):  # none, or a constant
            return f"the record is disabled ({record}.DISA equals DISV)" * bool(present == disabling)
        # The record fetches DISA from that source only when it is processed, so the source itself is read.
        if len(source) >= STRING_BYTES - 1 or not source.isascii():  # the name may have been cut short
            return ""
        if (other := self._channels.add(source)).id is None:
            self._channels.search(other)
        return f"the record is disabled by {source}" * bool(_first(self._events([source])[0]) == disabling)

    def was_disabled(self, channel: Channel) -> bool:
        """Whether the write that was just sent met a disabled record."""
        if record_and_field(channel.name)[1] not in _PROCESSING:
            return False
        present, disabling = self._fields(channel, "DISA", "DISV")
        return present.status == DISABLED and _first(present) == _first(disabling)


def _first(event: Event) -> Any:
    return event.values[0] if len(event.values) else None
