"""Samples in, messages out."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks
from ..._checks import Array
from ..._lazy import Stateful
from ..._samples import checked_antennas, checked_streams
from ..._shared_work import SharedWork
from ...decoders.compiled import CompiledDecoder
from ...decoders.decoded import Decoder
from ...noise.learning import DEFAULT_MEMORY, checked_memory
from ...noise.model import NoiseModel
from ...ofdm.cancelling import Cancelling
from ...ofdm.frame import Frame, Outcome
from ...ofdm.learning import Learning
from ...ofdm.receptions import Detection
from ...ofdm.strategies import Job, Strategy
from ...ofdm.turbo import MOST_ROUNDS, decode_payload
from ...ofdm.view import view
from ...recycling import receiver as paper
from ...recycling.strategy import Setup
from .finder import Found, FrameFinder
from .format import OfdmFormat, checked_format
from .header import Header
from .losses import Sequences
from .messages import Format1Reassembly, Reassembly

STRATEGIES = ("independent", "static", "dynamic", "linear", "soft")
_SAMPLES_A_BATCH = 1 << 16  # their frames are still in the cache when they are decoded
_AHEAD = 4  # frames for each further thread, which keep it busy beside a hard one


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


class OfdmReceiver(Stateful):
    """Finds frames in a stream, takes out the interference and decodes.

    Args:
        strategy: "soft" decodes, subtracts what it believes, finds the interference in the rest, and decodes
            again. "linear" is its first round alone. "independent" only weighs each subcarrier by its learned
            noise. "static" and "dynamic" are the paper's, and need the "subcarrier" mapping.
        antennas: 1 to 8, which share a clock and a frequency. "soft" and "linear" cancel wideband
            interference between them. The other strategies use maximum-ratio combining.
        memory: the frames over which ``noise`` is learned.

    The output does not depend on how the input is chunked.

    Examples:
        >>> samples = nr.OfdmTransmitter().send(b"hello")
        >>> jammed = samples + 2 * nr.Interferer("sweep").draw(len(samples))
        >>> nr.OfdmReceiver().receive(jammed), nr.OfdmReceiver(strategy="independent").receive(jammed)
        ([b'hello'], [])
    """

    def __init__(
        self,
        frame_format: OfdmFormat | None = None,
        strategy: str = "soft",
        antennas: int = 1,
        *,
        decoder: Decoder | None = None,
        memory: int = DEFAULT_MEMORY,
    ) -> None:
        self.format = form = checked_format(frame_format)
        self._antennas = checked_antennas(antennas)
        self._finder, self._memory = FrameFinder(form, decoder, self._antennas), checked_memory(memory)
        self.strategy = strategy
        self.status = LinkStatus()
        self._sequences = Sequences()
        self._reassembly, self._format_1_reassembly = Reassembly(form.capacity), Format1Reassembly()

    def _shared(self) -> list[object]:
        return [self.format, *self._finder.waveform.bank.decoders]

    @property
    def strategy(self) -> str:
        """Setting it makes the receiver learn the noise afresh."""
        return self._strategy

    @strategy.setter
    def strategy(self, strategy: str) -> None:
        name = _checks.choice("strategy", strategy, STRATEGIES)
        if self.format.mapping == "spread" and name in ("static", "dynamic"):
            raise ValueError(
                f"the {name} strategy needs mapping 'subcarrier'; "
                "with 'spread', use soft, linear or independent"
            )
        self._strategy, self._decoding = name, self._made(name)

    def _made(self, name: str) -> Strategy:
        waveform = self._finder.waveform
        grid, bank = waveform.grid, waveform.bank
        if name in ("linear", "soft"):
            return Cancelling(grid, MOST_ROUNDS if name == "soft" else 0, self._memory)
        setup = Setup(bank, bank, waveform.modulation, waveform.layout, np.arange(grid.size) < len(grid.data))
        return Learning(grid, setup, paper.STRATEGIES[name], self._memory)

    @property
    def noise(self) -> NoiseModel | None:
        """The learned noise on all subcarriers, from the lowest to the highest, in the input's units.

        White noise of power p at the input has the variance p on every subcarrier. Of several antennas, it
        is one with a good SNR.
        """
        return self._decoding.noise

    def receive(self, samples: ArrayLike, *, threads: int = 1) -> list[bytes]:
        """Take the next samples, and return the messages that they complete.

        Their shape is (n,), or (antennas, n). Only intact messages come out, and ``threads`` changes none.
        """
        streams, step, messages = checked_streams(samples, self._antennas), _SAMPLES_A_BATCH, []
        work: SharedWork[Frame[Header] | None] = SharedWork(_checks.threads(threads))
        with closing(work):
            for at in range(0, streams.shape[1], step):
                for detection in self._finder.detect(streams[:, at : at + step]):
                    work.add(partial(self._open, detection))
                left = 0 if at + step >= streams.shape[1] else _AHEAD * (work.threads - 1)
                messages += self._decode(work.results(len(work) - left))
        return messages

    def _open(self, detection: Detection) -> Frame[Header] | None:
        """All that keeps no state, so any thread may call it. A user's decoder may keep some."""
        frame, decoding = self._finder.open(detection), self._decoding
        if not (frame and frame.payload and isinstance(decoding, Cancelling)):
            return frame
        if not isinstance(frame.payload.bank.decoders[0], CompiledDecoder):
            return frame
        return replace(frame, outcome=decode_payload(frame.receptions, frame.payload, decoding.rounds))

    def _decode(self, found: Found, show: Callable[[dict[str, Array]], None] | None = None) -> list[bytes]:
        """The second stage; the finder may go on beside it. ``show`` is given a view of the latest frame."""
        status, ours = self.status, [(frame, frame.payload) for frame in found if frame and frame.payload]
        status.detections += len(found)
        status.failed_headers += found.count(None)
        status.foreign_frames += len(found) - found.count(None) - len(ours)
        if not ours:
            return []
        outcomes = self._decoding.decode(
            [Job(frame.receptions, payload, frame.outcome) for frame, payload in ours]
        )
        latest, levels = outcomes[-1].reception, self._decoding.levels
        status.frequency_offset, status.clock_drift_ppm = latest.cfo, 1e6 * latest.sfo
        status.snr_db, status.predicted_gain_db = levels.snr_db, levels.gain_db
        if show:
            is_cleaned = isinstance(self._decoding, Cancelling)
            show(view(latest, ours[-1][1].field, outcomes[-1].codewords, is_cleaned))
        whole = [self._assemble(frame, outcome) for (frame, _), outcome in zip(ours, outcomes, strict=True)]
        return [message for message in whole if message is not None]

    def _assemble(self, frame: Frame[Header], outcome: Outcome) -> bytes | None:
        """Count one frame, and return the message that it completes."""
        header, data, time = frame.header, outcome.data, frame.start / self.format.frame_samples
        self.status.failed_codewords += outcome.failed_words
        self.status.frames += data is not None
        self.status.lost_frames += self._sequences.skipped_before(header, time) + (data is None)
        if header.version == 1:
            return self._format_1_reassembly.add(header, data, time)
        return None if data is None else self._reassembly.add(header, data)
