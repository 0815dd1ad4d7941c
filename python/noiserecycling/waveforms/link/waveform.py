"""The link's frames as the OFDM receiver needs them described."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._checks import Array
from ...decoders.decoded import Decoder, check_decoder
from ...decoders.default import default_decoder
from ...decoders.scl import CaScl
from ...ofdm import waveform as ofdm
from ...ofdm.grid import Field
from ...recycling.bank import Bank
from .format import HEADER_CODE, PREAMBLE_SYMBOLS, OfdmFormat
from .frame import Framing
from .header import VERSIONS, Header

_HEADER_DECODER = CaScl(HEADER_CODE, 8)
# The header's LLRs are scaled to this median, and clipped. Then interference that has not been found cannot
# outvote the rest, and the decoder's confidence rejects noise whatever its level.
_MEDIAN_LLR, _MOST_LLR = 2.0, 6.0
_FAINTEST = 1e-20  # a median that can be divided by


OTHER_VERSION, OTHER_SETTINGS = "another format version", "other payload settings"


class Announcement(NamedTuple):
    """A payload's context."""

    header: Header
    codeword: bytes  # the header's, with a bit in each byte


class LinkWaveform(Framing):
    """The header and the payload lie in one grid, so both are read with all its pilots."""

    def __init__(self, form: OfdmFormat, decoder: Decoder | None = None) -> None:
        super().__init__(form)
        decoder = decoder or default_decoder(form.code)
        check_decoder("decoder", decoder)
        if (decoder.code.n, decoder.code.k) != (form.code.n, form.code.k):
            raise ValueError(f"the decoder is for {decoder.code!r}, but the frame format has {form.code!r}")
        self.bank, self.shortest_frame = Bank([decoder] * form.codewords), form.frame_samples

    @cached_property
    def preamble(self) -> ofdm.Preamble:
        grid = self.grid
        occupancy = (len(grid.data) + len(grid.pilots)) / grid.size
        return ofdm.Preamble.of_pairs(grid.known[:PREAMBLE_SYMBOLS], grid.prefix, occupancy)

    def _format(self, field: Field, bank: Bank | None) -> ofdm.SegmentFormat:
        return ofdm.SegmentFormat(
            self.grid, field.modulation, int(field.cells.min()) // self.grid.size, bank, field.cells
        )

    @cached_property
    def first_segment(self) -> ofdm.Header:
        return ofdm.Header(self._format(self.header_field, None), 0, len(self.grid.known))

    @cached_property
    def payload(self) -> ofdm.Payload:
        return ofdm.Payload(self._format(self.payload_field, self.bank), 0, len(self.grid.known))

    @cached_property
    def _signs(self) -> Array:
        return np.float32(1) - 2 * self.header_scrambler.astype(np.float32)

    def read_header(self, _: ofdm.Header, llr: Array) -> ofdm.Step | None:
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
        if header.version not in VERSIONS or header.signature != self.signature:
            return ofdm.Unsupported(
                OTHER_SETTINGS if header.version in VERSIONS else OTHER_VERSION, self.shortest_frame
            )
        return self.payload._replace(context=Announcement(header, out.codeword[0].tobytes()))

    def check(self, payload: ofdm.Payload, messages: Array) -> tuple[dict[int, bytes], bool]:
        data = self.data(payload.context.header, messages)
        return ({}, False) if data is None else ({0: data}, True)

    def sent_runs(self, payload: ofdm.Payload, messages: Array | None) -> list[ofdm.SentRun]:
        return [ofdm.run_of(self, payload, None if messages is None else self.format.code.encode(messages))]

    def known_fields(self, payload: ofdm.Payload) -> list[tuple[Field, Array]]:
        return [(self.header_field, self.header_bits(np.frombuffer(payload.context.codeword, np.uint8)))]
