"""Check what Binder will do, without Docker: `make check-binder`.

It asks repo2docker for its build plan. Then it installs `requirements.txt` alone in a new
environment and runs every chapter and exercise there, with live sliders.
"""

import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tools import ROOT

REPO2DOCKER = "jupyter-repo2docker==2026.4.0"


def environment(folder: Path, course: Path, *packages: str) -> Path:
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    subprocess.run([folder / "bin/pip", "install", "--quiet", *packages], cwd=course, check=True)
    return folder / "bin"


def check(scratch: Path) -> None:
    course = scratch / "course"
    shutil.copytree(ROOT, course, ignore=shutil.ignore_patterns(".*", "_build", "*.egg-info"))

    builder = environment(scratch / "builder", course, REPO2DOCKER)
    dry_run = ["--no-build", "--user-id", "1000", "--user-name", "jovyan", str(course)]
    plan = subprocess.check_output([builder / "repo2docker", *dry_run], text=True)
    version = (course / "runtime.txt").read_text().strip().removeprefix("python-")
    lock_file = f"py-2d{version.replace('.', '-2e')}"  # as the plan escapes "py-3.11"
    for needed in (lock_file, '-r "requirements.txt"'):
        if needed not in plan:
            raise SystemExit(f"repo2docker's plan does not mention {needed}:\n{plan}")
    print(f"repo2docker would install requirements.txt on Python {version}")

    student = environment(scratch / "student", course, "-r", "requirements.txt")
    for notebook in sorted([*course.glob("book/*.ipynb"), *course.glob("exercises/*/*.ipynb")]):
        run = subprocess.run(
            [student / "jupyter-execute", notebook], capture_output=True, text=True
        )
        if run.returncode:
            raise SystemExit(f"{notebook.relative_to(course)} failed:\n{run.stderr}")
        print(f"Ran {notebook.relative_to(course)}", flush=True)


if __name__ == "__main__":
    with TemporaryDirectory() as temporary:
        check(Path(temporary))
