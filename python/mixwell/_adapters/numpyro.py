"""NumPyro's MCMC object."""

import dataclasses
from typing import Any

import numpy as np

from .._run.request import Request
from .._run.run import Run
from .._run.statistics import Statistics
from .arrays import library
from .samplers.translate import translate
from .trees import from_arrays


def is_numpyro(draws: Any) -> bool:
    return "numpyro" in library(draws) and hasattr(draws, "get_extra_fields")


def _kernels(kernel: Any) -> set[str]:
    return {cls.__name__ for cls in type(kernel).__mro__}


def _statistics(mcmc: Any, notes: list[str]) -> Statistics:
    fields = mcmc.get_extra_fields(group_by_chain=True)
    recorded = {name: np.asarray(v) for name, v in fields.items() if getattr(v, "ndim", 0) == 2}
    kernel, prefix = mcmc.sampler, ""
    while hasattr(kernel, "inner_kernel"):  # Gibbs kernels wrap the Hamiltonian one
        kernel, prefix = kernel.inner_kernel, "hmc_state."
    # It may be a pair, for warm-up and for sampling. NumPyro has no public way to ask for it.
    limit = getattr(kernel, "_max_tree_depth", None)
    is_nuts = "NUTS" in _kernels(kernel)
    found = translate(recorded, notes, int(np.ravel(limit)[-1]) if is_nuts and limit else None)
    if "HMC" not in _kernels(kernel):
        return dataclasses.replace(found, where_to_get="")
    wanted = [prefix + name for name in ("diverging", "energy", "num_steps")]
    found = dataclasses.replace(found, where_to_get=f"Pass extra_fields={wanted} to mcmc.run")
    if is_nuts:
        return found
    known = dict(found.known)
    known.pop("tree_depth", None)
    return dataclasses.replace(found, known=known, builds_trees=False)


def from_numpyro(mcmc: Any, request: Request) -> Run:
    request.refuse_axes(type(mcmc).__name__)
    run = from_arrays(mcmc.get_samples(group_by_chain=True), request)
    notes: list[str] = []
    statistics = _statistics(mcmc, notes)
    ensemble = "EnsembleSampler" in _kernels(mcmc.sampler)
    return run.replace(statistics=statistics, ensemble=ensemble, axes="stated").noting(*notes)
