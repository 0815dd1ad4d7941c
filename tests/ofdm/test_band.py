"""The filter bank, against SciPy's filter and against tones."""

import numpy as np
import pytest
from gnuradio.noiserecycling import _native
from gnuradio.noiserecycling.ofdm.buffer import Capture
from gnuradio.noiserecycling.ofdm.wide.band import REACH, Band, split
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

BANDS = [
    Band(first, count, total) for count, total in [(1, 2), (1, 4), (2, 4)] for first in range(0, total, count)
]
NOISE = np.random.default_rng(1).standard_normal((2, 12000), np.float32).view(np.complex64)


def expected(band):
    moved = NOISE * np.exp(-2j * np.pi * band.centre * np.arange(NOISE.shape[1]))
    taps = signal.firwin(2 * REACH * band.total + 1, 1 / band.step, window=("kaiser", 5.65), scale=False)
    return signal.fftconvolve(moved, taps[None], "same", axes=1)[:, :: band.step]


@pytest.mark.parametrize("instruction_set", _native.instruction_sets())
@pytest.mark.parametrize("band", BANDS, ids=repr)
def test_a_band_is_the_samples_moved_filtered_and_thinned(band, instruction_set):
    before = _native.instruction_set()
    _native.use_instruction_set(instruction_set)
    try:
        own = band.lowered(Capture(NOISE, 0), 101, 1100).samples
    finally:
        _native.use_instruction_set(before)
    assert np.abs(own - expected(band)[:, 101:1100]).max() < 1e-5


@given(st.sampled_from(BANDS), st.integers(60, 700), st.integers(0, 600))
def test_no_chunking_changes_a_sample(band, first, count):
    whole = band.lowered(Capture(NOISE, 0), 60, 1400).samples
    start, end = band.with_reach(first, first + count)
    part = band.lowered(Capture(NOISE[:, start:end].copy(), start), first, first + count).samples
    assert np.array_equal(part, whole[:, first - 60 :][:, :count])


@pytest.mark.parametrize("first", [200, 201])
@pytest.mark.parametrize("band", BANDS, ids=repr)
def test_a_raised_signal_comes_back_in_its_own_band_alone(band, first):
    tones = np.exp(2j * np.pi * np.outer([-0.44, 0.3], np.arange(600))) * signal.windows.hann(600)
    start, raised = band.placed(first, tones)
    wide = Capture(np.pad(raised, [(0, 0), (start, 1000)]), 0)
    parts = split(wide, band.step, band.total, first, first + 600)
    parts[band.first // band.count] -= tones
    assert np.abs(parts).max() < 3e-3


def test_samples_outside_the_capture_are_refused():
    for first, end in (0, 10), (100, NOISE.shape[1] // 4):
        with pytest.raises(ValueError, match="outside"):
            split(Capture(NOISE, 0), 4, 4, first, end)
