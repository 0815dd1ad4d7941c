"""The decoders of all channels."""

import copy
from collections.abc import Sequence

import numpy as np

from .. import _native
from .._checks import Array
from ..decoders.belief import BeliefPropagation
from ..decoders.compiled import CompiledDecoder
from ..decoders.decoded import Decoded, Decoder, check_result, empty_result
from ..decoders.grand import _Guessing
from ..decoders.trellis import Bcjr

FIELDS = ("message", "codeword", "valid", "confidence", "effort")
_UNCLIPPED = 6.0  # min-sum clips larger LLRs, so its posterior less the input says nothing there
_RIVALS = 4  # of a word; twice as many save a twentieth of the errors
_LARGEST_LLR = 1e9  # as the kernels bound them


class Bank:
    """Decodes any mix of words, with one call for each distinct decoder."""

    def __init__(self, decoders: Sequence[Decoder]) -> None:
        self.decoders, self._has_reduced_budget = list(decoders), False
        self.n, self.k = decoders[0].code.n, max(decoder.code.k for decoder in decoders)
        self._distinct = list({id(decoder): decoder for decoder in decoders}.values())
        places = {id(decoder): place for place, decoder in enumerate(self._distinct)}
        self._place = np.array([places[id(decoder)] for decoder in decoders])

    def with_reduced_budget(self) -> "Bank":
        """The same decoders, giving up early on hard frames if they can."""
        twin = copy.copy(self)
        twin._has_reduced_budget = True
        return twin

    def _decoder(self, place: int) -> Decoder:
        decoder = self._distinct[place]
        return (
            decoder._reduced_budget
            if self._has_reduced_budget and isinstance(decoder, CompiledDecoder)
            else decoder
        )

    def decode(self, llr: Array, words: Array, soft: bool) -> Decoded:
        """Row i of ``llr`` belongs to word ``words[i]``.

        With ``soft``, the result's ``soft`` is extrinsic.
        """
        if len(self._distinct) == 1:
            return _run(self._decoder(0), llr, soft)
        out, places = empty_result(len(llr), self.n, self.k, soft), self._place[words]
        for place in np.unique(places):
            rows = np.flatnonzero(places == place)
            part = _run(self._decoder(place), llr[rows], soft)
            out.message[rows, : part.message.shape[1]] = part.message
            for field in FIELDS[1:] + ("soft",) * soft:
                getattr(out, field)[rows] = getattr(part, field)
        return out

    def rivals(self, llr: Array, codewords: Array, words: Array) -> tuple[Array, Array]:
        """Likely codewords other than these: for each, its row of the arguments; and the codewords."""
        places, found = self._place[words], []
        for place in np.unique(places):
            mine, decoder = np.flatnonzero(places == place), self._distinct[place]
            rows, listed = (
                decoder._listed(llr[mine], _RIVALS + 1)
                if isinstance(decoder, _Guessing)
                else _forced(decoder, llr[mine], codewords[mine])
            )
            is_new = (listed != codewords[mine[rows]]).any(axis=1)
            found.append((mine[rows[is_new]], listed[is_new]))
        return np.concatenate([rows for rows, _ in found]), np.concatenate([listed for _, listed in found])


def _forced(decoder: Decoder, llr: Array, codewords: Array) -> tuple[Array, Array]:
    """Any decoder gives a second candidate if one of its word's weakest bits is forced the other way."""
    signs, tries = 2 * codewords.astype(np.float32) - 1, min(_RIVALS, llr.shape[1])
    weakest = np.argsort(llr * signs, axis=1, kind="stable")[:, :tries].ravel()
    rows = np.repeat(np.arange(len(llr)), tries)
    forced = llr[rows]
    forced[np.arange(len(rows)), weakest] = -signs[rows, weakest] * 2 * np.abs(llr).max(axis=1)[rows]
    out = _run(decoder, forced, False)
    return rows[out.valid], out.codeword[out.valid]


def _run(decoder: Decoder, llr: Array, soft: bool) -> Decoded:
    if isinstance(decoder, Bcjr):
        out = decoder.decode(llr, soft=soft)
        if out.soft is not None:
            given = np.clip(llr, -_LARGEST_LLR, _LARGEST_LLR)
            given[np.isnan(given)] = 0
            out.soft -= given
        return out
    if soft and isinstance(decoder, BeliefPropagation):
        out = decoder._posteriors(llr)
    elif isinstance(decoder, CompiledDecoder):
        out = decoder.decode(llr)
    else:
        out = check_result(decoder, decoder.decode(llr.copy()), len(llr))
    if soft:
        extrinsic = _native.block_extrinsics(llr, out.codeword, out.confidence * out.valid)
        if out.soft is not None:
            failed = np.flatnonzero(~out.valid)
            given = llr[failed]
            extrinsic[failed] = (out.soft[failed] - given) * (np.abs(given) < _UNCLIPPED)
        out.soft = extrinsic
    return out
