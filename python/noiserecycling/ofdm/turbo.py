"""Turbo interference cancellation: subtract what the decoder believes, find the interference, decode again.

``lib/ofdm/receiver/reception.h`` does each step. This decides which to take, since a decoder may be any
Python object.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import _native
from .._checks import Array
from ..decoders.decoded import Decoded
from ..decoders.trellis import Bcjr
from ..recycling.bank import Bank
from ..recycling.layout import CERTAIN
from ..recycling.words import Words, settled
from .grid import Field

PLAIN, LINEAR = -1, 0  # the stages before the rounds of recycling
MOST_ROUNDS = 12  # twice as many save next to no more frames
MOST_TURNS = 24  # of one frame in a collision
# The rounds in which the tiles are chosen anew, as the falling floor bares more interference.
_SEARCHES = 1, 3, 6
# A frame is given up once its points' variance has failed to fall by this factor in so many rounds on end;
# or in one, if there is only the channel to refine.
_PROGRESS, _PATIENCE = 0.98, 3
# Below this variance only a burst of errors is left, and changing masks often shake it loose in time.
_NEARLY_RIGHT = 0.005
# A frame is also given up if its LLRs hold this much less information a bit than the code's rate: after the
# linear round, the first, and any later. Each of the first row is well above the most that recycling made up
# in 1,300 frames. The second row holds if there is only the channel to refine, which adds about 0.03, while
# the link's code needs about 0.045 more than its rate. Nulling can make up far more.
_MOST_SHORTFALL, _PLAIN_SHORTFALL = (0.2, 0.15, 0.08), (0.03, 0.0, -0.015)
# Two streams also gain what each learns of the other. Without these limits, none of 750 frames more passed.
_STREAMS_SHORTFALL = 0.3, 0.2, 0.12


class Guess(NamedTuple):
    words: Decoded | None
    stage: int  # PLAIN, LINEAR, or the round of recycling
    llr: Array  # of the words that were not settled


def word_llr(reception: _native.Reception, field: Field, bank: Bank) -> Array:
    """With a row for each codeword."""
    return field.split(reception.llr(field.kernel), len(bank.decoders), bank.n)


def turbo_rounds(
    reception: _native.Reception,
    field: Field,
    bank: Bank,
    rounds: int,
    *,
    gives_words: bool = True,
    streams: int = 1,
) -> Iterator[Guess]:
    """After the linear round, and after each of so many rounds of recycling, while there is hope.

    Without ``gives_words`` the caller decodes the LLRs itself, and the bank serves only for its beliefs.
    """
    pending, rate = np.arange(len(bank.decoders)), bank.k / bank.n

    def llr() -> Array:
        every = word_llr(reception, field, bank)
        return every if len(pending) == len(every) else every[pending]

    reception.estimate_interference(field.kernel)
    words, extrinsic = Words(bank, 1, keep_beliefs=False), np.empty((len(pending), bank.n), np.float32)
    is_settled, least, stalls = np.zeros(len(pending), bool), np.inf, 0
    is_soft_dear = isinstance(bank.decoders[0], Bcjr)  # five times Viterbi's time, so the check goes first
    for done in range(rounds + 1):
        values, out = llr(), None
        if gives_words:
            out = words.decode(bank, values, pending, soft=done < rounds and not is_soft_dear)
        yield Guess(words.table if out else None, done, values)
        if done == rounds or (out and settled(out).all()):
            return
        shortfalls = _PLAIN_SHORTFALL if reception.is_plain else _MOST_SHORTFALL
        allowed = (_STREAMS_SHORTFALL if streams > 1 else shortfalls)[min(done, 2)]
        if isinstance(reception, _native.Diversity) and rate - _native.most_information(values) > allowed:
            return
        if not out:
            out = bank.decode(values, pending, soft=True)
        elif is_soft_dear:
            out = words.decode(bank, values, pending, soft=True)
        is_settled[pending] = settled(out)
        if is_settled.all():
            return
        extrinsic[pending] = out.soft
        # A point that holds bits of several words is not certain while one of those is in doubt.
        are_certain = is_settled if field.places is None else np.zeros(1, bool)
        beliefs = field.joined(extrinsic, -CERTAIN)
        variance = reception.recycle(field.kernel, beliefs, are_certain, done + 1 in _SEARCHES)
        stalls = stalls + 1 if variance > _PROGRESS * least else 0
        only_refines = reception.is_plain and streams == 1
        if stalls >= (1 if only_refines else _PATIENCE if least > _NEARLY_RIGHT else rounds):
            return
        least, pending = min(least, variance), np.flatnonzero(~is_settled)
