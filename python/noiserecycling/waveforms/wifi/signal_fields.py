"""The signal fields that follow SIGNAL: HT-SIG, VHT-SIG-A, HE-SIG-A and 802.11be's U-SIG.

A field's value is a number with its first bit lowest. ``read_…`` gives a frame's header from it, and
``value_of`` does the reverse for the transmitter.
"""

from functools import lru_cache
from typing import Any, NamedTuple

from ...ofdm.symbol_code import MOST_BITS
from ...ofdm.waveform import Unsupported
from .formats import HT_SCHEMES, WIDTHS_MHZ, WifiFormat, chains_of, mcs_of, samples_before_data
from .frame import SYMBOL
from .grids import period_of
from .header import Extension, Header, covered_by
from .modes import SERVICE_BITS
from .psdu import crc8
from .sizes import HE_STEPS, sizes_of

# A SIGNAL's length tells these apart by its remainder in thirds, once its repeat has shown 802.11ax or later.
EHT_REMAINDER, HE_SINGLE_REMAINDER, HE_EXTENDED_REMAINDER = range(3)
LONGEST_GREENFIELD = 200_000  # samples, which are the 10 ms that the standard allows
_MCS_OF_40_MHZ = 32
_SINGLE_USER_GROUPS = 0, 63
# The long training's length and the guard interval. The last is sent as the one before, with DCM and STBC.
_HE_TRAININGS = (1, 0.8), (2, 0.8), (2, 1.6), (4, 3.2), (4, 0.8)


class BitFields:
    """By name and in their order, the widths of a signal field's parts. A CRC of so many bits follows."""

    def __init__(self, crc_bits: int, **widths: int) -> None:
        self._parts, self._checked = [], 0
        for name, width in widths.items():
            self._parts.append((name, self._checked, (1 << width) - 1))
            self._checked += width
        self._crc_mask, self.bits = (1 << crc_bits) - 1, self._checked + crc_bits
        self.passes = lru_cache(4096)(self._passes)  # the CRC takes longer than decoding the field

    def _passes(self, value: int) -> bool:
        return value >> self._checked == crc8(value, self._checked) & self._crc_mask

    def read(self, value: int) -> dict[str, int]:
        return {name: value >> first & mask for name, first, mask in self._parts}

    def written(self, **values: int) -> int:
        """Reserved parts are ones, and others that are not given are zeros."""
        value = sum(
            values.get(name, mask * name.startswith("reserved")) << first for name, first, mask in self._parts
        )
        return value | (crc8(value, self._checked) & self._crc_mask) << self._checked


# fmt: off
HT_SIGNAL = BitFields(
    8, mcs=7, wide=1, length=16, smoothing=1, not_sounding=1, reserved=1, aggregation=1, stbc=2, ldpc=1,
    short_guard=1, extension_streams=2,
)
VHT_SIGNAL = BitFields(
    8, width=2, reserved_1=1, stbc=1, group_id=6, further_streams=3, partial_aid=9, no_txop_power_save=1,
    reserved_2=1, short_guard=1, guard_disambiguation=1, ldpc=1, ldpc_extra_symbol=1, mcs=4, beamformed=1,
    reserved_3=1,
)
HE_SIGNAL = BitFields(
    4, single_user=1, beam_change=1, uplink=1, mcs=4, dcm=1, bss_color=6, reserved_1=1, spatial_reuse=4,
    width=2, training=2, further_streams=3, txop=7, ldpc=1, ldpc_extra_segment=1, stbc=1, beamformed=1,
    padding_factor=2, extension_disambiguity=1, reserved_2=1, doppler=1,
)
# Of the frames that are only counted. A part whose name starts with "rest" is not reported.
_HE_MULTI_USER = BitFields(
    4, uplink=1, sig_b_mcs=3, sig_b_dcm=1, bss_color=6, spatial_reuse=4, width=3, rest_1=8, txop=7, rest_2=9
)
_HE_TRIGGER_BASED = BitFields(4, rest_1=1, bss_color=6, rest_2=17, width=2, txop=7, rest_3=9)
_UNIVERSAL = BitFields(4, version=3, width=3, uplink=1, bss_color=6, txop=7, rest=22)
_VHT_REPORTED = "group_id", "partial_aid", "no_txop_power_save", "guard_disambiguation", "ldpc_extra_symbol"
_HE_REPORTED = (
    "bss_color", "uplink", "beam_change", "spatial_reuse", "txop", "ldpc_extra_segment", "padding_factor",
    "extension_disambiguity",
)
# fmt: on


@lru_cache(256)
def _format(standard: str, **settings: Any) -> WifiFormat | None:
    """None if the standard has no such format, so that the field must be corrupt."""
    try:
        return WifiFormat(standard, **settings)
    except ValueError:
        return None


def _unsupported(name: str, legacy_length: int, said: dict[str, int]) -> Unsupported:
    fields = tuple(each for each in said.items() if not each[0].startswith(("rest", "reserved")))
    return Unsupported(name, covered_by(legacy_length) if legacy_length else 0, fields)


def _if_wide(
    found: Header | Unsupported | None, legacy_length: int, said: dict[str, int]
) -> Header | Unsupported | None:
    """These fields are read in one subchannel, which can only name a frame that is wider."""
    if not isinstance(found, Header) or found.format.width_mhz == WIDTHS_MHZ[0]:
        return found
    return _unsupported(f"{found.format.width_mhz} MHz", legacy_length, said)._replace(wider=found)


def _first(obstacles: dict[str, object]) -> str | None:
    return next((name for name, is_there in obstacles.items() if is_there), None)


def _stream_obstacles(streams: int, stbc: int) -> dict[str, object]:
    return {"three or more streams": streams > 2, "two streams with STBC": streams > 1 and stbc}


def _streams_in(said: dict[str, int], stbc: int) -> int:
    """From 802.11ac on, the header counts the space-time streams. STBC makes two of each spatial one."""
    return 1 + said["further_streams"] // (1 + stbc)


@lru_cache(4096)
def read_ht(value: int, legacy_length: int, is_greenfield: bool) -> Header | Unsupported | None:
    said = HT_SIGNAL.read(value)
    mcs, length = said["mcs"], said["length"]
    streams = 1 + mcs // HT_SCHEMES
    obstacles: dict[str, object] = {
        "802.11n duplicate": mcs == _MCS_OF_40_MHZ,
        "unequal modulations": mcs > _MCS_OF_40_MHZ,
        **_stream_obstacles(streams, said["stbc"]),
        "sounding": said["extension_streams"] or not length,
    }
    if name := _first(obstacles):
        return _unsupported(name, legacy_length, said) if legacy_length or is_greenfield else None
    form = _format(
        "n",
        mcs=mcs,
        ldpc=said["ldpc"],
        stbc=said["stbc"],
        guard_us=0.4 if said["short_guard"] else 0.8,
        beamformed=not said["smoothing"],
        greenfield=is_greenfield,
        width_mhz=WIDTHS_MHZ[said["wide"]],
        streams=streams,
    )
    if not form:
        return None
    sizes, bits = sizes_of(form), SERVICE_BITS + 8 * length
    span = samples_before_data(form) + sizes.symbols(sizes.sent_steps(bits)) * period_of(form)
    # SIGNAL covers the whole frame, which bounds a false length. It may cover a reply too.
    if span > (LONGEST_GREENFIELD if is_greenfield else covered_by(legacy_length or 0xFFF) + SYMBOL):
        return None
    if bits > MOST_BITS and not form.ldpc:
        return _unsupported("too long", legacy_length, said)
    fields, extension = (("sounding", 1 - said["not_sounding"]),), Extension(bits, None, value, legacy_length)
    return _if_wide(
        Header(sizes.mode, length, form, bool(said["aggregation"]), fields, extension), legacy_length, said
    )


class _Said(NamedTuple):
    """What the signal fields of 802.11ac and ax have in common."""

    value: int
    parts: dict[str, int]
    reported: tuple[str, ...]
    legacy_length: int
    has_extra: bool
    overcount: int  # the symbols that SIGNAL's length seems to cover, though they are not sent
    last_steps: int  # that the last group of symbols has


def _header_by_duration(form: WifiFormat, said: _Said) -> Header | Unsupported | None:
    """These fields give no length. The PSDU fills the symbols that SIGNAL's length covers."""
    room = covered_by(said.legacy_length) - samples_before_data(form)
    sizes = sizes_of(form, has_extra := said.has_extra and form.ldpc)
    groups, odd = divmod(room // period_of(form) - said.overcount, sizes.group)
    if not groups and not odd:
        return _unsupported("sounding", said.legacy_length, said.parts)
    bits = sizes.data_bits((groups - 1) * sizes.steps + said.last_steps - has_extra) - sizes.tail
    if odd or bits < SERVICE_BITS + 8:
        return None
    if bits > MOST_BITS and not form.ldpc:
        return _unsupported("too long", said.legacy_length, said.parts)
    fields = tuple((name, said.parts[name]) for name in said.reported)
    extension = Extension(bits, has_extra, said.value, said.legacy_length)
    header = Header(sizes.mode, (bits - SERVICE_BITS) // 8, form, True, fields, extension)
    return _if_wide(header, said.legacy_length, said.parts)


@lru_cache(4096)
def read_vht(value: int, legacy_length: int) -> Header | Unsupported | None:
    said = VHT_SIGNAL.read(value)
    if said["group_id"] not in _SINGLE_USER_GROUPS:
        return _unsupported(
            "802.11ac multi-user", legacy_length, {key: said[key] for key in ("width", "group_id")}
        )
    streams = _streams_in(said, said["stbc"])
    obstacles = {"160 MHz": said["width"] == len(WIDTHS_MHZ), **_stream_obstacles(streams, said["stbc"])}
    if name := _first(obstacles):
        return _unsupported(name, legacy_length, said)
    settings = {name: said[name] for name in ("mcs", "ldpc", "stbc", "beamformed")} | {"streams": streams}
    form = _format(
        "ac", guard_us=0.4 if said["short_guard"] else 0.8, width_mhz=WIDTHS_MHZ[said["width"]], **settings
    )
    overcount = said["guard_disambiguation"] & said["short_guard"]
    common = _Said(value, said, _VHT_REPORTED, legacy_length, bool(said["ldpc_extra_symbol"]), overcount, 1)
    return _header_by_duration(form, common) if form else None


@lru_cache(4096)
def read_he(value: int, legacy_length: int, is_extended_range: bool) -> Header | Unsupported | None:
    """The field behind a repeated SIGNAL."""
    said, remainder = HE_SIGNAL.read(value), legacy_length % 3
    if remainder == EHT_REMAINDER:
        return _unsupported("802.11be", legacy_length, _UNIVERSAL.read(value))
    if remainder == HE_EXTENDED_REMAINDER and not is_extended_range:
        return _unsupported("802.11ax multi-user", legacy_length, _HE_MULTI_USER.read(value))
    if not said["single_user"] and not is_extended_range:
        return _unsupported("802.11ax trigger-based", legacy_length, _HE_TRIGGER_BASED.read(value))
    is_special = said["training"] == len(_HE_TRAININGS) - 2 and said["dcm"] and said["stbc"]
    dcm, stbc = (0, 0) if is_special else (said["dcm"], said["stbc"])
    streams = _streams_in(said, stbc)
    obstacles: dict[str, object] = {
        "160 MHz": said["width"] == len(WIDTHS_MHZ) and not is_extended_range,
        "802.11ax with midambles": said["doppler"],
        **_stream_obstacles(streams, stbc),
    }
    if name := _first(obstacles):
        return _unsupported(name, legacy_length, said)
    training, guard_us = _HE_TRAININGS[-1 if is_special else said["training"]]
    settings = {name: said[name] for name in ("mcs", "ldpc", "beamformed")}
    settings |= {"dcm": dcm, "stbc": stbc, "training": training, "streams": streams}
    if is_extended_range:
        settings["tones"] = (242, 106, 0, 0)[said["width"]]
    else:
        settings["width_mhz"] = WIDTHS_MHZ[said["width"]]
    if not (form := _format("ax", guard_us=guard_us, extended_range=is_extended_range, **settings)):
        return None
    # What SIGNAL covers behind the last symbol is the packet extension, in whole steps of 4 µs.
    overcount, period = said["extension_disambiguity"], period_of(form)
    behind = (covered_by(legacy_length) - samples_before_data(form)) % period + overcount * period
    extension_us = min(behind // SYMBOL * 4, 16)
    form = _format(
        "ax", guard_us=guard_us, extended_range=is_extended_range, extension_us=extension_us, **settings
    )
    steps = said["padding_factor"] or HE_STEPS
    common = _Said(
        value, said, _HE_REPORTED, legacy_length, bool(said["ldpc_extra_segment"]), overcount, steps
    )
    return _header_by_duration(form, common) if form else None


def value_of(form: WifiFormat, length: int, is_aggregate: bool) -> tuple[int, int]:
    """For a PSDU of so many bytes before its padding: the signal field, and the length in SIGNAL."""
    sizes, bits = sizes_of(form), SERVICE_BITS + 8 * length
    if form.standard != "n":  # padding fills the last step before the encoder
        bits = sizes.data_bits(sizes.steps_for(bits)) - sizes.tail
    has_extra, steps, period = sizes.needs_extra(bits), sizes.sent_steps(bits), period_of(form)
    span = samples_before_data(form) + sizes.symbols(steps) * period
    legacy_symbols = -(-(span + 20 * form.extension_us) // SYMBOL)
    legacy_length, overcount = 3 * (legacy_symbols - 6), (legacy_symbols * SYMBOL - span) // period
    said = {
        "mcs": mcs_of(form) or 0,
        "ldpc": form.ldpc,
        "stbc": form.stbc,
        "short_guard": form.guard_us < 0.8,
    }
    width = WIDTHS_MHZ.index(form.width_mhz)
    if form.standard == "n":
        said |= {
            "wide": width,
            "length": length,
            "smoothing": not form.beamformed,
            "not_sounding": 1,
            "aggregation": is_aggregate,
        }
        return HT_SIGNAL.written(**said), legacy_length
    said |= {
        "width": width or form.tones == 106,
        "further_streams": chains_of(form) - 1,
        "beamformed": form.beamformed,
    }
    if form.standard == "ac":
        said |= {"group_id": _SINGLE_USER_GROUPS[-1], "guard_disambiguation": overcount}
        return VHT_SIGNAL.written(ldpc_extra_symbol=has_extra, **said), legacy_length
    training = _HE_TRAININGS.index((form.training, form.guard_us))
    is_special = training == len(_HE_TRAININGS) - 1
    said |= {
        "training": training - is_special,
        "dcm": form.dcm or is_special,
        "stbc": form.stbc or is_special,
    }
    said |= {"single_user": 1, "beam_change": 1, "txop": 127}  # 127 says nothing
    said |= {"ldpc_extra_segment": has_extra or not form.ldpc, "padding_factor": steps % HE_STEPS}
    remainder = HE_EXTENDED_REMAINDER if form.extended_range else HE_SINGLE_REMAINDER
    return HE_SIGNAL.written(extension_disambiguity=overcount, **said), legacy_length - 3 + remainder
