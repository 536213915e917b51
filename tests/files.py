"""Writes small files in the forms that samplers use."""

import numpy as np

from chains import ar1

X = np.round(ar1(1, (2, 20, 3)), 5)
NAMES = ("mu", "größe", "theta[1,2]")


def lines(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def table():
    """X as a plain table with a chain and a draw column."""
    rows = [[c + 1, t + 1, *X[c, t]] for c in range(2) for t in range(20)]
    return lines([["chain", "draw", *NAMES[:2], f'"{NAMES[2]}"'], *rows])


def stan_head(names=("mu", "theta.1.2"), **settings):
    settings = {
        "method": "sample",
        "num_samples": 20,
        "num_warmup": 1000,
        "save_warmup": 0,
    } | settings
    comments = "".join(f"#   {key} = {value}\n" for key, value in settings.items())
    return f"# stan_version_major = 2\n{comments}lp__,stepsize__,{','.join(names)}\n"


def stan_rows(values):
    return lines([row[0], 0.5, *row[1:]] for row in values)


def stan(values=X[0], warmup=0, **settings):
    adaptation = "# Adaptation terminated\n# Step size = 0.5\n# 1, 1\n"
    early = stan_rows(np.full((warmup, values.shape[1]), 99))
    return (
        stan_head(**settings) + early + adaptation + stan_rows(values) + "#\n#  Elapsed Time: 1\n"
    )


def write(folder, **files):
    for name, content in files.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return [folder / name for name in files]
