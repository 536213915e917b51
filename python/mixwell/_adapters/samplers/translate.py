"""How each sampler names its statistics, and their translation into ours."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ..._run.statistics import Name, Statistics
from ..._run.variable import Array
from ..._util.messages import Caution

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


def _fills_a_tree(steps: Array) -> Array:
    """Whether each count of leapfrog steps is a whole tree's: one less than a power of two."""
    whole: Array = np.log2(np.maximum(steps, 0) + 1) % 1 == 0
    return whole


# Stan's own names end in two underscores.
STAN = Dialect(
    {
        "divergent__": "divergent",
        "n_divergent__": "divergent",
        "treedepth__": "tree_depth",
        "energy__": "energy",
    },
    markers=("divergent__", "n_divergent__", "treedepth__", "accept_stat__"),
    bookkeeping="int_time__ n_leapfrog__ stepsize__",
    reported={
        "accept_stat__": "acceptance",
        "stepsize__": "step_size",
        "n_leapfrog__": "leapfrog_steps",
    },
)


# A Zarr trace of PyMC puts the number of the step before each name.
PYMC = Dialect(
    {
        "diverging": "divergent",
        "tree_depth": "tree_depth",
        "depth": "tree_depth",
        "reached_max_treedepth": "at_depth_limit",
        "energy": "energy",
    },
    markers=("diverging", "reached_max_treedepth", "perf_counter_diff"),
    bookkeeping=(
        "accept accepted acceptance_rate divergences energy_error in_warmup index_in_trajectory "
        "largest_eigval lp max_energy_error mean_tree_accept model_logp n_steps path_length "
        "perf_counter_start process_time_diff scaling smallest_eigval step_size step_size_bar "
        "tree_size tune warning"
    ),
    prefix=r"sampler_\d+__",
    reported={
        "acceptance_rate": "acceptance",
        "mean_tree_accept": "acceptance",
        "accepted": "acceptance",
        "tree_size": "leapfrog_steps",
        "perf_counter_diff": "seconds",
    },
)


NUTPIE = Dialect(
    {
        "diverging": "divergent",
        "depth": "tree_depth",
        "maxdepth_reached": "at_depth_limit",
        "energy": "energy",
    },
    markers=("maxdepth_reached",),
    bookkeeping=(
        "divergence_draw divergence_energy_error divergence_message energy_error fisher_distance "
        "index_in_trajectory logp max_energy_error mean_tree_accept mean_tree_accept_sym n_steps "
        "step_size step_size_bar transformation_index transformation_update_id tuning"
    ),
)


# Through MCMCChains.
TURING = Dialect(
    {"numerical_error": "divergent", "tree_depth": "tree_depth", "hamiltonian_energy": "energy"},
    markers=("hamiltonian_energy", "is_accept", "numerical_error"),
    bookkeeping=(
        "acceptance_rate hamiltonian_energy_error log_density logjoint loglikelihood logprior lp "
        "max_hamiltonian_energy_error n_steps nom_step_size step_size"
    ),
)


def _no_trees_in_static_hmc(found: Translation) -> None:
    """ArviZ makes up a depth, and a flag for its limit, from NumPyro's count of steps."""
    steps = found.theirs.get("n_steps")
    if steps is None or found.theirs.keys() & {"reached_max_treedepth", "maxdepth_reached"}:
        return
    fixed = np.fmin.reduce(steps, axis=1) == np.fmax.reduce(steps, axis=1)
    if steps.shape[1] > 1 and fixed.all() and not _fills_a_tree(steps[:, 0]).all():
        found.no_trees()


# ArviZ's names for any sampler's statistics, and the plain ones that people type.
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


# A tree is whole unless a U-turn or a divergence ends a subtree: in over 90% of transitions even on
# improper posteriors. Static HMC takes such a number of steps only by accident.
_LEAST_SHARE_OF_WHOLE_TREES = 0.3


def _depth_from_steps(found: Translation) -> None:
    """NumPyro counts leapfrog steps and records no depth."""
    steps = found.theirs.get("num_steps")
    if steps is None or "tree_depth" in found.ours:
        return
    if _fills_a_tree(steps[np.isfinite(steps)]).mean() < _LEAST_SHARE_OF_WHOLE_TREES:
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


def _limit_from_turns(found: Translation) -> None:
    theirs = found.theirs
    if {"is_turning", "is_divergent"} <= theirs.keys():
        # Nothing else ends a tree.
        ended = np.maximum(theirs["is_turning"], theirs["is_divergent"])
        found.ours["at_depth_limit"] = 1 - ended
    elif {"is_accepted", "num_integration_steps"} <= theirs.keys():
        found.no_trees()


# The fields of its `NUTSInfo` and `HMCInfo`.
BLACKJAX = Dialect(
    {"is_divergent": "divergent", "num_trajectory_expansions": "tree_depth", "energy": "energy"},
    markers=("is_divergent", "num_trajectory_expansions"),
    bookkeeping="acceptance_rate logdensity",
    derive=_limit_from_turns,
    derived_from=("is_turning", "is_accepted", "num_integration_steps"),
    reported={"num_integration_steps": "leapfrog_steps"},
)

DIALECTS = (STAN, PYMC, NUTPIE, TURING, ARVIZ, NUMPYRO, BLACKJAX)


USED_NAMES = tuple(dict.fromkeys(name for d in DIALECTS for name in (*d.names, *d.derived_from)))
_REPORTED = {theirs: ours for d in DIALECTS for theirs, ours in d.reported.items()}
_PREFIX = re.compile("|".join(dialect.prefix for dialect in DIALECTS if dialect.prefix))
_STEP = re.compile(r"\[\d+\]$")
_FLAGS = ("divergent", "at_depth_limit")


def _bare(name: str) -> str:
    """Without the sampler's prefix, and without the index that a table gives to a step."""
    prefix = _PREFIX.match(name)
    return _STEP.sub("", name[prefix.end() :] if prefix else name)


def is_used(name: str) -> bool:
    return _bare(name).rpartition(".")[2] in USED_NAMES


def is_reported(name: str) -> bool:
    return _bare(name).rpartition(".")[2] in _REPORTED


def reported(recorded: Mapping[str, Array]) -> dict[str, Array]:
    """What `sampler_summary` shows, each as one (chain, draw, step) array."""
    steps = defaultdict(list)
    for name, values in recorded.items():
        if is_reported(name) and values.dtype.kind in "fiub":
            steps[_bare(name).rpartition(".")[2]].append(values.reshape(*values.shape[:2], -1))
    found: dict[str, Array] = {}
    for theirs, ours in _REPORTED.items():
        if theirs in steps:
            found.setdefault(ours, np.concatenate(steps[theirs], axis=2, dtype=float))
    return found


def statistics_among(names: Sequence[str]) -> set[str]:
    """Which of a table's columns, or a mapping's keys, are a sampler's statistics."""
    found: set[str] = set()
    everything = "\n".join(names)  # one search is far quicker than a look at each of many names
    dialects = [d for d in DIALECTS if any(marker in everything for marker in d.markers)]
    if not dialects:
        return found
    bare = {name: _bare(name) for name in names}
    for dialect in dialects:
        if set(dialect.markers).isdisjoint(bare.values()):
            continue
        own = {*dialect.names, *dialect.markers, *dialect.derived_from}
        own.update(dialect.bookkeeping.split())
        found.update(name for name in names if bare[name] in own)
    return found


def unusable(name: str, cause: str) -> Caution:
    return Caution(f"the sampler statistic {name!r} was left out: {cause}")


def _by_step(recorded: Mapping[str, Array], notes: list[str]) -> dict[str, Array]:
    """The statistics that some dialect reads, each as one (chain, draw, step) array."""
    steps = defaultdict(list)
    for name, values in recorded.items():
        bare = _bare(name).rpartition(".")[2]
        if bare not in USED_NAMES and bare != "n_steps":
            continue
        numbers = np.asarray(values, dtype=np.float64).reshape(*values.shape[:2], -1)
        present = numbers[~np.isnan(numbers)]
        is_flag = any(dialect.names.get(bare) in _FLAGS for dialect in DIALECTS)
        if not present.size:
            notes.append(unusable(name, "it holds no numbers"))
        elif is_flag and not np.all((present >= 0) & (present % 1 == 0)):
            notes.append(unusable(name, "it should be true or false"))
        else:
            steps[bare].append(numbers)
    return {name: np.concatenate(parts, axis=2) for name, parts in steps.items()}


def translate(
    recorded: Mapping[str, Array], notes: list[str], depth_limit: int | None = None
) -> Statistics:
    """`recorded` holds (chain, draw, ...) arrays. What cannot be used gets an entry in `notes`."""
    found = Translation(_by_step(recorded, notes))
    for dialect in DIALECTS:
        for theirs, ours in dialect.names.items():
            if theirs in found.theirs:
                found.ours.setdefault(ours, found.theirs[theirs])
    for dialect in DIALECTS:
        if dialect.derive:
            dialect.derive(found)
    if "divergent" not in found.ours:
        unknown = [name for name in recorded if "diverg" in name.lower() and not is_used(name)]
        notes += [unusable(name, "name it 'diverging' if it flags divergences") for name in unknown]
    return Statistics(recorded, found.ours, depth_limit, found.builds_trees)
