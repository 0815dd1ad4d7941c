"""The cells of a whole frame, for the transmitter and for rebuilding a frame that was decoded.

The bits are the data field's message, after the scrambler. Without them, the data cells are zeros. A frame
has several runs of symbols if its parts differ in their channel, their size or their prefix.
"""

from dataclasses import replace

import numpy as np

from ..._checks import Array
from ...ofdm.grid import Field, ResourceGrid
from ...ofdm.waveform import SentRun
from .carriers import carriers_of
from .data_field import data_field, data_points
from .formats import WifiFormat, chains_of, samples_before_data, subchannels_of
from .frame import (
    DATA,
    HE_EDGES,
    HT_DATA,
    LEGACY_GRID,
    LONG_TRAINING_AT,
    PREAMBLE,
    PREFIX,
    SIZE,
    SYMBOL,
    delayed,
    legacy_pilots,
    pilot_polarities,
    repeated,
    repeated_bins,
    rotation_of,
)
from .grids import (
    BOOST,
    LEGACY_SECOND_SHIFT,
    SECOND_SHIFT,
    lag_of,
    long_trainings,
    prefix_of,
    second_antenna,
    short_training,
    training_length,
)
from .header import Extension, Header, encoded, signal_bits
from .later_formats import HE_CODE
from .modes import LEGACY, SERVICE_BITS, TAIL_BITS, mode_of
from .psdu import crc8, scrambler_bits, scrambler_seed, unfilled_length
from .signal_fields import HE_SIGNAL, HT_SIGNAL, VHT_SIGNAL

_BPSK = LEGACY[0].modulation
_SIG_B_BITS = {20: (17, 3), 40: (19, 2), 80: (21, 2)}  # by width: those of the length, and the reserved ones
_SIG_B_POLARITY = 3  # the symbols with pilots before it


def _symbols(points: Array, first_polarity: int = 0) -> Array:
    """With the legacy pilots. The points of each have 48 subcarriers or 52."""
    cells = legacy_pilots(len(points), first_polarity)
    cells[:, DATA if points.shape[1] == len(DATA) else HT_DATA] = points
    return cells


def _behind_preamble(symbols: Array, data: Array = DATA, boost: float = 1) -> SentRun:
    """The whole legacy preamble, and then these symbols."""
    preamble = np.array(boost * PREAMBLE, np.complex64)
    known = np.concatenate([preamble, legacy_pilots(len(symbols))])
    grid = replace(LEGACY_GRID, known=known, training=len(PREAMBLE), data=data, lead_in=None)
    return SentRun(grid, 0, np.concatenate([preamble, symbols]))


def _in_each_subchannel(run: SentRun, subchannels: int) -> SentRun:
    if subchannels == 1:
        return run
    grid = replace(
        run.grid,
        known=repeated(run.grid.known, subchannels),
        prefix=run.grid.prefix * subchannels,
        data=repeated_bins(run.grid.data, subchannels),
        pilots=repeated_bins(run.grid.pilots, subchannels),
        rotation=rotation_of(subchannels),
    )
    return SentRun(grid, 0, repeated(run.cells, subchannels))


def _from_each_antenna(run: SentRun, form: WifiFormat, shift: int) -> SentRun:
    """Any second antenna sends it too, with this cyclic shift at 20 MS/s."""
    return run._replace(advance=-shift * subchannels_of(form) * (chains_of(form) - 1))


def _legacy_run(header: Header, bits: Array | None) -> SentRun:
    blank = np.zeros((header.mode.symbols(header.length), len(DATA)))
    points = blank if bits is None else data_points(header, bits, True)
    return _behind_preamble(_symbols(np.vstack([_BPSK.modulate(signal_bits(header)), points])))


def _signal_points(form: WifiFormat, value: int) -> Array:
    if form.standard != "ax":
        field, turns = (HT_SIGNAL, [[1j], [1j]]) if form.standard == "n" else (VHT_SIGNAL, [[1], [1j]])
        points: Array = _BPSK.modulate(encoded(LEGACY[0].code, value, field.bits)).reshape(2, -1) * turns
        return points
    one, other = points = _BPSK.modulate(encoded(HE_CODE, value, HE_SIGNAL.bits)).reshape(2, -1)
    return (
        np.array([one, 1j * one[HE_CODE.places], other, other[HE_CODE.places]])
        if form.extended_range
        else points
    )


def _legacy_part(form: WifiFormat, extension: Extension) -> SentRun:
    length = extension.legacy_length
    signal = _BPSK.modulate(signal_bits(Header(LEGACY[0], length))) if length else np.zeros(len(DATA))
    later = _signal_points(form, extension.value)
    if form.standard != "ax":
        return _behind_preamble(_symbols(np.vstack([signal, later])))
    boost = BOOST if form.extended_range else 1
    twice = _symbols(np.vstack([signal, signal])) + np.array(boost * HE_EDGES, np.complex64)
    return _behind_preamble(np.vstack([twice, _symbols(later, len(twice))]), HT_DATA, boost)


def sig_b_value(form: WifiFormat, words: int) -> tuple[int, int]:
    """VHT-SIG-B, which gives the PSDU's length before its padding in words of four bytes. And its CRC, which
    the second byte of SERVICE carries.
    """
    length, reserved = _SIG_B_BITS[form.width_mhz]
    value = words | (1 << reserved) - 1 << length
    return value, crc8(value, length + reserved)


def _sig_b(header: Header, bits: Array | None, words: int | None) -> Array:
    """The receiver has no need to read it, since a passed frame shows its length, and the CRC checks it."""
    form = header.format
    size, data, pilots, signs = carriers_of(form)
    cells = np.zeros((1, size), np.complex64)
    cells[:, pilots] = pilot_polarities(_SIG_B_POLARITY, 1) * signs
    if bits is not None:
        message = np.packbits(bits, bitorder="little").tobytes()
        value, crc = sig_b_value(form, words or unfilled_length(header.psdu(message)))
        service = bits[:SERVICE_BITS] ^ scrambler_bits(scrambler_seed(message), SERVICE_BITS)
        if np.packbits(service, bitorder="little")[1] == crc:
            # It is sent once for each subchannel, each time with a tail.
            each, mode = (
                sum(_SIG_B_BITS[form.width_mhz]) + TAIL_BITS,
                mode_of(replace(form, mcs=0, streams=1)),
            )
            copies = sum(value << each * copy for copy in range(subchannels_of(form)))
            cells[:, data] = _BPSK.modulate(encoded(mode.code, copies, mode.data_bits - TAIL_BITS))
    return cells


def _known_run(
    form: WifiFormat, like: ResourceGrid, start: int, prefix: int, cells: Array, ratios: Array
) -> SentRun:
    """Symbols that all train, from the transmitter of the data's grid. ``ratios`` are the second antenna's.

    They are too few to show a frequency offset, so the grid has no pilots that would be taken to.
    """
    data, pilots = np.flatnonzero(cells.any(axis=0)), like.pilots[:0]
    shape = like.is_tapered, like.is_smooth, like.rolloff
    grid = ResourceGrid(cells, prefix * subchannels_of(form), len(cells), data, pilots, None, *shape)
    grid.second, grid.rotation = second_antenna(form, ratios), like.rotation
    return SentRun(grid, lag_of(form, start, prefix), cells)


def _greenfield_preamble(form: WifiFormat, extension: Extension, grid: ResourceGrid) -> SentRun:
    (trainings, ratios), short = long_trainings(form), short_training(form)
    signal = repeated(_symbols(_signal_points(form, extension.value)), wide := subchannels_of(form))
    signal *= np.abs(short).max() / np.abs(PREAMBLE[0]).max()
    cells = np.vstack(
        [
            *[short] * LONG_TRAINING_AT,
            delayed(trainings[0], PREFIX * wide),
            trainings[0],
            signal,
            trainings[1:],
        ]
    )
    alike = np.ones((len(cells) - len(ratios), len(short)))
    return _known_run(form, grid, 0, PREFIX, cells, np.vstack([alike, ratios]))


def _training_runs(form: WifiFormat, grid: ResourceGrid, sig_b: Array) -> list[SentRun]:
    """The short training, the long ones, and the symbol of ``sig_b`` if it has one."""
    (trainings, ratios), short = long_trainings(form), short_training(form)[None]
    alike = np.ones(short.shape)
    start = samples_before_data(form) - (1 + len(sig_b)) * SYMBOL - len(trainings) * training_length(form)
    if form.standard != "ax":
        cells, ratios = np.vstack([short, trainings, sig_b]), np.vstack([alike, ratios, alike[: len(sig_b)]])
        return [_known_run(form, grid, start, PREFIX, cells, ratios)]
    trainings, ratios = (each[:, :: grid.training_step] for each in (trainings, ratios))
    # Both antennas send this one symbol alike, so that it shows only their sum.
    summed = _known_run(replace(form, stbc=False, streams=1), grid, start, PREFIX, short, alike)
    return [
        _from_each_antenna(summed, form, SECOND_SHIFT),
        _known_run(form, grid, start + SYMBOL, prefix_of(form), trainings, ratios),
    ]


def frame_runs(header: Header, bits: Array | None, unpadded: int | None = None) -> list[SentRun]:
    """Only the transmitter knows the PSDU's ``unpadded`` length, and chooses any padding."""
    form, extension = header.format, header.extension
    if not extension:
        return [_in_each_subchannel(_legacy_run(header, bits), subchannels_of(form))]
    payload = data_field(header)
    grid = payload.format.grid.with_symbols(payload.symbols)
    cells = grid.known_cells()
    padding = None
    if bits is not None:
        cells[grid.training :, grid.columns] = points = data_points(header, bits, unpadded is not None)
        if len(unknown := grid.cells_of(grid.training, len(cells))[points.ravel() == 0]):
            padding = Field(header.mode.modulation, unknown, grid.width)
    data = SentRun(replace(grid, lead_in=None), payload.lag, cells, grid.training, padding)
    if form.greenfield:
        return [_greenfield_preamble(form, extension, grid), data]
    words = unpadded and -(-unpadded // 4)
    sig_b = _sig_b(header, bits, words) if form.standard == "ac" else cells[:0, : SIZE * subchannels_of(form)]
    legacy = _in_each_subchannel(_legacy_part(form, extension), subchannels_of(form))
    return [_from_each_antenna(legacy, form, LEGACY_SECOND_SHIFT), *_training_runs(form, grid, sig_b), data]
