"""Finding each student's notebook for each assignment, whatever it has been called."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nbformat import NotebookNode, from_dict

from .build import Assignment, files_in, visible
from .course import printable

MAX_BYTES = 50_000_000


@dataclass(frozen=True)
class Submission:
    student: str
    assignment: Assignment
    cells: list[NotebookNode] = field(default_factory=list)  # none if there is nothing to mark
    problems: list[str] = field(default_factory=list)


def collect(folder: Path, assignments: list[Assignment]) -> list[Submission]:
    """One entry for each student and each assignment that anyone has handed in."""
    students = _students(folder)
    found = {name: _sort_out(name, files, assignments) for name, files in students.items()}
    due = [a for a in assignments if any(a.name in theirs for theirs, _ in found.values())]
    if not due:
        raise ValueError(
            f"No notebook of this course is in {folder / 'submitted'}. Put each student's work in "
            "a folder of their own there, unzipped."
        )
    return [
        theirs.get(a.name) or Submission(name, a, problems=["missing", *strays])
        for a in due
        for name, (theirs, strays) in sorted(found.items())
    ]


def _students(folder: Path) -> dict[str, dict[str, Path]]:
    """Each student's files. A loose file is a student too, and so is a line of students.txt."""
    roster = folder / "students.txt"
    lines = roster.read_text("utf-8-sig", "replace").splitlines() if roster.is_file() else []
    students: dict[str, dict[str, Path]] = {printable(n.strip()): {} for n in lines if n.strip()}
    for entry in sorted(filter(visible, (folder / "submitted").glob("*"))):
        name = entry.name if entry.is_dir() else entry.stem
        files = files_in(entry) if entry.is_dir() else {entry.name: entry}
        students.setdefault(printable(name), {}).update(files)
    return students


def _sort_out(
    student: str, files: dict[str, Path], assignments: list[Assignment]
) -> tuple[dict[str, Submission], list[str]]:
    """A student's submissions by assignment, and what is wrong with the files that are none."""
    copies: dict[str, list[tuple[str, list[NotebookNode]]]] = {a.name: [] for a in assignments}
    faults: dict[str, str] = {}
    for name, path in files.items():
        try:
            cells = _read(path)
            copies[_identify(cells, path.name, assignments).name].append((name, cells))
        except ValueError as error:
            faults[name] = f"{name} {error}"
    theirs = {}
    for a in assignments:
        problems = [faults.pop(name) for name in list(faults) if Path(name).name == a.filename]
        cells = []
        if copies[a.name]:
            name, cells = max(copies[a.name], key=lambda c: _merit(a, files[c[0]], c[1]))
            if len(copies[a.name]) > 1:
                problems.append(f"{len(copies[a.name])} copies: marked {name}")
            elif Path(name).name not in (a.filename, f"{student}.ipynb"):
                problems.append(f"misnamed: marked {name}")
        if cells or problems:
            theirs[a.name] = Submission(student, a, cells, problems)
    return theirs, list(faults.values())[:5]


def _identify(cells: list[NotebookNode], name: str, assignments: list[Assignment]) -> Assignment:
    def likeness(assignment: Assignment) -> tuple[int, bool]:
        shared = {cell.id for cell in cells} & {cell.id for cell in assignment.blank.cells}
        return len(shared), name == assignment.filename

    best = max(assignments, key=likeness)
    if not likeness(best)[0]:
        raise ValueError("has none of the cells that were handed out")
    return best


def _merit(assignment: Assignment, path: Path, cells: list[NotebookNode]) -> tuple[int, bool]:
    """The copy with the most answers counts, and then the one with the right name."""
    stubs = {c.id: c.source for c in assignment.blank.cells if c.metadata.nbgrader.solution}
    answered = {cell.id for cell in cells if cell.source != stubs.get(cell.id, cell.source)}
    return len(answered), path.name == assignment.filename


def _read(path: Path) -> list[NotebookNode]:
    """Of each cell, only its text and pictures, its type and which of ours it claims to be."""
    try:
        if not path.is_file() or path.stat().st_size > MAX_BYTES:
            raise ValueError(f"is not a file of under {MAX_BYTES // 10**6} MB")
        return [_plain(cell) for cell in json.loads(path.read_bytes())["cells"]]
    except OSError as error:
        raise ValueError(f"cannot be read: {error.strerror}") from None
    except (json.JSONDecodeError, UnicodeError, RecursionError):
        raise ValueError("is not valid JSON, so not a notebook") from None
    except (KeyError, TypeError, AttributeError):
        raise ValueError("is JSON, but not a notebook") from None


def _plain(cell: dict[str, Any]) -> NotebookNode:
    about = (cell.get("metadata") or {}).get("nbgrader") or {}
    attachments = {
        name: {kind: "".join(data) for kind, data in pictures.items()}
        for name, pictures in (cell.get("attachments") or {}).items()
    }
    return from_dict(
        {
            "id": str(about.get("grade_id") or cell.get("id")),
            "cell_type": cell["cell_type"],
            "source": "".join(cell["source"]).encode(errors="replace").decode(),
            "attachments": attachments,
        }
    )
