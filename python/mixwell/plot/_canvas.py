"""What the plots share: the choice of parameters, the axes, and the colours."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._engine.blocks import joined
from .._input import InputOptions, prepare
from .._run.run import Run
from .._run.selection import Patterns
from .._run.variable import Array
from .._stats.summary import Summary, summarise
from .._util import checks
from .._util.render import printable
from .._util.words import show

Names = str | Sequence[str] | None
MOST_PANELS = 60
_LEGEND_CHARACTERS = 80  # what fits across a panel

# Okabe and Ito's palette, which the common kinds of colour blindness can tell apart.
BLUE, ORANGE, GREEN, PINK, SKY, RED, BLACK = (
    "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000",
)  # fmt: skip
GREY, PALE = "#8C8C8C", "#E4E4E4"
_CHAIN_COLOURS = (BLUE, ORANGE, GREEN, PINK, SKY, RED, BLACK)


class Options(InputOptions, total=False):
    """Keywords that every plot of parameters takes."""

    parameters: Names
    ax: Any


def worst_first(table: Summary) -> Array:
    """By how far each parameter is from the usual thresholds; those with no R-hat come last."""
    badness = np.fmax(
        (table.rhat**2 - 1) / (1.01**2 - 1), 400 / np.fmin(table.ess_bulk, table.ess_tail)
    )
    return np.argsort(-np.nan_to_num(badness, nan=-np.inf), kind="stable")


def new_axes(rows: int, columns: int) -> Array:
    from matplotlib import pyplot

    size = (4.8 * columns, 3.0 * rows)
    axes: Array = pyplot.subplots(rows, columns, figsize=size, squeeze=False, layout="constrained")[
        1
    ]
    return axes.ravel()


def given_axes(ax: object) -> list[Axes]:
    axes: list[Any] = np.ravel(np.array(ax, dtype=object)).tolist()
    if not axes or not all(isinstance(each, Axes) for each in axes):
        raise TypeError(f"ax must be matplotlib axes, or a sequence of them; got {show(ax)}")
    return axes


class Canvas:
    """Yields the name, the (chain, draw) values and the `panels` axes of each parameter to show."""

    def __init__(
        self, draws: Any, options: Mapping[str, Any], panels: int = 1, *, whole: bool = False
    ) -> None:
        """With `whole`, longer chains are not cut to the shortest, and the others are padded."""
        rest = dict(options)
        parameters, ax = rest.pop("parameters", None), rest.pop("ax", None)
        self.run: Run = prepare(draws, rest, whole=whole)
        self._names, self._panels = self.run.names(), panels
        axes = None if ax is None else given_axes(ax)
        room = MOST_PANELS if axes is None else max(1, len(axes) // panels)
        if parameters is not None:
            self._positions = Patterns(parameters, "parameters").positions(self._names)
            if len(self._positions) > room:
                raise ValueError(
                    f"parameters must match at most {room}, to fit the axes; "
                    f"got {len(self._positions)}"
                )
        elif self.run.size > 1:
            order = worst_first(summarise(self.run.common(), None, None))
            self._positions = order[: 4 if axes is None else room].tolist()
        else:
            self._positions = [0]

        count = len(self._positions) * panels
        if axes is None:
            grid = new_axes(-(-count // 2), min(count, 2))
            for spare in grid[count:]:
                spare.remove()
            axes, ax = grid[:count].tolist(), grid[0] if count == 1 else grid[:count]
        self._axes, self.result = axes + [axes[0].twinx() for _ in range(count - len(axes))], ax

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        for k, position in enumerate(self._positions):
            axes = self._axes[k * self._panels : (k + 1) * self._panels]
            for each in axes:
                each.set_title(label(self._names[position]), parse_math=False, usetex=False)
            values = joined(self.run.take([position])).reshape(self.run.chains, -1)
            yield np.asarray(values, dtype=float), *axes


def label(name: str) -> str:
    text = printable(name)
    return text if len(text) <= 48 else text[:45] + "..."


def chain_style(run: Run, chain: int, highlight: Sequence[int] = ()) -> dict[str, Any]:
    """The colour and the legend's label. Too many chains share one colour."""
    chains = run.chains
    name = "chain " + label(run.chain_labels[chain]).replace("$", r"\$")
    chosen = [checks.integer("highlight", each) for each in highlight]
    if chosen and max(chosen) >= chains:
        raise ValueError(f"highlight must name some of the {chains} chains; got {max(chosen)}")
    if 0 < len(chosen) < chains:
        if chain not in chosen:
            return {"color": GREY, "alpha": 0.6, "label": "other chains", "zorder": 2}
        if len(chosen) > 3:
            return {"color": RED, "label": "highlighted", "zorder": 3}
        return {
            "color": (RED, BLUE, BLACK)[chosen.index(chain)],
            "linestyle": ("solid", "dashed", "dotted")[chosen.index(chain)],  # copies overlap
            "label": name,
            "zorder": 3,
        }
    if chains > len(_CHAIN_COLOURS):
        return {"color": BLUE, "alpha": 0.45, "label": f"{chains} chains"}
    return {"color": _CHAIN_COLOURS[chain], "alpha": 0.85, "label": name}


def finish(ax: Axes, x: str, y: str, *, legend: bool = True) -> None:
    """Labels the axes, and puts a legend with no repeats above the data."""
    ax.set(xlabel=x, ylabel=y)
    entries = dict(
        sorted(zip(*ax.get_legend_handles_labels()[::-1], strict=True), key=lambda e: e[0])
    )
    if legend and entries:
        low, high = ax.get_ylim()
        columns = min(5, max(1, _LEGEND_CHARACTERS // (max(map(len, entries)) + 4)))
        room = 0.16 * -(-len(entries) // columns)
        ax.set_ylim(
            low,
            high * (high / low) ** room if ax.get_yscale() == "log" else high + room * (high - low),
        )
        shown = ax.legend(
            list(entries.values()), list(entries), loc="upper center", ncols=columns, fontsize=7.5,
            frameon=False, borderpad=0, handlelength=1.4, handletextpad=0.4, columnspacing=0.8,
        )  # fmt: skip
        for line in shown.get_lines():
            line.set_linewidth(1.8)
