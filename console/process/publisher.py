"""Publishes the plant's values to an MQTT broker, for another plant to read. It takes no commands."""

import json
import re
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from console.language.faults import cause_of
from console.language.parameters import Parameter, Reading
from console.language.times import stamp
from console.plant.link_kinds import missing_extra
from console.plant.plant import Plant
from console.process.subscriptions import Subscriptions
from console.process.table import ValueTable

if TYPE_CHECKING:
    from console.process.links.broker import Broker

RETRY = 1.0
STUCK = 5.0  # an engine that offers nothing for this long has stopped
TO_A_BATCH = 500


def payload_of(parameter: Parameter, reading: Reading) -> str:
    """A value that is not good is null, so that no reader can take it for current."""
    value = None if reading.quality else reading.value
    state = parameter.format(value) if parameter.states and value is not None else ""
    told = {"time": reading.time and stamp(reading.time), "state": state, "units": parameter.units}
    number = int(value) if parameter.states and isinstance(value, float) else value
    return json.dumps({"value": number, "quality": reading.quality.name, **{k: v for k, v in told.items() if v}})


class Publisher:
    def __init__(self, plant: Plant, data: Path, table: ValueTable) -> None:
        assert plant.settings.publish
        self._settings = settings = plant.settings.publish.placed(plant.folder.root, data)
        self._parameters, self._root = plant.parameters, settings.topic.rstrip("/")
        self._subscriptions = Subscriptions(table)
        chosen = [plant.parameters[name] for name in settings.parameters] or list(plant.parameters)
        self._latest = self._subscriptions.add(chosen, settings.period)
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
        """On the engine's thread."""
        self._offered = time.monotonic()
        if readings := self._subscriptions.collect(changed, now):
            with self._change:
                self._latest.update(readings)
                self._unsent.update(readings)
                self._change.notify()

    def close(self, patience: float) -> None:
        with self._change:
            self._open = False
            self._change.notify()
        if not self.trouble:
            self._thread.join(patience)

    def _run(self) -> None:
        from console.process.links.broker import Broker

        while self._open:
            broker = None
            try:
                broker = Broker(self._settings, lambda _: None)
                broker.client.will_set(f"{self._root}/status", "offline", qos=1, retain=True)
                broker.connect()
                self._serve(broker)
            except (OSError, ValueError) as error:
                self.trouble = self._settings.redact(cause_of(error))
            if broker:
                with suppress(OSError):
                    broker.close(gently=not self._open and not self.trouble)  # otherwise the broker sends the will
            with self._change:
                self._change.wait_for(lambda: not self._open, RETRY)

    def _send(self, broker: "Broker", readings: list[tuple[str, Reading]]) -> None:
        for start in range(0, len(readings) or 1, TO_A_BATCH):
            for name, reading in readings[start : start + TO_A_BATCH]:
                level = re.sub("[%+#/]", lambda found: f"%{ord(found[0]):02X}", name)
                payload = payload_of(self._parameters.by_name[name], reading)
                broker.client.publish(f"{self._root}/values/{level}", payload, retain=True)
            broker.ping()

    def _serve(self, broker: "Broker") -> None:
        """What the broker kept from before is replaced before `online` vouches for it. It is then sent once more, since
        a reader takes nothing as current that came while the plant was offline."""
        refresh_at, online = 0.0, False
        while self._open:
            if time.monotonic() - self._offered > STUCK:
                raise TimeoutError("the process is not keeping up")
            with self._change:
                self._change.wait_for(lambda: self._unsent or not self._open, min(refresh_at - time.monotonic(), RETRY))
                names, self._unsent = self._unsent, set()
                if time.monotonic() >= refresh_at:
                    names, refresh_at = set(self._latest), time.monotonic() + self._settings.refresh * online
                readings = [(name, self._latest[name]) for name in names]
            self._send(broker, readings)
            if not online:
                broker.client.publish(f"{self._root}/status", "online", retain=True)
            self.trouble, online = "", True
        broker.client.publish(f"{self._root}/status", "offline", retain=True)
        broker.ping()
