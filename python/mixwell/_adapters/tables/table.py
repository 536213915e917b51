"""From any table to its chains."""

import dataclasses

import numpy as np

from ..._run.request import Request
from ..._util.messages import fail, some
from .chains import Found
from .columns import Columns, classify, refuse_twins
from .long import widened
from .rows import split_chains
from .side_by_side import stacked
from .source import Source, StatedColumns
from .weights import repeats_of


def _keep_one_of_equal_twins(table: Source, columns: Columns) -> None:
    differing = []
    for name, twins in columns.twins.items():
        values = table.read(twins).values
        if not all(np.array_equal(values[:, 0], each, equal_nan=True) for each in values.T):
            differing.append(name)
    refuse_twins(table.where, differing)
    if columns.twins:
        names = some([repr(name) for name in columns.twins])
        columns.notes.append(f"of equal columns with one name, one was kept: {names}")


def read_table(
    table: Source,
    request: Request,
    stated: StatedColumns | None = None,
    chain_in_row_label: bool = False,
) -> Found:
    notes: list[str] = []
    rearranged = widened(table, request) or stacked(table, request, notes)
    if rearranged:
        table = rearranged
        request = dataclasses.replace(request, chain_column=".chain", draw_column=None, axes={})
    columns = classify(table, request)
    if request.axes.get("chain_axis", 0 if request.axes else None) is not None:
        raise fail(
            table.where,
            "chain_axis and draw_axis apply to a table only if it is a matrix of one parameter. "
            "For this one, use --chain-column, --draw-column or --chains",
        )
    if columns.chain is None and chain_in_row_label:
        columns.chain, columns.chain_in_row_label = 0, True
    _keep_one_of_equal_twins(table, columns)

    cells = table.read(columns.wanted(), -1 if columns.chain is None else columns.chain)
    if columns.weight is not None:
        counts = repeats_of(table.where, cells.values[:, -1], cells.values.shape[1], cells.lines)
        cells.values = np.repeat(cells.values, counts, axis=0)
        cells.lines = None if cells.lines is None else np.repeat(cells.lines, counts)
        notes.append(f"each row was repeated as often as its {table.header[columns.weight]}")
    found = split_chains(table.where, table.header, columns, cells, request.chains)
    found.notes[:0] = [*cells.notes, *notes]
    return found
