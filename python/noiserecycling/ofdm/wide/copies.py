"""Receiving a frame from all its copies, where no subchannel could do that alone.

The copies of a preamble and its headers are what further antennas would hear, and are combined as those are.
"""

from collections.abc import Iterator

import numpy as np

from ..._samples import MOST_ANTENNAS
from ..buffer import Capture, SampleBuffer
from ..detector import Detection, Detector
from ..fast_path import decode_fast
from ..headers import SURE, UNLIKELY, HeaderReader, read_fast
from ..result import DecodeResult
from ..single_carrier import ready_at
from ..waveform import Header, Preamble, Step, Waveform
from .band import Band, split

# A subchannel has a copy if so many echoes explain this share of the energy that its preamble's known cells
# hold. Noise gives about half that share, and a copy at an SNR of -6 dB seldom gives less.
_ECHOES, _LEAST_SHARE = 3, 0.28


def by_subchannel(buffer: SampleBuffer, total: int, first: int, end: int) -> Capture:
    """Its samples are by subchannel and antenna."""
    wide = buffer.capture(*Band(0, 1, total).with_reach(first, end))
    return Capture(split(wide, total, total, first, end), first)


def stacked(parts: Capture, subchannels: list[int]) -> Capture:
    """With a row for each antenna of each, as far as there may be so many."""
    rows = parts.samples[subchannels].swapaxes(0, 1).reshape(-1, parts.samples.shape[-1])
    return Capture(np.ascontiguousarray(rows[:MOST_ANTENNAS]), parts.origin)


def subchannels_with(preamble: Preamble, detection: Detection, parts: Capture) -> list[int]:
    """Those that have this preamble. With its timing and offset known, it shows far below the noise."""
    places = np.arange(preamble.settling * preamble.period, preamble.length)
    heard = parts.samples[..., detection.start - parts.origin + places]
    heard = heard * np.exp(-2j * np.pi * detection.offset * places)
    cells = np.fft.fft(heard.reshape(*heard.shape[:2], -1, preamble.period)[..., preamble.prefix :])
    response = (cells * preamble.cells[preamble.settling :].conj()).sum(axis=2)
    # Each bin counts alike, so that a narrowband interferer hides nothing.
    echoes = np.abs(np.fft.ifft(response / (np.abs(response) + 1e-300))) ** 2
    explained = np.sort(echoes[..., : preamble.prefix + 1])[..., -_ECHOES:].sum(axis=-1)
    has_copy = (explained > _LEAST_SHARE * echoes.sum(axis=-1)).any(axis=1)
    return [int(each) for each in np.flatnonzero(has_copy)]


def read_headers(
    waveform: Waveform, detector: Detector, detection: Detection, capture: Capture, end: int
) -> Step | None:
    """What they lead to; or the header that lies beyond ``end``, where the true samples stop."""
    step: Step | None = waveform.first_segment
    while isinstance(step, Header) and ready_at(step, detection) <= end:
        reading = read_fast(waveform, step, detection, *capture)
        if reading.trust != SURE:
            reader = HeaderReader(waveform, detector, step, detection, capture)
            reader.add(reading)
            for _ in reader.steps():
                pass
            reading = min(reader.readings, key=lambda each: each.trust, default=reading)
        step = reading.step if reading.trust < UNLIKELY or isinstance(reading.step, Header) else None
    return step


def each_copy(
    waveform: Waveform, result: DecodeResult, parts: Capture, bands: list[Band]
) -> Iterator[DecodeResult]:
    """A result of all the copies as one for each, which has that copy's channel."""
    for band in bands:
        own = DecodeResult(result.detection, result.segment)
        decode_fast(waveform, [own], Capture(parts.samples[band.first], parts.origin), excises=False)
        own.parts, own.decoded, own.is_whole, own.guess = (
            result.parts,
            result.decoded,
            result.is_whole,
            result.guess,
        )
        own.is_beyond_doubt, own.is_cut_off = result.is_beyond_doubt, result.is_cut_off
        yield own
