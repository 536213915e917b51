"""Effective sample size (Vehtari et al. 2021)."""

from typing import Any, Literal, Unpack, get_args

from numpy.typing import ArrayLike

from .. import _core
from .._engine.blocks import compute
from .._engine.shaping import per_item, shaped
from .._input import InputOptions, prepare
from .._util import checks
from .._util.messages import show
from .._util.signatures import for_each_parameter, takes

EssMethod = Literal[
    "bulk", "tail", "mean", "sd", "median", "mad", "quantile", "local", "identity", "tracer"
]
_ESS_METHODS = get_args(EssMethod)


def check_prob(
    method: str, prob: object, needing: tuple[str, ...], taking: tuple[str, ...]
) -> None:
    if prob is None and method in needing:
        raise ValueError(f"prob must be given for method {method!r}; got None")
    if prob is not None and method not in needing + taking:
        raise ValueError(f"prob must be None for method {method!r}; got {show(prob)}")


def _tail_probabilities(prob: object) -> tuple[float, float]:
    probs = checks.probabilities("prob", prob)
    if probs.ndim == 0:
        if not 0 < probs < 1 or probs == 0.5:
            raise ValueError(f"prob must be strictly between 0 and 1, and not 0.5; got {prob}")
        return min(float(probs), 1 - float(probs)), max(float(probs), 1 - float(probs))
    if probs.size != 2:
        raise ValueError(f"prob must be one or two probabilities; got {show(prob)}")
    return probs[0], probs[1]


@for_each_parameter
@takes(InputOptions)
def ess(
    draws: Any,
    *,
    method: EssMethod = "bulk",
    prob: ArrayLike | None = None,
    threads: int | None = None,
    **options: Unpack[InputOptions],
) -> Any:
    """The effective sample size of each parameter. Below 400, R-hat and MCSE are unreliable.

    `method` is `bulk`, `tail`, `mean`, `sd`, `median`, `mad`, `quantile`, `local`, `identity`
    (`mean` on whole chains) or `tracer` (Tracer's, summed over the chains).

    `prob` is a probability for `quantile`, and a pair (lower, upper) for
    `local`; a list of those adds a leading axis. For `tail` it replaces (0.05, 0.95).
    """
    checks.choice("method", method, _ESS_METHODS)
    check_prob(method, prob, ("quantile", "local"), ("tail",))
    run = prepare(draws, options)
    if prob is None:
        return shaped(run, compute(run, _core.ess, _core.EssMethod[method], threads=threads))
    if method == "tail":
        return shaped(run, compute(run, _core.ess_tail, _tail_probabilities(prob), threads=threads))
    if method == "quantile":
        probs = checks.probabilities("prob", prob)
        values = compute(run, _core.ess_quantile, probs.ravel().tolist(), threads=threads)
        return per_item(run, values, probs.ndim > 0, "quantile")
    pairs = checks.reals("prob", prob)
    if pairs.ndim not in (1, 2) or pairs.shape[-1] != 2 or not pairs.size:
        raise ValueError(f"prob must be (lower, upper), or a list of such; got {show(prob)}")
    values = compute(run, _core.ess_local, pairs.reshape(-1, 2).tolist(), threads=threads)
    return per_item(run, values, pairs.ndim > 1, "interval")
