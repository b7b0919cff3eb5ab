"""One session with an OPC UA server, on an event loop of its own, behind calls that block."""

import asyncio
import concurrent.futures
import logging
import os
import socket
import threading
from collections.abc import Callable, Coroutine, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from asyncua import Client, ua
from asyncua.crypto import cert_gen, security_policies, uacrypto
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509.oid import ExtendedKeyUsageOID

from console.language.storage import write_atomically
from console.plant.link_kinds import NODE_ID, POLICIES, OpcUaOptions, endpoint
from console.plant.settings import LinkSettings
from console.wire.serial_line import discard_on_close

T = TypeVar("T")
CHUNK = 250  # nodes in one request
MOST_REQUESTS = 8  # that one call may make
CERTIFICATE_DAYS = 3650

logging.getLogger("asyncua").setLevel(logging.CRITICAL + 1)  # the link reports each failure once


class Session:
    def __init__(self, settings: LinkSettings, alive: Callable[[], None]) -> None:
        self._settings, self._alive = settings, alive
        self._options = OpcUaOptions.model_validate(settings.options)
        self.sound = False  # the last request was answered
        self._namespaces: list[str] = []
        self._loop = asyncio.new_event_loop()
        self._loop.set_exception_handler(lambda *_: None)
        self._thread = threading.Thread(target=self._loop.run_forever, name="OPC UA", daemon=True)
        self._thread.start()
        host, port = endpoint(settings.url, 4840, path=True)
        path = "".join(settings.url.partition("://")[2].partition("/")[1:])
        url = f"opc.tcp://{f'[{host}]' if ':' in host else host}:{port}{path}"
        # The link probes the server itself, and connects anew; so the library's own watchdog is kept out of it.
        self.client = Client(url, timeout=settings.timeout, watchdog_intervall=3600)
        self.client.name = self.client.description = "opconsole"
        self.client.session_timeout = 30_000

    def call(self, work: Coroutine[Any, Any, T]) -> T:
        """Raises OSError."""
        future, timeout = asyncio.run_coroutine_threadsafe(work, self._loop), self._settings.timeout
        self.sound = False
        try:
            for _ in range(MOST_REQUESTS):
                if concurrent.futures.wait([future], timeout).done:
                    result, self.sound = future.result(), True
                    return result
                self._alive()
            future.cancel()
            raise TimeoutError
        except Exception as error:
            raise OSError(_cause(error, timeout)) from None

    def open(self) -> None:
        options, client = self._options, self.client
        if options.username:
            client.set_user(options.username)
            client.set_password(self._settings.secret("password") or "")
        if trusted := self._settings.path("server_certificate"):
            self._secure(trusted)
        self.call(client.connect())
        if connection := self._socket():
            discard_on_close(connection)
        self._namespaces = self.call(client.get_namespace_array())

    def _socket(self) -> Any:
        transport = getattr(self.client.uaclient.protocol, "transport", None)
        return transport.get_extra_info("socket") if transport else None

    def _secure(self, trusted: Path) -> None:
        """All is encrypted to this one certificate, so no other server can take part."""
        settings, client = self._settings, self.client
        own, key = settings.path("certificate"), settings.path("private_key")
        own, key = (own, key) if own and key else own_certificate(settings.data)
        names = _certificate(own).extensions.get_extension_for_class(x509.SubjectAlternativeName).value
        client.application_uri = names.get_values_for_type(x509.UniformResourceIdentifier)[0]
        policy = getattr(security_policies, "SecurityPolicy" + (self._options.security or POLICIES[0]).replace("_", ""))
        secret = key.read_bytes()
        self.call(
            client.set_security(
                policy,
                _certificate(own).public_bytes(Encoding.DER),
                uacrypto.CertProperties(secret, "pem" if b"-----BEGIN" in secret else "der"),
                server_certificate=_certificate(trusted).public_bytes(Encoding.DER),
            )
        )

    def server_certificate(self) -> bytes:
        """As the server gives it, with no session. Nothing vouches for it."""
        endpoints = self.call(self.client.connect_and_get_server_endpoints())
        for chain in (each.ServerCertificate for each in endpoints if each.ServerCertificate):
            return bytes(chain[: int.from_bytes(chain[2:4]) + 4])
        raise OSError("the server has no certificate")

    def node_id(self, address: str) -> ua.NodeId | None:
        found = NODE_ID.fullmatch(address)
        if found is None or (found[2] and found[2] not in self._namespaces):
            return None
        try:
            return ua.NodeId.from_string(
                f"ns={self._namespaces.index(found[2]) if found[2] else found[1] or 0};{found[3]}"
            )
        except (ua.UaError, ValueError):
            return None

    def read(
        self, nodes: Sequence[ua.NodeId], attribute: ua.AttributeIds = ua.AttributeIds.Value
    ) -> list[ua.DataValue]:
        values: list[ua.DataValue] = []
        for start in range(0, len(nodes), CHUNK):
            request = ua.ReadParameters(TimestampsToReturn=ua.TimestampsToReturn.Both)
            request.NodesToRead = [ua.ReadValueId(node, attribute) for node in nodes[start : start + CHUNK]]
            values += self.call(self.client.uaclient.read(request))
            self._alive()
        return values

    def close(self) -> None:
        async def end(gently: bool) -> None:
            transport = getattr(self.client.uaclient.protocol, "transport", None)
            if gently:
                with suppress(Exception):
                    await asyncio.wait_for(self.client.disconnect(), self._settings.timeout)
            if transport:
                transport.abort()
            others = asyncio.all_tasks() - {asyncio.current_task()}
            for task in others:
                task.cancel()
            await asyncio.wait({*others, asyncio.ensure_future(asyncio.sleep(0))}, timeout=0.2)

        with suppress(OSError):
            self.call(end(self.sound))
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join(1.0)
        if not self._thread.is_alive():
            self._loop.close()


def _certificate(path: Path) -> x509.Certificate:
    data = path.read_bytes()
    try:
        return x509.load_pem_x509_certificate(data) if b"-----BEGIN" in data else x509.load_der_x509_certificate(data)
    except ValueError:
        raise OSError(f"{path.name} is not a certificate") from None


def own_certificate(data: Path) -> tuple[Path, Path]:
    """Made once, so that the server's owner has to trust it only once."""
    certificate, key = data / "opcua" / "client.der", data / "opcua" / "client-key.pem"
    if not (certificate.exists() and key.exists()):
        key.parent.mkdir(parents=True, exist_ok=True)
        os.chmod(key.parent, 0o700)
        private, host = cert_gen.generate_private_key(), socket.gethostname()
        names = [x509.UniformResourceIdentifier(f"urn:{host}:opconsole"), x509.DNSName(host)]
        uses = [ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]
        made = cert_gen.generate_self_signed_app_certificate(private, "opconsole", {}, names, uses, CERTIFICATE_DAYS)
        write_atomically(key, cert_gen.dump_private_key_as_pem(private))
        write_atomically(certificate, made.public_bytes(Encoding.DER))
    return certificate, key


def _cause(error: BaseException, timeout: float) -> str:
    while error.__cause__ and not isinstance(error, ua.UaStatusCodeError | TimeoutError):
        error = error.__cause__
    if isinstance(error, TimeoutError):
        return f"no answer from the server within {timeout:g} s"
    if isinstance(error, ua.UaStatusCodeError):
        return f"the server answered {ua.StatusCode(error.code).name}"
    if isinstance(error, OSError) and error.errno and error.errno > 0:
        return os.strerror(error.errno)
    return str(error) or type(error).__name__
