"""Why ``wifi`` received no frame."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from .._units import hertz
from ..recordings.antennas import Antennas
from ..recordings.resampling import MAX_FACTOR
from ..recordings.tuning import Tuning
from ..studies.wifi_channels.search import found_channels
from ..waveforms.wifi.frame import DATA, SYMBOL
from ..waveforms.wifi.modes import BANDWIDTHS, LEGACY, SUBCHANNEL, subchannels_in
from ..waveforms.wifi.receiver import WifiReceiver
from ..waveforms.wifi.session import WifiStatus
from ..waveforms.wifi.transmitter import LONGEST_FRAME
from ._causes import payload_cause, radio_cause, recording_cause
from ._wifi_channels import untuned
from ._wifi_choice import Choice, holds, is_wide

_PROBED = 1 << 21  # samples, which is 0.1 s of a wide channel and so holds a beacon
_USUAL_RATES = 20e6, 25e6, 30.72e6, 40e6, 50e6, 61.44e6  # of radios that record Wi-Fi
_SEARCHED = 0.1  # seconds, in which other channels are looked for
# The points in a sample's time, for the formats other than 802.11a. 802.11b has 0.55 and 802.11n 0.65, but
# the figure matters only at the highest rates, where 802.11ax has up to 0.86.
_LATER_POINTS = 0.8


def _other_channels(recording: Antennas, used: Tuning) -> Iterator[tuple[str, Tuning]]:
    """Those that the search finds, each with the options that pick it."""
    rate = used.recording_rate
    blocks = untuned(recording, used).blocks(_PROBED)
    first = islice(blocks, math.ceil(_SEARCHED * rate / _PROBED))
    for centre, width in found_channels(first, len(recording.recordings), rate, recording.frequency):
        other = replace(used, link_rate=width * SUBCHANNEL, offset=round(centre, -5) + 0.0)
        yield f"--offset={other.offset / 1e6:g}e6" + f" --bandwidth {20 * width}e6" * (width > 1), other


def _alternatives(recording: Antennas, used: Tuning, is_searched: bool) -> Iterator[tuple[str, Tuning]]:
    """Each with the options that select it."""
    swap, swapped = "no --swap-iq" if used.swap_iq else "--swap-iq", replace(used, swap_iq=not used.swap_iq)
    yield swap, swapped
    for width in BANDWIDTHS:
        yield f"--bandwidth {width / 1e6:g}e6", replace(used, link_rate=width)
    for rate in _USUAL_RATES if recording.sample_rate is None else ():
        yield f"--recording-rate {rate / 1e6:g}e6", replace(used, recording_rate=rate)
    if is_searched:
        yield from ((swap, other) for _, other in _other_channels(recording, swapped))
    elif is_wide(used.recording_rate):
        yield from _other_channels(recording, used)


def _receiver(recording: Antennas, tuning: Tuning) -> WifiReceiver:
    return WifiReceiver("independent", len(recording.recordings), bandwidth=max(tuning.link_rate, SUBCHANNEL))


def _better_options(recording: Antennas, used: Tuning, is_searched: bool) -> str | None:
    for options, other in _alternatives(recording, used, is_searched):
        rate, count = other.recording_rate, _PROBED * subchannels_in(other.link_rate)
        is_possible = holds(rate, other.link_rate, other.offset) and rate <= MAX_FACTOR * other.link_rate
        if other == used or not is_possible:
            continue
        if _receiver(recording, other).receive(other.applied_to(recording).read(0, count)):
            return options
    return None


def _ends_in_a_frame(recording: Antennas, used: Tuning) -> bool:
    """A frame is counted once it has ended, which it does if silence follows."""
    stream, receiver = used.applied_to(recording), _receiver(recording, used)
    longest = LONGEST_FRAME * subchannels_in(used.link_rate)
    receiver.receive(np.pad(stream.read(max(stream.samples - longest, 0), longest), [(0, 0), (0, longest)]))
    return bool(receiver.status.lost_frames)


def diagnosis(status: WifiStatus, faults: dict[str, int], choice: Choice, widest: float) -> str:
    """``widest`` is the bandwidth of the widest frames whose header was read."""
    recording, used = choice.source.head() if isinstance(choice.source, Antennas) else None, choice.tuning
    if recording and (options := _better_options(recording, used, choice.is_searched)):
        return f"frames do arrive with {options}"
    if 2 * status.frames_without_fcs > status.lost_frames:
        return (
            "the frames decode cleanly, but do not end in a right FCS. Signal generators often leave it out, "
            "and fill the payload with a test pattern"
        )
    if sum(status.unsupported.values()) > max(status.lost_frames, faults["skipped_frames"]):
        return "the frames are of kinds that this receiver does not decode"
    if cause := recording_cause(recording) if recording else radio_cause(faults):
        return cause
    if status.lost_frames > status.failed_headers:
        subchannel = min(used.link_rate, SUBCHANNEL)
        is_legacy = any(mode.rate_mbps(subchannel) == status.rate_mbps for mode in LEGACY)
        points = len(DATA) / SYMBOL if is_legacy else _LATER_POINTS
        bits = status.rate_mbps * 1e6 / (subchannel if is_legacy else widest) / points
        cause = payload_cause(status.snr_db, bits, faults["overflows"])
        return f"headers arrived, but no frame passed its FCS. {cause}"
    if recording and not status.detections and _ends_in_a_frame(recording, used):
        return "the recording ends before its only frame does"
    causes = ["the channel is idle, or the signal too weak" + ("" if recording else " (--gain)")]
    if choice.is_searched:
        causes = [
            "every channel is idle, or its signal too weak",
            "a channel is 10 or 5 MHz wide (--bandwidth)",
        ]
    else:
        causes += [
            f"its centre is more than {hertz(min(used.link_rate, SUBCHANNEL) / 16)} away "
            + ("(--offset)" if recording else "(--frequency)"),
            f"it is not {hertz(used.link_rate)} wide (--bandwidth)",
        ]
    if recording:
        causes.append(
            f"the recording's rate is not {hertz(used.recording_rate, 'S/s')} (--recording-rate), "
            "or its sample format is another (--format)"
        )
    found = "preambles were found, but no header decoded" if status.detections else "no preamble was found"
    return f"{found}. Likely causes:" + ";".join(f"\n- {cause}" for cause in causes)
