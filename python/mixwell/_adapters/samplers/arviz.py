"""ArviZ's names for any sampler's statistics, and the plain ones that people type."""

import numpy as np

from .dialect import Dialect, Translation, fills_a_tree


def _no_trees_in_static_hmc(found: Translation) -> None:
    """ArviZ makes up a depth, and a flag for its limit, from NumPyro's count of steps."""
    steps = found.theirs.get("n_steps")
    if steps is None or found.theirs.keys() & {"reached_max_treedepth", "maxdepth_reached"}:
        return
    fixed = np.fmin.reduce(steps, axis=1) == np.fmax.reduce(steps, axis=1)
    if steps.shape[1] > 1 and fixed.all() and not fills_a_tree(steps[:, 0]).all():
        found.no_trees()


ARVIZ = Dialect(
    {
        "diverging": "divergent",
        "divergent": "divergent",
        "tree_depth": "tree_depth",
        "treedepth": "tree_depth",
        "reached_max_tree_depth": "at_depth_limit",
        "energy": "energy",
    },
    markers=("diverging", "reached_max_tree_depth"),
    bookkeeping="acceptance_rate lp n_steps step_size step_size_nom",
    derive=_no_trees_in_static_hmc,
    reported={
        "acceptance_rate": "acceptance",
        "step_size": "step_size",
        "n_steps": "leapfrog_steps",
    },
)
