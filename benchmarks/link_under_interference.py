"""Delivered data against an interferer's power: our receivers, a textbook filter, and stock digital.ofdm_rx.

Usage: ./gr-noiserecycling python benchmarks/link_under_interference.py [FRAMES [PLOT]]
"""

import sys
import tempfile
from collections.abc import Callable
from functools import partial

import numpy as np
from gnuradio import blocks
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling._checks import Array
from gnuradio.noiserecycling.bench.gnu_radio import stock_ofdm_bytes, stock_ofdm_samples
from gnuradio.noiserecycling.studies.plots import COLOURS, MARKERS, new_figure, save_figure
from scipy import fft, ndimage, signal

POWERS_DB = np.arange(-24, 48, 2)  # of the interferer, over the signal
DWELL = 12_500  # samples between hops, as Bluetooth's slot at 20 MS/s
SWEEP = 20_000  # samples in which a tone crosses the band


def narrowband(count: int) -> Array:
    """Noise 0.64 subcarriers wide, on subcarrier 10.4."""
    return nr.Interferer("narrowband", 10.4 / 64, bandwidth=0.01, seed=2).draw(count)


def hopping(count: int) -> Array:
    hops = np.random.default_rng(3).uniform(-0.55, 0.22, count // DWELL + 1)
    return narrowband(count) * np.exp(2j * np.pi * np.cumsum(np.repeat(hops, DWELL)[:count]))


def sweeping(count: int) -> Array:
    return np.exp(2j * np.pi * np.cumsum(0.4 * signal.sawtooth(2 * np.pi * np.arange(count) / SWEEP)))


def excised(samples: Array, size: int = 256) -> Array:
    """FFT excision: bins 6 dB above their transform's median go as far below it as they were above."""
    hop, window = size // 4, signal.get_window("blackmanharris", size).astype(np.float32)
    padded = np.pad(samples, (size, size + -len(samples) % hop))
    spectra = fft.fft(np.lib.stride_tricks.sliding_window_view(padded, size)[::hop] * window)
    power = ndimage.uniform_filter(np.abs(spectra).astype(float) ** 2, (5, 3), mode="wrap")
    typical = np.median(power, axis=1, keepdims=True)
    quarters = (fft.ifft(spectra * np.where(power > 4 * typical, typical / power, 1)) * window).reshape(
        -1, 4, hop
    )
    summed = sum(np.pad(quarters[:, at].ravel(), (at * hop, (3 - at) * hop)) for at in range(4))
    return summed[size : size + len(samples)] * (hop / np.sum(window**2))


def shares(samples: Array, interferer: Array, delivered: Callable[[Array], float]) -> list[float]:
    """At each power until nothing arrives, with white noise 20 dB below the signal."""
    noisy, found = samples + nr.NoiseSource([[4e-4]], 1, True).draw(len(samples))[0], []
    while len(found) < len(POWERS_DB) and found[-1:] != [0]:
        level = 0.2 * 10 ** (POWERS_DB[len(found)] / 20)
        found.append(delivered((noisy + level * interferer).astype(np.complex64)))
    return found


def stock(messages: Array) -> tuple[Array, Callable[[Array], float]]:
    def delivered(samples: Array) -> float:
        with tempfile.NamedTemporaryFile() as file:
            samples.tofile(file.name)
            return stock_ofdm_bytes(blocks.file_source(8, file.name)) / messages.size

    return stock_ofdm_samples(messages), delivered


def ours(
    mapping: str, strategy: str, messages: Array, front: Callable[[Array], Array] = np.asarray
) -> tuple[Array, Callable[[Array], float]]:
    form = nr.OfdmFormat(mapping=mapping)
    transmitter = nr.OfdmTransmitter(form)
    samples = np.concatenate([transmitter.send(row.tobytes()) for row in messages])
    return samples, lambda stream: len(nr.OfdmReceiver(form, strategy).receive(front(stream))) / len(messages)


RECEIVERS = {
    "digital.ofdm_rx, uncoded": (stock, COLOURS[7]),
    "independent, by subcarrier": (partial(ours, "subcarrier", "independent"), COLOURS[2]),
    "soft, by subcarrier": (partial(ours, "subcarrier", "soft"), COLOURS[1]),
    "independent": (partial(ours, "spread", "independent"), COLOURS[0]),
    "excision, then independent": (partial(ours, "spread", "independent", front=excised), COLOURS[4]),
    "soft": (partial(ours, "spread", "soft"), COLOURS[3]),
}


def main(frames: str = "200", plot: str = "link.png") -> None:
    messages = np.random.default_rng(1).integers(0, 256, (int(frames), 1052), np.uint8)
    figure, panels = new_figure(3, width=3.7, height=3.9, sharey=True)
    for axes, interferer in zip(panels, (narrowband, hopping, sweeping), strict=True):
        for (name, (link, colour)), marker in zip(RECEIVERS.items(), MARKERS, strict=False):
            samples, delivered = link(messages)
            found = np.array(shares(samples, interferer(len(samples)), delivered))
            axes.plot(
                POWERS_DB[: len(found)], 100 * found, color=colour, marker=marker, ms=3, lw=1.2, label=name
            )
            held = int(np.cumprod(found >= 0.99).sum())
            limit = f"{POWERS_DB[held - 1]} dB" if held else "no power tried"
            print(f"{interferer.__name__}, {name}: at most 1% lost up to {limit}", flush=True)
        axes.set(title=interferer.__name__.capitalize(), xlabel="Interferer over signal (dB)", xlim=(-25, 47))
    panels[0].set(ylabel="Data delivered (%)")
    figure.get_layout_engine().set(rect=(0, 0.14, 1, 0.86))
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="lower center", ncol=3, frameon=False, fontsize=9
    )
    save_figure(figure, plot)


if __name__ == "__main__":
    main(*sys.argv[1:])
