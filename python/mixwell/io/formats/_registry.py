"""The formats that we read."""

from ..._util.errors import fail
from ._coda import CODA
from ._entry import Entry, Format, StoreFormat, TextFormat
from ._hdf5 import CLASSIC_NETCDF, HDF5
from ._numpy import NUMPY
from ._parquet import PARQUET
from ._posteriordb import POSTERIORDB
from ._stan import STAN_CSV
from ._table import CHAIN_TABLE, LOG, TABLE
from ._weighted import WEIGHTED
from ._zarr import ZARR

# To add a format, describe it in a file beside this one and list it here.
# In a folder, the files of the first format that is present are the run.
FORMATS: tuple[Format, ...] = (
    STAN_CSV,
    WEIGHTED,
    CODA,
    LOG,
    HDF5,
    CLASSIC_NETCDF,
    ZARR,
    PARQUET,
    POSTERIORDB,
    NUMPY,
    CHAIN_TABLE,
    TABLE,
)


def store_format(entry: Entry) -> StoreFormat | None:
    return next((f for f in FORMATS if isinstance(f, StoreFormat) and f.recognises(entry)), None)


def format_of(entry: Entry) -> Format:
    """Stores are known by their first bytes, so they are tried before the file is read as text."""
    if store := store_format(entry):
        return store
    if entry.start.lstrip().startswith(b"{"):
        raise fail(
            entry.path,
            "this JSON is not draws, which would be a list of chains, as in posteriordb",
        )
    for text in FORMATS:
        if isinstance(text, TextFormat) and text.recognises(entry):
            return text
    if entry.head.names:
        raise fail(entry.path, "there are no draws: no row of numbers follows a header")
    cause = (
        "no header that names the columns" if entry.head.first_row else "only comments, no draws"
    )
    raise fail(entry.path, f"it has {cause}")


def is_side_file(path: str) -> bool:
    name = path.removesuffix(".gz")
    return any(name.endswith(each.side_files) for each in FORMATS)
