"""Decoding a collision: its frames take turns, and what they leave is searched for further preambles."""

from collections.abc import Iterator
from typing import NamedTuple

from ..._checks import Array
from ..buffer import Capture
from ..detector import Detection, Detector
from ..headers import PLAUSIBLE, SURE, UNLIKELY
from ..pending import Work
from ..receptions import earlier_count
from ..result import DecodeResult, Separation
from ..scheduler import ROUND
from ..single_carrier import search_within, single_carrier_of
from ..stages import Effort
from ..waveform import Header, Payload, Waveform
from .carrier_contender import CarrierContender
from .contender import Contender, Progress
from .margins import MixtureWithMargins, margin_of
from .mixture import Mixture, Wanted
from .seed import Seed, bytes_of, end_of, overlap

_MOST_FRAMES = 32  # in a chain of which each overlaps the next
# The rounds in which channels are synchronised afresh, counted from the latest news: that a frame or its
# neighbour has been found, has got its header, or has passed.
_SEARCHES = 0, 1, 3, 6
# A frame rests until further news once the points' variance has failed to fall by this factor in so many
# rounds on end.
_PROGRESS, _PATIENCE = 0.98, 3
_REFINEMENTS = 4  # of the channel of a frame that has passed. All its cells train that, so it settles fast.
# After so many rounds, what is left at a variance this low is a few bursts of errors that will not go.
_SETTLING, _NEARLY_RIGHT = 3, 0.01
# Of a frame's power. Subtracting its preamble may leave this much of it, which is not another frame.
_REMNANT = 3e-3
_FAINTEST = 0.1  # of the noise; no preamble is found so far down

AnyContender = Contender | CarrierContender


class Finding(NamedTuple):
    result: DecodeResult
    end: int
    is_sure: bool  # that it is a frame, since it has passed or has a sure header


class Collision:
    """What comes of it depends on the seeds and the samples alone. Any thread may run ``steps``."""

    def __init__(self, waveform: Waveform, detector: Detector, effort: Effort, seeds: list[Seed]) -> None:
        self._waveform, self._detector, self._effort, self._seeds = waveform, detector, effort, seeds
        self.mixture: Mixture | None = None
        self.margin = margin_of(waveform)  # the samples that it needs behind a frame
        self.prefix = waveform.preamble.prefix
        self._contenders: list[AnyContender] = []
        # Those that have changed the residual since the last search.
        self._unsearched: set[AnyContender] = set()
        self._findings: list[Finding] | None = None
        self._dismissed: list[Detection] = []
        self._is_weakest_first = False

    @property
    def end(self) -> int:
        """Of its last frame."""
        return max((each.end for each in self._contenders), default=0)

    def has_samples(self, end: int) -> bool:
        """For a frame that ends there, with the margin."""
        return bool(self.mixture and self.mixture.end >= end + self.margin)

    def add_samples(self, capture: Capture) -> None:
        """Those that ``steps`` has wanted, behind any that it has."""
        if self.mixture:
            self.mixture.extend(capture)
        else:
            zeros = self._detector.after + 2 * self._waveform.preamble.period
            self.mixture = MixtureWithMargins(self._waveform, capture, self._wanted().end, zeros)

    def _wanted(self) -> Wanted:
        """The samples of its seeds."""
        ends = (end_of(self._waveform, seed) for seed in self._seeds)
        return Wanted(min(seed.detection.start for seed in self._seeds), max(ends))

    def _join(self, seed: Seed) -> Iterator[int | Wanted]:
        assert self.mixture
        yield (wanted := Wanted(seed.detection.start, end_of(self._waveform, seed)))
        if not self.mixture.can_hold(wanted) or len(self._contenders) == _MOST_FRAMES:
            return
        kind = Contender if seed.detection.carrier is None else CarrierContender
        self._contenders.append(contender := kind(self._waveform, self.mixture, seed))
        if self._dismisses(contender):
            return
        self._unsearched.add(contender)
        if seed.is_forgotten and not contender.has_payload:
            yield from contender.read_headers(UNLIKELY)

    def _dismisses(self, contender: AnyContender) -> bool:
        """If its channel shows it to be chance, or to be what subtracting another has left."""
        assert self.mixture
        if isinstance(contender, CarrierContender):  # chance does not make so long a preamble
            return False
        start, length = contender.detection.start, self._waveform.preamble.length
        nearby = max(each.power for each in self._contenders if abs(each.detection.start - start) < length)
        # A payload's noise says nothing, since most of it may lie under a frame that has not yet been found.
        noise = 0 if contender.has_payload else sum(contender.layers[0].white_noises)
        least = max(_REMNANT * nearby, _FAINTEST * noise)
        if contender.power >= least or contender.result.parts or len(self._contenders) == 1:
            return False
        self.mixture.remove(contender.layers)
        self._contenders.remove(contender)
        self._unsearched.discard(contender)
        self._dismissed.append(contender.detection)
        return True

    def _is_new(self, found: Detection) -> bool:
        """Frames may start at the same moment. The second of those shows once the first has passed."""
        is_ofdm = found.carrier is None  # a single carrier's search finds even what subtraction has left
        known = [each.detection for each in self._contenders if not (each.has_passed and is_ofdm)]
        return not any(self._detector.is_same(found, each) for each in known + self._dismissed)

    def _search_carrier(self, changed: list[AnyContender]) -> list[Detection]:
        """The preambles on the waveform's single carrier that overlap these frames."""
        assert self.mixture
        if not (changed and (carrier := single_carrier_of(self._waveform))):
            return []
        first = min(each.detection.start for each in changed) - carrier.longest_header
        end = max(each.end for each in changed) + carrier.longest_preamble
        found = search_within(carrier, Capture(self.mixture.residual, self.mixture.origin), first, end)
        return [
            one for one in found if any(overlap(self._waveform, Seed(one), each.result) for each in changed)
        ]

    def _search(self) -> Iterator[int | Wanted]:
        assert self.mixture
        mixture, length = self.mixture, self._waveform.preamble.length
        earliest = mixture.origin + self._detector.before + 2 * self._waveform.preamble.period
        last = mixture.end + self.prefix  # the input may end within a single carrier's margin
        spans = sorted((each.detection.start - length, min(each.end, last)) for each in self._unsearched)
        found, self._unsearched = self._search_carrier(list(self._unsearched)), set()
        for first, end in spans:
            if (first := max(first, earliest)) < end:
                found += self._detector.search_within(Capture(mixture.residual, mixture.origin), first, end)
                earliest = end
        for each in sorted(found, key=lambda each: -each.match):
            if self._is_new(each):
                yield from self._join(Seed(each._replace(excised=None)))

    def _neighbours(self, contender: AnyContender) -> list[AnyContender]:
        others = (each for each in self._contenders if each is not contender)
        return [other for other in others if overlap(self._waveform, contender.result, other.result)]

    def _is_active(self, contender: AnyContender) -> bool:
        return contender.is_open and contender.progress.stalls < _PATIENCE

    def _round(self) -> Iterator[int | Wanted]:
        """A frame that has passed refines its channel a few more times, while it is in another's way."""
        has_headers = isinstance(self._waveform.first_segment, Header)
        order = sorted(self._contenders, key=lambda each: each.power, reverse=not self._is_weakest_first)
        for each in sorted(order, key=lambda each: each.is_open):
            neighbours, search = self._neighbours(each), each.progress.rounds in _SEARCHES
            if not each.is_open:
                if not (search and each.refinements < _REFINEMENTS and any(map(self._is_active, neighbours))):
                    continue
                each.refinements += 1
            elif not self._is_active(each):
                continue
            elif has_headers and each.trust != SURE and neighbours:
                # Only the beliefs of another frame could yet confirm an unlikely header.
                has_rival = any(other.is_open and other.has_payload for other in neighbours)
                yield from each.read_headers(UNLIKELY if has_rival else PLAUSIBLE)
            each.take_turn(search)
            if not self._dismisses(each):
                self._unsearched.add(each)
            yield ROUND

    def _follow_progress(self) -> Iterator[int]:
        """Each frame is judged together with those that it overlaps."""
        stuck = []
        for each in self._contenders:
            progress, neighbours = each.progress, self._neighbours(each)
            progress.rounds += 1
            if not self._is_active(each):
                continue
            variance = sum(one.variance for one in (each, *neighbours) if one.is_open and one.has_payload)
            progress.stalls = progress.stalls + 1 if variance >= _PROGRESS * progress.least else 0
            progress.least = min(progress.least, variance)
            rivals = [other for other in neighbours if other.has_payload]
            if not neighbours:
                progress.stalls = _PATIENCE
            elif progress.rounds > _SETTLING and (progress.stalls or variance < _NEARLY_RIGHT):
                if rivals and all(other.has_passed for other in rivals):
                    yield from each.decode_alone(Work(self._waveform, self._detector, self._effort))
                    self._unsearched.add(each)
                stuck += [each] if rivals and each.is_open else []
        # The symbols that misfit start again, with the other frame first. All around them is known by now.
        for each in stuck:
            if each.forget_misfits():
                each.progress = Progress(rounds=1)
        self._is_weakest_first ^= bool(stuck)

    def steps(self) -> Iterator[int | Wanted]:
        """It yields the cost of each step, and the samples that it needs before it can go on."""
        yield self._wanted()
        for seed in sorted(
            self._seeds, key=lambda seed: (seed.decoded is None, seed.detection.carrier is None)
        ):
            yield from self._join(seed)
        while self._unsearched or any(map(self._is_active, self._contenders)):
            states = {each: each.state for each in self._contenders}
            yield from self._round()
            yield from self._follow_progress()
            yield from self._search()
            for each in self._contenders:
                if each.state != states.get(each):
                    for told in each, *self._neighbours(each):
                        told.progress = Progress()
        for each in self._contenders:  # its channel is measured and subtracted best once the others are gone
            if each.has_passed and any(other.has_passed for other in self._neighbours(each)):
                yield ROUND
                each.take_turn(False)
        self.findings()

    def _is_echo(self, contender: AnyContender) -> bool:
        """Whether it is a stronger frame that has passed, heard once more in what that has left."""
        own = contender.result
        return any(
            other.has_passed
            and other.power > contender.power
            and other.result.segment == own.segment
            and (
                bytes_of(own) == bytes_of(other.result)
                or (not own.parts and self._detector.is_same(own.detection, other.detection))
            )
            for other in self._neighbours(contender)
        )

    def _signal_of(self, contenders: list[AnyContender], start: int, end: int) -> Array:
        """By antenna, what they have subtracted at these places."""
        assert self.mixture
        layers = [layer for each in contenders if isinstance(each, Contender) for layer in each.layers]
        signal = self.mixture.signal_of(layers, start, end)
        for each in contenders:
            if isinstance(each, CarrierContender):
                each.add_to(signal, start, 1)
        return signal

    def _finding(self, contender: AnyContender, others: list[AnyContender]) -> Finding:
        assert self.mixture
        result, start = contender.result, contender.detection.start
        if isinstance(contender, Contender) and isinstance(result.segment, Payload):
            layer = contender.layers[-1]
            result.measurement = layer.measurement()
            if self._effort.keeps_cells and result.codewords is not None:
                result.reception = layer
        if others:
            end = contender.end + self._waveform.preamble.prefix
            own, rest = (self._signal_of(each, start, end) for each in ([contender], others))
            result.separation = Separation(start, own, rest)
            first = start - earlier_count(len(own))
            heard = Capture(self.mixture.heard, self.mixture.origin).cut(first, end - first)
            result.capture = Capture(heard.copy(), first)  # for a display
        return Finding(result, contender.end, contender.trust == SURE)

    def findings(self) -> list[Finding]:
        """Of the frames that have overlapped another. It may be asked even if its steps were cut short."""
        if self._findings is None:
            self._contenders = [each for each in self._contenders if not self._is_echo(each)]
            self._findings = [
                self._finding(each, [other for other in neighbours if other.trust == SURE])
                for each in self._contenders
                if (neighbours := self._neighbours(each))
            ]
        return self._findings
