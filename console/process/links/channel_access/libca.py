"""Direct calls into libca, for what pyepics does not pass on unchanged.

The monitors of pyepics drop an event that reports a fault, guess at text that is not UTF-8, and turn an array of one
number into that number. Its `put` garbles text that is not ASCII, and does not report that the IOC rejected a write.
"""

import ctypes
import itertools
import logging
import os
import socket
import stat
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

import epicscorelibs.path.pyepics  # noqa: F401  (it points pyepics at its libca, so it must come first)
import numpy as np
from epics import ca, dbr

from console.language.device_text import decode_device_text
from console.plant.links.kinds import endpoint
from console.protocol.transports.serial_line import discard_on_close

__all__ = ["ca", "dbr"]

NORMAL, TOO_LARGE, NO_READ_ACCESS = 1, 72, 368  # libca's ECA_ codes
NO_DATA = -1
CHANGES = dbr.DBE_VALUE | dbr.DBE_ALARM
STRING_BYTES = 40
_PUT = 1  # libca's CA_OP_PUT
_context_lock = threading.Lock()
_printers: list[object] = []  # keeps each context's print callback alive; pyepics keeps only the newest
_keys = itertools.count(1)
_listeners: dict[int, Callable[["Event"], None]] = {}
_rejections: dict[int, str] = {}  # by channel
log = logging.getLogger(__name__)

ca.AUTO_CLEANUP = False  # the clean-up would wait at exit for an IOC that does not answer


@dataclass(frozen=True)
class Event:
    fault: int = 0  # an ECA_ code, if the IOC gave no value
    values: Any = ()  # a numpy array, or a list of strings
    status: int = 0
    severity: int = 0
    time: float = 0.0
    properties: dict[str, Any] = field(default_factory=dict)


class _EventArguments(ctypes.Structure):
    _fields_ = (
        ("key", ctypes.c_size_t),
        ("channel", ctypes.c_void_p),
        ("type", ctypes.c_long),
        ("count", ctypes.c_long),
        ("data", ctypes.c_void_p),
        ("status", ctypes.c_int),
    )


class _ExceptionArguments(ctypes.Structure):
    _fields_ = (
        *_EventArguments._fields_[:5],
        ("status", ctypes.c_long),
        ("operation", ctypes.c_long),
        ("context", ctypes.c_char_p),
        ("file", ctypes.c_char_p),
        ("line", ctypes.c_uint),
    )


def _event(given: Any) -> Event:
    if given.status != NORMAL or not given.data:
        return Event(given.status if given.status != NORMAL else NO_DATA)
    head, native = dbr.Map[given.type].from_address(given.data), dbr.native_type(given.type)
    if given.type >= dbr.CTRL_STRING:
        properties = {name: getattr(head, name) for name in (*dbr.ctrl_limits, "precision") if hasattr(head, name)}
        properties["units"] = decode_device_text(getattr(head, "units", b""))
        properties["states"] = [
            decode_device_text(head.strs[n].value) for n in range(min(getattr(head, "no_str", 0), 16))
        ]
        return Event(properties=properties)
    size = ctypes.sizeof(dbr.Map[native])
    data = ctypes.string_at(given.data + dbr.value_offset[given.type], given.count * size)
    values: Any
    if native == dbr.STRING:
        values = [decode_device_text(data[start : start + size]).rstrip() for start in range(0, len(data), size)]
    else:
        values = np.frombuffer(data, dbr.NP_Map[native])
    return Event(0, values, head.status, head.severity, dbr.make_unixtime(head.stamp))


def _on_event(given: Any) -> None:
    try:
        if listener := _listeners.get(given.key):
            listener(_event(given))
    except Exception:  # there is no caller to raise it to
        log.exception("a Channel Access event was lost")


def _on_exception(given: Any) -> None:
    if given.operation == _PUT and given.channel:
        _rejections[given.channel] = message(given.status)


_ON_EVENT = ctypes.CFUNCTYPE(None, _EventArguments)(_on_event)
_ON_EXCEPTION = ctypes.CFUNCTYPE(None, _ExceptionArguments)(_on_exception)


def message(code: int) -> str:
    return str(ca.message(code)) if code > 0 else "no data"


def enter_context(url: str) -> None:
    """Gives the calling thread a libca context of its own. libca reads the environment when it makes one."""
    with _context_lock:
        if ca.libca is not None and ca.current_context():
            return
        # With a fixed limit, libca would silently drop a larger array.
        wanted, before = {"EPICS_CA_AUTO_ARRAY_BYTES": "YES"}, dict(os.environ)
        if url.partition("://")[2]:
            host, port = endpoint(url, 5064)
            wanted.update(EPICS_CA_ADDR_LIST=f"{host}:{port}", EPICS_CA_AUTO_ADDR_LIST="NO")
        os.environ.update(wanted)
        try:
            if ca.libca is None:
                ca.initialize_libca()
            else:
                ca.context_create()
            ca.disable_ca_messages()
            _printers.append(ca.ca_printf)
            ca.libca.ca_add_exception_event(_ON_EXCEPTION, None)
            ca.clear_channel(ca.create_channel("opconsole:start"))  # the search list is read for the first channel
        finally:
            for key in wanted:
                if key in before:
                    os.environ[key] = before[key]
                else:
                    del os.environ[key]


class Monitor:
    """`listener` is called on one of libca's threads. A count of 0 asks for as many numbers as the PV has now."""

    def __init__(self, id: Any, type: int, count: int, listener: Callable[[Event], None], mask: int = CHANGES) -> None:
        self._key, self._id = next(_keys), ctypes.c_void_p()
        _listeners[self._key] = listener
        numbers = ctypes.c_long(type), ctypes.c_ulong(count), id, ctypes.c_long(mask)
        status = ca.libca.ca_create_subscription(
            *numbers, _ON_EVENT, ctypes.c_size_t(self._key), ctypes.byref(self._id)
        )
        if status != NORMAL:
            _listeners.pop(self._key)(Event(status))

    def clear(self) -> None:
        if _listeners.pop(self._key, None):
            ca.libca.ca_clear_subscription(self._id)


def put(id: Any, type: int, value: float | str) -> str:
    """Returns why the value was not sent, or "". It uses no callback, since the IOC would delay the next put for it."""
    if isinstance(value, str):
        data = value.encode().ljust(STRING_BYTES - 1 if type == dbr.STRING else 0, b"\0") + b"\0"
        count = 1 if type == dbr.STRING else len(data)
    else:
        data, count = np.array([value], dbr.NP_Map[type]).tobytes(), 1
    _rejections.pop(id.value, None)
    status = ca.libca.ca_array_put(ctypes.c_long(type), ctypes.c_ulong(count), id, data)
    ca.flush_io()
    return "" if status == NORMAL else message(status)


def rejection(id: Any) -> str:
    """Why the IOC rejected the last put. That is known once it has answered a later request."""
    return _rejections.pop(id.value, "")


@contextmanager
def second_channel(name: str) -> Iterator[Callable[[], bool]]:
    """Yields a function that says whether a new channel has connected. That tests the IOC, and reads nothing."""
    id = dbr.chid_t()
    made = ca.libca.ca_create_channel(name.encode(), _ON_CONNECTION, None, 0, ctypes.byref(id)) == NORMAL
    try:
        yield lambda: made and ca.libca.ca_state(id) == dbr.CS_CONN
    finally:
        if made:
            ca.libca.ca_clear_channel(id)


_ON_CONNECTION = ctypes.CFUNCTYPE(None, dbr.connection_args)(lambda _: None)


def reset_connections_to(host: str) -> None:
    """libca does not expose its sockets, so this finds them among the process's own by their peer's address."""
    name, _, port = host.rpartition(":")
    with suppress(OSError, ValueError):
        peer = (socket.gethostbyname(name), int(port))
        for number in map(int, os.listdir("/dev/fd")):
            with suppress(OSError):
                if stat.S_ISSOCK(os.fstat(number).st_mode):  # fromfd leaks its copy of anything else, lock and all
                    with socket.fromfd(number, socket.AF_INET, socket.SOCK_STREAM) as connection:
                        if connection.getpeername() == peer:
                            discard_on_close(connection)
                            connection.shutdown(socket.SHUT_RD)
