"""Making the frames that a user has described."""

from bisect import bisect_left
from collections.abc import Hashable, Iterator

import numpy as np

from ... import _checks
from ..._checks import Array
from ...ofdm.symbols import RMS, to_samples
from ...ofdm.waveform import Payload, cells_by_antenna
from .description import OfdmWaveform
from .waveform import DescribedWaveform


class DescribedSender:
    """Each message is one frame. Without a decoder, a message is the payload's bits as they are sent."""

    def __init__(self, description: OfdmWaveform) -> None:
        self._own, self._waveform, self._number = description, DescribedWaveform(description), 0

    def _payload(self, data: bytes, mode: Hashable) -> Payload:
        waveform, header = self._waveform, self._waveform.header
        if mode not in waveform.modes:
            raise ValueError(f"mode must be one of {list(waveform.modes)}, not {_checks.quoted(mode)}")
        modulation, _, coding, _ = waveform.modes[mode]
        check = 0 if waveform.gives_llr else waveform.message.check_bytes

        def capacity(bits: int) -> int:
            return -(-bits // 8) if waveform.gives_llr else coding.message_bits(bits) // 8 - check

        if not header:
            payload = waveform.first_segment
            assert isinstance(payload, Payload)
            if len(data) != capacity(payload.bits):
                raise ValueError(
                    f"these frames have no header, so each holds exactly {capacity(payload.bits)} bytes, "
                    f"not {len(data)}"
                )
            return payload
        lengths = range(1, header.longest + 1)
        length = lengths[
            min(
                bisect_left(lengths, max(len(data), 1), key=lambda each: capacity(8 * each)), len(lengths) - 1
            )
        ]
        if capacity(8 * length) != len(data):
            raise ValueError(
                f"no frame holds exactly {len(data)} bytes; the nearest holds {capacity(8 * length)}"
            )
        if not (found := waveform.announced(header.announced(length, mode, self._number, modulation.bits))):
            raise ValueError(f"a frame of {len(data)} bytes would have more samples than a receiver takes")
        return found

    def check(self, data: bytes, mode: Hashable = None) -> None:
        self._payload(data, mode)

    def frames(self, data: bytes, mode: Hashable = None) -> Iterator[Array]:
        waveform, plan, payload = self._waveform, self._waveform.plan, self._payload(data, mode)
        count = waveform.modes[mode].coding.message_bits(payload.bits)
        bits = waveform.message.bits_of(data, count, is_raw=waveform.gives_llr)
        run = waveform.sent_run(payload, bits)
        self._number += 1
        gain = np.float32(RMS / (plan.streams * plan.preamble.occupancy) ** 0.5)
        rows = [to_samples(cells * gain, plan.prefix, plan.rolloff) for cells in cells_by_antenna(run)]
        yield np.array(rows) if plan.streams > 1 else rows[0]
