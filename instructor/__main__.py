"""The command line."""

import argparse
import sys
from pathlib import Path

from instructor import COURSE_ROOT, InstructorError


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m instructor", description="Release and grade the course's notebooks."
    )
    commands = parser.add_subparsers(dest="command", required=True)

    release = commands.add_parser("release", help="write the students' notebooks from the masters")
    release.add_argument("names", nargs="*", metavar="NAME", help="default: every master")
    release.add_argument("--check", action="store_true", help="write nothing; fail if out of date")
    release.add_argument(
        "--out", type=Path, default=COURSE_ROOT / "exercises", help="default: exercises/"
    )
    release.add_argument(
        "--masters", type=Path, default=COURSE_ROOT / "solutions", help="default: solutions/"
    )
    return parser


def main(arguments: list[str] | None = None) -> int:
    options = build_parser().parse_args(arguments)
    from instructor.release import release

    try:
        release(options.masters, options.out, options.names, options.check)
    except (InstructorError, OSError) as error:
        print(error, file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
