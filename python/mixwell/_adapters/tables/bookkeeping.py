"""Columns that a sampler keeps for itself, and columns that may be weights."""

import re
from collections.abc import Mapping

import numpy as np

from ..._run.variable import Array
from ..._util.messages import Caution, fail
from .source import Sampled, plain

# A program is known by all of the first names, and its own columns are then the second.
_PROGRAMS = {
    "PhyloBayes": ({"topo", "time"}, {"topo", "time"}),
    "PhyloBayes 3": ({"cycle", "timecycle"}, {"treegen", "time", "timecycle"}),
    "BayesTraits": ({"lh", "treeno"}, {"treeno", "harmonicmean"}),
    "LALInference": ({"cycle", "logpost"}, {"timestamp", "temperature", "chaintemp"}),
}
_ACCEPTANCE = re.compile(
    r"(n|num|mean)?acc(ept(ed|ance)?)?(rate|ratio|prob|frac|fraction)|accepted"
)
_CLOCK = re.compile(r"(cpu|wall|elapsed|run)?time(stamp)?|elapsed|seconds|secs")
_WEIGHT = re.compile(
    r"(importance|sample|imp|is)?(log|ln)?(weights?|wts?)|logw|lnw|mult|multiplicity|repeats"
)
_LIKELIHOOD = re.compile(r"(log|ln)?(l|like|lik|likelihood)")
_NESTED = {"logvol", "logx", "loglbirth", "nlive", "logwt"}
_FEWEST_ROWS = 16  # a parameter rises this often in a row only by a rare chance

NOT_A_CHAIN = (
    "its samples are weighted and ordered by likelihood, so they are no Markov chain and these "
    "diagnostics do not apply. For estimates, resample them by weight: "
    "pandas.DataFrame(samples).sample(1000, replace=True, weights=weights).to_csv('draws.csv')"
)


def plain_names(table: Sampled) -> dict[int, str]:
    """Of the scalars, which alone can be bookkeeping. A wide table has few."""
    return {k: plain(name) for k, name in enumerate(table.header) if not name.endswith("]")}


def _never_falls(values: Array) -> bool:
    steps = np.diff(values)
    return len(values) >= _FEWEST_ROWS and bool(np.all(steps >= 0) and np.mean(steps > 0) > 0.5)


def bookkeeping_columns(table: Sampled, names: Mapping[int, str]) -> set[int]:
    present = set(names.values())
    own = {name for marks, columns in _PROGRAMS.values() if marks <= present for name in columns}
    found = {column for column, name in names.items() if name in own}
    for column, name in names.items():
        if _ACCEPTANCE.fullmatch(name) and not np.any(table.sample(column) < 0):
            found.add(column)
        if _CLOCK.fullmatch(name) and _never_falls(table.sample(column)):
            found.add(column)
    return found


def weight_warnings(table: Sampled, names: Mapping[int, str]) -> list[str]:
    """Raises for a nested sampler's output."""
    weights = [column for column, name in names.items() if _WEIGHT.fullmatch(name)]
    ordered = weights and any(
        _never_falls(table.sample(column))
        for column, name in names.items()
        if _LIKELIHOOD.fullmatch(name)
    )
    if ordered or len(_NESTED.intersection(names.values())) > 1:
        raise fail(table.where, f"this is a nested sampler's output: {NOT_A_CHAIN}")
    return [
        Caution(
            f"column {table.header[column]!r} may be a weight, and the rows were not weighted. "
            "If it is one, these estimates are wrong: repeat or resample the rows by it first. "
            "If it is a parameter, all is well"
        )
        for column in weights
        if names[column].startswith(("log", "ln")) or not np.any(table.sample(column) < 0)
    ]
