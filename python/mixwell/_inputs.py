"""Turns any accepted `draws` argument into a `Source`."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

import numpy as np

from ._arrays import arrange, swapped_axes
from ._checks import warn_of
from ._draws import Draws
from ._source import Source
from ._variable import Variable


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


def from_arrays(draws: Any, options: Mapping[str, Any]) -> Source:
    """An array, a list of chains, or a mapping of names to those."""
    notes: list[str] = []
    if type(draws) is np.ndarray or not isinstance(draws, Mapping):
        variable = Variable("x", arrange("draws", draws, options, notes))
        if not variable.size:
            raise ValueError(f"draws must not be empty; got shape {tuple(variable.data.shape)}")
        return Source([variable], "array", notes=notes)
    variables = [
        Variable(name, arrange(f"draws[{name!r}]", value, options, notes))
        for name, value in draws.items()
    ]
    return Source(variables, "mapping", notes=list(dict.fromkeys(notes)))


def _is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def _labelled(draws: Any, options: Mapping[str, Any]) -> Source | None:
    """Input that says for itself where its chains and draws are."""
    if isinstance(draws, Draws):
        return draws._source
    if _is_path(draws) or (isinstance(draws, list | tuple) and draws and all(map(_is_path, draws))):
        from .io._read import open_paths

        return open_paths(draws, options.get("select"), burn_in_given="burn_in" in options)
    from ._containers import from_container

    return from_container(draws)


def prepare(draws: Any, options: Mapping[str, Any], *, many_chains: bool = False) -> Source:
    """`many_chains` says that more chains than draws are to be expected."""
    if options:
        if unknown := options.keys() - InputOptions.__annotations__.keys():
            raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
        options = {k: v for k, v in options.items() if v is not None or k == "chain_axis"}
    laid_out = "chain_axis" in options or "draw_axis" in options

    source = None if type(draws) is np.ndarray else _labelled(draws, options)
    if source is None:
        source = from_arrays(draws, options)
        if not (laid_out or many_chains):
            advice = "pass chain_axis= and draw_axis= to state another, or this one"
            source.notes = [*source.notes, *swapped_axes(source.chains, source.draws, advice)]
    elif laid_out:
        raise TypeError(
            f"chain_axis and draw_axis apply to plain arrays; got {type(draws).__name__}, "
            "which names its own axes"
        )
    if not isinstance(draws, Draws):
        warn_of(source.notes)
    if "select" in options:
        from ._select import Selection

        source = source.take(Selection(options["select"]).positions(source.names()))
    return source.after_burn_in(options["burn_in"]) if "burn_in" in options else source
