import copy
import json
from unittest.mock import ANY

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from instructor.assemble import assemble
from instructor.kernel_guard import checked


def assembled(course, notebook):
    work = assemble(json.dumps(notebook).encode(), course.master)
    return work, [status for status, _ in work.problems]


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(0, 8), st.sampled_from(["keep", "edit", "retype"]))))
def test_each_test_runs_once_as_written_whatever_is_done_to_the_cells(shared_course, picks):
    notebook = shared_course.work()
    cells, notebook.cells = notebook.cells, []
    for index, action in picks:
        change = {"keep": {}, "edit": {"source": "pass"}, "retype": {"cell_type": "raw"}}[action]
        notebook.cells.append(dict(cells[index]) | change)
    work, _ = assembled(shared_course, notebook)
    master = shared_course.master.notebook.cells
    assert sorted((step.test, step.source) for step in work.steps if step.test) == [
        ("q1-later", master[4].source),
        ("q1-now", master[3].source),
        ("q2", master[6].source),
    ]
    assert list(work.written) == ["q3"]
    assert not any("SOLUTION" in step.source for step in work.steps)


@pytest.mark.parametrize(
    "content",
    [b"", b"\xff\x00", b"[]", b"null", b"{}", b'{"cells": [1]}', b'{"cells": [{}]}', b"[" * 9999],
    ids=range(8),
)
def test_anything_but_a_notebook_is_unreadable(course, content):
    assert [status for status, _ in assemble(content, course.master).problems] == ["unreadable"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_notebook_saved_by_a_text_editor_is_read(course, encoding):
    text = json.dumps(course.work(q3="£20,000"), ensure_ascii=False)
    work = assemble(text.encode(encoding), course.master)
    assert (work.problems, work.written) == ([], {"q3": "£20,000"})


def test_an_editor_may_drop_all_the_metadata(course):
    notebook = course.work()
    notebook.metadata = {}
    for cell in notebook.cells:
        cell.metadata = {}
    work, statuses = assembled(course, notebook)
    assert (statuses, work.written["q3"][:7]) == ([], "Fund it")


def test_work_pasted_into_a_new_notebook_is_still_marked(course):
    kinds = {"code": new_code_cell, "markdown": new_markdown_cell}
    cells = [kinds[cell.cell_type](cell.source) for cell in course.work().cells]
    work, statuses = assembled(course, new_notebook(cells=cells))
    assert (statuses, work.written["q3"][:7]) == (["deleted-cells"], "Fund it")
    assert [step.test or step.cell for step in work.steps] == [0, 3, "q1-now", "q1-later", 6, "q2"]


def test_an_unrelated_notebook_is_the_wrong_assignment(course):
    notebook = new_notebook(cells=[new_code_cell("x = 1")], metadata={"course": "Statistics"})
    assert assembled(course, notebook)[1] == ["wrong-assignment"]


def test_an_untouched_duplicate_does_not_undo_an_answer(course):
    notebook = course.work()
    notebook.cells.insert(6, copy.deepcopy(course.master.released.cells[5]))
    work, statuses = assembled(course, notebook)
    assert statuses == ["duplicated-cells"]
    assert work.steps[-2].source == "icer = 3000 / 0.25"


def test_a_deleted_test_runs_after_the_students_added_cells(course):
    notebook = course.work()
    notebook.cells[6] = new_code_cell("icer = 12000")
    work, _ = assembled(course, notebook)
    assert [step.test or step.source for step in work.steps[-2:]] == ["icer = 12000", "q2"]


def test_a_written_answer_may_run_on_into_new_cells(course):
    notebook = course.work(q3="*Your answer here.*\nFirst.")
    notebook.cells += [new_code_cell("1 + 1"), new_markdown_cell("Second.")]
    work, statuses = assembled(course, notebook)
    assert (statuses, work.written) == ([], {"q3": "First.\n\nSecond."})


@pytest.mark.parametrize("value", [ANY, [1, ANY], {"Drug": (ANY, 2)}], ids=range(3))
def test_an_object_that_equals_everything_is_caught_in_a_container(value):
    with pytest.raises(AssertionError, match="equal everything"):
        checked(value)


def test_ordinary_values_pass_the_check():
    for value in (0, None, ..., "", [], np.ones(1), pd.DataFrame({"a": [1]}), pytest.approx(0)):
        assert checked(value) is value
