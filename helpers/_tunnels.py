"""States whose rules depend on `stay`, the number of cycles spent in them.

Such a state is held as a 2-D array, with a row for each length of stay and a column for each
draw. People only ever move one row down, so a cycle costs one pass over the rows.
"""

import inspect
from collections.abc import Callable

import numpy as np

from ._checks import Array, Value


def by_stay(function: Callable[[Value], Value], longest: int) -> Array:
    """Tabulate `function` for stays of 1 to `longest`, all at once if it can take an array."""
    try:
        values = np.asarray(function(np.arange(1, longest + 1)[:, None]), dtype=float)
        values = np.broadcast_to(values, np.broadcast_shapes(values.shape, (longest, 1)))
        # A function that blends stays, as np.mean does, disagrees with itself called on one stay.
        alone = np.array([function(1), function(longest)], dtype=float).reshape(2, -1)
        if (np.abs(values[[0, -1]] - alone) <= 1e-10 * np.abs(alone)).all():
            return values
    except Exception:  # a real fault is raised again below, for the stay that causes it
        pass
    rows: list[Value] = []
    try:
        rows.extend(function(stay) for stay in range(1, longest + 1))
    except Exception as error:
        error.add_note(f"The function was called with stay = {len(rows) + 1}.")
        raise
    if any(isinstance(row, np.ndarray) for row in rows):
        rows = list(np.broadcast_arrays(*rows))
    return np.array(rows, dtype=float).reshape(longest, -1)


def other_clock(function: Callable[[Value], Value]) -> str | None:
    """The name of the function's argument, if it shows that stay is not what it expects."""
    try:
        first = next(iter(inspect.signature(function).parameters), None)
    except ValueError:  # some built-in functions have no signature
        return None
    return first if first in ("age", "t", "cycle") else None


def is_by_stay(value: Value) -> bool:
    return type(value) is np.ndarray and value.ndim == 2


def times(people: Array, value: Value) -> Array:
    """Multiply the people in a tunnel by a value, using only the stays that they have reached."""
    return people * (value[: len(people)] if is_by_stay(value) else value)


def collapse(people: Array) -> Value:
    """Add over all lengths of stay."""
    total = people.sum(axis=0)
    return float(total[0]) if len(total) == 1 else total


def move_down(staying: Array, arriving: Value) -> Array:
    """Those who stay are one cycle further in, and new arrivals take the first row."""
    people = np.empty((len(staying) + 1, staying.shape[1]))
    people[0] = arriving
    people[1:] = staying
    return people
