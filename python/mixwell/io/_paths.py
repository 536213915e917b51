"""From paths, folders and globs to files whose formats are known."""

import errno
import glob
import os
import re
from collections.abc import Sequence

from .._util.messages import Caution, fail, natural_key, show, some
from ._folder import Files, Survey, listing, name_pattern, survey
from .formats._arrays import is_zarr
from .formats._coda import CODA, is_index
from .formats._entry import Entry
from .formats._registry import is_side_file
from .formats._weighted import WEIGHTED, root_of

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]

# What follows a root in the name of one of its chains: .1.txt, _2.txt, _run_1.log, .run2.p or .txt.
_AFTER_A_ROOT = re.compile(r"([._-]+(run|chain)?_?\d+)?(\.[A-Za-z]\w*)(\.gz|\.xz|\.bz2)?")


def _chosen(found: Survey, where: str, notes: list[str], listed: bool) -> Files:
    """The chains. Where the user `listed` the files, only known side files may be skipped."""
    chains = found.chains()
    if not chains:
        if listed or len(found.unknown) == 1:
            raise next(iter(found.unknown.values()))
        reasons = f" ({some(list(found.unknown.values()), 3)})" if found.unknown else ""
        raise fail(where, f"there is no sampler output in it{reasons}")
    kind = next(iter(chains.values()))
    patterns = {name_pattern(entry.path) for entry in chains}
    skipped = []
    for entry in [*found.files, *found.unknown]:
        if entry in chains:
            continue
        # A file that is named as the chains are, but for its number, is a chain gone wrong.
        named_alike = name_pattern(entry.path) in patterns
        left_out = found.files.get(entry) is kind
        if left_out or not (named_alike or (listed and not is_side_file(entry, kind))):
            skipped.append(os.path.basename(entry.path))
        elif entry in found.unknown:
            raise found.unknown[entry]
        else:
            chains[entry] = found.files[entry]
    if skipped:
        notes.append(f"{where}: skipped, as not chains of this run: {some(skipped, 8)}")
    return {entry: its for entry, its in found.files.items() if entry in chains}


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
        for entry, found in survey(listing(folder)).chains().items()
        if found is CODA and is_index(entry.head) not in given
    }
    if partners:
        notes.append(f"also read, from the same folder: {some([entry.path for entry in partners])}")
    return files | partners


def expand(pattern: str) -> list[str]:
    """The path itself if it exists, else what it matches as a glob, or else as a chain root."""
    path = os.path.expanduser(pattern)
    if os.path.exists(path):
        return [path]
    matches = glob.glob(path) or [
        each
        for each in glob.glob(glob.escape(path) + "[._-]*")
        if _AFTER_A_ROOT.fullmatch(each[len(path) :])
    ]
    return sorted(matches, key=natural_key)


def _several_roots(files: Files) -> list[str]:
    roots = list(dict.fromkeys(root_of(e.path) for e, found in files.items() if found is WEIGHTED))
    dated = all(root.endswith("_") for root in roots)  # MontePython names each start by its date
    if len(roots) < 2 or dated or len(roots) == len(files):
        return []
    return [
        Caution(
            f"the chains of {len(roots)} roots were read as one run. If they are separate runs, "
            f"give one root: {some(roots)}"
        )
    ]


def find(paths: Paths) -> tuple[Files, list[str]]:
    """The files of one run, and notes on how they were chosen."""
    try:
        given = [os.fspath(p) for p in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    except TypeError:
        raise TypeError(f"paths must be a path or a list of paths; got {show(paths)}") from None
    files: Files = {}
    notes: list[str] = []
    listed: list[str] = []
    for pattern in given:
        matches = expand(pattern)
        if not matches:
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), pattern)
        folders = [path for path in matches if os.path.isdir(path) and not is_zarr(path)]
        others = [path for path in matches if path not in folders]
        if others == [os.path.expanduser(pattern)]:
            listed += others
        elif others:  # as in a folder, whose own folders are not looked into
            files |= _chosen(survey(others), pattern, notes, listed=False)
            continue
        for folder in folders:
            files |= _chosen(survey(listing(folder)), folder, notes, listed=False)
    if listed:
        files |= _chosen(survey(listed), "the files given", notes, listed=True)
    if not files:
        raise ValueError(f"paths must name at least one file of draws; got {show(paths)}")

    seen: dict[tuple[int, int], Entry] = {}
    for entry in files:
        status = os.stat(entry.path)
        first = seen.setdefault((status.st_dev, status.st_ino), entry)
        if first is not entry:
            raise fail(entry.path, f"the same file is given twice (also as {first.path})")
    return _with_coda_partners(files, notes), notes + _several_roots(files)


def runs_in(patterns: list[str]) -> list[str]:
    """Where each path is a run of its own: every match of a glob is one, as is a chain root."""
    found = (expand(each) if glob.has_magic(each) else [each] for each in patterns)
    pairs = zip(patterns, found, strict=True)
    return list(dict.fromkeys(run for given, runs in pairs for run in runs or [given]))
