"""One face for the blocks of gr-uhd and gr-soapy. It reports what a driver says, and trusts none of it."""

import re
import warnings
from typing import Any, Protocol

Ranges = list[tuple[float, float]]
_FIRST_WITH_TAGS = 3, 10, 5  # the version of GNU Radio


class Device(Protocol):
    """One with a mixer may also have a ``clock``, which is the rate of its converters."""

    block: Any
    has_mixer: bool  # it can move an LO offset away by itself
    tells_overflows: bool

    def rates(self) -> Ranges: ...
    def frequencies(self, channel: int) -> Ranges: ...
    def bandwidths(self, channel: int) -> Ranges: ...
    def gains(self, channel: int) -> tuple[float, float]: ...
    def ports(self, channel: int) -> list[str]: ...
    def set_rate(self, rate: float) -> float:
        """It gives what the device made of it, and so does the next."""

    def set_frequency(self, channel: int, frequency: float, lo_offset: float) -> float: ...
    def set_bandwidth(self, channel: int, bandwidth: float) -> float | None:
        """None if the device does not say what it made of it."""

    def set_gain(self, channel: int, gain: float | None) -> None:
        """None is automatic."""

    def set_port(self, channel: int, port: str | None) -> str: ...


class Uhd:
    has_mixer = tells_overflows = True

    def __init__(self, arguments: str, channels: int, length_tag: str | None) -> None:
        """A source has None as its length tag."""
        from gnuradio import uhd

        stream, self._request = (
            uhd.stream_args(cpu_format="fc32", channels=list(range(channels))),
            uhd.tune_request,
        )
        if length_tag is None:
            self.block = uhd.usrp_source(arguments, stream)
        else:
            self.block = uhd.usrp_sink(arguments, stream, length_tag)

    @property
    def clock(self) -> float:
        return float(self.block.get_clock_rate(0))

    def rates(self) -> Ranges:
        return []  # those that it lists suit only today's master clock, which a B200 changes by itself

    def frequencies(self, channel: int) -> Ranges:
        return [_ends(self.block.get_freq_range(channel))]

    def bandwidths(self, channel: int) -> Ranges:
        return [_ends(self.block.get_bandwidth_range(channel))]

    def gains(self, channel: int) -> tuple[float, float]:
        return _ends(self.block.get_gain_range(channel))

    def ports(self, channel: int) -> list[str]:
        return list(self.block.get_antennas(channel))

    def set_rate(self, rate: float) -> float:
        self.block.set_samp_rate(rate)
        return float(self.block.get_samp_rate())

    def set_frequency(self, channel: int, frequency: float, lo_offset: float) -> float:
        self.block.set_center_freq(self._request(frequency, lo_offset) if lo_offset else frequency, channel)
        return float(self.block.get_center_freq(channel))

    def set_bandwidth(self, channel: int, bandwidth: float) -> float | None:
        self.block.set_bandwidth(bandwidth, channel)
        return float(self.block.get_bandwidth(channel)) or None

    def set_gain(self, channel: int, gain: float | None) -> None:
        if gain is None:
            self.block.set_rx_agc(True, channel)
        else:
            self.block.set_gain(gain, channel)

    def set_port(self, channel: int, port: str | None) -> str:
        if port:
            self.block.set_antenna(port, channel)
        return str(self.block.get_antenna(channel))


def _ends(span: Any) -> tuple[float, float]:
    return span.start(), span.stop()


class Soapy:
    has_mixer = False

    def __init__(self, arguments: str, channels: int, length_tag: str | None) -> None:
        from gnuradio import gr, soapy

        kind, self._channels = soapy.source if length_tag is None else soapy.sink, range(channels)
        self.block = kind(arguments, "fc32", channels, "", "", [""] * channels, [""] * channels)
        if length_tag:
            self.block.set_length_tag_name(length_tag)
        has_tags = tuple(map(int, re.findall(r"\d+", gr.version())[:3])) >= _FIRST_WITH_TAGS
        if length_tag is None and not has_tags:
            warnings.warn(
                f"gr-soapy sends no tags before GNU Radio 3.10.5, and this is {gr.version()}; "
                "so blocks learn of no overflow or retuning",
                stacklevel=1,
            )
        # The drivers of the Pluto and the Lime drop samples in silence, and others are unknown.
        self.tells_overflows = has_tags and bool(re.search(r"=\s*(hackrf|rtlsdr)\b", arguments))

    def rates(self) -> Ranges:
        return _listed(self.block.get_sample_rate_range(0))

    def frequencies(self, channel: int) -> Ranges:
        return _listed(self.block.get_frequency_range(channel))

    def bandwidths(self, channel: int) -> Ranges:
        return _listed(self.block.get_bandwidth_range(channel))

    def gains(self, channel: int) -> tuple[float, float]:
        return _listed([self.block.get_gain_range(channel)])[0]

    def ports(self, channel: int) -> list[str]:
        return list(self.block.list_antennas(channel))

    def set_rate(self, rate: float) -> float:
        for channel in self._channels:
            self.block.set_sample_rate(channel, rate)
        return float(self.block.get_sample_rate(0))

    def set_frequency(self, channel: int, frequency: float, lo_offset: float) -> float:
        self.block.set_frequency(channel, frequency)
        return float(self.block.get_frequency(channel))

    def set_bandwidth(self, channel: int, bandwidth: float) -> float | None:
        self.block.set_bandwidth(channel, bandwidth)
        return float(self.block.get_bandwidth(channel)) or None

    def set_gain(self, channel: int, gain: float | None) -> None:
        if self.block.has_gain_mode(channel):
            self.block.set_gain_mode(channel, gain is None)
        elif gain is None:
            raise ValueError("it has no automatic gain")
        if gain is not None:
            self.block.set_gain(channel, gain)

    def set_port(self, channel: int, port: str | None) -> str:
        if port:
            self.block.set_antenna(channel, port)
        return str(self.block.get_antenna(channel))


def _listed(spans: list[Any]) -> Ranges:
    return [(span.minimum(), span.maximum()) for span in spans]


DRIVERS: dict[str, type[Uhd] | type[Soapy]] = {"uhd": Uhd, "soapy": Soapy}
