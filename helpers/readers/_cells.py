"""Turn a CSV, text or xlsx file into cells, and a cell into a number."""

import codecs
import csv
import io
import math
import re
import warnings
import zipfile
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from statistics import mode
from typing import Any

MAX_BYTES = 50_000_000
MAX_CELLS = 10_000_000

File = str | PathLike[str]
Cell = str | float  # a float only where a workbook stores a number

# The typographic minus, and the full-width characters of East Asian keyboards.
_PLAIN_SIGNS = {ord("−"): ord("-")} | {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_CURRENCY = r"[£$€¥₹]|US\$|GBP|USD|EUR"
_DIGITS = {  # by decimal mark
    ".": re.compile(r"(\d*|[1-9]\d{0,2}((,\d\d)*(,\d{3})+|([ '’]\d{3})+))(\.\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}((\.\d{3})+|([ '’]\d{3})+))(,\d+)?"),
}
_NUMBER = re.compile(
    rf"(?P<sign>[-+]?)(?:(?:{_CURRENCY}) ?(?P<late_sign>-?))?(?P<digits>[.,]?\d[\d.,'’ ]*?)"
    rf"(?P<power>[eE][-+]?\d{{1,3}})? ?(?:(?P<percent>%)|{_CURRENCY})?"
)


@dataclass
class Sheet:
    """The rows of one worksheet or text file that are not empty, by position from 0."""

    file: str
    name: str
    rows: dict[int, list[Cell]]
    separator: str = ""
    decimal: str | None = None

    def cell(self, row: int, column: int) -> Cell:
        cells = self.rows.get(row, [])
        return cells[column] if column < len(cells) else ""

    def text(self, row: int, column: int) -> str:
        cell = self.cell(row, column)
        return cell if isinstance(cell, str) else f"{cell:.15g}"

    def label(self, row: int, column: int) -> str:
        """The text of a cell that names or counts something, so that 1.0 is the same as 1."""
        return re.sub(r"^(\d+)[.,]0+$", r"\1", self.text(row, column))

    def texts(self, row: int) -> list[str]:
        return [self.text(row, column) for column in range(len(self.rows.get(row, [])))]

    def spanning(self, row: int, column: int) -> str:
        """The heading over a column, when one heading may stand for those to its right."""
        return next((text for text in reversed(self.texts(row)[: column + 1]) if text), "")

    def error(self, row: int, column: int, problem: str) -> ValueError:
        letters, rest = "", column + 1
        while rest:
            rest, letter = divmod(rest - 1, 26)
            letters = chr(ord("A") + letter) + letters
        sheet = f", sheet {self.name!r}" if self.name else ""
        return ValueError(f"In {self.file}{sheet}, cell {letters}{row + 1}: {problem}")

    def require_within(self, row: int, width: int) -> None:
        """A cell beyond the last heading usually means that the whole row has slipped."""
        if len(self.rows[row]) > width:
            column = len(self.rows[row]) - 1
            problem = f"{self.text(row, column)!r} has no heading. Give its column one."
            if self.separator:
                problem += f" Or, if a cell in this row contains {self.separator!r}, quote it."
            raise self.error(row, column, problem)

    def number(self, row: int, column: int, part: str | None = None) -> float:
        """The number in a cell, or in `part` of its text."""
        cell = self.cell(row, column) if part is None else part
        if isinstance(cell, float):
            return cell
        if self.decimal is None and (plain := _plain(cell)) is not None:
            return plain
        options = readings(cell)
        if not options:
            found = f"{cell[:60]!r} is not a number." if cell else "a number is missing."
            if cell.startswith("="):
                found += " If it is a formula, open the file in a spreadsheet and save it."
            raise self.error(row, column, found)
        mark = self.decimal
        if mark is None and len(set(options.values())) == 1:
            return options.popitem()[1]
        if mark is None and len(self._marks) == 1:
            (mark,) = self._marks
        elif mark is None and not self._marks:
            english = "£" in cell or "$" in cell or ("." in cell and self.separator != ";")
            mark = "." if english else None
        if mark not in options:
            meanings = " or ".join(f"{v:.15g} with decimal={m!r}" for m, v in options.items())
            raise self.error(row, column, f"{cell!r} means {meanings}. Pass the one you mean.")
        return options[mark]

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks shown by cells that can be read in only one way, such as 0,25."""
        texts = (cell for cells in self.rows.values() for cell in cells if isinstance(cell, str))
        marks: set[str] = set()
        for text in texts:
            if "," in text or ("." in text and ("." not in marks or text.count(".") > 1)):
                options = readings(text)
                marks.update(options if len(options) == 1 else ())
        return marks


def readings(text: str) -> dict[str, float]:
    """What `text` means under each decimal mark that fits it."""
    text = text.translate(_PLAIN_SIGNS)
    match = _NUMBER.fullmatch(text) if len(text) < 60 else None
    found: dict[str, float] = {}
    for mark, pattern in _DIGITS.items():
        if match and pattern.fullmatch(match["digits"]):
            digits = re.sub(rf"[^\d{mark}]", "", match["digits"]).replace(",", ".")
            # Moving the exponent, rather than dividing, makes 3.3% exactly 0.033.
            power = int((match["power"] or "e0")[1:]) - 2 * bool(match["percent"])
            value = float(f"{match['late_sign'] or match['sign']}{digits}e{power}")
            found |= {mark: value} if math.isfinite(value) else {}
    return found


def is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or _plain(cell) is not None or bool(readings(cell))


def words(text: str) -> str:
    """A heading without its case and punctuation."""
    return " ".join(re.findall(r"[^\W_]+", text.translate(_PLAIN_SIGNS).casefold()))


def read_sheets(
    path: File, sheet: str | None = None, decimal: str | None = None, encoding: str | None = None
) -> list[Sheet]:
    """Every worksheet, or the one named. A text file is one sheet with no name."""
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}.")
    path = Path(path)
    if path.is_dir():
        raise ValueError(f"{path} is a folder. Name a file in it.")
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    _require_small(path, len(data), MAX_BYTES, "bytes")
    if data.startswith(b"PK\x03\x04"):
        separator, grids = "", _workbook(path, data)
    else:
        separator, grid = _split(path, _decode(path, data, encoding))
        grids = {"": grid}
    if sheet is not None and sheet not in grids:
        raise ValueError(f"{path} has no sheet {sheet!r}. It has: {list(filter(None, grids))}.")
    sheets = []
    for name, grid in grids.items():
        for cells in grid:
            while cells and cells[-1] == "":
                cells.pop()
        rows = {position: cells for position, cells in enumerate(grid) if cells}
        if rows and sheet in (None, name):
            sheets.append(Sheet(str(path), name, rows, separator, decimal))
    if not sheets:
        raise ValueError(f"{path} is empty.")
    return sheets


def _plain(text: str) -> float | None:
    """A quick way through for most numbers. It leaves out 1.234, which may mean 1234."""
    try:
        value = float(text)
    except ValueError:
        return None
    return value if math.isfinite(value) and text[-4:-3] != "." and "_" not in text else None


def _require_small(path: Path, size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise ValueError(f"{path} is over the limit of {limit:,} {unit}. Save only what you need.")


def _tidy(text: str) -> str:
    return " ".join(text.replace("\ufeff", "").replace("\u200b", "").split())


def _decode(path: Path, data: bytes, encoding: str | None) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif encoding is None and data.count(0) > len(data) / 3:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError as error:
        if encoding:
            raise ValueError(f"{path} is not in the encoding {encoding}: {error}.") from error
        text = data.decode("cp1252", errors="replace")
        doubtful = re.search(r"\w*[^\x00-\x7f£€–—’“”\xa0]\w*", text)
        if doubtful and "\0" not in text:
            warnings.warn(
                f"{path} is not UTF-8, so it was read as Windows-1252. "
                f"If {doubtful[0]!r} is wrong, pass encoding=.",
                stacklevel=4,
            )
    if "\0" in text or text.startswith("%PDF"):
        raise ValueError(f"{path} holds binary data. Save it as CSV or xlsx (.xls is not read).")
    return re.sub(r"\r\n?", "\n", text).removeprefix("\ufeff").rstrip("\x1a")


def _split(path: Path, text: str) -> tuple[str, list[list[Cell]]]:
    if declared := re.match(r'"?sep=(.)"?\n', text):  # Excel's own way to name the separator
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = _separator([line[:2000] for line in text[:200_000].split("\n") if line.strip()])
    marks = text.count("\n") + (text.count(separator) if separator != " " else 0)
    _require_small(path, marks, MAX_CELLS, "cells")
    if separator == " ":
        return separator, _aligned(text.split("\n"))
    text = re.sub(rf'" +(?=[{re.escape(separator)}\n]|$)', '"', text)
    grid: list[list[Cell]] = []
    lines = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    try:
        for cells in lines:
            grid.append([_tidy(cell) for cell in cells])
    except csv.Error as error:
        raise ValueError(f"In {path}, row {len(grid) + 1}: check the quotes ({error}).") from error
    return separator, grid


def _separator(lines: list[str]) -> str:
    """Of the characters that split most lines, the one that leaves the most numbers whole."""
    lines = lines[:200]
    scores = {}
    for separator in "\t;|,":
        rows = [next(csv.reader([line], delimiter=separator)) for line in lines]
        if sum(len(row) > 1 for row in rows) > len(rows) / 4:
            scores[separator] = sum(len(c) for row in rows for c in row if is_number(_tidy(c)))
    best = max(scores, key=lambda separator: scores[separator], default=" ")
    spaced = sum(len(row) > 1 and _mostly_numbers(row) for row in map(str.split, lines))
    return " " if best == "," and spaced > len(lines) / 2 else best


def _mostly_numbers(cells: list[Any]) -> bool:
    return sum(map(is_number, cells)) > len(cells) / 2


def _aligned(lines: list[str]) -> list[list[Cell]]:
    """Split columns that are lined up with spaces, and keep any title above them whole."""
    grid: list[list[Cell]] = [
        [_tidy(cell.strip('"')) for cell in re.findall(r'"[^"]*"|\S+', line)] for line in lines
    ]
    filled = [row for row, cells in enumerate(grid) if cells]
    width = mode([len(grid[row]) for row in filled] or [0])
    data = (n for n, r in enumerate(filled) if len(grid[r]) == width and _mostly_numbers(grid[r]))
    first = next(data, 0)
    for row in filled if width == 1 else filled[: max(first - 1, 0)]:
        grid[row] = [_tidy(lines[row]).strip('"')]
    return grid


def _workbook(path: Path, data: bytes) -> dict[str, list[list[Cell]]]:
    from openpyxl import load_workbook  # slow to import, and most files do not need it

    grids: dict[str, list[list[Cell]]] = {}
    cells = 0
    try:
        size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        _require_small(path, size, MAX_BYTES, "bytes once unzipped")
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not used
            typed, saved = (
                load_workbook(io.BytesIO(data), read_only=True, data_only=results)
                for results in (False, True)
            )
            for name in (sheet.title for sheet in typed.worksheets):
                sheets: Any = typed[name], saved[name]
                for sheet in sheets:
                    sheet.reset_dimensions()  # some programs state them wrongly
                grid = grids[name] = []
                for row in sheets[0].values:
                    _require_small(path, cells := cells + len(row) + 1, MAX_CELLS, "cells")
                    grid.append([_stored(value) for value in row])
                if any(str(cell).startswith("=") for row in grid for cell in row):
                    # A formula with no saved result stays as text, so that it is not missed.
                    for row, results in zip(grid, sheets[1].rows, strict=True):
                        for column, result in enumerate(results):
                            if result.value is not None or result.data_type == "str":
                                row[column] = _stored(result.value)
    except Exception as error:  # openpyxl has no one error for a damaged file
        if str(error).startswith(str(path)):
            raise
        raise ValueError(f"{path} cannot be read as an xlsx workbook: {error}") from error
    return grids


def _stored(value: Any) -> Cell:
    if type(value) in (int, float):
        return float(value)
    return "" if value is None else _tidy(str(getattr(value, "text", value)))
