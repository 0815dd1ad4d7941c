"""Feedforward convolutional codes, with puncturing."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from .. import _checks
from .._checks import Array
from .code import Code

STANDARD_POLYNOMIALS = 0o133, 0o171
# IEEE 802.11's, over the outputs in the order of their making.
PUNCTURINGS = {
    "1/2": (1, 1),
    "2/3": (1, 1, 1, 0),
    "3/4": (1, 1, 1, 0, 0, 1),
    "5/6": (1, 1, 1, 0, 0, 1, 1, 0, 0, 1),
}
_CONSTRAINT_LENGTHS = 2, 9
_OUTPUTS = 2, 4
_MOST_DECISIONS = 1 << 25  # steps times states, which Viterbi keeps in 64 MB


def _checked_polynomials(polynomials: Iterable[int]) -> tuple[int, ...]:
    if isinstance(polynomials, str) or not isinstance(polynomials, Iterable):
        given = _checks.quoted(polynomials)
        raise ValueError(f"polynomials must be a list such as [0o133, 0o171], not {given}")
    shortest, longest = _CONSTRAINT_LENGTHS
    name = f"each polynomial (the constraint length is at most {longest})"
    values = tuple(_checks.integer(name, value, 1, 2**longest - 1) for value in polynomials)
    _checks.integer("the number of polynomials", len(values), *_OUTPUTS)
    _checks.integer("the constraint length", max(values).bit_length(), shortest, longest)
    return values


def _checked_pattern(puncturing: str | Sequence[int] | None, outputs: int) -> tuple[int, ...]:
    if puncturing is None:
        return (1,) * outputs
    if isinstance(puncturing, str):
        if outputs != 2:
            raise ValueError(f"puncturing by name needs two polynomials, not {outputs}; give a pattern")
        return PUNCTURINGS[_checks.choice("puncturing", puncturing, PUNCTURINGS)]
    pattern = _checks.bits("puncturing", puncturing)
    if pattern.ndim != 1 or not pattern.size or len(pattern) % outputs:
        raise ValueError(f"puncturing must be a list of 0 and 1, {outputs} for each message bit")
    if pattern.sum() * outputs < len(pattern):
        raise ValueError("puncturing must keep at least one bit for each message bit")
    return tuple(pattern.tolist())


class ConvolutionalCode(Code):
    """A convolutional code for ``k`` message bits. The default is that of IEEE 802.11.

    Args:
        polynomials: two to four, as they are written in octal: the highest bit takes the newest input.
            gr-fec writes them backwards, so its ``[109, 79]`` is the default here.
        puncturing: "2/3", "3/4" or "5/6" as in 802.11; or a repeating pattern, with a 1 for each output
            that is sent.
        terminated: whether zeros follow the message, to bring the register back to zero.

    Examples:
        >>> code = nr.ConvolutionalCode(90, puncturing="3/4")
        >>> code.n, code.constraint_length
        (128, 7)
    """

    def __init__(
        self,
        k: int,
        polynomials: Iterable[int] = STANDARD_POLYNOMIALS,
        puncturing: str | Sequence[int] | None = None,
        terminated: bool = True,
    ) -> None:
        self.polynomials = _checked_polynomials(polynomials)
        self.puncturing = _checked_pattern(puncturing, len(self.polynomials))
        self.constraint_length, self.terminated = max(self.polynomials).bit_length(), bool(terminated)
        self._tail = (self.constraint_length - 1) * self.terminated
        k = _checks.integer("k", k, 1, _MOST_DECISIONS >> max(self.constraint_length - 1, 6))
        periods, rest = divmod((k + self._tail) * len(self.polynomials), len(self.puncturing))
        super().__init__(periods * sum(self.puncturing) + sum(self.puncturing[:rest]), k)

    @property
    def _taps(self) -> list[int]:
        """The polynomials backwards: bit d takes the input of d steps ago."""
        return [int(f"{value:0{self.constraint_length}b}"[::-1], 2) for value in self.polynomials]

    @cached_property
    def _places(self) -> Array:
        """For each output of each step, its place among the sent bits, or -1."""
        count = (self.k + self._tail) * len(self.polynomials)
        is_sent = np.tile(np.array(self.puncturing, np.int32), -(-count // len(self.puncturing)))[:count]
        places: Array = np.cumsum(is_sent, dtype=np.int32) * is_sent - 1
        return places

    def _encode(self, messages: Array) -> Array:
        memory, steps = self.constraint_length - 1, self.k + self._tail
        padded = np.pad(messages, [(0, 0), (memory, self._tail)])
        outputs = np.zeros((len(self.polynomials), len(messages), steps), np.uint8)
        for output, taps in zip(outputs, self._taps, strict=True):
            for delay in range(memory + 1):
                if taps >> delay & 1:
                    output ^= padded[:, memory - delay :][:, :steps]
        sent = np.zeros((len(messages), self.n + 1), np.uint8)  # punctured bits go to the last place
        for index, output in enumerate(outputs):
            sent[:, self._places[index :: len(outputs)]] = output
        return np.ascontiguousarray(sent[:, :-1])
