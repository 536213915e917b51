"""The plot that shows each finding."""

import base64
import io
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import plot
from .._adapters.draws import Draws
from .._run.statistics import statistic
from .._stats.finding import Diagnosis, Finding

Painter = Callable[[Any], object]
_ENERGY_AND_DEPTH = {"e_bfmi": "energy", "tree_depth": "tree_depth"}


def _alone(name: str, values: Any) -> Draws:
    return Draws(np.asarray(values)[..., None], [name])


def painters(draws: Draws, result: Diagnosis, finding: Finding) -> list[Painter]:
    """Each draws one panel on the axes that it is given."""
    kind, chains = finding.kind, finding.chains
    if kind in _ENERGY_AND_DEPTH:
        which = _ENERGY_AND_DEPTH[kind]
        series = _alone(which.replace("_", " "), statistic(draws.sampler, which))
        return [lambda ax: plot.trace(series, highlight=chains, ax=ax)]
    if kind == "divergences":
        least = np.nan_to_num(np.fmin(result.summary.ess_bulk, result.summary.ess_tail), nan=np.inf)
        name = draws.names[np.argmin(least)]
    elif finding.severity == "note" or not finding.parameters:
        return []
    else:
        name = finding.parameters[0]
    one = Draws(draws[name][..., None], [name], draws.sampler)
    if finding.direction:
        terms = zip(finding.parameters, finding.direction, strict=False)
        one = _alone("the joint direction", sum(w * draws[p].astype(float) for p, w in terms))

    def chart(function: Callable[..., object], **options: Any) -> Painter:
        return lambda ax: function(one, ax=ax, **options)

    def pair(ax: Any) -> object:
        return plot.pair(draws, *finding.parameters[:2], highlight=chains, ax=ax)

    def start(ax: Any) -> object:
        reach = 3 * finding.burn_in if kind == "warmup" else 100
        return plot.trace(_alone(name, draws[name][:, :reach]), highlight=chains, ax=ax)

    trace, ranks = chart(plot.trace, highlight=chains), chart(plot.rank_histogram, highlight=chains)
    ecdf, ess = chart(plot.rank_ecdf, highlight=chains), {"threshold": result.ess_threshold}
    panels: dict[str, list[Painter]] = {
        "location": [ecdf, ranks],
        "scale": [ecdf, ranks],
        "separate_modes": [trace, ranks],
        "warmup": [start, trace],
        "duplicate_chains": [start],
        "joint_direction": [pair, ecdf],
        "dependence": [pair, ranks],
        "slow_mixing": [trace, chart(plot.ess_evolution, **ess)],
        "rhat": [ecdf],
        "divergences": [chart(plot.ess_local, **ess), chart(plot.ess_quantile, **ess)],
    }
    return panels.get(kind, [trace])


def picture(panels: list[Painter]) -> str:
    """A PNG as a data URL. It touches neither pyplot nor a display."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4.8 * len(panels), 3.0), layout="constrained")
    out = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the text beside it has the name
        for paint, ax in zip(
            panels, figure.subplots(1, len(panels), squeeze=False)[0], strict=True
        ):
            paint(ax)
        figure.savefig(out, format="png", dpi=150, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(out.getvalue()).decode()
