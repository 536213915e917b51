"""R-hat (Vehtari et al. 2021) and nested R-hat (Margossian et al. 2024)."""

from typing import Any, Literal, Unpack, get_args

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._engine.blocks import compute
from .._engine.shaping import shaped
from .._input import InputOptions, prepare
from .._util import checks
from .._util.messages import show, split_names
from .._util.signatures import for_each_parameter, takes

RhatMethod = Literal["rank", "z_scale", "folded", "split", "identity"]
_RHAT_METHODS = get_args(RhatMethod)


@for_each_parameter
@takes(InputOptions)
def rhat(
    draws: Any,
    *,
    method: RhatMethod = "rank",
    threads: int | None = None,
    **options: Unpack[InputOptions],
) -> Any:
    """R-hat of each parameter. Above 1.01, the chains have not mixed well enough.

    `method` is `rank` (the larger of the next two), `z_scale` (split chains of normal scores),
    `folded` (the same of |x - median|), `split` (split chains of the draws) or `identity` (whole
    chains). A constant or non-finite parameter gets NaN.
    """
    checks.choice("method", method, _RHAT_METHODS)
    run = prepare(draws, options)
    return shaped(run, compute(run, _core.rhat, _core.RhatMethod[method], threads=threads))


def superchain_codes(superchain_ids: ArrayLike) -> list[int]:
    """The labels as numbers from 0."""
    ids = np.asarray(
        split_names(superchain_ids) if isinstance(superchain_ids, str) else superchain_ids
    )
    if ids.ndim != 1 or any(label is None or label != label for label in ids.tolist()):
        raise ValueError(
            f"superchain_ids must be a label for each chain; got {show(superchain_ids)}"
        )
    codes: list[int] = np.unique(ids, return_inverse=True)[1].tolist()
    return codes


@for_each_parameter
@takes(InputOptions)
def nested_rhat(
    draws: Any,
    superchain_ids: ArrayLike,
    *,
    method: RhatMethod = "identity",
    threads: int | None = None,
    **options: Unpack[InputOptions],
) -> Any:
    """Nested R-hat (Margossian et al. 2024), for many short chains; one draw a chain is enough.

    `superchain_ids` has a label for each chain, the same for chains that started at the same point.
    By default the chains are neither split nor ranked; `method` is as in `rhat`.
    """
    checks.choice("method", method, _RHAT_METHODS)
    codes = superchain_codes(superchain_ids)
    run = prepare(draws, options, many_chains=True)
    if run.positions and len(codes) > run.positions[-1]:
        codes = [codes[c] for c in run.positions]
        if len(set(map(codes.count, codes))) > 1:
            raise ValueError("an unfinished chain is left out, so the superchains differ in size")
    values = compute(run, _core.nested_rhat, codes, _core.RhatMethod[method], threads=threads)
    return shaped(run, values)
