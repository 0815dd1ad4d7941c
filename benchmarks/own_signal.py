"""GNU Radio's own OFDM frames: its receiver, with and without a filter, beside ours.

Usage: ./gr-noiserecycling python benchmarks/own_signal.py [PART ...] [--recorded]

sensitivity: the SNR that digital.ofdm_tx's frames need, with no interferer.
uncoded: the strongest interferer that they survive at an SNR of 28 dB.
speed: CPU time on clean frames.
residual: what is left of simulated frames, and of the Wi-Fi recordings that --wifi names.
"""

import argparse
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from common import interferer_of, interferer_tables, table
from gnuradio import blocks, digital, gr
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling._checks import Array
from gnuradio.noiserecycling.air.multipath import echoed
from gnuradio.noiserecycling.studies.filters import FILTERS
from gnuradio.noiserecycling.studies.scene import Scene
from gnuradio.noiserecycling.studies.traffic import DESCRIBED_GAP, DescribedTraffic, LinkTraffic, WifiTraffic

STOCK, LENGTH = "digital.ofdm_rx", 500  # bytes
SHORT_LENGTH = 200  # bytes. With BPSK, frames much longer than this outgrow the buffers of digital.ofdm_rx.
MODULATIONS = {"BPSK": 1, "QPSK": 2, "8-PSK": 3}


def run(receiver: Any, samples: Array) -> tuple[int, float]:
    """The bytes that a block delivers, and its CPU-seconds."""
    with tempfile.NamedTemporaryFile() as file:
        samples.astype(np.complex64).tofile(file.name)
        graph, sink = gr.top_block(), blocks.vector_sink_b()
        graph.connect(source := blocks.file_source(gr.sizeof_gr_complex, file.name), receiver, sink)
        began, before = time.process_time(), None
        graph.start()
        # GNU Radio's receiver does not always end, so it is stopped once it is idle.
        while before != (before := (source.nitems_written(0), sink.nitems_read(0))):
            time.sleep(0.2)
        graph.stop()
        graph.wait()
        return len(sink.data()), time.process_time() - began


class OwnTraffic(DescribedTraffic):
    """Our transmitter makes them. The tests hold its samples to those of GNU Radio's blocks."""

    def __init__(self, bits: int, length: int, frames: int, seed: int) -> None:
        super().__init__(nr.OfdmWaveform.of_ofdm_tx(bps_payload=bits), length, frames, seed)
        self._length, self._bits = length, bits

    def _counts(self, strategy: str, samples: Array) -> Iterator[tuple[int, int]]:
        if strategy != STOCK:
            yield from super()._counts(strategy, samples)
            return
        padded = np.append(samples[0], samples[0, :DESCRIBED_GAP].repeat(3))  # it holds back its last symbols
        yield self.frames, run(digital.ofdm_rx(bps_payload=self._bits), padded)[0] // self._length


def uncoded(args: argparse.Namespace, bits: int, length: int = LENGTH) -> OwnTraffic:
    return OwnTraffic(bits, length, args.frames, args.seed)


def sensitivity(args: argparse.Namespace, name: str) -> list[float]:
    scene = Scene(uncoded(args, bits := MODULATIONS[name], SHORT_LENGTH), None, args.seed)
    return [scene.needed_snr_db(each, 0, 8 + 5 * bits, 0.5) for each in (STOCK, "independent", "soft")]


def survived(args: argparse.Namespace, _: str, interferer: dict) -> list[float]:
    """A weak interferer can do more harm than a strong one, which shows. So each must pass, up to +10 dB."""
    scene = Scene(traffic := uncoded(args, 2), interferer_of(interferer, args.seed), args.seed)

    def strongest(receiver: str, clean: Callable[[Array], Array] = np.asarray) -> float:
        powers = range(-39, 13, 3)
        failing = (each for each in powers if not traffic.delivers(receiver, clean(scene.heard(28, each))))
        return next(failing, 15) - 3

    return [strongest(STOCK), max(strongest(STOCK, clean) for clean in FILTERS.values()), strongest("soft")]


def speed(args: argparse.Namespace) -> None:
    print("\n| Modulation | Bytes | digital.ofdm_rx: MS a CPU-second | Ours | Ratio |\n" + "|---" * 5 + "|")
    for name, length in ("BPSK", 50), ("QPSK", 96), ("QPSK", 500), ("QPSK", 700), ("8-PSK", 500):
        bits = MODULATIONS[name]
        heard = Scene(uncoded(args, bits, length), None, args.seed, "ideal").heard(30, 0)
        samples = np.tile(heard, 2_000_000 // len(heard) + 1)
        turns = [
            [run(make(bps_payload=bits), samples)[1] for make in (digital.ofdm_rx, nr.ofdm_rx)]
            for _ in range(3)
        ]
        theirs, ours = len(samples) / 1e6 / np.min(turns, axis=0)
        print(f"| {name} | {length} | {theirs:.1f} | {ours:.1f} | {ours / theirs:.1f} |", flush=True)


def residual_of(receiver: Any, samples: Array) -> Array:
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(samples), receiver)
    for port, each in enumerate([blocks.null_sink(1)] * isinstance(receiver, nr.ofdm_rx) + [sink]):
        graph.connect((receiver, port), each)
    graph.run()
    return np.array(sink.data())


def residual(args: argparse.Namespace) -> None:
    """The same noise is heard with and without the frames, so what is left of them is known exactly."""
    print("\n| Frames | No interferer (dB) | A tone at 0 dB |\n|---|---|---|")
    for name, traffic, make in [
        ("Wi-Fi, 24 Mb/s, 1,000 bytes", WifiTraffic(24, 20, args.seed), nr.wifi_receiver),
        ("Wi-Fi, 24 Mb/s, 14 bytes", WifiTraffic(24, 20, args.seed, 14), nr.wifi_receiver),
        ("The link", LinkTraffic(nr.OfdmFormat(), 10, args.seed), nr.ofdm_receiver),
        ("digital.ofdm_tx, QPSK", uncoded(args, 2), partial(nr.ofdm_rx, bps_payload=2)),
    ]:
        signal = echoed(np.pad(traffic.sent, 1000))
        signal = signal * np.exp(0.025j * np.arange(len(signal)))
        hiss = 0.1 * nr.Interferer("wideband", seed=args.seed).draw(len(signal))
        rests = hiss, hiss + nr.Interferer("tones", 0.163).draw(len(signal))
        left = [np.var(residual_of(make(), signal + rest) - rest) / np.var(signal) for rest in rests]
        print(f"| {name} | {10 * np.log10(left[0]):.0f} | {10 * np.log10(left[1]):.0f} |", flush=True)
    for path in args.wifi:
        recording = nr.Recording(path)
        heard = recording.read(0, recording.samples)
        share = np.var(residual_of(nr.wifi_receiver(), heard)) / np.var(heard)
        print(f"| {path} | {10 * np.log10(share):.0f} | |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=["sensitivity", "uncoded", "speed", "residual"])
    parser.add_argument(
        "--recorded", action="store_true", help="add the interferers of ladders/link-recorded.toml"
    )
    parser.add_argument("--wifi", nargs="*", default=[], metavar="FILE")
    parser.add_argument("--frames", type=int, default=60)
    parser.add_argument("--seed", type=int, default=2027)
    args = parser.parse_args()
    if unknown := set(args.parts) - set(parser.get_default("parts")):
        parser.error(f"there is no part {unknown.pop()!r}")
    gr.logging().set_default_level(gr.log_levels.err)
    interferers = {**interferer_tables(), **(interferer_tables("link-recorded") if args.recorded else {})}
    if "sensitivity" in args.parts:
        table(
            ["Modulation", STOCK, "Independent", "Soft"], partial(sensitivity, args), zip(MODULATIONS), ".1f"
        )
    if "uncoded" in args.parts:
        headings = ["Interferer", STOCK, "Behind the best filter", "ofdm_rx"]
        table(headings, partial(survived, args), interferers.items(), "+.0f")
    if "speed" in args.parts:
        speed(args)
    if "residual" in args.parts:
        residual(args)


if __name__ == "__main__":
    main()
