"""A third waveform needs only a description. It shares no number with the link or with Wi-Fi."""

import inspect
import zlib

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.codes.modulation import modulation_named
from gnuradio.noiserecycling.ofdm import waveform as ofdm
from gnuradio.noiserecycling.ofdm.grid import ResourceGrid
from gnuradio.noiserecycling.ofdm.receiver import StreamReceiver
from gnuradio.noiserecycling.ofdm.stages import STRATEGIES
from gnuradio.noiserecycling.ofdm.symbol_code import FieldCode, SymbolCode


class Toy:
    """Four training symbols; a header with the length, twice; and that many bytes with a CRC-32."""

    size, prefix = 128, 32
    used, pilots = np.r_[-51:0, 1:52] % size, np.array([-45, -27, -9, 9, 27, 45]) % size
    data, known = np.setdiff1d(used, pilots), np.zeros((5, size), np.complex64)
    known[0:4:2, used] = np.random.default_rng(3).choice([1, -1, 1j, -1j], (2, len(used)))
    known[1:4:2] = known[0:4:2] * np.exp(2j * np.pi * np.arange(size) * prefix / size)
    known[4, pilots] = 1, -1, 1, 1, -1, 1
    grid = ResourceGrid(known, prefix, 4, data, pilots)
    head = ofdm.SegmentFormat(grid, modulation_named("bpsk"), 4, SymbolCode(np.arange(96) * 37 % 96))
    body = ofdm.SegmentFormat(grid, modulation_named("16qam"), 5, SymbolCode(np.arange(384) * 83 % 384))

    preamble = ofdm.Preamble.of_pairs(known[:4], prefix, len(used) / size)
    first_segment, shortest_frame = ofdm.Header(head, 0, 5, 32), 6 * (size + prefix)

    def payload(self, length):
        bits = 8 * (length + 4)
        return ofdm.Payload(self.body, 0, 5 + -(-(bits + 6) // 192), bits)

    def read_header(self, header, message):
        return self.payload(int.from_bytes(message[:2], "little")) if message[:2] == message[2:] else None

    def check(self, payload, message):
        is_whole = zlib.crc32(message[:-4]).to_bytes(4, "little") == message[-4:]
        return {0: message[:-4]} if is_whole else {}, is_whole

    def known_fields(self, payload):
        return []

    def sent_runs(self, payload, message):
        bits = message and np.unpackbits(np.frombuffer(message, np.uint8), bitorder="little")
        return [ofdm.run_of(self, payload, message and FieldCode(self.body.code, len(bits)).encode([bits]))]


def send(data):
    payload = Toy().payload(len(data))
    cells = Toy.grid.with_symbols(payload.symbols).known.copy()
    messages = 2 * len(data).to_bytes(2, "little"), data + zlib.crc32(data).to_bytes(4, "little")
    for (form, _, end, *_), message in zip([Toy.first_segment, payload], messages, strict=True):
        bits = np.unpackbits(np.frombuffer(message, np.uint8), bitorder="little")
        points = form.modulation.modulate(FieldCode(form.code, len(bits)).encode(bits))
        cells[form.first : end, Toy.data] = points.reshape(-1, len(Toy.data))
    symbols = np.fft.ifft(cells, norm="ortho")
    return np.pad(np.c_[symbols[:, -Toy.prefix :], symbols].ravel(), 300)


def received(samples, strategy):
    batches = StreamReceiver(Toy(), 1, STRATEGIES[strategy]).receive(samples[None], threads=2)
    return [result.parts[0][0] for batch in batches for result in batch if result.parts]


def test_its_description_is_short():
    assert len(inspect.getsourcelines(Toy)[0]) < 60


@pytest.mark.parametrize("kind", ["bluetooth", "zigbee", "sweep"])
def test_it_is_received_under_an_interferer(kind):
    rng = np.random.default_rng(1)
    sent = [rng.bytes(length) for length in rng.integers(200, 900, 10)]
    samples = np.convolve(np.concatenate([send(data) for data in sent]), [0.9, 0, 0.3j, -0.2])
    samples *= np.exp(2j * np.pi * 0.004 * np.arange(len(samples)))
    samples += 0.04 * rng.normal(size=2 * len(samples)).view(complex)
    assert received(samples, "independent") == sent
    samples += 5 * nr.Interferer(kind, 0.2).draw(len(samples))
    assert (received(samples, "soft"), received(samples, "independent")) == (sent, [])
