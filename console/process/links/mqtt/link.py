"""The MQTT link."""

import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import paho.mqtt.client as paho

from console.language.parameters import Parameter
from console.language.quantities import format_duration
from console.plant.links import json_paths, mqtt_topics
from console.plant.links.json_paths import Path
from console.plant.links.kinds import MqttOptions
from console.plant.settings import LinkSettings
from console.process.change_rules import took_effect
from console.process.links.conversion import Misfit, from_raw
from console.process.links.link import Doubtful, Offer, Sample, Unreachable
from console.process.links.mqtt import status
from console.process.links.mqtt.broker import NO_SUBSCRIBER, Broker
from console.process.links.mqtt.browse import offers_in
from console.process.links.mqtt.own_commands import OwnCommands
from console.process.links.subscribed import SubscribedLink, first_and_more
from console.process.refused import Refused

MOST_TOPICS_HEARD = 5000
FIRST_MESSAGE = 3.0  # seconds, plus the time-out, after which a topic that has said nothing is reported
_NO_MESSAGE = Sample(None, stale=True, cause="nothing has been published yet")
_STILL_NO_MESSAGE = _NO_MESSAGE._replace(cause=f"{_NO_MESSAGE.cause}, or the broker's access list keeps it from us")


class MqttLink(SubscribedLink):
    acknowledges = False

    def __init__(self, settings: LinkSettings, parameters: Sequence[Parameter]) -> None:
        super().__init__(settings, parameters)
        self._options = options = MqttOptions.model_validate(settings.options)
        self._status = mqtt_topics.parse(options.status) if options.status else None
        self._readers: dict[str, list[tuple[Parameter, tuple[Path, ...]]]] = {}
        for parameter in self.readable:
            topic = mqtt_topics.parse(parameter.address)
            self._readers.setdefault(topic.name, []).append((parameter, topic.paths))
        self._names = dict.fromkeys([*([self._status.name] if self._status else []), *self._readers])
        self._ages = {p.name: age for p in self.readable if (age := p.max_age or options.max_age)}
        self._broker: Broker | None = None
        self._own_commands = OwnCommands(settings.timeout)
        self._state_lock = threading.RLock()
        self._latest: dict[str, Sample] = {}
        self._last_items: dict[
            str, tuple[Any, Path]
        ] = {}  # each parameter's last item and its path; a write copies their form
        self._expires: dict[str, float] = {}
        self._browsed: dict[str, tuple[bytes, bool]] | None = None  # the messages by topic, only while browsing
        self._absence = ""  # why the device does not count as online; empty if it does
        self._status_heard = self._answering = False
        self._report_silence_at = math.inf

    def connect(self) -> None:
        self.clear_samples()
        self._expires, self._absence, self._status_heard = {}, "", False
        self._latest = {parameter.name: _NO_MESSAGE for parameter in self.readable}
        self._own_commands = OwnCommands(self.settings.timeout)
        verdicts = bool(self._options.command_qos)
        self._broker = broker = Broker.connected(self.settings, self._on_message, verdicts=verdicts)
        self._own_commands.join(broker.place)
        names, refused = list(self._names), []
        for start in range(0, len(names), 200):
            self.host.alive()
            refused += broker.subscribe(names[start : start + 200])
        self.host.alive()
        broker.ping()  # the retained messages arrive before the answer to this
        with self._state_lock:
            if self._status and self._status.name in refused:
                self._on_status(f"has no status, since the broker refused the subscription to {self._status.name}")
            self.host.trouble("device", self._absence and f"it {self._absence}")
            refused = [name for name in refused if name in self._readers]
            for parameter, _ in (reader for name in refused for reader in self._readers[name]):
                self._store(parameter.name, Sample(None, cause="the broker refused the subscription"))
        alarm = f"the broker refused the subscription to {first_and_more(refused)}" if refused else ""
        self.host.trouble("topics", alarm)
        self._report_silence_at = time.monotonic() + self.settings.timeout + FIRST_MESSAGE

    def close(self) -> None:
        self._own_commands.leave()
        if broker := self._broker:
            self._broker = None
            broker.close(gently=self._answering)

    def _store(self, name: str, sample: Sample) -> None:
        self._latest[name] = sample
        self.queue_sample(name, sample)

    def _on_message(self, message: paho.MQTTMessage) -> None:
        try:
            topic = message.topic
        except UnicodeError:
            return
        if not message.retain and self._own_commands.claim(topic, message.payload):
            return
        with self._state_lock:
            if self._browsed is not None and (topic in self._browsed or len(self._browsed) < MOST_TOPICS_HEARD):
                self._browsed[topic] = bytes(message.payload[: mqtt_topics.MOST_PAYLOAD + 1]), message.retain
            if self._status and topic == self._status.name:
                self._on_status(status.absence(message.payload, self._status, self._options.online))
            document: list[Any] = []
            for parameter, paths in self._readers.get(topic, ()):
                self._store(parameter.name, self._sample(parameter, paths, message, document))

    def _sample(
        self, parameter: Parameter, paths: tuple[Path, ...], message: paho.MQTTMessage, document: list[Any]
    ) -> Sample:
        name = parameter.name
        self._expires.pop(name, None)
        try:
            if paths and not document:
                document.append(mqtt_topics.document_of(mqtt_topics.text_of(message.payload)))
            item, path = json_paths.pick(document[0], paths) if paths else (mqtt_topics.text_of(message.payload), ())
            quality = document[0].get("quality") if path == ("value",) else None  # as a process publishes it
            if item is None and quality in ("STALE", "BAD"):
                return Sample(None, stale=quality == "STALE", cause=f"it is {quality} at its source")
            value, self._last_items[name] = mqtt_topics.value_of(item, parameter), (item, path)
        except ValueError as error:
            return Sample(None, cause=str(error))
        if self._absence:
            return Sample(value, stale=True, cause=f"the device {self._absence}")
        if quality == "SENT":
            return Sample(value, stale=True, cause="its source has only sent it, and cannot read it back")
        if name in self._ages and message.retain:
            return Sample(value, stale=True, cause="the broker kept it, and its age is not known")
        if name in self._ages:
            self._expires[name] = time.monotonic() + self._ages[name]
        return Sample(value, time.time())

    def _on_status(self, absence: str) -> None:
        self._absence, self._status_heard = absence, True
        self.host.trouble("status", "")
        self.host.trouble("device", absence and f"it {absence}")
        for name in self._latest if absence else ():
            self._store(name, Sample(None, stale=True, cause=f"the device {absence}"))

    def probe(self) -> None:
        assert self._broker
        self._expire()
        self._answering, asked = False, time.monotonic()
        self._broker.ping()
        self._answering = True
        self._own_commands.drop_overdue(asked)
        if asked > self._report_silence_at:
            self._report_silence()

    def _expire(self) -> None:
        now = time.monotonic()
        with self._state_lock:
            for name in [name for name, end in self._expires.items() if end <= now]:
                del self._expires[name]
                age = format_duration(self._ages[name])
                self._store(name, Sample(None, stale=True, cause=f"nothing came for {age}"))

    def _report_silence(self) -> None:
        """Many brokers accept a subscription that their access list forbids, and then deliver nothing."""
        self._report_silence_at = math.inf
        with self._state_lock:
            for name in [name for name, sample in self._latest.items() if sample is _NO_MESSAGE]:
                self._store(name, _STILL_NO_MESSAGE)
            if self._status and self._options.expect_status and not self._status_heard:
                self.host.trouble(
                    "status",
                    f"nothing has come on {self._status.name}; check the topic and the broker's access list, "
                    "or set expect_status = false if the device keeps no status there",
                )

    def fetch(self, parameters: Sequence[Parameter]) -> dict[str, Sample]:
        self.probe()
        with self._state_lock:
            return {parameter.name: self._latest[parameter.name] for parameter in parameters}

    def nearest(self, parameter: Parameter, raw: float | str) -> float | str:
        self._payload(parameter, raw)
        return raw

    def _payload(self, parameter: Parameter, raw: float | str) -> str:
        try:
            return mqtt_topics.payload_for(parameter, raw, *self._last_items.get(parameter.name, (None, ())))
        except ValueError as error:
            raise Refused(str(error)) from None

    def write(self, parameter: Parameter, raw: float | str) -> None:
        assert self._broker
        topic, payload = mqtt_topics.command_topic(parameter).name, self._payload(parameter, raw)
        broker_confirms = self._broker.gives_verdicts
        # At QoS 0, the only proof that the broker passed a command on is that the command comes back to us.
        listens = not (parameter.readable or broker_confirms or topic in self._names)
        try:
            self.probe()
            if self._absence:
                raise Unreachable(f"the device {self._absence}")
            cannot_listen = listens and bool(self._broker.subscribe([topic]))
        except OSError as error:
            raise Unreachable(str(error)) from None
        self.host.alive()
        before, echo = self._latest.get(parameter.name), self._own_commands.expect(topic, payload.encode())
        if broker_confirms:
            ((taken, reason),) = self._broker.verdicts_on([(topic, payload)], retain=False)
            if not taken:
                raise Refused(f"the broker refused the command to {topic}: {reason}")
            if reason == NO_SUBSCRIBER and not parameter.readable:
                raise Doubtful(f"{parameter.name} was sent, and the broker knows no subscriber to {topic}")
        else:  # at QoS 0 and not retained, no broker repeats it or keeps it for a device that comes later
            self._broker.client.publish(topic, payload, qos=0, retain=False)
        self.host.alive()
        self.probe()
        if before is not None:
            had_it = self._already_shows(parameter, before, raw)
            if had_it and not self._wait_for(lambda: self._latest[parameter.name] is not before):
                raise Doubtful(f"{parameter.name} had that value already, and the device has published nothing since")
        elif not broker_confirms:
            passed_on = not cannot_listen and self._wait_for(echo.arrived.is_set)
            if listens and not cannot_listen:
                self._broker.unsubscribe(topic)
            if not passed_on:
                raise Doubtful(
                    f"{parameter.name} was sent, and the broker did not show that it passed it on; its access list "
                    f"must let us write and read {topic}, or with an MQTT 5 broker set command_qos = 1"
                )

    def _already_shows(self, parameter: Parameter, sample: Sample, raw: float | str) -> bool:
        """Whether this message from before the write could be mistaken for its read-back."""
        if sample.value is None or sample.stale:
            return False
        asked, kept = from_raw(self, parameter, raw), from_raw(self, parameter, sample.value)
        return not isinstance(asked, Misfit) and not isinstance(kept, Misfit) and took_effect(parameter, asked, kept)

    def _wait_for(self, condition: Callable[[], bool]) -> bool:
        deadline = time.monotonic() + self.settings.timeout
        while not condition():
            if time.monotonic() > deadline:
                return False
            self.host.alive()
            time.sleep(0.005)
        return True

    def browse(self, wanted: Sequence[str], seconds: float) -> Iterator[Offer]:
        assert self._broker
        self._browsed = {}
        try:
            if refused := self._broker.subscribe(wanted or ["#"]):
                raise Refused(f"the broker refused the subscription to {refused[0]}")
        except ValueError:
            raise Refused("a topic filter is such as plant/# or plant/+/level") from None
        time.sleep(seconds)
        self.probe()
        with self._state_lock:
            heard = sorted(self._browsed.items())
        for topic, (payload, retained) in heard:
            yield from offers_in(topic, payload, retained=retained)
