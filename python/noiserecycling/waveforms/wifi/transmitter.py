"""Bytes in, the samples of a frame out."""

from collections.abc import Sequence

import numpy as np

from ... import _checks
from ..._checks import Array
from ..._lazy import Stateful
from ...ofdm.symbol_code import MOST_BITS
from ...ofdm.wide.band import Band
from .data_field import data_field
from .dsss.transmitter import RATES, dsss_samples
from .formats import LEGACY_FORMAT, WifiFormat, samples_before_data, subchannels_of
from .header import Header, covered_by
from .modes import SERVICE_BITS, SUBCHANNEL, checked_bandwidth, legacy_mode, subchannels_in
from .psdu import (
    MAX_HT_BYTES,
    MAX_LEGACY_BYTES,
    MAX_LONG_BYTES,
    PERIOD,
    aggregate,
    filled,
    scrambler_bits,
)
from .samples import frame_samples
from .sent import frame_runs, sig_b_value
from .signal_fields import LONGEST_GREENFIELD, read_he, read_ht, read_vht, value_of

# Samples. The longest frame is that of 802.11b at 1 Mb/s, and a little follows its last chip.
LONGEST_FRAME = samples_before_data(WifiFormat("b")) + 160 * (MAX_LEGACY_BYTES + 1)
_MOST_FRAMES = 256  # in an aggregate, as far as 802.11ax can acknowledge them


def checked_psdu(psdu: object, most: int = MAX_LEGACY_BYTES) -> bytes:
    if not isinstance(psdu, bytes | bytearray | memoryview) and getattr(psdu, "dtype", None) != np.uint8:
        raise ValueError(f"a PSDU must be bytes, not {_checks.quoted(psdu)}")
    data = np.asarray(psdu).tobytes() if not isinstance(psdu, bytes) else psdu
    _checks.integer("the PSDU's length in bytes", len(data), 1, most)
    return data


def _packed(form: WifiFormat, given: object) -> tuple[bytes, bool]:
    """The PSDU before its padding, and whether it is an aggregate."""
    is_ht = form.standard == "n"
    if not isinstance(given, list | tuple):
        if is_ht:
            return checked_psdu(given, MAX_HT_BYTES), False
        given = [given]
    _checks.integer("the number of frames in an aggregate", len(given), 1, _MOST_FRAMES)
    mpdus = [checked_psdu(each, MAX_LEGACY_BYTES if is_ht else MAX_LONG_BYTES) for each in given]
    return aggregate(mpdus, marks_single=not is_ht), True


def _header_for(form: WifiFormat, length: int, is_aggregate: bool) -> Header:
    """As a receiver will read it."""
    header: object = None
    value, legacy_length = value_of(form, length, is_aggregate)
    if form.standard == "n" and length > MAX_HT_BYTES:
        raise ValueError(f"an 802.11n aggregate holds at most {MAX_HT_BYTES} bytes, not {length}")
    if form.greenfield:
        header = read_ht(value, 0, True)
    elif legacy_length <= MAX_LEGACY_BYTES and form.standard == "ax":
        header = read_he(value, legacy_length, form.extended_range)
    elif legacy_length <= MAX_LEGACY_BYTES:
        header = (
            read_vht(value, legacy_length) if form.standard == "ac" else read_ht(value, legacy_length, False)
        )
    header = getattr(header, "wider", None) or header
    if isinstance(header, Header):
        return header
    if header:
        raise ValueError(f"without LDPC a frame holds at most {MOST_BITS // 8 - 2} bytes, not {length}")
    longest_ms = (LONGEST_GREENFIELD if form.greenfield else covered_by(MAX_LEGACY_BYTES)) / 20e3
    raise ValueError(f"{length} bytes would last longer than the {longest_ms:g} ms that {form!r} allows")


class WifiTransmitter(Stateful):
    """Makes Wi-Fi frames for simulation and loopback. It does not listen before it sends.

    ``bandwidth`` is 20e6, 10e6 or 5e6 hertz. It is the sample rate too, and the data rates scale with it. The
    narrower ones have only the legacy format of 802.11a and p. With 40e6 or 80e6 it sends wide frames, and
    narrower ones in any of its subchannels.

    Examples:
        >>> len(nr.WifiTransmitter().send(bytes(100), rate_mbps=36))
        881
        >>> nr.WifiTransmitter().send(bytes(100), format=nr.WifiFormat("ac", mcs=7, stbc=True)).shape
        (2, 1201)
    """

    def __init__(self, *, bandwidth: float = 20e6) -> None:
        self.bandwidth, self._seed = checked_bandwidth(bandwidth), 0

    def _checked_format(self, form: WifiFormat | None, rate_mbps: float | None) -> WifiFormat:
        if form is None:
            is_dsss = rate_mbps is not None and _checks.real("rate_mbps", rate_mbps) in RATES
            return WifiFormat("b") if is_dsss and self.bandwidth >= SUBCHANNEL else LEGACY_FORMAT
        if not isinstance(form, WifiFormat):
            raise ValueError(f"format must be a WifiFormat, not {_checks.quoted(form)}")
        if form.standard != "a" and self.bandwidth < SUBCHANNEL:
            raise ValueError(f"{form.name} needs a bandwidth of 20e6, not {self.bandwidth:g}")
        if subchannels_of(form) > subchannels_in(self.bandwidth):
            width = form.width_mhz
            raise ValueError(f"a frame of {width} MHz needs a bandwidth of {width}e6, not {self.bandwidth:g}")
        if form.standard not in ("a", "b") and rate_mbps is not None:
            raise ValueError(f"the format's mcs gives the rate of {form.name}, so leave rate_mbps out")
        return form

    def send(
        self,
        psdu: bytes | Sequence[bytes],
        rate_mbps: float | None = None,
        *,
        scrambler_seed: int | None = None,
        format: WifiFormat | None = None,
        subchannel: int = 0,
    ) -> Array:
        """One frame as complex64, with an RMS of 0.113 and no silence around it.

        With STBC or two streams there is a row for each of two antennas, which share that power.

        Args:
            psdu: a MAC frame, which is sent as it is. A receiver delivers it only if it ends in its FCS,
                ``zlib.crc32(frame).to_bytes(4, "little")``. It has up to 4,095 bytes in the older formats.
                From 802.11n on, a list of frames makes an aggregate, and the whole may last 5.484 ms.
            rate_mbps: 6, 9, 12, 18, 24, 36, 48 or 54 on a 20 MHz channel; or 1, 2, 5.5 or 11 for 802.11b. The
                default is the format's lowest. Later formats have an MCS instead.
            scrambler_seed: 1 to 127. By default it counts up from frame to frame. 802.11b's is fixed.
            format: by default 802.11a, or 802.11b at its rates.
            subchannel: the lowest that a frame takes if it is narrower than the bandwidth. They are 20 MHz
                wide, and count from 0 at the lowest frequency. A frame of 40 MHz starts at 0 or 2.
        """
        form = self._checked_format(format, rate_mbps)
        band = Band(0, subchannels_of(form), subchannels_in(self.bandwidth))
        if _checks.integer("subchannel", subchannel, 0, band.total - band.count) % band.count:
            raise ValueError(f"a frame of {form.width_mhz} MHz cannot start at subchannel {subchannel}")
        return band._replace(first=int(subchannel)).raised(self._frame(psdu, rate_mbps, scrambler_seed, form))

    def _frame(
        self,
        psdu: bytes | Sequence[bytes],
        rate_mbps: float | None,
        scrambler_seed: int | None,
        form: WifiFormat,
    ) -> Array:
        if form.standard == "b":
            lowest = RATES[form.short_preamble]
            return dsss_samples(
                checked_psdu(psdu), lowest if rate_mbps is None else rate_mbps, form.short_preamble
            )
        if form.standard == "a":
            data = checked_psdu(psdu)
            header = Header(legacy_mode(rate_mbps, self.bandwidth), len(data), form)
        else:
            data, is_aggregate = _packed(form, psdu)
            header = _header_for(form, len(data), is_aggregate)
        if scrambler_seed is None:
            scrambler_seed = self._seed = self._seed % PERIOD + 1
        bits = scrambler_bits(
            _checks.integer("scrambler_seed", scrambler_seed, 1, PERIOD), data_field(header).bits
        )
        service = bytes([0, sig_b_value(form, -(-len(data) // 4))[1] if form.standard == "ac" else 0])
        message = np.frombuffer(service + filled(data, header.length), np.uint8)
        bits[: SERVICE_BITS + 8 * header.length] ^= np.unpackbits(message, bitorder="little")
        return frame_samples(form, frame_runs(header, bits, len(data)))
