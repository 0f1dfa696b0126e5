"""Conversions between rates and probabilities, and discounting."""

import numpy as np
import pandas as pd
from scipy.linalg import fractional_matrix_power

from ._checks import Value, finite_table, numbers, positive, require_known


def rate_to_probability(rate: Value, years: Value = 1) -> Value:
    """The probability of an event within `years`, at a constant annual `rate`.

    >>> print(f"{rate_to_probability(0.5, years=2):.4f}")
    0.6321
    """
    return -np.expm1(-_scaled(numbers("rate", rate, 0), numbers("years", years, 0)))


def probability_to_rate(p: Value, years: Value = 1) -> Value:
    """The constant annual rate that gives probability `p` within `years`. It is infinite at 1.

    >>> print(f"{probability_to_rate(0.3) / 12:.6f}")  # a monthly rate
    0.029723
    """
    with np.errstate(divide="ignore"):
        return -np.log1p(-numbers("The probability", p, 0, 1)) / _period("years", years)


def rescale_probability(p: Value, from_years: Value, to_years: Value) -> Value:
    """Turn a probability over `from_years` into one over `to_years`, at a constant rate.

    >>> print(f"{rescale_probability(0.75, from_years=2, to_years=1):.2f}")
    0.50
    """
    rate = probability_to_rate(p, _period("from_years", from_years))
    return rate_to_probability(rate, numbers("to_years", to_years, 0))


def apply_hazard_ratio(p: Value, ratio: Value) -> Value:
    """The probability after the rate behind `p` is multiplied by `ratio`.

    >>> print(f"{apply_hazard_ratio(0.2, 2):.2f}")
    0.36
    """
    return rate_to_probability(probability_to_rate(p), numbers("The hazard ratio", ratio, 0))


def apply_odds_ratio(p: Value, ratio: Value) -> Value:
    """The probability after the odds of `p` are multiplied by `ratio`.

    >>> print(f"{apply_odds_ratio(0.2, 2):.4f}")
    0.3333
    """
    p = numbers("The probability", p, 0, 1)
    with np.errstate(divide="ignore"):
        odds = _scaled(np.divide(p, 1 - p), numbers("The odds ratio", ratio, 0))
        return 1 / (1 + np.divide(1, odds))


def rescale_matrix(matrix: pd.DataFrame, from_years: float, to_years: float) -> pd.DataFrame:
    """The transition matrix for another cycle length that leads to the same trace.

    It is a power or root of `matrix`. A root that is not a valid transition matrix is refused.

    >>> yearly = pd.DataFrame([[0.25, 0.75], [0, 1]], ["Well", "Dead"], ["Well", "Dead"])
    >>> print(f"{rescale_matrix(yearly, 1, 0.5).loc['Well', 'Dead']:.2f}")
    0.50
    """
    matrix = finite_table("the matrix", matrix, row="row")
    require_known("state", matrix.columns, matrix.index)
    require_known("state", matrix.index, matrix.columns)
    square = numbers("Each probability", matrix[matrix.index].to_numpy(), 0, 1)
    for state, total in zip(matrix.index, square.sum(axis=1), strict=True):
        if abs(total - 1) > 1e-9:
            raise ValueError(f"The row for {state!r} adds up to {total:g}, not 1.")
    power = positive("to_years", to_years) / positive("from_years", from_years)
    root = fractional_matrix_power(square, power)
    wrong = ~(np.abs(root.imag) < 1e-9) | (root.real < -1e-9)
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        raise ValueError(
            f"This matrix has no valid version for {to_years:g} years: the move from "
            f"{matrix.index[row]!r} to {matrix.index[column]!r} would have probability "
            f"{root[row, column]:.3g}. Estimate rates for the moves and build the matrix from them."
        )
    return pd.DataFrame(root.real.clip(0), matrix.index, matrix.index).reindex_like(matrix)


def discount_factor(rate: Value, years: Value) -> Value:
    """What one unit is worth today if it arrives after `years`, at an annual discount `rate`.

    >>> print(f"{discount_factor(0.03, 1 / 12):.6f}")
    0.997540
    """
    return (1 + checked_discount("The discount rate", rate)) ** -numbers("years", years, 0)


def checked_discount(what: str, rate: Value) -> Value:
    rate = numbers(what, rate, 0, 1)
    if np.any(rate == 1):
        raise ValueError(f"{what} must be below 1. If you meant 1%, write 0.01.")
    return rate


def _period(what: str, years: Value) -> Value:
    years = numbers(what, years, 0)
    if np.any(years == 0):
        raise ValueError(f"{what} must be above 0.")
    return years


def _scaled(rate: Value, factor: Value) -> Value:
    """A product in which zero wins over infinity: no time at risk means no event."""
    labels = [set(part.index) for part in (rate, factor) if isinstance(part, pd.Series)]
    if len(labels) == 2 and (unmatched := labels[0] ^ labels[1]):
        raise ValueError(f"These labels are in only one of the two Series: {unmatched}.")
    with np.errstate(invalid="ignore"):
        return np.fmax(rate * factor, 0.0)
