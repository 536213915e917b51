"""xarray's DataArray, Dataset and DataTree, and ArviZ's InferenceData."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._run.labelled import SAMPLE_DIMS, named_arrays, trailing_dims
from .._run.run import Run
from .._run.variable import Stored, Variable, is_dask
from .._util.notes import Caution
from .._util.words import some
from .arrays import check_dtype


def from_xarray(draws: Any) -> Run:
    if hasattr(draws, "children") or type(draws).__name__ == "InferenceData":
        groups = list(draws.children if hasattr(draws, "children") else draws.groups())
        if "posterior" in groups:
            statistics = _dataset(draws["sample_stats"]) if "sample_stats" in groups else None
            return from_datasets(_dataset(draws["posterior"]), statistics)
        if groups:
            raise ValueError(f"draws must have a posterior group; got {some(groups)}")
    return from_datasets(_dataset(draws), None)


def _dataset(node: Any) -> Any:
    return node.to_dataset() if hasattr(type(node), "children") else node


def _data(array: Any) -> Any:
    """(chain, draw, ...), without loading what is still on disk."""
    variable = array.variable
    if "chain" not in array.dims:
        variable = variable.set_dims(("chain", *array.dims))
    axes = [variable.dims.index(dim) for dim in (*SAMPLE_DIMS, *trailing_dims(array))]
    # xarray has no public way to ask whether a variable is loaded that does not load it.
    inner = getattr(variable, "_data", None)
    if isinstance(inner, np.ndarray) or is_dask(inner):
        return inner.transpose(axes)  # type: ignore[union-attr]
    chunks = variable.encoding.get("chunks") or variable.encoding.get("chunksizes")
    usable = chunks if chunks and len(chunks) == len(axes) else None
    return Stored(variable, axes, range(array.sizes["draw"]), usable)


def _labels(array: Any, dim: Any) -> Sequence[object] | None:
    """A dimension's coordinates, if they tell its entries apart."""
    if dim not in array.coords:
        return None
    labels = [
        label.decode(errors="replace") if isinstance(label, bytes) else str(label)
        for label in array.coords[dim].values
    ]
    return labels if len(set(labels)) == len(labels) else None


def from_datasets(posterior: Any, statistics: Any) -> Run:
    if not posterior.sizes.get("draw") or not posterior.sizes.get("chain", 1):
        raise ValueError(
            f"draws must have 'chain' and 'draw' dimensions that are not empty; "
            f"got {dict(posterior.sizes)}"
        )
    needed = {dim for dim in SAMPLE_DIMS if dim in posterior.sizes}
    variables, skipped = [], []
    for name, array in named_arrays(posterior).items():
        if not needed <= set(array.dims):
            skipped.append(name)
            continue
        check_dtype(f"draws[{name!r}]", array.dtype)
        labels = [_labels(array, dim) for dim in trailing_dims(array)]
        variables.append(Variable(name, _data(array), labels))
    notes = [Caution(f"left out, having no chain and draw: {some(skipped)}")] if skipped else []

    sampler, limit = {}, None
    if statistics is not None:
        for name, array in statistics.data_vars.items():
            if set(array.dims) == set(SAMPLE_DIMS) and array.dtype.kind in "fiub":
                sampler[str(name)] = np.asarray(array.transpose(*SAMPLE_DIMS))
        shape = (posterior.sizes.get("chain", 1), posterior.sizes["draw"])
        if any(values.shape != shape for values in sampler.values()):
            sampler = {}
            notes.append(Caution("sample_stats was left out: its draws are not the posterior's"))
        attributes = posterior.attrs | statistics.attrs
        for key in ("max_treedepth", "max_tree_depth", "max_depth"):
            if str(attributes.get(key)).isdecimal():
                limit = int(attributes[key])
    return Run(
        variables, "xarray", sampler=sampler, notes=notes, max_treedepth=limit, template=posterior
    )
