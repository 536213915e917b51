"""The core's flag bits as names."""

import functools

import numpy as np

from .. import _core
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
