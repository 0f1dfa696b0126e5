"""Runs inside a student's kernel: swallows output, and runs the test cells."""

import ast
import contextlib
import io
import sys
from itertools import islice
from pathlib import Path
from types import FunctionType
from typing import Any

from IPython.core.interactiveshell import InteractiveShell

LARGEST_FILE_BYTES = 200 * 2**20
CHECK_NAME = "__checked_value__"


class Sink(io.TextIOBase):
    """Throws output away, and creates the flag file when there has been too much."""

    encoding = "utf-8"

    def __init__(self, limit: int, flag: str) -> None:
        self.left, self.flag = limit, Path(flag)

    def write(self, text: str) -> int:
        if 0 <= self.left < len(text):
            self.flag.touch()
        self.left -= len(text)
        return len(text)

    def __setattr__(self, name: str, value: object) -> None:
        # IPython wraps write() to keep a copy of all output, which a flood turns into gigabytes.
        if name != "write":
            super().__setattr__(name, value)


def install(output_bytes: int, flag: str) -> None:
    shell: Any = InteractiveShell.instance()
    sys.stdout = sys.stderr = sink = Sink(output_bytes, flag)
    shell.display_pub.publish = lambda data, *_, **__: sink.write(str(data))
    shell.display_pub.clear_output = lambda *_, **__: None
    shell.ast_node_interactivity = "none"
    shell.InteractiveTB.set_mode(mode="Minimal")
    shell.ask_exit = sys.exit  # exit() then ends its cell, and not the kernel
    if sys.platform != "win32":
        import resource

        with contextlib.suppress(ValueError):  # the system's own limit is already lower
            resource.setrlimit(resource.RLIMIT_FSIZE, (LARGEST_FILE_BYTES, LARGEST_FILE_BYTES))


def run_test(source: str) -> None:
    """Run a test cell so that an object which equals everything fails it."""
    shell = InteractiveShell.instance()
    tree = ast.fix_missing_locations(CheckValues().visit(ast.parse(shell.transform_cell(source))))
    shell.user_ns[CHECK_NAME] = checked
    exec(compile(tree, "<test>", "exec"), shell.user_ns)


def checked(value: Any, depth: int = 3) -> Any:
    """Return the value, unless it or one of its first items claims to equal anything."""
    if isinstance(type(value).__eq__, FunctionType) and not hasattr(value, "shape"):
        agrees = False
        with contextlib.suppress(Exception):
            agrees = bool(value == -1.234e56) and bool(value == 7.891e23)
        if agrees:
            raise AssertionError("This answer claims to equal everything.")
    if depth and isinstance(value, dict | list | tuple):
        for item in islice(value.values() if isinstance(value, dict) else value, 20):
            checked(item, depth - 1)
    return value


class CheckValues(ast.NodeTransformer):
    """Passes both sides of each comparison, and each call's arguments, through ``checked``."""

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        self.generic_visit(node)
        node.left, *node.comparators = map(self.wrap, [node.left, *node.comparators])
        return node

    def visit_Call(self, node: ast.Call) -> ast.expr:
        self.generic_visit(node)
        node.args = [arg if isinstance(arg, ast.Starred) else self.wrap(arg) for arg in node.args]
        return self.wrap(node)

    @staticmethod
    def wrap(node: ast.expr) -> ast.expr:
        return ast.Call(ast.Name(CHECK_NAME, ast.Load()), [node], [])
