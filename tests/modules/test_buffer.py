import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st

from console.language.readings import Quality, Reading
from console.modules.buffer import BufferFull, CircularBuffer
from console.modules.variable_table import VariableTable


@given(st.lists(st.integers(0, 5)))
def test_batches_come_out_in_order_with_one_signal_each(qapp, sizes):
    buffer, signals = CircularBuffer("test", capacity=5), []
    buffer.ready.connect(lambda: signals.append(1))
    for size in sizes:
        for number in range(size):
            buffer.put(number)
        assert buffer.drain() == list(range(size))
    assert len(signals) == sum(size > 0 for size in sizes)


def test_a_full_buffer_refuses_aloud_or_pushes_back_and_drops_nothing(qapp):
    buffer = CircularBuffer("test", capacity=2)
    buffer.put(0)
    buffer.put(1)
    with pytest.raises(BufferFull):
        buffer.put(2, timeout=0)
    writer = threading.Thread(target=lambda: [buffer.put(number, timeout=60) for number in range(2, 200)])
    writer.start()
    received = []
    while writer.is_alive() or buffer.depth:
        received += buffer.drain()
    assert received == list(range(200))


def test_values_merge_and_flag_every_variable_of_their_parameter():
    table = VariableTable()
    table.load({"A": (0, 2), "B": (1,)})
    assert [table.store({"A": Reading(n, Quality.GOOD, 0), "Z": Reading(n, Quality.GOOD, 0)}) for n in (1, 2)] == [
        True,
        False,
    ]
    assert table.scan() == ({0, 2}, {"A": Reading(2, Quality.GOOD, 0)})
    assert table.scan()[0] == set()


def test_rule_5_a_value_that_is_no_longer_watched_is_forgotten():
    table = VariableTable()
    table.load({"A": (0,)})
    table.store({"A": Reading(1, Quality.GOOD, 0)})
    table.load({})
    table.load({"A": (0,)})
    assert table.readings() == {}
