"""What a `Monitor` reports."""

from dataclasses import dataclass
from typing import Any

from .._util import checks, render
from .._util.pickles import public
from .._util.table import plain_fields
from .multivariate import MultivariatePsrf
from .summary import Summary


@public
@dataclass(frozen=True, eq=False)
class MonitorResult:
    """What a `Monitor` found. It is true if `converged`; else `reasons` says why not.

    `worst` names up to ten parameters that miss a limit. `more_draws` is about how many more each
    chain needs, or None if more cannot be expected to help. `summary` and `multivariate` are from
    the last full check, at which the shortest chain had `draws` draws; `fresh` says that this call
    made it. `notes` says what the mode cannot give.

    `warnings` has what does not hold the run back but `diagnose` would report, such as a few
    divergences. `not_checked` names the checks that no sampler statistics were pushed for.
    """

    converged: bool
    reasons: tuple[str, ...]
    worst: tuple[str, ...]
    more_draws: int | None
    draws: int
    fresh: bool
    summary: Summary | None
    multivariate: MultivariatePsrf | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    not_checked: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Plain lists, strings and numbers."""
        parts = {"summary": self.summary, "multivariate": self.multivariate}
        return plain_fields(self) | {key: part and part.to_dict() for key, part in parts.items()}

    def to_pandas(self) -> Any:
        """The `summary` as a data frame, which is empty before the first full check."""
        if self.summary is None:
            return checks.optional("pandas", "io", "to_pandas").DataFrame()
        return self.summary.to_pandas()

    def _repr_html_(self) -> str:
        table = "" if self.summary is None else self.summary._repr_html_()
        return f"<p>{render.escape(repr(self))}</p>{table}"

    def __bool__(self) -> bool:
        return self.converged

    def __repr__(self) -> str:
        if self.converged:
            but = f", but {' and '.join(self.warnings)}" if self.warnings else ""
            unseen = " Divergences were not checked." * ("divergences" in self.not_checked)
            return f"The stopping rule holds at {self.draws:,} draws a chain{but}.{unseen}"
        more = (
            f" About {self.more_draws:,} more draws a chain are needed." if self.more_draws else ""
        )
        return f"Not converged: {'; '.join(self.reasons)}.{more}"
