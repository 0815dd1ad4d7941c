"""One frame of a collision: reading its headers under the others, and taking its turns at decoding."""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ... import _native
from ...recycling.layout import CERTAIN
from ...recycling.words import settled
from ..buffer import Capture
from ..grid import Field
from ..headers import SURE, UNLIKELY, read_header
from ..pending import Task, Work
from ..result import DecodeResult
from ..symbol_code import SymbolCode
from ..turbo import MOST_TURNS, word_llr
from ..waveform import (
    Header,
    Payload,
    Preamble,
    SentRun,
    SoftBits,
    Step,
    Unsupported,
    Waveform,
    bank_of,
    decoded_message,
    layout_of,
    with_data_symbol,
)
from .mixture import SILENCE_SYMBOLS, Mixture, Wanted
from .seed import Seed, end_of

# Of a decoder's LLRs. A frame's errors come back to it through the other's beliefs, and seem to confirm it.
_TEMPERING = np.float32(0.6)


def _behind(field: Field, symbols: int) -> Field:
    """The same field in a grid that starts so many symbols earlier."""
    return replace(field, cells=field.cells + np.int32(symbols * field.size)) if symbols else field


@lru_cache(16)
def _header_run(preamble: Preamble, header: Header) -> tuple[SentRun, Field]:
    """The header's grid, behind the symbols of the preamble that it leaves out."""
    grid, field = layout_of(header)
    if not (count := header.lag // preamble.period):
        return SentRun(grid, 0, grid.known_cells()), field
    known = np.concatenate([preamble.cells[:count], grid.known])
    is_empty = None if grid.is_empty is None else np.pad(grid.is_empty, [(count, 0), (0, 0)])
    whole = replace(grid, known=known, training=grid.training + count, lead_in=None, is_empty=is_empty)
    return SentRun(whole, 0, known), _behind(field, count)


@dataclass
class Progress:
    """Of a frame, since the latest news of it or its neighbours."""

    rounds: int = 0
    least: float = math.inf  # their variance
    stalls: int = 0  # the rounds on end in which that has not fallen


class Contender:
    """Until its payload is known, its preamble alone is subtracted."""

    def __init__(self, waveform: Waveform, mixture: Mixture, seed: Seed) -> None:
        self._waveform, self._mixture, self.detection = waveform, mixture, seed.detection
        self.result = DecodeResult(seed.detection, None)
        self.layers: list[_native.Layer] = []
        self.trust = SURE if seed.decoded is not None else UNLIKELY
        self.variance = 1.0  # of its points, given all that is known
        self.turns = self.refinements = 0
        self.progress, self._was_decoded_alone = Progress(), False
        self._refused: set[Step] = set()  # readings whose frame would have lasted into a silence
        self._field: Field | None = None  # the payload's, in the last layer
        self._padding: Field | None = None  # the points that stay unknown though it has passed
        if isinstance(seed.segment, Payload):
            self._lay(seed.segment, seed.decoded)
            self.result.parts, self.result.decoded = dict(seed.parts or {}), seed.decoded
            self.result.is_whole = seed.decoded is not None
            self.variance = float(not self.has_passed)
        elif isinstance(first := waveform.first_segment, Payload):
            self._lay(first, None)
        else:
            self._replace([_header_run(waveform.preamble, first._replace(context=None))[0]])

    @property
    def end(self) -> int:
        return end_of(self._waveform, self.result)

    @property
    def power(self) -> float:
        return self.layers[0].power

    @property
    def has_passed(self) -> bool:
        return self.result.is_whole

    @property
    def is_open(self) -> bool:
        """Whether it may yet pass."""
        return (
            not (self.has_passed or isinstance(self.result.segment, Unsupported)) and self.turns < MOST_TURNS
        )

    @property
    def state(self) -> tuple[object, bool]:
        return self.result.segment, self.has_passed

    @property
    def has_payload(self) -> bool:
        return self._field is not None

    def _replace(self, runs: list[SentRun]) -> None:
        """All listen before any is subtracted, since one may train on symbols that belong to another."""
        mixture = self._mixture
        mixture.remove(self.layers)
        self.layers = [mixture.probe(run, self.detection) for run in runs]
        for layer in self.layers:
            mixture.add(layer)

    def _lay(self, payload: Payload, decoded: object) -> None:
        runs = self._waveform.sent_runs(payload, decoded)
        self._replace(runs)
        self._padding = runs[-1].padding
        grid, field = layout_of(payload)
        self._field = _behind(field, (payload.lag - runs[-1].lag) // grid.period)
        self.result, self.variance = DecodeResult(self.detection, payload), 1.0

    def _read(self, step: Step | None) -> Generator[Wanted, None, tuple[Payload | Unsupported | None, int]]:
        waveform, detection, trust = self._waveform, self.detection, SURE
        while isinstance(step, Header):
            yield (wanted := Wanted(detection.start, end_of(waveform, Seed(detection, step))))
            if not self._mixture.can_hold(wanted):
                return None, UNLIKELY
            run, field = _header_run(waveform.preamble, step._replace(context=None))
            with self._mixture.without(self.layers):
                llr = self._mixture.probe(run, detection).llr(field.kernel)
            step, own, _ = read_header(waveform, step, detection, llr)
            trust = max(trust, own)
        return step, trust

    def read_headers(self, least_trust: int) -> Iterator[Wanted]:
        """A doubtful payload is laid too, since the beliefs that it gives may clear the other frame, and that
        in turn this header.
        """
        step, trust = yield from self._read(first := self._waveform.first_segment)
        if trust != SURE and first.format.otherwise:
            other = yield from self._read(first.format.otherwise)
            step, trust = other if other[0] and other[1] < trust else (step, trust)
        if step is None or trust > min(self.trust, least_trust) or step in self._refused:
            return
        if step == self.result.segment or (self.result.parts and isinstance(step, Payload)):
            self.trust = trust
            return
        if isinstance(step, Unsupported):
            if trust == SURE and not self.has_payload:
                self.result.segment, self.trust = step, trust
            return
        start, mixture = self.detection.start, self._mixture
        stretch = SILENCE_SYMBOLS * step.format.grid.period
        yield (
            wanted := Wanted(start, end_of(self._waveform, Seed(self.detection, step)), self.power, stretch)
        )
        if wanted.silence(mixture.heard, mixture.origin, mixture.end) or not mixture.can_hold(wanted):
            self._refused.add(step)
            return
        self._lay(step, None)
        self.trust = trust

    def _passes(self, decoded: object, stage: int) -> bool:
        result = self.result
        assert isinstance(result.segment, Payload)
        result.guess = decoded
        if result.harvest(self._waveform.check(result.segment, decoded), stage, decoded):
            self._know()
        return result.is_whole

    def _know(self) -> None:
        assert isinstance(self.result.segment, Payload)
        runs = self._waveform.sent_runs(self.result.segment, self.result.decoded)
        for layer, run in zip(self.layers, runs, strict=True):
            layer.know_cells(with_data_symbol(run).cells)
        self.variance, self.trust, self._padding = 0.0, SURE, runs[-1].padding

    def _decode(self, payload: Payload, field: Field) -> None:
        layer, bank, code = self.layers[-1], bank_of(payload), payload.format.code
        llr = word_llr(layer, field, bank)
        if isinstance(code, SymbolCode) and self._passes(code.packed_words(llr, payload.bits), self.turns):
            return
        words = bank.decode(llr, np.arange(len(llr)), soft=True)
        self.result.codewords = words.codeword
        if not isinstance(code, SymbolCode):
            is_coded = payload.format.is_coded
            self.result.failed_words = words.valid.tolist().count(False)
            if self._passes(
                decoded_message(payload, words.message) if is_coded else SoftBits(llr[0]), self.turns
            ):
                return
        # A point that holds bits of several words is not certain while one of those is in doubt.
        are_certain = settled(words) if field.places is None else np.zeros(1, bool)
        assert words.soft is not None
        beliefs = field.joined(_TEMPERING * words.soft, -CERTAIN)
        self.variance = layer.recycle(field.kernel, beliefs, are_certain, False)

    def _listen(self, layer: _native.Layer, search: bool) -> None:
        """The payload's layer may train on symbols that the earlier ones have subtracted."""
        with self._mixture.without(self.layers[:-1] if layer is self.layers[-1] else []):
            self._mixture.listen(layer, search)

    def take_turn(self, search: bool) -> None:
        """It listens to the residual, decodes unless it has passed, and subtracts what it then believes."""
        mixture, payload = self._mixture, self.result.segment
        decodes, self.turns = self.is_open, self.turns + 1
        for layer in self.layers:
            self._listen(layer, search)
            if layer is self.layers[-1] and isinstance(payload, Payload) and decodes:
                assert self._field
                self._decode(payload, self._field)
                if self.has_passed:  # its whole length now trains its channel
                    self._listen(layer, False)
            if layer is self.layers[-1] and (padding := self._padding):
                no_beliefs = np.zeros(len(padding.cells) * padding.modulation.bits, np.float32)
                layer.recycle(padding.kernel, no_beliefs, np.zeros(1, bool), False)
            layer.subtract(mixture.residual)

    def forget_misfits(self) -> bool:
        """Says whether it had any; see ``Layer::forget_misfits``."""
        if not (self._field and (layer := self.layers[-1]).forget_misfits(self._field.kernel)):
            return False
        layer.subtract(self._mixture.residual)
        return True

    def decode_alone(self, work: Work) -> Iterator[int]:
        """Once the others have passed, it gets every stage of an ordinary frame, such as nulling."""
        payload, mixture, field = self.result.segment, self._mixture, self._field
        if self._was_decoded_alone or not (isinstance(payload, Payload) and field):
            return
        self._was_decoded_alone = True
        if not payload.format.is_coded:  # the stages would guess at it again, and exceed the user's bound
            if form := payload.format.corrected(lambda: self.layers[-1].points(field.kernel)):
                self._lay(payload._replace(format=form), None)
            return
        with mixture.without(self.layers):
            capture = Capture(mixture.residual.copy(), mixture.origin)
        task = Task(None, capture.samples.size)
        task.result = result = DecodeResult(self.detection, payload)
        yield from work.payload(task, capture)
        for place, (data, _) in result.parts.items():
            self.result.parts.setdefault(place, (data, self.turns))
        if result.is_whole:
            assert isinstance(result.segment, Payload)
            parts = self.result.parts
            self._lay(result.segment, result.decoded)
            self.result.parts, self.result.decoded, self.result.is_whole = parts, result.decoded, True
            self.result.codewords, self.variance, self.trust = result.codewords, 0.0, SURE
