"""Files that hold whole arrays: NumPy, NetCDF, HDF5, Zarr, Parquet and posteriordb's JSON."""

import json
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._adapters.arrays import from_arrays
from ..._adapters.emcee import walkers
from ..._adapters.frames import frame_chains
from ..._adapters.tables.chains import Chain, Found, combine
from ..._adapters.tables.columns import classify
from ..._adapters.xarray import from_datasets
from ..._run.run import Run
from ..._run.selection import Selection
from ..._run.variable import Stored
from ..._util.checks import optional
from ..._util.errors import ReadError, fail
from ..._util.notes import Caution
from ..._util.words import some
from .._file import File, check_expansion
from ._entry import Entry, store_format


def read_store(entry: Entry, selection: Selection | None) -> Run:
    """Whatever a format's library raises for a damaged file becomes an error that names it."""
    try:
        if entry.file is None:
            return _read_zarr(entry.path)
        name = store_format(entry.file.start(64))
        if name == "parquet":
            return _read_parquet(entry.file, selection)
        readers = {"npy": _read_npy, "zip": _read_zip, "hdf5": _read_hdf5, "json": _read_json}
        return readers.get(name or "", _read_classic_netcdf)(entry.file)
    except (ReadError, ImportError, MemoryError):
        raise
    except Exception as error:
        raise fail(entry.path, f"it cannot be read as draws: {error}") from error


def _read_npy(file: File) -> Run:
    content = file.seekable()
    return from_arrays(np.load(content, mmap_mode="r" if isinstance(content, str) else None), {})


def _read_zip(file: File) -> Run:
    import zipfile

    with zipfile.ZipFile(file.seekable()) as archive:
        members = [
            member
            for member in archive.infolist()
            if not member.is_dir() and not member.filename.startswith("__MACOSX")
        ]
        check_expansion(file.path, file.size, sum(member.file_size for member in members))
        names = [member.filename for member in members]
        if names and all(name.endswith(".npy") for name in names):
            arrays = {name[:-4]: np.lib.format.read_array(archive.open(name)) for name in names}
            return from_arrays(arrays["arr_0"] if list(arrays) == ["arr_0"] else arrays, {})
        if len(names) == 1 and store_format(archive.open(names[0]).read(64)) == "json":
            return _posteriordb(file.path, archive.read(names[0]))
    raise fail(file.path, f"this archive is neither .npz nor posteriordb draws ({some(names)})")


def _read_json(file: File) -> Run:
    return _posteriordb(file.path, b"".join(file.pieces()))


def _posteriordb(path: str, text: bytes) -> Run:
    """A list of chains, each of which maps names to draws."""
    chains = []
    for number, chain in enumerate(json.loads(text)):
        where = f"{path}, chain {number}"
        lists = isinstance(chain, dict) and all(isinstance(v, list) for v in chain.values())
        if not lists or len({len(draws) for draws in chain.values()}) != 1:
            raise fail(where, "a chain must map each name to a list of draws, all of one length")
        values = np.array(list(chain.values()), dtype=np.float64).T
        if values.ndim != 2 or not values.size:
            raise fail(where, "a chain must map each name to a flat list of one or more draws")
        chains.append(Chain(where, list(chain), values))
    return combine([Found(chains)])


def _read_parquet(file: File, selection: Selection | None) -> Run:
    parquet = optional("pyarrow.parquet", "io", "Reading Parquet").ParquetFile(file.seekable())
    header = parquet.schema_arrow.names
    wanted = sorted(classify(file.path, header, selection).wanted())
    table = parquet.read(columns=[header[column] for column in wanted])
    return combine([frame_chains(table, file.path)])


def _read_classic_netcdf(file: File) -> Run:
    xarray = optional("xarray", "io", "Reading NetCDF")
    return from_datasets(xarray.open_dataset(file.seekable(), decode_times=False), None)


def _labelled_groups(root: Any, open_group: Callable[[str | None], Any]) -> Run:
    if "posterior" not in root:
        return from_datasets(open_group(None), None)
    statistics = open_group("sample_stats") if "sample_stats" in root else None
    return from_datasets(open_group("posterior"), statistics)


def _plain_arrays(path: str, root: Any) -> Run:
    arrays = {name: root[name] for name in sorted(root) if hasattr(root[name], "shape")}
    if not arrays:
        raise fail(path, f"it has no posterior group and no arrays (found: {some(list(root))})")
    return from_arrays(arrays, {})


def _read_hdf5(file: File) -> Run:
    h5py = optional("h5py", "io", "Reading HDF5 and NetCDF")
    content = file.seekable()
    root = h5py.File(content, "r")
    ensembles = [n for n in root if "iteration" in root[n].attrs and "chain" in root[n]]
    if ensembles:
        return _emcee(file.path, root, ensembles)
    if "posterior" not in root and "draw" not in root:
        return _plain_arrays(file.path, root)
    xarray = optional("xarray", "io", "Reading NetCDF")
    optional("h5netcdf", "io", "Reading NetCDF")
    with root:
        return _labelled_groups(
            root,
            lambda group: xarray.open_dataset(
                content,
                group=group,
                engine="h5netcdf",
                cache=False,
                decode_times=False,
                decode_timedelta=False,
            ),
        )


def _emcee(path: str, root: Any, groups: list[str]) -> Run:
    name = "mcmc" if "mcmc" in groups else groups[0]
    chain, steps = root[name]["chain"], int(root[name].attrs["iteration"])
    if not 0 < steps <= len(chain):
        raise fail(path, f"there are no draws: emcee took {steps} of {len(chain)} steps")
    run = walkers(Stored(chain, (1, 0, 2), range(steps), chain.chunks))
    notes = list(run.notes)
    if steps < len(chain):
        notes.append(f"{path}: only the {steps} steps taken are used, of {len(chain)} allocated")
    if len(groups) > 1:
        notes.append(Caution(f"{path}: of the ensembles {some(groups)}, only {name} was read"))
    return run.replace(notes=notes)


def _read_zarr(path: str) -> Run:
    root = optional("zarr", "io", "Reading Zarr").open(path, mode="r")
    if hasattr(root, "shape"):
        return from_arrays(root, {})

    def has_dimensions(node: Any) -> bool:
        metadata = getattr(node, "metadata", None)
        return "_ARRAY_DIMENSIONS" in node.attrs or bool(getattr(metadata, "dimension_names", None))

    if "posterior" not in root and not any(has_dimensions(root[name]) for name in root):
        return _plain_arrays(path, root)
    xarray = optional("xarray", "io", "Reading Zarr")
    return _labelled_groups(
        root,
        lambda group: xarray.open_dataset(
            path,
            group=group,
            engine="zarr",
            cache=False,
            consolidated=False,
            decode_times=False,
            decode_timedelta=False,
        ),
    )
