"""Grade a class: choose each student's notebook, run it, merge the written marks and report."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import asdict
from pathlib import Path

import nbformat
from tqdm import tqdm

from instructor import COURSE_ROOT, InstructorError, store
from instructor.assemble import Work, assemble
from instructor.execute import WINDOWS, Outcome, run_steps
from instructor.limits import Limits
from instructor.marks import Result
from instructor.masters import Master, load_master
from instructor.reports import FIXED_COLUMNS, write_reports
from instructor.submissions import READ_ERRORS, Submission, open_submissions
from instructor.written import Answer, merge_sheet

WINDOWS_NOTICE = (
    "Grading is made for Linux and macOS; on Windows, use WSL if you can. Here a slow cell "
    "restarts Python, losing what it defined, and the size of students' files is not limited."
)


def grade(
    assignment: str, submissions: Path, out: Path, masters: Path, limits: Limits, jobs: int
) -> None:
    if WINDOWS:
        print(WINDOWS_NOTICE, file=sys.stderr)
    master = load_master(masters, assignment)
    if not master.parts:
        raise InstructorError(f"{assignment} has no cells that carry marks.")
    if clash := set(master.questions) & set(FIXED_COLUMNS):
        raise InstructorError(f"Rename the question '{clash.pop()}': marks.csv has that column.")
    source, target = submissions.resolve(), out.resolve()
    if any(map(source.is_relative_to, [target / name for name in store.OWN_NAMES])) or (
        target.is_relative_to(source)
    ):
        raise InstructorError(f"Choose an output folder outside the submissions, {submissions}.")
    with open_submissions(submissions, assignment) as (found, ignored):
        results = [choose_notebook(submission, master) for submission in found]
    store.claim_folder(out, assignment)
    _run_class(results, master, out, limits, jobs)

    answers = []
    for part in master.parts:
        for result in results:
            if part.written and part.id in result.work.written:
                who, text = result.submission, result.work.written[part.id]
                result.answers[part.id] = Answer(who.student, who.identity, part, text)
                answers.append(result.answers[part.id])
    merge_sheet(out / "written.xlsx", answers)
    write_reports(out, master, results, ignored)

    for name in ignored:
        print(f"Ignored, as it is not a submission: {name}")
    for result in results:
        if result.notes:
            print(f"{result.submission.student}: {result.status}. {' '.join(result.notes)}")
    print(f"Graded {len(results)}: see {out / 'marks.csv'} and {out / 'summary.html'}.")
    if pending := sum(answer.mark is None for answer in answers):
        print(f"Written answers pending: {pending}. Mark {out / 'written.xlsx'}, then run again.")


def choose_notebook(submission: Submission, master: Master) -> Result:
    """The latest notebook, preferring this assignment to another, and an attempt to a blank."""
    candidates = []
    for file in submission.files:
        if file.is_notebook:
            try:
                work = assemble(file.read(), master)
            except READ_ERRORS as error:
                work = Work(problems=[("unreadable", f"The file cannot be read: {error}.")])
            candidates.append(((work.recognised, work.attempted, file.recency), file.label, work))
    if not candidates:
        found = ", ".join(file.label for file in submission.files[:5]) or "nothing"
        return Result(submission, Work(problems=[("no-notebook", f"Handed in: {found}.")]))
    candidates.sort(key=lambda candidate: candidate[0])
    _, label, work = candidates.pop()
    return Result(submission, work, label, [label for _, label, _ in candidates])


def _run_class(results: list[Result], master: Master, out: Path, limits: Limits, jobs: int) -> None:
    cancel = threading.Event()
    package = [path.read_bytes() for path in sorted((COURSE_ROOT / "helpers").rglob("*.py"))]
    shared_inputs = store.fingerprint(master.files, limits, package)

    def run(work: Work, name: str, keep_failures: bool = True) -> list[Outcome]:
        path, inputs = out / "runs" / f"{name}.json", store.fingerprint(work.steps, shared_inputs)
        if (saved := store.load_run(path, inputs)) is not None:
            return [Outcome(**cell["outcome"]) for cell in saved]
        outcomes = run_steps(work.steps, master.files, limits, cancel)
        if keep_failures or all(outcome.passed for outcome in outcomes):
            cells = [
                {"cell": step.cell, "test": step.test, "outcome": asdict(outcome)}
                for step, outcome in zip(work.steps, outcomes, strict=True)
            ]
            store.save_run(path, inputs, cells)
        return outcomes

    pool = ThreadPoolExecutor(jobs)
    try:
        # A broken master or environment would otherwise look like a class that got nothing right.
        print(f"Checking the master of {master.name}", file=sys.stderr)
        model = assemble(nbformat.writes(master.notebook).encode(), master)
        outcomes = pool.submit(run, model, "master", False).result()
        for step, outcome in zip(model.steps, outcomes, strict=True):
            if not outcome.passed:
                raise InstructorError(
                    f"The master of {master.name} fails, so nobody was graded. "
                    f"{outcome.status or outcome.error}: {outcome.message}\nIn:\n{step.source}"
                )
        running = {pool.submit(run, result.work, result.slug): result for result in results}
        for future in tqdm(as_completed(running), "Grading", len(running), unit="student"):
            running[future].outcomes = future.result()
    finally:
        cancel.set()
        pool.shutdown(cancel_futures=True)
