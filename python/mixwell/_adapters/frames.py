"""Data frames of pandas, Polars and Arrow, and so Parquet files."""

import math
from typing import Any

import numpy as np

from .._run.request import Request
from .._run.run import Run
from .._run.selection import Selection
from .._run.variable import Array
from .._util.errors import fail
from .arrays import library
from .tables.arviz_columns import sample_of
from .tables.chains import Found, combine
from .tables.columns import CHAIN_COLUMNS, DRAW_COLUMNS, classify
from .tables.rows import split_chains


def _numbers(where: str, name: str, column: Any) -> Array:
    values = np.asarray(column)
    if values.dtype == object:  # numbers or booleans with missing values
        items = values.tolist()
        gone = [item is None or type(item).__name__ == "NAType" for item in items]
        values = np.array(
            [np.nan if missing else v for v, missing in zip(items, gone, strict=True)]
        )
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


def frame_chains(frame: Any, where: str, selection: Selection | None = None) -> Found:
    origin = library(frame)
    if "pandas" in origin:
        frame = _with_plain_axes(frame)
    keys = list(frame.column_names if "pyarrow" in origin else frame.columns)
    header = [str(key) for key in keys]
    if not header or not len(frame):
        raise fail(where, "there are no draws")
    columns = classify(where, header, selection)

    wanted, labels = columns.wanted(), []
    values = np.empty((len(frame), len(wanted)), order="F")
    for slot, column in enumerate(wanted):
        if column == columns.chain:
            distinct, values[:, slot] = np.unique(
                np.asarray(frame[keys[column]]).astype(str), return_inverse=True
            )
            labels = distinct.tolist()
        else:
            values[:, slot] = _numbers(where, header[column], frame[keys[column]])
    found = split_chains(where, header, columns, values, labels)
    if columns.chain is None:
        found.notes.append(f"{where} has no chain column, so it is one chain")
    return found


def from_frame(frame: Any, request: Request) -> Run:
    request.refuse_axes("a data frame")
    found = frame_chains(frame, "the data frame", request.selection)
    found.chains[0].label = found.chains[0].label or "0"
    return combine([found])
