"""Calls a function of the core on every parameter of a run."""

import itertools
from typing import Any

import numpy as np

from .. import _core
from .._run.run import Run
from .._run.variable import Array, is_dask
from .._util import progress
from .._util.checks import thread_count
from .blocks import blocks_of
from .dask import dask_results, dask_tasks


def compute(run: Run, kernel: str, *arguments: object, threads: int | None) -> Array:
    """Calls a per-parameter function of the core. The result's last axis is the parameters."""
    function, count = getattr(_core, kernel), thread_count(threads)
    parts: list[Any] = []
    done, any_lazy = 0, False
    variables = (variable for variable in run.variables if variable.size)
    for lazy, neighbours in itertools.groupby(variables, lambda variable: is_dask(variable.data)):
        if lazy:
            any_lazy = True
            for variable in neighbours:
                # Dask's workers are the parallelism, unless the caller asks for more.
                parts += dask_tasks(variable, kernel, count if threads else 1, arguments)
            continue
        for block in blocks_of(list(neighbours), count):
            parts.append(function(block, count, *arguments))
            done += parts[-1].shape[-1]
            del block
            progress.report("Computing", done, run.size)
    if any_lazy:
        parts = dask_results(parts)
    result: Array = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)
    return result
