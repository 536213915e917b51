"""Which files of a folder are the run, and how they relate."""

import ast
import re

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import mixwell
from chains import ar1
from files import lines, stan, write
from mixwell import MixwellWarning, ReadError, read

X = np.round(ar1(11, (4, 300, 2)), 6)
DATA = np.round(np.random.default_rng(3).normal(size=(437, 2)), 3)


def csv(values, names=("mu", "tau"), start=None):
    if start is None:
        return lines([names, *values])
    return lines([["iter", *names], *([start + t, *row] for t, row in enumerate(values))])


def chains(pattern, values=X[:2], **options):
    return {pattern.format(c + 1): csv(chain, **options) for c, chain in enumerate(values)}


def doubtful(paths, **options):
    with pytest.warns(MixwellWarning):
        draws = read(paths, **options)
    (doubt,) = draws.reading.doubts
    return draws, doubt


def offered(doubt):
    """The arguments that a doubt's advice says to give."""
    return list(map(ast.literal_eval, re.findall(r"(\[.*?\]|'.*?')", doubt.advice)))


@pytest.mark.parametrize("given", ["folder", "list"])
def test_what_is_plainly_not_draws_is_named_and_skipped(tmp_path, command, given):
    others = {
        "data.csv": lines([["sample", "y", "z"], *([t, *row] for t, row in enumerate(DATA))]),
        "summary.csv": "name,mean,sd,rhat\nmu,0,1,1\ntau,0,1,1\n",
        "settings.json": '{"chains": 2}',
        "estimates.txt": "1 2\n3 4\n",
        "program": b"\x7fELF\0\0",
    }
    write(tmp_path, **chains("out_{}.csv"), **others)
    np.save(tmp_path / "data.npy", DATA)
    command("report", tmp_path / "out_1.csv", "-o", tmp_path / "report.html")
    draws = read(tmp_path if given == "folder" else sorted(tmp_path.iterdir()))
    assert_array_equal(draws.values, X[:2])
    assert all(name in draws.notes[0] for name in [*others, "data.npy", "report.html"])


@pytest.mark.parametrize("names", [("mu", "tau"), ("a", "b")])
def test_two_runs_are_a_doubt_that_either_command_settles(tmp_path, names):
    write(tmp_path, **chains("full_{}.csv"), **chains("null_{}.csv", X[2:, :250], names=names))
    draws, doubt = doubtful(tmp_path)
    assert_array_equal(draws.values, X[:2])
    assert "layout" in [finding.kind for finding in mixwell.diagnose(draws).findings]
    own, other = offered(doubt)
    assert_array_equal(read(own).values, X[:2])
    assert_array_equal(read(other).values, X[2:, :250])


def test_two_runs_of_stan(tmp_path):
    three = np.round(ar1(5, (4, 20, 3)), 5)
    write(tmp_path, **{f"m-202{c // 2}_{c % 2}.csv": stan(three[c]) for c in range(4)})
    draws, doubt = doubtful(tmp_path)
    assert [read(each).shape[0] for each in offered(doubt)] == [2, 2] and draws.shape[0] == 2


def test_two_runs_in_coda(tmp_path):
    def coda(values):
        return lines(([t + 1, value] for column in values.T for t, value in enumerate(column)), " ")

    files = {"CODAindex.txt": "a 1 300\nb 301 600\n", "CODAindex_x.txt": "u 1 300\nv 301 600\n"}
    write(tmp_path, **files, **{"CODAchain1.txt": coda(X[0]), "CODAchain_x.txt": coda(X[1])})
    found = {read(each).names for each in offered(doubtful(tmp_path)[1])}
    assert found == {("a", "b"), ("u", "v")}
    assert_array_equal(read(tmp_path / "CODAchain_x.txt").values, X[1:2])


def test_unrelated_names_in_a_folder_may_be_separate_runs(tmp_path):
    write(tmp_path, **{"linear.csv": csv(X[0]), "cubic.csv": csv(X[1])})
    together, alone = offered(doubtful(tmp_path)[1])
    assert (read(together).shape[0], read(alone).shape[0]) == (2, 1)


@pytest.mark.parametrize("names", [("chain_a", "chain_b"), ("9f3ab2c1", "07dd41ee")])
def test_letters_and_hashes_label_chains(tmp_path, names):
    write(tmp_path, **{f"{name}.csv": csv(X[c]) for c, name in enumerate(names)})
    assert read(tmp_path).shape[0] == 2


def test_a_table_beside_a_pickle_may_be_only_the_data(tmp_path):
    write(tmp_path, **{"y.csv": csv(DATA), "fit.pkl": b"\x80\x04N."})
    assert "fit.pkl" in doubtful(tmp_path)[1].otherwise


def test_trials_are_skipped_but_a_short_chain_is_not(tmp_path):
    write(tmp_path, **chains("run_{}.csv"), **chains("try_{}.csv", X[2:, :9]))
    draws = read(tmp_path)
    assert_array_equal(draws.values, X[:2])
    assert "without try_1.csv, try_2.csv" in draws.notes[0]
    for c in (1, 2):
        (tmp_path / f"try_{c}.csv").unlink()
    write(tmp_path, **{"run_3.csv": csv(X[3, :9])})
    assert mixwell.diagnose(tmp_path).status != "passed"


def test_a_file_for_each_parameter(tmp_path):
    apart = X[0] + [0, 50]
    write(tmp_path, **{"mean.dat": lines(apart[:, :1]), "scale.dat": lines(apart[:, 1:])})
    draws, doubt = doubtful(tmp_path)
    assert draws.names == ("mean", "scale") and "chains=1" in doubt.advice
    assert_array_equal(read(tmp_path, chains=1).values[0], apart)
    assert read(tmp_path, chains=2).shape == (2, 300, 1)


def test_files_of_other_columns_for_the_same_chains(tmp_path):
    write(tmp_path, **chains("fixed_{}.csv"), **chains("random_{}.csv", X[2:], names=("u", "v")))
    draws = read(tmp_path)
    assert_array_equal(draws.values[..., np.argsort(draws.names)], np.dstack([X[:2], X[2:]]))


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_partitions_of_one_table(tmp_path, suffix):
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame(X[:2].reshape(-1, 2), columns=["mu", "tau"])
    frame = frame.assign(chain=np.repeat([0, 1], 300), draw=np.tile(np.arange(300), 2))
    for k in range(3):
        part = frame[200 * k : 200 * (k + 1)]
        getattr(part, f"to_{suffix}")(tmp_path / f"part.{k}.{suffix}", index=False)
    assert_array_equal(read(tmp_path).values, X[:2])


@pytest.mark.parametrize("again", [0, 1])
def test_chains_and_their_continuations(tmp_path, again):
    for c in range(2):
        rest = csv(X[c, 180 - again :], start=181 - again)
        write(tmp_path, **{f"c{c}_1.csv": csv(X[c, :180], start=1), f"c{c}_2.csv": rest})
    assert_array_equal(read(tmp_path).values, X[:2])


@pytest.mark.parametrize("hot", ["chain1m.log", "m_heated.log", "m_temp2.5.log"])
def test_heated_chains_by_name(tmp_path, hot):
    write(tmp_path, **{"m_temp1.log" if "temp" in hot else "m.log": csv(X[0]), hot: csv(X[1])})
    with pytest.warns(MixwellWarning, match="heated"):
        assert_array_equal(read(tmp_path).values, X[:1])


def test_heated_chains_by_a_column(tmp_path):
    for c, heat in enumerate([1, 0.5, 0.25]):
        rows = [[*row, heat] for row in X[c]]
        write(tmp_path, **{f"c{c}.csv": csv(rows, ("mu", "tau", "beta"))})
    assert_array_equal(read(tmp_path).values[..., :2], X[:1])


def test_a_folder_for_each_chain_and_a_file_for_each_parameter(tmp_path):
    for c in range(2):
        (tmp_path / f"Chain_{c}").mkdir()
        files = {"mu.dat": lines(X[c, :, :1]), "varE.dat": lines(X[c, :, 1:])}
        write(tmp_path / f"Chain_{c}", **files)
    draws = read(tmp_path)
    assert draws.names == ("mu", "varE")
    assert_array_equal(draws.values, X[:2])


def test_parameters_of_one_range_are_still_in_doubt(tmp_path):
    write(tmp_path, **{"alpha.txt": lines(X[0, :, :1]), "beta.txt": lines(X[0, :, 1:])})
    assert doubtful(tmp_path)[0].names == ("alpha", "beta")


def test_paramonte(tmp_path):
    counts = np.arange(300) % 3 + 1
    names = "ProcessID,DelayedRejectionStage,MeanAcceptanceRate,AdaptationMeasure,BurninLocation"
    header = [*names.split(","), "SampleWeight", "SampleLogFunc", "rate"]
    rows = [[1, 0, 1 / (t + 1), 0, t // 9, counts[t], *X[0, t]] for t in range(300)]
    write(tmp_path, **{"r_chain.txt": csv(rows, header), "r_sample.txt": csv(X[1], header[-2:])})
    draws = read(tmp_path)
    assert draws.names == ("SampleLogFunc", "rate")
    assert_array_equal(draws.values[0], np.repeat(X[0], counts, axis=0))


def test_ptmcmcsampler(tmp_path):
    def chain(c):
        return lines(([*X[c, t], *X[c + 1, t], 1 / (t + 1), 1.0] for t in range(300)), "\t")

    write(tmp_path, **{"chain_1.0.txt": chain(0), "chain_1.7.txt": chain(2), "pars.txt": "a\nb\n"})
    draws = read(tmp_path)
    assert draws.names == ("a", "b", "log_posterior", "log_likelihood")
    assert_array_equal(draws.values[0], np.hstack(X[:2]))


def test_generated_quantities_lose_the_warmup_of_their_fit(tmp_path):
    top = "# stan_version_major = 2\n# method = generate_quantities\n# fitted_params = /x/fit.csv\n"
    write(tmp_path, **{"gq.csv": top + csv(X[0, :25])})
    assert "warm-up" in read(tmp_path / "gq.csv").notes[0]
    write(tmp_path, **{"fit.csv": stan(warmup=5, num_warmup=5, save_warmup=1)})
    assert_array_equal(read(tmp_path / "gq.csv").values, X[:1, 5:25])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 12\n", "git lfs pull"),
        ("\n<!DOCTYPE html>\n<p>1,2</p>\n", "web page"),
    ],
)
def test_refused_as_what_it_is(tmp_path, text, cause):
    with pytest.raises(ReadError, match=cause):
        read(write(tmp_path, **{"draws.csv": text}))


def test_too_many_draws_are_refused_by_their_shape(tmp_path):
    np.lib.format.open_memmap(tmp_path / "a.npy", "w+", "u1", (2, 2**30))
    with pytest.raises(ReadError, match=r"under 2\^31"):
        read(tmp_path / "a.npy")
