"""What the command writes, what it refuses to replace, and its exit code when it cannot write."""

import csv
import json
import os
import subprocess
import sys

import numpy as np
import pytest

import mixwell

X = np.random.default_rng(5).normal(size=(3, 600, 2))
CHAINS = ["chain_1.csv", "chain_2.csv", "chain_3.csv"]
FORMATS = {".txt": "table", ".csv": "csv", ".json": "json"}
TABLE_COMMANDS = [
    "summary",
    "summary --each",
    "summary --columns rhat",
    "diagnose",
    "diagnose --each",
    "watch --timeout 0",
    "sampler",
    "gelman-rubin",
    "multivariate",
    "evolution",
    "evolution --statistic mpsrf",
    "geweke",
    "raftery-lewis",
    "heidelberger-welch",
    "hdi",
    "pareto-k",
]
posix = pytest.mark.skipif(os.name != "posix", reason="it needs links, devices or a shell")


@pytest.fixture(autouse=True)
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, chain in zip(CHAINS, X, strict=True):
        np.savetxt(name, chain, delimiter=",", header="mu,tau", comments="")


@pytest.fixture
def refused(tmp_path, command):
    """Runs a command that must exit 2 and change nothing, and returns its message."""

    def files():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    def attempt(*arguments):
        before = files()
        code, out, error = command(*arguments)
        assert (code, out) == (2, "")
        assert files() == before
        return error

    return attempt


@pytest.mark.parametrize("line", [*TABLE_COMMANDS, "report", "plot trace"])
def test_no_command_replaces_a_chain(refused, line):
    assert "one of the inputs" in refused(*line.split(), *CHAINS, "-o", CHAINS[0])
    assert "could be draws" in refused(*line.split(), "-o", *CHAINS)


@pytest.mark.parametrize("given", ["chain_*.csv", "chain", ".", "./chain_2.csv"])
def test_an_input_is_kept_however_it_was_given(tmp_path, refused, given):
    assert "not replaced" in refused("summary", given, "-o", tmp_path / "chain_2.csv")


@posix
@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_a_link_to_an_input_is_the_input(refused, link):
    link(CHAINS[0], "table.txt")
    assert "one of the inputs" in refused("summary", *CHAINS, "-o", "table.txt")


@pytest.mark.parametrize("text", ["", "mu,tau\n"])
def test_a_chain_that_has_no_rows_yet_is_kept(tmp_path, refused, text):
    (tmp_path / "chain_0.csv").write_text(text)
    assert "named as the inputs" in refused("watch", "-o", "chain_0.csv", *CHAINS)


def test_draws_in_long_form_are_not_taken_for_our_table(tmp_path, refused):
    rows = "".join(f"mu,1,{draw},{value}\n" for draw, value in enumerate(X[0, :, 0]))
    (tmp_path / "long.csv").write_text("name,chain,draw,value\n" + rows)
    assert "could be draws" in refused("summary", "-o", "long.csv", *CHAINS)


@pytest.mark.parametrize("given", ["fit", "fit/run", "fit/run_1.txt"])
def test_a_side_file_is_kept(tmp_path, refused, given):
    (tmp_path / "fit").mkdir()
    (tmp_path / "fit/run.paramnames").write_text("mu\ntau\n")
    np.savetxt("fit/run_1.txt", np.c_[np.ones((600, 2)), X[0]])
    assert "not replaced" in refused("summary", given, "-o", "fit/run.paramnames")


def test_nothing_is_written_into_a_store(refused):
    pytest.importorskip("zarr").save("run.zarr", X)
    assert "Zarr store" in refused("summary", "run.zarr", "-o", "run.zarr/zarr.json")


@pytest.mark.parametrize("suffix", [".txt", ".csv", ".json"])
def test_our_own_output_is_replaced(tmp_path, command, suffix):
    """Beside Stan's chains, where text and JSON are side files."""
    for name, chain in zip(CHAINS, X, strict=True):
        header = "# model = m\nlp__,accept_stat__,mu"
        table = np.c_[chain[:, 0], np.full(600, 0.9), chain[:, 1]]
        np.savetxt(name, table, delimiter=",", header=header, comments="")
    output = tmp_path / f"out{suffix}"
    for line in [*TABLE_COMMANDS, "summary"]:
        code, _, error = command(*line.split(), *CHAINS, "-o", output)
        assert code in (0, 1), (line, error)
        assert output.read_text() == command(*line.split(), *CHAINS, "--format", FORMATS[suffix])[1]


@pytest.mark.parametrize("given", [".", "*.csv"])
def test_a_summary_may_stay_among_its_chains(command, given):
    assert [command("summary", given, "-o", "table.csv")[0] for _ in range(2)] == [0, 0]


def test_our_own_output_is_kept_if_it_is_read_as_draws(command, refused):
    assert command("evolution", *CHAINS, "--statistic", "mpsrf", "-o", "lengths.csv")[0] == 0
    assert "one of the inputs" in refused("hdi", "lengths.csv", "-o", "lengths.csv")


@pytest.mark.parametrize("text", ["", "Job 17 began at 9:30.\nIt ended well.\n"])
def test_other_text_is_replaced(tmp_path, command, text):
    (tmp_path / "job.out").write_text(text)
    assert command("summary", ".", "-o", "job.out")[0] == 0
    assert (tmp_path / "job.out").read_text().startswith("name ")


def test_a_suffix_is_honoured(tmp_path, command):
    for name in ("a.tsv", "a.JSON", "a.out", "a"):
        assert command("summary", *CHAINS, "-o", name)[0] == 0
    rows = csv.DictReader((tmp_path / "a.tsv").read_text().splitlines(), delimiter="\t")
    assert [float(row["mean"]) for row in rows] == pytest.approx(X.mean((0, 1)))
    assert json.loads((tmp_path / "a.JSON").read_text())["chains"] == 3
    text = command("summary", *CHAINS)[1]
    assert (tmp_path / "a.out").read_text() == (tmp_path / "a").read_text() == text
    assert command("summary", *CHAINS, "-o", "b.xls", "--format", "csv")[0] == 0
    assert (tmp_path / "b.xls").read_text().startswith("name,mean,")


@pytest.mark.parametrize(
    ("line", "name", "words"),
    [
        ("summary", "t.xlsx", ".csv, .tsv, .json or .txt"),
        ("diagnose", "t.csv.gz", ".csv, .tsv, .json or .txt"),
        ("hdi", "t.html", ".csv, .tsv, .json or .txt"),
        ("report", "t.pdf", ".html"),
        ("report", "t.csv", ".html"),
        ("plot trace", "t.out", ".png"),
        ("summary", "nowhere/t.csv", "folder does not exist"),
        ("summary", ".", "directory"),
    ],
)
def test_a_bad_output_is_refused_before_anything_is_read(refused, line, name, words):
    assert words in refused(*line.split(), "missing.csv", "-o", name)


def test_the_report_follows_the_rules_in_python(tmp_path):
    pytest.importorskip("matplotlib")
    before = (tmp_path / CHAINS[0]).read_bytes()
    for draws in (CHAINS, tmp_path, X):
        with pytest.raises(ValueError, match="not replaced"):
            mixwell.html_report(draws, CHAINS[0])
    assert (tmp_path / CHAINS[0]).read_bytes() == before
    with pytest.raises(ValueError, match=r"path must end in \.html"):
        mixwell.html_report(X, "report.pdf")
    for title in ("first", "second"):
        page = mixwell.html_report(CHAINS, "report.html", title=title)
    assert (tmp_path / "report.html").read_text("utf-8") == page.html


def in_a_shell(line, **streams):
    script = f'"$0" -m mixwell {line}'
    return subprocess.run(["bash", "-c", script, sys.executable], timeout=120, **streams)


@posix
def test_streams_are_read_once_and_added_to(tmp_path):
    for name in ("log", "table"):
        (tmp_path / name).write_text("earlier\n")
    assert in_a_shell("summary chain_1.csv -o /dev/stdout >> log").returncode == 0
    assert in_a_shell("summary <(cat chain_1.csv) -o table").returncode == 0
    assert (tmp_path / "log").read_text() == "earlier\n" + (tmp_path / "table").read_text()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="it needs a device that is full")
@pytest.mark.parametrize(
    ("rest", "code"),
    [
        ("2>&-", 0),
        ("2>/dev/full", 0),
        ("--ess 1e6 2>/dev/full", 1),
        ("--select nothing 2>/dev/full", 2),
        (">&-", 2),
        (">&- 2>&- -o out.json", 0),
        ("--ess 1e6 >/dev/full 2>&1", 2),
    ],
)
def test_exit_code_1_means_a_failed_run(rest, code):
    result = in_a_shell(f"diagnose chain_*.csv --format csv {rest}", capture_output=True)
    assert result.returncode == code
    assert b"note" not in result.stdout


@posix
@pytest.mark.parametrize(("flags", "code"), [("", 0), ("--ess 1e6", 1)])
def test_a_reader_that_has_left_does_not_change_the_verdict(flags, code):
    reading, writing = os.pipe()
    os.close(reading)
    result = in_a_shell(
        f"diagnose chain_*.csv --format csv {flags}", stdout=writing, stderr=writing
    )
    os.close(writing)
    assert result.returncode == code
