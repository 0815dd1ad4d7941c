"""gr-uhd's blocks on a file. They clip and coerce in silence, as UHD does, and discover nothing.

The device's arguments are those of replay_driver.cc. An n210 divides 100 MHz, and a b200 takes any rate.
"""

import json
import time
from pathlib import Path
from types import SimpleNamespace as stream_args

import numpy as np
import pmt
from gnuradio import gr

MODELS = {  # channels, frequencies, and the gains for receiving and for sending
    "b200": (2, (42e6, 6008e6), (76, 89.75)),
    "n210": (1, (380e6, 4420e6), (38, 31.5)),
}


def tune_request(frequency, lo_offset):
    return stream_args(target_freq=frequency, lo_offset=lo_offset)


def _span(low, high):
    return stream_args(start=lambda: low, stop=lambda: high)


class _Usrp(gr.sync_block):
    def __init__(self, arguments, stream, is_sink):
        self._arguments = dict(pair.split("=") for pair in arguments.split(","))
        channels, self._frequencies, gains = MODELS[self._arguments["type"]]
        if len(stream.channels) > channels:
            raise IndexError("multi_usrp: RX channel 1 out of range for configured RX frontends")
        ports = [np.complex64] * len(stream.channels)
        gr.sync_block.__init__(self, "usrp", *((ports, None) if is_sink else (None, ports)))
        self._most_gain, self._ports, self._is_tag_due = gains[is_sink], ["TX/RX", "RX2"][: 2 - is_sink], True
        self._set = {"frequency": 1e9, "rate": 1e6, "gain": 0, "agc": 0, "antenna": self._ports[-1]}

    def start(self):
        if "log" in self._arguments:
            Path(self._arguments["log"]).write_text(json.dumps(self._set))
        return True

    def set_samp_rate(self, rate):
        is_divided = self._arguments["type"] == "n210"
        self._set["rate"] = 100e6 / np.clip(round(100e6 / rate), 4, 512) if is_divided else min(rate, 61.44e6)

    def get_samp_rate(self):
        return self._set["rate"]

    def get_freq_range(self, chan):
        return _span(*self._frequencies)

    def set_center_freq(self, request, chan):
        """The range that it lists counts on the digital mixer, whose reach shrinks at a high rate."""
        low, high = self._frequencies
        self._set["frequency"] = float(
            np.clip(getattr(request, "target_freq", request), low + 4e6, high - 4e6)
        )
        self._set["lo_offset"], self._is_tag_due = getattr(request, "lo_offset", 0), True

    def get_center_freq(self, chan):
        return self._set["frequency"]

    def get_gain_range(self, chan):
        return _span(0, self._most_gain)

    def set_gain(self, gain, chan):
        self._set["gain"] = float(np.clip(gain, 0, self._most_gain))

    def get_bandwidth_range(self, chan):
        return _span(200e3, 56e6)

    def set_bandwidth(self, bandwidth, chan):
        self._set["bandwidth"] = bandwidth

    def get_bandwidth(self, chan):
        return float(np.clip(self._set["bandwidth"], 200e3, 56e6))

    def get_clock_rate(self, mboard):
        """A B200 takes the highest power of two times the rate that it can, unless that is only twice."""
        if self._arguments["type"] == "n210":
            return 100e6
        multiple = 2 ** int(np.log2(61.44e6 / self._set["rate"]))
        return float(
            self._arguments.get("master_clock_rate", self._set["rate"] * (multiple if multiple > 2 else 1))
        )

    def get_antennas(self, chan):
        return self._ports

    def get_antenna(self, chan):
        return self._set["antenna"]

    def set_antenna(self, name, chan):
        if name not in self._ports:
            raise ValueError("Invalid antenna option")
        self._set["antenna"] = name


class usrp_source(_Usrp):
    def __init__(self, arguments, stream):
        super().__init__(arguments, stream, False)
        self._samples = np.fromfile(self._arguments["file"], np.complex64).reshape(-1, len(stream.channels))
        self._lose, self._lost = int(self._arguments.get("lose", 1 << 62)), 0

    def set_rx_agc(self, enable, chan):
        if self._arguments["type"] != "b200":
            raise RuntimeError("NotImplementedError: set_rx_agc() is not supported on this radio!")
        self._set["agc"] = int(enable)

    def work(self, input_items, output_items):
        place, rate = self.nitems_written(0), self._set["rate"]
        if place == self._lose:
            self._lose, self._lost, self._is_tag_due = 1 << 62, 1, True
        if self._is_tag_due:
            self._is_tag_due = False
            moment = pmt.make_tuple(
                pmt.from_uint64(int(place // rate) + self._lost), pmt.from_double(place / rate % 1)
            )
            for key, value in (
                ("time", moment),
                ("rate", pmt.from_double(rate)),
                ("freq", pmt.from_double(self._set["frequency"])),
            ):
                self.add_item_tag(0, place, pmt.intern(f"rx_{key}"), value)
        count = min(len(output_items[0]), self._lose - place)
        for output, row in zip(output_items, self._samples[place : place + count].T, strict=True):
            output[:count] = np.pad(row, (0, count - len(row)))
        time.sleep(count / rate)
        return count


class usrp_sink(_Usrp):
    def __init__(self, arguments, stream, length_tag):
        super().__init__(arguments, stream, True)
        Path(self._arguments["file"]).write_bytes(b"")

    def work(self, input_items, output_items):
        with open(self._arguments["file"], "ab") as file:
            input_items[0].tofile(file)
        time.sleep(len(input_items[0]) / self._set["rate"])
        return len(input_items[0])
