"""What ``wifi`` delivers from a recording with several busy channels, beside runs that are told each one."""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import zlib
from pathlib import Path

import numpy as np
from gnuradio import noiserecycling as nr
from scipy import signal

RATE = 100e6
Format = nr.WifiFormat
# By band: its centre in megahertz, and each network's channel number, centre, SNR and kinds of frames. A kind
# is a rate or a format, with the distance of its centre from the network's.
LOW = [(1, 0), (11, 0), (24, 0), (Format("n", 4), 0)]
BANDS = {
    "channels 1, 6 and 11": (2437, [(1, 2412, 40, LOW), (6, 2437, 25, LOW), (11, 2462, 16, LOW)]),
    "80 and 20 MHz": (
        5220,
        [
            (42, 5210, 30, [(6, -30), (Format("n", 5, width_mhz=40), -20), (Format("a", width_mhz=80), 0),
                            (Format("ac", 7, ldpc=True, width_mhz=80), 0)]),
            (52, 5260, 20, [(6, 0), (Format("ax", 4, ldpc=True), 0)]),
        ],
    ),
}  # fmt: skip


def made_frame(random, kind, offset_hz):
    """At the recording's rate, with the power that a frame of 20 MHz has in each of its subchannels."""
    form, rate_mbps = (kind, None) if isinstance(kind, Format) else (None, kind)
    width, body = form.width_mhz if form else 20, random.bytes(100 if rate_mbps == 1 else 500)
    psdu = body + zlib.crc32(body).to_bytes(4, "little")
    sent = nr.WifiTransmitter(bandwidth=1e6 * width).send(psdu, rate_mbps, format=form)
    padded = np.pad(sent / np.std(sent), (4 * width, 4 * width + -len(sent) % width))  # to whole microseconds
    dense = signal.resample(padded, round(len(padded) * RATE / (1e6 * width)))
    return dense * (width / 20) ** 0.5 * np.exp(2j * np.pi * offset_hz / RATE * np.arange(len(dense)))


def write_band(path, centre_mhz, networks, seconds, seed):
    """Each channel is busy about half the time. It returns the number of frames."""
    random, count, sent = np.random.default_rng(seed), round(seconds * RATE), 0
    heard = nr.NoiseSource([[RATE / 20e6]], seed, True).draw(count)[0]
    for _, megahertz, snr_db, kinds in networks:
        place, error_hz = 1000, random.uniform(-100e3, 100e3)
        while True:
            kind, apart = kinds[random.integers(len(kinds))]
            frame = made_frame(random, kind, (megahertz + apart - centre_mhz) * 1e6 + error_hz)
            if place + len(frame) > count:
                break
            heard[place : place + len(frame)] += frame * 10 ** (snr_db / 20)
            place, sent = place + len(frame) + random.integers(3000, 2 * len(frame) + 3001), sent + 1
    (heard * np.float32(1e-3)).tofile(path)
    return sent


def run(*words):
    """The command's report, and the processor time that it took."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    command = [sys.executable, "-m", "gnuradio.noiserecycling", "wifi", *map(str, words), "--json"]
    report = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    return report, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=0.2, help="of each recording")
    parser.add_argument("--seed", type=int, default=2029)
    args = parser.parse_args()
    print(
        "| Band | Frames sent | Delivered | Processor time (s) | Delivered when told | Time when told (s) |"
    )
    print("|---|---|---|---|---|---|")
    for name, (centre_mhz, networks) in BANDS.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "band.cf32")
            sent = write_band(path, centre_mhz, networks, args.seconds, args.seed)
            words = path, "--rate", RATE, "--frequency", 1e6 * centre_mhz
            report, seconds = run(*words)
            told = [run(*words, "--wifi-channel", number) for number, *_ in networks]
        frames, longer = sum(each["frames"] for each, _ in told), sum(each for _, each in told)
        print(f"| {name} | {sent} | {report['frames']} | {seconds:.1f} | {frames} | {longer:.1f} |")


if __name__ == "__main__":
    main()
