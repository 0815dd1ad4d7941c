"""Our blocks keep the habits of GNU Radio's own."""

import gc
import subprocess
import sys
import threading
import time
import weakref

import numpy as np
import pytest
from flowgraphs import blocks, finish, gr, pmt, run, source, tag, tags_of, wait_until
from gnuradio import noiserecycling as nr
from gnuradio import pdu
from support import chain, ofdm_traffic, random_bits

CODE = nr.RandomLinearCode(64, 46)
DECODER = nr.Orbgrand(CODE)
HIER = """
import gc
from gnuradio import blocks, gr, noiserecycling as nr

def empty():
    return gr.hier_block2("coder", gr.io_signature(1, 1, 1), gr.io_signature(1, 1, 1))

def around(inner):
    outer = empty()
    outer.connect(outer, inner, outer)
    return outer

def filled_late():
    outer = empty()
    graph.connect(bits, outer, sink)
    outer.connect(outer, around(encoder()), outer)

encoder = lambda: nr.encoder(nr.RandomLinearCode(64, 46))
graph, bits, sink = gr.top_block(), blocks.vector_source_b([1] * 46), blocks.vector_sink_b()
{}
gc.collect()
graph.run()
assert len(sink.data()) == 64
"""


@pytest.mark.parametrize(
    "wiring",
    [
        "graph.connect(bits, around(encoder()), sink)",
        "graph.connect(bits, (around(around(around(encoder()))), 0), sink)",
        "filled_late()",
        "graph.connect(bits, around(encoder()).to_basic_block(), sink)",
        "graph.connect(bits, encoder().to_basic_block(), sink)",
    ],
)
def test_a_block_that_no_variable_holds_still_runs(wiring):
    done = subprocess.run([sys.executable, "-c", HIER.format(wiring)], capture_output=True, timeout=60)
    assert done.returncode == 0, done.stderr


def test_blocks_are_freed_with_their_flowgraph():
    graph, block = gr.top_block(), nr.encoder(CODE)
    outer = gr.hier_block2("coder", gr.io_signature(1, 1, 1), gr.io_signature(1, 1, 1))
    outer.connect(outer, block, outer)
    graph.connect(source(random_bits(46)), outer, blocks.null_sink(1))
    run(graph)
    watch = weakref.ref(block)
    del graph, block, outer
    gc.collect()
    assert watch() is None


def long_way_round(**options):
    """Every block that changes the rate, and the items that each makes of 46 x 3 bits."""
    noise = nr.NoiseModel.gauss_markov(3, 0.5, 0.01)
    return [
        (nr.encoder(CODE, **options), 64 * 3),
        (nr.modulator(64, "qpsk", **options), 32 * 3),
        (nr.interference("tones", -40), 32 * 3),
        (nr.demapper(64, 0.1, "qpsk", **options), 64 * 3),
        (nr.decoder(DECODER, **options), 46 * 3),
        (nr.encoder(CODE, **options), 64 * 3),
        (nr.modulator(64, "qpsk", 3, **options), 32),
        (nr.subcarrier_modulator(subcarriers=[1, 2, 3], **options), 32 * 80),
        (nr.subcarrier_demodulator(subcarriers=[1, 2, 3], **options), 32),
        (nr.correlated_channel(noise, complex_samples=True, vector=True), 32),
        (nr.recycling_receiver(DECODER, noise, modulation="qpsk", vector=True, **options), 46 * 3),
    ]


@pytest.mark.parametrize(
    ("setter", "value"),
    [
        ("set_max_output_buffer", 1),
        ("set_max_output_buffer", 4096),
        ("set_max_output_buffer", 10**7),
        ("set_min_output_buffer", 10),
        ("set_min_output_buffer", 10**6),
        ("set_max_noutput_items", 29),
    ],
)
@pytest.mark.parametrize("every", [1, 2])
def test_any_buffer_setting_leaves_the_stream_whole(setter, value, every):
    sent, graph, sink = random_bits(46 * 3 * 40), gr.top_block(), blocks.vector_sink_b()
    stages = [block for block, _ in long_way_round()]
    for block in stages[::every]:
        getattr(block, setter)(value)
    graph.connect(source(sent, tags=[tag(46 * 3 * 39, "mark", 64)]), *stages, sink)
    run(graph)
    assert np.array_equal(sink.data(), sent)
    assert tags_of(sink, "mark") == [(46 * 3 * 39, 64)]


@pytest.mark.parametrize("on_the_hier_block", [False, True])
def test_a_buffer_may_be_smaller_than_a_frame(on_the_hier_block):
    code, graph, sink = nr.LdpcCode(30_000, 9000), gr.top_block(), blocks.vector_sink_b()
    sent, block = random_bits((5, 9000)), nr.encoder(code)
    outer = gr.hier_block2("coder", gr.io_signature(1, 1, 1), gr.io_signature(1, 1, 1))
    outer.connect(outer, block, blocks.copy(1), outer)
    (outer if on_the_hier_block else block).set_max_output_buffer(4096)
    graph.connect(source(sent), outer, sink)
    run(graph)
    assert np.array_equal(sink.data(), code.encode(sent).ravel())
    assert block.max_noutput_items() < 30_000


@pytest.mark.parametrize(
    ("key", "options"), [("packet_len", {}), ("frameLength", {}), ("burst", {"length_tag": "burst"})]
)
def test_length_tags_follow_every_change_of_rate(key, options):
    graph, stages = gr.top_block(), long_way_round(**options)
    tags = [tag(0, key, 138), tag(138, key, 2 * 138), tag(138, "packet_num", 138)]
    graph.connect(source(random_bits(3 * 138), tags=tags), *(block for block, _ in stages))
    watchers = [blocks.tag_debug(block.output_signature().sizeof_stream_item(0), "") for block, _ in stages]
    for (block, _), watcher in zip(stages, watchers, strict=True):
        watcher.set_display(False)
        watcher.set_save_all(True)
        graph.connect(block, watcher)
    run(graph)
    for (_, items), watcher in zip(stages, watchers, strict=True):
        found = [(t.offset, str(t.key), pmt.to_python(t.value)) for t in watcher.current_tags()]
        assert [t for t in found if t[1] == key] == [(0, key, items), (items, key, 2 * items)]
        assert [t for t in found if t[1] == "packet_num"] == [(items, "packet_num", 138)]


def test_packets_that_are_not_whole_frames_still_tile_the_output():
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(
        source(random_bits(300)),
        blocks.stream_to_tagged_stream(1, 1, 30, "packet_len"),
        nr.encoder(CODE),
        sink,
    )
    run(graph)
    assert tags_of(sink, "packet_len") == [(64 * frame, 64) for frame in range(6)]


def test_inputs_that_tag_the_same_packet_give_one_length_tag():
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    receiver = nr.recycling_receiver([DECODER, None], chain(CODE, 2, 0.5, 5))
    for port in 0, 1:
        graph.connect(source(np.ones(128, np.float32), tags=[tag(0, "packet_len", 128)]), (receiver, port))
    graph.connect(receiver, sink)
    run(graph)
    assert tags_of(sink, "packet_len") == [(0, 92)]


def post(transmitter, text):
    transmitter.to_basic_block()._post(pmt.intern("pdus"), pmt.intern(text))


@pytest.mark.parametrize("settings", [{}, {"fft_size": 1024}])
@pytest.mark.parametrize("setter", [None, "set_min_output_buffer", "set_max_output_buffer"])
def test_long_bursts_reach_a_tagged_stream_block_even_after_a_restart(settings, setter):
    form, graph, store = nr.OfdmFormat(**settings), gr.top_block(), blocks.message_debug()
    transmitter, bursts = (
        nr.ofdm_transmitter(form, "len"),
        pdu.tagged_stream_to_pdu(gr.types.complex_t, "len"),
    )
    if setter:
        getattr(transmitter, setter)(4096)
    graph.connect(transmitter, bursts)
    graph.msg_connect(bursts, "pdus", store, "store")
    for count in 2, 4:
        graph.start()
        post(transmitter, "one"), post(transmitter, "two")
        wait_until(lambda count=count: store.num_messages() == count)
        graph.stop()
        finish(graph)
    assert pmt.length(pmt.cdr(store.get_message(3))) == form.frame_samples


def test_a_frame_that_a_stop_cut_short_goes_out_again_whole(capfd):
    graph, transmitter, sink = gr.top_block(), nr.ofdm_transmitter(None, "len"), blocks.vector_sink_c()
    transmitter.set_max_noutput_items(1000)
    head = blocks.head(8, 100)
    graph.connect(transmitter, head, sink)
    sent = [str(number) for number in range(6)]
    for text in sent:
        post(transmitter, text)
    run(graph)
    assert "messages to send" in "".join(capfd.readouterr())
    head.reset(), head.set_length(10**9), sink.reset()
    graph.start()
    wait_until(lambda: b"5" in nr.OfdmReceiver().receive(np.array(sink.data(), np.complex64)))
    graph.stop()
    finish(graph)
    assert tags_of(sink, "len") == [(start, 10960) for start in range(0, len(sink.data()), 10960)]


def test_stopping_decodes_every_frame_that_was_taken_in():
    class Slow:
        code = nr.OfdmFormat().code

        def decode(self, llr):
            time.sleep(0.02)  # so that the block stays behind
            return nr.BeliefPropagation(self.code).decode(llr)

    samples, before = ofdm_traffic(None, 3)[1], set(threading.enumerate())
    samples.tofile("air.cf32")
    graph, receiver = gr.top_block(), nr.ofdm_receiver(decoder=Slow(), batch=2)
    graph.connect(blocks.file_source(8, "air.cf32", True), receiver)
    graph.start()
    wait_until(lambda: receiver.status.frames > 6)
    graph.stop()
    finish(graph)
    assert receiver.status.frames == (receiver.nitems_read(0) + 80) // 10960
    assert not [thread for thread in set(threading.enumerate()) - before if thread.name == "noiserecycling"]
