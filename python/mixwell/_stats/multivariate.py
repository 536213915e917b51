"""The multivariate criteria of Brooks and Gelman (1998) and Nogueira et al. (2012)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from .. import _core
from .._engine.blocks import in_place, joined
from .._engine.kernel import compute
from .._input import InputOptions, prepare
from .._run.run import Run
from .._run.variable import Array
from .._util import checks
from .._util.notes import warn
from .._util.pickles import public
from .._util.signatures import takes
from .._util.table import Record
from .._util.words import some

_LEFT_OUT = {
    "constant": "left out as constant",
    "non_finite": "left out as not finite",
    "redundant": "left out as linear functions of earlier parameters",
    "stuck": "the chains are stuck apart in",
}


@public
@dataclass(frozen=True, eq=False, repr=False)
class MultivariatePsrf(Record):
    """The distance of V, the pooled covariance, from W, the covariance within chains.

    `max_root` is the largest a'Va / a'Wa, `mpsrf` its square root, and `direction` that a, of unit
    length, in the order of `names`. `max_psrf` is the largest uncorrected PSRF of one parameter.
    `eigenvalues` are the `rank` eigenvalues of W^-1 V, descending. `constant`, `non_finite` and
    `redundant` name the parameters left out. If `stuck` names any, the chains differ in a direction
    in which none moves, and the criteria are infinite. `notes` says all this in words. `r_minus_1`
    is cosmologists' R - 1, the largest eigenvalue of the means' covariance over W.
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

    r_minus_1: float = math.nan


def name_left_out(fields: dict[str, Any], names: Sequence[str]) -> list[str]:
    """Replaces indices by names, and returns a note for each kind."""
    kinds = [kind for kind in _LEFT_OUT if kind in fields]
    fields.update({kind: tuple(names[i] for i in fields[kind]) for kind in kinds})
    return [f"{_LEFT_OUT[kind]}: {some(fields[kind])}" for kind in kinds if fields[kind]]


def criteria_from_core(fields: dict[str, Any], names: tuple[str, ...]) -> MultivariatePsrf:
    notes = name_left_out(fields, names)
    if fields.pop("too_wide"):
        notes.append(
            "there are more parameters than chains x (draws - 1), so W is singular and only "
            "trace_ratio exists"
        )
    if not fields["direction"].size:
        fields["direction"] = np.full(len(names), math.nan)
    return MultivariatePsrf(**fields, names=names, notes=tuple(notes))


def _screen(run: Run, threads: int | None) -> dict[str, Any]:
    return _core.screen(compute(run, "diagonals", threads=threads), run.chains, run.draws)


def load_for_matrix(run: Run, memory_limit: float | None) -> tuple[Array, float]:
    """The draws as one array, and the limit. A store is refused before it is loaded."""
    limit = _core.default_memory_limit
    if memory_limit is not None:
        limit = checks.real("memory_limit", memory_limit)
    if in_place(run) is None:
        _core.require_matrix_fits(run.size, limit)
    return joined(run), limit


@takes(InputOptions)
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
    run = prepare(draws, options)
    if run.size > run.chains * (run.draws - 1):
        fields = _screen(run, threads)
        if fields["too_wide"]:
            return criteria_from_core(fields, run.names())
    array, limit = load_for_matrix(run, memory_limit)
    fields = _core.multivariate_psrf(array, checks.thread_count(threads), limit)
    return criteria_from_core(fields, run.names())


@takes(InputOptions)
def trace_ratio(
    draws: Any, *, threads: int | None = None, **options: Unpack[InputOptions]
) -> float:
    """tr V / tr W alone, which forms no matrix and so suits any number of parameters."""
    run = prepare(draws, options)
    fields = _screen(run, threads)
    if fields["non_finite"]:
        left_out = {"non_finite": fields["non_finite"]}
        warn(name_left_out(left_out, run.names())[0])
    return float(fields["trace_ratio"])
