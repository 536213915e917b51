"""NumPyro's MCMC object."""

from typing import Any

import numpy as np

from .._run.run import Run
from .._run.variable import Variable
from .arrays import arrange


def from_numpyro(mcmc: Any) -> Run:
    variables = [
        Variable(name, arrange(f"draws[{name!r}]", value, {}, []))
        for name, value in mcmc.get_samples(group_by_chain=True).items()
    ]
    fields = mcmc.get_extra_fields(group_by_chain=True)
    sampler = {name: np.asarray(v) for name, v in fields.items() if getattr(v, "ndim", 0) == 2}
    return Run(variables, "mapping", sampler=sampler)
