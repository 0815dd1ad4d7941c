"""Wi-Fi frames for tests. The 802.11n transmitter here follows the standard bit by bit, and shares no code
with the package."""

import struct
import zlib
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from gnuradio import noiserecycling as nr

RMS = 52**0.5 / 64
HALF = [1, 1, -1, -1, 1, 1, -1, 1, -1, 1, 1, 1, 1, 1, 1, -1, -1, 1, 1, -1, 1, -1, 1, 1, 1, 1]
LONG = [*HALF, 0, 1, -1, -1, 1, 1, -1, 1, -1, 1, -1, -1, -1, -1, -1, 1, 1, -1, -1, 1, -1, 1, -1, 1, 1, 1, 1]
PILOTS = [-21, -7, 7, 21]
KEPT = {
    2: [1, 1],
    3: [1, 1, 1, 0],
    4: [1, 1, 1, 0, 0, 1],
    6: [1, 1, 1, 0, 0, 1, 1, 0, 0, 1],
}  # rate 1 - 1/key
MCS = [(1, 2), (2, 2), (2, 4), (4, 2), (4, 4), (6, 3), (6, 4), (6, 6)]  # bits a point, and that key
LEVELS = {1: [-1, 1], 2: [-3, -1, 3, 1], 3: [-7, -5, -1, -3, 7, 5, 1, 3]}  # by the bits, first highest


def mpdu(length, seed=0):
    """A data frame between made-up stations."""
    header = bytes.fromhex("0800 0000 020000000001 020000000002 020000000003 0000")
    body = (header + np.random.default_rng(seed).bytes(length))[: length - 4]
    return body + zlib.crc32(body).to_bytes(4, "little")


def noise(count, snr_db, seed=0):
    return nr.NoiseSource([[RMS**2 * 10 ** (-snr_db / 10)]], seed, True).draw(count)[0]


def traffic(rates, length=200, gap=300, snr_db=35, bandwidth=20e6):
    sent, transmitter = (
        [mpdu(length, seed) for seed in range(len(rates))],
        nr.WifiTransmitter(bandwidth=bandwidth),
    )
    samples = np.concatenate(
        [np.pad(transmitter.send(*each), (gap, 0)) for each in zip(sent, rates, strict=True)]
    )
    return sent, samples + noise(len(samples), snr_db)


RADIOTAP = {0: "Q", 1: "B", 2: "B", 3: "HH", 5: "b", 6: "b", 12: "B", 13: "B"}
NAMES = {0: "tsft", 1: "flags", 2: "rate", 3: "megahertz", 5: "power", 6: "noise", 12: "snr"}


def records(path):
    """A pcap's packets, each with its ``frame``, ``seconds``, ``ns`` and radiotap fields."""
    data, found = Path(path).read_bytes()[24:], []
    while data:
        seconds, ns, length, skipped, present = struct.unpack("<III6xHI", data[:24])
        fields, place = dict.fromkeys(NAMES.values()), 8
        for number, layout in RADIOTAP.items():
            if present >> number & 1:
                place += -place % struct.calcsize(layout[0])
                fields[NAMES.get(number, "zero")] = struct.unpack_from("<" + layout, data, 16 + place)[0]
                place += struct.calcsize(layout)
        frame, data = data[16 + skipped : 16 + length], data[16 + length :]
        found.append(
            SimpleNamespace(frame=frame, seconds=seconds + ns / 1e9, ns=seconds * 10**9 + ns, **fields)
        )
    return found


def packets(path):
    return [record.frame for record in records(path)]


def bits(value, count):
    return [value >> place & 1 for place in range(count)]


def crc8(message):
    register = [1] * 8
    for bit in message:
        fed = bit ^ register[7]
        register = [fed, register[0] ^ fed, register[1] ^ fed, *register[2:7]]
    return [1 - bit for bit in reversed(register)]


def sequence(count, register=(1,) * 7):
    out = []
    for _ in range(count):
        register = (register[3] ^ register[6], *register[:6])
        out.append(register[0])
    return np.array(out)


def points(message, width, key, columns, carriers):
    """By symbol and data subcarrier."""
    taps = [1, 0, 1, 1, 0, 1, 1], [1, 1, 1, 1, 0, 0, 1]
    coded = np.stack([np.convolve(message, each)[: len(message)] % 2 for each in taps], 1).ravel()
    count, half = carriers * width, max(width // 2, 1)
    coded = coded[np.resize(KEPT[key], len(coded)) == 1].reshape(-1, count)
    sent = np.zeros_like(coded)
    for k in range(count):
        i = count // columns * (k % columns) + k // columns
        sent[:, half * (i // half) + (i + count - columns * i // count) % half] = coded[:, k]
    axes = np.array(LEVELS[half])[sent.reshape(len(sent), carriers, -1, half) @ 2 ** np.arange(half)[::-1]]
    return axes @ [1, 1j][: axes.shape[-1]] / np.sqrt(axes.shape[-1] * np.mean(np.square(LEVELS[half])))


def symbol(values, prefix=16):
    """From subcarriers around the centre."""
    cells = np.zeros(64, complex)
    cells[np.arange(len(values)) - len(values) // 2] = values
    return np.fft.ifft(cells)[np.arange(-prefix, 64)]


def with_pilots(data, index, turn=0):
    edge = (len(data) + 4) // 2
    values = np.zeros(2 * edge + 1, complex)
    values[[k + edge for k in range(-edge, edge + 1) if k and k not in PILOTS]] = data
    values[np.add(PILOTS, edge)] = np.roll([1, 1, 1, -1], -turn) * (1 - 2 * sequence(index % 127 + 1)[-1])
    return values


def signal(length, rate=(1, 1, 0, 1)):
    message = [*rate, 0, *bits(length, 12)]
    return points([*message, sum(message) % 2, *[0] * 6], 1, 2, 16, 48)[0]


def ht_signal(mcs=0, length=100, wide=0, aggregate=0, stbc=0, ldpc=0, short=0, extension=0, smoothing=1):
    message = [
        *bits(mcs, 7),
        wide,
        *bits(length, 16),
        smoothing,
        1,
        1,
        aggregate,
        *bits(stbc, 2),
        ldpc,
        short,
    ]
    message += bits(extension, 2)
    return 1j * points([*message, *crc8(message), *[0] * 6], 1, 2, 16, 48)


def with_preamble(header_symbols, *rest):
    preamble = nr.WifiTransmitter().send(b"x")[:320]
    headers = [symbol(with_pilots(data, index)) for index, data in enumerate(header_symbols)]
    return np.concatenate([preamble, *headers, *rest]).astype(np.complex64)


def ht_frame(psdu, mcs, weights=1, **fields):
    """A beamformer gives the subcarriers from -28 to 28 their ``weights``, after the legacy part."""
    width, key = MCS[mcs % 8]
    each, prefix = 52 * width * (key - 1) // key, 8 if fields.get("short") else 16
    message = np.r_[np.zeros(16, int), np.unpackbits(np.frombuffer(psdu, np.uint8), bitorder="little")]
    end = len(message)
    message = np.pad(message, (0, 6 + -(end + 6) % each))
    message ^= sequence(len(message), (1, 0, 0, 1, 1, 0, 1))
    message[end : end + 6] = 0
    data = [
        symbol(with_pilots(row, n + 3, n) * weights, prefix)
        for n, row in enumerate(points(message, width, key, 13, 52))
    ]
    covered = 4 + -(-len(data) * (64 + prefix) // 80)
    headers = [signal(3 * covered - 3), *ht_signal(mcs, len(psdu), **fields)]
    short = np.fft.fft(with_preamble([])[32:96])[np.arange(-28, 29)]
    training = symbol(short * weights), symbol(np.array([1, 1, *LONG, -1, -1]) * weights)
    return with_preamble(headers, *training, *data)


def aggregate(frames):
    """An empty frame makes a delimiter that only pads."""
    whole = b""
    for frame in frames:
        head = [0] * 4 + bits(len(frame), 12)
        whole += (
            bytes(-len(whole) % 4)
            + np.packbits(head + crc8(head), bitorder="little").tobytes()
            + b"N"
            + frame
        )
    return whole
