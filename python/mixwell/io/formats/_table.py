"""Tables with a row per draw: plain ones, with or without a chain column, and the logs of BEAST,
MrBayes and RevBayes."""

from ..._adapters.tables.chains import Found
from ..._adapters.tables.columns import classify
from ..._adapters.tables.rows import split_chains
from ..._run.selection import Selection
from .._file import File
from ..text._head import Head
from ..text._rows import read_rows


def header_of(head: Head) -> list[str]:
    """The names, with an empty one for the row names that R's write.table leaves unnamed."""
    assert head.names is not None
    row = head.first_row or []
    unnamed = len(row) == len(head.names) + 1 and head.quoted_first_field
    return ["", *head.names] if unnamed else head.names


def read_table(file: File, head: Head, selection: Selection | None) -> Found:
    names = header_of(head)
    columns = classify(file.path, names, selection)
    label = -1 if columns.chain is None else columns.chain
    rows = read_rows(file, head, names, columns.wanted(), label)
    found = split_chains(file.path, names, columns, rows.values, rows.labels, rows.lines)
    found.notes[:0] = rows.notes
    return found
