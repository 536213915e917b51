"""Calls a function of the core on every parameter of a run, in threads or through Dask."""

import itertools
import math
from collections.abc import Callable
from typing import Any, TypeVar, TypeVarTuple

import numpy as np

from .._run.run import Run
from .._run.variable import Array, Variable, is_dask, to_native
from .._util import progress
from .._util.checks import thread_count
from .blocks import blocks_of

Options = TypeVarTuple("Options")
Result = TypeVar("Result")


def compute(
    run: Run,
    kernel: Callable[[Array, int, *Options], Result],
    *options: *Options,
    threads: int | None,
) -> Result:
    """`kernel` gives an array, or columns of them, whose last axis is the parameters."""
    count = thread_count(threads)
    parts: list[Any] = []
    done, any_lazy = 0, False
    variables = (variable for variable in run.variables if variable.size)
    for lazy, neighbours in itertools.groupby(variables, lambda variable: is_dask(variable.data)):
        if lazy:
            any_lazy = True
            for variable in neighbours:
                # Dask's workers are the parallelism, unless the caller asks for more.
                parts += _dask_tasks(variable, kernel, count if threads else 1, options)
            continue
        for block in blocks_of(list(neighbours), count):
            parts.append(kernel(block, count, *options))
            done += math.prod(block.shape[2:])
            del block
            progress.report("Computing", done, run.size)
    if any_lazy:
        import dask

        parts = list(dask.compute(*parts))
    result: Result = parts[0] if len(parts) == 1 else _joined(parts)
    return result


def _joined(parts: list[Any]) -> Any:
    first = parts[0]
    if isinstance(first, np.ndarray):
        return np.concatenate(parts, axis=-1)
    return type(first)(**{name: _joined([vars(p)[name] for p in parts]) for name in vars(first)})


def _dask_tasks(
    variable: Variable, kernel: Callable[..., object], threads: int, options: tuple[object, ...]
) -> list[Any]:
    """A task for each block. A kernel is pickled by name, so each worker picks its own core."""
    import dask

    data = variable.data.reshape(*variable.data.shape[:2], -1)
    if variable.keep is not None:
        data = data[:, :, variable.keep]
    width = min(max(data.chunks[2]), variable.block_width())
    blocks = data.rechunk((-1, -1, width)).to_delayed().ravel()
    return [dask.delayed(_call)(block, kernel, threads, options) for block in blocks]


def _call(
    block: Any, kernel: Callable[..., object], threads: int, options: tuple[object, ...]
) -> object:
    return kernel(to_native(block), threads, *options)
