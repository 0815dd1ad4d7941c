"""The time for each sample on 20, 40 and 80 MHz, with traffic of several kinds; and the memory on 80 MHz.

Usage: ./gr-noiserecycling python benchmarks/wide.py [--seed 1]
"""

import argparse
import time
from collections.abc import Iterator

import numpy as np
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling._checks import Array
from gnuradio.noiserecycling.waveforms.wifi.psdu import with_fcs
from real_time import resident_mb

SAMPLES, TURNS, NOISE = 8_000_000, 3, 2e-5
ECHOES = [0.9, 0, 0.35j, 0, 0, -0.2]  # 50 ns apart
KINDS = "idle", "wide frames", "frames of 20 MHz in each subchannel"

Frame = tuple[int, Array]  # the silence before it, and its samples


def exchanges(rng: np.random.Generator, bandwidth: float, width: int, subchannel: int) -> Iterator[Frame]:
    """Aggregates of 802.11ac and ax that last about as long at any width, each with its acknowledgement."""
    transmitter, step = nr.WifiTransmitter(bandwidth=bandwidth), round(bandwidth / 20e6)
    while True:
        form = nr.WifiFormat(
            str(rng.choice(["ac", "ax"])), int(rng.integers(2, 8)), ldpc=True, width_mhz=width
        )
        frames = [
            with_fcs(rng.bytes(rng.integers(60, 1500))) for _ in range(rng.integers(1, 4) * width // 20)
        ]
        data = transmitter.send(frames, format=form, subchannel=subchannel)
        yield int(rng.exponential(len(data))) + 700 * step, data
        legacy = nr.WifiFormat("a", width_mhz=width)
        yield 320 * step, transmitter.send(with_fcs(rng.bytes(28)), 24, format=legacy, subchannel=subchannel)


def traffic(kind: str, width: int, seed: int) -> Array:
    """It fills about half of the time."""
    rng, step, heard = np.random.default_rng(seed), width // 20, np.zeros(SAMPLES, np.complex64)
    echoes = np.kron(ECHOES, np.eye(step)[0])
    for subchannel in range([0, 1, step][KINDS.index(kind)]):
        place = 0
        for silence, samples in exchanges(rng, width * 1e6, width if kind == KINDS[1] else 20, subchannel):
            own, place = np.convolve(samples, echoes), place + silence + len(samples)
            if place + len(echoes) > SAMPLES:
                break
            heard[place - len(samples) :][: len(own)] += own
    return heard + nr.NoiseSource([[NOISE]], seed, True).draw(SAMPLES)[0]


def timed(heard: Array, width: int) -> tuple[float, int]:
    """Nanoseconds for each sample, and the frames that were lost."""
    receiver, start = nr.WifiReceiver(bandwidth=width * 1e6), time.process_time()
    receiver.receive(heard)
    return 1e9 * (time.process_time() - start) / len(heard), receiver.status.lost_frames


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seed", type=int, default=1)
    seed = parser.parse_args().seed
    print(
        "| Traffic | 20 MHz: ns a sample | 40 MHz | 80 MHz | Ratio of 80 to 20 | Lost |\n" + "|---" * 6 + "|"
    )
    for kind in KINDS:
        heard = {width: traffic(kind, width, seed) for width in (20, 40, 80)}
        turns = [[timed(samples, width) for width, samples in heard.items()] for _ in range(TURNS)]
        times, lost = np.min(turns, axis=0).T
        figures = " | ".join(f"{each:.1f}" for each in (*times, times[-1] / times[0]))
        print(f"| {kind} | {figures} | {lost.sum():.0f} |", flush=True)
    receiver, both, sizes = nr.WifiReceiver(bandwidth=80e6), [heard[80], traffic(KINDS[1], 80, seed)], []
    for _ in range(10):
        for samples in both:
            receiver.receive(samples)
        sizes.append(round(resident_mb()))
    print(f"Memory on 80 MHz after each {2 * SAMPLES} samples, in MB:", *sizes)


if __name__ == "__main__":
    main()
