"""Pareto k (Vehtari et al. 2024)."""

from dataclasses import dataclass
from typing import Any, Unpack

from .. import _core
from .._engine.blocks import compute
from .._engine.shaping import long_columns
from .._input import InputOptions, prepare
from .._util.pickles import public
from .._util.signatures import takes
from .._util.table import Table, Tabular
from .flags import shaped_fields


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
