"""nutpie."""

from .dialect import Dialect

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
