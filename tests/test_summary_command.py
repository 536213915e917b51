"""`mixwell summary`, and the table's other forms."""

import csv
import dataclasses
import io
import json
import os
import subprocess
import sys

import numpy as np
import pytest

import mixwell
from conftest import on_a_terminal
from files import X, lines, stan, table, write

HOSTILE = ["=cmd()", "\x1b[31mred", "<b>[bold]x"]


def test_the_formats_agree_with_numpy(tmp_path, command):
    arguments = [
        "summary",
        *write(tmp_path, a=table()),
        "--burn-in",
        "25%",
        "--select",
        "mu,theta[1,2]",
    ]
    means = X[:, 5:, ::2].mean((0, 1))
    code, out, err = command(*arguments)
    assert code == 0
    assert "first 5 draws of each chain were dropped" in err
    assert [float(row.split()[1]) for row in out.splitlines()[1:]] == pytest.approx(means, rel=1e-3)
    rows = list(csv.DictReader(io.StringIO(command(*arguments, "--format", "csv")[1])))
    assert [float(row["mean"]) for row in rows] == pytest.approx(means)
    document = json.loads(command(*arguments, "--format", "json", "--quantiles", "0.025")[1])
    assert [row["q2.5"] for row in document["parameters"]] == pytest.approx(
        np.quantile(X[:, 5:, ::2], 0.025, (0, 1))
    )


def test_json_is_valid_with_nan_and_infinity(tmp_path, command):
    paths = write(tmp_path, a="chain,stuck,bad\n" + "1,1,nan\n2,2,0\n" * 20)
    stuck, bad = json.loads(
        command("summary", *paths, "--format", "json")[1], parse_constant=pytest.fail
    )["parameters"]
    assert (stuck["rhat"], bad["rhat"], bad["flags"]) == ("Infinity", None, ["non-finite"])


def test_names_stay_text(tmp_path, command):
    paths = write(tmp_path, a=lines([["chain", *HOSTILE], *([1, *row] for row in X[0])]))
    out = command("summary", *paths)[1]
    assert [row.split()[0] for row in out.splitlines()[1:]] == [
        "=cmd()",
        r"\x1b[31mred",
        HOSTILE[2],
    ]
    out = command("summary", *paths, "--format", "csv")[1]
    assert "\n'=cmd()," in out
    assert "\x1b" not in out
    assert "&lt;b&gt;" in mixwell.summary(paths)._repr_html_()


def test_a_missing_file_exits_2(command):
    assert command("summary", "no-such.csv") == (
        2,
        "",
        "mixwell: error: no-such.csv: No such file or directory\n",
    )


def test_each_goes_on_after_a_bad_run(tmp_path, command):
    for name, text in {"a": stan(X[0]), "b": "", "c": stan(X[1])}.items():
        (tmp_path / name).mkdir()
        write(tmp_path / name, chain=text)
    code, out, err = command(
        "summary", "--each", tmp_path / "*", "--format", "csv", "--select", "mu"
    )
    rows = list(csv.DictReader(io.StringIO(out)))
    assert (code, [row["run"][-1] for row in rows]) == (2, ["a", "c"])
    assert [float(row["mean"]) for row in rows] == pytest.approx(X[..., 1].mean(1))
    assert "the file is empty" in err


def test_a_failed_write_leaves_the_old_file(tmp_path, command, monkeypatch):
    draws, out = write(tmp_path, a=table(), out="old")

    def full(_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        assert command("summary", draws, "-o", out)[0] == 2
    assert (out.read_text(), len(list(tmp_path.iterdir()))) == ("old", 2)
    assert command("summary", draws, "-o", out)[0] == 0
    assert out.read_text() == command("summary", draws)[1]


def test_progress_shows_on_a_terminal_and_not_in_a_pipe():
    code = """
import time
from mixwell._util.messages import report_progress
from mixwell.cli._terminal import progress_bars
with progress_bars():
    for done in range(8):
        time.sleep(0.1)
        report_progress("Computing", done, 8)
"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).stderr == b""
    assert "Computing" in on_a_terminal("-c", code)


def test_the_summary_is_frozen_and_converts():
    result = mixwell.summary({"a": X}, quantiles=[0.25])
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.mean = None
    assert result.to_dict()["q25"] == pytest.approx(np.quantile(X, 0.25, (0, 1)))
    pytest.importorskip("pandas")
    assert result.to_pandas().loc["a[2]", "sd"] == pytest.approx(X[..., 2].std(ddof=1))
