import csv

import numpy as np
import pandas as pd
import pytest

from helpers import PSA

# A file in format 1. Every later version must read this text as it stands.
FORMAT_1 = """\ufeff# helpers PSA format 1
"# {""cohort_size"": 1000.0, ""currency"": ""\\u00a3"", ""effect_unit"": ""QALYs"", ""seed"": 7, \
""draws"": 2, ""index_name"": ""draw"", ""numbered"": true}"
draw,cost:Old,cost:New,effect:Old,effect:New,parameter:risk
0,10.5,20.0,1.0,2.0,0.1
1,11.5,21.0,1.25,2.5,0.30000000000000004
"""


def load(tmp_path, text):
    path = tmp_path / "psa.csv"
    path.write_text(text, encoding="utf-8")
    return PSA.from_csv(path)


def test_format_1_opens_whole(tmp_path):
    psa = load(tmp_path, FORMAT_1)
    assert psa.cost.to_dict("list") == {"Old": [10.5, 11.5], "New": [20, 21]}
    assert psa.effect.to_dict("list") == {"Old": [1, 1.25], "New": [2, 2.5]}
    assert psa.parameters["risk"].tolist() == [0.1, 0.1 + 0.2]
    assert (psa.cohort_size, psa.currency, psa.effect_unit, psa.seed) == (1000, "£", "QALYs", 7)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FORMAT_1.replace("format 1", "format 2"), "format 2.*Upgrade"),
        (FORMAT_1[: FORMAT_1.rindex("1,11.5")], "saved with 2 draws, but has 1"),
        (FORMAT_1.replace("11.5", "oops"), "damaged.*oops"),
        (FORMAT_1.replace("11.5", ""), "'Old' is nan in draw 1"),
        ("a,b\n1,2\n", "read_psa"),
    ],
)
def test_a_changed_file_is_refused(tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        load(tmp_path, text)


def awkward(index=None, with_parameters=True):
    rng = np.random.default_rng(1)
    names = ["=1+1", 'Médicament: "A", B', "NA", "007"]
    cost, effect, inputs = (
        pd.DataFrame(rng.lognormal(0, 20, (3, 4)), index, names) for _ in range(3)
    )
    return PSA(cost, effect, inputs if with_parameters else None, cohort_size=4, currency="€")


@pytest.mark.parametrize("index", [None, [5, 3, 9], ["=a", "NA", "01"]])
@pytest.mark.parametrize("with_parameters", [True, False])
def test_a_saved_psa_comes_back_exactly(tmp_path, index, with_parameters):
    psa = awkward(index, with_parameters)
    psa.to_csv(tmp_path / "psa.csv")
    loaded = PSA.from_csv(tmp_path / "psa.csv")
    pd.testing.assert_frame_equal(loaded.cost, psa.cost, check_exact=True)
    pd.testing.assert_frame_equal(loaded.effect, psa.effect, check_exact=True)
    assert (
        loaded.parameters.equals(psa.parameters) if with_parameters else loaded.parameters is None
    )
    with (tmp_path / "psa.csv").open(encoding="utf-8-sig") as file:
        assert not any(cell.startswith("=") for row in csv.reader(file) for cell in row)


def test_savi_files_are_per_person_with_no_row_names(tmp_path):
    psa = awkward()
    paths = psa.to_savi(tmp_path / "new")
    assert [path.name for path in paths] == ["parameters.csv", "costs.csv", "effects.csv"]
    costs = pd.read_csv(paths[1])
    np.testing.assert_allclose(costs, psa.cost / 4)
    np.testing.assert_allclose(pd.read_csv(paths[0]), psa.parameters)
    assert costs.columns[0] == "'=1+1"
