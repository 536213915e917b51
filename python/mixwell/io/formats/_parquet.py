"""Parquet tables, of which only the columns that are needed are read."""

from typing import Any

from ..._adapters.frames import Frame, frame_chains
from ..._adapters.tables.chains import combine
from ..._run.request import Request
from ..._run.run import Run
from ..._util import checks
from ._entry import Entry, StoreFormat


class _Columns:
    """As much of a data frame as `Frame` uses."""

    def __init__(self, parquet: Any) -> None:
        self._parquet = parquet
        self.columns = parquet.schema_arrow.names
        self.dtypes = parquet.schema_arrow.types

    def __len__(self) -> int:
        return int(self._parquet.metadata.num_rows)

    def __getitem__(self, name: str) -> Any:
        return self._parquet.read(columns=[name])[0]


def _open(entry: Entry, request: Request) -> Run:
    request.refuse_axes("a table")
    module = checks.optional("pyarrow.parquet", "io", "Reading Parquet")
    parquet = module.ParquetFile(entry.file.seekable())
    table = _Columns(parquet) if request.selection else parquet.read()
    return combine([frame_chains(Frame(table, entry.path), request)])


PARQUET = StoreFormat(lambda entry: entry.start.startswith(b"PAR1"), _open, has_free_columns=True)
