"""HDF5 and NetCDF: ArviZ's groups, emcee's backend, or plain arrays."""

from typing import Any

from ..._adapters.emcee import walkers
from ..._adapters.trees import from_arrays
from ..._adapters.xarray import from_stored_groups
from ..._run.request import Request
from ..._run.run import Run
from ..._run.variable import Stored
from ..._util import checks
from ..._util.errors import fail
from ..._util.notes import Caution
from ..._util.words import some
from ._entry import Entry, StoreFormat
from ._foreign import BILBY, with_path

_AS_STORED = {"decode_times": False, "decode_timedelta": False}


def plain_arrays(path: str, root: Any, request: Request) -> Run:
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


def _open(entry: Entry, request: Request) -> Run:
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
        return plain_arrays(entry.path, root, request)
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


HDF5 = StoreFormat(lambda entry: entry.start.startswith(b"\x89HDF\r\n\x1a\n"), _open)
CLASSIC_NETCDF = StoreFormat(
    lambda entry: entry.start.startswith((b"CDF\x01", b"CDF\x02")), _open_classic
)
