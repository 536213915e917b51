"""Turing, through MCMCChains."""

from .dialect import Dialect

TURING = Dialect(
    {"numerical_error": "divergent", "tree_depth": "tree_depth", "hamiltonian_energy": "energy"},
    markers=("hamiltonian_energy", "is_accept", "numerical_error"),
    bookkeeping=(
        "acceptance_rate hamiltonian_energy_error log_density logjoint loglikelihood logprior lp "
        "max_hamiltonian_energy_error n_steps nom_step_size step_size"
    ),
)
