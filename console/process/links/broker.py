"""A connection to an MQTT broker."""

import secrets
import ssl
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion

from console.plant.link_kinds import MqttOptions, endpoint
from console.plant.settings import LinkSettings
from console.wire.serial_line import discard_on_close


class Broker:
    """One connection, which is never made again: paho would then send what was left over from this one."""

    def __init__(self, settings: LinkSettings, hear: Callable[[paho.MQTTMessage], None]) -> None:
        self._settings, options = settings, MqttOptions.model_validate(settings.options)
        self._secure = settings.scheme == "mqtts" or bool(options.ca_file or options.certificate)
        self._answers: dict[int, list[Any]] = {}
        self._change = threading.Condition()
        self.failure = ""
        name = options.client_id or f"opconsole-{secrets.token_hex(6)}"
        self.client = client = paho.Client(CallbackAPIVersion.VERSION2, name, reconnect_on_failure=False)
        client.connect_timeout = settings.timeout
        if options.username:
            client.username_pw_set(options.username, settings.secret("password"))
        if self._secure:
            context = ssl.create_default_context(cafile=settings.path("ca_file"))
            if certificate := settings.path("certificate"):
                context.load_cert_chain(certificate, settings.path("private_key"), password="")
            client.tls_set_context(context)
        client.on_connect = lambda client, _, flags, code, properties: self._answer(0, [code])
        client.on_subscribe = client.on_unsubscribe = lambda client, _, id, codes, properties: self._answer(id, codes)
        client.on_disconnect = lambda *_: self._answer(-1, [])
        client.on_message = lambda client, _, message: hear(message)

    def _answer(self, id: int, codes: list[Any]) -> None:
        with self._change:
            self._answers[id] = codes
            self.failure = "the broker closed the connection" if id < 0 else self.failure
            self._change.notify_all()

    def _await(self, id: int | None) -> list[Any]:
        with self._change:
            self._change.wait_for(lambda: id in self._answers or self.failure or id is None, self._settings.timeout)
            if id in self._answers:
                return self._answers.pop(id)
        raise ConnectionError(self.failure or f"no answer from the broker within {self._settings.timeout:g} s")

    def connect(self) -> None:
        # paho uses the keep-alive as the time-out of the TLS handshake.
        host, port = endpoint(self._settings.url, 8883 if self._secure else 1883)
        try:
            self.client.connect(host, port, keepalive=max(round(3 * self._settings.timeout), 10))
        except ssl.SSLCertVerificationError as error:
            raise OSError(f"the broker's certificate is not trusted: {error.verify_message}") from None
        except (ConnectionResetError, ssl.SSLEOFError) as error:
            raise ConnectionError("the broker ended the handshake; does that port speak TLS?") from error
        discard_on_close(self.client.socket())  # type: ignore[arg-type]
        self.client.loop_start()
        if (code := self._await(0)[0]).is_failure:
            raise ConnectionError(f"the broker refused the connection: {str(code).lower()}")

    def subscribe(self, names: Sequence[str]) -> list[str]:
        """Returns those that were refused."""
        codes = self._await(self.client.subscribe([(name, 0) for name in names])[1])
        return [name for name, code in zip(names, codes, strict=False) if code.is_failure]

    def ping(self) -> None:
        """paho has no call for a ping. This harmless request is answered in order, after all that came before it."""
        self._await(self.client.unsubscribe("opconsole/ping")[1])

    def close(self, *, gently: bool) -> None:
        if gently:
            self.client.disconnect()
        elif connection := self.client.socket():
            with suppress(OSError):
                connection.shutdown(0)  # type: ignore[attr-defined]
        self.client.loop_stop()
        if connection := self.client.socket():
            connection.close()
