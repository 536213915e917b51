"""Rows that stand for several draws each."""

import numpy as np

from ..._run.variable import Array
from ..._util.messages import fail

# Metropolis accepts one step in a few. Far more repeats than this are no counts of steps.
_MOST_REPEATS = 1000
_ALWAYS_ALLOWED_BYTES = 1 << 30


def repeats_of(where: str, weights: Array, width: int, lines: Array | None) -> Array:
    """The weights as counts. `width` is the number of values in a row."""
    whole = (weights >= 0) & (weights < 2**53) & (weights == np.floor(weights))
    if not whole.all():
        row = np.argmin(whole)
        raise fail(
            where,
            f"the weight {weights[row]:g} is not a whole number of repeats. Importance-weighted or "
            "nested samples are not a Markov chain, so these diagnostics do not apply. Give the "
            "chains as they were before any reweighting",
            None if lines is None else lines[row],
        )
    if weights.sum() > max(_MOST_REPEATS * len(weights), _ALWAYS_ALLOWED_BYTES / (8 * width)):
        raise fail(
            where,
            f"its weights add up to {weights.sum():,.0f} draws, more than the limit of "
            f"{_MOST_REPEATS:,} for each row",
        )
    return weights.astype(np.intp)


def repeated(where: str, values: Array, lines: Array | None) -> Array:
    """Each row as often as its weight, which is its last value."""
    return np.repeat(values, repeats_of(where, values[:, -1], values.shape[1], lines), axis=0)
