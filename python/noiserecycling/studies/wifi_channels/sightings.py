"""The preambles around one trial centre, as the receiver's own detectors find them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._checks import Array
from ..._samples import phasors
from ...ofdm.buffer import Capture
from ...ofdm.detector import Detection, Detector
from ...ofdm.headers import SURE, read_fast
from ...ofdm.single_carrier import search_within
from ...ofdm.waveform import Header, Payload, Step, Unsupported
from ...waveforms.wifi.dsss.carrier import Dsss
from ...waveforms.wifi.frame import PREAMBLE_SAMPLES
from ...waveforms.wifi.modes import SUBCHANNEL
from ...waveforms.wifi.waveform import WifiWaveform

_PADDING = 4096  # zeros on either side of the samples, which is more than a search or a header reads
_SPAN = 8192  # places in one search, which then stay in the processor's cache


class Sighting(NamedTuple):
    # In samples at 20 MS/s. For 802.11b it is the header's start, since the preamble's may be cut off.
    start: int
    centre: float  # in hertz from the recording's
    power: float  # that the preamble explains
    is_dsss: bool
    is_likely: bool  # chance hardly gives such a header; another frame's payload may well match a preamble
    header: Payload | Unsupported | None = None  # of an OFDM frame, if its reading is sure


class Scout:
    """It keeps no state. Samples are by antenna, at 20 MS/s, with the trial's centre at theirs."""

    def __init__(self) -> None:
        self._waveform, self._dsss = WifiWaveform(), Dsss()
        self._detector = Detector(self._waveform)

    def sightings(self, samples: Array, centre: float, dsss_offsets: list[float]) -> Iterator[Sighting]:
        """802.11b is found only within half a megahertz, so it is tried at each of these offsets."""
        count, capture = samples.shape[1], Capture(np.pad(samples, [(0, 0), (_PADDING, _PADDING)]), -_PADDING)
        for first in range(0, count, _SPAN):
            for found in self._detector.search_within(capture, first, min(first + _SPAN, count)):
                yield self._of_ofdm(found, capture, centre)
        for offset in dsss_offsets:
            moved = Capture(_shifted(capture.samples, offset), capture.origin)
            for found in search_within(self._dsss, moved, 0, count):
                start, length = self._dsss.matched(found)
                power = found.match * _power(moved.cut(start, length))
                # The skirts of a payload now and then match the preamble, but never pass the header's CRC.
                is_likely = self._dsss.read_header(found, moved, True) is not None
                place = centre + offset + found.offset * SUBCHANNEL
                yield Sighting(start + length, place, power, True, is_likely)

    def _of_ofdm(self, found: Detection, capture: Capture, centre: float) -> Sighting:
        step: Step | None = self._waveform.first_segment
        trusts = []
        while isinstance(step, Header):
            step, trust, _ = read_fast(self._waveform, step, found, *capture)
            trusts.append(trust)
        heard = capture.cut(found.start, PREAMBLE_SAMPLES) if found.excised is None else found.excised
        return Sighting(
            found.start + found.delay,
            centre + found.offset * SUBCHANNEL,
            found.match * _power(heard[:, :PREAMBLE_SAMPLES]),
            False,
            trusts[0] == SURE,
            step if max(trusts) == SURE else None,
        )


def _power(samples: Array) -> float:
    return float(np.vdot(samples, samples).real) / samples.size


def _shifted(samples: Array, offset: float) -> Array:
    """With what lay so many hertz above the centre moved to it. The offset is a multiple of 0.5 MHz."""
    if not offset:
        return samples
    period = round(SUBCHANNEL / 0.5e6)
    turn = phasors(-2 * np.pi * offset / SUBCHANNEL * np.arange(period))
    moved: Array = samples * np.tile(turn, samples.shape[1] // period + 1)[: samples.shape[1]]
    return moved
