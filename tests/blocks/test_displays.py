import os

import numpy as np
import pytest
from flowgraphs import blocks, gr, pmt, run, run_script, source, tag
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.studies.frame_plot import FramePlot
from gnuradio.noiserecycling.studies.shares import Count, Shares
from matplotlib.figure import Figure
from wifi_frames import traffic


def test_shares_cover_the_same_frames_though_one_receiver_is_behind():
    arrives, shares = np.random.default_rng(0).random((2, 300)) < np.linspace(0, 1, 300), Shares(2, 50)
    for receiver, reached in enumerate([300, 200]):
        for sent in range(1, reached + 1):
            shares.add(receiver, Count(sent, sent, arrives[receiver, :sent].sum()), True, 0)
    count, recent = shares.recent(100)
    assert (count, recent.tolist()) == (50, pytest.approx(arrives[:, 150:200].mean(axis=1)))
    shares.reset(100)
    shares.add(1, Count(210, 210, arrives[1, :210].sum()), True, 0)
    assert shares.recent(100)[1] == pytest.approx(arrives[:, 200:210].mean(axis=1))


def test_without_a_transmitter_a_receiver_is_judged_on_what_the_others_saw():
    shares = Shares(2, 100)
    shares.add(0, Count(1000, 2, 2), False, 0)
    shares.add(1, Count(1000, 10, 9), False, 0)
    shares.add(1, Count(2000, 20, 18), False, 9)
    count, recent = shares.recent(9)  # the first has long been silent
    assert (count, recent.tolist()) == (20, pytest.approx([0.1, 0.9]))


@pytest.mark.parametrize("key", ["tx_frame", "packet_len"])
def test_a_receiver_counts_the_frames_that_were_sent(key):
    """An echo repeats a tag, the third frame is silent, and the last is cut off."""
    frame = np.pad(traffic([24])[1], (0, 100))
    samples, size = np.concatenate([frame, frame, 0 * frame, frame[:600]]), len(frame)
    tags = [tag(place, key, size) for place in (0, 5, size, 2 * size, 3 * size)]
    graph, receiver, store = gr.top_block(), nr.wifi_receiver(), blocks.message_debug()
    graph.connect(source(samples, tags=tags), receiver)
    graph.msg_connect(receiver, "status", store, "store")
    run(graph)
    status = pmt.to_python(store.get_message(store.num_messages() - 1))
    assert (status["sent_frames"], status["frames"]) == (3, 2)


def test_a_view_may_have_256_subcarriers_or_no_points_at_all():
    plot, samples = FramePlot(figure := Figure(), "", 20e6), np.exp(1j * np.arange(999.0) ** 2)
    points = {"before": samples, "after": samples, "error_after": np.eye(256)[128 + 64]}
    drawn = []
    for view in points, {}:
        plot.draw({"received": samples, "residual": samples, **view})
        drawn.append([line.get_xdata().tolist() for axes in figure.axes for line in axes.lines])
    assert drawn == [[[], [5.0], samples.real.tolist(), samples.real.tolist()], [[]] * 4]


def test_the_curve_grows_with_its_variable_and_follows_a_file():
    script = """
import pmt
from PyQt5 import Qt
from gnuradio import noiserecycling as nr
application = Qt.QApplication([])
curve = nr.curve_display(["a", "_$b$"], 3, settling=0)
def count(frames, errors):
    counts = {"frames": frames, "block_errors": errors, "squared_block_errors": 2 * errors, "channels": 2}
    curve._on_in0(pmt.to_pmt(counts))
count(100, 150)
curve.set_value(1)
count(200, 300)  # it holds frames of both values
count(300, 320)
curve._on_in1(pmt.to_pmt({"frames": 0, "sent_frames": 5}))
curve._on_in1(pmt.to_pmt({"frames": 8, "sent_frames": 15}))
curve.set_value(3)
count(400, 400)
count(500, 410)
curve._refresh()
curve.simulation.save("curve.json")
follower = nr.curve_display([], results="curve.json")
follower._refresh()
print([(r["curve"], r["ebn0_db"], r["bler"]) for r in follower.simulation.rows() if r["channel"] == "all"])
print([len(each.qwidget().figure.axes[0].containers) for each in (curve, follower)])
"""
    output = run_script("-c", script, env={**os.environ, "QT_QPA_PLATFORM": "offscreen"})
    assert output.splitlines() == ["[('a', 1.0, 0.1), ('a', 3.0, 0.4), ('_$b$', 1.0, 0.2)]", "[2, 2]"]
