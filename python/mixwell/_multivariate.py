"""Statistics of all parameters together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from . import _checks, _core
from ._inputs import InputOptions, prepare
from ._source import Source
from ._variable import Array

_LEFT_OUT = {
    "constant": "left out as constant",
    "non_finite": "left out as not finite",
    "redundant": "left out as linear functions of earlier parameters",
    "stuck": "the chains are stuck apart in",
}


@dataclass(frozen=True, eq=False)
class MultivariatePsrf:
    """The distance of V, the pooled covariance, from W, the covariance within chains.

    `max_root` is the largest a'Va / a'Wa, `mpsrf` its square root, and `direction` that a, of unit
    length, in the order of `names`. `max_psrf` is the largest uncorrected PSRF of one parameter.
    `eigenvalues` are the `rank` eigenvalues of W^-1 V, descending. `constant`, `non_finite` and
    `redundant` name the parameters left out. If `stuck` names any, the chains differ in a direction
    in which none moves, and the criteria are infinite. `notes` says all this in words.
    """

    mpsrf: float
    max_root: float
    trace_ratio: float
    det_ratio: float
    max_psrf: float
    log_det_pooled: float
    log_det_within: float
    eigenvalues: Array
    direction: Array
    rank: int
    names: tuple[str, ...]
    constant: tuple[str, ...]
    non_finite: tuple[str, ...]
    redundant: tuple[str, ...]
    stuck: tuple[str, ...]
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        shown = ("mpsrf", "max_root", "trace_ratio", "det_ratio", "rank")
        numbers = ", ".join(f"{name}={getattr(self, name):.6g}" for name in shown)
        return f"MultivariatePsrf({numbers}, notes={self.notes!r})"


@dataclass(frozen=True, eq=False)
class MultivariateEss:
    """`minimum` is `minimum_ess` of `rank` parameters. The names are as in `MultivariatePsrf`."""

    ess: float
    minimum: float
    rank: int
    batch_size: int
    batches: int
    constant: tuple[str, ...]
    non_finite: tuple[str, ...]
    redundant: tuple[str, ...]
    notes: tuple[str, ...]


@dataclass(frozen=True)
class MinimumEss:
    """`float()` gives `ess`, which is not rounded."""

    ess: float
    parameters: int
    confidence: float
    tolerance: float

    def __float__(self) -> float:
        return self.ess


def _name_left_out(fields: dict[str, Any], names: Sequence[str]) -> list[str]:
    """Replaces indices by names, and returns a note for each kind."""
    kinds = [kind for kind in _LEFT_OUT if kind in fields]
    fields.update({kind: tuple(names[i] for i in fields[kind]) for kind in kinds})
    return [f"{_LEFT_OUT[kind]}: {_checks.some(fields[kind])}" for kind in kinds if fields[kind]]


def criteria_from_core(fields: dict[str, Any], names: tuple[str, ...]) -> MultivariatePsrf:
    notes = _name_left_out(fields, names)
    if fields.pop("too_wide"):
        notes.append(
            "there are more parameters than chains x (draws - 1), so W is singular and only "
            "trace_ratio exists"
        )
    if not fields["direction"].size:
        fields["direction"] = np.full(len(names), math.nan)
    return MultivariatePsrf(**fields, names=names, notes=tuple(notes))


def _screen(source: Source, threads: int | None) -> dict[str, Any]:
    return _core.screen(source.run("diagonals", threads=threads), source.chains, source.draws)


def load_for_matrix(source: Source, memory_limit: float | None) -> tuple[Array, float]:
    """The draws as one array, and the limit. A store is refused before it is loaded."""
    limit = _core.default_memory_limit
    if memory_limit is not None:
        limit = _checks.real("memory_limit", memory_limit)
    if source.in_place() is None:
        _core.require_matrix_fits(source.size, limit)
    return source.joined(), limit


def multivariate_psrf(
    draws: Any,
    *,
    memory_limit: float | None = None,
    threads: int | None = None,
    **options: Unpack[InputOptions],
) -> MultivariatePsrf:
    """The maximum root (Brooks and Gelman 1998), and the trace and determinant criteria (Nogueira
    et al. 2012).

    The MPSRF of healthy chains grows with the number of parameters; `diagnose` allows for that.
    `memory_limit` bounds the bytes of the covariance matrix (default 2 GiB).
    """
    source = prepare(draws, options)
    if source.size > source.chains * (source.draws - 1):
        fields = _screen(source, threads)
        if fields["too_wide"]:
            return criteria_from_core(fields, source.names())
    array, limit = load_for_matrix(source, memory_limit)
    fields = _core.multivariate_psrf(array, _checks.thread_count(threads), limit)
    return criteria_from_core(fields, source.names())


def trace_ratio(
    draws: Any, *, threads: int | None = None, **options: Unpack[InputOptions]
) -> float:
    """tr V / tr W alone, which forms no matrix and so suits any number of parameters."""
    source = prepare(draws, options)
    fields = _screen(source, threads)
    if fields["non_finite"]:
        left_out = {"non_finite": fields["non_finite"]}
        _checks.warn(_name_left_out(left_out, source.names())[0])
    return float(fields["trace_ratio"])


def multivariate_ess(
    draws: Any,
    *,
    batch_size: int | None = None,
    memory_limit: float | None = None,
    threads: int | None = None,
    **options: Unpack[InputOptions],
) -> MultivariateEss:
    """The multivariate ESS of Vats, Flegal and Jones (2019), from the batch means of all chains.

    `batch_size` defaults to the square root of a chain's length. It should be well above the
    autocorrelation time, and leave far more batches than parameters; else the ESS is too high.
    """
    size = 0 if batch_size is None else _checks.integer("batch_size", batch_size, 1)
    source = prepare(draws, options)
    array, limit = load_for_matrix(source, memory_limit)
    fields = _core.multivariate_ess(array, _checks.thread_count(threads), size, limit)
    notes, rank = _name_left_out(fields, source.names()), fields["rank"]
    if rank and math.isnan(fields["ess"]):
        notes.append(
            f"the means of {fields['batches']} batches do not span the {rank} parameters: "
            "run longer, select fewer, or lower batch_size"
        )
    minimum = minimum_ess(rank).ess if rank else math.nan
    return MultivariateEss(**fields, minimum=minimum, notes=tuple(notes))


def minimum_ess(
    parameters: int, *, confidence: float = 0.95, tolerance: float = 0.05
) -> MinimumEss:
    """The multivariate ESS at which the Monte Carlo error of the mean of `parameters` parameters
    is, with `confidence`, within `tolerance` of the posterior's own spread."""
    count = _checks.integer("parameters", parameters, 1)
    levels = _checks.real("confidence", confidence), _checks.real("tolerance", tolerance)
    return MinimumEss(_core.minimum_ess(count, *levels), count, *levels)
