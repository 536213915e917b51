"""R-hat, ESS and MCSE (Vehtari et al. 2021), nested R-hat, and autocorrelation."""

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._inputs import InputOptions, prepare
from ._source import Source
from ._variable import Array

_RHAT_METHODS = ("rank", "z_scale", "folded", "split", "identity")
_ESS_METHODS = ("bulk", "tail", "mean", "sd", "median", "mad", "quantile", "local", "identity")


def rhat(
    draws: Any, *, method: str = "rank", threads: int | None = None, **options: Unpack[InputOptions]
) -> Any:
    """R-hat of each parameter. Above 1.01, the chains have not mixed well enough.

    `method` is `rank` (the larger of the next two), `z_scale` (split chains of normal scores),
    `folded` (the same of |x - median|), `split` (split chains of the draws) or `identity` (whole
    chains). A constant or non-finite parameter gets NaN.
    """
    _checks.choice("method", method, _RHAT_METHODS)
    source = prepare(draws, options)
    return source.shaped(source.run("rhat", method, threads=threads))


def nested_rhat(
    draws: Any,
    superchain_ids: ArrayLike,
    *,
    method: str = "identity",
    threads: int | None = None,
    **options: Unpack[InputOptions],
) -> Any:
    """Nested R-hat (Margossian et al. 2024), for many short chains; one draw a chain is enough.

    `superchain_ids` has a label for each chain, the same for chains that started at the same point.
    By default the chains are neither split nor ranked; `method` is as in `rhat`.
    """
    _checks.choice("method", method, _RHAT_METHODS)
    ids = np.asarray(superchain_ids)
    if ids.ndim != 1 or any(label is None or label != label for label in ids.tolist()):
        raise ValueError(
            f"superchain_ids must be a label for each chain; got {_checks.show(superchain_ids)}"
        )
    source = prepare(draws, options, many_chains=True)
    codes = np.unique(ids, return_inverse=True)[1].tolist()
    return source.shaped(source.run("nested_rhat", codes, method, threads=threads))


def _check_prob(
    method: str, prob: object, needing: tuple[str, ...], taking: tuple[str, ...]
) -> None:
    if prob is None and method in needing:
        raise ValueError(f"prob must be given for method {method!r}; got None")
    if prob is not None and method not in needing + taking:
        raise ValueError(f"prob must be None for method {method!r}; got {_checks.show(prob)}")


def _per_item(source: Source, values: Array, several: bool, dim: str) -> Any:
    return source.shaped(values, dim) if several else source.shaped(values[0])


def _tail_probabilities(prob: object) -> tuple[float, float]:
    probs = _checks.probabilities("prob", prob)
    if probs.ndim == 0:
        if not 0 < probs < 1 or probs == 0.5:
            raise ValueError(f"prob must be strictly between 0 and 1, and not 0.5; got {prob}")
        return min(float(probs), 1 - float(probs)), max(float(probs), 1 - float(probs))
    if probs.size != 2:
        raise ValueError(f"prob must be one or two probabilities; got {_checks.show(prob)}")
    return probs[0], probs[1]


def ess(
    draws: Any,
    *,
    method: str = "bulk",
    prob: ArrayLike | None = None,
    threads: int | None = None,
    **options: Unpack[InputOptions],
) -> Any:
    """The effective sample size of each parameter. Below 400, R-hat and MCSE are unreliable.

    `method` is `bulk`, `tail`, `mean`, `sd`, `median`, `mad`, `quantile`, `local` or `identity`
    (`mean` on whole chains). `prob` is a probability for `quantile`, and a pair (lower, upper) for
    `local`; a list of those adds a leading axis. For `tail` it replaces (0.05, 0.95).
    """
    _checks.choice("method", method, _ESS_METHODS)
    _check_prob(method, prob, ("quantile", "local"), ("tail",))
    source = prepare(draws, options)
    if prob is None:
        return source.shaped(source.run("ess", method, threads=threads))
    if method == "tail":
        return source.shaped(source.run("ess_tail", _tail_probabilities(prob), threads=threads))
    if method == "quantile":
        probs = _checks.probabilities("prob", prob)
        values = source.run("ess_quantile", probs.ravel().tolist(), threads=threads)
        return _per_item(source, values, probs.ndim > 0, "quantile")
    pairs = _checks.reals("prob", prob)
    if pairs.ndim not in (1, 2) or pairs.shape[-1] != 2 or not pairs.size:
        raise ValueError(
            f"prob must be (lower, upper), or a list of such; got {_checks.show(prob)}"
        )
    values = source.run("ess_local", pairs.reshape(-1, 2).tolist(), threads=threads)
    return _per_item(source, values, pairs.ndim > 1, "interval")


def mcse(
    draws: Any,
    *,
    method: str = "mean",
    prob: ArrayLike | None = None,
    threads: int | None = None,
    **options: Unpack[InputOptions],
) -> Any:
    """The Monte Carlo standard error of each parameter's `mean`, `sd`, `median` or `quantile`.

    `prob` is the quantile's probability; a list of them adds a leading axis.
    """
    _checks.choice("method", method, ("mean", "sd", "median", "quantile"))
    _check_prob(method, prob, ("quantile",), ())
    source = prepare(draws, options)
    if prob is None:
        return source.shaped(source.run("mcse", method, threads=threads))
    probs = _checks.probabilities("prob", prob)
    values = source.run("mcse_quantile", probs.ravel().tolist(), threads=threads)
    return _per_item(source, values, probs.ndim > 0, "quantile")


@dataclass(frozen=True, eq=False)
class QuantileErrorInterval:
    """Where a quantile would lie with endless draws. It unpacks as `lower, upper`."""

    lower: Any
    upper: Any

    def __iter__(self) -> Any:
        return iter((self.lower, self.upper))


def quantile_error_interval(
    draws: Any,
    prob: ArrayLike,
    *,
    confidence: float = 0.9,
    threads: int | None = None,
    **options: Unpack[InputOptions],
) -> QuantileErrorInterval:
    """The central Monte Carlo error interval of each parameter's quantile at `prob`."""
    probs, level = _checks.probabilities("prob", prob), _checks.real("confidence", confidence)
    source = prepare(draws, options)
    ends = source.run("quantile_error_interval", probs.ravel().tolist(), level, threads=threads)
    return QuantileErrorInterval(*(_per_item(source, e, probs.ndim > 0, "quantile") for e in ends))


def autocorr(
    draws: Any,
    *,
    max_lag: int | None = None,
    threads: int | None = None,
    **options: Unpack[InputOptions],
) -> Any:
    """Each chain's autocorrelation, (chain, lag, ...), at lags 0 to `max_lag` (default: all)."""
    source = prepare(draws, options)
    last = source.draws - 1 if max_lag is None else _checks.integer("max_lag", max_lag)
    return source.shaped(source.run("autocorr", last, threads=threads), "chain", "lag")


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
    _checks.choice("method", method, ("geyer", "sokal"))
    constant = _checks.real("window", window)
    source = prepare(draws, options)
    return source.shaped(source.run("autocorr_time", method, constant, threads=threads))
