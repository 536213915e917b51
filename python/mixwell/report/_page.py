"""The report as one file that loads nothing else."""

import base64
import hashlib
from collections import defaultdict
from importlib import resources
from typing import Any

from .. import _core, plot
from .._adapters.draws import Draws
from .._run.run import Run
from .._stats.finding import Diagnosis
from .._util import render
from .._util.render import escape
from ._figures import Painter, painters, picture

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src"


def _image(panels: list[Painter], description: str) -> str:
    return (
        f'<img src="{picture(panels)}" width="{480 * len(panels)}" alt="{description}">'
        if panels
        else ""
    )


def _table_data(result: Diagnosis) -> str:
    """The cells as they are shown, a list for each column. The script sorts by their values."""
    table, kinds = result.summary, defaultdict(list)
    for finding in result.findings:
        for name in finding.parameters:
            kinds[name].append(finding.kind)
    cells = table._cells(range(len(table)))
    first = {
        "name": list(map(render.printable, cells.pop("name"))),
        "findings": [", ".join(kinds.get(name, ())) for name in table.names],
    }
    return render.json_text(first | cells).replace("<", "\\u003c")


def page(draws: Draws | Run, result: Diagnosis, title: str) -> str:
    run = draws._run if isinstance(draws, Draws) else draws
    assets = resources.files(__package__)
    style, script = (
        assets.joinpath(name).read_text("utf-8") for name in ("report.css", "report.js")
    )
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    findings = "".join(
        f'<section class="{f.severity}"><h3><span class="tag">{f.severity}</span> '
        f"{f.kind.replace('_', ' ')}</h3>"
        f'<p>{escape(f.message)}</p><p class="advice">{escape(f.advice)}</p>'
        f"{_image(painters(run, result, f), 'A plot that shows this finding')}</section>"
        for f in result.findings
    )
    notes = "".join(f"<li>{escape(note)}</li>" for note in result.summary.notes)
    limits: dict[str, Any] = {
        "rhat_threshold": result.rhat_threshold,
        "ess_threshold": result.ess_threshold,
    }
    overview = _image(
        [lambda ax: plot.overview(result.summary, ax=ax, **limits)], "R-hat against ESS"
    )
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY} 'sha256-{digest}'">
<title>mixwell: {result.status}</title>
<style>{style}</style>
<header class="{result.status}">
<h1>{result._headline()}</h1>
<p>{escape(title)}</p>
<p>{escape(result._footer())}</p>
<ul>{notes}</ul>
</header>
{findings and "<h2>Findings</h2>"}{findings}
<h2>All parameters</h2>
{overview}
<nav>
<input id="filter" type="search" placeholder="Filter by name or finding" aria-label="Filter">
<button id="previous">Previous</button><button id="next">Next</button>
<span id="count" aria-live="polite"></span>
</nav>
<noscript>The table needs JavaScript. <code>mixwell summary</code> prints it too.</noscript>
<div class="wide"><table><thead></thead><tbody></tbody></table></div>
<footer>mixwell {_core.version}</footer>
<script id="data" type="application/json">{_table_data(result)}</script>
<script>{script}</script>
</html>
"""
