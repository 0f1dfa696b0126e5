"""Time the grading of a class: ``python -m benchmarks.grading assignment-3``.

The class is a Canvas zip made from the master. Every third student leaves one answer blank, the
first has an endless loop, the second a syntax error, and the rest get everything right.
"""

import argparse
import copy
import csv
import os
import platform
import subprocess
import sys
import tempfile
import time
import zipfile
from collections import Counter
from pathlib import Path

import nbformat
from nbgrader import utils

from instructor import COURSE_ROOT
from instructor.masters import Master, load_master


def student_notebook(master: Master, number: int) -> str:
    notebook = copy.deepcopy(master.released)
    answers = [index for index, cell in enumerate(notebook.cells) if utils.is_solution(cell)]
    code = [index for index in answers if notebook.cells[index].cell_type == "code"]
    blank = answers[number // 3 % len(answers)] if number % 3 == 0 else None
    for index in answers:
        if index != blank:
            notebook.cells[index].source = master.notebook.cells[index].source
    notebook.cells[code[-1]].source += {1: "\nwhile True: pass", 2: "\nprint("}.get(number, "")
    return nbformat.writes(notebook)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("assignment")
    parser.add_argument("--students", type=int, default=30)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--masters", type=Path, default=COURSE_ROOT / "solutions")
    options = parser.parse_args()
    master = load_master(options.masters, options.assignment)
    with tempfile.TemporaryDirectory() as folder:
        download, out = Path(folder, "submissions.zip"), Path(folder, "marks")
        with zipfile.ZipFile(download, "w") as archive:
            for number in range(1, options.students + 1):
                name = f"student{number:02}_{100 + number}_{900 + number}_{master.name}.ipynb"
                archive.writestr(name, student_notebook(master, number))
        command = [sys.executable, "-m", "instructor", "grade", f"--assignment={master.name}"]
        command += [f"--submissions={download}", f"--out={out}", f"--jobs={options.jobs}"]
        command += [f"--masters={options.masters.resolve()}"]
        seconds = []
        for _ in ("first run", "second run, with nothing changed"):
            start = time.perf_counter()
            subprocess.run(command, cwd=COURSE_ROOT, check=True, stdout=subprocess.DEVNULL)
            seconds.append(time.perf_counter() - start)
        with (out / "marks.csv").open(encoding="utf-8-sig") as file:
            statuses = Counter(row["status"] for row in csv.DictReader(file))
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print(f"{master.name}, {options.students} students, {options.jobs} at once: {dict(statuses)}")
    print(f"Graded in {seconds[0]:.0f} s; again, with nothing changed, in {seconds[1]:.0f} s")


if __name__ == "__main__":
    main()
