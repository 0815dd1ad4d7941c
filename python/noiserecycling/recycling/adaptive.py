"""Decoding while learning the noise. A frame is decoded with what earlier frames revealed."""

from dataclasses import replace

import numpy as np

from .._checks import Array
from .._threads import single_threaded_blas
from ..noise.learning import Learner, NoiseStates
from ..noise.residuals import Evidence, Residuals
from .erasures import dead_channels
from .frames import Frames
from .layout import SpreadLayout
from .soft import Soft
from .strategy import Independent, Setup
from .words import Words

_BLIND_STEPS = 5  # of expectation maximisation before decoding; the estimate has settled by then
_EARLY_TRIES = (1, 2)  # steps after which a strong interferer is plain already, and decoding may succeed
_FORCED_STEPS = 2  # for each bit of a QAM axis: each lowers the estimate by about 3 dB, and a bit needs 6
_SURE = 0.999  # the confidence at which a frame needs no better model
_SURPRISE = 2.5  # times the power that the model expects, which chance does not reach in 64 symbols
# These count words that are expected to be wrong.
_FAILED = 0.9  # a whole word, less the doubt about the others
_DOUBTFUL = 0.5  # more likely than not
_MENDED_SHARE = 0.6  # of its wrong words; less may be the luck of fitting one frame
_LASTING = 3  # failures in a row, which show that the noise has changed and is to be learned
_RETRY_PERIOD = 32  # failures; a retry costs about ten decodings, so a dead link slows down little


class Adaptive:
    def __init__(self, setup: Setup, strategy: type[Independent], memory: int, kinds: str = "any") -> None:
        self._setup, self._kind = setup, strategy
        self._learner = Learner(len(setup.is_data), memory, "white" if strategy is Independent else kinds)
        self._strategy: Independent | None = None
        self._failures = 0  # frames in a row

    @property
    def states(self) -> NoiseStates | None:
        return self._learner.states

    def decode(self, frames: Frames) -> list[Words]:
        """The results of consecutive runs of frames."""
        results, start = [], 0
        with single_threaded_blas():
            while start < len(frames):
                results.append(self._decode_run(frames[start : start + self._learner.frames_ahead]))
                start += results[-1].shape[1]
        return results

    def _decode_run(self, frames: Frames) -> Words:
        """Of the frames up to the next fit. Those after it have had the wrong model, and are left out."""
        energy, states = self._energy(frames), self._learner.states
        if states is None:
            words = self._from_scratch(frames, energy)
            self._learner.observe(evidence_of(frames, self._residuals(frames, self._beliefs(words), energy)))
            return words
        if self._strategy is None or self._strategy.states is not states:
            self._strategy = self._kind(self._setup, states)
        frames = _classified(frames, states, energy)
        words = self._strategy.decode(frames, keep_beliefs=True)
        left = self._residuals(frames, self._beliefs(words), energy)
        expected = self._expected_right(frames, words)
        in_doubt = expected <= words.shape[0] - _DOUBTFUL
        reach = self._learner.reach(in_doubt)
        trusted, failures = np.ones(len(frames), bool), np.zeros(len(frames), int)
        for frame in np.flatnonzero(in_doubt[:reach]).tolist():
            trusted[frame], failures[frame] = self._rescue(
                frames, words, left, frame, expected[frame], failures[frame - 1] if frame else self._failures
            )
        evidence = evidence_of(frames, left)
        evidence = Evidence(evidence.residuals, evidence.usable & trusted[:, None], in_doubt)
        taken = self._learner.observe(evidence[:reach])
        self._failures = int(failures[taken - 1])
        return words.first(taken)

    def _rescue(
        self, frames: Frames, words: Words, left: Residuals, frame: int, right: float, failures: int
    ) -> tuple[bool, int]:
        """Try a frame in doubt again from scratch, mending ``words`` and ``left``.

        A surprising frame always gets its try. A model that expects too much noise is never surprised, so
        other failures get one too, now and then while they go on. Returns whether to learn from the frame,
        since a lone ruined one says more about its own damage than about the noise. Also returns the
        failures in a row.
        """
        one, count, states = slice(frame, frame + 1), words.shape[0], self._learner.states
        assert states is not None
        failures = failures + 1 if right < count - _FAILED else 0
        surprising = _is_surprising(states, frames[one], left.noise[:, frame])
        trusted = right > count / 2 or failures >= _LASTING
        if trusted and not surprising and failures % _RETRY_PERIOD != _LASTING:
            return trusted, failures
        retried = self._from_scratch(frames[one], left.energy[:, one])
        gained = self._expected_right(frames[one], retried)[0] - right
        if gained < (0 if surprising else _MENDED_SHARE * (count - right)):
            return trusted, failures
        words.adopt(one, retried)
        mended = self._residuals(frames[one], self._beliefs(retried), left.energy[:, one])
        left.noise[:, one], left.symbol_variance[:, one] = mended.noise, mended.symbol_variance
        return (True, min(failures, 1)) if gained > _DOUBTFUL else (trusted, failures)

    def _expected_right(self, frames: Frames, words: Words) -> Array:
        """By frame, how many words are right. A dead channel's own counts, since no model can save it."""
        chances = words.field("confidence") * words.field("valid")
        if frames.erased is not None and not isinstance(self._setup.layout, SpreadLayout):
            chances[self._setup.data_rows(dead_channels(frames.erased))] = 1
        expected: Array = chances.sum(axis=0)
        return expected

    def _from_scratch(self, frames: Frames, energy: Array) -> Words:
        """Decode a frame with a model learned from it alone: from its raw symbols, then its words."""

        def fitted(left: Residuals) -> tuple[NoiseStates | None, Frames]:
            learner = Learner(len(energy), 1, self._learner.kinds)
            learner.observe(evidence_of(frames, left))
            return learner.states, _classified(frames, learner.states, energy)

        setup, raw = self._setup, self._residuals(frames, None, energy)
        states, known = fitted(raw)
        if states is None:  # nothing but erasures
            return Independent(setup, NoiseStates.unit(len(energy))).decode(known, keep_beliefs=True)
        # From above, the estimate would stall where QAM's points blur together. So first it is forced down.
        bits = setup.modulation.axis_bits
        for step in range(-_FORCED_STEPS * bits if bits > 1 else 0, _BLIND_STEPS):
            assert states is not None
            if step in _EARLY_TRIES:
                words = self._kind(replace(setup, rounds=1), states).decode(known, keep_beliefs=True)
                if np.all(words.table.confidence > _SURE):
                    return words
            left = self._residuals(frames, Soft(setup, states).detect(known), energy)
            states, known = fitted(replace(left, symbol_variance=raw.symbol_variance) if step < 0 else left)
        for again in (True, False):
            assert states is not None
            words = self._kind(setup, states).decode(known, keep_beliefs=True)
            if not again or np.all(words.table.confidence > _SURE):
                break
            states, known = fitted(self._residuals(frames, self._beliefs(words), energy))
        return words

    def _beliefs(self, words: Words) -> Array:
        return self._setup.layout.join(words.field("soft"))

    def _residuals(self, frames: Frames, beliefs: Array | None, energy: Array) -> Residuals:
        """Unequalised. With no beliefs, the symbols count as noise."""
        setup, shape = self._setup, frames.samples.shape
        noise, symbol_variance = setup.modulation.kernel.residuals(setup.is_data, *frames.as_rows(), beliefs)
        return Residuals(
            noise.view(frames.samples.dtype).reshape(shape), symbol_variance.reshape(shape), energy
        )

    def _energy(self, frames: Frames) -> Array:
        setup = self._setup
        energy = setup.modulation.kernel.distances(setup.is_data, *frames.as_rows())
        if frames.erased is not None:
            energy[frames.erased.reshape(energy.shape)] = 0
        return energy.reshape(frames.samples.shape)


def _classified(frames: Frames, states: NoiseStates | None, energy: Array) -> Frames:
    return replace(frames, state=states.bursts.states(energy) if states and states.bursts else None)


def evidence_of(frames: Frames, left: Residuals) -> Evidence:
    """Erasures are not usable. A channel that is mostly erased counts as unit noise instead."""
    if frames.erased is None:
        return Evidence.whole(left)
    dead = dead_channels(frames.erased)[..., None]
    dead &= dead.mean(axis=0) <= 0.5
    noise, variance = (
        np.where(dead, np.float32(0), left.noise),
        np.where(dead, np.float32(1), left.symbol_variance),
    )
    usable = ~(frames.erased & ~dead).any(axis=0)
    return Evidence(Residuals(noise, variance, left.energy), usable, np.zeros(len(frames), bool))


def _is_surprising(states: NoiseStates, frame: Frames, noise: Array) -> bool:
    """Whether some channel's noise, given the others', is far stronger than the models say."""
    state = np.zeros(noise.shape[1], int) if frame.state is None else frame.state[0]
    whole = np.ones(noise.shape[1], bool)
    if frame.erased is not None:
        dead = dead_channels(frame.erased)
        noise, whole = np.where(dead, 0, noise), ~(frame.erased[:, 0] & ~dead).any(axis=0)
    power = np.zeros(len(noise))
    for index, model in enumerate(states.models):
        mine = (state == index) & whole
        power += (np.abs(model._precision @ noise[:, mine]) ** 2).sum(axis=1) * model.genie_variances
    power /= noise.shape[1]
    return bool(power.max() > _SURPRISE)
