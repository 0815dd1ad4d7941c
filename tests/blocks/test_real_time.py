"""The receivers' real-time setting, on a clock that the tests move."""

from types import SimpleNamespace

import numpy as np
import pytest
from flowgraphs import gr, run, source
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.ofdm import pace
from gnuradio.noiserecycling.studies.antennas import AntennaScene
from gnuradio.noiserecycling.studies.ladder import Scene
from gnuradio.noiserecycling.studies.traffic import LinkTraffic, WifiTraffic


def set_clock(monkeypatch, step):
    """Each look at it takes so long."""
    ticks = iter(range(10**9))
    monkeypatch.setattr(pace, "time", SimpleNamespace(monotonic=lambda: step * next(ticks)))


def test_work_starts_only_if_it_can_be_finished_and_a_frame_counts_once(monkeypatch):
    set_clock(monkeypatch, 0)
    live = pace.Pace(1e6)
    live.take(10_000, 80_000)
    assert [live.allows(0, 10_000, rounds) for rounds in (0, 0, 1, 12)] == [False, False, True, True]
    assert (live.allows(70_000, 79_000), live.skipped_frames) == (True, 1)
    live.take(10_000, 200_000)
    assert (live.allows(10_000, 20_000, 1), live.skipped_frames) == (False, 2)
    assert pace.Pace().allows(0, 0, 12)


def mixed(name):
    """Four clean frames, four that need more than a first look, and the clean ones again."""
    sent = LinkTraffic(nr.OfdmFormat(), 4, 1) if "link" in name else WifiTraffic(54, 4, 1)
    if "two" in name:
        scene, snr_db, power_db = AntennaScene(sent, 2, [nr.Interferer("wideband", seed=5)], False, 1), 30, 10
    else:
        scene, power_db = (
            Scene(sent, nr.Interferer("zigbee" if "link" in name else "bluetooth", 0.163, seed=5), 1),
            10,
        )
        snr_db = 4.5 if "link" in name else 26
    return np.atleast_2d(
        np.hstack([scene.heard(35, -99), scene.heard(snr_db, power_db), scene.heard(35, -99)])
    )


@pytest.mark.parametrize("name", ["link", "wifi", "link on two", "wifi on two"])
@pytest.mark.parametrize(("real_time", "step", "frames"), [(True, 1.0, 8), (True, 0, 12), (False, 1.0, 12)])
def test_a_receiver_that_is_behind_still_delivers_the_easy_frames(name, real_time, step, frames, monkeypatch):
    set_clock(monkeypatch, step)
    heard, options = mixed(name), {"sample_rate": 20e6} if "link" in name else {}
    make = nr.ofdm_receiver if "link" in name else nr.wifi_receiver
    graph, receiver = gr.top_block(), make(antennas=len(heard), real_time=real_time, **options)
    for antenna, row in enumerate(heard):
        graph.connect(source(row), (receiver, antenna))
    run(graph)
    assert (receiver.status.frames, receiver._radio_counts()["skipped_frames"]) == (frames, 12 - frames)


def test_a_swamped_wifi_receiver_looks_only_for_clean_frames_until_it_has_caught_up(monkeypatch):
    set_clock(monkeypatch, 0)
    heard, receiver, delivered = mixed("wifi"), nr.WifiReceiver(), []
    live = receiver._scanner.stream.pace = pace.Pace(20e6)
    for seconds_waiting in 0.04, 0.15, 0.04, 0.01:
        live.take(heard.shape[1], round(seconds_waiting * 20e6))
        delivered.append(len(receiver.receive(heard)))
    assert delivered == [12, 8, 8, 12]
