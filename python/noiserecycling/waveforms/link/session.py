"""From the link's decode results to its messages and its counts."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import _checks
from ...decoders.compiled import CompiledDecoder
from ...decoders.decoded import Decoder
from ...noise.learning import checked_memory
from ...noise.model import NoiseModel
from ...ofdm.cancelling import Cancelling
from ...ofdm.learning import Learning
from ...ofdm.result import DecodeResult
from ...ofdm.stages import STRATEGIES as EFFORTS
from ...ofdm.stages import Effort
from ...ofdm.strategies import Strategy
from ...ofdm.waveform import Payload, Unsupported, layout_of
from ...recycling import receiver as paper
from ...recycling.strategy import Setup
from .format import OfdmFormat, checked_format
from .losses import Sequences
from .messages import Format1Reassembly, Reassembly
from .waveform import LinkWaveform

STRATEGIES = ("independent", "static", "dynamic", "linear", "soft")


@dataclass
class LinkStatus:
    """Running counts, and measurements of the latest frame."""

    detections: int = 0  # preambles
    failed_headers: int = 0
    foreign_frames: int = 0  # of another format version, or with other payload settings
    failed_codewords: int = 0
    frames: int = 0  # that passed their check
    lost_frames: int = 0  # that failed their check, or whose numbers were skipped
    frequency_offset: float = 0.0  # in subcarriers
    clock_drift_ppm: float = 0.0
    snr_db: float = 0.0  # of the median data subcarrier, with interference counted as noise
    predicted_gain_db: float = 0.0  # of being rid of the interference, as a mean over the data subcarriers
    collided_frames: int = 0  # that another has overlapped, whether they passed or not


class LinkSession:
    """What the link remembers between frames: the noise, the frames' numbers, and unfinished messages."""

    header_memory = None

    def __init__(
        self, frame_format: OfdmFormat | None, strategy: str, decoder: Decoder | None, memory: int
    ) -> None:
        self.format = form = checked_format(frame_format)
        self.waveform, self._memory = LinkWaveform(form, decoder), checked_memory(memory)
        self.set_strategy(strategy)
        self.status, self._sequences = LinkStatus(), Sequences()
        self._reassembly, self._format_1_reassembly = Reassembly(form.capacity), Format1Reassembly()

    @property
    def has_foreign_decoder(self) -> bool:
        """A user's decoder may keep state, so it must stay on the caller's thread."""
        return not isinstance(self.waveform.bank.decoders[0], CompiledDecoder)

    @property
    def revision(self) -> object:
        return self.decoding.revision

    @property
    def noise(self) -> NoiseModel | None:
        return self.decoding.noise

    def set_strategy(self, strategy: str) -> None:
        name, waveform = _checks.choice("strategy", strategy, STRATEGIES), self.waveform
        if self.format.mapping == "spread" and name in ("static", "dynamic"):
            raise ValueError(
                f"the {name} strategy needs mapping 'subcarrier'; "
                "with 'spread', use soft, linear or independent"
            )
        grid, bank = waveform.grid, waveform.bank
        self.decoding: Strategy
        if name in ("linear", "soft"):
            self.effort = EFFORTS[name]._replace(weighs=False, keeps_cells=True)
            self.decoding = Cancelling(layout_of(waveform.payload), self._memory)
        else:  # these learn across frames, so they decode each payload in its turn
            setup = Setup(
                bank, bank, waveform.modulation, waveform.layout, np.arange(grid.size) < len(grid.data)
            )
            self.effort = Effort(weighs=False, cancels=False, keeps_cells=True)
            self.decoding = Learning(waveform, grid, setup, paper.STRATEGIES[name], self._memory)
        self.strategy = name

    def take(self, results: list[DecodeResult]) -> list[bytes]:
        """Counts the frames, and returns the messages that they complete."""
        status, ours = self.status, [result for result in results if isinstance(result.segment, Payload)]
        status.detections += len(results)
        status.failed_headers += sum(result.segment is None for result in results)
        status.foreign_frames += sum(isinstance(result.segment, Unsupported) for result in results)
        status.collided_frames += sum(bool(result.separation) for result in results)
        # A collision gives no cells to learn from if it was cut short, or began under another strategy.
        learns = isinstance(self.decoding, Learning)
        if heard := [result for result in ours if (result.receptions if learns else result.reception)]:
            self.decoding.take(heard)
            latest, levels = heard[-1].reception, self.decoding.levels
            assert latest
            status.frequency_offset, status.clock_drift_ppm = latest.cfo, 1e6 * latest.sfo
            status.snr_db, status.predicted_gain_db = levels.snr_db, levels.gain_db
        return [message for result in ours if (message := self._assemble(result)) is not None]

    def describe(self, payload: Payload, _: DecodeResult) -> dict[str, Any]:
        header = payload.context.header
        return {"format": f"link {header.version}", "length": self.format.capacity, "number": header.number}

    def _assemble(self, result: DecodeResult) -> bytes | None:
        assert isinstance(result.segment, Payload)
        header, time = result.segment.context.header, result.detection.start / self.format.frame_samples
        data = result.parts[0][0] if result.parts else None
        self.status.failed_codewords += result.failed_words
        self.status.frames += data is not None
        self.status.lost_frames += self._sequences.skipped_before(header, time) + (data is None)
        if header.version == 1:
            return self._format_1_reassembly.add(header, data, time)
        return None if data is None else self._reassembly.add(header, data)
