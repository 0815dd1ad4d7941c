"""A user's frames as the OFDM receiver needs them described."""

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._checks import Array
from ..._lazy import Lazy
from ...codes.constellations import PointTable, points_of
from ...ofdm import waveform as ofdm
from ...ofdm.carriers import MOST_FRAME_SAMPLES
from ...ofdm.grid import Field
from ...ofdm.headers import MOST_READINGS
from ...ofdm.slots import SlotFormat
from ...ofdm.stages import MOST_CHECKS
from .description import Mode, OfdmWaveform
from .header import Announcement
from .packet_header import History


class DescribedWaveform(Lazy):
    """A payload's context is an ``Announcement``. A part without a decoder holds its LLRs as float32."""

    def __init__(self, description: OfdmWaveform) -> None:
        self._own, self.header, self.message = description, description._header, description._message
        self.plan, self.modes, self.preamble = (
            description._plan,
            description._modes,
            description._plan.preamble,
        )
        self.gives_llr = self.modes[None].coding.gives_llr
        self._formats = {key: self._format(mode, mode.level) for key, mode in self.modes.items()}
        for key, mode in self.modes.items():
            if mode.may_be_doubled:
                self._formats[key].doubled = self._format(mode, 2 * mode.level)
        self.first_segment: ofdm.Segment
        if self.header:
            form = SlotFormat(self.plan, self.header.modulation, self.header.level, 0)
            self.first_segment = ofdm.Header(form, 0, form.symbols(self.header.bits), self.header.bits)
            symbols = self.plan.symbol_of(self.header.points) + 1
        else:
            self.first_segment = self._payload(None, description._bits, Announcement())
            symbols = self.first_segment.symbols
        self.shortest_frame = symbols * self.plan.period

    def _format(self, mode: Mode, level: float) -> SlotFormat:
        has_check = self.message.has_check and not self.gives_llr
        # The paper's strategies learn from every frame's cells, which the fast path does not keep.
        may_be_fast = self._own.mapping != "subcarrier"
        first = self._own._first_slot
        return SlotFormat(self.plan, mode.modulation, level, first, mode.coding, has_check, may_be_fast)

    def _payload(self, mode: Hashable, bits: int, said: Announcement) -> ofdm.Payload:
        form = self._formats[mode]
        return ofdm.Payload(form, 0, form.symbols(bits), bits, said)

    def announced(self, said: Announcement | None) -> ofdm.Payload | None:
        """None if no payload can have that length in that mode."""
        if (
            not said
            or not said.length
            or not 0 < said.length < 2 * MOST_FRAME_SAMPLES
            or said.mode not in self.modes
        ):
            return None
        payload = self._payload(said.mode, 8 * said.length, said)
        fits = ofdm.span_of(payload) <= MOST_FRAME_SAMPLES and self.modes[said.mode].coding.fits(payload.bits)
        return payload if fits else None

    def read_header(self, _: ofdm.Header, llr: Array) -> ofdm.Step | ofdm.Doubtful | None:
        assert self.header
        payload = self.announced(self.header.read(llr))
        return ofdm.Doubtful(payload) if payload and not payload.context.is_sure else payload

    def _guesses(self, payload: ofdm.Payload, share: float) -> int:
        """All the words that one preamble's readings put to the check stay within the user's bound."""
        readings = 1 if payload.context.is_sure else MOST_READINGS
        return int(share * (self._own._most_checks / readings - MOST_CHECKS))

    def check(self, payload: ofdm.Payload, decoded: Any) -> tuple[dict[int, bytes], bool]:
        if not isinstance(decoded, ofdm.SoftBits):
            data = self.message.data_of(decoded.ravel())
        elif self.gives_llr:
            data = decoded.llr.tobytes()
        elif (data := self.message.data_of(decoded.llr > 0)) is None and decoded.share:
            data = self.message.guessed_data(decoded.llr, self._guesses(payload, decoded.share))
        return ({}, False) if data is None else ({0: data}, True)

    @cached_property
    def _header_fields(self) -> dict[float, Field]:
        return {}

    def _header_field(self, payload: ofdm.Payload) -> Field:
        """In the payload's grid, whose unit is the level of the payload's points."""
        assert self.header and isinstance(payload.format, SlotFormat)
        if (level := payload.format.level) not in self._header_fields:
            points = PointTable(points_of(self.header.modulation) * (self.header.level / level))
            self._header_fields[level] = Field(
                points, self.plan.cells_of(0, self.header.points), self.plan.grid.width
            )
        return self._header_fields[level]

    def known_fields(self, payload: ofdm.Payload) -> list[tuple[Field, Array]]:
        if not self.header or not payload.context.is_sure:
            return []
        return [(self._header_field(payload), self.header.sent_bits(payload.context))]

    def sent_run(self, payload: ofdm.Payload, messages: Array) -> ofdm.SentRun:
        sure = payload._replace(context=replace(payload.context, is_sure=True))
        code = ofdm.bank_of(payload).decoders[0].code
        return ofdm.run_of(self, sure, code.encode(messages.reshape(-1, code.k)))

    def sent_runs(self, payload: ofdm.Payload, decoded: Any) -> list[ofdm.SentRun]:
        """A frame whose LLRs were given out has not been decoded."""
        if decoded is None:
            return [ofdm.run_of(self, payload, None)]
        if not isinstance(decoded, ofdm.SoftBits):
            return [self.sent_run(payload, decoded)]
        if self.gives_llr:
            return []
        bits = (decoded.llr > 0).astype(np.uint8)
        if self.message.has_crc:  # guessing may have corrected some
            bits = self.message.bits_of(self.check(payload, decoded)[0][0], len(bits))
        return [self.sent_run(payload, bits)]


class PacketHistory(History):
    """The memory of GNU Radio's header: a packet's number follows the last one's, and lengths recur."""

    def __init__(self, waveform: DescribedWaveform) -> None:
        super().__init__()
        assert waveform.header
        self._waveform, self._header = waveform, waveform.header

    def note(self, payload: ofdm.Payload, has_passed: bool) -> ofdm.Payload:
        said = payload.context
        if has_passed and not said.is_sure:
            said = replace(said, number=self._header.likeliest_number(said, self))
            payload = payload._replace(context=said)
        if has_passed or said.is_sure:
            self.lengths.append(said.length)
            self.number, self.is_scrambled = said.number, said.is_scrambled
        return payload

    def guess(self, _: ofdm.Header, llr: Array) -> ofdm.Payload | None:
        return self._waveform.announced(self._header.guess(llr, self)) if self.lengths else None
