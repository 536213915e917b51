"""Cobaya and GetDist chains, in which a row's weight is how often the sampler stayed there."""

import os
import re

import numpy as np

from ..._adapters.tables.chains import Chain, Found
from ..._adapters.tables.columns import classify
from ..._run.request import Request
from ..._run.variable import Array
from ..._util.errors import fail
from .._file import File, LineCutter, check_expansion
from ..text._head import Head, decode
from ..text._rows import read_rows
from ._entry import Entry, TextFormat


def column_names(file: File, head: Head) -> list[str] | None:
    """From Cobaya's commented header or GetDist's .paramnames; None if this is neither."""
    commented = (
        head.comments[-1].replace(",", " ").replace(";", " ").split() if head.comments else []
    )
    for names in (commented, head.names or []):
        if names[:2] == ["weight", "minuslogpost"]:
            return names
    if head.names or not head.first_row:
        return None
    stem = os.path.splitext(file.path.removesuffix(".gz"))[0]
    for root in (re.sub(r"[_.][0-9]+$", "", stem), stem):
        for path in (f"{root}.paramnames", f"{root}.paramnames.gz"):
            if os.path.isfile(path):
                cutter = LineCutter(path)
                text = decode(b"".join(map(cutter.feed, File(path).pieces())) + cutter.tail)[0]
                lines = (line.split() for line in text.split("\n"))
                # A star marks a derived parameter.
                return ["weight", "minuslogpost", *(f[0].removesuffix("*") for f in lines if f)]
    return None


def repeated(path: str, values: Array, lines: Array) -> Array:
    """Each row as often as its weight, which is its last value."""
    weights = values[:, -1]
    whole = (weights >= 0) & (weights < 2**53) & (weights == np.floor(weights))
    if not whole.all():
        row = np.argmin(whole)
        raise fail(
            path,
            f"the weight {weights[row]:g} is not a whole number of repeats. Importance-weighted or "
            "nested samples are not a Markov chain, so these diagnostics do not apply",
            lines[row],
        )
    check_expansion(path, 10 * values.nbytes, int(weights.sum()) * 8 * values.shape[1])
    return np.repeat(values, weights.astype(np.intp), axis=0)


def _read(entry: Entry, request: Request) -> Found:
    file, head = entry.file, entry.head
    names = column_names(file, head)
    assert names is not None
    columns = classify(file.path, names, request.selection, weighted=True)
    rows = read_rows(file, head, names, columns.wanted())
    values = repeated(file.path, rows.values, rows.lines)
    if not len(values):
        raise fail(file.path, "there are no draws: every weight is 0")
    notes = [*rows.notes, "each row was repeated as often as its weight"]
    chain = Chain.of_table(file.path, columns, values)
    return Found([chain], notes, keeps_burn_in=True, hamiltonian=False)


WEIGHTED = TextFormat(
    lambda entry: column_names(entry.file, entry.head) is not None,
    _read,
    side_files=(".paramnames", ".ranges"),
)
