"""Regressions of a PSA's results on its inputs."""

from functools import reduce
from itertools import combinations

import numpy as np
import pandas as pd

from ._checks import Array

_DRAWS_PER_TERM = 5


def smooth(inputs: pd.DataFrame, outcomes: Array) -> Array:
    """Estimate the expected value of each column of `outcomes`, given the inputs of each draw.

    Several bases of rising flexibility are fitted by ridge regression, and for each outcome the
    one with the least leave-one-out error is kept. The plain mean competes too, so an input that
    explains nothing is usually given exactly nothing.
    """
    from sklearn.linear_model import RidgeCV  # slow to import, and rarely needed

    best = np.tile(outcomes.mean(axis=0), (len(outcomes), 1))
    varying = inputs.loc[:, inputs.nunique() > 1].to_numpy()
    if not varying.size or not outcomes.size:
        return best
    needed = 2 * _DRAWS_PER_TERM * (varying.shape[1] + 1)
    if len(inputs) < needed:
        raise ValueError(
            f"EVPPI for {list(inputs.columns)} needs at least {needed} draws, and thousands to be "
            f"reliable. There are {len(inputs)}."
        )
    least_error = outcomes.var(axis=0) * (len(outcomes) / (len(outcomes) - 1)) ** 2
    for basis in _bases(varying, outcomes):
        ridge = RidgeCV(np.logspace(-3, 4, 8), alpha_per_target=True).fit(basis, outcomes)
        better = np.ravel(-ridge.best_score_) < least_error
        best[:, better] = ridge.predict(basis).reshape(best.shape)[:, better]
        least_error = np.where(better, -ridge.best_score_, least_error)
    return best


def _bases(inputs: Array, outcomes: Array) -> list[Array]:
    from sklearn.preprocessing import SplineTransformer

    def splines(column: Array, knots: int, degree: int) -> Array:
        where = np.unique(np.quantile(column, np.linspace(0, 1, knots)))[:, None]
        return SplineTransformer(degree=degree, knots=where).fit_transform(column[:, None])

    def products(left: Array, right: Array) -> Array:
        return (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)

    draws, size = inputs.shape
    scaled = (inputs - inputs.mean(axis=0)) / inputs.std(axis=0)
    room = min(draws // _DRAWS_PER_TERM, 400)
    bases = [scaled]
    for knots in (3, 6, 12)[: 3 if size == 1 else 2]:
        if size * (knots + 2) <= room:
            bases.append(np.hstack([scaled, *(splines(x, knots, 3) for x in scaled.T)]))
    additive = bases[-1]
    if chosen := _interactions(scaled, outcomes, room - additive.shape[1]):
        pairs = np.column_stack([scaled[:, i] * scaled[:, j] for i, j in chosen])
        bases += [np.hstack([scaled, pairs]), np.hstack([additive, pairs])]
    if size in (2, 3) and additive.shape[1] + 5**size <= room:
        surface = reduce(products, (splines(x, 4, 2) for x in scaled.T))
        bases.append(np.hstack([additive, surface]))
    return bases


def _interactions(scaled: Array, outcomes: Array, room: int) -> list[tuple[int, int]]:
    """Every pair of inputs if there is room, or else those that stand well clear of the noise."""
    pairs = list(combinations(range(scaled.shape[1]), 2))
    if len(pairs) <= room:
        return pairs
    residuals = _unit_length(outcomes - scaled @ np.linalg.lstsq(scaled, outcomes)[0])
    scores = np.max([np.abs(scaled.T * residual @ scaled) for residual in residuals.T], axis=0)
    strongest = sorted(pairs, key=lambda pair: -scores[pair])[: max(room, 0)]
    return [pair for pair in strongest if scores[pair] > 3.5]  # in standard errors


def variance_shares(inputs: pd.DataFrame, outcomes: pd.DataFrame) -> pd.DataFrame:
    """Split each outcome's R² among the inputs by Johnson's relative weights.

    For independent inputs a share is the squared standardised coefficient. Unlike sequential sums
    of squares, it does not depend on the order of the inputs, and it survives inputs that add up
    to 1, as a Dirichlet's do.
    """
    varying = inputs.loc[:, inputs.nunique() > 1]
    if len(inputs) <= varying.shape[1] + 1:
        raise ValueError(f"{len(inputs)} draws are too few for {varying.shape[1]} parameters.")
    left, singular, right = np.linalg.svd(_unit_length(varying.to_numpy()), full_matrices=False)
    keep = singular > 1e-8
    left, singular, right = left[:, keep], singular[keep], right[keep]
    # Regress on the uncorrelated variables nearest the inputs, then hand each one's share back.
    explained = (right.T @ left.T @ _unit_length(outcomes.to_numpy())) ** 2
    loadings = (right.T * singular @ right) ** 2
    shares = pd.DataFrame(loadings / loadings.sum(axis=0) @ explained, varying.columns)
    shares = shares.set_axis(outcomes.columns, axis=1).reindex(inputs.columns, fill_value=0.0)
    shares.loc["(unexplained)"] = (1 - shares.sum()).clip(lower=0)
    shares.loc[:, outcomes.nunique() == 1] = np.nan  # there is no variance to share
    return shares.rename_axis("parameter")


def _unit_length(columns: Array) -> Array:
    centred = columns - columns.mean(axis=0)
    length = np.linalg.norm(centred, axis=0)
    return centred / np.where(length > 0, length, 1)
