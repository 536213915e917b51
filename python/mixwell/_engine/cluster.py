"""Sends a whole call to a worker of a `distributed` cluster, so that only its result returns."""

import contextvars
import pickle
import sys
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from .._util.messages import collected_warnings, warn

Result = TypeVar("Result")

_on_worker = contextvars.ContextVar("on_worker", default=False)


def current_client() -> Any:
    """The client that Dask would compute on, if it is a cluster's and this is not its worker."""
    if "distributed" not in sys.modules or _on_worker.get():
        return None
    import dask.base

    client = getattr(dask.base.get_scheduler(), "__self__", None)
    return client if isinstance(client, sys.modules["distributed"].Client) else None


def _is_pending(draws: Any) -> bool:
    """Whether this is a task that will give a run."""
    from dask.delayed import Delayed
    from distributed import Future

    return isinstance(draws, Delayed | Future)


def is_lazy(draws: Any) -> bool:
    """Whether any of the draws have yet to be computed, or lie on the workers."""
    import dask

    if dask.is_dask_collection(draws) or _is_pending(draws):
        return True
    if isinstance(draws, Mapping):
        return any(map(is_lazy, draws.values()))
    return isinstance(draws, list | tuple) and any(map(is_lazy, draws))


def _call(work: Callable[[Any], Result], draws: Any, pickled: bool) -> tuple[Result, list[str]]:
    warnings: list[str] = []
    context = contextvars.copy_context()
    context.run(_on_worker.set, True)
    context.run(collected_warnings.set, warnings)
    return context.run(work, pickle.loads(draws) if pickled else draws), warnings


def on_a_worker(client: Any, work: Callable[[Any], Result], draws: Any) -> Result:
    """`work(draws)`, with its warnings given here."""
    import dask
    from distributed.protocol.pickle import dumps

    # Hidden in a pickle, arrays stay lazy, and the worker asks for a block at a time.
    pickled = not _is_pending(draws)
    task = dask.delayed(_call, pure=False)(work, dumps(draws) if pickled else draws, pickled)
    result: Result
    result, warnings = client.compute(task).result()
    for message in warnings:
        warn(message)
    return result
