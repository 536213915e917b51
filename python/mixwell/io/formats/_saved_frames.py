"""Tables of Excel, Stata and Feather, which pandas reads, and of Parquet."""

import re
from collections.abc import Callable
from typing import Any

from ..._adapters.frames import Frame, frame_chains
from ..._adapters.tables.chains import combine
from ..._run.request import Request
from ..._run.run import Run
from ..._util import checks
from ..._util.messages import fail, some
from .._file import ZIP, open_archive
from ._entry import Entry, StoreFormat

# Before Stata 13: the release, the byte order, and two fixed bytes.
_OLD_STATA = re.compile(rb"[\x68-\x73][\x01\x02]\x01\x00")


def _is_excel(entry: Entry) -> bool:
    if not entry.start.startswith(ZIP):
        return False
    with open_archive(entry.file) as (_, names):
        return "xl/workbook.xml" in names


def _open_excel(entry: Entry, request: Request) -> Run:
    """Sheets with the first one's columns are further chains."""
    request.refuse_axes("a table")
    pandas = checks.optional("pandas", "io", "Reading Excel")
    checks.optional("openpyxl", "io", "Reading Excel")
    sheets = pandas.read_excel(entry.file.seekable(), sheet_name=None, engine="openpyxl")
    sheets = {name: sheet.dropna(how="all") for name, sheet in sheets.items() if len(sheet)}
    if not sheets:
        raise fail(entry.path, "there are no draws in any sheet")
    columns = list(next(iter(sheets.values())).columns)
    if sum(str(name).startswith("Unnamed") or not isinstance(name, str) for name in columns) > 1:
        raise fail(entry.path, "the first row of its first sheet must name the columns")
    alike = {name: sheet for name, sheet in sheets.items() if list(sheet.columns) == columns}
    places = {name: f"{entry.path}:{name}" if len(alike) > 1 else entry.path for name in alike}
    run = combine([frame_chains(Frame(alike[name], places[name]), request) for name in alike])
    if others := [repr(name) for name in sheets if name not in alike]:
        return run.noting(f"{entry.path}: skipped, as sheets with other columns: {some(others)}")
    return run


def _opener(function: str, program: str) -> Callable[[Entry, Request], Run]:
    def open_table(entry: Entry, request: Request) -> Run:
        request.refuse_axes("a table")
        pandas = checks.optional("pandas", "io", f"Reading {program}'s files")
        frame = getattr(pandas, function)(entry.file.seekable())
        return combine([frame_chains(Frame(frame, entry.path), request)])

    return open_table


def _is_stata(entry: Entry) -> bool:
    return entry.start.startswith(b"<stata_dta>") or bool(_OLD_STATA.match(entry.start))


EXCEL = StoreFormat(_is_excel, _open_excel, has_free_columns=True)
STATA = StoreFormat(_is_stata, _opener("read_stata", "Stata"), has_free_columns=True)
FEATHER = StoreFormat(
    lambda entry: entry.start.startswith(b"ARROW1"),
    _opener("read_feather", "Feather"),
    has_free_columns=True,
)


class _ParquetColumns:
    """As much of a data frame as `Frame` uses. Only the columns asked for are read."""

    def __init__(self, parquet: Any) -> None:
        self._parquet = parquet
        self.columns = parquet.schema_arrow.names
        self.dtypes = parquet.schema_arrow.types

    def __len__(self) -> int:
        return int(self._parquet.metadata.num_rows)

    def __getitem__(self, name: str) -> Any:
        return self._parquet.read(columns=[name])[0]


def _open_parquet(entry: Entry, request: Request) -> Run:
    request.refuse_axes("a table")
    module = checks.optional("pyarrow.parquet", "io", "Reading Parquet")
    parquet = module.ParquetFile(entry.file.seekable())
    table = _ParquetColumns(parquet) if request.selection else parquet.read()
    return combine([frame_chains(Frame(table, entry.path), request)])


PARQUET = StoreFormat(
    lambda entry: entry.start.startswith(b"PAR1"), _open_parquet, has_free_columns=True
)
