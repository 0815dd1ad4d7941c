"""The OFDM receiver block's speed and losses in hard cases, in turns with digital.ofdm_rx on a clean signal.

Ours start cold, and have echoes and an SNR of 20 dB.

Usage: ./gr-noiserecycling python benchmarks/link_speed.py [RECORDED_INTERFERER]
"""

import sys
import tempfile
import time
from collections.abc import Iterator

import numpy as np
from common import interferer_of, interferer_tables
from gnuradio import blocks, gr
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling._checks import Array
from gnuradio.noiserecycling.bench.gnu_radio import stock_ofdm_bytes, stock_ofdm_samples

SAMPLES, TURNS = 4_000_000, 3
ECHOES = [0.9, 0, 0.35j, 0, 0, -0.2]


def cases(recording: str | None) -> Iterator[tuple[str, int, float, nr.Interferer]]:
    """A name, the FFT size, the interferer's power over the signal's in dB, and the interferer."""
    for size in 64, 256, 1024:
        for name, table in interferer_tables().items():
            yield name, size, 10, interferer_of(table)
        for power_db in 10, 0, -2.5, -3.5:  # from where no frame is found to where about half pass
            yield "wideband", size, power_db, nr.Interferer("narrowband", bandwidth=0.9)
    yield "three tones", 64, 40, nr.Interferer("tones", [0.163, -0.27, 0.05])
    yield "bursts", 64, 20, nr.Interferer("narrowband", 0.163, duty=0.3)
    yield "an impulse in each symbol", 64, 0, nr.Interferer("impulses", period=80)
    if recording:
        for power_db in 0, 20:
            yield "recording", 64, power_db, nr.Interferer("recording", path=recording)


def traffic(form: nr.OfdmFormat) -> tuple[int, Array]:
    """The number of frames, and their samples after the echoes and the white noise."""
    transmitter, rng = nr.OfdmTransmitter(form), np.random.default_rng(1)
    frames = max(40, SAMPLES // form.frame_samples)
    sent = np.concatenate([transmitter.send(rng.bytes(form.capacity)) for _ in range(frames)])
    heard = np.convolve(np.pad(sent, 40), np.complex64(ECHOES))  # the delay keeps impulses off the prefix
    return frames, heard + nr.NoiseSource([[4e-4]], 1, True).draw(len(heard))[0]


def receive(path: str, form: nr.OfdmFormat) -> tuple[float, int]:
    """The seconds taken, and the frames delivered."""
    graph, receiver = gr.top_block(), nr.ofdm_receiver(form)
    graph.connect(blocks.file_source(gr.sizeof_gr_complex, path), receiver)
    start = time.perf_counter()
    graph.run()
    return time.perf_counter() - start, receiver.status.frames


def stock_seconds(path: str) -> float:
    start = time.perf_counter()
    stock_ofdm_bytes(blocks.file_source(gr.sizeof_gr_complex, path))
    return time.perf_counter() - start


def main(recording: str | None = None) -> None:
    stock = stock_ofdm_samples(np.random.default_rng(1).integers(0, 256, (200, 1052), np.uint8))
    stock += nr.NoiseSource([[4e-4]], 1, True).draw(len(stock))[0]
    print("| Interferer | dB | FFT | MS/s | digital.ofdm_rx | Ratio | Lost |\n" + "|---" * 7 + "|")
    with tempfile.TemporaryDirectory() as folder:
        ours, theirs = f"{folder}/ours", f"{folder}/theirs"
        stock.tofile(theirs)
        for name, size, power_db, interferer in cases(recording):
            form = nr.OfdmFormat(fft_size=size)
            frames, samples = traffic(form)
            samples += interferer.draw(len(samples)) * np.float32(0.2 * 10 ** (power_db / 20))
            samples.tofile(ours)
            turns = [(*receive(ours, form), stock_seconds(theirs)) for _ in range(TURNS)]
            seconds, arrived, yardstick = np.min(turns, axis=0)
            speed, other = len(samples) / seconds / 1e6, len(stock) / yardstick / 1e6
            figures = f"{speed:.1f} | {other:.1f} | {speed / other:.2f} | {frames - arrived:.0f} of {frames}"
            print(f"| {name} | {power_db:+} | {size} | {figures} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
