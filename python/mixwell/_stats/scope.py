"""Says what a verdict covered, and what it did not."""

import math

import numpy as np

from .. import _core
from .._run.run import Run
from .._run.statistics import Statistics
from .._util.messages import counted, listed, option
from .summary import Summary

_OF_THE_SAMPLER = {"divergences": "divergences", "e_bfmi": "E-BFMI", "tree_depth": "tree depth"}
_OF_THE_DRAWS = {
    "mixing": "mixing",
    "stationarity": "drift",
    "between_chains": "whether chains agree",
    "joint": "joint faults",
}


def _unchecked_statistics(statistics: Statistics, found: _core.Diagnosis) -> list[str]:
    missing = [name for name in _OF_THE_SAMPLER if name in found.not_checked]
    sentences = []
    if found.depth_limit_unknown:
        missing.remove("tree_depth")
        advice = f"Pass {option('max_treedepth')}."
        sentences.append(f"Not checked: tree depth, whose limit is unknown. {advice}")
    elif "tree_depth" in missing and not statistics.builds_trees:
        missing.remove("tree_depth")
        sentences.append("The sampler builds no trees, so there is no tree depth to check.")
    if not missing:
        return sentences
    words = listed([_OF_THE_SAMPLER[name] for name in missing])
    if not statistics.where_to_get:
        return [f"Not checked: {words}, which this kind of sampler does not record.", *sentences]
    return [f"Not checked: {words}. {statistics.where_to_get}.", *sentences]


def _extremes(run: Run, table: Summary, found: _core.Diagnosis) -> str:
    """The worst of the figures that the chains were judged by."""
    figures = []
    if not math.isnan(found.largest_nested_rhat):
        figures.append(f"largest nested R-hat {found.largest_nested_rhat:.3f}")
    elif not run.ensemble:
        return table._extremes()
    if run.ensemble and not math.isnan(ess := np.fmin.reduce(table.ess_bulk)):
        figures.append(f"at least {ess / table.chains:,.0f} autocorrelation times")
    return f": {', '.join(figures)}" if figures else ""


def describe_scope(run: Run, table: Summary, found: _core.Diagnosis) -> str:
    """One line."""
    lengths = run.lengths
    span = f"{min(lengths):,} to " if min(lengths) < max(lengths) else ""
    chains = counted(run.chains, "walker" if run.ensemble else "chain")
    size = f"{chains} of {span}{counted(max(lengths), 'draw')}, {counted(run.size, 'parameter')}"
    made = [words for name, words in _OF_THE_SAMPLER.items() if name in found.checked]
    also = f"; also {listed(made)}" if made else ""
    sentences = [f"Checked {size}{_extremes(run, table, found)}{also}."]
    sentences += _unchecked_statistics(run.statistics, found)
    # One parameter has no joint faults to miss.
    skipped = [name for name in found.not_checked if name != "joint" or run.size > 1]
    if others := [words for name, words in _OF_THE_DRAWS.items() if name in skipped]:
        sentences.append(f"These draws allow no check of {listed(others, 'or')}.")
    if "between_ensembles" in skipped:
        sentences.append("Only a second ensemble could show that this one is stuck as a whole.")
    if not run.given_labels and any(finding.chains for finding in found.findings):
        sentences.append("Chains and draws count from 0.")
    return " ".join(sentences)
