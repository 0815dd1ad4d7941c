"""From one preamble to its MAC frames, with more effort each time that they fail."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from ... import _native
from ..._checks import Array
from ...ofdm.stream import Incomplete, Stream
from ...ofdm.turbo import MOST_ROUNDS, guesses
from ...ofdm.view import view
from ...ofdm.waveform import Grid
from ...recycling.bank import Bank
from .frame import LONG_TRAINING_AT, SYMBOL
from .header import (
    Header,
    Unsupported,
    may_be_extended,
    read_extended,
    read_signal,
    signal_bits,
    signal_layout,
)
from .payload import DataField, data_field
from .search import Preamble, search_again

STRATEGIES = ("independent", "linear", "soft")
PLAIN, LINEAR = -1, 0  # the stages before the rounds of recycling
Look = _native.QuickLook | _native.Reception


class Passed(NamedTuple):
    mpdu: bytes
    stage: int  # PLAIN, LINEAR, or the round


@dataclass
class Reading:
    """What became of a preamble. ``header`` is None if none could be read."""

    preamble: Preamble
    header: Header | Unsupported | None = None
    look: Look | None = None
    passed: dict[int, Passed] = field(default_factory=dict)  # by place in the PSDU
    is_whole: bool = False

    def harvest(self, data: DataField, message: bytes, stage: int) -> bool:
        """Keeps the MAC frames that pass, and says whether all do."""
        passing, self.is_whole = data.passing(message)
        for place, mpdu in passing.items():
            self.passed.setdefault(place, Passed(mpdu, stage))
        return self.is_whole


def _cut(stream: Stream, start: int, grid: Grid) -> Array:
    """The last samples lie behind the last symbol's FFT window, so an input that ends there will do."""
    return stream.cut(start, grid.kernel.length, grid.prefix // 2)


def _received(layout: _native.FrameLayout, samples: Array, offset: float) -> _native.Reception:
    reception = _native.Reception(layout, samples[None], offset)
    reception.search(None)
    return reception


def _header(
    cut: Callable[[Grid], Array], look: Callable[[_native.FrameLayout, Array, float], Look], offset: float
) -> Header | Unsupported | None:
    """``cut`` gives a grid's samples from the long training on."""

    def llr(is_extended: bool) -> Array:
        grid, points = signal_layout(is_extended)
        return look(grid.kernel, cut(grid), offset).llr(points.kernel)

    header = read_signal(llr(False))
    return read_extended(llr(True), header) if may_be_extended(header) else header


def _raw_header(
    stream: Stream, preamble: Preamble, look: Callable[[_native.FrameLayout, Array, float], Look]
) -> Header | Unsupported | None:
    return _header(partial(_cut, stream, preamble.start + LONG_TRAINING_AT * SYMBOL), look, preamble.offset)


def quick_header(stream: Stream, preamble: Preamble) -> Header | Unsupported | None:
    return _raw_header(stream, preamble, _native.QuickLook)


def read_quickly(stream: Stream, preamble: Preamble) -> Reading:
    """All that a strong, clean frame needs."""
    reading = Reading(preamble, header := quick_header(stream, preamble))
    if isinstance(header, Header):
        data = data_field(header)
        samples = _cut(stream, preamble.start + data.lag, data.grid)
        reading.look = look = _native.QuickLook(data.grid.kernel, samples, preamble.offset)
        reading.harvest(data, data.decoder.packed(look.llr(data.field.kernel)), PLAIN)
    return reading


def _headers(stream: Stream, preamble: Preamble, clean: Array) -> Iterator[Header | Unsupported | None]:
    """One parity bit guards SIGNAL, so a wrong reading often passes. Each of these errs in its own way."""
    training = clean[LONG_TRAINING_AT * SYMBOL :]
    yield _header(lambda grid: training[: grid.kernel.length], _native.QuickLook, preamble.offset)
    yield _raw_header(stream, preamble, _received)
    yield quick_header(stream, preamble)


def _reception(stream: Stream, preamble: Preamble, data: DataField) -> _native.Reception:
    samples = _cut(stream, preamble.start + data.lag, data.grid)
    reception = _native.Reception(data.grid.kernel, samples[None], preamble.offset)
    if data.header.mode.mcs is None:
        reception.know(signal_layout(False)[1].kernel, signal_bits(data.header))
    return reception


def _decode(stream: Stream, reading: Reading, data: DataField, strategy: str) -> None:
    """The ordinary receiver goes first, since a mask costs more than a weak interferer does."""
    reading.look = reception = _reception(stream, reading.preamble, data)
    reception.keep_interference(data.field.kernel)
    message = data.decoder.packed(reception.llr(data.field.kernel))
    if reading.harvest(data, message, PLAIN) or strategy == "independent":
        return
    reading.look = reception = _reception(stream, reading.preamble, data)
    rounds = MOST_ROUNDS if strategy == "soft" else 0
    for stage, out in enumerate(guesses(reception, data.field, Bank([data.decoder]), rounds), PLAIN):
        message = np.packbits(out.message[0], bitorder="little").tobytes()
        if reading.harvest(data, message, LINEAR if stage == PLAIN and reception.is_excised else stage):
            return


def read_carefully(stream: Stream, quick: Reading, strategy: str) -> Reading:
    """Tries each reading of the header in turn. One whose frame has not ended does not hold up the others."""
    preamble, clean = search_again(stream, quick.preamble)
    readings: list[Reading] = []
    waits = []
    for header in _headers(stream, preamble, clean):
        if header is None or any(header == reading.header for reading in readings):
            continue
        readings.append(reading := Reading(preamble, header))
        if isinstance(header, Unsupported):
            continue
        if header == quick.header:
            reading.passed.update(quick.passed)
        try:
            _decode(stream, reading, data_field(header), strategy)
        except Incomplete as incomplete:
            waits.append(incomplete.end)
        if reading.look and reading.passed:
            return reading
    if waits:
        raise Incomplete(min(waits))
    return quick if quick.passed else next(iter(readings), Reading(preamble))


def view_of(stream: Stream, reading: Reading, strategy: str) -> dict[str, Array]:
    assert isinstance(reading.header, Header)
    data, look = data_field(reading.header), reading.look
    reception = look if isinstance(look, _native.Reception) else _reception(stream, reading.preamble, data)
    codeword = data.decoder.decode(reception.llr(data.field.kernel), soft=False).codeword
    return view(reception, data.field, codeword, strategy != "independent")
