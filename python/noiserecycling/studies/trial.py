"""One batch of a simulation. Its counts depend on the scenario, the point and the batch's number alone."""

import pickle
from functools import lru_cache

import numpy as np

from .. import _checks
from .._checks import Array
from .._threads import single_threaded_blas
from ..codes.modulation import modulation_named
from ..noise.model import NoiseModel
from ..noise.source import NoiseSource
from ..recycling.receiver import Results
from .results import Point, squares_of
from .scenario import Scenario

# Stored results resume from a batch number, so these sizes and the seeding are part of their format.
_BITS_A_UNIT = 1 << 20
_MOST_UNITS = 32


def _unit_frames(scenario: Scenario) -> int:
    return max(16, _BITS_A_UNIT // (scenario.codes[0].n * scenario.noise.channels))


def first_unit(batch: int) -> int:
    """Batches grow from one unit of frames, so that easy points end soon and hard ones run lean."""
    growing = min(batch, 4 * _MOST_UNITS)
    return sum(1 + index // 4 for index in range(growing)) + (batch - growing) * _MOST_UNITS


def frames_before(scenario: Scenario, batch: int) -> int:
    return min(first_unit(batch) * _unit_frames(scenario), scenario.max_frames)


def random_bits(entropy: list[int], shape: tuple[int, int]) -> Array:
    count = shape[0] * shape[1]
    raw = np.random.PCG64(entropy).random_raw(count // 64 + 1).astype("<u8")
    return np.unpackbits(raw.view(np.uint8))[:count].reshape(shape)


def _transmit(
    scenario: Scenario, noise: NoiseModel, entropy: list[int], frames: int
) -> tuple[list[Array], Array, Array]:
    """Messages, symbols and noise."""
    scheme = modulation_named(scenario.modulation)
    messages = [random_bits([*entropy, j + 1], (frames, code.k)) for j, code in enumerate(scenario.codes)]
    symbols = scheme.modulate(
        np.array([code._encode(bits) for code, bits in zip(scenario.codes, messages, strict=True)])
    )
    seed = int(np.random.PCG64([*entropy, _checks.MAX_CHANNELS + 1]).random_raw())
    source = NoiseSource(noise, seed, scheme.is_complex or None)
    return messages, symbols, source.draw(frames * symbols.shape[2]).reshape(symbols.shape)


@lru_cache(maxsize=1)
def _unpacked(packed: bytes) -> Scenario:
    """A worker keeps the scenario that its own parent process sent, and with it the decoders' tables."""
    scenario: Scenario = pickle.loads(packed)
    return scenario


def run_batch(packed: bytes, ebn0_db: float, batch: int, curves: list[int]) -> dict[int, Point]:
    """By curve. All curves see the same samples."""
    scenario = _unpacked(packed)
    noise, size = scenario.noise_at(ebn0_db), _unit_frames(scenario)
    counts = {
        index: [*np.zeros((3, noise.channels), np.int64), np.zeros(2 + noise.channels)] for index in curves
    }
    with single_threaded_blas():
        for unit in range(first_unit(batch), first_unit(batch + 1)):
            frames = min(size, scenario.max_frames - unit * size)
            if frames <= 0:
                break
            entropy = [scenario.seed, round((ebn0_db + 1000) * 1e6), unit]
            messages, symbols, z = _transmit(scenario, noise, [*entropy, 1], frames)
            received = symbols + z
            for index in curves:
                curve, y = scenario.curves[index], received
                receiver = scenario.receiver(curve, noise)
                if curve.warm_up:
                    receiver.decode(np.add(*_transmit(scenario, noise, [*entropy, 2], curve.warm_up)[1:]))
                if curve.strategy == "genie":
                    innovation = (noise.genie_variances[:, None] * noise._precision).astype(z.dtype)
                    y = symbols + np.tensordot(innovation, z, 1)
                results = receiver.decode(y)
                for totals, more in zip(counts[index], _counts(results, messages), strict=True):
                    totals += more
    frames = frames_before(scenario, batch + 1) - frames_before(scenario, batch)
    return {
        index: Point(
            ebn0_db, blocks.tolist(), bits.tolist(), decodes.tolist(), frames, squares=squares.tolist()
        )
        for index, (blocks, bits, decodes, squares) in counts.items()
    }


def _counts(results: Results, messages: list[Array]) -> list[Array]:
    pairs = zip(results, messages, strict=True)
    bits = np.array([(out.message != sent).sum(axis=1, dtype=np.int32) for out, sent in pairs if out])
    return [np.count_nonzero(bits, axis=1), bits.sum(axis=1), results.decodes.sum(axis=1), squares_of(bits)]
