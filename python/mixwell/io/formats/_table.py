"""Tables with a row per draw: plain ones, with or without a chain column, and the logs of BEAST,
MrBayes and RevBayes."""

from ..._adapters.tables.arviz_columns import sample_of
from ..._adapters.tables.chains import Found
from ..._adapters.tables.columns import CHAIN_COLUMNS, STATE_COLUMNS, classify
from ..._adapters.tables.rows import split_chains
from ..._run.request import Request
from ..text._head import Head
from ..text._rows import read_rows
from ._entry import Entry, TextFormat


def header_of(head: Head) -> list[str]:
    """The names, with an empty one for the row names that R's write.table leaves unnamed."""
    assert head.names is not None
    row = head.first_row or []
    unnamed = len(row) == len(head.names) + 1 and head.quoted_first_field
    return ["", *head.names] if unnamed else head.names


def _read(entry: Entry, request: Request) -> Found:
    file, head = entry.file, entry.head
    names = header_of(head)
    columns = classify(file.path, names, request.selection)
    if columns.chain is None and not names[0] and head.first_row and sample_of(head.first_row[0]):
        columns.chain, columns.chain_in_row_label = 0, True
    label = -1 if columns.chain is None else columns.chain
    rows = read_rows(file, head, names, columns.wanted(), label)
    found = split_chains(file.path, names, columns, rows.values, rows.labels, rows.lines)
    found.notes[:0] = rows.notes
    return found


def _is_table(entry: Entry) -> bool:
    return bool(entry.head.names and entry.head.first_row)


def _has_chain_column(entry: Entry) -> bool:
    names = {name.lower() for name in entry.head.names or ()}
    return _is_table(entry) and bool(names & (set(CHAIN_COLUMNS) - {"replicate_id"}))


def _is_log(entry: Entry) -> bool:
    first = (entry.head.names or [""])[0].lower()
    return _is_table(entry) and first in STATE_COLUMNS and not _has_chain_column(entry)


LOG = TextFormat(_is_log, _read)
CHAIN_TABLE = TextFormat(_has_chain_column, _read)
TABLE = TextFormat(_is_table, _read)
