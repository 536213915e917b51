"""A run: draws in whatever form they came, and what is known of them."""

import bisect
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from .._util.checks import burn_in_draws
from .._util.notes import Caution
from .._util.words import some
from .variable import Array, Variable

# "flat" results are a dict with an entry for each scalar.
Form = Literal["array", "mapping", "flat", "xarray"]


def unequal_lengths(lengths: Sequence[int]) -> Caution:
    return Caution(
        f"the chains have unequal lengths ({some(lengths, 16)}): "
        f"the first {min(lengths)} draws of each are used"
    )


class Run:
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

    def replace(self, **changes: Any) -> "Run":
        fields = ("variables", "form", "sampler", "notes", "max_treedepth", "template")
        return Run(**{name: getattr(self, name) for name in fields} | changes)

    def names(self) -> tuple[str, ...]:
        return tuple(name for variable in self.variables for name in variable.names())

    def window(self, start: int, stop: int | None = None) -> "Run":
        return self.replace(
            variables=[variable.window(start, stop) for variable in self.variables],
            sampler={name: values[:, start:stop] for name, values in self.sampler.items()},
        )

    def after_burn_in(self, burn_in: object) -> "Run":
        dropped = burn_in_draws(burn_in, self.draws)
        if not dropped:
            return self
        note = f"the first {dropped} draws of each chain were dropped as burn-in"
        return self.window(dropped).replace(notes=[*self.notes, note])

    def take(self, positions: Sequence[int]) -> "Run":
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
