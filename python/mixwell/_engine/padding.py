"""Finds where the chains of an interrupted run end, when NaN fills the rest."""

from collections.abc import Sequence

import numpy as np

from .. import _core
from .._run.run import Run
from .._run.variable import Variable


def lengths_before_padding(run: Run) -> tuple[int, ...]:
    """Each chain's length without the last draws that are NaN in every parameter.

    Whole numbers cannot be NaN, so they have no say. A run that is all NaN keeps its lengths.
    """
    everything = (*run.variables, *run.unselected)
    floats = [v.unselected() for v in everything if v.size and v.data.dtype.kind not in "iub"]
    if not floats or not _may_be_padded(floats, run):
        return run.lengths
    lengths = np.zeros(run.chains, int)
    for variable in floats:
        for block in variable.blocks():
            lengths = np.maximum(lengths, _core.lengths_before_padding(block, run.lengths))
    return tuple(lengths.tolist()) if lengths.any() else run.lengths


def _may_be_padded(variables: Sequence[Variable], run: Run) -> bool:
    """A look at the last draws of one block, which spares reading a store twice."""
    shortest = min(run.lengths)
    start = max(0, shortest - 1)
    ends = next(variables[0].window(start).blocks())
    lengths = [length - start for length in run.lengths]
    return _core.lengths_before_padding(ends, lengths) != lengths
