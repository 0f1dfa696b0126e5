"""Find out who handed in what. Zip files are read in memory, and never unpacked."""

import contextlib
import io
import re
import time
import unicodedata
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import IO

from instructor import InstructorError

LARGEST_BYTES = 100 * 2**20
NOTEBOOK = re.compile(r"\.ipynb(\.json|\.txt)?$", re.IGNORECASE)
OTHER_WORK = re.compile(r"\.(pdf|html?|py|docx?|zip|rar|7z)$", re.IGNORECASE)
COPY = re.compile(r"(?: ?\((\d+)\)|-Copy(\d+))$")
CANVAS = re.compile(r"(?P<name>.+?)_(?:(?:LATE|late)_)?(?P<id>\d\d+)_(?P<upload>\d+)_.")
MOODLE = re.compile(r"(?P<name>.+?)_(?P<id>\d+)_assignsubmission_")
READ_ERRORS = (OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error)


@dataclass(frozen=True)
class File:
    """A file or, with no ``opener``, a folder."""

    parts: tuple[str, ...]
    modified: float = 0
    opener: Callable[[], IO[bytes]] | None = None

    @property
    def label(self) -> str:
        return "/".join(self.parts)

    @property
    def is_notebook(self) -> bool:
        return self.opener is not None and bool(NOTEBOOK.search(self.parts[-1]))

    @property
    def recency(self) -> tuple[int, int, float]:
        """Downloads lose their dates, so Canvas's upload number and a copy number come first."""
        upload = next(filter(None, map(CANVAS.match, self.parts)), None)
        copy = COPY.search(NOTEBOOK.sub("", self.parts[-1]))
        number = int(copy[1] or copy[2]) if copy else 0
        return int(upload["upload"]) if upload else 0, number, self.modified

    def read(self) -> bytes:
        assert self.opener is not None
        with self.opener() as stream:
            content = stream.read(LARGEST_BYTES + 1)
        if len(content) > LARGEST_BYTES:
            raise ValueError(f"it is larger than {LARGEST_BYTES // 2**20} MB")
        return content


@dataclass
class Submission:
    """One student's files. ``identity`` stays the same when a namesake joins the class."""

    student: str
    lms_id: str
    identity: str
    files: list[File] = field(default_factory=list)


@contextlib.contextmanager
def open_submissions(source: Path, assignment: str) -> Iterator[tuple[list[Submission], list[str]]]:
    """Give the submissions in a folder or zip, and the files that belong to nobody."""
    with contextlib.ExitStack() as stack:
        if source.is_dir():
            files = list(_folder(source))
        elif not source.exists():
            raise InstructorError(f"There is no folder or zip file at {source}.")
        else:
            try:
                files = list(_zip(stack.enter_context(zipfile.ZipFile(source))))
            except READ_ERRORS as error:
                raise InstructorError(f"{source} is not a folder or a readable zip.") from error
        files = sorted(_wanted(files), key=lambda file: file.parts)
        submissions, ignored = _group(_unwrap(files, assignment), assignment)
        if not any(file.is_notebook for each in submissions for file in each.files):
            raise InstructorError(f"There is no notebook (.ipynb) in {source}.")
        yield submissions, ignored


def _folder(root: Path) -> Iterator[File]:
    for path in root.rglob("*"):
        parts = _tidy(path.relative_to(root).as_posix())
        if path.is_file():
            yield File(parts, path.stat().st_mtime, partial(io.FileIO, path))
        else:
            yield File(parts)


def _zip(archive: zipfile.ZipFile, inside: tuple[str, ...] = ()) -> Iterator[File]:
    for entry in archive.infolist():
        name = entry.filename
        if not entry.flag_bits & 0x800:
            # macOS writes UTF-8 names without saying so.
            with contextlib.suppress(UnicodeError):
                name = name.encode("cp437").decode()
        opener = None if entry.is_dir() else partial(archive.open, entry)
        yield File(inside + _tidy(name), time.mktime((*entry.date_time, 0, 0, -1)), opener)


def _tidy(path: str) -> tuple[str, ...]:
    path = unicodedata.normalize("NFC", path.encode(errors="replace").decode())
    parts = re.split(r"[/\\]", re.sub(r"[\x00-\x1f]", " ", path))
    return tuple(part for part in parts if part not in ("", ".", ".."))


def _wanted(files: list[File]) -> list[File]:
    """Leave out what operating systems and Jupyter add."""
    return [
        file
        for file in files
        if file.parts
        and not any(p.startswith((".", "__MACOSX", "__pycache__")) for p in file.parts)
    ]


def _stem(name: str) -> str:
    return NOTEBOOK.sub("", name) if NOTEBOOK.search(name) else OTHER_WORK.sub("", name)


def _names_nobody(name: str, assignment: str) -> bool:
    letters = partial(re.sub, r"[\W_]", "")
    return letters(COPY.sub("", _stem(name))).lower() in (letters(assignment).lower(), "untitled")


def _unwrap(files: list[File], assignment: str) -> list[File]:
    """Step into a folder that holds the whole class, but not into a lone student's folder."""
    while len(tops := {file.parts[0] for file in files if file.is_notebook}) == 1:
        top = tops.pop()
        inner = [file for file in files if file.parts[0] == top and len(file.parts) > 1]
        names = {file.parts[1] for file in inner if file.is_notebook}
        people = {name for name in names if not _names_nobody(name, assignment)}
        from_lms = any(CANVAS.match(name) or MOODLE.match(name) for name in names)
        wraps = from_lms or len(people) > 1 or (people and _names_nobody(top, assignment))
        outer = [file for file in files if file.parts[0] != top]
        other_folders = any(len(file.parts) > 1 or file.opener is None for file in outer)
        if MOODLE.match(top) or not wraps or (other_folders and not from_lms):
            break
        files = [File(file.parts[1:], file.modified, file.opener) for file in inner] + outer
    return files


def _group(files: list[File], assignment: str) -> tuple[list[Submission], list[str]]:
    stems = {_stem(file.parts[0]) for file in files}
    students: dict[tuple[str, str], Submission] = {}
    ignored = []
    for file in files:
        name, lms_id = file.parts[0], ""
        loose = len(file.parts) == 1 and file.opener is not None
        if match := MOODLE.match(name) or CANVAS.match(name):
            name, lms_id = match["name"], match["id"]
        elif loose and not (file.is_notebook or OTHER_WORK.search(name)):
            ignored.append(file.label)
            continue
        elif loose:
            name = _stem(name)
            # "ana (1)" is a resubmission by "ana", but "assignment-1 (1)" is somebody else.
            if COPY.sub("", name) in stems and not _names_nobody(name, assignment):
                name = COPY.sub("", name)
        student = students.setdefault((name, lms_id), Submission(name, lms_id, f"{name}/{lms_id}"))
        student.files += _opened(file)
    namesakes = Counter(name for name, _ in students)
    for (name, lms_id), student in students.items():
        if namesakes[name] > 1 and lms_id:
            student.student = f"{name} ({lms_id})"
    return sorted(students.values(), key=lambda each: each.student.casefold()), ignored


def _opened(file: File) -> list[File]:
    """The file itself or, if a student zipped their work, what is in it."""
    if file.opener is None:
        return []
    if file.parts[-1].lower().endswith(".zip"):
        with contextlib.suppress(*READ_ERRORS):
            inner = _wanted(list(_zip(zipfile.ZipFile(io.BytesIO(file.read())), file.parts)))
            return [each for each in inner if each.opener]
    return [file]
