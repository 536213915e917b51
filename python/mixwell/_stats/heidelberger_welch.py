"""Heidelberger and Welch's tests. Each field of the result is (chain, ...)."""

from dataclasses import dataclass
from typing import Any, Unpack

from .. import _core
from .._engine.blocks import compute
from .._engine.shaping import long_columns
from .._input import InputOptions, prepare
from .._util import checks
from .._util.pickles import public
from .._util.signatures import takes
from .._util.table import Table, Tabular
from .flags import shaped_fields


@public
@dataclass(frozen=True, eq=False, repr=False)
class HeidelbergerWelch(Tabular):
    """`start` is the first draw kept, from 0; `mean` and `halfwidth` are a 95% interval from there
    on. All three are NaN for a chain that is not `stationary`."""

    stationary: Any
    start: Any
    p_value: Any
    halfwidth_ok: Any
    mean: Any
    halfwidth: Any
    flags: Any
    chain_labels: tuple[str, ...] | None = None

    def _as_table(self) -> Table:
        fields = {name: value for name, value in vars(self).items() if name != "chain_labels"}
        columns = long_columns(fields, chain=self.chain_labels)
        return Table(
            columns,
            {"stationary": ~columns["stationary"] & (columns["p_value"] >= 0)},
            "not stationary after any cut",
            -columns["p_value"],
            counts=("start",),
            expendable=("halfwidth", "mean", "flags", "halfwidth_ok"),
        )


@takes(InputOptions)
def heidelberger_welch(
    draws: Any,
    *,
    alpha: float = 0.05,
    tolerance: float = 0.1,
    threads: int | None = None,
    **options: Unpack[InputOptions],
) -> HeidelbergerWelch:
    """Drops 0%, 10%, ... 40% of a chain until the rest passes a Cramér-von Mises test at `alpha`.

    It then asks whether the mean's half-width is at most `tolerance` times the mean.
    """
    arguments = checks.real("alpha", alpha), checks.real("tolerance", tolerance)
    run = prepare(draws, options)
    found = compute(run, _core.heidelberger_welch, *arguments, threads=threads)
    return HeidelbergerWelch(**shaped_fields(run, found, "chain"), chain_labels=run.chain_labels)
