"""Finding how a recording must be resampled, shifted or mirrored for the link's frames to appear."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._checks import Array
from ...ofdm.receiver import StreamReceiver
from ...ofdm.stages import Effort
from ...ofdm.waveform import Payload, Unsupported
from ...recordings.antennas import Antennas, Streams
from ...recordings.resampling import MAX_FACTOR
from ...recordings.tuning import Tuning
from ...recycling.frames import Frames
from .format import OfdmFormat
from .waveform import OTHER_SETTINGS, LinkWaveform

_SEARCHED_OFFSET = 4.5  # subcarriers, which the receiver finds by itself
_STRETCHES = 256  # of a recording, whose spectra are measured
_SPECTRA = 32  # in a stretch
_MOST_BINS = 1 << 15
_PLACES = 2  # of the spectrum that are tried, since another signal may be the strongest


def holds(tuning: Tuning, form: OfdmFormat) -> bool:
    """Whether the recording's band is wide enough for the link's, and near enough to resample."""
    width = (np.ptp(np.r_[form.subcarriers, form.pilots]) + 1) / form.fft_size * tuning.link_rate
    return bool(width <= tuning.recording_rate <= MAX_FACTOR * tuning.link_rate)


def _loud_spectrum(recording: Streams, size: int) -> Array:
    """By bin, the log power in the stretch where it is highest, since frames may be rare."""
    length, window = size * _SPECTRA, np.hanning(size)
    loudest = np.full(size, 1e-60)
    for start in range(0, recording.samples, max(length, recording.samples // _STRETCHES)):
        samples = Frames.cleaned(recording.read(start, length)).samples
        if rows := samples.shape[1] // size:
            spectra = np.fft.fft(samples[:, : rows * size].reshape(-1, size) * window)
            loudest = np.maximum(loudest, np.mean(np.abs(spectra) ** 2, axis=0))
    levels: Array = np.log(loudest)
    return levels


def _likely_offsets(recording: Antennas, form: OfdmFormat, tuning: Tuning) -> Iterator[float]:
    """Where the spectrum steps up and down as the link's band does. On logs, a tone weighs little."""
    spacing = tuning.link_rate / form.fft_size
    size = min(round(tuning.recording_rate / spacing), _MOST_BINS)
    bins = tuning.recording_rate / size / spacing  # subcarriers in a bin
    used = np.r_[form.subcarriers, form.pilots]
    low, high, guard = used.min(), used.max(), form.fft_size // 12
    shape = np.zeros(size)
    for first, last, weight in (low - guard, high + guard, -1 / (2 * guard)), (low, high, 0):
        shape[np.arange(round(first / bins), round(last / bins) + 1) % size] = weight
    shape[np.arange(round(low / bins), round(high / bins) + 1) % size] = (
        -shape.sum() * bins / (high - low + 1)
    )
    spectrum = _loud_spectrum(recording.tuned(), size)
    if tuning.swap_iq:
        spectrum = np.roll(spectrum[::-1], 1)
    match = np.fft.ifft(np.fft.fft(spectrum) * np.fft.fft(shape).conj()).real
    offsets = np.fft.fftfreq(size, 1 / tuning.recording_rate)
    for _ in range(_PLACES):
        offset = float(offsets[np.argmax(match)])
        match[np.abs(offsets - offset) < _SEARCHED_OFFSET * spacing] = -np.inf
        if abs(offset - tuning.offset) > _SEARCHED_OFFSET / 2 * spacing:
            yield offset


def _headers_by_block(recording: Antennas, form: OfdmFormat, tuning: Tuning) -> Iterator[bool]:
    """For each block of samples in turn, whether one of the link's headers ended in it."""
    receiver = StreamReceiver(
        LinkWaveform(form), len(recording.recordings), Effort(weighs=False, cancels=False)
    )
    for block in tuning.applied_to(recording).blocks(max(form.frame_samples, 1 << 16)):
        steps = [result.segment for results in receiver.receive(block, 1) for result in results]
        yield any(
            isinstance(step, Payload) or (isinstance(step, Unsupported) and step.name == OTHER_SETTINGS)
            for step in steps
        )


def find_tuning(recording: Antennas, form: OfdmFormat, guesses: list[Tuning]) -> Tuning | None:
    """The first guess, if it shows a header anywhere.

    Otherwise whichever shows one first: the other guesses, their mirror images, and each of these moved to
    where the spectrum has a signal.
    """
    plain = list(dict.fromkeys(guess for guess in guesses if holds(guess, form)))
    if plain and any(_headers_by_block(recording, form, plain[0])):
        return plain[0]
    mirrored = [replace(g, swap_iq=not g.swap_iq, offset=sign * g.offset) for g in plain for sign in (1, -1)]
    moved = [
        replace(g, offset=offset) for g in plain + mirrored for offset in _likely_offsets(recording, form, g)
    ]
    others = list(dict.fromkeys(plain + mirrored + moved))[1:]
    for shown in itertools.zip_longest(*(_headers_by_block(recording, form, other) for other in others)):
        if any(shown):
            return others[shown.index(True)]
    return None
