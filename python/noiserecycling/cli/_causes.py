"""Why nothing arrived: the causes that ``receive`` and ``wifi`` share."""

import math

import numpy as np

from .._samples import clipped_count
from ..recordings.antennas import Antennas

_LOOKED_AT = 1 << 21  # samples at the start of a recording
# In decibels over Shannon's limit: what Wi-Fi's code needs with echoes, and three more for a deep fade.
_MARGIN_DB = 9
_CLIPPED_SHARE = 1e-3  # of the samples; fewer spoil no frame


def radio_cause(faults: dict[str, int]) -> str | None:
    """A fault of the radio or of its pace explains more than anything that the frames show."""
    if faults["skipped_frames"]:
        return (
            f"{faults['skipped_frames']} frames were skipped or cut short to keep up with the radio; give "
            "a longer --max-delay, or record the signal and decode the file"
        )
    if faults["clipped_samples"]:
        return "the radio's input clips; lower --gain"
    return None


def recording_cause(recording: Antennas) -> str | None:
    samples = recording.tuned().read(0, _LOOKED_AT)
    if recording.first.samples <= _LOOKED_AT and not np.any(
        np.isfinite(samples) & (samples != samples[:, :1])
    ):
        return "the recording holds no signal: its samples are all the same, or are not numbers"
    # Floats may be on any scale, so only a pile at the very top shows that they clip.
    peak = float(np.abs(np.nan_to_num(samples.view(np.float32), posinf=0, neginf=0)).max())
    if 0 < peak < 1.02 and clipped_count(samples) > _CLIPPED_SHARE * samples.size:
        return "the recording clips; make it again with less gain"
    return None


def payload_cause(snr_db: float, bits: float, overflows: int) -> str:
    """For frames whose header arrived. Each of their points carries so many ``bits`` of the message."""
    if snr_db < 10 * math.log10(2**bits - 1) + _MARGIN_DB:
        return f"At an SNR of {snr_db:.0f} dB the signal is too weak for its data rate, or is jammed"
    if overflows:
        return f"An SNR of {snr_db:.0f} dB is enough, but overflows may have cut the frames"
    return (
        f"An SNR of {snr_db:.0f} dB is enough, so the frames are jammed, distorted or cut short, or the two "
        "ends' sample rates differ by more than 120 ppm"
    )
