"""Zarr folders."""

import os
from typing import Any

from ..._adapters.trees import from_arrays
from ..._adapters.zarr import from_zarr
from ..._run.request import Request
from ..._run.run import Run
from ..._util import checks
from ._entry import Entry, StoreFormat
from ._hdf5 import plain_arrays


def is_zarr(path: str) -> bool:
    return any(os.path.isfile(os.path.join(path, n)) for n in ("zarr.json", ".zgroup", ".zarray"))


def _has_dimensions(node: Any) -> bool:
    metadata = getattr(node, "metadata", None)
    return "_ARRAY_DIMENSIONS" in node.attrs or bool(getattr(metadata, "dimension_names", None))


def _open(entry: Entry, request: Request) -> Run:
    root = checks.optional("zarr", "io", "Reading Zarr").open(entry.path, mode="r")
    if hasattr(root, "shape"):
        return from_arrays(root, request)
    if "posterior" not in root and not any(_has_dimensions(root[name]) for name in root):
        return plain_arrays(entry.path, root, request)
    return from_zarr(entry.path, request)


ZARR = StoreFormat(lambda entry: is_zarr(entry.path), _open)
