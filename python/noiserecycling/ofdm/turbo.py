"""Turbo interference cancellation: subtract what the decoder believes, find the interference, decode again.

``lib/ofdm/reception.h`` does each step. This decides which to take, since a decoder may be any Python object.
"""

import numpy as np

from .. import _native
from .._checks import Array
from ..decoders.decoded import Decoded
from ..recycling.layout import CERTAIN
from ..recycling.words import Words, settled
from .frame import Outcome
from .waveform import Payload

MOST_ROUNDS = 12  # twice as many save next to no more frames
# The rounds in which the tiles are chosen anew, as the falling floor bares more interference.
_SEARCHES = 1, 3, 6
# A frame is given up once its points' variance has failed to fall by this factor in so many rounds on end;
# or in one, if there is only the channel to refine.
_PROGRESS, _PATIENCE = 0.98, 3


def decode_payload(reception: _native.Reception, payload: Payload, rounds: int) -> Outcome:
    """It goes on only while the frame fails its check. With no rounds, this is the linear receiver."""
    bank, field = payload.bank, payload.field.kernel
    pending = np.arange(len(bank.decoders))

    def llr() -> Array:
        every = reception.llr(field).reshape(len(bank.decoders), -1)[:, : bank.n]
        return every if len(pending) == len(every) else every[pending]

    def outcome(out: Decoded) -> Outcome:
        return Outcome(payload.check(out.message), out.codeword, out.valid.tolist().count(False))

    if (result := outcome(bank.decode(llr(), pending, soft=False))).data is not None:
        return result
    reception.search(field)
    words = Words(bank, 1, keep_beliefs=False)
    modulation = payload.field.modulation
    extrinsic = np.full((len(pending), modulation.symbols(bank.n) * modulation.bits), -CERTAIN, np.float32)
    is_settled, least, stalls = np.zeros(len(pending), bool), np.inf, 0
    for done in range(rounds + 1):
        out = words.decode(bank, llr(), pending, soft=done < rounds)
        is_settled[pending] = settled(out)
        if (result := outcome(words.table)).data is not None or done == rounds or is_settled.all():
            break
        extrinsic[pending, : bank.n] = out.soft
        variance = reception.recycle(field, extrinsic, is_settled, done + 1 in _SEARCHES)
        stalls = stalls + 1 if variance > _PROGRESS * least else 0
        if stalls >= (1 if reception.is_plain else _PATIENCE):
            break
        least, pending = min(least, variance), np.flatnonzero(~is_settled)
    return result
