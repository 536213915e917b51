"""Zarr stores that have ArviZ's groups, or xarray's dimensions."""

from typing import Any

import numpy as np

from .._run.request import Request
from .._run.run import Run
from .._util import checks
from .xarray import from_stored_groups


def _open_group(store: Any, group: str | None) -> Any:
    xarray = checks.optional("xarray", "io", "Reading Zarr")
    raw = xarray.open_dataset(
        store, group=group, engine="zarr", cache=False, consolidated=False, decode_cf=False
    )
    for variable in raw.variables.values():
        # xarray takes Zarr's fill value to mean "missing", but 0 and False are just its defaults.
        if np.ndim(fill := variable.attrs.get("_FillValue")) == 0 and fill == 0:
            del variable.attrs["_FillValue"]
    return xarray.decode_cf(raw, decode_times=False, decode_timedelta=False)


def from_zarr(store: Any, request: Request) -> Run:
    root = checks.optional("zarr", "io", "Reading Zarr").open(store, mode="r")
    return from_stored_groups(root, lambda group: _open_group(store, group), request)
