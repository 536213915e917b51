"""emcee's sampler."""

from typing import Any

import numpy as np

from .._run.run import Run
from .._run.variable import Variable


def walkers(data: Any, names: list[str] | None = None) -> Run:
    """An ensemble's (walker, step, parameter) data."""
    note = (
        "emcee's walkers are treated as chains, but they are not independent: R-hat and ESS can "
        "look better than they are. Compare separate ensembles too"
    )
    return Run([Variable("x", data, names=names)], "flat" if names else "array", notes=[note])


def from_emcee(sampler: Any) -> Run:
    if not sampler.iteration:
        raise ValueError("draws must not be empty; the emcee sampler has taken no steps")
    data = np.swapaxes(sampler.get_chain(), 0, 1)
    given = getattr(sampler, "parameter_names", None)
    if not given:
        return walkers(data)
    names = [f"x[{i}]" for i in range(data.shape[2])]
    for name, where in given.items():
        for k, position in enumerate(np.atleast_1d(where)):
            names[position] = f"{name}[{k}]" if np.ndim(where) else name
    return walkers(data, names)
