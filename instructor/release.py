"""Write the students' notebooks from the masters, or check that they are up to date."""

from pathlib import Path

import nbformat

from instructor import InstructorError
from instructor.masters import Master, load_master, master_names


def release(masters: Path, exercises: Path, names: list[str], check: bool = False) -> None:
    """Release the named masters, or all of them. With ``check``, write nothing."""
    if masters.resolve() == exercises.resolve():
        raise InstructorError(f"Releasing into {exercises} would overwrite the masters.")
    loaded = [load_master(masters, name) for name in names or master_names(masters)]
    problems = []
    for master in loaded:
        stale = {
            path: content
            for name, content in student_files(master).items()
            if not (path := exercises / master.name / name).is_file()
            or _unix_lines(path.read_bytes()) != _unix_lines(content)
        }
        if check:
            problems += [f"{path} is out of date: run release without --check." for path in stale]
            continue
        write_files(stale)
        marks = f", {master.points:g} marks" if master.points else ""
        print(f"{master.name}: {'written' if stale else 'up to date'}{marks}")
    if check and not names:
        problems += [
            f"{path} has no master in {masters}: delete it, or add the master."
            for path in sorted(exercises.glob("[!.]*/*.ipynb"))
            if not (masters / path.relative_to(exercises)).is_file()
        ]
    if problems:
        raise InstructorError("\n".join(problems))
    if check:
        print(f"Up to date: {len(loaded)} in {exercises}")


def student_files(master: Master) -> dict[str, bytes]:
    """Everything that a student gets for one master, by its path in the exercise's folder."""
    notebook = nbformat.writes(master.released) + "\n"
    return {f"{master.name}.ipynb": notebook.encode(), **master.files}


def write_files(files: dict[Path, bytes]) -> None:
    for path, content in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)


def _unix_lines(content: bytes) -> bytes:
    # Git on Windows may check text out with other line endings.
    return content.replace(b"\r\n", b"\n")
