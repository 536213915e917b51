"""The commands' tables: in a real terminal, in a pipe and in files."""

import csv
import io
import json
import shlex
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest

import mixwell
from chains import ar1
from conftest import ROOT
from files import lines, write

CENTRED = ROOT / "examples" / "eight_schools" / "centred.csv"
DRAWS = mixwell.read(CENTRED, select="mu,tau")


def screen(folder, width, *commands):
    """The lines of a terminal after the commands. One that wrapped is joined, and so too long."""
    if not shutil.which("tmux"):
        pytest.skip("tmux is not installed")
    tmux = ["tmux", "-u", "-S", str(folder / "socket"), "-f", "/dev/null"]
    runs = (shlex.join([sys.executable, "-m", "mixwell", *map(str, each)]) for each in commands)
    script = f"unset COLUMNS; {'; '.join(runs)}; echo THE END; sleep 60"
    subprocess.run([*tmux, "new", "-d", "-x", str(width), "-y", "400", script], check=True)
    try:
        for _ in range(600):
            text = subprocess.check_output([*tmux, "capture-pane", "-pJ"], text=True)
            if "THE END" in text:
                return [line.rstrip() for line in text.partition("THE END")[0].splitlines()]
            time.sleep(0.1)
        raise TimeoutError(text)
    finally:
        subprocess.run([*tmux, "kill-server"], check=True)


@pytest.mark.parametrize("width", [60, 80, 120])
def test_every_table_fits_a_terminal(tmp_path, width):
    rows = ([c, *row] for c, chain in enumerate(ar1(1, (2, 200, 1))) for row in 1e-9 * chain)
    (long,) = write(tmp_path, a=lines([["chain", "a_long_name_" * 9 + "[17]"], *rows]))
    others = ("sampler", "gelman-rubin", "evolution", "raftery-lewis", "heidelberger-welch")
    shown = screen(
        tmp_path,
        width,
        ["summary", CENTRED],
        ["summary", long],
        *([name, CENTRED, "--select", "tau"] for name in others),
    )
    assert max(map(len, shown)) <= width
    header, mu, tau = (line.split() for line in shown[:3])
    assert (header[0], mu[1], tau[-3:]) == ("name", "4.6", ["112*", "125*", "1.036*"])
    assert ("Left out to fit" in " ".join(shown[11:14])) == ("mad" not in header) == (width < 120)
    assert any("~" in line and "[17]" in line for line in shown)


def test_sort_columns_and_digits(command):
    out = command("summary", CENTRED, "--sort", "rhat", "--columns", "rhat,sd", "--digits", 6)[1]
    header, worst = (line.split() for line in out.splitlines()[:2])
    assert (header, worst[0]) == (["name", "rhat", "sd"], "tau")
    assert worst[2] == f"{DRAWS['tau'].std(ddof=1):.6g}"
    code, _, error = command("summary", CENTRED, "--sort", "r_hat")
    assert (code, "must be among name, mean" in error) == (2, True)


def test_the_outputs_name_gives_the_format(tmp_path, command):
    command("summary", CENTRED, "-o", tmp_path / "a.CSV")
    command("diagnose", CENTRED, "-o", tmp_path / "a.json")
    command("summary", CENTRED, "-o", tmp_path / "b.csv", "--format", "table")
    assert (tmp_path / "a.CSV").read_text().startswith("name,mean,")
    assert json.loads((tmp_path / "a.json").read_text())["status"] == "failed"
    assert (tmp_path / "b.csv").read_text().split()[:2] == ["name", "mean"]


@pytest.mark.parametrize(
    ("line", "column", "expected"),
    [
        (
            "gelman-rubin --transform log --select tau",
            "psrf",
            lambda: [mixwell.gelman_rubin(np.log(DRAWS["tau"])).psrf],
        ),
        ("multivariate --select mu,tau", "mpsrf", lambda: [mixwell.multivariate_psrf(DRAWS).mpsrf]),
        (
            "evolution --select tau --statistic rhat --lengths 500,1000 --burn-in 0.2",
            "value",
            lambda: [mixwell.rhat(DRAWS["tau"][:, n // 5 : n]) for n in (500, 1000)],
        ),
        (
            "evolution --select tau --statistic rhat --lengths 1 --burn-in 100",
            "value",
            lambda: [mixwell.rhat(DRAWS["tau"][:, 100:])],
        ),
        ("geweke --select tau --first 0.2", "z", lambda: mixwell.geweke(DRAWS["tau"], first=0.2).z),
        (
            "raftery-lewis --select mu --accuracy 0.02",
            "total",
            lambda: mixwell.raftery_lewis(DRAWS["mu"], accuracy=0.02).total,
        ),
        (
            "heidelberger-welch --select mu",
            "p_value",
            lambda: mixwell.heidelberger_welch(DRAWS["mu"]).p_value,
        ),
        ("hdi --select tau --prob 0.5", "upper", lambda: [mixwell.hdi(DRAWS["tau"], 0.5).upper]),
        ("pareto-k --select tau", "k", lambda: [mixwell.pareto_k(DRAWS["tau"]).k]),
        ("sampler", "divergences", lambda: DRAWS.sampler["divergent__"].sum(axis=1)),
    ],
)
def test_a_command_gives_what_its_function_does(command, line, column, expected):
    arguments = [*line.split(), CENTRED]
    code, out, _ = command(*arguments, "--format", "csv")
    found = [float(row[column]) for row in csv.DictReader(io.StringIO(out))]
    assert (code, found) == (0, pytest.approx(expected()))
    document = json.loads(command(*arguments, "--format", "json")[1])
    in_json = (
        document[column] if column in document else [row[column] for row in document["parameters"]]
    )
    assert np.ravel(in_json) == pytest.approx(found)
    assert command(*arguments)[0] == 0
    assert command(*arguments[:-1], "no-such.csv")[0] == 2


def test_strict_exits_1_beyond_a_limit(command):
    assert command("sampler", CENTRED, "--strict")[0] == 1
    assert command("gelman-rubin", CENTRED, "--strict")[0] == 0


def test_the_plot_command(tmp_path, command):
    pytest.importorskip("matplotlib")
    flags = ("--parameters", "mu,tau", "--highlight", "3", "--figsize", "4,2")
    assert command("plot", "pair", CENTRED, "-o", tmp_path / "a.png", *flags)[0] == 0
    assert (tmp_path / "a.png").read_bytes()[16:24] == (600).to_bytes(4) + (300).to_bytes(4)
    assert command("plot", "rank-ecdf", CENTRED, "-o", tmp_path / "a.svg")[0] == 0
    assert "<svg" in (tmp_path / "a.svg").read_text()
    for wrong, words in (("pair", "two parameters"), ("tarce", "must be one of autocorr")):
        code, _, error = command("plot", wrong, CENTRED, "-o", tmp_path / "b.png")
        assert (code, words in error) == (2, True)
