"""Run a model on many sets of parameters: in blocks if its function allows, else one by one."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from tqdm import tqdm

from ._checks import Array, finite_table
from ._engine import simulate
from ._mixing import suspects
from ._rules import ImpossibleValue
from .rates import checked_discount

if TYPE_CHECKING:
    from .model import Model

# Enough draws to hide Python's overhead, and few enough to stay in the processor's cache.
BLOCK = 20_000
TUNNEL_CELLS = 262_144
SECONDS_BEFORE_PROGRESS_BAR = 2


def run_draws(
    model: Model,
    draws: pd.DataFrame,
    progress: bool = True,
    describe: Callable[[pd.Series, int], str] | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return costs and effects, draws by strategies.

    `describe` names the first impossible row in an error, given that row and how many there are.
    """
    draws = finite_table("the draws", draws)
    model._require_parameters(draws.columns)
    for rate in (model.cost_discount, model.effect_discount):
        if isinstance(rate, str) and rate in draws:
            checked_discount(f"The discount rate {rate!r}", draws[rate].to_numpy())

    runner = _Runner(model, draws)
    totals = runner.all_rows(progress)
    failed = ~np.isfinite(totals).all(axis=(0, 1))
    if failed.any():
        first, many = int(failed.argmax()), int(failed.sum())
        where = f"draw {draws.index[first]}; {many:,} of {len(draws):,} draws"
        where = describe(draws.iloc[first], many) if describe else where
        fault = runner.faults.get(first, ImpossibleValue("The totals overflow", "Check the units."))
        raise ValueError(f"{fault.problem} ({where}). {fault.advice}")
    if runner.why_slow:
        warnings.warn(
            f"The model's function {runner.why_slow}, so it was run one draw at a time. That "
            "gives what model.run would, but slowly. To make it fast, use np.maximum for max, "
            "np.exp for math.exp, np.where for an `if` on a parameter, and (a + b) / 2 for "
            "np.mean([a, b]).",
            stacklevel=3,
        )
    names = pd.Index(runner.strategies, name="strategy")
    cost, effect = (pd.DataFrame(part.T, draws.index, names, copy=False) for part in totals)
    return cost, effect


class _Runner:
    """Totals are arrays of outcome × strategy × draw, with NaN for an impossible draw."""

    def __init__(self, model: Model, draws: pd.DataFrame) -> None:
        self.model = model
        self.labels = draws.index
        self.columns = {str(name): column.to_numpy() for name, column in draws.items()}
        self.strategies: list[str] = []
        self.faults: dict[int, ImpossibleValue] = {}
        self.why_slow = ""
        self.block = BLOCK

    def all_rows(self, progress: bool) -> Array:
        size = len(self.labels)
        rows = {0, size - 1} | suspects(self.model, self.columns, size)
        witnesses = {row: self._alone(row) for row in sorted(rows)}
        totals = self._fill(progress, in_blocks=True)
        failed = np.flatnonzero(~np.isfinite(totals).all(axis=(0, 1)))
        if failed.size:
            witnesses[int(failed[0])] = self._alone(int(failed[0]))
        # A draw must give the same answer alone as it does among others.
        if all(_agree(totals[..., row], alone) for row, alone in witnesses.items()):
            return totals
        self.why_slow = "mixes draws, or otherwise treats an array differently from one number"
        return self._fill(progress, in_blocks=False)

    def _fill(self, progress: bool, in_blocks: bool) -> Array:
        size = len(self.labels)
        if not self.strategies:  # every witness was impossible, but the rest must still be counted
            self._learn_strategies()
        totals = np.empty((2, len(self.strategies), size))
        delay = SECONDS_BEFORE_PROGRESS_BAR
        with tqdm(total=size, unit="draw", delay=delay, leave=False, **_bar(progress)) as bar:
            for start in range(0, size, self.block):
                rows = slice(start, min(start + self.block, size))
                if in_blocks and self._together(rows, totals[..., rows]):
                    bar.update(rows.stop - start)
                    continue
                for row in range(start, rows.stop):
                    totals[..., row] = self._alone(row)
                    bar.update()
        return totals

    def _together(self, rows: slice, totals: Array) -> bool:
        block = {name: column[rows] for name, column in self.columns.items()}
        for column in block.values():
            column.flags.writeable = False  # or `x = p.x; x *= 2` would change the draws
        try:
            cohorts, reader = simulate(
                self.model, {**self.model.parameters, **block}, totals.shape[-1]
            )
            for position, name in enumerate(self.strategies):
                totals[0, position], totals[1, position] = cohorts[name].account.settle()
        except Exception as error:  # a real fault is raised again by the draw that causes it
            self.why_slow = f"cannot take arrays of draws ({type(error).__name__}: {error})"
            return False
        totals[..., reader.impossible] = np.nan
        return True

    def _alone(self, row: int) -> Array:
        try:
            cohorts, reader = simulate(self.model, self._parameters(row))
        except ImpossibleValue as fault:
            self.faults[row] = fault.with_traceback(None)
            return np.array(np.nan)
        except Exception as error:
            error.add_note(f"The parameters were those of draw {self.labels[row]}.")
            raise
        self.strategies = self.strategies or list(cohorts)
        if cohorts.keys() != set(self.strategies):
            raise ValueError(
                f"Draw {self.labels[row]} has the strategies {list(cohorts)}, but others have "
                f"{self.strategies}. Return the same ones whatever the parameters."
            )
        if reader.tunnels:
            self.block = min(BLOCK, max(16, TUNNEL_CELLS // self.model.cycles))
        return np.array([cohorts[name].account.settle() for name in self.strategies]).T

    def _learn_strategies(self) -> None:
        cohorts, _ = simulate(self.model, self._parameters(0), draws=1)
        self.strategies = list(cohorts)

    def _parameters(self, row: int) -> dict[str, object]:
        values = dict(self.model.parameters)
        for name, column in self.columns.items():
            value = float(column[row])
            # A whole number stays one, since the function may count or index with it.
            values[name] = int(value) if type(values[name]) is int and value.is_integer() else value
        return values


def _agree(together: Array, alone: Array) -> bool:
    if not np.isfinite(together).all():
        return not np.isfinite(alone).all()
    return bool(np.allclose(together, alone, rtol=1e-10, atol=1e-12 * np.abs(together).max()))


def _bar(progress: bool) -> dict:
    # `disable` is left unset when the bar is wanted, so that TQDM_DISABLE=1 can still hide it.
    return {} if progress else {"disable": True}
