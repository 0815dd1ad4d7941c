"""The joint search, for frames that the rounds of soft recycling leave in doubt.

Two wrong words can each look right given the other. So a doubtful word leads: its decoder lists rivals while
its closest neighbour counts for little, the neighbour is decoded again for each, and the likeliest pair wins.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from .._checks import Array
from ..noise.learning import NoiseStates
from .frames import Frames
from .layout import CERTAIN
from .strategy import Setup
from .words import Words

# The confidence below which a word leads. So does one that it took feedback to bring there, if its neighbour
# needed that too. Searching from 0.997 would take a third longer, for a tenth fewer errors.
_SURE = 0.99
# The LLR of a partner's bits while rivals are listed, if it was sure unaided and if not. With none at all,
# the list takes twice as long and is no better.
_FIRM, _LOOSE = 6.0, 1.5
_PASSES = 2  # a third changes next to nothing
_NEGLIGIBLE = 3.0  # nats; a rival that is further behind hardly lowers the confidence
_LEAST_COUPLING = 0.01  # the squared partial correlation, below which a neighbour's word hardly matters
_CLEAR_GAIN = 1e-3  # nats; less may be rounding


class _Moves(NamedTuple):
    """Each would change a lead's word, and perhaps its partner's. A first axis of two has them in turn."""

    frame: Array
    pair: Array  # (2, moves)
    codewords: Array  # (2, moves, n)
    gain: Array  # in log likelihood


class JointSearch:
    def __init__(self, setup: Setup, states: NoiseStates, detect: Callable[[Frames, Array], Array]) -> None:
        self._setup, self._detect = setup, detect
        self._precisions = np.array([model._precision[setup.data] for model in states.models])
        own = self._precisions[:, :, setup.data]
        diagonals = own.diagonal(axis1=1, axis2=2).real
        coupling = (np.abs(own) ** 2 / (diagonals[:, None] * diagonals[:, :, None])).max(axis=0)
        np.fill_diagonal(coupling, 0)
        # The closest neighbour, and the next if it is about as close, as in a chain.
        self._neighbours = np.argsort(-coupling, axis=1, kind="stable")[:, :2].T
        closeness = np.take_along_axis(coupling, self._neighbours.T, 1).T
        self._neighbours[-1] = np.where(closeness[-1] > closeness[0] / 2, *self._neighbours[[-1, 0]])
        self._is_coupled = closeness[0] > _LEAST_COUPLING

    def mend(self, frames: Frames, words: Words, unaided: Array) -> None:
        """``unaided`` has the confidences of the first round, by word and frame."""
        confidence, valid = words.field("confidence"), words.field("valid")
        first, second = unaided[self._neighbours]
        is_unanchored = np.maximum(unaided, np.minimum(first, second)) < _SURE
        leads = (is_unanchored | (confidence < _SURE)) & valid & self._is_coupled[:, None]
        if frames.erased is not None:  # each pattern would need its own precision matrix
            leads &= ~frames.erased.any(axis=(0, 2))
        for _ in range(_PASSES):
            if not len(chosen := np.flatnonzero(leads.any(axis=0))):
                return
            lead, frame = np.nonzero(leads[:, chosen])
            near = self._neighbours[:, lead]
            partner = np.where(np.less_equal(*unaided[near, chosen[frame]]), *near)
            is_firm = unaided[partner, chosen[frame]] > _SURE
            moves = self._moves(frames[chosen], words, chosen, frame, np.array([lead, partner]), is_firm)
            leads = self._take(words, moves)

    def _moves(
        self, frames: Frames, words: Words, chosen: Array, frame: Array, pair: Array, is_firm: Array
    ) -> _Moves:
        """``frames`` are the ``chosen`` ones of ``words``, and ``frame`` counts among them."""
        setup, scheme = self._setup, self._setup.modulation
        codewords = words.field("codeword")[:, chosen] & 1
        priors = (codewords - np.float32(0.5)) * (
            words.field("valid")[:, chosen, None] * np.float32(2 * CERTAIN)
        )
        priors[pair[1], frame] *= (np.where(is_firm, _FIRM, _LOOSE) / CERTAIN)[:, None]
        priors[pair[0], frame] = 0
        llr = setup.layout.split(self._detect(frames, setup.layout.join(priors)))
        rows, rivals = setup.bank.rivals(llr[pair[0], frame], codewords[pair[0], frame], pair[0])
        np.add.at(words.field("decodes"), (pair[0], chosen[frame]), 1)

        symbols = scheme.modulate(codewords)
        pull, own, mutual = (part[..., rows, :] for part in self._quadratic(frames, symbols, frame, pair))
        frame, pair, weight = frame[rows], pair[:, rows], 1.0 if np.iscomplexobj(frames.samples) else 0.5
        step = scheme.modulate(rivals) - symbols[pair[0], frame]
        gain = weight * _gain(step, pull[0], own[0])
        pull, own, before = pull[1] - mutual * step, own[1], symbols[pair[1], frame]
        llr = scheme.llr(before + pull / own, 1 / own)[:, : setup.bank.n]
        # No word of the partner's can do better than its hard decisions.
        most = np.maximum(llr * (1 - 2 * codewords[pair[1], frame].astype(np.float32)), 0).sum(axis=1)
        rows = np.flatnonzero(gain + most > -_NEGLIGIBLE)
        frame, pair = chosen[frame[rows]], pair[:, rows]
        out = setup.reduced_bank.decode(llr[rows], pair[1], soft=False)
        np.add.at(words.field("decodes"), (pair[1], frame), 1)
        followed = weight * _gain(scheme.modulate(out.codeword & 1) - before[rows], pull[rows], own[rows])
        follows = out.valid & (followed > 0)
        partners = np.where(follows[:, None], out.codeword, words.field("codeword")[pair[1], frame])
        return _Moves(frame, pair, np.array([rivals[rows], partners]), gain[rows] + followed * follows)

    def _quadratic(
        self, frames: Frames, symbols: Array, frame: Array, pair: Array
    ) -> tuple[Array, Array, Array]:
        """By symbol, for the precision P and the noise z: each of a pair's (P z)ⱼ and Pⱼⱼ, and their Pⱼᵢ."""
        data, noise = self._setup.data, frames.samples.copy()
        noise[data] -= symbols
        precisions = self._precisions.astype(noise.dtype)
        # Each frame gets as many rows of P as the one with the most leads, so that one product serves all.
        order = np.argsort(frame, kind="stable")
        turn = np.empty_like(order)
        turn[order] = np.arange(len(order)) - np.searchsorted(frame[order], frame[order])
        wanted = np.zeros((2, len(frames), turn.max() + 1), int)
        wanted[:, frame, turn] = pair
        pulls = (precisions[:, wanted] @ noise.transpose(1, 0, 2))[:, :, frame, turn]
        state = np.zeros((len(frame), 1), int) if frames.state is None else frames.state[frame]
        own = precisions[state, pair[..., None], data[pair[..., None]]].real
        mutual = precisions[state, pair[1, :, None], data[pair[0, :, None]]]
        return np.where(state, pulls[-1], pulls[0]), own, mutual

    def _take(self, words: Words, moves: _Moves) -> Array:
        """Makes each frame's best move. Gives the words that should lead again, by word and frame."""
        frame, pair, codewords, gain = moves
        is_changed = (codewords != words.field("codeword")[pair, frame]).any(axis=2)
        order = np.lexsort((-gain, frame))
        best = order[np.unique(frame[order], return_index=True)[1]]
        best = best[gain[best] > _CLEAR_GAIN]
        confidence, again = words.field("confidence"), np.zeros(words.shape, bool)
        for side in range(2):
            rows = np.flatnonzero(is_changed[side])
            np.minimum.at(confidence, (pair[side, rows], frame[rows]), expit(np.abs(gain[rows])))
            again[pair[side, gain > _CLEAR_GAIN], frame[gain > _CLEAR_GAIN]] = True
        sides, rows = np.nonzero(is_changed[:, best])
        made = best[rows]
        confidence[pair[sides, made], frame[made]] = np.minimum(expit(gain[made]), _SURE)
        words.replace(self._setup.bank, pair[sides, made], frame[made], codewords[sides, made])
        return again


def _gain(step: Array, pull: Array, own: Array) -> Array:
    """By how much zᴴ P z falls when one word's symbols move by ``step``."""
    gain: Array = (step.conj() * (2 * pull - own * step)).real.sum(axis=1, dtype=float)
    return gain
