import numpy as np
import pytest
from flowgraphs import bits_of, blocks, gr, pmt, receive, run, source, tags_of
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.studies.intervals import wilson_interval
from support import chain, random_bits, transmit, wrong

CODE = nr.RandomLinearCode(128, 110)
DECODER = nr.Orbgrand(CODE)


def wire_by_hand(graph, channel, plan, modulation):
    """Figure 1 of the paper. Returns the two decoders."""
    is_complex = modulation != "bpsk"
    lead, follower = nr.decoder(DECODER, tags=False), nr.decoder(DECODER, tags=False)
    estimator, recycler = nr.noise_estimator(128, modulation), nr.recycler(plan.weight(1), is_complex)
    graph.connect(channel, nr.demapper(128, plan.variance(0), modulation), lead)
    graph.connect(channel, estimator, (recycler, 1))
    graph.connect((lead, 1), (estimator, 1))
    graph.connect((channel, 1), recycler, nr.demapper(128, plan.variance(1), modulation), follower)
    return lead, follower


@pytest.mark.parametrize(("modulation", "rho", "frames"), [("bpsk", 0.6, 25_000), ("qpsk", 0.6j, 12_000)])
def test_scenario_a_by_hand_by_block_by_library_and_by_simulator(modulation, rho, frames):
    noise, sent, graph = chain(CODE, 2, rho, 4, modulation), random_bits((2, frames, 110)), gr.top_block()
    channel = nr.correlated_channel(noise, 5, modulation != "bpsk")
    receiver = nr.recycling_receiver(DECODER, nr.plan_order(noise), modulation=modulation)
    by_hand, by_block = ([blocks.vector_sink_b() for _ in sent] for _ in range(2))
    for port, decoder in enumerate(wire_by_hand(graph, channel, nr.plan_order(noise), modulation)):
        graph.connect(
            source(sent[port]),
            nr.encoder(CODE),
            nr.modulator(128, modulation),
            (channel, port),
            (receiver, port),
            by_block[port],
        )
        graph.connect(decoder, by_hand[port])
    run(graph)
    x = nr.modulate(CODE.encode(sent), modulation)
    y = x + nr.NoiseSource(noise, 5, modulation != "bpsk").draw(x[0].size).reshape(x.shape)
    library = nr.Receiver(DECODER, noise, modulation=modulation).decode(y)
    for sinks in by_hand, by_block:
        assert not wrong(library, [bits_of(sink, 110) for sink in sinks]).any()
    errors = wrong(library, sent).sum(axis=1)
    assert errors / frames == pytest.approx([2.4e-2, 6e-3], rel=0.25)
    scenario = {
        "noise": {"channels": 2, "rho": 0.6},
        "code": {"kind": "random", "n": 128, "k": 110},
        "ebn0_db": 4,
    }
    (point,) = nr.simulate({**scenario, "strategies": "static", "errors": 1000}, workers=1).curves["static"]
    for ours, simulated in zip(errors, point.block_errors, strict=True):
        (low, high), (other_low, other_high) = (
            wilson_interval(ours, frames),
            wilson_interval(simulated, point.frames),
        )
        assert max(low, other_low) < min(high, other_high)


@pytest.mark.parametrize(("strategy", "learn"), [("dynamic", False), ("soft", False), ("soft", True)])
def test_the_receiver_block_equals_the_library(strategy, learn):
    noise = chain(CODE, 3, 0.7, 3)
    _, y = transmit([CODE] * 3, noise, 150)
    arguments = [DECODER] * 3, None if learn else noise, strategy
    library, sinks = (
        nr.Receiver(*arguments).decode(y),
        receive(nr.recycling_receiver(*arguments, tags=True), y, 3, 1000),
    )
    assert not wrong(library, [bits_of(sink, 110) for sink in sinks]).any()
    assert [value for _, value in tags_of(sinks[2], "confidence")] == pytest.approx(library[2].confidence)
    leads = list(zip(range(0, 150 * 110, 110), library.leads.argmax(axis=0), strict=True))
    assert tags_of(sinks[1], "lead") == (leads if strategy == "dynamic" else [])


@pytest.mark.parametrize("chunk", [13, None])
def test_the_channel_gives_the_same_noise_at_any_chunking_and_as_vectors(chunk):
    noise, graph = nr.NoiseModel.gauss_markov(4, 0.5 + 0.2j), gr.top_block()
    ports, vectors = (nr.correlated_channel(noise, 3, True, vector, level_db=20) for vector in (False, True))
    sinks, joined = [blocks.vector_sink_c() for _ in range(4)], blocks.vector_sink_c(4)
    for port, sink in enumerate(sinks):
        graph.connect(source(np.zeros(999, complex)), (ports, port), sink)
    graph.connect(source(np.zeros(4 * 999, complex), 4), vectors, joined)
    run(graph, chunk)
    expected = 10 * nr.NoiseSource(noise, 3).draw(999)
    assert np.array_equal([sink.data() for sink in sinks], expected)
    assert np.array_equal(np.reshape(joined.data(), (-1, 4)).T, expected)


def test_models_arrive_by_message_and_bad_ones_change_nothing(capfd):
    noise = chain(CODE, 2, 0.9, 3)
    _, y = transmit([CODE] * 2, noise, 200)
    receiver = nr.recycling_receiver(DECODER, nr.NoiseModel(np.eye(2)))
    for message in (
        pmt.init_f64vector(4, noise.covariance.ravel()),
        pmt.init_f32vector(4, [1, 2, 2, 1]),
        pmt.intern("?"),
    ):
        receiver.to_basic_block()._post(pmt.intern("noise"), message)
    assert not wrong(
        nr.Receiver(DECODER, noise).decode(y), [bits_of(sink, 110) for sink in receive(receiver, y, 2)]
    ).any()
    assert "positive definite" in "".join(capfd.readouterr())


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", None])
def test_the_estimator_publishes_the_covariance_with_no_decoder(modulation):
    noise = chain(CODE, 4, 0.7, 3, modulation or "bpsk")
    y = (
        transmit([CODE] * 4, noise, 128, modulation)[1]
        if modulation
        else nr.NoiseSource(noise).draw(128 * 128)
    )
    graph, estimator, store = gr.top_block(), nr.covariance_estimator(4, modulation), blocks.message_debug()
    for port, row in enumerate(y):
        graph.connect(source(row), (estimator, port))
    graph.msg_connect(estimator, "model", store, "store")
    run(graph)
    published = pmt.to_python(pmt.cdr(store.get_message(store.num_messages() - 1))).reshape(4, 4)
    assert np.allclose(published, noise.covariance, atol=0.1 * noise.variances[0])


def test_subcarrier_blocks_match_gnu_radios_fft_and_prefixer():
    from gnuradio import digital, fft

    symbols, graph = nr.modulate(random_bits((20, 128)), "qpsk"), gr.top_block()
    ours, stock, back = blocks.vector_sink_c(), blocks.vector_sink_c(), blocks.vector_sink_c(64)
    modulator = nr.subcarrier_modulator(subcarriers=range(-32, 32))
    graph.connect(source(symbols, 64), modulator, ours)
    graph.connect(modulator, nr.subcarrier_demodulator(subcarriers=range(-32, 32)), back)
    graph.connect(
        source(symbols, 64), fft.fft_vcc(64, False, [], True), digital.ofdm_cyclic_prefixer(64, 80), stock
    )
    run(graph)
    assert np.allclose(8 * np.array(ours.data()), stock.data(), atol=1e-4)
    assert np.allclose(back.data(), symbols.ravel(), atol=1e-5)
