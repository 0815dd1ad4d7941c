"""A receiver block fed at twice the rate at which it can recycle every frame. Half the frames are clean.

Usage: ./gr-noiserecycling python benchmarks/real_time.py [link|wifi] [MINUTES]
"""

import resource
import sys
import time
from collections.abc import Iterator

import numpy as np
from gnuradio import gr
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling._checks import Array
from gnuradio.noiserecycling.blocks._sample_source import SampleSource
from gnuradio.noiserecycling.studies.delivery import Traffic
from gnuradio.noiserecycling.studies.ladder import Scene
from gnuradio.noiserecycling.waveforms.wifi.psdu import with_fcs

FRAMES, RUN = 200, 10  # distinct frames; and how many clean or hard ones come together
WIFI_RATE = 5e6


def numbered(name: str) -> Traffic:
    traffic, payloads = Traffic(), [bytes([number]) * 996 for number in range(FRAMES)]
    link, wifi = nr.OfdmTransmitter(), nr.WifiTransmitter()
    frames = [
        link.send(data) if name == "link" else np.pad(wifi.send(with_fcs(data), 54), (0, 680))
        for data in payloads
    ]
    traffic.fft_size, traffic.sent = 64, np.concatenate(frames) / np.std(frames[0][:3000])
    return traffic


def frames_of(name: str) -> Array:
    """With a row for each."""
    traffic = numbered(name)
    kind, snr_db, power_db = ("zigbee", 4, 10) if name == "link" else ("bluetooth", 22, 5)
    scene, count = Scene(traffic, nr.Interferer(kind, 0.163, seed=5), 1), len(traffic.sent)
    clean, hard = (
        scene.heard(*levels)[-count:].reshape(FRAMES, -1) for levels in [(32, -99), (snr_db, power_db)]
    )
    return np.where((np.arange(FRAMES) // RUN % 2 == 0)[:, None], clean, hard)


def main(name: str = "link", minutes: str = "10") -> None:
    frames, began = frames_of(name), time.perf_counter()
    offline = len(
        (nr.OfdmReceiver() if name == "link" else nr.WifiReceiver()).receive(frames.ravel(), threads=2)
    )
    rate = 2 * frames.size / (time.perf_counter() - began)
    if name == "wifi":  # whose rate is fixed, so silence sets the load
        frames = np.pad(frames, [(0, 0), (0, max(0, round(frames.shape[1] * (WIFI_RATE / rate - 1))))])
        rate = WIFI_RATE
    period = frames.shape[1] / rate
    turns = max(1, round(60 * float(minutes) / period / FRAMES))
    arrived, delays, peaks = np.zeros(FRAMES, int), np.zeros(10_000, int), []
    start, latest = 0.0, 0

    def paced() -> Iterator[Array]:
        nonlocal start
        start = time.perf_counter()
        for index in range(turns * FRAMES):
            time.sleep(max(0, start + (index + 1) * period - time.perf_counter()))
            if index % FRAMES == 0:
                peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
            yield frames[index % FRAMES]

    class timed(nr.ofdm_receiver if name == "link" else nr.wifi_receiver):
        def _deliver(self, data: bytes, *_: object) -> None:
            nonlocal latest
            latest += (data[0] - latest) % FRAMES  # frames arrive in order
            arrived[data[0]] += 1
            delay = time.perf_counter() - start - (latest + 1) * period
            delays[min(round(1e3 * delay), len(delays) - 1)] += 1

    graph, receiver = (
        gr.top_block(),
        timed(real_time=True, **{"sample_rate" if name == "link" else "bandwidth": rate}),
    )
    graph.connect(SampleSource(paced()), receiver)
    graph.run()
    is_clean, half = np.arange(FRAMES) // RUN % 2 == 0, turns * FRAMES // 2
    median, high = np.searchsorted(delays.cumsum(), np.array([0.5, 0.99]) * delays.sum())
    print(f"At {rate / 1e6:.2f} MS/s, {half - arrived[is_clean].sum()} of {half} clean frames were lost.")
    print(
        f"Of the hard ones {arrived[~is_clean].sum() / half:.0%} arrived, "
        f"and offline {2 * offline / FRAMES - 1:.0%} do."
    )
    print(f"Delay: median {median} ms, 99% within {high} ms, most {np.flatnonzero(delays)[-1]} ms.")
    print(f"Memory grew by {peaks[-1] - peaks[len(peaks) // 10]:.0f} MB after the first tenth.")


if __name__ == "__main__":
    main(*sys.argv[1:])
