"""The statistics of Hamiltonian samplers, under the names that each sampler gives them."""

from collections.abc import Mapping

import numpy as np

from .._util.words import some
from .variable import Array

_NAMES = {
    "divergent": ("divergent__", "n_divergent__", "diverging", "divergent", "numerical_error"),
    "tree_depth": ("treedepth__", "tree_depth", "treedepth", "depth"),
    "energy": ("energy__", "energy", "hamiltonian_energy"),
}
USUAL_TREE_DEPTH = 10


def statistic(sampler: Mapping[str, Array], which: str) -> Array | None:
    """`divergent`, `tree_depth` or `energy`, as (chain, draw)."""
    name = next((name for name in _NAMES[which] if name in sampler), None)
    if name is not None:
        return np.asarray(sampler[name], dtype=np.float64)
    if which == "tree_depth" and "num_steps" in sampler:  # NumPyro's
        depth: Array = np.ceil(np.log2(np.asarray(sampler["num_steps"], dtype=np.float64) + 1))
        return depth
    return None


def require_known(sampler: Mapping[str, Array]) -> None:
    known = [*(name for names in _NAMES.values() for name in names), "num_steps"]
    if sampler and not sampler.keys() & set(known):
        raise ValueError(f"sampler must hold one of {', '.join(known)}; got {some(list(sampler))}")


def depth_limit(sampler: Mapping[str, Array], known: int | None) -> int:
    """If the run does not record its limit, the usual one, unless some tree went deeper."""
    depths = statistic(sampler, "tree_depth")
    if known is not None or depths is None:
        return known or USUAL_TREE_DEPTH
    deepest = int(np.max(depths, initial=1, where=np.isfinite(depths)))
    if "reached_max_treedepth" in sampler:  # PyMC's
        return deepest if np.any(sampler["reached_max_treedepth"]) else deepest + 1
    return USUAL_TREE_DEPTH if deepest <= USUAL_TREE_DEPTH else deepest + 1
