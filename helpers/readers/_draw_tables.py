"""A table with a row for each draw: its headings, its row names and its numbers."""

import re
from itertools import pairwise
from statistics import mode

import pandas as pd

from ._cells import Sheet, is_number, words

_ROW_NAMES = re.compile(
    r"|x|1|unnamed \d+|(psa )?(draw|sim|simulation|iter|iteration|run|sample|trial|replicate|row"
    r"|index|id)( ?(id|no|num|number|names?))?"
)
_SUMMARY = re.compile(r"mean|average|median|sd|se|min|max|total|sum|base ?case|deterministic")


class Draws:
    """`columns` maps each heading to its position, and leaves out any columns of row names."""

    def __init__(self, sheet: Sheet) -> None:
        header = self.header_row(sheet)
        if header is None:
            raise sheet.error(min(sheet.rows), 0, "expected a row of headings, then numbers.")
        self.sheet, self._header = sheet, header
        self.rows = [row for row in sheet.rows if row > header]
        headings = self._headings()
        while len(headings) > 1 and self._is_note(self.rows[-1]):
            self.rows.pop()
        for row in self.rows:
            sheet.require_within(row, len(headings))
        self.columns: dict[str, int] = {}
        self.labels: list[str] = []
        self.label_column = 0
        for column, heading in enumerate(headings):
            first = not self.columns and not self.labels
            suspect = first or _ROW_NAMES.fullmatch(words(heading))
            texts = [sheet.label(row, column) for row in self.rows] if suspect else []
            if not heading and not any(texts):
                continue
            if suspect and self._names_rows(heading, texts, first):
                self._check_labels(column, texts)
                if not self.labels or len(set(texts)) < len(texts):
                    self.labels, self.label_column = texts, column
            elif not heading or heading in self.columns:
                problem = f"{heading!r} is given twice." if heading else "a heading is missing."
                raise sheet.error(header, column, problem)
            else:
                self.columns[heading] = column

    @staticmethod
    def header_row(sheet: Sheet) -> int | None:
        """The first row of text that is as wide as the table and has numbers under it."""
        top = list(sheet.rows)[:200]
        filled = {row: [cell for cell in sheet.rows[row] if cell != ""] for row in top}
        numeric = {row for row in top if any(map(is_number, filled[row]))}
        width = mode([len(filled[row]) for row in reversed(top) if row in numeric] or [0])
        for row, following in pairwise(top):
            if len(filled[row]) > width / 2 or len(sheet.rows[row]) >= width:
                if row not in numeric and following in numeric:
                    return row
                if row in numeric and following in numeric:
                    break
        return None

    def error(self, heading: str, problem: str) -> ValueError:
        return self.sheet.error(self._header, self.columns[heading], problem)

    def texts(self, heading: str) -> list[str]:
        return [self.sheet.text(row, self.columns[heading]) for row in self.rows]

    def has_numbers(self, heading: str) -> bool:
        return any(is_number(self.sheet.cell(row, self.columns[heading])) for row in self.rows)

    def numbers(self, headings: list[str]) -> pd.DataFrame:
        number, columns = self.sheet.number, self.columns
        return pd.DataFrame({x: [number(row, columns[x]) for row in self.rows] for x in headings})

    def _headings(self) -> list[str]:
        sheet = self.sheet
        # `PSA.to_savi` puts an apostrophe before a name that looks like a formula.
        headings = [re.sub(r"^'(?=[-=+@])", "", text) for text in sheet.texts(self._header)]
        named = [heading for heading in headings if heading]
        above = max((row for row in sheet.rows if row < self._header), default=-1)
        if len(set(named)) < len(named) and sum(map(bool, sheet.texts(above))) > 1:
            # Two rows of headings, such as each strategy over its own Cost and QALYs.
            return [
                f"{sheet.spanning(above, c)} {text}".strip() if named.count(text) > 1 else text
                for c, text in enumerate(headings)
            ]
        # R's write.table gives its row names no heading at all.
        if all(len(sheet.rows[row]) == len(headings) + 1 for row in self.rows):
            firsts = [sheet.text(row, 0) for row in self.rows]
            if _is_count(firsts) or not any(map(is_number, firsts)):
                return ["", *headings]
        return headings

    def _is_note(self, row: int) -> bool:
        cells = self.sheet.rows[row]
        return len(cells) == 1 and not is_number(cells[0])

    @staticmethod
    def _names_rows(heading: str, texts: list[str], first: bool) -> bool:
        if first and len(texts) > 3 and _is_count(texts):
            return not re.search("cost|qaly|effect", words(heading))
        if not _ROW_NAMES.fullmatch(words(heading)) or not (heading or first):
            return False
        return not any(is_number(text) and not text.isdigit() for text in texts[:1])

    def _check_labels(self, column: int, texts: list[str]) -> None:
        for row, text in zip(self.rows, texts, strict=True):
            odd = not text or text.isdigit() != texts[0].isdigit()
            if (odd and not is_number(text)) or _SUMMARY.fullmatch(words(text)):
                problem = f"{text!r} does not name a draw. Remove any rows that are summaries."
                raise self.sheet.error(row, column, problem)


def _is_count(texts: list[str]) -> bool:
    return any(texts == [str(n + start) for n in range(len(texts))] for start in (0, 1))
