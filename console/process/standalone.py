"""Runs the process on its own, as a server for many consoles."""

import ipaddress
import logging
import socket
from collections.abc import Callable
from pathlib import Path

from console.language.faults import InputError
from console.plant.logs import start_log
from console.plant.plant import Plant
from console.plant.users import read_users
from console.process.listener import Listener
from console.process.main_loop import MainLoop
from console.process.serving.data_folder_lock import DataFolderLock
from console.protocol.transports import tls

log = logging.getLogger(__name__)


def _listener(host: str, port: int, data: Path, secure: bool) -> tuple[Listener, str, bool]:
    """Returns the listener, its URL, and whether other machines can reach it."""
    try:
        family, *_, address = min(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM), key=lambda info: info[0])
    except (OSError, UnicodeError):
        raise InputError(f"cannot listen on {host}: there is no such address") from None
    remote = not ipaddress.ip_address(str(address[0]).partition("%")[0]).is_loopback
    missing = []
    if (remote or secure) and not (data / tls.KEY).exists():
        missing.append("a certificate, from `opconsole certificate PLANT`")
    if not read_users(data) and remote:
        missing.append("users, from `opconsole user add PLANT NAME`")
    if missing:
        raise InputError(f"{f'listening on {host}' if remote else 'TLS'} needs {', and '.join(missing)}")
    try:
        context = tls.server_context(data) if remote or secure else None
    except OSError as error:
        raise InputError(f"{tls.CERTIFICATE} and {tls.KEY} in {data} cannot be used: {error.strerror}") from None
    try:
        listener = Listener(socket.create_server(address[:2], family=family, backlog=256), context)
    except OSError as error:
        raise InputError(f"cannot listen on {host}:{port}: {str(error.strerror).partition(' (')[0].lower()}") from None
    return listener, f"{'tls' if context else 'tcp'}://{f'[{host}]' if ':' in host else host}:{listener.port}", remote


def serve(plant: Plant, data: Path, host: str, port: int, secure: bool, ready: Callable[[str], None]) -> None:
    """Returns after SIGTERM or SIGINT."""
    folder_lock = DataFolderLock(plant.folder.root, data)
    if not folder_lock.take():
        raise InputError(folder_lock.refusal)
    try:
        (listener, url, remote), local_listener = _listener(host, port, data, secure), Listener.local()
        start_log(data / "process.log")
        main_loop = MainLoop(plant, data, strict=remote)
        folder_lock.announce(local_listener.port, local_listener.key)
        listener.start(main_loop)
        local_listener.start(main_loop)
        ready(url)
        try:
            main_loop.run(forever=True)
        except Exception as error:
            log.exception("the process failed")
            raise InputError(f"the process failed: {error}; see {data / 'process.log'}") from None
        listener.close()
        local_listener.close()
        main_loop.close()
    finally:
        folder_lock.unlock()
