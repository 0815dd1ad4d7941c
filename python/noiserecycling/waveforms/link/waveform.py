"""The link's frames as the OFDM receiver needs them described."""

from functools import cached_property, partial

import numpy as np

from ..._checks import Array
from ...decoders.decoded import Decoder
from ...decoders.scl import CaScl
from ...ofdm.waveform import Announcement, Payload
from ...recycling.bank import Bank
from .format import HEADER_CODE, OfdmFormat
from .frame import Framing
from .header import VERSIONS, Header

_HEADER_DECODER = CaScl(HEADER_CODE, 8)
# The header's LLRs are scaled to this median, and clipped. Then interference that has not been found cannot
# outvote the rest, and the decoder's confidence rejects noise whatever its level.
_MEDIAN_LLR, _MOST_LLR = 2.0, 6.0
_FAINTEST = 1e-20  # a median that can be divided by


class LinkWaveform(Framing):
    def __init__(self, form: OfdmFormat, decoder: Decoder) -> None:
        super().__init__(form)
        self.bank = Bank([decoder] * form.codewords)

    @cached_property
    def _signs(self) -> Array:
        return np.float32(1) - 2 * self.header_scrambler.astype(np.float32)

    def read_header(self, llr: Array) -> Announcement[Header] | None:
        sizes = np.abs(llr)
        sizes.partition(len(llr) // 2)
        median = float(sizes[len(llr) // 2])
        if not median > _FAINTEST:
            return None
        votes = llr * self._signs * (_MEDIAN_LLR / median)
        clipped = np.minimum(np.maximum(votes, -_MOST_LLR), _MOST_LLR)
        out = _HEADER_DECODER.decode(np.bincount(self.header_places, clipped).astype(np.float32))
        if not (out.valid[0] and out.confidence[0] > 0.5):
            return None
        header = Header.unpacked(np.packbits(out.message[0]).tobytes())
        is_ours = header.version in VERSIONS and header.signature == self.signature
        payload = Payload(self.payload_field, self.bank, partial(self.data, header)) if is_ours else None
        return Announcement(header, self.header_bits(out.codeword[0]), payload)
