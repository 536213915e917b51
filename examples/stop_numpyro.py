"""Runs NumPyro's NUTS on the eight schools model, 250 draws at a time, until it may stop."""

import jax
import numpy as np
from numpyro.infer import MCMC, NUTS

import mixwell
from eight_schools.sample import model


def run() -> mixwell.MonitorResult:
    names = ["mu", "tau", *(f"theta[{j + 1}]" for j in range(8))]
    monitor = mixwell.Monitor(4, names, mcse_relative=0.02)
    kernel = NUTS(model, target_accept_prob=0.95)
    mcmc = MCMC(
        kernel,
        num_warmup=500,
        num_samples=250,
        num_chains=4,
        chain_method="vectorized",
        progress_bar=False,
    )
    mcmc.warmup(jax.random.key(0), centred=False)
    while not (result := monitor.check()).converged:
        print(result)
        mcmc.run(mcmc.post_warmup_state.rng_key, centred=False)
        mcmc.post_warmup_state = mcmc.last_state
        draws = mcmc.get_samples(group_by_chain=True)
        for chain, block in enumerate(np.dstack([draws["mu"], draws["tau"], draws["theta"]])):
            monitor.push(chain, block)
    return result


if __name__ == "__main__":
    final = run()
    print(final, final.summary, sep="\n")
