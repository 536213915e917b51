"""Tests of one chain at a time. Each field of a result is (chain, ...), in the input's form."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from . import _checks
from ._flags import flag_names
from ._inputs import InputOptions, prepare
from ._variable import Array


@dataclass(frozen=True, eq=False)
class Geweke:
    """If `starts` is not None, the other fields have a leading axis for it."""

    z: Any
    p_value: Any
    flags: Any
    starts: Array | None


@dataclass(frozen=True, eq=False)
class RafteryLewis:
    """`total` includes `burn_in`. `minimum` is what independent draws would need, and `dependence`
    is `total / minimum`. At a thinning of `thin`, the indicator passes for a first-order chain."""

    burn_in: Any
    total: Any
    minimum: Any
    dependence: Any
    thin: Any
    flags: Any


@dataclass(frozen=True, eq=False)
class HeidelbergerWelch:
    """`start` is the first draw kept, from 0; `mean` and `halfwidth` are a 95% interval from there
    on. All three are NaN for a chain that is not `stationary`."""

    stationary: Any
    start: Any
    p_value: Any
    halfwidth_ok: Any
    mean: Any
    halfwidth: Any
    flags: Any


def geweke(
    draws: Any,
    *,
    first: float = 0.1,
    last: float = 0.5,
    method: str = "ar",
    starts: int | Sequence[int] | None = None,
    threads: int | None = None,
    **options: Unpack[InputOptions],
) -> Geweke:
    """Geweke's z: the mean of a chain's `first` fraction against that of its `last`.

    The spectral density at zero comes from an autoregression (`ar`) or a lag window (`hac`).
    `starts` repeats the test without the draws before each start: give the starts, or how many to
    spread over the first half of the chain.
    """
    windows = _checks.real("first", first), _checks.real("last", last)
    _checks.choice("method", method, ("ar", "hac"))
    source = prepare(draws, options)
    points = [0] if starts is None else _checks.count_or_list("starts", starts)
    if isinstance(points, int):
        spread = np.linspace(0, source.draws // 2, min(points, source.draws))
        points = sorted(set(spread.astype(int).tolist()))
    if max(points) >= source.draws:
        raise ValueError(f"starts must be below the {source.draws} draws; got {max(points)}")
    values = source.run("geweke", *windows, method, points, threads=threads)
    dims = ["chain"]
    if starts is not None:
        values, dims = values.reshape(3, len(points), source.chains, -1), ["start", "chain"]
    z, p_value, flags = (source.shaped(v, *dims) for v in (*values[:2], flag_names(values[2])))
    return Geweke(z, p_value, flags, None if starts is None else np.array(points))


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
    names = ("quantile", "accuracy", "confidence", "tolerance")
    arguments = list(map(_checks.real, names, (quantile, accuracy, confidence, tolerance)))
    source = prepare(draws, options)
    values = source.run("raftery_lewis", *arguments, threads=threads)
    return RafteryLewis(
        *(source.shaped(v, "chain") for v in (*values[:-1], flag_names(values[-1])))
    )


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
    arguments = _checks.real("alpha", alpha), _checks.real("tolerance", tolerance)
    source = prepare(draws, options)
    stationary, start, p_value, precise, mean, halfwidth, flags = source.run(
        "heidelberger_welch", *arguments, threads=threads
    )
    fields = (stationary > 0, start, p_value, precise > 0, mean, halfwidth, flag_names(flags))
    return HeidelbergerWelch(*(source.shaped(values, "chain") for values in fields))
