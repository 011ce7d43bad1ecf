"""From the rows of a file to its columns: which rows are users, and what each one says."""

import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from .header import (
    Header,
    Row,
    is_header,
    looks_like_data,
    no_header,
    quoted,
    read_header,
    with_units,
)
from .labels import COMMENT, ESCAPED, clean, unescape
from .limits import HEADER_ROWS
from .quantities import LINKS, number

NOTE = "# hetnet:"  # starts the line in which the writer tells the reader something
GROUPED = re.compile(r"\s*[1-9]\d{0,2},\d{3}\s*")  # only a linear loss can run to thousands
RULE = "-=+:`~ \t"  # a row of these alone is decoration


class Unusable(str):
    """Stands for a field that has no value. Its text is the cause and the remedy."""


@dataclass(frozen=True)
class Table:
    """An entry for each user, in the order of the file."""

    header: Header
    rows: list[int]
    texts: dict[str, list[str]]  # by role: the labels, and the positions if there are any
    values: dict[str, NDArray[np.float64]]  # by link, in the file's own units
    notes: str
    marked: list[tuple[int, int]]  # the row and column of each user that starts like a comment

    def place(self, entry: int, role: str) -> str:
        return self.header.place(self.rows[entry], role)


def read_table(rows: Iterator[Row], delimited: bool) -> Table:
    """In a `delimited` file, a stray separator moves the later fields; in a sheet it cannot."""
    header, comments = _find_header(rows)
    width = max(header.column.values()) + 1
    texts: dict[str, list[str]] = {role: [] for role in header.column if role not in LINKS}
    numbers: list[int] = []
    values, marked = [], []
    for row, fields in rows:
        if not (whole := "".join(fields).strip()).strip(RULE):
            continue
        fields += [""] * (width - len(fields))
        gains = [_gain(fields[header.column[link]], header, link) for link in LINKS]
        if None in gains:
            if is_header(fields):
                _check_repeat(header, read_header(row, fields))
                continue
            if units := with_units(header, row, fields):
                if numbers and units != header:
                    raise ValueError(f"Row {row} changes the units. Put it under the header.")
                header = units
                continue
            if whole.startswith(COMMENT) and not _may_be_user(header, fields):
                comments.append(" ".join(fields))
                continue
        if whole.startswith(COMMENT):
            marked.append((row, _marked_column(header, row, fields)))
        if delimited and "".join(fields[len(header.names) :]).strip():
            raise ValueError(
                f"Row {row} has {len(fields)} fields, but the header in row {header.row} has "
                f"{len(header.names)}. Put quotation marks around any label or decimal comma "
                "that holds the separator, and give every column a name."
            )
        for role, column in texts.items():
            field = fields[header.column[role]]
            if isinstance(field, Unusable) or not (label := clean(field)):
                raise _refusal(header, row, role, field)
            column.append(sys.intern(label))
        if None in gains:
            link = LINKS[gains.index(None)]
            raise _refusal(header, row, link, fields[header.column[link]])
        numbers.append(row)
        values += gains
    if not numbers:
        raise ValueError(f"No users follow the header in row {header.row}. Add a row for each.")
    notes = " ".join(line for line in comments if line.lstrip().startswith(NOTE))
    if ESCAPED in notes:
        texts = {role: list(map(unescape, column)) for role, column in texts.items()}
    by_link = dict(zip(LINKS, np.array(values).reshape(-1, len(LINKS)).T.copy(), strict=True))
    return Table(header, numbers, texts, by_link, notes, marked)


def _find_header(rows: Iterator[Row]) -> tuple[Header, list[str]]:
    """The header, and the lines above it."""
    above: list[Row] = []
    for row, fields in islice(rows, HEADER_ROWS):
        if is_header(fields):
            header = read_header(row, fields)
            break
        above.append((row, fields))
    else:
        raise no_header(above)
    gain_columns = [header.column[link] for link in LINKS]
    for row, fields in above:
        if looks_like_data(fields[i] for i in gain_columns if i < len(fields)):
            raise ValueError(
                f"Row {row} looks like a user, but lies above the header in row {header.row}. "
                "Move the header to the top, or delete this row."
            )
    return header, [" ".join(fields) for _, fields in above]


def _gain(field: str, header: Header, link: str) -> float | None:
    if field[-1:].isdigit() and "_" not in field:  # or float would take "nan", "inf" and "1_0"
        try:
            return float(field)
        except ValueError:
            pass
    kind = header.kinds[link]
    if kind.sense == "loss" and kind.unit != "db" and GROUPED.fullmatch(field):
        return None
    return number(field, db=kind.unit == "db")


def _check_repeat(header: Header, again: Header) -> None:
    first = read_header(header.row, header.names)  # as it was before any row of units
    if (again.column, again.kinds) != (first.column, first.kinds):
        raise ValueError(
            f"Row {again.row} is a second header, with other columns than row {header.row}. Give "
            "the whole table one header."
        )


def _may_be_user(header: Header, fields: list[str]) -> bool:
    """Whether a row that starts like a comment is too much like a user to be skipped."""
    labelled = all(fields[header.column[role]].strip() for role in ("cell", "user"))
    has_gain = any(number(fields[header.column[link]]) is not None for link in LINKS)
    second = "".join(fields).lstrip()[1:2]  # "#3" or "#Hall" may be a label; "# Hall" is not
    return looks_like_data(fields) or (
        labelled and (second.isdigit() or (second.isalpha() and has_gain))
    )


def _marked_column(header: Header, row: int, fields: list[str]) -> int:
    column, field = next((i, f.strip()) for i, f in enumerate(fields) if f.strip())
    in_gain = column in map(header.column.get, LINKS) and number(field[1:]) is not None
    if in_gain or not field[1:2].strip():
        raise commented_out(row, column)
    return column


def commented_out(row: int, column: int) -> ValueError:
    return ValueError(
        f"Row {row}, column {column + 1}: this looks like a user that was commented out. "
        "Delete the row to leave the user out, or the comment mark to keep it."
    )


def _refusal(header: Header, row: int, role: str, field: str) -> ValueError:
    if isinstance(field, Unusable):
        cause = str(field)
    elif not field.strip():
        cause = (
            "is empty. Fill it in on every row, even where it repeats. If this row is not a user, "
            "delete it or start it with '#'."
        )
    elif GROUPED.fullmatch(field):
        cause = (
            f"holds {quoted(field)}, whose comma may or may not be decimal. Write it like 2.5e5."
        )
    elif number(field) is not None:
        name = f"{role}_{header.kinds[role].sense}_db"
        cause = f"holds {quoted(field)}, but its name does not say dB. Name it {name}."
    else:
        cause = (
            f"holds {quoted(field)}, which is not a number. Write it like -95.5 or 2.8e-10, or "
            "delete the row."
        )
    return ValueError(f"{header.place(row, role)} {cause}")
