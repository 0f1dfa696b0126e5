"""A worksheet that is filled from the top, and in which text is never run as a formula."""

import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

EFFECT, PERCENT, PLAIN = "#,##0.0000", "0.0%", "General"
INPUT = Font(name="Calibri", size=11, color="0000FF")
_BOLD = Font(name="Calibri", size=11, bold=True)
_LONGEST_TEXT = 32_767


class Formula(str):
    """A formula written by this package. Any other string is stored as text."""


def money(currency: str, decimals: int = 0) -> str:
    symbol = "".join(f"\\{letter}" for letter in currency + " " * currency[-1:].isalpha())
    return f"{symbol}#,##0{'.' + '0' * decimals if decimals else ''}"


class Page:
    def __init__(self, book: Workbook, name: str, title: str, widths: Sequence[float]) -> None:
        name = re.sub(r"[^\w .,+()-]", " ", name)[:31].strip()
        self.sheet = book.create_sheet(name)
        self.sheet.sheet_view.showGridLines = False
        self.sheet.page_setup.orientation = "landscape"
        self.sheet.page_setup.fitToHeight = 0
        self.sheet.page_setup.fitToWidth = math.ceil(sum(widths) / 220)
        self.sheet.sheet_properties.pageSetUpPr.fitToPage = True
        for column, width in enumerate(widths, start=1):
            self.sheet.column_dimensions[get_column_letter(column)].width = width
        self.widths, self.row = widths, 1
        self.put(1, 1, title).font = Font(name="Calibri", size=15, bold=True)

    def put(self, row: int, column: int, value: Any, style: str = PLAIN) -> Any:
        cell = self.sheet.cell(row, column)
        if isinstance(value, Formula):
            cell.value = f"={value}"
        elif isinstance(value, Real) and not math.isinf(value):
            cell.value = None if math.isnan(value) else float(value)
        elif value is not None and (text := str(value)):
            text = ILLEGAL_CHARACTERS_RE.sub(lambda match: repr(match[0])[1:-1], text)
            if len(text) > _LONGEST_TEXT:
                raise ValueError(f"{text[:40]!r}... is too long for a cell ({_LONGEST_TEXT:,}).")
            cell.value = text
            cell.data_type = "s"
            cell.quotePrefix = text[0] in "=+-@"  # so that it stays text when someone edits it
        if style != PLAIN:
            cell.number_format = style
        return cell

    def note(self, *lines: str) -> None:
        """Paragraphs that wrap across the first columns."""
        span = max(n for n in range(1, len(self.widths) + 1) if sum(self.widths[: n - 1]) < 125)
        for line in lines:
            self.row += 1
            self.put(self.row, 1, line).alignment = Alignment(wrap_text=True, vertical="top")
            self.sheet.merge_cells(f"A{self.row}:{get_column_letter(span)}{self.row}")
            self._make_room(self.row, line, sum(self.widths[:span]))

    def heading(self, text: str) -> None:
        self.row += 2
        self.put(self.row, 1, text).font = Font(name="Calibri", size=12, bold=True)

    def table(self, columns: Sequence[tuple[str, str]], rows: Iterable[Sequence[Any]]) -> int:
        """Write `(heading, number format)` columns, and return the first row under them."""
        self.row += 1
        first, rows = self.row + 1, list(rows)
        for column, (heading, style) in enumerate(columns, start=1):
            cell = self.put(self.row, column, heading)
            cell.font, cell.fill = _BOLD, PatternFill("solid", fgColor="DDE6F0")
            side, indent = ("left", int(column > 1)) if style == "@" else ("right", 0)
            cell.alignment = Alignment(side, "bottom", wrap_text=True, indent=indent)
            self._make_room(self.row, heading, self.widths[column - 1])
            wrapped = Alignment(side, "bottom", wrap_text=True, indent=indent)
            for row, values in enumerate(rows, start=first):
                cell = self.put(row, column, values[column - 1], PLAIN if style == "@" else style)
                if style == "@" or cell.data_type == "s":
                    cell.alignment = wrapped
                if cell.data_type == "s":
                    self._make_room(row, str(cell.value), self.widths[column - 1])
        self.row += len(rows)
        return first

    def _make_room(self, row: int, text: str, width: float) -> None:
        """Not every program makes a row taller when its text wraps."""
        height = min(15 * len(textwrap.wrap(text, int(width) - 2)), 400)
        if height > (self.sheet.row_dimensions[row].height or 15):
            self.sheet.row_dimensions[row].height = height
