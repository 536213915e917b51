"""Raftery and Lewis's run length. Each field of the result is (chain, ...)."""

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

_TOO_SHORT = "A chain shorter than the minimum needs more draws, or a larger accuracy."


@public
@dataclass(frozen=True, eq=False, repr=False)
class RafteryLewis(Tabular):
    """`total` includes `burn_in`. `minimum` is what independent draws would need, and `dependence`
    is `total / minimum`. At a thinning of `thin`, the indicator passes for a first-order chain."""

    burn_in: Any
    total: Any
    minimum: Any
    dependence: Any
    thin: Any
    flags: Any
    chain_labels: tuple[str, ...] | None = None

    def _as_table(self) -> Table:
        fields = {name: value for name, value in vars(self).items() if name != "chain_labels"}
        columns = long_columns(fields, chain=self.chain_labels)
        dependence = columns["dependence"]
        short = any("too short" in flags for flags in columns["flags"])
        return Table(
            columns,
            {"dependence": dependence > 5},
            "dependence over 5",
            dependence,
            counts=("burn_in", "total", "minimum", "thin"),
            expendable=("thin", "flags", "minimum"),
            footer=(_TOO_SHORT,) if short else (),
        )


@takes(InputOptions)
def raftery_lewis(
    draws: Any,
    *,
    quantile: float = 0.025,
    accuracy: float = 0.005,
    confidence: float = 0.95,
    tolerance: float = 0.001,
    threads: int | None = None,
    **options: Unpack[InputOptions],
) -> RafteryLewis:
    """The run length that pins a `quantile`'s probability to within `accuracy`, with `confidence`.

    These are the paper's q, r and s; burn-in ends within `tolerance` of stationarity. A chain
    shorter than the minimum length (3,746 by default) gets NaN, that minimum, and a flag.
    """
    target = checks.real("quantile", quantile), checks.real("accuracy", accuracy)
    levels = checks.real("confidence", confidence), checks.real("tolerance", tolerance)
    run = prepare(draws, options)
    found = compute(run, _core.raftery_lewis, *target, *levels, threads=threads)
    return RafteryLewis(**shaped_fields(run, found, "chain"), chain_labels=run.chain_labels)
