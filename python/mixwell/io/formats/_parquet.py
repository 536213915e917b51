"""Parquet tables."""

from ..._adapters.frames import frame_chains
from ..._adapters.tables.chains import combine
from ..._adapters.tables.columns import classify
from ..._run.request import Request
from ..._run.run import Run
from ..._util import checks
from ._entry import Entry, StoreFormat


def _open(entry: Entry, request: Request) -> Run:
    request.refuse_axes("a table")
    module = checks.optional("pyarrow.parquet", "io", "Reading Parquet")
    parquet = module.ParquetFile(entry.file.seekable())
    header = parquet.schema_arrow.names
    columns = classify(entry.path, header, request.selection)
    table = parquet.read(columns=[header[column] for column in sorted(columns.wanted())])
    found = frame_chains(table, entry.path)
    found.notes[:0] = columns.notes
    return combine([found])


PARQUET = StoreFormat(lambda entry: entry.start.startswith(b"PAR1"), _open)
