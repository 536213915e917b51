"""Reads the files of one run."""

from collections.abc import Sequence

from .._arrays import swapped_axes
from .._checks import some, thread_count, warn_of
from .._draws import Draws
from .._select import Selection
from .._source import Source
from .._variable import BLOCK_VALUES
from . import _coda
from ._chains import Chain, Found, combine
from ._file import fail
from ._paths import Entry, Kind, Paths, find
from ._stan import read_stan
from ._tables import read_table
from ._threads import side_by_side
from ._weighted import read_weighted


def read(
    paths: Paths,
    *,
    burn_in: float | None = None,
    select: str | Sequence[str] | None = None,
    threads: int | None = None,
) -> Draws:
    """Reads one run from files, folders or globs. The format is recognised by content.

    `burn_in` drops draws from the start of each chain, after any warm-up that the file marks: a
    count, or a fraction below 1. `select` keeps the named parameters or variables; `*` and `?` are
    wildcards. Raises `ReadError`, a ValueError, with the file, the line and the cause.
    """
    source = open_paths(paths, select, burn_in_given=burn_in is not None, threads=threads)
    source = source.after_burn_in(burn_in)
    warn_of(source.notes)
    draws = Draws._of(source)
    if source.in_place() is None and source.chains * source.draws * source.size <= BLOCK_VALUES:
        # Small enough to load, which lets go of the file.
        loaded = Draws(draws.values, draws.names)._source.variables
        return Draws._of(source.replace(variables=loaded))
    return draws


def _read_text(entry: Entry, selection: Selection | None) -> Found:
    assert entry.file is not None
    reader = {Kind.STAN: read_stan, Kind.WEIGHTED: read_weighted}.get(entry.kind, read_table)
    return reader(entry.file, entry.head, selection)


def _open_store(entry: Entry, selection: Selection | None) -> Source:
    from ._stores import read_store

    source = read_store(entry, selection)
    if source.form in ("array", "mapping") and not source.notes:
        source.notes = swapped_axes(source.chains, source.draws, "save the array in that order")
    return source.take(selection.positions(source.names())) if selection else source


def _load(source: Source, path: str) -> Found:
    names, values = list(source.names()), Draws._of(source).values
    chains = [
        Chain(path, names, values[c], {name: s[c] for name, s in source.sampler.items()})
        for c in range(source.chains)
    ]
    return Found(chains, list(source.notes), source.max_treedepth)


def open_paths(
    paths: Paths, select: object, *, burn_in_given: bool = False, threads: int | None = None
) -> Source:
    """A single store stays on disk; anything else is loaded."""
    selection = None if select is None else Selection(select)
    entries, notes = find(paths)
    special = {e.kind for e in entries} & {Kind.CODA, Kind.STORE}
    if special and len({entry.kind for entry in entries}) > 1:
        raise fail(some([e.path for e in entries]), "the files of a run must be of one format")

    if Kind.STORE in special and len(entries) == 1:
        source = _open_store(entries[0], selection)
    elif Kind.STORE in special:
        source = combine([_load(_open_store(e, selection), e.path) for e in entries])
    elif Kind.CODA in special:
        indices = [e.file for e in entries if e.file and _coda.is_index(e.head)]
        chains = [(e.file, e.head) for e in entries if e.file and not _coda.is_index(e.head)]
        source = combine(_coda.read_coda(indices, chains, selection))
    else:
        large = sum(entry.file.size for entry in entries if entry.file) > 1 << 22
        count = min(thread_count(threads), len(entries) if large else 1)
        files = side_by_side("Reading", lambda entry: _read_text(entry, selection), entries, count)
        source = combine(files, burn_in_given, count)
    return source.replace(form="flat", template=None, notes=[*notes, *source.notes])
