"""`mixwell watch`, and the reading of files that are still being written."""

import json
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from chains import ar1, shifted
from conftest import ROOT, on_a_terminal
from files import X, lines, stan, table, write
from mixwell.io._follow import FollowedFiles, ReplacedError

WRITER = """
import sys, time
text = open(sys.argv[1], "rb").read()
time.sleep(float(sys.argv[3]))
with open(sys.argv[2], "wb", buffering=0) as out:
    for start in range(0, len(text), 997):
        out.write(text[start : start + 997])
        time.sleep(0.004)
"""


def watch(command, *arguments):
    code, out, err = command("watch", *arguments, "--interval", 0.02, "--format", "json")
    return code, json.loads(out or "null"), err


@pytest.mark.parametrize("mode", [[], ["--streaming"]])
def test_against_processes_that_are_writing(tmp_path, command, mode):
    x, writers = np.round(ar1(1, (2, 30_000, 3)), 5), []
    paths = [tmp_path / f"chain{c}.csv" for c in range(2)]
    for c, path in enumerate(paths):
        (text,) = write(
            tmp_path, **{f"text{c}": stan(x[c], 1000, save_warmup=1, num_samples=30_000)}
        )
        writers.append(
            subprocess.Popen([sys.executable, "-c", WRITER, text, path, str(0.3 + 0.2 * c)])
        )
    code, result, err = watch(command, *paths, "--until-converged", "--timeout", 100, *mode)
    for writer in writers:
        writer.kill()
        writer.wait()
    assert (code, result["converged"]) == (0, True)
    assert result["draws"] < 30_000
    assert "waiting for the file" in err
    means = [row["mean"] for row in result["summary"]["parameters"]]
    assert means == pytest.approx(
        [0, 0, 0] if mode else x[:, : result["draws"]].mean((0, 1)), abs=0.2 if mode else 1e-12
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (stan(warmup=5, save_warmup=1, num_warmup=5).encode(), X[:1]),
        (table().replace("\n", "\r\n").encode("utf-16"), X),
        (
            lines(
                [["Gen", "a", "b", "c"], *([t, *row] for t, row in enumerate(X[0]))], "\t"
            ).encode(),
            X[:1],
        ),
        (
            ("# weight minuslogpost a b\n" + lines(([2, *row] for row in X[0]), " ")).encode(),
            X[:1].repeat(2, 1),
        ),
    ],
)
def test_a_byte_at_a_time(tmp_path, text, expected):
    run, chains = FollowedFiles([str(tmp_path / "a")], None), {}
    with open(tmp_path / "a", "wb", buffering=0) as out:
        for i in range(len(text)):
            out.write(text[i : i + 1])
            for key, block in run.poll().items():
                chains.setdefault(key, []).extend(block.values)
    assert_array_equal(list(chains.values()), expected)


@pytest.mark.parametrize("new", ["", stan(X[1]) + "# longer\n" * 50])
def test_a_replaced_file_is_noticed(tmp_path, new):
    run = FollowedFiles([str(*write(tmp_path, a=stan(X[0])))], None)
    run.poll()
    write(tmp_path, a=new)
    with pytest.raises(ReplacedError):
        run.poll()


def test_a_late_chain_and_a_replaced_one_are_read_from_their_starts(tmp_path, command, monkeypatch):
    x = np.round(ar1(2, (3, 2000, 3), 0), 5)
    write(tmp_path, c0=stan(x[2] + 50, num_samples=9999))
    events = [{"c1": stan(x[1], num_samples=9999)}, {}, {"c0": stan(x[0], num_samples=9999)}]
    monkeypatch.setattr(
        "mixwell.cli._watch.time.sleep", lambda _: events and write(tmp_path, **events.pop(0))
    )
    code, result, err = watch(
        command, tmp_path, "--chains", 2, "--until-converged", "--timeout", 20
    )
    assert (code, "c0 was replaced" in err) == (0, True)
    assert [row["mean"] for row in result["summary"]["parameters"]] == pytest.approx(
        x[:2, : result["draws"]].mean((0, 1))
    )


def test_a_finished_run_needs_no_waiting(tmp_path, command):
    assert (
        watch(
            command,
            ROOT / "examples" / "eight_schools" / "noncentred.csv",
            "--until-converged",
            "--timeout",
            20,
        )[0]
        == 0
    )
    x = shifted(ar1(3, (2, 500, 3)), 0, 5)
    code, result, _ = watch(
        command,
        *write(tmp_path, **{f"c{c}": stan(x[c], num_samples=500) for c in (0, 1)}),
        "--until-converged",
    )
    assert (code, result["draws"], result["reasons"][0][:5]) == (1, 500, "R-hat")


def test_a_timeout(tmp_path, command):
    paths = write(tmp_path, a=stan(X[0], save_warmup=1).replace("# Adaptation terminated\n", ""))
    code, result, _ = watch(command, *paths, "--until-converged", "--timeout", 0.1)
    assert (code, result["reasons"]) == (1, [f"{paths[0]}: in warm-up"])
    code, _, err = watch(command, tmp_path / "never", "--timeout", 0.1)
    assert (code, "nothing could be read" in err) == (2, True)


def test_a_terminal_gets_a_live_table_in_which_names_stay_text(tmp_path):
    rows = lines([1, *row] for row in ar1(4, (1, 200, 2))[0])
    paths = write(tmp_path, a="chain,[red]a,\x1b]0;b\n" + rows)
    shown = on_a_terminal("-m", "mixwell", "watch", *paths, "--timeout", "0.2", "--format", "json")
    assert "Draws: 200" in shown
    assert "ess_bulk" in shown
    assert "\n[red]a" in shown
    assert "\x1b]0;" not in shown
