"""Is this noise worth recycling? It runs the OFDM link in it, beside the textbook filters."""

from dataclasses import dataclass

import numpy as np

from .._checks import Array
from .._files import PathLike
from .._threads import single_threaded_blas
from ..air.multipath import echoed, random_echoes
from ..noise.learning import Learner, NoiseStates
from ..noise.model import NoiseModel
from ..noise.residuals import Evidence, Residuals
from ..ofdm.symbols import default_subcarriers, to_bins
from ..recordings.antennas import Streams
from ..recordings.recording import Recording
from ..recycling.frames import Frames
from ..waveforms.link.format import OfdmFormat
from .plots import COLOURS, draw_correlation, literal, new_figure, save_figure
from .traffic import LinkTraffic

# Up to 1 dB comes even in white noise, from the receive window and the better channel estimate.
WORTHWHILE_DB = 1.5
_SYMBOLS = 128  # a frame's worth
_MOST_SAMPLES = 1_300_000  # of the recording, in stretches from all along it
_STEP_DB, _ROUGH_STEP_DB = 0.5, 1.0  # the latter for the paper's strategies, which are slow
_STRETCH = 2  # frames
_FEWEST_SAMPLES = 330_000  # to which a short recording is repeated: 30 frames of the default format
_FEWEST_FRAMES = 10
_LEVELS_DB = -80.0, 40.0  # of the signal, over the noise's mean power
_AVOID_DB = 10
_ANTENNA_FRAMES = 40  # nulling is slow


@dataclass(frozen=True, eq=False)
class Survey:
    """Arrays run over all subcarriers, from the lowest to the highest."""

    symbols: int
    noise: NoiseModel
    loud_share: float | None  # of the time, if an interferer switches on and off
    gains_db: dict[
        str, float
    ]  # by receiver: how much less signal than the independent one carries 90% of the frames
    best_filter: str
    subcarrier_gains_db: Array  # of the genie, when the noise is loudest
    avoid: list[int]
    antennas: int  # that hold a signal; all of the above is about the first of them
    # By receiver with all the antennas: how much less signal it needs than the soft one with the first alone.
    antenna_gains_db: dict[str, float]

    @property
    def is_worthwhile(self) -> bool:
        return self.gains_db["soft"] >= WORTHWHILE_DB

    @property
    def beyond_filter_db(self) -> float:
        """What the whole receiver gains over the filter. Most of it is usually the linear round's."""
        return self.gains_db["soft"] - self.gains_db["filter"]

    @property
    def recycling_db(self) -> float:
        """What the decoder's feedback adds to the linear round."""
        return max(self.gains_db["soft"] - self.gains_db["linear"], 0.0)

    @property
    def adjacent_correlation(self) -> float:
        size = self.noise.channels
        return float(
            np.abs(self.noise.correlation.diagonal(1))[default_subcarriers(size)[:-1] + size // 2].max()
        )


def _samples(recording: Streams, form: OfdmFormat) -> tuple[Array, float]:
    """The recording, or stretches from all along it; and its first antenna's RMS.

    Each antenna has its mean taken out and unit power. Those that hold no signal are left out.
    """
    least = max(_SYMBOLS, 2 * form.fft_size) * (form.fft_size + form.prefix)
    if recording.samples < least:
        raise ValueError(
            f"{recording.path} has {recording.samples} samples, and a survey needs at least {least}"
        )
    length = _STRETCH * form.frame_samples
    stretches = -(-max(_MOST_SAMPLES, least) // length)
    starts = range(0, recording.samples, max(length, -(-recording.samples // stretches)))
    samples = Frames.cleaned(np.hstack([recording.read(start, length) for start in starts])).samples
    samples = samples[np.any(samples != samples[:, :1], axis=1)]
    if not len(samples):
        raise ValueError(f"{recording.path} holds no signal: all its samples are the same")
    centred = samples - samples.mean(axis=1, dtype=complex, keepdims=True).astype(np.complex64)
    rms = np.sqrt(np.mean(np.square(np.abs(centred), dtype=float), axis=1, keepdims=True))
    return (centred / rms).astype(np.complex64), float(rms[0, 0])


def _learned(noise: Array, form: OfdmFormat) -> NoiseStates:
    size, period = form.fft_size, form.fft_size + form.prefix
    bins = np.fft.fftshift(to_bins(noise[: len(noise) // period * period], size, form.prefix), axes=1)
    residuals, learner = (
        Residuals.of_noise(np.ascontiguousarray(bins.T[:, None])),
        Learner(size, 1, "factors"),
    )
    with single_threaded_blas():
        learner.observe(Evidence.whole(residuals))
    assert learner.states is not None
    return learner.states


def _gains_db(
    noise: Array, form: OfdmFormat, receivers: list[str], step: float
) -> tuple[dict[str, float], str]:
    """By receiver, how much less signal it needs than the independent one; and the best filter, if any.

    A gain counts from the highest level at which the independent one fails, so the steps never add to it.
    """
    frames = max(max(len(noise), _FEWEST_SAMPLES) // form.frame_samples, _FEWEST_FRAMES)
    trial = LinkTraffic(form, frames, seed=0)
    repeated, (low, high) = np.resize(noise, len(trial.sent)), _LEVELS_DB

    def heard(level_db: float) -> Array:
        samples: Array = trial.sent * np.float32(10 ** (level_db / 20)) + repeated
        return samples

    needed, best_filter, guess = {}, "none", 0.0
    for name in ["independent", *receivers]:
        if name == "filter":
            level, best_filter = trial.needed_after_filter(heard, guess, low, high, step)
        else:
            level = trial.needed(name, heard, guess, low, high, step)
        needed[name] = min(level, high)
        guess = min(needed.values())
    return {name: max(0.0, needed["independent"] - step - needed[name]) for name in receivers}, best_filter


def _antenna_gains_db(noise: Array, form: OfdmFormat) -> dict[str, float]:
    """The link is as strong on each antenna, against its noise. The further ones hear random echoes."""
    trial, random = LinkTraffic(form, _ANTENNA_FRAMES, seed=0), np.random.default_rng(0)
    frames, length = trial.sent.reshape(trial.frames, -1), form.frame_samples
    further = [np.concatenate([echoed(frame, random_echoes(random)) for frame in frames]) for _ in noise[1:]]
    sent = np.array([trial.sent, *further])
    step = max(length, noise.shape[1] // length // trial.frames * length)
    spread = noise.take(
        np.add.outer(np.arange(trial.frames) * step, np.arange(length)).ravel(), 1, mode="wrap"
    )

    def needed(strategy: str, antennas: int, guess: float) -> float:
        def heard(level_db: float) -> Array:
            samples: Array = sent[:antennas] * np.float32(10 ** (level_db / 20)) + spread[:antennas]
            return samples

        return min(trial.needed(strategy, heard, guess, *_LEVELS_DB, _STEP_DB), _LEVELS_DB[1])

    alone = needed("soft", 1, 0)
    return {name: alone - needed(name, len(noise), alone) for name in ("independent", "soft")}


def survey(recording: Recording | Streams, fft_size: int = 64, prefix: int | None = None) -> Survey:
    form, apart = OfdmFormat(fft_size, prefix), OfdmFormat(fft_size, prefix, mapping="subcarrier")
    every, scale = _samples(Streams([recording]) if isinstance(recording, Recording) else recording, form)
    noise = every[0]
    gains, best_filter = _gains_db(noise, form, ["filter", "linear", "soft"], _STEP_DB)
    gains = {**_gains_db(noise, apart, ["static", "dynamic"], _ROUGH_STEP_DB)[0], **gains}
    states, subcarriers = _learned(noise, form), default_subcarriers(form.fft_size)
    loudest = states.models[-1]
    worst = loudest.genie_variances[subcarriers + form.fft_size // 2]
    return Survey(
        len(noise) // (form.fft_size + form.prefix),
        states.average.scaled(scale**2),
        states.shares[1] if states.bursts else None,
        gains,
        best_filter if gains["filter"] else "none",
        10 * np.log10(loudest.variances / loudest.genie_variances),
        subcarriers[worst > np.median(worst) * 10 ** (_AVOID_DB / 10)].tolist(),
        len(every),
        _antenna_gains_db(every, form) if len(every) > 1 else {},
    )


def plot_survey(result: Survey, path: PathLike, title: str) -> None:
    figure, (spectrum, matrix, ladder) = new_figure(3, width=4.2)
    noise = result.noise
    subcarriers = np.arange(noise.channels) - noise.channels // 2
    spectrum.plot(subcarriers, 10 * np.log10(noise.variances), color=COLOURS[0], label="as received")
    for index, subcarrier in enumerate(result.avoid):
        label = None if index else "avoid"
        spectrum.axvspan(subcarrier - 0.5, subcarrier + 0.5, color=COLOURS[4], alpha=0.2, lw=0, label=label)
    spectrum.set(xlabel="Subcarrier", ylabel="Noise (dB of full scale)")
    spectrum.margins(y=0.3)
    spectrum.legend(frameon=False, fontsize=9, loc="upper left")
    draw_correlation(matrix, noise, subcarriers[0])
    names = ["filter", "linear", "soft"]
    gains = [result.gains_db[name] for name in names]
    if result.antenna_gains_db:
        names.append(f"soft,\n{result.antennas} antennas")
        gains.append(gains[-1] + result.antenna_gains_db["soft"])
    ladder.bar_label(ladder.bar(names, gains, color=[COLOURS[i] for i in (4, 1, 3, 0)]), fmt="%.1f")
    ladder.set(ylabel="Less signal than independent needs (dB)", ylim=(0, 1.1 * max(*gains, WORTHWHILE_DB)))
    figure.suptitle(literal(title), fontsize=11)
    save_figure(figure, path)
