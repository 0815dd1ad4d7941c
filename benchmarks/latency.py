"""The delay from a frame's last sample to its message, in a flowgraph fed in real time under an interferer.

Usage: ./gr-noiserecycling python benchmarks/latency.py [SAMPLES_A_SECOND]
"""

import sys
import time
from collections.abc import Iterator

import numpy as np
from gnuradio import gr
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.blocks._sample_source import SampleSource

FRAMES, SETTLING = 3000, 200


def delays(frames: np.ndarray, rate: float, batch: int) -> np.ndarray:
    due, arrived = np.zeros(FRAMES), np.full(FRAMES, np.nan)

    def paced() -> Iterator[np.ndarray]:
        due[:] = time.perf_counter() + (1 + np.arange(FRAMES)) * frames.shape[1] / rate
        for moment, frame in zip(due, frames, strict=True):
            time.sleep(max(0, moment - time.perf_counter()))
            yield frame

    class timed_receiver(nr.ofdm_receiver):
        def _deliver(self, message: bytes) -> None:
            arrived[int(message)] = time.perf_counter()

    graph = gr.top_block()
    graph.connect(SampleSource(paced()), timed_receiver(batch=batch))
    graph.run()
    return 1e3 * (arrived - due)[SETTLING:]


def main(rate: str = "2e6") -> None:
    transmitter = nr.OfdmTransmitter()
    samples = np.concatenate([transmitter.send(b"%d" % number) for number in range(FRAMES)])
    samples += nr.NoiseSource([[4e-4]], 1, True).draw(len(samples))[0]
    samples += 0.63 * nr.Interferer("narrowband", 0.163).draw(len(samples))
    for batch in 1, 8:
        found = delays(samples.reshape(FRAMES, -1), float(rate), batch)
        median, high, most = np.percentile(found, [50, 99, 100])
        print(f"batch={batch}: median {median:.1f} ms, 99% within {high:.1f} ms, most {most:.1f} ms")


if __name__ == "__main__":
    main(*sys.argv[1:])
