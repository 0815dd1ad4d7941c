"""The waveform, interferers, channel and front end of a scenario on the air, from their tables."""

import copy
import hashlib
from collections.abc import Callable
from dataclasses import fields
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._checks import Array
from ..air.emitters import RATES
from ..air.front_end import FrontEnd
from ..air.interferer import KINDS, Interferer
from ..air.multipath import ECHOES, stretched
from ..noise.table import parse_number
from ..recordings.contents import checked_rate
from ..recordings.pipes import is_pipe
from ..recordings.recording import Recording, Tuned
from ..waveforms.gnuradio.coding import UNCODED
from ..waveforms.gnuradio.description import OfdmWaveform
from ..waveforms.gnuradio.stock import stock_arguments
from ..waveforms.link.format import OfdmFormat
from ..waveforms.wifi.formats import STANDARDS, WifiFormat, subchannels_of
from ..waveforms.wifi.psdu import FCS_BYTES, MAX_HT_BYTES, MAX_LEGACY_BYTES
from .delivery import Traffic
from .scene import ALWAYS, FRONT_ENDS, OFFSET, RANDOM, STARTS
from .specs import Table, checked_table, make_code, make_decoder
from .station import USUAL_LAGS, Station
from .traffic import (
    DESCRIBED_GAP,
    WIFI_GAP,
    DescribedTraffic,
    LinkTraffic,
    RecordedFrame,
    RecordedWifiTraffic,
    WifiTraffic,
    recorded_frames,
)

USUAL_RATE = 20e6  # samples a second
# In cycles a sample. It lies between two subcarriers, and away from the empty one at the centre.
_OFF_CENTRE = 0.163
_WHOLE_BAND = "hopping", "sweep", "impulses", "random-impulses", "wideband", "recording"
_MOST_GAP, _MOST_TAPS = 1 << 20, 1024
_FILE_KEYS = ["path", "format", "recording_rate"]
_CARRIER_KEYS = ["fft_len", "cp_len", "occupied_carriers", "pilot_carriers", "pilot_symbols", "rolloff"]
_STOCK_KEYS = [*_CARRIER_KEYS, "bps_header", "bps_payload", "sync_word1", "sync_word2", "scramble_bits"]
_DESCRIBED_KEYS = [
    *_CARRIER_KEYS, "sync_words", "constellation", "code", "decoder", "check", "codewords", "interleaver",
    "header", "payload_bits", "scrambler", "bytes_msb_first", "points_msb_first",
]  # fmt: skip
_FORMAT_KEYS = [each.name for each in fields(WifiFormat)]
_FRAME_KEYS = ["rate_mbps", "bytes", *_FORMAT_KEYS]  # of Wi-Fi, which a hidden station may have too
_WAVEFORM_KEYS = {
    "wifi": [*_FRAME_KEYS, "gap", *_FILE_KEYS],
    "link": [
        "fft_size",
        "prefix",
        "modulation",
        "mapping",
        "symbols",
        "subcarriers",
        "pilots",
        "empty",
        "code",
    ],
    "ofdm_tx": ["bytes", "gap", *_STOCK_KEYS],
    "described": ["bytes", "gap", *_DESCRIBED_KEYS],
}
_INTERFERER_KEYS = ["kind", "power_db", "frequency", "bandwidth", "period", "duty", "starts", *_FILE_KEYS]
_STATION_KEYS = ["kind", "power_db", *_FRAME_KEYS, "least_lag", "most_lag"]
_FAULT_KEYS = ["bits", "phase_noise_deg", "loop_bandwidth", "image_db", "dc_db"]

# From the number of frames, a seed, and the number of frames that earlier batches have sent.
MakeTraffic = Callable[[int, int, int], Traffic]


class File(NamedTuple):
    """A recording. It differs from itself once the file has changed."""

    path: Path
    sample_format: str | None
    rate: float | None
    changed_ns: int

    def opened(self, sample_rate: float) -> Tuned:
        """One that does not tell its rate is taken to have the scenario's."""
        recording = Recording(self.path, self.sample_format)
        recording.sample_rate = self.rate or recording.sample_rate or sample_rate
        return recording.tuned(sample_rate)


def _file(where: str, entries: Table, folder: Path) -> File:
    if "path" not in entries:
        raise ValueError(f"{where} needs the key 'path'")
    path, rate = (folder / str(entries["path"])).absolute(), entries.get("recording_rate")
    if is_pipe(path):
        raise ValueError(f"{where}.path must be a file, since every batch reads it again")
    form = None if "format" not in entries else str(entries["format"])
    changed_ns = Recording(path, form, checksum=False).path.stat().st_mtime_ns
    return File(
        path, form, None if rate is None else checked_rate(f"{where}.recording_rate", rate), changed_ns
    )


@lru_cache(64)
def digest_of(file: File) -> str:
    digest = hashlib.sha256()
    for block in Recording(file.path, file.sample_format).blocks():
        digest.update(block.tobytes())
    return digest.hexdigest()


@lru_cache(4)
def _recorded_frames(
    file: File, wanted: tuple[tuple[str, object], ...], subchannels: int
) -> list[RecordedFrame]:
    return recorded_frames(file.opened(USUAL_RATE * subchannels), dict(wanted), subchannels)


@lru_cache(16)
def _recorded_interferer(file: File, sample_rate: float) -> Interferer:
    return Interferer._of_recording(file.opened(sample_rate))


def _numbers(where: str, value: Any) -> Any:
    """TOML has no complex numbers, so they are written as text, such as "1-2j"."""
    if isinstance(value, list):
        return [_numbers(where, each) for each in value]
    if isinstance(value, str) and (value := parse_number(text := value)) is None:
        raise ValueError(f"{where} holds the text {_checks.quoted(text)}, which is not a number")
    return value


def _wifi_format(entries: Table) -> WifiFormat | None:
    """None if the table leaves it to the rate."""
    settings = {key: entries[key] for key in _FORMAT_KEYS if key in entries}
    if not settings:
        return None
    if "standard" not in settings:
        raise ValueError(f"{next(iter(settings))} needs the key 'standard', which is 'b', 'n', 'ac' or 'ax'")
    name = settings.pop("standard")
    letters = name.strip().removeprefix("802.11") if isinstance(name, str) else name
    return WifiFormat(
        _checks.choice("standard", "a" if letters in ("g", "G") else letters, STANDARDS), **settings
    )


def _wifi(entries: Table, file: File | None, subchannels: int | None) -> MakeTraffic:
    form = _wifi_format(entries)
    count = subchannels or (subchannels_of(form) if form else 1)
    if form and subchannels_of(form) > count:
        raise ValueError(f"a station of {form.width_mhz} MHz is wider than the scenario's {20 * count} MHz")
    gap = _checks.integer("gap", entries.get("gap", WIFI_GAP * count), 0, _MOST_GAP)
    rate = None if "rate_mbps" not in entries else _checks.real("rate_mbps", entries["rate_mbps"])
    if file:
        if "bytes" in entries:
            raise ValueError("recorded frames have their own lengths, so leave bytes out")
        facts = {"rate_mbps": rate, **(vars(form) if form else {})}
        wanted = tuple((key, value) for key, value in facts.items() if key in entries)
        return lambda frames, _, first: RecordedWifiTraffic(
            _recorded_frames(file, wanted, count), frames, first, gap, count
        )
    # The transmitter knows each later format's own limit.
    most = MAX_HT_BYTES if form else MAX_LEGACY_BYTES
    length = _checks.integer("bytes", entries.get("bytes", 1000), FCS_BYTES + 1, most)
    return lambda frames, seed, _: WifiTraffic(rate, frames, seed, length, gap, form, count)


def _described(entries: Table, folder: Path) -> OfdmWaveform:
    """What the table leaves out is as ``digital.ofdm_tx`` has it with QPSK, but there is no header."""
    carriers = {"fft_len": 64, "cp_len": 16, **{key: entries[key] for key in _CARRIER_KEYS if key in entries}}
    arguments: Table = {**stock_arguments(**carriers, bps_payload=2), "header": None, "decoder": UNCODED}
    arguments.update({key: value for key, value in entries.items() if key not in ("code", "decoder")})
    if "code" in entries:
        arguments["decoder"] = make_decoder(entries.get("decoder"), make_code(entries["code"], folder))
    elif "decoder" in entries:
        raise ValueError("a decoder needs a code")
    if str(entries.get("check", "")).lower() == "none":
        arguments["check"] = None
    return OfdmWaveform(**arguments)


def _own(waveform: OfdmWaveform, length: object, gap: object) -> MakeTraffic:
    if waveform._modes[None].coding.gives_llr:
        raise ValueError("it has no decoder, so no frame of it can be counted")
    usual = min(waveform.capacity, 200) if waveform._header else waveform.capacity
    own = _checks.integer("bytes", usual if length is None else length, 1, waveform.capacity)
    silence = _checks.integer("gap", gap, 0, _MOST_GAP)
    return lambda frames, seed, _: DescribedTraffic(waveform, own, frames, seed, silence)


def _link(form: OfdmFormat) -> MakeTraffic:
    return lambda frames, seed, _: LinkTraffic(form, frames, seed)


def make_waveform(
    table: object, folder: Path, subchannels: int | None = None
) -> tuple[MakeTraffic, list[File]]:
    """In Python, the table may also be an ``OfdmFormat`` or an ``OfdmWaveform``.

    A hidden station is given the scenario's ``subchannels``. Otherwise a Wi-Fi format's width sets them.
    """
    if isinstance(table, OfdmFormat):
        return _link(table), []
    if isinstance(table, OfdmWaveform):
        return _own(table, None, DESCRIBED_GAP), []
    every_key = dict.fromkeys(key for keys in _WAVEFORM_KEYS.values() for key in keys)
    entries = checked_table("waveform", table, ["kind", *every_key], ["kind"])
    kind = _checks.choice("waveform.kind", entries.pop("kind"), _WAVEFORM_KEYS)
    checked_table(f"waveform of kind {kind!r}", entries, _WAVEFORM_KEYS[kind])
    file = _file("waveform", entries, folder) if entries.keys() & _FILE_KEYS else None
    with _checks.within("waveform"):
        if kind == "wifi":
            return _wifi(entries, file, subchannels), [file] if file else []
        if kind == "link":
            code = {"code": make_code(entries["code"], folder)} if "code" in entries else {}
            return _link(OfdmFormat(**{**entries, **code})), []
        length, gap = entries.pop("bytes", None), entries.pop("gap", DESCRIBED_GAP)
        for key in "pilot_symbols", "sync_words", "sync_word1", "sync_word2", "constellation":
            if isinstance(entries.get(key), list):
                entries[key] = _numbers(key, entries[key])
        waveform = OfdmWaveform.of_ofdm_tx(**entries) if kind == "ofdm_tx" else _described(entries, folder)
        return _own(waveform, length, gap), []


class Source(NamedTuple):
    """An interferer."""

    # From a seed, the samples that earlier batches have taken, and the number of frames.
    make: Callable[[int, int, int], Interferer | Station]
    power_db: float
    starts: str
    file: File | None


def _played(file: File, sample_rate: float, frequency: float, _: int, first: int, __: int) -> Interferer:
    interferer = copy.copy(_recorded_interferer(file, sample_rate))
    interferer.frequency, interferer._position = frequency, first
    return interferer


def _station(
    entries: Table, waveform: object, folder: Path, subchannels: int
) -> Callable[[int, int, int], Station]:
    """It has the scenario's waveform, and makes its own frames even if the scenario's are recorded."""
    own = {key: entries[key] for key in _FRAME_KEYS if key in entries}
    # A standard or a rate of its own starts the format afresh, since the scenario's settings may not suit it.
    replaced = ["rate_mbps", *_FORMAT_KEYS] if own.keys() & {"standard", "rate_mbps"} else []
    usual = [lag * subchannels for lag in USUAL_LAGS]
    with _checks.within("interferer"):
        least = _checks.integer(
            "least_lag", entries.get("least_lag", min(usual[0], _most_lag(entries))), 0, _MOST_GAP
        )
        most = _checks.integer("most_lag", entries.get("most_lag", max(usual[1], least)), least, _MOST_GAP)
        if isinstance(waveform, dict):
            waveform = {key: waveform[key] for key in waveform if key not in (*_FILE_KEYS, *replaced)} | own
        elif own:
            raise ValueError(f"{min(own)} needs the waveform to be a table")
        traffic = make_waveform(waveform, folder, subchannels)[0]
    return lambda seed, _, frames: Station(traffic(frames, seed, 0), least, most)


def _most_lag(entries: Table) -> int:
    return _checks.integer("most_lag", entries.get("most_lag", _MOST_GAP), 0, _MOST_GAP)


def make_source(
    table: object, waveform: object, folder: Path, sample_rate: float | None, subchannels: int = 1
) -> Source | None:
    """Without a ``sample_rate``, each kind has its usual one times the ``subchannels``."""
    entries = checked_table(
        "interferer", table, list(dict.fromkeys(_INTERFERER_KEYS + _STATION_KEYS)), ["kind"]
    )
    kind = _checks.choice("interferer.kind", entries["kind"], ["none", *KINDS, "station"])
    if kind == "none":
        return None
    power_db = _checks.real("interferer.power_db", entries.get("power_db", 0), -200, 200)
    checked_table(
        f"interferer of kind {kind!r}", entries, _STATION_KEYS if kind == "station" else _INTERFERER_KEYS
    )
    if kind == "station":
        return Source(_station(entries, waveform, folder, subchannels), power_db, ALWAYS, None)
    starts = _checks.choice("interferer.starts", entries.get("starts", ALWAYS), STARTS)
    frequency = entries.get("frequency", 0 if kind in _WHOLE_BAND else _OFF_CENTRE)
    if kind == "recording":
        file = _file("interferer", entries, folder)
        rate = sample_rate or USUAL_RATE * subchannels
        return Source(partial(_played, file, rate, frequency), power_db, starts, file)
    if unused := entries.keys() & _FILE_KEYS:
        raise ValueError(f"interferer.{min(unused)} goes with the kind 'recording', not {kind!r}")
    options: Table = {key: entries[key] for key in ("bandwidth", "period", "duty") if key in entries}
    options["sample_rate"] = (sample_rate or RATES[kind][0] * subchannels) if kind in RATES else None
    return Source(lambda seed, *_: Interferer(kind, frequency, seed=seed, **options), power_db, starts, None)


def _echoes(value: object, subchannels: int) -> Array | str:
    if isinstance(value, str):
        name = _checks.choice("channel.echoes, unless it lists taps,", value, ["fixed", RANDOM, "none"])
        return RANDOM if name == RANDOM else stretched(ECHOES, subchannels) if name == "fixed" else np.ones(1)
    taps = _checks.numeric("channel.echoes", _numbers("channel.echoes", value))
    if taps.ndim != 1 or not 0 < len(taps) <= _MOST_TAPS or not 0 < np.linalg.norm(taps) < np.inf:
        raise ValueError(f"channel.echoes must be 1 to {_MOST_TAPS} finite taps that are not all zero")
    scaled: Array = taps / np.linalg.norm(taps)
    return scaled


def make_channel(table: object, antennas: int, sample_rate: float, subchannels: int) -> Table:
    """As a ``Scene`` takes it."""
    entries = checked_table("channel", table, ["echoes", "doppler_hz", "offset"])
    doppler_hz = _checks.real("channel.doppler_hz", entries.get("doppler_hz", 0), 0, sample_rate / 1000)
    if doppler_hz and "echoes" in entries:
        raise ValueError(
            "channel.doppler_hz brings three fading paths of its own, so leave channel.echoes out"
        )
    echoes = entries.get("echoes", RANDOM if antennas > 1 and not doppler_hz else "fixed")
    return {
        "echoes": _echoes(echoes, subchannels),
        "doppler": doppler_hz / sample_rate,
        "offset": _checks.real("channel.offset", entries.get("offset", OFFSET), -4096, 4096),
    }


def make_faults(value: object) -> Table:
    if not isinstance(value, dict):
        return FRONT_ENDS[_checks.choice("front_end, unless it is a table,", value, FRONT_ENDS)]
    faults = checked_table("front_end", value, _FAULT_KEYS)
    with _checks.within("front_end"):
        FrontEnd(**faults)
    return faults
