"""The canceller in front of gr-dtv's DVB-T receiver, beside the textbook filters; and its speed.

ladder: the strongest interferer that the receiver survives, in steps of 5 dB.
cost: the SNR that the receiver needs with no interferer, with and without the canceller.
antennas: how far a noise antenna takes a wideband interferer down.
speed: millions of samples a CPU-second.
"""

import argparse
import multiprocessing
import tempfile
import threading
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, dtv, fft, gr
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling._checks import Array
from gnuradio.noiserecycling.studies.filters import FILTERS

KINDS = ["tones", "narrowband", "fm", "bluetooth", "zigbee", "chirp", "sweep", "hopping", "random-impulses"]
SNR_DB = 25
SURVIVING = 0.9  # of the packets that arrive with no interferer
FFT_SIZE, PREFIX, CARRIERS, DATA_CARRIERS, PACKET = 2048, 64, 1705, 1512, 188
# The receiver starts at the second superframe, which is 272 symbols in. This leaves it about 500 packets.
SAMPLES = 1_100_000
MODULATION = dtv.MOD_16QAM, dtv.NH
PILOTS = *MODULATION, dtv.C2_3, dtv.C2_3, dtv.GI_1_32, dtv.T2k, 1, 0
OUTER_CODE = 2, 8, 0x11D, 255, 239, 8, 51, 8
INTERLEAVER = 136, 12, 17
PATIENCE = 10  # seconds; the receiver does not always end by itself


def run_chain(*chain: Any) -> None:
    graph = gr.top_block()
    graph.connect(*chain)
    graph.start()
    waiter = threading.Thread(target=graph.wait)
    waiter.start()
    waiter.join(PATIENCE)
    graph.stop()
    waiter.join()


@cache
def broadcast() -> tuple[set[bytes], Array]:
    """The packets and the samples, at unit power, of DVB-T in 2k mode with 16-QAM at rate 2/3."""
    packets = np.random.default_rng(0).integers(0, 256, (1600, PACKET), np.uint8)
    packets[:, 0] = 0x47
    run_chain(
        blocks.vector_source_b(packets.ravel().tolist()),
        dtv.dvbt_energy_dispersal(1),
        dtv.dvbt_reed_solomon_enc(*OUTER_CODE),
        dtv.dvbt_convolutional_interleaver(*INTERLEAVER),
        dtv.dvbt_inner_coder(1, DATA_CARRIERS, *MODULATION, dtv.C2_3),
        dtv.dvbt_bit_inner_interleaver(DATA_CARRIERS, *MODULATION, dtv.T2k),
        dtv.dvbt_symbol_inner_interleaver(DATA_CARRIERS, dtv.T2k, 1),
        dtv.dvbt_map(DATA_CARRIERS, *MODULATION, dtv.T2k, 1),
        dtv.dvbt_reference_signals(gr.sizeof_gr_complex, DATA_CARRIERS, FFT_SIZE, *PILOTS),
        sink := blocks.vector_sink_c(FFT_SIZE),
    )
    symbols = np.array(sink.data(), np.complex64).reshape(-1, FFT_SIZE)
    samples = np.hstack([symbols[:, -PREFIX:], symbols]).ravel()[:SAMPLES]
    return {packet.tobytes() for packet in packets}, samples / np.std(samples)


def receive(path: Path, in_front: tuple[Any, ...], count: Any) -> None:
    run_chain(
        blocks.file_source(gr.sizeof_gr_complex, str(path)),
        *in_front,
        dtv.dvbt_ofdm_sym_acquisition(1, FFT_SIZE, CARRIERS, PREFIX, 30),
        fft.fft_vcc(FFT_SIZE, True, [], True),
        dtv.dvbt_demod_reference_signals(gr.sizeof_gr_complex, FFT_SIZE, DATA_CARRIERS, *PILOTS),
        dtv.dvbt_demap(DATA_CARRIERS, *MODULATION, dtv.T2k, 1),
        dtv.dvbt_symbol_inner_interleaver(DATA_CARRIERS, dtv.T2k, 0),
        dtv.dvbt_bit_inner_deinterleaver(DATA_CARRIERS, *MODULATION, dtv.T2k),
        blocks.vector_to_stream(1, DATA_CARRIERS),
        dtv.dvbt_viterbi_decoder(*MODULATION, dtv.C2_3, 768),
        dtv.dvbt_convolutional_deinterleaver(*INTERLEAVER),
        dtv.dvbt_reed_solomon_dec(*OUTER_CODE),
        dtv.dvbt_energy_descramble(8),
        sink := blocks.vector_sink_b(),
    )
    data = bytes(sink.data())
    count.value = len(
        broadcast()[0] & {data[start : start + PACKET] for start in range(0, len(data), PACKET)}
    )


def delivered(samples: Array, *in_front: Any) -> int:
    """The packets that gr-dtv's receiver gets right, behind these blocks.

    It has a process of its own, since it can crash on a signal that it cannot follow.
    """
    context = multiprocessing.get_context("fork")
    count = context.Value("i", 0)
    with tempfile.TemporaryDirectory() as folder:
        samples.astype(np.complex64).tofile(path := Path(folder, "air.cf32"))
        child = context.Process(target=receive, args=(path, in_front, count))
        child.start()
        child.join(2 * PATIENCE)
        child.kill()
        child.join()
    return int(count.value)


def interferer(kind: str, seed: int) -> Array:
    frequency = 0 if kind in ("sweep", "hopping") else 0.163
    samples: Array = nr.Interferer(kind, frequency, bandwidth=0.05, seed=seed).draw(SAMPLES)
    return samples


def noisy(seed: int, snr_db: float = SNR_DB) -> Array:
    return added(broadcast()[1], interferer("wideband", 1000 + seed), -snr_db)


def added(samples: Array, other: Array, power_db: float) -> Array:
    return samples + np.float32(10 ** (power_db / 20)) * other


def power_db(samples: Array) -> float:
    return float(10 * np.log10(np.mean(abs(samples) ** 2)))


def survived(remedy: Callable[[Array], Array], wanted: Array, other: Array) -> list[int]:
    """The interferer's powers at which packets arrive. The climb ends after three failures in a row."""
    enough = SURVIVING * delivered(wanted)
    powers: list[int] = []
    for power in range(-20, 31, 5):
        if power > max(powers, default=-25) + 15:
            break
        if delivered(remedy(added(wanted, other, power))) >= enough:
            powers.append(power)
    return powers


def ladder(kinds: list[str], seed: int) -> None:
    print("| Interferer | Alone | Best filter | Canceller | It also fails at |\n|---|---|---|---|---|")
    for kind in kinds:
        wanted, other = noisy(seed), interferer(kind, seed)
        filters = [each for name, each in FILTERS.items() if (name == "blanking") == ("impulses" in kind)]
        best = [power for each in filters for power in survived(each, wanted, other)]
        ours = survived(nr.Canceller().clean, wanted, other)
        strongest = [max(each, default="none") for each in (survived(np.asarray, wanted, other), best, ours)]
        gaps = [str(power) for power in range(-20, max(ours, default=-20), 5) if power not in ours]
        print("|", " | ".join(map(str, [kind, *strongest, ", ".join(gaps)])), "|", flush=True)


def cost(_: list[str], seed: int) -> None:
    print("| SNR (dB) | Packets alone | Behind the canceller | Samples changed |\n|---|---|---|---|")
    for snr_db in (12, 12.2, 12.4, 12.6, 12.8, 13, 13.5, SNR_DB):
        cleaned = nr.Canceller().clean(heard := noisy(seed, snr_db))
        print(
            f"| {snr_db} | {delivered(heard)} | {delivered(cleaned)} | {np.count_nonzero(cleaned != heard)} |"
        )


def antennas(_: list[str], seed: int) -> None:
    print(
        "| Interferer (dB) | Signal at the noise antenna (dB) | Least gain (dB) | Median |\n|---|---|---|---|"
    )
    count = 150_000
    wanted, other = broadcast()[1][-count:], interferer("wideband", seed)[:count]
    for power, leak in (0, None), (10, None), (30, None), (10, -20), (10, 0), (-10, 0), (None, 0):
        gains = []
        for channel in range(20 * seed, 20 * seed + 20):
            signal = nr.AntennaArray(noise_db=None, seed=2 * channel).apply(wanted)
            level = 0 if power is None else 10 ** (power / 20)
            heard = nr.AntennaArray(noise_db=-SNR_DB, seed=2 * channel + 1).apply(level * other)
            heard += signal * np.array([[1], [0 if leak is None else 10 ** (leak / 20)]], np.float32)
            cleaned = nr.Canceller(antennas=2).clean(heard)
            gains.append(power_db(heard[0] - signal[0]) - power_db(cleaned - signal[0]))
        print(f"| {power} | {leak} | {min(gains):.1f} | {np.median(gains):.1f} |", flush=True)


def speed(kinds: list[str], seed: int) -> None:
    print("| Interferer at +10 dB | MS a CPU-second |\n|---|---|")
    wanted, chunk = noisy(seed), 1 << 15
    cases = {
        "none": wanted[None],
        **{kind: added(wanted, interferer(kind, seed), 10)[None] for kind in kinds},
    }
    other = interferer("wideband", seed)
    cases["wideband, with a noise antenna"] = np.stack(
        [added(wanted, other, 10), 3 * other + wanted[::-1] / 20]
    )
    for name, heard in cases.items():
        canceller, seconds = nr.Canceller(antennas=len(heard)), []
        for _ in range(5):
            before = time.process_time()
            for start in range(0, SAMPLES, chunk):
                canceller.feed(heard[:, start : start + chunk])
            seconds.append(time.process_time() - before)
        print(f"| {name} | {SAMPLES / np.median(seconds) / 1e6:.1f} |", flush=True)


def main() -> None:
    parts = {part.__name__: part for part in (ladder, cost, antennas, speed)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--seed", type=int, default=11)
    args = parser.parse_args()
    gr.logging().set_default_level(gr.log_levels.err)
    parts[args.part](args.kinds, args.seed)


if __name__ == "__main__":
    main()
