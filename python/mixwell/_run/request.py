"""What the user said about an input, for the adapter or reader that takes it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypedDict

from .._util import checks
from .._util.messages import option, show
from .selection import Selection
from .variable import Array


class LayoutOptions(TypedDict, total=False):
    """Keywords that say where the chains and the draws are."""

    chain_axis: int | None
    draw_axis: int
    chains: int | None
    interleaved: bool
    chain_column: str | None
    draw_column: str | None
    weight_column: str | None


def _column_name(options: Mapping[str, Any], key: str) -> str | None:
    name = options.get(key)
    if name is not None and not isinstance(name, str):
        raise TypeError(f"{key} must be a column's name; got {show(name)}")
    return name


@dataclass(slots=True)
class Request:
    selection: Selection | None = None
    axes: Mapping[str, Any] = field(default_factory=dict)
    """`chain_axis` and `draw_axis`, if they were given. A `chain_axis` of None is one chain."""
    burn_in_given: bool = False
    threads: int | None = None
    find_statistics: bool = False
    """Whether variables that have the names of a sampler's statistics are taken as such."""
    warns_of_text: bool = False
    """Whether a column of text that is skipped gets a warning, as well as a note."""
    files: int = 1
    """How many make up the run. `chains` is then that of each."""
    chains: int | None = None
    interleaved: bool = False
    """With `chains`: row i belongs to chain i mod `chains`."""
    chain_column: str | None = None
    draw_column: str | None = None
    weight_column: str | None = None
    room: Callable[[str, int, int], Array | None] | None = None
    """For a file that knows its draws and parameters beforehand: where to write them."""

    @classmethod
    def of(cls, options: Mapping[str, Any], threads: int | None = None) -> "Request":
        axes = {key: options[key] for key in ("chain_axis", "draw_axis") if key in options}
        if isinstance(axes.get("chain_axis"), str) and axes["chain_axis"].lower() == "none":
            axes["chain_axis"] = None
        if axes.get("draw_axis", 0) is None:
            del axes["draw_axis"]
        chains = options.get("chains")
        interleaved = checks.boolean("interleaved", options.get("interleaved", False))
        if interleaved and chains is None:
            raise ValueError(
                f"{option('interleaved', True)} needs {option('chains')}, the number of chains "
                "that take turns"
            )
        return cls(
            Selection.of(options.get("select"), options.get("exclude")),
            axes,
            options.get("burn_in") is not None,
            threads,
            chains=None if chains is None else checks.integer("chains", chains, 1),
            interleaved=interleaved,
            chain_column=_column_name(options, "chain_column"),
            draw_column=_column_name(options, "draw_column"),
            weight_column=_column_name(options, "weight_column"),
        )

    def columns_are_chains(self) -> bool:
        """Of a matrix whose axes were given."""
        return self.axes.get("chain_axis") in (1, -1) or self.axes.get("draw_axis") in (0, -2)

    def refuse_columns(self, what: str) -> None:
        if self.chain_column is not None or self.draw_column is not None:
            raise TypeError(f"chain_column and draw_column apply to plain tables; got {what}")
        if self.weight_column is not None:
            raise TypeError(f"weight_column applies to plain tables; got {what}")

    def refuse_axes(self, what: str) -> None:
        if self.axes:
            raise TypeError(
                f"chain_axis and draw_axis apply to plain arrays; got {what}, "
                "which names its own axes"
            )
