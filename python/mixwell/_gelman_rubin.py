"""Gelman and Rubin (1992), and the univariate measures of Brooks and Gelman (1998)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Unpack

import numpy as np

from . import _checks, _core, _render
from ._flags import flag_names
from ._inputs import InputOptions, prepare
from ._select import Selection
from ._source import Source
from ._variable import Array

_TRANSFORMS = ("identity", "log", "logit", "fisher_z")
_DOMAINS = {"log": "positive", "logit": "between 0 and 1", "fisher_z": "between -1 and 1"}
_QUANTILES = slice(9, 14)


@dataclass(frozen=True, eq=False, repr=False)
class GelmanRubin:
    """The paper's Table 2, which is how it prints. Each field keeps the input's form.

    `between`, `within` and `pooled` are B, W and V, on the transformed scale if there is one.
    `lower`, `mean` and `upper` are the conservative Student-t interval on `df` degrees of freedom.
    `quantiles` has a leading axis for 2.5%, 25%, 50%, 75% and 97.5%.
    """

    psrf: Any
    psrf_upper: Any
    between: Any
    within: Any
    pooled: Any
    df: Any
    mean: Any
    lower: Any
    upper: Any
    quantiles: Any
    flags: Any
    confidence: float
    _names: tuple[str, ...] = field(kw_only=True)
    _table: Array = field(kw_only=True)

    def _cells(self, rows: list[int]) -> tuple[_render.Columns, dict[str, int]]:
        low, high = (f"{50 + sign * 50 * self.confidence:.10g}%" for sign in (-1, 1))
        table = self._table[:, rows].tolist()
        # Leading spaces tell apart the columns that the paper heads alike.
        cells = {"": [self._names[i] for i in rows]}
        cells |= {h: _render.significant(table[k]) for h, k in ((low, 7), ("mean", 6), (high, 8))}
        cells |= {h: _render.fixed(table[k], 2) for h, k in (("    Est.", 0), (f" {high}", 1))}
        headers = ("    2.5%", "25%", "Median", "75%", "  97.5%")
        cells |= zip(headers, map(_render.significant, table[_QUANTILES]), strict=True)
        if any(table[-1]):
            cells["flags"] = [", ".join(flags) for flags in flag_names(np.array(table[-1]))]
        return cells, {
            "": 1,
            "Normal-theory interval": 3,
            "Scale reduction": 2,
            "Simulated quantiles": 5,
        }

    def __str__(self) -> str:
        return _render.text_table(*self._cells(list(range(len(self._names)))))

    def __repr__(self) -> str:
        rows = _render.shown_rows(len(self._names), 200)
        cells, groups = self._cells(rows)
        return _render.text_table(
            cells if len(rows) == len(self._names) else _render.with_gap(cells), groups
        )


def _transform_groups(transform: object, names: tuple[str, ...]) -> dict[str, list[int]]:
    """The positions of the parameters under each transform."""
    if not isinstance(transform, Mapping):
        name = _checks.choice("transform", transform or "identity", _TRANSFORMS)
        return {name: list(range(len(names)))}
    chosen = ["identity"] * len(names)
    for pattern, name in transform.items():
        for position in Selection(pattern, "transform").positions(names):
            chosen[position] = _checks.choice("transform", name, _TRANSFORMS)
    return {t: [i for i, own in enumerate(chosen) if own == t] for t in dict.fromkeys(chosen)}


def gelman_rubin(
    draws: Any,
    *,
    confidence: float = 0.95,
    correction: str = "brooks_gelman",
    transform: str | Mapping[str, str] | None = None,
    threads: int | None = None,
    **options: Unpack[InputOptions],
) -> GelmanRubin:
    """The potential scale reduction factor, its upper limit, and the conservative interval.

    No draws are discarded: the paper's second halves are `burn_in=0.5`. `correction` is
    `brooks_gelman`, (d + 3)/(d + 1); `gelman_rubin`, d/(d - 2); or `none`. `transform` is `log`,
    `logit` or `fisher_z`, for all parameters or as a mapping from names.
    """
    level = _checks.real("confidence", confidence)
    _checks.choice("correction", correction, ("brooks_gelman", "gelman_rubin", "none"))
    source = prepare(draws, options)
    names, table = source.names(), np.empty((15, source.size))
    for name, positions in _transform_groups(transform, names).items():
        part = source.take(positions).run("gelman_rubin", level, correction, name, threads=threads)
        table[:, positions] = part
        # Finite draws have quantiles, so only the transform can have made these non-finite.
        spoilt = np.isfinite(part[_QUANTILES.start]) & (part[-1].astype(int) & 1 == 1)
        if spoilt.any():
            outside = _checks.some([names[positions[i]] for i in np.flatnonzero(spoilt)])
            raise ValueError(
                f"transform {name!r} needs draws that are {_DOMAINS[name]}; not so in {outside}"
            )
    fields = [source.shaped(row) for row in table[: _QUANTILES.start]]
    fields += [source.shaped(table[_QUANTILES], "quantile"), source.shaped(flag_names(table[-1]))]
    fields.append(level)
    return GelmanRubin(*fields, _names=names, _table=table)


@dataclass(frozen=True, eq=False)
class FunctionalInterval:
    """`values` are the chains' own; `standard_error` is on the transformed scale."""

    estimate: float
    lower: float
    upper: float
    standard_error: float
    df: int
    values: Array


def functional_interval(
    draws: Any,
    function: Callable[[Any], float] | None = None,
    *,
    scale: str = "identity",
    confidence: float = 0.95,
    **options: Unpack[InputOptions],
) -> FunctionalInterval:
    """An interval for any function of the target distribution (section 4.7).

    `function` gets one chain's draws, (draw, ...) in the input's form, and returns a number.
    Without it, `draws` is those numbers, one for each chain. The interval is Student-t on `scale`:
    `identity`, `log`, `logit` or `fisher_z`.
    """
    _checks.choice("scale", scale, _TRANSFORMS)
    level = _checks.real("confidence", confidence)
    if function is None:
        values = _checks.reals("draws", draws)
        if values.ndim != 1 or options:
            raise ValueError(
                "without a function, draws must be one value for each chain, with no input "
                f"options; got shape {values.shape}"
            )
    else:
        source = prepare(draws, options)
        chains = source.joined().reshape(source.chains, source.draws, -1).view()
        chains.flags.writeable = False
        results = (np.asarray(function(source.shaped(chain, "draw")))[()] for chain in chains)
        values = np.array([_checks.real("the function's value", result) for result in results])
    return FunctionalInterval(*_core.functional_interval(values.tolist(), scale, level), values)


@dataclass(frozen=True, eq=False)
class ScaleRatio:
    """`psrf` is `numerator / denominator`, the pooled scale over the chains' mean scale, times the
    correction if one was asked for. Each field keeps the input's form."""

    psrf: Any
    numerator: Any
    denominator: Any
    flags: Any


@dataclass(frozen=True, eq=False)
class Coverage:
    """`coverage` is `numerator / denominator`: the mean count of pooled draws within a chain's
    interval, over the count of all draws. Each field keeps the input's form."""

    coverage: Any
    numerator: Any
    denominator: Any
    flags: Any


def _ratio_fields(source: Source, values: Array) -> list[Any]:
    return [source.shaped(row) for row in (*values[:3], flag_names(values[3]))]


def interval_psrf(
    draws: Any,
    *,
    prob: float = 0.8,
    corrected: bool = False,
    threads: int | None = None,
    **options: Unpack[InputOptions],
) -> ScaleRatio:
    """The length of the pooled central interval over the mean length of the chains' own.

    `corrected` multiplies it by the square root of (d + 3)/(d + 1). With heavy tails it can be far
    too optimistic, so use it beside `gelman_rubin` or `coverage`.
    """
    arguments = _checks.real("prob", prob), _checks.boolean("corrected", corrected)
    source = prepare(draws, options)
    return ScaleRatio(
        *_ratio_fields(source, source.run("interval_psrf", *arguments, threads=threads))
    )


def moment_psrf(
    draws: Any,
    *,
    order: float = 3,
    corrected: bool = False,
    threads: int | None = None,
    **options: Unpack[InputOptions],
) -> ScaleRatio:
    """The pooled absolute central moment of any `order` over the chains' mean (equation 3.1).

    All three fields are `order`-th roots, on the scale of a standard deviation. `corrected` is as
    in `interval_psrf`.
    """
    arguments = _checks.real("order", order), _checks.boolean("corrected", corrected)
    source = prepare(draws, options)
    return ScaleRatio(
        *_ratio_fields(source, source.run("moment_psrf", *arguments, threads=threads))
    )


def coverage(
    draws: Any, *, prob: float = 0.8, threads: int | None = None, **options: Unpack[InputOptions]
) -> Coverage:
    """The mean share of all draws within a chain's central interval: `prob` at convergence."""
    level = _checks.real("prob", prob)
    source = prepare(draws, options)
    return Coverage(*_ratio_fields(source, source.run("coverage", level, threads=threads)))
