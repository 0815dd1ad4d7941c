"""From a frame's bits to its chips, of which 11 are sent in a microsecond.

Phases are counted in quarter turns.
"""

import numpy as np

from ...._checks import Array
from .plcp import HEADER_BITS, PlcpHeader, Preamble, scrambled

CHIPS_PER_US, SAMPLES_PER_US = 11, 20
_BARKER = np.array([0, 2, 0, 0, 2, 0, 0, 0, 2, 2, 2], np.uint8)
_POINTS = np.array([1, 1j, -1, -1j], np.complex64)
# Which of a CCK codeword's chips the phases 2, 3 and 4 turn, and which are inverted.
_CCK_TURNED = np.array([[1, 0] * 4, [1, 1, 0, 0] * 2, [1] * 4 + [0] * 4], np.uint8)
_CCK_INVERTED = np.array([0, 0, 0, 2, 0, 0, 2, 0], np.uint8)


def _symbols(bits: Array, rate_mbps: float) -> tuple[Array, Array]:
    """Each symbol's change of phase, and its chips' phases against its own."""
    if rate_mbps == 1:
        return 2 * bits, _BARKER
    rows = bits.reshape(-1, {2.0: 2, 5.5: 4, 11.0: 8}[rate_mbps])
    changes = 2 * rows[:, 0] + (rows[:, 0] ^ rows[:, 1])  # Gray's code
    if rate_mbps == 2:
        return changes, _BARKER
    changes[1::2] += 2
    if rate_mbps == 11:
        phases = 2 * rows[:, 2::2] + rows[:, 3::2]
    else:
        phases = np.stack([2 * rows[:, 2] + 1, np.zeros_like(changes), 2 * rows[:, 3]], axis=1)
    return changes, phases @ _CCK_TURNED + _CCK_INVERTED


def frame_chips(preamble: Preamble, header: PlcpHeader | None = None, psdu: bytes = b"") -> Array:
    """As complex64. Without a PSDU they end behind the header, and without that behind the preamble."""
    fields = [(preamble.value, preamble.bits, 1.0)]
    if header:
        fields.append((header.value, HEADER_BITS, preamble.header_rate))
        fields += [(int.from_bytes(psdu, "little"), 8 * len(psdu), header.rate_mbps)] if psdu else []
    register, phase, runs = preamble.seed, 0, []
    for value, count, rate_mbps in fields:
        sent = scrambled(value, count, register).to_bytes(count // 8, "little")
        changes, words = _symbols(np.unpackbits(np.frombuffer(sent, np.uint8), bitorder="little"), rate_mbps)
        phases = np.cumsum(changes, dtype=np.uint8) + np.uint8(phase)  # wrapping keeps them right modulo 4
        runs.append((phases[:, None] + words).ravel())
        register, phase = sent[-1] >> 1, phases[-1]
    chips: Array = _POINTS[np.concatenate(runs) & 3]
    return chips
