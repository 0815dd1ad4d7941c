from collections import deque
from typing import Any

import numpy as np
import pmt

from .. import _checks
from .._checks import Array
from ..noise.learning import DEFAULT_MEMORY
from ..ofdm.result import DecodeResult
from ..ofdm.scheduler import DEFAULT_DELAY
from ..ofdm.stages import STRATEGIES
from ..waveforms.gnuradio.description import DEFAULT_FALSE_PACKETS, OfdmWaveform
from ..waveforms.gnuradio.session import DescribedSession, OfdmStatus, Packet
from ..waveforms.gnuradio.stock import OCCUPIED_CARRIERS, PILOT_CARRIERS, PILOT_SYMBOLS
from ._block import Block
from ._messages import bytes_message
from ._receiver_block import ReceiverBlock
from ._sent_frames import SENT

_BATCH = 1 << 16  # samples, beside which the cost of a call from GNU Radio is small
_OFFSET = pmt.intern("ofdm_sync_carr_offset")
_MOST_TAGS = 1 << 16  # of the input's, that wait for their frame


class ofdm_rx(Block, ReceiverBlock):
    """A drop-in for ``digital.ofdm_rx`` that survives interference. It has that block's arguments.

    Input: each antenna's complex baseband. Output: the bytes of each packet whose CRC passes, as a tagged
    stream. A packet's first byte has its length, its number, its offset in whole subcarriers, and the input's
    tags from within its frame. Two further outputs are optional: the residual and the cleaned samples.

    ``frame_length_tag_key`` names a tag that only ``digital.ofdm_rx``'s inner blocks see, and ``debug_log``
    logs the status when the flowgraph stops. ``false_packets`` is as for ``OfdmWaveform``, and the other
    arguments and the message ports are those of ``ofdm_receiver``.
    """

    def __init__(
        self,
        fft_len: int = 64,
        cp_len: int = 16,
        frame_length_tag_key: str = "frame_length",
        packet_length_tag_key: str = "packet_length",
        packet_num_tag_key: str = "packet_num",
        occupied_carriers: Any = OCCUPIED_CARRIERS,
        pilot_carriers: Any = PILOT_CARRIERS,
        pilot_symbols: Any = PILOT_SYMBOLS,
        bps_header: int = 1,
        bps_payload: int = 1,
        sync_word1: Any = None,
        sync_word2: Any = None,
        debug_log: bool = False,
        scramble_bits: bool = False,
        strategy: str = "soft",
        antennas: int = 1,
        *,
        false_packets: float = DEFAULT_FALSE_PACKETS,
        real_time: bool = False,
        sample_rate: float = 2e6,
        threads: int = 2,
        max_delay: float = DEFAULT_DELAY,
    ) -> None:
        waveform = OfdmWaveform.of_ofdm_tx(
            fft_len,
            cp_len,
            occupied_carriers=occupied_carriers,
            pilot_carriers=pilot_carriers,
            pilot_symbols=pilot_symbols,
            bps_header=bps_header,
            bps_payload=bps_payload,
            sync_word1=sync_word1,
            sync_word2=sync_word2,
            scramble_bits=scramble_bits,
            false_packets=false_packets,
        )
        strategy = _checks.choice("strategy", strategy, STRATEGIES)
        self._session = session = DescribedSession(waveform, strategy, DEFAULT_MEMORY)
        self._length_key = pmt.intern(str(packet_length_tag_key))
        self._number_key = pmt.intern(str(packet_num_tag_key)) if packet_num_tag_key else None
        self._logs = bool(debug_log)
        self._bytes: deque[Array] = deque()
        self._input_tags: deque[tuple[int, Any]] = deque(maxlen=_MOST_TAGS)
        ReceiverBlock.__init__(
            self,
            "ofdm_rx",
            session,
            antennas,
            _BATCH,
            sample_rate,
            real_time,
            max_delay,
            threads,
            self._bytes,
        )

    @property
    def status(self) -> OfdmStatus:
        return self._session.status

    def stop(self) -> bool:
        ReceiverBlock.stop(self)
        if self._logs:
            self._warn(str(self.status))
        return True

    def _note_tags(self, tags: list[tuple[int, Any]]) -> None:
        ReceiverBlock._note_tags(self, tags)
        self._input_tags += tags

    def _take(self, results: list[DecodeResult]) -> None:
        offset = self.nitems_written(0) + sum(map(len, self._bytes))
        packets = self._session.packets(results)
        for packet in packets:
            self._tag(offset, packet)
            offset += len(packet.data)
            if self._has_readers:
                self._outbox.append(bytes_message(packet.data))
        if packets:
            self._bytes.append(np.frombuffer(b"".join(bytes(each.data) for each in packets), np.uint8))

    def _tag(self, offset: int, packet: Packet) -> None:
        """The tags of a transmitter in the same flowgraph must not hide the receiver's own."""
        add, own = self.gateway.add_item_tag, (self._length_key, self._number_key, _OFFSET, SENT)
        add(0, offset, self._length_key, pmt.from_long(len(packet.data)))
        add(0, offset, _OFFSET, pmt.from_long(round(packet.frequency_offset)))
        if self._number_key is not None:
            add(0, offset, self._number_key, pmt.from_long(packet.number))
        lead = self._session.format.cp_len  # a tag on a frame's first sample comes before its strongest echo
        while self._input_tags and self._input_tags[0][0] < packet.end - lead:
            place, tag = self._input_tags.popleft()
            if place >= packet.start - lead and not any(
                key is not None and pmt.eq(tag.key, key) for key in own
            ):
                add(0, offset, tag.key, tag.value, tag.srcid)
