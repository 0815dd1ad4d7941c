"""Delivered data against a narrowband interferer's power, for our receivers and stock digital.ofdm_rx.

Usage: ./gr-noiserecycling python benchmarks/link_under_interference.py [FRAMES [PLOT]]
"""

import sys
import tempfile
from collections.abc import Callable

import numpy as np
from gnuradio import blocks
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling._checks import Array
from gnuradio.noiserecycling.blocks._timing import stock_ofdm_bytes, stock_ofdm_samples
from gnuradio.noiserecycling.studies.plots import COLOURS, MARKERS, new_figure, save_figure

POWERS_DB = np.arange(-24, 48, 2)  # of the interferer, over the signal
OURS = [("subcarrier", "independent"), ("spread", "independent"), ("subcarrier", "soft"), ("spread", "soft")]


def impaired(samples: Array, power_db: float) -> Array:
    """With white noise 20 dB below the signal, and noise 0.64 subcarriers wide on subcarrier 10.4."""
    white = nr.NoiseSource(nr.NoiseModel([[4e-4]]), 1, True).draw(len(samples))[0]
    narrow = nr.Interferer("narrowband", 10.4 / 64, bandwidth=0.01, seed=2).draw(len(samples))
    return samples + white + narrow * np.float32(0.2 * 10 ** (power_db / 20))


def sweep(samples: Array, delivered: Callable[[Array], float]) -> list[float]:
    shares = []
    while len(shares) < len(POWERS_DB) and shares[-1:] != [0]:
        shares.append(delivered(impaired(samples, POWERS_DB[len(shares)])))
    return shares


def stock(messages: Array) -> list[float]:
    def delivered(samples: Array) -> float:
        with tempfile.NamedTemporaryFile() as file:
            samples.tofile(file.name)
            return stock_ofdm_bytes(blocks.file_source(8, file.name)) / messages.size

    return sweep(stock_ofdm_samples(messages), delivered)


def ours(messages: Array, mapping: str, strategy: str) -> list[float]:
    form = nr.OfdmFormat(mapping=mapping)
    transmitter = nr.OfdmTransmitter(form)
    samples = np.concatenate([transmitter.send(row.tobytes()) for row in messages])
    return sweep(samples, lambda stream: len(nr.OfdmReceiver(form, strategy).receive(stream)) / len(messages))


def main(frames: str = "200", plot: str = "link.png") -> None:
    messages = np.random.default_rng(1).integers(0, 256, (int(frames), 1052), np.uint8)
    curves = {"digital.ofdm_rx, uncoded": stock(messages)}
    curves.update(
        {f"{strategy}, {mapping} mapping": ours(messages, mapping, strategy) for mapping, strategy in OURS}
    )
    figure, (axes,) = new_figure(width=7.6, height=3.8)
    for (name, shares), colour, marker in zip(
        curves.items(), [COLOURS[7], COLOURS[2], COLOURS[0], COLOURS[1], COLOURS[3]], MARKERS, strict=False
    ):
        axes.plot(
            POWERS_DB[: len(shares)], 100 * np.array(shares), color=colour, marker=marker, ms=4, label=name
        )
        held = int(np.cumprod(np.array(shares) >= 0.99).sum())
        print(f"{name}: at most 1% lost up to", f"{POWERS_DB[held - 1]} dB" if held else "no power tried")
    axes.set(
        xlabel="Narrowband interferer's power over the signal's (dB)",
        ylabel="Data delivered (%)",
        ylim=(-3, 134),
        yticks=range(0, 101, 25),
    )
    axes.legend(frameon=False, fontsize=8.5, ncol=3, loc="upper center")
    save_figure(figure, plot)


if __name__ == "__main__":
    main(*sys.argv[1:])
