"""The time for each sample on 20, 40 and 80 MHz, with traffic of several kinds; and the memory on 80 MHz.

With --live, it gives what arrives from a source that drops what is 50 ms late.

Usage: ./gr-noiserecycling python benchmarks/wide.py [--live] [--seed 1]
"""

import argparse
import time
from collections.abc import Iterator

import numpy as np
from gnuradio import gr
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling._checks import Array
from gnuradio.noiserecycling.waveforms.wifi.psdu import with_fcs
from real_time import Radio, resident_mb

SAMPLES, TURNS, NOISE = 8_000_000, 3, 2e-5
ECHOES = [0.9, 0, 0.35j, 0, 0, -0.2]  # 50 ns apart
KINDS = "idle", "wide frames", "frames of 20 MHz in each subchannel"
MIXING = np.array([[0.8, 0.4j], [-0.3 + 0.3j, 0.9]])  # from two sending antennas to two receiving ones
LIVE_SECONDS = 10
LIVE = [(20, 2, 0.25), (20, 2, 0.5), (40, 1, 0.25), (40, 1, 0.5), (40, 2, 0.1), (40, 2, 0.25), (80, 1, 0.1),
        (80, 1, 0.25)]  # fmt: skip

Frame = tuple[int, Array]  # the silence before it, and its samples


def exchanges(
    rng: np.random.Generator, bandwidth: float, width: int, subchannel: int, streams: int, airtime: float
) -> Iterator[Frame]:
    """Aggregates of 802.11ac and ax that last about as long at any width, each with its acknowledgement."""
    transmitter, step = nr.WifiTransmitter(bandwidth=bandwidth), round(bandwidth / 20e6)
    while True:
        standard, mcs = str(rng.choice(["ac", "ax"])), int(rng.integers(2, 8))
        form = nr.WifiFormat(standard, mcs, ldpc=True, width_mhz=width, streams=streams)
        count = rng.integers(1, 4) * streams * width // 20
        frames = [with_fcs(rng.bytes(rng.integers(60, 1500))) for _ in range(count)]
        data = np.atleast_2d(transmitter.send(frames, format=form, subchannel=subchannel))
        yield int(rng.exponential(data.shape[1] * (1 / airtime - 1))) + 700 * step, data
        legacy = nr.WifiFormat("a", width_mhz=width)
        acknowledgement = transmitter.send(with_fcs(rng.bytes(28)), 24, format=legacy, subchannel=subchannel)
        yield 320 * step, acknowledgement[None]


def traffic(kind: str, width: int, seed: int, streams: int = 1, airtime: float = 0.5) -> Array:
    """It fills about this share of the time. There are as many antennas as streams, with a row each."""
    rng, step = np.random.default_rng(seed), width // 20
    heard = np.array(nr.NoiseSource(NOISE * np.eye(streams), seed, True).draw(SAMPLES))
    echoes, own_width = np.kron(ECHOES, np.eye(step)[0]), width if kind == KINDS[1] else 20
    for subchannel in range([0, 1, step][KINDS.index(kind)]):
        place = 0
        for silence, chains in exchanges(rng, width * 1e6, own_width, subchannel, streams, airtime):
            start, place = place + silence, place + silence + chains.shape[1]
            if place + len(echoes) > SAMPLES:
                break
            mixed = MIXING[:, : len(chains)] @ chains if streams > 1 else chains
            for row, samples in zip(heard, mixed, strict=True):
                row[start : place + len(echoes) - 1] += np.convolve(samples, echoes)
    return heard


def live(width: int, streams: int, airtime: float, seed: int) -> str:
    """A row of the table. The share is of the frames that arrive offline."""
    heard, rate = traffic(KINDS[1], width, seed, streams, airtime), width * 1e6
    turns, offline = round(LIVE_SECONDS * rate / SAMPLES), nr.WifiReceiver(antennas=streams, bandwidth=rate)
    graph, radio = gr.top_block(), Radio(heard, turns, rate)
    receiver = nr.wifi_receiver(antennas=streams, bandwidth=rate, real_time=True)
    for antenna in range(streams):
        graph.connect((radio, antenna), (receiver, antenna))
    start = time.process_time()
    graph.run()
    cores = (time.process_time() - start) / LIVE_SECONDS
    share = receiver.status.frames / turns / len(offline.receive(heard))
    return f"| {width} | {streams} | {airtime:.0%} | {share:.1%} | {cores:.1f} |"


def timed(heard: Array, width: int) -> tuple[float, int]:
    """Nanoseconds for each sample, and the frames that were lost."""
    receiver, start = nr.WifiReceiver(bandwidth=width * 1e6), time.process_time()
    receiver.receive(heard)
    return 1e9 * (time.process_time() - start) / heard.size, receiver.status.lost_frames


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--live", action="store_true")
    seed = (args := parser.parse_args()).seed
    if args.live:
        print(
            "| Width (MHz) | Streams and antennas | Airtime | Frames delivered | Cores |\n" + "|---" * 5 + "|"
        )
        for case in LIVE:
            print(live(*case, seed), flush=True)
        return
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
