"""One process has a data folder. Another console on that folder joins it, by a port and a key that the folder gives."""

import json
import os
import socket
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from console.language.atomic_files import write_atomically
from console.protocol.transports.serial_line import discard_on_close

LOCK, NOTE = "process.lock", "process.json"
WELCOME = b"WELCOME\n"
PATIENCE = 5.0


class DataFolderLock:
    def __init__(self, plant: Path, data: Path) -> None:
        self._plant, self._data = str(plant.resolve()), data
        self._lock = FileLock(data / LOCK, thread_local=False)

    def take(self) -> bool:
        """A folder that cannot be written has nothing to guard."""
        try:
            self._data.mkdir(parents=True, exist_ok=True)
            self._lock.acquire(timeout=0)
            (self._data / NOTE).unlink(missing_ok=True)
        except Timeout:
            return False
        except OSError:
            pass
        return True

    def announce(self, port: int = 0, key: str = "") -> None:
        note = {"pid": os.getpid(), "plant": self._plant, "port": port, "key": key}
        with suppress(OSError):
            write_atomically(self._data / NOTE, json.dumps(note).encode(), private=True)

    def leave(self) -> None:
        with suppress(OSError):
            if self._lock.is_locked:
                (self._data / NOTE).unlink(missing_ok=True)
                self._lock.release()

    def _note(self) -> dict[str, Any]:
        try:
            return dict(json.loads((self._data / NOTE).read_bytes()))
        except (OSError, ValueError, TypeError):
            return {}

    @property
    def may_open(self) -> bool:
        note = self._note()
        return not note or bool(note.get("plant") == self._plant and note.get("port"))

    @property
    def refusal(self) -> str:
        note = self._note()
        who = f"process {note['pid']}" if "pid" in note else "another program"
        other = f", for the plant {note['plant']}" if note.get("plant", self._plant) != self._plant else ""
        return f"{who} has the data folder {self._data}{other}; end it, or choose another folder with --data"

    def knock(self) -> socket.socket | None:
        """A connection to the process that has the folder, if it serves this plant and lets us in."""
        note = self._note()
        if note.get("plant") != self._plant or not note.get("port"):
            return None
        with suppress(OSError), socket.create_connection(("127.0.0.1", note["port"]), PATIENCE) as connection:
            connection.sendall(f"{note['key']}\n".encode())
            if connection.recv(len(WELCOME), socket.MSG_WAITALL) == WELCOME:
                return connection.dup()
        return None


def relay(connection: socket.socket) -> None:
    """Joins standard input and output to it. If this process is killed, what it has not delivered is dropped."""

    def carry_requests() -> None:
        with suppress(OSError):
            while data := os.read(0, 65536):
                connection.sendall(data)
            connection.shutdown(socket.SHUT_WR)

    connection.settimeout(None)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    discard_on_close(connection)
    threading.Thread(target=carry_requests, daemon=True).start()
    with suppress(OSError):
        while data := connection.recv(65536):
            while data:
                data = data[os.write(1, data) :]
