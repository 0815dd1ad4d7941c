"""The OFDM receiver block's speed and losses in hard cases, all with echoes and at an SNR of 20 dB.

Usage: ./gr-noiserecycling python benchmarks/link_speed.py [RECORDED_INTERFERER]
"""

import sys
import tempfile
import time
from collections.abc import Iterator

import numpy as np
from gnuradio import blocks, gr
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling._checks import Array

SAMPLES, TURNS = 4_000_000, 3
ECHOES = [0.9, 0, 0.35j, 0, 0, -0.2]


def cases(recording: str | None) -> Iterator[tuple[str, int, float, nr.Interferer]]:
    """A name, the FFT size, the interferer's power over the signal's in dB, and the interferer."""
    for size in 64, 256, 1024:
        yield "narrowband", size, 10, nr.Interferer("narrowband", 0.163)
    yield "three tones", 64, 40, nr.Interferer("tones", [0.163, -0.27, 0.05])
    yield "bursts", 64, 20, nr.Interferer("narrowband", 0.163, duty=0.3)
    for kind in "hopping", "sweep", "random-impulses":
        yield kind, 64, 10, nr.Interferer(kind)
    yield "an impulse in each symbol", 64, 0, nr.Interferer("impulses", period=80)
    if recording:
        for power_db in 0, 20:
            yield "recording", 64, power_db, nr.Interferer("recording", path=recording)
    yield "wideband", 64, -3, nr.Interferer("narrowband", bandwidth=0.9)


def traffic(form: nr.OfdmFormat) -> tuple[int, Array]:
    """The number of frames, and their samples after the echoes and the white noise."""
    transmitter, rng = nr.OfdmTransmitter(form), np.random.default_rng(1)
    frames = max(40, SAMPLES // form.frame_samples)
    sent = np.concatenate([transmitter.send(rng.bytes(form.capacity)) for _ in range(frames)])
    heard = np.convolve(np.pad(sent, 40), np.complex64(ECHOES))  # the delay keeps impulses off the prefix
    return frames, heard + nr.NoiseSource([[4e-4]], 1, True).draw(len(heard))[0]


def receive(path: str, form: nr.OfdmFormat, strategy: str) -> tuple[float, int]:
    """The seconds taken, and the frames delivered."""
    graph, receiver = gr.top_block(), nr.ofdm_receiver(form, strategy)
    graph.connect(blocks.file_source(gr.sizeof_gr_complex, path), receiver)
    start = time.perf_counter()
    graph.run()
    return time.perf_counter() - start, receiver.status.frames


def main(recording: str | None = None) -> None:
    for name, size, power_db, interferer in cases(recording):
        form = nr.OfdmFormat(fft_size=size)
        frames, samples = traffic(form)
        samples += interferer.draw(len(samples)) * np.float32(0.2 * 10 ** (power_db / 20))
        with tempfile.NamedTemporaryFile() as file:
            samples.tofile(file.name)
            seconds, soft = min(receive(file.name, form, "soft") for _ in range(TURNS))
            _, independent = receive(file.name, form, "independent")
        print(
            f"{name} at {power_db:+} dB, FFT {size}: {len(samples) / seconds / 1e6:.1f} MS/s; of {frames} "
            f"frames, soft lost {frames - soft} and independent {frames - independent}",
            flush=True,
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
