"""BlackJAX, whose statistics are the fields of `NUTSInfo` and `HMCInfo`."""

import numpy as np

from .dialect import Dialect, Translation


def _limit_from_turns(found: Translation) -> None:
    theirs = found.theirs
    if {"is_turning", "is_divergent"} <= theirs.keys():
        # Nothing else ends a tree.
        ended = np.maximum(theirs["is_turning"], theirs["is_divergent"])
        found.ours["at_depth_limit"] = 1 - ended
    elif {"is_accepted", "num_integration_steps"} <= theirs.keys():
        found.no_trees()


BLACKJAX = Dialect(
    {"is_divergent": "divergent", "num_trajectory_expansions": "tree_depth", "energy": "energy"},
    markers=("is_divergent", "num_trajectory_expansions"),
    bookkeeping="acceptance_rate logdensity",
    derive=_limit_from_turns,
    derived_from=("is_turning", "is_accepted", "num_integration_steps"),
    reported={"num_integration_steps": "leapfrog_steps"},
)
