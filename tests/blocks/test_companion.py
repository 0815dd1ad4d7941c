"""Every example compiles and runs, and every block definition makes working code."""

import itertools
import os
import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from flowgraphs import compile_flowgraphs, gr, run_qt, run_script
from gnuradio import noiserecycling as nr
from support import ROOT, cli, radio, write_sigmf
from wifi_frames import noise, packets, traffic

yaml = pytest.importorskip("yaml")
EXAMPLES = sorted((ROOT / "examples").glob("*.grc"))
DEFINITIONS = [yaml.safe_load(path.read_text()) for path in sorted((ROOT / "grc").glob("*.yml"))]


def example_device(profile):
    return radio(profile).removeprefix("soapy:driver=").removeprefix("uhd:")


def compile_blocks(name, placed, connections):
    flowgraph = {
        "options": {
            "parameters": {"id": name, "generate_options": "no_gui", "run_options": "run"},
            "states": {},
        },
        "blocks": [
            {"name": label, "id": kind, "parameters": values, "states": {"state": "enabled"}}
            for label, kind, values in placed
        ],
        "connections": connections,
        "metadata": {"file_format": 1},
    }
    Path(f"{name}.grc").write_text(yaml.safe_dump(flowgraph))
    compile_flowgraphs([f"{name}.grc"], Path.cwd())


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    compile_flowgraphs(EXAMPLES, folder)
    return folder


def test_every_example_compiles(compiled):
    for example in EXAMPLES:
        assert "noiserecycling." in (compiled / f"{example.stem}.py").read_text()


@pytest.mark.parametrize("name", ["two_channels_by_hand", "gr_fec_by_hand"])
def test_hand_wired_examples_gain(compiled, name):
    blers = dict(re.findall(r"(\w+), channel 0: BLER (\S+),", run_script(compiled / f"{name}.py")))
    assert float(blers["recycled"]) < float(blers["lead"]) / 2


@pytest.mark.parametrize(
    ("name", "frames", "most"), [("dynamic_recycling", 20000, 3e-3), ("three_channel_ldpc", 100, 0.1)]
)
def test_receiver_examples(compiled, name, frames, most):
    blers = re.findall(rf"BLER (\S+), .* in {frames} frames", run_script(compiled / f"{name}.py"))
    assert len(blers) == 3
    assert max(map(float, blers)) < most


def test_the_playback_example(compiled):
    Path("file").write_bytes(bytes(3000))
    cli("transmit", "file", "--to", "link.sigmf-meta")
    assert "(frames . 3)" in run_script(compiled / "sigmf_playback.py")


@pytest.mark.parametrize(
    ("name", "change", "condition"),
    [
        ("three_channels_live", "top.set_ebn0_db(3.5); top.set_strength(1.1)",
         "top.soft_errors.frames > 4000"
         " and top.soft_errors.bler.sum() < top.independent_errors.bler.sum() / 5"
         " and top.curve.simulation.curves['Independent'][-1].value == 3.5"),
        ("ofdm_subcarriers", "top.set_power_db(3); top.set_centre(-7.5)",
         "top.soft_errors.frames > 2000 and top.soft_errors.bler[0] < top.independent_errors.bler[0] / 2"),
        ("ofdm_loopback", "top.set_snr_db(22); top.set_kind('sweep'); top.set_doppler(100)",
         "min(top.soft.status.frames, top.linear.status.frames) > 10 > top.independent.status.frames"
         " and top.interferer._interferer.kind == 'sweep'"
         " and top.delivered.shares['Soft'] > 0.6 > top.delivered.shares['Independent']"),
        ("wifi_loopback", "top.set_power_db(8); top.set_kind('sweep'); top.set_rate(48)",
         "top.soft.status.frames > 10 > top.independent.status.frames"
         " and top.delivered.shares['Soft'] > 0.6 > top.delivered.shares['Independent']"),
        ("wifi_loopback", "top.set_power_db(-30); top.set_rate(12); top.set_hidden_db(3)",
         "top.soft.status.collided_frames > 40"
         " and top.delivered.shares['Soft'] > 0.8 > 0.6 > top.delivered.shares['Linear']"),
        ("wifi_loopback", "top.set_power_db(-30); top.set_snr_db(40); top.set_scheme(('ax', 11))",
         "top.soft.status.rate_mbps > 143 and top.soft.status.frames > 5 > top.soft.status.lost_frames"),
        ("ofdm_rx_drop_in", "top.set_power_db(5)",
         "top.ours.status.frames > 100"
         " and top.delivered.shares['Recycling'] > 0.9 > 0.1 > top.delivered.shares['Stock']"),
        ("subcarriers_by_hand", "top.set_centre(13.4)",
         "top.recycled_errors.frames > 600"
         " and top.recycled_errors.bler[0] < top.independent_errors.bler[0] / 2"),
        ("own_waveform", "top.set_kind('sweep')",
         "top.receiver.status.frames > 20 > top.receiver.status.lost_frames * 5"),
        ("antennas_loopback", "top.set_power_db(12); top.set_snr_db(22)",
         "top.soft.status.frames > 15 > 3 * max(top.independent.status.frames, top.single.status.frames)"),
    ],
)  # fmt: skip
def test_qt_examples(compiled, name, change, condition):
    run_qt(compiled, name, change, condition)


def test_the_canceller_example_opens_its_constellations(compiled):
    script = """
import time, numpy, canceller_qpsk as example
from gnuradio import blocks
application = example.Qt.QApplication([])
top, sinks = example.canceller_qpsk(), [blocks.vector_sink_c() for _ in range(3)]
for symbols, sink in zip([top.heard_symbols, top.alone_symbols, top.paired_symbols], sinks):
    top.connect(symbols, blocks.head(8, 30000), sink)
top.start()
while min(sink.nitems_read(0) for sink in sinks) < 30000:
    time.sleep(0.05)
top.stop()
top.wait()
print(*(numpy.std(abs(numpy.real(sink.data()[10000:]))) for sink in sinks))
"""
    output = run_script("-c", script, cwd=compiled, env={**os.environ, "QT_QPA_PLATFORM": "offscreen"})
    heard, alone, paired = map(float, output.split()[-3:])
    assert heard / 4 > alone > 2 * paired


def test_the_wifi_recording_example_writes_a_pcap(compiled):
    sent, samples = traffic([6, 54, 24] * 4)
    write_sigmf("wifi", samples, {"core:sample_rate": 20e6})
    run_script(compiled / "wifi_recording.py")
    assert packets("wifi.pcap") == sent


@pytest.mark.parametrize(
    ("kind", "sender", "listener"),
    [("soapy", "hackrf", "rtlsdr"), ("soapy", "plutosdr", "hackrf"), ("soapy", "lime", "plutosdr"),
     ("soapy", "hackrf", "lime"), ("usrp", "b200", "n210"), ("usrp", "n210", "b200")],
)  # fmt: skip
def test_a_lone_message_crosses_the_radio_examples(compiled, replay_radio, kind, sender, listener):
    script = f"""
import time, numpy, pmt, {kind}_transmit as example
from gnuradio import noiserecycling as nr
top = example.{kind}_transmit(device={example_device(sender)!r})
top.msg_disconnect(top.messages, "strobe", top.transmitter, "pdus")
top.start()
top.transmitter.to_basic_block()._post(pmt.intern("pdus"), pmt.intern("alone"))
air = {str(Path("air.cf32").resolve())!r}
while nr.OfdmReceiver().receive(numpy.fromfile(air, numpy.complex64)) != [b"alone"]:
    time.sleep(0.05)
top.stop()
top.wait()
"""
    Path("air.cf32").touch()
    run_script("-c", script, cwd=compiled, env=replay_radio)
    settings = repr({"device": example_device(listener)})
    run_qt(compiled, f"{kind}_receive", "", "top.receiver.status.frames == 1", settings, replay_radio)


def radio_traffic(name, profile):
    """A B210 has two streams on its two antennas, or 40 MHz on one."""
    sent, samples = traffic([6, 54, 24] * 4)
    if profile != "b200":
        return sent, samples, 20e6
    form = nr.WifiFormat("n", 4, streams=2) if name == "b210" else nr.WifiFormat("n", 4, width_mhz=40)
    send, antennas = nr.WifiTransmitter(bandwidth=1e6 * form.width_mhz).send, form.streams
    frames = [send(psdu, format=form if index % 2 else None) for index, psdu in enumerate(sent)]
    chains = np.hstack(
        [np.pad(each, [(0, antennas - len(each)), (600, 0)]) for each in map(np.atleast_2d, frames)]
    )
    heard = np.array([[1, 0.5j], [0.6, -0.8]])[:antennas, :antennas] @ chains
    return sent, heard.T.ravel() + noise(heard.size, 35), 1e6 * form.width_mhz


@pytest.mark.parametrize(
    ("name", "profile"),
    [("soapy", "hackrf"), ("soapy", "plutosdr"), ("soapy", "lime"), ("usrp", "n210"), ("usrp", "b200"),
     ("b210", "b200")],
)  # fmt: skip
def test_the_wifi_radio_examples_write_a_pcap(compiled, replay_radio, name, profile):
    sent, samples, bandwidth = radio_traffic(name, profile)
    samples.astype(np.complex64).tofile("air.cf32")
    settings = {"device": example_device(profile), "capture": str(Path("radio.pcap").resolve()), "gain": "30"}
    if bandwidth != 20e6:
        settings["bandwidth"] = bandwidth
    run_qt(
        compiled,
        f"wifi_{name}",
        "",
        "top.receiver.status.frames > 11 and '12 frames good' in top.status.qwidget().text()",
        repr(settings),
        replay_radio,
    )
    assert packets("radio.pcap") == sent


def test_every_example_has_a_note():
    for example in EXAMPLES:
        notes = [each for each in yaml.safe_load(example.read_text())["blocks"] if each["id"] == "note"]
        assert len(notes[0]["parameters"]["comment"]) > 80, example


@pytest.mark.parametrize("channels", [2, 8, 10])
def test_the_error_counters_ports_come_in_pairs(channels):
    """Channel j has j wrong frames."""
    placed = [("count", "noiserecycling_error_counter", {"k": "1", "channels": str(channels), "label": "it"})]
    for port in range(2 * channels):
        bits = f"[int(i < {port // 2 * (port % 2)}) for i in range(10)]"
        placed += [
            (f"bits{port}", "blocks_vector_source_x", {"type": "byte", "repeat": "False", "vector": bits})
        ]
    compile_blocks(
        "pairs", placed, [[f"bits{port}", "0", "count", str(port)] for port in range(2 * channels)]
    )
    assert list(map(float, re.findall(r"BLER (\S+),", run_script("pairs.py")))) == [
        j / 10 for j in range(channels)
    ]


@pytest.mark.parametrize("settings", [{"stbc": True}, {"streams": 2, "width_mhz": 40}])
def test_stbc_and_two_streams_give_the_wifi_transmitter_two_outputs(settings):
    settings = {"standard": "ax", "mcs": 10, "ldpc": True, "guard_us": 1.6, **settings}
    wide = {"bandwidth": "80e6", "subchannel": "3"} if "width_mhz" in settings else {}
    placed = [
        ("form", "variable_noiserecycling_wifi_format", {key: str(value) for key, value in settings.items()}),
        ("text", "blocks_message_strobe", {}),
        ("sender", "noiserecycling_wifi_transmitter", {"format": "form", **wide}),
        ("sink", "blocks_null_sink", {"num_inputs": "2"}),
    ]
    wires = [["text", "strobe", "sender", "pdus"], *(["sender", port, "sink", port] for port in "01")]
    compile_blocks("two", placed, wires)
    top = runpy.run_path("two.py")["two"]()
    assert top.form == nr.WifiFormat(**settings)
    assert (top.sender.output_signature().min_streams(), top.sender._subchannel) == (2, 3 * bool(wide))


def test_a_waveform_with_two_streams_gives_its_transmitter_two_outputs():
    placed = [
        ("own", "variable_noiserecycling_ofdm_waveform", {"streams": "2"}),
        ("text", "blocks_message_strobe", {}),
        ("sender", "noiserecycling_ofdm_transmitter", {"frame_format": "own"}),
        ("sink", "blocks_null_sink", {"num_inputs": "2"}),
    ]
    wires = [["text", "strobe", "sender", "pdus"], *(["sender", port, "sink", port] for port in "01")]
    compile_blocks("two_streams", placed, wires)
    top = runpy.run_path("two_streams.py")["two_streams"]()
    assert (top.own.streams, top.sender.output_signature().min_streams()) == (2, 2)


def test_every_block_has_a_documented_definition():
    names = {d["id"].removeprefix("noiserecycling_") for d in DEFINITIONS if "value" not in d}
    assert names == {name for name in dir(nr) if name not in nr.__all__ and not name.startswith("_")}
    assert all(len(d["documentation"]) > 40 for d in DEFINITIONS)


def test_every_variable_and_the_estimator_work_with_their_defaults():
    nr.NoiseModel.gauss_markov(2, 0.5).save("it's noise.csv")
    ldpc = Path(gr.prefix(), "share/gnuradio/fec/ldpc/n_0100_k_0042_gap_02.alist")
    needs = {
        "alist_code": {"path": str(ldpc)},
        "noise_file": {"path": str(Path("it's noise.csv").resolve())},
        "plan": {"noise": "my_gauss_markov"},
        "orbgrand": {"code": "my_crc_code"},
        "sgrand": {"code": "my_bch_code"},
        "ca_scl": {"code": "my_polar_code"},
        "belief_propagation": {"code": "my_alist_code"},
        "viterbi": {"code": "my_convolutional_code"},
        "bcjr": {"code": "my_convolutional_code"},
    }
    kinds = [d["id"].removeprefix("variable_noiserecycling_") for d in DEFINITIONS if "value" in d]
    placed = [(f"my_{kind}", f"variable_noiserecycling_{kind}", needs.get(kind, {})) for kind in kinds]
    placed += [
        (f"fec_{role}", f"variable_repetition_{role}_def", {"framebits": "8", "rep": "3", "ndim": "0"})
        for role in ("encoder", "decoder")
    ]
    placed += [
        ("bits", "blocks_vector_source_x", {"type": "float", "repeat": "False"}),
        ("estimator", "noiserecycling_covariance_estimator", {"channels": "1"}),
    ]
    compile_blocks("defaults", placed, [["bits", "0", "estimator", "0"]])
    script = "import defaults; top = defaults.defaults(); top.run()\n"
    script += "print(top.my_plan.order, top.my_gr_fec_decoder.code.n)"
    assert "[0, 1] 24" in run_script("-c", script)


MATRICES = Path(gr.prefix(), "share/gnuradio/fec/ldpc")
H, G = (str(MATRICES / name) for name in ("n_0100_k_0042_gap_02.alist", "n_0100_k_0058_gen_matrix.alist"))
ADAPTER = "theirs", "variable_noiserecycling_gr_fec_decoder", {}


@pytest.mark.parametrize(
    "variables",
    [
        [
            ADAPTER,
            ("fec_encoder", "variable_tpc_encoder_def", {}),
            ("fec_decoder", "variable_tpc_decoder_def", {}),
        ],
        [
            ADAPTER,
            ("fec_encoder", "variable_ldpc_encoder_def", {"file": H, "ndim": "1"}),
            ("fec_decoder", "variable_ldpc_decoder_def", {"file": H}),
        ],
        [
            ("checks", "variable_ldpc_H_matrix_def", {"filename": H, "gap": "2"}),
            ("fec_encoder", "variable_ldpc_encoder_H_def", {"H": "checks"}),
            ("fec_decoder", "variable_ldpc_bit_flip_decoder_def", {"matrix_object": "checks"}),
            ADAPTER,
            ("code", "variable_noiserecycling_alist_code", {"path": H, "message": "last"}),
            ("ours", "variable_noiserecycling_belief_propagation", {}),
        ],
        [
            ("rows", "variable_ldpc_G_matrix_def", {"filename": G}),
            ("fec_encoder", "variable_ldpc_encoder_G_def", {"G": "rows"}),
            ("fec_decoder", "variable_ldpc_bit_flip_decoder_def", {"matrix_object": "rows"}),
            ADAPTER,
            (
                "code",
                "variable_noiserecycling_alist_code",
                {"path": G, "matrix": "generator", "message": "last"},
            ),
            ("ours", "variable_noiserecycling_belief_propagation", {}),
        ],
    ],
    ids=["tpc", "ldpc", "parity check", "generator"],
)
def test_gr_fecs_late_variables_feed_the_adapter(variables):
    bits = "[int(i * i % 7 < 3) for i in range(3 * theirs.code.k)]"
    stages = [
        ("bits", "blocks_vector_source_x", {"type": "byte", "repeat": "False", "vector": bits}),
        ("encode", "noiserecycling_encoder", {"code": "theirs.code"}),
        ("modulate", "noiserecycling_modulator", {"n": "theirs.code.n"}),
        ("demap", "noiserecycling_demapper", {"n": "theirs.code.n", "variance": "0.3"}),
        ("decode", "noiserecycling_decoder", {"decoder": "ours" if len(variables) > 3 else "theirs"}),
        ("count", "noiserecycling_error_counter", {"k": "theirs.code.k", "channels": "1", "label": "late"}),
    ]
    wires = [[a[0], "0", b[0], "0"] for a, b in itertools.pairwise(stages[:-1])]
    compile_blocks(
        "late", variables + stages, [*wires, ["bits", "0", "count", "0"], ["decode", "0", "count", "1"]]
    )
    assert "BLER 0.00e+00, BER 0.00e+00 in 3 frames" in run_script("late.py")


def test_the_examples_run_with_every_setting_on_the_advanced_tab(compiled):
    names, folder = (
        ["two_channels_by_hand", "dynamic_recycling", "sigmf_playback", "ofdm_loopback"],
        Path.cwd(),
    )
    for name in names:
        flowgraph = yaml.safe_load((ROOT / "examples" / f"{name}.grc").read_text())
        for block in (block for block in flowgraph["blocks"] if block["id"].startswith("noiserecycling_")):
            settings = {
                "affinity": str(list(os.sched_getaffinity(0))[:1]),
                "minoutbuf": "512",
                "maxoutbuf": "4096",
            }
            block["parameters"].update(settings, alias=f"my {block['name']}", comment="a note")
        Path(f"{name}.grc").write_text(yaml.safe_dump(flowgraph))
    compile_flowgraphs([f"{name}.grc" for name in names], folder)
    seeded = (
        "import numpy, runpy, sys; numpy.random.seed(0); runpy.run_path(sys.argv.pop(), run_name='__main__')"
    )
    for name in names[:2]:
        assert "set_max_output_buffer(4096)" in Path(f"{name}.py").read_text()
        tuned, plain = (
            sorted(re.findall(".*BLER.*", run_script("-c", seeded, at / f"{name}.py")))
            for at in (folder, compiled)
        )
        assert tuned == plain != []
    test_the_playback_example(folder)
    run_qt(folder, "ofdm_loopback", "", "top.soft.status.frames > 10")
