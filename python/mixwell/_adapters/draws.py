"""The container that `read` returns."""

from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from .._engine.blocks import joined
from .._run.run import Run
from .._run.variable import Array, Variable
from .._util.checks import integer
from .._util.pickles import public
from .arrays import check_statistics, check_values


@public
class Draws:
    """Named draws, with the sampler's statistics.

    `values` is (chain, draw, parameter), and each array in `sampler` is (chain, draw).
    `max_treedepth` is the limit that the sampler ran with, if known.
    """

    def __init__(
        self,
        values: ArrayLike,
        names: Sequence[str] | None = None,
        sampler: Mapping[str, ArrayLike] | None = None,
        notes: Sequence[str] = (),
        *,
        max_treedepth: int | None = None,
    ) -> None:
        array = check_values("values", values)
        if array.ndim != 3:
            raise ValueError(f"values must be (chain, draw, parameter); got shape {array.shape}")
        if names is not None:
            names = [str(name) for name in names]
            if not len(names) == len(set(names)) == array.shape[2]:
                raise ValueError(
                    f"names must give each of the {array.shape[2]} parameters its own name; "
                    f"got {len(names)} names, {len(set(names))} of them distinct"
                )
        self._values: Array | None = None
        self._run = Run(
            [Variable("x", array, names=names)],
            "flat",
            sampler=check_statistics(sampler or {}, array.shape[:2]),
            notes=tuple(notes),
            max_treedepth=None
            if max_treedepth is None
            else integer("max_treedepth", max_treedepth, 1),
        )

    @classmethod
    def _of(cls, run: Run) -> "Draws":
        draws = cls.__new__(cls)
        draws._run, draws._values = run.replace(form="flat", template=None), None
        return draws

    @property
    def values(self) -> Array:
        """(chain, draw, parameter). A large store is loaded only when this is first used."""
        if self._values is None:
            self._values = joined(self._run).reshape(self.shape)
        return self._values

    @property
    def shape(self) -> tuple[int, int, int]:
        return self._run.chains, self._run.draws, self._run.size

    @property
    def names(self) -> tuple[str, ...]:
        return self._run.names()

    @property
    def sampler(self) -> dict[str, Array]:
        return dict(self._run.sampler)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was dropped, assumed or found odd while reading."""
        return tuple(map(str, self._run.notes))

    @property
    def max_treedepth(self) -> int | None:
        return self._run.max_treedepth

    def __getitem__(self, name: str) -> Array:
        """One scalar's draws, (chain, draw)."""
        names = self.names
        if name not in names:
            raise KeyError(name)
        return joined(self._run.take([names.index(name)])).reshape(self.shape[:2])

    def __contains__(self, name: object) -> bool:
        return name in self.names

    def __repr__(self) -> str:
        return "<Draws: {} chains x {} draws x {} parameters>".format(*self.shape)

    def __getstate__(self) -> dict[str, Any]:
        fields = ("values", "names", "sampler", "notes", "max_treedepth")
        return {name: getattr(self, name) for name in fields}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Draws.__init__(self, **state)
