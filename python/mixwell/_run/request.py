"""What the user said about an input, for the adapter or reader that takes it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypedDict

from .selection import Selection


class LayoutOptions(TypedDict, total=False):
    """Keywords that say where the chains and the draws are."""

    chain_axis: int | None
    """The axis of an array that holds the chains; None if it is a single chain."""
    draw_axis: int
    """The axis of an array that holds the draws."""


@dataclass(slots=True)
class Request:
    selection: Selection | None = None
    axes: Mapping[str, Any] = field(default_factory=dict)
    """`chain_axis` and `draw_axis`, if they were given. A `chain_axis` of None is one chain."""
    burn_in_given: bool = False
    threads: int | None = None
    find_statistics: bool = False
    """Whether variables that have the names of a sampler's statistics are taken as such."""

    @classmethod
    def of(cls, options: Mapping[str, Any], threads: int | None = None) -> "Request":
        axes = {key: options[key] for key in ("chain_axis", "draw_axis") if key in options}
        if axes.get("draw_axis", 0) is None:
            del axes["draw_axis"]
        return cls(
            Selection.of(options.get("select"), options.get("exclude")),
            axes,
            options.get("burn_in") is not None,
            threads,
        )

    def refuse_axes(self, what: str) -> None:
        if self.axes:
            raise TypeError(
                f"chain_axis and draw_axis apply to plain arrays; got {what}, "
                "which names its own axes"
            )
