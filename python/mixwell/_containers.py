"""Draws held by other libraries' objects. A library is never imported to recognise its own."""

from typing import Any

import numpy as np

from ._arrays import arrange, library
from ._source import Source
from ._variable import Variable


def from_container(draws: Any) -> Source | None:
    """None if `draws` is no such object."""
    origin = library(draws)
    if "xarray" in origin or "datatree" in origin or type(draws).__name__ == "InferenceData":
        from ._xarray import from_xarray

        return from_xarray(draws)
    if origin & {"pandas", "polars", "pyarrow"} and hasattr(type(draws), "columns"):
        from .io._frames import from_frame

        return from_frame(draws, "the data frame")
    if "cmdstanpy" in origin:
        from .io._read import open_paths

        fit = getattr(draws, "__dict__", {}).get("runset", draws)  # version 1 has the files there
        return open_paths(getattr(fit, "csv_files", None) or fit.csv_file, None)
    if "emcee" in origin and hasattr(draws, "get_chain"):
        return _from_emcee(draws)
    if "numpyro" in origin and hasattr(draws, "get_extra_fields"):
        return _from_numpyro(draws)
    return None


def walkers(data: Any, names: list[str] | None = None) -> Source:
    """An ensemble's (walker, step, parameter) data."""
    note = (
        "emcee's walkers are treated as chains, but they are not independent: R-hat and ESS can "
        "look better than they are. Compare separate ensembles too"
    )
    return Source([Variable("x", data, names=names)], "flat" if names else "array", notes=[note])


def _from_emcee(sampler: Any) -> Source:
    if not sampler.iteration:
        raise ValueError("draws must not be empty; the emcee sampler has taken no steps")
    data = np.swapaxes(sampler.get_chain(), 0, 1)
    given = getattr(sampler, "parameter_names", None)
    if not given:
        return walkers(data)
    names = [f"x[{i}]" for i in range(data.shape[2])]
    for name, where in given.items():
        for k, position in enumerate(np.atleast_1d(where)):
            names[position] = f"{name}[{k}]" if np.ndim(where) else name
    return walkers(data, names)


def _from_numpyro(mcmc: Any) -> Source:
    variables = [
        Variable(name, arrange(f"draws[{name!r}]", value, {}, []))
        for name, value in mcmc.get_samples(group_by_chain=True).items()
    ]
    fields = mcmc.get_extra_fields(group_by_chain=True)
    sampler = {name: np.asarray(v) for name, v in fields.items() if getattr(v, "ndim", 0) == 2}
    return Source(variables, "mapping", sampler=sampler)
