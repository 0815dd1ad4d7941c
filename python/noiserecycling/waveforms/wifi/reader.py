"""From one preamble to its MAC frames, with more effort each time that they fail."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ... import _native
from ..._checks import Array
from ...ofdm.preambles import Preamble
from ...ofdm.receptions import Detection, Receptions, earlier_count
from ...ofdm.stream import Incomplete, Stream
from ...ofdm.turbo import MOST_ROUNDS, PLAIN, guesses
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
from .search import search_again

STRATEGIES = ("independent", "linear", "soft")
_HEADER_LAG = LONG_TRAINING_AT * SYMBOL
_QUICK_MATCH = 0.4  # a preamble with less is hardly above its noise, which no quick look survives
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


def _receptions(stream: Stream, preamble: Preamble, grid: Grid, lag: int) -> Receptions:
    count = earlier_count(stream.antennas)
    samples, earlier = _cut(stream, preamble.start + lag, grid), stream.cut(preamble.start - count, count)
    return Receptions(grid, Detection(samples, earlier, preamble), stream.pace)


def _header(look: Callable[[Grid], Look]) -> Header | Unsupported | None:
    """``look`` is at a grid that starts with the long training."""

    def llr(is_extended: bool) -> Array:
        grid, points = signal_layout(is_extended)
        return look(grid).llr(points.kernel)

    header = read_signal(llr(False))
    return read_extended(llr(True), header) if may_be_extended(header) else header


def quick_header(stream: Stream, preamble: Preamble) -> Header | Unsupported | None:
    start = preamble.start + _HEADER_LAG
    return _header(lambda grid: _native.QuickLook(grid.kernel, _cut(stream, start, grid), preamble.offset))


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

    def excised(grid: Grid) -> Look:
        return _native.QuickLook(
            grid.kernel, clean[:, _HEADER_LAG:][:, : grid.kernel.length], preamble.offset
        )

    def cancelled(grid: Grid) -> Look:
        (reception := _receptions(stream, preamble, grid, _HEADER_LAG).diversity()).search(None)
        return reception

    def nulled(grid: Grid) -> Look:
        return _receptions(stream, preamble, grid, _HEADER_LAG).nulling()

    if preamble.is_hidden:
        yield _header(nulled)
    yield _header(excised)
    if stream.antennas > 1 and not preamble.is_hidden:
        yield _header(nulled)
    yield _header(cancelled)
    yield quick_header(stream, preamble)


def _data_receptions(stream: Stream, preamble: Preamble, data: DataField) -> Receptions:
    receptions = _receptions(stream, preamble, data.grid, data.lag)
    if data.header.mode.mcs is None:
        receptions.know(signal_layout(False)[1], signal_bits(data.header))
    return receptions


def _decode(stream: Stream, reading: Reading, data: DataField, strategy: str) -> None:
    """The ordinary receiver goes first, since a mask costs more than a weak interferer does."""
    receptions = _data_receptions(stream, reading.preamble, data)
    reading.look = ordinary = receptions.diversity().with_interference(data.field.kernel)
    message = data.decoder.packed(ordinary.llr(data.field.kernel))
    if reading.harvest(data, message, PLAIN) or strategy == "independent":
        return
    rounds = MOST_ROUNDS if strategy == "soft" else 0
    for words, stage, reception in guesses(receptions, data.field, Bank([data.decoder]), rounds):
        reading.look = reception
        if reading.harvest(data, np.packbits(words.message[0], bitorder="little").tobytes(), stage):
            return


class Opened(NamedTuple):
    """A frame that its quick reading did not settle."""

    quick: Reading
    waits: tuple[int, ...]  # ends that the stream must reach before the frame is given up
    preamble: Preamble  # as found again
    clean: Array  # the excised samples from there on

    def first_header(self, stream: Stream) -> Header | Unsupported | None:
        return next(filter(None, _headers(stream, self.preamble, self.clean)), None)


def open_frame(stream: Stream, preamble: Preamble, is_last: bool) -> Reading | Opened:
    """Unless ``is_last``, it waits for the end of the frame that the quick reading expects."""
    stream, waits = stream.view(), []
    reading, is_promising = Reading(preamble), preamble.match > _QUICK_MATCH or not stream.pace.is_swamped
    try:
        if is_promising and (reading := read_quickly(stream, preamble)).is_whole:
            return reading
    except Incomplete as incomplete:
        if not is_last:
            raise
        waits.append(incomplete.end)
    if not stream.pace.allows(preamble.start, preamble.start):
        return _unless_waiting(stream, reading, waits)
    again = search_again(stream, preamble)
    return Opened(reading, (*waits, *filter(None, [stream.padded_to])), *again)


def finish_frame(stream: Stream, opened: Opened, strategy: str) -> Reading:
    """It changes nothing, so any thread may call it."""
    stream, reading = stream.view(), opened.quick
    if stream.pace.allows(reading.preamble.start, reading.preamble.start):
        reading = _read_carefully(stream, opened, strategy)
    return _unless_waiting(stream, reading, opened.waits)


def _unless_waiting(stream: Stream, reading: Reading, waits: Iterable[int]) -> Reading:
    """A frame that failed on a part of its samples gets another try."""
    if (ends := [*waits, *filter(None, [stream.padded_to])]) and not reading.passed:
        raise Incomplete(min(ends))
    return reading


def _read_carefully(stream: Stream, opened: Opened, strategy: str) -> Reading:
    """Tries each reading of the header in turn. One whose frame has not ended does not hold up the others."""
    quick, _, preamble, clean = opened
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
    if not isinstance(look, _native.Reception):
        look = _data_receptions(stream, reading.preamble, data).diversity()
    codeword = data.decoder.decode(look.llr(data.field.kernel), soft=False).codeword
    return view(look, data.field, codeword, strategy != "independent")
