"""GNU Radio's own OFDM frames: its receiver, with and without a filter, beside ours.

Usage: ./gr-noiserecycling python benchmarks/own_signal.py [PART ...] [--recording NAME=FILE ...]

sensitivity: the SNR that digital.ofdm_tx's frames need, with no interferer.
uncoded: the strongest interferer that they survive at an SNR of 28 dB.
coded: the SNR that frames with a convolutional code need under an interferer at +10 dB, with a plot.
speed: CPU time on clean frames.
residual: what is left of simulated frames, and of the Wi-Fi recordings that --wifi names.
"""

import argparse
import math
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks, digital, gr
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling._checks import Array
from gnuradio.noiserecycling.air.multipath import echoed
from gnuradio.noiserecycling.ofdm.symbols import RMS
from gnuradio.noiserecycling.studies.delivery import Traffic
from gnuradio.noiserecycling.studies.filters import FILTERS
from gnuradio.noiserecycling.studies.ladder import Scene
from gnuradio.noiserecycling.studies.plots import COLOURS, new_figure, save_figure
from gnuradio.noiserecycling.studies.traffic import LinkTraffic, WifiTraffic
from gnuradio.noiserecycling.waveforms.gnuradio.stock import stock_arguments
from link_ladder import SYNTHETIC, Recorded, add_recordings, table

STOCK, GAP, LENGTH = "digital.ofdm_rx", 700, 500  # the last two in samples and in bytes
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


class OwnTraffic(Traffic):
    """Our transmitter makes them. The tests hold its samples to those of GNU Radio's blocks."""

    fft_size = 64

    def __init__(self, waveform: nr.OfdmWaveform, length: int, frames: int, seed: int, bits: int = 2) -> None:
        transmitter, random = nr.OfdmTransmitter(waveform), np.random.default_rng(seed)
        self._waveform, self._length, self._bits, self.frames = waveform, length, bits, frames
        sent = [np.pad(transmitter.send(random.bytes(length)), (0, GAP)) for _ in range(frames)]
        self.sent = np.concatenate(sent) / np.float32(RMS)

    def _counts(self, strategy: str, samples: Array) -> Iterator[tuple[int, int]]:
        if strategy == STOCK:
            padded = np.append(samples[0], samples[0, :GAP].repeat(3))  # it holds back its last symbols
            yield self.frames, run(digital.ofdm_rx(bps_payload=self._bits), padded)[0] // self._length
            return
        receiver = nr.OfdmReceiver(self._waveform, strategy)
        for ended, part in enumerate(self._parts(samples)):
            receiver.receive(part)
            yield ended, receiver.status.frames


def uncoded(args: argparse.Namespace, bits: int, length: int = LENGTH) -> OwnTraffic:
    return OwnTraffic(nr.OfdmWaveform.of_ofdm_tx(bps_payload=bits), length, args.frames, args.seed, bits)


def interferer(args: argparse.Namespace, name: str) -> Any:
    if name in SYNTHETIC:
        return nr.Interferer(*SYNTHETIC[name], bandwidth=0.05, seed=args.seed)
    return None if name == "none" else Recorded(dict(args.recording)[name])


def sensitivity(args: argparse.Namespace, name: str) -> list[float]:
    scene = Scene(uncoded(args, bits := MODULATIONS[name], SHORT_LENGTH), None, args.seed)
    return [scene.needed_snr_db(each, 0, 8 + 5 * bits, 0.5) for each in (STOCK, "independent", "soft")]


def survived(args: argparse.Namespace, name: str) -> list[float]:
    """A weak interferer can do more harm than a strong one, which shows. So each must pass, up to +10 dB."""
    scene = Scene(traffic := uncoded(args, 2), interferer(args, name), args.seed)

    def strongest(receiver: str, clean: Callable[[Array], Array] = np.asarray) -> float:
        powers = range(-39, 13, 3)
        failing = (each for each in powers if not traffic.delivers(receiver, clean(scene.heard(28, each))))
        return next(failing, 15) - 3

    return [strongest(STOCK), max(strongest(STOCK, clean) for clean in FILTERS.values()), strongest("soft")]


def coded(args: argparse.Namespace, name: str) -> list[float]:
    """The frame is digital.ofdm_tx's without its header, and with a codeword of about as many bits."""
    decoder = nr.Viterbi(nr.ConvolutionalCode(8 * (LENGTH // 2 - 1)))
    waveform = nr.OfdmWaveform(**{**stock_arguments(64, 16, bps_payload=2), "header": None}, decoder=decoder)
    traffic = OwnTraffic(waveform, waveform.capacity, args.frames, args.seed)
    scene = Scene(traffic, interferer(args, name), args.seed)
    return [scene.needed_snr_db(each, 10, 7, 0.5) for each in ("independent", "filter", "linear", "soft")]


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


def draw(names: list[str], rows: list[list[float]], path: str) -> None:
    figure, (axes,) = new_figure(width=8.4, height=3.6)
    needed, places = np.array(rows), np.arange(len(rows))
    top = 5 * math.ceil(np.max(needed[:, 1:], where=np.isfinite(needed[:, 1:]), initial=10) / 5) + 4
    for shift, column, label, colour in (
        (-0.2, 1, "Before: the best filter", 4),
        (0.2, 3, "After: recycling", 3),
    ):
        heights = needed[:, column]
        axes.bar(
            places + shift,
            np.where(np.isfinite(heights), heights, 0),
            0.38,
            color=COLOURS[colour],
            label=label,
        )
        for place, height in zip(places + shift, heights, strict=True):
            text = f"{height:g}" if math.isfinite(height) else "fails at any SNR"
            style = {"rotation": 0 if math.isfinite(height) else 90, "color": COLOURS[colour], "size": 8}
            axes.text(place, np.nan_to_num(height, posinf=0) + 0.3, text, ha="center", va="bottom", **style)
    axes.set_xticks(places, [name.replace(" ", "\n").replace("-", "-\n") for name in names], size=8)
    axes.set(
        ylabel="SNR for nine frames in ten (dB)", xlabel="Interferer, 10 dB above the signal", ylim=(0, top)
    )
    axes.grid(axis="x", visible=False)
    axes.legend(ncol=2, frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1))
    save_figure(figure, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=["sensitivity", "uncoded", "coded", "speed", "residual"])
    add_recordings(parser)
    parser.add_argument("--wifi", nargs="*", default=[], metavar="FILE")
    parser.add_argument("--frames", type=int, default=60)
    parser.add_argument("--seed", type=int, default=2027)
    parser.add_argument("--plot", default="own-signal.png")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(parser.get_default("parts")):
        parser.error(f"there is no part {unknown.pop()!r}")
    gr.logging().set_default_level(gr.log_levels.err)
    names = [*SYNTHETIC, *dict(args.recording)]
    if "sensitivity" in args.parts:
        table(["Modulation", STOCK, "Independent", "Soft"], partial(sensitivity, args), zip(MODULATIONS), 1)
    if "uncoded" in args.parts:
        headings = ["Interferer", STOCK, "Behind the best filter", "ofdm_rx"]
        table(headings, partial(survived, args), zip(names), 1, "+.0f")
    if "coded" in args.parts:
        headings = ["Interferer", "Independent", "Filter", "Linear", "Soft"]
        draw(["none", *names], table(headings, partial(coded, args), zip(["none", *names]), 1), args.plot)
    if "speed" in args.parts:
        speed(args)
    if "residual" in args.parts:
        residual(args)


if __name__ == "__main__":
    main()
