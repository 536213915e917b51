"""The report as one file that loads nothing else."""

import base64
import hashlib
from collections import defaultdict
from importlib import resources
from typing import Any

from .. import _core, plot
from .._adapters.draws import Draws
from .._run.run import Run
from .._stats.finding import Diagnosis, Finding
from .._stats.sampler_summary import figures_of
from .._util import render
from .._util.render import escape
from ._explorer import explorer_data
from ._figures import Painter, painters, picture

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src"
_SCRIPTS = ("charts.js", "explorer.js", "table.js")
_BYTES = 9_500_000  # for the page, which then passes as a mail's attachment
_LEAST_FOR_PLOTS = 2_000_000  # even if the table of a huge run takes all the rest
_MOST_ILLUSTRATED = 12  # findings


def _in_words(name: str) -> str:
    return {"e_bfmi": "E-BFMI", "rhat": "R-hat"}.get(name, name.replace("_", " "))


def _images(panels: list[Painter], description: str) -> str:
    tags = (
        f'<img src="{picture(p)}" width="480" height="300" alt="{description}">' for p in panels
    )
    return f'<div class="pictures">{"".join(tags)}</div>' if panels else ""


def _finding(run: Run, result: Diagnosis, finding: Finding, illustrated: bool) -> str:
    panels = painters(run, result, finding) if illustrated else []
    return (
        f'<section class="{finding.severity}"><h3><span class="tag">{finding.severity}</span> '
        f"{_in_words(finding.kind)}</h3>"
        f'<p>{escape(finding.message)}</p><p class="advice">{escape(finding.advice)}</p>'
        f"{_images(panels, 'A plot that shows this finding')}</section>"
    )


def _sampler(run: Run, result: Diagnosis) -> str:
    table = figures_of(run, result.summary)._shown()
    rows = table.displayed_rows()
    caption, table = table.caption(), table.take(rows)
    cells = table.cells(3)
    head = "".join(f'<th scope="col">{_in_words(name)}</th>' for name in cells)
    labels = cells.pop("chain")

    def cell(name: str, row: int) -> str:
        marked = name in table.beyond and table.beyond[name][row]
        return f'<td class="{"beyond" if marked else ""}">{cells[name][row]}</td>'

    body = "".join(
        f'<tr><th scope="row" class="text">{escape(label)}</th>'
        f"{''.join(cell(name, row) for name in cells)}</tr>"
        for row, label in enumerate(labels)
    )
    return (
        f'<div class="wide" tabindex="0" role="region" aria-label="The sampler, by chain">'
        f'<table id="sampler"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'
        + "".join(f'<p class="aside">{escape(line)}.</p>' for line in caption.splitlines())
    )


def _table_data(result: Diagnosis) -> dict[str, Any]:
    """The cells as they are shown, a list for each column. The script sorts by their values."""
    table = result.summary._as_table(result.rhat_threshold, result.ess_threshold)
    kinds = defaultdict(list)
    for finding in result.findings:
        for name in finding.parameters:
            kinds[name].append(finding.kind)
    cells = table.cells(by_mcse=True)
    first = {
        "name": list(map(render.printable, cells.pop("name"))),
        "findings": [", ".join(kinds.get(name, ())) for name in result.summary.names],
    }
    leading = {name: cells[name] for name in ("rhat", "ess_bulk", "ess_tail")}  # for a phone
    beyond = {name: marks.nonzero()[0].tolist() for name, marks in table.beyond.items()}
    return {"columns": {"name": first["name"]} | leading | first | cells, "beyond": beyond}


def _data(name: str, value: object) -> str:
    text = render.json_text(value, compact=True).replace("<", "\\u003c")
    return f'<script id="{name}" type="application/json">{text}</script>'


def page(draws: Draws | Run, result: Diagnosis, title: str) -> str:
    run = draws._run if isinstance(draws, Draws) else draws
    assets = resources.files(__package__)
    script = "".join(assets.joinpath(name).read_text("utf-8") for name in _SCRIPTS)
    findings = "".join(
        _finding(run, result, finding, position < _MOST_ILLUSTRATED)
        for position, finding in enumerate(result.findings)
    )

    def overview(ax: Any) -> object:
        rhat, ess = result.rhat_threshold, result.ess_threshold
        return plot.overview(result.summary, ax=ax, rhat_threshold=rhat, ess_threshold=ess)

    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    parts = {
        "policy": f"{_POLICY} 'sha256-{digest}'",
        "status": result.status,
        "style": assets.joinpath("report.css").read_text("utf-8"),
        "headline": result._headline(),
        "title": escape(title),
        "scope": escape(result._footer()),
        "notes": "".join(f"<li>{escape(note)}</li>" for note in result.summary.notes),
        "findings": findings and f"<h2>Findings</h2>{findings}",
        "overview": _images([overview], "R-hat against ESS, a point for each parameter"),
        "sampler": _sampler(run, result),
        "version": _core.version,
        "table": _data("data", _table_data(result)),
        "script": script,
    }
    budget = max(_LEAST_FOR_PLOTS, _BYTES - sum(len(part.encode()) for part in parts.values()))
    parts["plots"] = _data("plots", explorer_data(run, result, budget))
    return assets.joinpath("report.html").read_text("utf-8").format_map(parts)
