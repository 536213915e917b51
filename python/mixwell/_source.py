"""Draws in whatever form they came, ready for the core, and results back in that form."""

import bisect
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from . import _core, _progress
from ._checks import Caution, burn_in_draws, some, thread_count
from ._variable import Array, Variable, is_dask, is_native

# "flat" results are a dict with an entry for each scalar.
Form = Literal["array", "mapping", "flat", "xarray"]


def unequal_lengths(lengths: Sequence[int]) -> Caution:
    return Caution(
        f"the chains have unequal lengths ({some(lengths, 16)}): "
        f"the first {min(lengths)} draws of each are used"
    )


class Source:
    """Variables of the same chains and draws. `template` is their xarray object, if any."""

    def __init__(
        self,
        variables: Sequence[Variable],
        form: Form,
        *,
        sampler: Mapping[str, Array] | None = None,
        notes: Sequence[str] = (),
        max_treedepth: int | None = None,
        template: Any = None,
    ) -> None:
        self.size = sum(variable.size for variable in variables)
        if not self.size:
            raise ValueError("draws must hold at least one parameter; got none")
        self.variables, self.form, self.template = variables, form, template
        self.sampler, self.notes, self.max_treedepth = sampler or {}, notes, max_treedepth
        self.chains: int = variables[0].data.shape[0]
        self.draws: int = variables[0].data.shape[1]
        for variable in variables:
            if tuple(variable.data.shape[:2]) != (self.chains, self.draws):
                raise ValueError(
                    f"all variables must have the same chains and draws; {variables[0].name!r} has "
                    f"{(self.chains, self.draws)} and {variable.name!r} has "
                    f"{tuple(variable.data.shape[:2])}"
                )

    def replace(self, **changes: Any) -> "Source":
        fields = ("variables", "form", "sampler", "notes", "max_treedepth", "template")
        return Source(**{name: getattr(self, name) for name in fields} | changes)

    def names(self) -> tuple[str, ...]:
        return tuple(name for variable in self.variables for name in variable.names())

    def window(self, start: int, stop: int | None = None) -> "Source":
        return self.replace(
            variables=[variable.window(start, stop) for variable in self.variables],
            sampler={name: values[:, start:stop] for name, values in self.sampler.items()},
        )

    def after_burn_in(self, burn_in: object) -> "Source":
        dropped = burn_in_draws(burn_in, self.draws)
        if not dropped:
            return self
        note = f"the first {dropped} draws of each chain were dropped as burn-in"
        return self.window(dropped).replace(notes=[*self.notes, note])

    def take(self, positions: Sequence[int]) -> "Source":
        """The scalars at these ascending positions."""
        variables, first = [], 0
        for variable in self.variables:
            end = first + variable.size
            inside = positions[
                bisect.bisect_left(positions, first) : bisect.bisect_left(positions, end)
            ]
            if inside:
                variables.append(variable.take([position - first for position in inside]))
            first = end
        whole = all(variable.keep is None for variable in variables)
        return self.replace(variables=variables, form=self.form if whole else "flat")

    def run(self, kernel: str, *arguments: object, threads: int | None) -> Array:
        """Calls a per-parameter function of the core. The result's last axis is the parameters."""
        function, count = getattr(_core, kernel), thread_count(threads)
        parts: list[Any] = []
        done, lazy = 0, False
        for variable in self.variables:
            if not variable.size:
                continue
            if is_dask(variable.data):
                from . import _dask

                # Dask's workers are the parallelism, unless the caller asks for more.
                parts += _dask.tasks(variable, kernel, count if threads else 1, arguments)
                lazy = True
                continue
            for block in variable.blocks():
                parts.append(function(block, count, *arguments))
                done += parts[-1].shape[-1]
                del block
                _progress.report("Computing", done, self.size)
        if lazy:
            parts = _dask.compute(parts)
        result: Array = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)
        return result

    def in_place(self) -> Array | None:
        """All the draws as one array, if the core can read them without a copy."""
        first = self.variables[0]
        whole = len(self.variables) == 1 and first.keep is None and is_native(first.data)
        return first.data if whole else None

    def regrouped(self, width: int) -> Iterator[Array]:
        """Arrays (chain, draw, parameter) of `width` scalars each, but for the last."""
        group, filled, left = None, 0, self.size
        for variable in self.variables:
            for block in variable.blocks() if variable.size else ():
                flat = block.reshape(self.chains, self.draws, -1)
                while flat.shape[2]:
                    if group is None:
                        group, filled = np.empty((self.chains, self.draws, min(width, left))), 0
                    count = min(flat.shape[2], group.shape[2] - filled)
                    group[:, :, filled : filled + count] = flat[:, :, :count]
                    flat, filled, left = flat[:, :, count:], filled + count, left - count
                    if filled == group.shape[2]:
                        yield group
                        group = None

    def joined(self) -> Array:
        """All the draws as one array (chain, draw, ...) that the core can read."""
        array = self.in_place()
        return next(self.regrouped(self.size)) if array is None else array

    def shaped(self, values: Array, *dims: str) -> Any:
        """`values`, whose last axis is the parameters, in the input's form.

        `dims` names its other axes, which stay in front.
        """
        if self.form == "flat":
            columns = values.tolist() if not dims else np.moveaxis(values, -1, 0)
            return dict(zip(self.names(), columns, strict=True))
        pieces, first = {}, 0
        for variable in self.variables:
            end = first + math.prod(variable.shape)
            pieces[variable.name] = values[..., first:end].reshape(
                values.shape[:-1] + variable.shape
            )
            first = end
        if self.form == "xarray":
            from ._xarray import labelled

            return labelled(self.template, pieces, dims)
        results = {name: piece if piece.ndim else piece.item() for name, piece in pieces.items()}
        return results if self.form == "mapping" else results[self.variables[0].name]
