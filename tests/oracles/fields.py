"""Inputs for the numbers of each field. Run it to ask the oracles again, and write fields.json:

    PYTHONPATH=tests python tests/oracles/fields.py

It needs arviz-stats 1.3, GetDist 1.7, and Debian's beast-mcmc and default-jdk-headless.
"""

import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from chains import ar1, metropolis, shifted

CASES = {
    "independent": ar1(1, (4, 1000, 3), 0),
    "slow": ar1(2, (2, 3000, 3), 0.999),
    "antithetic": ar1(3, (3, 200, 3), -0.5),
    "skewed": np.exp(ar1(4, (4, 500, 3))),
    "cauchy": ar1(5, (4, 400, 3)) / ar1(6, (4, 400, 3), 0),
    "apart": shifted(ar1(7, (4, 300, 3)), 2, 1.5) + 1e4,
    "one chain": ar1(8, (1, 2000, 3), 0.9),
    "short": ar1(9, (2, 20, 3)),
    "odd": ar1(10, (3, 333, 3)),
    "metropolis": metropolis(11, (4, 2000, 3)),
}
UNEQUAL = [ar1(12 + k, (1, n, 3), 0.9)[0] for k, n in enumerate((400, 1500, 900))]

TRACER = """
public class Ess {
  public static void main(String[] unused) {
    for (var in = new java.util.Scanner(System.in); in.hasNextLine();) {
      var values = new java.util.ArrayList<Double>();
      for (String text : in.nextLine().split(" ")) values.add(Double.valueOf(text));
      var type = dr.inference.trace.TraceType.REAL;
      System.out.println(new dr.inference.trace.TraceCorrelation(values, type, 1).getESS());
    }
  }
}
"""


def tracer(x):
    rows = "".join(" ".join(map(repr, chain.tolist())) + "\n" for each in x.T for chain in each.T)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "Ess.java").write_text(TRACER)
        command = ["java", "-cp", "/usr/share/beast-mcmc/*:/usr/share/java/*", f"{folder}/Ess.java"]
        out = subprocess.check_output(command, input=rows, text=True)
    return np.array(out.split(), float).reshape(-1, len(x)).sum(axis=1).tolist()


def getdist(chains):
    from getdist import MCSamples

    zeros = [np.zeros(len(chain)) for chain in chains]
    return MCSamples(samples=list(chains), loglikes=zeros, names=["p", "q", "r"]).getGelmanRubin()


def ask(x):
    from arviz_stats.base import array_stats

    by_parameter = np.moveaxis(x, -1, 0)
    return {
        "hdi": array_stats.hdi(by_parameter, 0.89, axis=(1, 2)).tolist(),
        "k": array_stats.pareto_khat(by_parameter).tolist(),
        "min_draws": array_stats.pareto_min_ss(by_parameter).tolist(),
        "e_bfmi": array_stats.bfmi(x[..., 0]).tolist(),
        "tracer": tracer(x),
        "r_minus_1": getdist(x) if len(x) > 1 else None,
    }


if __name__ == "__main__":
    answers = {name: ask(x) for name, x in CASES.items()} | {"unequal": getdist(UNEQUAL)}
    rows = (f" {json.dumps(name)}: {json.dumps(answer)}" for name, answer in answers.items())
    Path(__file__).with_suffix(".json").write_text("{\n" + ",\n".join(rows) + "\n}\n")
