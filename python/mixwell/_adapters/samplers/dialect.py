"""How one sampler names its statistics."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ..._run.statistics import Name
from ..._run.variable import Array

Reported = Literal["acceptance", "step_size", "leapfrog_steps", "seconds"]


@dataclass
class Translation:
    """`theirs` has the sampler's names and `ours` has ours. Arrays are (chain, draw, step)."""

    theirs: Mapping[str, Array]
    ours: dict[Name, Array] = field(default_factory=dict)
    builds_trees: bool = True

    def no_trees(self) -> None:
        self.builds_trees = False
        self.ours.pop("tree_depth", None)
        self.ours.pop("at_depth_limit", None)


@dataclass(frozen=True)
class Dialect:
    names: Mapping[str, Name]
    """Their names for the statistics that the checks use."""
    markers: tuple[str, ...] = ()
    """Names that no model would give a parameter. In a table, one shows the dialect."""
    bookkeeping: str = ""
    """Their other statistics, between spaces, which are then no parameters either."""
    prefix: str = ""
    """A regular expression for what may stand before any of these names."""
    derive: Callable[[Translation], None] | None = None
    """Works out what the sampler records only indirectly."""
    derived_from: tuple[str, ...] = ()
    """The names that `derive` reads."""
    reported: Mapping[str, Reported] = field(default_factory=dict)
    """Their names for what `sampler_summary` shows, and no check uses."""


def fills_a_tree(steps: Array) -> Array:
    """Whether each count of leapfrog steps is a whole tree's: one less than a power of two."""
    whole: Array = np.log2(np.maximum(steps, 0) + 1) % 1 == 0
    return whole
