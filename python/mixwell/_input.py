"""Turns any accepted `draws` argument into a `Run`."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ._adapters.arrays import swapped_axes
from ._adapters.cmdstanpy import from_cmdstanpy, is_cmdstanpy
from ._adapters.draws import Draws, from_draws
from ._adapters.trees import from_arrays
from ._engine.burn_in import after_burn_in, is_automatic
from ._run.request import LayoutOptions, Request
from ._run.run import Run
from ._run.stacking import unstacked
from ._util import checks
from ._util.notes import Caution, warn, warn_of


class InputOptions(LayoutOptions, total=False):
    """Keywords that every function of draws takes. `signatures.OPTIONS` describes them."""

    burn_in: float | str | None
    select: str | Sequence[str] | None
    exclude: str | Sequence[str] | None


def _is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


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
    checks.keywords(options, InputOptions)
    request = Request.of(options, threads)
    request.find_statistics = find_statistics
    return unstacked(_adapted(draws, request), request.chains)


def _adapted(draws: Any, request: Request) -> Run:
    if _is_path(draws) or (isinstance(draws, list | tuple) and draws and all(map(_is_path, draws))):
        return _read_files(draws, request)
    if type(draws) is np.ndarray:
        request.refuse_columns("an array")
        return from_arrays(draws, request)
    if isinstance(draws, Draws):
        request.refuse_columns("Draws")
        return from_draws(draws, request)
    if is_cmdstanpy(draws):
        return from_cmdstanpy(draws, request, _read_files)
    from ._adapters.registry import from_object  # likewise

    return from_object(draws, request)


def prepare(draws: Any, options: Mapping[str, Any], **how: bool) -> Run:
    return prepared(load(draws, options), draws, options, **how)


def prepared(
    run: Run,
    draws: Any,
    options: Mapping[str, Any],
    *,
    many_chains: bool = False,
    whole: bool = False,
    shows_notes: bool = False,
) -> Run:
    """The run of `draws` after burn-in: as many of each chain as the shortest has, unless `whole`.

    `many_chains` says that more chains than draws are to be expected. `shows_notes` says that the
    result carries the run's notes; else a burn-in that was found for the user gets a warning.
    """
    if not whole:
        run = run.common()
        if not run.draws:
            raise ValueError("draws must not be empty; got a chain of no draws")
    if not many_chains:
        run = run.noting(*swapped_axes(run))
    if not isinstance(draws, Draws):  # those warned when they were made
        warn_of(run.notes)
    kept = after_burn_in(run, options.get("burn_in"))
    if is_automatic(options.get("burn_in")):
        note = kept.notes[-1]
        if isinstance(note, Caution) or (kept.dropped > run.dropped and not shows_notes):
            warn(note)
    return kept
