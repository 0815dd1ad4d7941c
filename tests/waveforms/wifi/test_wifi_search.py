"""Preambles that are damaged or hidden, and signals that only look like one."""

import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling import _native
from scipy import signal
from wifi_frames import RMS, ht_frame, mpdu, noise, traffic

SENT, SAMPLES = traffic([54, 6, 24, 48, 12, 36])


def psdus(samples, *arguments):
    return [frame.psdu for frame in nr.WifiReceiver(*arguments).receive(samples)]


@pytest.mark.parametrize(("gain", "count"), [(0, 160), (0.01, 100), (30, 100)])
def test_the_long_training_alone_finds_a_frame(gain, count):
    """A gain control has muted, or has yet to turn down, the first so many samples."""
    frame = nr.WifiTransmitter().send(mpdu(200), 24)
    frame[:count] = (gain * frame[:count]).view(np.float32).clip(-4 * RMS, 4 * RMS).view(np.complex64)
    samples = np.tile(np.pad(frame, 777), 8)
    assert psdus(samples + noise(len(samples), 22)) == 8 * [mpdu(200)]


def test_a_frame_that_is_rescued_hides_none_that_starts_inside_it():
    """Each strong short frame is an interferer to the long one, which two antennas can null."""
    outer, inner = (
        np.pad(nr.WifiTransmitter().send(mpdu(900), 6), 900),
        nr.WifiTransmitter().send(mpdu(14), 6),
    )
    rows = np.outer([1, 1], outer) + noise(2 * len(outer), 30).reshape(2, -1)
    rows[:, 9000 : 9000 + len(inner)] += np.outer([6, -6j], inner)
    assert psdus(rows, "independent", 2) == [mpdu(14)]
    assert psdus(rows, "soft", 2) == [mpdu(14), mpdu(900)]


@pytest.mark.parametrize("skew", [5, 30, 60, 100, 200, 400])
def test_skewed_antennas_give_no_frame_twice(skew):
    rows = np.array([np.pad(SAMPLES, (0, skew)), np.pad(SAMPLES, (skew, 0))])
    found = psdus(rows + noise(rows.size, 30).reshape(2, -1), "soft", 2)
    assert len(found) == len(set(found)) > 0


@pytest.mark.parametrize("megahertz", [10.03, 15])
def test_a_neighbouring_channel_gives_no_detection(megahertz):
    fine = signal.resample_poly(SAMPLES, 4, 1)
    samples = signal.resample_poly(fine * np.exp(2j * np.pi * megahertz / 80 * np.arange(len(fine))), 1, 4)
    receiver = nr.WifiReceiver()
    receiver.receive(samples + noise(len(samples), 30))
    assert receiver.status.detections == 0


@pytest.mark.parametrize("steps", [0.15, 0.25, 0.5])
def test_an_idle_8_bit_radio_gives_no_detection(steps):
    levels, receiver = np.rint(np.random.default_rng(0).normal(0, steps, 4_000_000)) + 0.5, nr.WifiReceiver()
    receiver.receive(levels.view(complex) / 128)
    assert receiver.status.detections == 0


def test_frames_that_we_do_not_decode_are_each_found_once():
    samples, receiver = np.tile(np.pad(ht_frame(mpdu(1500), 1, wide=1), 200), 20), nr.WifiReceiver()
    receiver.receive(samples + noise(len(samples), 30))
    assert (receiver.status.detections, receiver.status.unsupported) == (20, {"40 MHz": 20})


def test_antennas_do_not_null_the_silence_behind_a_header(monkeypatch):
    rng, nulled, real = np.random.default_rng(0), [], _native.Nulling
    monkeypatch.setattr(_native, "Nulling", lambda *arguments: nulled.append(1) or real(*arguments))
    stub = np.pad(nr.WifiTransmitter().send(bytes(500), 6)[:400], (300, 15_000))
    receiver = nr.WifiReceiver(antennas=2)
    receiver.receive(stub + 0.0025 * rng.standard_normal((2, 2 * len(stub))).view(complex))
    assert (receiver.status.detections, nulled) == (1, [])
