"""The plot that shows each finding."""

import base64
import io
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import plot
from .._adapters.draws import Draws
from .._engine.blocks import joined
from .._run.run import Run
from .._run.statistics import Name
from .._run.variable import Array, Variable
from .._stats.finding import Diagnosis, Finding
from .._util.messages import MixwellWarning
from .._util.table import worst_first
from ..plot._canvas import PANEL_INCHES
from ..plot._style import CHAIN_COLOURS

Painter = Callable[[Any], object]
_STATISTIC_SHOWN: dict[str, Name] = {"e_bfmi": "energy", "tree_depth": "tree_depth"}


def _series(run: Run, name: str, values: Array) -> Run:
    """The run's chains and draws, with these values as its one parameter."""
    variable = Variable("x", values[..., None], names=[name])
    return run.replace(variables=[variable], unselected=(), form="flat", axes="stated")


def _values(run: Run, name: str) -> Array:
    part = run.take([run.names().index(name)])
    return joined(part).reshape(run.chains, run.draws).astype(float)


def painters(run: Run, result: Diagnosis, finding: Finding) -> list[Painter]:
    """Each draws one panel on the axes that it is given."""
    kind, table = finding.kind, result.summary
    # Few chains are told apart by their colours, which they keep.
    chains = finding.chains if run.chains > len(CHAIN_COLOURS) or len(finding.chains) == 1 else ()
    if kind in _STATISTIC_SHOWN:
        known, which = run.statistics.known, _STATISTIC_SHOWN[kind]
        which = which if which in known else "at_depth_limit"
        recorded = Draws._of(_series(run, which.replace("_", " "), known[which][..., 0]))
        shown: list[Painter] = [lambda ax: plot.trace(recorded, highlight=chains, ax=ax)]
        if kind == "e_bfmi":
            shown.append(lambda ax: plot.energy(recorded, ax=ax))
        return shown
    if finding.severity == "note" or not (finding.parameters or finding.chains):
        return []
    least = np.nan_to_num(np.fmin(result.summary.ess_bulk, result.summary.ess_tail), nan=np.inf)
    name = finding.parameters[0] if finding.parameters else result.summary.names[np.argmin(least)]
    series = _series(run, name, _values(run, name))
    if finding.direction and kind != "non_identified":
        terms = zip(finding.parameters, finding.direction, strict=False)
        along = np.sum([weight * _values(run, p) for p, weight in terms], axis=0)
        series = _series(run, "the joint direction", along)
    one = Draws._of(series)

    def chart(function: Callable[..., object], **options: Any) -> Painter:
        return lambda ax: function(one, ax=ax, **options)

    def pair(ax: Any) -> object:
        return plot.pair(Draws._of(run), *finding.parameters[:2], highlight=chains, ax=ax)

    def start(ax: Any) -> object:
        reach = finding.burn_in if kind == "warmup" else 100
        plot.trace(Draws._of(series.window(0, min(reach, run.draws))), highlight=chains, ax=ax)
        ax.autoscale(axis="y")  # the trace beside it has the scale of the rest
        return ax

    def places(ax: Any) -> object:
        suspects = [
            *finding.parameters,
            *(table.names[k] for k in worst_first(table._badness())[:10]),
        ]
        some = run.take(sorted({table.names.index(name) for name in suspects}))
        return plot.divergences(Draws._of(some), ax=ax)

    trace, ranks = chart(plot.trace, highlight=chains), chart(plot.rank_histogram, highlight=chains)
    ecdf, ess = chart(plot.rank_ecdf, highlight=chains), {"threshold": result.ess_threshold}
    panels: dict[str, list[Painter]] = {
        "location": [ecdf, ranks],
        "scale": [ecdf, ranks],
        "separate_modes": [trace, ranks],
        "warmup": [start, trace],
        "duplicate_chains": [start, trace],
        "shape": [ecdf, ranks],
        "non_identified": [trace, pair] if len(finding.parameters) > 1 else [trace],
        "joint_direction": [pair, ecdf],
        "dependence": [pair, ranks],
        "slow_mixing": [trace, chart(plot.ess_evolution, **ess)],
        "rhat": [ecdf],
        "divergences": [places, chart(plot.ess_local, **ess)],
    }
    # Only a trace shows the whole of chains that differ much in length.
    if result.summary.chains < run.chains or 2 * min(run.lengths) < run.draws:
        return [trace]
    return panels.get(kind, [trace])


def picture(paint: Painter) -> str:
    """A PNG as a data URL. It touches neither pyplot nor a display."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure
    from PIL import Image  # which matplotlib needs too

    figure = Figure(figsize=PANEL_INCHES, dpi=150, layout="constrained")
    canvas: Any = FigureCanvasAgg(figure)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the text beside it has the name
        warnings.simplefilter("ignore", MixwellWarning)  # the page has the notes
        paint(figure.subplots())
        canvas.draw()
    # A palette takes a third of the bytes, and looks the same.
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    out = io.BytesIO()
    image.quantize(method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(out, "png")
    return "data:image/png;base64," + base64.b64encode(out.getvalue()).decode()
