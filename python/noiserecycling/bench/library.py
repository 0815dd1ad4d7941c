"""Speed cases that need no GNU Radio."""

import hashlib
from collections.abc import Iterator
from functools import partial

import numpy as np

from .._checks import Array
from .._threads import over_frames
from ..codes.code import Code
from ..codes.convolutional import ConvolutionalCode
from ..codes.ldpc import LdpcCode
from ..codes.linear import RandomLinearCode
from ..codes.modulation import demodulate, modulate, noise_variance
from ..codes.polar import PolarCode
from ..decoders.baselines import HeapSgrand, TableOrbgrand
from ..decoders.belief import BeliefPropagation
from ..decoders.compiled import CompiledDecoder
from ..decoders.decoded import Decoder
from ..decoders.grand import Orbgrand, Sgrand
from ..decoders.scl import CaScl
from ..decoders.trellis import Bcjr, Viterbi
from ..noise.model import NoiseModel
from ..noise.source import NoiseSource
from ..recycling.plan import plan_order
from ..recycling.receiver import Receiver
from ..studies.trial import random_bits
from .race import QUIET_REPEATS, Case, Contender


def received(code: Code, noise: NoiseModel, frames: int) -> tuple[Array, Array]:
    """Messages of shape (m, frames, k), and their BPSK samples."""
    sent = random_bits([1], (noise.channels * frames, code.k)).reshape(noise.channels, frames, code.k)
    return sent, modulate(code.encode(sent)) + NoiseSource(noise, 1).draw(frames * code.n).reshape(
        -1, frames, code.n
    )


def _soft_values(code: Code, ebn0_db: float, frames: int) -> tuple[Array, Array]:
    """Messages and their LLRs in white noise, with a row for each frame."""
    variance = noise_variance(ebn0_db, code.rate)
    sent, y = received(code, NoiseModel([[variance]]), frames)
    return sent[0], demodulate(y[0], variance)


def decoding(name: str, decoder: Decoder, code: Code, ebn0_db: float, frames: int) -> Contender:
    sent, llr = _soft_values(code, ebn0_db, frames)
    return Contender(name, lambda: decoder.decode(llr).message, frames, sent)


def receiving(
    name: str,
    code: Code,
    noise: NoiseModel,
    frames: int,
    strategy: str,
    learn: bool = False,
) -> Contender:
    sent, y = received(code, noise, frames)
    receiver = Receiver([Orbgrand(code)] * noise.channels, noise, strategy)

    def run() -> Array:
        if learn:  # from a cold start
            receiver.noise = None
        return np.array([out.message for out in receiver.decode(y) if out])

    return Contender(name, run, frames * noise.channels, sent)


def chain(code: Code, channels: int, rho: float, ebn0_db: float) -> NoiseModel:
    return NoiseModel.gauss_markov(channels, rho, noise_variance(ebn0_db, code.rate))


def guessing(size: int) -> Iterator[Case]:
    code, polar = RandomLinearCode(128, 110), PolarCode(64, 46)
    decoders = {
        "plain table": TableOrbgrand(code),
        "Orbgrand": Orbgrand(code),
        "Orbgrand, 1-line": Orbgrand(code, variant="1-line"),
    }
    yield Case(
        "ORBGRAND [128,110], 4.5 dB",
        "frame",
        [decoding(name, d, code, 4.5, 3000 * size) for name, d in decoders.items()],
    )
    likeliest = {"plain heap": HeapSgrand(polar), "Sgrand": Sgrand(polar)}
    yield Case(
        "SGRANDAB, CA-Polar [64,46], 4 dB",
        "frame",
        [decoding(name, d, polar, 4, 1000 * size) for name, d in likeliest.items()],
    )


def ldpc(size: int) -> Iterator[Case]:
    code = LdpcCode.code_block(10752, 8448, 1)
    exact = decoding("sum-product", BeliefPropagation(code, algorithm="sum-product"), code, 2.65, 32 * size)
    yield Case(
        "5G LDPC (10752,8448), 2.65 dB",
        "frame",
        [exact, decoding("min-sum", BeliefPropagation(code), code, 2.65, 300 * size)],
    )


def polar_contenders(size: int) -> list[Contender]:
    code = PolarCode(256, 170)
    return [
        decoding("CaScl, L = 32 always", CaScl(code, adaptive=False), code, 3, 1000 * size),
        decoding("CaScl, adaptive", CaScl(code), code, 3, 5000 * size),
    ]


def strategies(size: int) -> Iterator[Case]:
    code, short = RandomLinearCode(128, 110), RandomLinearCode(64, 46)
    names = ["independent", "static", "dynamic", "soft"]
    yield Case(
        "Scenario A, 4.5 dB",
        "codeword",
        [receiving(name, code, chain(code, 2, 0.6, 4.5), 2000 * size, name) for name in names],
    )
    points = ("independent", 4.45), ("dynamic", 2.2), ("soft", -0.55)
    near = [
        receiving(
            f"{name}, {ebn0} dB",
            short,
            chain(short, 8, 0.8, ebn0),
            3000 * size // (10 if name == "dynamic" else 1),
            name,
        )
        for name, ebn0 in points
    ]
    learned = receiving(
        "soft, learning, -0.55 dB", short, chain(short, 8, 0.8, -0.55), 3000 * size, "soft", learn=True
    )
    yield Case("Scenario B, each near BLER 1e-3", "codeword", [*near, learned])


def _one_a_call(decoder: Decoder, llr: Array) -> None:
    for frame in llr:
        decoder.decode(frame)


def calls(size: int) -> Iterator[Case]:
    """The frames are easy, so that the call's own time shows."""
    short, polar, lifted = RandomLinearCode(64, 46), PolarCode(256, 170), LdpcCode(200, 100)
    decoders: list[CompiledDecoder] = [
        Orbgrand(short),
        Sgrand(short),
        CaScl(polar),
        BeliefPropagation(lifted),
        BeliefPropagation(lifted, algorithm="sum-product"),
        Viterbi(ConvolutionalCode(100)),
        Bcjr(ConvolutionalCode(100)),
    ]
    for decoder in decoders:
        frames = 200 * size
        llr = _soft_values(decoder.code, 6, frames)[1]
        yield Case(
            f"{decoder!r} {getattr(decoder, 'algorithm', '')}".strip(),
            "frame",
            [
                Contender("in a batch", partial(_in_threads, decoder, llr, 1), frames),
                Contender("one a call", partial(_one_a_call, decoder, llr[:, None]), frames),
            ],
        )


def _in_threads(work: CompiledDecoder | Receiver, given: Array, threads: int) -> None:
    work.decode(given, threads=threads)


def threads(size: int) -> Iterator[Case]:
    """Hashing shows what the machine gives a second thread."""
    rows = np.ones((20 * size, 1 << 20), np.uint8)

    def digest(part: slice) -> None:
        hashlib.sha256(rows[part].data)

    yield Case(
        "SHA-256",
        "MB",
        [
            Contender(f"threads={t}", partial(over_frames, digest, len(rows), 10, t), len(rows))
            for t in (1, 2)
        ],
        QUIET_REPEATS,
    )
    code, short = RandomLinearCode(128, 110), RandomLinearCode(64, 46)
    polar, lifted = PolarCode(256, 170), LdpcCode.code_block(10752, 8448, 1)
    for decoder, ebn0_db, frames in (
        (Orbgrand(code), 4, 5000),
        (CaScl(polar), 3, 10_000),
        (BeliefPropagation(lifted), 2.65, 400),
    ):
        llr = _soft_values(decoder.code, ebn0_db, frames * size)[1]
        runs = [Contender(f"threads={t}", partial(_in_threads, decoder, llr, t), len(llr)) for t in (1, 2)]
        yield Case(f"{decoder!r}, {ebn0_db} dB", "frame", runs, QUIET_REPEATS)
    for name, used, noise, strategy in [
        ("A, 4 dB", code, chain(code, 2, 0.6, 4), "static"),
        ("A, 3.25 dB", code, chain(code, 2, 0.6, 3.25), "soft"),
        ("B, -0.5 dB", short, chain(short, 8, 0.8, -0.5), "soft"),
    ]:
        frames = 16_000 * size // noise.channels
        y = received(used, noise, frames)[1]
        receiver = Receiver(Orbgrand(used), noise, strategy)
        runs = [
            Contender(f"threads={t}", partial(_in_threads, receiver, y, t), y[..., 0].size) for t in (1, 2)
        ]
        yield Case(f"Scenario {name}, {strategy}", "codeword", runs, QUIET_REPEATS)


def scaling(size: int) -> Iterator[Case]:
    code, rng = RandomLinearCode(64, 46), np.random.default_rng(1)
    chains = [
        receiving(f"m = {m}", code, chain(code, m, 0.8, 0), 6400 * size // m, "soft") for m in (64, 640)
    ]
    yield Case("Soft, chain", "codeword", chains)
    loadings = rng.standard_normal((640, 2)) / 2
    models = [NoiseModel(0.24 * np.eye(m) + loadings[:m] @ loadings[:m].T) for m in (64, 640)]
    yield Case(
        "Soft, rank 2",
        "codeword",
        [receiving(f"m = {n.channels}", code, n, 6400 * size // n.channels, "soft") for n in models],
    )
    noise = chain(code, 8, 0.8, 0)
    yield Case(
        "Soft, scenario B, 0 dB",
        "codeword",
        [receiving(f"{f} frames", code, noise, f, "soft") for f in (500 * size, 5000 * size)],
    )

    def planned(model: NoiseModel) -> None:
        plan_order(model, "any")

    dense = [rng.standard_normal((m, m)) for m in (128, 1024)]
    yield Case(
        "plan_order, dense",
        "plan",
        [
            Contender(f"m = {len(a)}", partial(planned, NoiseModel(a @ a.T + np.eye(len(a)))), 1)
            for a in dense
        ],
    )
