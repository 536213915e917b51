"""From paths, folders and globs to files whose formats are known."""

import errno
import glob
import os
from collections.abc import Sequence

from .._util.errors import ReadError, fail
from .._util.words import natural_key, show, some
from .formats._coda import CODA, is_index
from .formats._entry import Entry, Format
from .formats._registry import FORMATS, format_of, is_side_file
from .formats._zarr import is_zarr

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


# Files, each with its format.
Files = dict[Entry, Format]


def survey(folder: str) -> tuple[Files, dict[str, str]]:
    """A folder's files that can be identified, and why the others cannot."""
    files, unknown = {}, {}
    for name in sorted(os.listdir(folder), key=natural_key):
        entry = Entry(os.path.join(folder, name))
        if name.startswith(".") or is_side_file(name):
            continue
        if not (os.path.isfile(entry.path) or is_zarr(entry.path)):
            continue
        try:
            files[entry] = format_of(entry)
        except ReadError as error:
            unknown[entry.path] = str(error)
    return files, unknown


def of_first_format(files: Files) -> Files:
    first = min(files.values(), key=FORMATS.index, default=None)
    return {entry: found for entry, found in files.items() if found is first}


def _from_folder(folder: str, notes: list[str]) -> Files:
    files, unknown = survey(folder)
    if not files:
        reasons = f" ({some(list(unknown.values()), 3)})" if unknown else ""
        raise fail(folder, f"this folder holds no sampler output{reasons}")
    chosen = of_first_format(files)
    # A file that is named as the chains are, but for its number, is a chain gone wrong.
    patterns = {tuple(natural_key(entry.path)[::2]) for entry in chosen}
    for path, reason in unknown.items():
        if tuple(natural_key(path)[::2]) in patterns:
            raise ReadError(reason)
    skipped = [*(entry.path for entry in files if entry not in chosen), *unknown]
    if skipped:
        names = some([os.path.basename(path) for path in skipped])
        notes.append(f"{folder}: skipped, as not chains of this run: {names}")
    return chosen


def _with_coda_partners(files: Files, notes: list[str]) -> Files:
    """Given only chains or only an index, takes the other from the same folders."""
    if any(found is not CODA for found in files.values()):
        return files
    given = {is_index(entry.head) for entry in files}
    if len(given) == 2:
        return files
    folders = dict.fromkeys(os.path.dirname(entry.path) or "." for entry in files)
    partners = {
        entry: found
        for folder in folders
        for entry, found in survey(folder)[0].items()
        if found is CODA and is_index(entry.head) not in given
    }
    if partners:
        notes.append(f"also read, from the same folder: {some([entry.path for entry in partners])}")
    return files | partners


def expand(pattern: str) -> list[str]:
    """The path itself if it exists, else what it matches as a glob."""
    path = os.path.expanduser(pattern)
    return [path] if os.path.exists(path) else sorted(glob.glob(path), key=natural_key)


def find(paths: Paths) -> tuple[Files, list[str]]:
    """The files of one run, and notes on how they were chosen."""
    try:
        given = [os.fspath(p) for p in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    except TypeError:
        raise TypeError(f"paths must be a path or a list of paths; got {show(paths)}") from None
    files: Files = {}
    notes: list[str] = []
    for pattern in given:
        matches = expand(pattern)
        if not matches:
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), pattern)
        for path in matches:
            if os.path.isdir(path) and not is_zarr(path):
                files |= _from_folder(path, notes)
            elif not is_side_file(path):
                entry = Entry(path)
                files[entry] = format_of(entry)
    if not files:
        raise ValueError(f"paths must name at least one file of draws; got {show(paths)}")

    seen: dict[tuple[int, int], Entry] = {}
    for entry in files:
        status = os.stat(entry.path)
        first = seen.setdefault((status.st_dev, status.st_ino), entry)
        if first is not entry:
            raise fail(entry.path, f"the same file is given twice (also as {first.path})")
    return _with_coda_partners(files, notes), notes
