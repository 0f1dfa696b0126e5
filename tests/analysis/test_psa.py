import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import PSA, effective_population


def with_benefits(**benefits):
    """Net benefit equals effect at a threshold of 1."""
    effect = pd.DataFrame(benefits)
    return PSA(0 * effect, effect)


def test_the_frontier_follows_the_mean_and_not_the_odds():
    psa = with_benefits(A=[10, 10, 10], B=[0, 0, 100])
    assert psa.frontier(1).iloc[0].tolist() == ["B", pytest.approx(1 / 3)]
    assert psa.ceac(1).iloc[0].tolist() == pytest.approx([2 / 3, 1 / 3])
    assert psa.expected_loss(1).iloc[0].tolist() == pytest.approx([30, 20 / 3])
    assert psa.evpi(1).iloc[0] == pytest.approx(20 / 3)
    assert "choose B" in psa.describe(1)
    assert "A is best more often (66.7%)" in psa.describe(1)


def test_ties_are_shared():
    psa = with_benefits(A=[0.3, 5], B=[0.1 + 0.2, 5], C=[0.3, 1])
    assert psa.ceac(1).iloc[0].tolist() == pytest.approx([5 / 12, 5 / 12, 2 / 12])


def test_a_near_tie_is_not_a_tie():
    assert with_benefits(A=[1e5], B=[1e5 + 1e-6]).ceac(1).iloc[0].tolist() == [0, 1]


@settings(max_examples=40)
@given(seed=st.integers(0, 10**6), size=st.integers(1, 4), wtp=st.integers(0, 4))
def test_order_and_comparator_never_change_the_decision(seed, size, wtp):
    rng = np.random.default_rng(seed)
    names = list("ABCD")[:size]
    cost, effect = (pd.DataFrame(rng.integers(0, 4, (6, size)), columns=names) for _ in range(2))
    psa = PSA(cost, effect)
    shuffled = PSA(cost[rng.permutation(names)], effect[rng.permutation(names)].iloc[::-1])

    assert psa.frontier(wtp)["strategy"].equals(shuffled.frontier(wtp)["strategy"])
    np.testing.assert_allclose(psa.ceac(wtp), shuffled.ceac(wtp)[names])
    assert psa.ceac(wtp).to_numpy().sum() == pytest.approx(1)
    benefit = wtp * effect - cost
    assert psa.evpi(wtp).iloc[0] == pytest.approx(benefit.max(axis=1).mean() - benefit.mean().max())
    chosen = psa.frontier(wtp)["strategy"].iloc[0]
    for comparator in names:
        gains = {comparator: 0, **psa.expected_incremental_benefit(wtp, comparator).iloc[0]}
        assert gains[chosen] == pytest.approx(max(gains.values()))


def test_summary_and_ranges():
    cost = pd.DataFrame({"A": np.zeros(101), "B": np.arange(101), "C": np.full(101, 250)})
    psa = PSA(cost, pd.DataFrame({"A": 0, "B": 1, "C": 2}, index=cost.index))
    error = np.sqrt(101 * 102 / 12 / 101)
    assert psa.summary(0.9).loc["B", "cost"].tolist() == pytest.approx([50, 5, 95, error])
    assert psa.frontier_ranges().to_numpy().tolist() == [[0, 50], [50, 200], [200, np.inf]]


def test_population_values_start_from_one_person():
    effect = pd.DataFrame({"A": [10_000] * 3, "B": [0, 0, 100_000]})
    psa = PSA(0 * effect, effect, cohort_size=1000)
    assert psa.per_person().evpi(1).iloc[0] == pytest.approx(20 / 3)
    assert psa.evpi(1, population=30).iloc[0] == pytest.approx(200)
    assert effective_population(100, 10, 0.03) == pytest.approx(103 * (1 - 1.03**-10) / 0.03)


GOOD = pd.DataFrame({"A": [1.0, 2], "B": [3.0, 4]})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PSA(GOOD, GOOD.head(1)), "cost has 2 draws.*effect has 1"),
        (lambda: PSA(GOOD, GOOD[["A"]]), "same shape"),
        (lambda: PSA(GOOD, GOOD.rename(columns={"B": "b"})), "Did you mean 'B'"),
        (lambda: PSA(GOOD, GOOD.replace(4, np.nan)), "In effect, 'B' is nan in draw 1"),
        (lambda: PSA(GOOD, GOOD.set_axis([5, 6])), "labelled differently"),
        (lambda: PSA(GOOD, GOOD, GOOD.head(1)), "parameters has 1"),
        (lambda: PSA(GOOD, GOOD, GOOD).evppi("C", 1), "Unknown parameter 'C'"),
        (lambda: PSA(GOOD, GOOD, GOOD).evppi("A", 1), "at least 20 draws"),
        (lambda: PSA(GOOD, GOOD).evppi("A", 1), "needs each draw's inputs"),
        (lambda: PSA(GOOD, GOOD).ceac([1, -1]), "wtp must be 0 or more"),
        (lambda: PSA(GOOD, GOOD).incremental("C"), "Unknown comparator"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
