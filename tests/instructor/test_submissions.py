import json
import os
import unicodedata
import zipfile

import pytest

from instructor import InstructorError
from instructor.grade import choose_notebook
from instructor.submissions import open_submissions

MOODLE = "José Núñez_41_assignsubmission_file"

# What was handed in, and the file that must be marked for each student.
LAYOUTS = {
    "flat": (
        ["ana.ipynb", "ana (1).ipynb", "ana.pdf", "ben.IPYNB", "cy.ipynb.json", "dee.html"],
        {"ana": "ana (1).ipynb", "ben": "ben.IPYNB", "cy": "cy.ipynb.json", "dee": ""},
    ),
    "numbers are not resubmissions": (
        ["s-1.ipynb", "s-2.ipynb", "assignment-1.ipynb", "assignment-1 (1).ipynb"],
        {n: f"{n}.ipynb" for n in ("s-1", "s-2", "assignment-1", "assignment-1 (1)")},
    ),
    "folders, wrapped, with litter": (
        [
            "class/ana/final version.ipynb",
            "class/ana/.ipynb_checkpoints/final version-checkpoint.ipynb",
            "class/ben/work/assignment-1.ipynb",
            "class/.DS_Store",
            "__MACOSX/class/ana/._final version.ipynb",
        ],
        {"ana": "ana/final version.ipynb", "ben": "ben/work/assignment-1.ipynb"},
    ),
    "one student": (["ana/mine.ipynb"], {"ana": "ana/mine.ipynb"}),
    "one student, as nbgrader collects": (
        ["ana/assignment-1/assignment-1.ipynb"],
        {"ana": "ana/assignment-1/assignment-1.ipynb"},
    ),
    "canvas": (
        [
            "leeann_LATE_101_1000_assignment-1-1.ipynb",
            "leeann_101_999_assignment-1.ipynb",
            "leeann_202_500_assignment-1.ipynb",
            "o_brien_303_7_my_1_2_work.ipynb",
        ],
        {
            "leeann (101)": "leeann_LATE_101_1000_assignment-1-1.ipynb",
            "leeann (202)": "leeann_202_500_assignment-1.ipynb",
            "o_brien": "o_brien_303_7_my_1_2_work.ipynb",
        },
    ),
    "moodle": (
        [
            unicodedata.normalize("NFD", f"{MOODLE}_/a.ipynb"),
            "李雷_42_assignsubmission_file_b.ipynb",
            "Cy D_43_assignsubmission_onlinetext/onlinetext.html",
        ],
        {
            "José Núñez": f"{MOODLE}_/a.ipynb",
            "李雷": "李雷_42_assignsubmission_file_b.ipynb",
            "Cy D": "",
        },
    ),
    "moodle, one student": (
        [f"{MOODLE}/z.ipynb", f"{MOODLE}/a-Copy1.ipynb"],
        {"José Núñez": f"{MOODLE}/a-Copy1.ipynb"},
    ),
}


def make(path, files):
    """Write the files into a folder, or into a zip if the path is one."""
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w") as archive:
            for name, content in files.items():
                archive.writestr(name, content)
    else:
        for name, content in files.items():
            (path / name).parent.mkdir(parents=True, exist_ok=True)
            (path / name).write_text(content)
    return path


def chosen(course, source):
    master = course.master
    with open_submissions(source, master.name) as (found, _):
        return {each.student: choose_notebook(each, master) for each in found}


@pytest.mark.parametrize("container", ["class", "class.zip"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(course, layout, container):
    names, expected = LAYOUTS[layout]
    source = make(course.root / container, dict.fromkeys(names, json.dumps(course.work())))
    assert {name: result.file for name, result in chosen(course, source).items()} == expected


def test_the_latest_real_attempt_is_marked_and_the_others_are_named(course):
    other = course.work()
    other.metadata.course.notebook = "assignment-2"
    notebooks = [course.work(), course.work(), course.master.released, other, "broken"]
    names = [f"ana/{name}.ipynb" for name in ("old", "new", "blank", "other", "broken")]
    source = make(course.root / "class", dict(zip(names, map(json.dumps, notebooks), strict=True)))
    (source / "ben").mkdir()
    for day, name in enumerate(names, start=1):
        os.utime(source / name, (day * 86400, day * 86400))
    results = chosen(course, source)
    assert results["ana"].file == "ana/new.ipynb"
    assert set(results["ana"].passed_over) == set(names) - {"ana/new.ipynb"}
    assert results["ben"].status == "no-notebook"


def test_a_students_own_zip_is_opened(course):
    inner = make(course.root / "inner.zip", {"work/a.ipynb": json.dumps(course.work())})
    source = make(course.root / "class.zip", {"ana.zip": inner.read_bytes(), "ben.zip": "broken"})
    results = chosen(course, source)
    assert (results["ana"].file, results["ben"].status) == ("ana.zip/work/a.ipynb", "no-notebook")


def test_a_zip_writes_nothing_anywhere(course):
    names = ["../ana.ipynb", "..\\..\\ben.ipynb", f"{course.root}/cy.ipynb"]
    source = make(course.root / "class.zip", dict.fromkeys(names, json.dumps(course.work())))
    before = set(course.root.rglob("*"))
    results = chosen(course, source)
    assert {"ana", "ben"} < set(results)
    assert all(set(result.slug).isdisjoint("./\\") for result in results.values())
    assert set(course.root.rglob("*")) == before
    assert not (course.root.parent / "ana.ipynb").exists()


def test_accents_survive_a_zip_that_does_not_declare_its_encoding(course):
    source = make(course.root / "class.zip", {"Zo##.ipynb": "{}"})
    source.write_bytes(source.read_bytes().replace(b"Zo##", "Zoë".encode()))
    assert list(chosen(course, source)) == ["Zoë"]


def test_a_damaged_or_huge_entry_affects_one_student(course, monkeypatch):
    text = json.dumps(course.work())
    monkeypatch.setattr("instructor.submissions.LARGEST_BYTES", len(text))
    files = {"ana.ipynb": text, "ben.ipynb": "[1234567]", "cy.ipynb": text + " "}
    source = make(course.root / "class.zip", files)
    source.write_bytes(source.read_bytes().replace(b"[1234567]", b"[7654321]"))
    results = chosen(course, source)
    assert [result.work.recognised for result in results.values()] == [True, False, False]
    assert "CRC" in results["ben"].notes[0]
    assert "larger than" in results["cy"].notes[0]


@pytest.mark.parametrize(
    ("name", "message"),
    [("nowhere", "no folder or zip"), ("class/a.txt", "readable zip"), ("class", "no notebook")],
)
def test_a_wrong_source_is_named(course, name, message):
    make(course.root / "class", {"a.txt": "text"})
    with pytest.raises(InstructorError, match=message):
        chosen(course, course.root / name)
