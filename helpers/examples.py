"""The book's models, with the conventions of their published sources.

Each is written out and explained in the chapter that introduces it.
"""

from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from ._checks import Value, require_known
from .age_bands import AgeBands
from .distributions import beta, binomial_proportion, dirichlet, gamma, lognormal, normal
from .model import Model
from .rates import rescale_probability
from .strategy import Strategy

__all__ = [
    "chronic_disease",
    "distributions",
    "end_of_life",
    "hiv",
    "prevention",
    "r_draws",
    "treatment",
]

_background_mortality = AgeBands(
    {
        (35, 44): 0.0017,
        (45, 54): 0.0044,
        (55, 64): 0.0138,
        (65, 74): 0.0379,
        (75, 84): 0.0912,
        (85, 100): 0.1958,
    }
)


def chronic_disease(stage: str = "age-dependent", *, capped: bool = False) -> Model:
    """A drug that slows a chronic disease (Briggs and Sculpher, 1998), for 1,000 people.

    `stage` is `"simple"` (chapter 1), `"cycle-dependent"` (chapter 2) or `"age-dependent"`
    (chapter 3). `capped` keeps progression within 1 − mortality, as a PSA needs (chapter 5).

    >>> print(f"{chronic_disease().run().totals.loc['Drug', 'effect']:.3f}")
    8624.738
    """
    require_known("stage", [stage], ["simple", "cycle-dependent", "age-dependent"])

    def strategies(p: Any, t: Any) -> dict[str, Strategy]:
        death = _background_mortality(t.age) if stage == "age-dependent" else p.mortality
        risk = p.progression if stage == "simple" else p.progression * t.cycle
        return {
            "No drug": _chronic_arm(
                p, risk, death, p.excess_mortality, p.cost_asymptomatic, capped
            ),
            "Drug": _chronic_arm(
                p,
                risk * (1 - p.risk_reduction),
                death,
                p.excess_mortality,
                p.cost_asymptomatic + p.cost_drug,
                capped,
            ),
        }

    parameters = {
        "progression": 0.01,
        "excess_mortality": 0.15,
        "risk_reduction": 0.5,
        "cost_asymptomatic": 500,
        "cost_progressive": 3000,
        "cost_drug": 1000,
        "cost_death": 1000,
        "utility_asymptomatic": 0.95,
        "utility_progressive": 0.75,
    }
    return Model(
        ["Asymptomatic", "Progressive", "Dead"],
        strategies,
        parameters if stage == "age-dependent" else parameters | {"mortality": 0.0138},
        cycles=45,
        start_age=55,
        initial={"Asymptomatic": 1000},
        cost_discount=0.06,
        effect_discount=0.06,
        counting="end",
        currency="£",
    )


def end_of_life(*, capped: bool = False) -> Model:
    """The chronic-disease model with end-of-life care as a third strategy (chapter 4).

    As published, the care is charged to the asymptomatic state. `capped` is as above.

    >>> print(f"{end_of_life().run().totals['cost'].max():.2f}")
    21687012.08
    """

    def strategies(p: Any, t: Any) -> dict[str, Strategy]:
        death = _background_mortality(t.age)
        risk = p.progression * t.cycle
        slowed, on_drug = risk * (1 - p.risk_reduction), p.cost_asymptomatic + p.cost_drug
        with_care = p.excess_mortality * (1 - p.care_reduction)
        return {
            "No drug": _chronic_arm(
                p, risk, death, p.excess_mortality, p.cost_asymptomatic, capped
            ),
            "Drug": _chronic_arm(p, slowed, death, p.excess_mortality, on_drug, capped),
            "Drug and end-of-life care": _chronic_arm(
                p, slowed, death, with_care, on_drug + p.cost_care, capped
            ),
        }

    base = chronic_disease()
    parameters = {**base.parameters, "cost_care": 500, "care_reduction": 0.5}
    return base.replace(strategies=strategies, parameters=parameters)


def _chronic_arm(
    p: Any, risk: Value, death: float, excess: Value, cost_asymptomatic: Value, capped: bool
) -> Strategy:
    return Strategy(
        transitions={
            "Asymptomatic": {
                "Progressive": np.minimum(risk, 1 - death) if capped else risk,
                "Dead": death,
            },
            "Progressive": {"Dead": excess + death},
        },
        cost={"Asymptomatic": cost_asymptomatic, "Progressive": p.cost_progressive},
        effect={"Asymptomatic": p.utility_asymptomatic, "Progressive": p.utility_progressive},
        transition_cost={("Progressive", "Dead"): p.cost_death},
    )


def treatment() -> Model:
    """The DARTH workgroup's Healthy, Sick, Dead model with one treatment (chapter 6).

    >>> print(f"{treatment().run().life_expectancy()['Standard of Care']:.2f}")
    21.14
    """

    def strategies(p: Any, t: Any) -> dict[str, Strategy]:
        return {
            "Standard of Care": _sickness_arm(p, t, p.sickness_standard, 0, 0),
            "Treatment": _sickness_arm(p, t, p.sickness_treatment, 0, p.cost_treatment),
        }

    parameters = {
        "death_healthy": 0.02,
        "sickness_treatment": 0.03,
        "cost_treatment": 800,
        "utility_healthy": 0.8,
    }
    return _sickness_model(strategies, parameters, "every-point")


def prevention() -> Model:
    """The DARTH workgroup's model of two treatments that prevent sickness (chapter 7).

    Its probabilities are annual, and each is rescaled to the cycle length.

    >>> print(f"{prevention().run().totals.loc['Treatment B', 'cost']:.3f}")
    32745.314
    """

    def strategies(p: Any, t: Any) -> dict[str, Strategy]:
        return {
            "Standard of Care": _sickness_arm(p, t, p.sickness_standard, 0, 0),
            "Treatment A": _sickness_arm(p, t, p.sickness_a, p.cost_a, 0),
            "Treatment B": _sickness_arm(p, t, p.sickness_b, p.cost_b, 0),
        }

    parameters = {
        "death_healthy": 0.01,
        "sickness_a": 0.04,
        "sickness_b": 0.02,
        "cost_a": 800,
        "cost_b": 1500,
        "utility_healthy": 1.0,
    }
    return _sickness_model(strategies, parameters, "darth-simpson")


def _sickness_arm(
    p: Any, t: Any, sickness: Value, extra_healthy: Value, extra_sick: Value
) -> Strategy:
    fall_sick, die_healthy, die_sick = (
        annual if t.cycle_length == 1 else rescale_probability(annual, 1, t.cycle_length)
        for annual in (sickness, p.death_healthy, p.death_sick)
    )
    return Strategy(
        transitions={
            "Healthy": {"Sick": (1 - die_healthy) * fall_sick, "Dead": die_healthy},
            "Sick": {"Dead": die_sick},
        },
        cost={"Healthy": p.cost_healthy + extra_healthy, "Sick": p.cost_sick + extra_sick},
        effect={"Healthy": p.utility_healthy, "Sick": p.utility_sick},
    )


def _sickness_model(strategies: Any, parameters: dict[str, float], counting: str) -> Model:
    shared = {
        "death_sick": 0.1,
        "sickness_standard": 0.05,
        "cost_healthy": 400,
        "cost_sick": 1000,
        "utility_sick": 0.5,
    }
    return Model(
        ["Healthy", "Sick", "Dead"],
        strategies,
        shared | parameters,
        cycles=60,
        cost_discount=0.03,
        effect_discount=0.03,
        counting=counting,
        currency="$",
    )


def hiv() -> Model:
    """One HIV drug or two (Chancellor et al., 1997), as the R package heemod has it (chapter 10).

    >>> print(f"{hiv().run().totals.loc['Monotherapy', 'effect']:.3f}")
    8585.843
    """

    def strategies(p: Any, t: Any) -> dict[str, Strategy]:
        def arm(risk: Value, drugs: Value) -> Strategy:
            return Strategy(
                transitions={
                    "A": {"B": p.a_to_b * risk, "C": p.a_to_c * risk, "Dead": p.a_to_dead * risk},
                    "B": {"C": p.b_to_c * risk, "Dead": p.b_to_dead * risk},
                    "C": {"Dead": p.c_to_dead * risk},
                },
                cost={"A": p.cost_a + drugs, "B": p.cost_b + drugs, "C": p.cost_c + drugs},
                effect={"A": 1, "B": 1, "C": 1},
            )

        return {
            "Monotherapy": arm(1, p.cost_zidovudine),
            "Combination": arm(p.relative_risk, p.cost_zidovudine + p.cost_lamivudine),
        }

    parameters = {
        "a_to_a": 0.721,  # never read, but the Dirichlet draws it with the other three
        "a_to_b": 0.202,
        "a_to_c": 0.067,
        "a_to_dead": 0.010,
        "b_to_c": 0.407,
        "b_to_dead": 0.012,
        "c_to_dead": 0.250,
        "relative_risk": 0.509,
        "cost_a": 2756,
        "cost_b": 3052,
        "cost_c": 9007,
        "cost_zidovudine": 2278,
        "cost_lamivudine": 2086,
    }
    return Model(
        ["A", "B", "C", "Dead"],
        strategies,
        parameters,
        cycles=50,
        initial={"A": 1000},
        cost_discount=0.06,
        counting="life-table",
        currency="£",
        effect_unit="life-years",
    )


def distributions(name: str) -> dict[Any, Any]:
    """The source's distributions for `"chronic_disease"`, `"treatment"`, `"prevention"` or
    `"hiv"`, ready for `sample`.

    >>> print(distributions("treatment")["cost_treatment"].mean())
    800.0
    """
    sickness = {
        "death_sick": beta(22.4, 201.6),
        "sickness_standard": beta(24, 450),
        "cost_healthy": gamma(shape=16, scale=25),
        "cost_sick": gamma(shape=100, scale=10),
        "utility_sick": beta(49.5, 49.5),
    }
    sources: dict[str, dict[Any, Any]] = {
        "chronic_disease": {
            "progression": beta(15, 1506),
            "excess_mortality": beta(29, 167),
            "risk_reduction": normal(0.5, 0.051),
            "cost_asymptomatic": normal(500, 127.55),
            "cost_progressive": normal(3000, 510.21),
            "cost_drug": normal(1000, 102.04),
            "cost_death": normal(1000, 255.11),
            "utility_asymptomatic": beta(69, 4),
            "utility_progressive": beta(24, 8),
        },
        "treatment": {
            **sickness,
            "death_healthy": beta(16, 767),
            "sickness_treatment": beta(9, 281),
            "cost_treatment": gamma(shape=64, scale=12.5),
            "utility_healthy": beta(50.4, 12.6),
        },
        "prevention": {
            **sickness,
            "death_healthy": beta(1, 99),
            "sickness_a": beta(15, 368),
            "sickness_b": beta(16, 767),
            "utility_healthy": beta(1.5, 0.0015),
        },
        "hiv": {
            "relative_risk": lognormal(mean=0.509, sdlog=0.173),
            "cost_a": gamma(mean=2756, sd=2756**0.5),
            "cost_b": gamma(mean=3052, sd=3052**0.5),
            "cost_c": gamma(mean=9007, sd=9007**0.5),
            "c_to_dead": binomial_proportion(0.25, 40),
            ("a_to_a", "a_to_b", "a_to_c", "a_to_dead"): dirichlet([721, 202, 67, 10]),
        },
    }
    require_known("example", [name], sources)
    return sources[name]


def r_draws(name: str) -> pd.DataFrame:
    """The 1,000 draws that R makes for the `"treatment"` or `"prevention"` tutorial.

    They come from R 4.2.2 with `set.seed(71818)` and the source's distributions.

    >>> r_draws("prevention").shape
    (1000, 9)
    """
    require_known("example with R draws,", [name], ["treatment", "prevention"])
    with files("helpers").joinpath(f"data/{name}_draws.csv").open() as file:
        return pd.read_csv(file, dtype=str).astype(float).rename_axis("draw")
