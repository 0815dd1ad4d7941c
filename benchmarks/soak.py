"""A long flowgraph with changing noise, parameter changes, locks and restarts. It checks frames and memory.

Usage: ./gr-noiserecycling python benchmarks/soak.py [SECONDS]
"""

import itertools
import resource
import sys
import time

import numpy as np
from gnuradio import blocks, gr
from gnuradio import noiserecycling as nr

CHANNELS = 4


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


def main(seconds: str = "600") -> None:
    code, graph, random = nr.RandomLinearCode(64, 46), gr.top_block(), np.random.default_rng(0)
    gates = [Gate(seed) for seed in range(CHANNELS)]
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
    began, reported, sent = time.monotonic(), 0, 0
    for cycle in itertools.count(1):
        channel.set_noise(nr.NoiseModel.gauss_markov(CHANNELS, random.uniform(-0.9, 0.9), 0.2))
        sent += 2000
        for gate in gates:
            gate.allowed = sent * code.k
        channel.set_level_db(random.uniform(-2, 0))
        deadline = time.monotonic() + 60
        while counter.frames < sent:  # GNU Radio empties its buffers on a lock or a stop, so they drain first
            if time.monotonic() > deadline:
                graph.stop()
                graph.wait()
                sys.exit(f"{sent - counter.frames} frames were lost")
            time.sleep(0.02)
        if cycle % 2:
            graph.lock()
            graph.unlock()
        else:
            graph.stop()
            graph.wait()
            graph.start()
        elapsed = (time.monotonic() - began) / float(seconds)
        if int(10 * elapsed) > reported:
            reported, peak = int(10 * elapsed), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
            print(
                f"{cycle} cycles, {counter.frames} of {sent} frames, BLER {counter.bler.mean():.1e}, "
                f"peak {peak} MB",
                flush=True,
            )
        if elapsed > 1:
            break
    graph.stop()
    graph.wait()


if __name__ == "__main__":
    main(*sys.argv[1:])
