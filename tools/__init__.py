"""Scripts that build and maintain the book."""

from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
