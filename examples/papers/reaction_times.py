"""Gelman and Rubin (1992), section 4: from starting points to Table 2.

Usage: python reaction_times.py schiz.csv, with the columns subject, schizophrenic, trial and ms
(the data of Belin and Rubin 1990).
"""

import sys
from pathlib import Path

import numpy as np
from scipy.special import expit, log_expit, logit

import mixwell


def log_posterior(x: np.ndarray, y: np.ndarray, patient: np.ndarray) -> float:
    """With the delays summed out, and the Jacobian of a flat prior on the variances and lambda."""
    a, (log_var_a, beta, logit_lambda, tau, nu, log_var) = x[:17], x[17:]
    if tau <= 0:
        return -np.inf
    residuals, precision = y - a[:, None], np.exp(-log_var)
    prompt, delayed = (-precision * (residuals - shift) ** 2 / 2 for shift in (0, tau))
    mixed = np.logaddexp(log_expit(-logit_lambda) + prompt, log_expit(logit_lambda) + delayed)
    data = np.where(patient[:, None], mixed, prompt).sum() - y.size * log_var / 2
    effects = -np.sum((a - nu - beta * patient) ** 2) / np.exp(log_var_a) / 2 - 17 * log_var_a / 2
    return data + effects + log_var_a + log_var + log_expit(logit_lambda) + log_expit(-logit_lambda)


def gibbs(
    x: np.ndarray, y: np.ndarray, patient: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    a, (log_var_a, beta, logit_lambda, tau, nu, log_var) = x[:17], x[17:]
    var_a, var, share, draws = np.exp(log_var_a), np.exp(log_var), expit(logit_lambda), []
    for _ in range(200):
        odds = logit(share) + tau * (y - a[:, None] - tau / 2) / var
        z = patient[:, None] & (rng.random(y.shape) < expit(odds))
        precision = 1 / var_a + 30 / var
        weighted = (nu + beta * patient) / var_a + (y - tau * z).sum(1) / var
        a = rng.normal(weighted / precision, precision**-0.5)
        share = rng.beta(z.sum() + 1, 30 * patient.sum() - z.sum() + 1)
        tau = rng.normal((y - a[:, None])[z].mean(), np.sqrt(var / z.sum()))  # 15 sd above 0
        var = np.sum((y - a[:, None] - tau * z) ** 2) / rng.chisquare(y.size - 2)
        var_a = np.sum((a - nu - beta * patient) ** 2) / rng.chisquare(17 - 2)
        nu = rng.normal(np.mean(a - beta * patient), np.sqrt(var_a / 17))
        beta = rng.normal(np.mean(a[patient] - nu), np.sqrt(var_a / patient.sum()))
        draws.append([*a, np.sqrt(var_a), beta, share, tau, np.sqrt(var)])
    return np.array(draws)


def study(path: Path) -> mixwell.GelmanRubin:
    table = np.genfromtxt(path, delimiter=",", names=True)
    y, patient = np.log(table["ms"]).reshape(17, 30), table["schizophrenic"][::30] == 1
    rng = np.random.default_rng(1992)
    guess = np.array([*np.median(y, axis=1), -4, 0, -1, 0.5, y.mean(), -3])
    starts = mixwell.starting_points(
        lambda x: log_posterior(x, y, patient),
        guess,
        candidates=2000,
        searches=5,
        spread=0.2,
        seed=rng,
    )
    chains = np.array([gibbs(point, y, patient, rng) for point in starts.points])
    names = [*(f"a[{i + 1}]" for i in range(17)), "sigma_a", "beta", "lambda", "tau", "sigma_obs"]
    transform = {"sigma*": "log", "lambda": "logit"}
    return mixwell.gelman_rubin(mixwell.Draws(chains, names), burn_in=0.5, transform=transform)


if __name__ == "__main__":
    print(study(Path(sys.argv[1])))
