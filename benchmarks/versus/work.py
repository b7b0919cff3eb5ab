"""The work that both products are given. It imports neither."""

import json
import math
import sys
from dataclasses import dataclass

AREA = (1576, 864)
STRIP = 72  # at the top, for two buttons
BUTTONS = ((20, 8, 200, 56), (260, 8, 200, 56))


@dataclass(frozen=True)
class Load:
    count: int
    kinds: tuple[str, ...] = ("readout",)
    source: str = "simulator"  # or "still", or "epics"
    rate: float = 10.0  # changes a second

    def places(self):
        """Each value's number, kind and box."""
        columns = math.ceil(math.sqrt(self.count * (0.625 if self.kinds == ("readout",) else 1.8)))
        width, height = AREA[0] / columns, (AREA[1] - STRIP) / math.ceil(self.count / columns)
        for n in range(self.count):
            box = (n % columns * width, STRIP + n // columns * height, width - 2, height - 1)
            yield n, self.kinds[n % len(self.kinds)], box


LOADS = {
    "readouts": Load(1000),
    "slower": Load(1000, rate=2.5),  # for a machine on which PyDM cannot keep up with the first
    "still": Load(1000, source="still"),
    "mixed": Load(90, ("valve", "bar", "gauge")),
    "epics": Load(200, source="epics"),
}


def formula(n, kind):
    """An expression of `time`, in Python and for opconsole alike, whose value shows anew at each tenth of a second."""
    if kind == "valve":
        return f"(time * 10 + {n}.5) % 2 > 1"
    return f"(time * {(13 if kind == 'readout' else 113) + n % 50} + {n * 7}) % 1000"


def tell(**facts):
    print(json.dumps(facts), flush=True)


def obey(orders):
    """Each line of input names one of these functions. Keep what this returns."""
    from PySide6.QtCore import QSocketNotifier

    notifier = QSocketNotifier(sys.stdin.fileno(), QSocketNotifier.Type.Read)
    notifier.activated.connect(lambda: orders[sys.stdin.readline().strip() or "end"]())
    return notifier
