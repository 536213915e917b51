"""Results in the form that the input had, with the core's flag bits as names."""

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .. import _core
from .._run.run import Run
from .._run.variable import Array, Variable
from .._util.table import objects

SAMPLE_DIMS = ("chain", "draw")


def named_variables(posterior: Any) -> Mapping[Any, Any]:
    """As xarray's bare `Variable`s: making a `DataArray` of each would cost more than its R-hat."""
    if hasattr(type(posterior), "data_vars"):
        variables = dict(posterior.variables.items())
        return {name: variables[name] for name in posterior.data_vars}
    return {"x" if posterior.name is None else posterior.name: posterior.variable}


def trailing_dims(variable: Any) -> list[Any]:
    return [dim for dim in variable.dims if dim not in SAMPLE_DIMS]


def shaped(run: Run, values: Array, *dims: str) -> Any:
    """`values`, whose last axis is the parameters, in the input's form.

    `dims` names its other axes, which stay in front.
    """
    if run.form == "flat":
        columns = values.tolist() if not dims else np.moveaxis(values, -1, 0)
        return dict(zip(run.names(), columns, strict=True))
    pieces, first = {}, 0
    for variable in run.variables:
        end = first + math.prod(variable.shape)
        pieces[variable.name] = values[..., first:end].reshape(values.shape[:-1] + variable.shape)
        first = end
    if run.form == "xarray":
        return labelled(run.template, pieces, dims)
    results = {name: piece if piece.ndim else piece.item() for name, piece in pieces.items()}
    if run.form == "tree":
        return _nested(results, run.template)
    return results if run.form == "mapping" else results[run.variables[0].name]


def _nested(results: Mapping[Any, Any], paths: Mapping[Any, tuple[Any, ...]]) -> dict[Any, Any]:
    tree: dict[Any, Any] = {}
    for name, result in results.items():
        *branches, leaf = paths[name]
        node = tree
        for branch in branches:
            node = node.setdefault(branch, {})
        node[leaf] = result
    return tree


def per_item(run: Run, values: Array, several: bool, dim: str) -> Any:
    """With a leading axis `dim` if `several` items were asked for, else the one item."""
    return shaped(run, values, dim) if several else shaped(run, values[0])


def labelled(template: Any, pieces: Mapping[Any, Array], dims: Sequence[str]) -> Any:
    """Results with the template's coordinates; `dims` names their leading axes."""
    import xarray

    originals = named_variables(template)
    variables = {}
    used: set[Any] = set()
    for name, values in pieces.items():
        own = trailing_dims(originals[name])
        leading = [f"{dim}_" if dim in own else dim for dim in dims]
        variables[name] = xarray.Variable((*leading, *own), values)
        used.update(own, [dim for dim in leading if dim in originals[name].dims])
    coords = {key: each for key, each in template.coords.items() if used.issuperset(each.dims)}
    if hasattr(type(template), "data_vars"):
        return xarray.Dataset(variables, coords)
    return xarray.DataArray(variables.popitem()[1], coords, name=template.name)


def _named(result: Any, leading: int, name: str) -> Iterator[tuple[Sequence[str], Array]]:
    if hasattr(type(result), "data_vars") or isinstance(result, Mapping):
        for key, each in result.items():
            yield from _named(each, leading, f"{name}.{key}" if name else str(key))
        return
    labels: list[Any] = []
    if hasattr(type(result), "dims"):
        name = name or ("x" if result.name is None else str(result.name))
        dims = result.dims[leading:]
        labels = [result[dim].values.tolist() if dim in result.coords else None for dim in dims]
    values = objects([result])[0, ...] if isinstance(result, tuple) else np.asarray(result)
    stand_in = np.empty((0, 0, *values.shape[leading:]))
    yield (
        Variable(name or "x", stand_in, labels).names(),
        values.reshape(*values.shape[:leading], -1),
    )


def flattened(result: Any, leading: int = 0) -> tuple[list[str], Array]:
    """Undoes `shaped`: the scalars' names, and the values with those as their last axis."""
    names, parts = zip(*_named(result, leading, ""), strict=True)
    return [name for part in names for name in part], np.concatenate(parts, axis=-1)


def long_columns(fields: Mapping[str, Any], **leading: Sequence[Any] | None) -> dict[str, Array]:
    """A row for each parameter and each entry of the `leading` axes; None numbers those from 0."""
    flat = {key: flattened(value, len(leading)) for key, value in fields.items()}
    names, first = next(iter(flat.values()))
    axes = [
        np.arange(first.shape[k]) if v is None else objects(v)
        for k, v in enumerate(leading.values())
    ]
    labels = np.meshgrid(objects(names), *axes, indexing="ij")
    columns = {key: grid.ravel() for key, grid in zip(("name", *leading), labels, strict=True)}
    return columns | {key: np.moveaxis(values, -1, 0).ravel() for key, (_, values) in flat.items()}


@functools.cache
def _flag_table() -> Array:
    names = _core.flag_names
    table = np.empty(1 << len(names), dtype=object)
    for code in range(len(table)):
        table[code] = tuple(name for bit, name in enumerate(names) if code >> bit & 1)
    return table


def flag_names(codes: Array) -> Array:
    """An array of the same shape, with a tuple of names for each code."""
    return _flag_table()[codes.astype(np.intp)]


def has_flag(codes: Array, name: str) -> Array:
    bit = 1 << _core.flag_names.index(name)
    return (codes & bit).astype(bool)


def shaped_fields(run: Run, found: "_core.Flagged", *dims: str) -> dict[str, Any]:
    """Each of the core's columns under its name, in the input's form."""
    columns = vars(found) | {"flags": flag_names(found.flags)}
    return {name: shaped(run, values, *dims) for name, values in columns.items()}
