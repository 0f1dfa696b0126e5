"""Find draws on which a model's function may give one answer in an array and another alone.

Running a draw alone through every cycle settles the matter, but is too slow for more than a few.
Comparing the rules of just one cycle is quick, so it is used to choose which few.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ._checks import Array
from ._rules import RuleReader, Rules

if TYPE_CHECKING:
    from .model import Model

EVENLY_SPACED = 16


def suspects(model: Model, columns: dict[str, Array], size: int) -> set[int]:
    """Try each parameter's extreme draws and some ordinary ones, in the first and last cycle."""
    extremes = [
        int(end) for column in columns.values() for end in (column.argmin(), column.argmax())
    ]
    rows = sorted({*extremes[:100], *np.linspace(0, size - 1, EVENLY_SPACED).astype(int).tolist()})
    block = {name: column[rows] for name, column in columns.items()}
    for column in block.values():
        column.flags.writeable = False
    together = RuleReader(model, {**model.parameters, **block}, len(rows))
    try:
        with np.errstate(all="ignore"):
            for cycle in sorted({1, model.cycles}):
                expected = _figures(together.read(cycle), len(rows))
                for place, row in enumerate(rows):
                    values = {name: float(column[place]) for name, column in block.items()}
                    alone = RuleReader(model, {**model.parameters, **values}, 1).read(cycle)
                    found = _figures(alone, 1)
                    for key in expected.keys() | found.keys():
                        one = found[key][0] if key in found else 0
                        many = expected[key][place] if key in expected else 0
                        if abs(one - many) > 1e-10 * abs(one):
                            return {row}
                if not together.depends_on_time:
                    break
    except Exception:  # the run itself will meet the same error, and knows what to do with it
        pass
    return set()


def _figures(strategies: dict[str, Rules], draws: int) -> dict[object, list[float]]:
    """Every probability and reward, with an entry for each draw. Stays are added together."""
    figures: dict[object, list[float]] = {}
    for name, rules in strategies.items():
        parts: list[dict] = [rules.leave, rules.costs, rules.effects, {None: rules.initial_cost}]
        for kind, part in enumerate(parts):
            for source, value in part.items():
                if type(value) is not float:
                    value = np.atleast_2d(value).sum(axis=0).tolist()
                entries = value if isinstance(value, list) else [value]
                figures[name, kind, source] = entries * (draws // len(entries))
    return figures
