"""Publishes the plant's values to an MQTT broker, for another plant to read. It takes no commands."""

import json
import logging
import math
import re
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from console.language.arrays import Array
from console.language.faults import cause_of
from console.language.parameters import Parameter, Type
from console.language.readings import Reading
from console.language.times import stamp
from console.language.whole_numbers import for_json
from console.plant.links.device_numbers import to_send
from console.plant.links.kinds import missing_extra
from console.plant.plant import Plant
from console.process.serving.broker_deliveries import Deliveries
from console.process.serving.subscriptions import Subscriptions
from console.process.value_table import ValueTable

if TYPE_CHECKING:
    from console.process.links.mqtt.broker import Broker

RETRY = 1.0
ENGINE_TIMEOUT = 5.0  # an engine that offers nothing for this long has stopped
BATCH_SIZE = 500
MOST_NUMBERS = 40_000  # per array, so that its payload stays under the MQTT link's limit
ARRAY_PERIOD = 1.0  # the shortest time between two messages for an array
log = logging.getLogger(__name__)


def payload_of(parameter: Parameter, reading: Reading) -> str:
    """Returns the JSON for a reading. A value that is not good is null, so that no reader takes it as current."""
    value, quality, cause = None if reading.quality else reading.value, parameter.mark(reading.quality) or "GOOD", ""
    if isinstance(value, Array) and len(value) > MOST_NUMBERS:
        cause = f"it has {len(value)} numbers, and at most {MOST_NUMBERS} are published"
        value, quality = None, "BAD"
    state = parameter.format(value) if parameter.states and value is not None else ""
    optional = {"time": reading.time and stamp(reading.time), "state": state, "units": parameter.units, "cause": cause}
    item: object = for_json(value)
    if isinstance(value, Array):
        item = [None if math.isnan(number) else number for number in value]
    elif isinstance(value, float) and (parameter.states or parameter.type is Type.INT):
        item = to_send(value, parameter)
    return json.dumps({"value": item, "quality": quality, **{k: v for k, v in optional.items() if v}})


class Publisher:
    def __init__(self, plant: Plant, data: Path, table: ValueTable) -> None:
        assert plant.settings.publish
        self._settings = settings = plant.settings.publish.placed(plant.folder.root, data)
        self._parameters, self._root = plant.parameters, settings.topic.rstrip("/")
        self._subscriptions = Subscriptions(table)
        chosen = [plant.parameters[name] for name in settings.parameters] or list(plant.parameters)
        singles, arrays = ([p for p in chosen if (p.type is Type.ARRAY) is wanted] for wanted in (False, True))
        self._latest = self._subscriptions.add(singles, settings.period)
        self._latest |= self._subscriptions.add(arrays, max(settings.period, ARRAY_PERIOD))
        self._status = f"{self._root}/status"
        self._topics = {name: f"{self._root}/values/{_topic_level(name)}" for name in self._latest}
        self._names = {topic: name for name, topic in self._topics.items()}
        self._may_listen = True
        self._unsent: set[str] = set()
        self._change = threading.Condition()
        self._offered, self._open = time.monotonic(), True
        self.trouble = missing_extra(settings.scheme)
        self._thread = threading.Thread(target=self._run, name="publisher", daemon=True)
        if not self.trouble:
            self._thread.start()

    @property
    def due(self) -> float:
        return self._subscriptions.next_due()

    def offer(self, changed: set[str], now: float) -> None:
        """Hands the changed values over for publishing. It is called on the engine's thread."""
        self._offered = time.monotonic()
        if readings := self._subscriptions.collect(changed, now):
            with self._change:
                self._latest.update(readings)
                self._unsent.update(readings)
                self._change.notify()

    def close(self, timeout: float) -> None:
        with self._change:
            self._open = False
            self._change.notify()
        if not self.trouble:
            self._thread.join(timeout)

    def _run(self) -> None:
        from console.process.links.mqtt.broker import Broker

        while self._open:
            broker, deliveries = None, Deliveries(self._settings.timeout)
            try:
                broker = Broker.connected(self._settings, deliveries.note_message, verdicts=True, will=self._status)
                if self._may_listen and not broker.gives_verdicts:
                    self._may_listen = False  # a broker may end the connection for a forbidden subscription
                    deliveries.listen(broker, [self._status, *self._names])
                self._may_listen = True
                self._serve(broker, deliveries)
            except Exception as error:
                if not isinstance(error, OSError | ValueError) and not self.trouble:
                    log.exception("the publisher failed")
                self.trouble = self._settings.redact(cause_of(error) or type(error).__name__)
            if broker:
                with suppress(OSError):
                    broker.close(gently=not self._open and not self.trouble)  # otherwise the broker sends the will
            with self._change:
                self._change.wait_for(lambda: not self._open, RETRY)

    def _send(self, broker: "Broker", deliveries: Deliveries, readings: list[tuple[str, Reading]]) -> None:
        by_name = self._parameters.by_name
        for start in range(0, len(readings) or 1, BATCH_SIZE):
            batch = readings[start : start + BATCH_SIZE]
            deliveries.publish(
                broker, {self._topics[name]: payload_of(by_name[name], reading) for name, reading in batch}
            )

    def _serve(self, broker: "Broker", deliveries: Deliveries) -> None:
        """Publishes until the connection fails or the publisher is closed.

        The broker's retained values are replaced before the status says `online`. All values are then sent once more,
        because a reader does not take a value as current if it came while the status was `offline`.
        """
        refresh_at, retry_at, last_status, lost = 0.0, 0.0, "", dict[str, str]()
        while self._open:
            if time.monotonic() - self._offered > ENGINE_TIMEOUT:
                raise TimeoutError("the process is not keeping up")
            with self._change:
                self._change.wait_for(lambda: self._unsent or not self._open, min(refresh_at - time.monotonic(), RETRY))
                names, self._unsent, now = self._unsent, set(), time.monotonic()
                if retries := now >= retry_at:
                    names |= {self._names[topic] for topic in lost if topic in self._names}
                    retry_at = now + RETRY
                if now >= refresh_at:
                    names, refresh_at = set(self._latest), now + self._settings.refresh
                readings = [(name, self._latest[name]) for name in names]
            self._send(broker, deliveries, readings)
            causes = [cause for topic, cause in deliveries.verdicts.items() if topic in self._names]
            status = "offline" if causes and all(causes) else "online"
            if status != last_status or (retries and self._status in lost):
                deliveries.publish(broker, {self._status: status})
                refresh_at, last_status = refresh_at if status == last_status else 0.0, status
            before, lost = lost, {topic: cause for topic, cause in deliveries.verdicts.items() if cause}
            if self._status in before.keys() - lost.keys():
                refresh_at = 0.0
            others = f", and {len(lost) - 1} more" if len(lost) > 1 else ""
            self.trouble = f"{lost[min(lost)]}{others}; check its access list" if lost else ""
        broker.client.publish(self._status, "offline", retain=True)
        broker.ping()


def _topic_level(name: str) -> str:
    return re.sub("[%+#/]", lambda found: f"%{ord(found[0]):02X}", name)
