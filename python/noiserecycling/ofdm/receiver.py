"""Samples in, messages out."""

import statistics
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from .._threads import single_threaded_blas
from ..decoders.decoded import Decoder, check_decoder
from ..decoders.default import default_decoder
from ..noise.learning import DEFAULT_MEMORY
from ..noise.model import NoiseModel
from ..recycling.adaptive import Adaptive
from ..recycling.bank import Bank
from ..recycling.frames import Frames, pick
from ..recycling.receiver import STRATEGIES
from ..recycling.strategy import Setup
from .acquisition import Acquisition
from .equaliser import Equalised, Equaliser, Reading
from .frame import NUMBERS, VERSION, Header, OfdmFormat, checked_format
from .transmitter import MAX_MESSAGE_BYTES

_FRAMES_A_BATCH = 16


@dataclass
class LinkStatus:
    """Running counts, and measurements of the latest frame."""

    detections: int = 0  # preambles
    failed_headers: int = 0
    foreign_frames: int = 0  # of another format version, or with other payload settings
    failed_codewords: int = 0
    frames: int = 0  # that passed their check
    lost_frames: int = 0  # by their numbers
    frequency_offset: float = 0.0  # in subcarriers
    clock_drift_ppm: float = 0.0
    snr_db: float = 0.0  # of the median data subcarrier, with interference counted as noise
    predicted_gain_db: float = 0.0  # the genie's, as a mean over the data subcarriers


class OfdmReceiver:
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
        self.strategy = _checks.choice("strategy", strategy, STRATEGIES)
        if form.mapping == "spread" and self.strategy in ("static", "dynamic"):
            raise ValueError(
                f"the {self.strategy} strategy needs mapping 'subcarrier'; with 'spread', "
                "use soft or independent"
            )
        decoder = decoder or default_decoder(form.code)
        check_decoder("decoder", decoder)
        if (decoder.code.n, decoder.code.k) != (form.code.n, form.code.k):
            raise ValueError(f"the decoder is for {decoder.code!r}, but the frame format has {form.code!r}")
        # Data comes first, then the pilots and the empty subcarriers as references.
        data, size = form.subcarriers % form.fft_size, form.fft_size
        self._channels = np.concatenate([data, np.setdiff1d(np.arange(size), data)])
        bank = Bank([decoder] * form._words)
        setup = Setup(bank, bank, form._scheme, form._layout, np.arange(size) < len(data))
        self._adaptive = Adaptive(setup, STRATEGIES[self.strategy], memory, kinds="factors")
        self._acquisition, self._equaliser = Acquisition(form), Equaliser(form, self._channels)
        self.status = LinkStatus()
        self._unit = 0.0  # the first frame's gain, in which the noise is measured
        self._last_number: int | None = None
        self._parts: bytearray | None = None  # of the message under way
        self._next_part = 0

    @property
    def noise(self) -> NoiseModel | None:
        """The learned noise on all subcarriers, from the lowest to the highest, before equalisation."""
        states, size = self._adaptive.states, self.format.fft_size
        rising = np.argsort((self._channels + size // 2) % size)
        return NoiseModel(states.average.covariance[np.ix_(rising, rising)]) if states else None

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
        header = reading.header
        ours = (header.version, header.signature) == (
            VERSION,
            form._signature,
        ) and header.length <= form.capacity
        status.foreign_frames += not ours
        return ours

    def _decode(self, found: Equalised) -> list[bytes]:
        ours = {
            at: reading for at, reading in enumerate(found.readings) if self._is_ours(reading) and reading
        }
        if not ours:
            return []
        samples, scales, readings = found.samples, found.scales, list(ours.values())
        if len(ours) < len(found.readings):
            samples, scales = (pick(part, np.array(list(ours))) for part in (samples, scales))
        self._unit = self._unit or float(1 / np.abs(scales[0, 0, 0]))
        with np.errstate(all="ignore"):
            scales.view(np.float32)[...] *= np.float32(self._unit)
            runs = self._adaptive.decode(Frames.cleaned(samples, scales))
            self._measure(readings[-1], scales[:, -1, 0])
        words = np.concatenate([run.field("message") for run in runs], axis=1)
        self.status.failed_codewords += sum(int(np.count_nonzero(~run.table.valid)) for run in runs)
        whole = (
            self._assemble(r.header, self.format._data(r.header, words[:, i])) for i, r in enumerate(readings)
        )
        return [message for message in whole if message is not None]

    def _measure(self, frame: Reading, scales: Array) -> None:
        status, states, data = self.status, self._adaptive.states, slice(len(self.format.subcarriers))
        status.frequency_offset, status.clock_drift_ppm = frame.offset, 1e6 * frame.drift
        if states:
            variances = states.average.variances[data] * np.abs(scales[data]) ** 2
            status.snr_db = float(-10 * np.log10(statistics.median(variances.tolist())))
            status.predicted_gain_db = float(states.genie_gains_db[data].mean())

    def _assemble(self, header: Header, data: bytes | None) -> bytes | None:
        """Count one frame, and return the message that it completes."""
        ahead = 1 if self._last_number is None else (header.number - self._last_number) % NUMBERS
        if data is None:  # its number is unchecked, so it is trusted only if it is the next one
            if ahead == 1 and self._last_number is not None:
                self._last_number = header.number
            self.status.lost_frames += ahead == 1
            return None
        self.status.frames += 1
        self.status.lost_frames += (
            ahead - 1 if 0 < ahead < NUMBERS // 2 else 0
        )  # else the transmitter restarted
        self._last_number = header.number
        if header.first:
            self._parts = bytearray()
        elif (
            self._parts is None
            or header.number != self._next_part
            or len(self._parts) + len(data) > MAX_MESSAGE_BYTES
        ):
            self._parts = None
            return None
        self._parts += data
        self._next_part = (header.number + 1) % NUMBERS
        if not header.last:
            return None
        message, self._parts = bytes(self._parts), None
        return message
