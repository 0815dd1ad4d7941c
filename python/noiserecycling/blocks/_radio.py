"""What the radio source and sink share: every setting is checked, made, and read back."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gnuradio import blocks, fft, filter, gr

from .. import _checks
from .._samples import checked_antennas
from .._units import hertz
from ._devices import DRIVERS, Device, Ranges
from ._habits import habits_of

_SAME_RATE = 30e-6  # a quarter of the drift that the receivers follow
_OCCUPIED = 0.84  # of the sample rate, by the link and by Wi-Fi
_MOST_RESAMPLING = 64
_PHASES, _STOP_DB = 32, 70  # of the resampler
_SAME_FREQUENCY = 1e-6, 20.0  # relative, and in hertz: more than any synthesiser's step
_SAME_WIDTH = 0.99  # a filter that is read back has been rounded by less
_TRANSMIT_BACK_OFF = 20  # dB below the most gain, which is linear on every radio and reaches across a room
_MOST_RECEIVE_GAIN = 48  # dB. Beyond it, a HackRF switches on an amplifier that strong signals destroy.
# A LimeSDR has a port for each band. The first of a set that the device has is taken.
_BAND_EDGE, _LOW_PORTS, _HIGH_PORTS = 1.7e9, ("Auto", "LNAL", "BAND1"), ("Auto", "LNAH", "BAND2")


def _at_least(wanted: float, ranges: Ranges) -> float:
    """The lowest value in the ranges from this one up, or else their highest."""
    above = [max(low, wanted) for low, high in ranges if high >= wanted]
    return min(above) if above else max((high for _, high in ranges), default=wanted)


def _check_within(name: str, value: float, ranges: Ranges) -> None:
    if ranges and not any(low <= value <= high for low, high in ranges):
        spans = " or ".join(f"{hertz(low)} to {hertz(high)}" for low, high in ranges)
        raise ValueError(f"{name} must be {spans}, not {hertz(value)}")


class RadioBlock(gr.hier_block2):
    """``length_tag`` is None for a source. ``summary`` says what the radio has been set to."""

    def __init__(
        self,
        device: str,
        frequency: float,
        sample_rate: float,
        gain: float | None,
        *,
        antennas: int,
        antenna: str | None,
        bandwidth: float | None,
        ppm: float,
        lo_offset: float,
        agc: bool,
        length_tag: str | None,
    ) -> None:
        driver, colon, arguments = str(device).partition(":")
        if not colon or driver.lower() not in DRIVERS:
            raise ValueError(
                f"a radio is named uhd:ARGUMENTS or soapy:driver=NAME, not {_checks.quoted(device)}"
            )
        if agc and gain is not None:
            raise ValueError("give either a gain or automatic gain")
        antennas = checked_antennas(antennas)
        self._name, self._is_sink, self._channels = device, length_tag is not None, range(antennas)
        bandwidth = None if bandwidth is None else _checks.positive("the bandwidth", bandwidth)
        self._sample_rate, frequency = (
            _checks.positive("sample_rate", sample_rate),
            _checks.positive("frequency", frequency),
        )
        self._clock = 1 + 1e-6 * _checks.real("ppm", ppm, -1000, 1000)
        self._lo_offset = _checks.real("the LO offset", lo_offset, -1e9, 1e9)
        ports, none = gr.io_signature(antennas, antennas, gr.sizeof_gr_complex), gr.io_signature(0, 0, 0)
        gr.hier_block2.__init__(
            self, type(self).__name__, *((ports, none) if self._is_sink else (none, ports))
        )
        with self._faults():
            self._device: Device = DRIVERS[driver.lower()](arguments, antennas, length_tag)
            self._shift = 0.0 if self._device.has_mixer else self._lo_offset
            self._habits = habits_of(arguments)
            width = self._filter_width(bandwidth)
            self._set_rate(bool(length_tag), width)
            self._set_bandwidth(width, bandwidth)
            self._check_room_for_offset()
            self._ports = [
                self._device.set_port(each, self._port(each, antenna, frequency)) for each in self._channels
            ]
            self._tune(frequency)
            self._amplify(gain, agc)  # last, so that a transmitter's leakage stays low until it is tuned
        for channel in self._channels:
            ends = [(self._device.block, channel), (self, channel)]
            chain = [ends[0], *self._adapters(), ends[1]]
            self.connect(*(chain[::-1] if self._is_sink else chain))

    @contextmanager
    def _faults(self) -> Iterator[None]:
        try:
            yield
        except (ImportError, RuntimeError, ValueError, IndexError) as error:
            raise ValueError(f"cannot use the radio {_checks.quoted(self._name)}: {error}") from None

    def _warn(self, text: str) -> None:
        warnings.warn(f"the radio {_checks.quoted(self._name)}: {text}", stacklevel=1)

    @property
    def _signal_width(self) -> float:
        """Of the band around the oscillator that holds the signal."""
        return _OCCUPIED * self._sample_rate + 2 * abs(self._lo_offset)

    def _filter_width(self, asked: float | None) -> float | None:
        """The narrowest analogue filter that passes the whole band, or what was asked for; else the widest.

        A Soapy driver's own choice may cut the outer subcarriers, as a HackRF's does, or be the last user's.
        UHD opens the filter fully, so it gets None.
        """
        ranges = [self._habits.filters] if self._habits.filters else self._device.bandwidths(0)
        if asked is None and (self._device.has_mixer or not ranges):
            return None
        return _at_least(asked or self._sample_rate + 2 * abs(self._shift), ranges)

    def _set_rate(self, has_bursts: bool, filter_width: float | None) -> None:
        wanted, beside = self._sample_rate, 2 * abs(self._shift)
        least = wanted + beside
        if filter_width and filter_width > self._habits.widest_low_if_filter:
            least = max(least, filter_width)
        self._rate = self._device.set_rate(_at_least(least, self._device.rates())) * self._clock
        if self._rate > self._habits.fastest_stream * (1 + _SAME_RATE) * self._clock:
            self._warn(
                f"it streams only about {hertz(self._habits.fastest_stream, 'S/s')}, so at "
                f"{hertz(round(self._rate), 'S/s')} there are gaps between its buffers, which cut frames"
            )
        self._is_resampled = abs(self._rate / wanted - 1) > _SAME_RATE
        complaint = f"it runs at {hertz(round(self._rate), 'S/s')}"
        if not _OCCUPIED * wanted + beside <= self._rate <= _MOST_RESAMPLING * wanted:
            raise ValueError(
                f"{complaint}, which cannot give {hertz(wanted, 'S/s')}"
                + " and that LO offset" * bool(beside)
            )
        if self._is_resampled and has_bursts:
            raise ValueError(
                f"{complaint}, and tagged bursts cannot be resampled; use that rate, or no length tag"
            )

    def _set_bandwidth(self, width: float | None, asked: float | None) -> None:
        if width is None:
            return
        made = min(self._device.set_bandwidth(channel, width) or width for channel in self._channels)
        if made < _SAME_WIDTH * (asked or 0):
            self._warn(f"its analogue filter is {hertz(made)} wide, in place of {hertz(asked or 0)}")
        elif made < self._signal_width:
            self._warn(
                f"its analogue filter is {hertz(made)} wide, and the signal needs {hertz(self._signal_width)}"
            )

    def _check_room_for_offset(self) -> None:
        """A USRP's mixer works at its converters' rate, which on a B200 above 15.36 MS/s is the
        sample rate. A device that does not tell that rate is taken to have none to spare.
        """
        clock = (
            getattr(self._device, "clock", self._rate)
            if self._device.has_mixer and self._lo_offset
            else math.inf
        )
        if clock < self._signal_width:
            room = max(clock - _OCCUPIED * self._sample_rate, 0) / 2
            raise ValueError(
                f"its converters run at {hertz(clock)}, which leaves room for an LO offset of at most "
                f"{hertz(round(room))}; for more on a B200, add "
                f"master_clock_rate={2 * self._sample_rate / 1e6:g}e6 to its name"
            )

    def _port(self, channel: int, antenna: str | None, frequency: float) -> str | None:
        ports = self._device.ports(channel)
        if not antenna:
            return next(
                (port for port in (_LOW_PORTS if frequency < _BAND_EDGE else _HIGH_PORTS) if port in ports),
                None,
            )
        if found := [port for port in ports if port.lower() == str(antenna).lower()]:
            return found[0]
        raise ValueError(f"its antenna is one of {', '.join(ports) or 'none'}, not {_checks.quoted(antenna)}")

    def _tune(self, frequency: float) -> None:
        asked = (frequency + self._shift) / self._clock
        for channel in self._channels:
            _check_within("its frequency", asked, self._device.frequencies(channel))
            reached = self._device.set_frequency(channel, asked, self._lo_offset)
            if not math.isclose(reached, asked, rel_tol=_SAME_FREQUENCY[0], abs_tol=_SAME_FREQUENCY[1]):
                raise ValueError(f"it is tuned to {hertz(reached)} in place of {hertz(asked)}")
        self._frequency = frequency

    def _amplify(self, gain: float | None, is_automatic: bool = False) -> None:
        for channel in self._channels:
            low, high = self._device.gains(channel)
            usual = high - _TRANSMIT_BACK_OFF if self._is_sink else min((low + high) / 2, _MOST_RECEIVE_GAIN)
            chosen = (
                max(low, round(usual)) if gain is None else _checks.real("its gain in dB", gain, low, high)
            )
            setting = low + high - chosen if self._habits.has_gain_reductions else chosen
            self._device.set_gain(channel, None if is_automatic else setting)
        self._gain = "automatic gain" if is_automatic else f"gain {chosen:g} dB of {low:g} to {high:g}"

    def _adapters(self) -> list[Any]:
        """From the device's side on."""
        turn = 2 * math.pi * self._shift / self._rate
        adapters = [blocks.rotator_cc(-turn if self._is_sink else turn)] if self._shift else []
        if self._is_resampled:
            given, made = (self._sample_rate, self._rate)[:: 1 if self._is_sink else -1]
            lower = min(given, made)
            width = max(lower - _OCCUPIED * self._sample_rate, 0.05 * lower)  # no alias falls on the signal
            taps = filter.firdes.low_pass_2(
                _PHASES, _PHASES * given, lower / 2, width, _STOP_DB, fft.window.WIN_BLACKMAN
            )
            adapters.append(filter.pfb_arb_resampler_ccf(made / given, taps, _PHASES))
        return adapters

    @property
    def summary(self) -> str:
        rate = (
            hertz(self._sample_rate, "S/s")
            + f" (resampled; the radio runs at {hertz(round(self._rate), 'S/s')})" * self._is_resampled
        )
        return f"{hertz(self._frequency)}, {rate}, {self._gain}, antenna {' and '.join(self._ports)}"

    def set_frequency(self, frequency: float) -> None:
        """One that the radio does not reach is logged, and it stays where it was."""
        before = self._frequency
        try:
            with self._faults():
                self._tune(_checks.positive("frequency", frequency))
        except ValueError as error:
            self._tune(before)
            gr.logger(self.name()).error(f"staying at {hertz(before)}: {error}")

    def set_gain(self, gain: float | None) -> None:
        """One outside the radio's range is logged, and changes nothing."""
        try:
            with self._faults():
                self._amplify(gain)
        except ValueError as error:
            gr.logger(self.name()).error(str(error))
