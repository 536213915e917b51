"""The formats that we read."""

import re

from ..._util.messages import fail
from ._arrays import CLASSIC_NETCDF, HDF5, NUMPY, POSTERIORDB, ZARR
from ._coda import CODA
from ._entry import Entry, Format, StoreFormat, TextFormat
from ._foreign import refuse_a_summary, refuse_foreign
from ._logs import LOG
from ._nonmem import NONMEM
from ._saved_frames import FEATHER, PARQUET, STATA
from ._sheets import EXCEL
from ._stan import STAN_CSV
from ._table import BARE_TABLE, CHAIN_TABLE, COMMENTED_TABLE, TABLE
from ._weighted import WEIGHTED

# To add a format, describe it in a file beside this one and list it here.
# In a folder, the files of the first format that is present are the run.
FORMATS: tuple[Format, ...] = (
    STAN_CSV,
    WEIGHTED,
    CODA,
    NONMEM,
    LOG,
    HDF5,
    CLASSIC_NETCDF,
    ZARR,
    PARQUET,
    POSTERIORDB,
    NUMPY,
    CHAIN_TABLE,
    TABLE,
    COMMENTED_TABLE,
    FEATHER,
    STATA,
    EXCEL,
    BARE_TABLE,
)


def store_format(entry: Entry) -> StoreFormat | None:
    return next((f for f in FORMATS if isinstance(f, StoreFormat) and f.recognises(entry)), None)


def format_of(entry: Entry) -> Format:
    """Stores are known by their first bytes, so they are tried before the file is read as text."""
    refuse_foreign(entry)
    if store := store_format(entry):
        return store
    refuse_a_summary(entry)
    for text in FORMATS:
        if isinstance(text, TextFormat) and text.recognises(entry):
            return text
    if entry.head.names:
        raise fail(entry.path, "there are no draws: no row of numbers follows a header")
    raise fail(entry.path, "it has only comments, no draws")


def is_side_file(entry: Entry, of: Format) -> bool:
    return bool(of.side_files and re.fullmatch(of.side_files, entry.name))
