"""Soft recycling: every channel helps every other, before and after decoding, as far as it is sure."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from .._checks import Array
from .detector import Detector
from .erasures import PatternCache, by_pattern, few_patterns
from .frames import Frames
from .joint import JointSearch
from .rows import as_elements, pick, put_rows
from .strategy import Independent
from .words import Words, settled

_UNDAMPED = 0.999  # the confidence from which a word's new beliefs replace its old ones
_REDUCED_ROUNDS = 2  # hard words tend to be easy a round later, so the first rounds do not insist
_NEWS = 0.01  # a smaller change of confidence moves no neighbour's LLRs
_WORTH_COPYING = 0.8  # the share of frames still in doubt, above which detecting the rest in vain is cheaper
_FRESH_SHARE = 0.65  # of a doubtful word's beliefs; the rest lingers, or two words can swap errors each round


class Soft(Independent):
    @cached_property
    def _detectors(self) -> PatternCache[Detector]:
        return PatternCache()

    def _detector(self, frames: Frames, state: int, erased: Array | None = None) -> Detector:
        is_complex, model = np.iscomplexobj(frames.samples), self.states.models[state]
        pattern = np.zeros(model.channels, bool) if erased is None else erased
        return self._detectors.get(
            pattern, (state, is_complex), lambda: Detector(self.setup, model._without(pattern), is_complex)
        )

    def _regions(self, frames: Frames) -> Iterator[tuple[Detector, Array | None]]:
        """Each detector that is needed, and its positions, or None for all."""
        if frames.erased is None and frames.state is None:
            yield self._detector(frames, 0), None
            return
        state = np.zeros(frames.samples[0].size, int) if frames.state is None else frames.state.ravel()
        erased = None if frames.erased is None else few_patterns(frames.erased).reshape(-1, len(state))
        for index in np.flatnonzero(np.bincount(state)).tolist():
            mine = np.flatnonzero(state == index)
            for pattern, places in [(None, slice(None))] if erased is None else by_pattern(erased[:, mine]):
                at = mine[places]
                yield self._detector(frames, index, pattern), None if len(at) == len(state) else at

    def detect(self, frames: Frames, priors: Array | None = None) -> Array:
        """Extrinsic LLRs. They and the priors have the shape (data, frames, bits)."""
        m, data, bits = len(frames.samples), len(self.setup.data), self.setup.modulation.bits
        samples = frames.samples.reshape(m, -1)
        inverse_gains = None if frames.inverse_gains is None else frames.inverse_gains.reshape(m, -1)
        llr = np.empty((data, samples.shape[1], bits), np.float32)
        for detector, at in self._regions(frames):
            if at is None:
                llr = detector.detect(
                    samples, None if priors is None else priors.reshape(data, -1), inverse_gains
                )
                continue
            known = None if priors is None else pick(priors.reshape(llr.shape), at).reshape(data, -1)
            part = detector.detect(
                pick(samples, at), known, None if inverse_gains is None else pick(inverse_gains, at)
            )
            as_elements(llr)[:, at] = as_elements(part.reshape(data, -1, bits))
        if frames.erased is not None:
            llr.reshape(data, len(frames), -1, bits)[self.setup.data_rows(frames.erased)] = 0
        return llr.reshape(data, len(frames), -1)

    def _decode(self, frames: Frames, words: Words) -> None:
        if all(self._detector(frames, state).is_plain for state in range(len(self.states.models))):
            super()._decode(frames, words)
            return
        unaided = self._rounds(frames, words)
        if self.setup.rounds > 1 and len(self.setup.data) > 1:
            self._search.mend(frames, words, unaided)

    @cached_property
    def _search(self) -> JointSearch:
        return JointSearch(self.setup, self.states, self.detect)

    def _rounds(self, frames: Frames, words: Words) -> Array:
        """Gives each word's confidence in the first round, or 0 if it has changed since."""
        setup, (count, total) = self.setup, words.shape
        active, extrinsic = np.arange(total), None  # the frames still in doubt, and their decoders' beliefs
        pending = np.ones(words.shape, bool)
        for left in reversed(range(setup.rounds)):
            bank = setup.reduced_bank if left >= max(1, setup.rounds - _REDUCED_ROUNDS) else setup.bank
            priors: Array | None = None if extrinsic is None else setup.layout.join(extrinsic)
            llr = setup.layout.split(self.detect(frames, priors)).reshape(-1, bank.n)
            rows = np.flatnonzero(pending)
            items = (np.arange(count)[:, None] * total + active).ravel()[rows]
            before = None if left == setup.rounds - 1 else words.table.confidence[items]
            out = words.decode(
                bank, llr if len(rows) == len(llr) else llr.take(rows, axis=0), items, soft=left > 0
            )
            if before is None:
                first = out
            if left == 0:
                break
            assert out.soft is not None
            if extrinsic is None:
                extrinsic = out.soft.reshape(count, total, -1)
            else:
                beliefs, unsure = extrinsic.reshape(-1, bank.n), np.flatnonzero(out.confidence < _UNDAMPED)
                out.soft[unsure] += (1 - _FRESH_SHARE) * (beliefs[rows[unsure]] - out.soft[unsure])
                put_rows(beliefs, rows, out.soft)
            pending.ravel()[rows] = ~settled(out)
            # A word gains from another round only if some other word has news, or if its budget was reduced.
            news = np.zeros(pending.shape, bool)
            news.ravel()[rows] = (
                True if before is None else ~out.valid | (np.abs(out.confidence - before) > _NEWS)
            )
            pending &= news.any(axis=0)
            going = np.flatnonzero(pending.any(axis=0))
            if not len(going):
                break
            if len(going) < _WORTH_COPYING * len(active):
                active, frames = active[going], frames[going]
                pending, extrinsic = pick(pending, going), pick(extrinsic, going)
        again = np.flatnonzero(words.decodes > 1)
        first.confidence[again] *= (first.codeword[again] == words.table.codeword[again]).all(axis=1)
        return first.confidence.reshape(count, total)
