"""The shape of each parameter's distribution: its HDI, and Pareto k (Vehtari et al. 2024)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Unpack

from .. import _core
from .._engine.blocks import compute
from .._engine.shaping import long_columns, shaped_fields
from .._input import InputOptions, prepare
from .._util import checks
from .._util.pickles import public
from .._util.signatures import takes
from .._util.table import Table, Tabular


@public
@dataclass(frozen=True, eq=False, repr=False)
class Hdi(Tabular):
    """It unpacks as `lower, upper`. Each field keeps the input's form."""

    lower: Any
    upper: Any
    flags: Any
    prob: float

    def __iter__(self) -> Iterator[Any]:
        return iter((self.lower, self.upper))

    def _as_table(self) -> Table:
        return Table(long_columns({"lower": self.lower, "upper": self.upper, "flags": self.flags}))


@takes(InputOptions)
def hdi(
    draws: Any, prob: float = 0.95, *, threads: int | None = None, **options: Unpack[InputOptions]
) -> Hdi:
    """The shortest interval that holds the share `prob` of each parameter's draws.

    It is one interval, so it suits a distribution with one mode.
    """
    level = checks.real("prob", prob)
    run = prepare(draws, options)
    return Hdi(**shaped_fields(run, compute(run, _core.hdi, level, threads=threads)), prob=level)


@public
@dataclass(frozen=True, eq=False, repr=False)
class ParetoK(Tabular):
    """`min_draws` is how many a reliable mean needs. Each field keeps the input's form."""

    k: Any
    min_draws: Any
    flags: Any

    def _as_table(self) -> Table:
        columns = long_columns(vars(self))
        k = columns["k"]
        return Table(columns, {"k": k > 0.7}, "k over 0.7", k, counts=("min_draws",))


@takes(InputOptions)
def pareto_k(draws: Any, *, threads: int | None = None, **options: Unpack[InputOptions]) -> ParetoK:
    """The shape of each parameter's heavier tail, as posterior and ArviZ estimate it.

    The variance exists if k is under 0.5, and the mean if it is under 1. Above 0.7 no practical
    number of draws gives a reliable mean.
    """
    run = prepare(draws, options)
    return ParetoK(**shaped_fields(run, compute(run, _core.pareto_k, threads=threads)))
