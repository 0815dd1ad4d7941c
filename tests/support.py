"""Helpers that several test files use."""

import itertools
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.studies.scene import Scene
from scipy import sparse

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
RELEASED = ROOT / "tests" / "promises" / "released"
COMMAND = [sys.executable, "-m", "gnuradio.noiserecycling"]
PAPER_CORRELATION = [[1, 0.6, 0.8], [0.6, 1, 0.4], [0.8, 0.4, 1]]
PAPER_NOISE = nr.NoiseModel.from_correlation([1, 1.2, 0.8], PAPER_CORRELATION)


def shared(name):
    """Other people's test data, which lies beside the checkout if it is there at all."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"../shared/data/{name} is absent")
    return path


def cli(*words, status=0, **options):
    done = subprocess.run(
        [*COMMAND, *map(str, words)], capture_output=True, text=True, timeout=200, **options
    )
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def radio(profile, file="air.cf32", **options):
    """The name of a stand-in radio, for use with the replay_radio fixture."""
    kind = f"uhd:type={profile}" if profile in ("b200", "n210") else f"soapy:driver=replay,profile={profile}"
    options = {"file": Path(file).resolve(), "log": Path("radio.json").resolve(), **options}
    return ",".join([kind, *(f"{key}={value}" for key, value in options.items())])


def cli_json(*words, **options):
    return json.loads(cli(*words, "--json", **options).stdout)


def write_sigmf(stem, samples, fields=(), captures=()):
    np.asarray(samples, np.complex64).tofile(f"{stem}.sigmf-data")
    fields = {"core:datatype": "cf32_le", "core:version": "1.0.0", "core:sample_rate": 2e6, **dict(fields)}
    document = {"global": fields, "captures": list(captures) or [{"core:sample_start": 0}], "annotations": []}
    Path(f"{stem}.sigmf-meta").write_text(json.dumps(document))


def random_bits(shape, seed=0):
    return np.random.default_rng(seed).integers(0, 2, shape, dtype=np.uint8)


def all_messages(k):
    return np.array(list(itertools.product([0, 1], repeat=k)), np.uint8)


def alist_text(matrix):
    rows, columns = sparse.lil_matrix(matrix).rows, sparse.lil_matrix(sparse.csr_matrix(matrix).T).rows
    lines = [
        [len(columns), len(rows)],
        [max(map(len, columns)), max(map(len, rows))],
        map(len, columns),
        map(len, rows),
    ]
    lines += [[index + 1 for index in entries] for entries in (*columns, *rows)]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


def random_covariance(m, seed, is_complex=False, rank=None, floor=0.2):
    rng = np.random.default_rng(seed)
    shape = m, rank or m
    loadings = rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if is_complex else 0)
    return np.diag(floor * rng.uniform(0.7, 1.3, m)) + loadings @ loadings.conj().T / shape[1] / (
        1 + is_complex
    )


def noisy_llr(code, ebn0_db, frames, seed=0):
    """Messages, and their LLRs after BPSK and white noise."""
    sent, variance = random_bits((frames, code.k), seed), 1 / (2 * code.k / code.n * 10 ** (ebn0_db / 10))
    noise = np.random.default_rng(seed + 1).standard_normal((frames, code.n), np.float32)
    return sent, np.float32(2 / variance) * (
        code.encode(sent) * np.float32(2) - 1 + np.float32(variance**0.5) * noise
    )


def transmit(codes, noise, frames, modulation="bpsk", seed=0):
    """Each channel's messages, and samples of shape (m, frames, symbols). A code of None sends nothing."""
    sent = [code and random_bits((frames, code.k), seed + j) for j, code in enumerate(codes)]
    rows = [
        code and nr.modulate(code.encode(bits), modulation) for code, bits in zip(codes, sent, strict=True)
    ]
    shape = next(row.shape for row in rows if row is not None)
    z = (
        nr.NoiseSource(noise, seed, modulation != "bpsk" or None)
        .draw(shape[0] * shape[1])
        .reshape(-1, *shape)
    )
    return sent, z + np.array([np.zeros(shape, np.float32) if row is None else row for row in rows])


def wrong(results, sent):
    """Which words are wrong, by data channel and frame."""
    return np.array(
        [(out.message != bits).any(axis=1) for out, bits in zip(results, sent, strict=True) if out]
    )


def chain(code, m, rho, ebn0_db, modulation="bpsk"):
    return nr.NoiseModel.gauss_markov(m, rho, nr.noise_variance(ebn0_db, code.rate, modulation))


def through_the_air(samples, snr_db=20, offset=1.3, fft_size=64, seed=0):
    """OFDM samples after a delay, echoes, a frequency offset in subcarriers, and white noise."""
    echoed = np.convolve(np.pad(samples, (1234, 100)), np.array([1, 0, 0.4j, 0, 0, -0.2, 0, 0, 0, 0.1]) / 1.1)
    shifted = echoed * np.exp(2j * np.pi * offset / fft_size * np.arange(len(echoed)))
    noise = nr.NoiseSource([[0.04 * 10 ** (-snr_db / 10)]], seed, True).draw(len(shifted))[0]
    return (shifted + noise).astype(np.complex64)


def antenna_scene(traffic, antennas, interferers, is_early, seed):
    """With random echoes, and interferers that start before each preamble or in mid-frame."""
    starts = "before-preamble" if is_early else "mid-frame"
    return Scene(traffic, interferers, seed, antennas=antennas, echoes="random", starts=starts)


def ofdm_traffic(frame_format, count, seed=0):
    """Messages that fill a frame each, and their samples."""
    rng, transmitter = np.random.default_rng(seed), nr.OfdmTransmitter(frame_format)
    messages = [rng.bytes(transmitter.format.capacity) for _ in range(count)]
    return messages, np.concatenate([transmitter.send(message) for message in messages])


def ruined(samples, frame_format, frames):
    """These frames keep their header, but the second half of their payload is noise."""
    damaged, length = samples.copy(), (frame_format or nr.OfdmFormat()).frame_samples
    for frame in frames:
        half = damaged[frame * length + length // 2 : (frame + 1) * length - 80]
        half[:] = nr.NoiseSource([[0.04]], frame, True).draw(len(half))[0]
    return damaged
