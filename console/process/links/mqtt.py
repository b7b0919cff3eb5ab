"""The MQTT link."""

import threading
import time
from collections.abc import Iterator, Sequence
from typing import Any

import paho.mqtt.client as paho

from console.language.faults import shorten
from console.language.parameters import Parameter
from console.language.quantities import format_duration
from console.plant import topics
from console.plant.link_kinds import MqttOptions
from console.plant.settings import LinkSettings
from console.process.links.broker import Broker
from console.process.links.guessing import columns_for, leaves
from console.process.links.link import Doubtful, Offer, Sample, Unreachable
from console.process.links.subscribed import SubscribedLink
from console.process.model import Refused

MOST_TOPICS_HEARD = 5000
_GONE = ("offline", "lost", "disconnected", "0", "false")


class MqttLink(SubscribedLink):
    def __init__(self, settings: LinkSettings, parameters: Sequence[Parameter]) -> None:
        super().__init__(settings, parameters)
        self._options = MqttOptions.model_validate(settings.options)
        self._readers: dict[str, list[tuple[Parameter, tuple[str, ...]]]] = {}
        for parameter in parameters:
            topic = topics.parse(parameter.address)
            self._readers.setdefault(topic.name, []).append((parameter, topic.path))
        self._ages = {p.name: age for p in parameters if (age := p.max_age or self._options.max_age)}
        self._broker: Broker | None = None
        self._state = threading.RLock()
        self._latest: dict[str, Sample] = {}
        self._spelled: dict[str, Any] = {}
        self._expires: dict[str, float] = {}
        self._heard: dict[str, tuple[bytes, bool]] | None = None  # while browsing
        self._offline = self._sound = False

    def connect(self) -> None:
        self.forget()
        self._expires, self._offline = {}, False
        self._latest = {
            p.name: Sample(None, stale=True, cause="nothing has been published yet") for p in self.parameters
        }
        self._broker = broker = Broker(self.settings, self._hear)
        broker.connect()
        names = [*filter(None, [self._options.status]), *self._readers]
        for start in range(0, len(names), 200):
            self.host.alive()
            for name in broker.subscribe(names[start : start + 200]):
                for parameter, _ in self._readers.get(name, ()):
                    self._take(parameter.name, Sample(None, cause="the broker refused the subscription"))
        self.host.trouble("device", "it is offline" * self._offline)

    def close(self) -> None:
        if broker := self._broker:
            self._broker = None
            broker.close(gently=self._sound)

    def _take(self, name: str, sample: Sample) -> None:
        self._latest[name] = sample
        self.offer(name, sample)

    def _hear(self, message: paho.MQTTMessage) -> None:
        try:
            topic = message.topic
        except UnicodeError:
            return
        with self._state:
            if self._heard is not None and (topic in self._heard or len(self._heard) < MOST_TOPICS_HEARD):
                self._heard[topic] = bytes(message.payload[: topics.MOST_PAYLOAD + 1]), message.retain
            if topic == self._options.status:
                self._hear_status(message.payload.decode(errors="replace").strip().casefold() in _GONE)
            document: list[Any] = []
            for parameter, path in self._readers.get(topic, ()):
                self._take(parameter.name, self._sample(parameter, path, message, document))

    def _sample(
        self, parameter: Parameter, path: tuple[str, ...], message: paho.MQTTMessage, document: list[Any]
    ) -> Sample:
        name = parameter.name
        self._expires.pop(name, None)
        try:
            if path and not document:
                document.append(topics.document_of(topics.text_of(message.payload)))
            item = topics.pick(document[0], path) if path else topics.text_of(message.payload)
            if item is None and path == ("value",) and (quality := document[0].get("quality")) in ("STALE", "BAD"):
                return Sample(None, stale=quality == "STALE", cause=f"it is {quality} at its source")
            value, self._spelled[name] = topics.value_of(item, parameter), item
        except ValueError as error:
            return Sample(None, cause=str(error))
        if self._offline:
            return Sample(value, stale=True, cause="the device is offline")
        if name in self._ages and message.retain:
            return Sample(value, stale=True, cause="the broker kept it, and its age is not known")
        if name in self._ages:
            self._expires[name] = time.monotonic() + self._ages[name]
        return Sample(value, time.time())

    def _hear_status(self, offline: bool) -> None:
        self._offline = offline
        self.host.trouble("device", "it is offline" * offline)
        for name in self._latest if offline else ():
            self._take(name, Sample(None, stale=True, cause="the device is offline"))

    def probe(self) -> None:
        assert self._broker
        self._expire()
        self._sound = False
        self._broker.ping()
        self._sound = True

    def _expire(self) -> None:
        now = time.monotonic()
        with self._state:
            for name in [name for name, end in self._expires.items() if end <= now]:
                del self._expires[name]
                self._take(
                    name, Sample(None, stale=True, cause=f"nothing came for {format_duration(self._ages[name])}")
                )

    def fetch(self, parameters: Sequence[Parameter]) -> dict[str, Sample]:
        self.probe()
        with self._state:
            return {parameter.name: self._latest[parameter.name] for parameter in parameters}

    def write(self, parameter: Parameter, raw: float | str) -> None:
        assert self._broker
        try:
            self.probe()
        except OSError as error:
            raise Unreachable(str(error)) from None
        if self._offline:
            raise Unreachable("the device is offline")
        # At QoS 0 and not retained, no broker repeats it or keeps it for a device that comes later.
        payload = topics.payload_for(parameter, raw, self._spelled.get(parameter.name))
        before, deadline = self._latest[parameter.name], time.monotonic() + self.settings.timeout
        self._broker.client.publish(topics.command_topic(parameter).name, payload, qos=0, retain=False)
        self.probe()
        while before.value == raw and self._latest[parameter.name] is before:  # the old message proves nothing
            if time.monotonic() > deadline:
                raise Doubtful(f"{parameter.name} had that value already, and the device has published nothing since")
            self.host.alive()
            time.sleep(0.005)

    def browse(self, wanted: Sequence[str], seconds: float) -> Iterator[Offer]:
        assert self._broker
        self._heard = {}
        try:
            if refused := self._broker.subscribe(wanted or ["#"]):
                raise Refused(f"the broker refused the subscription to {refused[0]}")
        except ValueError:
            raise Refused("a topic filter is such as plant/# or plant/+/level") from None
        time.sleep(seconds)
        self.probe()
        with self._state:
            heard = sorted(self._heard.items())
        for topic, (payload, retained) in heard:
            try:
                text = topics.text_of(payload)
                found = list(leaves(topics.document_of(text))) if text[:1] in "{[" and text else [((), text)]
            except ValueError as error:
                yield Offer(topic, {"value": str(error)}, columns=None)
                continue
            if (fields := dict(found)).keys() >= {("value",), ("quality",)}:  # as a process publishes them
                value, units, name = fields["value",], str(fields.get(("units",), "")), topic.replace("/values/", "/")
                shown, columns = {"value": shorten(f"{value} {units}", 60)}, {**columns_for(value), "units": units}
                yield Offer(f"{topic}#value", shown, name.replace("/", "."), columns)
                continue
            for path, item in found:
                address = f"{topic}#{'.'.join(path)}" if path else topic
                usable = not topic.endswith("/set") and not any("." in key or not key for key in path)
                shown = {"value": shorten(str(item), 60), "retained": "yes" * retained}
                yield Offer(address, shown, ".".join([*topic.split("/"), *path]), columns_for(item) if usable else None)
