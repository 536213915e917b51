"""xarray's DataArray, Dataset and DataTree, and ArviZ's InferenceData."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ._arrays import check_dtype
from ._checks import Caution, some
from ._source import Source
from ._variable import Array, Stored, Variable, is_dask

_SAMPLE_DIMS = ("chain", "draw")


def from_xarray(draws: Any) -> Source:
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


def _arrays(posterior: Any) -> Mapping[Any, Any]:
    if hasattr(type(posterior), "data_vars"):
        return dict(posterior.data_vars)
    return {"x" if posterior.name is None else posterior.name: posterior}


def _trailing(array: Any) -> list[Any]:
    return [dim for dim in array.dims if dim not in _SAMPLE_DIMS]


def _data(array: Any) -> Any:
    """(chain, draw, ...), without loading what is still on disk."""
    variable = array.variable
    if "chain" not in array.dims:
        variable = variable.set_dims(("chain", *array.dims))
    axes = [variable.dims.index(dim) for dim in (*_SAMPLE_DIMS, *_trailing(array))]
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


def from_datasets(posterior: Any, statistics: Any) -> Source:
    if not posterior.sizes.get("draw") or not posterior.sizes.get("chain", 1):
        raise ValueError(
            f"draws must have 'chain' and 'draw' dimensions that are not empty; "
            f"got {dict(posterior.sizes)}"
        )
    needed = {dim for dim in _SAMPLE_DIMS if dim in posterior.sizes}
    variables, skipped = [], []
    for name, array in _arrays(posterior).items():
        if not needed <= set(array.dims):
            skipped.append(name)
            continue
        check_dtype(f"draws[{name!r}]", array.dtype)
        labels = [_labels(array, dim) for dim in _trailing(array)]
        variables.append(Variable(name, _data(array), labels))
    notes = [Caution(f"left out, having no chain and draw: {some(skipped)}")] if skipped else []

    sampler, limit = {}, None
    if statistics is not None:
        for name, array in statistics.data_vars.items():
            if set(array.dims) == set(_SAMPLE_DIMS) and array.dtype.kind in "fiub":
                sampler[str(name)] = np.asarray(array.transpose(*_SAMPLE_DIMS))
        shape = (posterior.sizes.get("chain", 1), posterior.sizes["draw"])
        if any(values.shape != shape for values in sampler.values()):
            sampler = {}
            notes.append(Caution("sample_stats was left out: its draws are not the posterior's"))
        attributes = posterior.attrs | statistics.attrs
        for key in ("max_treedepth", "max_tree_depth", "max_depth"):
            if str(attributes.get(key)).isdecimal():
                limit = int(attributes[key])
    return Source(
        variables, "xarray", sampler=sampler, notes=notes, max_treedepth=limit, template=posterior
    )


def labelled(template: Any, pieces: Mapping[Any, Array], dims: Sequence[str]) -> Any:
    """Results with the template's coordinates; `dims` names their leading axes."""
    import xarray

    originals, arrays = _arrays(template), {}
    for name, values in pieces.items():
        original = originals[name]
        own = _trailing(original)
        leading = [f"{dim}_" if dim in own else dim for dim in dims]
        coords = {k: c for k, c in original.coords.items() if set(c.dims) <= {*own, *leading}}
        arrays[name] = xarray.DataArray(values, coords, (*leading, *own), name=original.name)
    return xarray.Dataset(arrays) if hasattr(type(template), "data_vars") else arrays.popitem()[1]
