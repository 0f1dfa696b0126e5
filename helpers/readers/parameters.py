"""Read a sheet of parameters: their values, ranges, distributions and sources."""

import math
import re
import warnings
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import pandas as pd
from scipy import stats

from .. import distributions
from .._checks import positive, unknown
from ..tables import Units, labelled
from ._cells import File, Sheet, read_sheets, words

_HEADINGS = {  # where two columns could be the name, the earlier pattern wins
    "name": ["((parameter|variable) )?name", "variable|code", "parameters?|param|input"],
    "value": ["(base ?case|base|baseline|mean|default)( value)?|value|(point )?estimate"],
    "low": ["(low|lower|min|minimum)( (value|bound|limit|ci))?|lb|lcl|ci low(er)?"],
    "high": ["(high|upper|max|maximum)( (value|bound|limit|ci))?|ub|ucl|ci (high|upper)"],
    "range": ["range|ci|interval|confidence interval"],
    "distribution": ["(psa )?(distribution|distr?)( type)?|family"],
    "sd": ["s ?[de]|(standard|std|st) ?(deviation|dev|error|err)|std"],
    "source": ["(data )?sources?|references?|ref|citation"],
    "description": ["description|label|definition|meaning"],
}
_NUMBERS = ("value", "low", "high", "sd")
_FAMILIES = ("beta", "gamma", "normal", "lognormal", "uniform", "fixed")
_OTHER_NAMES = {"norm": "normal", "gaussian": "normal", "lnorm": "lognormal", "unif": "uniform"}
_BLANK = ("", "na", "n a", "nan", "null", "none")


@dataclass(frozen=True, eq=False)
class ParameterSheet:
    """The inputs of an analysis, as `read_parameters` gives them.

    :param values: `{name: value}`, for `Model(parameters=...)`.
    :param ranges: `{name: (low, high)}`, for `one_way`.
    :param distributions: `{name: distribution}`, for `sample`. Fixed parameters are left out.
    :param table: A row for each name, with `value`, `low`, `high`, `distribution`, `sd`,
        `source`, `description` and any other columns of the file.
    """

    values: dict[str, float]
    ranges: dict[str, tuple[float, float]]
    distributions: dict[str, Any]
    table: pd.DataFrame

    def __repr__(self) -> str:
        return repr(self.table)


def read_parameters(
    path: File, *, sheet: str | None = None, decimal: str | None = None, encoding: str | None = None
) -> ParameterSheet:
    """Read parameters, one to a row, from a CSV, text or xlsx file of up to 50 MB.

    The columns are `name` and `value` and, if wanted, `low` and `high` (or one `range`),
    `distribution`, `sd` (or `se`), `source` and `description`. The usual synonyms work. Numbers
    may be written as `£1,000` or `3%`.

    A bare `beta`, `gamma`, `normal` or `lognormal` is fitted to the value and its SD, or else to
    its low and high, whose width is taken as that of a 95% interval. The value is the mean, except
    for a `lognormal`, where it is the median; the SD is never on the log scale. A `uniform` runs
    from low to high, and `fixed` or a blank is not sampled. Or give the arguments, as for
    `helpers.distributions`: `beta(15, 1506)`, `gamma(shape=4, rate=0.1)`, `normal(500, 120)`,
    `lognormal(median=0.5, sdlog=0.17)` or `lognormal(meanlog=-0.69, sdlog=0.17)`.

    :param sheet: The worksheet, if more than one holds parameters.
    :param decimal: `"."` or `","`, if the file's numbers do not show which it uses.
    :param encoding: For text that is not Unicode or Windows-1252.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "inputs.csv")
    ...     _ = path.write_text("name,value,low,high,distribution\\nrisk,3%,2%,4%,beta")
    ...     inputs = read_parameters(path)
    >>> inputs.values, inputs.ranges
    ({'risk': 0.03}, {'risk': (0.02, 0.04)})
    """
    cells, header = _find(path, read_sheets(path, sheet, decimal, encoding))
    columns = _columns(cells, header)
    records: dict[str, dict[str, Any]] = {}
    fitted, skipped = {}, []
    for row in (row for row in cells.rows if row > header):
        filled = [text for text in cells.texts(row) if text]
        name = cells.text(row, columns["name"])
        looks_like_code = name.isidentifier() and ("_" in name or name[0].islower())
        if len(filled) == 1 and not looks_like_code and not cells.text(row, columns["value"]):
            skipped.append(f"{filled[0][:40]!r} (row {row + 1})")
        elif cells.texts(row) != cells.texts(header):
            cells.require_within(row, len(cells.rows[header]))
            if not name or name in records:
                problem = f"{name!r} is given twice." if name else "the name is missing."
                raise cells.error(row, columns["name"], problem)
            records[name] = _record(cells, row, columns)
            if records[name]["distribution"] != "fixed":
                fitted[name] = _distribution(cells, row, columns["distribution"], records[name])
    if not records:
        raise cells.error(header, columns["name"], "there are no parameters under this heading.")
    if skipped:
        message = f"In {path}, taken as headings or notes, not parameters: {', '.join(skipped)}."
        warnings.warn(message, stacklevel=2)
    table = pd.DataFrame(records.values(), pd.Index(records, name="name"))
    return ParameterSheet(
        {name: record["value"] for name, record in records.items()},
        {name: (r["low"], r["high"]) for name, r in records.items() if r["low"] < r["high"]},
        fitted,
        labelled(table, Units(), dict.fromkeys(_NUMBERS, ",.8g")),
    )


def _role(heading: str) -> tuple[str | None, int]:
    plain = words(re.sub(r"95 ?%?|\((?:[£$€]|psa|dsa)\)", " ", heading.casefold()))
    for role, patterns in _HEADINGS.items():
        for rank, pattern in enumerate(patterns):
            if re.fullmatch(pattern, plain):
                return role, rank
    return None, 0


def _find(path: File, sheets: list[Sheet]) -> tuple[Sheet, int]:
    found = []
    for sheet in sheets:
        for row in list(sheet.rows)[:100]:
            if {"name", "value"} <= {_role(text)[0] for text in sheet.texts(row)}:
                found.append((sheet, row))
                break
    if not found:
        raise ValueError(
            f"Found no parameters in {path}. They need a row of headings that includes 'name' and "
            f"'value'. The first row is {sheets[0].texts(min(sheets[0].rows))[:8]}."
        )
    if len(found) > 1:
        names = ", ".join(repr(sheet.name) for sheet, _ in found)
        raise ValueError(f"{path} has several sheets of parameters. Pass sheet= one of: {names}.")
    return found[0]


def _columns(sheet: Sheet, header: int) -> dict[str, int]:
    """The position of each column: by its role if it has one, or else by its own heading."""
    columns: dict[str, int] = {}
    headings = sheet.texts(header)
    for column, heading in sorted(enumerate(headings), key=lambda pair: _role(pair[1])[1]):
        role = _role(heading)[0]
        if role in ("name", "source", "description") and role in columns and heading != role:
            role = None if words(heading) != words(headings[columns[role]]) else role
        if (role or heading) in columns:
            other = headings[columns[role or heading]]
            problem = f"{heading!r} and {other!r} are the same column. Rename or remove one."
            raise sheet.error(header, column, problem)
        if heading:
            columns[role or heading] = column
    for heading in columns.keys() - _HEADINGS.keys():
        if near := get_close_matches(words(heading), _HEADINGS.keys() - columns.keys(), 1, 0.8):
            problem = f"did you mean {near[0]!r}? Correct {heading!r}, or rename it."
            raise sheet.error(header, columns[heading], problem)
        if words(heading) in ("alpha", "beta", "shape", "scale"):
            warnings.warn(
                f"In {sheet.file}, the column {heading!r} is not used. Write a distribution's "
                "arguments with its name, as in beta(15, 1506).",
                stacklevel=3,
            )
    return columns


def _record(sheet: Sheet, row: int, columns: dict[str, int]) -> dict[str, Any]:
    texts = {role: sheet.text(row, column) for role, column in columns.items() if role != "name"}
    given = {role for role, text in texts.items() if words(text) not in _BLANK} | {"value"}
    record: dict[str, Any] = dict.fromkeys(["value", "low", "high", "distribution", "sd"], math.nan)
    record |= {"source": "", "description": ""} | {r: texts[r] for r in texts if r not in record}
    for role in (role for role in _NUMBERS if role in given):
        record[role] = sheet.number(row, columns[role])
    after = sheet.text(row, columns["value"] + 1)
    textual = columns["value"] + 1 not in [columns.get(role) for role in _NUMBERS]
    if sheet.separator == "," and re.fullmatch(r"\d{3}" if textual else r"0\d\d", after):
        problem = f'if this is {texts["value"]},{after}, put it in "quotes" or drop the comma.'
        raise sheet.error(row, columns["value"], problem)
    if "range" in given:
        ends = re.split(r" to |; ?|, | ?– ?|(?<=[\d%]) ?- ?", texts["range"].strip("()[]"))
        if len(ends) != 2 or given & {"low", "high"}:
            raise sheet.error(row, columns["range"], "give one range, such as '0.1 to 0.3'.")
        record["low"], record["high"] = (sheet.number(row, columns["range"], end) for end in ends)
    record.pop("range", None)
    value, low, high, sd = (record[role] for role in _NUMBERS)
    if (ranged := given & {"low", "high", "range"}) and not low <= value <= high:
        problem = f"the value, {value:g}, is not between low ({low:g}) and high ({high:g})."
        problem = "give both low and high, or neither." if math.isnan(low + high) else problem
        raise sheet.error(row, columns[min(ranged)], problem)
    if sd < 0:
        raise sheet.error(row, columns["sd"], f"an SD cannot be negative, but this is {sd:g}.")
    fixed = words(texts.get("distribution", "")) in (*_BLANK, "fixed", "constant")
    return record | {"distribution": "fixed" if fixed else texts["distribution"]}


def _distribution(sheet: Sheet, row: int, column: int, record: dict[str, Any]) -> Any:
    text, value = record["distribution"], record["value"]
    match = re.fullmatch(r"([^()]+)(?:\((.+)\))?", text.casefold())
    if not match:
        raise sheet.error(row, column, f'write {text!r} like beta or "beta(15, 1506)".')
    family = words(match[1]).replace(" ", "")
    family = _OTHER_NAMES.get(family, family)
    positional, named = [], {}
    inside = match[2] or ""
    for part in inside.split(next((s for s in (";", ", ") if s in inside), ",")) if inside else []:
        key, _, figure = (piece.strip() for piece in part.rpartition("="))
        if key in named:
            raise sheet.error(row, column, f"{key} is given twice.")
        if key:
            named[key] = sheet.number(row, column, figure)
        else:
            positional.append(sheet.number(row, column, figure))
    try:
        if family not in _FAMILIES[:-1]:
            raise ValueError(unknown("distribution", text, _FAMILIES))
        result = _explicit(family, positional, named) if inside else _fitted(family, record)
    except (ValueError, ArithmeticError) as error:
        raise sheet.error(row, column, str(error)) from None
    low, high = result.ppf([0.001, 0.999])
    if inside and not low <= value <= high:
        raise sheet.error(
            row,
            column,
            f"{text} lies almost wholly between {low:.4g} and {high:.4g}, but the value is "
            f"{value:g}. Check the arguments; a gamma's second is its scale, not its rate.",
        )
    record["distribution"] = family + (f"({inside})" if inside else "")
    return result


def _fitted(family: str, record: dict[str, Any]) -> Any:
    value, low, high, sd = (record[role] for role in _NUMBERS)
    if family == "uniform":
        return _explicit(family, [low, high], {})
    if math.isnan(sd) and math.isnan(low):
        raise ValueError(f"a {family} needs an SD, or a low and a high, or its own arguments.")
    spread = {"interval": (low, high)} if math.isnan(sd) else {"sd": sd}
    centre = "median" if family == "lognormal" else "mean"
    return getattr(distributions, family)(**{centre: value}, **spread)


def _explicit(family: str, positional: list[float], named: dict[str, float]) -> Any:
    if len(positional) + len(named) == 2:
        if family == "uniform" and not named and positional[0] < positional[1]:
            return stats.uniform(positional[0], positional[1] - positional[0])
        spellings = {"alpha": "a", "beta": "b", "shape1": "a", "shape2": "b", "se": "sd"}
        named = {spellings.get(key, key): value for key, value in named.items()}
        if family == "gamma":
            named, positional = dict(zip(("shape", "scale"), positional, strict=False)) | named, []
        if "rate" in named:
            named["scale"] = 1 / positive("rate", named.pop("rate"))
        if "meanlog" in named:
            named["median"] = math.exp(named.pop("meanlog"))
        try:
            return getattr(distributions, family)(*positional, **named)
        except (TypeError, AttributeError):
            pass
    raise ValueError(
        f"these arguments do not make a {family}. Write beta(a, b), gamma(shape, scale), "
        "normal(mean, sd), uniform(low, high) or lognormal(median=..., sdlog=...)."
    )
