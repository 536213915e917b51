"""A run's draws as arrays that the core can read."""

from collections.abc import Iterator

import numpy as np

from .._run.run import Run
from .._run.variable import BLOCK_VALUES, Array, Variable, is_native


def in_place(run: Run) -> Array | None:
    """All the draws as one array, if the core can read them without a copy."""
    first = run.variables[0]
    whole = len(run.variables) == 1 and first.keep is None and is_native(first.data)
    return first.data if whole else None


def regrouped(run: Run, width: int) -> Iterator[Array]:
    """Arrays (chain, draw, parameter) of `width` scalars each, but for the last."""
    group, filled, left = None, 0, run.size
    for variable in run.variables:
        for block in variable.blocks() if variable.size else ():
            flat = block.reshape(run.chains, run.draws, -1)
            while flat.shape[2]:
                if group is None:
                    group, filled = np.empty((run.chains, run.draws, min(width, left))), 0
                count = min(flat.shape[2], group.shape[2] - filled)
                group[:, :, filled : filled + count] = flat[:, :, :count]
                flat, filled, left = flat[:, :, count:], filled + count, left - count
                if filled == group.shape[2]:
                    yield group
                    group = None


def joined(run: Run) -> Array:
    """All the draws as one array (chain, draw, ...) that the core can read."""
    array = in_place(run)
    return next(regrouped(run, run.size)) if array is None else array


def loaded_if_small(run: Run) -> Run:
    """In memory if it fits in a block, which lets go of its file."""
    if in_place(run) is not None or run.chains * run.draws * run.size > BLOCK_VALUES:
        return run
    values = joined(run).reshape(run.chains, run.draws, run.size)
    return run.replace(variables=[Variable("x", values, names=run.names())], unselected=())
