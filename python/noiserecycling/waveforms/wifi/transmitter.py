"""Bytes in, the samples of a legacy frame out."""

import numpy as np

from ... import _checks
from ..._checks import Array
from ..._lazy import Stateful
from .frame import PREAMBLE, PREFIX, SCALE, SYMBOL
from .header import Header
from .modes import LEGACY, SERVICE_BITS, checked_bandwidth, legacy_mode
from .psdu import MAX_LEGACY_BYTES, PERIOD, scrambler_bits
from .sent import legacy_run

LONGEST_FRAME = (len(PREAMBLE) + 1 + LEGACY[0].symbols(MAX_LEGACY_BYTES)) * SYMBOL + 1  # samples


def checked_psdu(psdu: object) -> bytes:
    if not isinstance(psdu, bytes | bytearray | memoryview) and getattr(psdu, "dtype", None) != np.uint8:
        raise ValueError(f"a PSDU must be bytes, not {_checks.quoted(psdu)}")
    data = np.asarray(psdu).tobytes() if not isinstance(psdu, bytes) else psdu
    _checks.integer("the PSDU's length in bytes", len(data), 1, MAX_LEGACY_BYTES)
    return data


def _samples(cells: Array) -> Array:
    """Each symbol overlaps the next by one sample, at half weight, as in the standard's example."""
    bodies = np.fft.ifft(cells, norm="ortho") * SCALE
    symbols = np.hstack([bodies[:, -PREFIX:], bodies])
    samples = np.append(symbols, 0)
    samples[:: symbols.shape[1]] = (np.append(symbols[:, 0], 0) + np.append(0, bodies[:, 0])) / 2
    return samples.astype(np.complex64)


class WifiTransmitter(Stateful):
    """Makes 802.11a, g and p frames, for simulation and loopback. It does not listen before it sends.

    ``bandwidth`` is 20e6, 10e6 or 5e6 hertz. It is the sample rate too, and the data rates scale with it.

    Examples:
        >>> len(nr.WifiTransmitter().send(bytes(100), rate_mbps=36))
        881
    """

    def __init__(self, *, bandwidth: float = 20e6) -> None:
        self.bandwidth, self._seed = checked_bandwidth(bandwidth), 0

    def send(
        self, psdu: bytes, rate_mbps: float | None = None, *, scrambler_seed: int | None = None
    ) -> Array:
        """One frame as complex64, with an RMS of 0.113 and no silence around it.

        Args:
            psdu: 1 to 4,095 bytes, sent as they are. A receiver delivers them only if they end in their FCS,
                ``zlib.crc32(frame).to_bytes(4, "little")``.
            rate_mbps: 6, 9, 12, 18, 24, 36, 48 or 54 on a 20 MHz channel. The default is the lowest.
            scrambler_seed: 1 to 127. By default it counts up from frame to frame.
        """
        data = checked_psdu(psdu)
        mode = legacy_mode(rate_mbps, self.bandwidth)
        if scrambler_seed is None:
            scrambler_seed = self._seed = self._seed % PERIOD + 1
        seed = _checks.integer("scrambler_seed", scrambler_seed, 1, PERIOD)
        bits = scrambler_bits(seed, SERVICE_BITS + 8 * len(data))
        bits[SERVICE_BITS:] ^= np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little")
        return _samples(legacy_run(Header(mode, len(data)), bits).cells)
