"""Recyclers and demappers that take their settings from plans, against closed forms."""

import numpy as np
import pytest
from flowgraphs import Tap, blocks, gr, pmt, run, source, wait_until
from gnuradio import noiserecycling as nr
from gnuradio.noiserecycling.blocks._messages import model_message, plan_message, plan_of
from support import PAPER_CORRELATION

N, SAMPLES = 4, 40_000
# Channel 2 is the strongest, so the plan is 2, 0, 1, while the wires below run 0, 1, 2.
NOISE = nr.NoiseModel.from_correlation([0.01, 0.012, 0.008], PAPER_CORRELATION)
PLAN, C = nr.plan_order(NOISE), NOISE.covariance


def left(child, *parents):
    """The variance after the best linear use of these parents' noise."""
    shared = C[child, parents]
    return (
        C[child, child] - shared @ np.linalg.solve(C[np.ix_(parents, parents)], shared)
        if parents
        else C[child, child]
    )


class Chain:
    """Ones are sent, and the noise is so weak that hard decisions stand in for decoders."""

    def __init__(self, is_recorded=False):
        self.graph, self.sinks = gr.top_block(), {}
        if is_recorded:
            self.heard = [source(1 + row) for row in nr.NoiseSource(NOISE).draw(SAMPLES)]
            return
        channel = nr.correlated_channel(NOISE)
        self.heard = [(channel, j) for j in range(3)]
        for port in self.heard:
            self.graph.connect(source(np.ones(SAMPLES, np.float32)), port)
            self.graph.connect(port, blocks.null_sink(4))

    def noise_of(self, j, samples=None, original=None, is_named=True):
        digital = pytest.importorskip("gnuradio.digital")
        demapper, estimator = (
            nr.demapper(N, PLAN, channel=j) if is_named else nr.demapper(N, 1),
            nr.noise_estimator(N),
        )
        self.graph.connect(samples or self.heard[j], demapper, digital.binary_slicer_fb(), (estimator, 1))
        self.graph.connect(original or self.heard[j], estimator)
        self.sinks[j] = blocks.vector_sink_f()
        self.graph.connect(demapper, self.sinks[j])
        return estimator

    def recycled(self, j, *noises, samples=None, **options):
        block = nr.recycler(PLAN, channel=j, noise_inputs=len(noises), **options)
        for port, each in enumerate([samples or self.heard[j], *noises]):
            self.graph.connect(each, blocks.copy(4), (block, port))
        return block

    def variances(self, j):
        """That which the samples had, and that which the demapper took them to have."""
        llr = np.array(self.sinks[j].data())
        return np.var(llr / llr.mean()), 2 / llr.mean()


@pytest.mark.parametrize("is_recorded", [False, True])
def test_the_weights_are_those_of_the_wires_and_not_of_the_plan(is_recorded):
    assert PLAN.parents == [2, 0, None]
    chain = Chain(is_recorded)
    second = chain.noise_of(1, chain.recycled(1, chain.noise_of(0)))
    chain.graph.connect(chain.noise_of(2, chain.recycled(2, second)), blocks.null_sink(4))
    run(chain.graph)
    for j, expected in enumerate([left(0), left(1, 0), left(2, 1)]):
        assert chain.variances(j) == pytest.approx([expected] * 2, rel=0.03)


def test_a_demapper_that_was_left_at_the_wrong_channel_does_not_mislead():
    chain = Chain()
    lead = chain.noise_of(2, chain.heard[0], chain.heard[0])
    chain.graph.connect(chain.noise_of(1, chain.recycled(1, lead)), blocks.null_sink(4))
    run(chain.graph)
    assert chain.variances(1) == pytest.approx([left(1, 0)] * 2, rel=0.03)


def test_of_two_parents_the_better_is_taken():
    chain = Chain()
    chain.graph.connect(
        chain.noise_of(2, chain.recycled(2, chain.noise_of(1), chain.noise_of(0))), blocks.null_sink(4)
    )
    run(chain.graph)
    assert chain.variances(2) == pytest.approx([left(2, 0)] * 2, rel=0.03)


def test_recyclers_in_a_row_allow_for_each_other():
    """The second is given what is new in its parent's noise, so that together they use both parents fully."""
    chain = Chain()
    first = chain.noise_of(0)
    cleaner = chain.recycled(1, first)
    both = chain.recycled(2, chain.noise_of(1, cleaner, cleaner), samples=chain.recycled(2, first))
    chain.graph.connect(chain.noise_of(2, both), blocks.null_sink(4))
    run(chain.graph)
    assert chain.variances(2) == pytest.approx([left(2, 0, 1)] * 2, rel=0.03)


@pytest.mark.parametrize(
    ("is_hidden", "parent", "complaint"),
    [
        (False, 0, "wired to the noise of 1"),
        (True, None, "do not show"),
        (True, 2, "cannot recycle"),
        (True, 1, None),
    ],
)
def test_a_parent_that_is_wrong_or_unknown_is_refused(is_hidden, parent, complaint):
    chain = Chain(is_recorded=is_hidden)
    block = chain.recycled(2, chain.noise_of(1, is_named=not is_hidden), parent=parent)
    chain.graph.connect(chain.noise_of(2, block), blocks.null_sink(4))
    run(chain.graph)
    if complaint:
        assert complaint in str(block.fault)
    else:
        assert chain.variances(2) == pytest.approx([left(2, 1)] * 2, rel=0.03)


def test_plans_are_followed_while_running():
    graph, tap, sink, floats = gr.top_block(), Tap(), blocks.vector_sink_f(), blocks.char_to_float()
    planner, recycler, demapper = nr.planner(), nr.recycler(0, channel=1), nr.demapper(1, 1, channel=1)
    graph.connect(tap, floats, recycler, demapper, sink)
    graph.connect(floats, (recycler, 1))
    for follower in recycler, demapper:
        graph.msg_connect(planner, "plan", follower, "plan")
    graph.start()
    for count, rho in enumerate([0, 0.6, -0.8], 1):
        if rho:  # the second channel is the stronger, so the plan would have it lead
            planner._post(pmt.intern("model"), model_message(nr.NoiseModel.gauss_markov(2, rho, [4, 1])))
            wait_until(
                lambda rho=rho: all(
                    b._plan and b._plan.noise.covariance[0, 1] == 2 * rho for b in (recycler, demapper)
                )
            )
        tap.pour(np.ones(1, np.uint8))
        wait_until(lambda count=count: len(sink.data()) == count)
    graph.stop()
    graph.wait()
    assert sink.data() == pytest.approx([2 * (1 - rho / 2) / (1 - rho**2) for rho in (0, 0.6, -0.8)])


def test_a_plan_survives_its_message_and_a_loop_is_refused():
    message = plan_message(PLAN)
    assert (plan_of(message).parents, plan_of(message).weight(1)) == (PLAN.parents, PLAN.weight(1))
    looped = pmt.dict_add(pmt.car(message), pmt.intern("parents"), pmt.init_s32vector(3, [1, 2, 0]))
    with pytest.raises(ValueError, match="loop"):
        plan_of(pmt.cons(looped, pmt.cdr(message)))
    with pytest.raises(ValueError, match="parent"):
        plan_of(model_message(NOISE))
