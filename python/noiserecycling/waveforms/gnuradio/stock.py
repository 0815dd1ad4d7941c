"""What ``digital.ofdm_tx`` sends, as the arguments of an ``OfdmWaveform``."""

from typing import Any

import numpy as np

from ... import _checks
from ..._checks import Array
from ...codes.constellations import constellation_of, points_of
from ...ofdm.carriers import FFT_RANGE
from ..wifi.psdu import PERIOD, scrambler_bits
from .header import OfdmHeader

# Its default carriers and pilots are those of 802.11a.
PILOT_CARRIERS = ((-21, -7, 7, 21),)
OCCUPIED_CARRIERS = (tuple(each for each in range(-26, 27) if each and each not in PILOT_CARRIERS[0]),)
PILOT_SYMBOLS = tuple((x, x, x, -x) for x in (1 - 2 * int(bit) for bit in scrambler_bits(PERIOD, PERIOD)))
_SCRAMBLER = 0x8A, 0x7F, 7
_SEED = 42  # of NumPy's old generator, which draws the default sync words


def _constellation(name: str, bits: int) -> Array:
    """Its QPSK has twice the amplitude of the others."""
    index = _checks.integer(name, bits, 1, 3) - 1
    points: Array = points_of(constellation_of(name, ("bpsk", "qpsk", "8psk")[index])[0]) * (1, 2, 1)[index]
    return points


def _sync_word(size: int, occupied: Any, pilots: Any, is_first: bool) -> Array:
    """Random signs on the first symbol's carriers; in the first word, only on the odd ones."""
    try:
        bins = np.unique(np.array([*occupied[0], *pilots[0]], int) % size)
    except (TypeError, IndexError, ValueError):
        raise ValueError(
            "occupied_carriers and pilot_carriers must be lists of lists, such as ((-2, -1, 1, 2),)"
        ) from None
    bins, word = bins[bins % 2 == 1] if is_first else bins, np.zeros(size)
    word[bins] = (1 - 2 * np.random.RandomState(_SEED).randint(2, size=len(bins))) * (
        2**0.5 if is_first else 1
    )
    word[0] = 0
    return np.fft.fftshift(word)


def stock_arguments(
    fft_len: int,
    cp_len: int,
    packet_length_tag_key: str = "",
    occupied_carriers: Any = OCCUPIED_CARRIERS,
    pilot_carriers: Any = PILOT_CARRIERS,
    pilot_symbols: Any = PILOT_SYMBOLS,
    bps_header: int = 1,
    bps_payload: int = 1,
    sync_word1: Any = None,
    sync_word2: Any = None,
    rolloff: int = 0,
    debug_log: bool = False,
    scramble_bits: bool = False,
) -> dict[str, Any]:
    """The tag's key and the log change nothing that is sent. An empty second sync word is left out."""
    size = _checks.integer("fft_len", fft_len, *FFT_RANGE)
    first, second = (
        _sync_word(size, occupied_carriers, pilot_carriers, is_first) if word is None else word
        for word, is_first in ((sync_word1, True), (sync_word2, False))
    )
    return {
        "fft_len": size,
        "cp_len": cp_len,
        "occupied_carriers": occupied_carriers,
        "pilot_carriers": pilot_carriers,
        "pilot_symbols": pilot_symbols,
        "sync_words": [first, second] if np.size(second) else [first],
        "constellation": _constellation("bps_payload", bps_payload),
        "header": OfdmHeader(constellation=_constellation("bps_header", bps_header), scrambled=scramble_bits),
        "scrambler": _SCRAMBLER if scramble_bits else None,
        "rolloff": rolloff,
    }
