"""The parts of an xarray object that its adapter and its results both need."""

from collections.abc import Mapping
from typing import Any

SAMPLE_DIMS = ("chain", "draw")


def named_arrays(posterior: Any) -> Mapping[Any, Any]:
    if hasattr(type(posterior), "data_vars"):
        return dict(posterior.data_vars)
    return {"x" if posterior.name is None else posterior.name: posterior}


def trailing_dims(array: Any) -> list[Any]:
    return [dim for dim in array.dims if dim not in SAMPLE_DIMS]
