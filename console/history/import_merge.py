"""Merges an imported column into history. It replaces earlier imports of the same time, but never recorded values."""

from collections.abc import Sequence

import numpy as np

from console.history.database import read_fact
from console.history.samples import END, GOOD, SAMPLE, Sample, SampleStore
from console.language.parameters import Parameter
from console.language.whole_numbers import Whole

ALIVE_SLACK = 2000  # milliseconds after its last commit in which a process may still be recording


def merge(store: SampleStore, parameter: Parameter, samples: Sequence[Sample], ends: int) -> int:
    """Returns how many samples were left out because the process had recorded a good value at their time."""
    name, text, first = parameter.name, not parameter.scalar, min(sample[0] for sample in samples)
    earlier = store.of(parameter, ends, ends, imported=True)[-1:]
    samples = [*samples, (ends, *earlier[0][1:]) if earlier else (ends, None, END)]
    free = ~_recorded(store, parameter, np.array([sample[0] for sample in samples]))
    kept, id = [s for s, keep in zip(samples, free.tolist(), strict=True) if keep], store.id_of(name, create=True)
    store.database.execute("DELETE FROM texts WHERE name = ? AND imported AND time BETWEEN ? AND ?", (id, first, ends))
    store.add_texts((id, time, 1, value, quality) for time, value, quality in kept if text or isinstance(value, Whole))
    if not text:
        numbers = [(id, time, np.nan if value is None else value, quality) for time, value, quality in kept]
        store.replace_imported(name, first, ends, np.array(numbers, SAMPLE))
    return int((~free[:-1]).sum())


def _recorded(store: SampleStore, parameter: Parameter, times: np.ndarray) -> np.ndarray:
    name, first, last = parameter.name, int(times.min()), int(times.max())
    if not parameter.scalar:
        own = np.array([(0, t, 0, q) for t, _, q in store.listed(name, first, last, text=True, imported=False)], SAMPLE)
    else:
        own = store.between(name, first, last, imported=False)
    good = np.append(False, own["quality"] == GOOD)[np.searchsorted(own["time"], times, side="right")]
    alive = read_fact(store.database, "alive")
    return np.asarray(good & (times <= alive * 1000 + ALIVE_SLACK) if alive else good)
