"""The container that `read` returns."""

from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from ._arrays import check_statistics, check_values
from ._checks import integer
from ._source import Source
from ._variable import Array, Variable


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
        self._source = Source(
            [Variable("x", array, names=names)],
            "flat",
            sampler=check_statistics(sampler or {}, array.shape[:2]),
            notes=tuple(notes),
            max_treedepth=None
            if max_treedepth is None
            else integer("max_treedepth", max_treedepth, 1),
        )

    @classmethod
    def _of(cls, source: Source) -> "Draws":
        draws = cls.__new__(cls)
        draws._source, draws._values = source.replace(form="flat", template=None), None
        return draws

    @property
    def values(self) -> Array:
        """(chain, draw, parameter). A large store is loaded only when this is first used."""
        if self._values is None:
            self._values = self._source.joined().reshape(self.shape)
        return self._values

    @property
    def shape(self) -> tuple[int, int, int]:
        return self._source.chains, self._source.draws, self._source.size

    @property
    def names(self) -> tuple[str, ...]:
        return self._source.names()

    @property
    def sampler(self) -> dict[str, Array]:
        return dict(self._source.sampler)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was dropped, assumed or found odd while reading."""
        return tuple(map(str, self._source.notes))

    @property
    def max_treedepth(self) -> int | None:
        return self._source.max_treedepth

    def __getitem__(self, name: str) -> Array:
        """One scalar's draws, (chain, draw)."""
        names = self.names
        if name not in names:
            raise KeyError(name)
        return self._source.take([names.index(name)]).joined().reshape(self.shape[:2])

    def __contains__(self, name: object) -> bool:
        return name in self.names

    def __repr__(self) -> str:
        return "<Draws: {} chains x {} draws x {} parameters>".format(*self.shape)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self.values, self.names, self.sampler, self.notes, self.max_treedepth)


def _restore(values: Array, names: Any, sampler: Any, notes: Any, max_treedepth: Any) -> Draws:
    return Draws(values, names, sampler, notes, max_treedepth=max_treedepth)
