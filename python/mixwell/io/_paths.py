"""From paths, folders and globs to files whose formats are known."""

import errno
import glob
import os
from collections.abc import Sequence

from .._adapters.tables.columns import CHAIN_COLUMNS, STATE_COLUMNS
from .._util.errors import ReadError, fail
from .._util.words import natural_key, show, some
from ._file import File
from .formats import _coda, _weighted
from .formats._entry import Entry, Kind, store_format
from .text._head import Head, read_head

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def _is_zarr(path: str) -> bool:
    return any(os.path.isfile(os.path.join(path, n)) for n in ("zarr.json", ".zgroup", ".zarray"))


def text_kind(file: File, head: Head) -> Kind:
    if head.is_stan:
        return Kind.STAN
    if _weighted.column_names(file, head):
        return Kind.WEIGHTED
    if _coda.is_index(head) or _coda.is_chain(head):
        return Kind.CODA
    if not head.names:
        cause = "no header that names the columns" if head.first_row else "only comments, no draws"
        raise fail(file.path, f"it has {cause}")
    if not head.first_row:
        raise fail(file.path, "there are no draws: no row of numbers follows a header")
    lower = [name.lower() for name in head.names]
    if set(lower) & (set(CHAIN_COLUMNS) - {"replicate_id"}):
        return Kind.CHAIN_TABLE
    return Kind.LOG if lower[0] in STATE_COLUMNS else Kind.TABLE


def identify(path: str) -> Entry:
    if _is_zarr(path):
        return Entry(path, Kind.STORE)
    file = File(path)
    start = file.start(64)
    if store_format(start):
        return Entry(path, Kind.STORE, file)
    if start.lstrip().startswith(b"{"):
        raise fail(
            path, "this JSON is not draws, which would be a list of chains, as in posteriordb"
        )
    head = read_head(file)
    return Entry(path, text_kind(file, head), file, head)


def survey(folder: str) -> tuple[list[Entry], dict[str, str]]:
    """A folder's files that can be identified, and why the others cannot."""
    entries, unknown = [], {}
    for name in sorted(os.listdir(folder), key=natural_key):
        path = os.path.join(folder, name)
        if name.startswith(".") or is_sidecar(name) or not (os.path.isfile(path) or _is_zarr(path)):
            continue
        try:
            entries.append(identify(path))
        except ReadError as error:
            unknown[path] = str(error)
    return entries, unknown


def is_sidecar(path: str) -> bool:
    return path.removesuffix(".gz").endswith((".paramnames", ".ranges"))


def _from_folder(folder: str, notes: list[str]) -> list[Entry]:
    entries, unknown = survey(folder)
    if not entries:
        reasons = f" ({some(list(unknown.values()), 3)})" if unknown else ""
        raise fail(folder, f"this folder holds no sampler output{reasons}")
    kind = min(entry.kind for entry in entries)
    chosen = [entry for entry in entries if entry.kind == kind]
    # A file that is named as the chains are, but for its number, is a chain gone wrong.
    patterns = {tuple(natural_key(entry.path)[::2]) for entry in chosen}
    for path, reason in unknown.items():
        if tuple(natural_key(path)[::2]) in patterns:
            raise ReadError(reason)
    skipped = [*(entry.path for entry in entries if entry.kind != kind), *unknown]
    if skipped:
        names = some([os.path.basename(path) for path in skipped])
        notes.append(f"{folder}: skipped, as not chains of this run: {names}")
    return chosen


def _with_coda_partners(entries: list[Entry], notes: list[str]) -> list[Entry]:
    """Given only chains or only an index, takes the other from the same folders."""
    given = {_coda.is_index(entry.head) for entry in entries}
    if len(given) == 2 or any(entry.kind != Kind.CODA for entry in entries):
        return entries
    folders = dict.fromkeys(os.path.dirname(entry.path) or "." for entry in entries)
    partners = [
        entry
        for folder in folders
        for entry in survey(folder)[0]
        if entry.kind == Kind.CODA and _coda.is_index(entry.head) not in given
    ]
    if partners:
        notes.append(f"also read, from the same folder: {some([entry.path for entry in partners])}")
    return entries + partners


def expand(pattern: str) -> list[str]:
    """The path itself if it exists, else what it matches as a glob."""
    path = os.path.expanduser(pattern)
    return [path] if os.path.exists(path) else sorted(glob.glob(path), key=natural_key)


def find(paths: Paths) -> tuple[list[Entry], list[str]]:
    """The files of one run, and notes on how they were chosen."""
    try:
        given = [os.fspath(p) for p in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    except TypeError:
        raise TypeError(f"paths must be a path or a list of paths; got {show(paths)}") from None
    entries: list[Entry] = []
    notes: list[str] = []
    for pattern in given:
        matches = expand(pattern)
        if not matches:
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), pattern)
        for path in matches:
            if os.path.isdir(path) and not _is_zarr(path):
                entries += _from_folder(path, notes)
            elif not is_sidecar(path):
                entries.append(identify(path))
    if not entries:
        raise ValueError(f"paths must name at least one file of draws; got {show(paths)}")

    seen: dict[tuple[int, int], Entry] = {}
    for entry in entries:
        status = os.stat(entry.path)
        first = seen.setdefault((status.st_dev, status.st_ino), entry)
        if first is not entry:
            raise fail(entry.path, f"the same file is given twice (also as {first.path})")
    return _with_coda_partners(entries, notes), notes
