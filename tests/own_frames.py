"""OFDM frames that only GNU Radio's blocks have made, and the air that they cross."""

import zlib

import numpy as np
import pytest
from flowgraphs import blocks, gr, run, source, tag
from gnuradio import noiserecycling as nr

digital = pytest.importorskip("gnuradio.digital")
fft = pytest.importorskip("gnuradio.fft")

PILOTS = [-21, -7, 7, 21]
DATA = [each for each in range(-26, 27) if each and each not in PILOTS]


def packets(count, length, seed=0):
    rng = np.random.default_rng(seed)
    return [rng.bytes(each) for each in np.broadcast_to(length, count).tolist()]


def frames_from(rows, key, *chain):
    """The samples that a chain of tagged-stream blocks makes of each row of bytes."""
    starts = np.cumsum([0, *map(len, rows)]).tolist()
    tags = [tag(start, key, len(row)) for start, row in zip(starts, rows, strict=False)]
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    for block in chain:  # a whole frame must fit each buffer
        if not isinstance(block, gr.hier_block2):
            block.set_min_output_buffer(0, (1 << 21) // block.output_signature().sizeof_stream_item(0))
    graph.connect(source(np.concatenate(rows).astype(np.uint8), tags=tags), *chain, sink)
    run(graph)
    cuts = sorted({each.offset for each in sink.tags() if str(each.key) == key})
    return np.split(np.array(sink.data(), np.complex64), cuts[1:])


def ofdm_tx(sent, **settings):
    rows = [np.frombuffer(each, np.uint8) for each in sent]
    return frames_from(rows, "packet_length", digital.ofdm_tx(**settings))


def allocated(rows, points, plan, rolloff=0):
    """Each row holds a frame's values, which choose among the points."""
    size, prefix, *carriers = plan
    return frames_from(
        rows,
        "length",
        digital.chunks_to_symbols_bc(list(points)),
        digital.ofdm_carrier_allocator_cvc(size, *carriers, "length"),
        fft.fft_vcc(size, False, (), True),
        digital.ofdm_cyclic_prefixer(size, size + prefix, rolloff, "length"),
    )


def word(size, carriers, seed=0):
    values = np.zeros(size, complex)
    values[np.add(carriers, size // 2)] = np.random.default_rng(seed).choice([-1, 1], len(carriers))
    return values.tolist()


def plan(size=64, prefix=16, pilots="fixed", words="two"):
    """The first six arguments of an OfdmWaveform."""
    used = [each for each in range(-size * 13 // 32, size * 13 // 32 + 1) if each]
    rows = {"fixed": [used[5::14]], "none": [[]], "moving": [used[first::12] for first in (0, 4, 8)]}[pilots]
    symbols = [[(1, -1, 1j)[(at + len(row)) % 3] * 1.2 for at in range(len(row))] for row in rows]
    chirp = np.exp(1j * np.pi * (np.arange(size) - size // 2) ** 2 / size) * np.abs(word(size, used))
    odd = (2**0.5 * np.array(word(size, [each for each in used if each % 2], 1))).tolist()
    sync = {
        "two": [odd, word(size, used)],
        "odd": [odd],
        "full": [word(size, used)],
        "chirp": [chirp.tolist()],
    }
    return size, prefix, [sorted(set(used) - set(row)) for row in rows], rows, symbols, sync[words]


def bits_of(data, order="little"):
    return np.unpackbits(np.frombuffer(data, np.uint8), bitorder=order)


def with_crc(data):
    return data + zlib.crc32(data).to_bytes(4, "little")


def values_of(bits, width):
    """With each point's first bit lowest."""
    return np.pad(bits, (0, -len(bits) % width)).reshape(-1, width) @ (1 << np.arange(width))


def on_the_air(frames, snr_db, kind=None, power_db=10, offset=0.004, gap=500, seed=0, parts=False):
    """With echoes and a frequency offset in cycles a sample. The frames have unit power."""
    sent = np.concatenate([np.pad(frame, (gap, 0)) for frame in frames]) / np.std(np.concatenate(frames))
    signal = np.convolve(np.pad(sent, (300, 2000)), [0.92, 0, 0.3j, 0, 0, -0.2])
    signal *= np.exp(2j * np.pi * offset * np.arange(len(signal)))
    rest = (
        np.random.default_rng(seed).normal(size=2 * len(signal)).view(complex)
        * (10 ** (-snr_db / 10) / 2) ** 0.5
    )
    if kind:
        rest += nr.Interferer(kind, 0.163, seed=seed).draw(len(signal)) * 10 ** (power_db / 20)
    return (signal, rest) if parts else (signal + rest).astype(np.complex64)
