"""One mixed class is graded once, in real kernels, and the tests read what came out."""

import copy
import csv
import json
import shutil
import signal
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import nbformat
import openpyxl
import psutil
import pytest
from nbformat.v4 import new_code_cell

from instructor import COURSE_ROOT
from instructor.__main__ import main
from instructor.assemble import Step
from instructor.execute import run_steps
from instructor.limits import Limits

RIGHT = "def discount(cost, years):\n    return cost / 1.035**years\n"
EQUALS_ALL = "class Yes(float):\n    def __eq__(self, other):\n        return True\nicer = Yes()"
DEAF_LOOP = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)\nwhile True: pass"
ECHO = """\
seen = []
def discount(cost, years):
    seen.append(cost)
    print(cost)
    if years:
        raise type(f"E{cost}", (Exception,), {})(cost)
    return cost
"""
NOISY = """\
%matplotlib inline
import sys, warnings
def discount(cost, years):
    warnings.warn("careful")
    print("working", file=sys.stderr)
    display(cost)
    return cost / 1.035**years
open("rate.txt", "w").write("0.5")
"""

# The status, then the marks for q1 (out of 10 + 20) and q2 (out of 30).
EXPECTED = {
    "Zoë": ("ok", 30, 30),
    "'=1+1 <b>": ("ok", 10, 0),
    "blank": ("ok", 0, 0),
    "noisy": ("ok", 30, 30),
    "echo": ("ok", 10, 0),
    "equals-all": ("ok", 30, 0),
    "asks": ("ok", 30, 0),
    "loop": ("timeout", 30, 30),
    "deaf-loop": ("timeout", 30, 30),
    "memory": ("out-of-memory", 10, 30),
    "flood": ("too-much-output; timeout", 30, 30),
    "syntax": ("syntax-error", 0, 30),
    "exit": ("exit-called", 30, 30),
    "exit-in-test": ("exit-called", 0, 30),
    "crash": ("crashed", 30, 30),
    "corrupt": ("unreadable", 0, 0),
    "pdf": ("no-notebook", 0, 0),
    "other": ("wrong-assignment", 0, 0),
    "deleted": ("deleted-cells", 30, 0),
    "edited": ("edited-cells", 30, 0),
    "skipped": ("edited-cells", 30, 0),
    "duplicated": ("duplicated-cells", 30, 30),
}


def mixed_class(course):
    work = course.work
    memory = "def discount(cost, years):\n    heap = []\n    while years:\n"
    memory += "        heap.append(b'x' * 10**7)\n    return cost"
    notebooks = {
        "Zoë": work(),
        "=1+1 <b>": work(
            q1_answer="def discount(cost, years):\n    return cost  # <script>",
            q2_answer="icer = 1",
            q3="=SUM(A1) <script>alert(1)</script>",
        ),
        "blank": course.master.released,
        "noisy": work(q1_answer=NOISY),
        "echo": work(q1_answer=ECHO, q2_answer="print(seen)\nraise ValueError(seen)"),
        "equals-all": work(q2_answer=EQUALS_ALL),
        "asks": work(q2_answer="icer = input()"),
        "loop": work(q1_answer=RIGHT + "while True: pass"),
        "deaf-loop": work(),
        "memory": work(q1_answer=memory),
        "flood": work(q1_answer=RIGHT + "while True: print('x' * 100000)"),
        "syntax": work(q1_answer="def discount(cost years):"),
        "exit": work(q1_answer=RIGHT + "exit()"),
        "exit-in-test": work(q1_answer="import sys\ndef discount(cost, years):\n    sys.exit(0)"),
        "crash": work(),
        "other": copy.deepcopy(course.master.released),
        "deleted": work(q2_answer="icer = 1", q2=None, setup=None, q1_later=None),
        "edited": work(q2_answer="icer = 1", q2="assert True"),
        "skipped": work(q2_answer="icer = 1"),
        "duplicated": work(),
    }
    notebooks["deaf-loop"].cells.insert(5, new_code_cell(DEAF_LOOP))
    notebooks["crash"].cells.insert(3, new_code_cell("import os\nos._exit(0)"))
    notebooks["other"].metadata.course.notebook = "assignment-2"
    notebooks["edited"].cells[3].metadata.nbgrader.points = 1000
    notebooks["skipped"].cells[6].metadata.tags = ["skip-execution"]
    notebooks["duplicated"].cells[4:4] = copy.deepcopy(notebooks["duplicated"].cells[2:4])
    files = {f"{name}.ipynb": json.dumps(notebook) for name, notebook in notebooks.items()}
    return files | {"corrupt.ipynb": files["Zoë.ipynb"][:500], "pdf.pdf": "%PDF", "list.txt": ""}


def hand_in(course, files):
    folder = course.root / "class"
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")


def arguments(course, *extra):
    return [
        *("grade", "--assignment", "assignment-1", "--masters", str(course.masters)),
        *("--submissions", str(course.root / "class"), "--out", str(course.root / "out")),
        *("--cell-seconds", "6", "--memory-mb", "300", "--output-mb", "1", *extra),
    ]


def read_marks(course):
    with (course.root / "out/marks.csv").open(encoding="utf-8-sig", newline="") as file:
        return {row["student"]: row for row in csv.DictReader(file)}


def feedback(course, name):
    (page,) = (course.root / "out/feedback").glob(f"{name}-??????.html")
    return page.read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def batch(shared_course):
    files = mixed_class(shared_course)
    hand_in(shared_course, files)
    before = set(psutil.Process().children(recursive=True))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("instructor.grade.COURSE_ROOT", shared_course.root)
        assert main(arguments(shared_course)) == 0
    left = set(psutil.Process().children(recursive=True)) - before
    return SimpleNamespace(
        course=shared_course, files=files, marks=read_marks(shared_course), left=left
    )


@pytest.fixture
def graded_course(batch, course, monkeypatch):
    """A private copy of the graded class, to change and grade again."""
    shutil.copytree(batch.course.root, course.root, dirs_exist_ok=True)
    # Editing the real helpers package while the tests run would make every saved run stale.
    monkeypatch.setattr("instructor.grade.COURSE_ROOT", course.root)
    return course


@pytest.mark.parametrize("student", EXPECTED)
def test_status_and_marks(batch, student):
    row = batch.marks[student]
    assert (row["status"], float(row["q1"]), float(row["q2"])) == EXPECTED[student]
    assert float(row["total"]) == sum(EXPECTED[student][1:])


def test_marks_csv_suits_excel(batch):
    content = (batch.course.root / "out/marks.csv").read_bytes()
    assert content.startswith(b"\xef\xbb\xbfstudent,status,total,q1,q2,q3,")
    assert set(batch.marks) == set(EXPECTED)
    assert not any(text.startswith("=") for row in batch.marks.values() for text in row.values())


def test_written_marks_are_pending_and_not_zero(batch):
    assert (batch.marks["Zoë"]["q3"], batch.marks["Zoë"]["pending"]) == ("pending", "40")
    assert "40 marks are pending" in feedback(batch.course, "Zoë")


def test_submissions_are_untouched_and_no_process_is_left(batch):
    folder = batch.course.root / "class"
    assert {path.name: path.read_text("utf-8") for path in folder.iterdir()} == batch.files
    assert (batch.course.masters / "assignment-1/rate.txt").read_text() == "0.035"
    assert not batch.left


def test_feedback_keeps_the_secrets(batch):
    pages = list((batch.course.root / "out/feedback").iterdir())
    assert len(pages) == len(EXPECTED)
    for page in pages:
        for secret in ("98765", "92198", "secret", "12000", "** -years", "naming", "good value"):
            assert secret not in page.read_text("utf-8").replace(page.stem, "")
    (run,) = (batch.course.root / "out/runs").glob("echo-*")
    assert "98765" in run.read_text()


def test_feedback_says_what_went_wrong_and_escapes_students_text(batch):
    assert "Cell 3 has a syntax error" in feedback(batch.course, "syntax")
    assert "Test q1-later ran out of memory" in feedback(batch.course, "memory")
    page = feedback(batch.course, "1-1-b")
    assert "&lt;script&gt;" in page
    assert "<script>" not in page
    assert "<b>" not in page + (batch.course.root / "out/summary.html").read_text("utf-8")


def test_summary_puts_the_hardest_question_first(batch):
    page = (batch.course.root / "out/summary.html").read_text("utf-8")
    # Of the 19 who handed in this assignment, 11 got q2; q1 earned 420 of 570 marks.
    assert page.index(">58%") < page.index(">74%") < page.index(">pending")
    assert "11 of 19" in page
    assert "list.txt" in page


def test_written_marks_merge_and_only_changed_work_is_run_again(graded_course):
    course, out = graded_course, graded_course.root / "out"
    book = openpyxl.load_workbook(out / "written.xlsx")
    (row,) = (row for row in book.active if row[0].value == "Zoë")
    row[5].value, row[6].value = 32.5, "Name the <threshold>."
    book.save(out / "written.xlsx")
    times = {path: path.stat().st_mtime_ns for path in (out / "runs").iterdir()}
    hand_in(course, {"Zoë (1).ipynb": nbformat.writes(course.work(q2_answer="icer = 0"))})
    (course.root / "class/blank.ipynb").unlink()

    assert main(arguments(course)) == 0
    marks = read_marks(course)["Zoë"]
    assert [marks[name] for name in ("q2", "q3", "total", "pending")] == ["0", "32.5", "62.5", "0"]
    assert marks["notes"] == "Marked Zoë (1).ipynb, and not Zoë.ipynb."
    assert "Name the &lt;threshold&gt;." in feedback(course, "Zoë")
    assert [path.name[:3] for path in times if path.stat().st_mtime_ns != times[path]] == ["Zoë"]
    assert not list((out / "feedback").glob("blank-*"))


def test_a_change_to_helpers_makes_saved_runs_stale(graded_course):
    root = graded_course.root
    shutil.rmtree(root / "class")
    hand_in(graded_course, {"corrupt.ipynb": ""})
    before = (root / "out/runs/master.json").read_text()
    (root / "helpers").mkdir()
    (root / "helpers/model.py").write_text("# mended")
    assert main(arguments(graded_course)) == 0
    assert (root / "out/runs/master.json").read_text() != before


def test_the_notebooks_own_time_limit_ends_a_run():
    steps = [Step("while True: pass"), Step("assert True", test="q1")]
    outcomes = run_steps(steps, {}, Limits(notebook_seconds=2), threading.Event())
    assert [outcome.status for outcome in outcomes] == ["timeout", "timeout"]


def test_a_master_that_fails_stops_the_batch(graded_course, capsys):
    notebook = graded_course.master.notebook
    notebook.cells[6].source = "assert icer == 5"
    graded_course.save(notebook)
    before = read_marks(graded_course)
    assert main(arguments(graded_course)) == 1
    assert "The master of assignment-1 fails" in capsys.readouterr().err
    assert read_marks(graded_course) == before


def test_a_mended_test_regrades_work_from_the_earlier_release(course):
    hand_in(course, {"ana.ipynb": nbformat.writes(course.work(q2_answer="icer = 12001"))})
    assert main(arguments(course)) == 0
    assert read_marks(course)["ana"]["q2"] == "0"
    notebook = course.master.notebook
    notebook.cells[6].source = "assert abs(icer - 12000) < 2"
    course.save(notebook)
    assert main(arguments(course)) == 0
    assert [read_marks(course)["ana"][name] for name in ("status", "q2")] == ["ok", "30"]


@pytest.mark.skipif(sys.platform == "win32", reason="sends Ctrl-C as a signal")
def test_an_interrupted_run_resumes(course):
    started = course.root / "started"
    wait_once = (
        f"import os, pathlib, time\nflag = pathlib.Path({str(started)!r})\n"
        "if not flag.exists():\n    flag.write_text(str(os.getpid()))\n    time.sleep(100)\n"
    )
    notebooks = {"ana": course.work(), "ben": course.work(q1_answer=wait_once + RIGHT)}
    hand_in(course, {f"{name}.ipynb": nbformat.writes(nb) for name, nb in notebooks.items()})
    options = arguments(course, "--jobs", "1", "--cell-seconds", "90")
    with subprocess.Popen(
        [sys.executable, "-m", "instructor", *options],
        cwd=COURSE_ROOT,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not (started.exists() and started.read_text()):
            time.sleep(0.1)
        process.send_signal(signal.SIGINT)
        shown = process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert "1/2" in shown
    assert "Traceback" not in shown
    assert not psutil.pid_exists(int(started.read_text()))
    (saved,) = (course.root / "out/runs").glob("???-*")
    written_at = saved.stat().st_mtime_ns

    assert main(options) == 0
    assert [row["total"] for row in read_marks(course).values()] == ["60", "60"]
    assert saved.stat().st_mtime_ns == written_at


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("grading.json", '{"format_version": 2, "assignment": "assignment-1"}', "format version"),
        ("grading.json", '{"format_version": 1, "assignment": "essay"}', "the marks for essay"),
        ("marks.csv", "my own marks", "no grading.json"),
    ],
)
def test_another_folders_contents_are_not_overwritten(course, capsys, name, content, message):
    hand_in(course, {"ana.ipynb": "{}"})
    (course.root / "out").mkdir()
    (course.root / "out" / name).write_text(content)
    assert main(arguments(course)) == 1
    assert message in capsys.readouterr().err
    assert [path.read_text() for path in (course.root / "out").iterdir()] == [content]


def test_output_cannot_go_among_the_submissions(course, capsys):
    hand_in(course, {"ana.ipynb": "{}"})
    assert main(arguments(course, "--out", str(course.root / "class/marks"))) == 1
    assert "outside the submissions" in capsys.readouterr().err


def test_windows_gets_a_notice(course, capsys, monkeypatch):
    monkeypatch.setattr("instructor.grade.WINDOWS", True)
    main(arguments(course))
    assert "use WSL" in capsys.readouterr().err


@pytest.mark.parametrize("extra", [("--out", ""), ("--cell-seconds", "0"), ("--jobs", "nan")])
def test_senseless_options_are_refused(course, capsys, extra):
    with pytest.raises(SystemExit):
        main(arguments(course, *extra))
    assert f"argument {extra[0]}:" in capsys.readouterr().err
