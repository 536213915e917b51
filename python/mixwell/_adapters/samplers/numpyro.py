"""NumPyro, which counts leapfrog steps and records no depth."""

import numpy as np

from .dialect import Dialect, Translation, fills_a_tree

# A tree is whole unless a U-turn or a divergence ends a subtree: in over 90% of transitions even on
# improper posteriors. Static HMC takes such a number of steps only by accident.
_LEAST_SHARE_OF_WHOLE_TREES = 0.3


def _depth_from_steps(found: Translation) -> None:
    steps = found.theirs.get("num_steps")
    if steps is None or "tree_depth" in found.ours:
        return
    if fills_a_tree(steps[np.isfinite(steps)]).mean() < _LEAST_SHARE_OF_WHOLE_TREES:
        found.no_trees()
    else:
        found.ours["tree_depth"] = np.ceil(np.log2(np.maximum(steps, 0) + 1))


NUMPYRO = Dialect(
    {"diverging": "divergent", "energy": "energy"},
    markers=("diverging",),
    bookkeeping="accept_prob mean_accept_prob potential_energy adapt_state.step_size",
    prefix=r"hmc_state\.",
    derive=_depth_from_steps,
    derived_from=("num_steps",),
    reported={"accept_prob": "acceptance", "num_steps": "leapfrog_steps"},
)
