"""Publishes retained messages, and finds out which of them the broker forbids or drops."""

import threading
import time
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from paho.mqtt.client import MQTTMessage

    from console.process.links.mqtt.broker import Broker

FEWEST_CHECKED = 20
MOST_CHECKED = 100  # messages of one batch on MQTT 5; topics in all on MQTT 3.1.1


class Deliveries:
    """Tracks one connection. An MQTT 5 broker reports each refusal. With an older one, we listen for our messages."""

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._lock = threading.Lock()
        self._verdicts: dict[str, str] = {}  # by topic: why its last message was lost, or nothing
        self._checked: dict[str, float] = {}
        self._readable: set[str] = set()  # a missing echo proves a loss only on a topic that we may read
        self._awaited: dict[str, float] = {}

    def listen(self, broker: "Broker", names: Sequence[str]) -> None:
        broker.subscribe(names[:MOST_CHECKED])
        broker.ping()

    def note_message(self, message: "MQTTMessage") -> None:
        with self._lock:
            self._readable.add(message.topic)
            if not message.retain:
                self._awaited.pop(message.topic, None)
                self._verdicts[message.topic] = ""

    def publish(self, broker: "Broker", payloads: Mapping[str, str]) -> None:
        now, checked = time.monotonic(), []
        if broker.gives_verdicts:  # each check costs time, so the topics that have got through take turns
            turns = {topic: 0.0 if self._verdicts.get(topic, "new") else self._checked[topic] for topic in payloads}
            queue = sorted(payloads, key=lambda topic: (turns[topic], self._checked.get(topic, 0.0)))[:MOST_CHECKED]
            checked = [topic for place, topic in enumerate(queue) if place < FEWEST_CHECKED or not turns[topic]]
            self._checked.update(dict.fromkeys(checked, now))
        with self._lock:
            self._awaited = {**dict.fromkeys(self._readable & payloads.keys(), now), **self._awaited}
        for topic, payload in payloads.items():
            if topic not in checked:
                broker.client.publish(topic, payload, retain=True)
        if checked:
            verdicts = broker.verdicts_on([(topic, payloads[topic]) for topic in checked], retain=True)
            for topic, (taken, reason) in zip(checked, verdicts, strict=True):
                self._verdicts[topic] = "" if taken else f"the broker refuses {topic} ({reason})"
        else:
            broker.ping()
        with self._lock:
            for topic in (topic for topic, sent in self._awaited.items() if now - sent > self._timeout):
                self._verdicts[topic] = f"the broker drops what we publish to {topic}"

    @property
    def verdicts(self) -> dict[str, str]:
        with self._lock:
            return dict(self._verdicts)
