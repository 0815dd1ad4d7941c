"""Reading a header, with more effort each time that the reading is in doubt.

A header may have a weak check or none, so a wrong reading often passes. Each way of reading errs differently,
and every distinct reading is tried unless one is sure.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import _native
from .._checks import Array
from .buffer import Capture
from .detector import Detection, Detector
from .receptions import Receptions
from .scheduler import CHEAP, FIRST_LOOK
from .silence import sounding_stretches
from .waveform import Doubtful, Header, Step, Waveform, bank_of, decoded_message, layout_of, span_of

# A codeword's misfit, which is about the share of its bits that the LLRs contradict. Noise comes within the
# first of Wi-Fi's SIGNAL twice in a million times, and within the second once in five hundred.
_SURE, _PLAUSIBLE = 0.035, 0.08
SURE, PLAUSIBLE, UNLIKELY = range(3)
MOST_READINGS = 7  # the fast path's, five more of a HeaderReader's, and a guess from earlier frames


class HeaderReading(NamedTuple):
    step: Step | None
    trust: int  # SURE, PLAUSIBLE or UNLIKELY
    detection: Detection  # a reading may have found the preamble again, and more exactly


def _reading(
    waveform: Waveform, header: Header, detection: Detection, decoded: object, misfit: float
) -> HeaderReading:
    step = waveform.read_header(header, decoded)
    trust = UNLIKELY if step is None or misfit > _PLAUSIBLE else SURE if misfit <= _SURE else PLAUSIBLE
    if type(step) is Doubtful:
        return HeaderReading(step.step, max(trust, PLAUSIBLE), detection)
    return HeaderReading(step, trust, detection)  # type: ignore[arg-type]


def read_header(waveform: Waveform, header: Header, detection: Detection, llr: Array) -> HeaderReading:
    """From the LLRs of its field."""
    if not header.format.code:
        return _reading(waveform, header, detection, llr, 0)
    bank = bank_of(header)
    llr = layout_of(header).field.split(llr, len(bank.decoders), bank.n)
    words = bank.decode(llr, np.arange(len(llr)), soft=False)
    misfit = _native.codeword_misfit(np.where(words.codeword, llr, -llr))
    return _reading(waveform, header, detection, decoded_message(header, words.message), misfit)


def read_fast(
    waveform: Waveform, header: Header, detection: Detection, samples: Array, origin: int
) -> HeaderReading:
    """On the excised samples in which the preamble was found, or else on those that start at ``origin``."""
    form, lag, symbols, bits, _ = header
    if detection.excised is not None and span_of(header) <= detection.excised.shape[1]:
        samples, origin = detection.excised, detection.start
    path, index = form.fast_path(bits), detection.start + lag - origin
    if form.code is None:
        llr = form.from_fast_path(header, path.llr(samples, index, symbols, detection.offset))
        return _reading(waveform, header, detection, llr, 0)
    message, misfit = path.header(samples, index, symbols, detection.offset, bits)
    return _reading(waveform, header, detection, message, misfit)


class HeaderReader:
    """The readings of one header, best first, once ``steps`` has run. Any thread may run it."""

    def __init__(
        self, waveform: Waveform, detector: Detector, header: Header, detection: Detection, capture: Capture
    ) -> None:
        self._waveform, self._detector, self._header = waveform, detector, header
        self._detection, self._capture, self._layout = detection, capture, layout_of(header)
        self.receptions = Receptions(self._layout.grid, capture, detection, header.lag)
        self.readings: list[HeaderReading] = []
        self.llr: Array | None = None  # of the most careful reading

    def add(self, reading: HeaderReading) -> bool:
        """Says whether the reading is sure, and so is the only one that remains."""
        twin = next((each for each in self.readings if each.step == reading.step), None)
        if reading.trust == SURE:
            self.readings = [reading]
        elif reading.step is not None and not twin:
            self.readings.append(reading)
        elif twin and reading.trust < twin.trust:
            self.readings[self.readings.index(twin)] = reading
        return reading.trust == SURE

    def _read(self, reception: _native.Reception) -> bool:
        self.llr = reception.llr(self._layout.field.kernel)
        return self.add(read_header(self._waveform, self._header, self._detection, self.llr))

    def _read_excised(self) -> bool:
        """The preamble is found again, since interference may have biased its offset."""
        start, reach = self._detection.start, self._layout.grid.prefix
        padded = self._capture.padded(self._detector.after)
        found = self._detector.search_excised(padded, start - reach, 2 * reach)
        if (
            not found
            or found[0].start + span_of(self._header) > self._capture.origin + self._capture.samples.shape[1]
        ):
            return False
        return self.add(
            read_fast(
                self._waveform, self._header, found[0]._replace(silence=self._detection.silence), *padded
            )
        )

    def _ends_in_silence(self) -> bool:
        """Then nothing is there to be nulled, which is the dearest way of reading."""
        period = self._layout.grid.period
        last = span_of(self._header) - period // 2  # behind the echoes of the symbol before
        return not sounding_stretches(self._waveform, self._detection, self._capture, last, period // 2, 1)

    def steps(self, may_null: bool = True) -> Iterator[int]:
        """A preamble that was found beneath an interferer is nulled whatever ``may_null`` says."""
        receptions, detection, is_fast = self.receptions, self._detection, self._header.format.is_fast
        if receptions.is_hidden and self._read(receptions.nulling()):
            return
        if self._read(diversity := receptions.diversity()):
            return
        if is_fast and detection.excised is None and not detection.is_hidden:
            yield FIRST_LOOK
            if self._read_excised():
                return
        if diversity.excise() and self._read(diversity):
            return
        if may_null and receptions.can_null and not receptions.is_hidden and not self._ends_in_silence():
            yield CHEAP
            if self._read(receptions.nulling()):
                return
        yield CHEAP
        diversity.estimate_interference(None)
        if not self._read(diversity) and (otherwise := self._header.format.otherwise):
            self.add(HeaderReading(otherwise, UNLIKELY, detection))
