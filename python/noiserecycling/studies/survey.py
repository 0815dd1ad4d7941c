"""Is this noise worth recycling? It predicts what the default OFDM link would gain in it."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from .._checks import Array
from .._files import PathLike
from .._threads import single_threaded_blas
from ..noise.learning import Learner, NoiseStates
from ..noise.model import NoiseModel
from ..noise.residuals import Residuals
from ..ofdm.symbols import checked_geometry, default_subcarriers, to_bins
from ..recordings.recording import Recording, Tuned
from ..recycling.frames import Frames
from ..recycling.plan import Planner
from .plots import COLOURS, draw_correlation, literal, new_figure, save_figure
from .rates import code_rate

WORTHWHILE_DB = 1.0
_MOST_SAMPLES = 1 << 22
_STRETCH = 512  # symbols that are read in one piece
_FRAME = 128  # symbols
_NEEDED_INFORMATION = 0.75  # a bit, at which the default code of rate 0.69 starts to decode
# Of the noise that no strategy removes, this share comes back as the channel estimate's error: it fits about
# 17 shapes to the 8 x 52 symbols of the preamble and the header.
_ESTIMATION_ERROR = 0.04
_AVOID_DB = 10


@dataclass(frozen=True, eq=False)
class Survey:
    """Arrays run over all subcarriers, from the lowest to the highest."""

    symbols: int
    noise: NoiseModel
    loud_share: float | None  # of the time, if an interferer switches on and off
    gains_db: dict[str, float]  # by strategy: how much less signal carries 90% of the frames
    subcarrier_gains_db: Array  # of the genie, when the noise is loudest
    avoid: list[int]

    @property
    def is_worthwhile(self) -> bool:
        return self.gains_db["soft"] >= WORTHWHILE_DB

    @property
    def adjacent_correlation(self) -> float:
        size = self.noise.channels
        return float(
            np.abs(self.noise.correlation.diagonal(1))[default_subcarriers(size)[:-1] + size // 2].max()
        )


def _bins(recording: Recording | Tuned, size: int, prefix: int) -> Array:
    """The whole recording, or stretches from all along a long one, with the shape (size, symbols)."""
    period = size + prefix
    total, least = recording.samples // period, max(_FRAME, 2 * size)
    if total < least:
        raise ValueError(
            f"{recording.path} has {recording.samples} samples, and a survey needs at least {least * period}"
        )
    stretches = min(-(-total // _STRETCH), _MOST_SAMPLES // (size * _STRETCH))
    step = max(_STRETCH, total // stretches)
    pieces = [
        recording.read(index * step * period, min(_STRETCH, total - index * step) * period)
        for index in range(stretches)
    ]
    samples = Frames.cleaned(np.concatenate(pieces)).samples
    if np.all(samples == samples[0]):
        raise ValueError(f"{recording.path} holds no signal: all its samples are the same")
    return np.ascontiguousarray(np.fft.fftshift(to_bins(samples - samples.mean(), size, prefix), axes=1).T)


@cache
def _information_curve() -> tuple[Array, Array]:
    snr_db = np.arange(-25.0, 16.0)
    return snr_db, np.array([code_rate(10 ** (snr / 10), "qpsk") for snr in snr_db])


def _needed_signal_db(variances: Array, shares: Array) -> float:
    """The signal at which 90% of frames hold enough information. Both arguments have a row for each state."""
    noise_db = 10 * np.log10(variances)
    signal_db = np.arange(noise_db.min() - 5, noise_db.max() + 10, 0.05)
    information = np.interp(signal_db[:, None, None] - noise_db, *_information_curve()).mean(axis=2) @ shares
    return float(np.interp(_NEEDED_INFORMATION, np.quantile(information, 0.1, axis=1), signal_db))


def _remaining(states: NoiseStates, data: Array) -> dict[str, Array]:
    """By strategy, the variance left on each data subcarrier in each state."""
    planner = Planner(states.average, np.setdiff1d(np.arange(states.average.channels), data))
    parents = planner.parents("strongest")
    return {
        "independent": np.array([model.variances[data] for model in states.models]),
        "static": np.array([1 / Planner(model).plan(parents).effective_snr[data] for model in states.models]),
        "dynamic": np.array(
            [(model.variances * (1 - Planner(model).closeness.max(axis=1)))[data] for model in states.models]
        ),
        "soft": np.array([model.genie_variances[data] for model in states.models]),
    }


def survey(recording: Recording | Tuned, fft_size: int = 64, prefix: int | None = None) -> Survey:
    size, prefix = checked_geometry(fft_size, prefix)
    bins = _bins(recording, size, prefix)
    scale = np.sqrt(np.mean(np.abs(bins) ** 2, dtype=float))
    residuals, learner = Residuals.of_noise(bins / np.float32(scale)), Learner(size, 1, "factors")
    with single_threaded_blas():
        learner.observe(residuals, 1, len(residuals))
    states, subcarriers = learner.states, default_subcarriers(size)
    assert states is not None
    shares = np.ones((1, 1))
    if states.bursts:
        state = states.bursts.states(residuals.energy[:, None])[0]
        loud = state[: len(state) // _FRAME * _FRAME].reshape(-1, _FRAME).mean(axis=1)
        shares = np.array([1 - loud, loud])
    remaining = _remaining(states, subcarriers + size // 2)
    error = _ESTIMATION_ERROR * remaining["soft"]
    needed = {name: _needed_signal_db(variances + error, shares) for name, variances in remaining.items()}
    worst, loudest = remaining["soft"][-1], states.models[-1]
    return Survey(
        len(residuals),
        states.average.scaled(scale**2),
        states.shares[1] if states.bursts else None,
        {
            name: max(0.0, needed["independent"] - value)
            for name, value in needed.items()
            if name != "independent"
        },
        10 * np.log10(loudest.variances / loudest.genie_variances),
        subcarriers[worst > np.median(worst) * 10 ** (_AVOID_DB / 10)].tolist(),
    )


def plot_survey(result: Survey, path: PathLike, title: str) -> None:
    figure, (spectrum, matrix) = new_figure(2, width=4.8)
    noise = result.noise
    subcarriers = np.arange(noise.channels) - noise.channels // 2
    spectrum.plot(subcarriers, 10 * np.log10(noise.variances), color=COLOURS[0], label="as received")
    spectrum.plot(
        subcarriers,
        10 * np.log10(noise.genie_variances),
        color=COLOURS[3],
        label="after soft recycling, at best",
    )
    for index, subcarrier in enumerate(result.avoid):
        spectrum.axvspan(
            subcarrier - 0.5,
            subcarrier + 0.5,
            color=COLOURS[4],
            alpha=0.2,
            lw=0,
            label=None if index else "avoid",
        )
    spectrum.set(xlabel="Subcarrier", ylabel="Noise (dB of full scale)")
    spectrum.margins(y=0.3)
    spectrum.legend(frameon=False, fontsize=9, loc="upper left")
    draw_correlation(matrix, noise, subcarriers[0])
    figure.suptitle(literal(title), fontsize=11)
    save_figure(figure, path)
