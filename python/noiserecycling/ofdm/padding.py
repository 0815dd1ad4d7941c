"""Deciding the points that pad a frame behind its code, so that the whole frame can be subtracted."""

from dataclasses import replace

import numpy as np

from .. import _native
from .._checks import Array
from ..codes.modulation import Modulation
from .waveform import SentRun

_SHARP = 1e-4  # a variance at which the LLRs' signs are the nearest point's bits
_REFINEMENTS = 2  # of a channel; the first finds the noise, and the second the taps above that


def nearest_bits(scheme: Modulation, points: Array) -> Array:
    return np.asarray(scheme.llr(np.nan_to_num(points), _SHARP) > 0, np.uint8)


def _nearest_points(scheme: Modulation, points: Array) -> Array:
    return scheme.modulate(nearest_bits(scheme, points))


def with_padding(run: SentRun, samples: Array, offset: float) -> Array:
    """Its cells, with the nearest points where no decoder has given any."""
    if not (padding := run.padding):
        return run.cells
    heard, cells = np.zeros((len(samples), run.grid.kernel.length), np.complex64), run.cells.copy()
    own = run.grid.cut(samples, run.lag, heard.shape[1], offset)
    heard[:, : own.shape[1]] = own
    reception = _native.Diversity(run.grid.kernel, heard, offset * run.grid.size)
    # The decoded points train the channel, and bare any interferer.
    scheme, data = padding.modulation, run.grid.cells_of(run.grid.training, len(cells))
    if len(known := np.setdiff1d(data, padding.cells)):
        reception.know(replace(padding, cells=known).kernel, nearest_bits(scheme, cells.ravel()[known]))
    ways = [reception]
    if reception.is_excised:  # which may have been only the peak that an echo makes
        ways.append(reception.with_interference(padding.kernel))
        reception.estimate_interference(None)
    for way in ways * _REFINEMENTS:
        way.refine()
    found = [way.points(padding.kernel) for way in ways]
    best = min(found, key=lambda points: float(np.linalg.norm(points - _nearest_points(scheme, points))))
    cells.ravel()[padding.cells] = _nearest_points(scheme, best)
    return cells
