"""Stan, whose own names end in two underscores."""

from .dialect import Dialect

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
