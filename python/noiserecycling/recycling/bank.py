"""The decoders of all channels, and the table of what they have found so far."""

import copy
from collections.abc import Sequence

import numpy as np

from .. import _native
from .._checks import Array
from ..decoders.belief import BeliefPropagation
from ..decoders.compiled import CompiledDecoder
from ..decoders.decoded import Decoded, Decoder, check_result, empty_result

FIELDS = ("message", "codeword", "valid", "confidence", "effort")
_UNCLIPPED = 6.0  # min-sum clips larger LLRs, so its posterior less the input says nothing there


class Bank:
    """Decodes any mix of words, with one call for each distinct decoder."""

    def __init__(self, decoders: Sequence[Decoder]) -> None:
        self.decoders, self._is_hurried = list(decoders), False
        self.n, self.k = decoders[0].code.n, max(decoder.code.k for decoder in decoders)
        self._distinct = list({id(decoder): decoder for decoder in decoders}.values())
        places = {id(decoder): place for place, decoder in enumerate(self._distinct)}
        self._place = np.array([places[id(decoder)] for decoder in decoders])

    def hurried(self) -> "Bank":
        """The same decoders, giving up early on hard frames if they can."""
        twin = copy.copy(self)
        twin._is_hurried = True
        return twin

    def _decoder(self, place: int) -> Decoder:
        decoder = self._distinct[place]
        return decoder._hurried if self._is_hurried and isinstance(decoder, CompiledDecoder) else decoder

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


def _run(decoder: Decoder, llr: Array, soft: bool) -> Decoded:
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


class Words:
    """The latest result for each word of each frame. An item is word * frames + frame.

    With ``keep_beliefs``, ``table.soft`` holds every bit's posterior LLR.
    """

    def __init__(self, bank: Bank, frames: int, keep_beliefs: bool) -> None:
        self.shape = len(bank.decoders), frames
        items = len(bank.decoders) * frames
        self.table = empty_result(items, bank.n, bank.k, keep_beliefs)
        self.table.valid[:] = False
        self.decodes = np.zeros(items, np.int64)
        self.leads = np.zeros(items, bool)

    def field(self, name: str) -> Array:
        """A column with the shape (words, frames, ...)."""
        values: Array = getattr(self.table if hasattr(self.table, name) else self, name)
        return values.reshape(*self.shape, *values.shape[1:])

    def decode(self, bank: Bank, llr: Array, items: Array, soft: bool = False) -> Decoded:
        """Decode these items, given in rising order. A failure does not displace a word that was valid."""
        table = self.table
        out = bank.decode(llr, items // self.shape[1], soft or table.soft is not None)
        self.decodes[items] += 1
        news = {field: getattr(out, field) for field in FIELDS}
        if table.soft is not None:
            news["soft"] = out.soft + llr
        taken = out.valid | ~table.valid[items]
        if not taken.all():
            rows = np.flatnonzero(taken)
            items, news = items[rows], {field: values.take(rows, axis=0) for field, values in news.items()}
        place = as_range(items)
        for field, values in news.items():
            put_rows(getattr(table, field), place, values)
        return out

    def adopt(self, frames: Array | slice, other: "Words") -> None:
        """Take these frames' results from a table that holds only them."""
        for name in (*FIELDS, "leads", *["soft"] * (self.table.soft is not None)):
            self.field(name)[:, frames] = other.field(name)
        self.field("decodes")[:, frames] += other.field("decodes")


def put_rows(target: Array, place: Array | slice, rows: Array) -> None:
    """``target[place] = rows``. NumPy scatters single elements much faster than short rows."""
    if isinstance(place, slice) or rows.ndim == 1 or rows.shape[1:] != target.shape[1:]:
        target[place] = rows
    else:
        as_elements(target)[place] = as_elements(np.ascontiguousarray(rows, target.dtype))


def as_elements(values: Array) -> Array:
    """A view in which the last axis has become one element."""
    return values.view(f"V{values.itemsize * values.shape[-1]}")[..., 0]


def as_range(items: Array) -> Array | slice:
    """A slice if the items are consecutive, which spares a copy."""
    if len(items) and items[-1] - items[0] == len(items) - 1 and np.all(np.diff(items) == 1):
        return slice(items[0], items[-1] + 1)
    return items
