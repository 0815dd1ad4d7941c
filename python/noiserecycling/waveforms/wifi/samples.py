"""From the cells of an OFDM frame to the samples that its antennas send."""

import numpy as np

from ..._checks import Array
from ...ofdm.waveform import SentRun, cells_by_antenna
from .formats import WifiFormat, chains_of, subchannels_of
from .frame import PREFIX, RMS
from .grids import timing_bias


def _joined(cells: Array, prefix: int, gain: float, extension: int) -> Array:
    """Each symbol overlaps the next by one sample, at half weight, as in the standard's example. The last one
    goes on for ``extension`` further samples.
    """
    bodies = np.fft.ifft(cells, norm="ortho") * gain
    symbols = np.hstack([bodies[:, -prefix:], bodies])
    samples = np.append(symbols, np.resize(bodies[-1], extension + 1))
    samples[: symbols.size : symbols.shape[1]] = (symbols[:, 0] + np.append(0, bodies[:-1, 0])) / 2
    samples[-1] /= 2
    return samples


def frame_samples(form: WifiFormat, runs: list[SentRun]) -> Array:
    """At the rate of the frame's width. If two antennas send it, each has a row and half the power."""
    pieces, chains = [], chains_of(form)
    for run in runs:
        # A training has the data's amplitude on each subcarrier, even if it has fewer of those.
        grid, like = run.grid, run.grid if run is runs[0] else runs[-1].grid
        gain = RMS / (chains * (len(like.data) + len(like.pilots)) / like.size) ** 0.5
        extension = form.width_mhz * form.extension_us if run is runs[-1] else 0
        rotation = 1 if grid.rotation is None else grid.rotation
        rows = [
            _joined(cells[run.first :] * rotation, grid.prefix, gain, extension)
            for cells in cells_by_antenna(run)
        ]
        start = run.lag + (grid.prefix - PREFIX * subchannels_of(form)) // 2 + run.first * grid.period
        pieces.append((start - (timing_bias(form) if grid.second else 0), np.array(rows)))
    samples = np.zeros((chains, pieces[-1][0] + pieces[-1][1].shape[1]), complex)
    for start, piece in pieces:
        samples[:, start : start + piece.shape[1]] += piece
    return np.array(samples if chains > 1 else samples[0], np.complex64)
