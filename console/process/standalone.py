"""The process on its own, for many consoles."""

import ipaddress
import logging
import socket
from collections.abc import Callable
from pathlib import Path

from console.language.faults import InputError
from console.plant.logs import start_log
from console.plant.plant import Plant
from console.plant.users import read_users
from console.process.main_loop import MainLoop
from console.process.serving.data_folder_lock import DataFolderLock
from console.process.serving.listener import Listener
from console.protocol.transports import tls

log = logging.getLogger(__name__)


def _listener(host: str, port: int, data: Path, secure: bool) -> tuple[Listener, str, bool]:
    """Also its URL, and whether other machines can reach it."""
    try:
        family, *_, address = min(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM), key=lambda each: each[0])
    except (OSError, UnicodeError):
        raise InputError(f"cannot listen on {host}: there is no such address") from None
    far = not ipaddress.ip_address(str(address[0]).partition("%")[0]).is_loopback
    lacks = ["a certificate, from `opconsole certificate PLANT`"] * ((far or secure) and not (data / tls.KEY).exists())
    lacks += ["users, from `opconsole user add PLANT NAME`"] * (not read_users(data) and far)
    if lacks:
        raise InputError(f"{f'listening on {host}' if far else 'TLS'} needs {', and '.join(lacks)}")
    try:
        context = tls.server_context(data) if far or secure else None
    except OSError as error:
        raise InputError(f"{tls.CERTIFICATE} and {tls.KEY} in {data} cannot be used: {error.strerror}") from None
    try:
        listener = Listener(socket.create_server(address[:2], family=family, backlog=256), context)
    except OSError as error:
        raise InputError(f"cannot listen on {host}:{port}: {str(error.strerror).partition(' (')[0].lower()}") from None
    return listener, f"{'tls' if context else 'tcp'}://{f'[{host}]' if ':' in host else host}:{listener.port}", far


def serve(plant: Plant, data: Path, host: str, port: int, secure: bool, ready: Callable[[str], None]) -> None:
    """Returns after SIGTERM or SIGINT."""
    folder_lock = DataFolderLock(plant.folder.root, data)
    if not folder_lock.take():
        raise InputError(folder_lock.refusal)
    try:
        (listener, url, far), door = _listener(host, port, data, secure), Listener.local()
        start_log(data / "process.log")
        hub = MainLoop(plant, data, strict=far)
        folder_lock.announce(door.port, door.key)
        for each in (listener, door):
            each.start(hub)
        ready(url)
        try:
            hub.run(forever=True)
        except Exception as error:
            log.exception("the process failed")
            raise InputError(f"the process failed: {error}; see {data / 'process.log'}") from None
        for each in (listener, door):
            each.close()
        hub.close()
    finally:
        folder_lock.leave()
