"""Answers a console's questions about history. These run in the archive's thread."""

from bisect import bisect_right
from collections.abc import Iterator

import numpy as np

from console.alarms.statistics import tally
from console.history.archive import Archive
from console.history.samples import END, QUALITIES, WIDTHS, Sample
from console.language.arrays import MOST_NUMBERS, Array
from console.language.faults import InputError
from console.language.parameters import Parameter, Type
from console.language.whole_numbers import LEAST_WHOLE, Whole
from console.protocol import messages as m

MOST_SAMPLES = 100_000
MOST_COLUMNS = 4000
TEXTS_PER_LINE = 25
TOO_MUCH_ADVICE = "take a shorter span, or use opconsole history export"


def _span(start: float, end: float, now: float) -> tuple[float, float]:
    """A time of zero or less is relative: the end counts back from now, and the start from the end."""
    end = end if end > 0 else now + end
    return start if start > 0 else end + start, min(end, now)


def history(archive: Archive, parameter: Parameter, request: m.History, now: float) -> list[m.Message]:
    start, end = (round(time * 1000) for time in _span(request.start, request.end, now))
    if end < start:
        return []
    if request.columns and parameter.scalar:
        whole = round(request.end * 1000) if request.end > 0 else end
        columns = max(min(request.columns, MOST_COLUMNS) * (end - start) // max(whole - start, 1), 1)
        times, values = archive.samples.outline(parameter.name, start, end, columns)
        numbers = values.tolist()
        if (np.abs(values) >= LEAST_WHOLE).any():  # the summaries of a long span hold no exact digits
            since = start if end - start < WIDTHS[0] * columns else end
            numbers = _with_digits(times.tolist(), numbers, archive.samples.of(parameter, since, end))
        points = list(zip(((times - start) / 1000).tolist(), numbers, strict=True))
        return [m.Outline(request.id, start / 1000, tuple(points[n : n + 1500])) for n in range(0, len(points), 1500)]
    samples = archive.samples.of(parameter, start, end)
    if sum(len(value) for _, value, _ in samples if isinstance(value, Array)) > MOST_NUMBERS:
        raise InputError(f"that is more than {MOST_NUMBERS} numbers; {TOO_MUCH_ADVICE}")
    if len(samples) > MOST_SAMPLES:
        raise InputError(f"that is more than {MOST_SAMPLES} samples; {TOO_MUCH_ADVICE}")
    if samples and samples[0][0] < start and samples[0][2] > 2:
        del samples[0]  # a gap that began before the span
    if samples and samples[-1][2] == END:
        del samples[-1]  # the end of an import is a gap only between samples
    listed = [(time / 1000, value, QUALITIES[quality]) for time, value, quality in samples]
    return list(_batched(request.id, listed, {Type.TEXT: TEXTS_PER_LINE, Type.ARRAY: 1}.get(parameter.type, 1000)))


def _with_digits(times: list[int], numbers: list[float], samples: list[Sample]) -> list[float]:
    """Restores the digits that a float loses from a large whole number, from the sample in force at that time."""
    stamps, exact = [sample[0] for sample in samples], []
    for time, number in zip(times, numbers, strict=True):
        value = samples[place - 1][1] if (place := bisect_right(stamps, time)) else None
        exact.append(value if isinstance(value, Whole) and float(value) == number else number)
    return exact


def _batched(id: int, samples: list[m.Sample], size: int) -> Iterator[m.Samples]:
    return (m.Samples(id, tuple(samples[n : n + size])) for n in range(0, len(samples), size))


def events(archive: Archive, request: m.Events, now: float) -> list[m.Message]:
    start, end = _span(request.start, request.end, now)
    if request.which == "NEXT":
        found = archive.events.next_raised(start)
    elif request.which == "TALLY":
        found = tally(archive.events.raised(start, end), end)
    else:
        found = archive.events.between(
            start, end, min(request.most, 50_000), "%" if request.which == "ALL" else request.which
        )
    return [m.Past(request.id, event) for event in found]
