"""Checks an array of draws, of any library, and puts its chain and draw axes first."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._run.run import Run, unequal_lengths
from .._run.variable import Stored, Variable, is_dask
from .._util.checks import integer
from .._util.notes import Caution
from .._util.words import show

_NOT_REAL = {
    "U": "text",
    "S": "text",
    "T": "text",
    "c": "complex numbers",
    "M": "dates",
    "m": "times",
}


def library(value: object) -> set[str]:
    """The packages that define an object's class and its bases, found without importing any."""
    return {cls.__module__.partition(".")[0] for cls in type(value).__mro__}


def check_dtype(name: str, dtype: Any) -> None:
    if dtype.kind not in "fiub" and dtype.name != "bfloat16":
        advice = "; pass the real and imaginary parts separately" if dtype.kind == "c" else ""
        what = _NOT_REAL.get(dtype.kind, f"values of type {dtype}")
        raise TypeError(f"{name} must hold real numbers; got {what}{advice}")


def check_values(name: str, value: Any, notes: list[str] | None = None) -> Any:
    """A NumPy array of real numbers, or the lazy array that was given.

    Chains of unequal length are cut to the shortest, with an entry in `notes`.
    """
    if type(value) is not np.ndarray:
        value = _from_other(name, value, notes)
    if isinstance(value, np.ndarray) and value.dtype == object:
        if not value.ndim or not all(isinstance(v, int | float | np.number) for v in value.flat):
            raise TypeError(f"{name} must be an array of real numbers; got {show(value.tolist())}")
        value = np.array(value.tolist())
    check_dtype(name, value.dtype)
    if not all(size == size for size in value.shape):
        raise ValueError(f"{name} must have a known shape; call compute_chunk_sizes() on it")
    return value


def check_statistics(sampler: object, shape: tuple[int, ...]) -> dict[str, Any]:
    """A sampler's statistics as (chain, draw) arrays."""
    if not isinstance(sampler, Mapping):
        raise TypeError(f"sampler must map names to arrays; got {show(sampler)}")
    statistics = {}
    for name, column in sampler.items():
        values = np.atleast_2d(check_values(f"sampler[{name!r}]", column))
        if values.shape != shape:
            raise ValueError(f"sampler[{name!r}] must have shape {shape}; got {values.shape}")
        statistics[name] = values
    return statistics


def _from_other(name: str, value: Any, notes: list[str] | None) -> Any:
    origin = library(value)
    if any(cls.__name__ == "MaskedArray" for cls in type(value).__mro__):
        raise TypeError(
            f"{name} must not be a masked array: chains cannot have holes. "
            "Use .filled(numpy.nan) to flag the masked parameters, or leave them out"
        )
    if "torch" in origin:
        if value.device.type != "cpu":
            raise TypeError(
                f"{name} must be on the CPU; got a tensor on {value.device}. Use .cpu()"
            )
        value = value.detach()
        return (value.float() if "bfloat16" in str(value.dtype) else value).numpy()
    if is_dask(value) or (origin & {"h5py", "h5netcdf", "zarr"} and hasattr(value, "shape")):
        return value
    if isinstance(value, list | tuple) and value and hasattr(value[0], "__len__"):
        return _stack_chains(name, value, notes)
    return np.asarray(value)


def _stack_chains(name: str, value: Any, notes: list[str] | None) -> Any:
    if any(isinstance(chain, str | bytes | Mapping) for chain in value):
        raise TypeError(f"{name} must hold real numbers; got {show(value)}")
    try:
        chains = [np.asarray(_from_other(name, chain, None)) for chain in value]
    except ValueError as error:
        raise ValueError(f"{name} must have draws of one shape; got ragged lists") from error
    if len({(chain.ndim, chain.shape[1:]) for chain in chains}) > 1 or not chains[0].ndim:
        shapes = [chain.shape for chain in chains]
        raise ValueError(f"{name} must have draws of one shape; got chains of {show(shapes)}")
    lengths = [len(chain) for chain in chains]
    if len(set(lengths)) > 1:
        if notes is None:
            raise ValueError(f"{name} must not be ragged; got lengths {show(lengths)}")
        notes.append(unequal_lengths(lengths))
    return np.stack([chain[: min(lengths)] for chain in chains])


def _axes(name: str, ndim: int, options: Mapping[str, Any]) -> list[int]:
    """The draw axis alone for one chain, else the chain axis and the draw axis."""
    given = {}
    for key in ("chain_axis", "draw_axis"):
        if options.get(key) is not None:
            axis = integer(key, options[key], -64)
            if not -ndim <= axis < ndim:
                raise ValueError(f"{key} must be one of the {ndim} axes of {name}; got {axis}")
            given[key] = axis % ndim
    if ndim == 1 and "chain_axis" in given:
        raise ValueError(f"{name} must have a draw axis as well as chain_axis; got 1 axis")
    if ndim == 1 or options.get("chain_axis", 0) is None:
        return [given.get("draw_axis", 0)]
    chain = given.get("chain_axis", 1 if given.get("draw_axis") == 0 else 0)
    draw = given.get("draw_axis", 0 if chain == 1 else 1)
    if chain == draw:
        raise ValueError(f"chain_axis and draw_axis must differ; got {chain} for both")
    return [chain, draw]


def arrange(name: str, value: Any, options: Mapping[str, Any], notes: list[str]) -> Any:
    """`value` as the (chain, draw, ...) data of a `Variable`."""
    laid_out = "chain_axis" in options or "draw_axis" in options
    data = check_values(name, value, None if laid_out else notes)
    ndim = len(data.shape)
    if ndim == 0:
        raise ValueError(f"{name} must be an array (chain, draw, ...); got {show(value)}")
    if laid_out or ndim == 1 or not isinstance(data, np.ndarray):
        axes = _axes(name, ndim, options)
        order = axes + [axis for axis in range(ndim) if axis not in axes]
        if isinstance(data, np.ndarray) or is_dask(data):
            data = data.transpose(order)[None] if len(axes) == 1 else data.transpose(order)
        elif len(axes) == 1:
            data = np.asarray(data[...]).transpose(order)[None]
        else:
            data = Stored(data, order, range(data.shape[axes[1]]), getattr(data, "chunks", None))
    if 0 in data.shape[:2]:
        raise ValueError(f"{name} must not be empty; got shape {tuple(data.shape)}")
    return data


def swapped_axes(chains: int, draws: int, advice: str) -> list[str]:
    """A note if there are far more chains than draws."""
    if chains < 32 or chains <= 4 * draws:
        return []
    return [
        Caution(
            f"there are {chains} chains of only {draws} draws: the axes may be swapped. "
            f"The layout is (chain, draw, ...); {advice}"
        )
    ]


def from_arrays(draws: Any, options: Mapping[str, Any]) -> Run:
    """An array, a list of chains, or a mapping of names to those."""
    notes: list[str] = []
    if type(draws) is np.ndarray or not isinstance(draws, Mapping):
        variable = Variable("x", arrange("draws", draws, options, notes))
        if not variable.size:
            raise ValueError(f"draws must not be empty; got shape {tuple(variable.data.shape)}")
        return Run([variable], "array", notes=notes)
    variables = [
        Variable(name, arrange(f"draws[{name!r}]", value, options, notes))
        for name, value in draws.items()
    ]
    return Run(variables, "mapping", notes=list(dict.fromkeys(notes)))
