"""Programs written against a release still run, and what it stored still opens."""

import dataclasses
import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mixwell
import released
from conftest import python
from released import STORED

pytest.importorskip("matplotlib")
pytest.importorskip("scipy")

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@pytest.fixture(scope="module", params=released.RELEASES, ids=released.RELEASES.get)
def version(request):
    return request.param


@pytest.fixture(scope="module")
def interface(version):
    return json.loads((STORED / f"interface-{version}.json").read_text())


@pytest.fixture(scope="module")
def stored(version):
    return pickle.loads((STORED / f"results-{version}.pickle").read_bytes())


def test_signatures(interface):
    today = released.signatures()
    for name, promised in interface["signatures"].items():
        positional = [p for p in promised if p[1] in POSITIONAL]
        assert today[name][: len(positional)] == positional, name
        assert all(p in today[name] for p in promised), name
        added = [p for p in today[name] if p not in promised]
        assert all(default or kind.startswith("VAR") for _, kind, default in added), name


def test_options_of_every_function_of_draws():
    x = released.sample_draws().values
    options = {"burn_in": 20, "select": "x[1]", "chain_axis": 1, "draw_axis": 0}
    result = mixwell.summary(x.swapaxes(0, 1), **options)
    assert result.mean == pytest.approx([x[:, 20:, 1].mean()])


@pytest.mark.parametrize("part", ["attributes", "json_keys"])
def test_names(part, interface):
    today = getattr(released, part)()
    for name, promised in interface[part].items():
        assert set(promised) <= set(today[name]), name


def test_flags(interface):
    today = released.flags()
    for command, promised in interface["flags"].items():
        assert promised.items() <= today[command].items(), command


def test_every_class_has_a_stored_sample(stored, interface):
    assert {*stored, "Monitor"} == {*interface["attributes"], "ReadError", "MixwellWarning"}


def assert_same(old, new):
    if dataclasses.is_dataclass(old):
        assert type(old) is type(new)
        for name, value in vars(old).items():
            assert_same(value, getattr(new, name))
    elif isinstance(old, dict):
        assert list(old) == list(new)
        assert_same(list(old.values()), list(new.values()))
    elif isinstance(old, list | tuple):
        for pair in zip(old, new, strict=True):
            assert_same(*pair)
    elif np.asarray(old).dtype.kind == "f":
        assert_allclose(old, new, rtol=1e-5, atol=1e-6)  # starting points come from a search
    else:
        assert_array_equal(old, new)


def test_stored_statistics_open_whole(stored):
    verdicts = ("Draws", "Diagnosis", "Finding", "MonitorResult")  # tested below
    verdicts += ("Verdicts", "RunVerdict", "HtmlReport")
    samples = released.sample_results()
    for name in stored:
        today = samples[name]
        assert type(stored[name]) is getattr(mixwell, name)
        assert repr(stored[name])
        if isinstance(today, Exception):
            assert stored[name].args == today.args
        elif name not in verdicts:
            assert_same(stored[name], today)


def test_stored_draws_open_whole(stored, interface):
    old, today = stored["Draws"], released.sample_draws()
    for name in interface["attributes"]["Draws"]:
        assert_same(getattr(old, name), getattr(today, name))
    assert "12 of 480" in str(mixwell.diagnose(old))


def test_stored_verdicts_open_whole(stored):
    verdict, finding, check = stored["Diagnosis"], stored["Finding"], stored["MonitorResult"]
    assert (verdict.status, verdict.findings[0]) == ("failed", finding)
    assert (finding.kind, finding.chains) == ("divergences", (2,))
    assert finding.message in str(verdict)
    assert finding.advice in verdict._repr_html_()
    assert json.loads(json.dumps(verdict.to_dict()))["findings"][0]["chains"] == [2]
    assert (check.converged, check.draws, check.worst[0]) == (False, 120, "mu")
    for table in (verdict.summary, check.summary):
        assert_allclose(table.mean, released.sample_draws().values.mean((0, 1)))


def test_stored_batches_and_reports_open_whole():
    stored = pickle.loads((STORED / "results-2.pickle").read_bytes())
    batch, report = stored["Verdicts"], stored["HtmlReport"]
    assert batch["first"].findings == stored["RunVerdict"].findings == stored["Diagnosis"].findings
    assert (batch.counts["failed"], batch.to_dict()["runs"][0]["run"]) == (1, "first")
    assert (report.html, report.path) == ("<p>A page</p>", "report.html")
    assert report.diagnosis.findings == stored["Diagnosis"].findings


def test_a_pickle_opens_in_a_process_that_has_not_imported_mixwell(version):
    code = "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb'))['Draws'].names)"
    assert python(code, STORED / f"results-{version}.pickle").strip() == "('mu', 'tau')"


def test_new_pickles_name_no_private_module():
    results = released.sample_results()
    text = pickle.dumps([results, mixwell.Monitor(2, 1), mixwell.summary], protocol=0)
    assert b"mixwell." not in text
    assert repr(pickle.loads(text)[0]["Diagnosis"]) == repr(results["Diagnosis"])
