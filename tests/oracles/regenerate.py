"""Runs posterior.R and coda.R on the cases, and stores their values beside them.

Needs R with both packages; on Debian, r-cran-posterior and r-cran-coda.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
import oracles


def ask(package, x):
    """The script gets a file of doubles and its shape, and prints `name value...` lines."""
    with tempfile.NamedTemporaryFile() as file:
        x.tofile(file.name)
        command = ["Rscript", oracles.HERE / f"{package}.R", file.name, *map(str, x.shape)]
        output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    version, *rows = (line.split() for line in output.splitlines())
    missing = ("NA", "NaN")
    return version[0], {r[0]: [None if v in missing else float(v) for v in r[1:]] for r in rows}


for package in ("posterior", "coda"):
    answers = {name: ask(package, oracles.draws(name)) for name in oracles.NAMES}
    lines = ",\n".join(f"{json.dumps(name)}: {json.dumps(a[1])}" for name, a in answers.items())
    version = answers[oracles.NAMES[0]][0]
    text = f'{{"version": "{version}", "cases": {{\n{lines}\n}}}}\n'
    (oracles.HERE / f"{package}.json").write_text(text)
