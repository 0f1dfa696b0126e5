from fractions import Fraction
from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import best_strategy, icers, net_health_benefit, net_monetary_benefit, pairwise_icers

F, D, E = "frontier", "dominated", "extendedly dominated"


def totals_of(*points):
    return pd.DataFrame(points, list("ABCDEFGH")[: len(points)], ["cost", "effect"])


@pytest.mark.parametrize(
    ("points", "statuses", "ratios"),
    [
        ([(5000, 2.0), (6000, 2.5), (4900, 2.5)], [D, D, F], {}),
        ([(10, 1)], [F], {}),
        ([(10, 1), (10, 1)], [F, F], {}),
        ([(0, 0), (10, 1), (10, 1)], [F, F, F], {"B": 10, "C": 10}),
        ([(10, 1), (10, 2)], [D, F], {}),
        ([(20, 1), (10, 1)], [D, F], {}),
        ([(10, 0.3), (20, 0.1 + 0.2)], [F, D], {}),
        ([(0, 0), (10, 1), (20, 2)], [F, F, F], {"B": 10, "C": 10}),
        ([(0, 0), (10, 1), (25, 2), (45, 3), (50, 10)], [F, E, E, E, F], {"E": 5}),
    ],
)
def test_awkward_frontiers(points, statuses, ratios):
    analysis = icers(totals_of(*points))
    assert analysis["cost"].is_monotonic_increasing
    assert analysis["status"].sort_index().tolist() == statuses
    assert analysis["icer"].dropna().to_dict() == ratios


@settings(max_examples=200)
@given(st.lists(st.tuples(st.integers(-5, 12), st.integers(-3, 6)), min_size=1, max_size=7))
def test_the_frontier_is_what_maximises_net_benefit_at_some_threshold(points):
    crossings = {Fraction(c - d, e - f) for (c, e), (d, f) in combinations(points, 2) if e != f}
    edges = sorted({Fraction(0), Fraction(100)} | {k for k in crossings if k > 0})
    winners = set()
    for k in [*edges[1:], *((a + b) / 2 for a, b in pairwise(edges))]:
        benefits = [k * effect - cost for cost, effect in points]
        winners |= {point for point, b in zip(points, benefits, strict=True) if b == max(benefits)}

    status = icers(totals_of(*points))["status"].sort_index()
    for (cost, effect), found in zip(points, status, strict=True):
        beaten = any(c <= cost and e >= effect and (c, e) != (cost, effect) for c, e in points)
        assert found == (F if (cost, effect) in winners else D if beaten else E)


@pytest.mark.parametrize(
    ("cost", "effect", "status", "icer"),
    [
        (-100, 1, "dominant", np.nan),
        (100, -1, "dominated", np.nan),
        (0, 1, "dominant", np.nan),
        (-100, 0, "dominant", np.nan),
        (100, 0, "dominated", np.nan),
        (0, 0, "equivalent", np.nan),
        (100, 1, "costs more, gains more", 100),
        (-100, -1, "costs less, gains less", 100),
    ],
)
def test_each_part_of_the_plane_is_named(cost, effect, status, icer):
    row = pairwise_icers(totals_of((500, 5), (500 + cost, 5 + effect))).loc["B", "A"]
    assert row["status"] == status
    np.testing.assert_equal(row["icer"], icer)


def test_a_comparator_is_used_for_every_row():
    pairs = pairwise_icers(totals_of((0, 0), (10, 1), (40, 2)), comparator="B")
    assert pairs["icer"].to_dict() == {("A", "B"): 10, ("C", "B"): 30}


def test_net_benefits():
    totals = totals_of((1000, 1), (6000, 2))
    assert net_monetary_benefit(totals, 4000).tolist() == [3000, 2000]
    assert net_health_benefit(totals, 4000).tolist() == [0.75, 0.5]
    assert best_strategy(totals, 5000) == best_strategy(totals[::-1], 5000) == "A"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: icers(totals_of((1, np.nan))), "'effect' is nan in strategy A"),
        (lambda: icers(totals_of((1, 1)).rename(columns=str.title)), "Did you mean 'Cost'"),
        (lambda: icers(totals_of((1, 1), (2, 2)).set_axis(["A", "A"])), "'A' appears 2 times"),
        (lambda: net_health_benefit(totals_of((1, 1)), 0), "wtp must be above 0"),
        (lambda: net_monetary_benefit(totals_of((1, 1)), -1), "wtp must be 0 or more"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
