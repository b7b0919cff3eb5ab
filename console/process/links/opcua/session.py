"""One session with an OPC UA server, on an event loop of its own, behind calls that block."""

import asyncio
import concurrent.futures
import logging
import os
import threading
from collections import defaultdict
from collections.abc import Callable, Coroutine, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from asyncua import Client, ua
from asyncua.crypto import security_policies, uacrypto
from asyncua.ua.ua_binary import struct_to_binary
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from console.plant.links.kinds import POLICIES, OpcUaOptions, endpoint
from console.plant.settings import LinkSettings
from console.process.links.opcua.certificates import own_certificate, read_certificate
from console.process.links.opcua.limits import MOST_NODES, TOO_MANY, Limit, ServiceFault
from console.process.links.opcua.values import item_of, status_name
from console.protocol.transports.serial_line import discard_on_close

T = TypeVar("T")
R = TypeVar("R")
MOST_REQUESTS = 8  # that one call may make
HEADERS = 600  # bytes of a message that are not its items, with room to spare
_IDS = ua.ObjectIds
_STATE, _NAMESPACES = (ua.NodeId(ua.Int32(id)) for id in (_IDS.Server_ServerStatus_State, _IDS.Server_NamespaceArray))
_STATED_LIMITS = {
    "read": _IDS.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead,
    "monitor": _IDS.Server_ServerCapabilities_OperationLimits_MaxMonitoredItemsPerCall,
}

logging.getLogger("asyncua").setLevel(logging.CRITICAL + 1)  # the link reports each failure once


@dataclass
class KnownServer:
    """What is known of the server from earlier sessions."""

    limits: dict[str, Limit] = field(default_factory=lambda: defaultdict(Limit))  # by service
    abandoned: Client | None = None  # a client whose session could not be closed


class Session:
    def __init__(self, settings: LinkSettings, alive: Callable[[], None], server: KnownServer | None = None) -> None:
        self._settings, self._alive, self._server = settings, alive, server or KnownServer()
        self._options = OpcUaOptions.model_validate(settings.options)
        self._answering = False  # whether the last request was answered
        self.namespaces: list[str] = []
        self._most_bytes = 0  # of a request, if the server has a limit
        self._tasks: list[concurrent.futures.Future[None]] = []
        self._loop = asyncio.new_event_loop()
        self._loop.set_exception_handler(lambda *_: None)
        self._thread = threading.Thread(target=self._loop.run_forever, name="OPC UA", daemon=True)
        self._thread.start()
        host, port = endpoint(settings.url, 4840, path=True)
        path = "".join(settings.url.partition("://")[2].partition("/")[1:])
        url = f"opc.tcp://{f'[{host}]' if ':' in host else host}:{port}{path}"
        self.client = Client(url, timeout=settings.timeout)
        self.client.name = self.client.description = "opconsole"
        self.client.session_timeout = 30_000

    def call(self, work: Coroutine[Any, Any, T]) -> T:
        """Runs the coroutine on the session's loop and waits for its result. Raises OSError."""
        future, timeout = asyncio.run_coroutine_threadsafe(work, self._loop), self._settings.timeout
        self._answering = False
        self._alive()
        try:
            for _ in range(MOST_REQUESTS):
                if concurrent.futures.wait([future], timeout).done:
                    result, self._answering = future.result(), True
                    return result
                self._alive()
            future.cancel()
            raise TimeoutError
        except Exception as error:
            fault = self.as_os_error(error)
            self._answering = isinstance(fault, ServiceFault)
            raise fault from None

    def as_os_error(self, error: Exception) -> OSError:
        cause = _root_cause(error)
        if isinstance(cause, OSError | concurrent.futures.CancelledError) or not _transport(self.client):
            return OSError(_error_text(cause, self._settings.timeout))
        if isinstance(cause, ua.UaStatusCodeError):
            return ServiceFault(status_name(cause.code))
        fault = ServiceFault("BadDecodingError")
        fault.args = (_error_text(cause, self._settings.timeout),)
        return fault

    def spawn(self, work: Coroutine[Any, Any, None]) -> None:
        """Starts a task that runs until the session is closed."""
        self._tasks.append(asyncio.run_coroutine_threadsafe(work, self._loop))

    def open(self) -> None:
        """Connects step by step, since the library's `connect` starts watchdogs that reconnect silently."""
        client = self.client
        if self._options.username:
            client.set_user(self._options.username)
            client.set_password(self._settings.secret("password") or "")
        if trusted := self._settings.path("server_certificate"):
            self._secure(trusted)
        if self._server.abandoned:
            self._close_abandoned(self._server.abandoned)
        terms = self.call(self._send_hello(client))
        sizes = [terms.MaxMessageSize, terms.MaxChunkCount * (terms.ReceiveBufferSize - HEADERS)]
        self.call(client.open_secure_channel())
        sizes.append(self.call(client.create_session()).MaxRequestMessageSize)
        self._most_bytes = min((size for size in sizes if size > 0), default=0)
        self.call(self._activate(client))
        self.spawn(self._keep_alive())
        self.spawn(self._renew_channel())
        for service, id in _STATED_LIMITS.items():
            stated, limit = item_of(self.read([ua.NodeId(ua.Int32(id))])[0]), self._server.limits[service]
            limit.most = min(limit.most, stated) if isinstance(stated, int) and stated > 0 else limit.most
        self._take_namespaces(self.read([_NAMESPACES])[0])

    async def _send_hello(self, client: Client) -> Any:
        await client.connect_socket()
        if transport := _transport(client):
            discard_on_close(transport.get_extra_info("socket"))
        return await client.uaclient.send_hello(client.server_url.geturl())

    async def _activate(self, client: Client) -> None:
        name = self._options.username or None
        await client.activate_session(name, name and (self._settings.secret("password") or ""))

    def _close_abandoned(self, client: Client) -> None:
        """Closes an old session, which would use one of the server's few places. It must be reactivated first."""

        async def close() -> None:
            await client.open_secure_channel()
            client.uaclient.session.rebind_authentication_token()
            with suppress(ua.UaError):
                await self._activate(client)
            await _close_session(client)
            await client.close_secure_channel()

        try:
            self.call(self._send_hello(client))
            self._server.abandoned = None
            with suppress(OSError):
                self.call(close())
        finally:
            self._loop.call_soon_threadsafe(_abort, client)

    async def _keep_alive(self) -> None:
        """Reads now and then, since the link's period may be longer than the session's time-out."""
        while True:
            await asyncio.sleep(min(max(self.client.session_timeout / 3000, 0.05), 10))
            with suppress(Exception):  # the link's next probe reports it
                await self.client.uaclient.read_attributes([_STATE], ua.AttributeIds.Value)

    async def _renew_channel(self) -> None:
        try:
            while True:
                await asyncio.sleep(max(self.client.secure_channel_timeout * 0.75 / 1000, 0.1))
                await self.client.open_secure_channel(renew=True)
                self.client.uaclient.revolve_security_token()
        except Exception:  # the channel would expire
            _abort(self.client)

    def _take_namespaces(self, data: ua.DataValue) -> None:
        if not isinstance(uris := item_of(data), list):
            raise OSError("the server does not list its namespaces")
        self.namespaces = [uri if isinstance(uri, str) else "" for uri in uris]

    def check(self) -> None:
        """Raises OSError unless the server is running. It also reads `namespaces` again."""
        state, namespaces = self.read([_STATE, _NAMESPACES])
        if item_of(state):
            raise ConnectionError("the server is not running")
        self._take_namespaces(namespaces)

    def _secure(self, trusted: Path) -> None:
        """Encrypts everything to the one trusted certificate, so that no other server can take part."""
        settings, client = self._settings, self.client
        own, key = settings.path("certificate"), settings.path("private_key")
        own, key = (own, key) if own and key else own_certificate(settings.data)
        names = read_certificate(own).extensions.get_extension_for_class(x509.SubjectAlternativeName).value
        client.application_uri = names.get_values_for_type(x509.UniformResourceIdentifier)[0]
        policy = getattr(security_policies, "SecurityPolicy" + (self._options.security or POLICIES[0]).replace("_", ""))
        secret = key.read_bytes()
        self.call(
            client.set_security(
                policy,
                read_certificate(own).public_bytes(Encoding.DER),
                uacrypto.CertProperties(secret, "pem" if b"-----BEGIN" in secret else "der"),
                server_certificate=read_certificate(trusted).public_bytes(Encoding.DER),
            )
        )

    def server_certificate(self) -> bytes:
        """Fetches the server's certificate without a session. Nothing proves that it is genuine."""
        endpoints = self.call(self.client.connect_and_get_server_endpoints())
        for chain in (point.ServerCertificate for point in endpoints if point.ServerCertificate):
            return bytes(chain[: int.from_bytes(chain[2:4]) + 4])
        raise OSError("the server has no certificate")

    def in_batches(
        self, service: str, items: Sequence[T], request: Callable[[Sequence[T]], list[R]], failed: Callable[[str], R]
    ) -> list[R]:
        room = MOST_NODES
        if len(items) > 2 and 0 < self._most_bytes < 1_000_000:
            room = (self._most_bytes - HEADERS) // max(len(struct_to_binary(item)) for item in items)
        return self._server.limits[service].send(items, request, failed, room)

    def read(
        self, nodes: Sequence[ua.NodeId], attribute: ua.AttributeIds = ua.AttributeIds.Value
    ) -> list[ua.DataValue]:
        def request(batch: Sequence[ua.ReadValueId]) -> list[ua.DataValue]:
            wanted = ua.ReadParameters(TimestampsToReturn=ua.TimestampsToReturn.Both, NodesToRead=list(batch))
            results = self.call(self.client.uaclient.read(wanted)) or []
            status = results[-1].StatusCode if results else None
            if status and status.value == ua.StatusCodes.BadTooManyOperations:
                raise ServiceFault(TOO_MANY)
            return results

        items = [ua.ReadValueId(node, attribute) for node in nodes]
        return self.in_batches("read", items, request, lambda status: ua.DataValue(None, ua.StatusCode(status)))

    def close(self) -> None:
        """Ends the session. After an unanswered request it resets the connection, so that no write can arrive late."""

        async def end(gently: bool) -> None:
            client = self.client
            for spawned in self._tasks:
                spawned.cancel()
            if gently:
                with suppress(Exception):
                    await _close_session(client)
                    await client.close_secure_channel()
            if client.uaclient.has_session:
                self._server.abandoned = client
            _abort(client)
            others = asyncio.all_tasks() - {asyncio.current_task()}
            for task in others:
                task.cancel()
            await asyncio.wait({*others, asyncio.ensure_future(asyncio.sleep(0))}, timeout=0.2)

        with suppress(OSError):
            self.call(end(self._answering))
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join(1.0)
        if not self._thread.is_alive():
            self._loop.close()


def _transport(client: Client) -> Any:
    """None unless the connection is open."""
    transport = getattr(client.uaclient.protocol, "transport", None)
    return None if transport is None or transport.is_closing() else transport


def _abort(client: Client) -> None:
    if transport := getattr(client.uaclient.protocol, "transport", None):
        transport.abort()


async def _close_session(client: Client) -> None:
    """The library's own call marks a session as closed even when the server has not answered."""
    if client.uaclient.has_session and client.uaclient.protocol:
        with suppress(ua.UaStatusCodeError):
            await client.uaclient.protocol.send_request(ua.CloseSessionRequest(DeleteSubscriptions=True))
        client.uaclient.session.reset_authentication_token()


def _root_cause(error: BaseException) -> BaseException:
    while error.__cause__ and not isinstance(error, ua.UaStatusCodeError | TimeoutError):
        error = error.__cause__
    return error


def _error_text(error: BaseException, timeout: float) -> str:
    if isinstance(error, TimeoutError):
        return f"no answer from the server within {timeout:g} s"
    if isinstance(error, ua.UaStatusCodeError):
        return f"the server answered {status_name(error.code)}"
    if isinstance(error, OSError) and error.errno and error.errno > 0:
        return os.strerror(error.errno)
    return str(error) or type(error).__name__
