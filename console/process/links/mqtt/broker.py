"""A connection to an MQTT broker."""

import logging
import math
import secrets
import ssl
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from console.plant.links.kinds import MqttOptions, endpoint
from console.plant.settings import LinkSettings
from console.protocol.transports.serial_line import discard_on_close

MOST_IN_FLIGHT = 20  # paho's own limit
NO_SUBSCRIBER = "no matching subscribers"
_CONNECTED = 0  # the key of the answer to CONNECT, which has no packet id
log = logging.getLogger(__name__)


class _Client(paho.Client):
    ended: Callable[[str], None]

    def loop_forever(self, timeout: float = 1.0, retry_first_connection: bool = False) -> MQTTErrorCode:
        """Reports a packet that cannot be read. paho would let its thread die without a report."""
        try:
            return super().loop_forever(timeout, retry_first_connection)
        except Exception as error:
            log.debug("the MQTT client failed", exc_info=True)
            self.ended(f"what the broker sent cannot be read ({error})")
            return MQTTErrorCode.MQTT_ERR_PROTOCOL


class Broker:
    """One connection. It never reconnects, since paho would then send the messages left over from before."""

    def __init__(
        self, settings: LinkSettings, on_message: Callable[[paho.MQTTMessage], None], *, version_5: bool = False
    ) -> None:
        self._settings, options = settings, MqttOptions.model_validate(settings.options)
        self._secure = settings.scheme == "mqtts" or bool(options.ca_file or options.certificate)
        self._answers: dict[int, list[Any]] = {}
        self._change = threading.Condition()
        self._version_5, self._server_properties = version_5, None
        self.failure = ""
        self.place: tuple[str, int] | None = None  # its address and port, once it is reached
        name = options.client_id or f"opconsole-{secrets.token_hex(6)}"
        protocol = paho.MQTTv5 if version_5 else paho.MQTTv311
        self.client = client = _Client(CallbackAPIVersion.VERSION2, name, protocol=protocol, reconnect_on_failure=False)
        client.connect_timeout, client.ended = settings.timeout, self._end
        if options.username:
            client.username_pw_set(options.username, settings.secret("password"))
        if self._secure:
            context = ssl.create_default_context(cafile=settings.path("ca_file"))
            if certificate := settings.path("certificate"):
                context.load_cert_chain(certificate, settings.path("private_key"), password="")
            client.tls_set_context(context)
        client.on_connect = lambda client, _, flags, code, properties: self._answer(_CONNECTED, [code, properties])
        client.on_subscribe = client.on_unsubscribe = lambda client, _, id, codes, properties: self._answer(id, codes)
        client.on_disconnect = lambda client, _, flags, code, properties: self._end(
            "the broker closed the connection" + f": {str(code).lower()}" * flags.is_disconnect_packet_from_server
        )
        client.on_message = lambda client, _, message: on_message(message)

    @classmethod
    def connected(
        cls, settings: LinkSettings, on_message: Callable[[paho.MQTTMessage], None], *, verdicts: bool, will: str = ""
    ) -> "Broker":
        """Connects, with MQTT 5 first if `verdicts` is set. The broker says offline on `will` if the line breaks."""
        broker = cls(settings, on_message, version_5=verdicts)
        if will:
            broker.client.will_set(will, "offline", qos=1, retain=True)
        try:
            broker._connect()
        except BaseException as error:
            with suppress(OSError):
                broker.close(gently=False)
            if verdicts and broker.place and isinstance(error, OSError):  # an older broker may refuse in any way
                return cls.connected(settings, on_message, verdicts=False, will=will)
            raise
        return broker

    @property
    def gives_verdicts(self) -> bool:
        """Whether the broker says if it accepted a message. Before MQTT 5, it also acknowledges one that it drops."""
        return self._version_5 and getattr(self._server_properties, "MaximumQoS", 2) > 0

    def _answer(self, id: int, codes: list[Any]) -> None:
        with self._change:
            self._answers[id] = codes
            self._change.notify_all()

    def _end(self, cause: str) -> None:
        with self._change:
            self.failure = self.failure or cause
            self._change.notify_all()

    def _await(self, id: int | None) -> list[Any]:
        with self._change:
            self._change.wait_for(lambda: id in self._answers or self.failure or id is None, self._settings.timeout)
            if id in self._answers:
                return self._answers.pop(id)
        raise ConnectionError(self.failure or f"no answer from the broker within {self._settings.timeout:g} s")

    def _connect(self) -> None:
        # paho uses the keep-alive as the time-out of the TLS handshake.
        host, port = endpoint(self._settings.url, 8883 if self._secure else 1883)
        try:
            self.client.connect(host, port, keepalive=max(round(3 * self._settings.timeout), 10))
        except ssl.SSLCertVerificationError as error:
            raise OSError(f"the broker's certificate is not trusted: {error.verify_message}") from None
        except (ConnectionResetError, ssl.SSLEOFError) as error:
            raise ConnectionError("the broker ended the handshake; does that port speak TLS?") from error
        self.place = host, port
        if not (connection := self.client.socket()):
            raise ConnectionError("the broker closed the connection")
        discard_on_close(connection)  # type: ignore[arg-type]
        address = connection.getpeername()[0]  # type: ignore[attr-defined]
        self.place = "127.0.0.1" if address == "::1" else address, port
        self.client.loop_start()
        code, self._server_properties = self._await(_CONNECTED)
        if code.is_failure:
            raise ConnectionError(f"the broker refused the connection: {str(code).lower()}")

    def subscribe(self, names: Sequence[str]) -> list[str]:
        """Returns the topics that the broker refused."""
        codes = self._await(self.client.subscribe([(name, 0) for name in names])[1])
        return [name for name, code in zip(names, codes, strict=False) if code.is_failure]

    def unsubscribe(self, name: str) -> None:
        self._await(self.client.unsubscribe(name)[1])

    def ping(self) -> None:
        """paho cannot ping, so this sends a harmless request. Its answer comes after all that was sent before it."""
        self.unsubscribe("opconsole/ping")

    def verdicts_on(self, messages: Sequence[tuple[str, str]], *, retain: bool) -> list[tuple[bool, str]]:
        """Publishes each topic's payload at QoS 1. Returns whether the broker took each, and its reason."""
        properties = None
        if not retain:  # a command must not wait for a device that is away
            properties = Properties(PacketTypes.PUBLISH)  # type: ignore[no-untyped-call]
            properties.MessageExpiryInterval = math.ceil(self._settings.timeout)
        self.ping()  # paho also reports a message at QoS 0 as published, so none may still be leaving
        self.client.on_publish = lambda client, _, id, code, properties: self._answer(id, [code])
        codes, most = [], min(getattr(self._server_properties, "ReceiveMaximum", MOST_IN_FLIGHT), MOST_IN_FLIGHT)
        for start in range(0, len(messages), most):
            sent = [self.client.publish(*message, 1, retain, properties) for message in messages[start : start + most]]
            codes += [self._await(message.mid)[0] for message in sent]
        self.client.on_publish = None
        return [(not code.is_failure, str(code).lower()) for code in codes]

    def close(self, *, gently: bool) -> None:
        if gently:
            self.client.disconnect()
        elif connection := self.client.socket():
            with suppress(OSError):
                connection.shutdown(0)  # type: ignore[attr-defined]
        self.client.loop_stop()
        if connection := self.client.socket():
            connection.close()
