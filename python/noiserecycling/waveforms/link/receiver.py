"""Samples in, messages out."""

import statistics
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks
from ..._checks import Array
from ..._lazy import Stateful
from ..._threads import single_threaded_blas
from ...decoders.decoded import Decoder, check_decoder
from ...decoders.default import default_decoder
from ...noise.learning import DEFAULT_MEMORY
from ...noise.model import VARIANCE_RANGE, NoiseModel
from ...recycling.adaptive import Adaptive
from ...recycling.bank import Bank
from ...recycling.frames import Frames
from ...recycling.receiver import STRATEGIES
from ...recycling.rows import pick
from ...recycling.strategy import Setup
from .acquisition import Acquisition
from .equaliser import Equalised, Equaliser, Reading
from .format import OfdmFormat, checked_format
from .header import VERSIONS
from .losses import Sequences
from .messages import Format1Reassembly, Reassembly

_FRAMES_A_BATCH = 16
# A change in the channel's gain, as an amplitude, beyond which the learned noise is dropped. 80 dB is more
# than a converter spans, so the radio's gain has changed, and the fourth powers that learning sums still fit
# floats.
_LEVEL_JUMP = 1e4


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
    predicted_gain_db: float = 0.0  # the genie's, as a mean over the data subcarriers


class OfdmReceiver(Stateful):
    """Finds frames in a stream, learns the noise and decodes.

    The output does not depend on how it is chunked.
    """

    def __init__(
        self,
        frame_format: OfdmFormat | None = None,
        strategy: str = "soft",
        *,
        decoder: Decoder | None = None,
        memory: int = DEFAULT_MEMORY,
    ) -> None:
        self.format = form = checked_format(frame_format)
        decoder = decoder or default_decoder(form.code)
        check_decoder("decoder", decoder)
        if (decoder.code.n, decoder.code.k) != (form.code.n, form.code.k):
            raise ValueError(f"the decoder is for {decoder.code!r}, but the frame format has {form.code!r}")
        # Data comes first, then the pilots and the empty subcarriers as references.
        data, size = form.subcarriers % form.fft_size, form.fft_size
        self._channels = np.concatenate([data, np.setdiff1d(np.arange(size), data)])
        bank = Bank([decoder] * form._words)
        self._setup = Setup(bank, bank, form._scheme, form._layout, np.arange(size) < len(data))
        self._memory = memory
        self.strategy = strategy
        self._acquisition, self._equaliser = Acquisition(form), Equaliser(form, self._channels)
        self.status = LinkStatus()
        self._sequences = Sequences()
        self._reassembly, self._format_1_reassembly = Reassembly(form.capacity), Format1Reassembly()

    def _shared(self) -> list[object]:
        return [self.format, *self._setup.bank.decoders]

    @property
    def strategy(self) -> str:
        """Setting it makes the receiver learn the noise afresh."""
        return self._strategy

    @strategy.setter
    def strategy(self, strategy: str) -> None:
        name = _checks.choice("strategy", strategy, STRATEGIES)
        if self.format.mapping == "spread" and name in ("static", "dynamic"):
            raise ValueError(
                f"the {name} strategy needs mapping 'subcarrier'; with 'spread', use soft or independent"
            )
        self._strategy = name
        self._learn_afresh(0.0)

    def _learn_afresh(self, unit: float) -> None:
        """``unit`` is the amplitude, at the input, in which the noise is learned."""
        self._adaptive = Adaptive(self._setup, STRATEGIES[self._strategy], self._memory, kinds="factors")
        self._unit = unit

    @property
    def noise(self) -> NoiseModel | None:
        """The learned noise on all subcarriers, from the lowest to the highest, in the input's units.

        White noise of power p at the input has the variance p on every subcarrier.
        """
        states, size = self._adaptive.states, self.format.fft_size
        if states is None:
            return None
        rising, model = np.argsort((self._channels + size // 2) % size), states.average
        scale = max(self._unit**2, 2 * VARIANCE_RANGE[0] / model.variances.min())
        return NoiseModel(model.covariance[np.ix_(rising, rising)] * scale)

    def receive(self, samples: ArrayLike) -> list[bytes]:
        """Take the next samples, and return the messages that they complete.

        Only intact messages come out.
        """
        stream = _checks.numeric("samples", samples)
        if stream.ndim != 1 or (len(stream) and not np.iscomplexobj(stream)):
            raise ValueError(
                f"samples must be complex with one axis, not {stream.dtype} with shape {stream.shape}"
            )
        step = _FRAMES_A_BATCH * self.format.frame_samples
        with single_threaded_blas():
            batches = (self._find(stream[start : start + step]) for start in range(0, len(stream), step))
            return [message for found in batches if found for message in self._decode(found)]

    def _find(self, samples: Array) -> Equalised | None:
        """The frames that these samples complete. It may run beside ``_decode``."""
        with np.errstate(all="ignore"):
            frames = self._acquisition.take(Frames.cleaned(samples.astype(np.complex64, copy=False)).samples)
        return self._equaliser.equalise(frames) if frames else None

    def _is_ours(self, reading: Reading | None) -> bool:
        """Count one detection, and say whether its payload is to be decoded."""
        form, status = self.format, self.status
        status.detections += 1
        if reading is None:
            status.failed_headers += 1
            return False
        ours = reading.header.version in VERSIONS and reading.header.signature == form._signature
        status.foreign_frames += not ours
        return ours

    def _decode(self, found: Equalised) -> list[bytes]:
        ours = {
            at: reading for at, reading in enumerate(found.readings) if self._is_ours(reading) and reading
        }
        messages = []
        for places in self._at_one_level(found, list(ours)):
            samples, scales = found.samples, found.scales
            if len(places) < len(found.readings):
                samples, scales = (pick(part, np.array(places)) for part in (samples, scales))
            messages += self._decode_run([ours[at] for at in places], samples, scales)
        return messages

    def _at_one_level(self, found: Equalised, places: list[int]) -> Iterator[list[int]]:
        """Runs of frames between jumps in level. Learning starts afresh before each that follows one."""
        run: list[int] = []
        gains = 1 / np.abs(found.scales[len(self.format.subcarriers), places, 0])  # DC's is the mean gain
        for at, gain in zip(places, gains.tolist(), strict=True):
            if not self._unit / _LEVEL_JUMP < gain < self._unit * _LEVEL_JUMP:
                if run:
                    yield run
                self._learn_afresh(gain)
                run = []
            run.append(at)
        if run:
            yield run

    def _decode_run(self, readings: list[Reading], samples: Array, scales: Array) -> list[bytes]:
        with np.errstate(all="ignore"):
            scales.view(np.float32)[...] *= np.float32(self._unit)
            runs = self._adaptive.decode(Frames.cleaned(samples, scales))
            self._measure(readings[-1], scales[:, -1, 0])
        words = np.concatenate([run.field("message") for run in runs], axis=1)
        self.status.failed_codewords += sum(int(np.count_nonzero(~run.table.valid)) for run in runs)
        whole = (self._assemble(r, self.format._data(r.header, words[:, i])) for i, r in enumerate(readings))
        return [message for message in whole if message is not None]

    def _measure(self, frame: Reading, scales: Array) -> None:
        status, states, data = self.status, self._adaptive.states, slice(len(self.format.subcarriers))
        status.frequency_offset, status.clock_drift_ppm = frame.offset, 1e6 * frame.drift
        if states:
            variances = states.average.variances[data] * np.abs(scales[data]) ** 2
            status.snr_db = float(-10 * np.log10(statistics.median(variances.tolist())))
            status.predicted_gain_db = float(states.genie_gains_db[data].mean())

    def _assemble(self, frame: Reading, data: bytes | None) -> bytes | None:
        """Count one frame, and return the message that it completes."""
        header, time = frame.header, frame.start / self.format.frame_samples
        self.status.frames += data is not None
        self.status.lost_frames += self._sequences.skipped_before(header, time) + (data is None)
        if header.version == 1:
            return self._format_1_reassembly.add(header, data, time)
        return None if data is None else self._reassembly.add(header, data)
