"""What ``wifi`` says of the frames that arrived, or of why none did."""

import itertools
from collections import Counter
from dataclasses import replace

import numpy as np

from .._units import hertz
from ..recordings.antennas import Antennas
from ..recordings.resampling import MAX_FACTOR
from ..recordings.tuning import Tuning
from ..waveforms.wifi.frame import DATA, SYMBOL
from ..waveforms.wifi.modes import BANDWIDTHS, LEGACY, OCCUPIED
from ..waveforms.wifi.receiver import WifiReceiver
from ..waveforms.wifi.session import WifiStatus
from ..waveforms.wifi.transmitter import LONGEST_FRAME
from ._causes import payload_cause, radio_cause, recording_cause

_PROBED = 1 << 21  # samples, which is 0.1 s of a wide channel and so holds a beacon
_USUAL_RATES = 20e6, 25e6, 30.72e6, 40e6, 50e6, 61.44e6  # of radios that record Wi-Fi
_CHANNEL_STEP = 5e6
# The points in a sample's time, for the formats other than 802.11a. 802.11b has 0.55 and 802.11n 0.65, but
# the figure matters only at the highest rates, where 802.11ax has up to 0.86.
_LATER_POINTS = 0.8


def summary(status: WifiStatus, formats: Counter[str], rates: Counter[float]) -> str:
    lines = [
        f"{status.detections} preambles, {status.failed_headers} failed headers, "
        f"{status.lost_frames} frames that failed their FCS."
    ]
    if status.unsupported:
        lines.append(
            "Not decoded: " + ", ".join(f"{name} ({n})" for name, n in status.unsupported.items()) + "."
        )
    if status.collided_frames:
        lines.append(f"{status.collided_frames} frames collided with another.")
    if status.frames:
        lines += [
            f"{status.frames} good frames: {status.plain_frames} with nothing cancelled, "
            f"{status.linear_frames} rescued by the linear round, {status.recycled_frames} by recycling.",
            "Formats: " + ", ".join(f"{name} ({n})" for name, n in formats.most_common()) + ".",
            "Rates: " + ", ".join(f"{rate:g} Mb/s ({n})" for rate, n in sorted(rates.items())) + ".",
        ]
    return "\n".join(lines)


def _alternatives(used: Tuning, is_rate_known: bool) -> dict[str, Tuning]:
    """By the options that select them."""
    found = {"--swap-iq" if not used.swap_iq else "no --swap-iq": replace(used, swap_iq=not used.swap_iq)}
    found |= {f"--bandwidth {width / 1e6:g}e6": replace(used, link_rate=width) for width in BANDWIDTHS}
    for rate in () if is_rate_known else _USUAL_RATES:
        found[f"--recording-rate {rate / 1e6:g}e6"] = replace(used, recording_rate=rate)
    for sign, steps in itertools.product((1, -1), range(1, 7)):
        found[f"--offset={sign * steps * _CHANNEL_STEP / 1e6:g}e6"] = replace(
            used, offset=sign * steps * _CHANNEL_STEP
        )
    return {
        options: other
        for options, other in found.items()
        if other != used
        and OCCUPIED * other.link_rate + 2 * abs(other.offset)
        <= other.recording_rate
        <= MAX_FACTOR * other.link_rate
    }


def _better_options(recording: Antennas, used: Tuning) -> str | None:
    for options, other in _alternatives(used, recording.sample_rate is not None).items():
        if WifiReceiver("independent", len(recording.recordings)).receive(
            other.applied_to(recording).read(0, _PROBED)
        ):
            return options
    return None


def _ends_in_a_frame(recording: Antennas, used: Tuning) -> bool:
    """A frame is counted once it has ended, which it does if silence follows."""
    stream, receiver = used.applied_to(recording), WifiReceiver("independent", len(recording.recordings))
    receiver.receive(
        np.pad(
            stream.read(max(stream.samples - LONGEST_FRAME, 0), LONGEST_FRAME), [(0, 0), (0, LONGEST_FRAME)]
        )
    )
    return bool(receiver.status.lost_frames)


def diagnosis(status: WifiStatus, faults: dict[str, int], recording: Antennas | None, used: Tuning) -> str:
    """Why no frame came. ``recording`` is None for a radio."""
    if recording and (options := _better_options(recording, used)):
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
        is_legacy = any(mode.rate_mbps(used.link_rate) == status.rate_mbps for mode in LEGACY)
        points = len(DATA) / SYMBOL if is_legacy else _LATER_POINTS
        bits = status.rate_mbps * 1e6 / used.link_rate / points
        cause = payload_cause(status.snr_db, bits, faults["overflows"])
        return f"headers arrived, but no frame passed its FCS. {cause}"
    if recording and not status.detections and _ends_in_a_frame(recording, used):
        return "the recording ends before its only frame does"
    causes = [
        "the channel is idle, or the signal too weak" + ("" if recording else " (--gain)"),
        f"its centre is more than {hertz(used.link_rate / 16)} away "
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
