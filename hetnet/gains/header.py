"""Finding a table's header, and which column holds what."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from textwrap import shorten

from .limits import HEADER_ROWS
from .quantities import LINKS, UNITS, Quantity, number, quantity, squash

Row = tuple[int, list[str]]  # its number in the file, and its fields

POSITION = "array_position"
LABELS = ("drop", "cell", "user")
NEEDED = ("cell", "user", *LINKS)
ALIAS = re.compile(f"({'|'.join(LABELS)})(s|id|no|nr|num|number|idx|index|name|label)")
EXPECTED = "cell, user, access_gain_db, macro_gain_db and backhaul_gain_db"


@dataclass(frozen=True)
class Header:
    row: int
    names: list[str]  # as typed
    column: dict[str, int]  # of each label and link, and of POSITION
    kinds: dict[str, Quantity]  # of each link

    def place(self, row: int, role: str) -> str:
        return f"Row {row}, column {quoted(self.names[self.column[role]].lstrip('#% '))}"


def quoted(text: str) -> str:
    """The file's own text, made fit for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def roles(fields: Sequence[str]) -> dict[str, list[int]]:
    """The columns that claim each role. "Cell ID" stands in only if there is no "cell"."""
    exact: dict[str, list[int]] = {}
    loose: dict[str, list[int]] = {}
    for i, name in enumerate(fields):
        if not (key := squash(name)):
            continue
        if kind := quantity(name):
            exact.setdefault(kind.link, []).append(i)
        elif key in LABELS or name.strip() == POSITION:
            exact.setdefault(key if key in LABELS else POSITION, []).append(i)
        elif match := ALIAS.fullmatch(key):
            loose.setdefault(match[1], []).append(i)
        elif (key := squash(re.split(r"[(\[]", name)[0])) in LABELS:
            loose.setdefault(key, []).append(i)
    return loose | exact


def likeness(fields: Sequence[str]) -> int:
    """How many of the needed columns this row names."""
    return len(roles(fields).keys() & NEEDED)


def is_header(fields: Sequence[str]) -> bool:
    return likeness(fields) == len(NEEDED)


def looks_like_data(fields: Iterable[str]) -> bool:
    return sum(number(text.lstrip("#% ")) is not None for text in fields) >= len(LINKS)


def read_header(row: int, fields: list[str]) -> Header:
    claims = roles(fields)
    for role, columns in claims.items():
        if len(columns) > 1:
            both = " and ".join(f"{i + 1} ({quoted(fields[i])})" for i in columns[:2])
            raise ValueError(f"Row {row}: columns {both} both give {role}. Delete or rename one.")
    column = {role: columns[0] for role, columns in claims.items()}
    kinds = {kind.link: kind for kind in map(quantity, fields) if kind}
    return Header(row, fields, column, kinds)


def with_units(header: Header, row: int, fields: list[str]) -> Header | None:
    """The header with the units that this row gives, or None if it is not a row of units."""
    texts = {link: fields[header.column[link]] for link in LINKS}
    units = {link: squash(text).removeprefix("in") for link, text in texts.items()}
    given = set(units.values()) - {""}
    if not given or not given <= {*UNITS, "dbm", "dbw", "dbi", "w", "mw"}:
        return None
    kinds = dict(header.kinds)
    for link, unit in units.items():
        if unit and (unit not in UNITS or kinds[link].unit not in ("", UNITS[unit])):
            raise ValueError(
                f"{header.place(row, link)}: the unit {quoted(texts[link])} does not fit this "
                "column. A gain is in dB or linear; make the name and the unit agree."
            )
        kinds[link] = replace(kinds[link], unit=UNITS.get(unit, kinds[link].unit))
    return replace(header, kinds=kinds)


def no_header(rows: Sequence[Row]) -> ValueError:
    """The refusal of a table with no header, about the row that comes nearest to being one."""
    row, fields = max(rows, key=lambda item: likeness(item[1]), default=(0, []))
    if not likeness(fields):
        return ValueError(
            f"There is no header in the first {HEADER_ROWS:,} rows. Start the table with a row "
            f"that names {EXPECTED}, each in a column of its own."
        )
    found = roles(fields)
    missing = [f"{r}_gain_db" if r in LINKS else r for r in NEEDED if r not in found]
    names = shorten(", ".join(quoted(name) for name in fields if name.strip()), 400)
    return ValueError(
        f"Row {row}: the header has no column {' or '.join(missing)}; it has {names}. Add or "
        "rename a column. A link's name ends in _gain_db, _loss_db, _gain_linear or _loss_linear."
    )
