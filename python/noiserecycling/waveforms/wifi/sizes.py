"""How many symbols, coded bits and LDPC words a message takes in 802.11n, ac and ax.

A data field grows in steps. A step is a symbol, or with STBC a pair of them; in 802.11ax it is about a
quarter of that. An LDPC code that would be punctured too much gets an extra step for its parity.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property

from ...codes.wifi_ldpc import LENGTHS, WifiLdpcCode
from ...decoders.belief import BeliefPropagation
from ...ofdm.shared_words import SharedWords
from .formats import WifiFormat
from .modes import TAIL_BITS, Mode, encoders_of, mode_of

HE_STEPS = 4  # in a symbol
_HE_STEP_POINTS = {
    234: 60,
    117: 30,
    102: 24,
    51: 12,
    468: 120,
    980: 240,
    490: 120,
}  # in each step but a symbol's last
_ITERATIONS = 30  # this bounds the time for a word that fails; one that passes stops sooner
_SHORT, _MIDDLE, _LONG = LENGTHS
# Up to so many coded bits: the number of words, and their length. They take the next length if the coded bits
# exceed the message by so much, times the code's redundancy.
_FEW_WORDS = [
    (648, 1, _SHORT, 912),
    (1296, 1, _MIDDLE, 1464),
    (1944, 1, _LONG, None),
    (2592, 2, _MIDDLE, 2916),
]


@cache
def _decoder(length: int, rate: str) -> BeliefPropagation:
    return BeliefPropagation(WifiLdpcCode(length, rate), _ITERATIONS)


@dataclass(frozen=True, eq=False)
class DataSizes:
    """A message is what the encoder takes, from the SERVICE field to before any tail."""

    mode: Mode
    is_ldpc: bool
    group: int  # symbols
    steps: int  # in a group
    has_extra: bool | None  # as the header says; None where it follows from the length, as in 802.11n
    encoders: int  # of the convolutional code, each of which has a tail

    @cached_property
    def tail(self) -> int:
        return 0 if self.is_ldpc else TAIL_BITS * self.encoders

    @cached_property
    def _step_bits(self) -> tuple[int, int]:
        """The data bits and the coded bits that one symbol has in each step but its last."""
        mode = self.mode
        points = _HE_STEP_POINTS[mode.points] if self.steps > 1 else mode.points
        coded = mode.streams * points * mode.modulation.bits
        return mode.data_in(coded), coded

    def symbols(self, steps: int) -> int:
        return -(-steps // self.steps) * self.group

    def data_bits(self, steps: int) -> int:
        """With the tail."""
        groups, rest = divmod(steps, self.steps)
        return self.group * (groups * self.mode.data_bits + rest * self._step_bits[0])

    def _coded_bits(self, steps: int) -> int:
        groups, rest = divmod(steps, self.steps)
        whole = self.mode.coded_bits
        if not self.is_ldpc and self.mode.puncturing == "1/2":
            whole = 2 * self.mode.data_bits
        return self.group * (groups * whole + rest * self._step_bits[1])

    def steps_for(self, bits: int) -> int:
        """Without an extra one."""
        groups, rest = divmod(bits + self.tail, self.group * self.mode.data_bits)
        return groups * self.steps + min(-(-rest // (self.group * self._step_bits[0])), self.steps)

    @cached_property
    def _rate(self) -> tuple[int, int]:
        return Fraction(self.mode.puncturing).as_integer_ratio()

    def _plan(self, bits: int) -> tuple[int, int]:
        """The number of LDPC words, and their length."""
        coded, (data, whole) = self._coded_bits(self.steps_for(bits)), self._rate
        for most, words, length, margin in _FEW_WORDS:
            if coded <= most:
                is_ample = margin is not None and (coded - bits) * whole >= margin * (whole - data)
                return words, length + _SHORT * is_ample
        return -(-bits * whole // (_LONG * data)), _LONG

    def needs_extra(self, bits: int) -> bool:
        """By the standard's rule, unless the header has said."""
        if not self.is_ldpc or self.has_extra is not None:
            return bool(self.has_extra)
        (words, length), (data, whole) = self._plan(bits), self._rate
        parity = words * length * (whole - data) // whole
        shortened = words * length - parity - bits
        punctured = bits + parity - self._coded_bits(self.steps_for(bits))
        is_hardly_shortened = 10 * shortened * (whole - data) < 12 * punctured * data
        return 10 * punctured > 3 * parity or (10 * punctured > parity and is_hardly_shortened)

    def sent_steps(self, bits: int) -> int:
        return self.steps_for(bits) + self.needs_extra(bits)

    def sent_bits(self, bits: int) -> int:
        return self._coded_bits(self.sent_steps(bits))

    def words(self, bits: int) -> SharedWords:
        words, length = self._plan(bits)
        return SharedWords(_decoder(length, self.mode.puncturing), words, bits, self.sent_bits(bits))


_made = cache(DataSizes)


def sizes_of(form: WifiFormat, has_extra: bool | None = None) -> DataSizes:
    steps = HE_STEPS if form.standard == "ax" else 1
    return _made(
        mode_of(form), form.ldpc, 1 + form.stbc, steps, has_extra if form.ldpc else None, encoders_of(form)
    )
