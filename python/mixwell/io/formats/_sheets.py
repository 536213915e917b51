"""Excel's workbooks."""

from ..._adapters.frames import Frame, frame_chains
from ..._adapters.tables.chains import combine
from ..._run.request import Request
from ..._run.run import Run
from ..._util import checks
from ..._util.messages import fail, some
from .._file import ZIP, open_archive
from ._entry import Entry, StoreFormat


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


EXCEL = StoreFormat(_is_excel, _open_excel, has_free_columns=True)
