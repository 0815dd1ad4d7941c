"""The receivers' real-time setting. Delays are none or ample, so the machine's speed does not matter."""

import time

import numpy as np
import pytest
from flowgraphs import gr, run, source
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.blocks import _receiver_block
from gnuradio.noiserecycling.ofdm import receiver as stream_receiver
from gnuradio.noiserecycling.ofdm.scheduler import Scheduler
from gnuradio.noiserecycling.ofdm.stages import FrameDecoder
from gnuradio.noiserecycling.studies.scene import Scene
from gnuradio.noiserecycling.studies.traffic import LinkTraffic, WifiTraffic
from support import antenna_scene


def mixed(name):
    """Four clean frames, four that need more than a first look, and the clean ones again."""
    sent = LinkTraffic(nr.OfdmFormat(), 4, 1) if "link" in name else WifiTraffic(54, 4, 1)
    if "two" in name:
        scene, snr_db, power_db = (
            antenna_scene(sent, 2, [nr.Interferer("wideband", seed=5)], False, 1),
            30,
            10,
        )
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
@pytest.mark.parametrize(("real_time", "delay", "frames"), [(True, 0, 8), (True, 100, 12), (False, 0, 12)])
def test_a_receiver_that_is_behind_still_delivers_the_easy_frames(name, real_time, delay, frames):
    heard, options = mixed(name), {"sample_rate": 20e6} if "link" in name else {}
    make = nr.ofdm_receiver if "link" in name else nr.wifi_receiver
    graph, receiver = (
        gr.top_block(),
        make(antennas=len(heard), real_time=real_time, max_delay=delay, **options),
    )
    for antenna, row in enumerate(heard):
        graph.connect(source(row), (receiver, antenna))
    run(graph)
    assert (receiver.status.frames, receiver.skipped_frames) == (frames, 12 - frames)


def test_frames_that_a_hard_one_held_up_come_out_in_order_and_a_few_at_a_time(monkeypatch):
    hard = Scene(WifiTraffic(54, 1, 1), nr.Interferer("bluetooth", 0.163, seed=5), 1).heard(26, 10)
    clean = Scene(WifiTraffic(24, 1500, 1, 14), None, 1).heard(30, 0)
    graph, receiver = gr.top_block(), nr.wifi_receiver(real_time=True, max_delay=100)
    turns, take, steps = [], receiver._take, FrameDecoder.steps
    receiver._take = lambda results: turns.append([each.detection.start for each in results]) or take(results)

    def held_up(decoder):
        while receiver._stream.buffer.end < len(hard) + len(clean):
            time.sleep(0.01)
        yield from steps(decoder)

    monkeypatch.setattr(FrameDecoder, "steps", held_up)
    graph.connect(source(np.hstack([hard, clean])), receiver)
    run(graph)
    starts = [start for turn in turns for start in turn]
    assert (receiver.status.frames, starts) == (1501, sorted(starts))
    assert 100 < max(map(len, turns)) < 200


@pytest.mark.parametrize("antennas", [1, 2])
@pytest.mark.parametrize("delay", [0, 100])
def test_a_block_that_hands_all_its_work_over_loses_only_what_it_counts(delay, antennas, monkeypatch):
    """Half of the frames have a preamble that only excision shows."""
    monkeypatch.setattr(_receiver_block, "_BEHIND", -1)
    scene = Scene(WifiTraffic(12, 30, 1, 100), nr.Interferer("bluetooth", 0.163, seed=5), 1)
    heard = np.hstack([scene.heard(25, -99), jammed := scene.heard(25, 15), scene.heard(25, -99)])
    rows = [heard, heard + nr.NoiseSource([[1e-5]], 2, True).draw(len(heard))[0]][:antennas]
    offline = [frame.start for frame in nr.WifiReceiver(antennas=antennas).receive(np.array(rows))]
    graph, receiver = gr.top_block(), nr.wifi_receiver(antennas=antennas, real_time=True, max_delay=delay)
    starts = []
    receiver._deliver = lambda frame, *_: starts.append(frame.start)
    for antenna, row in enumerate(rows):
        graph.connect(source(row), (receiver, antenna))
    run(graph)
    expected = offline if delay else offline[:30] + offline[60:]
    assert len(offline) == 90 and starts == pytest.approx(expected, abs=3)
    assert receiver.unsearched_samples == 0 if delay else receiver.unsearched_samples > 0.95 * len(jammed)


def test_easy_frames_that_wait_behind_a_hard_one_do_not_crowd_it_out_of_the_backlog(monkeypatch):
    """The hard frame's task is passed over until all the others are done, which hold twice the limit."""
    hard = Scene(WifiTraffic(54, 1, 1), nr.Interferer("bluetooth", 0.163, seed=5), 1).heard(26, 10)
    heard = np.hstack([hard, Scene(WifiTraffic(24, 100, 1), None, 1).heard(30, 0)])[None]
    monkeypatch.setattr(stream_receiver, "MOST_BACKLOG", heard.size // 2)
    stream, scheduler = nr.WifiReceiver()._stream, Scheduler(1, is_live=True)
    monkeypatch.setattr(scheduler, "_serve", lambda: None)  # this thread takes the worker's place
    stream.use(scheduler)
    first, *rest = np.array_split(heard, 20, axis=1)
    results = stream.feed(first)
    assert scheduler.unfinished
    scheduler.set_behind(True)
    for part in rest:
        results += stream.feed(part)
        while any(task.is_required and not task.is_done for task in stream._output.tasks()):
            scheduler.help()
    results += stream.flush() + stream.drain()
    assert (sum(result.is_whole for result in results), stream.skipped_frames) == (101, 0)
