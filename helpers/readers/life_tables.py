"""Choose one table of mortality from a file, and turn it into rates."""

import math
import re
from itertools import pairwise

from .._checks import require_known
from ..life_table import LifeTable
from ..rates import probability_to_rate
from ._cells import File, read_sheets
from ._mortality_columns import Series, age_band, find_series, sex_in, year_in

MEASURES = ("rate", "probability", "band probability")


def read_life_table(
    path: File,
    sex: str | None = None,
    year: int | str | None = None,
    *,
    measure: str | None = None,
    label: str | None = None,
    open_ended: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
) -> LifeTable:
    """Read a life table from a CSV, text or xlsx file of up to 50 MB.

    The table is found by its column of ages, so the layouts of the ONS, WHO, Human Mortality
    Database and NCHS all work, as does a plain table of two columns. If the file leaves a choice
    open, the error lists what it offers.

    The last age is open if it is written so (`85+`) or if its probability is 1. Its rate is then
    1 / life expectancy where the file gives that, or else the file's own rate.

    :param sex: `"male"`, `"female"` or `"both"`.
    :param year: A year or a period, such as `2019` or `"2018-2020"`.
    :param measure: What the figures are, if the headings do not say: a `"rate"` per person-year,
        the `"probability"` of dying within a year, or a `"band probability"` of dying within the
        whole age band. From a file that has both, probabilities are used rather than rates.
    :param label: The sheet, column or row label that marks the table, such as `"Wales"`.
    :param open_ended: Let the last rate hold for ever, even if the file's last age is not open.
    :param decimal: `"."` or `","`, if the file's numbers do not show which it uses.
    :param encoding: For text that is not Unicode or Windows-1252.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "deaths.csv")
    ...     _ = path.write_text("Age,Male qx,Female qx\\n70,0.02,0.01\\n71,0.03,0.02")
    ...     mortality = read_life_table(path, sex="male")
    >>> print(f"{mortality.probability(70, years=2):.4f}")
    0.0494
    """
    require_known("measure", [] if measure is None else [measure], MEASURES)
    sheets = read_sheets(path, None, decimal, encoding)
    found = [series for sheet in sheets for series in find_series(sheet)]
    named = any(series.measure in MEASURES for series in found)
    usable = ("rate", "probability") if named and label is None else ("rate", "probability", None)
    deaths = [series for series in found if series.measure in usable]
    if not deaths:
        raise ValueError(
            f"Found no life table in {path}. It needs a column headed 'age', and beside it death "
            "rates (headed 'mx' or 'rate') or probabilities of dying ('qx' or 'probability')."
        )
    if label is not None:
        require_known("label", [label], dict.fromkeys(x for s in deaths for x in s.labels if x))
        deaths = [series for series in deaths if label in series.labels]
        deaths = [series for series in deaths if series.measure] or deaths
    deaths = _choose(path, deaths, sex, year)
    rates, risks, unnamed = (
        _only(path, [series for series in deaths if series.measure == kind])
        for kind in ("rate", "probability", None)
    )
    chosen = (rates if measure == "rate" else risks if measure else risks or rates) or unnamed
    if chosen is None:
        raise ValueError(f"{path} gives a {deaths[0].measure}, not a {measure}. Omit measure=.")
    if chosen is unnamed and measure is None:
        raise chosen.sheet.error(
            chosen.rows[0],
            chosen.column,
            "nothing says whether these figures are rates or probabilities. Pass measure='rate' "
            "(per person-year), 'probability' (within a year) or 'band probability'.",
        )

    rows, ages, end = _ages(chosen)
    widths = [older - younger for younger, older in pairwise([*ages, end])]
    if chosen is risks or measure not in (None, "rate"):
        figures = [_figure(chosen, row, 1) for row in rows]
        periods = _periods(chosen, measure, widths, figures[-1])
        if periods is None and rates is not None:
            chosen = rates
            rows, ages, end = _ages(rates)
        elif periods is None:
            raise chosen.sheet.error(
                rows[0],
                chosen.column,
                "the ages are in bands, so these probabilities may cover one year or a whole "
                "band. Pass measure='probability' (one year) or measure='band probability'.",
            )
        else:
            if 1 in figures[:-1]:
                problem = "everyone dies at this age, yet older ages follow. Remove them."
                raise chosen.sheet.error(rows[figures.index(1)], chosen.column, problem)
            hazards = [
                float(probability_to_rate(p)) / n for p, n in zip(figures, periods, strict=True)
            ]
            if figures[-1] == 1 or periods[-1] == math.inf:
                hazards[-1], end = _open_rate(chosen, rows[-1], found, rates), math.inf
            return LifeTable(ages, hazards, end=math.inf if open_ended else end)
    # Real rates pass 1 only among the very old, so larger ones are per 1,000 or the like.
    hazards = [_figure(chosen, r, 10 if a >= 80 else 1) for r, a in zip(rows, ages, strict=True)]
    return LifeTable(ages, hazards, end=math.inf if open_ended else end)


def _choose(path: File, found: list[Series], sex: object, year: object) -> list[Series]:
    problems = []
    for argument, given, tidy in (("sex", sex, sex_in), ("year", year, year_in)):
        offered = list(dict.fromkeys(getattr(series, argument) for series in found))
        choices = ", ".join(repr(choice) for choice in offered if choice)
        wanted = None if given is None else tidy(str(given)) or str(given).casefold()
        if wanted in offered and wanted is not None:
            found = [series for series in found if getattr(series, argument) == wanted]
        elif wanted is not None and not choices:
            problems.append(f"It does not say which {argument} it is for, so omit {argument}=.")
        elif wanted is not None or len(list(filter(None, offered))) > 1:
            fault = "" if wanted is None else f"It has no {argument} {given!r}. "
            problems.append(f"{fault}Pass {argument}= one of: {choices}.")
    if problems:
        raise ValueError(f"Cannot choose a life table from {path}. {' '.join(problems)}")
    return found


def _only(path: File, found: list[Series]) -> Series | None:
    if len(found) > 1:
        shared = set.intersection(*(set(series.labels) for series in found))
        own = [next((x for x in s.labels if x and x not in shared), "") for s in found]
        advice = f"Pass label= one of: {', '.join(map(repr, dict.fromkeys(own)))}."
        advice = advice if all(own) else "Nothing tells them apart, so remove all but one."
        raise ValueError(f"{path} holds {len(found)} life tables that fit. {advice}")
    return found[0] if found else None


def _ages(series: Series) -> tuple[list[int], list[float], float]:
    """The rows from youngest to oldest, the age at which each starts, and where the last ends."""
    sheet, column, bands = series.sheet, series.age_column, []
    for row in series.rows:
        text = sheet.text(row, column)
        band = age_band(text)
        if band is None or (band[1] is not None and band[1] < band[0]):
            problem = f"{text!r} is not an age such as 55, 55-59 or 85+."
            raise sheet.error(row, column, f"{problem} (Spreadsheets may turn 1-4 into a date.)")
        bands.append((*band, row))
    firsts, lasts, rows = zip(*sorted(bands, key=lambda band: band[0]), strict=True)
    steps = [older - younger for younger, older in pairwise(firsts)]
    # "1-2, 2-3" names the birthday that ends a band, and "1-4, 5-9" the last age within it.
    extra = 0 if any(last == first for last, first in zip(lasts, firsts[1:], strict=False)) else 1
    for i, step in enumerate(steps):
        if lasts[i] is not None:
            fits = firsts[i + 1] == max(lasts[i] + extra, firsts[i] + 1)
        elif any(last not in (None, math.inf) for last in lasts):
            fits = step == 1
        else:  # bare ages may mark bands, but a step that stands out is a missing row
            near = steps[i + 1 : i + 2] or (steps[-2:-1] if firsts[i] > 5 else [])
            fits = step > 0 and not any(0 < other < step for other in near)
        if not fits:
            younger, older = (sheet.text(row, column) for row in rows[i : i + 2])
            problem = f"age {older} follows age {younger}. Give every age once, with no gaps."
            raise sheet.error(rows[i + 1], column, problem)
    end = firsts[-1] + (steps or [1])[-1] if lasts[-1] is None else lasts[-1] + extra
    return list(rows), list(firsts), end


def _figure(series: Series, row: int, limit: float) -> float:
    value = series.sheet.number(row, series.column)
    if "%" not in series.sheet.text(row, series.column):
        wording = series.wording.replace("thousand", "1000").replace("100k", "100000")
        per = re.search(r"(?:per|/) ?(100+)\b", re.sub(r"(?<=\d)[,. ](?=0)|_", "", wording))
        percent = re.search(r"(?<!\d)%|per ?cent", series.wording)
        value /= int(per[1]) if per else 100 if percent else 1
    if not 0 <= value <= limit:
        raise series.sheet.error(
            row,
            series.column,
            f"{value:g} is not between 0 and {limit:g}. If the figures are per 1,000 or in %, "
            "say so in the column's heading.",
        )
    return value


def _periods(
    series: Series, measure: str | None, widths: list[float], last: float
) -> list[float] | None:
    """The years that each probability covers, or None if that cannot be told."""
    if set(widths) <= {1, math.inf}:
        return [1] * len(widths)
    if measure == "band probability" or re.search(r"nqx|x ?\+ ?n", series.wording):
        return widths
    if re.search(r"annual|yearly|(per|one|1).year", series.wording):
        return [1] * len(widths)
    if last == 1 and (measure is None or "qx" in series.wording):
        return widths
    return [1] * len(widths) if measure else None


def _open_rate(series: Series, row: int, found: list[Series], rates: Series | None) -> float:
    """Everyone in an open band dies in it, so its probability says nothing about how soon."""
    age = series.sheet.text(row, series.age_column)
    group = series.sheet.name, series.sex, series.year
    lives = [
        other
        for other in found
        if other.measure == "expectancy" and (other.sheet.name, other.sex, other.year) == group
    ]
    if len(lives) > 1:
        lives = [s for s in lives if row in s.rows and s.age_column == series.age_column]
    for other in [*(lives if len(lives) == 1 else []), *([rates] if rates else [])]:
        for line in other.rows:
            cells = other.sheet
            if cells.text(line, other.age_column) == age and cells.text(line, other.column):
                if other is rates:
                    return _figure(other, line, 10)
                if (years := cells.number(line, other.column)) > 0:
                    return 1 / years
    if _figure(series, row, 1) < 1:
        raise series.sheet.error(row, series.column, "an open band's probability must be 1.")
    return math.inf
