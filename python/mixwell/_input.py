"""Turns any accepted `draws` argument into a `Run`."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._adapters.arrays import swapped_axes
from ._adapters.draws import Draws, from_draws
from ._adapters.trees import from_arrays
from ._engine.verdict import chosen_cut, in_use, is_automatic, without_padding
from ._run.request import LayoutOptions, Request
from ._run.run import Run, unstacked
from ._util import checks
from ._util.messages import Caution, show, split_names, warn, warn_of


class InputOptions(LayoutOptions, total=False):
    """Keywords that every function of draws takes. `signatures.OPTIONS` describes them."""

    burn_in: float | str | None
    select: str | Sequence[str] | None
    exclude: str | Sequence[str] | None


_NO_REQUEST = Request()


def _is_paths(value: object) -> bool:
    each = value if isinstance(value, list | tuple) and value else [value]
    return all(isinstance(path, str | os.PathLike) for path in each)


def _read_files(paths: Any, request: Request) -> Run:
    from .io._read import open_paths  # only now, since arrays need no reader

    return open_paths(paths, request)


def load(
    draws: Any,
    options: Mapping[str, Any],
    *,
    threads: int | None = None,
    find_statistics: bool = False,
) -> Run:
    """Every draw of the selected parameters, burn-in included."""
    if type(draws) is np.ndarray and not options:  # spares a small array the time of the checks
        return from_arrays(draws, _NO_REQUEST)
    checks.keywords(options, InputOptions)
    request = Request.of(options, threads)
    request.find_statistics = find_statistics
    if _is_paths(draws):
        return _read_files(draws, request)
    return unstacked(_adapted(draws, request), request.chains, request.interleaved)


def _adapted(draws: Any, request: Request) -> Run:
    if type(draws) is np.ndarray:
        request.refuse_columns("an array")
        return from_arrays(draws, request)
    if isinstance(draws, Run):  # a plot has chosen its draws already
        return draws
    if isinstance(draws, Draws):
        request.refuse_columns("Draws")
        return from_draws(draws, request)
    from ._adapters.registry import from_object  # likewise

    return from_object(draws, request, _read_files)


def after_options(
    draws: Any, options: Mapping[str, Any], *, many_chains: bool = False, shows_notes: bool = False
) -> Run:
    """Every draw that the verdict would judge, with the warnings given.

    `many_chains` says that more chains than draws are to be expected. `shows_notes` says that the
    result carries the run's notes; else a burn-in that was found for the user gets a warning.
    """
    run = without_padding(load(draws, options))
    if not many_chains:
        run = run.noting(*swapped_axes(run))
    if not isinstance(draws, Draws | Run):  # those warned when they were made
        warn_of(run.notes)
    burn_in, judged = options.get("burn_in"), run
    if burn_in is None:
        return run
    if is_automatic(burn_in) and not isinstance(draws, Draws | np.ndarray) and not _is_paths(draws):
        # The verdict takes a variable such as `energy` for the sampler's, and so must its burn-in.
        judged = load(draws, options, find_statistics=True)
    cut, notes = chosen_cut(judged, burn_in)
    for note in notes:
        if isinstance(note, Caution) or (cut and is_automatic(burn_in) and not shows_notes):
            warn(note)
    return (run.window(cut) if cut else run).noting(*notes)


def used_of(run: Run, draws: Any) -> Run:
    """The draws in use, with a warning if that leaves any out."""
    used = in_use(run)
    if not (isinstance(draws, Draws) and draws._run.padded_lengths):  # `read` has warned of that
        warn_of(used.notes[len(run.notes) :])
    return used


def prepare(draws: Any, options: Mapping[str, Any], *, many_chains: bool = False) -> Run:
    """The draws that the verdict's table would be of."""
    return used_of(after_options(draws, options, many_chains=many_chains), draws)


def superchain_codes(superchain_ids: ArrayLike) -> list[int]:
    """The labels as numbers from 0."""
    ids = np.asarray(
        split_names(superchain_ids) if isinstance(superchain_ids, str) else superchain_ids
    )
    if ids.ndim != 1 or any(label is None or label != label for label in ids.tolist()):
        raise ValueError(
            f"superchain_ids must be a label for each chain; got {show(superchain_ids)}"
        )
    codes: list[int] = np.unique(ids, return_inverse=True)[1].tolist()
    return codes
