import itertools

import networkx
import numpy as np
import pytest
from gnuradio import noiserecycling as nr
from hypothesis import given
from hypothesis import strategies as st
from support import PAPER_NOISE, random_covariance


def snr(covariance, child, parent):
    explained = 0 if parent is None else abs(covariance[child, parent]) ** 2 / covariance[parent, parent].real
    return 1 / (covariance[child, child].real - explained)


def is_forest(parents):
    return networkx.is_directed_acyclic_graph(
        networkx.DiGraph([(p, j) for j, p in enumerate(parents) if p is not None])
    )


def test_the_papers_three_channels():
    default, literal = nr.plan_order(PAPER_NOISE), nr.plan_order(PAPER_NOISE, "any")
    assert (default.order, default.parents, literal.order) == ([2, 0, 1], [2, 0, None], [1, 0, 2])
    assert [default.effective_snr.sum(), literal.effective_snr.sum()] == pytest.approx(
        [5.330, 5.868], abs=1e-3
    )
    assert (default.weight(0), default.variance(0)) == pytest.approx((0.8 / 0.8**0.5, 0.36))
    assert nr.plan_order(PAPER_NOISE, order=[2, 1, 0]).parents == [1, 2, None]


@given(st.integers(1, 14), st.integers(0, 999), st.booleans())
def test_the_literal_algorithm_equals_networkx(m, seed, is_complex):
    covariance, graph = random_covariance(m, seed, is_complex), networkx.DiGraph()
    graph.add_weighted_edges_from(
        (m if i == j else i, j, snr(covariance, j, None if i == j else i)) for i in range(m) for j in range(m)
    )
    plan = nr.plan_order(covariance, "any")
    assert plan.effective_snr.sum() == pytest.approx(
        networkx.maximum_spanning_arborescence(graph).size("weight")
    )
    assert all(p is None or plan.order.index(p) < plan.order.index(j) for j, p in enumerate(plan.parents))


@given(st.integers(0, 999), st.sampled_from(["any", 0, 3]))
def test_plans_equal_brute_force(seed, lead):
    covariance = random_covariance(4, seed)
    choices = [[None] if j == lead else [None, *(i for i in range(4) if i != j)] for j in range(4)]
    sums = (
        sum(snr(covariance, *edge) for edge in enumerate(p))
        for p in itertools.product(*choices)
        if is_forest(p)
    )
    assert nr.plan_order(covariance, lead).effective_snr.sum() == pytest.approx(max(sums))


def test_each_group_has_its_own_lead_and_references_come_free():
    covariance = np.diag([1.0, 0.5, 2, 3, 1])
    covariance[0, 1] = covariance[1, 0] = covariance[2, 3] = covariance[3, 2] = 0.4
    assert nr.plan_order(covariance).parents == [1, None, None, 2, None]
    plan = nr.plan_order(covariance, references=[0])
    assert (plan.parents[:2], sorted(plan.order)) == ([None, 0], [1, 2, 3, 4])


@pytest.mark.parametrize("options", [{"lead": 3}, {"lead": "weakest"}, {"order": [0, 1, 1]}])
def test_bad_arguments(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        nr.plan_order(PAPER_NOISE, **options)
