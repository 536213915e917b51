"""Monte Carlo errors (Vehtari et al. 2021)."""

from dataclasses import dataclass
from typing import Any, Literal, Unpack

from numpy.typing import ArrayLike

from .. import _core
from .._engine.blocks import compute
from .._engine.shaping import long_columns, per_item, shaped
from .._input import InputOptions, prepare
from .._util import checks
from .._util.pickles import public
from .._util.signatures import for_each_parameter, takes
from .._util.table import Table, Tabular
from .ess import check_prob


@for_each_parameter
@takes(InputOptions)
def mcse(
    draws: Any,
    *,
    method: Literal["mean", "sd", "median", "quantile"] = "mean",
    prob: ArrayLike | None = None,
    threads: int | None = None,
    **options: Unpack[InputOptions],
) -> Any:
    """The Monte Carlo standard error of each parameter's `mean`, `sd`, `median` or `quantile`.

    `prob` is the quantile's probability; a list of them adds a leading axis.
    """
    checks.choice("method", method, ("mean", "sd", "median", "quantile"))
    check_prob(method, prob, ("quantile",), ())
    run = prepare(draws, options)
    if prob is None:
        return shaped(run, compute(run, _core.mcse, _core.McseMethod[method], threads=threads))
    probs = checks.probabilities("prob", prob)
    values = compute(run, _core.mcse_quantile, probs.ravel().tolist(), threads=threads)
    return per_item(run, values, probs.ndim > 0, "quantile")


@public
@dataclass(frozen=True, eq=False, repr=False)
class QuantileErrorInterval(Tabular):
    """Where a quantile would lie with endless draws. It unpacks as `lower, upper`.

    If a list of `probs` was asked for, both have a leading axis for it.
    """

    lower: Any
    upper: Any
    probs: tuple[float, ...] | None = None

    def __iter__(self) -> Any:
        return iter((self.lower, self.upper))

    def _as_table(self) -> Table:
        axes = {} if self.probs is None else {"prob": self.probs}
        return Table(long_columns({"lower": self.lower, "upper": self.upper}, **axes))


@takes(InputOptions)
def quantile_error_interval(
    draws: Any,
    prob: ArrayLike,
    *,
    confidence: float = 0.9,
    threads: int | None = None,
    **options: Unpack[InputOptions],
) -> QuantileErrorInterval:
    """The central Monte Carlo error interval of each parameter's quantile at `prob`."""
    probs, level = checks.probabilities("prob", prob), checks.real("confidence", confidence)
    run = prepare(draws, options)
    ends = compute(
        run, _core.quantile_error_interval, probs.ravel().tolist(), level, threads=threads
    )
    lower, upper = (
        per_item(run, end, probs.ndim > 0, "quantile") for end in (ends.lower, ends.upper)
    )
    return QuantileErrorInterval(lower, upper, tuple(probs.tolist()) if probs.ndim else None)
