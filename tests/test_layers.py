"""The C++ headers have an order, as the Python packages do."""

import re
from functools import cache
from pathlib import Path

HEADERS = Path(__file__).resolve().parents[1] / "cpp" / "include" / "mixwell"
DETAIL = HEADERS / "detail"
FROM_THE_TOP = ["monitor", "verdict", "parameter", "matrix", "lags", "order", "draws", "support"]


@cache
def included_by(header):
    """Our own headers that this one names."""
    text = header.read_text(encoding="utf-8")
    relative = re.findall(r'^\s*#\s*include\s*"(.+?)"', text, re.MULTILINE)
    absolute = re.findall(r"^\s*#\s*include\s*<mixwell/(.+?)>", text, re.MULTILINE)
    paths = [header.parent / name for name in relative] + [HEADERS / name for name in absolute]
    return {path.resolve() for path in paths if path.exists()}


def reached_from(header):
    """All that it includes, directly or not."""
    reached = set()
    waiting = [header]
    while waiting:
        new = included_by(waiting.pop()) - reached
        reached |= new
        waiting += new
    return reached


def layer(header):
    return FROM_THE_TOP.index(header.relative_to(DETAIL).parts[0])


def test_every_folder_has_its_place():
    assert {entry.name for entry in DETAIL.iterdir()} == set(FROM_THE_TOP)


def test_a_folder_includes_only_itself_and_those_under_it():
    upward = [
        f"{header.relative_to(DETAIL)} includes {other.relative_to(DETAIL)}"
        for header in sorted(DETAIL.rglob("*.hpp"))
        for other in sorted(reached_from(header))
        if DETAIL in other.parents and layer(other) < layer(header)
    ]
    assert upward == []


def test_no_header_includes_one_that_includes_it():
    headers = sorted(HEADERS.rglob("*.hpp"))
    assert any(included_by(header) for header in headers)
    assert [header for header in headers if header in reached_from(header)] == []
