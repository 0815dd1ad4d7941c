"""Long flowgraphs with changing noise, locks and restarts. It fails if frames go or memory grows.

A learning receiver takes the first half of the time, and the OFDM link the second.

Usage: ./gr-noiserecycling python benchmarks/soak.py [SECONDS]
"""

import itertools
import resource
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, gr
from gnuradio import noiserecycling as nr

CHANNELS = 4
KINDS = ["hopping", "bluetooth", "fm", "chirp", "sweep", "random-impulses", "tones"]
MOST_GROWTH = 1.1  # once the first two fifths have warmed the caches up


class Gate(gr.sync_block):
    """Gives random bits until it has given ``allowed`` of them."""

    def __init__(self, seed: int) -> None:
        gr.sync_block.__init__(self, "gate", None, [np.uint8])
        self.allowed, self._given, self._random = 0, 0, np.random.default_rng(seed)

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        count = min(len(output_items[0]), self.allowed - self._given)
        output_items[0][:count] = self._random.integers(0, 2, count, np.uint8)
        self._given += count
        return count


def learning(graph: gr.top_block, random: np.random.Generator) -> Iterator[str]:
    """Each step sends a batch, and waits until it has arrived."""
    code, gates = nr.RandomLinearCode(64, 46), [Gate(seed) for seed in range(CHANNELS)]
    channel = nr.correlated_channel(nr.NoiseModel.gauss_markov(CHANNELS, 0.8, 0.25))
    receiver = nr.recycling_receiver(nr.Orbgrand(code), None, "soft", channels=CHANNELS)
    counter = nr.error_counter(code.k, CHANNELS)
    for j, gate in enumerate(gates):
        graph.connect(
            gate, nr.encoder(code), nr.modulator(code.n), (channel, j), (receiver, j), (counter, 2 * j + 1)
        )
        graph.connect(gate, (counter, 2 * j))
        graph.connect((counter, j), blocks.null_sink(4))
    graph.start()
    for sent in itertools.count(2000, 2000):
        channel.set_noise(nr.NoiseModel.gauss_markov(CHANNELS, random.uniform(-0.9, 0.9), 0.2))
        for gate in gates:
            gate.allowed = sent * code.k
        channel.set_level_db(random.uniform(-2, 0))
        wait_for(sent, lambda: counter.frames)
        yield f"{sent} frames, BLER {counter.bler.mean():.1e}"


def link(graph: gr.top_block, random: np.random.Generator) -> Iterator[str]:
    """The SNR is low enough that many frames need the rounds of recycling."""
    form = nr.OfdmFormat(modulation="16qam")
    transmitter, interferer, receiver = (
        nr.ofdm_transmitter(form),
        nr.interference("hopping", -4, 0.163),
        nr.ofdm_receiver(form),
    )
    noise = nr.correlated_channel(nr.NoiseModel([[0.04 * 10**-1.2]]), complex_samples=True)
    graph.connect(
        transmitter, noise, interferer, nr.front_end(12, full_scale=20, phase_noise_deg=0.5), receiver
    )
    graph.start()
    for sent in itertools.count(40, 40):
        interferer.set_kind(str(random.choice(KINDS)))
        for _ in range(40):
            message = pmt.init_u8vector(form.capacity, random.integers(256, size=form.capacity).tolist())
            transmitter.to_basic_block()._post(pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, message))
        wait_for(sent, lambda: receiver.status.frames + receiver.status.lost_frames)
        if receiver.status.lost_frames > 1 + sent // 100:
            sys.exit(f"the link failed to decode {receiver.status.lost_frames} of {sent} frames")
        yield f"{sent} frames, {receiver.status.lost_frames} failed"


def wait_for(sent: int, arrived: Callable[[], int]) -> None:
    """GNU Radio empties its buffers on a lock or a stop, so they must drain first."""
    deadline = time.monotonic() + 60
    while arrived() < sent:
        if time.monotonic() > deadline:
            sys.exit(f"{sent - arrived()} frames were lost")
        time.sleep(0.02)


def resident_mb() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 1e6


def soak(make: Callable[[gr.top_block, np.random.Generator], Iterator[str]], seconds: float) -> None:
    graph, began = gr.top_block(), time.monotonic()
    peaks = [0.0] * 5  # of the memory, in each fifth of the time
    steps = make(graph, np.random.default_rng(0))
    try:
        for cycle, report in enumerate(steps):
            if cycle % 2:
                graph.lock()
                graph.unlock()
            else:
                graph.stop()
                graph.wait()
                graph.start()
            fifth = int(5 * (time.monotonic() - began) / seconds)
            if fifth >= 5:
                print(f"{make.__name__}: {cycle} cycles, {report}; memory by fifths {np.round(peaks)} MB")
                break
            peaks[fifth] = max(peaks[fifth], resident_mb())
    finally:
        graph.stop()
        graph.wait()
    if peaks[-1] > MOST_GROWTH * max(peaks[:2]):
        sys.exit(f"the memory of {make.__name__} grew")


def main(seconds: str = "600") -> None:
    for make in learning, link:
        soak(make, float(seconds) / 2)


if __name__ == "__main__":
    main(*sys.argv[1:])
