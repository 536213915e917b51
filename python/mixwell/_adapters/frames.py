"""Data frames of pandas, Polars and Arrow, and so Parquet files."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core import is_number
from .._engine.verdict import read_with_true_lengths
from .._run.request import Request
from .._run.run import Run
from .._run.variable import Array
from .._util.messages import fail
from .arrays import library
from .tables.arviz_columns import sample_of
from .tables.chains import Found, combine
from .tables.counters import CHAIN_COLUMNS, DRAW_COLUMNS
from .tables.source import SAMPLED_ROWS, Cells
from .tables.table import read_table


def _filled(column: Any) -> Array:
    """Numbers or booleans with missing values come as objects."""
    values = np.asarray(column)
    if values.dtype != object:
        return values
    items = values.tolist()
    gone = [item is None or type(item).__name__ == "NAType" for item in items]
    return np.array([np.nan if missing else v for v, missing in zip(items, gone, strict=True)])


def _numbers(where: str, name: str, column: Any) -> Array:
    values = _filled(column)
    if values.dtype.kind not in "fiub":
        raise TypeError(
            f"{where}: column {name!r} must hold real numbers; got {values.dtype}. "
            f"To go on without it, pass exclude={name!r}"
        )
    return values


def is_frame(draws: Any) -> bool:
    return bool(library(draws) & {"pandas", "polars", "pyarrow"}) and hasattr(
        type(draws), "columns"
    )


def _with_plain_axes(frame: Any) -> Any:
    """A pandas frame with the chain and the draw as columns, if its index holds them."""
    if frame.columns.nlevels > 1 and frame.columns.names[0] == "label":  # ArviZ 1's
        frame = frame.set_axis(frame.columns.get_level_values(0), axis=1)
    known = (*CHAIN_COLUMNS, *DRAW_COLUMNS)
    levels = [n for n in frame.index.names if str(n).lower() in known and n not in frame.columns]
    if levels:
        return frame.reset_index(levels)
    named = any(str(name).lower() in CHAIN_COLUMNS for name in frame.columns)
    if not named and len(frame) and sample_of(str(frame.index[0])):
        samples = [sample_of(str(label)) or ("", math.nan) for label in frame.index]
        chains, draws = zip(*samples, strict=True)
        return frame.assign(**{".chain": chains, ".iteration": draws})
    return frame


class Frame:
    """A `Source` over a data frame."""

    def __init__(self, frame: Any, where: str) -> None:
        origin = library(frame)
        self._is_pandas = "pandas" in origin
        self._frame = _with_plain_axes(frame) if self._is_pandas else frame
        keys = self._frame.column_names if "pyarrow" in origin else self._frame.columns
        self.where = where
        self.header: Sequence[str] = [str(key) for key in keys]
        if not self.header or not len(frame):
            raise fail(where, "there are no draws")

    def _column(self, position: int) -> Any:
        if self._is_pandas:  # which allows two columns of one name
            return self._frame.iloc[:, position]
        return self._frame[self.header[position]]

    def _first_rows(self, position: int) -> Array:
        return _filled(np.asarray(self._column(position))[:SAMPLED_ROWS])

    def text_columns(self) -> set[int]:
        """Words and dates. Numbers that are held as strings are left for an error."""
        frame = self._frame
        types = frame.dtypes if hasattr(frame, "dtypes") else frame.schema.types
        found = set()
        for position, kind in enumerate(map(str, types)):
            if kind.lower().startswith(("float", "double", "int", "uint", "bool")):
                continue
            values = self._first_rows(position)
            words = values.dtype.kind in "US" and not all(map(is_number, values.astype(str)))
            if words or values.dtype.kind in "Mm" or kind.lower().startswith(("date", "time")):
                found.add(position)
        return found

    def sample(self, column: int) -> Array:
        values = self._first_rows(column)
        return values.astype(float) if values.dtype.kind in "fiub" else np.full(len(values), np.nan)

    def read(self, columns: Sequence[int], label: int = -1) -> Cells:
        cells = Cells(np.empty((len(self._frame), len(columns)), order="F"))
        for slot, column in enumerate(columns):
            if column == label:
                texts = np.asarray(self._column(column)).astype(str)
                distinct, cells.values[:, slot] = np.unique(texts, return_inverse=True)
                cells.labels = distinct.tolist()
            else:
                cells.values[:, slot] = _numbers(
                    self.where, self.header[column], self._column(column)
                )
        return cells


def frame_chains(table: Frame, request: Request) -> Found:
    found = read_table(table, request)
    if found.chains[0].label is None and request.chains is None:
        found.notes.append(f"{table.where} has no chain column, so it is one chain")
    return found


def from_frame(frame: Any, request: Request) -> Run:
    request.refuse_axes("a data frame")
    # Most results have no place for a note, and a frame in hand is easily mended.
    request = dataclasses.replace(request, skips_text=False)
    table = Frame(frame, "the data frame")

    def read(request: Request) -> Run:
        found = frame_chains(table, request)
        found.chains[0].label = found.chains[0].label or "0"
        return combine([found])

    return read_with_true_lengths(read, request)
