"""Chains that follow each other in one, as R's as.matrix and NumPyro's get_samples give them."""

import numpy as np

from .run import Run
from .variable import Array, Variable, is_dask


def unstacked(run: Run, chains: int | None) -> Run:
    """With each chain cut into equal parts, so that there are `chains` in all."""
    if chains is None or chains == run.chains:
        return run
    parts, rest = divmod(chains, run.chains)
    if rest or run.dropped or len(set(run.lengths)) > 1:
        raise ValueError(f"chains is {chains}, but the input has {run.chains} chains of its own")
    if run.draws % parts:
        raise ValueError(
            f"chains must divide the {run.chains * run.draws:,} draws evenly; got {chains}. "
            "Chains of unequal length need a column that says which chain a row is from"
        )

    def cut(values: Array) -> Array:
        return values.reshape(chains, run.draws // parts, *values.shape[2:])

    def cut_variable(variable: Variable) -> Variable:
        data = variable.data
        return variable.with_data(cut(data if is_dask(data) else np.asarray(data[:, :])))

    labels = [f"{label}:{k}" for label in run.chain_labels for k in range(parts)]
    return run.replace(
        variables=list(map(cut_variable, run.variables)),
        unselected=list(map(cut_variable, run.unselected)),
        statistics=run.statistics.changed(cut),
        given_labels=tuple(labels) if run.chains > 1 else None,
        given_lengths=None,
        numbering=None,
        superchains=None,
        axes="stated",
    )
