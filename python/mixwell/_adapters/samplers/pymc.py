"""PyMC. A Zarr trace puts the number of the step before each name."""

from .dialect import Dialect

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
