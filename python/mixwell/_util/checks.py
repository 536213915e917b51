"""Checks of arguments, with errors that name the argument, the rule and the value."""

import importlib
import numbers
import os
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .words import show


def choice(name: str, value: object, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}; got {show(value)}")
    return value


def real(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number; got {show(value)}")
    return float(value)


def integer(name: str, value: object, least: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer; got {show(value)}")
    if not least <= int(value) < 2**53:
        raise ValueError(f"{name} must be at least {least} and below 2^53; got {value}")
    return int(value)


def reals(name: str, value: object) -> NDArray[np.float64]:
    try:
        array = np.asarray(value)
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


def burn_in_draws(burn_in: object, draws: int) -> int:
    """How many draws a count, or a fraction below 1, drops from a chain of `draws`."""
    if burn_in is None:
        return 0
    value = real("burn_in", burn_in)
    if not (0 <= value < 1 or (value > 1 and value.is_integer()) or _is_integer_one(burn_in)):
        raise ValueError(
            f"burn_in must be a whole number of draws or a fraction below 1; got {burn_in}"
        )
    dropped = int(value * draws + 1e-9) if value < 1 else int(value)
    if dropped >= draws:
        raise ValueError(f"burn_in must leave some of the {draws} draws a chain; got {burn_in}")
    return dropped


def _is_integer_one(value: object) -> bool:
    """1.0 might mean one draw or all of them; 1 is one draw."""
    return isinstance(value, numbers.Integral) and int(value) == 1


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
    if points := [integer(name, point) for point in value]:
        return points
    raise ValueError(f"{name} must not be empty; got {show(value)}")
