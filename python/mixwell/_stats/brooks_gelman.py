"""The univariate measures of Brooks and Gelman (1998)."""

from dataclasses import dataclass
from typing import Any, Unpack

from .. import _core
from .._engine.blocks import compute
from .._engine.shaping import long_columns, shaped
from .._input import InputOptions, prepare
from .._run.run import Run
from .._util import checks
from .._util.pickles import public
from .._util.signatures import takes
from .._util.table import Table, Tabular
from .flags import flag_names


@public
@dataclass(frozen=True, eq=False, repr=False)
class ScaleRatio(Tabular):
    """`psrf` is `numerator / denominator`, the pooled scale over the chains' mean scale, times the
    correction if one was asked for. Each field keeps the input's form."""

    psrf: Any
    numerator: Any
    denominator: Any
    flags: Any

    def _as_table(self) -> Table:
        columns = long_columns(vars(self))
        return Table(columns, badness=columns["psrf"])


@public
@dataclass(frozen=True, eq=False, repr=False)
class Coverage(Tabular):
    """`coverage` is `numerator / denominator`: the mean count of pooled draws within a chain's
    interval, over the count of all draws. Each field keeps the input's form."""

    coverage: Any
    numerator: Any
    denominator: Any
    flags: Any

    def _as_table(self) -> Table:
        columns = long_columns(vars(self))
        return Table(columns, badness=-columns["coverage"])


def _ratio_fields(run: Run, found: _core.RatioColumns) -> list[Any]:
    fields = found.value, found.numerator, found.denominator, flag_names(found.flags)
    return [shaped(run, values) for values in fields]


@takes(InputOptions)
def interval_psrf(
    draws: Any,
    *,
    prob: float = 0.8,
    corrected: bool = False,
    threads: int | None = None,
    **options: Unpack[InputOptions],
) -> ScaleRatio:
    """The length of the pooled central interval over the mean length of the chains' own.

    `corrected` multiplies it by the square root of (d + 3)/(d + 1). With heavy tails it can be far
    too optimistic, so use it beside `gelman_rubin` or `coverage`.
    """
    arguments = checks.real("prob", prob), checks.boolean("corrected", corrected)
    run = prepare(draws, options)
    return ScaleRatio(
        *_ratio_fields(run, compute(run, _core.interval_psrf, *arguments, threads=threads))
    )


@takes(InputOptions)
def moment_psrf(
    draws: Any,
    *,
    order: float = 3,
    corrected: bool = False,
    threads: int | None = None,
    **options: Unpack[InputOptions],
) -> ScaleRatio:
    """The pooled absolute central moment of any `order` over the chains' mean (equation 3.1).

    All three fields are `order`-th roots, on the scale of a standard deviation. `corrected` is as
    in `interval_psrf`.
    """
    arguments = checks.real("order", order), checks.boolean("corrected", corrected)
    run = prepare(draws, options)
    return ScaleRatio(
        *_ratio_fields(run, compute(run, _core.moment_psrf, *arguments, threads=threads))
    )


@takes(InputOptions)
def coverage(
    draws: Any, *, prob: float = 0.8, threads: int | None = None, **options: Unpack[InputOptions]
) -> Coverage:
    """The mean share of all draws within a chain's central interval: `prob` at convergence."""
    level = checks.real("prob", prob)
    run = prepare(draws, options)
    return Coverage(*_ratio_fields(run, compute(run, _core.coverage, level, threads=threads)))
