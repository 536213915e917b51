"""Autocorrelation, and the autocorrelation time."""

from typing import Any, Literal, Unpack

import numpy as np

from .. import _core
from .._engine.blocks import compute
from .._engine.shaping import shaped
from .._input import InputOptions, prepare
from .._run.run import Run
from .._util import checks
from .._util.messages import some, warn
from .._util.signatures import for_each_parameter, takes


@for_each_parameter
@takes(InputOptions)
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
    return shaped(run, compute(run, _core.autocorr, last, threads=threads), "chain", "lag")


@for_each_parameter
@takes(InputOptions)
def autocorr_time(
    draws: Any,
    *,
    method: Literal["geyer", "sokal"] = "geyer",
    window: float = 5.0,
    threads: int | None = None,
    **options: Unpack[InputOptions],
) -> Any:
    """The integrated autocorrelation time of each parameter.

    `geyer` is the number of draws divided by the mean's ESS. `sokal` is emcee's estimate, with
    `window` as its `c`; it needs chains some 50 times longer than the time that it reports, and
    leaves out a frozen chain with a warning.
    """
    checks.choice("method", method, ("geyer", "sokal"))
    constant = checks.real("window", window)
    run = prepare(draws, options)
    if method == "sokal":
        _warn_of_frozen_chains(run)
    estimator = _core.AutocorrTimeMethod[method]
    return shaped(run, compute(run, _core.autocorr_time, estimator, constant, threads=threads))


def _warn_of_frozen_chains(run: Run) -> None:
    frozen = compute(run, _core.frozen_chains, threads=1)
    if run.draws > 1 and frozen.any():
        chains = some([run.chain_labels[c] for c in np.flatnonzero(frozen.any(axis=1))])
        names = run.names()
        where = some([names[p] for p in np.flatnonzero(frozen.any(axis=0))])
        warn(
            f"chains that are frozen were left out of the autocorrelation time: {chains}, in "
            f"{where}"
        )
