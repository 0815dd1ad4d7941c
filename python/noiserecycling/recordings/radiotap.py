"""Radiotap's fields for the formats that have an MCS: 802.11n, ac and ax.

Each is made from a frame's settings, named as in a PDU's metadata. One that is absent is marked unknown, but
a frame that names no width or streams has one stream on 20 MHz.
"""

import struct
from collections.abc import Callable, Mapping

Settings = Mapping[str, float]
Field = tuple[int, int, bytes]  # radiotap's number for it, its alignment, and its contents

_MCS, _VHT, _HE = 19, 21, 23
_MCS_KNOWN = 0x7F  # the bandwidth, index, guard, format, code, STBC and extension streams
_MCS_FLAGS = {"is_short_guard": 0x04, "greenfield": 0x08, "ldpc": 0x10, "stbc": 0x20}
_MCS_40_MHZ = 0x01
_MOST_STREAMS = 8

# Each has the same bit among the flags and among what is known.
_VHT_FLAGS = {
    "stbc": 0x01,
    "no_txop_power_save": 0x02,
    "is_short_guard": 0x04,
    "guard_disambiguation": 0x08,
    "ldpc_extra_symbol": 0x10,
    "beamformed": 0x20,
}
_VHT_KNOWN = {**_VHT_FLAGS, "group_id": 0x80, "partial_aid": 0x100}
_VHT_BANDWIDTH_KNOWN = 0x40
_VHT_BANDWIDTHS: dict[float, int] = {20: 0, 40: 1, 80: 4, 160: 11}  # by megahertz

# The HE field has six words. For each setting: the word and the bit that mark it known, and the word and the
# bits that hold it.
_HE_PLACES = {
    "bss_color": (0, 0x0004, 2, 0x003F),
    "beam_change": (0, 0x0008, 2, 0x0040),
    "uplink": (0, 0x0010, 2, 0x0080),
    "mcs": (0, 0x0020, 2, 0x0F00),
    "dcm": (0, 0x0040, 2, 0x1000),
    "ldpc": (0, 0x0080, 2, 0x2000),
    "ldpc_extra_segment": (0, 0x0100, 2, 0x4000),
    "stbc": (0, 0x0200, 2, 0x8000),
    "spatial_reuse": (0, 0x0400, 3, 0x000F),
    "tones": (0, 0x4000, 4, 0x000F),
    "guard_us": (1, 0x0002, 4, 0x0030),
    "training": (1, 0, 4, 0x00C0),  # its code is 0 if it is unknown
    "training_symbols": (1, 0x0004, 4, 0x0700),
    "padding_factor": (1, 0x0008, 4, 0x3000),  # 4 has the code 0
    "beamformed": (1, 0x0010, 4, 0x4000),
    "extension_disambiguity": (1, 0x0020, 4, 0x8000),
    "txop": (1, 0x0040, 5, 0x7F00),
    "extended_range": (0, 0, 0, 0x0001),
    "space_time_streams": (0, 0, 5, 0x000F),
}
# The settings that radiotap numbers in its own way. All the tones of a width have that width's code.
_HE_CODES: dict[str, dict[float, int]] = {
    "tones": {242: 0, 484: 1, 996: 2, 106: 6},
    "guard_us": {0.8: 0, 1.6: 1, 3.2: 2},
    "training": {1: 1, 2: 2, 4: 3},
    "training_symbols": {1: 0, 2: 1},
}
_HE_WIDE_TONES: dict[float, int] = {40: 484, 80: 996}  # by megahertz
_HIGHEST_RATE = 127.5  # Mb/s, that the Rate field holds


def _flags(settings: Settings, bits: dict[str, int]) -> int:
    return sum(bit for name, bit in bits.items() if settings.get(name))


def _number(settings: Settings, name: str, most: int) -> int:
    return round(min(max(settings.get(name, 0), 0), most))


def _streams(settings: Settings) -> int:
    return max(_number(settings, "streams", _MOST_STREAMS), 1)


def _width_mhz(settings: Settings) -> float:
    return settings.get("width_mhz", 20)


def _ht(settings: Settings) -> Field:
    """802.11n counts the streams in its MCS."""
    flags = _flags(settings, _MCS_FLAGS) | _MCS_40_MHZ * (_width_mhz(settings) == 40)
    return _MCS, 1, bytes([_MCS_KNOWN, flags, _number(settings, "mcs", 255)])


def _vht(settings: Settings) -> Field:
    known = sum(bit for name, bit in _VHT_KNOWN.items() if name in settings)
    if (bandwidth := _VHT_BANDWIDTHS.get(_width_mhz(settings))) is not None:
        known |= _VHT_BANDWIDTH_KNOWN
    scheme = _number(settings, "mcs", 15) << 4 | _streams(settings)
    addressee = _number(settings, "group_id", 63), _number(settings, "partial_aid", 511)
    flags, coding = _flags(settings, _VHT_FLAGS), bool(settings.get("ldpc"))
    # The gap is for three further users.
    return _VHT, 2, struct.pack("<HBBB3xBBH", known, flags, bandwidth or 0, scheme, coding, *addressee)


def _he(settings: Settings) -> Field:
    """Wireshark 4.0 multiplies the rate by the space-time streams, so STBC does not add to them. It also
    overlooks DCM, so on 20 MHz such a frame's width is left unknown, which makes it take the Rate field.
    """
    words, streams = [0] * 6, _streams(settings)
    trainings = 2 * streams if settings.get("stbc") else streams
    values = {**settings, "space_time_streams": streams, "training_symbols": trainings}
    if _width_mhz(settings) > 20:
        values["tones"] = _HE_WIDE_TONES.get(_width_mhz(settings), 0)
    elif settings.get("dcm"):
        values.pop("tones", None)
    for name, (known_word, known_bit, word, bits) in _HE_PLACES.items():
        code = values.get(name)
        if code is not None and name in _HE_CODES:
            code = _HE_CODES[name].get(code)
        if code is not None:
            words[known_word] |= known_bit
            words[word] |= int(code) * (bits & -bits) & bits
    return _HE, 2, struct.pack("<6H", *words)


def needs_rate(standard: str, settings: Settings, rate_mbps: float) -> bool:
    """Whether Wireshark needs the Rate field. Its table for 802.11ac on 20 MHz ends at MCS 8."""
    if standard not in MCS_FIELDS:
        return True
    is_unlisted = settings.get("mcs") == 9 if standard == "ac" else bool(settings.get("dcm"))
    return is_unlisted and _width_mhz(settings) == 20 and rate_mbps <= _HIGHEST_RATE


MCS_FIELDS: dict[str, Callable[[Settings], Field]] = {"n": _ht, "ac": _vht, "ax": _he}  # by standard
