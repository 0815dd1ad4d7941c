"""What the ``wifi`` command and the receiver's block give of frames with two streams."""

import csv
from pathlib import Path

import numpy as np
from flowgraphs import blocks, gr, pmt, run, source
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.cli import main
from wifi_frames import mpdu

F = nr.WifiFormat
FORMATS = [F("n", 3), F("n", 3, streams=2), F("ax", 3), F("ax", 3, streams=2)]


def air():
    sent = [np.atleast_2d(nr.WifiTransmitter().send(mpdu(200), format=form)) for form in FORMATS]
    rows = np.hstack([np.pad(each, [(0, 2 - len(each)), (500, 500)]) for each in sent])
    return nr.AntennaArray(2, 2, noise_db=-60).apply(rows)


def test_the_csi_file_has_both_streams_beside_its_usual_arrays():
    for name, row in zip(("left.cf32", "right.cf32"), air(), strict=True):
        row.tofile(name)
    assert main(["wifi", "left.cf32", "right.cf32", "--log", "log.csv", "--csi", "csi.npz"]) == 0
    rows = csv.DictReader(Path("log.csv").read_text().splitlines())
    assert [(row["mcs"], row["streams"]) for row in rows] == [("3", "1"), ("11", "2"), ("3", "1"), ("3", "2")]
    csi, frames = np.load("csi.npz"), nr.WifiReceiver(antennas=2).receive(air())
    assert [csi[f"{name}_row"].tolist() for name in ("streams", "fine", "fine_streams")] == [
        [1, 3],
        [2, 3],
        [3],
    ]
    assert (csi["channel"].shape, csi["fine_channel"].shape) == ((4, 2, 64), (2, 2, 256))
    assert np.allclose(csi["streams_channel"], [frames[1].channel, frames[3].channel], atol=1e-3)
    assert np.allclose(csi["fine_streams_channel"], [frames[3].fine_channel], atol=1e-3)
    assert np.array_equal(csi["channel"][1::2], csi["streams_channel"][:, :, 0])


def test_a_pdu_names_its_streams():
    graph, block, store = gr.top_block(), nr.wifi_receiver(antennas=2), blocks.message_debug()
    for port, row in enumerate(air()):
        graph.connect(source(row), (block, port))
    graph.msg_connect(block, "pdus", store, "store")
    run(graph)
    known = [pmt.to_python(pmt.car(store.get_message(index))) for index in range(store.num_messages())]
    assert [(each["mcs"], each["streams"], each["channel"].size, each["csi"].size) for each in known] == [
        (3, 1, 128, 52), (11, 2, 256, 52), (3, 1, 128, 52), (3, 2, 256, 52)
    ]  # fmt: skip
