"""Noise recycling: decode one channel, and use its noise to help its neighbours.

Names load when they are first used, so only the blocks need GNU Radio.
"""

import importlib as _importlib
import os as _os
import sys as _sys
import typing as _typing

from ._version import __version__ as __version__

_HOMES = {
    "codes.bch": ["BchCode"],
    "codes.convolutional": ["ConvolutionalCode"],
    "codes.crc": ["CrcCode"],
    "codes.ldpc": ["LdpcCode"],
    "codes.linear": ["LinearCode", "RandomLinearCode"],
    "codes.modulation": ["demodulate", "modulate", "noise_variance"],
    "codes.polar": ["PolarCode"],
    "codes.wifi_ldpc": ["WifiLdpcCode"],
    "decoders.belief": ["BeliefPropagation"],
    "decoders.decoded": ["Decoded", "Decoder"],
    "decoders.gr_fec": ["GrFecCode", "GrFecDecoder"],
    "decoders.grand": ["Orbgrand", "Sgrand"],
    "decoders.scl": ["CaScl"],
    "decoders.trellis": ["Bcjr", "Viterbi"],
    "noise.model": ["NoiseModel"],
    "noise.source": ["NoiseSource"],
    "recycling.plan": ["Plan", "plan_order"],
    "recycling.receiver": ["Receiver"],
    "recordings.recording": ["Recording"],
    "ofdm.canceller": ["Canceller"],
    "waveforms.link.format": ["OfdmFormat"],
    "air.antenna_array": ["AntennaArray"],
    "air.front_end": ["FrontEnd"],
    "air.interferer": ["Interferer"],
    "waveforms.gnuradio.description": ["OfdmWaveform"],
    "waveforms.gnuradio.header": ["OfdmHeader"],
    "waveforms.receiver": ["OfdmReceiver"],
    "waveforms.transmitter": ["OfdmTransmitter"],
    "waveforms.wifi.formats": ["WifiFormat"],
    "waveforms.wifi.receiver": ["WifiReceiver"],
    "waveforms.wifi.transmitter": ["WifiTransmitter"],
    "studies.rates": ["achievable_rates", "code_rate", "gauss_markov_rates", "pair_bound", "recycled_bler"],
    "studies.results": ["Simulation"],
    "studies.simulation": ["simulate"],
}
_BLOCKS = [
    "antenna_array", "canceller", "correlated_channel", "correlation_display", "covariance_estimator",
    "curve_display", "decoder", "delivery_display", "demapper", "encoder", "error_counter", "front_end",
    "interference", "link_display", "modulator", "noise_estimator", "ofdm_receiver", "ofdm_rx",
    "ofdm_transmitter", "pcap_sink", "planner", "radio_sink", "radio_source", "recording_source", "recycler",
    "recycling_display", "recycling_receiver", "subcarrier_demodulator", "subcarrier_modulator",
    "wifi_receiver", "wifi_transmitter",
]  # fmt: skip
_LIBRARY = {name: home for home, names in _HOMES.items() for name in names}
__all__ = sorted(_LIBRARY)


def _check_extension() -> None:
    try:
        native = _importlib.import_module("._native", __name__)
    except ImportError as error:
        raise ImportError(
            f"the compiled part of gr-noiserecycling does not load in {_sys.executable} ({error}). "
            "It is missing, "
            "or was built for another Python: install the module again with this one."
        ) from error
    if wanted := _os.environ.get("NOISERECYCLING_ISA"):
        native.use_instruction_set(wanted)


def __getattr__(name: str) -> _typing.Any:
    if name not in _LIBRARY and name not in _BLOCKS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = _LIBRARY.get(name, f"blocks.{name}")
    globals()[name] = getattr(_importlib.import_module(f".{home}", __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, *_BLOCKS, "__version__"]


if _sys.argv[1:2] != ["doctor"]:  # that command must start, to explain the fault
    _check_extension()
