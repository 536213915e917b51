"""Runs the core through Dask, a task for each block of parameters."""

from typing import Any

from .. import _core
from .._run.variable import Array, Variable, to_native


def _call(block: Any, kernel: str, threads: int, arguments: tuple[object, ...]) -> Array:
    """The kernel goes by name, so that each worker uses the core that suits its own CPU."""
    result: Array = getattr(_core, kernel)(to_native(block), threads, *arguments)
    return result


def dask_tasks(
    variable: Variable, kernel: str, threads: int, arguments: tuple[object, ...]
) -> list[Any]:
    import dask

    data = variable.data.reshape(*variable.data.shape[:2], -1)
    if variable.keep is not None:
        data = data[:, :, variable.keep]
    width = min(max(data.chunks[2]), variable.block_width())
    blocks = data.rechunk((-1, -1, width)).to_delayed().ravel()
    return [dask.delayed(_call)(block, kernel, threads, arguments) for block in blocks]


def dask_results(parts: list[Any]) -> list[Array]:
    import dask

    return list(dask.compute(*parts))
