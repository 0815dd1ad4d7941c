"""The wifi command, and its pcap as Wireshark reads it."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
from flowgraphs import run_script
from gnuradio import noiserecycling as nr
from scipy import signal
from support import COMMAND, cli, cli_json, radio, write_sigmf
from wifi_frames import RMS, aggregate, ht_frame, mpdu, noise, packets, traffic
from wireshark import tshark

RATES = [6, 9, 12, 18, 24, 36, 48, 54]
SENT, SAMPLES = traffic(RATES)


def test_wireshark_reads_the_pipe():
    pair = aggregate([mpdu(50), mpdu(70)])
    samples = np.r_[SAMPLES, ht_frame(mpdu(60), 7, short=1), ht_frame(pair, 2, aggregate=1)]
    write_sigmf(
        "air",
        samples,
        {"core:sample_rate": 20e6},
        [{"core:sample_start": 0, "core:frequency": 5.18e9, "core:datetime": "2024-01-01T00:00:00Z"}],
    )
    done = subprocess.run([*COMMAND, "wifi", "air.sigmf-meta", "--to", "-"], capture_output=True, timeout=60)
    assert b"11 good frames" in done.stderr
    fields = "wlan.fcs.status", "wlan_radio.data_rate", "wlan_radio.channel", "radiotap.ampdu.reference"
    later = "frame.time_epoch", "wlan_radio.start_tsf", "wlan_radio.signal_dbm"
    checks, rates, channels, references, times, starts, powers = tshark(done.stdout, *fields, *later)
    assert (checks, channels) == (["1"] * 11, ["36"] * 11)
    assert list(map(float, rates)) == pytest.approx([*RATES, 72.2, 19.5, 19.5], abs=0.03)
    assert references[8] == "" != references[9] == references[10]
    began = np.array([frame.start / 20e6 for frame in nr.WifiReceiver().receive(samples)])
    assert [float(each.removeprefix("170406720")) for each in times] == pytest.approx(began)
    # Wireshark takes the preamble off the TSFT again, which is right only if that marks the MPDU's first bit.
    assert list(map(float, starts[:10])) == pytest.approx(1e6 * began[:10], abs=0.51)
    assert powers == ["-19"] * 11


def test_every_format_reaches_the_summary_the_pcap_and_the_channels():
    """The rates are those of the standard's tables."""
    sent = [
        (nr.WifiFormat("ax", 11, ldpc=True), 143.4),
        (nr.WifiFormat("b", short_preamble=True), 5.5),
        (nr.WifiFormat("n", 4, ldpc=True, greenfield=True), 39),
        (nr.WifiFormat("ac", 8, guard_us=0.4), 86.7),
        (nr.WifiFormat("ax", 2, guard_us=3.2), 21.9),
    ]
    send, taps = nr.WifiTransmitter().send, [1, 0, 0.3j]
    frames = [send(mpdu(90), rate if form.standard == "b" else None, format=form) for form, rate in sent]
    samples = np.convolve(np.concatenate([np.pad(frame, 400) for frame in frames]), taps)
    (samples + noise(len(samples), 45)).astype(np.complex64).tofile("air.cf32")
    said = cli("wifi", "air.cf32", "--to", "out.pcap", "--csi", "csi.npz").stdout
    assert "Formats: 802.11ax (2), 802.11b (1), 802.11n (1), 802.11ac (1)." in said
    (rates,) = tshark(Path("out.pcap").read_bytes(), "wlan_radio.data_rate")
    assert list(map(float, rates)) == pytest.approx([rate for _, rate in sent], abs=0.05)
    csi = np.load("csi.npz")
    assert (csi["channel"].shape, csi["fine_row"].tolist()) == ((5, 64), [0, 4])
    response = 1 + 0.3j * np.exp(-2j * np.pi * csi["fine_frequency_hz"] * 2 / 20e6)
    is_used = (abs(csi["fine_subcarrier"]) > 1) & (abs(csi["fine_subcarrier"]) <= 122)
    share = (52 / (242 / 4)) ** 0.5  # the same power lies on a wider band than 802.11a's
    np.testing.assert_allclose(csi["fine_channel"], [share * response * is_used] * 2, atol=0.05)


def test_a_wide_recording_is_resampled_and_shifted():
    wide = signal.resample_poly(np.pad(SAMPLES, 99), 5, 2)
    wide *= np.exp(2j * np.pi * 0.2 * np.arange(len(wide)))
    (wide.astype(np.complex64).view(np.float32) * 9000).astype(np.int16).tofile("wide.cs16")
    cli("wifi", "wide.cs16", "--rate", 50e6, "--offset", 10e6, "--to", "out.pcap")
    assert packets("out.pcap") == SENT
    assert "--force" in cli("wifi", "wide.cs16", "--to", "out.pcap", status=2).stderr
    wrong = "--rate", 50e6, "--offset", 0
    said = cli("wifi", "wide.cs16", *wrong, "--to", "out.pcap", "--force", status=1).stdout
    assert ("frames do arrive with --offset=10e6" in said, packets("out.pcap")) == (True, SENT)


def test_a_narrow_recording_has_a_narrow_channel():
    write_sigmf("air", SAMPLES, {"core:sample_rate": 10e6})
    assert list(cli_json("wifi", "air.sigmf-meta")["rates"]) == [f"{rate / 2:g}" for rate in RATES]
    assert "cannot hold" in cli("wifi", "air.sigmf-meta", "--bandwidth", 20, status=2).stderr


def test_the_summary_counts_the_stages():
    (SAMPLES + RMS * nr.Interferer("bluetooth", 0.2).draw(len(SAMPLES))).tofile("air.cf32")
    report = cli_json("wifi", "air.cf32")
    assert (
        report["plain_frames"] + report["linear_frames"] + report["recycled_frames"] == report["frames"] == 8
    )
    assert report["linear_frames"] > 0


def without_fcs(rate, snr_db):
    samples = np.tile(np.pad(nr.WifiTransmitter().send(mpdu(504)[:500], rate), 400), 3)
    return samples + noise(len(samples), snr_db)


def in_noise(form, snr_db):
    samples = np.tile(np.pad(nr.WifiTransmitter().send(mpdu(900), format=form), 400), 3)
    return samples + noise(len(samples), snr_db)


def test_frames_that_were_skipped_for_time_are_blamed_on_that(replay_radio):
    """The allowed delay is nothing, so the machine's speed does not matter. The fast path cannot
    remove impulses.
    """
    ((SAMPLES + RMS * nr.Interferer("random-impulses").draw(len(SAMPLES))) / 4).tofile("air.cf32")
    words = ["wifi", radio("b200"), "--frequency", "2437e6", "--seconds", "0.002"]
    script = f"from gnuradio.noiserecycling import cli; cli.main({[*words, '--max-delay', '0']!r})"
    said = run_script("-c", script, env=replay_radio)
    assert "skipped or cut short to keep up" in said
    assert "--gain" not in said


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: noise(9999, 0), "no preamble"),
        (lambda: SAMPLES.conj(), "arrive with --swap-iq"),
        (lambda: traffic([54] * 5, 999, snr_db=8)[1], "too weak for its data rate"),
        (lambda: without_fcs(54, 57), "do not end in a right FCS"),
        (lambda: without_fcs(6, 6), "do not end in a right FCS"),
        (
            lambda: traffic([54], 4000)[1] * (np.arange(12_621) // 200 != 40),
            "dB is enough, so the frames are jammed, distorted or cut",
        ),
        (lambda: traffic([6], 999)[1][:9000], "ends before its only frame does"),
        (lambda: np.full(9999, 0.25), "holds no signal"),
        (lambda: nr.FrontEnd(8).apply(40 * traffic([54] * 5, 999)[1]), "clips"),
        (lambda: ht_frame(mpdu(99), 3, wide=1), "40 MHz (1)"),
        (lambda: in_noise(nr.WifiFormat("ax", 11, ldpc=True), 24), "too weak for its data rate"),
    ],
)
def test_it_says_why_nothing_arrived(make, reason):
    make().astype(np.complex64).tofile("air.cf32")
    assert reason in cli("wifi", "air.cf32", "--to", "out.pcap", status=1).stdout
    assert not Path("out.pcap").exists()


def test_a_radio_through_gr_soapy(replay_radio):
    np.pad(SAMPLES, (0, 200_000)).tofile("air.cf32")
    radio = "soapy:driver=replay,profile=hackrf,file=air.cf32", "--frequency", 2437e6, "--seconds", 0.005
    done = subprocess.run(
        [*COMMAND, "wifi", *map(str, radio), "--to", "-"], capture_output=True, timeout=60, env=replay_radio
    )
    Path("out.pcap").write_bytes(done.stdout)
    assert packets("out.pcap") == SENT


def test_the_demo_shows_each_receiver():
    report = cli_json("demo", "--wifi", "--frames", 4)
    totals = {name: sum(counts) for name, counts in report["delivered"].items()}
    assert totals["soft"] > totals["linear"] > totals["filter"] >= totals["independent"] > 0
    assert Path("demo.png").stat().st_size > 9999
