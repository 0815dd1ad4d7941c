"""Each format's radiotap fields, as Wireshark reads them."""

from pathlib import Path

import numpy as np
import pytest
from flowgraphs import pmt
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.blocks._messages import bytes_message
from gnuradio.noiserecycling.recordings.timeline import Moment
from gnuradio.noiserecycling.waveforms.wifi.metadata import PduSettings, frame_pdu
from gnuradio.noiserecycling.waveforms.wifi.session import WifiFrame
from wifi_frames import mpdu, records
from wireshark import tshark

Format = nr.WifiFormat
VHT = {
    "group_id": 63, "partial_aid": 300, "no_txop_power_save": 1, "guard_disambiguation": 1,
    "ldpc_extra_symbol": 1,
}  # fmt: skip
HE = {
    "bss_color": 45, "uplink": 1, "beam_change": 1, "spatial_reuse": 9, "txop": 101, "ldpc_extra_segment": 1,
    "padding_factor": 3, "extension_disambiguity": 1,
}  # fmt: skip
# A format, its rate in the standard's tables, its header's fields, and what Wireshark must show of it.
CASES = [
    (Format("b"), 1, {},
     {"wlan_radio.phy": 4, "channel.flags.cck": 1, "channel.flags.ofdm": 0, "flags.preamble": 0}),
    (Format("b", short_preamble=True), 5.5, {}, {"flags.preamble": 1, "wlan_radio.start_tsf": 100}),
    (Format("b"), 11, {}, {"wlan_radio.start_tsf": 100}),
    (Format("a"), 24, {}, {"channel.flags.cck": 0, "channel.flags.ofdm": 1, "wlan_radio.start_tsf": 100}),
    (Format("n", 7, ldpc=True, guard_us=0.4), 72.2, {}, {"mcs.fec": 1, "mcs.stbc": 0, "mcs.format": 0}),
    (Format("n", 3, stbc=True), 26, {}, {"mcs.fec": 0, "mcs.stbc": 1, "wlan_radio.start_tsf": 100}),
    (Format("n", 1, greenfield=True), 13, {}, {"mcs.format": 1}),
    (Format("ac", 4), 39, dict.fromkeys(VHT, 0),
     {"wlan_radio.phy": 8, "vht.coding.0": 0, "vht.stbc": 0, "vht.beamformed": 0, "vht.txop_ps": 0}),
    (Format("ac", 8, ldpc=True, guard_us=0.4, beamformed=True), 86.7, VHT,
     {"vht.coding.0": 1, "vht.beamformed": 1, "vht.gid": 63, "vht.paid": 300, "vht.txop_ps": 1,
      "vht.sgi_nsym_da": 1, "wlan_radio.11ac.ldpc_extra_ofdm_symbol": 1}),
    (Format("ac", 2, stbc=True), 19.5, {}, {"vht.stbc": 1, "vht.nss.0": 1, "vht.gid": None}),
    (Format("ac", 9, ldpc=True), 86.7, {}, {"vht.mcs.0": 9}),
    (Format("ax", 11, ldpc=True, beamformed=True), 143.4, HE,
     {"wlan_radio.phy": 11, "he.data_3.bss_color": 45, "he.data_3.ul_dl": 1, "he.data_3.beam_change": 1,
      "he.data_4.spatial_reuse": 9, "he.data_6.txop_value": 101, "he.data_3.ldpc_extra_symbol_segment": 1,
      "he.pre_fec_padding_factor": 3, "he.pe_disambiguity": 1, "he.data_3.coding": 1, "he.txbf": 1,
      "he.data_5.ltf_symbol_size": 2}),
    (Format("ax", 7, guard_us=3.2), 73.1, {"padding_factor": 4},
     {"he.data_5.ltf_symbol_size": 3, "he.pre_fec_padding_factor": 0, "he.data_3.coding": 0,
      "he.data_1.bss_color_known": 0}),
    (Format("ax", 2, extended_range=True, guard_us=1.6), 24.4, {}, {"he.data_1.ppdu_format": 1}),
    (Format("ax", extended_range=True, tones=106), 3.8, {}, {"he.data_5.data_bw_ru_allocation": 6}),
    (Format("ax", 4, stbc=True, training=1), 51.6, {}, {"he.data_3.stbc": 1, "he.num_ltf_symbols": 1}),
    (Format("ax", 3, dcm=True), 17.2, {}, {"he.data_3.data_dcm": 1}),
    (Format("n", 7, width_mhz=40), 135, {}, {"mcs.bw": 1, "mcs.index": 7}),
    (Format("ac", 9, width_mhz=40), 180, {}, {"vht.bw": 1}),
    # Wireshark takes neighbours of one format and TSFT for an aggregate with one width, so this parts them.
    (Format("a", width_mhz=80), 24, {}, {"wlan_radio.start_tsf": 100}),
    (Format("ac", 9, guard_us=0.4, width_mhz=80), 433.3, {}, {"vht.bw": 4}),
    (Format("ax", 5, ldpc=True, width_mhz=40), 137.6, {}, {"he.data_5.data_bw_ru_allocation": 1}),
    (Format("ax", 11, ldpc=True, width_mhz=80), 600.5, {}, {"he.data_5.data_bw_ru_allocation": 2}),
    (Format("n", 7, width_mhz=40, streams=2), 270, {}, {"mcs.index": 15}),
    (Format("ac", 7, width_mhz=80, streams=2), 585, {}, {"vht.nss.0": 2}),
    (Format("ax", 7, streams=2), 172.1, {}, {"he.data_6.nsts": 2, "he.num_ltf_symbols": 1}),
]  # fmt: skip


def message(form, rate_mbps, fields):
    """As the receiver block makes it, of a frame that starts after 100 µs."""
    mcs, is_fine = None if form.standard in "ab" else form.mcs, form.standard == "ax"
    frame = WifiFrame(
        mpdu(60), rate_mbps, 2000, 20.0, 0.0, np.ones(64, "F"), 0, mcs, form.guard_us < 0.8, False,
        -20.0, -40.0, format=form, fields=tuple(fields.items()),
        fine_channel=np.arange(256, dtype="F") if is_fine else None,
    )  # fmt: skip
    settings = PduSettings(1e6 * form.width_mhz)
    return bytes_message(*frame_pdu(frame, Moment(100e-6, 10**18, 2437e6), settings))


def written(messages):
    sink = nr.pcap_sink("out.pcap")
    for each in messages:
        sink.to_basic_block()._post(pmt.intern("pdus"), each)
    sink.stop()
    return Path("out.pcap").read_bytes()


def test_wireshark_reads_each_formats_rate_and_settings():
    names = sorted({name for *_, shown in CASES for name in shown})
    fields = [name if name.startswith("wlan") else f"radiotap.{name}" for name in names]
    capture = written(message(*case[:3]) for case in CASES)
    checks, rates, *columns = tshark(capture, "wlan.fcs.status", "wlan_radio.data_rate", *fields)
    assert checks == ["1"] * len(CASES)
    for (form, rate_mbps, _, shown), rate, *row in zip(CASES, rates, *columns, strict=True):
        is_coarse = form.dcm or (form.standard, form.mcs) == ("ac", 9)  # in radiotap's steps of 0.5 Mb/s
        assert float(rate) == pytest.approx(rate_mbps, abs=0.25 if is_coarse else 0.05), form
        read = {name: int(text, 0) if text else None for name, text in zip(names, row, strict=True)}
        assert {name: read[name] for name in shown} == shown, form


def test_the_tsft_lies_behind_each_formats_preamble():
    """802.11ax has 36 µs of fields before its long training, and 8 more for extended range."""
    leads_us = {
        Format("b"): 192, Format("n", greenfield=True): 24, Format("ac"): 40, Format("ac", stbc=True): 44,
        Format("ax", guard_us=3.2): 36 + 16, Format("ax", guard_us=1.6, extended_range=True): 44 + 8,
    }  # fmt: skip
    written(message(form, 1, {}) for form in leads_us)
    assert [each.tsft - 100 for each in records("out.pcap")] == list(leads_us.values())


def test_a_pdu_names_its_format_and_only_that_formats_settings():
    legacy, dsss, high = (pmt.to_python(pmt.car(message(*CASES[index][:3]))) for index in (3, 1, 11))
    assert (legacy["format"], dsss["format"], high["format"]) == ("802.11a/g/p", "802.11b", "802.11ax")
    assert {key: dsss[key] for key in dsss.keys() - legacy.keys()} == {"short_preamble": True}
    assert {"mcs": 11, "ldpc": True, "guard_us": 0.8, "encoding": 7, **HE}.items() <= high.items()
    assert np.array_equal(high["fine_channel"], np.arange(256))


@pytest.mark.parametrize("name", ["802.11n", "802.11ac", "802.11ax", "802.11be", 7])
def test_another_makers_odd_settings_cost_no_frame(name):
    odd = {"format": name, "mcs": 300, "guard_us": 7.0, "tones": "all", "group_id": -4, "txop": 1e30}
    written([pmt.cons(pmt.to_pmt(odd), pmt.init_u8vector(30, list(mpdu(30))))])
    assert [each.frame for each in records("out.pcap")] == [mpdu(30)]
