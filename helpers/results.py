"""What one run of a model produced."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ._checks import listed, require_known
from ._counting import cycle_weights
from ._engine import History
from .tables import Kind, labelled

if TYPE_CHECKING:
    from .model import Model


class Result:
    """The outcome of `Model.run`. Its `model` is the model as it was run, overrides included.

    >>> from helpers import examples
    >>> result = examples.chronic_disease().run()
    >>> print(f"{result.trace('No drug').loc[1, 'Dead']:.1f}")
    13.8
    """

    def __init__(self, model: Model, histories: dict[str, History]) -> None:
        self.model = model
        self._histories = histories

    @property
    def strategies(self) -> list[str]:
        """The names of the strategies, in the model's order."""
        return list(self._histories)

    @property
    def totals(self) -> pd.DataFrame:
        """The discounted `cost` and `effect` of each strategy, for the whole cohort."""
        sums = [self._earnings(name).sum(axis=0) for name in self.strategies]
        return self._table(pd.DataFrame(sums, self._names, ["cost", "effect"]))

    @property
    def per_person(self) -> pd.DataFrame:
        """`totals`, divided by the size of the cohort."""
        return self._table(self.totals / self.model.cohort_size)

    def trace(self, strategy: str) -> pd.DataFrame:
        """The people in each state at time points 0 to n, with no correction or discounting."""
        trace = pd.DataFrame([line[0] for line in self._history(strategy)])
        trace = trace[list(self.model.states)].rename_axis(index="cycle", columns="state")
        return self._table(trace, "people")

    def flows(self, strategy: str) -> pd.DataFrame:
        """The people who make each move, `(from, to)`, in cycles 1 to n."""
        lines = [line[1] for line in self._history(strategy)[1:]]
        moves = list(dict.fromkeys(move for line in lines for move in line))
        flows = pd.DataFrame(
            [[line.get(move, 0.0) for move in moves] for line in lines],
            pd.RangeIndex(1, len(lines) + 1, name="cycle"),
            pd.MultiIndex.from_tuples(moves, names=["from", "to"]),
        )
        return self._table(flows, "people")

    def per_cycle(self, strategy: str) -> pd.DataFrame:
        """The discounted `cost` and `effect` of each cycle. Row 0 holds the initial cost."""
        earnings = pd.DataFrame(self._earnings(strategy), columns=["cost", "effect"])
        return self._table(earnings.rename_axis("cycle"))

    def survival(self) -> pd.DataFrame:
        """The share of the cohort alive at each time point, by strategy."""
        return self._table(self._people(self._living) / self.model.cohort_size, "percent")

    def prevalence(self, states: str | Sequence[str]) -> pd.DataFrame:
        """The share of the living who are in `states`, by strategy; NaN once nobody is alive."""
        living = self._living
        require_known("living state", listed(states), living)
        return self._table(self._people(listed(states)) / self._people(living), "percent")

    def years_in_state(self) -> pd.DataFrame:
        """Undiscounted person-years in each state, under the model's counting convention."""
        weights = np.array(cycle_weights(self.model.counting, self.model.cycles))
        points = np.append(weights[:, 0], 0) + np.append(0, weights[:, 1])
        years = [points @ self.trace(name) * self.model.cycle_length for name in self.strategies]
        return self._table(pd.DataFrame(years, self._names))

    def life_years(self) -> pd.Series:
        """Undiscounted years lived by the whole cohort within the time horizon."""
        return self.years_in_state()[self._living].sum(axis=1).rename("life_years")

    def life_expectancy(self) -> pd.Series:
        """`life_years` per person."""
        return (self.life_years() / self.model.cohort_size).rename("life_expectancy")

    def __repr__(self) -> str:
        return repr(self.totals)

    def _history(self, strategy: str) -> History:
        require_known("strategy", [strategy], self._histories)
        return self._histories[strategy]

    def _earnings(self, strategy: str) -> np.ndarray:
        return np.array([line[2:] for line in self._history(strategy)])

    def _people(self, states: list[str]) -> pd.DataFrame:
        wanted = list(dict.fromkeys(states))
        people = {name: self.trace(name)[wanted].sum(axis=1) for name in self.strategies}
        return pd.DataFrame(people).rename_axis(columns="strategy")

    @property
    def _names(self) -> pd.Index:
        return pd.Index(self.strategies, name="strategy")

    @property
    def _living(self) -> list[str]:
        if self.model.dead and not self.model.dead_states:
            raise ValueError(
                f"None of the states {list(self.model.states)} is called 'Dead'. Name the dead "
                "ones with Model(..., dead=[...]), or pass dead=[] if nobody dies."
            )
        living = [state for state in self.model.states if state not in self.model.dead_states]
        moves = {move for lines in self._histories.values() for line in lines for move in line[1]}
        endless = {to for _, to in moves}.intersection(living) - {start for start, _ in moves}
        if endless and self.model.dead == "Dead":
            warnings.warn(
                f"Nobody ever leaves {sorted(endless)}, yet people there count as alive. List the "
                "dead states with Model(..., dead=[...]), even if 'Dead' is the only one.",
                stacklevel=3,
            )
        return living

    def _table(self, frame: pd.DataFrame, kind: Kind | None = None) -> pd.DataFrame:
        return labelled(frame, self.model._units, kind)
