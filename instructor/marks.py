"""One student's result, and the marks that follow from it."""

import re
from dataclasses import dataclass, field

from instructor.assemble import Step, Work
from instructor.execute import Outcome
from instructor.masters import Part
from instructor.store import fingerprint
from instructor.submissions import Submission
from instructor.written import Answer

EXPLANATIONS = {
    "timeout": "ran out of time",
    "out-of-memory": "ran out of memory",
    "syntax-error": "has a syntax error",
    "exit-called": "called exit()",
    "crashed": "crashed Python",
}


@dataclass
class Result:
    submission: Submission
    work: Work
    file: str = ""
    passed_over: list[str] = field(default_factory=list)
    outcomes: list[Outcome] = field(default_factory=list)
    answers: dict[str, Answer] = field(default_factory=dict)

    @property
    def slug(self) -> str:
        """A file name that is safe anywhere, and differs for "Ana" and "ana"."""
        name = re.sub(r"\W+", "-", self.submission.student).strip("-")[:50] or "student"
        return f"{name}-{fingerprint(self.submission.identity)[:6]}"

    @property
    def ran(self) -> list[tuple[Step, Outcome]]:
        return list(zip(self.work.steps, self.outcomes, strict=True))

    @property
    def problems(self) -> list[tuple[str, str]]:
        problems = list(self.work.problems)
        for step, outcome in self.ran if self.work.recognised else []:
            place = f"Cell {step.cell}" if step.cell else "A cell provided"
            place = f"Test {step.test}" if step.test else place
            if outcome.flooded:
                problems.append(("too-much-output", f"{place} printed too much."))
            if outcome.status:
                problems.append((outcome.status, f"{place} {EXPLANATIONS[outcome.status]}."))
        return problems

    @property
    def status(self) -> str:
        return "; ".join(dict.fromkeys(status for status, _ in self.problems)) or "ok"

    @property
    def notes(self) -> list[str]:
        notes = list(dict.fromkeys(note for _, note in self.problems))
        if self.passed_over:
            notes.append(f"Marked {self.file}, and not {', '.join(self.passed_over)}.")
        return notes

    def outcome(self, part: Part) -> Outcome | None:
        return next((outcome for step, outcome in self.ran if step.test == part.id), None)

    def mark(self, part: Part) -> float | None:
        """The marks for one cell, or None while they are pending."""
        if part.id in self.answers:
            return self.answers[part.id].mark
        outcome = self.outcome(part)
        return part.points if outcome and outcome.passed else 0

    def earned(self, parts: list[Part]) -> float:
        return sum(self.mark(part) or 0 for part in parts)

    def pending(self, parts: list[Part]) -> float:
        return sum(part.points for part in parts if self.mark(part) is None)

    def shown(self, parts: list[Part]) -> str:
        """Such as "12", "pending" or "12 + pending"."""
        marked = [self.mark(part) is not None for part in parts]
        if not any(marked):
            return "pending"
        return f"{self.earned(parts):g}" + ("" if all(marked) else " + pending")
