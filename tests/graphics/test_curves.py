"""What PLOT and WAVE draw."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from console.graphics.curves import ByIdentity, Scale, trace_curve, wave_curve
from console.graphics.shapes import Box
from console.language.arrays import Array

AREA, SCALE = Box(0, 0, 500, 200), Scale(-10, 10)


def points_of(pieces):
    return np.concatenate([np.frombuffer(bars) if bars else points for _, points, bars in pieces]).reshape(-1, 2)


@pytest.mark.parametrize("x", ["index", "rising", "falling", "back and forth"])
@given(count=st.sampled_from([2, 249, 251, 1001, 100_000]), where=st.floats(0, 1), spike=st.sampled_from([-9, 9]))
def test_a_lone_spike_is_drawn_at_its_place_and_height(x, count, where, spike):
    values, index, steps = np.zeros(count), round(where * (count - 1)), np.arange(count, dtype=float)
    values[index] = spike
    xs = {"index": steps, "rising": steps**2, "falling": -steps, "back and forth": np.cos(steps / count * 20)}[x]
    points = points_of(wave_curve(Array(values), math.nan if x == "index" else Array(xs), AREA, SCALE))
    across = 500 * (xs[index] - xs.min()) / np.ptp(xs)
    assert ((abs(points[:, 1] - (100 - 10 * spike)) <= 1.01) & (abs(points[:, 0] - across) <= 4.01)).any()
    assert len(points) <= 1000


def test_missing_numbers_leave_a_gap_and_nothing_is_drawn_of_no_array():
    for count in (10, 10_000):
        values = np.ones(count)
        values[count // 3 : count // 2] = math.nan
        across = points_of(wave_curve(Array(values), math.nan, AREA, SCALE))[:, 0]
        assert (across.min(), across.max(), ((across > 170) & (across < 245)).any()) == (0, 500, False)
    assert wave_curve(math.nan, math.nan, AREA, SCALE) == wave_curve(Array(), math.nan, AREA, SCALE) == []


def test_a_logarithmic_scale_gives_each_power_of_ten_the_same_room_and_puts_zero_on_its_edge():
    trace = ((3, 1e-8), (2, 1e-6), (1, 1e-4), (0, 0.0))
    points = points_of(trace_curve(ByIdentity(trace), AREA, 4, Scale(1e-8, 1e-4, log=True)))
    assert points[:, 1].tolist() == pytest.approx([200, 100, 0, 200])
    assert trace_curve(ByIdentity(trace), AREA, 4, Scale(0, 1, log=True)) == []
