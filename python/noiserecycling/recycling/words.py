"""The table of what the decoders have found so far."""

import copy

import numpy as np

from .._checks import Array
from ..decoders.decoded import Decoded, empty_result
from .bank import FIELDS, Bank
from .rows import as_range, put_rows

_SETTLED = 1 - 1e-4  # the confidence from which a word is not decoded again
_PLAIN = np.float32(8)  # an LLR that leaves no decoder in doubt


def settled(out: Decoded) -> Array:
    sure: Array = out.valid & (out.confidence > _SETTLED)
    return sure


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

    def replace(self, bank: Bank, word: Array, frame: Array, codewords: Array) -> None:
        """Put other codewords in these places. Their decoders find their messages."""
        if not len(word):
            return
        items, signs = word * self.shape[1] + frame, 2 * codewords.astype(np.float32) - 1
        out = bank.decode(signs * _PLAIN, word, soft=False)
        self.table.codeword[items], self.table.message[items] = codewords, out.message
        self.table.valid[items] = True
        if self.table.soft is not None:
            doubt = np.clip(1 - self.table.confidence[items, None], 1 - _SETTLED, 0.5)
            differs = self.table.soft[items] * signs <= 0
            self.table.soft[items] = np.where(differs, signs * np.log(1 / doubt - 1), self.table.soft[items])

    def first(self, frames: int) -> "Words":
        if frames == self.shape[1]:
            return self
        part = copy.copy(self)
        items = np.flatnonzero(np.arange(len(self.leads)) % self.shape[1] < frames)
        part.shape, part.decodes, part.leads = (self.shape[0], frames), self.decodes[items], self.leads[items]
        part.table = Decoded(*(getattr(self.table, field)[items] for field in FIELDS))
        return part

    def adopt(self, frames: Array | slice, other: "Words") -> None:
        """Take these frames' results from a table that holds only them."""
        for name in (*FIELDS, "leads", *["soft"] * (self.table.soft is not None)):
            self.field(name)[:, frames] = other.field(name)
        self.field("decodes")[:, frames] += other.field("decodes")
