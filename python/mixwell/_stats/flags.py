"""The core's flag bits as names, and its columns as the fields of a result."""

import functools
from typing import Any

import numpy as np

from .. import _core
from .._engine.shaping import shaped
from .._run.run import Run
from .._run.variable import Array


@functools.cache
def _table() -> Array:
    names = _core.flag_names
    table = np.empty(1 << len(names), dtype=object)
    for code in range(len(table)):
        table[code] = tuple(name for bit, name in enumerate(names) if code >> bit & 1)
    return table


def flag_names(codes: Array) -> Array:
    """An array of the same shape, with a tuple of names for each code."""
    return _table()[codes.astype(np.intp)]


def has_flag(codes: Array, name: str) -> Array:
    bit = 1 << _core.flag_names.index(name)
    return (codes & bit).astype(bool)


def shaped_fields(run: Run, found: "_core.Flagged", *dims: str) -> dict[str, Any]:
    """Each of the core's columns under its name, in the input's form."""
    columns = vars(found) | {"flags": flag_names(found.flags)}
    return {name: shaped(run, values, *dims) for name, values in columns.items()}
