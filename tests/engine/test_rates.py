import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers import (
    AgeBands,
    apply_hazard_ratio,
    apply_odds_ratio,
    discount_factor,
    probability_to_rate,
    rate_to_probability,
    rescale_matrix,
    rescale_probability,
)

pytestmark = pytest.mark.filterwarnings("error")


def test_known_values():
    assert probability_to_rate(0.3) / 12 == pytest.approx(0.029723, abs=5e-7)
    assert apply_odds_ratio(0.2, 2) == pytest.approx(1 / 3)
    assert apply_hazard_ratio(0.2, 2) == pytest.approx(1 - 0.8**2)
    assert discount_factor(0.03, 1 / 12) == pytest.approx(0.997540, abs=5e-7)


@pytest.mark.parametrize("p", [0, 1, np.array([0, 1])])
def test_certainties_convert_without_warnings(p):
    for converted in (
        rate_to_probability(probability_to_rate(p)),
        rescale_probability(p, 1, 1 / 12),
        apply_hazard_ratio(p, 0.5),
        apply_odds_ratio(p, 2),
    ):
        np.testing.assert_array_equal(converted, p)
    np.testing.assert_array_equal(apply_hazard_ratio(p, 0), 0)
    np.testing.assert_array_equal(apply_odds_ratio(p, 0), 0)


@given(p=st.floats(0, 0.999), parts=st.integers(1, 365))
def test_short_periods_compound_to_the_long_one(p, parts):
    assert 1 - (1 - rescale_probability(p, 1, 1 / parts)) ** parts == pytest.approx(p, abs=1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: probability_to_rate(5), "If you meant 5%"),
        (lambda: probability_to_rate([0.1, np.nan]), "nan at position 1"),
        (lambda: probability_to_rate(0.1, years=0), "years must be above 0"),
        (lambda: rate_to_probability(-1), "rate must be 0 or more"),
        (lambda: rate_to_probability("0.1"), "must be a number"),
        (lambda: apply_odds_ratio(0.1, -2), "odds ratio"),
        (lambda: apply_hazard_ratio(pd.Series({"A": 0.1}), pd.Series({"B": 2})), "only one"),
        (lambda: discount_factor(3, 1), "If you meant 3%"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def labelled(rows):
    return pd.DataFrame(rows, list("ABC"), list("ABC"))


def test_a_root_multiplies_back_whatever_the_column_order():
    yearly = labelled([[0.9405, 0.0495, 0.01], [0, 0.9, 0.1], [0, 0, 1]])
    monthly = rescale_matrix(yearly[list("CAB")], 1, 1 / 12)[list("ABC")]
    np.testing.assert_allclose(np.linalg.matrix_power(monthly, 12), yearly, atol=1e-12)


def test_a_matrix_with_no_valid_root_is_refused():
    with pytest.raises(ValueError, match="from 'A' to 'C' would have probability -"):
        rescale_matrix(labelled([[0.8, 0.2, 0], [0, 0.5, 0.5], [0, 0, 1]]), 1, 0.5)


def test_age_bands_hold_until_the_next_birthday():
    bands = AgeBands({(65, math.inf): 0.2, (55, 64): 0.1})
    assert [bands(age) for age in (55, 64.99, 65, 120)] == [0.1, 0.1, 0.2, 0.2]
    assert bands(np.array([64, 65])).tolist() == [0.1, 0.2]


@pytest.mark.parametrize("age", [54.9, 65, [60, 70]])
def test_an_age_outside_the_table_is_refused(age):
    with pytest.raises(ValueError, match="covers ages 55 to 64"):
        AgeBands({(55, 64): 0.1})(age)


@pytest.mark.parametrize(("second", "fault"), [((64, 70), "overlap"), ((66, 70), "gap")])
def test_bands_must_meet(second, fault):
    with pytest.raises(ValueError, match=fault):
        AgeBands({(55, 64): 0.1, second: 0.2})
