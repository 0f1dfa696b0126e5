"""A Markov cohort model: its settings, and the ways to run it."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from numbers import Real
from typing import Any, Self

import pandas as pd

from ._checks import count, listed, number, positive, require_distinct, require_known
from ._counting import CONVENTIONS
from ._draws import run_draws
from ._engine import simulate
from ._rules import RuleReader
from ._tunnels import is_by_stay
from .psa import PSA
from .rates import checked_discount
from .results import Result
from .strategy import Strategies
from .tables import Units

MAX_CYCLES = 100_000


@dataclass(frozen=True, eq=False)
class Model:
    """A Markov cohort model, described by one function.

    :param states: The names of the health states.
    :param strategies: A function of `(p, t)` that returns `{name: Strategy}` for one cycle.
        `p` holds the parameters, as `p.name`. `t` has `cycle` (1, 2, ...), `years` and `age` at
        the cycle's start, and `cycle_length`. The answer must depend on `p` and `t` alone.
    :param parameters: The base-case values, by name.
    :param cycles: How many cycles to run, at most 100,000 (10,000 with a function of `stay`).
    :param cycle_length: In years. State rewards are scaled to it; probabilities are not.
    :param start_age: The cohort's age at time 0, if the function uses `t.age`.
    :param initial: `{state: people}` at time 0. The default is one person in the first state.
    :param cost_discount: The annual discount rate for costs, or the name of a parameter.
    :param effect_discount: The same for effects.
    :param counting: How people who move during a cycle are counted: `"half-cycle"`,
        `"simpson"`, `"start"`, `"end"` or `"life-table"`. Two more, `"every-point"` and
        `"darth-simpson"`, exist only to reproduce published work: their weights do not add up
        to the number of cycles.
    :param dead: The dead state, or a list of them, for survival and life-years.
    :param currency: The symbol shown in tables and figures.
    :param effect_unit: What effects are measured in, in the plural.

    >>> from helpers import Strategy
    >>> def strategies(p, t):
    ...     return {"Care": Strategy({"Alive": {"Dead": p.risk}}, effect={"Alive": 1})}
    >>> model = Model(["Alive", "Dead"], strategies, {"risk": 0.1}, cycles=1)
    >>> print(model.run().totals.loc["Care", "effect"])
    0.95
    """

    states: Sequence[str]
    strategies: Strategies
    parameters: Mapping[str, Any] = field(default_factory=dict)
    _: KW_ONLY
    cycles: int
    cycle_length: float = 1
    start_age: float | None = None
    initial: Mapping[str, float] | None = None
    cost_discount: float | str = 0
    effect_discount: float | str = 0
    counting: str = "half-cycle"
    dead: str | Sequence[str] = "Dead"
    currency: str = ""
    effect_unit: str = "QALYs"

    def __post_init__(self) -> None:
        states = tuple(listed(self.states))
        named = all(isinstance(state, str) for state in states)
        if not states or not named or isinstance(self.states, set | frozenset):
            raise ValueError(f"states must be a list of names, not {self.states!r}.")
        require_distinct("state", states)
        if not callable(self.strategies):
            raise TypeError("strategies must be a function of (p, t) that returns the strategies.")
        require_known("counting", [self.counting], CONVENTIONS)
        if not isinstance(self.dead, str):
            object.__setattr__(self, "dead", tuple(self.dead))
        if self.dead != "Dead":  # a model need not have a state with the default name
            require_known("dead state", listed(self.dead), states)
        positive("cycle_length", self.cycle_length)
        if self.start_age is not None:
            number("start_age", self.start_age, 0)
        # Copied, so that later changes to the caller's own lists do not change the model.
        object.__setattr__(self, "states", states)
        object.__setattr__(self, "parameters", dict(self.parameters))
        object.__setattr__(self, "cycles", count("cycles", self.cycles, 1, MAX_CYCLES))
        self._check_initial()
        self._check_parameters()

    def _check_initial(self) -> None:
        if self.initial is None:
            if self.states[0] in self.dead_states:
                raise ValueError(
                    f"The cohort would start in the first state, {self.states[0]!r}, which is "
                    "dead. Say where it starts with initial={state: people}."
                )
            return
        if not isinstance(self.initial, Mapping | pd.Series):
            raise TypeError(f"initial must be {{state: people}}, not {self.initial!r}.")
        initial = dict(self.initial)
        require_known("initial state", initial, self.states)
        sizes = [number(f"initial[{state!r}]", people, 0) for state, people in initial.items()]
        positive("The number of people in initial", sum(sizes))
        object.__setattr__(self, "initial", initial)

    def _check_parameters(self) -> None:
        for name, value in self.parameters.items():
            if isinstance(value, Real) and value != value:
                raise ValueError(f"The parameter {name!r} is NaN. Give it a number.")
        for setting in ("cost_discount", "effect_discount"):
            rate = getattr(self, setting)
            if isinstance(rate, str):
                require_known(f"parameter for {setting},", [rate], self.parameters)
                setting, rate = f"The discount rate {rate!r}", self.parameters[rate]
            checked_discount(setting, number(setting, rate))

    def _require_parameters(self, names: Iterable[str]) -> None:
        for name in set(names) & {setting.name for setting in dataclasses.fields(self)}:
            if name not in self.parameters:
                raise ValueError(
                    f"{name!r} is a setting, not a parameter. Change it with model.replace. To "
                    'vary a discount rate, make it a parameter and name it: cost_discount="rate".'
                )
        require_known("parameter", names, self.parameters)

    def _discount_rates(self, parameters: Mapping[str, Any]) -> list[Any]:
        """The rates for costs and for effects, looked up if they name a parameter."""
        rates = self.cost_discount, self.effect_discount
        return [parameters[rate] if isinstance(rate, str) else rate for rate in rates]

    @property
    def dead_states(self) -> tuple[str, ...]:
        """The states that count as dead."""
        return tuple(state for state in listed(self.dead) if state in self.states)

    @property
    def initial_people(self) -> dict[str, float]:
        """How many people are in each state at time 0."""
        initial = {self.states[0]: 1} if self.initial is None else self.initial
        return {state: float(initial.get(state, 0)) for state in self.states}

    @property
    def cohort_size(self) -> float:
        """How many people the totals are for."""
        return sum(self.initial_people.values())

    @property
    def _units(self) -> Units:
        return Units(self.currency, self.effect_unit)

    def run(self, /, **overrides: Any) -> Result:
        """Run the base case, with any parameters named in `overrides` changed."""
        self._require_parameters(overrides)
        model = dataclasses.replace(self, parameters={**self.parameters, **overrides})
        cohorts, _ = simulate(model, model.parameters, record=True)
        return Result(model, {name: cohort.history for name, cohort in cohorts.items()})

    def evaluate(self, draws: pd.DataFrame, *, progress: bool = True) -> PSA:
        """Run the model on each row of `draws`. A parameter with no column keeps its base value.

        The function is given whole arrays of draws. If it cannot take them, or if it mixes them
        (a spot check on ordinary and extreme draws looks for that), it is run draw by draw,
        with a warning. A run of over two seconds shows a progress bar, unless `progress` is False.
        """
        cost, effect = run_draws(self, draws, progress)
        return PSA(
            cost,
            effect,
            draws,
            cohort_size=self.cohort_size,
            currency=self.currency,
            effect_unit=self.effect_unit,
            seed=draws.attrs.get("seed"),
        )

    def matrix(self, strategy: str, cycle: int = 1, *, stay: int = 1) -> pd.DataFrame:
        """The transition matrix in one cycle: a row for each origin, a column for each destination.

        Probabilities that depend on the time spent in a state are shown for `stay`.
        """
        cycle = count("cycle", cycle, 1, self.cycles)
        stay = count("stay", stay, 1, self.cycles)
        rules = RuleReader(self, self.parameters, None).read(cycle, longest_stay=stay)
        require_known("strategy", [strategy], rules)
        entries = {(state, state): rules[strategy].remain.get(state, 1.0) for state in self.states}
        matrix = pd.DataFrame(0.0, list(self.states), list(self.states))
        for move, value in (entries | rules[strategy].leave).items():
            matrix.loc[move] = value[stay - 1, 0] if is_by_stay(value) else value
        matrix[matrix.abs() < 1e-15] = 0  # 1 - 0.98 - 0.02 is not quite zero in floating point
        return matrix.rename_axis(index="from", columns="to")

    def replace(self, /, **changes: Any) -> Self:
        """A copy with some settings or parameters changed: `replace(cycles=20, cost_drug=800)`.

        `parameters=` is a setting like any other: it replaces the whole set.
        """
        settings = [setting.name for setting in dataclasses.fields(self)]
        parameters = dict(changes.pop("parameters", self.parameters))
        require_known("setting or parameter", changes, [*settings, *parameters])
        for name in changes.keys() & parameters.keys():
            if name in settings and getattr(self, name) != name:
                raise ValueError(
                    f"{name!r} is both a setting and a parameter. Rename the parameter."
                )
            parameters[name] = changes.pop(name)
        return dataclasses.replace(self, parameters=parameters, **changes)
