"""Reads the files of one run."""

from collections.abc import Sequence

from .._adapters.arrays import swapped_axes
from .._adapters.draws import Draws
from .._adapters.tables.chains import Chain, Found, combine
from .._engine.blocks import in_place
from .._run.run import Run
from .._run.selection import Selection
from .._run.variable import BLOCK_VALUES
from .._util.checks import thread_count
from .._util.errors import fail
from .._util.notes import warn_of
from .._util.threads import side_by_side
from .._util.words import some
from ._paths import Paths, find
from .formats import _coda
from .formats._entry import Entry, Kind
from .formats._stan import read_stan
from .formats._stores import read_store
from .formats._table import read_table
from .formats._weighted import read_weighted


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
    run = open_paths(paths, select, burn_in_given=burn_in is not None, threads=threads)
    run = run.after_burn_in(burn_in)
    warn_of(run.notes)
    draws = Draws._of(run)
    if in_place(run) is None and run.chains * run.draws * run.size <= BLOCK_VALUES:
        # Small enough to load, which lets go of the file.
        loaded = Draws(draws.values, draws.names)._run.variables
        return Draws._of(run.replace(variables=loaded))
    return draws


def _read_text(entry: Entry, selection: Selection | None) -> Found:
    assert entry.file is not None
    reader = {Kind.STAN: read_stan, Kind.WEIGHTED: read_weighted}.get(entry.kind, read_table)
    return reader(entry.file, entry.head, selection)


def _open_store(entry: Entry, selection: Selection | None) -> Run:

    run = read_store(entry, selection)
    if run.form in ("array", "mapping") and not run.notes:
        run.notes = swapped_axes(run.chains, run.draws, "save the array in that order")
    return run.take(selection.positions(run.names())) if selection else run


def _load(run: Run, path: str) -> Found:
    names, values = list(run.names()), Draws._of(run).values
    chains = [
        Chain(path, names, values[c], {name: s[c] for name, s in run.sampler.items()})
        for c in range(run.chains)
    ]
    return Found(chains, list(run.notes), run.max_treedepth)


def open_paths(
    paths: Paths, select: object, *, burn_in_given: bool = False, threads: int | None = None
) -> Run:
    """A single store stays on disk; anything else is loaded."""
    selection = None if select is None else Selection(select)
    entries, notes = find(paths)
    special = {e.kind for e in entries} & {Kind.CODA, Kind.STORE}
    if special and len({entry.kind for entry in entries}) > 1:
        raise fail(some([e.path for e in entries]), "the files of a run must be of one format")

    if Kind.STORE in special and len(entries) == 1:
        run = _open_store(entries[0], selection)
    elif Kind.STORE in special:
        run = combine([_load(_open_store(e, selection), e.path) for e in entries])
    elif Kind.CODA in special:
        indices = [e.file for e in entries if e.file and _coda.is_index(e.head)]
        chains = [(e.file, e.head) for e in entries if e.file and not _coda.is_index(e.head)]
        run = combine(_coda.read_coda(indices, chains, selection))
    else:
        large = sum(entry.file.size for entry in entries if entry.file) > 1 << 22
        count = min(thread_count(threads), len(entries) if large else 1)
        files = side_by_side("Reading", lambda entry: _read_text(entry, selection), entries, count)
        run = combine(files, burn_in_given, count)
    return run.replace(form="flat", template=None, notes=[*notes, *run.notes])
