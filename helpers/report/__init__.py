"""Write an analysis to an Excel workbook."""

import io
from os import PathLike
from pathlib import Path

from .._checks import number
from ..model import Model
from ..psa import PSA
from ..readers import ParameterSheet
from ..sensitivity import Ranges


def write_report(
    path: str | PathLike[str],
    model: Model,
    *,
    wtp: float,
    ranges: Ranges | None = None,
    psa: PSA | None = None,
    sheet: ParameterSheet | None = None,
    title: str | None = None,
) -> None:
    """Write the inputs, results and workings of `model` to an xlsx file, replacing any there.

    The traces, discounting and totals are live formulas over each cycle's probabilities and
    rewards, with a check against the engine's totals. Everything else is stored as values, which
    show even in a preview. A tunnel state is one column, with its probabilities and rewards
    averaged over the people in it. The workings may fill up to 2,000,000 cells.

    :param wtp: The threshold at which to make the decision.
    :param ranges: `{name: (low, high)}`, for one-way analysis. The default is those of `sheet`.
    :param psa: The result of `model.evaluate`.
    :param sheet: The result of `read_parameters`, for the sources and distributions.
    :param title: The heading of the first worksheet.

    >>> import pathlib, tempfile
    >>> from helpers import examples
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "report.xlsx")
    ...     write_report(path, examples.chronic_disease(), wtp=20_000)
    ...     path.exists()
    True
    """
    from ._summaries import workbook  # loads openpyxl, which is slow to import

    path = Path(path)
    if path.suffix.lower() != ".xlsx":
        raise ValueError(f"The report is an Excel workbook, so end its name in .xlsx: {path}.")
    for name, value, kind in (("psa", psa, PSA), ("sheet", sheet, ParameterSheet)):
        if value is not None and not isinstance(value, kind):
            raise TypeError(f"{name} must be a {kind.__name__}, not {type(value).__name__}.")
    result = model.run()
    if psa is not None and set(psa.strategies) != set(result.strategies):
        raise ValueError(f"The PSA has {psa.strategies}, but the model has {result.strategies}.")
    if ranges is None:
        ranges = sheet.ranges if sheet else {}
    title = title or "Cost-effectiveness analysis"
    # Built in memory, so that a failure leaves any earlier report as it was.
    content = io.BytesIO()
    workbook(result, number("wtp", wtp, 0), ranges, psa, sheet, title).save(content)
    path.write_bytes(content.getvalue())
