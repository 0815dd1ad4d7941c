"""What ``wifi`` and ``receive`` tell of each frame, and the same from Python and from the blocks."""

import csv
import json
import subprocess
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from flowgraphs import blocks, gr, pmt, run, source
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.cli import main
from gnuradio.noiserecycling.ofdm.frame_log import FrameRecord
from gnuradio.noiserecycling.recordings.tuning import Tuning
from gnuradio.noiserecycling.recordings.untuning import Untuning
from gnuradio.noiserecycling.studies.recording_plot import RecordingPlot
from gnuradio.noiserecycling.studies.spectrogram import Spectrogram
from gnuradio.noiserecycling.waveforms.gnuradio.stock import stock_arguments
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from support import COMMAND, cli, radio, ruined, shared, write_sigmf
from wifi_frames import RMS, aggregate, ht_frame, mpdu, noise, records

SLOT, FIRST, TAPS, OFFSET = 6000, 500, [0.8, 0, 0.6j], 50e3
SENT = [mpdu(1000, seed) for seed in range(6)]
FATES = ["plain", "linear", "interference", "noise", "wrong check", "unsupported"]


def made():
    """One frame for each fate; what else is on the air; and the frames that pass."""
    transmitter, count = nr.WifiTransmitter(), len(FATES) * SLOT
    frames = [
        transmitter.send(SENT[0], 54, scrambler_seed=93),
        transmitter.send(SENT[1], 36, scrambler_seed=1),
        transmitter.send(SENT[2], 54),
        transmitter.send(SENT[3], 54) * 0.03,
        transmitter.send(SENT[4][:-1] + b"?", 54),
        ht_frame(SENT[5], 7, wide=1),
    ]
    slots = np.array([np.pad(frame, (FIRST, SLOT - FIRST - len(frame))) for frame in frames])
    wanted = np.convolve(slots.ravel(), TAPS)[:count] * np.exp(2j * np.pi * OFFSET / 20e6 * np.arange(count))
    others = np.zeros(count, complex)
    others[SLOT + 1500 : SLOT + 3500] = 2 * RMS * np.exp(2j * np.pi * 0.2 * np.arange(2000))
    others[2 * SLOT + 1500 : 2 * SLOT + 3000] = (
        3 * RMS * nr.Interferer("narrowband", -0.15, bandwidth=0.3).draw(1500)
    )
    return (
        (wanted + others + noise(count, 40)).astype(np.complex64),
        others,
        wanted * (np.arange(count) < 2 * SLOT),
    )


AIR, OTHERS, PASSING = made()


def log(path="log.csv"):
    with open(path) as file:
        return list(csv.DictReader(file))


def wifi(*words, status=0):
    assert main(["wifi", *map(str, words)]) == status


def decibels(samples):
    return 10 * np.log10(np.mean(np.abs(samples) ** 2))


@pytest.fixture(autouse=True)
def _recording(_in_a_fresh_folder):
    AIR.tofile("air.cf32")


def test_the_log_tells_each_frames_fate_and_what_interfered():
    wifi("air.cf32", "--log", "log.csv", "--csi", "csi.npz")
    rows = log()
    assert [(row["outcome"], row["passed"]) for row in rows] == [
        (fate, str(int(i < 2))) for i, fate in enumerate(FATES)
    ]
    assert [int(row["start"]) for row in rows] == [FIRST + index * SLOT for index in range(6)]
    assert [(row["rate_mbps"], row["length"], row["scrambler_seed"]) for row in rows[:2]] == [
        ("54", "1000", "93"), ("36", "1000", "1")
    ]  # fmt: skip
    measured = [float(rows[0][name]) for name in ("power_dbfs", "snr_db", "offset_hz", "time", "samples")]
    assert measured == pytest.approx(
        [decibels(PASSING[FIRST : FIRST + 3440]), 40, OFFSET, FIRST / 20e6, 3440], rel=0.05
    )
    assert [bool(row["interferer_hz"]) for row in rows] == [False, True, True, False, False, False]
    for row, gain, hertz, width, span in (rows[1], 2, 4e6, 0.4e6, 2000), (rows[2], 3, -3e6, 6e6, 1500):
        assert float(row["interferer_dbfs"]) == pytest.approx(decibels(gain * RMS), abs=1.5)
        assert (float(row["interferer_hz"]), float(row["interferer_width_hz"])) == pytest.approx(
            (hertz, width), abs=6e5
        )
        assert (int(row["interferer_start"]) % SLOT, int(row["interferer_samples"])) == pytest.approx(
            (1500, span), abs=200
        )
    csi = np.load("csi.npz")
    used = csi["channel"][0] != 0
    ratio = csi["channel"][0, used] / np.fft.fftshift(np.fft.fft(TAPS, 64))[used]
    assert (used.sum(), np.std(ratio) < 0.03, abs(ratio.mean())) == (52, True, pytest.approx(1, abs=0.03))
    assert (csi["start"].tolist(), np.isnan(csi["channel"]).all(axis=1).tolist()) == (
        [int(row["start"]) for row in rows], [False] * 5 + [True]
    )  # fmt: skip


@pytest.mark.parametrize("chunk", [777, 1 << 20])
def test_python_and_the_block_give_the_same_records(chunk):
    receiver = nr.WifiReceiver(log=True)
    for start in range(0, len(AIR), chunk):
        receiver.receive(AIR[start : start + chunk])
    graph, block, store = gr.top_block(), nr.wifi_receiver(), blocks.message_debug()
    graph.connect(source(AIR), block)
    graph.msg_connect(block, "log", store, "store")
    run(graph, chunk)
    messages = [pmt.to_python(store.get_message(index)) for index in range(store.num_messages())]
    assert [each["outcome"] for each in messages] == FATES
    for message, record in zip(messages, receiver.log, strict=True):
        known = {name: value for name, value in vars(record).items() if value is not None}
        assert message.pop("channel", 0) == pytest.approx(known.pop("channel", 0), abs=1e-3)
        assert message == {
            name: pytest.approx(value, rel=1e-2) if isinstance(value, float) else value
            for name, value in known.items()
        }


def test_scrambler_seeds_are_those_of_another_transmitter():
    listed = [json.loads(line) for line in shared("wifi/made/frames.jsonl").read_text().splitlines()]
    wifi(shared("wifi/made/24mbps.cs16"), "--log", "log.csv")
    expected = [(each["scrambler_seed"], each["length"]) for each in listed if each["rate"] == 24]
    assert [(int(row["scrambler_seed"]), int(row["length"])) for row in log()] == expected


def test_a_real_transmitters_distortion_is_no_interferer():
    for name in "a_9mbps", "a_12mbps", "n_65mbps":
        wifi(shared(f"wifi/real/{name}.cs16"), "--log", "log.csv", "--force")
        assert {(row["outcome"], row["interferer_hz"]) for row in log()} == {("plain", "")}


def test_frames_with_a_bad_fcs_come_out_on_request_and_are_marked():
    assert len(nr.WifiReceiver().receive(AIR)) == 2
    wifi("air.cf32", "--to", "all.pcap", "--bad-fcs")
    packets = records("all.pcap")
    assert [bool(packet.flags & 0x40) for packet in packets] == [False, False, True, True, True]
    assert packets[4].frame == SENT[4][:-1] + b"?"
    parts = [mpdu(60, 1), mpdu(60, 2)[:-1] + b"?", mpdu(60, 3)]
    frames = nr.WifiReceiver(keep_bad_fcs=True).receive(
        np.pad(ht_frame(aggregate(parts), 3, aggregate=1), 200)
    )
    assert [(frame.psdu, frame.is_intact) for frame in frames] == list(
        zip(parts, [True, False, True], strict=True)
    )


@pytest.mark.parametrize("is_piped", [False, True])
def test_the_residual_matches_a_recording_of_another_rate_and_centre(is_piped):
    def recorded(samples):
        faster = signal.resample_poly(samples, 5, 2)
        return 1j * np.conj(faster * np.exp(2j * np.pi * 0.2 * np.arange(len(faster))))

    beside = 0.05 * np.exp(2j * np.pi * 0.3 * np.arange(len(AIR) * 5 // 2))  # outside the channel
    (heard := (recorded(AIR) + beside).astype(np.complex64)).tofile("wide.cf32")
    words = [
        "--recording-rate",
        "50e6",
        "--offset",
        "10e6",
        "--swap-iq",
        "--residual",
        "rest.sigmf-meta",
        "--log",
        "log.csv",
    ]
    if is_piped:
        subprocess.run(
            [*COMMAND, "wifi", "-", "--format", "cf32", *words], input=heard.tobytes(), check=True, timeout=60
        )
    else:
        wifi("wide.cf32", *words)
    rest = nr.Recording("rest.sigmf-meta")
    assert (rest.samples, rest.sample_rate) == (len(heard), 50e6)
    assert decibels(rest.read(0, len(heard)) - (heard - recorded(PASSING))) < decibels(PASSING) - 25
    assert (int(log()[1]["start"]), float(log()[1]["interferer_hz"])) == pytest.approx(
        (2.5 * (SLOT + FIRST), -14e6), rel=0.01
    )


@given(st.sampled_from([20e6, 25e6, 61.44e6]), st.lists(st.integers(0, 3000), max_size=6))
def test_untuning_does_not_depend_on_the_chunks(rate, cuts):
    tuned, recorded, outputs = AIR[:3000], np.zeros(round(3000 * rate / 20e6), np.complex64), []
    for edges in [], sorted(cuts):
        untuning = Untuning(Tuning(rate, 20e6, 1e6))
        untuning.add(recorded, tuned)
        parts = [untuning.take(0 * part, False) for part in np.split(tuned, edges)]
        outputs.append(np.concatenate([*parts, untuning.take(tuned[:0], True)]))
    assert len(outputs[0]) == len(recorded)
    assert np.abs(outputs[1] - outputs[0]).max() < 1e-5 < np.abs(outputs[0]).max()


def test_the_cleaned_samples_lack_the_interferer():
    wifi("air.cf32", "--cleaned", "clean.cf32", "--plot", "air.pdf")
    cleaned, hit = np.fromfile("clean.cf32", np.complex64), slice(SLOT + 1700, SLOT + 3300)
    assert (len(cleaned), Path("air.pdf").read_bytes()[:4]) == (len(AIR), b"%PDF")
    assert decibels((cleaned - PASSING)[hit]) < decibels(OTHERS[hit]) - 20


def test_annotations_leave_the_users_metadata_whole_and_replace_only_our_own():
    captures = [
        {"core:sample_start": 1000 + i * len(AIR), "core:frequency": f}
        for i, f in enumerate([2412e6, 2437e6])
    ]
    write_sigmf(
        "own",
        np.tile(AIR, 2),
        {"core:sample_rate": 20e6, "core:offset": 1000, "lab:note": "Grüße, 007"},
        captures,
    )
    before = {**json.loads(Path("own.sigmf-meta").read_text()), "lab:more": [1.5, None]}
    before["annotations"] = [mine := {"core:sample_start": 50_000, "core:label": "mine"}]
    Path("own.sigmf-meta").write_text(json.dumps(before))
    for _ in range(2):
        wifi("own.sigmf-meta", "--frequency", "2437e6", "--annotate")
    after = json.loads(Path("own.sigmf-meta").read_text())
    assert {
        **after,
        "annotations": [each for each in after["annotations"] if "core:generator" not in each],
    } == before
    starts = [each["core:sample_start"] for each in after["annotations"]]
    assert (len(starts), starts[0], sorted(starts), mine in after["annotations"]) == (
        9,
        1000 + len(AIR) + FIRST,
        starts,
        True,
    )
    first = after["annotations"][0]
    assert (first["core:label"], first["core:freq_upper_edge"]) == (
        "54 Mb/s plain",
        pytest.approx(2445.3e6, abs=1e5),
    )


@pytest.mark.parametrize("name", ["air.cf32", "air.npy"])
def test_any_other_recording_gets_a_valid_pair(name):
    np.save("air.npy", AIR)
    for _ in range(2):
        wifi(name, "--annotate", *["--force"] * name.endswith("npy"))
    theirs = pytest.importorskip("sigmf").sigmffile.fromfile("air.sigmf-meta")
    theirs.validate()
    assert (len(theirs.get_annotations()), theirs.read_samples().tolist()) == (8, AIR.tolist())


def test_files_are_not_harmed(capsys):
    Path("old.csv").write_text("kept")
    for words, complaint in [
        (["--log", "old.csv"], "give --force"),
        (["--residual", "air.cf32", "--force"], "--residual would replace the recording"),
        (["--log", "x", "--csi", "./x"], "--log and --csi both name"),
        (["--annotate", "--residual", "air.sigmf-meta"], "--residual and --annotate both name"),
        (["--annotate", "old.csv"], "must end in .sigmf-meta"),
    ]:
        wifi("air.cf32", *words, status=2)
        assert complaint in capsys.readouterr().err
    assert (Path("old.csv").read_text(), Path("air.cf32").read_bytes()) == ("kept", AIR.tobytes())


def test_the_log_is_written_though_no_frame_passes():
    AIR[2 * SLOT :].tofile("lost.cf32")
    wifi("lost.cf32", "--log", "log.csv", "--to", "none.pcap", status=1)
    assert ([row["outcome"] for row in log()], Path("none.pcap").exists()) == (FATES[2:], False)


def test_a_radio_gives_the_log_too(replay_radio):
    words = ["wifi", radio("b200"), "--frequency", "2437e6", "--seconds", "0.0018", "--no-real-time"]
    cli(*words, "--log", "log.csv", env=replay_radio)
    assert [row["passed"] for row in log()] == list("110000")
    assert "needs a recording" in cli(*words, "--plot", "air.png", env=replay_radio, status=2).stderr


def test_receive_logs_the_link_past_the_end_of_its_file():
    Path("file").write_bytes(bytes(1500))
    assert main(["transmit", "file", "--to", "link.cf32"]) == 0
    once = np.fromfile("link.cf32", np.complex64)
    heard = np.concatenate([once, np.zeros(300_000), ruined(once, None, [1])])
    (heard + noise(len(heard), 25)).astype(np.complex64).tofile("link.cf32")
    assert main(["receive", "link.cf32", "--to", "got", "--log", "log.csv", "--residual", "rest.cf32"]) == 0
    first = int(log()[0]["number"])
    assert [(int(row["number"]) - first, row["passed"]) for row in log()] == [
        (0, "1"),
        (1, "1"),
        (0, "1"),
        (1, "0"),
    ]
    assert decibels(np.fromfile("rest.cf32", np.complex64)[: len(once)]) < decibels(once) - 25


def test_a_spectrogram_keeps_levels_and_places_as_it_merges_its_columns():
    spectrogram, hiss = Spectrogram(), noise(100_000, 0)
    for part in range(12):
        spectrogram.add(hiss + (part == 9) * np.exp(0.5j * np.pi * np.arange(len(hiss))))
    levels = spectrogram.decibels()
    loud = np.flatnonzero(levels[192] > 10) * spectrogram.step
    assert (loud[0], loud[-1]) == pytest.approx((900_000, 1_000_000), abs=2 * spectrogram.step)
    assert np.median(levels) == pytest.approx(decibels(RMS), abs=0.5)


def test_the_plot_of_a_long_recording_takes_flat_memory():
    plot, sizes = RecordingPlot("$a$", 20e6, None, (-8e6, 8e6)), []
    tracemalloc.start()
    for part in range(8):
        for each in plot.heard, plot.residual:
            each.add(AIR)
        for index in range(1500):
            plot.add(
                FrameRecord(part * len(AIR) + 20 * index, 10, 0, False, "noise" if index % 2 else "plain")
            )
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    plot.save("long.svg")
    assert (sizes[-1] - sizes[1] < 50_000, "6000 lost" in Path("long.svg").read_text()) == (True, True)


@pytest.mark.parametrize(
    ("name", "strategy", "antennas"),
    [
        ("link", "soft", 2),
        ("link", "independent", 1),
        ("uncoded", "soft", 1),
        ("coded", "linear", 2),
        ("llr", "soft", 1),
    ],
)
def test_every_waveform_logs_a_clean_frame_and_a_jammed_one(name, strategy, antennas):
    frame = {**stock_arguments(64, 16, bps_payload=2), "header": None}
    form = {
        "link": lambda: nr.OfdmFormat(code=nr.PolarCode(384, 200), symbols=24),
        "uncoded": lambda: nr.OfdmWaveform.of_ofdm_tx(bps_payload=2),
        "coded": lambda: nr.OfdmWaveform(**frame, decoder=nr.Viterbi(nr.ConvolutionalCode(1600))),
        "llr": lambda: nr.OfdmWaveform(**frame, payload_bits=3200),
    }[name]()
    sent = np.pad(
        nr.OfdmTransmitter(form).send(
            bytes(range(256)) + bytes(144) if name == "llr" else mpdu(min(form.capacity, 400))
        ),
        900,
    )
    heard = np.tile(sent, 2) + noise(2 * len(sent), 25)
    heard[-1900:-1000] += 2 * nr.Interferer("narrowband", 0.05, bandwidth=0.3).draw(900)
    heard[5] = np.nan
    receiver = nr.OfdmReceiver(form, strategy, antennas, log=True, sample_rate=1e6)
    receiver.receive([heard] * antennas if antennas == 1 else [heard, 1j * heard + noise(len(heard), 25, 1)])
    clean, jammed = receiver.log
    assert (clean.passed, clean.interferer_hz, clean.time) == (True, None, pytest.approx(900e-6, abs=2e-6))
    assert (jammed.passed, jammed.interferer_hz) == (name in ("llr", "link"), pytest.approx(50e3, abs=50e3))
    assert clean.channel.shape[-1] * antennas == clean.channel.size


def test_a_collision_shows_in_the_summary_the_log_the_residual_and_the_plot():
    first, second, alone = (nr.WifiTransmitter().send(mpdu(300, seed), 12) for seed in range(3))
    heard = np.pad(first, (500, 7000)) + np.pad(0.2j * second, (1400, 6100)) + np.pad(alone, (7000, 500))
    (heard + (rest := noise(len(heard), 35))).astype(np.complex64).tofile("air.cf32")
    said = cli("wifi", "air.cf32", "--log", "log.csv", "--residual", "rest.cf32", "--plot", "air.svg")
    with open("log.csv") as file:
        logged = [(row["passed"], row["collided"], row["interferer_hz"]) for row in csv.DictReader(file)]
    assert logged == [("1", "1", ""), ("1", "1", ""), ("1", "0", "")]
    assert np.var(np.fromfile("rest.cf32", np.complex64) - rest) < 0.2 * np.var(rest)
    assert (
        "2 frames collided" in said.stdout + said.stderr,
        "2 collided" in Path("air.svg").read_text(),
    ) == (True, True)
