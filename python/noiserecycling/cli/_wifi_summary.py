"""What ``wifi`` says of the frames that arrived, in all and on each channel."""

from collections.abc import Iterator, Mapping
from typing import Any

from .._units import hertz
from ..flowgraphs.radio import Radio
from ..ofdm.stages import TOO_FEW_ANTENNAS
from ..waveforms.wifi.formats import WIDTHS_MHZ
from ._wifi_capture import Capture, Place, Tally
from ._wifi_choice import Choice, holds


def _listed(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{name} ({count})" for name, count in counts.items())


def _frames(count: int, kind: str = "") -> str:
    return f"{count} {kind}frame" + "s" * (count != 1)


def _too_wide(count: int, width_mhz: int, choice: Choice) -> str:
    start = f"{_frames(count)} of {width_mhz} MHz {'was' if count == 1 else 'were'} wider than the"
    rate, bandwidth = choice.tuning.recording_rate, f"--bandwidth {width_mhz}e6"
    if isinstance(choice.source, Radio):
        return f"{start} radio's band. Give {bandwidth}, and that wide channel's centre as --frequency."
    if not holds(rate, 1e6 * width_mhz):
        return f"{start} recording, which has only {hertz(rate, 'S/s')}."
    if choice.is_searched:
        return f"{start} part of their channel that the recording holds."
    return f"{start} channel that was picked. Pick none, or that wide channel's centre with {bandwidth}."


def _remedies(unsupported: Mapping[str, int], choice: Choice) -> Iterator[str]:
    for width_mhz in WIDTHS_MHZ[1:]:
        if count := unsupported.get(f"{width_mhz} MHz"):
            yield _too_wide(count, width_mhz, choice)
    if count := unsupported.get(TOO_FEW_ANTENNAS):
        remedy = "--antennas 2" if isinstance(choice.source, Radio) else "a recording of each antenna"
        yield f"{_frames(count)} had two streams, which need two antennas. Give {remedy}."


def _name(place: Place) -> str:
    if place.frequency is None:
        return f"{place.offset / 1e6:+g} MHz from the centre" if place.offset else "At the centre"
    megahertz = f"{place.frequency / 1e6:g} MHz"
    return megahertz if place.number is None else f"Channel {place.number} at {megahertz}"


def _channel_line(place: Place, tally: Tally) -> str:
    status, means = tally.status, tally.means
    parts = [_frames(status.frames, "good ")]
    if status.frames:
        parts[0] += f" at {means['power_dbfs']:.0f} dBFS and an SNR of {means['snr_db']:.0f} dB"
        parts.append(_listed(tally.kinds["formats"]))
    parts += [f"{status.lost_frames} lost"] * bool(status.lost_frames)
    parts += [f"not decoded: {_listed(status.unsupported)}"] * bool(status.unsupported)
    return f"{_name(place)}, {place.width_mhz} MHz wide: {'; '.join(parts)}."


def summary(capture: Capture, choice: Choice) -> Iterator[str]:
    status, channels = capture.total.status, capture.channels
    if choice.is_searched or len(channels) > 1:
        yield from (_channel_line(*each) for each in channels)
    if len(channels) > 1 and channels[0][0].frequency is None:
        yield "Give the recording's centre as --frequency, and the pcap will have each frame's channel."
    yield (
        f"{status.detections} preambles, {status.failed_headers} failed headers, "
        f"{status.lost_frames} frames that failed their FCS."
    )
    if status.unsupported:
        yield f"Not decoded: {_listed(status.unsupported)}."
        yield from _remedies(status.unsupported, choice)
    if status.collided_frames:
        yield f"{status.collided_frames} frames collided with another."
    if status.frames:
        yield (
            f"{status.frames} good frames: {status.plain_frames} with nothing cancelled, "
            f"{status.linear_frames} rescued by the linear round, {status.recycled_frames} by recycling."
        )
        yield f"Formats: {_listed(capture.total.kinds['formats'])}."
        yield f"Rates: {_listed({f'{rate} Mb/s': n for rate, n in capture.total.kinds['rates'].items()})}."


def channel_reports(capture: Capture) -> list[dict[str, Any]]:
    """For ``--json``."""
    return [
        {
            "channel": place.number,
            "frequency_hz": place.frequency,
            "centre_hz": place.offset,
            "width_mhz": place.width_mhz,
            **tally.counts,
            **tally.kinds,
            **tally.means,
        }
        for place, tally in capture.channels
    ]
