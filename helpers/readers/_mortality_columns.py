"""Find every run of figures by age in a sheet, and work out what each one is."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from ._cells import Sheet, is_number, words

_AGE_HEADING = re.compile(
    r"x|(exact |start |starting |lower |min )?ages?"
    r"( ?(group|grp|band|range|interval|start|from|lower|min|x|in|years?|yrs|last birthday))*"
)
_YEAR = re.compile(r"(?<![\d.,])(?:1[6-9]|2[01])\d\d(?: ?[-–/] ?(?:\d{4}|\d\d))?(?!\d)")
_SEXES = {
    "male": r"\b(males?|men|man)\b|^m$|^mle$",
    "female": r"\b(females?|women|woman)\b|^f$|^fmle$",
    "both": r"\b(both( sexes)?|total|btsx)\b|^(all )?(persons|all)$",
}
_MEASURES = {  # a symbol outranks a word, since qx is often called a mortality rate
    r"\bn? ?q ?x\b|^q$": "probability",
    r"\bn? ?m ?x\b": "rate",
    r"^e ?x\b|expecta": "expectancy",
    r"\bn? ?[ldta] ?x\b|surviv|number|person years|\b(se|sd|ci|lower|upper)\b": "other",
    r"\b(prob|probability|probabilities|risk)\b|^p (death|die|dead)": "probability",
    r"\b(rates?|hazard)\b": "rate",
}
_FLAGS = {"1": True, "true": True, "0": False, "false": False}


@dataclass
class Series:
    """One column of figures for one group of people."""

    sheet: Sheet
    rows: list[int]
    age_column: int
    column: int
    sex: str | None
    year: str | None
    measure: str | None
    wording: str  # the text that says what the figures are
    labels: tuple[str, ...]  # whatever else may tell it from another


@lru_cache(maxsize=1024)
def age_band(text: str) -> tuple[float, float | None] | None:
    """The first age and, if it is written, the last: `55`, `1-4 years`, `<1` or `85+`."""
    text = re.sub(r"\b(aged?|old)\b|(years?|yrs?)\b|\s|[.,]0+$", "", text.casefold())
    if match := re.fullmatch(r"(?:<|under|lessthan)(\d{1,3})", text):
        return 0, int(match[1]) - 1
    if match := re.fullmatch(r"(\d{1,3})(?:\+|plus|(?:and|or|&)(?:over|older|above|more))", text):
        return int(match[1]), math.inf
    if match := re.fullmatch(r"(?:>=|≥)(\d{1,3})", text):
        return int(match[1]), math.inf
    if match := re.fullmatch(r"(\d{1,3})(?:(?:[-–—−]|to)(\d{1,3}))?", text):
        return int(match[1]), int(match[2]) if match[2] else None
    return None


@lru_cache(maxsize=1024)
def sex_in(text: str) -> str | None:
    found = [sex for sex, pattern in _SEXES.items() if re.search(pattern, words(text))]
    return None if not found or found[:2] == ["male", "female"] else found[0]


def year_in(text: str) -> str | None:
    found = {re.sub(r" ?[-–/] ?", "-", year) for year in _YEAR.findall(text)}
    return found.pop() if len(found) == 1 else None


def find_series(sheet: Sheet) -> Iterator[Series]:
    """Each heading for age starts a table, which runs until the next one below or beside it."""
    headings: dict[int, list[int]] = defaultdict(list)
    for row, cells in sheet.rows.items():
        for column, cell in enumerate(cells):
            if isinstance(cell, str) and cell[-1:] not in "0123456789" and _is_age_heading(cell):
                headings[row].append(column)
    order = list(sheet.rows)
    # "Age" with "x" under it is one heading.
    tops = [row for last, row in pairwise([-1, *order]) if row in headings and last not in headings]
    if not tops:  # a bare table: ages first, under any heading or none
        for row, cells in sheet.rows.items():
            if len(cells) > 1 and age_band(sheet.text(row, 0)) and is_number(cells[1]):
                tops = [max((earlier for earlier in order if earlier < row), default=-1)]
                headings[tops[0]] = [0]
                break
    used = -1
    for top, bottom in zip(tops, [*tops[1:], math.inf], strict=False):
        below = [row for row in order if top < row < bottom]
        columns = headings[top]
        lead = sum(map(bool, sheet.texts(top)[: columns[0]]))
        data = [row for row in below if _is_data(sheet, row, columns[0])]
        if not any(age_band(sheet.text(row, columns[0])) for row in data):
            continue
        header = [top, *(row for row in below if row < data[0])]
        titles = [row for row in order if used < row < top]
        width = max(len(sheet.rows.get(row, [])) for row in header) or len(sheet.rows[data[0]])
        if sheet.separator:
            for row in data:
                sheet.require_within(row, width)
        used, edges = data[-1], [column - lead for column in columns] + [width]
        body = [row for row in below if data[0] <= row <= data[-1]]
        for column, left, right in zip(columns, edges, edges[1:], strict=False):
            yield from _in_table(sheet, titles, header, body, column, range(left, right))


def _is_age_heading(text: str) -> bool:
    return bool(_AGE_HEADING.fullmatch(words(text)))


def _is_data(sheet: Sheet, row: int, age_column: int) -> bool:
    """A row of figures counts even if its age is unreadable, so that it is not skipped."""
    figures = (text for text in sheet.texts(row) if not _YEAR.fullmatch(text))
    return bool(age_band(sheet.text(row, age_column))) or any(map(is_number, figures))


def _in_table(
    sheet: Sheet, titles: list[int], header: list[int], body: list[int], age: int, columns: range
) -> Iterator[Series]:
    rows = [r for r in body if any(sheet.cell(r, c) != "" for c in columns)]
    data = {row for row in rows if _is_data(sheet, row, age)}
    names = {c: sheet.text(header[-1], c) or sheet.text(header[0], c) for c in columns if c != age}
    repeats = len({sheet.text(row, age) for row in data}) < len(data)
    roles = {
        c: _role({words(sheet.text(r, c)) for r in header}, {sheet.label(r, c) for r in data})
        for c in names
    }
    keys = {column: role for column, role in roles.items() if role and (repeats or role != "tag")}

    groups: dict[tuple[str, ...], list[int]] = defaultdict(list)
    section, current = "", [""] * len(keys)
    for row in rows:
        if row in data:  # a label written once holds for the rows under it
            current = [sheet.label(row, c) or last for c, last in zip(keys, current, strict=True)]
            groups[section, *current].append(row)
        elif repeats and (sex_in(text := " ".join(sheet.texts(row))) or year_in(text)):
            section = text

    for column in (column for column in names if column not in keys):
        own = [sheet.text(header[-1], column), *(sheet.spanning(r, column) for r in header[-2::-1])]
        above = [sheet.name]
        for row in reversed(titles):
            above += [" ".join(sheet.texts(row)), sheet.spanning(row, column)]
        if not any(is_number(sheet.cell(row, column)) for row in data) and not names[column]:
            continue
        # A title says what a column holds only if its own heading is no more than a sex or year.
        silent = not re.sub("|".join([*_SEXES.values(), r"\d|value"]), "", words(own[0])).strip()
        for (section, *cells), members in groups.items():
            said = {
                role: cell for role, cell in zip(keys.values(), cells, strict=True) if role != "tag"
            }
            tags = [c for role, c in zip(keys.values(), cells, strict=True) if role == "tag"]
            sex = said.get("sex") and (sex_in(said["sex"]) or said["sex"].casefold())
            for flag, other in (("male", "female"), ("female", "male")):
                if flag in said:
                    sex = flag if _FLAGS[said[flag].casefold()] else other
            context = [section, *tags, *own, *above]
            wording = [*own, *tags, *(above if silent else [])]
            measured = next((text for text in wording if _measure_in(text)), "")
            # A title such as "Death rates per 1,000" gives the units of a column headed "rate".
            plain = not re.search(r"[qm]x", measured.casefold())
            units = [text for text in above if plain and _measure_in(text) == _measure_in(measured)]
            yield Series(
                sheet,
                members,
                age,
                column,
                sex or _first(sex_in, context),
                year_in(said.get("year", "")) or said.get("year") or _first(year_in, context),
                _measure_in(measured),
                " ".join([measured, *own, *units]).casefold(),
                (sheet.name, *tags, names[column], *above[1:2]),
            )


def _role(headings: set[str], cells: set[str]) -> str | None:
    """What a column tells about its rows, or None if it holds figures."""
    if headings & {"sex", "gender"}:
        return "sex"
    if (flag := headings & {"male", "female"}) and set(map(str.lower, cells)) <= _FLAGS.keys():
        return flag.pop()
    if headings & {"year", "period", "time", "calendar year"}:
        return "year"
    return "tag" if any(cells) and not any(map(is_number, cells)) else None


@lru_cache(maxsize=1024)
def _measure_in(text: str) -> str | None:
    return next((kind for key, kind in _MEASURES.items() if re.search(key, words(text))), None)


def _first(find: Callable[[str], str | None], texts: Iterable[str]) -> str | None:
    return next(filter(None, map(find, texts)), None)
