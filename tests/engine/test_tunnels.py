import math
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import Model, Strategy

CONVENTIONS = [
    "half-cycle",
    "simpson",
    "start",
    "end",
    "life-table",
    "every-point",
    "darth-simpson",
]
CYCLES = 7


def rules(p, t):
    """The Sick state's risks and cost by stay. They also change with age and a parameter."""
    return (
        lambda stay: p.risk * stay / 10 + (t.age - 50) / 100,
        lambda stay: 0.3 / stay,
        lambda stay: 1000 + 2000 * p.risk / stay,
    )


def with_stay(p, t):
    die, recover, cost = rules(p, t)
    transitions = {"Well": {"Sick": 0.3}, "Sick": {"Dead": die, "Well": recover}}
    return {
        "Only": Strategy(
            transitions, {"Sick": cost}, {"Well": 1, "Sick": 0.5}, {("Sick", "Dead"): 70}
        )
    }


def written_out(p, t):
    die, recover, cost = rules(p, t)
    stays = range(1, CYCLES + 2)
    transitions = {"Well": {"Sick 1": 0.3}}
    for k in stays[:-1]:
        onwards = 1 - die(k) - recover(k)
        transitions[f"Sick {k}"] = {"Dead": die(k), "Well": recover(k), f"Sick {k + 1}": onwards}
    return {
        "Only": Strategy(
            transitions,
            {f"Sick {k}": cost(k) for k in stays},
            {"Well": 1} | {f"Sick {k}": 0.5 for k in stays},
            {(f"Sick {k}", "Dead"): 70 for k in stays[:-1]},
        )
    }


@settings(max_examples=30)
@given(counting=st.sampled_from(CONVENTIONS), risk=st.floats(0, 0.9), sick=st.floats(0, 5))
def test_a_function_of_stay_equals_the_tunnel_written_out(counting, risk, sick):
    shared = {"cycles": CYCLES, "start_age": 50, "cost_discount": 0.05, "counting": counting}
    states = ["Well", *(f"Sick {k}" for k in range(1, CYCLES + 2)), "Dead"]
    short = Model(
        ["Well", "Sick", "Dead"],
        with_stay,
        {"risk": risk},
        initial={"Well": 1, "Sick": sick},
        **shared,
    )
    long = Model(states, written_out, {"risk": risk}, initial={"Well": 1, "Sick 1": sick}, **shared)
    np.testing.assert_allclose(short.run().totals, long.run().totals)
    np.testing.assert_allclose(
        short.run().trace("Only")["Sick"], long.run().trace("Only")[states[1:-1]].sum(axis=1)
    )
    draws = pd.DataFrame({"risk": [0.1, risk, 0.7, 0.2]})
    with warnings.catch_warnings(action="error"):
        np.testing.assert_allclose(short.evaluate(draws).cost, long.evaluate(draws).cost)


def starts_sick(risk, cycles=4):
    def strategies(p, t):
        return {"Only": Strategy({"Sick": {"Dead": risk(p, t)}}, effect={"Sick": 1})}

    return Model(["Sick", "Dead"], strategies, {"x": 0.1}, cycles=cycles, counting="end")


def test_a_constant_function_equals_the_plain_model():
    plain, tunnel = starts_sick(lambda p, t: 0.1), starts_sick(lambda p, t: lambda stay: 0.1)
    np.testing.assert_allclose(tunnel.run().trace("Only"), plain.run().trace("Only"))


@pytest.mark.parametrize(
    "function",
    [
        lambda stay: stay / 10,
        lambda stay: {1: 0.1, 2: 0.2, 3: 0.3, 4: 0.4}[stay],
        lambda stay: math.sqrt(stay**2) / 10,
        lambda stay: np.mean([stay / 20, 3 * stay / 20]),  # on an array, this blends the stays
    ],
)
def test_any_way_of_writing_the_function_gives_the_same_survival(function):
    survival = starts_sick(lambda p, t: function).run().survival()["Only"]
    np.testing.assert_allclose(survival, np.cumprod([1, 0.9, 0.8, 0.7, 0.6]))


def test_an_if_on_stay_keeps_a_psa_vectorised():
    model = starts_sick(lambda p, t: lambda stay: p.x if stay == 1 else 0)
    with warnings.catch_warnings(action="error"):
        psa = model.evaluate(pd.DataFrame({"x": [0.1, 0.2, 0.3, 0.4]}))
    np.testing.assert_allclose(psa.effect["Only"], [3.6, 3.2, 2.8, 2.4])


def test_a_tunnel_that_opens_late_remembers_earlier_cycles():
    model = starts_sick(lambda p, t: (lambda stay: stay / 10) if t.cycle >= 3 else 0)
    np.testing.assert_allclose(model.run().survival()["Only"], [1, 1, 1, 0.7, 0.42])


def test_a_stay_that_nobody_can_have_reached_is_not_asked_for():
    by_cycle_of_onset = {1: 0.5, 2: 0.1, 3: 0.1, 4: 0.1}
    model = starts_sick(lambda p, t: lambda stay: by_cycle_of_onset[t.cycle - stay + 1])
    np.testing.assert_allclose(model.run().survival()["Only"], 0.5 ** np.arange(5))


def test_the_matrix_shows_one_stay():
    model = starts_sick(lambda p, t: lambda stay: stay / 10)
    assert model.matrix("Only", cycle=2, stay=3).loc["Sick"].tolist() == pytest.approx([0.7, 0.3])


def test_an_impossible_stay_is_named():
    model = starts_sick(lambda p, t: lambda stay: p.x * stay)
    with pytest.raises(
        ValueError, match=r"leaving 'Sick' add up to 1.2 when stay is 4 \(draw 1; 1 of 4"
    ):
        model.evaluate(pd.DataFrame({"x": [0.1, 0.3, 0.1, 0.1]}))


def test_an_absurd_tunnel_is_refused():
    with pytest.raises(ValueError, match="is 10,000"):
        starts_sick(lambda p, t: lambda stay: 0.1, cycles=50_000).run()
