"""BlackJAX's states and infos, stacked over the draws as `jax.lax.scan` returns them."""

import dataclasses
from typing import Any

import numpy as np

from .._run.request import Request
from .._run.run import Run
from .._run.statistics import Statistics
from .arrays import is_named_tuple
from .given_statistics import with_statistics
from .trees import from_arrays


def _is_state(value: Any) -> bool:
    return is_named_tuple(value) and {"position", "logdensity"} <= set(value._fields)


def _info_fields(value: Any) -> list[str]:
    """Those of its fields that show it to be an info."""
    fields = value._fields if is_named_tuple(value) else ()
    return [name for name in ("is_divergent", "acceptance_rate") if name in fields]


def _history(draws: Any) -> tuple[Any, Any] | None:
    """The states or positions, and the infos if there are any."""
    if _is_state(draws):
        return draws, None
    if type(draws) is not tuple or len(draws) != 2:
        return None
    if _info_fields(draws[1]):
        return draws
    return _history(draws[1]) if _is_state(draws[0]) else None  # the last state, then the history


def is_blackjax(draws: Any) -> bool:
    return _history(draws) is not None


def from_blackjax(draws: Any, request: Request) -> Run:
    history = _history(draws)
    assert history is not None
    states, infos = history
    if _is_state(states):
        one_for_each_draw = states.logdensity
    else:
        one_for_each_draw = getattr(infos, _info_fields(infos)[0])
    if np.ndim(one_for_each_draw) == 1 and not request.axes:
        request = dataclasses.replace(request, axes={"chain_axis": None})
    run = from_arrays(states.position if _is_state(states) else states, request)
    if infos is not None:
        return with_statistics(run, infos, request.axes)
    return run.replace(statistics=Statistics(where_to_get="Pass the pair (states, infos)"))
