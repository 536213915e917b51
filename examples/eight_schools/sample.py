"""Samples the eight schools model (Rubin 1981) with NumPyro's NUTS, and writes the two CSV files.

The centred form has a funnel that NUTS cannot explore. The non-centred form has none.
"""

from pathlib import Path

import jax
import numpy as np
import numpyro
from numpyro.distributions import HalfCauchy, Normal
from numpyro.infer import MCMC, NUTS

EFFECTS = np.array([28.0, 8, -3, 7, -1, 1, 18, 12])
ERRORS = np.array([15.0, 10, 16, 11, 9, 11, 10, 18])
CHAINS, DRAWS = 4, 1000


def model(centred: bool) -> None:
    mu = numpyro.sample("mu", Normal(0, 5))
    tau = numpyro.sample("tau", HalfCauchy(5))
    with numpyro.plate("school", 8):
        if centred:
            theta = numpyro.sample("theta", Normal(mu, tau))
        else:
            theta = numpyro.deterministic("theta", mu + tau * numpyro.sample("z", Normal()))
        numpyro.sample("y", Normal(theta, ERRORS), obs=EFFECTS)


def write(path: Path, centred: bool) -> None:
    kernel = NUTS(model, target_accept_prob=0.8 if centred else 0.95)
    mcmc = MCMC(
        kernel,
        num_warmup=1000,
        num_samples=DRAWS,
        num_chains=CHAINS,
        chain_method="vectorized",
        progress_bar=False,
    )
    mcmc.run(jax.random.key(8), centred, extra_fields=("diverging", "energy"))
    draws, statistics = mcmc.get_samples(), mcmc.get_extra_fields()
    columns = {
        "chain": np.repeat(np.arange(CHAINS), DRAWS),
        "divergent__": statistics["diverging"],
        "energy__": statistics["energy"],
        "mu": draws["mu"],
        "tau": draws["tau"],
        **{f"theta[{j + 1}]": draws["theta"][:, j] for j in range(8)},
    }
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, fmt="%.5g", delimiter=",", header=",".join(columns), comments="")


if __name__ == "__main__":
    numpyro.enable_x64()
    write(Path(__file__).with_name("centred.csv"), centred=True)
    write(Path(__file__).with_name("noncentred.csv"), centred=False)
