"""The limits on a student's code."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Limits:
    cell_seconds: float = field(default=30.0, metadata={"help": "time for one cell"})
    notebook_seconds: float = field(default=300.0, metadata={"help": "time for one notebook"})
    memory_mb: float = field(default=2048.0, metadata={"help": "memory for one notebook"})
    output_mb: float = field(default=20.0, metadata={"help": "output before a notebook is flagged"})
