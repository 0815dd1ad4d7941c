"""Turbo interference cancellation: subtract what the decoder believes, find the interference, decode again.

``lib/ofdm/reception.h`` does each step. This decides which to take, since a decoder may be any Python object.
"""

from collections.abc import Iterator

import numpy as np

from .. import _native
from .._checks import Array
from ..decoders.decoded import Decoded
from ..recycling.bank import Bank
from ..recycling.layout import CERTAIN
from ..recycling.words import Words, settled
from .frame import Outcome
from .waveform import Field, Payload

MOST_ROUNDS = 12  # twice as many save next to no more frames
# The rounds in which the tiles are chosen anew, as the falling floor bares more interference.
_SEARCHES = 1, 3, 6
# A frame is given up once its points' variance has failed to fall by this factor in so many rounds on end;
# or in one, if there is only the channel to refine.
_PROGRESS, _PATIENCE = 0.98, 3
# Below this variance only a burst of errors is left, and changing masks often shake it loose in time.
_NEARLY_RIGHT = 0.005


def guesses(reception: _native.Reception, field: Field, bank: Bank, rounds: int) -> Iterator[Decoded]:
    """The words at the first look, after the linear round, and after each round of recycling.

    Work is done only when the next guess is asked for. The guesses end early if they stop improving.
    """
    pending = np.arange(len(bank.decoders))

    def llr() -> Array:
        every = reception.llr(field.kernel).reshape(len(bank.decoders), -1)[:, : bank.n]
        return every if len(pending) == len(every) else every[pending]

    yield bank.decode(llr(), pending, soft=False)
    reception.search(field.kernel)
    words, modulation = Words(bank, 1, keep_beliefs=False), field.modulation
    extrinsic = np.full((len(pending), modulation.symbols(bank.n) * modulation.bits), -CERTAIN, np.float32)
    is_settled, least, stalls = np.zeros(len(pending), bool), np.inf, 0
    for done in range(rounds + 1):
        out = words.decode(bank, llr(), pending, soft=done < rounds)
        is_settled[pending] = settled(out)
        yield words.table
        if done == rounds or is_settled.all():
            return
        extrinsic[pending, : bank.n] = out.soft
        variance = reception.recycle(field.kernel, extrinsic, is_settled, done + 1 in _SEARCHES)
        stalls = stalls + 1 if variance > _PROGRESS * least else 0
        if stalls >= (1 if reception.is_plain else _PATIENCE if least > _NEARLY_RIGHT else rounds):
            return
        least, pending = min(least, variance), np.flatnonzero(~is_settled)


def decode_payload(reception: _native.Reception, payload: Payload, rounds: int) -> Outcome:
    """It goes on only while the frame fails its check. With no rounds, this is the linear receiver."""
    for out in guesses(reception, payload.field, payload.bank, rounds):
        if (data := payload.check(out.message)) is not None:
            break
    return Outcome(data, out.codeword, out.valid.tolist().count(False))
