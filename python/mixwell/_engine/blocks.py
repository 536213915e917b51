"""A run's draws as arrays that the core can read."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from .._run.run import Run
from .._run.variable import BLOCK_VALUES, Array, Variable, is_native

# Each call of the core starts threads and fills tables, so small variables share one. This much
# for each thread, 4 MB, makes that cost little, and is still in a cache when the core reads it.
_PACKED_VALUES = 1 << 19
_FEW_SCALARS = 16


def _packed(variables: Sequence[Variable], width: int) -> Iterator[Array]:
    """The scalars of small variables, `width` or more at a time. Each array replaces the last."""
    chains, draws = variables[0].data.shape[:2]
    room = min(width + _FEW_SCALARS, sum(variable.size for variable in variables))
    scalars, filled = np.empty((room, chains, draws)), 0
    for variable in variables:
        if variable.shape or not isinstance(variable.data, np.ndarray):
            for block in variable.blocks():
                flat = block.reshape(chains, draws, -1)
                scalars[filled : filled + flat.shape[2]] = flat.transpose(2, 0, 1)
                filled += flat.shape[2]
        else:
            scalars[filled] = variable.data
            filled += 1
        if filled >= width or variable is variables[-1]:
            yield scalars[:filled].transpose(1, 2, 0)
            filled = 0


def blocks_of(variables: Sequence[Variable], threads: int) -> Iterator[Array]:
    """Arrays that cover the variables' scalars in order. Use each before asking for the next."""
    chains, draws = variables[0].data.shape[:2]
    width = threads * (_PACKED_VALUES // (chains * draws))
    for small, group in itertools.groupby(variables, lambda each: each.size <= _FEW_SCALARS):
        neighbours = list(group)
        if small and len(neighbours) > 1 and width >= _FEW_SCALARS // 4:
            yield from _packed(neighbours, width)
        else:
            for variable in neighbours:
                yield from variable.blocks()


def in_place(run: Run) -> Array | None:
    """All the draws as one array, if the core can read them without a copy."""
    first = run.variables[0]
    whole = len(run.variables) == 1 and first.keep is None and is_native(first.data)
    return first.data if whole else None


def _empty(run: Run, width: int, by_scalar: bool) -> Array:
    if by_scalar:
        return np.empty((width, run.chains, run.draws)).transpose(1, 2, 0)
    return np.empty((run.chains, run.draws, width))


def regrouped(run: Run, width: int) -> Iterator[Array]:
    """Arrays (chain, draw, parameter) of `width` scalars each, but for the last."""
    group, filled, left = None, 0, run.size
    variables = [variable for variable in run.variables if variable.size]
    # Narrow variables are copied much faster to where each scalar's draws lie together.
    by_scalar = len(variables) > 1 and run.size <= _FEW_SCALARS * len(variables)
    for variable in variables:
        for block in variable.blocks():
            flat = block.reshape(run.chains, run.draws, -1)
            while flat.shape[2]:
                if group is None:
                    group, filled = _empty(run, min(width, left), by_scalar), 0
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
