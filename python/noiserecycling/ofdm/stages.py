"""The stages of decoding a payload that has failed the fast path, cheapest first.

Each is taken only while the frame fails its check. A strategy differs from a weaker one only by further
stages, so it loses no frame that the weaker one gets.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import _native
from .._checks import Array
from ..decoders.decoded import Decoded
from ..recycling.bank import Bank
from ..recycling.layout import CERTAIN
from ..recycling.words import settled
from .receptions import Receptions
from .result import DecodeResult
from .scheduler import CHEAP, FIRST_LOOK, ROUND, SEARCH
from .silence import sounding_stretches
from .symbol_code import FieldDecoder, SymbolCode
from .turbo import LINEAR, MOST_ROUNDS, MOST_TURNS, PLAIN, turbo_rounds, word_llr
from .waveform import Payload, SoftBits, Unsupported, Waveform, bank_of, decoded_message, layout_of, span_of

_SILENCE_SYMBOLS = 4  # in a stretch, whose power is then steady to a few percent
_SURE = 0.999  # the decoder's confidence. Frames that were lost to noise stay far below it.
_MOST_CONTRADICTION = 15  # a true LLR of this size is wrong once in three million bits
# The shares of the guesses at a payload without a code: after the ordinary receiver, and after each of the
# linear round and the last round. With several antennas, nulling gets half of the latter two.
_ORDINARY_SHARE, _ROUNDS_SHARE = 0.2, 0.4
# Each stage and each round puts one word to the check, and so does the fast path. So does each turn
# of a frame that has collided. A coded payload may be whitened several times too, but it gets no guesses.
MOST_CHECKS = 5 + 2 * (MOST_ROUNDS + 1) + MOST_TURNS
_CLEAR = 0.999  # bits of information in each LLR, at which about one in 4,000 has the wrong sign
_NEARLY_CLEAR = 0.95  # likewise; the excision's mask is worth its time above this, even with no code
# The further times that a whitener may learn, while each adds so many bits of information to an LLR.
_WHITENINGS, _WORTH_WHITENING = 4, 0.01
TOO_FEW_ANTENNAS = "two streams need two antennas"


class Effort(NamedTuple):
    """How far a strategy goes."""

    weighs: bool  # it tries the ordinary receiver, which only weighs each subcarrier by its noise
    cancels: bool  # it removes interference
    rounds: int = 0  # of recycling; with any, it also decodes collisions
    keeps_cells: bool = False  # the caller will read each result's reception


STRATEGIES = {
    "independent": Effort(True, False),
    "linear": Effort(True, True),
    "soft": Effort(True, True, MOST_ROUNDS),
}


def _is_clear(decoded: object) -> bool:
    return isinstance(decoded, SoftBits) and _native.most_information(decoded.llr[None]) > _CLEAR


class FrameDecoder:
    """Fills in one result, a stage at a time. Any thread may run ``steps``."""

    def __init__(
        self, waveform: Waveform, effort: Effort, result: DecodeResult, receptions: Receptions
    ) -> None:
        assert isinstance(result.segment, Payload)
        self._waveform, self._payload, self.result = waveform, result.segment, result
        self.effort, self.receptions = effort, receptions
        (self._grid, self._field), self._code = layout_of(self._payload), self._payload.format.code
        self.is_excised, self.is_unchecked = False, not self._payload.format.has_check
        self._first_llr: Array | None = None

    @cached_property
    def _bank(self) -> Bank:
        return bank_of(self._payload)

    @property
    def _rate(self) -> float:
        code = self._code
        return (
            code.data_bits / code.coded_bits if isinstance(code, SymbolCode) else self._bank.k / self._bank.n
        )

    def _llr(self, reception: _native.Reception) -> Array:
        """With a row for each codeword."""
        if isinstance(self._code, SymbolCode) and self._field.places is None:
            return reception.llr(self._field.kernel)[None]
        return word_llr(reception, self._field, self._bank)

    @cached_property
    def is_coherent(self) -> bool:
        return self.receptions.can_null and self.receptions.is_coherent()

    def _take(
        self, reception: _native.Reception, stage: int, decoded: object, words: Decoded | None = None
    ) -> bool:
        """Says whether the frame has passed. Of failed guesses, the one with the most good words is kept."""
        result, checked = self.result, self._waveform.check(self._payload, decoded)
        reception = self.receptions.of_antennas(reception)
        failed = words.valid.tolist().count(False) if words else 0
        if self.is_unchecked:
            result.parts = {}
            is_sure = settled(words).all() if words else _is_clear(decoded)
            checked = {} if failed else checked[0], bool(is_sure)
        is_whole = result.harvest(checked, stage, decoded)
        if is_whole or not result.reception or reception is result.reception or failed <= result.failed_words:
            result.reception, result.failed_words = reception, failed
            result.codewords, result.guess = words.codeword if words else None, decoded
        return is_whole

    def _decode(
        self, reception: _native.Reception, stage: int, llr: Array | None = None, share: float = 0
    ) -> bool:
        llr = self._llr(reception) if llr is None else llr
        if isinstance(self._code, SymbolCode):
            return self._take(reception, stage, self._code.packed_words(llr, self._payload.bits))
        if not self._payload.format.is_coded:
            return self._take(reception, stage, SoftBits(llr[0], share))
        words = self._bank.decode(llr, np.arange(len(llr)), soft=False)
        return self._take(reception, stage, decoded_message(self._payload, words.message), words)

    # Each stage yields the cost of a further step before it takes one.

    def ordinary(self) -> Iterator[int]:
        self._decode(
            self.receptions.diversity().with_interference(self._field.kernel), PLAIN, share=_ORDINARY_SHARE
        )
        yield from ()

    def first_pass(self) -> Iterator[int]:
        llr = self._llr(diversity := self.receptions.diversity())
        self._decode(diversity, LINEAR if self.is_excised else PLAIN, llr)
        self._first_llr = llr
        yield from ()

    def excision_mask(self) -> Iterator[int]:
        if self._first_llr is not None and _native.most_information(self._first_llr) > min(
            self._rate, _NEARLY_CLEAR
        ):
            self._decode(self.receptions.diversity().cancelled_as_excised(self._field.kernel), LINEAR)
        yield from ()

    def _rounds(self, reception: _native.Reception) -> Iterator[int]:
        share, stage = _ROUNDS_SHARE / (2 if self.receptions.can_null else 1), LINEAR
        # Viterbi's message alone takes a third of the time that a bank's whole result does.
        gives_words, rounds = not isinstance(self._code, SymbolCode), self.effort.rounds
        for words, stage, llr in turbo_rounds(
            reception, self._field, self._bank, rounds, gives_words=gives_words, streams=self._grid.streams
        ):
            if words and self._payload.format.is_coded:
                self._take(reception, stage, decoded_message(self._payload, words.message), words)
            else:
                self._decode(reception, stage, llr, share if stage == LINEAR else 0)
            if self.result.is_whole:
                return
            yield ROUND
        if stage > LINEAR and not self._payload.format.is_coded:
            self._decode(reception, stage, llr, share)

    def cancellation(self) -> Iterator[int]:
        yield from self._rounds(self.receptions.diversity())

    def _whiten(self) -> Iterator[int]:
        """A whitener is the better, the less of the signal is in the samples that it learns from."""
        reception, most = self.receptions.whitening(), 0.0
        yield from self._null(reception)
        if not self._payload.format.is_coded:
            return
        for _ in range(_WHITENINGS if self.effort.rounds else 0):
            information = _native.most_information(self._llr(reception))
            if self.result.is_whole or information < most + _WORTH_WHITENING:
                break
            yield SEARCH
            most, reception = information, self.receptions.whiten_again()
            yield from self._null(reception)
        if self.result.is_whole:
            self._train_antennas(self._llr(reception))

    def _train_antennas(self, llr: Array) -> None:
        """The frame's points refine the channels of the true antennas, which are the ones to be reported."""
        codewords = self._bank.decode(llr, np.arange(len(llr)), soft=False).codeword
        beliefs = self._field.joined(np.where(codewords, CERTAIN, -CERTAIN).astype(np.float32), -CERTAIN)
        self.receptions.diversity().recycle(self._field.kernel, beliefs, np.zeros(1, bool), False)

    def nulling(self) -> Iterator[int]:
        """Nulling follows an interferer's changes, and suits a frame from one antenna. But many antennas'
        weights can fit a single training symbol by chance, so whitening may follow it.
        """
        if self._grid.second:
            yield from self._whiten()
            return
        yield from self._null(self.receptions.nulling())
        may_whiten = self._grid.training == 1 and self._payload.format.is_coded and not self.is_unchecked
        if may_whiten and not self.result.is_whole and self.receptions.starts_under_interferer:
            yield SEARCH
            yield from self._whiten()

    def _null(self, nulling: _native.Reception) -> Iterator[int]:
        if not self._decode(nulling, LINEAR):
            yield ROUND
            yield from self._rounds(nulling)

    def _is_mostly_silent(self) -> bool:
        """Whether less of it was sent than the code needs, as behind a false header or before an overflow."""
        result, stretch = self.result, _SILENCE_SYMBOLS * self._grid.period
        detection, capture = result.detection, result.capture
        stretches = self._payload.symbols // _SILENCE_SYMBOLS
        if not capture or detection.is_hidden or result.parts or stretches < _SILENCE_SYMBOLS:
            return False
        count = sounding_stretches(self._waveform, detection, capture, self._payload.lag, stretch, stretches)
        return count < 0.8 * stretches * self._rate

    def _is_beyond_doubt(self) -> bool:
        """The decoder's confidence needs true LLRs. After a burst or a dropout, sure ones contradict it."""
        form, reception = self._payload.format, self.result.reception
        if not reception or self.result.parts or not form.is_fast:
            return False
        llr, decoder = self._llr(reception), self._bank.decoders[0]
        if not form.is_coded:
            return bool(np.abs(llr).min() > _MOST_CONTRADICTION)
        if not isinstance(decoder, FieldDecoder):
            return not self.result.failed_words
        decoded = decoder.decode(llr, soft=False)
        contradictions = np.where(decoded.codeword, -llr, llr)
        if isinstance(self._code, SymbolCode):  # the last symbol's padding is not part of the word
            contradictions = contradictions[:, : -self._code.coded_bits]
        if decoded.confidence.min() < _SURE or contradictions.max(initial=0) > _MOST_CONTRADICTION:
            return False
        return bool(decoder.decode(llr).confidence.min() > _SURE)  # the exact one, which takes far longer

    def steps(self) -> Iterator[int]:
        """One antenna can decode two streams only at the lowest rates, by detecting their points jointly."""
        result, payload = self.result, self._payload
        lacks_antenna = self.receptions.antennas < self._grid.streams
        if not lacks_antenna or payload.format.modulation.bits <= _native.MOST_JOINT_BITS:
            yield from self._stages()
        if lacks_antenna and not result.parts:
            fields = getattr(payload.context, "fields", ())
            result.segment = Unsupported(TOO_FEW_ANTENNAS, span_of(payload), fields)

    def _stages(self) -> Iterator[int]:
        result = self.result
        if self._payload.format.is_fast and self._is_mostly_silent():
            result.is_cut_off, result.foreign_power = True, 0
            return
        for field, bits in self._waveform.known_fields(self._payload):
            self.receptions.know(field, bits)
        result.receptions = self.receptions
        if not (self.effort.weighs or self.effort.cancels):  # the caller has a strategy of its own
            return
        self.is_excised = self.receptions.diversity().is_excised
        is_only_excised = self.is_excised
        for stage in STAGES:
            if not result.is_whole and stage.applies(self):
                is_only_excised = is_only_excised and stage.cost < SEARCH
                if result.reception:
                    yield stage.cost
                yield from stage.run(self)
        result.is_beyond_doubt = not result.is_whole and self._is_beyond_doubt()
        # What nulling has removed may have been another frame.
        if self.effort.rounds and isinstance(result.reception, _native.Diversity):
            quietest, result.foreign_power = result.reception.background(self._field.kernel, is_only_excised)
            if result.is_whole and result.reception.is_plain and not self.is_excised:
                result.least_noise = quietest


class Stage(NamedTuple):
    run: Callable[[FrameDecoder], Iterator[int]]
    cost: int
    applies: Callable[[FrameDecoder], bool]


def _weighs_first(frame: FrameDecoder) -> bool:
    """A mask costs more than a weak interferer does. A frame that is plainly disturbed starts further on."""
    return frame.effort.weighs and not (frame.effort.cancels and frame.is_excised)


STAGES = (
    Stage(FrameDecoder.ordinary, FIRST_LOOK, _weighs_first),
    Stage(FrameDecoder.first_pass, FIRST_LOOK, lambda f: f.effort.cancels and not _weighs_first(f)),
    Stage(FrameDecoder.excision_mask, CHEAP, lambda f: f.effort.cancels and f.is_excised),
    Stage(FrameDecoder.ordinary, CHEAP, lambda f: f.effort.weighs and not _weighs_first(f)),
    Stage(FrameDecoder.nulling, SEARCH, lambda f: f.effort.cancels and f.is_coherent),
    # Without a check the last guess is the one that counts, so it must come from the likelier way.
    Stage(
        FrameDecoder.cancellation,
        SEARCH,
        lambda f: f.effort.cancels and not (f.is_unchecked and f.is_coherent),
    ),
    # Each antenna's own cancelling has had its turn, so a further antenna takes nothing away.
    Stage(
        FrameDecoder.nulling,
        SEARCH,
        lambda f: (
            f.effort.cancels
            and f.receptions.can_null
            and f.is_excised
            and not f.is_coherent
            and not f.is_unchecked
        ),
    ),
)
