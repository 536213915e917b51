"""Geweke's test. Each field of the result is (chain, ...)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, Unpack

import numpy as np

from .. import _core
from .._engine.blocks import compute
from .._engine.shaping import long_columns, shaped
from .._input import InputOptions, prepare
from .._run.variable import Array
from .._util import checks
from .._util.pickles import public
from .._util.signatures import takes
from .._util.table import Table, Tabular
from .flags import flag_names


@public
@dataclass(frozen=True, eq=False, repr=False)
class Geweke(Tabular):
    """If `starts` is not None, the other fields have a leading axis for it."""

    z: Any
    p_value: Any
    flags: Any
    starts: Array | None
    chain_labels: tuple[str, ...] | None = None

    def _as_table(self) -> Table:
        axes: dict[str, Any] = {} if self.starts is None else {"start": self.starts.tolist()}
        fields = {"z": self.z, "p_value": self.p_value, "flags": self.flags}
        columns = long_columns(fields, **axes, chain=self.chain_labels)
        size = np.abs(columns["z"])
        return Table(columns, {"z": size > 1.96}, "|z| over 1.96, as 1 in 20 is by chance", size)


@takes(InputOptions)
def geweke(
    draws: Any,
    *,
    first: float = 0.1,
    last: float = 0.5,
    method: Literal["ar", "hac"] = "ar",
    starts: int | Sequence[int] | None = None,
    threads: int | None = None,
    **options: Unpack[InputOptions],
) -> Geweke:
    """Geweke's z: the mean of a chain's `first` fraction against that of its `last`.

    The spectral density at zero comes from an autoregression (`ar`) or a lag window (`hac`).
    `starts` repeats the test without the draws before each start: give the starts, or how many to
    spread over the first half of the chain.
    """
    windows = checks.real("first", first), checks.real("last", last)
    checks.choice("method", method, ("ar", "hac"))
    run = prepare(draws, options)
    points = [0] if starts is None else checks.count_or_list("starts", starts)
    if isinstance(points, int):
        spread = np.linspace(0, run.draws // 2, min(points, run.draws))
        points = sorted(set(spread.astype(int).tolist()))
    if max(points) >= run.draws:
        raise ValueError(f"starts must be below the {run.draws} draws; got {max(points)}")
    found = compute(
        run, _core.geweke, *windows, _core.SpectralMethod[method], points, threads=threads
    )
    axes = {"chain": run.chains} if starts is None else {"start": len(points), "chain": run.chains}
    z, p_value, flags = (
        shaped(run, values.reshape(*axes.values(), -1), *axes)
        for values in (found.z, found.p_value, flag_names(found.flags))
    )
    return Geweke(z, p_value, flags, None if starts is None else np.array(points), run.chain_labels)
