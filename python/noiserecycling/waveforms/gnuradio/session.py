"""From the decode results of a user's frames to packets and their counts."""

from collections import deque
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ... import _checks
from ..._checks import Array
from ...noise.learning import checked_memory
from ...noise.model import NoiseModel
from ...ofdm.cancelling import noise_in
from ...ofdm.learning import Learning
from ...ofdm.result import DecodeResult
from ...ofdm.stages import STRATEGIES as EFFORTS
from ...ofdm.stages import Effort
from ...ofdm.turbo import LINEAR, PLAIN
from ...ofdm.waveform import Payload, Unsupported, bank_of, layout_of, span_of
from ...recycling import receiver as paper
from ...recycling.layout import Layout
from ...recycling.strategy import Setup
from ..link.session import STRATEGIES
from .description import OfdmWaveform
from .waveform import DescribedWaveform, PacketHistory

_MOST_MODELLED = 1024  # subcarriers in a noise model, whose fit grows with their cube
_KEPT_FRAMES = 4  # whose samples are kept for the noise model, which is fitted only when it is asked for

# How far frames have got, and what to look at. A message carries these as symbols, so none holds a number.
_NOTHING = "No preamble was found. Check the sync words, the FFT length, the prefix and the tuning."
_PREAMBLES = (
    "Preambles are found, but no header can be read. Either the SNR is too low, or the header, the carriers "
    "or the pilots are not the transmitter's."
)
_PAYLOADS = (
    "Payloads are found, but do not decode. Either the SNR is too low, or the constellation, the code, the "
    "interleaver or the length is not the transmitter's."
)
_DECODED = (
    "Payloads decode without doubt, but fail their check. Check the order of the bits, the scrambler and the "
    "check."
)
_ONE_ANTENNA = "Frames of two streams are found, but at this rate they need two antennas."
_ARRIVING = "Frames arrive."


@dataclass
class OfdmStatus:
    """Running counts, and measurements of the latest frame that had a payload."""

    detections: int = 0  # preambles
    failed_headers: int = 0
    lost_frames: int = 0  # that failed their check
    frames_failing_only_their_check: int = 0  # lost frames whose bits were beyond doubt
    frames: int = 0  # that came out, which is the sum of the next three
    plain_frames: int = 0  # with nothing cancelled
    linear_frames: int = 0  # after excision or the linear round
    recycled_frames: int = 0
    frequency_offset: float = 0.0  # in subcarriers
    snr_db: float = 0.0  # the payload's power over the white noise's, in the whole band
    progress: str = _NOTHING  # how far frames have got, as a sentence
    collided_frames: int = 0  # that another has overlapped, whether they passed or not


class Packet(NamedTuple):
    data: bytes | Array  # LLRs, if there is no decoder
    number: int | None  # from GNU Radio's header
    start: int  # the frame's first sample, and the one behind its last
    end: int
    frequency_offset: float


class DescribedSession:
    def __init__(self, description: OfdmWaveform, strategy: str, memory: int) -> None:
        self.format, self._memory = description, checked_memory(memory)
        self.waveform = waveform = DescribedWaveform(description)
        self.status = OfdmStatus()
        self.header_memory = (
            PacketHistory(waveform) if waveform.header and waveform.header.has_number else None
        )
        self.has_foreign_decoder = bool(waveform.header and waveform.header.is_foreign) or any(
            mode.coding.is_foreign for mode in waveform.modes.values()
        )
        self._kept: deque[DecodeResult] = deque(maxlen=_KEPT_FRAMES)
        self._frames_kept = 0
        self._sure_losses = 0  # frames that were lost though their header was sure, or though they have none
        self._lacks_antenna = False  # for the frames' two streams
        self.set_strategy(strategy)

    def set_strategy(self, strategy: str) -> None:
        name = _checks.choice("strategy", strategy, STRATEGIES)
        self._learning = None if name in EFFORTS else self._paper_strategy(name)
        self.effort = EFFORTS.get(name, Effort(weighs=False, cancels=False, keeps_cells=True))
        self.strategy = name

    def _paper_strategy(self, name: str) -> Learning:
        payload = self.waveform.first_segment
        if self.format.mapping != "subcarrier" or self.format.fft_len > _MOST_MODELLED:
            raise ValueError(
                f"the {name} strategy needs a codeword on each subcarrier, as interleaver='subcarrier' "
                f"gives, BPSK or one of our QAMs, and an FFT of at most {_MOST_MODELLED}; otherwise use "
                "soft, linear or independent"
            )
        grid, bank, modulation = layout_of(payload).grid, bank_of(payload), payload.format.modulation
        setup = Setup(
            bank, bank, modulation, Layout(modulation, bank.n), np.arange(grid.size) < len(grid.data)
        )
        return Learning(self.waveform, grid, setup, paper.STRATEGIES[name], self._memory)

    @property
    def revision(self) -> object:
        """It differs once ``noise`` has changed."""
        return self._learning.revision if self._learning else self._frames_kept

    @property
    def noise(self) -> NoiseModel | None:
        if self._learning:
            return self._learning.noise
        return noise_in(self.waveform, self._kept) if self.format.fft_len <= _MOST_MODELLED else None

    def take(self, results: list[DecodeResult]) -> list[bytes | Array]:
        return [packet.data for packet in self.packets(results)]

    def packets(self, results: list[DecodeResult]) -> list[Packet]:
        """Counts the frames, and returns those that have passed."""
        status, ours = self.status, [result for result in results if isinstance(result.segment, Payload)]
        status.detections += len(results)
        unseparated = sum(isinstance(result.segment, Unsupported) for result in results)
        status.lost_frames += unseparated
        self._lacks_antenna |= unseparated > 0
        status.failed_headers += len(results) - len(ours) - unseparated
        status.collided_frames += sum(bool(result.separation) for result in results)
        if self._learning and (heard := [result for result in ours if result.receptions]):
            self._learning.take(heard)
        packets = [packet for result in ours if (packet := self._packet(result))]
        stages = {
            _ARRIVING: status.frames,
            _ONE_ANTENNA: self._lacks_antenna,
            _DECODED: 2 * status.frames_failing_only_their_check > status.lost_frames,
            _PAYLOADS: 2 * self._sure_losses > status.detections,
            _PREAMBLES: status.detections,
        }
        status.progress = next((words for words, is_reached in stages.items() if is_reached), _NOTHING)
        return packets

    def describe(self, payload: Payload, _: DecodeResult) -> dict[str, Any]:
        said = payload.context
        bits = self.waveform.modes[said.mode].coding.message_bits(payload.bits)
        return {
            "format": "described" if said.mode is None else f"mode {said.mode}",
            "length": bits // 8 - self.waveform.message.check_bytes,
            "number": said.number,
        }

    def _packet(self, result: DecodeResult) -> Packet | None:
        status, payload, detection = self.status, result.segment, result.detection
        assert isinstance(payload, Payload)
        if measured := result.reception.measurement() if result.reception else result.measurement:
            _, status.frequency_offset, status.snr_db, *_ = measured.report(0, 1, ())
        if result.capture and not self._learning:
            self._kept.append(kept := DecodeResult(detection, payload))  # without its cells, which are large
            kept.capture, kept.codewords = result.capture, result.codewords
            self._frames_kept += 1
        if not result.parts:
            status.lost_frames += 1
            self._sure_losses += payload.context.is_sure
            status.frames_failing_only_their_check += result.is_beyond_doubt
            return None
        data, stage = result.parts[0]
        status.frames += 1
        status.plain_frames += stage == PLAIN
        status.linear_frames += stage == LINEAR
        status.recycled_frames += stage > LINEAR
        given = np.frombuffer(data, np.float32).copy() if self.waveform.gives_llr else data
        start = detection.start + detection.delay
        return Packet(given, payload.context.number, start, start + span_of(payload), status.frequency_offset)
