"""Checks of arguments, with errors that name the argument, the rule and the value."""

import importlib
import itertools
import numbers
import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .messages import show

# Far above real use. They refuse a mistake before it fills the memory.
MOST_POINTS = 100_000  # bins of a histogram, or points of a curve
MOST_LISTED = 10_000_000  # entries of a list, or random points to draw

# What other libraries call our options.
_ELSEWHERE = {
    **dict.fromkeys(
        ("var_names", "varnames", "variables", "variable", "vars", "pars", "params", "parameters"),
        ("parameters", "select"),
    ),
    **dict.fromkeys(("burn", "burnin", "nburn", "discard", "warmup", "tune", "skip"), ("burn_in",)),
    **dict.fromkeys(("n_chains", "nchains", "num_chains"), ("chains",)),
    "axes": ("ax",),
}


def choice(name: str, value: object, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}; got {show(value)}")
    return value


def real(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number; got {show(value)}")
    return float(value)


def integer(name: str, value: object, least: int = 0, most: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer; got {show(value)}")
    if most is not None and int(value) > most:
        raise ValueError(f"{name} must be at most {most:,}; got {value}")
    if not least <= int(value) < 2**53:
        raise ValueError(f"{name} must be at least {least} and below 2^53; got {value}")
    return int(value)


def reals(name: str, value: object) -> NDArray[np.float64]:
    if isinstance(value, range) and value[MOST_LISTED:]:
        raise ValueError(f"{name} must have at most {MOST_LISTED:,} entries; got {value}")
    try:
        as_in_the_command = isinstance(value, str) and "," in value
        array = np.array(str(value).split(","), float) if as_in_the_command else np.asarray(value)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{name} must be a number or a sequence of numbers; got {show(value)}")
    return array.astype(np.float64)


def probabilities(name: str, value: object) -> NDArray[np.float64]:
    """One probability (0-d) or several (1-d). The core checks their range."""
    array = reals(name, value)
    if array.ndim > 1 or array.size == 0:
        raise ValueError(f"{name} must be a probability or a flat list of them; got {show(value)}")
    return array


def thread_count(threads: int | None) -> int:
    if threads is not None:
        return min(integer("threads", threads, 1), 1024)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def optional(module: str, extra: str, purpose: str) -> Any:
    """Imports a module of an extra, or says how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.partition('.')[0]}. Install it with: "
            f"pip install 'mixwell[{extra}]'"
        ) from error


def boolean(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False; got {show(value)}")
    return bool(value)


def count_or_list(name: str, value: object) -> int | list[int]:
    """How many points to spread evenly, or the points themselves."""
    if not isinstance(value, Iterable):
        return integer(name, value, 1)
    points = [integer(name, point) for point in itertools.islice(value, MOST_POINTS + 1)]
    if len(points) > MOST_POINTS:
        raise ValueError(f"{name} must have at most {MOST_POINTS:,} entries")
    if points:
        return points
    raise ValueError(f"{name} must not be empty; got {show(value)}")


def _meant(name: str, known: Collection[str]) -> str | None:
    import difflib

    usual = [ours for ours in _ELSEWHERE.get(name.lower(), ()) if ours in known]
    return next(iter(usual or difflib.get_close_matches(name, known, 1, 0.7)), None)


def keywords(given: Mapping[str, object], known: type) -> None:
    """`known` is the TypedDict of a function's options."""
    if unknown := given.keys() - known.__annotations__.keys():
        meant = _meant(min(unknown), known.__annotations__)
        hint = f"; did you mean {meant!r}?" if meant else ""
        raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}{hint}")
