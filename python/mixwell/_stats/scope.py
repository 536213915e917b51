"""Says what a verdict covered, and what it did not."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._run.run import Run
from .._run.statistics import USUAL_TREE_DEPTH, Statistics
from .._util.notes import Caution
from .._util.words import counted, listed, some
from .summary import Summary

_OF_THE_SAMPLER = {"divergences": "divergences", "e_bfmi": "E-BFMI", "tree_depth": "tree depth"}
_OF_THE_DRAWS = {
    "mixing": "mixing",
    "stationarity": "drift",
    "between_chains": "whether chains agree",
    "joint": "joint faults",
}


def statistics_notes(run: Run, lengths: Sequence[int]) -> list[str]:
    """What had to be assumed, and which draws a statistic does not cover."""
    statistics = run.statistics
    notes: list[str] = []
    for name, values in statistics.known.items():
        within = np.arange(run.draws) < np.array(lengths)[:, None]
        missing = np.isnan(values).all(axis=2) & within
        if missing.any():
            labels = [run.chain_labels[c] for c in np.flatnonzero(missing.any(axis=1))]
            notes.append(
                Caution(
                    f"the sampler statistic {name!r} is missing, and so not checked, for "
                    f"{missing.sum():,} of {within.sum():,} draws (chains: {some(labels)})"
                )
            )
    if statistics.limit_is_a_guess() and not statistics.exceeds_the_usual_limit():
        notes.append(
            f"the run does not record its tree depth limit, so {USUAL_TREE_DEPTH} was assumed: "
            "pass max_treedepth= (--max-treedepth) if it was another"
        )
    return notes


def _unchecked_statistics(statistics: Statistics, not_checked: Sequence[str]) -> list[str]:
    missing = [name for name in _OF_THE_SAMPLER if name in not_checked]
    sentences = []
    if "tree_depth" in missing and statistics.exceeds_the_usual_limit():
        missing.remove("tree_depth")
        sentences.append("Not checked: tree depth, whose limit is unknown. Pass max_treedepth=.")
    elif "tree_depth" in missing and not statistics.builds_trees:
        missing.remove("tree_depth")
        sentences.append("The sampler builds no trees, so there is no tree depth to check.")
    if not missing:
        return sentences
    words = listed([_OF_THE_SAMPLER[name] for name in missing])
    if not statistics.where_to_get:
        return [f"Not checked: {words}, which this kind of sampler does not record.", *sentences]
    return [f"Not checked: {words}. {statistics.where_to_get}.", *sentences]


def _extremes(run: Run, table: Summary, found: Mapping[str, Any]) -> str:
    """The worst of the figures that the chains were judged by."""
    figures = []
    if not math.isnan(found["nested_rhat"]):
        figures.append(f"largest nested R-hat {found['nested_rhat']:.3f}")
    elif not run.ensemble:
        return table._extremes()
    if run.ensemble and not math.isnan(ess := np.fmin.reduce(table.ess_bulk)):
        figures.append(f"at least {ess / table.chains:,.0f} autocorrelation times")
    return f": {', '.join(figures)}" if figures else ""


def describe_scope(
    run: Run, lengths: Sequence[int], table: Summary, found: Mapping[str, Any]
) -> str:
    """One line. `found` is the core's verdict."""
    span = f"{min(lengths):,} to " if min(lengths) < max(lengths) else ""
    chains = counted(run.chains, "walker" if run.ensemble else "chain")
    size = f"{chains} of {span}{counted(max(lengths), 'draw')}, {counted(run.size, 'parameter')}"
    made = [words for name, words in _OF_THE_SAMPLER.items() if name in found["checked"]]
    also = f"; also {listed(made)}" if made else ""
    sentences = [f"Checked {size}{_extremes(run, table, found)}{also}."]
    sentences += _unchecked_statistics(run.statistics, found["not_checked"])
    # One parameter has no joint faults to miss.
    skipped = [name for name in found["not_checked"] if name != "joint" or run.size > 1]
    if others := [words for name, words in _OF_THE_DRAWS.items() if name in skipped]:
        sentences.append(f"These draws allow no check of {listed(others, 'or')}.")
    if "between_ensembles" in skipped:
        sentences.append("Only a second ensemble could show that this one is stuck as a whole.")
    if not run.given_labels and any(finding["chains"] for finding in found["findings"]):
        sentences.append("Chains and draws count from 0.")
    return " ".join(sentences)
