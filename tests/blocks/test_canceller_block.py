"""The canceller in a flowgraph, and in front of gr-dtv's receiver."""

import runpy

import numpy as np
import pytest
from flowgraphs import blocks, gr, run, source, tag, tags_of
from gnuradio import noiserecycling as nr
from support import ROOT

WANTED = nr.Interferer("narrowband", bandwidth=0.8).draw(45_000)
OTHER = 3 * nr.Interferer("bluetooth", 0.2).draw(45_000)


@pytest.mark.parametrize(("antennas", "chunk"), [(1, None), (1, 333), (2, 5000)])
def test_samples_and_tags_come_out_together(antennas, chunk):
    heard, places = np.stack([WANTED + OTHER, OTHER])[:antennas], [0, 332, 333, 20_000]
    graph, block, sink = gr.top_block(), nr.canceller(antennas=antennas), blocks.vector_sink_c()
    for port, row in enumerate(heard):
        graph.connect(source(row, tags=[tag(place, "mark", port) for place in places]), (block, port))
    graph.connect(block, sink)
    run(graph, chunk)
    assert np.array_equal(sink.data(), nr.Canceller(antennas=antennas).feed(heard))
    assert tags_of(sink, "mark") == [(place + block.delay, 0) for place in places]


def test_a_restart_begins_a_new_stream():
    graph, block, sink = gr.top_block(), nr.canceller(), blocks.vector_sink_c()
    graph.connect(first := source(WANTED, tags=[tag(len(WANTED) - 1, "mark")]), block, sink)
    run(graph)
    first.rewind()
    sink.reset()
    run(graph)
    assert np.array_equal(sink.data(), np.pad(WANTED, (block.delay, 0))[: len(WANTED)])
    assert tags_of(sink, "mark") == []


def test_dvb_t_survives_fm_that_is_stronger_than_it():
    pytest.importorskip("gnuradio.dtv")
    dvbt = runpy.run_path(ROOT / "benchmarks" / "canceller.py")
    heard = dvbt["added"](dvbt["noisy"](1), dvbt["interferer"]("fm", 1), 5)
    assert dvbt["delivered"](dvbt["FILTERS"]["excision, 256 points"](heard)) < 100
    assert dvbt["delivered"](heard, nr.canceller()) > 400
