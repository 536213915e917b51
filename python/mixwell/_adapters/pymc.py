"""What `pymc.sample` returns with `return_inferencedata=False`."""

from typing import Any

from .._run.request import Request
from .._run.run import Run
from .arrays import library
from .given_statistics import with_statistics
from .samplers.translate import is_used
from .trees import from_arrays
from .zarr import from_zarr


def is_pymc_trace(draws: Any) -> bool:
    return "pymc" in library(draws) and type(draws).__name__ in ("MultiTrace", "ZarrTrace")


def from_pymc_trace(trace: Any, request: Request) -> Run:
    request.refuse_axes(type(trace).__name__)
    if type(trace).__name__ == "ZarrTrace":
        return from_zarr(trace.root.store, request)
    by_chain = {"combine": False, "squeeze": False}
    # Names that end in two underscores are the transformed copies of variables.
    names = [name for name in trace.varnames if not name.endswith("__")]
    run = from_arrays({name: trace.get_values(name, **by_chain) for name in names}, request)
    used = sorted(filter(is_used, trace.stat_names))
    statistics = {name: trace.get_sampler_stats(name, **by_chain) for name in used}
    run = run.replace(axes="stated", given_labels=tuple(map(str, trace.chains)))
    return with_statistics(run, statistics, {})
