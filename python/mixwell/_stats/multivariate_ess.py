"""The multivariate ESS (Vats, Flegal and Jones 2019)."""

import math
from dataclasses import dataclass
from typing import Any, Unpack

from .. import _core
from .._input import InputOptions, prepare
from .._util import checks
from .._util.pickles import public
from .._util.signatures import takes
from .._util.table import Record
from .multivariate import load_for_matrix, name_left_out


@public
@dataclass(frozen=True, eq=False, repr=False)
class MultivariateEss(Record):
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


@public
@dataclass(frozen=True, repr=False)
class MinimumEss(Record):
    """`float()` gives `ess`, which is not rounded."""

    ess: float
    parameters: int
    confidence: float
    tolerance: float

    def __float__(self) -> float:
        return self.ess


@takes(InputOptions)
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
    size = 0 if batch_size is None else checks.integer("batch_size", batch_size, 1)
    run = prepare(draws, options)
    array, limit = load_for_matrix(run, memory_limit)
    found = _core.multivariate_ess(array, checks.thread_count(threads), size, limit)
    left_out, notes = name_left_out(found.left_out, run.names())
    if found.rank and math.isnan(found.ess):
        notes.append(
            f"the means of {found.batches} batches do not span the {found.rank} parameters: "
            "run longer, select fewer, or lower batch_size"
        )
    return MultivariateEss(
        ess=found.ess,
        minimum=minimum_ess(found.rank).ess if found.rank else math.nan,
        rank=found.rank,
        batch_size=found.batch_size,
        batches=found.batches,
        constant=left_out["constant"],
        non_finite=left_out["non_finite"],
        redundant=left_out["redundant"],
        notes=tuple(notes),
    )


def minimum_ess(
    parameters: int, *, confidence: float = 0.95, tolerance: float = 0.05
) -> MinimumEss:
    """The multivariate ESS at which the Monte Carlo error of the mean of `parameters` parameters
    is, with `confidence`, within `tolerance` of the posterior's own spread."""
    count = checks.integer("parameters", parameters, 1)
    levels = checks.real("confidence", confidence), checks.real("tolerance", tolerance)
    return MinimumEss(_core.minimum_ess(count, *levels), count, *levels)
