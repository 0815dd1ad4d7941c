"""The receiver's two stores, against plain lists."""

import math
from types import SimpleNamespace

import numpy as np
from gnuradio.noiserecycling.ofdm.buffer import SampleBuffer
from gnuradio.noiserecycling.ofdm.output import Output
from gnuradio.noiserecycling.ofdm.pending import PendingFrame
from hypothesis import given
from hypothesis import strategies as st


def numbered(first, end):
    return np.arange(first, end, dtype=np.complex64)


@given(st.lists(st.tuples(st.integers(1, 300), st.integers(0, 400), st.integers(0, 5)), max_size=40))
def test_lent_samples_stay_as_they_are_while_the_buffer_goes_on(steps):
    buffer, loans = SampleBuffer(1, 0, 8), []
    for turn, (count, needed, held_for) in enumerate(steps):
        buffer.add([numbered(buffer.end, buffer.end + count)], buffer.end - needed)
        loans = [loan for loan in loans if loan[0] > turn] + [(turn + held_for, buffer.lend(), buffer.end)]
        for _, capture, end in loans:
            assert np.array_equal(
                capture.cut(capture.origin, end - capture.origin)[0], numbered(capture.origin, end)
            )


def test_a_buffer_that_is_always_lent_for_a_while_settles_on_two_arrays():
    buffer, loans, arrays = SampleBuffer(1, 0, 8), [], []
    for _ in range(400):
        buffer.add([numbered(0, 100)], buffer.end - 50)
        loans = [*loans[-3:], buffer.lend()]
        arrays.append(buffer.samples)
    assert len({id(array) for array in arrays[100:]}) == 2 and buffer.samples.size < 2000


@given(st.lists(st.tuples(st.integers(0, 2000), st.integers(0, 300)), max_size=60))
def test_the_outputs_earliest_start_is_the_least_of_all(frames):
    output = Output()
    for start, length in frames:
        output.add(start + length, PendingFrame(SimpleNamespace(start=start)), 0, None)
    assert output.earliest_start() == min((start for start, _ in frames), default=math.inf)
