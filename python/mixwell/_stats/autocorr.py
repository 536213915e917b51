"""Autocorrelation, and the autocorrelation time."""

from typing import Any, Unpack

from .._engine.kernel import compute
from .._engine.shaping import shaped
from .._input import InputOptions, prepare
from .._util import checks


def autocorr(
    draws: Any,
    *,
    max_lag: int | None = None,
    threads: int | None = None,
    **options: Unpack[InputOptions],
) -> Any:
    """Each chain's autocorrelation, (chain, lag, ...), at lags 0 to `max_lag` (default: all)."""
    run = prepare(draws, options)
    last = run.draws - 1 if max_lag is None else checks.integer("max_lag", max_lag)
    return shaped(run, compute(run, "autocorr", last, threads=threads), "chain", "lag")


def autocorr_time(
    draws: Any,
    *,
    method: str = "geyer",
    window: float = 5.0,
    threads: int | None = None,
    **options: Unpack[InputOptions],
) -> Any:
    """The integrated autocorrelation time of each parameter.

    `geyer` is the number of draws divided by the mean's ESS. `sokal` is emcee's estimate, with
    `window` as its `c`; it needs chains some 50 times longer than the time that it reports.
    """
    checks.choice("method", method, ("geyer", "sokal"))
    constant = checks.real("window", window)
    run = prepare(draws, options)
    return shaped(run, compute(run, "autocorr_time", method, constant, threads=threads))
