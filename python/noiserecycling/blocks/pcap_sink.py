from typing import Any

import pmt
from gnuradio import gr

from .. import _checks
from .._files import PathLike
from ..recordings.pcap import HIGHEST_FREQUENCY, PcapWriter
from ..waveforms.wifi.modes import checked_bandwidth
from ..waveforms.wifi.packets import pdu_packet
from ._block import Block
from ._late_messages import MessageSink
from ._messages import bytes_of, scalars_of

_MESSAGES = pmt.intern("pdus")


class pcap_sink(Block, MessageSink, gr.basic_block):
    """Writes the ``pdus`` of a Wi-Fi receiver to a pcap file or a pipe, with radiotap headers. They may be
    ours or gr-ieee802-11's, with or without their FCS.

    As a File Sink does, it replaces the file. ``frequency`` and ``bandwidth`` are the channel's, in hertz.
    The frequency follows the radio's retuning, and by default is the radio's own. A narrower frame in a wide
    channel is written with its own centre.
    """

    _port = _MESSAGES

    def __init__(self, path: PathLike, frequency: float | None = None, *, bandwidth: float = 20e6) -> None:
        self._frequency = (
            None if frequency is None else _checks.real("frequency", frequency, 0, HIGHEST_FREQUENCY)
        )
        self._bandwidth = checked_bandwidth(bandwidth)
        try:
            file = open(path, "wb")  # noqa: SIM115 (it stays open across restarts)
            self._writer = PcapWriter(file, self._bandwidth)
        except OSError as error:
            raise ValueError(f"cannot write {path}: {error.strerror}") from None
        gr.basic_block.__init__(self, "pcap_sink", None, None)
        self.message_port_register_in(_MESSAGES)
        self.set_msg_handler(_MESSAGES, self._on_message)

    def _on_message(self, message: Any) -> None:
        try:
            if not self.fault:
                self._writer.write(
                    pdu_packet(bytes_of(message), scalars_of(message), self._frequency, self._bandwidth)
                )
        except ValueError as error:
            self._warn(f"dropping a message: {error}")
        except OSError as error:
            self._fail(error)
