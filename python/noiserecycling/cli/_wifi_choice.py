"""Which channel the options of ``wifi`` pick, and so how its recording or its radio is read."""

import argparse
from dataclasses import replace
from typing import NamedTuple

from .. import _checks
from .._units import hertz
from ..flowgraphs.radio import Radio
from ..recordings.antennas import Antennas
from ..recordings.contents import checked_rate
from ..recordings.pcap import HIGHEST_FREQUENCY
from ..recordings.tuning import Tuning
from ..studies.wifi_channels.plan import Channel
from ..waveforms.wifi.channel_numbers import NumberedChannel, channel_around, channels_numbered
from ..waveforms.wifi.modes import (
    BANDWIDTHS,
    OCCUPIED,
    SUBCHANNEL,
    WIDE_BANDWIDTHS,
    checked_bandwidth,
    subchannels_in,
)
from ._radio_options import is_radio, radio_named
from ._recording_options import offset_in, open_recording

_WIDER = 1.05 * SUBCHANNEL  # samples a second. Below this, the one channel lies within a receiver's reach.


class Choice(NamedTuple):
    source: Radio | Antennas
    tuning: Tuning  # for the channel that is picked, or else for the one at the centre
    frequency: float | None  # of that channel, unless the recording tells it
    is_searched: bool = False  # no channel is picked, and the recording may hold several


def is_wide(rate: float) -> bool:
    """Whether a recording at this rate may hold a channel that a receiver at its centre would miss."""
    return rate > _WIDER


def holds(rate: float, bandwidth: float, offset: float = 0.0) -> bool:
    """Whether a recording at this rate holds that channel."""
    if bandwidth > SUBCHANNEL:
        return Channel(offset, subchannels_in(bandwidth)).fits(rate)
    return OCCUPIED * bandwidth + 2 * abs(offset) <= rate


def _given_bandwidth(args: argparse.Namespace) -> float | None:
    """``--bandwidth 20`` means megahertz."""
    if args.bandwidth is None:
        return None
    is_mhz = args.bandwidth * 1e6 in (*BANDWIDTHS, *WIDE_BANDWIDTHS)
    return checked_bandwidth(args.bandwidth * (1e6 if is_mhz else 1))


def _bandwidth(given: float | None, sample_rate: float | None) -> float:
    fitting = (width for width in BANDWIDTHS if holds(sample_rate or width, width))
    bandwidth = given or next(fitting, BANDWIDTHS[-1])
    if sample_rate is not None and not holds(sample_rate, bandwidth):
        raise ValueError(f"{hertz(sample_rate, 'S/s')} cannot hold a Wi-Fi channel of {hertz(bandwidth)}")
    return bandwidth


def _numbered(
    number: int, centres: list[float], bandwidth: float | None
) -> tuple[NumberedChannel, float | None]:
    """The channel of this number, and its bandwidth.

    If several bands have the number, it is the one nearest to a centre, or without any the lowest.
    """
    if not (channels := channels_numbered(number)):
        raise ValueError(f"--wifi-channel {number} is no channel of 20, 40 or 80 MHz at 2.4, 5 or 6 GHz")
    channel = min(channels, key=lambda each: min((abs(each.frequency - own) for own in centres), default=0))
    if channel.width_mhz is None or (bandwidth or SUBCHANNEL) < SUBCHANNEL:
        return channel, bandwidth
    width_mhz = round(bandwidth / 1e6) if bandwidth else channel.width_mhz
    if width_mhz < channel.width_mhz or not (wide := channel_around(channel.frequency, width_mhz)):
        raise ValueError(
            f"no channel of {width_mhz} MHz holds channel {number}, which has {channel.width_mhz} MHz"
        )
    return wide, 1e6 * width_mhz


def _of_radio(args: argparse.Namespace, rate: float | None, given: float | None) -> Choice:
    if args.wifi_channel is not None:
        if args.frequency is not None:
            raise ValueError("--wifi-channel and --frequency both tune the radio; give one of them")
        channel, given = _numbered(args.wifi_channel, [], given)
        args = argparse.Namespace(**{**vars(args), "frequency": channel.frequency})
    radio, bandwidth = radio_named(args.source, args), _bandwidth(given, rate)
    assert radio
    if rate not in (None, bandwidth):
        raise ValueError(
            f"a radio samples at the channel's bandwidth, so --rate must be {bandwidth:g}; "
            "--bandwidth sets both"
        )
    return Choice(replace(radio, sample_rate=bandwidth), Tuning(bandwidth, bandwidth), radio.frequency)


def _by_number(recording: Antennas, args: argparse.Namespace, given: float | None) -> Choice:
    """--frequency may tell the centre of a recording that does not tell it."""
    if args.offset is not None or (args.frequency is not None and recording.frequencies):
        other = "--frequency" if args.offset is None else "--offset"
        raise ValueError(f"--wifi-channel and {other} both pick a channel; give one of them")
    if not (centres := recording.frequencies or [args.frequency] * (args.frequency is not None)):
        raise ValueError(
            f"{recording.first.path} does not tell its centre, which --wifi-channel needs; give that with "
            "--frequency, or pick the channel with --offset"
        )
    channel, given = _numbered(args.wifi_channel, centres, given)
    recording = recording.at(channel.frequency) if recording.frequencies else recording
    centre, bandwidth = recording.frequency or args.frequency, _bandwidth(given, recording.sample_rate)
    rate, offset = recording.sample_rate or bandwidth, channel.frequency - centre
    if abs(offset) >= rate / 2:
        raise ValueError(
            f"channel {args.wifi_channel} lies at {hertz(channel.frequency)}, outside the recording's band "
            f"of {hertz(centre - rate / 2)} to {hertz(centre + rate / 2)}"
        )
    return Choice(recording, Tuning(rate, bandwidth, offset, args.swap_iq), channel.frequency)


def chosen(args: argparse.Namespace) -> Choice:
    rate, given = None if args.rate is None else checked_rate("--rate", args.rate), _given_bandwidth(args)
    frequency = args.frequency and _checks.real("--frequency", args.frequency, 0, HIGHEST_FREQUENCY)
    if any(map(is_radio, [args.source, *args.further])) or radio_named(args.source, args):
        return _of_radio(args, rate, given)
    recording = open_recording(args)
    recording.sample_rate = rate if rate and args.recording_rate is None else recording.sample_rate
    if args.wifi_channel is not None:
        return _by_number(recording, args, given)
    bandwidth = _bandwidth(given, recording.sample_rate)
    tuning = Tuning(recording.sample_rate or bandwidth, bandwidth, offset_in(recording, args), args.swap_iq)
    # For a recording that does not tell its centre, --frequency only tells that, and so picks nothing.
    is_picked = given or args.offset is not None or (args.frequency is not None and recording.frequencies)
    return Choice(recording, tuning, frequency, not is_picked and is_wide(tuning.recording_rate))
