"""What can be read from a table, but may not be what its author meant."""

from collections.abc import Iterator

from .header import quoted
from .labels import look_alikes, stray_gap
from .table import Table, commented_out


def doubts(table: Table, guessed_encoding: bool) -> Iterator[str]:
    """A warning for each kind of doubt, at the first place where it arises."""
    if table.marked:
        _refuse_commented_users(table)
        row, column = table.marked[0]
        yield (
            f"Row {row}, column {column + 1} starts like a comment, but was read as a user "
            f"({len(table.marked)} in all). To leave a user out, delete its row."
        )
    for link, values in table.values.items():
        if table.header.kinds[link].unit == "db" and not values.all():
            yield (
                f"{table.place(int((values == 0).argmax()), link)}: 0 dB was read as a link with "
                "no loss at all. If it marks a gap, give a number or delete the row."
            )
    for role, labels in table.texts.items():
        if guessed_encoding and (label := next((x for x in labels if not x.isascii()), None)):
            guessed_encoding = False
            yield (
                f"{table.place(labels.index(label), role)}: the file is not UTF-8, so this was "
                f'read as cp1252, which gives {quoted(label)}. Confirm that with encoding="cp1252"'
                ", or name the right encoding."
            )
        if role in ("drop", "cell") and (pair := look_alikes(labels)):
            yield (
                f"{table.place(labels.index(pair[1]), role)}: {quoted(pair[1])} and "
                f"{quoted(pair[0])} in row {table.rows[labels.index(pair[0])]} were read as two "
                f"{role}s. If they are one, spell them alike."
            )
        if role in ("drop", "cell") and (label := stray_gap(labels)):
            yield (
                f"{table.place(labels.index(label), role)}: {quoted(label)} was read as the name "
                f"of a {role}. If it marks a gap, fill in the number."
            )


def _refuse_commented_users(table: Table) -> None:
    """Beside a label Library, #Library can only be a row that was commented out."""
    labels = {table.header.column[role]: column for role, column in table.texts.items()}
    known = {column: set(texts) for column, texts in labels.items()}
    entry = {row: i for i, row in enumerate(table.rows)}
    for row, column in table.marked:
        if (
            column in labels
            and labels[column][entry[row]].lstrip("#% ").strip('"') in known[column]
        ):
            raise commented_out(row, column)
