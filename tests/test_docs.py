"""The manual's snippets run, and say what the code does. test_cpp.py compiles the C++ ones."""

import re
import shlex

import pytest

import mixwell
from conftest import ROOT, python

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def snippets(language):
    return [
        code
        for page in PAGES
        for code in re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.S)
    ]


@pytest.fixture(autouse=True)
def in_a_copy_of_the_root(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("code", snippets("python"))
def test_python_snippet(code):
    assert python(code, MPLBACKEND="agg")


@pytest.mark.parametrize(
    "line", re.findall(r"(?m)(?:^|&& )mixwell ([^#\n]*)", "".join(snippets("sh")))
)
def test_command(command, line):
    fails = "/centred.csv" in line and not line.startswith("summary")
    assert command(*shlex.split(line))[0] == fails


def test_the_readme_shows_real_output(command):
    shown = re.search(r"```text\n(.*?)```", PAGES[0].read_text(), re.S)[1]
    printed = command("diagnose", "examples/eight_schools/centred.csv")[1]
    assert shown.replace("->", "").split() == printed.split()  # a terminal gets arrows and wrapping


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_reference_lists_every_public_name():
    text = (ROOT / "docs" / "python.md").read_text()
    for name in [*mixwell.__all__, *mixwell.plot.__all__]:
        assert re.search(f"`{name}[`(]", text), name
