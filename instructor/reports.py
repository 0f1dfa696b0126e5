"""Write marks.csv, the feedback pages and the class summary."""

import csv
import io
import statistics
from pathlib import Path

import jinja2

from instructor.marks import EXPLANATIONS, Result
from instructor.masters import Master, Part
from instructor.store import write_atomically

FIXED_COLUMNS = ("student", "status", "total", "pending", "lms_id", "file", "notes")
PAGES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
PAGES.filters["g"] = "{:g}".format
PAGES.globals["explanations"] = EXPLANATIONS


def write_reports(out: Path, master: Master, results: list[Result], ignored: list[str]) -> None:
    write_atomically(out / "marks.csv", _marks_csv(master, results))
    # A page left by a student who is no longer in the batch could be sent out by mistake.
    for page in (out / "feedback").glob(f"*-{'[0-9a-f]' * 6}.html"):
        page.unlink()
    for result in results:
        html = PAGES.get_template("feedback.html").render(master=master, result=result)
        write_atomically(out / "feedback" / f"{result.slug}.html", html.encode())
    counted = [result for result in results if result.work.steps and result.work.recognised]
    html = PAGES.get_template("summary.html").render(
        master=master,
        results=results,
        ignored=ignored,
        counted=len(counted),
        questions=_hardest_first(master.questions, counted),
        parts=_hardest_first({part.id: [part] for part in master.parts}, counted),
    )
    write_atomically(out / "summary.html", html.encode())


def _marks_csv(master: Master, results: list[Result]) -> bytes:
    text = io.StringIO()
    table = csv.writer(text)
    table.writerow([*FIXED_COLUMNS[:3], *master.questions, *FIXED_COLUMNS[3:]])
    for result in results:
        row = [result.submission.student, result.status, f"{result.earned(master.parts):g}"]
        row += [result.shown(parts) for parts in master.questions.values()]
        row += [f"{result.pending(master.parts):g}", result.submission.lms_id, result.file]
        table.writerow(map(_as_text, [*row, " ".join(result.notes)]))
    return text.getvalue().encode("utf-8-sig")  # without the mark, Excel garbles accents


def _as_text(value: str) -> str:
    return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value


def _hardest_first(groups: dict[str, list[Part]], results: list[Result]) -> list[dict[str, object]]:
    """Each group's mean share of its marks, among students whose marks for it are all in."""
    rows: list[tuple[float, dict[str, object]]] = []
    for name, parts in groups.items():
        if points := sum(part.points for part in parts):
            marks = [result.earned(parts) for result in results if not result.pending(parts)]
            share = statistics.fmean(marks) / points if marks else None
            full = sum(mark == points for mark in marks)
            row = {"name": name, "points": points, "share": share, "full": full}
            rows.append((2 if share is None else share, {**row, "marked": len(marks)}))
    return [row for _, row in sorted(rows, key=lambda pair: pair[0])]
