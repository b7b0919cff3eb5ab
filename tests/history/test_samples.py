import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from console.history.database import connect
from console.history.import_merge import merge
from console.history.samples import BAD, GOOD, SAMPLE, SampleStore
from console.language.parameters import Parameter

START, HOUR = 1_700_000_000_000, 3_600_000


def store_of(times, values, qualities=GOOD, *, imported=False, store=None):
    store, samples = store or SampleStore(connect(None)), np.zeros(len(times), SAMPLE)
    samples["name"], samples["time"], samples["value"] = store.id_of("P", create=True), times, values
    samples["quality"] = qualities
    store.add_chunks(samples, imported=imported)
    return store


@given(st.lists(st.tuples(st.integers(1, 5_000_000), st.integers(-9, 9), st.booleans()), min_size=1), st.data())
def test_any_stretch_reads_back_however_it_was_compacted(steps, data):
    store, time, written = SampleStore(connect(None)), START, []
    for step, value, compacts in steps:
        time += step
        written.append((time, float(value), GOOD))
        store.append([("P", *written[-1])], ())
        if compacts:
            store.compact()
    start, end = sorted(data.draw(st.integers(START, time + 10)) for _ in range(2))
    lead = [sample for sample in written if sample[0] <= start][-1:]
    assert store.listed("p", start, end, text=False) == lead + [s for s in written if start < s[0] <= end]


@pytest.mark.parametrize("seconds", [60, 3600, 86400, 30 * 86400])
def test_an_outline_is_short_and_hides_neither_a_spike_nor_a_gap(seconds):
    times = START + np.linspace(0, seconds * 1000, 50_000).astype(int)
    values, qualities = np.random.default_rng(1).random(len(times)), np.zeros(len(times))
    values[[12_345, 33_333, 40_000]], qualities[40_000] = (50, -50, 1e9), BAD
    at, drawn = store_of(times, values, qualities).outline("P", START, int(times[-1]), 500)
    assert len(at) <= 4 * 501 and (np.diff(at) >= 0).all()
    assert (np.nanmax(drawn), np.nanmin(drawn)) == (50, -50)
    assert abs(at[np.nanargmax(drawn)] - times[12_345]) <= seconds * 1000 / 200
    assert abs(at[np.isnan(drawn)] - times[40_000]).max() <= seconds * 1000 / 200


@given(st.lists(st.sets(st.integers(0, 60), min_size=1), min_size=1, max_size=5))
def test_each_import_replaces_just_its_own_stretch(imports):
    store, expected, level = SampleStore(connect(None)), {}, Parameter("P", "sim")
    for value, hours in enumerate(imports):
        merge(
            store, level, [(START + hour * HOUR, float(value), GOOD) for hour in hours], START + (max(hours) + 1) * HOUR
        )
        expected |= dict.fromkeys(range(min(hours), max(hours) + 1), value)
    found = {hour: store.listed("P", *[START + hour * HOUR] * 2, text=False) for hour in range(63)}
    assert {hour: samples[-1][1] for hour, samples in found.items() if samples and samples[-1][2] == GOOD} == expected


def test_a_long_outline_ends_on_the_value_of_its_end_and_shows_nothing_later():
    store = store_of(START + np.arange(100) * 1000, np.arange(100))
    _, drawn = store.outline("P", START - 10**9, START + 40_500, 100)
    assert drawn[-1] == max(drawn) == 40


def test_retention_spares_imports_and_the_value_still_in_force():
    hours = START + np.arange(10) * 3_600_000
    store = store_of(hours, np.arange(10), store=store_of([START - 10**9], [77], imported=True))
    store.forget(int(hours[6]) + 5)
    assert [value for _, value, _ in store.listed("P", 0, 2 * START, text=False)] == [77, 6, 7, 8, 9]
