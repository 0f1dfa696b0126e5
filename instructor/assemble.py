"""Combine a student's cells with the master's tests, and report what the student disturbed."""

import json
from dataclasses import dataclass, field

import nbformat
from nbformat import NotebookNode
from nbgrader import utils

from instructor.masters import TEXT_STUB, Master, grade_id


@dataclass(frozen=True)
class Step:
    """Code to run. ``test`` is a test's grade_id; ``cell`` numbers a cell the student wrote."""

    source: str
    test: str = ""
    cell: int = 0


@dataclass
class Work:
    """A submission, ready to run and to mark. Each problem is a status and a note."""

    steps: list[Step] = field(default_factory=list)
    written: dict[str, str] = field(default_factory=dict)
    problems: list[tuple[str, str]] = field(default_factory=list)
    attempted: bool = False

    @property
    def recognised(self) -> bool:
        return not {"unreadable", "wrong-assignment"} & {status for status, _ in self.problems}


def assemble(content: bytes, master: Master) -> Work:
    try:
        cells, stamp = _read(content)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return Work(problems=[("unreadable", "The file is damaged, or is not a Jupyter notebook.")])
    private = {name: cell for cell in master.notebook.cells if (name := grade_id(cell))}
    public = {name: cell for cell in master.released.cells if (name := grade_id(cell))}
    given = {_plain(cell) for cell in master.released.cells}
    work = Work(attempted=any(_plain(cell) not in given for cell in cells if cell.source.strip()))

    _name_cells(cells, public)
    for name in public:
        work.problems += _settle_copies(cells, name, public[name], private[name])
    cells = [cell for cell in cells if not cell.dropped]
    if missing := _restore_missing(cells, public):
        work.problems.append(("deleted-cells", f"Deleted: {', '.join(missing)}."))

    written = {part.id for part in master.parts if part.written}
    supplied = {cell.id: _plain(cell) for cell in master.released.cells}
    answering = None
    for cell in cells:
        original = private.get(cell.name)
        if original is not None:
            answering = cell.name if cell.name in written else None
        # Students often carry on a written answer in new cells below the one provided.
        added_text = original is None and cell.cell_type != "code" and _plain(cell) not in given
        # A question that was reworded after release is not part of the answer above it.
        if added_text:
            added_text = all(supplied.get(name, "") in _plain(cell) for name in cell.names)
        if answering and (original is not None or added_text):
            text = cell.source.replace(TEXT_STUB, "").strip()
            work.written[answering] = f"{work.written.get(answering, '')}\n\n{text}".strip()
        if original is not None and utils.is_locked(original):
            if original.cell_type == "code":
                test = cell.name if utils.is_grade(original) else ""
                work.steps.append(Step(original.source, test))
        elif (original or cell).cell_type == cell.cell_type == "code" and cell.source.strip():
            work.steps.append(Step(cell.source, cell=cell.number))

    if stamp is not None and stamp != master.name:
        work.problems = [("wrong-assignment", f"This notebook is a copy of {stamp}.")]
        if not _resembles(cells, master):
            # Assignments share IDs such as q7, but these answers are to other questions.
            work.written = {}
    elif stamp is None and not _resembles(cells, master):
        work.problems = [("wrong-assignment", f"This notebook is not a copy of {master.name}.")]
    return work


def _read(content: bytes) -> tuple[list[NotebookNode], str | None]:
    """Take only what marking needs, so that a fault elsewhere in the file costs nothing."""
    notebook = json.loads(content)
    cells = []
    for number, raw in enumerate(notebook["cells"], start=1):
        metadata = raw.get("metadata") or {}
        source = "".join(raw["source"]).encode(errors="replace").decode()
        cell = {"cell_type": str(raw["cell_type"]), "source": source, "metadata": metadata}
        names = [str((metadata.get("nbgrader") or {}).get("grade_id")), str(raw.get("id"))]
        skipped = "skip-execution" in (metadata.get("tags") or [])
        extras = {"number": number, "names": names, "skipped": skipped, "dropped": False}
        cells.append(nbformat.from_dict(cell | extras))
    course = (notebook.get("metadata") or {}).get("course")
    stamp = course.get("notebook") if isinstance(course, dict) else None
    return cells, None if stamp is None else ascii(stamp).strip("'")[:80]


def _plain(cell: NotebookNode) -> str:
    return " ".join(cell.source.split())


def _name_cells(cells: list[NotebookNode], public: dict[str, NotebookNode]) -> None:
    """Find each cell by its grade_id, or by its id if an editor has dropped the metadata."""
    for cell in cells:
        cell.name = next((name for name in cell.names if name in public), None)
    for name, original in public.items():
        if utils.is_locked(original) and not any(cell.name == name for cell in cells):
            for cell in cells:
                if cell.name is None and _plain(cell) == _plain(original):
                    cell.name = name
                    break


def _settle_copies(
    cells: list[NotebookNode], name: str, public: NotebookNode, private: NotebookNode
) -> list[tuple[str, str]]:
    """Keep every attempt at an answer, in order, but just one copy of a test or locked cell."""
    copies = [cell for cell in cells if cell.name == name]
    if not copies:
        return []
    problems = [("duplicated-cells", f"Duplicated: {name}.")] if len(copies) > 1 else []
    if utils.is_solution(public):
        attempts = [cell for cell in copies if _plain(cell) != _plain(public)] or copies[:1]
        for cell in copies:
            cell.dropped = not any(cell is attempt for attempt in attempts)
        edited = all(cell.cell_type != public.cell_type for cell in attempts)
    else:
        intact = [cell.number for cell in copies if _intact(cell, public, private)]
        keep = max(intact or [cell.number for cell in copies])
        for cell in copies:
            if cell.number != keep:
                # A copy that was rewritten is the student's own code.
                cell.name, cell.dropped = None, cell.number in intact
        edited = not intact
    return problems + [("edited-cells", f"Edited: {name}.")] * edited


def _intact(cell: NotebookNode, public: NotebookNode, private: NotebookNode) -> bool:
    if cell.skipped or cell.cell_type != public.cell_type:
        return False
    try:
        # Its own checksum clears a cell that was released before the master last changed.
        if utils.compute_checksum(cell) == cell.metadata.nbgrader.checksum:
            return True
    except (AttributeError, KeyError, TypeError, ValueError):
        pass
    return _plain(cell) in (_plain(public), _plain(private))


def _restore_missing(cells: list[NotebookNode], public: dict[str, NotebookNode]) -> list[str]:
    """Put back deleted cells. An answer comes back empty, so as not to undo a replacement."""
    order = list(public)
    missing = [name for name in order if not any(cell.name == name for cell in cells)]
    for name in missing:
        original, rank = public[name], order.index(name)
        earlier = [i for i, cell in enumerate(cells) if cell.name in order[:rank]]
        position = max(earlier, default=-1) + 1
        if utils.is_grade(original) and utils.is_locked(original):
            # A test goes after any cells that the student added to their answer.
            while position < len(cells) and cells[position].name is None:
                position += 1
        blank = {"name": name, "cell_type": original.cell_type, "source": "", "number": 0}
        cells.insert(position, nbformat.from_dict(blank))
    return missing


def _resembles(cells: list[NotebookNode], master: Master) -> bool:
    """Whether at least half of the text and tests that the master supplies are there."""
    present = {_plain(cell) for cell in cells}
    found = [
        _plain(public) in present or _plain(private) in present
        for public, private in zip(master.released.cells, master.notebook.cells, strict=True)
        if not utils.is_solution(public)
    ]
    return 2 * sum(found) >= len(found)
