"""The ensemble samplers emcee and zeus, which share an interface."""

from typing import Any

import numpy as np

from .._run.request import Request
from .._run.run import Run
from .._run.statistics import NOT_HAMILTONIAN
from .._run.variable import Variable
from .arrays import library

_NOTE = "the walkers stand for chains, but they are not independent: diagnose allows for that"


def walkers(data: Any, names: list[str] | None = None) -> Run:
    """An ensemble's (walker, step, parameter) data."""
    return Run(
        [Variable("x", data, names=names)],
        "flat" if names else "array",
        statistics=NOT_HAMILTONIAN,
        ensemble=True,
        notes=[_NOTE],
    )


def is_ensemble_sampler(draws: Any) -> bool:
    return bool(library(draws) & {"emcee", "zeus"}) and hasattr(draws, "get_chain")


def _names(sampler: Any, count: int) -> list[str] | None:
    given = getattr(sampler, "parameter_names", None)
    if not given:
        return None
    names = [f"x[{i}]" for i in range(count)]
    for name, where in given.items():
        for k, position in enumerate(np.atleast_1d(where)):
            names[position] = f"{name}[{k}]" if np.ndim(where) else name
    return names


def from_ensemble_sampler(sampler: Any, request: Request) -> Run:
    request.refuse_axes(type(sampler).__name__)
    is_zeus = "zeus" in library(sampler)
    if not (sampler.samples.index if is_zeus else sampler.iteration):
        raise ValueError("draws must not be empty; the ensemble sampler has taken no steps")
    data = np.swapaxes(sampler.get_chain(), 0, 1)
    return walkers(data, _names(sampler, data.shape[2])).selected(request.selection)
