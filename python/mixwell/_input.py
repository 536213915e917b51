"""Turns any accepted `draws` argument into a `Run`."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

import numpy as np

from ._adapters.arrays import from_arrays, library, swapped_axes
from ._adapters.cmdstanpy import fit_files
from ._adapters.draws import Draws
from ._adapters.registry import from_container
from ._run.run import Run
from ._run.selection import Selection
from ._util.notes import warn_of
from .io._read import open_paths


class InputOptions(TypedDict, total=False):
    """Keywords that every function of draws takes."""

    burn_in: float | None
    """Draws to drop from the start of each chain: a count, or a fraction below 1."""
    select: str | Sequence[str] | None
    """Names of parameters or variables to keep; `*` and `?` are wildcards."""
    chain_axis: int | None
    """The axis of an array that holds the chains; None if it is a single chain."""
    draw_axis: int
    """The axis of an array that holds the draws."""


def _is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def _labelled(draws: Any, options: Mapping[str, Any]) -> Run | None:
    """Input that says for itself where its chains and draws are."""
    if isinstance(draws, Draws):
        return draws._run
    if _is_path(draws) or (isinstance(draws, list | tuple) and draws and all(map(_is_path, draws))):
        return open_paths(draws, options.get("select"), burn_in_given="burn_in" in options)
    if "cmdstanpy" in library(draws):
        return open_paths(fit_files(draws), None)

    return from_container(draws)


def prepare(draws: Any, options: Mapping[str, Any], *, many_chains: bool = False) -> Run:
    """`many_chains` says that more chains than draws are to be expected."""
    if options:
        if unknown := options.keys() - InputOptions.__annotations__.keys():
            raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
        options = {k: v for k, v in options.items() if v is not None or k == "chain_axis"}
    laid_out = "chain_axis" in options or "draw_axis" in options

    run = None if type(draws) is np.ndarray else _labelled(draws, options)
    if run is None:
        run = from_arrays(draws, options)
        if not (laid_out or many_chains):
            advice = "pass chain_axis= and draw_axis= to state another, or this one"
            run.notes = [*run.notes, *swapped_axes(run.chains, run.draws, advice)]
    elif laid_out:
        raise TypeError(
            f"chain_axis and draw_axis apply to plain arrays; got {type(draws).__name__}, "
            "which names its own axes"
        )
    if not isinstance(draws, Draws):
        warn_of(run.notes)
    if "select" in options:
        run = run.take(Selection(options["select"]).positions(run.names()))
    return run.after_burn_in(options["burn_in"]) if "burn_in" in options else run
