"""The parts of an xarray object that its adapter and its results both need."""

from collections.abc import Mapping
from typing import Any

SAMPLE_DIMS = ("chain", "draw")


def named_variables(posterior: Any) -> Mapping[Any, Any]:
    """As xarray's bare `Variable`s: making a `DataArray` of each would cost more than its R-hat."""
    if hasattr(type(posterior), "data_vars"):
        variables = dict(posterior.variables.items())
        return {name: variables[name] for name in posterior.data_vars}
    return {"x" if posterior.name is None else posterior.name: posterior.variable}


def trailing_dims(variable: Any) -> list[Any]:
    return [dim for dim in variable.dims if dim not in SAMPLE_DIMS]
