"""What a user says of their OFDM frames."""

from collections.abc import Hashable, Mapping
from contextlib import nullcontext
from typing import Any, NamedTuple

import numpy as np

from ... import _checks
from ...codes.constellations import PointTable, constellation_of
from ...codes.modulation import Modulation
from ...ofdm.carriers import MOST_FRAME_SAMPLES, CarrierPlan
from .coding import UNCODED, PayloadCoding, subcarrier_places
from .crc32 import MOST_GUESSES
from .header import HeaderField, OfdmHeader
from .message import MessageFormat
from .stock import stock_arguments

DEFAULT_FALSE_PACKETS = 1e-7
_MOST_MODES = 256


class Mode(NamedTuple):
    modulation: Modulation
    level: float  # the points' RMS at the allocator
    coding: PayloadCoding
    # We name QPSK with unit power, and digital.constellation_qpsk() has four times that.
    may_be_doubled: bool


class OfdmWaveform:
    """A description of your own OFDM frames, for ``OfdmReceiver``, ``OfdmTransmitter`` and their blocks.

    The first six arguments, and ``rolloff``, mean what they mean to GNU Radio's carrier allocator and cyclic
    prefixer. The allocator's output is taken to be shifted, as it is by default.

    Args:
        constellation: one of ``digital``'s, a list of points, or "bpsk", "qpsk", "8psk", "16qam", "64qam",
            "256qam" or "1024qam".
        decoder: any of ours; the pair of gr-fec's encoder and decoder; your own; or "uncoded". With None the
            receiver gives each frame's LLRs. Behind a header it may be a function, from the payload's number
            of bits to its decoder.
        check: "crc32", which is that of ``digital.crc32_bb``, at the message's end; None; or your function
            from the message's bytes to those to deliver, which returns None if they fail.
        codewords: how many follow each other in a frame that has no header.
        interleaver: for each bit that is sent, its place before interleaving; a shorter list applies to one
            block after another. "subcarrier" gives each subcarrier a codeword, as the paper does.
        header: an ``OfdmHeader``, or its first argument.
        modes: by the keys that a header's function returns, further pairs of a constellation and a decoder.
        payload_bits: how many are sent, if there is neither a header nor a code to say so.
        scrambler: the mask, seed and length of a ``digital.additive_scrambler_bb`` behind the check.
        bytes_msb_first: whether bytes give their highest bit first, as ``unpack_k_bits_bb`` does.
        points_msb_first: whether a point's first bit is the highest of its value.
        false_packets: the greatest chance that a frame without a code passes its CRC-32 with wrong bytes. It
            bounds the guesses at such a frame's weakest bits, and 0 forbids them.
        streams: 1, or 2 spatial streams from two antennas. Each carrier then takes two points in turn, and
            one more training symbol follows the sync words. Two streams need pilots.

    A frame without a header takes ``frame_samples`` samples and holds ``capacity`` bytes. With one, those are
    the most that it can.

    Examples:
        >>> data = [carrier for carrier in range(-26, 27) if carrier not in (-21, -7, 0, 7, 21)]
        >>> word = np.zeros(64)
        >>> word[6:59] = np.random.default_rng(1).choice([-1, 1], 53)
        >>> decoder = nr.Viterbi(nr.ConvolutionalCode(8 * (100 + 4)))
        >>> waveform = nr.OfdmWaveform(
        ...     64, 16, [data], [[-21, -7, 7, 21]], [[1, 1, 1, -1]], [word], "qpsk", decoder
        ... )
        >>> samples = nr.OfdmTransmitter(waveform).send(bytes(range(100)))
        >>> jammed = samples + 0.5 * nr.Interferer("bluetooth", 0.2).draw(len(samples))
        >>> nr.OfdmReceiver(waveform).receive(jammed) == [bytes(range(100))]
        True
    """

    def __init__(
        self,
        fft_len: int,
        cp_len: int,
        occupied_carriers: Any,
        pilot_carriers: Any,
        pilot_symbols: Any,
        sync_words: Any,
        constellation: Any,
        decoder: Any = None,
        check: Any = "crc32",
        *,
        codewords: int | None = None,
        interleaver: Any = None,
        header: Any = None,
        modes: Mapping[Hashable, tuple[Any, Any]] | None = None,
        payload_bits: int | None = None,
        scrambler: tuple[int, int, int] | None = None,
        rolloff: int = 0,
        bytes_msb_first: bool = False,
        points_msb_first: bool = False,
        false_packets: float = DEFAULT_FALSE_PACKETS,
        streams: int = 1,
    ) -> None:
        self._plan = plan = CarrierPlan(
            fft_len, cp_len, occupied_carriers, pilot_carriers, pilot_symbols, sync_words, rolloff, streams
        )
        self.fft_len, self.cp_len, self.streams = plan.size, plan.prefix, plan.streams
        if self.streams > 1 and isinstance(interleaver, str):
            raise ValueError(f"the interleaver {interleaver!r} needs a single stream")
        self._message = MessageFormat(check, scrambler, bool(bytes_msb_first))
        self._most_checks = min(int(_checks.real("false_packets", false_packets, 0, 1) * 2**32), MOST_GUESSES)
        self._header = None
        if header is not None:
            own = header if isinstance(header, OfdmHeader) else OfdmHeader(header)
            self._header = HeaderField(own, plan.slots_in(1))
        self._first_slot = self._header.points if self._header else 0
        self._modes: dict[Hashable, Mode] = {}
        for key, (points, own) in {**self._checked_modes(modes), None: (constellation, decoder)}.items():
            with nullcontext() if key is None else _checks.within(f"mode {key!r}"):
                modulation, level = constellation_of("constellation", points, bool(points_msb_first))
                coding = PayloadCoding(own, interleaver, len(plan.data), modulation.bits, check is not None)
            is_named_qpsk = isinstance(points, str) and modulation.bits == 2
            self._modes[key] = Mode(modulation, level, coding, is_named_qpsk)
        mode = self._modes[None]
        if any(each.coding.gives_llr != mode.coding.gives_llr for each in self._modes.values()):
            raise ValueError("either every mode has a decoder, or none has, so that all give LLRs")
        # Of the payload; or with a header, of the longest.
        self._bits = (
            self._longest(codewords, payload_bits) if self._header else self._fixed(codewords, payload_bits)
        )
        self.frame_samples = self._samples_of(mode, self._bits)
        _checks.integer("the number of samples in a frame", self.frame_samples, 1, MOST_FRAME_SAMPLES)
        self.capacity = mode.coding.message_bits(self._bits) // 8 - self._message.check_bytes
        if self.capacity < 1 and not mode.coding.gives_llr:
            raise ValueError(
                f"a frame's message has {mode.coding.message_bits(self._bits)} bits, which leaves no byte"
                + " beside its CRC-32" * self._message.has_crc
            )
        self.mapping = "subcarrier" if self._has_word_on_each_subcarrier() else "spread"

    @classmethod
    def of_ofdm_tx(cls, fft_len: int = 64, cp_len: int = 16, **settings: Any) -> "OfdmWaveform":
        """The frames of ``digital.ofdm_tx``, whose arguments it takes, and ``false_packets``."""
        false_packets = settings.pop("false_packets", DEFAULT_FALSE_PACKETS)
        return cls(
            **stock_arguments(fft_len, cp_len, **settings), decoder=UNCODED, false_packets=false_packets
        )

    def _checked_modes(self, modes: Any) -> dict[Hashable, tuple[Any, Any]]:
        if not modes:
            return {}
        if not self._header:
            raise ValueError("modes need a header, whose function chooses among them")
        listed = dict(enumerate(modes)) if isinstance(modes, list | tuple) else modes
        if not isinstance(listed, Mapping) or not all(
            isinstance(each, tuple | list) and len(each) == 2 for each in listed.values()
        ):
            raise ValueError("modes must be a dict of pairs, each of a constellation and a decoder")
        _checks.integer("the number of modes", len(listed), 1, _MOST_MODES)
        return dict(listed)

    def _samples_of(self, mode: Mode, bits: int) -> int:
        symbols = self._plan.symbol_of(self._first_slot + mode.modulation.symbols(bits) - 1) + 1
        return symbols * self._plan.period + max(self._plan.rolloff - 1, 0)

    def _longest(self, codewords: int | None, payload_bits: int | None) -> int:
        assert self._header
        mode = self._modes[None]
        if codewords is not None or payload_bits is not None or isinstance(mode.coding.interleaver, str):
            raise ValueError(
                "the header gives each payload's length, so codewords, payload_bits and the interleaver "
                "'subcarrier' cannot be given too"
            )
        symbols = (MOST_FRAME_SAMPLES - self._plan.rolloff) // self._plan.period - self._plan.training
        room = (self._plan.slots_in(symbols) - self._first_slot) * mode.modulation.bits
        return 8 * min(self._header.longest, room // 8)

    def _fixed(self, codewords: int | None, payload_bits: int | None) -> int:
        mode, carriers = self._modes[None], len(self._plan.data)
        coding, most = mode.coding, 10 * MOST_FRAME_SAMPLES
        if not coding.decoder:
            if payload_bits is None or codewords is not None or isinstance(coding.interleaver, str):
                raise ValueError(
                    "with no header and no fixed code, give the frame's length as payload_bits; codewords "
                    "and the interleaver 'subcarrier' need a decoder"
                )
            bits = _checks.integer("payload_bits", payload_bits, 1, most)
        elif payload_bits is not None:
            raise ValueError(
                "the code and the number of codewords give the payload's length; leave payload_bits out"
            )
        elif isinstance(coding.interleaver, str):
            if not self._plan.has_fixed_carriers or codewords not in (None, carriers):
                raise ValueError(
                    "the interleaver 'subcarrier' needs the same carriers in every symbol, and one codeword "
                    f"for each of them, which is {carriers}"
                )
            padded = mode.modulation.symbols(coding.decoder.code.n) * mode.modulation.bits
            return carriers * padded
        else:
            n = coding.decoder.code.n
            bits = n * _checks.integer("codewords", 1 if codewords is None else codewords, 1, most // n)
        if isinstance(coding.interleaver, np.ndarray) and bits % len(coding.interleaver):
            raise ValueError(
                f"the interleaver's length, {len(coding.interleaver)}, must divide the payload's {bits} bits"
            )
        return bits

    def _has_word_on_each_subcarrier(self) -> bool:
        modulation, _, coding, _ = self._modes[None]
        if (
            self._header
            or self.streams > 1
            or not coding.decoder
            or coding.interleaver is None
            or not self._plan.has_fixed_carriers
        ):
            return False
        wanted = subcarrier_places(len(self._plan.data), coding.decoder.code.n, modulation.bits)
        places = coding.places(self._bits)
        return (
            not isinstance(modulation, PointTable) and places is not None and np.array_equal(places, wanted)
        )

    def __repr__(self) -> str:
        size = f"{'up to ' * bool(self._header)}{self.capacity} bytes"
        return f"<OfdmWaveform: FFT {self.fft_len}, {self._modes[None].modulation.name}, {size}>"
