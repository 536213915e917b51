"""Stores of arrays: HDF5, NetCDF, Zarr, NumPy's files and posteriordb's JSON."""

import codecs
import json
import os
from typing import Any

import numpy as np

from ..._adapters.registry import walkers
from ..._adapters.samplers.recognise import statistics_among
from ..._adapters.tables.chains import Chain, Found, combine
from ..._adapters.trees import from_arrays
from ..._adapters.xarray import from_stored_groups, from_zarr
from ..._run.request import Request
from ..._run.run import Run
from ..._run.variable import Stored
from ..._util import checks
from ..._util.messages import Caution, fail, some
from .._file import ZIP, File, open_archive
from ._entry import Entry, StoreFormat
from ._foreign import BILBY, with_path
from ._sheets import EXCEL

_AS_STORED = {"decode_times": False, "decode_timedelta": False}


def _plain_arrays(path: str, root: Any, request: Request) -> Run:
    """The arrays at the top of an HDF5 or Zarr group."""
    arrays = {name: root[name] for name in sorted(root) if hasattr(root[name], "shape")}
    if not arrays:
        raise fail(path, f"it has no posterior group and no arrays (found: {some(list(root))})")
    return from_arrays(arrays, request)


def _emcee(path: str, root: Any, groups: list[str]) -> Run:
    name = "mcmc" if "mcmc" in groups else groups[0]
    chain, steps = root[name]["chain"], int(root[name].attrs["iteration"])
    if not 0 < steps <= len(chain):
        raise fail(path, f"there are no draws: emcee took {steps} of {len(chain)} steps")
    notes: list[str] = []
    if steps < len(chain):
        notes.append(f"{path}: only the {steps} steps taken are used, of {len(chain)} allocated")
    if len(groups) > 1:
        notes.append(Caution(f"{path}: of the ensembles {some(groups)}, only {name} was read"))
    return walkers(Stored(chain, (1, 0, 2), range(steps), chain.chunks)).noting(*notes)


def _open_hdf5(entry: Entry, request: Request) -> Run:
    """ArviZ's groups, emcee's backend, or plain arrays."""
    h5py = checks.optional("h5py", "io", "Reading HDF5 and NetCDF")
    content = entry.file.seekable()
    root = h5py.File(content, "r")
    if "search_parameter_keys" in root:
        raise fail(entry.path, f"this is {with_path(BILBY, entry.path)}")
    ensembles = [n for n in root if "iteration" in root[n].attrs and "chain" in root[n]]
    if ensembles:
        request.refuse_axes("emcee's file")
        return _emcee(entry.path, root, ensembles).selected(request.selection)
    if "posterior" not in root and "draw" not in root:
        return _plain_arrays(entry.path, root, request)
    xarray = checks.optional("xarray", "io", "Reading NetCDF")
    checks.optional("h5netcdf", "io", "Reading NetCDF")

    def open_group(group: str | None) -> Any:
        return xarray.open_dataset(
            content, group=group, engine="h5netcdf", cache=False, **_AS_STORED
        )

    with root:
        return from_stored_groups(root, open_group, request)


def _open_classic(entry: Entry, request: Request) -> Run:
    xarray = checks.optional("xarray", "io", "Reading NetCDF")
    dataset = xarray.open_dataset(entry.file.seekable(), **_AS_STORED)
    return from_stored_groups((), lambda _: dataset, request)


HDF5 = StoreFormat(lambda entry: entry.start.startswith(b"\x89HDF\r\n\x1a\n"), _open_hdf5)
CLASSIC_NETCDF = StoreFormat(
    lambda entry: entry.start.startswith((b"CDF\x01", b"CDF\x02")), _open_classic
)


def is_zarr(path: str) -> bool:
    return any(os.path.isfile(os.path.join(path, n)) for n in ("zarr.json", ".zgroup", ".zarray"))


def _has_dimensions(node: Any) -> bool:
    metadata = getattr(node, "metadata", None)
    return "_ARRAY_DIMENSIONS" in node.attrs or bool(getattr(metadata, "dimension_names", None))


def _open_zarr(entry: Entry, request: Request) -> Run:
    root = checks.optional("zarr", "io", "Reading Zarr").open(entry.path, mode="r")
    if hasattr(root, "shape"):
        return from_arrays(root, request)
    if "posterior" not in root and not any(_has_dimensions(root[name]) for name in root):
        return _plain_arrays(entry.path, root, request)
    return from_zarr(entry.path, request)


ZARR = StoreFormat(lambda entry: is_zarr(entry.path), _open_zarr)


def _read_npz(file: File, request: Request) -> Run:
    with open_archive(file) as (archive, names):
        if not names or not all(name.endswith(".npy") for name in names):
            cause = f"this archive is neither .npz nor posteriordb draws ({some(names)})"
            raise fail(file.path, cause)
        arrays = {}
        for name in names:
            try:
                arrays[name[:-4]] = np.lib.format.read_array(archive.open(name))
            except ValueError as error:
                if "allow_pickle" not in str(error):
                    raise
                arrays[name[:-4]] = np.array("pickled objects")  # refused if it is selected
    return from_arrays(arrays["arr_0"] if list(arrays) == ["arr_0"] else arrays, request)


def _open_numpy(entry: Entry, request: Request) -> Run:
    if entry.start.startswith(ZIP):
        return _read_npz(entry.file, request)
    content = entry.file.seekable()
    array = np.load(content, mmap_mode="r" if isinstance(content, str) else None)
    return from_arrays(array, request)


def _is_numpy(entry: Entry) -> bool:
    """Any archive but a workbook, so that the error can say what is in it."""
    return entry.start.startswith((b"\x93NUMPY", ZIP)) and not EXCEL.recognises(entry)


NUMPY = StoreFormat(_is_numpy, _open_numpy)


def _is_a_list_of_chains(start: bytes) -> bool:
    return b"".join(start.removeprefix(codecs.BOM_UTF8).split()).startswith(b"[{")


def _is_posteriordb(entry: Entry) -> bool:
    if entry.start.startswith(ZIP):
        with open_archive(entry.file) as (archive, names):
            return len(names) == 1 and _is_a_list_of_chains(archive.open(names[0]).read(64))
    return _is_a_list_of_chains(entry.start)


def _text(entry: Entry) -> bytes:
    if not entry.start.startswith(ZIP):
        return b"".join(entry.file.pieces())
    with open_archive(entry.file) as (archive, names):
        return bytes(archive.read(names[0]))


def _open_posteriordb(entry: Entry, request: Request) -> Run:
    """Zipped or not: a list of chains, each of which maps names to draws."""
    request.refuse_axes("posteriordb's JSON")
    chains = []
    notes: list[str] = []
    for number, chain in enumerate(json.loads(_text(entry))):
        where = f"{entry.path}, chain {number}"
        lists = isinstance(chain, dict) and all(isinstance(v, list) for v in chain.values())
        if not lists or len({len(draws) for draws in chain.values()}) != 1:
            raise fail(where, "a chain must map each name to a list of draws, all of one length")
        values = np.array(list(chain.values()), dtype=np.float64).T
        if values.ndim != 2 or not values.size:
            raise fail(where, "a chain must map each name to a flat list of one or more draws")
        names = list(chain)
        found = statistics_among(
            names, dict(zip(names, values.T, strict=True)).get, request.selection, notes
        )
        parameters = [k for k, name in enumerate(names) if name not in found]
        sampler = {name: values[:, k] for k, name in enumerate(names) if name in found}
        kept = [names[k] for k in parameters]
        chains.append(Chain(where, kept, values[:, parameters], sampler, str(number)))
    return combine([Found(chains, notes)]).selected(request.selection)


POSTERIORDB = StoreFormat(_is_posteriordb, _open_posteriordb)
