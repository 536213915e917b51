"""The libraries whose objects we take, with the adapters for samplers' own objects.

A library is never imported to recognise its own.
"""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from .._run.request import Request
from .._run.run import Run
from .._run.selection import Selection
from .._run.statistics import NOT_HAMILTONIAN, Statistics
from .._run.variable import Variable
from .._util.messages import Caution
from .arrays import is_named_tuple, library
from .frames import from_frame, is_frame
from .given_statistics import with_statistics
from .samplers.translate import is_used, translate
from .trees import from_arrays
from .xarray import from_xarray, from_zarr, is_xarray

# CmdStanPy: its fits, whose draws are in files.

Reader = Callable[[Any, Request], Run]


def _files(fit: Any) -> Any:
    fit = getattr(fit, "__dict__", {}).get("runset", fit)  # version 1 has the files there
    return getattr(fit, "csv_files", None) or fit.csv_file


def _from_cmdstanpy(fit: Any, request: Request, read_files: Reader) -> Run:
    request.refuse_axes(type(fit).__name__)
    run = read_files(_files(fit), request)
    if type(fit).__name__ != "CmdStanGQ":
        return run
    # Generated quantities have a row for each row of their fit, whose statistics apply to them.
    origin = type(fit.previous_fit).__name__
    if origin != "CmdStanMCMC":
        return run.noting(Caution(f"these quantities come from a {origin}, which is not MCMC"))
    sampled = read_files(_files(fit.previous_fit), Request(Selection.of("lp__", None)))
    saved_warmup = fit.previous_fit._save_warmup  # there is no public way to ask
    if saved_warmup and run.draws > sampled.draws:
        warmup = run.draws - sampled.draws
        note = f"{warmup} saved warm-up draws of each chain were dropped"
        run = run.window(warmup).replace(dropped=0).noting(note)
    if run.lengths != sampled.lengths:
        note = "the fit's sampler statistics were left out: its draws are not these quantities'"
        return run.noting(Caution(note))
    return run.replace(statistics=sampled.statistics)


# The ensemble samplers emcee and zeus, which share an interface.

_WALKERS = "the walkers stand for chains, but they are not independent: diagnose allows for that"


def walkers(data: Any, names: list[str] | None = None) -> Run:
    """An ensemble's (walker, step, parameter) data."""
    return Run(
        [Variable("x", data, names=names)],
        "flat" if names else "array",
        statistics=NOT_HAMILTONIAN,
        ensemble=True,
        notes=[_WALKERS],
    )


def _is_ensemble_sampler(draws: Any) -> bool:
    return bool(library(draws) & {"emcee", "zeus"}) and hasattr(draws, "get_chain")


def _parameter_names(sampler: Any, count: int) -> list[str] | None:
    given = getattr(sampler, "parameter_names", None)
    if not given:
        return None
    names = [f"x[{i}]" for i in range(count)]
    for name, where in given.items():
        for k, position in enumerate(np.atleast_1d(where)):
            names[position] = f"{name}[{k}]" if np.ndim(where) else name
    return names


def _from_ensemble_sampler(sampler: Any, request: Request) -> Run:
    request.refuse_axes(type(sampler).__name__)
    is_zeus = "zeus" in library(sampler)
    if not (sampler.samples.index if is_zeus else sampler.iteration):
        raise ValueError("draws must not be empty; the ensemble sampler has taken no steps")
    data = np.swapaxes(sampler.get_chain(), 0, 1)
    return walkers(data, _parameter_names(sampler, data.shape[2])).selected(request.selection)


# PyMC: what `pymc.sample` returns with `return_inferencedata=False`.


def _is_pymc_trace(draws: Any) -> bool:
    return "pymc" in library(draws) and type(draws).__name__ in ("MultiTrace", "ZarrTrace")


def _from_pymc_trace(trace: Any, request: Request) -> Run:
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


# NumPyro: its MCMC object.


def _is_numpyro(draws: Any) -> bool:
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


def _from_numpyro(mcmc: Any, request: Request) -> Run:
    request.refuse_axes(type(mcmc).__name__)
    run = from_arrays(mcmc.get_samples(group_by_chain=True), request)
    notes: list[str] = []
    statistics = _statistics(mcmc, notes)
    ensemble = "EnsembleSampler" in _kernels(mcmc.sampler)
    return run.replace(statistics=statistics, ensemble=ensemble, axes="stated").noting(*notes)


# BlackJAX: its states and infos, stacked over the draws as `jax.lax.scan` returns them.


def _is_state(value: Any) -> bool:
    return is_named_tuple(value) and {"position", "logdensity"} <= set(value._fields)


def _info_fields(value: Any) -> list[str]:
    """Those of its fields that show it to be an info."""
    fields = value._fields if is_named_tuple(value) else ()
    return [name for name in ("is_divergent", "acceptance_rate") if name in fields]


def _history(draws: Any) -> tuple[Any, Any] | None:
    """The states or positions, and the infos if there are any."""
    if _is_state(draws):
        return draws, None
    if type(draws) is not tuple or len(draws) != 2:
        return None
    if _info_fields(draws[1]):
        return draws
    return _history(draws[1]) if _is_state(draws[0]) else None  # the last state, then the history


def _is_blackjax(draws: Any) -> bool:
    return _history(draws) is not None


def _from_blackjax(draws: Any, request: Request) -> Run:
    history = _history(draws)
    assert history is not None
    states, infos = history
    if _is_state(states):
        one_for_each_draw = states.logdensity
    else:
        one_for_each_draw = getattr(infos, _info_fields(infos)[0])
    if np.ndim(one_for_each_draw) == 1 and not request.axes:
        request = dataclasses.replace(request, axes={"chain_axis": None})
    run = from_arrays(states.position if _is_state(states) else states, request)
    if infos is not None:
        return with_statistics(run, infos, request.axes)
    return run.replace(statistics=Statistics(where_to_get="Pass the pair (states, infos)"))


# To add a library, write a test and an adapter and list them here.
_ADAPTERS: tuple[tuple[Callable[[Any], bool], Callable[[Any, Request], Run]], ...] = (
    (is_xarray, from_xarray),
    (is_frame, from_frame),
    (_is_ensemble_sampler, _from_ensemble_sampler),
    (_is_numpyro, _from_numpyro),
    (_is_blackjax, _from_blackjax),
    (_is_pymc_trace, _from_pymc_trace),
)


def from_object(draws: Any, request: Request, read_files: Reader) -> Run:
    if "cmdstanpy" in library(draws):
        return _from_cmdstanpy(draws, request, read_files)
    adapter = next((adapt for takes, adapt in _ADAPTERS if takes(draws)), from_arrays)
    if adapter is not from_frame:
        request.refuse_columns(type(draws).__name__)
    return adapter(draws, request)
